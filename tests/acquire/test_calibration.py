from dataclasses import replace
from datetime import timedelta

import pytest

from equipoint.acquire import commands, events
from equipoint.acquire.calibration.buffers import BufferPlan, BufferSession
from equipoint.acquire.calibration.from_runs import (
    calibrate_from_additions,
    calibrate_from_strong_acid,
    error_model_from_runs,
    sample_from_additions,
)
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import CalibrationError, MethodError
from tests.acquire.cell import MEASURE, Cell
from tests.acquire.rig import Heard

NERNST_MV = 59.16
# A meter that has never been calibrated, with an electrode that makes it read 0.3 too low.
WORN = {
    "slope_percent": 96.0,
    "offset_mv": 18.0,
    "slope_spread_percent": 0.0,
    "offset_spread_mv": 0.0,
    "calibrated": False,
}
BUFFERS = (7.0, 4.005, 10.012)


def calibrate(cell, dips=BUFFERS, last=None, **plan):
    """Answer each request with the next buffer, and after those with `last`."""
    session, heard, dips = (
        BufferSession(BufferPlan(**plan), cell.instruments, cell.store, cell.clock),
        Heard(),
        list(dips),
    )

    def listen(event):
        heard.append(event)
        if isinstance(event, events.BufferRequested) and dips:
            cell.dip(dips.pop(0))
            session.send(commands.BufferReady())
        elif isinstance(event, events.BufferRequested):
            session.send(last or commands.Finish())

    session.run(listen)
    return heard


def measure(cell, ph, **tables):
    cell.dip(ph)
    cell.clock.sleep(60)
    return cell.run(**MEASURE | tables)


@pytest.mark.parametrize("quantity", ["ph", "potential"])
@pytest.mark.parametrize("named", [(), (7.0, 4.01, 10.01)])
def test_a_calibration_corrects_later_runs_and_leaves_their_readings_raw(store, quantity, named):
    cell = Cell(store, meter={"quantity": quantity}, electrode=WORN)
    ended = calibrate(cell, buffers=named)[-1]
    result = ended.calibration.result
    assert (ended.status, result["slope_percent"]["value"]) == ("completed", pytest.approx(96, abs=0.3))
    assert result["offset_mv"]["value"] == pytest.approx(18, abs=0.5)
    assert store.calibrations() == [ended.calibration]
    heard = measure(cell, 5.0)
    assert (heard[0].calibration, store.channels(1)[0].calibration) == (1, 1)
    assert heard.points[0].signal == pytest.approx(5.0, abs=0.015)
    raw_mv = 18 + 2 * 0.96 * NERNST_MV
    raw = (
        pytest.approx(raw_mv, abs=0.5) if quantity == "potential" else pytest.approx(7 - raw_mv / NERNST_MV, abs=0.015)
    )
    assert (store.readings(1)[-1].quantity, store.readings(1)[-1].value) == (quantity, raw)


def test_a_failed_calibration_is_kept_and_never_used(store):
    calibrate(Cell(store, electrode=WORN))
    cell = Cell(store, electrode=WORN | {"slope_percent": 85.0})
    ended = calibrate(cell, buffers=(7.0, 4.01))[-1]
    assert (ended.status, "The slope is 8" in ended.reason) == ("failed", True)
    heard = measure(cell, 5.0)
    assert (heard[0].calibration, "failed, and is not used" in heard.problems[0]) == (1, True)
    with pytest.raises(MethodError, match="failed"):
        cell.session(calibration={"use": "required"})


def test_only_this_electrode_on_this_meter_counts_and_age_is_told(store):
    cell = Cell(store, electrode=WORN)
    fresh = calibrate(cell, electrode="A")[-1].calibration
    for other in ({"meter": "another"}, {"simulated": False}, {"kind": "strong-acid"}):
        store.add_calibration(replace(fresh, electrode="B", **other))
    old = store.add_calibration(replace(fresh, electrode="B", measured_at=fresh.measured_at - timedelta(days=9)))
    assert measure(cell, 5.0)[0].calibration is None
    assert measure(cell, 5.0, calibration={"electrode": "A", "use": "never"})[0].calibration is None
    assert measure(cell, 5.0, calibration={"electrode": "B"})[0].calibration == old.id
    store.add_calibration(replace(fresh, electrode="B"))
    assert "9.0 days old" in stored_curve(store, 3).result().analysis.warnings[0]


def test_the_same_buffer_twice_is_asked_for_again(store):
    heard = calibrate(Cell(store), (7.0, 7.0, 4.005))
    assert [request.number for request in heard.of(events.BufferRequested)] == [1, 2, 2, 3]
    assert ("like buffer 1" in heard.problems[0], heard[-1].status) == (True, "completed")


def test_an_unsteady_buffer_is_not_accepted_and_a_stop_stores_nothing(store):
    heard = calibrate(
        Cell(store, electrode={"lag_s": 200.0, "jump_lag_s": 200.0}), (10.0,), commands.StopNow(), max_wait_s=20
    )
    assert ("not steady" in heard.problems[0], heard[-1].status, store.calibrations()) == (True, "stopped", [])


@pytest.mark.parametrize(
    "plan", [{"buffers": (7.0,)}, {"buffers": (7.0, 7.0)}, {"buffer_set": None}, {"min_wait_s": 999}]
)
def test_a_bad_plan(plan):
    with pytest.raises(CalibrationError):
        BufferPlan(**plan)


def test_e0_and_slope_from_a_strong_acid_run(store):
    medium = {"background_mol_per_l": {"KCl": 0.1}}
    cell = Cell(store, electrode=WORN, sample=medium, titrant=medium)
    cell.run(dosing={"increment_ml": 0.5}, stop={"volume_ml": 16.0})
    calibration = calibrate_from_strong_acid(store, 1)
    assert (calibration.passed, calibration.runs, calibration.measured_at) == (True, [1], store.run(1).started_at)
    assert calibration.result["slope_percent"]["value"] == pytest.approx(96, abs=1)
    again = Cell(store, electrode=WORN, sample=medium | {"spread_percent": 0.0})
    assert again.run(**MEASURE, calibration={"kind": "strong-acid"}).points[0].signal == pytest.approx(2.0, abs=0.015)


def silver(store, mol_per_l):
    """Silver nitrate is added to a medium without chloride."""
    sample = {"analytes_mol_per_l": {"AgNO3": mol_per_l}, "background_mol_per_l": {"KNO3": 0.5}}
    return Cell(store, "chloride-mv", sample=sample | {"spread_percent": 0.0, "end_points": []})


ADDITIONS = {"dosing": {"increment_ml": 0.4}, "stop": {"volume_ml": 3.2}, "analysis": {"end_points": 0}}


def test_an_ion_selective_electrode_is_calibrated_by_additions_and_gives_concentrations(store):
    named = {"calibration": {"electrode": "Ag"}}
    silver(store, 1e-10).run(**ADDITIONS)
    with pytest.raises(CalibrationError, match="names no electrode"):
        calibrate_from_additions(store, 1, charge=1)
    assert not calibrate_from_additions(store, 1, charge=-1, electrode="Ag").passed
    assert calibrate_from_additions(store, 1, charge=1, electrode="Ag").passed
    (found,) = silver(store, 1e-3).run(**MEASURE, **named).result.analysis.quantities
    assert (found.label, found.value) == ("Concentration", pytest.approx(1e-3, rel=0.03))
    silver(store, 1e-3).run(**ADDITIONS)
    assert sample_from_additions(store, 3, charge=1).concentration_mol_l.value == pytest.approx(1e-3, rel=0.15)


def test_an_error_model_is_estimated_stored_and_reused(store):
    steps = {"dosing": {"increment_ml": 0.5}, "stop": {"volume_ml": 8.0}, "analysis": {"end_points": 0}}
    same = {"sample": {"spread_percent": 0.0}, "electrode": {"scatter_mv": 1.0}}
    for seed in range(3):
        Cell(store, seed=seed, **same).run(**steps)
    for runs in ([1, 1], [1]):
        with pytest.raises((CalibrationError, ValueError), match="replicate"):
            error_model_from_runs(store, runs, "HCl")
    model = error_model_from_runs(store, [1, 2, 3], "HCl")
    assert model.result["sigma_y"] == pytest.approx(1 / NERNST_MV, rel=0.4)
    cell = Cell(store, seed=3, **same)
    fit = cell.run(dosing=steps["dosing"], analysis={"error_model": "HCl"}).result.weighted
    assert fit.end_points[0].volume_ml == pytest.approx(cell.twin.cell.end_points_ml[0], abs=0.1)
    assert store.estimates(4)[-1].result["weighted_fit"]["error_model"] == model.result
    assert stored_curve(store, 4).channel.error_model == model
