"""The equilibrium at every point of a titration at once.

The mass balances are the gradient of the convex function sum(c) - totals·ln(free), so Newton's method with a line
search on that function reaches the one solution from any start.
"""

from dataclasses import dataclass

import numpy as np

from ...stats.arrays import Floats

# Of each balance, relative to the sum of its terms. At an end point the free proton is 1e-6 of that sum or less.
TOLERANCE = 1e-12
MAX_ITERATIONS = 300
# On the Hessian scaled to a unit diagonal, which is singular to rounding where one complex holds nearly everything.
_RIDGE = 1e-14
# In natural logarithms: a longer step leaves the region where Newton's model means anything.
_LONGEST_STEP = 9.0
# Newton's method brings a concentration that is far too high down by only a factor e a step; a sweep does it at once.
_FAR_OFF = 0.9
_SUFFICIENT_DECREASE = 1e-4
_HALVINGS = 40
_LARGEST_LN = 600.0
_TINY = 1e-300


class NoEquilibriumError(ArithmeticError):
    """The totals at `point` cannot be made from the species."""

    def __init__(self, point: int) -> None:
        super().__init__(point)
        self.point = point


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The solved concentrations, with one row for each point."""

    ln_free: Floats
    """Meaningless for a component that is absent."""
    concentrations: Floats
    """In mol/L: the free components, then the species."""


class Speciation:
    def __init__(self, coefficients: Floats) -> None:
        """`coefficients` has a row for each species and a column for each component."""
        self.components = count = coefficients.shape[1]
        self.matrix = matrix = np.vstack([np.eye(count), coefficients])
        self.unsigned = matrix.min(axis=0) >= 0
        """The components whose total is an amount of substance; the proton's may be zero or negative."""
        self._sizes = np.abs(matrix)
        self._products = (matrix[:, :, None] * matrix[:, None, :]).reshape(len(matrix), -1)
        self._ridge = _RIDGE * np.eye(count)

    def solve(self, ln_beta: Floats, totals: Floats, start: Floats | None = None) -> Equilibrium:
        """Solve the mass balances. `totals` and `start`, a guess at `ln_free`, have a row for each point."""
        if (impossible := (totals < 0) & self.unsigned).any():
            raise NoEquilibriumError(int(impossible.any(axis=1).argmax()))
        absent = (totals == 0) & self.unsigned
        offsets = np.where(absent @ self._sizes.T > 0, -np.inf, np.concatenate([np.zeros(self.components), ln_beta]))
        ln_free = np.log(np.where(self.unsigned, totals + absent, 1e-7)) if start is None else start.copy()
        concentrations = np.empty_like(offsets)
        left = np.arange(len(totals))
        x = ln_free
        for _ in range(MAX_ITERATIONS):
            c = self._concentrations(offsets, x)
            excess = c @ self.matrix - totals
            errors = (np.abs(excess) / (c @ self._sizes + np.abs(totals) + _TINY)).max(axis=1)
            done = errors < TOLERANCE
            if done.any():
                ln_free[left[done]], concentrations[left[done]] = x[done], c[done]
                rest = np.flatnonzero(~done)
                left, x, totals, offsets = left[rest], x[rest], totals[rest], offsets[rest]
                c, excess, errors = c[rest], excess[rest], errors[rest]
            if not len(left):
                return Equilibrium(ln_free, concentrations)
            if (far := errors > _FAR_OFF).any():
                x[far] = self._sweep(offsets[far], x[far], totals[far])
                c = self._concentrations(offsets, x)
                excess = c @ self.matrix - totals
            x = x + self._step(c, excess)
        raise NoEquilibriumError(int(left[0]))

    def response(self, concentrations: Floats, changes: Floats) -> Floats:
        """The change of `ln_free` for small `changes` of the totals: the Hessian's inverse applied to them."""
        count = self.components
        hessian = (concentrations @ self._products).reshape(-1, count, count)
        scale = 1 / np.sqrt(np.einsum("nii->ni", hessian) + _TINY)
        scaled = hessian * scale[:, :, None] * scale[:, None, :] + self._ridge
        return np.linalg.solve(scaled, (changes * scale)[:, :, None])[:, :, 0] * scale

    def _concentrations(self, offsets: Floats, ln_free: Floats) -> Floats:
        return np.exp(np.minimum(offsets + ln_free @ self.matrix.T, _LARGEST_LN))

    def _sweep(self, offsets: Floats, ln_free: Floats, totals: Floats) -> Floats:
        """Moves each component towards its own balance, by a step too short to pass it."""
        for j, column in enumerate(self.matrix.T):
            c = self._concentrations(offsets, ln_free)
            gains = c @ np.maximum(column, 0) + np.maximum(-totals[:, j], 0) + _TINY
            losses = c @ np.maximum(-column, 0) + np.maximum(totals[:, j], 0) + _TINY
            ln_free[:, j] += (np.log(losses) - np.log(gains)) / (column.max() - column.min(initial=0))
        return ln_free

    def _step(self, c: Floats, excess: Floats) -> Floats:
        step = -self.response(c, excess)
        rises = step @ self.matrix.T
        longest = np.abs(rises).max(axis=1)
        length = _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        # A step that changes no concentration by more than a factor e always goes downhill.
        unchecked = np.flatnonzero(longest > 1)
        for _ in range(_HALVINGS):
            if not len(unchecked):
                break
            rise = rises[unchecked] * length[unchecked, None]
            descent = -(excess[unchecked] * step[unchecked]).sum(axis=1) * length[unchecked]
            curvature = (c[unchecked] * (np.expm1(rise) - rise)).sum(axis=1)
            unchecked = unchecked[(curvature > (1 - _SUFFICIENT_DECREASE) * descent) & (rise.max(axis=1) > 1)]
            length[unchecked] /= 2
        return step * length[:, None]
