"""What the readers of exports have in common."""

import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..cells.numbers import optional_value, rough_value
from ..cells.rows import Row, Sheet
from ..tables.headings import fold
from ..tables.table import Block, Table, table_under

_TOP_ROWS = 12
# Outside this range a temperature is that of a sensor that is not plugged in.
_LIQUID_C = (-5.0, 105.0)


def find_row(sheet: Sheet, *starts: str) -> int | None:
    """The first row near the top whose cells begin with these patterns, in lower case.

    Exports are known by their cells, so that they survive being opened, given a title and saved in another way.
    """
    for i, row in enumerate(sheet.rows[:_TOP_ROWS]):
        if all(re.fullmatch(pattern, fold(row.cell(k))) for k, pattern in enumerate(starts)):
            return i
    return None


def table_of(headings: Sequence[str], rows: Sequence[Row]) -> Table:
    return table_under(Row(0, tuple(headings)), rows)


def headed_tables(rows: Sequence[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each run of rows with numbers, after the other rows that lead up to it."""
    above, body = list[Row](), list[Row]()
    for row in rows:
        if body and not row.numbers:
            yield above, body
            above, body = [], []
        (body if row.has_two_numbers or row.has_number(0) or body else above).append(row)
    if body:
        yield above, body


def temperature_c(table: Table) -> float | None:
    """The median of the first column in °C."""
    index = next((column.index for column in table.columns if column.heading.unit == "°C"), None)
    found = [] if index is None else [rough_value(row.cell(index)) for row in table.rows if row.has_number(index)]
    median = round(statistics.median(found), 2) if found else None
    return median if median is not None and _LIQUID_C[0] < median < _LIQUID_C[1] else None


def amount(text: str) -> tuple[float | None, str]:
    """The number and unit of "50.06 g" or "-1.3e-6A"."""
    match = re.fullmatch(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?(.*)", text)
    return (optional_value(match[1]), match[2]) if match else (None, "")


def as_steps(blocks: Sequence[Block]) -> list[Block]:
    """The steps of one sample's titration, each of which counts its volume from zero."""
    steps, earlier_ml = [], 0.0
    for block in blocks:
        note = f"Volumes count from the start of this step. Earlier steps added {earlier_ml:.5g} mL to the sample."
        details = replace(block.details, earlier_volume_ml=round(earlier_ml, 6))
        steps.append(replace(block, details=details, warnings=(*block.warnings, note)) if earlier_ml else block)
        if block.x and block.table.rows:
            earlier_ml += optional_value(block.table.rows[-1].cell(block.x.index)) or 0.0
    return steps
