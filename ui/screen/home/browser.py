"""The list of stored runs, a page at a time, above a preview of the one under the cursor or of those marked."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.coordinate import Coordinate
from textual.widgets import DataTable, Input, Static

from ....acquire.errors import describe
from ....lab.laboratory import Lab
from ....storage.database.records import RunSummary
from ....storage.errors import StoreError
from ..state import RunState
from ..widgets.panel import one_line
from ..widgets.plot import Plot
from .preview import STYLES, Preview, described, overlay_runs, preview_of
from .requests import Visit

# The columns and their widths. The sample has what is left, and the method a share of that in a wide terminal.
_COLUMNS = {" ": 1, "Run": 5, "Started": 16, "Sample": 0, "Method": 0, "Points": 6, "Status": 15}
_WIDE = 110
# While a key repeats, no run is read.
_BEAT_S = 0.1


class RunTable(DataTable[Text]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select_cursor", "Open", key_display="Enter")]


class Browser(Vertical):
    def __init__(self, lab: Lab, visit: Visit) -> None:
        super().__init__()
        self._lab, self._store, self._visit = lab, lab.store(), visit
        self.runs: list[RunSummary] = []
        self._next: int | None = None
        self._previews: dict[int, Preview] = {}
        self._shown: list[Preview] = []
        self._known: dict[int, RunSummary] = {run.run: run for run in map(self._store.run, visit.marked)}
        self._reading = False
        self._width, self._widths = 0, _COLUMNS
        self._key: object = None
        self.search = Input(visit.search, "/ Search samples, methods, notes", compact=True, id="search")
        self.table = RunTable(cursor_type="row", cursor_foreground_priority="css")
        self._plot = Plot(RunState(), lambda _: overlay_runs(self._shown))
        self._text, self._result = Static(markup=False), VerticalScroll(id="result", can_focus=False)

    def compose(self) -> ComposeResult:
        yield self.search
        yield self.table
        with Horizontal(id="preview"):
            yield self._plot
            with self._result:
                yield self._text

    def on_mount(self) -> None:
        self.set_interval(_BEAT_S, self._follow)

    def on_resize(self) -> None:
        if self.size.width != self._width:
            self._width = self.size.width
            self.reload()

    @property
    def current(self) -> RunSummary | None:
        return self.runs[self.table.cursor_row] if self.runs else None

    @property
    def chosen(self) -> list[int]:
        """The marked runs, or else the one under the cursor."""
        return list(self._visit.marked) or ([self.current.run] if self.current else [])

    def reload(self) -> None:
        wanted, wide = self._visit.selected, self._width >= _WIDE
        self.runs, self._next = [], None
        self._previews.clear()
        self.table.clear(columns=True)
        # Each column is padded by two, and the scroll bar takes one.
        spare = max(self._width - sum(_COLUMNS.values()) - 2 * (len(_COLUMNS) - (not wide)) - 1, 8)
        widths = _COLUMNS | {"Sample": spare // 2 if wide else spare, "Method": spare // 2 if wide else 0}
        self._widths = {name: width for name, width in widths.items() if width}
        for name, width in self._widths.items():
            self.table.add_column(name.rjust(width) if name in ("Run", "Points") else name, width=width)
        self._add_page()
        while wanted and self._next and self._next > wanted:
            self._add_page()
        self.table.move_cursor(row=next((row for row, run in enumerate(self.runs) if run.run == wanted), 0))

    def _add_page(self) -> None:
        try:
            page = self._store.page(before=self._next, search=self._visit.search)
        except StoreError as error:
            self._next = None
            self.notify(str(error), severity="error", markup=False)
            return
        self.runs += page.runs
        self._known |= {run.run: run for run in page.runs}
        self._next = page.next_before
        self.table.add_rows(map(self._cells, page.runs))

    def _cells(self, run: RunSummary) -> list[Text]:
        cells = {
            " ": self._symbol(run.run),
            "Run": f"{run.run:>5}",
            "Started": f"{run.started_at.astimezone():%Y-%m-%d %H:%M}",
            "Sample": run.sample or ("" if "Method" in self._widths else run.source),
            "Method": run.source,
            "Points": f"{run.points:>6}",
            "Status": run.status + " SIM" * run.simulated,
        }
        return [Text(one_line(cells[name]), no_wrap=True, overflow="ellipsis") for name in self._widths]

    def _symbol(self, run: int) -> str:
        marked = self._visit.marked
        return STYLES[marked.index(run)][0] if run in marked else ""

    def set_marked(self, runs: Sequence[int]) -> None:
        if len(runs) > len(STYLES):
            self.notify(f"At most {len(STYLES)} curves can be told apart. Esc clears the marks.", severity="warning")
            return
        changed, self._visit.marked = {*runs, *self._visit.marked}, list(runs)
        for row, run in enumerate(self.runs):
            if run.run in changed:
                self.table.update_cell_at(Coordinate(row, 0), Text(self._symbol(run.run)))

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.value != self._visit.search:
            self._visit.search, self._visit.selected = event.value, None
            self.reload()

    def on_input_submitted(self) -> None:
        self.table.focus()

    def on_data_table_row_highlighted(self) -> None:
        if self.current:
            self._visit.selected = self.current.run
        self.screen.refresh_bindings()

    def _follow(self) -> None:
        table = self.table
        if self._next and max(table.cursor_row, table.scroll_y) + table.size.height >= len(self.runs):
            self._add_page()
        wanted = self.chosen
        if missing := [run for run in wanted if run not in self._previews]:
            if not self._reading:
                self._reading = True
                self.run_worker(partial(self._read, self._known[missing[0]]), thread=True)
            # Never one run's result under another run's row.
            self._show([], "…")
        else:
            self._show([self._previews[run] for run in wanted], "No run matches. Esc clears the search.")

    def _read(self, run: RunSummary) -> None:
        try:
            self._previews[run.run] = preview_of(self._lab, run)
        except Exception as error:  # One run that cannot be shown must not hide the others.
            self._previews[run.run] = Preview(run, problem=f"It cannot be shown ({describe(error)}).")
        finally:
            self._reading = False

    def _show(self, previews: list[Preview], otherwise: str) -> None:
        key = ([id(preview) for preview in previews], otherwise)
        if key == self._key:
            return
        self._key, self._shown = key, previews
        self._text.update(Content("\n").join(described(previews)) if previews else Content(otherwise))
        self._result.border_title = (
            f"Run {previews[0].record.run}" if len(previews) == 1 else "Overlay" * bool(previews)
        )
        self._plot.state.revision += 1
        self._plot.redraw()
