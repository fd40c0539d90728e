"""One curve fitted to any model: the minimum of equation 8, its covariance and its limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..options import AnalysisError
from ..stats.arrays import Floats, Numbers, check_confidence, check_pairs
from ..stats.estimate import Estimate
from .adequacy import Adequacy, check_adequacy
from .error_model import savitzky_golay_slopes
from .orthogonal import solve_both_variables
from .solver import Model, Priors, solve
from .weights import Weights

# In standard errors. Far below anything that matters, so that certified results are met digit for digit.
TOLERANCE = 1e-6
# Weights are settled when none changes by more than this share, which moves no limit visibly.
SETTLED_WEIGHTS = 0.01
REWEIGHTINGS = 10
# Added to the unit diagonal before inverting, so that what the data cannot determine gets huge limits.
RIDGE = 1e-14


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A model fitted to one curve. The arrays have one entry per point in the order given, or one per parameter."""

    model: Model
    x: Floats
    y: Floats
    weights: Weights
    priors: Priors
    theta: Floats
    unit_covariance: Floats
    """If the weights are exactly the reciprocal variances: the paper's parametric estimate."""
    fitted: Floats
    point_weights: Floats
    weighted_residuals: Floats
    leverages: Floats
    dof: float
    adequacy: Adequacy
    converged: bool
    confidence: float

    @property
    def residuals(self) -> Floats:
        return self.y - self.fitted

    @property
    def rss(self) -> float:
        return float(self.weighted_residuals @ self.weighted_residuals)

    @property
    def covariance(self) -> Floats:
        """The parameters' covariance, scaled to the curve's scatter and widened if its residuals run in waves."""
        scatter = self.rss / self.dof * self.adequacy.widening**2
        # A quiet curve does not improve what was known beforehand, so the priors' share is never scaled down.
        spread = self.unit_covariance[:, self.priors.free]
        known = spread * self.priors.precisions @ spread.T
        return scatter * (self.unit_covariance - known) + max(scatter, 1.0) * known

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.abs(self.covariance.diagonal()))

    def parameter(self, name: str) -> Estimate:
        index = self.model.names.index(name)
        return Estimate.of(self.theta[index], self.standard_errors[index], self.dof, self.confidence)

    def derived(self, function: Callable[[Floats], Any]) -> Estimate:
        """A function of the parameters, with limits by first-order propagation."""
        steps = self.model.steps(self.theta)
        gradient = np.zeros(len(steps))
        for index in self.priors.free:
            step = np.eye(len(steps))[index] * steps
            gradient[index] = (function(self.theta + step) - function(self.theta - step)) / (2 * steps[index])
        error = math.sqrt(abs(gradient @ self.covariance @ gradient))
        return Estimate.of(function(self.theta), error, self.dof, self.confidence)

    def as_dict(self) -> dict[str, Any]:
        return {
            "parameters": {name: self.parameter(name).as_dict() for name in self.model.names},
            "weighting": self.weights.weighting,
            "confidence": self.confidence,
            "degrees_of_freedom": self.dof,
            "converged": self.converged,
            "adequacy": self.adequacy.as_dict(),
        }


def fit_model(
    model: Model,
    x: Numbers,
    y: Numbers,
    start: Numbers,
    weights: Weights | None = None,
    *,
    priors: Priors | None = None,
    both_variables: bool = False,
    confidence: float = 0.95,
    tolerance: float = TOLERANCE,
    iterations: int = 400,
    reweightings: int = REWEIGHTINGS,
) -> Fit:
    """Fit a model by weighted least squares.

    Weights that need slopes take Savitzky-Golay's first, which no bad start can spoil, and then the model's.
    `both_variables` minimises equation 22 instead, from that solution. Priors need absolute weights.
    """
    check_confidence(confidence)
    x, y = check_pairs(x, y, "x values", "readings")
    theta, weights = np.array(start, dtype=float), weights or Weights()
    if theta.shape != (len(model.names),):
        raise AnalysisError(f"There are {theta.size} starting values. Give one each for {', '.join(model.names)}.")
    priors = priors or Priors.none(theta)
    unknowns = int(np.isinf(priors.deviations).sum())
    if len(x) <= unknowns:
        raise AnalysisError(f"{len(x)} points cannot determine {unknowns} parameters and their limits. Give more.")

    current = weights.of(y, savitzky_golay_slopes(x, y) if weights.needs_slopes else None)
    converged = False
    for _ in range(reweightings):
        found = solve(model, x, y[None], current[None], theta[None], priors, tolerance=tolerance, iterations=iterations)
        if not np.isfinite(found.rss[0]):
            raise AnalysisError("The model cannot be evaluated at its starting values. Start nearer to the curve.")
        theta, converged, previous = found.theta[0], bool(found.converged[0]), current
        if weights.needs_slopes:
            current = weights.of(y, model.slopes(x, theta))
        if np.abs(current / previous - 1).max() < SETTLED_WEIGHTS:
            break
    if not both_variables:
        return describe(model, x, y, theta, weights, priors, converged=converged, confidence=confidence)
    theta, shifts, converged = solve_both_variables(model, x, y, theta, weights, priors)
    return describe(model, x, y, theta, weights, priors, converged=converged, confidence=confidence, shifts=shifts)


def describe(
    model: Model,
    x: Floats,
    y: Floats,
    theta: Floats,
    weights: Weights,
    priors: Priors,
    *,
    converged: bool,
    confidence: float,
    shifts: Floats | None = None,
) -> Fit:
    """The statistics at a minimum. `shifts` lead from each x to its estimated true value, where those are fitted."""
    free, at = priors.free, x if shifts is None else x + shifts
    with np.errstate(all="ignore"):  # Far tails may overflow on their way to zero.
        values, jacobian = (part[0] for part in model.linearise(at, theta[None], free))
        if shifts is None or weights.error_model is None:
            fitted, residuals = values, y - values
            inverse_sd = np.sqrt(weights.of(y, model.slopes(x, theta) if weights.needs_slopes else None))
        else:
            # At the minimum of equation 22, a point's two terms sum to its squared distance from the tangent.
            slopes = model.slopes(at, theta)
            fitted, residuals = model.values(x, theta), y - values + slopes * shifts
            inverse_sd = (1 / weights.of(y, None) + (slopes * weights.error_model.sigma_x) ** 2) ** -0.5
    jacobian = jacobian * inverse_sd
    normal = jacobian @ jacobian.T + np.diag(priors.precisions)
    if not np.isfinite(normal).all():
        raise AnalysisError("The fit ended where the model cannot be evaluated. Start nearer to the curve.")
    size = np.maximum(np.sqrt(normal.diagonal()), 1e-60)
    sizes = np.outer(size, size)
    inverse = np.linalg.inv(normal / sizes + RIDGE * np.eye(len(free))) / sizes
    covariance = np.zeros((len(theta), len(theta)))
    covariance[np.ix_(free, free)] = inverse
    # A parameter costs a degree of freedom as far as the curve, and not its prior, determines it.
    dof = len(x) - len(free) + float(np.clip(inverse.diagonal() * priors.precisions, 0, 1).sum())
    weighted = residuals * inverse_sd
    return Fit(
        model=model,
        x=x,
        y=y,
        weights=weights,
        priors=priors,
        theta=theta,
        unit_covariance=covariance,
        fitted=fitted,
        point_weights=inverse_sd**2,
        weighted_residuals=weighted,
        leverages=np.clip((inverse @ jacobian * jacobian).sum(axis=0), 0, 1),
        dof=max(dof, 1e-3),
        adequacy=check_adequacy(weighted[x.argsort(kind="stable")], dof, known_scatter=weights.absolute),
        converged=converged,
        confidence=confidence,
    )
