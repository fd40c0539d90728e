"""The titration screen: its layout, and the beat that turns the run's events into redraws."""

import time
from collections.abc import Hashable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.events import Resize
from textual.widgets import Footer

from ....acquire import events
from .. import entry
from ..plots import layouts
from ..runner import BEAT_S, Runner
from ..widgets.kinds import Kinds
from ..widgets.live import Banner, EntryLine, Live
from ..widgets.panel import Panel, PointClicked
from ..widgets.plot import Plot
from ..widgets.points import Points
from ..widgets.result import Result
from ..widgets.switcher import Messages, Switcher, ViewNames
from .controls import DIGIT_KEYS, Controls, key

# Long enough to read two lines. Problems also stay in the list of warnings.
_NOTICE_S = 10.0
# The least columns and rows of each layout in style.tcss. Each leaves the curve about a dozen rows.
_LAYOUTS = {"-wide": (110, 0), "-tall": (0, 34), "-full": (130, 42)}


class TitrationScreen(Controls):
    """Starts the runner, and dismisses itself once the session has returned. Its opener calls `Runner.join`."""

    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        *DIGIT_KEYS,
        key("v,tab", "next_view"),
        key("w", "warnings"),
        key("pageup", "page(-1)"),
        key("pagedown", "page(1)"),
        *(key(str(number), f"view({number})") for number in range(1, layouts.MOST_VIEWS + 1)),
    ]

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self._switcher = Switcher(self.state)
        self._panels: list[Panel] = []
        self._keys_for: Hashable = None
        self._notice = ("", 0.0)
        self._question_due = False

    def compose(self) -> ComposeResult:
        state = self.state
        yield Banner(state)
        yield ViewNames()
        with Horizontal(id="body"):
            with Vertical(id="plots"):
                yield self._switcher
                with Vertical(id="residuals"):
                    yield Plot(state, layouts.beneath)
                with Horizontal(id="details"):
                    yield Plot(state, layouts.detail)
                    yield Points(state)
            with Vertical(id="numbers"):
                yield Result(state)
                yield Kinds(state)
                yield Messages(state)
        yield Live(state)
        yield EntryLine(state)
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self._panels = list(self.query(Panel))
        self.runner.start()
        self._beat = self.set_interval(BEAT_S, self.catch_up)

    def on_unmount(self) -> None:
        self.runner.close()

    def on_resize(self, event: Resize) -> None:
        for name, (columns, rows) in _LAYOUTS.items():
            self.set_class(event.size.width >= columns and event.size.height >= rows, name)

    async def catch_up(self) -> None:
        state, finished = self.state, self.runner.finished
        for event in self.runner.take_events():
            state.apply(event)
            if isinstance(event, events.StateChanged):
                self._question_due = event.state == "halted"
                if event.fault and not self._question_due:
                    self.app.bell()
            if isinstance(event, events.EntryRequested) and event.problem:
                self.app.bell()
            if isinstance(event, events.NoteAdded) and not state.replay:
                state.notice = f"Noted: {event.text}"
        if finished:
            self._beat.pause()
            self.close_dialogs()
            self.dismiss()
            return
        if self._question_due and self.is_active:
            self._question_due = False
            self.app.bell()
            await self.ask_delivered()
        self.set_class(state.by_hand, "-by-hand")
        self._expire_notice()
        self._switcher.follow_run()
        for panel in self._panels:
            panel.redraw()
        keys_for = (state.run, state.ended, state.held, state.has_branches)
        if keys_for != self._keys_for:
            self._keys_for = keys_for
            self.refresh_bindings()

    def _expire_notice(self) -> None:
        text, since = self._notice
        if text != self.state.notice:
            self._notice = (self.state.notice, time.monotonic())
        elif time.monotonic() - since > _NOTICE_S:
            self.state.notice = ""

    def on_point_clicked(self, message: PointClicked) -> None:
        self.select(message.index)

    def on_plot_range_dragged(self, message: Plot.RangeDragged) -> None:
        volumes_ml = [point.volume_ml for point in self.state.points[message.first : message.last + 1]]
        if volumes_ml and self.state.has_branches:
            self.move_branches(lambda ranges: entry.with_range_moved(ranges, min(volumes_ml), max(volumes_ml)))

    def action_view(self, number: int) -> None:
        for name in self._switcher.names[number - 1 : number]:
            self._switcher.show(name)

    def action_next_view(self) -> None:
        names = self._switcher.names
        self._switcher.show(names[(names.index(self._switcher.current) + 1) % len(names)])

    def action_warnings(self) -> None:
        self._switcher.show("Curve" if self._switcher.current == "Warnings" else "Warnings")

    def action_page(self, pages: int) -> None:
        panel = self._switcher.panel
        if isinstance(panel, Points):
            panel.move_selection(pages * (panel.size.height - 1))
            return
        scroller = (self.query_one(Result) if isinstance(panel, Plot) else panel).query_one(VerticalScroll)
        scroller.scroll_relative(y=pages * (scroller.size.height - 1), animate=False)
