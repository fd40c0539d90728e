"""What a plot draws, in the data's own units and apart from the library that draws it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ....analysis import figures
from ....analysis.results import Role
from ....analysis.stats.arrays import Interval
from ....lab.views import wording

Ink = Literal["point", "left-out", "flagged", "line", "extension", "model", "end-point", "axis"]
"""Each has its colour in style.tcss."""
Key = tuple[str, Ink, str]
"""An entry of the legend: a symbol, its ink and its meaning."""
DOT = "⠶"
"""The one symbol that is placed more finely than a cell. Whole cells would make a straight line look noisy."""

# Every role has a shape of its own, so that none depends on colour. The rarer come later and are drawn on top.
SYMBOLS: dict[Role, tuple[str, Ink]] = {
    "branch": (DOT, "point"),
    "unused": ("·", "left-out"),
    "corner": ("○", "left-out"),
    "start": ("◇", "flagged"),
    "outlier": ("!", "flagged"),
    "excluded": ("×", "flagged"),
}


@dataclass(frozen=True)
class Line:
    """Broken wherever a value is not finite."""

    xs: Sequence[float]
    ys: Sequence[float]
    ink: Ink


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    symbol: str
    ink: Ink
    point: int | None = None
    """The point that a click on this mark selects."""


@dataclass(frozen=True)
class Band:
    """A position on the x axis with its limits, which may be infinite."""

    x: float
    limits: Interval
    label: str


@dataclass(frozen=True, kw_only=True)
class Drawing:
    title: str
    x_label: str = ""
    x_range: Interval = (0.0, 1.0)
    y_range: Interval = (0.0, 1.0)
    y_ticks: Sequence[tuple[float, str]] | None = None
    """Evenly spaced round numbers when None."""
    lines: Sequence[Line] = ()
    marks: Sequence[Mark] = ()
    """A later mark covers an earlier one. Those beyond `y_range` are shown at its edge."""
    bands: Sequence[Band] = ()
    legend: Sequence[Key] = ()
    placeholder: str = ""
    """Shown instead of the axes while there is nothing to plot."""


def padded_range(values: Sequence[float], margin: float = 0.03) -> Interval:
    """A range that holds every finite value and is never empty."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if math.isclose(low, high):
        return low - (abs(low) / 10 or 1.0), high + (abs(high) / 10 or 1.0)
    return low - margin * (high - low), high + margin * (high - low)


def round_steps(least: float) -> list[float]:
    """The first few of 1, 2 and 5 times a power of ten that are at least `least`."""
    power = math.floor(math.log10(least))
    return [step for factor in (1, 2, 5, 10, 20, 50, 100) if (step := factor * 10.0**power) >= least][:4]


def fitted_to_rows(limits: Interval, rows: int) -> tuple[Interval, float]:
    """A slightly wider range, and a step whose ticks fall on the middle of evenly spaced rows."""
    low, high = limits
    least_per_row = (high - low) / (rows - 1)
    choices = []
    for step in round_steps(least_per_row):
        rows_per_step = max(math.floor(step / least_per_row), 1)
        per_row = step / rows_per_step
        bottom = (round((low + high) / 2 / per_row - (rows - 1) / 2) - 0.5) * per_row
        fitted = (bottom, bottom + rows * per_row)
        too_few, crowded = len(ticks(fitted, step)) < 3, rows_per_step == 1
        choices.append(((too_few, crowded, per_row), fitted, step))
    return min(choices)[1:]


def ticks(limits: Interval, step: float) -> list[tuple[float, str]]:
    """The multiples of a round step, with their labels."""
    low, high = limits
    decimals = -math.floor(math.log10(step) + 1e-9)
    style = f"z.{max(decimals, 0)}f" if abs(decimals) <= 4 else "z.4g"
    return [(n * step, format(n * step, style)) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def band_of(mark: figures.Mark) -> Band:
    limits = (-math.inf if mark.lower is None else mark.lower, math.inf if mark.upper is None else mark.upper)
    return Band(mark.x, limits, wording.rounded_value(mark.x, limits).value)


def line_of(series: figures.Series, ink: Ink) -> Line:
    return Line(series.x, series.y, ink)


def marks_of(series: figures.Series, symbol: str, ink: Ink) -> list[Mark]:
    return [Mark(x, y, symbol, ink) for x, y in zip(series.x, series.y, strict=True)]
