"""The plots of a titration: the views' figures, with what only a screen has, such as points that can be chosen."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....analysis.results import Analysis, Role
from ....analysis.stats.arrays import Interval
from ....lab.views import figures, wording
from ....lab.views.wording import labelled
from ..state import RunState
from .drawing import DOT, SYMBOLS, Band, Drawing, Ink, Key, Line, Mark, line_of, marks_of, padded_range

_LINE_KEYS: tuple[Key, ...] = (("⠤", "line", "branch"), ("⠤", "model", "model"))
_INKS: dict[str, Ink] = {"": "line", "straight branches": "extension", "model": "model"}
_SIDE_INKS: dict[str, Ink] = {"before": "line", "after": "model"}


def curve(state: RunState) -> Drawing:
    run, analysis = state.run, current_analysis(state)
    title = labelled(run.signal_name, run.signal_unit)
    if not state.points:
        return Drawing(title=title, placeholder="Waiting for the first point")
    xs = [point.volume_ml for point in state.points]
    ys = [point.signal for point in state.points]
    lines: list[Line] = []
    if analysis:
        xs, ys = analysis.volumes_ml.tolist(), analysis.signals.tolist()
        lines = [line_of(series, _INKS[series.label]) for series in figures.fitted_lines(analysis)]
        for branch in analysis.branches:  # The stretches whose ends can be dragged.
            ends = (branch.start_ml, branch.end_ml)
            lines.append(Line(ends, [branch.intercept + branch.slope * x for x in ends], "line"))
        if state.options.initial_volume_ml is not None and not state.jumps:
            title += ", dilution corrected"
    # An excluded spike must not flatten the rest of the curve.
    in_scale = [y for index, y in enumerate(ys) if state.role(index) != "excluded"] or ys
    marks = _marks(state, xs, ys)
    keys = [key for key in _LINE_KEYS if not state.jumps and any(line.ink == key[1] for line in lines)]
    if run.target is not None:
        lines.insert(0, Line(volume_range(state), (run.target, run.target), "flagged"))
        keys.append(("⠤", "flagged", f"preset {wording.signal_text(run.target, run.signal_unit)}"))
        in_scale = [*in_scale, run.target]
    return Drawing(
        title=title,
        x_label=labelled(run.x_name, run.x_unit) if state.selected is None else "",
        x_range=volume_range(state),
        y_range=padded_range(in_scale),
        lines=lines,
        marks=marks,
        bands=end_point_bands(state),
        legend=[*selection(state), *_legend(marks), *keys],
    )


def residuals(state: RunState) -> Drawing:
    title, analysis = labelled("Residuals", state.run.signal_unit), current_analysis(state)
    if analysis is None or not np.isfinite(analysis.residuals).any():
        return Drawing(title=title, placeholder="Nothing is fitted yet")
    ys = analysis.residuals.tolist()
    # Flagged points would hide the pattern in the others. They show as arrows at the edge.
    in_scale = [abs(y) for y, role in zip(ys, analysis.roles, strict=True) if SYMBOLS[role][1] != "flagged"]
    reach = padded_range([0.0, *in_scale])[1]
    return Drawing(
        title=title,
        x_range=volume_range(state),
        y_range=(-reach, reach),
        lines=[Line(volume_range(state), (0.0, 0.0), "axis")],
        marks=_marks(state, analysis.volumes_ml.tolist(), ys),
        bands=[Band(band.x, band.limits, "") for band in end_point_bands(state)],
    )


def derivative(state: RunState) -> Drawing:
    run, analysis = state.run, current_analysis(state)
    title = labelled("Derivative", f"({run.signal_unit or 'signal'}/{run.x_unit or 'x'})")
    figure = analysis and figures.derivative(analysis, run)
    if not (figure and any(series.x for series in figure.series)):
        return Drawing(title=title, placeholder="Too few points yet")
    points, line = figure.series
    return Drawing(
        title=title,
        x_label=figure.x_label,
        x_range=volume_range(state),
        y_range=padded_range([0.0, *points.y]),
        lines=[line_of(line, "line")],
        marks=marks_of(points, DOT, "point"),
        bands=end_point_bands(state),
    )


def gran(state: RunState) -> Drawing:
    title, analysis = "Gran plot, scaled", current_analysis(state)
    if not (analysis and analysis.gran):
        return Drawing(title=title, placeholder="No straight range" + ("" if state.ended else " yet"))
    series = figures.gran(analysis, state.run).series
    keys: list[Key] = [("⠤", _SIDE_INKS[plot.side], plot.function) for plot in analysis.gran]
    return Drawing(
        title=title,
        x_label=state.run.x_unit,
        x_range=volume_range(state),
        y_range=(-0.03, figures.GRAN_TOP),
        lines=[line_of(line, _SIDE_INKS[plot.side]) for line, plot in zip(series[1::3], analysis.gran, strict=True)],
        marks=[
            *(mark for beside in series[2::3] for mark in marks_of(beside, "○", "left-out")),
            *(mark for on_line in series[::3] for mark in marks_of(on_line, DOT, "point")),
        ],
        bands=end_point_bands(state),
        legend=[*dict.fromkeys(keys), ("○", "left-out", "not on the line")],
    )


def derivative_beneath(state: RunState) -> Drawing:
    return _in_brief(derivative(state))


def gran_in_brief(state: RunState) -> Drawing:
    return _in_brief(gran(state))


def _in_brief(figure: Drawing) -> Drawing:
    return replace(figure, x_label="", legend=(), bands=[replace(band, label="") for band in figure.bands])


def narrowing(state: RunState) -> Drawing:
    """Each end point's half-width after each increment. The axis is logarithmic: it shrinks many times over."""
    title = labelled("Half-width", state.run.x_unit) + " at each point"
    counts = sorted(count for count, found in state.meter.history.items() if found)
    series = [
        [_log_half_width(state, count, number) for count in counts]
        for number in range(max(map(len, state.meter.history.values()), default=0))
    ]
    return narrowing_figure(state, title, counts, series)


def narrowing_figure(state: RunState, title: str, counts: Sequence[int], series: Sequence[Sequence[float]]) -> Drawing:
    """Each series has the logarithm of a half-width at each count of points."""
    shown = [y for ys in series for y in ys if math.isfinite(y)]
    if not shown:
        return Drawing(title=title, placeholder="No bounded limits yet")
    x_range = (counts[0] - 1.0, max(len(state.points), counts[0] + 10) + 1.0)
    lines = [Line(counts, ys, "end-point") for ys in series]
    marks = [Mark(counts[-1], ys[-1], str(number), "point") for number, ys in enumerate(series, 1)]
    legend: list[Key] = []
    if state.forecast and state.forecast.target_ml > 0:
        shown.append(target := math.log10(state.forecast.target_ml))
        lines.insert(0, Line(x_range, (target, target), "flagged"))
        legend.append(("⠤", "flagged", f"target ± {state.forecast.target_ml:.3g}"))
    low, high = min(shown) - 0.2, max(shown) + 0.2
    factors = (1, 2, 5) if high - low < 2 else (1,)
    ticks = [factor * 10.0**power for power in range(math.floor(low), math.ceil(high)) for factor in factors]
    return Drawing(
        title=title,
        x_range=x_range,
        y_range=(low, high),
        y_ticks=[(math.log10(tick), f"±{tick:g}") for tick in ticks],
        lines=lines,
        marks=marks,
        legend=legend,
    )


def _log_half_width(state: RunState, count: int, number: int) -> float:
    if number >= len(state.meter.history[count]):
        return math.nan
    _, (lower, upper) = wording.of_kind(state.meter.history[count][number], state.kind)
    return math.log10((upper - lower) / 2) if upper > lower else math.nan


def current_analysis(state: RunState) -> Analysis | None:
    """A fit is one point behind while it is computed. Further behind, it has failed: show the readings."""
    analysis = state.analysis
    return analysis if analysis and len(analysis.roles) >= max(len(state.points) - 1, 1) else None


def volume_range(state: RunState) -> Interval:
    volumes = [point.volume_ml for point in state.points]
    if state.ended is None and state.run.volume_limit_ml:
        # Growing by quarters of the limit, the axis holds still while points arrive.
        quarter = state.run.volume_limit_ml / 4
        volumes.append(min(math.floor(max(volumes) / quarter) + 1, 4) * quarter)
    return padded_range(volumes, 0.015)


def _marks(state: RunState, xs: Sequence[float], ys: Sequence[float]) -> list[Mark]:
    roles: list[Role] = [state.role(index) or "branch" for index in range(len(xs))]
    return [
        Mark(xs[index], ys[index], symbol, ink, index)
        for wanted, (symbol, ink) in SYMBOLS.items()
        for index, role in enumerate(roles)
        if role == wanted
    ]


def selection(state: RunState) -> list[Key]:
    if state.selected is None:
        return []
    point, role = state.meter.point(state.selected), state.role(state.selected)
    role = None if role == "branch" and not state.has_branches else role
    where = f"{wording.significant(point.volume_ml)} {state.run.x_unit}"
    return [("▸", "flagged", f"Point {point.index + 1}, {where}" + (f", {wording.ROLE_NAMES[role]}" if role else ""))]


def _legend(marks: Sequence[Mark]) -> list[Key]:
    used = {mark.symbol for mark in marks} - {DOT}
    return [(*look, wording.ROLE_NAMES[role]) for role, look in reversed(SYMBOLS.items()) if look[0] in used]


def end_point_bands(state: RunState) -> list[Band]:
    estimates = [wording.of_kind(end_point, state.kind) for end_point in state.end_points]
    return [
        Band(volume, limits, wording.rounded_value(volume, limits).value)
        for volume, limits in estimates
        if not math.isnan(volume)
    ]
