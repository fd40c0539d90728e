"""Whether a model describes its curve, and what that means for the limits."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from ...common.plain import Plain
from ..stats.arrays import Floats

# A live run asks after every increment, so false alarms must be rare.
ALARM_PROBABILITY = 0.001
# An error model from another day is not exact: scatter this many times its own is still no fault of the fit.
TOLERATED_SCATTER = 1.5


@dataclass(frozen=True, kw_only=True)
class Adequacy(Plain):
    fits: bool
    """False if the residuals run in waves, or scatter more than a given error model allows."""
    serial_correlation: float
    """Of neighbouring weighted residuals: near 0 for noise, near 1 for a wrong model or a drifting electrode."""
    scatter_ratio: float | None
    """The residuals' standard deviation over the expected one; None if none was expected."""
    widening: float
    """The factor by which standard errors were widened because the residuals are not independent."""


def check_adequacy(weighted_residuals: Floats, dof: float, *, known_scatter: bool) -> Adequacy:
    """Test the residuals for serial correlation and for excess scatter.

    The residuals are in order of x, and in units of their expected standard deviation if `known_scatter`.
    """
    points, rss = len(weighted_residuals), float(weighted_residuals @ weighted_residuals)
    if not (dof > 0 and rss > 0):
        return Adequacy(fits=True, serial_correlation=0.0, scatter_ratio=None, widening=1.0)
    correlation = float(weighted_residuals[1:] @ weighted_residuals[:-1]) / rss
    # Each smooth parameter that is fitted takes about 1/n from the correlation of pure noise.
    excess = correlation + min((points - dof) / points, 0.25)
    waves = bool(ndtr(-excess * math.sqrt(points)) < ALARM_PROBABILITY)
    wide = known_scatter and bool(chdtrc(dof, rss / TOLERATED_SCATTER**2) < ALARM_PROBABILITY)
    # The variance of a mean of first-order autoregressive errors; at worst all points are worth one.
    widening = math.sqrt(min((1 + excess) / max(1 - excess, 1e-9), points)) if waves else 1.0
    return Adequacy(
        fits=not (waves or wide),
        serial_correlation=correlation,
        scatter_ratio=math.sqrt(rss / dof) if known_scatter else None,
        widening=widening,
    )


def best_addition(basis: Floats, candidates: Floats, target: Floats) -> tuple[int, float, float]:
    """The row of `candidates` that, taken positive, best helps the rows of `basis` explain `target`.

    Returns its position, its coefficient and the fall in the sum of squares.
    """
    axes = np.linalg.qr(basis.T)[0]
    rest = candidates - candidates @ axes @ axes.T
    overlaps, sizes = np.maximum(rest @ target, 0), (rest**2).sum(axis=1) + 1e-12 * (candidates**2).sum(axis=1)
    best = int((overlaps**2 / sizes).argmax())
    return best, float(overlaps[best] / sizes[best]), float(overlaps[best] ** 2 / sizes[best])
