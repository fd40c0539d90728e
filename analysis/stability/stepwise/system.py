"""A metal B and its complexes BAn at equilibrium (equations 5 to 10).

`ln_b` has one entry for each n from 0, on its last axis: ln beta, plus any constant that all share. `ln_a` is
the logarithm of the free ligand's concentration, with the points on its last axis.
"""

import math
from collections.abc import Callable

import numpy as np

from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_pairs, check_positive

LN10 = math.log(10)
# Bisection alone would reach the last digit in fewer.
ROOT_STEPS = 80
# Newton's last step leaves an error of about the square of this.
ROOT_TOLERANCE = 1e-7

# No solution is stronger; a larger number is in another unit.
MOST_MOL_L = 60.0


def from_log_beta(log_beta: Numbers) -> Floats:
    return LN10 * np.array([0.0, *log_beta])


def distribution(ln_b: Floats, ln_a: Floats) -> tuple[Floats, Floats]:
    """Each species' share of the metal (equation 6) on a new last axis, and ln psi (equation 7)."""
    terms = ln_b[..., None, :] + ln_a[..., None] * np.arange(ln_b.shape[-1])
    largest = terms.max(axis=-1, keepdims=True)
    shares = np.exp(terms - largest)
    total = shares.sum(axis=-1, keepdims=True)
    return shares / total, (largest + np.log(total))[..., 0] - ln_b[..., :1]


def moments(shares: Floats) -> tuple[Floats, Floats]:
    """n-bar (equation 5) and the variance of n, which is also the formation curve's slope, d n-bar / d ln [A]."""
    numbers = np.arange(shares.shape[-1])
    nbar = shares @ numbers
    return nbar, (shares * (numbers - nbar[..., None]) ** 2).sum(axis=-1)


def formation(ln_b: Floats, ln_a: Floats) -> tuple[Floats, Floats]:
    return moments(distribution(ln_b, ln_a)[0])


def rising_root(function: Callable[[Floats], tuple[Floats, Floats]], low: Floats, high: Floats, at: Floats) -> Floats:
    """Many roots at once, by Newton's method kept within brackets. `function` gives values and slopes.

    scipy's vectorised Newton has no brackets, and its bracketing solvers use no slopes.
    """
    last_step = high - low
    for _ in range(ROOT_STEPS):
        value, slope = function(at)
        low, high = np.where(value < 0, at, low), np.where(value > 0, at, high)
        step = -value / np.maximum(slope, 1e-200)
        # On an S-shaped function Newton's steps may jump to and fro without shrinking.
        sound = (at + step >= low) & (at + step <= high) & (np.abs(step) <= 0.9 * last_step)
        step = np.where(sound | (np.abs(step) < ROOT_TOLERANCE), step, (low + high) / 2 - at)
        at, last_step = at + step, np.abs(step)
        if last_step.max(initial=0) < ROOT_TOLERANCE:
            break
    return at


def free_ligand(ln_b: Floats, ligand: Floats, metal: Floats, near: Floats | None = None) -> Floats:
    """ln [A] from the totals, by the mass balance [A] + n-bar × metal = ligand (equation 10). Needs ligand above 0."""
    high = np.broadcast_to(np.log(ligand), (*ln_b.shape[:-1], len(ligand)))
    if not metal.any():
        return high

    def excess(ln_a: Floats) -> tuple[Floats, Floats]:
        (nbar, slope), free = formation(ln_b, ln_a), np.exp(ln_a)
        total = free + nbar * metal
        return np.log(total / ligand), (free + slope * metal) / total

    return rising_root(excess, high - 150, high, high if near is None else near)


def ligand_at(ln_b: Floats, nbar: Floats) -> Floats:
    """ln [A] at which the formation curve has these values."""

    def excess(ln_a: Floats) -> tuple[Floats, Floats]:
        value, slope = formation(ln_b, ln_a)
        return value - nbar, slope

    start = np.full(nbar.shape, (ln_b[0] - ln_b[-1]) / (len(ln_b) - 1))
    return rising_root(excess, start - 150, start + 150, start)


def even_steps(count: int, ln_k: float | Floats, ln_ratio: float) -> Floats:
    """The system whose K have the geometric mean `ln_k` and fall by `ln_ratio` at each step."""
    numbers = np.arange(count + 1)
    return np.multiply.outer(ln_k, numbers) + ln_ratio * numbers * (count - numbers) / 2


def diluted(volumes_ml: Numbers, titrant_mol_l: float, initial_volume_ml: float) -> tuple[Floats, Floats]:
    """The titrant's total in the cell after each volume, and the share that is left of every other concentration."""
    check_positive("titrant's concentration", titrant_mol_l)
    check_positive("initial volume", initial_volume_ml)
    volumes, _ = check_pairs(volumes_ml, volumes_ml, "volumes", "volumes")
    if (volumes < 0).any():
        raise AnalysisError(f"Point {(volumes < 0).argmax() + 1} has a negative volume. Correct it or remove it.")
    dilution = initial_volume_ml / (initial_volume_ml + volumes)
    return titrant_mol_l * (1 - dilution), dilution


def each_point(values: Numbers | float, readings: Floats, name: str) -> Floats:
    """One number for each reading, from as many or from one for all."""
    given = np.full(len(readings), values) if isinstance(values, int | float) else values
    return check_pairs(given, readings, name, "readings")[0]


def concentrations(values: Numbers | float, readings: Floats, name: str) -> Floats:
    totals = each_point(values, readings, f"concentrations of {name}")
    if (wrong := (totals < 0) | (totals > MOST_MOL_L)).any():
        point = int(wrong.argmax())
        raise AnalysisError(f"Point {point + 1} has {totals[point]:g} mol/L of {name}. Give concentrations in mol/L.")
    return totals
