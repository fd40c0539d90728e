"""The screen of a calibration in buffers: what to do now, the potential as it settles, and the verdict."""

from collections.abc import Mapping
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Footer, Static

from ...acquire import commands, events
from ...lab.views import records, wording
from .app import THEME
from .plots.drawing import Drawing, Line, Mark, padded_range
from .runner import BEAT_S, Runner
from .state import RunState
from .widgets.panel import one_line, spread
from .widgets.plot import Plot


class CalibrationApp(App[None]):
    TITLE = "equipoint"
    CSS_PATH = "style.tcss"
    CSS = """
    #title { height: 1; background: $panel; }
    #steps, #now { height: auto; padding: 0 1; }
    #steps { margin: 1 0; }
    #now { min-height: 2; background: $surface; }
    Plot { height: 1fr; border-top: solid $panel-lighten-1; border-title-color: $foreground; border-title-style: bold; }
    """
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "ready", "Read the buffer", key_display="Enter"),
        Binding("f", "finish", "Finish"),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True),
    ]

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.register_theme(THEME)
        self.theme = THEME.name
        self._runner = runner
        self._started: events.CalibrationStarted | None = None
        self._request: events.BufferRequested | None = None
        self._ended: events.CalibrationEnded | None = None
        self._accepted: list[events.BufferAccepted] = []
        self._readings: list[events.SignalRead] = []
        self._problem = ""
        self._plot = Plot(RunState(), lambda _: self._figure())
        self._texts = {name: Static(id=name, markup=False) for name in ("title", "steps", "now")}

    def compose(self) -> ComposeResult:
        yield from (self._texts["title"], self._texts["steps"], self._plot, self._texts["now"])
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self._runner.start()
        self.set_interval(BEAT_S, self._catch_up)

    def on_resize(self) -> None:
        self.call_after_refresh(self._redraw)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "finish":
            return bool(self._request and self._request.can_finish)
        return action != "ready" or self._request is not None

    def action_ready(self) -> None:
        self._answer(commands.BufferReady())
        self._readings = []

    def action_finish(self) -> None:
        self._answer(commands.Finish())

    async def action_quit(self) -> None:
        self._runner.close()

    def _answer(self, command: commands.Command) -> None:
        self._request, self._problem = None, ""
        self._runner.send(command)
        self.refresh_bindings()

    def _catch_up(self) -> None:
        finished, news = self._runner.finished, self._runner.take_events()
        for event in news:
            self._apply(event)
        if news:
            self._redraw()
        if finished:
            self.exit()

    def _apply(self, event: events.Event) -> None:
        match event:
            case events.CalibrationStarted():
                self._started = event
            case events.BufferRequested():
                self._request = event
                self.refresh_bindings()
            case events.SignalRead():
                self._readings.append(event)
            case events.BufferAccepted():
                self._accepted.append(event)
            case events.ProblemNoticed():
                self._problem = event.message
            case events.CalibrationEnded():
                self._ended = event

    def _redraw(self) -> None:
        if (started := self._started) is None:
            return
        names = one_line(" · ".join(filter(None, (started.electrode, started.meter))))
        title = Content.assemble((" equipoint  ", "bold $primary"), ("Calibration  ", "bold"), (names, "$secondary"))
        chip = Content.styled(" SIMULATED " if started.simulated else "", "bold reverse $warning")
        self._texts["title"].update(spread(title, chip, self.size.width))
        self._texts["steps"].update(Content("\n").join(self._steps(started)))
        problem = [Content.styled(f"» {one_line(self._problem)}", "bold $warning")] if self._problem else []
        self._texts["now"].update(Content("\n").join([*problem, self._now(started)]))
        self._plot.state.revision += 1
        self._plot.redraw()

    def _steps(self, started: events.CalibrationStarted) -> list[Content]:
        lines = [Content.assemble(("✓ ", "$success"), records.accepted_text(done)) for done in self._accepted]
        if self._ended:
            result = records.calibration_rows(self._ended.calibration.result if self._ended.calibration else {})
            return [*lines, Content(""), *(Content.assemble(name.ljust(18), (text, "bold")) for name, text in result)]
        planned = [f", pH {ph:.2f}" for ph in started.buffers[len(lines) :]] or [""]
        for number, label in enumerate(planned, len(lines) + 1):
            mark, style = ("▸", "bold") if number == len(self._accepted) + 1 else (" ", "$secondary")
            lines.append(Content.styled(f"{mark} Buffer {number}{label}", style))
        return lines

    def _now(self, started: events.CalibrationStarted) -> Content:
        if ended := self._ended:
            verdict, colour = (
                ("PASSED", "$success") if ended.status == "completed" else (ended.status.upper(), "$error")
            )
            stored = f" Stored as calibration {ended.calibration.id}." if ended.calibration else ""
            return Content.assemble((f" {verdict} ", f"bold reverse {colour}"), f" {one_line(ended.reason)}{stored}")
        if self._request:
            return Content.styled(records.request_text(self._request), "bold $accent")
        if not self._readings:
            return Content("Reading")
        last = self._readings[-1]
        drift = "…" if last.drift_per_min is None else f"{abs(last.drift_per_min):.1f}"
        return Content.assemble(
            (" SETTLING ", "bold reverse $primary"),
            (f" {wording.signal_text(last.signal, 'mV')}", "bold"),
            f"  Drift {drift} mV/min; waiting for {started.drift_limit_per_min:g} or less",
        )

    def _figure(self) -> Drawing:
        result = self._ended.calibration.result if self._ended and self._ended.calibration else {}
        if "buffers_ph" in result:
            return _line_of(result)
        if not self._readings:
            return Drawing(title="Potential / mV", placeholder="No reading yet")
        times_s = [reading.time_s - self._readings[0].time_s for reading in self._readings]
        potentials_mv = [reading.signal for reading in self._readings]
        return Drawing(
            title="Potential / mV",
            x_label="Time / s",
            x_range=padded_range([0.0, 30.0, *times_s]),
            # At least 2 mV, so that a steady reading looks flat rather than all noise.
            y_range=padded_range([*potentials_mv, potentials_mv[-1] - 1, potentials_mv[-1] + 1]),
            lines=[Line(times_s, potentials_mv, "line")],
        )


def _line_of(result: Mapping[str, Any]) -> Drawing:
    ph, potentials_mv = result["buffers_ph"], result["potentials_mv"]
    ends = padded_range(ph, 0.1)
    line_mv = [result["offset_mv"]["value"] - result["slope_mv"]["value"] * (end - 7) for end in ends]
    return Drawing(
        title="Potential / mV",
        x_label="pH",
        x_range=ends,
        y_range=padded_range([*potentials_mv, *line_mv]),
        lines=[Line(ends, line_mv, "line")],
        marks=[Mark(x, y, "●", "point") for x, y in zip(ph, potentials_mv, strict=True)],
    )
