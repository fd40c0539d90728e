"""Titers and blanks: measuring them by titration, entering them by hand, and listing them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Self

from ...acquire.errors import LaboratoryError
from ...acquire.references import SUSPECT_SHARE, UNITS, add_reference, burette_of_run, current
from ...analysis.assay.amounts import amount_warnings
from ...analysis.assay.budget import Reported
from ...analysis.assay.replicates import Summary, summarise
from ...analysis.assay.volumes import up_to
from ...analysis.options import Options
from ...analysis.stats.propagation import Uncertain, stated
from ...common.errors import UsageError
from ...storage.database.records import ReferenceKind, ReferenceRecord
from ...storage.database.store import Store
from ..laboratory import Lab
from ..views.amounts import budget_lines, summary_lines
from ..views.records import reference_title
from .analyze import Inputs, results_of
from .replicates import Titrated, several_burettes, titrated

# Certificates give assays a little over 100 %, but none far from it. A fraction typed for a percentage is caught too.
_PURITY_RANGE = (50.0, 105.0)


@dataclass(frozen=True, kw_only=True)
class Standard:
    """What the sample of a standardisation is. Its mass or volume, molar mass and stoichiometry are the recipe's."""

    purity: Uncertain
    """As a fraction."""
    mol_per_l: Uncertain | None = None
    """For a standard that is pipetted."""

    @classmethod
    def of(cls, mol_per_l: float | None, uncertainty: float, purity_percent: float, purity_uncertainty: float) -> Self:
        if not _PURITY_RANGE[0] <= purity_percent <= _PURITY_RANGE[1]:
            raise UsageError(f"--purity is {purity_percent:g}. Give it in per cent, such as 99.95.")
        return cls(
            purity=stated(purity_percent, purity_uncertainty, "standard", "purity") / 100,
            mol_per_l=stated(mol_per_l, uncertainty, "standard", "concentration") if mol_per_l else None,
        )


@dataclass(frozen=True, kw_only=True)
class Measured:
    record: ReferenceRecord
    result: Reported
    summary: Summary | None
    """None for a single titration."""
    labels: Sequence[str]
    warnings: tuple[str, ...]

    def lines(self) -> list[str]:
        lines = summary_lines([self.summary], self.labels, self.summary) if self.summary else []
        lines += ["", *budget_lines(f"the {self.record.quantity}", self.result)]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return [reference_title(self.record), *(f"  {line}".rstrip() for line in lines)]


def measure_titer(
    lab: Lab, batch: str, inputs: Inputs, standard: Standard, end_point: int | None = None, at: datetime | None = None
) -> Measured:
    """`end_point` counts from 1; the stoichiometry is that of all the titrant up to it."""
    titrations = _titrations(lab, inputs)
    titers = [_titer(titration, standard, end_point) for titration in titrations]
    return _kept(lab.store(create=True), "titer", batch, titrations, titers, at)


def measure_blank(lab: Lab, name: str, inputs: Inputs, at: datetime | None = None) -> Measured:
    titrations = _titrations(lab, inputs)
    volumes = [_volume(titration, 1) for titration in titrations]
    return _kept(lab.store(create=True), "blank", name, titrations, volumes, at)


def enter_reference(
    lab: Lab, kind: ReferenceKind, name: str, value: float, uncertainty: float, at: datetime | None = None
) -> ReferenceRecord:
    if not (math.isfinite(value) and 0 <= uncertainty < math.inf):
        raise UsageError(
            f"The {kind} is {value:g} with uncertainty {uncertainty:g}. Give numbers, the second from 0 up."
        )
    result = Reported.from_uncertain(stated(value, uncertainty, kind, "entered"), UNITS[kind], Options.confidence)
    return add_reference(lab.store(create=True), kind, name, result, at or datetime.now(UTC))


def list_references(lab: Lab, kind: ReferenceKind, name: str | None = None) -> list[ReferenceRecord]:
    """All of one name, oldest first; or else the current one of each name."""
    records = lab.store().references(kind, **({"name": name} if name else {}))[::-1] if lab.has_store else []
    return records if name else list({(record.name, record.simulated): record for record in records}.values())


def _titrations(lab: Lab, inputs: Inputs) -> list[Titrated]:
    """Without the warnings about amounts. They rest on the nominal titer, by which a standard may be over 100 %."""
    titrations = []
    for one in map(titrated, results_of(lab, inputs, needs_titer=False)):
        moot = set(amount_warnings(one.fit.analysis, one.fit.amounts))
        titrations.append(replace(one, warnings=tuple(warning for warning in one.warnings if warning not in moot)))
    return titrations


def _volume(titration: Titrated, end_point: int | None) -> Uncertain:
    label, count = titration.label, len(titration.fit.analysis.end_points)
    if not count:
        raise LaboratoryError(f"{label} has no end point. Leave it out, or give its branches.")
    if (end_point is None and count > 1) or (end_point or 1) > count:
        raise LaboratoryError(f"{label} has end points 1 to {count}. Say which is the standard's with --use-end-point.")
    return up_to(titration.fit.analysis, titration.fit.options, (end_point or 1) - 1)


def _titer(titration: Titrated, standard: Standard, end_point: int | None) -> Uncertain:
    label = titration.label
    assay = titration.recipe.assay(titration.fit.options.burette_error_percent, titer=Uncertain(1.0))
    if assay is None or assay.back:
        raise LaboratoryError(f"{label} is a back titration. Titrate the standard directly.")
    if len(assay.analytes) > 1:
        raise LaboratoryError(f"{label} names several analytes, and a standard is one. Name it with --analyte.")
    analyte = assay.analytes[0] if assay.analytes else None
    if standard.mol_per_l and assay.sample_ml:
        mmol = assay.sample_ml * standard.mol_per_l
    elif not standard.mol_per_l and assay.sample_g and analyte and analyte.molar_mass_g_per_mol:
        mmol = assay.sample_g * 1000 / analyte.molar_mass_g_per_mol
    else:
        raise LaboratoryError(
            f"{label} does not say how much standard it held. "
            "Give --sample-mass with --molar-mass, or --sample-volume with --standard."
        )
    net_ml = _volume(titration, end_point) - (assay.blank_ml or 0.0)
    if net_ml.value <= 0:
        raise LaboratoryError(f"{label} took no more titrant than the blank. Check the blank.")
    return mmol * standard.purity * (analyte.titrant_per_analyte if analyte else 1.0) / (assay.dilution or 1.0) / net_ml


def _kept(
    store: Store,
    kind: ReferenceKind,
    name: str,
    titrations: Sequence[Titrated],
    numbers: Sequence[Uncertain],
    measured_at: datetime | None,
) -> Measured:
    confidence, labels = titrations[0].fit.analysis.confidence, [titration.label for titration in titrations]
    summary = summarise(numbers, UNITS[kind], confidence) if len(numbers) > 1 else None
    result = summary.mean if summary else Reported.from_uncertain(numbers[0], UNITS[kind], confidence)
    runs = [store.run(titration.run) for titration in titrations if titration.run]
    simulated = any(run.simulated for run in runs)
    burettes = {burette_of_run(store, titration.run) if titration.run else "" for titration in titrations}
    warnings = [f"{titration.label}: {warning}" for titration in titrations for warning in titration.warnings]
    warnings += summary.warnings(f"the {kind}", labels) if summary else ()
    warnings += several_burettes(titrations)
    if kind == "titer":
        blanks = (one.recipe.blank.stored for one in titrations if one.recipe.blank)
        if any(blank and not blank.same_burette for blank in blanks):
            warnings.append(
                "The blank is not known to be from this burette, so results with this titer may get wrong limits. "
                "Take the blank with the same burette."
            )
        earlier = current(store, kind, name, simulated)
        expected = earlier.result["value"] if earlier else titrations[0].recipe.titrant.concentration_mol_per_l
        if expected and abs(result.value / expected - 1) > SUSPECT_SHARE:
            warnings.append(f"About {expected:.4g} mol/L was expected. Check the standard's size and stoichiometry.")
    record = add_reference(
        store,
        kind,
        name,
        result,
        measured_at or max((run.started_at for run in runs), default=datetime.now(UTC)),
        runs=[run.run for run in runs],
        burette=burettes.pop() if len(burettes) == 1 else "",
        simulated=simulated,
        more={"sources": labels, "replicates": summary and summary.as_dict(), "warnings": warnings},
    )
    return Measured(record=record, result=result, summary=summary, labels=labels, warnings=tuple(warnings))
