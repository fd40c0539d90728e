"""Which pairs of a table's columns are curves."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..cells.numbers import rough_values
from ..details import Choices, FileTechnique
from ..errors import DataFileError, NoCurveError, listed, quoted
from .headings import Quantity, fold
from .table import Block, Column, Table

TECHNIQUES: dict[Quantity, FileTechnique] = {
    "conductivity": "conductometric",
    "current": "amperometric",
    "absorbance": "photometric",
    "ph": "potentiometric",
    "potential": "potentiometric",
}
# Where one volume has several kinds of signal, the first of these is taken.
_PREFERRED: tuple[tuple[Quantity, ...], ...] = (("conductivity", "current", "absorbance"), ("ph",), ("potential",))
# Enough rows to see whether a column rises or is constant.
_SAMPLE_ROWS = 2000


def curve_columns(block: Block, choices: Choices) -> list[tuple[Column, Column]]:
    """The x and y column of each curve: those that the user chose, else all that can be meant."""
    table = block.table
    x = block.x if choices.x is None else named(table, choices.x)
    y = block.y if choices.y is None else named(table, choices.y)
    if x and y and x.index == y.index:
        raise DataFileError(f"--x and --y both name {x.label}. Choose two of {_listed(table)}.")
    if x and y:
        return [(x, y)]
    taken = [column.index for column in (x, y) if column]
    free = [column for column in table.columns if column.index not in taken]
    axes = _axes(table, free, y, choices.technique) if x is None else _alike(x, free)
    if y:
        own = [axis for axis, columns in _shares(axes, [*free, y]) if y in columns] if _apart(table, axes) else axes
        return [(_only(table, own, "volume"), y)]
    if x is None and (not axes or not _apart(table, axes)):
        _only(table, axes, "volume")
    others = [column for column in free if column not in axes]
    shares = [(axis, own) for axis, own in _shares(axes, others) if x in (None, axis)]
    if x and not (shares and _signals(table, x, shares[0][1], None)):
        shares = [(x, others)]
    pairs = [(axis, signal) for axis, own in shares for signal in _signals(table, axis, own, choices.technique)]
    if not pairs:
        _only(table, [], "signal")
    return [pair for pair in pairs if TECHNIQUES.get(pair[1].heading.quantity) == choices.technique] or pairs


def named(table: Table, wanted: str) -> Column:
    for matches in (
        [column for column in table.columns if column.heading.text == wanted and not wanted.isdigit()],
        [column for column in table.columns if wanted.strip() == str(column.index + 1)],
        [column for column in table.columns if fold(wanted) in (fold(column.heading.text), fold(column.heading.name))],
        [column for column in table.columns if fold(wanted) in fold(column.heading.text) and not wanted.isdigit()],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise DataFileError(f"Several columns match {quoted(wanted)}. Give the number of one of {_listed(table)}.")
    raise NoCurveError(f"No column of numbers is called {quoted(wanted)}. Choose from {_listed(table)}.")


def columns_of(columns: Sequence[Column], *quantities: Quantity) -> list[Column]:
    return [column for column in columns if column.heading.quantity in quantities]


def _alike(axis: Column, free: Sequence[Column]) -> list[Column]:
    others = [] if axis.heading.quantity == "unknown" else columns_of(free, axis.heading.quantity)
    return sorted([axis, *others], key=lambda column: column.index)


def _axes(table: Table, free: Sequence[Column], signal: Column | None, technique: FileTechnique | None) -> list[Column]:
    varying = _varying(table, free)
    if technique != "voltammetric" and (found := columns_of(varying, "volume") or columns_of(varying, "concentration")):
        return found
    if technique == "voltammetric" or (technique is None and columns_of(table.columns, "current")):
        # In a scan, a bare "V" is volts.
        found = columns_of(varying, "potential") or [c for c in varying if c.heading.text == "V"]
        if found:
            return found
    unknown = columns_of(varying, "unknown")
    if len(unknown) == 2 and signal is None:
        # Without headings the volume comes first, unless only the second column keeps rising.
        first, second = (_keeps_rising(_numbers(table, column)) for column in unknown)
        falls = _keeps_rising(_numbers(table, unknown[0])[::-1])
        return [unknown[second and not first and not falls]]
    return [column for column in unknown if signal and _keeps_rising(_numbers(table, column))] or unknown


def _keeps_rising(numbers: Sequence[float]) -> bool:
    return all(a <= b for a, b in pairwise(numbers))


def _varying(table: Table, columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if len(set(_numbers(table, column))) > 1] or list(columns)


def _apart(table: Table, axes: Sequence[Column]) -> bool:
    """Whether these are the axes of curves side by side, and not rivals for one curve."""
    signals = columns_of(table.columns, "unknown", *TECHNIQUES)
    return all(
        a.heading.quantity != "unknown" and any(a.index < signal.index < b.index for signal in signals)
        for a, b in pairwise(axes)
    )


def _shares(axes: Sequence[Column], columns: Sequence[Column]) -> list[tuple[Column, list[Column]]]:
    """Each axis with the columns up to the next axis; or those before it, if the table begins with a signal."""
    if len(axes) <= 1:
        return [(axis, list(columns)) for axis in axes]
    places = [-1, *(axis.index for axis in axes), float("inf")]
    signals_first = any(column.index < axes[0].index for column in columns_of(columns, *TECHNIQUES))
    bounds = pairwise(places[:-1] if signals_first else places[1:])
    return [(axis, [c for c in columns if a < c.index < b]) for axis, (a, b) in zip(axes, bounds, strict=True)]


def _signals(table: Table, axis: Column, own: Sequence[Column], technique: FileTechnique | None) -> list[Column]:
    if axis.heading.quantity == "potential" or technique == "voltammetric":
        kinds: Sequence[Sequence[Quantity]] = [("current",)]
    else:
        asked: list[Sequence[Quantity]] = [(quantity,) for quantity, own in TECHNIQUES.items() if own == technique]
        kinds = [*asked, *_PREFERRED]
    for kind in kinds:
        if found := columns_of(own, *kind):
            return _varying(table, found)
    unknown = _varying(table, columns_of(own, "unknown"))
    # "Run 1" and "Run 2" are replicates. Other names may be anything that was worked out from the signal.
    stems = {re.sub(r"\d+|\b[A-Z]$", "", column.heading.text) if column.heading.text else column for column in unknown}
    return unknown if len(stems) <= 1 else [_only(table, unknown, "signal")]


def _only(table: Table, candidates: Sequence[Column], role: str) -> Column:
    remedy = f"Choose with --x and --y from {_listed(table)}."
    if not candidates:
        raise NoCurveError(f"No column looks like the {role}. {remedy}")
    if len(candidates) > 1:
        raise DataFileError(f"Several columns could be the {role}. {remedy}")
    return candidates[0]


def _numbers(table: Table, column: Column) -> list[float]:
    rows = [row for row in table.rows if row.numbers >> column.index & 1]
    return rough_values([row.cells[column.index] for row in rows[:: len(rows) // _SAMPLE_ROWS + 1]])


def _listed(table: Table) -> str:
    return listed([f"{c.index + 1} {c.label}" if c.heading.text else c.label for c in table.columns])
