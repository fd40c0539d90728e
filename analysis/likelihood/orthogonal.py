"""Errors in both variables: the minimum of equation 22, by ODRPACK."""

from typing import Any

import numpy as np

from ..options import AnalysisError
from ..stats.arrays import Floats
from .solver import Model, Priors
from .weights import Weights

ITERATIONS = 200


def solve_both_variables(
    model: Model, x: Floats, y: Floats, start: Floats, weights: Weights, priors: Priors
) -> tuple[Floats, Floats, bool]:
    """The parameters, the shift from each x to its estimated true value, and whether they converged."""
    from odrpack import odr_fit

    errors = weights.error_model
    if errors is None or errors.sigma_x == 0 or weights.weighting not in ("error-model", "experimental"):
        raise AnalysisError(
            "A fit in both variables needs the error in each. "
            "Give an error model with sigma x above zero, and error-model or experimental weights."
        )
    free, points = priors.free, len(x)
    # ODRPACK knows no priors, so each becomes one more observation, whose x has no effect.
    known = np.flatnonzero(priors.precisions > 0)
    padding = np.zeros(len(known))

    def whole(beta: Floats) -> Floats:
        theta = start.copy()
        theta[free] = beta
        return theta

    def curve(at: Any, beta: Any) -> Any:
        return np.append(model.values(at[:points], whole(beta)), beta[known])

    def by_parameters(at: Any, beta: Any) -> Any:
        return np.hstack([model.linearise(at[:points], whole(beta)[None], free)[1][0], np.eye(len(free))[:, known]])

    def by_x(at: Any, beta: Any) -> Any:
        return np.append(model.slopes(at[:points], whole(beta)), padding)

    with np.errstate(all="ignore"):  # A trial step may overflow, and is then refused.
        found = odr_fit(
            curve,
            np.append(x, padding),
            np.append(y, priors.means[free][known]),
            start[free],
            weight_x=errors.sigma_x**-2,
            weight_y=np.append(weights.of(y, None), priors.precisions[known]),
            jac_beta=by_parameters,
            jac_x=by_x,
            maxit=ITERATIONS,
        )
    # The last digit of `info` says why it stopped; the others hold warnings about rank and derivatives.
    return whole(found.beta), found.delta[:points], found.info < 10000 and found.info % 10 in (1, 2, 3)
