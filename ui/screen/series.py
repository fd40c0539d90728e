"""Between the runs of a series: what is done, what comes next, and the wait for the user."""

from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Input, Static

from ...lab.operations.series import Answer, Question, answer_to, described
from .app import THEME
from .widgets.panel import one_line


class SeriesApp(App[Answer]):
    TITLE = "equipoint"
    CSS = """
    #title { background: $panel; padding: 0 1; text-style: bold; }
    VerticalScroll { height: 1fr; padding: 1 2; }
    .done { color: $secondary; }
    #next { color: $accent; text-style: bold; }
    #warnings { color: $warning; padding: 0 1; }
    #question { background: $surface; padding: 1; }
    """
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c,ctrl+q,escape", "quit", show=False, priority=True)]

    def __init__(self, question: Question) -> None:
        super().__init__()
        self.register_theme(THEME)
        self.theme = THEME.name
        self._question = question

    def compose(self) -> ComposeResult:
        question = self._question
        yield Static("Series. When a run has ended, q brings you back here.", id="title")
        with VerticalScroll():
            for index, place in enumerate(question.places):
                is_next = index == question.index
                state = f"run {place.done}" if place.done else "next" if is_next else ""
                text = f"{index + 1:3d}  {state:10}{one_line(described(place))}"
                yield Static(text, markup=False, id="next" if is_next else None, classes="done" if place.done else "")
        yield Static("\n".join(map(one_line, question.warnings)), id="warnings", markup=False)
        yield Static("\n".join(map(one_line, [*question.lines, question.prompt])), id="question", markup=False)
        yield Input()

    def on_mount(self) -> None:
        self.call_after_refresh(self.query_one("#next").scroll_visible, animate=False)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if answer := answer_to(self._question, event.value):
            self.exit(answer)
        else:
            event.input.clear()
            self.notify("That is none of the answers above.", severity="warning")


def ask(question: Question) -> Answer:
    return SeriesApp(question).run() or Answer("quit")
