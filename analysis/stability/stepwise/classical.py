"""The methods that work from a drawn formation curve: Bjerrum's half values, and Fronaeus' integral."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import nnls

from ....common.plain import plain
from ...figures import Figure, Row, Series
from ...stats.arrays import Floats, Interval
from ...stats.estimate import Estimate
from ...stats.quantiles import student_t
from . import bjerrum
from .results import WIDEST_USEFUL, around, constant_fields, formation_figure, species_figure, system_curve
from .system import LN10, distribution, moments

# So many points within this distance in n-bar are smoothed by a cubic; fewer are interpolated.
SMOOTHED_POINTS, SMOOTHED_REACH = 7, 0.4
# The limits of an extrapolation allow the last log K to differ this much from that of an evenly stepped system.
IRREGULARITY = 0.5
# Fronaeus' integral starts at zero ligand. Below this n-bar the unmeasured part is that of one complex alone.
HIGHEST_FIRST_NBAR = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class HalfValues:
    """The result of Bjerrum's half-value method.

    `log_beta` and `log_k` solve the linear system, and are empty if the curve does not allow that.
    """

    ln_a: Floats
    nbar: Floats
    confidence: float
    halves_mol_l: tuple[float, ...] = ()
    """The free ligand at n-bar = 1/2, 3/2, ..."""
    last_bounds_mol_l: Interval | None = None
    """Given if the last half value was extrapolated."""
    log_beta: tuple[Estimate, ...] = ()
    log_k: tuple[Estimate, ...] = ()
    spreading_factor: float | None = None
    spreading_log_k: tuple[float, ...] = ()
    iterations: tuple[int | None, int | None] = (None, None)
    """The steps that equations 47 and 48 take to the same constants; None where one does not get there."""
    warnings: tuple[str, ...] = ()

    @property
    def rows(self) -> tuple[Row, ...]:
        if not self.log_k:
            return (Row("Constants from half values", "none"),)
        temporary = [f"temporary {-math.log10(half):.3f}" for half in self.halves_mol_l]
        temporary[-1] += ", extrapolated" * bool(self.last_bounds_mol_l)
        rows = [Row(f"log beta {n}", value) for n, value in enumerate(self.log_beta, 1)]
        rows += [Row(f"log K{n}", value, note=temporary[n - 1]) for n, value in enumerate(self.log_k, 1)]
        if self.spreading_factor:
            listed = ", ".join(f"{value:.2f}" for value in self.spreading_log_k)
            rows.append(Row("Spreading factor", self.spreading_factor, note=f"temporary log K {listed}"))
        for name, steps in zip(("Bjerrum's iteration", "Accelerated iteration"), self.iterations, strict=True):
            rows.append(Row(name, f"the same in {steps} steps" if steps else "does not converge"))
        return tuple(rows)

    @property
    def figures(self) -> tuple[Figure, ...]:
        points = Series.of("Measured", self.ln_a / LN10, self.nbar)
        if not self.log_beta:
            return (formation_figure(points),)
        ln_b = LN10 * np.array([0.0, *(each.value for each in self.log_beta)])
        grid = around(np.append(self.ln_a, np.log(self.halves_mol_l)))
        halves = Series.of("Half values", np.log10(self.halves_mol_l), np.arange(len(self.log_k)) + 0.5, "flagged")
        return formation_figure(points, halves, system_curve("From them", ln_b, grid)), species_figure(ln_b, grid)

    def as_dict(self) -> dict[str, Any]:
        fields = {
            "confidence": self.confidence,
            **constant_fields("log_beta", self.log_beta),
            **constant_fields("log_k", self.log_k),
            "half_values_mol_per_l": self.halves_mol_l,
            "extrapolated": self.last_bounds_mol_l is not None,
            "last_half_value_bounds_mol_per_l": self.last_bounds_mol_l,
            "spreading_factor": self.spreading_factor,
            "spreading_log_k": self.spreading_log_k,
            "iterations": dict(zip(("plain", "accelerated"), self.iterations, strict=True)),
            "warnings": self.warnings,
        }
        return plain(fields)


def read_off(ln_a: Floats, nbar: Floats, level: float) -> tuple[float, float] | None:
    """ln [A] and d n-bar / d ln [A] where the curve passes `level`; None if it does not."""
    # Sorting each by itself makes a noisy curve rise steadily, and leaves a rising one as it is.
    levels, first = np.unique(np.sort(nbar), return_index=True)
    logs = np.sort(ln_a)[first]
    if not len(levels) or not levels[0] - 1e-9 <= level <= levels[-1] + 1e-9:
        return None
    near = np.abs(levels - level) <= SMOOTHED_REACH
    if near.sum() >= SMOOTHED_POINTS:
        value, rate = np.polynomial.polynomial.polyfit(levels[near] - level, logs[near], 3)[:2]
    elif len(levels) > 1:
        curve = PchipInterpolator(levels, logs)
        value, rate = curve(level), curve(level, 1)
    else:
        value, rate = logs[0], 0.0
    return float(value), 1 / float(rate) if rate > 0 else math.nan


def from_half_values(
    ln_a: Floats, nbar: Floats, count: int, errors: Floats, dof: float, confidence: float
) -> HalfValues:
    """Find the constants by Bjerrum's half values.

    `errors` are the standard deviations of ln [A] at the `count` half values.
    """
    result = HalfValues(ln_a=ln_a, nbar=nbar, confidence=confidence)
    found = [read_off(ln_a, nbar, n + 0.5) for n in range(count)]
    middle = read_off(ln_a, nbar, count / 2) if count > 1 else None
    if None in found[: max(count - 1, 1)] or not (found[-1] or middle):
        missing = ", ".join(f"{n + 0.5:g}" for n, place in enumerate(found) if place is None)
        return replace(result, warnings=(f"The curve does not pass n-bar {missing}. Extend it, or fit fewer.",))
    halves = np.exp([place[0] for place in found if place])
    if middle and (spread := bjerrum.spreading(count, math.exp(middle[0]), middle[1])):
        result = replace(result, spreading_factor=spread[0], spreading_log_k=tuple(np.log10(spread[1]).tolist()))
    if middle and not found[-1] and (last := _extrapolated(halves, middle[1])):
        halves, errors = np.append(halves, last[0]), errors.copy()
        errors[-1] = math.hypot(errors[-1], last[1] / student_t(confidence, dof))
        note = (
            f"The curve stops short of n-bar {count - 0.5:g}, so that half value was extrapolated. The limits assume "
            f"that the last log K continues the steps of the others to within {IRREGULARITY:g}."
        )
        result = replace(result, last_bounds_mol_l=last[2], warnings=(note,))
    if len(halves) < count or (ln_b := bjerrum.solve_linear(halves)) is None:
        return replace(result, warnings=("No positive constants give these half values. Use the least-squares fit.",))

    shares, _ = distribution(ln_b, np.log(halves))
    levels, slopes = moments(shares)
    # n-bar stays at its half values: its change with ln beta cancels that with ln [A].
    effects = np.linalg.pinv((shares * (np.arange(count + 1) - levels[:, None]))[:, 1:]) * slopes * errors / LN10

    def with_limits(values: Floats, shifts: Floats) -> tuple[Estimate, ...]:
        sizes = np.linalg.norm(shifts, axis=1).tolist()
        return tuple(Estimate.of(v, size, dof, confidence) for v, size in zip(values.tolist(), sizes, strict=True))

    log_k = with_limits(np.diff(ln_b) / LN10, np.diff(effects, axis=0, prepend=0))
    vague = ", ".join(str(n) for n, value in enumerate(log_k, 1) if not value.upper - value.lower <= WIDEST_USEFUL)
    warnings = [f"The half values cannot determine log K {vague}. Use the least-squares fit."] if vague else []
    slow, fast = (bjerrum.iterate(halves, accelerated=accelerated) for accelerated in (False, True))
    return replace(
        result,
        halves_mol_l=tuple(halves.tolist()),
        log_beta=with_limits(ln_b[1:] / LN10, effects),
        log_k=log_k,
        iterations=(slow.steps if slow.converged else None, fast.steps if fast.converged else None),
        warnings=(*result.warnings, *warnings),
    )


def _extrapolated(halves: Floats, slope: float) -> tuple[float, float, Interval] | None:
    """The last half value, how far its logarithm may be out, and its bounds."""
    bounds = bjerrum.last_half_bounds(halves)
    gaps = [bjerrum.calibration_gap(len(halves) + 1, slope, LN10 * side * IRREGULARITY) for side in (0, -1, 1)]
    if bounds is None or None in gaps:
        return None
    regular, *others = (bounds[0] / (1 - gap) for gap in gaps if gap is not None)
    return regular, max(abs(math.log(other / regular)) for other in others), bounds


def fronaeus(ln_a: Floats, nbar: Floats, count: int) -> tuple[Floats, Floats] | None:
    """log psi at each point by equation 8, and log beta from it. None if the curve starts too high."""
    order = ln_a.argsort(kind="stable")
    logs, levels = ln_a[order], nbar[order]
    if not len(logs) or levels[0] > HIGHEST_FIRST_NBAR:
        return None
    # With one complex alone, psi = 1 / (1 - n-bar).
    ln_psi = np.append(0.0, np.cumsum(np.diff(logs) * (levels[1:] + levels[:-1]) / 2)) - math.log1p(-levels[0])
    terms = np.outer(logs, np.arange(1, count + 1)) - ln_psi[:, None]
    units = terms.max(axis=0)
    with np.errstate(divide="ignore"):  # A complex that is not needed has a beta of zero.
        ln_beta = np.log(nnls(np.exp(terms - units), -np.expm1(-np.maximum(ln_psi, -1)), maxiter=1000)[0]) - units
    return ln_psi[order.argsort()] / LN10, ln_beta / LN10
