"""Dialogs for choosing: from a list, from a folder, and how a data file is read."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Label, OptionList, Static

from ..dialogs import Dialog, OrderedInput
from ..widgets.panel import one_line

# More cannot be looked through. Typing narrows them down.
_MOST_SHOWN = 500
_NAME_COLUMNS = 21
FILE_QUESTIONS = {
    "initial_volume_ml": ("Volume in the cell / mL", "optional: corrects for dilution"),
    "technique": ("Technique", "from the file"),
    "x": ("Volume column (--x)", "found"),
    "y": ("Signal column (--y)", "found"),
    "x_unit": ("Volume unit (--x-unit)", "from the heading"),
    "y_unit": ("Signal unit (--y-unit)", "from the heading"),
    "curve": ("Curve (--curve)", "if there are several"),
}


def typed_path(text: str) -> Path:
    """Dragging a file into a terminal puts quotes around its path."""
    return Path(os.path.expanduser(text.strip().strip("'\"")))  # noqa: PTH111 - Path's raises for an unknown user


@dataclass(frozen=True)
class Item:
    name: str
    about: str
    choose: Callable[[], object]
    closes: bool = True


class Chooser(Dialog):
    """A list that typing narrows down."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, f"move('{action}')", priority=True)
        for key, action in {
            "down": "cursor_down",
            "up": "cursor_up",
            "pagedown": "page_down",
            "pageup": "page_up",
        }.items()
    ]

    def __init__(self, title: str, text: str, items: Sequence[Item] = ()) -> None:
        super().__init__(title, text, lambda: None)
        self._items, self._shown = items, list[Item]()
        self._filter = OrderedInput(placeholder="Type to narrow the list", compact=True)
        self._list = OptionList(compact=True)
        self._list.can_focus = False
        self._listed_for: str | None = None

    def fields(self) -> Iterator[Widget]:
        yield self._filter
        yield self._list

    def on_mount(self) -> None:
        self.set_focus(self._filter)
        self.narrow()

    def matching(self, typed: str) -> list[Item]:
        words = typed.casefold().split()
        found = [item for item in self._items if all(w in f"{item.name} {item.about}".casefold() for w in words)]
        return sorted(found, key=lambda item: item.name != typed.strip())

    def narrow(self) -> None:
        if self._filter.value == self._listed_for:
            return
        self._listed_for = self._filter.value
        self._shown = self.matching(self._filter.value)[:_MOST_SHOWN]
        rows = [Content(f" {one_line(item.name):<{_NAME_COLUMNS}} {one_line(item.about)}") for item in self._shown]
        self._list.set_options(rows)
        self._list.highlighted = 0 if rows else None

    def on_input_changed(self) -> None:
        self.narrow()

    def on_input_submitted(self) -> None:
        self.action_accept()

    def on_option_list_option_selected(self) -> None:
        self.action_accept()

    def action_move(self, action: str) -> None:
        getattr(self._list, f"action_{action}")()

    def action_accept(self) -> None:
        self.narrow()
        if self.is_active and self._list.highlighted is not None:
            item = self._shown[self._list.highlighted]
            if item.closes:
                self.dismiss()
            self.app.call_later(item.choose)


class FileChooser(Chooser):
    def __init__(self, title: str, folder: Path, choose: Callable[[Path], object]) -> None:
        super().__init__(title, "Choose a file or a folder, or type a path.")
        self._folder, self._choose = folder.absolute(), choose

    def matching(self, typed: str) -> list[Item]:
        self.query_one("VerticalScroll > Static", Static).update(Content(one_line(f"In {self._folder}")))
        self._filter.placeholder = "Type part of a name, or a path"
        path = self._folder / typed_path(typed)
        folder, part = (path, "") if not typed.strip() or typed.endswith(("/", os.sep)) else (path.parent, path.name)
        entries: list[tuple[bool, str]] = []
        with suppress(OSError, ValueError), os.scandir(folder) as found:
            entries = [(not entry.is_dir(), entry.name) for entry in found if not entry.name.startswith(".")]
        entries.append((False, ".."))
        entries.sort(key=lambda entry: (entry[1] != part, entry[0], entry[1].casefold()))
        return [
            Item(name, "", partial(self._choose, folder / name))
            if is_file
            else Item(f"{name}/", "", partial(self._enter, folder / name), closes=False)
            for is_file, name in entries
            if part.casefold() in name.casefold()
        ]

    def _enter(self, folder: Path) -> None:
        self._folder, self._listed_for, self._filter.value = folder.resolve(), None, ""
        self.narrow()


class FileQuestions(Dialog):
    """What a file may leave open. `refusal` is why it could not be read with the answers in `typed`."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,tab", "app.focus_next", priority=True),
        Binding("up,shift+tab", "app.focus_previous", priority=True),
    ]

    def __init__(
        self, path: Path, typed: Mapping[str, str], refusal: str, accept: Callable[[dict[str, str]], None]
    ) -> None:
        text = Content.styled(f"✗ {one_line(refusal)}", "bold $error") if refusal else f"{path.name}: Enter opens it."
        super().__init__("Open a data file", text, lambda: accept(self._answers()))
        self._inputs = {
            name: OrderedInput(typed.get(name, ""), placeholder=f"({usual})", compact=True)
            for name, (_, usual) in FILE_QUESTIONS.items()
        }

    def fields(self) -> Iterator[Widget]:
        for name, field in self._inputs.items():
            yield Horizontal(Label(FILE_QUESTIONS[name][0]), field, classes="question")

    def on_mount(self) -> None:
        self.set_focus(self._inputs["initial_volume_ml"])

    def on_input_submitted(self) -> None:
        self.action_accept()

    def _answers(self) -> dict[str, str]:
        return {name: field.value.strip() for name, field in self._inputs.items() if field.value.strip()}
