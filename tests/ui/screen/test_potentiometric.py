from contextlib import asynccontextmanager

from equipoint.acquire import events
from equipoint.acquire.calibration.buffers import BufferPlan
from equipoint.acquire.curves.point import Point
from equipoint.acquire.replay import Replay
from equipoint.analysis.electrode.criteria import Criteria
from equipoint.lab.laboratory import Lab
from equipoint.lab.operations.calibration import demo_buffer_session
from equipoint.lab.views import wording
from equipoint.simulators.scenario import load_scenario
from equipoint.ui.screen.calibration import CalibrationApp
from equipoint.ui.screen.plots import timed
from equipoint.ui.screen.state import RunState
from tests.ui.screen.harness import LARGE, Demo, in_event_loop, watching


def text_of(stored, unit=""):
    return wording.rounded_value(stored["volume_ml"], (stored["lower_ml"], stored["upper_ml"])).text(unit)


@in_event_loop
async def test_a_signal_or_a_closed_terminal_ends_a_calibration_that_shows_its_verdict(store):
    with Lab(store.path) as lab, demo_buffer_session(lab, BufferPlan(buffers=(7.0, 4.01))) as session:
        async with watching(session, make_app=CalibrationApp) as user:
            for ph in ("7.00", "4.01"):
                await user.sees(f"stand it in pH {ph}")
                await user.presses("enter")
            await user.sees("Slope")
            session.close()
            await user.until(lambda: user.app.return_code is not None)


@asynccontextmanager
async def calibrating(store, plan, *scenario, **seed):
    with Lab(store.path) as lab, demo_buffer_session(lab, plan, *scenario, **seed) as session:
        async with watching(session, make_app=CalibrationApp) as user:
            yield user


@in_event_loop
async def test_a_calibration_and_then_a_weak_acid_in_every_view(store, tmp_path):
    # The scenario's own meter sends no potential, and so cannot be calibrated.
    scenario = tmp_path / "weak.toml"
    scenario.write_text(load_scenario("weak-acid-ph").text.replace("metrohm-781", "orion-star"), encoding="utf-8")
    async with calibrating(store, BufferPlan(buffers=(7.0, 4.01, 10.01)), str(scenario), seed=1) as user:
        await user.sees("SIMULATED", "stand it in pH 7.00")
        await user.presses("f", "enter")
        await user.sees("✓ Buffer 1", "stand it in pH 4.01")
        await user.presses("enter")
        await user.sees("stand it in pH 10.01", "Finish")
        await user.presses("f")
        await user.sees("PASSED", "Stored as calibration 1", "Offset at pH 7")
        await user.presses("q")
        await user.until(lambda: user.app.return_code == 0)
    (calibration,) = store.calibrations()
    slope_percent = calibration.result["slope_percent"]["value"]
    assert len(calibration.result["buffers_ph"]) == 2
    assert abs(slope_percent - 98.5) < 0.5

    async with watching(Demo(store, scenario=scenario)) as user:
        await user.sees("COMPLETED", "pKa", f"Calibration 1: slope {slope_percent:.1f} %")
        (found,) = store.estimates(1)[-1].result["end_points"]
        await user.sees(*map(text_of, found["estimates"].values()))
        assert "Branch" not in user.text
        for key, text in (("2", "Derivative / (pH/mL)"), ("3", "V·10^(−pH)"), ("4", "Residuals / pH")):
            await user.presses(key)
            await user.sees(text)
        await user.presses("6", "k")
        await user.sees("Estimates side by side", "by mass balance", "▸Inflection", "Inflection 95 % limits")
        assert user.state.problems == []


@in_event_loop
async def test_a_failed_calibration_stays_on_the_screen(store):
    plan = BufferPlan(buffers=(7.0, 4.01), criteria=Criteria(slope_percent=(99.5, 101)))
    async with calibrating(store, plan) as user:
        for ph in ("7.00", "4.01"):
            await user.sees(f"stand it in pH {ph}")
            await user.presses("enter")
        await user.sees("FAILED", "outside 99.5 to 101")
    assert [calibration.passed for calibration in store.calibrations()] == [False]


@in_event_loop
async def test_a_key_switches_meters_and_an_exclusion_goes_to_the_one_shown(store):
    async with watching(Demo(store, scenario="mixture-two-meters", pause_at=6), LARGE) as user:
        await user.sees("PAUSED", "Conductivity / mS/cm", "pH 1.9")
        assert "2 Derivative" not in user.text
        await user.presses("m")
        await user.sees("2 Derivative")
        await user.presses("left", "left", "x")
        await user.sees("× excluded")
        await user.presses("m")
        await user.until(lambda: "×" not in user.text and "2 Residuals" in user.text)
        assert user.state.problems == []
    assert [change.position for change in store.exclusions(1, "second_meter")] == [4]
    assert store.exclusions(1) == []


@in_event_loop
async def test_a_ph_stat_live_and_replayed(store):
    async with watching(Demo(store, scenario="ph-stat", pause_at=60), LARGE) as user:
        await user.sees("PAUSED", "Titrant used / mL", "Time / min", "target pH 7.000", "Recent rate")
        await user.sees(wording.quantity_text(user.state.rate))
        assert abs(user.state.rate.value - 0.02) < 0.004
        assert "end point" not in user.text
        await user.presses("f", "enter")
        await user.sees("COMPLETED", "Consumption rate")
        rate = wording.quantity_text(user.state.analysis.quantities[0])
        assert user.state.problems == []
    async with watching(Replay.of_run(store, 1)) as user:
        await user.sees("COMPLETED", rate)
        await user.presses("home", "2")
        await user.sees("point 1 of", "Time / s")
        assert user.state.problems == []


def test_a_long_run_keeps_few_points_and_loses_no_excursion():
    state = RunState()
    names = {"technique": "potentiometric", "signal_name": "pH", "signal_unit": "pH"}
    state.apply(events.RunStarted(source="", run=1, sample="", mode="none", **names))
    for index in range(12_000):
        signal = 9.0 if index == 1234 else 7.0
        point = Point(index=index, volume_ml=0.0, signal=signal, accepted_by="time", time_s=float(index))
        state.apply(events.PointAccepted(point=point))
        if index == 0:
            state.select(0)
    figure = timed.signal(state)
    assert (state.meter.count, len(state.points), state.selected) == (12_000, 1000, 11_000)
    assert len(figure.marks) <= 401
    assert [(mark.x, mark.y) for mark in figure.marks if mark.y > 7] == [(1234 / 3600, 9.0)]
