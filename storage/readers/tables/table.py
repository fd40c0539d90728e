"""Tables, and how they are found in rows of cells: which rows are titles, headings and readings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ....analysis.options import Technique
from ..cells.numbers import is_number
from ..cells.rows import Row
from ..details import Details
from ..errors import MAX_CURVES, DataFileError, check_size, quoted
from .headings import Heading, parse_heading, unit_quantity

NO_NUMBERS = (
    "The file has no rows with two numbers. Give a column of volumes and one of readings, separated by "
    "commas, semicolons, tabs or spaces, with any units in the headings and not in the cells."
)
# So few rows of numbers above a row of headings are settings, not a curve.
_MAX_SETTINGS_ROWS = 2
# "#DIV/0!" and "#N/A" are a spreadsheet's errors, not comments.
_COMMENT = re.compile(r"#(?![A-ZÀ-Ý#¡¿/0]+[!?]?$)")
_NO_UNIT = ("", "-", "–", "/")
_NO_ROW = Row(0, ())


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading

    @property
    def title(self) -> str:
        return self.heading.text or f"column {self.index + 1}"

    @property
    def label(self) -> str:
        return quoted(self.heading.text) if self.heading.text else self.title


@dataclass(frozen=True)
class Table:
    columns: tuple[Column, ...]
    """Those that hold numbers."""
    rows: Sequence[Row]
    """All below the headings, footers too."""
    headings: Row = _NO_ROW
    above: Row = _NO_ROW
    """The row over the headings, which may name the table or each of its curves."""


@dataclass(frozen=True, kw_only=True)
class Block:
    """A table with what its file says about it."""

    table: Table
    name: str = ""
    x: Column | None = None
    y: Column | None = None
    """The curve's columns, where an instrument's format fixes them."""
    waves: bool = False
    """A scan that shows waves, not peaks."""
    details: Details = field(default_factory=Details)
    warnings: tuple[str, ...] = ()
    technique: Technique | None = None
    simulated: bool = False
    options: Mapping[str, Any] | None = None
    """Only our own exports state these three."""


def table_under(headings: Row, rows: Sequence[Row]) -> Table:
    """For an instrument's export, whose layout is known."""
    return Table(tuple(Column(i, parse_heading(cell)) for i, cell in enumerate(headings.cells) if cell), rows, headings)


def find_tables(rows: Sequence[Row]) -> list[Table]:
    """Other headings start another table. The same headings again do not: printed pages repeat them."""
    rows = _upright([row for row in rows if row.numbers or not _is_rule(row)])
    starts, readings, seen = [0], 0, set[tuple[str, ...]]()
    for i, row in enumerate(rows):
        if row.numbers:
            readings += row.has_two_numbers
            continue
        if readings > _MAX_SETTINGS_ROWS and row.cells not in seen and _starts_a_table(row):
            while _may_be_a_title(rows[i - 1]):
                i -= 1
            starts.append(i)
            check_size(len(starts), MAX_CURVES, "tables")
            readings, seen = 0, set()
        if readings <= _MAX_SETTINGS_ROWS:
            seen.add(row.cells)
    return [table for start, end in pairwise([*starts, len(rows)]) if (table := _table(rows[start:end]))]


def _upright(rows: list[Row]) -> list[Row]:
    """A notebook's table may run across the page, with its headings in the first column."""
    across = [row for row in rows if row.has_two_numbers]
    if len(across) < 2 or any(row.has_number(0) or row.numbers.bit_count() <= len(across) + 1 for row in across):
        return rows
    if not any(parse_heading(row.cell(0)).quantity == "volume" for row in across):
        return rows
    width = max(row.width for row in across)
    turned = (Row(across[0].line, tuple(row.cell(index) for row in across)) for index in range(width))
    return [row for row in turned if row.filled]


def _may_be_a_title(row: Row) -> bool:
    return not row.has_two_numbers and not is_number(next(filter(None, row.cells)))


def _is_rule(row: Row) -> bool:
    return not "".join(row.cells).strip("-–=_*+:| ")


def _starts_a_table(row: Row) -> bool:
    """A remark may well mention a volume, so this asks for more: a unit, or a second quantity."""
    if row.filled.bit_count() < 2:
        return False
    known = [heading for heading in map(parse_heading, row.cells) if heading.quantity != "unknown"]
    has_axis = any(heading.quantity in ("volume", "concentration", "potential", "result") for heading in known)
    return has_axis and (len(known) > 1 or bool(known[0].unit))


def _names_an_axis(row: Row) -> bool:
    return (
        row.filled.bit_count() >= 2
        and not row.numbers
        and any(parse_heading(cell).quantity in ("volume", "concentration") for cell in row.cells)
    )


def _table(rows: Sequence[Row]) -> Table | None:
    numeric = _numeric_columns(rows)
    mask = sum(1 << index for index in numeric)

    def is_reading(row: Row) -> bool:
        return row.filled & mask == row.numbers & mask and (row.numbers & mask).bit_count() >= 2

    readings = [i for i, row in enumerate(rows) if is_reading(row)]
    if not readings:
        return None
    first = readings[0]
    for before, after in pairwise(readings[: _MAX_SETTINGS_ROWS + 1]):
        seen = {row.cells for row in rows[:before]}
        if any(_names_an_axis(row) and row.cells not in seen for row in rows[before + 1 : after]):
            first = after
    start, top, headings = _headings(rows[:first], mask)
    repeated = {row.cells for row in rows[start:top]}
    body = [row for row in rows[top:] if is_reading(row) or not (row.cells in repeated or _COMMENT.match(row.cells[0]))]
    _check_widths([rows[i] for i in readings if i >= top], headings)
    columns = tuple(Column(index, parse_heading(headings.cell(index))) for index in numeric)
    return Table(columns, body, headings, rows[start - 1] if start else _NO_ROW)


def _numeric_columns(rows: Sequence[Row]) -> list[int]:
    numbers, texts = Counter[int](), Counter[int]()
    for (found, filled), count in Counter((row.numbers, row.filled) for row in rows if row.has_two_numbers).items():
        for index in range(filled.bit_length()):
            if filled >> index & 1:
                (numbers if found >> index & 1 else texts)[index] += count
    # A number or two beside a long table are a note in the margin.
    least = min(_MAX_SETTINGS_ROWS + 1, max(numbers.values(), default=0))
    return sorted(index for index, count in numbers.items() if count >= least and count > texts[index])


def _headings(above: Sequence[Row], numeric: int) -> tuple[int, int, Row]:
    """Where the headings start, where the body starts, and the headings: an empty row if there are none."""
    candidates = [
        i for i, row in enumerate(above) if (row.filled & numeric).bit_count() >= 2 and not row.numbers & numeric
    ]
    if not candidates:
        # A first reading with a slip in it must not pass for a title.
        top = len(above)
        while top and above[top - 1].numbers & numeric:
            top -= 1
        return top, top, _NO_ROW
    start = next((i for i in reversed(candidates) if _names_an_axis(above[i])), candidates[-1])
    row = above[start]
    cells = [row.cells[0].lstrip("# "), *row.cells[1:]]
    if start - 1 in candidates and _holds_units(row) and not _holds_titles(above[start - 1]):
        start, cells = start - 1, list(above[start - 1].cells)
    if start + 1 < len(above) and _holds_units(units := above[start + 1]):
        cells += [""] * (len(units.cells) - len(cells))
        cells = [
            f"{name} ({unit})".strip() if (unit := units.cell(index).strip("()[]")) not in _NO_UNIT else name
            for index, name in enumerate(cells)
        ]
        return start, start + 2, Row(row.line, tuple(cells))
    return start, start + 1, Row(row.line, tuple(cells))


def _holds_titles(row: Row) -> bool:
    """Such as "Run 1,,Run 2," over curves side by side."""
    return not row.filled & row.filled >> 1


def _holds_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell.strip("()[]") not in _NO_UNIT]
    return not row.numbers and 2 * sum(bool(unit_quantity(cell)) for cell in cells) >= len(cells) > 0


def _check_widths(readings: Sequence[Row], headings: Row) -> None:
    """An unquoted decimal comma in a comma-separated file splits its number in two."""
    width = headings.width or Counter(row.width for row in readings).most_common(1)[0][0]
    for row in readings:
        if row.has_number(width) and (
            row.cell(width).isdigit() or (row.cell(width - 1).isdigit() and not headings.cells)
        ):
            raise DataFileError(
                f"Line {row.line} has more numbers than the table's {width} columns: {quoted(','.join(row.cells))}. "
                "If its commas are decimal marks, separate the columns with semicolons; else give each a heading."
            )
