import math
from dataclasses import replace

from equipoint.acquire import events
from equipoint.acquire.curves.point import Point
from equipoint.lab.views import wording
from equipoint.ui.screen.widgets.plot import Plot
from tests.ui.screen.harness import LARGE, in_event_loop, table_9, watching

# So slow that only the keys move it.
STANDSTILL = 1e-6


@in_event_loop
async def test_stepping_seeking_and_speed():
    replay = table_9(STANDSTILL)
    last = len(replay.recording.curve.points)
    async with watching(replay) as user:
        await user.sees("REPLAY", "PLAYING", "table9.csv")
        await user.until(lambda: "Dose" not in user.text)  # The keys are redrawn a moment after the panels.
        assert "SIMULATED" not in user.text
        await user.enters("g", "8")
        await user.sees("PAUSED", f"point 8 of {last}", "no end point yet")
        await user.presses(".", ".", ".", ",")
        await user.sees(f"point 10 of {last}")
        await user.presses("end")
        await user.sees("COMPLETED", "End point 2")
        await user.presses("home")
        await user.sees("PAUSED", f"point 1 of {last}", "no end point yet")
        await user.presses(*"+" * 11)
        await user.sees("128×")
        await user.presses("p")
        await user.sees("COMPLETED", f"point {last} of {last}")
        await user.presses("q")
        await user.until(lambda: user.app.return_code == 0)


@in_event_loop
async def test_every_view_and_kind_of_limits_without_colour_at_80_by_24(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with watching(table_9(spike_at=8)) as user:
        await user.sees("COMPLETED", "Recommended 95 % limits", "! outlier")
        first = user.state.end_points[0]
        fieller = wording.rounded_value(first.intersection_ml, first.intervals["fieller"]).limits
        assert fieller not in user.text
        await user.presses("k", "k")
        await user.sees("Fieller 95 % limits", fieller)
        for title in ("Residuals / mS/cm", "Half-width / mL", "▸Fieller", "Wait Use", "Warnings and notes"):
            await user.presses("v")
            await user.sees(title)
        assert user.state.warnings
        warning = " ".join(user.state.warnings[0].split())
        await user.until(lambda: warning in " ".join(w for line in user.text.splitlines() for w in line[:46].split()))
        await user.clicks("Points")
        await user.sees("Wait Use")
        await user.presses("?")
        await user.sees("Half or twice the speed", "curved start")
        assert user.state.problems == []


@in_event_loop
async def test_unbounded_limits_and_any_size_of_terminal_are_drawn():
    async with watching(table_9(), LARGE) as user:
        await user.sees("COMPLETED")
        analysis = user.state.analysis
        first, second = analysis.end_points
        unbounded = (replace(first, lower=-math.inf, upper=math.inf), replace(second, upper=math.inf))
        user.state.apply(events.Refitted(analysis=replace(analysis, end_points=unbounded), options=user.state.options))
        await user.sees("unbounded", "to ∞", "◀━", "━▶")
        await user.pilot.resize_terminal(30, 9)
        for number in range(1, 7):
            user.app.titration.action_view(number)
            panel = user.app.titration._switcher.panel
            await user.until(lambda panel=panel: panel._drawn == (panel.version(), panel.size) or not panel.size.width)
        assert user.state.problems == []


@in_event_loop
async def test_a_burst_of_events_costs_one_redraw(monkeypatch):
    async with watching(table_9(STANDSTILL)) as user:
        await user.sees("Waiting for the first point")
        draw, drawn = Plot.draw, []
        monkeypatch.setattr(Plot, "draw", lambda plot: (drawn.append(len(plot.state.points)), draw(plot)))
        for index in range(2000):
            point = Point(index=index, volume_ml=index / 100, signal=abs(index - 900), accepted_by="file")
            user.app.titration.runner._keep(events.PointAccepted(point=point))
        await user.sees("point 2000")
        assert drawn == [2000]
