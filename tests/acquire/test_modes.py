"""Potentiometric runs in each dosing mode."""

import pytest

from equipoint.acquire import commands, events
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import MethodError
from equipoint.acquire.replay import Replay
from equipoint.acquire.setup.bench import bench_from_dict, connect
from tests.acquire.cell import MEASURE, Cell
from tests.acquire.rig import at_point, in_state, play

RANGE = {"min_increment_ml": 0.01, "max_increment_ml": 1.0}


def preset(target, direction="rising", limit_ml=20.0):
    dosing = RANGE | {"mode": "preset", "target": target, "direction": direction}
    return {"dosing": dosing, "stop": {"volume_ml": limit_ml}, "analysis": {}}


def hold(time_s=400.0, **dosing):
    keys = {"mode": "hold", "target": 7.0, "direction": "rising", "min_increment_ml": 0.005, "max_increment_ml": 0.1}
    return {"dosing": keys | dosing, "stop": {"time_s": time_s, "volume_ml": 50.0}}


def steps_ml(heard):
    return [dose.volume_ml for dose in heard.of(events.DoseDelivered)]


@pytest.mark.parametrize(("name", "unit"), [("strong-acid-ph", "pH"), ("chloride-mv", "mV")])
def test_dynamic_steps_shrink_at_the_jump_and_the_run_replays_identically(store, name, unit):
    cell = Cell(store, name)
    heard = cell.run(dosing=RANGE | {"mode": "dynamic"})
    (end_point,), (true_ml,) = heard.result.analysis.end_points, cell.twin.cell.end_points_ml
    assert (heard[0].signal_unit, end_point.volume_ml) == (unit, pytest.approx(true_ml, abs=0.03))
    assert max(steps_ml(heard)) == pytest.approx(1.0, abs=0.002)
    assert sum(abs(volume - true_ml) < 0.1 for volume in heard.volumes) >= 3
    replayed = play(Replay.of_run(store, 1))
    assert (replayed.points, replayed.result.analysis.as_dict()) == (heard.points, heard.result.analysis.as_dict())


def test_the_precision_stop(store):
    heard = Cell(store).run(precision={"half_width_ml": 0.03})
    assert heard.ended.reason == "The target precision was met."
    assert heard.result.analysis.end_points[0].half_width_ml <= 0.03


def test_a_window_chooses_the_end_point(store):
    cell = Cell(store, "carbonate-ph")
    heard = cell.run(dosing={"increment_ml": 0.5}, stop={"volume_ml": 24.0}, analysis={"windows": [[3, 5]]}, sample={})
    found = [end_point.volume_ml for end_point in heard.result.analysis.end_points]
    assert found == [pytest.approx(cell.twin.cell.end_points_ml[1], abs=0.2)]


def test_a_preset_is_passed_by_the_smallest_step_only(store):
    cell = Cell(store, "weak-acid-ph")
    heard = cell.run(**preset(8.2))
    assert heard.points[-2].signal < 8.2 <= heard.points[-1].signal
    assert steps_ml(heard)[-1] == pytest.approx(0.01, abs=0.002)
    assert heard.result.analysis.end_points[0].volume_ml == pytest.approx(cell.twin.cell.end_points_ml[0], abs=0.03)


def test_a_sample_past_its_preset_gets_no_titrant(store):
    heard = Cell(store).run(**preset(7.0, "falling"))
    assert store.doses(1) == []
    assert "already past" in heard.result.analysis.warnings[-1]


def test_a_titrant_that_leads_away_from_the_preset_is_named(store):
    heard = Cell(store).run(**preset(1.0, "falling"))
    assert (heard.ended.status, heard.volumes[-1] < 10) == ("failed", True)
    assert "away from the target" in heard.ended.reason


def test_a_preset_out_of_reach_is_named(store):
    assert "was not reached" in Cell(store).run(**preset(7.0, limit_ml=2.0)).result.analysis.warnings[-1]


@pytest.mark.parametrize("mmol_per_min", [0.002, 0.015])
def test_a_ph_is_held_and_the_rate_found(store, mmol_per_min):
    heard = Cell(store, "ph-stat", reaction={"rate_mmol_per_min": mmol_per_min}).run(**hold(500.0, target=7.2))
    assert max(abs(point.signal - 7.2) for point in heard.points[-20:]) < 0.02
    (rate,) = heard.result.analysis.quantities
    assert rate.value == pytest.approx(mmol_per_min / 0.1, rel=0.15)
    replayed = play(Replay.of_run(store, 1))
    assert replayed.of(events.RateEstimated) == heard.of(events.RateEstimated)[:-1] != []
    assert replayed.result.analysis.quantities == (rate,)


def test_a_reaction_that_outruns_the_burette_is_named(store):
    heard = Cell(store, "ph-stat", reaction={"rate_mmol_per_min": 0.1}).run(**hold(120.0, max_increment_ml=0.01))
    assert ["largest doses" in problem for problem in heard.problems] == [True]
    assert heard.result.analysis.warnings


def test_a_paused_ph_stat_doses_nothing_and_goes_on(store):
    steps = (at_point(2), commands.Pause()), (in_state("paused"), commands.SetExcluded(1, True), commands.Proceed())
    heard = Cell(store, "ph-stat").run(*steps, **hold(60.0))
    assert (heard.ended.status, heard.result.analysis.roles[:3]) == ("completed", ("branch", "excluded", "branch"))


@pytest.mark.parametrize("with_burette", [False, True])
def test_measuring_leaves_the_burette_alone(store, with_burette):
    cell = Cell(store)
    if not with_burette:
        cell.instruments = connect(bench_from_dict({"meter": cell.scenario.meter}), cell.clock, cell.twin.transports)
        with pytest.raises(MethodError, match="no burette"):
            cell.session()
    cell.twin.transports["burette"].write = None
    heard = cell.run((at_point(0), commands.DoseByHand(1.0)), **MEASURE | {"stop": {"points": 4}, "titrant": {}})
    assert (heard.ended.status, store.doses(1), "only measures" in heard.problems[0]) == ("completed", [], True)
    assert [point.accepted_by for point in heard.points] == ["drift", "time", "time", "time"]
    assert heard.points[3].time_s - heard.points[0].time_s == pytest.approx(30, abs=1)
    assert stored_curve(store, 1).signals == pytest.approx(2.03, abs=0.05)


@pytest.mark.parametrize(
    ("name", "tables", "words"),
    [
        ("strong-acid", {"technique": "potentiometric"}, "measures 'conductivity'"),
        ("strong-acid-ph", {"quantity": "potential"}, "measures 'ph'"),
        ("chloride-mv", {"quantity": "ph"}, "calibrate its electrode"),
        ("strong-acid-ph", {"second_meter": {}}, "has none"),
        ("mixture-two-meters", {"second_meter": {"quantity": "potential"}}, r"from \[second_meter\]"),
        ("strong-acid-ph", {"calibration": {"use": "required"}}, "No calibration"),
        ("strong-acid-ph", {"analysis": {"error_model": "absent"}}, "No error model"),
    ],
)
def test_a_method_that_does_not_suit_the_bench_is_refused(store, name, tables, words):
    with pytest.raises(MethodError, match=words):
        Cell(store, name).session(**tables)
    assert store.runs() == []
