"""Curves that share their columns: one below the other, or told apart by a column of labels."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..cells.numbers import rough_values
from ..cells.rows import Row
from .headings import fold, parse_heading
from .points import is_summary
from .table import Column, Table

# A curve has at least so many points; fewer that are out of order are a slip.
_FEWEST_POINTS = 4
# Curves start together, within this share of the whole range, and go on for twice as far at least.
_SAME_START = 0.1
_MOST_LABELS = 8


class Series(NamedTuple):
    name: str
    rows: Sequence[Row]
    warnings: tuple[str, ...] = ()


def split_series(table: Table, axis: Column) -> list[Series]:
    groups = _groups(table, axis) or [Series("", table.rows)]
    return [part for group in groups for part in _stacked(group, axis, table.above)]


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
