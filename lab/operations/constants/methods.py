"""Stepwise constants, stoichiometries and refinement. `complexes` says how many there are; None has that found."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ....analysis.figures import Findings, Reportable, Row
from ....analysis.options import AnalysisError
from ....analysis.stability.refinement.refine import refine
from ....analysis.stability.stepwise import competition, shifts
from ....analysis.stability.stepwise.formation import LIGAND_ERROR, analyze_formation, analyze_half_values
from ....analysis.stability.stepwise.lingane import lingane as lingane_line
from ....analysis.stability.stepwise.system import diluted
from ....analysis.stability.stoichiometry.analyze import analyze_series
from ....analysis.stability.stoichiometry.complexes import CANDIDATES, Complex, calibration_line
from ....storage.readers.columns import read_columns
from ....storage.readers.models.reading import read_model
from ...laboratory import Lab
from .files import Additions, DataFile, findings_of, millilitres, mol_per_l

_METAL_FRACTION = re.compile(r"metal|^x[ _(]*m\)?$", re.IGNORECASE)


def formation(
    data: DataFile, complexes: int | None, nbar_error: float | None, ligand_error_percent: float | None
) -> Findings:
    table = data.read()
    errors = {"nbar_error": nbar_error, "ligand_error": ligand_error_percent and ligand_error_percent / 100}
    found = analyze_formation(mol_per_l(table.x), table.y.values, complexes, **errors, confidence=data.confidence)
    return findings_of(found, data.warnings)


def half_values(data: DataFile, complexes: int | None, ligand_error_percent: float | None) -> Findings:
    table, error = data.read(), ligand_error_percent / 100 if ligand_error_percent else LIGAND_ERROR
    if not ligand_error_percent:
        data.warnings.append(f"The limits assume half values good to {100 * error:g} %. Give --ligand-error.")
    free = mol_per_l(table.x)
    found = analyze_half_values(free, table.y.values, complexes, ligand_error=error, confidence=data.confidence)
    return findings_of(found, data.warnings)


def deford_hume(
    data: DataFile,
    complexes: int | None,
    additions: Additions,
    electrons: int,
    temperature_c: float,
    metal_mol_l: float,
    at_surface: bool,
) -> Findings:
    waves = data.waves(additions, electrons, temperature_c)
    found = shifts.deford_hume(
        waves, complexes, metal_mol_l=metal_mol_l, at_surface=at_surface, confidence=data.confidence
    )
    return _of_the_fit_alone(found, data.warnings)


def lingane(data: DataFile, additions: Additions, electrons: int, temperature_c: float, metal_mol_l: float) -> Findings:
    waves = data.waves(additions, electrons, temperature_c)
    return _of_the_fit_alone(lingane_line(waves, metal_mol_l=metal_mol_l, confidence=data.confidence), data.warnings)


def indicator_metal(
    data: DataFile,
    complexes: int | None,
    additions: Additions,
    electrons: int,
    temperature_c: float,
    metal_mol_l: float,
    indicator_mol_l: float,
    indicator_log_beta: Sequence[float],
) -> Findings:
    found = competition.indicator_metal(
        data.waves(additions, electrons, temperature_c),
        complexes,
        metal_mol_l=metal_mol_l,
        indicator_mol_l=indicator_mol_l,
        indicator_log_beta=indicator_log_beta,
        confidence=data.confidence,
    )
    return _of_the_fit_alone(found, data.warnings)


def metal_electrode(
    data: DataFile,
    complexes: int | None,
    additions: Additions,
    charge: int,
    temperature_c: float,
    metal_mol_l: float,
    slope_mv: float | None,
    e0_mv: float | None,
) -> Findings:
    table = data.read()
    ligand, dilution = data.ligand(table.x, additions)
    found = shifts.metal_electrode(
        ligand,
        data.potentials(table.y, "mV"),
        complexes,
        metal_mol_l=metal_mol_l,
        charge=charge,
        dilution=dilution,
        slope_mv=slope_mv,
        e0_mv=e0_mv,
        temperature_c=temperature_c,
        confidence=data.confidence,
    )
    return _of_the_fit_alone(found, data.warnings)


def ph(
    data: DataFile,
    complexes: int | None,
    *,
    metal_mol_l: float,
    ligand_mol_l: float,
    protons_mol_l: float,
    log_protonation: Sequence[float],
    titrant_mol_l: float,
    initial_volume_ml: float,
    pkw: float,
) -> Findings:
    """The totals are those before any base."""
    table = data.read()
    base, left = diluted(millilitres(table.x), titrant_mol_l, initial_volume_ml)
    found = competition.ph_method(
        table.y.values,
        complexes,
        log_protonation=log_protonation,
        pkw=pkw,
        confidence=data.confidence,
        ligand_mol_l=ligand_mol_l * left,
        metal_mol_l=metal_mol_l * left,
        protons_mol_l=protons_mol_l * left - base,
    )
    return _of_the_fit_alone(found, data.warnings)


def corresponding_solutions(data: DataFile, complexes: int | None) -> Findings:
    table = data.read(("concentration", "unknown"))
    if not table.third:
        raise AnalysisError("The metal's totals are missing. Give them in a third column.")
    columns = mol_per_l(table.x), table.y.values, mol_per_l(table.third)
    return _of_the_fit_alone(
        competition.corresponding_solutions(*columns, complexes, confidence=data.confidence), data.warnings
    )


def _of_the_fit_alone(found: Reportable, warnings: Sequence[str]) -> Findings:
    findings = findings_of(found, warnings)
    limits = Row("Limits", "of the fit alone", note="concentrations and volumes are taken as exact")
    details = (limits,) if findings.headline else ()
    return replace(findings, details=details, fields={**findings.fields, "errors": ["fit"]})


class Protocol:
    """What the series of one experiment share. `calibration` is a file, and `candidates` are metal and ligand."""

    def __init__(
        self,
        design: Literal["job", "mole-ratio"],
        total_mol_l: float | None,
        calibration: str | None,
        candidates: Sequence[tuple[int, int]],
        stock_error_percent: float,
    ) -> None:
        self._design: Literal["job", "mole-ratio"] = design
        self._total_mol_l, self._stock_error = total_mol_l, stock_error_percent / 100
        self._candidates = [Complex(*each) for each in candidates] or CANDIDATES
        standards = read_columns(calibration) if calibration else None
        self._line = calibration_line(mol_per_l(standards.x), standards.y.values) if standards else None
        self._warnings = standards.warnings if standards else ()

    def analyze(self, data: DataFile, fraction: Literal["ligand", "metal"] | None) -> Findings:
        """`fraction` says whose the first column is. Else its heading does."""
        table = data.read()
        data.warnings += self._warnings
        heading = table.x.heading
        by_heading = not fraction and _METAL_FRACTION.search(heading) and "ligand" not in heading.lower()
        if by_heading:
            data.warnings.append(f"{heading} was taken as the metal's fraction. The result gives the ligand's.")
        found = analyze_series(
            self._design,
            [1 - x for x in table.x.values] if by_heading or fraction == "metal" else table.x.values,
            table.y.values,
            total_mol_l=self._total_mol_l,
            calibration=self._line,
            candidates=self._candidates,
            stock_error=self._stock_error,
            confidence=data.confidence,
        )
        return findings_of(found, data.warnings)


def refine_file(lab: Lab, name: str, weights: Literal["errors", "equal"] | None, confidence: float) -> Findings:
    """Of a model file, a Superquad file or a PyES project. Without `weights`, the file chooses them."""
    model = read_model(name, lab.db)
    return findings_of(refine(replace(model, equal_weights=weights == "equal") if weights else model, confidence))
