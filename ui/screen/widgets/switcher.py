"""The main area: one view at a time under a row of their names, and the view of the warnings and notes."""

from collections.abc import Hashable

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Label

from ....lab.views.rows import statements
from ..plots import layouts
from ..plots.drawing import Drawing
from ..state import RunState
from .kinds import Kinds
from .panel import Panel, TextPanel, one_line
from .plot import Plot
from .points import Points


class Messages(TextPanel):
    BORDER_TITLE = "Warnings and notes"

    def version(self) -> Hashable:
        return self.state.revision, len(self.state.problems)

    def lines(self) -> list[Content]:
        state, fit = self.state, self.state.meter.fit
        entries = [
            *(("Warning", "$warning", warning) for warning in state.warnings),
            *([(state.ended.status.capitalize(), "$primary", state.ended.reason)] if state.ended else []),
            *(("Problem", "$error", problem) for problem in reversed(state.problems)),
            *(("Note", "$primary", note) for note in reversed(state.notes)),
            *(("Result", "$primary", text) for text in (statements(fit, state.run) if fit else ())),
        ]
        lines = [Content.assemble((f"{name}: ", f"bold {colour}"), one_line(text)) for name, colour, text in entries]
        return lines or [Content.styled("None", "$secondary")]


class ViewName(Label):
    view = ""

    def on_click(self) -> None:
        self.screen.query_one(Switcher).show(self.view)


class ViewNames(Horizontal):
    def compose(self) -> ComposeResult:
        for _ in range(layouts.MOST_VIEWS):
            yield ViewName()


class Switcher(Vertical):
    """Which views there are depends on the run, and on which of its meters is shown."""

    def __init__(self, state: RunState) -> None:
        self._state = state
        self._plot = Plot(state, self._figure)
        self._tables: dict[str, Panel] = {"Kinds": Kinds(state), "Points": Points(state), "Warnings": Messages(state)}
        self._layout_shown: layouts.Layout | None = None
        self._by_hand = False
        self.current = "Curve"
        super().__init__(self._plot, *self._tables.values())

    @property
    def names(self) -> list[str]:
        return layouts.of(self._state).names

    @property
    def panel(self) -> Panel:
        return self._tables.get(self.current, self._plot)

    def _figure(self, state: RunState) -> Drawing:
        plots = layouts.of(state).plots
        return plots.get(self.current, plots["Curve"])(state)

    def on_mount(self) -> None:
        for table in self._tables.values():
            table.display = False

    def follow_run(self) -> None:
        layout, by_hand = layouts.of(self._state), self._state.by_hand
        if layout is self._layout_shown and by_hand == self._by_hand:
            return
        self._by_hand = by_hand
        self._layout_shown, names = layout, layout.names
        for index, label in enumerate(self.screen.query(ViewName)):
            label.display = index < len(names)
            if label.display:
                label.view = names[index]
                # In a manual run the digits type readings.
                key = ("" if index else "v") if by_hand else str(index + 1)
                label.update(Content.assemble((key, "$primary"), f" {label.view}"))
        self.screen.set_class(len(names) == layouts.MOST_VIEWS, "-many-views")
        self.screen.set_class("Kinds" not in names, "-no-kinds")
        self.screen.set_class(layout.beneath is None, "-one-plot")
        self.show(self.current if self.current in names else "Curve")

    def show(self, name: str) -> None:
        self.current = name
        self._state.revision += 1
        for panel in (self._plot, *self._tables.values()):
            panel.display = panel is self.panel
        self.screen.set_class(name != "Curve", "-enlarged")
        for label in self.screen.query(ViewName):
            label.set_class(label.view == name, "-current")
