"""Where two lines cross, and four kinds of limits for it. Equation numbers are those of Martin et al."""

import math

from ..results import EndPoint, Volume
from ..stats.arrays import Interval
from ..stats.lines import Line
from ..stats.quantiles import student_t, variance_ratio_p

UNBOUNDED: Interval = (-math.inf, math.inf)
# The x axis as a line without error or degrees of freedom, so that the limits of a crossing serve for an intercept.
AXIS = Line(points=2, weight=math.inf, mean_x=0.0, mean_y=0.0, sxx=math.inf, slope=0.0, rss=0.0)

# Slopes that differ by less than this fraction differ only by rounding.
PARALLEL = 1e-9  # Theory.
# Below this probability two branches' variances differ by more than chance, and pooling them misleads.
POOLING_P = 0.05  # Literature.
# Newton's method on the bands gains digits quadratically; this many steps are never all needed.
BAND_STEPS = 50  # Tuned.


class Crossing:
    """The intersection of two lines that are not parallel."""

    def __init__(self, before: Line, after: Line) -> None:
        self.before, self.after = before, after
        self.slope_change = after.slope - before.slope
        self.dof = before.dof + after.dof
        # Equation 6, taken from the first line's centre so that no digits cancel.
        self.x = x = before.mean_x + (before.mean_y - after.at(before.mean_x)) / self.slope_change
        # Equation 13, with the squared residuals that the print lacks; then equations 8 and 9.
        self.pooled_variance = (before.rss + after.rss) / self.dof if self.dof else math.inf
        self.standard_error = math.sqrt(self.pooled_variance * (before.leverage(x) + after.leverage(x))) / abs(
            self.slope_change
        )


def parallel(before: Line, after: Line) -> bool:
    return abs(after.slope - before.slope) <= PARALLEL * abs(before.slope)


def propagation(crossing: Crossing, confidence: float) -> Interval:
    """Equation 19: symmetric limits from the first-order standard error."""
    half_width = student_t(confidence, crossing.dof) * crossing.standard_error
    return crossing.x - half_width, crossing.x + half_width


def _fieller_about(x: float, slope: float, scale: float, lines: tuple[Line, ...]) -> Interval:
    """The volumes x + u for which (slope u)² <= scale × the lines' summed leverage at x + u.

    When the slope is not significant, that set is the whole axis or two rays with a gap between them. No
    finite interval holds either, so both are returned as unbounded.
    """
    a, half_b, c = slope**2, 0.0, 0.0
    for line in lines:
        a -= scale / line.sxx
        half_b += scale * (x - line.mean_x) / line.sxx
        c += scale * line.leverage(x)
    if not a > 0:
        return UNBOUNDED
    root = math.sqrt(half_b**2 + a * c)
    return x + (half_b - root) / a, x + (half_b + root) / a


def fieller(crossing: Crossing, confidence: float) -> Interval:
    """Fieller's limits (equation 25): exact for straight branches with normal errors of one variance."""
    scale = student_t(confidence, crossing.dof) ** 2 * crossing.pooled_variance
    return _fieller_about(crossing.x, crossing.slope_change, scale, (crossing.before, crossing.after))


def bands(crossing: Crossing, confidence: float) -> Interval:
    """Equations 28 and 29: how far the two lines' confidence bands overlap."""
    lines = (crossing.before, crossing.after)
    if not all(line.dof for line in lines):
        return UNBOUNDED
    # Each band is sqrt(waist + flare × (distance from the line's centre)²) wide.
    centre, opening, shapes = crossing.x, abs(crossing.slope_change), []
    for line in lines:
        scale = student_t(confidence, line.dof) ** 2 * line.variance
        if scale:
            shapes.append((scale / line.weight, scale / line.sxx, centre - line.mean_x))
    if opening <= sum(math.sqrt(flare) for _, flare, _ in shapes):
        return UNBOUNDED  # The bands widen faster than the lines part.

    def limit(side: int) -> float:
        # The gap between the bands is concave and rises with distance, so Newton's method closes in from one side.
        distance = 2 * crossing.standard_error
        for _ in range(BAND_STEPS):
            gap, rate = opening * distance, opening
            for waist, flare, offset in shapes:
                away = distance + side * offset
                band = math.sqrt(waist + flare * away * away)
                gap -= band
                rate -= flare * away / band
            distance -= gap / rate
            if abs(gap / rate) <= 1e-5 * distance:
                break
        return centre + side * distance

    return limit(-1), limit(1)


def weighted_mean(crossing: Crossing, confidence: float) -> Interval:
    """Equations 38 to 45: each line's own limits at the crossing's height, weighted by degrees of freedom.

    A level branch, which is common, cannot place a volume by itself and leaves these limits unbounded.
    """
    if not crossing.dof:
        return UNBOUNDED
    lower = upper = 0.0
    for line in (crossing.before, crossing.after):
        if line.dof:
            scale = student_t(confidence, line.dof) ** 2 * line.variance
            own_lower, own_upper = _fieller_about(crossing.x, line.slope, scale, (line,))
            lower += own_lower * line.dof / crossing.dof
            upper += own_upper * line.dof / crossing.dof
    return lower, upper


def textbook_end_point(crossing: Crossing, confidence: float) -> EndPoint:
    """The crossing with Fieller's limits, and all four kinds beside it."""
    intervals = {
        "propagation": propagation(crossing, confidence),
        "fieller": fieller(crossing, confidence),
        "bands": bands(crossing, confidence),
        "weighted-mean": weighted_mean(crossing, confidence),
    }
    return EndPoint(
        **vars(Volume.with_limits(crossing.x, *intervals["fieller"], crossing.standard_error, confidence)),
        method="fieller",
        intersection_ml=crossing.x,
        intervals=intervals,
    )


def difference(first: Crossing, second: Crossing, confidence: float) -> Volume:
    """The volume between two crossings that share their middle line (equations 46 to 53)."""
    middle = first.after
    shared = middle.leverage(first.x, second.x) / (first.slope_change * second.slope_change)
    variance = first.standard_error**2 + second.standard_error**2 + 2 * shared * middle.variance
    dof = first.dof + second.after.dof
    # The paper mixes pooled variances with the middle line's own, which can sum to less than nothing.
    if variance <= 0:
        variance = first.standard_error**2 + second.standard_error**2
    return Volume.of(second.x - first.x, math.sqrt(variance), dof, confidence)


def unequal_scatter(crossing: Crossing, least_ratio: float) -> float | None:
    """The ratio of the larger residual standard deviation to the smaller, if an F test forbids pooling them."""
    quiet, noisy = sorted((crossing.before, crossing.after), key=lambda line: line.variance)
    ratio = noisy.variance / quiet.variance if quiet.variance > 0 else 1.0
    if ratio < least_ratio**2:
        return None
    return math.sqrt(ratio) if variance_ratio_p(ratio, noisy.dof, quiet.dof) < POOLING_P else None
