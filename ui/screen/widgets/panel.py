"""What all panels share: they redraw only when out of date, and a failure to draw stays inside them."""

from collections.abc import Hashable
from dataclasses import dataclass

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Static

from ..state import RunState


@dataclass
class PointClicked(Message):
    index: int


class Panel(Widget):
    """Subclasses do all their computing in `draw`, never in Textual's `render`, where an error ends the program."""

    def __init__(self, state: RunState) -> None:
        super().__init__()
        self.state = state
        self._drawn: Hashable = None

    def draw(self) -> None:
        raise NotImplementedError

    def version(self) -> Hashable:
        """Changes whenever the panel has something new to show."""
        return self.state.revision

    def redraw(self) -> None:
        version = (self.version(), self.size)
        if version == self._drawn or not self.size.width:
            return
        self._drawn = version
        try:
            self.draw()
        except Exception as error:  # A failed redraw must never end a run.
            self.state.report(f"A panel could not be drawn ({error!r}). The run goes on and its points are stored.")

    def on_resize(self) -> None:
        self.redraw()


class TextPanel(Panel):
    """Lines of `Content`, which unlike strings are never read as markup. Scrolls when they do not fit."""

    def compose(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            yield Static(markup=False)

    @property
    def text_width(self) -> int:
        return self.size.width - 1  # The scroll bar's column.

    def lines(self) -> list[Content]:
        raise NotImplementedError

    def draw(self) -> None:
        self.query_one(Static).update(Content("\n").join(self.lines()))


def spread(left: Content, right: Content, width: int) -> Content:
    """One line with `right` at its end. `left` is shortened if need be."""
    room = max(width - right.cell_length - 1, 1)
    return Content.assemble(left.truncate(room, ellipsis=True, pad=True), " ", right)


def one_line(text: str) -> str:
    """Text from a file or a user, without the line breaks and escape codes that would garble the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
