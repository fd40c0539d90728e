"""Levenberg-Marquardt for many curves at once, and what it needs to know of a model. One curve is a batch of one.

scipy's solvers take one curve per call, and on curves this small the calls cost more than the arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..stats.arrays import Floats

Curve = Callable[[Floats, Floats], Floats]

# Central differences are most accurate with a relative step near the cube root of the machine's precision.
STEP = 6e-6

FIRST_DAMPING = 1e-5
LEAST_DAMPING = 1e-13
# With more damping than this the steps are lost in rounding: no better point can be found.
MOST_DAMPING = 1e10
# The step back into a valley is damped more, so that it goes across the valley and not along it.
RETURN_DAMPING, LEAST_RETURN_DAMPING = 30.0, 1e-7


@dataclass(frozen=True, eq=False)
class Model:
    """y = curve(x, theta), written so that numpy can evaluate many sets of parameters at once.

    `theta[j]` is parameter j as an array that broadcasts against x, so `a, b = theta; return a * exp(b * x)`
    is a complete curve.
    """

    names: tuple[str, ...]
    curve: Curve
    derivatives: Callable[[Floats, Floats], tuple[Floats, list[Floats]]] | None = None
    """The curve and its derivative by each parameter. Differences stand in when None."""
    slope: Curve | None = None
    """The derivative by x. Differences stand in when None."""
    scales: Floats | None = None
    """A change that matters in each parameter, for the differences. When None, the parameter's own size."""

    def values(self, x: Floats, theta: Floats) -> Floats:
        """The model's y at each x.

        `theta` has the parameters on its last axis, and `x` the points; axes before those broadcast.
        """
        return self.curve(x, _spread(theta))

    def slopes(self, x: Floats, theta: Floats) -> Floats:
        if self.slope is not None:
            return self.slope(x, _spread(theta))
        step = STEP * (float(np.ptp(x)) or 1.0)
        return (self.values(x + step, theta) - self.values(x - step, theta)) / (2 * step)

    def linearise(self, x: Floats, theta: Floats, free: np.ndarray) -> tuple[Floats, Floats]:
        """For a batch of parameter sets: values (set, point) and derivatives (set, free parameter, point)."""
        if self.derivatives is not None:
            values, columns = self.derivatives(x, _spread(theta))
            jacobian = np.empty((len(theta), len(free), x.shape[-1]))
            for row, index in enumerate(free):
                jacobian[:, row] = columns[index]
            return values, jacobian
        steps = self.steps(theta)[:, free]
        unit = np.eye(theta.shape[1])[free] * steps[..., None]
        trials = theta[:, None] + np.concatenate([np.zeros_like(unit[:, :1]), unit, -unit], axis=1)
        values = self.values(x[..., None, :], trials)
        return values[:, 0], (values[:, 1 : len(free) + 1] - values[:, len(free) + 1 :]) / (2 * steps[..., None])

    def steps(self, theta: Floats) -> Floats:
        sizes = np.abs(theta) if self.scales is None else np.broadcast_to(self.scales, theta.shape)
        return STEP * np.where(sizes > 0, sizes, 1.0)


def _spread(theta: Floats) -> Floats:
    return theta.transpose(-1, *range(theta.ndim - 1))[..., None]


@dataclass(frozen=True, eq=False)
class Priors:
    """What is known of each parameter beforehand: a standard deviation of 0 fixes it, infinity leaves it free."""

    means: Floats
    deviations: Floats

    @classmethod
    def none(cls, start: Floats) -> "Priors":
        return cls(start, np.full(len(start), np.inf))

    @property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.deviations > 0)

    @property
    def precisions(self) -> Floats:
        """The reciprocal prior variances of the free parameters."""
        return self.deviations[self.free] ** -2.0


class Solution(NamedTuple):
    theta: Floats
    rss: Floats
    """Equation 8, plus the priors' share."""
    converged: np.ndarray


def solve(
    model: Model,
    x: Floats,
    y: Floats,
    weights: Floats,
    start: Floats,
    priors: Priors,
    *,
    tolerance: float,
    iterations: int = 200,
    first_damping: float = FIRST_DAMPING,
) -> Solution:
    """Minimise each curve's weighted residual sum of squares, with the priors.

    `y`, `weights` and `start` have one row per curve; `x` and the priors' means may have. A curve is done when its next
    step is shorter than `tolerance` standard errors.
    """
    free, precisions, count = priors.free, priors.precisions, len(y)
    means, inverse_sd = np.broadcast_to(priors.means, start.shape)[:, free], np.sqrt(weights)
    identity = np.eye(len(free))

    def expand(rows: np.ndarray, theta: Floats) -> tuple[Floats, Floats, Floats]:
        values, jacobian = model.linearise(x if x.ndim == 1 else x[rows], theta, free)
        residuals, pulls = (y[rows] - values) * inverse_sd[rows], means[rows] - theta[:, free]
        jacobian *= inverse_sd[rows][:, None]
        normal = jacobian @ jacobian.transpose(0, 2, 1) + identity * precisions
        gradient = (jacobian @ residuals[..., None])[..., 0] + pulls * precisions
        rss = np.einsum("ij,ij->i", residuals, residuals) + pulls**2 @ precisions
        return np.where(np.isfinite(rss + normal.sum(axis=(1, 2))), rss, np.inf), normal, gradient

    def advance(normal: Floats, gradient: Floats, size: Floats, damping: Floats | float) -> Floats:
        scaled = normal / size[:, None] / size[..., None] + identity * np.reshape(damping, (-1, 1, 1))
        return np.linalg.solve(scaled, (gradient / size)[..., None])[..., 0] / size

    theta, damping = np.array(start, dtype=float), np.full(count, first_damping)
    converged = np.zeros(count, dtype=bool)
    with np.errstate(all="ignore"):  # A trial step may overflow, and is then refused.
        rss, normal, gradient = expand(np.arange(count), theta)
        rows = np.flatnonzero(np.isfinite(rss))
        sizes = np.full((count, len(free)), 1e-150)
        for _ in range(iterations):
            # Damping by the largest curvature met so far keeps a parameter from running off where it has no effect.
            sizes[rows] = np.maximum(sizes[rows], np.sqrt(np.einsum("ijj->ij", normal[rows])))
            # A step may be short only because it is damped, so the undamped one decides.
            full = advance(normal[rows], gradient[rows], sizes[rows], LEAST_DAMPING)
            gain = np.einsum("ij,ij->i", full, gradient[rows])
            done = (gain <= tolerance**2 * rss[rows] / y.shape[1]) | (damping[rows] > MOST_DAMPING)
            converged[rows[done]] = True
            rows = rows[~done]
            if not len(rows):
                break
            trial = theta[rows]
            trial[:, free] += advance(normal[rows], gradient[rows], sizes[rows], damping[rows])
            new_rss, new_normal, new_gradient = expand(rows, trial)
            # A long step along a curved valley lands on its side. One more leads back down, further on.
            again = np.flatnonzero(np.isfinite(new_rss) & (new_rss >= rss[rows]))
            if len(again):
                size = np.maximum(sizes[rows[again]], np.sqrt(np.einsum("ijj->ij", new_normal[again])))
                firm = np.maximum(RETURN_DAMPING * damping[rows[again]], LEAST_RETURN_DAMPING)
                trial[np.ix_(again, free)] += advance(new_normal[again], new_gradient[again], size, firm)
                new_rss[again], new_normal[again], new_gradient[again] = expand(rows[again], trial[again])
            better = new_rss < rss[rows]
            moved = rows[better]
            theta[moved], rss[moved] = trial[better], new_rss[better]
            normal[moved], gradient[moved] = new_normal[better], new_gradient[better]
            damping[rows] = np.maximum(damping[rows] * np.where(better, 0.1, 10.0), LEAST_DAMPING)
    return Solution(theta, rss, converged)
