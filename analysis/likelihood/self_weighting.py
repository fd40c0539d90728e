"""Equation 11 without replicates: its two terms estimated from the residuals of the curve itself."""

from dataclasses import replace

import numpy as np

from ..stats.arrays import Floats
from .error_model import ErrorModel, split_variance
from .fit import Fit, describe
from .solver import solve
from .weights import Weights

ROUNDS = 6
# Limits change too little to see once the variances move by less than this share.
SETTLED_VARIANCES = 0.1
# In standard errors.
TOLERANCE = 0.05
# No instrument resolves less than this share of a curve's range; computed curves would give zero variances.
FINEST_SHARE = 1e-7


def own_error_model(fit: Fit, slopes: Floats) -> ErrorModel:
    """The error model that a fit's residuals suggest.

    A residual shows only the share of its point's variance that the fit has not absorbed.
    """
    dof = np.maximum(1 - fit.leverages, 1e-6)
    sigma_x, sigma_y = split_variance(fit.residuals**2, dof, slopes)
    return ErrorModel(sigma_x=sigma_x, sigma_y=max(sigma_y, FINEST_SHARE * (float(np.ptp(fit.y)) or 1.0)))


def fit_own_errors(fit: Fit, iterations: int = 200) -> Fit:
    """Refits, weighting by the error model that the residuals suggest, until that settles."""
    model, x, y = fit.model, fit.x, fit.y
    for _ in range(ROUNDS):
        slopes = model.slopes(x, fit.theta)
        weights = Weights("error-model", own_error_model(fit, slopes))
        current = weights.of(y, slopes)
        if np.abs(current / fit.weights.of(y, slopes) - 1).max() < SETTLED_VARIANCES:
            break
        found = solve(
            model, x, y[None], current[None], fit.theta[None], fit.priors, tolerance=TOLERANCE, iterations=iterations
        )
        converged = bool(found.converged[0])
        fit = describe(model, x, y, found.theta[0], weights, fit.priors, converged=converged, confidence=fit.confidence)
    # Scatter cannot be judged against an expectation that was taken from it.
    return replace(fit, adequacy=replace(fit.adequacy, scatter_ratio=None))
