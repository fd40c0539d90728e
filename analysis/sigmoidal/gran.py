"""Gran's plots: the curve on one side of an end point, turned into a straight line that meets zero there.

Where the two sides of a jump disagree, the difference measures the carbonate in the base.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..agreement import difference
from ..options import Options
from ..results import Branch, GranPlot, Quantity, Volume
from ..segmented.crossing import AXIS, Crossing, fieller
from ..stats.arrays import Floats
from ..stats.lines import Line, fit_line
from .equivalence import CALIBRATED, UNCALIBRATED, Located
from .points import RisingPoints

LN10 = math.log(10)
FEWEST_POINTS = 4  # Tuned.
# A range is straight if it scatters by no more than this many times the noise, which is taken as at least this
# many decades. A point that has just moved has less weight, by this share of its change.
STRAIGHT, SMALLEST_NOISE, UNSETTLED = 1.6, 0.0015, 0.02  # Tuned.
# Ranges begin and end at these shares of the points on their side, counted from the end point.
INNER_SHARES, OUTER_SHARES = (0.0, 0.1, 0.25, 0.45), (1.0, 0.8, 0.6, 0.4, 0.25, 0.12)  # Tuned.
# The standard uncertainty of the function's tilt along a branch, which changing activity coefficients cause; a
# small initial volume, in end point volumes, for when it is unknown; and the share of a step that a lag may add.
TILT_SD, SMALL_CELL, LAG_STEPS = 0.04, 7.0, 0.05  # Tuned.

# The species from across the jump falls below 0.2 % of the distance to the end point this many widths from it.
CLEAR_WIDTHS = 22.0  # Theory.
# A broad jump leaves no such points; then this share of the side is given up.
CLEAR_SHARE = 0.3  # Tuned.
# A curve without a jump is extrapolated only if it spans this many decades, most of its points are on the line,
# and the end point is no further off than this share of their range.
LONE_DECADES, LONE_STRAIGHT, LONE_REACH = 0.5, 0.6, 0.5  # Tuned.
# It needs this many points. The end point may lie among them by these shares of that reach, before and after a jump.
LONE_POINTS, OVERLAP_BEFORE, OVERLAP_AFTER = 6, 0.1, 0.2  # Tuned.
# An end point before the first volume is at least this share of it.
LONE_EARLIEST = 0.6  # Tuned.
# A range was chosen for its small scatter, so its variance counts as at least this share of the noise's.
LEAST_VARIANCE = 0.5  # Tuned.
# Sides disagree beyond this multiple of their difference's limits, which hardly any sound curve reaches.
DISAGREEMENT = 1.5  # Tuned.
# A plot belongs to a jump if it meets zero within this share of a branch from it.
POINTS_THERE = 0.05  # Tuned.
# Sides that differ by less than this share of the volume are not worth a word.
NEGLIGIBLE = 0.002  # Tuned.
_BUFFERED = {"strong-acid": False, "strong-base": False, "precipitation": False, "weak-acid": True, "weak-base": True}


@dataclass(frozen=True, kw_only=True, eq=False)
class Side:
    name: Literal["before", "after"]
    members: slice
    """The points of the curve that are clear of the jump."""
    electrons: int
    buffer_ml: float | None
    """Where the buffer on this side begins or ends, if there may be one."""
    buffered: bool | None = None
    """Whether there is one; when None, the function that is straight for longer is taken."""


@dataclass(frozen=True, eq=False)
class _Trial:
    line: Line
    chosen: slice
    values: Floats
    weights: Floats
    buffered: bool

    @property
    def straight(self) -> bool:
        return self.line.variance < STRAIGHT**2


def gran_plot(curve: RisingPoints, side: Side, options: Options) -> GranPlot | None:
    """Gran's plot of one side; None if no range is straight. The limits leave out the burette's errors."""
    outwards = slice(None, None, -1 if side.name == "before" else 1)
    x, z = curve.x[side.members][outwards], curve.z[side.members][outwards]
    if len(x) < FEWEST_POINTS or side.electrons * np.ptp(z) > 30:
        return None
    exponents = side.electrons * LN10 * (z - z[-1]) * (-1 if side.name == "before" else 1)
    changes = np.diff(curve.z, prepend=curve.z[0])[side.members][outwards]
    sds = side.electrons * LN10 * np.hypot(max(curve.noise, SMALLEST_NOISE), UNSETTLED * changes)

    factors = {False: np.ones(len(x)) if options.initial_volume_ml is None else options.initial_volume_ml + x}
    if side.buffer_ml is not None:
        factors[True] = np.abs(x - side.buffer_ml)
    trials = [
        trial
        for buffered, factor in factors.items()
        if side.buffered in (None, buffered) or len(factors) == 1
        if (trial := _linear_range(x, factor * np.exp(exponents), sds, buffered, options.dose_error_ml))
    ]
    if not trials:
        return None
    best = max(trials, key=lambda trial: (trial.line.points, -trial.line.variance))
    if (best.line.slope < 0) != (side.name == "before"):
        return None
    slope_sd = (CALIBRATED if curve.is_ph or options.slope_mv else UNCALIBRATED).sd
    estimate = _intercept(x[best.chosen], slope_sd * exponents[best.chosen], best, options)
    if not math.isfinite(estimate.half_width_ml):
        return None
    top, ends = float(best.values[best.chosen].max()), sorted(x[best.chosen][[0, -1]].tolist())
    residuals = (best.values - best.line.intercept - best.line.slope * x)[best.chosen] / top
    line = Branch(
        start_ml=ends[0],
        end_ml=ends[1],
        points=best.line.points,
        intercept=best.line.intercept / top,
        slope=best.line.slope / top,
        residual_sd=math.sqrt(residuals @ residuals / best.line.dof),
    )
    return GranPlot(
        end_point=0,
        side=side.name,
        function=_function(curve, side, best.buffered, options),
        volumes_ml=x[outwards],
        values=best.values[outwards] / top,
        line=line,
        estimate=estimate,
    )


def _linear_range(x: Floats, values: Floats, sds: Floats, buffered: bool, dose_error_ml: float) -> _Trial | None:
    """The straight range with the most points. `x` runs outwards from the end point."""
    usable = int((values > 0).cumprod().sum())
    if usable < FEWEST_POINTS:
        return None
    chord = (values[usable // 2] - values[0]) / (x[usable // 2] - x[0])
    weights = 1 / ((sds * values) ** 2 + 2 * (chord * dose_error_ml) ** 2 + 1e-200)
    ranges = {(round(inner * usable), round(outer * usable)) for inner in INNER_SHARES for outer in OUTER_SHARES}
    ranges |= {(1, usable), (0, FEWEST_POINTS)}
    for first, stop in sorted(ranges, key=lambda ends: (ends[0] - ends[1], ends[0])):
        if stop - first >= FEWEST_POINTS:
            chosen = slice(first, stop)
            trial = _Trial(fit_line(x[chosen], values[chosen], weights[chosen]), chosen, values, weights, buffered)
            if trial.straight and trial.line.slope:
                return trial
    return None


def _intercept(x: Floats, by_slope: Floats, trial: _Trial, options: Options) -> Volume:
    """Fieller's limits, widened by how far the intercept moves with what a straight plot does not reveal."""
    line = replace(trial.line, rss=max(trial.line.rss, LEAST_VARIANCE * trial.line.dof))
    crossing = Crossing(line, AXIS)
    volume = crossing.x
    lower, upper = fieller(crossing, options.confidence)
    scale = max(abs(volume), float(np.ptp(x)))
    tilt = TILT_SD if trial.buffered or options.initial_volume_ml else math.hypot(TILT_SD, 1 / SMALL_CELL)
    values, weights = trial.values[trial.chosen], trial.weights[trial.chosen]
    variance = (LAG_STEPS * float(x[1] - x[0])) ** 2
    for change in (by_slope, tilt * (x - x[0]) / scale):
        moved = fit_line(x, values * np.exp(change), weights)
        variance += (Crossing(moved, AXIS).x - volume) ** 2 if moved.slope else math.inf
    own = Volume.with_limits(volume, lower, upper, crossing.standard_error, options.confidence)
    return own.widened(variance, options.confidence).with_equivalent_dof(options.confidence)


def _function(curve: RisingPoints, side: Side, buffered: bool, options: Options) -> str:
    sign = "−" if (curve.per_decade > 0) == (side.name == "before") else ""
    if curve.is_ph:
        power = f"10^({sign}{side.electrons if side.electrons > 1 else ''}pH)"
    else:
        power = f"10^({sign}E/{abs(curve.per_decade) / side.electrons:.1f} mV)"
    if not buffered:
        return power if options.initial_volume_ml is None else f"(V0 + V)·{power}"
    if side.name == "after":
        return f"({side.buffer_ml:.4g} − V)·{power}"
    return f"(V − {side.buffer_ml:.4g})·{power}" if side.buffer_ml else f"V·{power}"


def plots_around(curve: RisingPoints, located: Located, options: Options) -> list[GranPlot]:
    jump, balance, volume = located.jump, located.balance, located.volume
    if balance and located.nernstian:
        (n1, n2), clear = (max(round(n), 1) for n in balance.electrons), CLEAR_WIDTHS * balance.width_ml
    else:
        n1, n2, clear = 1, 1, 0.0
    start = int(curve.x.searchsorted(volume - min(clear, CLEAR_SHARE * (volume - curve.x[jump.first]))))
    end = int(curve.x.searchsorted(volume + min(clear, CLEAR_SHARE * (curve.x[jump.last] - volume)), "right"))
    buffered = _BUFFERED.get(options.reaction or "") if jump.first == 0 else None
    before = slice(jump.first, min(start, jump.steepest + 1))
    sides = [Side(name="before", members=before, electrons=n1, buffer_ml=located.start_ml, buffered=buffered)]
    if not located.corner:
        after = slice(max(end, jump.steepest + 1), jump.last + 1)
        sides.append(Side(name="after", members=after, electrons=n2, buffer_ml=located.next_ml))
    plots = [gran_plot(curve, side, options) for side in sides]
    # A short stretch of any curve is straight; it belongs to this jump only if it points there.
    reach = POINTS_THERE * (volume - located.start_ml)
    return [plot for plot in plots if plot and abs(plot.estimate.volume_ml - volume) < reach]


def lone_plot(curve: RisingPoints, options: Options) -> GranPlot | None:
    """Gran's plot of a curve without a jump: one that begins after its end point, or stops short of it."""
    x, z = curve.x, curve.z
    if len(x) < LONE_POINTS or z[-1] - z[0] < LONE_DECADES:
        return None
    half_way = np.interp((x[0] + x[-1]) / 2, x, z)
    name = "after" if half_way > (z[0] + z[-1]) / 2 else "before"
    buffer_ml = None if name == "after" else min(float(x[0]), 0.0)
    plot = gran_plot(curve, Side(name=name, members=slice(None), electrons=1, buffer_ml=buffer_ml), options)
    if plot is None or plot.line.points < LONE_STRAIGHT * len(x):
        return None
    volume, reach = plot.estimate.volume_ml, LONE_REACH * (x[-1] - x[0])
    if name == "before":
        return plot if x[-1] - OVERLAP_BEFORE * reach < volume < x[-1] + reach else None
    # The steep start of a weak acid is such a line too, but through the origin.
    return (
        plot if x[0] > 0 and max(LONE_EARLIEST * x[0], x[0] - reach) < volume < x[0] + OVERLAP_AFTER * reach else None
    )


def disagreement(plots: list[GranPlot]) -> float | None:
    """The volume from the side after less that from the side before, if that is more than chance."""
    if len(plots) < 2:
        return None
    gap = difference(plots[0].estimate, plots[1].estimate)
    clear = abs(gap.volume_ml) > max(DISAGREEMENT * gap.half_width_ml, NEGLIGIBLE * abs(plots[0].estimate.volume_ml))
    return gap.volume_ml if clear else None


def base_is_titrant(curve: RisingPoints, options: Options) -> bool:
    if options.reaction is not None:
        return options.reaction in ("strong-acid", "weak-acid")
    return curve.is_ph and curve.per_decade > 0


def carbonate(plots: list[GranPlot]) -> Quantity:
    """The carbonate in the base, from the gap between the two sides.

    Acid neutralises hydroxide and carbonate alike, but only the hydroxide makes the line on the alkaline side.
    """
    gap = difference(plots[0].estimate, plots[1].estimate)
    percent = 100 / plots[1].estimate.volume_ml
    return Quantity(
        name="carbonate_percent",
        label="Carbonate in the base",
        unit="% of its equivalents",
        value=percent * gap.volume_ml,
        lower=percent * gap.lower_ml,
        upper=percent * gap.upper_ml,
        standard_error=percent * gap.standard_error_ml,
        dof=gap.dof,
    )
