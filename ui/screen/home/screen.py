"""The home screen's layout and keys."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Button, Footer, Static

from ....common.errors import EquipointError
from ....lab.laboratory import Lab
from ....lab.operations.exporting import export_run
from ....lab.operations.reporting import report
from ....lab.settings import AS_FOUND
from ....storage.errors import OutputExistsError
from ...reports.files import check_report_path, save
from ..app import THEME
from ..dialogs import Dialog, Prompt
from ..runner import BEAT_S
from ..widgets.panel import one_line
from .browser import Browser
from .choosing import typed_path
from .requests import Request, Show, Visit
from .starting import Starter

_WAYS = (
    ("n", "New run", "new_run", "Titrate. A glass burette and any meter will do: you type the readings."),
    ("d", "Demo", "demo", "Watch a titration on simulated instruments."),
    ("o", "Open a file", "open_file", "Find the end points of a curve that you already have."),
    ("c", "Calibrate", "calibrate", "Calibrate a pH electrode in buffers."),
)
_OF_A_RUN = {
    "↑ ↓": "Choose a run; older ones load as you go down",
    "Enter": "Open it: all views, exclusions, branches and notes",
    "p": "Replay it point by point",
    "Space": "Mark it. Marked runs are overlaid, and reported together",
    "a": "Run its method again",
    "r": "Resume it, if it did not finish",
    "e": "Export it as CSV, XLSX or JSON",
    "w": "Write a report as PDF or HTML, or a figure as PNG or SVG",
    "/": "Search. Esc clears the search, then the marks",
    "F5": "Look for runs that another program has added",
}
_OUTPUTS = {
    "export": ("xlsx", "The name's ending gives the kind: .xlsx, .csv, or .json for the whole run."),
    "report": ("pdf", "The name's ending gives the kind: .pdf or .html, or .png or .svg for the figure."),
}


class HomeScreen(Screen[None]):
    AUTO_FOCUS = "Browser.-has-runs RunTable"
    BINDINGS: ClassVar[list[BindingType]] = [
        # With priority, so that what is typed next goes to the list or the search that these keys open.
        *(Binding(key, f"begin('{way}')", show=False, priority=True) for key, _, way, _ in _WAYS),
        Binding("slash", "search", show=False, priority=True),
        Binding("p", "replay", "Replay"),
        Binding("space", "mark", "Overlay", key_display="Space"),
        Binding("a", "again", "Again"),
        Binding("r", "resume", "Resume"),
        Binding("e", "write('export')", "Export"),
        Binding("w", "write('report')", "Report"),
        Binding("down", "list", show=False),
        Binding("escape", "clear", show=False),
        Binding("f5", "reload", show=False),
        Binding("question_mark,f1,h", "help", show=False),
        Binding("q", "app.quit", show=False),
    ]

    def __init__(self, lab: Lab, visit: Visit) -> None:
        super().__init__()
        self._lab, self._visit = lab, visit
        self.browser = Browser(lab, visit)
        self._empty = not lab.store().runs(1)
        self.browser.set_class(not self._empty, "-has-runs")
        self._said = Static(markup=False, id="said")

    def compose(self) -> ComposeResult:
        where = (one_line(str(self._lab.path)), "$secondary")
        yield Static(Content.assemble((" equipoint  ", "bold $primary"), where), classes="title")
        with Horizontal(id="ways"):
            ways = [(key, label, f"screen.begin('{way}')") for key, label, way, _ in _WAYS]
            for key, label, action in (*ways, ("?", "Help", "screen.help"), ("q", "Quit", "app.quit")):
                button = Button(Content.assemble((key, "bold $primary"), f" {label}"), compact=True, action=action)
                button.can_focus = False
                yield button
        if self._empty:
            yield Static(_welcome(), id="welcome")
        yield self.browser
        yield self._said
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self._starter = Starter(self.app, self._lab, self._visit)
        said = self._visit.said
        self._say("" if "\n" in said else said)
        if "\n" in said:
            self.app.push_screen(Dialog("Result", Content("\n".join(map(one_line, said.splitlines())))))
        self._attempt(self._starter.take_up)

    def _attempt(self, step: Callable[[], None]) -> None:
        try:
            step()
        except EquipointError as error:
            self._starter.refuse(str(error))

    def _say(self, text: str, colour: str = "$success") -> None:
        self._said.update(Content.styled(one_line(text), f"bold {colour}"))
        self._said.display = bool(text)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        run = self.browser.current
        if action == "resume":
            return run is not None and run.status not in ("completed", "running")
        if action in ("search", "list"):
            return not self._empty
        return run is not None or action not in ("replay", "mark", "again", "write")

    @property
    def _run(self) -> int:
        assert self.browser.current
        return self.browser.current.run

    def action_begin(self, way: str) -> None:
        self._attempt(getattr(self._starter, way))

    def on_data_table_row_selected(self) -> None:
        self.app.exit(Show(self._run, point_by_point=False))

    def action_replay(self) -> None:
        self.app.exit(Show(self._run, point_by_point=True))

    def action_again(self) -> None:
        self._attempt(partial(self._starter.again, self._run))

    def action_resume(self) -> None:
        self._attempt(partial(self._starter.resume, self._run))

    def action_mark(self) -> None:
        marked, run = self._visit.marked, self._run
        self.browser.set_marked([other for other in marked if other != run] if run in marked else [*marked, run])

    def action_search(self) -> None:
        self.set_focus(self.browser.search)

    def action_list(self) -> None:
        self.browser.table.focus()

    def action_clear(self) -> None:
        self._say("")
        if self._visit.search or self.browser.search.has_focus:
            self.browser.search.clear()
            self.action_list()
        else:
            self.browser.set_marked([])

    def action_reload(self) -> None:
        self.browser.reload()

    def action_help(self) -> None:
        keys = {key: text for key, _, _, text in _WAYS} | _OF_A_RUN
        lines = (Content.assemble((f"{key:<6}", "bold $primary"), text) for key, text in keys.items())
        self.app.push_screen(Dialog("Keys", Content("\n").join(lines)))

    def action_write(self, kind: str) -> None:
        runs = sorted(self.browser.chosen) if kind == "report" else [self._run]
        (ending, text), numbers = _OUTPUTS[kind], [str(run) for run in runs]
        several = len(runs) > 1
        title = f"{kind.capitalize()} run{'s' * several} {', '.join(numbers)}"
        text += " Runs of one sample name are taken as replicates." * several
        offered = f"run{'s' * several}-{'-'.join(numbers)}.{ending}"
        self.app.push_screen(Prompt(title, text, lambda name: self._begin(kind, runs, typed_path(name)), offered))

    def _begin(self, kind: str, runs: Sequence[int], path: Path, force: bool = False) -> None:
        def write() -> None:
            try:
                _write(self._lab, kind, runs, path, force)
            except OutputExistsError:
                again = partial(self._begin, kind, runs, path, True)
                self.call_later(self._say, "")
                self.call_later(lambda: self._confirm(f"{path} exists. Replace it?", again))
            except EquipointError as error:
                self.call_later(self._say, str(error), "$error")
            else:
                self.call_later(self._say, f"Wrote {path.absolute()}")

        self._say(f"Writing {path}…", "$secondary")
        self.run_worker(write, thread=True)

    def _confirm(self, text: str, accept: Callable[[], None]) -> None:
        self.app.push_screen(Dialog("Replace the file?", text, accept))


def _write(lab: Lab, kind: str, runs: Sequence[int], path: Path, force: bool) -> None:
    """An "export" or a "report" of these runs."""
    if kind == "export":
        export_run(lab, runs[0], path, force=force)
        return
    check_report_path(path, force)
    separate = len({lab.store().run(run).sample for run in runs}) > 1
    save(report(lab, [(run, AS_FOUND) for run in runs], separate=separate), path, force)


def _welcome() -> Content:
    lines = [Content.styled("There are no runs yet. Press a key, or click above.\n", "bold")]
    for key, label, _, text in _WAYS:
        lines.append(Content.assemble((f" {key} ", "bold reverse $primary"), (f" {label}\n", "bold"), f"    {text}\n"))
    return Content("\n").join([*lines, Content.styled("New here? Try d first: it takes under a minute.", "$accent")])


class HomeApp(App[Request | None]):
    TITLE = "equipoint"
    CSS_PATH = ["../style.tcss", "home.tcss"]  # noqa: RUF012
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True)]

    def __init__(self, lab: Lab, visit: Visit) -> None:
        super().__init__()
        self.register_theme(THEME)
        self.theme = THEME.name
        self.home = HomeScreen(lab, visit)
        self._leaving = False

    def on_mount(self) -> None:
        self.push_screen(self.home)
        self.set_interval(BEAT_S, lambda: self.exit() if self._leaving else None)

    def leave(self) -> None:
        """Safe from any thread and from a signal handler."""
        self._leaving = True
