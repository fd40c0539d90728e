"""The two straight segments of a curve, chosen by least median of squares, and the polynomial between them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ...segmented.crossing import Crossing, parallel
from ...stats.arrays import Floats
from ...stats.estimate import Estimate
from ...stats.lines import CUT_OFF, MAD_TO_SD, Line, fit_line, fit_polynomial, median_line_residuals

# No point is rejected for missing the line by less than this share of the signal's range: that is rounding.
LEAST_SCATTER = 5e-4
MOST_SPLITS = 100
# A cubic and its scatter need this many different x.
FEWEST_CENTRAL = 6


@dataclass(frozen=True, eq=False)
class Segments:
    """The positions of the points on each line."""

    before: np.ndarray
    after: np.ndarray

    def crossing(self, x: Floats, y: Floats) -> Crossing | None:
        lines = _line(x, y, self.before), _line(x, y, self.after)
        return None if parallel(*lines) else Crossing(*lines)


def _line(x: Floats, y: Floats, chosen: np.ndarray) -> Line:
    return fit_line(x[chosen], y[chosen], np.ones(len(chosen)))


def choose_segments(x: Floats, y: Floats) -> Segments:
    """Choose the points of the two straight segments.

    `x` is sorted, with four different values at least. The curve is first cut where two lines fit it best.
    """
    positions, starts = np.arange(len(x)), np.unique(x, return_index=True)[1][2:-1]
    cuts = starts[:: math.ceil(len(starts) / MOST_SPLITS)]
    cut = min(cuts, key=lambda k: _line(x, y, positions[:k]).rss + _line(x, y, positions[k:]).rss)
    least = LEAST_SCATTER * float(np.ptp(y))
    return Segments(*(side[on_line(x[side], y[side], least)] for side in (positions[:cut], positions[cut:])))


def on_line(x: Floats, y: Floats, least_scatter: float) -> np.ndarray:
    """Which points lie on a line.

    The paper's two steps: a scale from the median residual, then one from the points which that accepts.
    """
    count, everything = len(x), np.ones(len(x), dtype=bool)
    if count <= 3:
        return everything
    sizes = np.abs(median_line_residuals(x, y, np.ones(count)))
    # Above the median, as the line passes through two of the points.
    initial = MAD_TO_SD * (1 + 5 / (count - 2)) * np.sort(sizes)[count // 2 + 1]
    accepted = sizes[sizes <= CUT_OFF * max(initial, least_scatter)]
    final = math.sqrt(accepted @ accepted / (len(accepted) - 2))
    kept = sizes <= CUT_OFF * max(final, least_scatter)
    return kept if np.ptp(x[kept]) > 0 else everything


@dataclass(frozen=True, eq=False)
class Bend:
    """A polynomial through the curved part."""

    polynomial: Polynomial
    covariance: Floats
    """Of the coefficients, in the polynomial's own scaled variable."""
    dof: int

    @property
    def span(self) -> tuple[float, float]:
        return float(self.polynomial.domain[0]), float(self.polynomial.domain[1])

    def height(self, x: float, confidence: float) -> Estimate:
        """The polynomial's height at `x` (equation 24)."""
        offset, scale = self.polynomial.mapparms()
        powers = (offset + scale * x) ** np.arange(len(self.covariance))
        error = math.sqrt(abs(powers @ self.covariance @ powers))
        return Estimate.of(float(powers @ self.polynomial.coef), error, self.dof, confidence)

    def summit(self, sign: float, confidence: float) -> Estimate | None:
        """Where it has its maximum (equations 22 and 23), or its minimum if `sign` is negative."""
        curvature, (offset, scale) = self.polynomial.deriv(2), self.polynomial.mapparms()
        for root in self.polynomial.deriv().roots():
            x = float(root.real)
            if not root.imag and self.span[0] <= x <= self.span[1] and sign * curvature(x) < 0:
                orders = np.arange(len(self.covariance))
                slopes = scale * orders * (offset + scale * x) ** np.maximum(orders - 1, 0)
                error = math.sqrt(abs(slopes @ self.covariance @ slopes)) / abs(float(curvature(x)))
                return Estimate.of(x, error, self.dof, confidence)
        return None


def fit_bend(x: Floats, y: Floats, segments: Segments, centre: float, confidence: float) -> Bend:
    """Fit a polynomial to the curved part.

    Through the points that neither line took, and enough around `centre`. Cubic if that term is significant.
    """
    reach = np.sort(np.abs(np.unique(x) - centre))[FEWEST_CENTRAL - 1]
    chosen = (np.abs(x - centre) <= reach) | ((x > x[segments.before[-1]]) & (x < x[segments.after[0]]))
    cubic = polynomial_through(x[chosen], y[chosen], 3)
    last = Estimate.of(cubic.polynomial.coef[3], math.sqrt(cubic.covariance[3, 3]), cubic.dof, confidence)
    return polynomial_through(x[chosen], y[chosen], 2) if last.holds(0) else cubic


def polynomial_through(x: Floats, y: Floats, degree: int) -> Bend:
    terms = np.vander((2 * x - x.min() - x.max()) / np.ptp(x), degree + 1, increasing=True)
    coefficients, covariance, _ = fit_polynomial(terms, y)
    return Bend(Polynomial(coefficients, domain=[x.min(), x.max()]), covariance, len(x) - degree - 1)
