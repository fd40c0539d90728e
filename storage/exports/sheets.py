"""A run as CSV or XLSX. Text stays text: no cell is ever taken for a formula."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ..database.schema import storable
from ..readers.instruments.own import MARKER, SETTINGS, SHEET_VERSION

Cell = str | float | int | bool | datetime | None
Grid = Sequence[Sequence[Cell]]

# Where the list separator is a semicolon, a spreadsheet begins a new cell after one, quoted or not.
_FORMULA = re.compile(r"(^|;)(?=[=+\-@])")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WIDEST_COLUMN = 44
_EXCEL_ROWS = 1_048_576


@dataclass(frozen=True, kw_only=True)
class Sheets:
    about: Grid
    """Rows that each begin with a label."""
    settings: Mapping[str, Any]
    """What `files.exports.own` needs to read the points back."""
    points: Grid
    """This and the other tables begin with their headings."""
    results: Grid = ()
    more: Mapping[str, Grid] = field(default_factory=dict)
    """Only a workbook has room for these."""


def csv_bytes(sheets: Sheets) -> bytes:
    """One table, under lines that begin with "#". The mark at the start tells Excel that this is UTF-8."""
    top = [[MARKER, SHEET_VERSION], *sheets.about, *(["Result", *row] for row in sheets.results), _settings(sheets)]
    text = io.StringIO()
    rows = [*([f"# {label}", *rest] for label, *rest in top), *sheets.points]
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def xlsx_bytes(sheets: Sheets) -> bytes:
    from openpyxl import Workbook  # Here, as it is slow to load.

    book = Workbook(write_only=True)
    _add_sheet(book, "Run", [[MARKER, SHEET_VERSION], *sheets.about, _settings(sheets)], headed=False)
    for name, grid in {"Points": sheets.points, "Results": sheets.results, **sheets.more}.items():
        if len(grid) > 1 or name == "Points":
            for start in range(1, max(len(grid), 2), _EXCEL_ROWS - 1):
                _add_sheet(book, name, [grid[0], *grid[start : start + _EXCEL_ROWS - 1]], headed=True)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _settings(sheets: Sheets) -> list[Cell]:
    return [SETTINGS, json.dumps(sheets.settings, separators=(",", ":")).replace(";", r"\u003b")]


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return _FORMULA.sub(r"\1'", " ".join(storable(cell).split()))
    if isinstance(cell, datetime):
        return cell.astimezone().isoformat(" ", "seconds")
    return _number(cell)


def _number(cell: Cell) -> Cell:
    return (float(cell) if math.isfinite(cell) else None) if isinstance(cell, float) else cell


def _add_sheet(book: Any, name: str, grid: Grid, *, headed: bool) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    sheet, bold, left = book.create_sheet(name), Font(bold=True), Alignment(horizontal="left")
    sheet.freeze_panes = "A2" if headed else None
    for index in range(max(map(len, grid))):
        texts = (len(str(row[index])) for row in grid[:50] if index < len(row) and not isinstance(row[index], float))
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(max([10, *texts]) + 2, _WIDEST_COLUMN)

    def written(value: Cell, is_label: bool) -> Any:
        if isinstance(value, datetime):
            cell = WriteOnlyCell(sheet, value.astimezone().replace(tzinfo=None, microsecond=0))
        elif isinstance(value, str):
            cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", storable(value)))
            # The second keeps it text when someone edits the cell.
            cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(value))
        elif headed:
            return _number(value)
        else:
            cell = WriteOnlyCell(sheet, _number(value))  # pyright: ignore[reportArgumentType]
        if is_label:
            cell.font = bold
        elif not headed:
            cell.alignment = left
        return cell

    for number, row in enumerate(grid):
        sheet.append([written(value, (number if headed else index) == 0) for index, value in enumerate(row)])
