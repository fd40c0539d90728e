"""Which curves a table holds: its pairs of x and y columns, and the stacked or labelled series that share a pair."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..cells.numbers import rough_values
from ..cells.rows import Row
from ..details import Choices, FileTechnique
from ..errors import DataFileError, NoCurveError, listed, quoted
from .headings import Quantity, fold, parse_heading
from .points import is_summary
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

# A curve has at least so many points; fewer that are out of order are a slip.
_FEWEST_POINTS = 4
# Curves start together, within this share of the whole range, and go on for twice as far at least.
_SAME_START = 0.1
_MOST_LABELS = 8


class Series(NamedTuple):
    name: str
    rows: Sequence[Row]
    warnings: tuple[str, ...] = ()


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


def split_series(table: Table, axis: Column) -> list[Series]:
    """The curves that share this x column: one below the other, or told apart by a column of labels."""
    groups = _groups(table, axis) or [Series("", table.rows)]
    return [part for group in groups for part in _stacked(group, axis, table.above)]


def named(table: Table, wanted: str) -> Column:
    """The one column that has this heading, this number from 1, or this text in its heading."""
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


def _xs(rows: Sequence[Row], axis: Column) -> list[float]:
    return rough_values([row.cells[axis.index] for row in rows if row.numbers >> axis.index & 1])


def _groups(table: Table, axis: Column) -> list[Series]:
    """A long table. A label that is written only in a curve's first row holds until the next."""
    numeric = {column.index for column in table.columns}
    width = max((row.width for row in table.rows), default=0)
    labels = [i for i in range(width) if parse_heading(table.headings.cell(i)).quantity == "label"]
    texts = [i for i in range(width) if i not in numeric and i not in labels]
    keys: list[int] = []
    groups: list[Series] = []
    for index in [i for i in labels + texts if i != axis.index][:_MOST_LABELS]:
        finer = _grouped(table.rows, [*keys, index])
        if len(finer) > max(len(groups), 1) and _are_curves(finer, axis, index in labels):
            keys, groups = [*keys, index], finer
    return groups


def _grouped(rows: Sequence[Row], keys: Sequence[int]) -> list[Series]:
    """Capitals, accents and a full stop make no new label."""
    groups, labels = dict[str, tuple[str, list[Row]]](), ("",) * len(keys)
    own = leading = list[Row]()
    for row in rows:
        written = tuple(row.cell(index) or before for index, before in zip(keys, labels, strict=True))
        if written != labels and row.numbers and not any(map(is_summary, written)):
            labels, key = written, "\t".join(fold(label).rstrip(".") for label in written)
            own = groups.setdefault(key, (" ".join(written).strip(), []))[1]
        own.append(row)
    found = [Series(name, own) for name, own in groups.values()]
    if found and not any(row.has_two_numbers for row in leading):
        return [found[0]._replace(rows=[*leading, *found[0].rows]), *found[1:]]
    return [Series("", leading), *found]


def _are_curves(groups: Sequence[Series], axis: Column, headed_as_labels: bool) -> bool:
    """Curves cover the same ground. Stages such as "before" and "after", and remarks, mark the parts of one."""
    if 2 * sum(len(group.rows) >= _FEWEST_POINTS for group in groups) <= len(groups):
        return False
    volumes = [_xs(group.rows, axis) for group in groups]
    spans = sorted((min(xs), max(xs)) for xs in volumes if len(xs) >= _FEWEST_POINTS)
    if len(spans) < 2 or headed_as_labels:
        return any(b[0] < (a[0] + a[1]) / 2 for a, b in pairwise(spans))
    start, end = spans[0][0], max(high for _, high in spans)
    return all(low - start <= _SAME_START * (end - start) < (high - low) / 2 for low, high in spans)


def _stacked(series: Series, axis: Column, above: Row) -> list[Series]:
    rows = series.rows
    places = [i for i, row in enumerate(rows) if row.numbers >> axis.index & 1]
    restarts = _restarts(_xs(rows, axis))
    if not restarts:
        return [series]
    parts, start, title, warnings = [], 0, above, ()
    for k in [*restarts, None]:
        between = [] if k is None else rows[places[k - 1] + 1 : places[k]]
        end = len(rows) if k is None else places[k]
        titles = [row for row in between if not row.numbers]
        name = " ".join(filter(None, (series.name, title.text if title.filled.bit_count() == 1 else "")))
        parts.append(Series(name, rows[start:end], warnings))
        if k is not None:
            start, title = end, titles[-1] if titles else Row(0, ())
            # A title, repeated headings or a blank line show that a new curve is meant.
            unmarked = rows[end].line == rows[places[k - 1]].line + 1
            warnings = (_restart_warning(axis, rows[end]),) if unmarked else ()
    return parts


def _restart_warning(axis: Column, row: Row) -> str:
    return (
        f"{axis.label} starts again in line {row.line}, so a new curve was taken to begin there. "
        "If the burette was refilled, give the total volume."
    )


def _restarts(xs: Sequence[float]) -> list[int]:
    """Where an orderly run goes back by more than half its length, and another begins."""
    if sum(b < a for a, b in pairwise(xs)) > sum(b > a for a, b in pairwise(xs)):
        xs = [-x for x in xs]  # A scan may run towards negative potentials.
    falls = [i for i in range(1, len(xs)) if xs[i] < xs[i - 1]]
    if len(falls) * _FEWEST_POINTS > len(xs):
        return []
    restarts, start = [], 0
    for i in falls:
        before, after = xs[max(start, i - _FEWEST_POINTS) : i], xs[i : i + _FEWEST_POINTS]
        both_rise = all(len(part) == _FEWEST_POINTS and list(part) == sorted(part) for part in (before, after))
        if both_rise and after[1] < before[-2] and after[0] < (xs[start] + before[-1]) / 2:
            restarts.append(start := i)
    return restarts
