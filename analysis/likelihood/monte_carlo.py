"""Errors of the parameters by refitting synthetic curves (equations 19 to 21)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.plain import Plain
from ..options import AnalysisError
from ..stats.arrays import Floats
from ..stats.estimate import Estimate
from .error_model import ErrorModel
from .fit import Fit
from .orthogonal import solve_both_variables
from .solver import Priors, solve

# Numbers in a batch's Jacobian. Larger batches fall out of the processor's cache; smaller ones are all overhead.
BATCH_NUMBERS = 60_000
# In standard errors: far below the 1.6 % to which 2,000 curves give one.
TOLERANCE = 0.01
# Every refit starts within a few standard errors of its minimum, where damping would only slow it.
DAMPING = 1e-9
FEWEST_CURVES = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class MonteCarlo(Plain):
    parameters: dict[str, Estimate]
    """The mean, percentile limits and standard deviation of the refits."""
    curves: int
    failed: int
    """Refits that did not converge, and are left out."""
    correlated: bool
    samples: Floats = field(repr=False)
    """One row of parameters for each refit."""


def synthetic_curves(
    fit: Fit, errors: ErrorModel, count: int, correlated: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The recorded x and y.

    Correlated (equation 21): the burette misses its setting, the signal follows, and the setting is recorded.
    Independent (equation 20): the signal belongs to the setting, and x is recorded with an error.
    """
    x = fit.x + errors.sigma_x * rng.standard_normal((count, len(fit.x)))
    noise = errors.sigma_y * rng.standard_normal(x.shape)
    return (fit.x, fit.model.values(x, fit.theta) + noise) if correlated else (x, fit.fitted + noise)


def monte_carlo(
    fit: Fit,
    error_model: ErrorModel | None = None,
    *,
    curves: int = 2000,
    correlated: bool = True,
    both_variables: bool = False,
    seed: int | np.random.Generator = 0,
    progress: Callable[[int, int], None] | None = None,
) -> MonteCarlo:
    """Draws curves about `fit` with the error model (the fit's own if None), and refits them with its weighting.

    `progress` gets the curves done and their total. `both_variables` refits one by one, and is far slower.
    """
    errors = error_model or fit.weights.error_model
    if errors is None:
        raise AnalysisError("Monte Carlo errors need an error model. Estimate one from replicate runs, or state it.")
    if curves < FEWEST_CURVES:
        raise AnalysisError(f"{curves} curves are too few for Monte Carlo errors. Ask for {FEWEST_CURVES} or more.")
    rng, batch = np.random.default_rng(seed), max(1, BATCH_NUMBERS // (len(fit.x) * len(fit.priors.free)))
    spreads = np.where(np.isfinite(fit.priors.deviations), fit.priors.deviations, 0.0)
    refit, batches = _refit_both if both_variables else _refit, []
    for done in range(0, curves, batch):
        count = min(batch, curves - done)
        x, y = synthetic_curves(fit, errors, count, correlated, rng)
        # What was known beforehand is a measurement too, and is drawn anew.
        means = fit.theta + spreads * rng.standard_normal((count, len(spreads)))
        batches.append(refit(fit, x, y, replace(fit.priors, means=means)))
        if progress is not None:
            progress(done + count, curves)
    samples = np.concatenate(batches)
    if len(samples) < curves / 2:
        raise AnalysisError("Most Monte Carlo refits did not converge. Check the error model, or fit fewer parameters.")
    limits = np.quantile(samples, [(1 - fit.confidence) / 2, (1 + fit.confidence) / 2], axis=0)
    columns = np.array([samples.mean(axis=0), *limits, samples.std(axis=0, ddof=1)]).T.tolist()
    return MonteCarlo(
        parameters={
            name: Estimate.with_limits(mean, lower, upper, sd, fit.confidence)
            for name, (mean, lower, upper, sd) in zip(fit.model.names, columns, strict=True)
        },
        curves=curves,
        failed=curves - len(samples),
        correlated=correlated,
        samples=samples,
    )


def _refit(fit: Fit, x: Floats, y: Floats, priors: Priors) -> Floats:
    """Refit a batch of curves, and return the parameters of those that converge.

    Slopes come from the curve that generated the data: a refit's own differ from them only in second order.
    """
    weights = fit.weights.of(y, fit.model.slopes(x, fit.theta) if fit.weights.needs_slopes else None)
    found = solve(
        fit.model, x, y, weights, np.tile(fit.theta, (len(y), 1)), priors, tolerance=TOLERANCE, first_damping=DAMPING
    )
    return found.theta[found.converged]


def _refit_both(fit: Fit, x: Floats, y: Floats, priors: Priors) -> Floats:
    refits = [
        solve_both_variables(fit.model, at, readings, fit.theta, fit.weights, replace(priors, means=means))
        for at, readings, means in zip(np.broadcast_to(x, y.shape), y, priors.means, strict=True)
    ]
    return np.array([theta for theta, _, converged in refits if converged]).reshape(-1, len(fit.theta))
