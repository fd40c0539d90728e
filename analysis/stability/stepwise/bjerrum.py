"""Constants from the free ligand at n-bar = 1/2, 3/2, ...: equations 41 to 53. `halves` are those concentrations."""

import math
from typing import NamedTuple, cast

import numpy as np
from scipy.optimize import brentq

from ...stats.arrays import Floats, Interval
from .system import even_steps, formation, ligand_at

MOST_ITERATIONS = 1000
# No constant changes by more than this share in a step: far below any measurement.
SETTLED = 1e-7
# ln of the spreading factor, or of the ratio of successive constants, is sought within these.
WIDEST_SPREAD = (-6.0, 30.0)


class Iteration(NamedTuple):
    k: Floats
    steps: int
    converged: bool


def next_approximation(k: Floats, halves: Floats, *, accelerated: bool) -> Floats:
    """One step of Bjerrum's iteration.

    Equation 47; or 48, which uses each new constant at once. Both are sum (n-bar - n) beta [A]^n = 0 for K_n.
    """
    new = k.copy()
    for i, free in enumerate(halves):
        below = 1 / np.cumprod(free * (new if accelerated else k)[:i][::-1])
        above = np.cumprod(free * k[i + 1 :])
        new[i] = _odd_sum(below) / _odd_sum(above) / free
    return new


def _odd_sum(terms: Floats) -> float:
    return 1 + float(terms @ np.arange(3, 2 * len(terms) + 3, 2))


def iterate(halves: Floats, *, accelerated: bool, steps: int = MOST_ITERATIONS) -> Iteration:
    """Iterate the constants until they settle, from the temporary ones of equation 41."""
    k = 1 / halves
    with np.errstate(all="ignore"):  # A diverging iteration overflows.
        for step in range(1, steps + 1):
            previous, k = k, next_approximation(k, halves, accelerated=accelerated)
            change = np.abs(np.log(k / previous)).max()
            if not SETTLED <= change < math.inf:
                return Iteration(k, step, bool(change < SETTLED))
    return Iteration(k, steps, False)


def _equations(halves: Floats, count: int) -> tuple[Floats, Floats]:
    """The rows of equation 50 with beta_0 as an unknown too, and ln of the units that keep them near 1."""
    ln_a, numbers = np.log(halves), np.arange(count + 1)
    units = np.append(0.0, -np.cumsum(np.append(ln_a, ln_a[-1])[:count]))
    terms = units + np.outer(ln_a, numbers)
    return (numbers - numbers[: len(halves), None] - 0.5) * np.exp(terms - terms.max(axis=1, keepdims=True)), units


def _positive_solution(matrix: Floats) -> Floats | None:
    solution = np.linalg.svd(matrix)[2][-1]
    solution = solution * np.sign(solution.sum())
    return solution if solution.min() > 0 else None


def solve_linear(halves: Floats) -> Floats | None:
    """Equation 50, as ln beta from n = 0. None if no positive constants give these half values."""
    matrix, units = _equations(halves, len(halves))
    solution = _positive_solution(matrix)
    return None if solution is None else np.log(solution / solution[0]) + units


def _statistical(count: int, ln_x: float) -> Floats:
    """Equation 46 multiplied out, for a mean constant of 1: beta_n = C(N, n) x^(n (N - n))."""
    return np.log([math.comb(count, n) for n in range(count + 1)]) + even_steps(count, 0.0, 2 * ln_x)


def _spread_with_slope(count: int, slope: float, *, statistical: bool) -> float | None:
    def excess(spread: float) -> float:
        ln_b = _statistical(count, spread) if statistical else even_steps(count, 0.0, spread)
        return float(formation(ln_b, np.zeros(1))[1][0]) - slope

    low, high = WIDEST_SPREAD
    return cast(float, brentq(excess, low, high)) if excess(low) > 0 > excess(high) else None


def spreading(count: int, middle_mol_l: float, slope: float) -> tuple[float, Floats] | None:
    """The spreading factor x and the temporary K of equation 46; None if no x gives this slope.

    `slope` is d n-bar / d ln [A] at n-bar = N/2, where [A] is `middle_mol_l`. It is the variance of n, so
    equation 44 should read n (n - N/2).
    """
    if (ln_x := _spread_with_slope(count, slope, statistical=True)) is None:
        return None
    return math.exp(ln_x), np.exp(np.diff(_statistical(count, ln_x))) / middle_mol_l


def last_half_bounds(halves: Floats) -> Interval | None:
    """Where the missing last half value must lie for all constants to be positive (equations 52 and 53).

    At either bound one beta is zero. Where that is the last, the curve never gets there: the bound is infinite.
    """
    count = len(halves) + 1
    matrix, units = _equations(halves, count)
    bounds: list[float] = []
    for absent in range(count + 1):
        if (solution := _positive_solution(np.delete(matrix, absent, axis=1))) is not None:
            ln_b = np.log(np.insert(solution, absent, 1e-40)) + units
            bounds.append(math.inf if absent == count else math.exp(ligand_at(ln_b, np.array([count - 0.5]))[0]))
    return (min(bounds), max(bounds)) if len(bounds) > 1 else None


def calibration_gap(count: int, slope: float, ln_last_factor: float = 0.0) -> float | None:
    """The calibration curve of figure 1: ([A]_N - lower bound)/[A]_N against the slope at the midpoint.

    It is computed from the system with that slope whose constants fall by one ratio. `ln_last_factor` then
    changes the last constant, to show what an irregular system would give.
    """
    if (ln_ratio := _spread_with_slope(count, slope, statistical=False)) is None:
        return None
    ln_b = even_steps(count, 0.0, ln_ratio)
    ln_b[-1] += ln_last_factor
    halves = np.exp(ligand_at(ln_b, np.arange(count) + 0.5))
    bounds = last_half_bounds(halves[:-1])
    return None if bounds is None else 1 - bounds[0] / float(halves[-1])
