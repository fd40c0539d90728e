"""An average over plausible models, so that the limits allow for not knowing which one is right.

The models differ in the kind of noise, in how much branches bend and in whether the start is curved. Near the
best fit each is linear, so one Cholesky factor apiece gives its corners, their covariance and its evidence.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..stats.arrays import Floats
from .model import DILUTION_BEND, PROPORTIONAL_SHARES, Fit, Shape, prior_sds, start_shapes

# How much a branch bends, as a fraction of its rise, and how often: 1:1 salts near 0.01 mol/L bend by about
# 0.01, 2:1 salts by 0.05, and the last level is for whatever else a real sample does.
BENDS = np.array([0.008, 0.045, 0.12, 0.35])  # Tuned.
BEND_ODDS = np.array([0.4, 0.42, 0.16, 0.02])  # Tuned.
# Once dilution is corrected, a rising branch falls short of a line as the ionic strength grows, and most so where
# it begins. These are its expected bend and twist, in their own standard deviations. A falling one may go either way.
USUAL_BEND, USUAL_TWIST = 1.0, 0.7  # Tuned.
# The curved start is switched off or on.
STARTS = np.array([1e-5, 1.0])  # Tuned.
START_ODDS = np.array([0.7, 0.3])  # Tuned.

_NOISES = len(PROPORTIONAL_SHARES)
_BEND, _START = (grid.ravel() for grid in np.meshgrid(BENDS, STARTS, indexing="ij"))
_LOG_ODDS = np.log(np.outer(BEND_ODDS, START_ODDS).ravel() / _NOISES)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The likeliest of the models, for residuals and for how each point moves each corner."""

    inverse_sd: Floats
    design: Floats
    """Weighted derivatives, one row per coefficient."""
    inverse: Floats
    """Of the normal matrix with its priors."""
    response: Floats
    """How each coefficient answers to each weighted signal."""
    coefficients: Floats
    residuals: Floats
    """Weighted."""
    leverages: Floats
    dof: float
    variance: float


class ModelAverage:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        curve, layout = fit.curve, fit.shape.layout
        count, size = len(curve.t), layout.size

        # With the signal itself as the last row, linear coefficients are solved whole and corners as steps.
        rows = fit.shape.rows.copy()
        rows[-1] = curve.y
        self._weighted = rows * curve.inverse_sd[:, None, :]
        products = self._weighted @ self._weighted.transpose(0, 2, 1)

        scatter = ((fit.shape.rows[-1] * curve.inverse_sd) ** 2).sum(axis=1)
        variances = np.array([curve.variance(rss, size) for rss in scatter.tolist()])
        sds = np.repeat(prior_sds(curve, fit.shape, fit.coefficients, 1.0)[None], len(_BEND), axis=0)
        bends = _BEND if curve.corrected else np.hypot(_BEND, DILUTION_BEND)
        sds[:, layout.bends.start : layout.twists.stop] *= bends[:, None]
        sds[:, layout.start] *= _START[:, None]

        normals = np.repeat(products, len(_BEND), axis=0)
        diagonals = normals.reshape(_NOISES, len(_BEND), -1)[:, :, :: size + 2]
        diagonals[:, :, :-1] += variances[:, None, None] / sds**2
        usual = np.zeros(size)
        if curve.corrected and curve.level > 0:
            rising = fit.chords > 0
            usual[layout.bends], usual[layout.twists] = USUAL_BEND * rising, USUAL_TWIST * rising
        pulls = (variances[:, None, None] * (usual / sds)).reshape(-1, size)
        normals[:, -1, :-1] += pulls
        # The last term leaves an exact fit something to factor.
        diagonals[:, :, -1] += (variances * float(usual @ usual) + 1e-3 * count * curve.smallest_variance)[:, None]
        self._normals, self._factors = normals, np.linalg.cholesky(normals)

        pivots = self._factors.diagonal(axis1=1, axis2=2)
        dof = max(count - layout.free, 1)
        rss = pivots[:, -1] ** 2
        self._variances = np.maximum(rss / dof, curve.smallest_variance)
        priors = 0.5 * (size - layout.free) * np.log(variances)[:, None] - np.log(sds).sum(axis=1) + _LOG_ODDS
        evidences = (
            priors.ravel()
            - np.log(pivots[:, :-1]).sum(axis=1)
            - 0.5 * (dof * np.log(self._variances) + rss / self._variances)
        )
        self._best = int(evidences.argmax())
        weights = np.exp(evidences - evidences[self._best])
        total = float(weights.sum())
        self._weights = weights / total
        self.evidence = float(evidences[self._best]) + math.log(total) - 0.5 * math.log(dof)
        """The logarithm of the data's probability under this number of corners, but for a constant."""

    @property
    def curved_start(self) -> bool:
        return bool(_START[self._best % len(_START)] == STARTS[-1])

    @cached_property
    def likeliest(self) -> LinearModel:
        noise = self._best // len(_BEND)
        design, signals = self._weighted[noise, :-1], self._weighted[noise, -1]
        inverse = np.linalg.inv(self._normals[self._best, :-1, :-1])
        response = inverse @ design
        coefficients = inverse @ self._normals[self._best, -1, :-1]
        residuals = signals - coefficients @ design
        leverages = (response * design).sum(axis=0)
        dof = max(len(signals) - float(leverages.sum()), 0.5)
        variance = max(float(residuals @ residuals) / dof, self.fit.curve.smallest_variance)
        return LinearModel(
            self.fit.curve.inverse_sd[noise],
            design,
            inverse,
            response,
            coefficients,
            residuals,
            leverages,
            dof,
            variance,
        )

    def positions(self) -> tuple[Floats, Floats]:
        """The corners' mean positions, and their covariance: that within the models plus that between them."""
        where = self.fit.shape.layout.positions
        inverses = np.linalg.inv(self._factors[:, where, where])
        steps = (self._factors[:, -1:, where] @ inverses)[:, 0]
        # Scatter is judged by the likeliest model's residuals, which do not depend on the priors being true.
        scales = self._weights * self._variances * (self.likeliest.variance / self._variances[self._best])
        within = (scales[:, None, None] * (inverses.transpose(0, 2, 1) @ inverses)).sum(axis=0)
        mean = self._weights @ steps
        spread = steps - mean
        return self.fit.shape.positions + mean, within + (spread.T * self._weights) @ spread


def predict(average: ModelAverage, volumes: Floats) -> tuple[Floats, Floats]:
    """The likeliest model's signal at other volumes, and the variance of a reading about it."""
    curve, model = average.fit.curve, average.likeliest
    t = (volumes - curve.origin) / curve.span
    rows = derivatives_at(average.fit, t)
    variances = np.interp(t, curve.t, model.inverse_sd) ** -2 + (rows * (model.inverse @ rows)).sum(axis=0)
    return curve.level + curve.height * (model.coefficients @ rows), curve.height**2 * model.variance * variances


def derivatives_at(fit: Fit, t: Floats) -> Floats:
    """The model's derivatives, one row per coefficient, at other places on the curve's scale."""
    elsewhere = replace(fit.curve, t=t, start_shapes=start_shapes(np.maximum(t, 0.0)))
    shape = Shape(elsewhere, fit.shape.positions, fit.shape.squared_widths)
    shape.differentiate(fit.coefficients)
    return shape.rows[:-1]
