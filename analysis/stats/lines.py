"""Straight lines and polynomials by least squares (Martin et al. 2017, table 3), and lines by least median of squares.

Up to half the points cannot pull a line of the second kind (Bosque-Sendra et al. 2003).
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.plain import plain
from .arrays import Floats

# Bosque-Sendra's limit for a standardised residual.
CUT_OFF = 2.5  # Literature.
# Trial lines join every pair of this many evenly spread points: no random draws, and time linear in the points.
TRIAL_POINTS = 9  # Tuned.
# The standard deviation of normal errors over their median absolute deviation (MAD).
MAD_TO_SD = 1.4826  # Theory.
# The jumps' thresholds and a scan's first noise use it as rounded here. More digits would move their results.
ROUGH_MAD_TO_SD, SD_TO_MAD = round(MAD_TO_SD, 2), round(1 / MAD_TO_SD, 4)
# The fields of a `Line` as stored calibrations name them.
_STORED_KEYS = ("points", "weight", "mean_x", "mean_y", "sxx", "slope", "squares")


@dataclass(frozen=True)
class Line:
    """A fitted straight line.

    Kept about its centre of gravity, where height and slope are uncorrelated and no digits cancel.
    """

    points: int
    weight: float
    mean_x: float
    mean_y: float
    sxx: float
    slope: float
    rss: float
    """The weighted residual sum of squares."""

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Line":
        """The inverse of `as_dict`."""
        return cls(*(stored[key] for key in _STORED_KEYS))

    def as_dict(self) -> dict[str, Any]:
        return plain(dict(zip(_STORED_KEYS, astuple(self), strict=True)))

    @property
    def intercept(self) -> float:
        return self.at(0.0)

    @property
    def dof(self) -> int:
        return self.points - 2

    @property
    def variance(self) -> float:
        """The residual variance of a point of unit weight. Two points give 0, with no degrees of freedom."""
        return self.rss / self.dof if self.dof else 0.0

    def at(self, x: float) -> float:
        return self.mean_y + self.slope * (x - self.mean_x)

    def leverage(self, x: float, other_x: float | None = None) -> float:
        """The variance of the line's height at `x` (equation 31), or the covariance of two heights, per unit."""
        other_x = x if other_x is None else other_x
        return 1 / self.weight + (x - self.mean_x) * (other_x - self.mean_x) / self.sxx


def fit_line(x: Floats, y: Floats, weights: Floats) -> Line:
    """Fit a line by weighted least squares. It needs two different values of `x`."""
    weight = float(weights.sum())
    mean_x, mean_y = float(weights @ x) / weight, float(weights @ y) / weight
    dx, dy = x - mean_x, y - mean_y
    weighted_dx = weights * dx
    sxx = float(weighted_dx @ dx)
    slope = float(weighted_dx @ dy) / sxx
    residuals = dy - slope * dx
    return Line(len(x), weight, mean_x, mean_y, sxx, slope, float((weights * residuals) @ residuals))


def fit_polynomial(terms: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """Fit a polynomial by least squares: its coefficients, their covariance and the residual variance.

    `terms` has a column for each power. To weight a point, multiply its row and its `y` by the root of the weight.
    """
    solver = np.linalg.pinv(terms)
    coefficients = solver @ y
    variance = float(np.sum((y - terms @ coefficients) ** 2)) / (len(y) - len(coefficients))
    return coefficients, variance * solver @ solver.T, variance


@lru_cache(maxsize=256)
def _trial_pairs(count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    chosen = np.linspace(0, count - 1, min(count, TRIAL_POINTS)).round().astype(np.intp)
    first, second = np.triu_indices(len(chosen), 1)
    return chosen[first], chosen[second]


def median_line_residuals(x: Floats, y: Floats, noise: Floats) -> Floats:
    """Residuals from the best trial line, each divided by its point's relative `noise`. `x` is sorted."""
    first, second = _trial_pairs(len(x))
    x0, y0 = x[first], y[first]
    run = x[second] - x0
    slopes = (y[second] - y0) / np.where(run > 0, run, np.inf)
    residuals = (y - (y0 - slopes * x0)[:, None] - slopes[:, None] * x) / noise
    middle = len(x) // 2 + (len(x) > 2)  # Above the median, as each trial line passes through two points.
    sizes = np.abs(residuals)
    sizes.partition(middle, axis=1)
    return residuals[sizes[:, middle].argmin()]
