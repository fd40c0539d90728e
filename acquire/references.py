"""Titers and blanks: storing them, and copying those that a method names into it."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from ..analysis.assay.budget import Reported
from ..analysis.assay.volumes import BURETTE, up_to
from ..analysis.options import AnalysisError
from ..analysis.stats.propagation import Kind, Uncertain
from ..storage.database.records import ReferenceKind, ReferenceRecord
from ..storage.database.store import Store
from .curves.provenance import burette_description
from .curves.record import recorded_fit
from .curves.runs import stored_curve
from .errors import LaboratoryError
from .setup.bench import Instruments
from .setup.recipe import Blank, Part, Recipe, Stored, Titrant

Filled = TypeVar("Filled", bound=Recipe)

UNITS: dict[ReferenceKind, str] = {"titer": "mol/L", "blank": "mL"}
# Solutions are made up closer to their nominal strength than this. More suggests a wrong batch or a slip.
SUSPECT_SHARE = 0.1


def burette_name(table: Mapping[str, Any] | None, serial_number: str) -> str:
    """What tells one burette from another. Empty if nothing does, as for a glass one."""
    table = table or {}
    if not (which := serial_number or table.get("port")):
        return ""
    sizes = (f"{key} {table[key]}" for key in ("syringe_ml", "diameter_mm") if key in table)
    return ", ".join([f"{table.get('driver')} {which}", *sizes])


def burette_of_run(store: Store, run: int) -> str:
    serial_number = next((one.serial_number for one in store.instruments(run) if one.role == "burette"), "")
    return burette_name(store.run(run).bench.get("burette"), serial_number)


def _known_to_differ(table: Mapping[str, Any] | None, store: Store, runs: Sequence[int]) -> bool:
    others = {burette_description(store.run(run).bench.get("burette")) for run in runs}
    return bool(table and others - {"", burette_description(table)})


def add_reference(
    store: Store,
    kind: ReferenceKind,
    name: str,
    result: Reported,
    measured_at: datetime,
    *,
    runs: Sequence[int] = (),
    burette: str = "",
    simulated: bool = False,
    more: Mapping[str, Any] | None = None,
) -> ReferenceRecord:
    """It takes the place of the earlier ones of its name, which stay listed. `more` adds fields to the result."""
    if not name.strip():
        raise LaboratoryError(f"The {kind} has no name. Give one by which a method can ask for it.")
    record = ReferenceRecord(
        quantity=kind,
        name=name.strip(),
        measured_at=measured_at,
        burette=burette,
        simulated=simulated,
        runs=list(runs),
        parts=[part.model_dump() for part in _parts(result.number, kind)],
        result={**result.as_dict(), **(more or {})},
    )
    return store.add_reference(record)


def current(store: Store, kind: ReferenceKind, name: str, simulated: bool) -> ReferenceRecord | None:
    """The last one entered. One from simulated runs never serves a real sample."""
    return next(
        (found for found in store.references(kind, name=name.strip()) if simulated or not found.simulated), None
    )


def looked_up(
    recipe: Filled,
    store: Store,
    *,
    burette: str = "",
    table: Mapping[str, Any] | None = None,
    simulated: bool = False,
    at: datetime | None = None,
) -> Filled:
    """With its batch's titer and its blank, unless it has them already. Their ages count up to `at`.

    `burette` and `table` are the run's burette: its name, and its table of the bench.
    """
    titrant, blank, at, changes = recipe.titrant, recipe.blank, at or datetime.now(UTC), {}
    if titrant.batch and not titrant.stored:
        record = _required(store, "titer", titrant.batch, simulated)
        same = titrant.same_burette if titrant.same_burette is not None else bool(burette) and burette == record.burette
        stored = _copy(record, same, [*_age_warning(record, titrant, at), *_nominal_warning(record, titrant)])
        changes["titrant"] = titrant.model_copy(update={"stored": stored})
    if blank and not blank.stored and blank.volume_ml is None:
        record = _of_run(store, blank.run, simulated) if blank.run else _required(store, "blank", blank.name, simulated)
        # A blank is taken beside its samples, so only benches that are known to differ count as two burettes.
        same = not (burette and record.burette) or burette == record.burette
        same = same and not _known_to_differ(table, store, record.runs)
        changes["blank"] = blank.model_copy(update={"stored": _copy(record, same, _age_warning(record, blank, at))})
    return recipe.model_copy(update=changes)


def mistaken_blank(blank: Blank | None, store: Store, run: int) -> tuple[str, ...]:
    """A warning, if release 0.1.0 took another burette's blank as this run's own, so that their errors cancel."""
    if not (blank and blank.stored) or blank.stored.same_burette or BURETTE not in blank.stored.number.parts:
        return ()
    records = (one for one in store.references("blank") if one.id == blank.stored.record)
    runs = [blank.run] if blank.run else [number for one in records for number in one.runs]
    if not _known_to_differ(store.run(run).bench.get("burette"), store, runs):
        return ()
    cause = "The limits take the blank as from this burette, which it is not, and are too narrow."
    return (f"{cause} Name the blank again with 'equipoint recalculate {run}'.",)


def for_new_run(recipe: Filled, instruments: Instruments, store: Store) -> Filled:
    """With today's titer and blank, even if the method was copied from a run that had its own."""
    stale = {name: {"stored": None} for name in ("titrant", "blank") if getattr(getattr(recipe, name), "stored", None)}
    identity = instruments.identities.get("burette")
    table = instruments.bench.as_dict().get("burette")
    burette = burette_name(table, identity.serial_number if identity else "")
    return looked_up(
        recipe.changed(stale) if stale else recipe, store, burette=burette, table=table, simulated=instruments.simulated
    )


def _required(store: Store, kind: ReferenceKind, name: str | None, simulated: bool) -> ReferenceRecord:
    if record := current(store, kind, name or "", simulated):
        return record
    cause = "comes from simulated runs" if current(store, kind, name or "", True) else f"is not in {store.path}"
    raise LaboratoryError(
        f"The {kind} of {name!r} {cause}. See 'equipoint {kind} list', or enter one with 'equipoint {kind} set'."
    )


def _of_run(store: Store, run: int, simulated: bool) -> ReferenceRecord:
    record = store.run(run)
    if record.simulated and not simulated:
        raise LaboratoryError(f"The blank, run {run}, was simulated. Name a real run.")
    try:
        curve = stored_curve(store, run)
        fit = recorded_fit(store, run, curve) or curve.result()
    except AnalysisError as error:
        raise LaboratoryError(f"The blank, run {run}: {error}") from error
    if not fit.analysis.end_points:
        raise LaboratoryError(f"The blank, run {run}, has no end point. Give the blank as a volume.")
    volume = up_to(fit.analysis, fit.options, 0)
    return ReferenceRecord(
        quantity="blank",
        name=f"run {run}",
        measured_at=record.started_at,
        burette=burette_of_run(store, run),
        simulated=record.simulated,
        runs=[run],
        parts=[part.model_dump() for part in _parts(volume, "blank")],
        result={"value": volume.value},
    )


def _parts(number: Uncertain, kind: ReferenceKind) -> list[Part]:
    if not number.dof:
        raise LaboratoryError(f"The {kind}'s limits are unbounded. Choose other branches, or measure it again.")
    return [
        Part(
            kind=source.kind,
            name=source.name,
            freedom=None if math.isinf(source.dof) else source.dof,
            size=size,
        )
        for source, size in number.parts.items()
    ]


def _copy(record: ReferenceRecord, same_burette: bool, warnings: list[str]) -> Stored:
    """Its errors become one line of the budget. Only this run's own burette keeps its name, and so can cancel."""
    kind: Kind = "titer" if record.quantity == "titer" else "blank"
    parts = [
        part
        if same_burette and (part.kind, part.name) == (BURETTE.kind, BURETTE.name)
        else part.model_copy(update={"kind": kind, "name": f"{record.id or record.name} {part.kind} {part.name}"})
        for part in map(Part.model_validate, record.parts)
    ]
    return Stored(
        record=record.id or None,
        measured_at=record.measured_at,
        value=record.result["value"],
        parts=tuple(parts),
        warnings=tuple(warnings),
        same_burette=same_burette or None,
    )


def _age_warning(record: ReferenceRecord, table: Titrant | Blank, at: datetime) -> list[str]:
    days = (at - record.measured_at) / timedelta(days=1)
    if abs(days) <= table.max_age_days:
        return []
    age = f"is {days:.0f} days old" if days > 0 else f"was measured {-days:.0f} days after this run"
    return [f"The {record.quantity} of {record.name!r} {age}; {table.max_age_days:g} are allowed. Measure it again."]


def _nominal_warning(record: ReferenceRecord, titrant: Titrant) -> list[str]:
    titer, nominal = record.result["value"], titrant.concentration_mol_per_l
    if nominal is None or abs(titer / nominal - 1) <= SUSPECT_SHARE:
        return []
    return [f"The titer of {record.name!r} is {titer:.4g} mol/L, and the method expects {nominal:g}. Check the batch."]
