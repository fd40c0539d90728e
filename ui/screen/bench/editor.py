"""The bench editor: choose the instruments, check that they answer, and save the file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.events import DescendantFocus
from textual.widgets import Button, Label, Select, Static

from ....acquire.errors import BenchError
from ....acquire.setup.bench import Bench
from ....drivers.catalogue import list_drivers, list_serial_ports
from ....lab.operations.bench import Checked, check_bench
from ....lab.operations.bench_draft import Tables, complete_bench, save_bench
from ..app import THEME
from ..dialogs import Dialog, OrderedForm, OrderedInput
from ..widgets.panel import one_line
from .form import InstrumentForm, Row

# Each table of the file, and the kind of driver that it takes.
_ROLES = {"burette": "burette", "meter": "meter", "second_meter": "meter", "polarograph": "polarograph"}


class BenchScreen(OrderedForm[Path | None]):
    """Dismisses itself with the file that it saved last, if any. `tables` are those of the file as it stands."""

    CSS_PATH = "bench.tcss"
    AUTO_FOCUS = "Select"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f5", "check"), Binding("f2", "save"), Binding("escape", "close")]

    def __init__(self, path: Path = Path("bench.toml"), tables: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        self.saved: Path | None = None
        given = {role: table for role, table in (tables or {}).items() if isinstance(table, dict)}
        entries, ports = list_drivers(), list_serial_ports()
        self._forms = [
            InstrumentForm(role, [entry for entry in entries if entry.role == kind], given.get(role, {}), ports)
            for role, kind in _ROLES.items()
        ]
        self._kept: Tables = given
        self._file = OrderedInput(str(path), compact=True, id="file", select_on_focus=False)
        self._description, self._outcome = Static(markup=False, id="description"), Static(markup=False, id="outcome")
        self._checking = False

    def compose(self) -> ComposeResult:
        yield Static(" Bench · Tab: next field · Enter: open a list", id="heading")
        yield VerticalScroll(*self._forms, can_focus=False)
        yield self._outcome
        yield self._description
        with Horizontal(id="actions"):
            yield Label("File")
            yield self._file
            yield Button("F5: check", compact=True, action="screen.check")
            yield Button("F2: save", "primary", compact=True, action="screen.save")
            yield Button("Esc: close", compact=True, action="screen.close")

    def on_descendant_focus(self, _: DescendantFocus) -> None:
        self._describe()

    def on_select_changed(self, _: Select.Changed) -> None:
        self._describe()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        # In the file's name, Enter waits its turn behind the letters, and saves.
        return super().check_action(action, parameters) and not (action == "enter" and self.focused is self._file)

    async def on_input_submitted(self) -> None:
        await self.action_save()

    async def action_check(self) -> None:
        await self.all_typed()
        if self._checking:
            return
        try:
            bench = complete_bench(self._tables())
        except BenchError as error:
            self._tell(str(error), "$error")
            return
        self._checking = True
        self._tell("Asking each instrument what it is. Nothing moves…", "$secondary")
        self.run_worker(lambda: self._check(bench), thread=True)

    async def action_save(self) -> None:
        await self.all_typed()
        self._save()

    def _save(self, overwrite: bool = False) -> None:
        path = Path(self._file.value.strip())
        try:
            tables = self._tables()
            save_bench(tables, path, overwrite=overwrite)
        except FileExistsError:
            text = f"{path} exists. Replace it? Any comments in it are lost."
            self.app.push_screen(Dialog("Replace the file?", text, lambda: self._save(overwrite=True)))
        except BenchError as error:
            self._tell(str(error), "$error")
        else:
            self.saved, self._kept = path, tables
            self._tell(f"Saved {path}.", "$success")

    def action_close(self) -> None:
        try:
            unchanged = self._tables() == self._kept
        except BenchError:
            unchanged = False
        if unchanged:
            self._leave()
        else:
            self.app.push_screen(Dialog("Close without saving?", "The changes are lost.", self._leave))

    def _leave(self) -> None:
        def dismiss() -> None:
            self.dismiss(self.saved)

        self.app.call_later(dismiss)  # Once any dialog has gone.

    def _tables(self) -> Tables:
        return {form.role: table for form in self._forms if (table := form.table())}

    def _check(self, bench: Bench) -> None:
        """On a thread, as an instrument that is switched off takes seconds to stay silent."""
        found = check_bench(bench)
        if self.is_attached:
            self.app.call_from_thread(self._checked, found)

    def _checked(self, found: list[Checked]) -> None:
        self._checking = False
        lines = (
            Content.styled(
                one_line(f"{'✗' if checked.problem else '✓'} {checked.role}: {checked.verdict}"),
                "$error" if checked.problem else "$success",
            )
            for checked in found
        )
        self._outcome.update(Content("\n").join(lines))

    def _describe(self) -> None:
        rows = [row for row in self.focused.ancestors if isinstance(row, Row)] if self.focused else []
        self._description.update(Content(one_line(rows[0].description) if rows else ""))

    def _tell(self, text: str, colour: str) -> None:
        self._outcome.update(Content.styled(one_line(text), colour))


class BenchApp(App[Path | None]):
    TITLE = "equipoint"
    CSS_PATH = "../style.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True)]

    def __init__(self, path: Path, tables: Mapping[str, Any]) -> None:
        super().__init__()
        self.register_theme(THEME)
        self.theme = THEME.name
        self._path, self._tables = path, tables

    def on_mount(self) -> None:
        self.editor = BenchScreen(self._path, self._tables)
        self.push_screen(self.editor, self.exit)

    async def action_quit(self) -> None:
        self.exit(self.editor.saved)
