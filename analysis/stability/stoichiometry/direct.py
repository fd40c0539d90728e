"""A direct fit of the equilibrium to all points: signal = a + b x + response × [complex].

The line a + b x takes up whatever the free metal and ligand contribute. Only the degree of dissociation enters
nonlinearly, so it is scanned and the rest solved for. That needs no start, and gives limits from the profile of
the sum of squares, which stay honest for a complex too strong or too weak to measure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...stats.arrays import Floats
from ...stats.estimate import Estimate
from ...stats.quantiles import student_t
from .complexes import Complex, Design

# ln(alpha / (1 - alpha)) is scanned from a sharp corner to a curve whose shape no longer changes.
SCAN = np.linspace(-12.0, 5.0, 18)
# Each zoom narrows a bracket about fourfold.
ZOOMS, ZOOM_POINTS = 5, 9
PARAMETERS = 4
# Scatter below this share of the signal's range is rounding.
LEAST_SCATTER = 1e-4
# A candidate is ruled out at this confidence only: to keep one too many withholds, to lose the true one misleads.
RULED_OUT = 0.999
# Zooming stops when it can gain only this share of one point's variance, or of the distance from the best fit.
NEGLIGIBLE = 0.05


@dataclass(frozen=True, eq=False)
class Points:
    design: Design
    x: Floats
    y: Floats

    @property
    def dof(self) -> int:
        return len(self.x) - PARAMETERS

    def rss(self, candidate: Complex, odds: Floats) -> Floats:
        """The least sum of squares at each of these log-odds of dissociation."""
        basis = np.linalg.qr(np.column_stack([np.ones(len(self.x)), self.x]))[0]
        table = np.vstack([self.y, candidate.formed(self.design, self.x, expit(odds))])
        table -= table @ basis @ basis.T
        signal, shapes = table[0], table[1:]
        response = shapes @ signal / np.maximum((shapes**2).sum(axis=1), 1e-200)
        floor = self.dof * (LEAST_SCATTER * np.ptp(self.y)) ** 2
        return ((signal - response[:, None] * shapes) ** 2).sum(axis=1) + floor


@dataclass(frozen=True, eq=False)
class DirectFit:
    points: Points
    candidate: Complex
    odds: float
    rss: float
    slack: float
    """How much lower the sum of squares may be between the values scanned."""

    @property
    def alpha(self) -> float:
        return float(expit(self.odds))

    @property
    def residual_sd(self) -> float:
        return math.sqrt(self.rss / self.points.dof)

    def _terms(self, x: Floats) -> Floats:
        formed = self.candidate.formed(self.points.design, x, np.array([self.alpha]))[0]
        return np.column_stack([np.ones(len(x)), x, formed])

    @property
    def coefficients(self) -> Floats:
        """a, b and the response."""
        return np.linalg.lstsq(self._terms(self.points.x), self.points.y)[0]

    def at(self, x: Floats) -> Floats:
        return self._terms(x) @ self.coefficients

    def limits(self, confidence: float, widening: float, total_mol_l: float) -> tuple[Estimate, Estimate]:
        """The degree of dissociation, and log K."""
        t = student_t(confidence, self.points.dof)
        allowed = self.rss * (1 + (t * widening) ** 2 / self.points.dof)
        alpha, low, high = expit([self.odds, self._limit(SCAN[0], allowed), self._limit(SCAN[-1], allowed)]).tolist()
        with np.errstate(divide="ignore"):  # An open limit.
            logs = self.candidate.ln_k(self.points.design, np.array([alpha, high, low]), total_mol_l) / math.log(10)
        log_k, lower, upper = logs.tolist()
        return (
            Estimate(alpha, low, high, (high - low) / (2 * t), self.points.dof),
            Estimate(log_k, lower, upper, (upper - lower) / (2 * t), self.points.dof),
        )

    def _limit(self, end: float, allowed: float) -> float:
        inside, outside = self.odds, end
        for zoom in range(3):
            odds = np.linspace(inside, outside, 17)
            rises = self.points.rss(self.candidate, odds)
            if not zoom and rises[-1] <= allowed:
                return math.copysign(math.inf, end)
            first = max(int((rises > allowed).argmax()), 1)
            inside, outside = float(odds[first - 1]), float(odds[first])
        return (inside + outside) / 2


def fit_candidates(points: Points, candidates: Sequence[Complex]) -> list[DirectFit]:
    """Fit each candidate, and return the best first."""
    fits, step = [_best_of(points, candidate, SCAN) for candidate in candidates], float(SCAN[1] - SCAN[0])
    for _ in range(ZOOMS):
        least, offsets = min(fit.rss for fit in fits), np.linspace(-step, step, ZOOM_POINTS)
        fits = [
            _best_of(points, fit.candidate, np.clip(fit.odds + offsets, SCAN[0], SCAN[-1]))
            if fit.slack > NEGLIGIBLE * max(least / points.dof, fit.rss - least)
            else fit
            for fit in fits
        ]
        step = float(offsets[1] - offsets[0])
    return sorted(fits, key=lambda fit: fit.rss)


def plausible(fits: Sequence[DirectFit], widening: float) -> list[DirectFit]:
    """The fits that are not significantly worse than the first."""
    dof = fits[0].points.dof
    allowed = fits[0].rss * (1 + (widening * student_t(RULED_OUT, dof)) ** 2 / dof)
    return [fit for fit in fits if fit.rss <= allowed]


def _best_of(points: Points, candidate: Complex, odds: Floats) -> DirectFit:
    rss = points.rss(candidate, odds)
    best = int(rss.argmin())
    # A parabola dips below its lowest sample by an eighth of the rise to the higher neighbour at most.
    slack = float(np.ptp(rss[max(best - 1, 0) : best + 2])) / 4
    return DirectFit(points, candidate, float(odds[best]), float(rss[best]), slack)
