"""What the engine needs to know of a model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..stats.arrays import Floats

Curve = Callable[[Floats, Floats], Floats]

# Central differences are most accurate with a relative step near the cube root of the machine's precision.
STEP = 6e-6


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
