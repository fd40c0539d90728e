import pytest

from equipoint.lab.views import wording
from equipoint.ui.screen.plots import curves
from equipoint.ui.screen.widgets.plot import Plot
from tests.ui.screen.harness import LARGE, Demo, in_event_loop, watching


@in_event_loop
async def test_a_whole_run_shows_the_stored_result(store):
    async with watching(Demo(store), LARGE) as user:
        await user.sees("COMPLETED", "SIMULATED", "Acetic acid", "Half-width", "Residuals", "Weighted mean")
        result = store.estimates(1)[-1].result
        assert len(result["end_points"]) == 2
        for found in (*result["end_points"], *result["differences"]):
            await user.sees(
                wording.rounded_value(found["volume_ml"], (found["lower_ml"], found["upper_ml"])).text("mL")
            )
        await user.sees(wording.reported_text(user.state.amounts[0].in_unit("mol/L")))
        await user.until(lambda: "STOP" not in user.text)
        assert user.state.problems == []


@in_event_loop
async def test_dosing_by_hand_a_note_and_finishing(store):
    async with watching(Demo(store, pause_at=3, sample="[red]A[/b]")) as user:
        await user.sees("PAUSED", "no end point yet", "[red]A[/b]", "2.000 of 50 mL", "0.03 /min", "q Quit")
        await user.enters("d", "1..")
        await user.sees("'1..' is not a number")
        await user.presses("escape")
        await user.until(lambda: user.app.titration.is_active)
        await user.presses("d", *"0,29", "backspace", "5", "enter", "7", "enter")
        await user.sees("PAUSED", "2.250 of 50 mL · 4 points")
        await user.enters("d", "99")
        await user.sees("99 mL would pass the volume limit")
        # The note's letters are all keys of the screen behind it: stop, finish, dose, quit.
        await user.enters("n", "[red]sfdq")
        await user.sees("Noted: [red]sfdq")
        await user.presses("w")
        await user.sees("Note: [red]sfdq")
        await user.presses("f", "enter")
        await user.sees("COMPLETED")
    assert [dose.delivered_ml for dose in store.doses(1) if dose.origin == "hand"] == [pytest.approx(0.25)]
    assert [note.text for note in store.notes(1)] == ["[red]sfdq"]
    assert (store.run(1).status, store.run(1).points) == ("completed", 4)


@in_event_loop
async def test_pausing_in_mid_dose_and_going_on_by_mouse(store):
    demo = Demo(store, freeze_at_ml=2.1)
    async with watching(demo) as user:
        await user.until(demo.frozen.is_set)
        await user.presses("p")
        await user.sees("DOSING", "Pausing after this increment")
        demo.stopped.set()
        await user.sees("PAUSED", "3.000 of 50 mL")
        demo.pause_at = 6
        await user.clicks("Go on")
        await user.sees("PAUSED", "6 points")


@in_event_loop
async def test_excluding_points_and_moving_branches_is_stored(store):
    async with watching(Demo(store, pause_at=25), LARGE) as user:
        await user.sees("PAUSED", "End point 1")
        await user.presses("x")
        # With the drift in view again, the notice has its row and the table has moved up.
        await user.sees("No point is selected", "Drift")
        await user.clicks("20.000")
        await user.until(lambda: user.state.selected == 20)
        await user.presses("x")
        await user.sees("Point 21, 20.00 mL, excluded", "× excluded")
        await user.presses("x")
        await user.until(lambda: "×" not in user.text)

        await user.presses("b", "ctrl+u", *"1,5:11 18:24", "enter")
        await user.sees("Branches set by hand")
        plot = user.app.titration.query(Plot).first()

        def cell(point):
            return plot.content_region.offset + plot.point_cells[point]

        user.drags(cell(9), cell(9))
        await user.until(lambda: user.state.selected == 9)
        await user.presses("]")
        await user.until(lambda: user.state.branch_ranges == ((1.5, 9), (18, 24)))
        user.drags(cell(23), cell(17))
        await user.until(lambda: user.state.branch_ranges == ((1.5, 9), (17, 23)))
        await user.presses("a")
        await user.until(lambda: "Branches set by hand" not in user.text)
    assert [(change.position, change.excluded) for change in store.exclusions(1)] == [(20, True), (20, False)]
    assert [change.ranges_ml for change in store.branch_changes(1)] == [
        [[1.5, 11], [18, 24]],
        [[1.5, 9], [18, 24]],
        [[1.5, 9], [17, 23]],
        None,
    ]


@pytest.mark.parametrize(
    "keys", [["q", "enter"], ["ctrl+c"], ["n", "ctrl+q"], ["s"], ["n", "a", "ctrl+s"]], ids=" ".join
)
@in_event_loop
async def test_leaving_or_stopping_in_mid_dose_stops_the_burette(store, keys):
    demo = Demo(store, freeze_at_ml=2.1)
    async with watching(demo) as user:
        await user.until(demo.frozen.is_set)
        await user.sees("DOSING")
        await user.presses(*keys)
        if keys[-1] in ("s", "ctrl+s"):
            await user.sees("STOPPED")
            assert user.app.titration.is_active
        else:
            await user.until(lambda: user.app.return_code == 0)
    assert not demo.bench.dosing
    assert 2.1 < demo.bench.cell.delivered_ml < 2.9
    assert store.run(1).delivered_ml == pytest.approx(demo.bench.cell.delivered_ml, abs=1e-6)
    assert store.run(1).status == "stopped"


@in_event_loop
async def test_a_cable_pulled_in_mid_dose_pauses_the_run_until_the_burette_can_say_what_it_delivered(
    store, monkeypatch
):
    demo = Demo(store, pause_at=2)
    line = demo.bench.transports["burette"]
    write = line.write
    async with watching(demo) as user:
        await user.sees("PAUSED")
        # The cable comes out as soon as the plunger moves.
        cut = []

        def write_until_cut(data):
            if cut or demo.bench.dosing:
                cut.append(data)
            else:
                write(data)

        monkeypatch.setattr(line, "write", write_until_cut)
        await user.enters("d", "0.5")
        await user.sees("no-reply: press p")
        monkeypatch.undo()
        await user.sees("1.500 of 50 mL · 3 points")
    assert (store.doses(1)[-1].state, store.doses(1)[-1].delivered_ml) == ("reported", 0.5)


@in_event_loop
async def test_a_failed_redraw_does_not_end_the_run(store, monkeypatch):
    demo = Demo(store, pause_at=3)
    monkeypatch.setattr(curves, "_marks", lambda *_: 1 / 0)
    async with watching(demo) as user:
        await user.sees("PAUSED", "could not be drawn")
        demo.pause_at = 6
        await user.presses("p")
        await user.sees("PAUSED", "6 points")
        assert store.run(1).status == "running"


@in_event_loop
async def test_the_precision_forecast_is_shown(store):
    async with watching(Demo(store, pause_at=5, target_precision_ml=0.1)) as user:
        await user.sees("PAUSED", "Target ± 0.1 mL")
        await user.sees(wording.forecast_text(user.state.forecast))
