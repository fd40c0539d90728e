"""Which points lie on the straight part of each branch, for the textbook lines."""

import itertools
import math

import numpy as np

from ..stats.lines import CUT_OFF, median_line_residuals
from .averaging import ModelAverage
from .search import BRANCH_POINTS

# A point is in a corner when rounding has moved it by more than this many standard deviations.
ROUNDED = 1.5  # Tuned.
# On a precise curve rounding shows everywhere, so a corner takes at most this many widths, and this share of a branch.
WIDTHS, LARGEST_SHARE = 1.5, 0.35  # Tuned.


def straight_parts(average: ModelAverage, corners: list[int]) -> list[tuple[int, int]]:
    """For each branch between the given corners, the slice of the curve's points that is straight."""
    fit, model = average.fit, average.likeliest
    t, edges = fit.curve.t, fit.shape.edges.tolist()
    noise, cuts = math.sqrt(model.variance), fit.cuts

    def reach(corner: int) -> float:
        """How far from a corner its rounding, turn × (sqrt(u² + w²) - u) / 2, still shows."""
        visible = (
            2
            * ROUNDED
            * noise
            / (float(model.inverse_sd[min(cuts[corner + 1], len(t) - 1)]) * abs(fit.turns[corner]) + 1e-12)
        )
        squared_width = float(fit.shape.squared_widths[corner])
        return min(max((squared_width - visible**2) / (2 * visible), 0.0), WIDTHS * math.sqrt(squared_width))

    # Corners outside the first and last end point bound the outer branches; those in between are only bends.
    bounds = [corners[0] - 1, *corners, corners[-1] + 1]
    parts = []
    for left, right in itertools.pairwise(bounds):
        most = LARGEST_SHARE * (edges[right + 1] - edges[left + 1])
        low = edges[left + 1] + (min(reach(left), most) if left >= 0 else 0.0)
        high = edges[right + 1] - (min(reach(right), most) if right < fit.corners else 0.0)
        first, last = cuts[left + 1], cuts[right + 1]
        start, end = max(int(t.searchsorted(low)), first), min(int(t.searchsorted(high, "right")), last)
        if left < 0:
            start += _curved_start(average, end, noise)
        parts.append(_widened(t, start, end, first, last))
    return parts


def _curved_start(average: ModelAverage, end: int, noise: float) -> int:
    """How many of the first points stand off the first branch's median line, all on one side."""
    curve = average.fit.curve
    if end < 2 * BRANCH_POINTS or not average.curved_start:
        return 0
    residuals = median_line_residuals(curve.t[:end], curve.y[:end], 1 / average.likeliest.inverse_sd[:end])
    off = residuals * math.copysign(1.0, residuals[0]) > CUT_OFF * noise
    return min(int(off.argmin()), end // 2)


def _widened(t: np.ndarray, start: int, end: int, first: int, last: int) -> tuple[int, int]:
    """Take back points, the branch's own before any other's, until there is a line."""
    while (end - start < BRANCH_POINTS or t[end - 1] == t[start]) and (start > first or end < last):
        start, end = (start - 1, end) if start - first >= last - end else (start, end + 1)
    while end - start < 2 or t[end - 1] == t[start]:
        start, end = max(start - 1, 0), min(end + 1, len(t))
    return start, end
