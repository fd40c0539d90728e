"""From a table's rows to numbers. Nothing is left out or guessed without a warning."""

import re
import statistics
from collections.abc import Sequence
from itertools import groupby

from ..cells.numbers import column_values
from ..cells.rows import Row
from ..errors import DataFileError, listed, quoted
from .headings import fold
from .table import Column

# More points than this are a logger's, and only slow the fit. Half as many still resolve 0.1 % of the range.
DENSE_POINTS = 2000
# So many readings at each volume are a logger watching the signal settle, not replicates.
_SETTLING_READINGS = 6
_SUMMARY = re.compile(
    r"(?:totals?|sum|summe|gesamt|somme|suma|soma|mean|average|mittelwert|moyenne|media|promedio|min|max)(?:\W+[^\d]*)?"
)


def complete_rows(rows: Sequence[Row], columns: Sequence[Column], warnings: list[str]) -> list[Row]:
    """The rows with a number in each column. Text among them is refused; below them it is a footer."""
    axis, signal = columns[:2]
    mask = sum(1 << column.index for column in columns)
    end = len(rows)
    while end and _is_footer(rows[end - 1], axis, signal):
        end -= 1
    for row in rows[:end]:
        if text := row.filled & ~row.numbers & mask:
            column = next(column for column in columns if text >> column.index & 1)
            raise DataFileError(
                f"Line {row.line} has {quoted(row.cell(column.index))} under {column.label}, where a number belongs. "
                "Correct it, or empty the cell to leave the point out."
            )
    points = [row for row in rows[:end] if row.numbers & mask == mask]
    if not points:
        raise DataFileError(f"No row has numbers under both {axis.label} and {signal.label}. Check --x and --y.")
    partial = [row for row in rows[:end] if row.numbers & mask not in (0, mask)]
    if sum(not row.has_number(axis.index) for row in partial) > len(points):
        warnings.append(f"Only the {len(points):,} readings with a number beside them under {axis.label} were used.")
    elif partial:
        warnings.append(f"Left out for an empty cell: {_lines(partial)}.")
    if footers := [row for row in rows[end:] if row.numbers & mask]:
        warnings.append(f"Left out as no part of the curve: {_lines(footers)}, below it.")
    return points


def _is_footer(row: Row, axis: Column, signal: Column) -> bool:
    """Not a last reading with a slip in it, such as "4O,5.2"."""
    is_point = row.has_number(axis.index) or (row.cell(axis.index)[:1].isdigit() and row.has_number(signal.index))
    return not is_point or any(map(is_summary, row.cells[: axis.index + 1]))


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(fold(cell)))


def _lines(rows: Sequence[Row]) -> str:
    return f"line{'s' if len(rows) > 1 else ''} {listed([str(row.line) for row in rows])}"


def values(rows: Sequence[Row], column: Column, other: Column, warnings: list[str]) -> list[float]:
    """`other` may show which decimal mark the file uses."""
    cells = [row.cells[column.index] for row in rows]
    found, assumed = column_values(cells, [row.line for row in rows], [row.cells[other.index] for row in rows])
    # Three decimals after a point are too common to remark on, except in microlitres.
    if assumed and (column.heading.volume_unit == "µL" or found != [_plain(cell) for cell in cells]):
        warnings.append(f"{assumed}. If that is wrong, save the file without marks for thousands.")
    return found


def _plain(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def settled(xs: list[float], ys: list[float], warnings: list[str]) -> tuple[list[float], list[float]]:
    """The last reading at each volume, where a logger ran on between the doses."""
    counts = [len(list(same)) for _, same in groupby(xs)]
    if len(counts) < 2 or statistics.median(counts) < _SETTLING_READINGS:
        return xs, ys
    last = dict(zip(xs, ys, strict=True))
    warnings.append(f"The {len(xs):,} logged readings were thinned to the last one at each of {len(last):,} volumes.")
    return list(last), list(last.values())


def thinned(xs: list[float], ys: list[float], warnings: list[str]) -> tuple[list[float], list[float]]:
    """Means of neighbours, which keep the precision that dropping points would lose."""
    if len(xs) <= DENSE_POINTS:
        return xs, ys
    size = -(-len(xs) // (DENSE_POINTS // 2))

    def means(numbers: list[float]) -> list[float]:
        parts = (numbers[i : i + size] for i in range(0, len(numbers), size))
        return [sum(number / len(part) for number in part) for part in parts]

    fewer = means(xs)
    warnings.append(f"The {len(xs):,} points were thinned to {len(fewer):,}, each the mean of {size} neighbours.")
    return fewer, means(ys)
