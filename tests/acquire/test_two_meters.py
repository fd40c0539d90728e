from dataclasses import replace

import pytest

from equipoint.acquire import commands, events
from equipoint.acquire.curves.record import beside_the_analysis
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import BenchError
from equipoint.acquire.replay import Replay
from equipoint.acquire.setup.bench import bench_from_dict
from equipoint.storage.database.store import Store
from tests.acquire.cell import Cell
from tests.acquire.rig import at_point, play, raiser

SECOND = "second_meter"


@pytest.fixture(scope="module")
def mixture(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("two") / "runs.db") as store:
        cell = Cell(store, "mixture-two-meters")
        yield cell, cell.run((at_point(5), commands.SetExcluded(3, True, SECOND)), dosing={"increment_ml": 1.0})


def test_both_are_fitted_and_compared(mixture):
    cell, heard = mixture
    result = heard.result
    assert (heard[0].signal_unit, heard[0].second.signal_unit, result.second.channel) == ("mS/cm", "pH", SECOND)
    for analysis in (result.analysis, result.second.analysis):
        assert analysis.end_points[-1].volume_ml == pytest.approx(cell.twin.cell.end_points_ml[-1], abs=0.2)
    assert (result.agreements[-1].first, result.agreements[-1].agree) == (1, True)
    assert cell.store.estimates(1)[-1].result["agreements"][-1]["agree"]
    assert (result.options.excluded, result.second.options.excluded) == (set(), {3})


def test_the_stored_run_gives_the_same_events_and_results(mixture):
    cell, heard = mixture
    replayed = play(Replay.of_run(cell.store, 1))
    for kind in (events.PointAccepted, events.SignalRead):
        assert replayed.of(kind) == heard.of(kind)
        assert all(event.second.channel == SECOND for event in heard.of(kind))
    second = replayed.result.second
    assert second.analysis.as_dict() | beside_the_analysis(second) == cell.store.estimates(1, SECOND)[-1].result


def test_a_disagreement_is_a_warning(mixture):
    curve = stored_curve(mixture[0].store, 1)
    late = tuple(replace(point, volume_ml=point.volume_ml + 1) for point in curve.second.points)
    warnings = replace(curve, second=replace(curve.second, points=late)).result().analysis.warnings
    assert "The two meters disagree by" in warnings[-1]


def test_a_failed_second_fit_leaves_the_first(mixture):
    curve = stored_curve(mixture[0].store, 1)
    result = curve.estimate(lambda *_: mixture[1].result.analysis, raiser(ZeroDivisionError()))
    assert (result.second, len(result.analysis.end_points)) == (None, 2)
    assert result.analysis.warnings[-1].startswith("Second meter: The fit failed")


def test_a_point_waits_for_the_slower_meter(store):
    cell = Cell(store, "mixture-two-meters", electrode={"lag_s": 30.0, "jump_lag_s": 30.0})
    keys = {"dosing": {"increment_ml": 8.0}, "stop": {"volume_ml": 8.0}, "second_meter": {"drift_per_min": 0.01}}
    last = cell.run(**keys, analysis={}).of(events.PointAccepted)[-1]
    assert (last.point.accepted_by, last.second.accepted_by, last.point.waited_s >= 40) == ("drift", "max-wait", True)


def test_two_meters_cannot_share_a_port():
    meter = {"driver": "orion-star", "port": "COM3"}
    with pytest.raises(BenchError, match="both on COM3"):
        bench_from_dict({"meter": meter, SECOND: meter})
