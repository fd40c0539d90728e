"""The plots of scans, standard additions and stability constants."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ....acquire.curves.point import ScanPoint
from ..state import RunState
from . import curves
from .drawing import DOT, Drawing, Ink, Key, Line, Mark, band_of, line_of, marks_of, padded_range

if TYPE_CHECKING:
    from ....analysis import figures

_POTENTIAL = "Potential / V"
# Neighbouring species must differ. Each is also named at its top, for those who see no colour.
_LINE_INKS: tuple[Ink, ...] = ("line", "model", "end-point", "flagged")
# More earlier scans than this would fill a small plot.
_EARLIER_SCANS = 4
_LOOKS: dict[str, tuple[str, Ink]] = {"points": (DOT, "point"), "flagged": ("×", "flagged")}


def scan(state: RunState) -> Drawing:
    """The selected scan, else the one under way, else the last with its fit. Some earlier ones lie behind it."""
    points, live = [point for point in state.points if isinstance(point, ScanPoint)], state.scans
    found = state.findings
    if state.selected is not None and (state.selected < len(points) - 1 or live.latest):
        chosen = points[state.selected]
        figure = _samples(chosen.index, chosen.scan.potentials_v, chosen.scan.currents_a)
    elif live.latest:
        figure = _samples(live.latest.index, live.potentials_v, live.currents_a)
        figure = replace(figure, x_range=padded_range([live.latest.start_v, live.latest.end_v], 0.015))
    elif found and found.scan and points:
        figure = converted(found.scan)
    elif points:
        figure = _samples(points[-1].index, points[-1].scan.potentials_v, points[-1].scan.currents_a)
    else:
        return Drawing(title="Current / µA", placeholder="Waiting for the first scan")
    behind = points if live.latest or state.selected is not None else points[:-1]
    lines = [
        Line(point.scan.potentials_v, [current * 1e6 for current in point.scan.currents_a], "extension")
        for point in _spread_over(behind)
    ]
    ys = [*(mark.y for mark in figure.marks), *(y for line in (*lines, *figure.lines) for y in line.ys)]
    legend: list[Key] = [*curves.selection(state), *figure.legend]
    if lines:
        legend.append(("⠤", "extension", "other scans"))
    return replace(
        figure,
        x_label=_POTENTIAL if state.selected is None else "",
        y_range=padded_range(ys, 0.08),
        lines=[*lines, *figure.lines],
        legend=legend,
    )


def titled(*titles: str) -> Callable[[RunState], Drawing]:
    """A view of the first of the findings' figures that has one of these titles."""

    def view(state: RunState) -> Drawing:
        for figure in state.findings.figures if state.findings else ():
            if figure.title in titles:
                return converted(figure)
        return Drawing(title=titles[0], placeholder="Too few points so far")

    return view


def narrowing(state: RunState) -> Drawing:
    history = {count: rows for count, rows in sorted(state.scans.history.items()) if rows}
    series = [
        [_log_half_width(rows[number]) if number < len(rows) else math.nan for rows in history.values()]
        for number in range(max(map(len, history.values()), default=0))
    ]
    what = "of log beta" if state.run.goal == "constants" else "/ µmol/L"
    return curves.narrowing_figure(state, f"Half-width {what} at each point", list(history), series)


def converted(figure: figures.Figure) -> Drawing:
    """The analysis' figure in the screen's terms."""
    curved = [series for series in figure.series if series.style in ("line", "dashed") and series.x]
    solid = [series for series in curved if series.style == "line"]
    inks: list[Ink] = [_LINE_INKS[solid.index(s) % len(_LINE_INKS)] if s in solid else "axis" for s in curved]
    lines = [Line(band.x, edge, "extension") for band in figure.bands for edge in (band.lower, band.upper)]
    lines += [line_of(series, ink) for series, ink in zip(curved, inks, strict=True)]
    marks = [
        mark for series in figure.series if series not in curved for mark in marks_of(series, *_LOOKS[series.style])
    ]
    if len(solid) > 2:
        tops = [max(zip(series.y, series.x, strict=True)) for series in solid]
        marks += [Mark(x, y, str(number), "point") for number, (y, x) in enumerate(tops)]
    xs, ys = ([value for series in figure.series for value in getattr(series, axis)] for axis in "xy")
    if not xs:
        return Drawing(title=figure.title, placeholder="Too few points so far")
    return Drawing(
        title=f"{figure.title}: {figure.y_label}",
        x_label=figure.x_label,
        x_range=padded_range(xs, 0.015),
        y_range=padded_range(ys),
        lines=lines,
        marks=marks,
        bands=[band_of(mark) for mark in figure.marks],
        legend=[] if len(solid) > 2 else [("⠤", ink, s.label.lower()) for s, ink in zip(curved, inks, strict=True)],
    )


def _spread_over(points: Sequence[ScanPoint]) -> list[ScanPoint]:
    """A few, with the first and the last among them."""
    chosen = {round(number * (len(points) - 1) / (_EARLIER_SCANS - 1)) for number in range(_EARLIER_SCANS)}
    return [point for index, point in enumerate(points) if index in chosen]


def _samples(index: int, potentials_v: Sequence[float], currents_a: Sequence[float]) -> Drawing:
    marks = [Mark(x, current * 1e6, DOT, "point") for x, current in zip(potentials_v, currents_a, strict=True)]
    return Drawing(title=f"Scan {index + 1}: Current / µA", x_range=padded_range(potentials_v, 0.015), marks=marks)


def _log_half_width(row: figures.Row) -> float:
    value = row.value
    if isinstance(value, str | int | float) or not value.upper > value.lower:
        return math.nan
    return math.log10((value.upper - value.lower) / 2)
