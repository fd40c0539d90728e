"""`titer` and `blank`: measuring, entering and listing them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from ....acquire.laboratory.standardising import Standard, Titrated, measure_blank, measure_titer
from ....acquire.references import UNITS, add_reference
from ....acquire.setup.recipe import MAX_AGE_DAYS
from ....analysis.assay.amounts import amount_warnings
from ....analysis.assay.budget import Reported
from ....analysis.options import Options
from ....analysis.stats.propagation import stated
from ....storage.database.records import ReferenceKind, ReferenceRecord
from ....storage.database.store import Store, store_path
from ... import wording
from .. import console
from ..errors import DONE, UsageError
from .each import EachFlags
from .replicates import analysed, titrated
from .tables import budget_lines, summary_lines

# Certificates give assays a little over 100 %, but none far from it. A fraction typed for a percentage is caught too.
_PURITY_RANGE = (50.0, 105.0)


def standard(mol_per_l: float | None, uncertainty: float, purity: float, purity_uncertainty: float) -> Standard:
    if not _PURITY_RANGE[0] <= purity <= _PURITY_RANGE[1]:
        raise UsageError(f"--purity is {purity:g}. Give it in per cent, such as 99.95.")
    return Standard(
        purity=stated(purity, purity_uncertainty, "standard", "purity") / 100,
        mol_per_l=stated(mol_per_l, uncertainty, "standard", "concentration") if mol_per_l else None,
    )


def measure(
    name: str,
    inputs: Sequence[str],
    flags: EachFlags,
    date: str | None,
    db: Path | None,
    as_json: bool,
    of: Standard | None = None,
    end_point: int | None = None,
) -> int:
    """A titer against a standard, or without one a blank."""
    at = _moment(date)
    titrations = [_without_doubts(titrated(result)) for result in analysed(inputs, flags, db, needs_titer=False)]
    with Store(store_path(db)) as store:
        found = (
            measure_titer(store, name, titrations, of, end_point, at)
            if of
            else measure_blank(store, name, titrations, at)
        )
    if as_json:
        console.out_json(_fields(found.record))
        return DONE
    lines = summary_lines([found.summary], [one.label for one in titrations], found.summary) if found.summary else []
    lines += ["", *budget_lines(f"the {found.record.quantity}", found.result)]
    lines += [f"Warning: {warning}" for warning in found.warnings]
    console.out(_title(found.record), *(f"  {line}".rstrip() for line in lines))
    return DONE


def _without_doubts(titration: Titrated) -> Titrated:
    """Its amounts rest on the nominal titer, by which a pure standard may well come to over 100 %."""
    moot = set(amount_warnings(titration.fit.analysis, titration.fit.amounts))
    return replace(titration, warnings=tuple(warning for warning in titration.warnings if warning not in moot))


def enter(
    kind: ReferenceKind, name: str, value: float, uncertainty: float, date: str | None, db: Path | None, as_json: bool
) -> int:
    if not (math.isfinite(value) and 0 <= uncertainty < math.inf):
        raise UsageError(
            f"The {kind} is {value:g} with uncertainty {uncertainty:g}. Give numbers, the second from 0 up."
        )
    result = Reported(stated(value, uncertainty, kind, "entered"), UNITS[kind], Options.confidence)
    at = _moment(date) or datetime.now(UTC)
    with Store(store_path(db)) as store:
        record = add_reference(store, kind, name, result, at)
    if as_json:
        console.out_json(_fields(record))
    else:
        console.out(_title(record))
    return DONE


def print_list(kind: ReferenceKind, name: str | None, db: Path | None, as_json: bool) -> int:
    records, path = [], store_path(db)
    if path.exists():
        with Store(path, create=False) as store:
            records = store.references(kind, **({"name": name} if name else {}))[::-1]
    if not name:
        records = list({(record.name, record.simulated): record for record in records}.values())
    if as_json:
        for record in records:
            console.out_json(_fields(record))
    elif records:
        console.out(
            *console.table([("No.", "Name", kind.capitalize(), "Measured", "Age", "From"), *map(_row, records)])
        )
    else:
        console.out(f"There is no such {kind} in {path}. Add one with 'equipoint {kind} measure' or 'set'.")
    return DONE


def _moment(date: str | None) -> datetime | None:
    try:
        moment = None if date is None else datetime.fromisoformat(date).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise UsageError(f"--date {date} cannot be read. Give it as 2025-03-31.") from None
    if moment and moment > datetime.now(UTC):
        raise UsageError(f"--date {date} is in the future. Give the day of the measurement.")
    return moment


def _value(record: ReferenceRecord) -> str:
    result = record.result
    if not result["standard_uncertainty"]:
        return f"{result['value']:g} {result['unit']} (no uncertainty given)"
    return wording.rounded_value(result["value"], (result["lower"], result["upper"])).text(result["unit"])


def _title(record: ReferenceRecord) -> str:
    mark = "  [SIMULATED]" if record.simulated else ""
    return f"{record.quantity.capitalize()} {record.id}, of {record.name}: {_value(record)}{mark}"


def _age_days(record: ReferenceRecord) -> float:
    return (datetime.now(UTC) - record.measured_at) / timedelta(days=1)


def _row(record: ReferenceRecord) -> tuple[str, ...]:
    age = wording.age_text(days := _age_days(record)) + (", OLD" if days > MAX_AGE_DAYS else "")
    sources = ", ".join(record.result.get("sources", ["entered by hand"]))
    return str(record.id), record.name, _value(record), f"{record.measured_at.astimezone():%Y-%m-%d}", age, sources


def _fields(record: ReferenceRecord) -> dict[str, Any]:
    return {
        record.quantity: record.id,
        "name": record.name,
        "measured_at": record.measured_at.isoformat(timespec="seconds"),
        "age_days": _age_days(record),
        "runs": list(record.runs),
        "burette": record.burette or None,
        "simulated": record.simulated,
        "program_version": record.program_version,
        **record.result,
    }
