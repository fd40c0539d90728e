"""The straight line of equation 1: its exponent, its deviant points and its limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...stats.arrays import Floats
from ...stats.estimate import Estimate
from ...stats.lines import Line, fit_line
from ...stats.propagation import welch_satterthwaite
from ...stats.quantiles import student_t
from .functions import ActivityFunction

# Constants are tabulated to two decimals, which alone scatters them this much.
LEAST_SCATTER = 0.003
# A deviant point misses the line of the others by more than laboratories commonly differ, and by more than
# chance would make any of the points do in this share of sets.
LEAST_DEVIATION, FALSE_ALARMS = 0.05, 0.02
POINTS_PER_DEVIANT = 4
# An exponent is ruled out at this confidence.
RULED_OUT = 0.95


@dataclass(frozen=True)
class Reactants:
    functions: tuple[tuple[int, ActivityFunction], ...]
    """Each with the number of times that it enters the complex."""

    def at(self, strengths: Floats) -> Floats:
        return sum((count * function.at(strengths) for count, function in self.functions), 0 * strengths)

    def variances(self, weights: Floats, strengths: Floats) -> list[tuple[float, float]]:
        """Each function's share in the variance of a weighted sum of the values, with its degrees of freedom."""
        return [(n**2 * f.variance_of(weights, strengths), f.degrees_of_freedom or math.inf) for n, f in self.functions]


@dataclass(frozen=True, eq=False)
class Trend:
    strengths: Floats
    given: Floats
    reactants: Reactants
    exponent: int
    known_b: float | None
    used: np.ndarray

    @property
    def axis(self) -> str:
        return "I" if self.exponent == 2 else f"I^{self.exponent / 2:g}"

    @property
    def x(self) -> Floats:
        return self.strengths ** (self.exponent / 2)

    @property
    def y(self) -> Floats:
        return self.given - self.reactants.at(self.strengths)

    @cached_property
    def line(self) -> Line:
        x, y = self.x[self.used], self.y[self.used]
        if self.known_b is None:
            return fit_line(x, y, np.ones(len(x)))
        # A known slope is that of a line with endless leverage.
        rss = float(np.var(y + self.known_b * x)) * len(x)
        return Line(len(x), len(x), float(x.mean()), float(y.mean()), math.inf, -self.known_b, rss)

    @property
    def dof(self) -> int:
        return self.line.dof + (self.known_b is not None)

    @property
    def scatter(self) -> float:
        return max(math.sqrt(self.line.rss / self.dof), LEAST_SCATTER) if self.dof else math.inf

    @property
    def scatter_note(self) -> str:
        return f"scatter {self.scatter:.2g}" if self.dof else ""

    def log_beta(self, strength: float, confidence: float) -> Estimate:
        """The constant at an ionic strength (equation 8)."""
        line, x = self.line, strength ** (self.exponent / 2)
        weights = 1 / line.points + (x - line.mean_x) * (self.x[self.used] - line.mean_x) / line.sxx
        value = line.at(x) + float(self.reactants.at(np.array([strength]))[0])
        return self._with_limits(value, weights, strength, confidence)

    def complex_coefficient(self, confidence: float) -> Estimate:
        """The paper's b: minus the slope."""
        if self.known_b is not None:
            return Estimate(self.known_b, self.known_b, self.known_b, 0.0)
        weights = (self.line.mean_x - self.x[self.used]) / self.line.sxx
        return self._with_limits(-self.line.slope, weights, 0.0, confidence)

    def _with_limits(self, value: float, weights: Floats, strength: float, confidence: float) -> Estimate:
        """The estimate of a weighted sum of the Y in use, plus the reactants' log y at `strength`."""
        if not self.dof:
            return Estimate.of(value, math.inf, 0, confidence)
        parts = [
            (self.scatter**2 * float(weights @ weights), self.dof),
            *self.reactants.variances(np.append(-weights, 1), np.append(self.strengths[self.used], strength)),
        ]
        return Estimate.of(value, math.sqrt(sum(part for part, _ in parts)), welch_satterthwaite(*parts), confidence)

    def without_deviants(self) -> "Trend":
        """The trend without its deviant points.

        Each point is judged by the line of the others, which it cannot pull towards itself.
        """
        trend = self
        for _ in range(len(self.y) // POINTS_PER_DEVIANT):
            others = {index: trend.used & (np.arange(len(self.y)) != index) for index in np.flatnonzero(trend.used)}
            trials = [(index, replace(trend, used=used)) for index, used in others.items() if np.ptp(self.x[used]) > 0]
            if not trials:
                break
            index, rest = min(trials, key=lambda trial: trial[1].line.rss)
            x, t = float(self.x[index]), student_t(1 - FALSE_ALARMS / len(trials), rest.dof)
            allowed = t * rest.scatter * math.sqrt(1 + rest.line.leverage(x))
            if abs(self.y[index] - rest.line.at(x)) <= max(allowed, LEAST_DEVIATION):
                break
            trend = rest
        return trend


def best_trends(
    strengths: Floats,
    given: Floats,
    reactants: Reactants,
    exponents: Sequence[int],
    b: float | None,
    *,
    keep_deviant: bool,
) -> tuple[list[Trend], list[Trend]]:
    """A trend for each exponent, the straightest first; and those of them that are not significantly worse."""
    trends = [Trend(strengths, given, reactants, n, b, np.ones(len(given), dtype=bool)) for n in exponents]
    if not keep_deviant:
        # Exponents are compared on the same points: those that the straightest keeps.
        best = min((trend.without_deviants() for trend in trends), key=lambda trend: trend.scatter)
        trends = [replace(trend, used=best.used) for trend in trends]
    if len(np.unique(strengths[trends[0].used])) < 3:
        return trends, trends
    trends.sort(key=lambda trend: trend.line.rss)
    best = trends[0]
    allowed = best.line.rss + (student_t(RULED_OUT, best.dof) * best.scatter) ** 2
    return trends, [trend for trend in trends if trend.line.rss <= allowed]
