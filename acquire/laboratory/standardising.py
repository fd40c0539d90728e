"""A titer from titrations of a standard, and a blank from titrations without a sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from ...analysis.assay.budget import Reported
from ...analysis.assay.replicates import Determination, Summary, summarise
from ...analysis.assay.volumes import consumed, up_to
from ...analysis.stats.propagation import Uncertain
from ...storage.database.records import ReferenceKind, ReferenceRecord
from ...storage.database.store import Store
from ..errors import LaboratoryError
from ..events import Refitted
from ..references import SUSPECT_SHARE, UNITS, add_reference, burette_of_run, current
from ..setup.recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class Titrated:
    """A finished run or file."""

    label: str
    run: int | None
    fit: Refitted
    recipe: Recipe
    warnings: tuple[str, ...] = ()

    @property
    def determination(self) -> Determination:
        return Determination(self.label, consumed(self.fit.analysis, self.fit.options), self.fit.amounts)


@dataclass(frozen=True, kw_only=True)
class Standard:
    """What the sample of a standardisation is. Its mass or volume, molar mass and stoichiometry are the recipe's."""

    purity: Uncertain
    """As a fraction."""
    mol_per_l: Uncertain | None = None
    """For a standard that is pipetted."""


@dataclass(frozen=True, kw_only=True)
class Measured:
    record: ReferenceRecord
    result: Reported
    summary: Summary | None
    """None for a single titration."""
    warnings: tuple[str, ...]


def measure_titer(
    store: Store,
    batch: str,
    titrations: Sequence[Titrated],
    standard: Standard,
    end_point: int | None = None,
    measured_at: datetime | None = None,
) -> Measured:
    """`end_point` counts from 1; the stoichiometry is that of all the titrant up to it."""
    return _kept(store, "titer", batch, titrations, [_titer(t, standard, end_point) for t in titrations], measured_at)


def measure_blank(
    store: Store, name: str, titrations: Sequence[Titrated], measured_at: datetime | None = None
) -> Measured:
    return _kept(store, "blank", name, titrations, [_volume(titration, 1) for titration in titrations], measured_at)


def _volume(titration: Titrated, end_point: int | None) -> Uncertain:
    label, count = titration.label, len(titration.fit.analysis.end_points)
    if not count:
        raise LaboratoryError(f"{label} has no end point. Leave it out, or give its branches.")
    if (end_point is None and count > 1) or (end_point or 1) > count:
        raise LaboratoryError(f"{label} has end points 1 to {count}. Say which is the standard's with --use-end-point.")
    return up_to(titration.fit.analysis, titration.fit.options, (end_point or 1) - 1)


def _titer(titration: Titrated, standard: Standard, end_point: int | None) -> Uncertain:
    label, assay = titration.label, titration.recipe.assay(titer=Uncertain(1.0))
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
    result = summary.mean if summary else Reported(numbers[0], UNITS[kind], confidence)
    runs = [store.run(titration.run) for titration in titrations if titration.run]
    simulated = any(run.simulated for run in runs)
    burettes = {burette_of_run(store, titration.run) if titration.run else "" for titration in titrations}
    warnings = [f"{titration.label}: {warning}" for titration in titrations for warning in titration.warnings]
    warnings += summary.warnings(f"the {kind}", labels) if summary else ()
    if kind == "titer":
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
    return Measured(record=record, result=result, summary=summary, warnings=tuple(warnings))
