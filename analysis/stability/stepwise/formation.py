"""Constants from a formation curve: n-bar against the free ligand."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.plain import plain
from ...figures import Row
from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from .classical import HalfValues, from_half_values, fronaeus
from .fitting import MOST_COMPLEXES, check_complexes
from .measurements import FormationCurve, Source
from .results import Constants, find_constants
from .system import concentrations, formation, ligand_at

# Typical standard deviations: of n-bar, and relative ones of [A] and of n-bar. The residuals correct them.
NBAR_ERROR, LIGAND_ERROR, RELATIVE_NBAR_ERROR = 0.01, 0.01, 0.002
# Noise takes n-bar a little below zero, but not this far.
LOWEST_NBAR = -0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Formation(Constants):
    """The least-squares constants, with those of the classical methods beside them."""

    half_values: HalfValues | None = None
    integral: tuple[Floats, Floats] | None = None
    """Fronaeus' log psi at each point, and log beta from it."""

    @property
    def rows(self) -> tuple[Row, ...]:
        others = {
            "log beta by half values": [each.value for each in self.half_values.log_beta] if self.half_values else [],
            "log beta by Fronaeus' integral": self.integral[1].tolist() if self.integral else [],
        }
        listed = {name: " ".join(f"{v:.2f}" if math.isfinite(v) else "-" for v in vs) for name, vs in others.items()}
        return (*super().rows, *(Row(name, "for comparison", note=text) for name, text in listed.items() if text))

    def as_dict(self) -> dict[str, Any]:
        integral = plain(dict(zip(("log_psi", "log_beta"), self.integral, strict=True))) if self.integral else None
        return super().as_dict() | {"bjerrum": self.half_values and self.half_values.as_dict(), "fronaeus": integral}


def analyze_formation(
    free_ligand_mol_l: Numbers,
    nbar: Numbers,
    complexes: int | None = None,
    *,
    nbar_error: float | None = None,
    ligand_error: float | None = None,
    confidence: float = 0.95,
) -> Formation:
    """Fit the constants to a formation curve.

    Least squares with errors in both variables. `complexes` is found when None. `nbar_error` is a standard deviation
    and `ligand_error` a relative one; only their ratio counts. With neither, it is estimated. An `nbar_error` of 0
    gives the weights of equation 62.
    """
    check_positive("error in n-bar", nbar_error, or_zero=True)
    check_positive("error in the free ligand", ligand_error, or_zero=nbar_error != 0)
    ln_a, observed = _curve(free_ligand_mol_l, nbar)
    ones, zeros = np.ones(len(ln_a)), np.zeros(len(ln_a))
    in_nbar = NBAR_ERROR if nbar_error is None else nbar_error
    in_ligand = LIGAND_ERROR if ligand_error is None else ligand_error
    shifts = [(in_nbar * ones, zeros), (zeros, in_ligand * ones)]
    if nbar_error is None and ligand_error is None:
        shifts.append((RELATIVE_NBAR_ERROR * observed, zeros))
        data = FormationCurve(ln_a, observed, tuple(map(Source.of, shifts)))
    else:
        data = FormationCurve(ln_a, observed, (Source.of(*shifts),), known_proportions=True)
    result = find_constants(data, complexes, confidence)
    if not (fit := result.fit):
        hint = "The half-values method needs only one point for each complex."
        return Formation(data=data, confidence=confidence, warnings=(f"{result.warnings[0]} {hint}",))
    # A half value is taken to be as uncertain as one point there.
    places, order = ligand_at(fit.ln_b, np.arange(fit.count) + 0.5), ln_a.argsort()
    errors = np.interp(places, ln_a[order], fit.deviations[order]) / np.maximum(formation(fit.ln_b, places)[1], 0.25)
    return Formation(
        **vars(result),
        half_values=from_half_values(ln_a, observed, fit.count, errors, fit.dof, confidence),
        integral=fronaeus(ln_a, observed, fit.count),
    )


def analyze_half_values(
    free_ligand_mol_l: Numbers,
    nbar: Numbers,
    complexes: int | None = None,
    *,
    ligand_error: float = LIGAND_ERROR,
    confidence: float = 0.95,
) -> HalfValues:
    """Bjerrum's method, on a whole curve or on its half values alone.

    The limits come from `ligand_error`, the relative standard deviation of a half value. `complexes` is by
    default the number of half values that the curve reaches; one more is extrapolated.
    """
    check_complexes(complexes)
    check_confidence(confidence)
    check_positive("error in the free ligand", ligand_error)
    ln_a, observed = _curve(free_ligand_mol_l, nbar)
    count = complexes or max(int(observed.max(initial=0) + 0.5), 1)
    return from_half_values(ln_a, observed, count, np.full(count, ligand_error), math.inf, confidence)


def _curve(free_ligand_mol_l: Numbers, nbar: Numbers) -> tuple[Floats, Floats]:
    """ln [A] and n-bar, checked, and without any point at zero ligand, which every system explains."""
    free, observed = check_pairs(free_ligand_mol_l, nbar, "concentrations", "values of n-bar")
    concentrations(free, observed, "free ligand")
    if (wrong := (observed < LOWEST_NBAR) | (observed > MOST_COMPLEXES)).any():
        raise AnalysisError(
            f"Point {wrong.argmax() + 1} has n-bar {observed[wrong.argmax()]:g}, which is no number of ligands on a "
            "metal. Give the free ligand first and n-bar second."
        )
    return np.log(free[free > 0]), observed[free > 0]
