"""Constants from the shift of a potential: DeFord and Hume's method, and a metal electrode."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...electrode.nernst import nernst_slope_mv, thermal_voltage_v
from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_pairs, check_positive
from .measurements import Complexity
from .results import Constants, find_constants
from .system import LN10, concentrations, each_point

# Typical standard deviations. Only their ratio counts: the residuals give the scale.
HALF_WAVE_ERROR_V, ELECTRODE_ERROR_MV, LIGAND_ERROR = 0.0005, 0.1, 0.001
# Binding of this share of the ligand moves log beta by about 0.05 for each ligand.
NOTABLE_BINDING = 0.1
# No complex lowers the free metal by 60 decades: the potentials are in another unit.
LARGEST_LN_PSI = 60 * LN10
MOST_ELECTRONS = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class Waves:
    """One half-wave or peak potential for each solution. Those with no ligand are the free ion."""

    ligand_mol_l: Numbers
    """Totals in the cell."""
    potentials_v: Numbers
    currents: Numbers | None = None
    """Limiting or peak currents in any one unit, for the term of equation 36."""
    dilution: Numbers | float = 1.0
    """The share that is left of the metal's concentration; see `system.diluted`."""
    electrons: int
    temperature_c: float = 25.0

    def complexity(self, metal_mol_l: float = 0.0) -> Complexity:
        """Equation 35: ln psi = zF/RT × (E_free - E) + ln(i_free / i), with the currents corrected for dilution."""
        check_charge("number of electrons", self.electrons)
        ligand, potentials = check_pairs(self.ligand_mol_l, self.potentials_v, "concentrations", "potentials")
        per_volt = self.electrons / thermal_voltage_v(self.temperature_c)
        dilution, readings = _dilution(self.dilution, potentials), -per_volt * potentials
        if self.currents is not None:
            currents = each_point(self.currents, potentials, "currents")
            if not ((currents > 0).all() or (currents < 0).all()):
                raise AnalysisError("The currents are zero or of both signs. Correct them, or leave them all out.")
            readings -= np.log(np.abs(currents) / dilution)
        return _from_free_ion(ligand, readings, dilution, metal_mol_l, per_volt * HALF_WAVE_ERROR_V)


def check_charge(name: str, value: int) -> None:
    if not 1 <= value <= MOST_ELECTRONS:
        raise AnalysisError(f"The {name} is {value}. Give 1 to {MOST_ELECTRONS}.")


def deford_hume(
    waves: Waves,
    complexes: int | None = None,
    *,
    metal_mol_l: float = 0.0,
    at_surface: bool = False,
    confidence: float = 0.95,
) -> Constants:
    """Find the constants from the shift of a reversible wave. `complexes` is found when None.

    With `metal_mol_l`, the total before dilution, the free ligand is solved for; else it is taken to be in excess.
    `at_surface` solves at the electrode, where half the metal is gone at the half-wave potential (equation 38).
    """
    data = waves.complexity(metal_mol_l / 2 if at_surface else metal_mol_l)
    result = find_constants(data, complexes, confidence, *wrong_way(data))
    if not result.fit or at_surface:
        return result
    bound = float((1 - np.exp(result.fit.explanation.ln_a) / data.ligand).max())
    if bound < NOTABLE_BINDING:
        return result
    note = (
        f"Up to {100 * bound:.0f} % of the ligand is bound. That is allowed for in the bulk, but the reduction frees "
        "ligand at the electrode. Compare with the balance at the surface, or use less metal."
    )
    return replace(result, warnings=(*result.warnings, note))


def metal_electrode(
    ligand_mol_l: Numbers,
    potentials_mv: Numbers,
    complexes: int | None = None,
    *,
    metal_mol_l: float,
    charge: int,
    dilution: Numbers | float = 1.0,
    slope_mv: float | None = None,
    e0_mv: float | None = None,
    temperature_c: float = 25.0,
    confidence: float = 0.95,
) -> Constants:
    """Find the constants from the potentials of a metal electrode.

    From E = E0 + slope × log [B] (equations 17 to 21), so that psi = metal / [B]. `ligand_mol_l` are totals in the
    cell, and `metal_mol_l` is the total before `dilution`. The slope is Nernst's unless given. E0 comes from the
    readings with no ligand; `e0_mv` counts as one more of those.
    """
    check_charge("metal's charge", charge)
    check_positive("metal's concentration", metal_mol_l)
    slope = nernst_slope_mv(temperature_c) / charge if slope_mv is None else slope_mv
    check_positive("size of the electrode's slope", abs(slope))
    ligand, potentials = check_pairs(ligand_mol_l, potentials_mv, "concentrations", "potentials")
    left = _dilution(dilution, potentials)
    if e0_mv is not None:
        free_ion = each_point(e0_mv + slope * math.log10(metal_mol_l), np.zeros(1), "values of E0")
        ligand, potentials, left = np.append(ligand, 0), np.append(potentials, free_ion), np.append(left, 1)
    readings = np.log(left) - LN10 * potentials / slope
    data = _from_free_ion(ligand, readings, left, metal_mol_l, LN10 * ELECTRODE_ERROR_MV / abs(slope))
    return find_constants(data, complexes, confidence, *wrong_way(data))


def wrong_way(data: Complexity) -> list[str]:
    if len(data.observed) and np.median(data.observed) < -3 * data.reading_error:
        return ["The potential rises with the ligand, which no complex of the metal explains. Check its sign."]
    return []


def _dilution(dilution: Numbers | float, readings: Floats) -> Floats:
    shares = each_point(dilution, readings, "dilutions")
    if (shares <= 0).any():
        raise AnalysisError("A dilution is not above zero. Give the initial volume over the present one.")
    return shares


def _from_free_ion(ligand: Floats, readings: Floats, dilution: Floats, metal_mol_l: float, error: float) -> Complexity:
    """The complexity function, from `readings` that are ln psi plus a constant."""
    free_ion = concentrations(ligand, readings, "ligand") == 0
    if len(ligand) and not free_ion.any():
        raise AnalysisError("There is no reading of the free ion. Add a row with 0 ligand and its potential.")
    replicates = max(int(free_ion.sum()), 1)
    ln_psi = readings[~free_ion] - readings[free_ion].sum() / replicates
    if np.abs(ln_psi).max(initial=0) > LARGEST_LN_PSI:
        raise AnalysisError("The potential shifts more than any complex explains. Check whether it is in V or mV.")
    metal = (concentrations(metal_mol_l, readings, "metal") * dilution)[~free_ion]
    return Complexity(ligand[~free_ion], metal, ln_psi, error, error / math.sqrt(replicates), LIGAND_ERROR)
