"""Stored records as text and as JSON: runs, histories, typed entries, calibrations, titers, blanks and checks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any

from ...acquire.events import BufferAccepted, BufferRequested
from ...acquire.manual.ledger import NAMES
from ...acquire.setup.recipe import MAX_AGE_DAYS
from ...drivers.instruments import UNITS
from ...storage.database.records import (
    BuretteCheckRecord,
    CalibrationRecord,
    EntryRecord,
    ErrorModelRecord,
    EstimateRecord,
    ReferenceRecord,
    RunSummary,
)
from ...storage.exports.copying import Imported
from . import wording
from .wording import marked

# The fields of a stored result that have limits: label and unit.
_VALUES = {
    "concentration_mol_l": ("Concentration", "mol/L"),
    "slope_percent": ("Slope", "% of Nernst's"),
    "slope_mv": ("Slope per decade", "mV"),
    "offset_mv": ("Offset at pH 7", "mV"),
    "e0_mv": ("E0", "mV"),
    "pkw": ("pKw", ""),
}
OCCASIONS = {"final": "End of the run", "revision": "Points or branches changed", "recalculation": "Recalculated"}


def value_text(value: Mapping[str, Any], unit: str = "") -> str:
    """A stored limit is null where it is unbounded."""
    if value["lower"] is None or value["upper"] is None:
        return f"{wording.significant(math.nan if value['value'] is None else value['value'], 3)} {unit}".rstrip()
    return wording.rounded_value(value["value"], (value["lower"], value["upper"])).text(unit)


def calibration_rows(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    found = [(label, value_text(result[name], unit)) for name, (label, unit) in _VALUES.items() if result.get(name)]
    if result.get("zero_point_ph") is not None:
        found.append(("Zero point", f"pH {result['zero_point_ph']:.2f}"))
    if "buffers_ph" in result:
        found.append(("Buffers", "pH " + ", ".join(f"{ph:.3f}" for ph in result["buffers_ph"])))
    if "range_mol_l" in result:
        found.append(("Range", "{:.2g} to {:.2g} mol/L".format(*result["range_mol_l"])))
    if "temperature_c" in result:
        found.append(("Temperature", f"{result['temperature_c']:.1f} °C"))
    return found


def request_text(request: BufferRequested) -> str:
    which = f"{'another' if request.number > 1 else 'a'} buffer" if request.ph is None else f"pH {request.ph:.2f}"
    return f"Buffer {request.number}: rinse the electrode, stand it in {which}, and press Enter."


def accepted_text(buffer: BufferAccepted) -> str:
    label = "" if buffer.ph is None else f", pH {buffer.ph:.2f}"
    temperature = "" if buffer.temperature_c is None else f" at {buffer.temperature_c:.1f} °C"
    return f"Buffer {buffer.number}{label}: {wording.signal_text(buffer.potential_mv, 'mV')}{temperature}"


def run_fields(run: RunSummary) -> dict[str, Any]:
    return asdict(run) | {"started_at": _moment(run.started_at)}


def run_table(runs: Sequence[RunSummary]) -> list[str]:
    return wording.table([("Run", "Started", "Status", "Points", "Last mL", "Sample", "Source"), *map(_run_row, runs)])


def _run_row(run: RunSummary) -> tuple[str, ...]:
    return (
        str(run.run),
        f"{run.started_at.astimezone():%Y-%m-%d %H:%M}",
        run.status + (", a dose in doubt" if run.doses_in_doubt else ""),
        str(run.points),
        "" if run.last_volume_ml is None else f"{run.last_volume_ml:.3f}",
        run.sample,
        run.source + marked(run.simulated),
    )


def estimate_fields(run: RunSummary, number: int, estimate: EstimateRecord) -> dict[str, Any]:
    fields = {
        "run": run.run,
        "number": number,
        "created_at": _moment(estimate.created_at),
        "occasion": estimate.occasion,
    }
    return fields | {"program_version": estimate.program_version, "simulated": run.simulated, **estimate.result}


def history_lines(run: RunSummary, number: int, estimate: EstimateRecord) -> Iterator[str]:
    when = f"{estimate.created_at.astimezone():%Y-%m-%d %H:%M}"
    title = f"{number}. {OCCASIONS[estimate.occasion]}, {when}, equipoint {estimate.program_version}"
    yield title + marked(run.simulated)
    yield from (f"   {line}" for line in estimate_lines(estimate))


def estimate_lines(estimate: EstimateRecord) -> Iterator[str]:
    result = estimate.result
    if record := result.get("recalculation"):
        if record["reason"]:
            yield f"Reason: {record['reason']}"
        for change in record["changes"]:
            yield f"{change['key']}: {_shown(change['from'])} -> {_shown(change['to'])}"
    for number, end in enumerate(result["end_points"], 1):
        yield f"End point {number}: {_text(end['volume_ml'], end['lower_ml'], end['upper_ml'], 'mL')}"
    for one in result.get("quantities", ()):
        yield f"{one['label']}: {value_text(one, one['unit'])}"
    if found := result.get("concentration_mol_per_l"):
        yield f"Concentration: {_text(found['value'], found['lower'], found['upper'], 'mol/L')}"
    for number, (value, limits) in enumerate(
        zip(result.get("log_beta", ()), result.get("log_beta_limits", ()), strict=True), 1
    ):
        yield f"log beta {number}: {'undetermined' if value is None else _text(value, limits[0], limits[1], '')}"
    for peak in () if found or "log_beta" in result else result.get("peaks", ()):
        yield f"Peak: {_text(peak['potential_v'], peak['potential_lower_v'], peak['potential_upper_v'], 'V')}"
    for amount in result.get("amounts", ()):
        main: Mapping[str, Any] = amount["result"]
        yield f"{amount['name']}: {_text(main['value'], main['lower'], main['upper'], main['unit'])}"


def _shown(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, float) else "none" if value in (None, []) else str(value)


def _text(value: float, lower: float | None, upper: float | None, unit: str) -> str:
    limits = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
    return wording.rounded_value(value, limits).text(unit)


def entry_fields(run: int, entry: EntryRecord) -> dict[str, Any]:
    fields = asdict(entry) | {"created_at": _moment(entry.created_at)}
    del fields["position"]
    return {"run": run, "point": entry.position + 1, **fields}


def entry_table(entries: Sequence[EntryRecord]) -> list[str]:
    rows = [
        (
            str(entry.position + 1),
            NAMES[entry.kind],
            entry.text,
            f"{entry.created_at.astimezone():%Y-%m-%d %H:%M:%S}",
            "" if entry.corrects is None else "correction",
        )
        for entry in entries
    ]
    return wording.table([("Point", "Entry", "Typed", "At", ""), *rows])


def calibration_fields(record: CalibrationRecord) -> dict[str, Any]:
    names = ("kind", "electrode", "meter", "simulated", "runs")
    when = {"measured_at": _moment(record.measured_at), "age_days": _age_days(record)}
    return {"calibration": record.id, **{name: getattr(record, name) for name in names}, **when, **record.result}


def calibration_lines(record: CalibrationRecord) -> list[str]:
    names = ", ".join(filter(None, (record.kind, record.electrode, record.meter)))
    return verdict_lines(f"Calibration {record.id}: {names}{marked(record.simulated)}", record.result)


def verdict_lines(title: str, result: Mapping[str, Any]) -> list[str]:
    lines = [*wording.table(calibration_rows(result)), "PASSED" if result["passed"] else "FAILED", *result["failures"]]
    return [title, *(f"  {line}" for line in lines)]


def known_addition_lines(found: Mapping[str, Any]) -> list[str]:
    limits = "include the burette's calibration" if "burette" in found["errors"] else "are those of the fit alone"
    return [
        *verdict_lines(f"Run {found['run']}: known additions{marked(found['simulated'])}", found),
        f"  The concentration's limits {limits}",
        *(f"  Warning: {warning}" for warning in found["warnings"]),
    ]


def calibration_table(records: Sequence[CalibrationRecord]) -> list[str]:
    headings = ("No.", "Measured", "Age", "Electrode", "Kind", "Slope", "Verdict", "Meter")
    return wording.table([headings, *map(_calibration_row, records)])


def _calibration_row(record: CalibrationRecord) -> tuple[str, ...]:
    slope = record.result.get("slope_percent")
    return (
        str(record.id),
        f"{record.measured_at.astimezone():%Y-%m-%d %H:%M}",
        wording.age_text(_age_days(record)),
        record.electrode,
        record.kind,
        f"{slope['value']:.1f} %" if slope else "",
        "passed" if record.passed else "FAILED",
        record.meter + marked(record.simulated),
    )


def error_model_fields(record: ErrorModelRecord) -> dict[str, Any]:
    fields = {"error_model": record.name, "quantity": record.quantity, "simulated": record.simulated}
    return {**fields, **record.result, "runs": record.runs}


def error_model_line(record: ErrorModelRecord) -> str:
    volume, signal = (wording.significant(record.result[name], 2) for name in ("sigma_x", "sigma_y"))
    unit = next(unit for quantity, unit in UNITS.items() if quantity == record.quantity)
    runs = ", ".join(map(str, record.runs))
    return (
        f"Error model {record.name}: standard deviations {volume} mL and {signal} {unit}, "
        f"from runs {runs}{marked(record.simulated)}"
    )


def reference_fields(record: ReferenceRecord) -> dict[str, Any]:
    return {
        record.quantity: record.id,
        "name": record.name,
        "measured_at": _moment(record.measured_at),
        "age_days": _age_days(record),
        "runs": list(record.runs),
        "burette": record.burette or None,
        "simulated": record.simulated,
        "program_version": record.program_version,
        **record.result,
    }


def reference_title(record: ReferenceRecord) -> str:
    return f"{record.quantity.capitalize()} {record.id}, of {record.name}: {_value(record)}{marked(record.simulated)}"


def reference_table(kind: str, records: Sequence[ReferenceRecord]) -> list[str]:
    return wording.table([("No.", "Name", kind.capitalize(), "Measured", "Age", "From"), *map(_reference_row, records)])


def _reference_row(record: ReferenceRecord) -> tuple[str, ...]:
    age = wording.age_text(days := _age_days(record)) + (", OLD" if days > MAX_AGE_DAYS else "")
    sources = ", ".join(record.result.get("sources", ["entered by hand"]))
    return str(record.id), record.name, _value(record), f"{record.measured_at.astimezone():%Y-%m-%d}", age, sources


def _value(record: ReferenceRecord) -> str:
    result = record.result
    if not result["standard_uncertainty"]:
        return f"{result['value']:g} {result['unit']} (no uncertainty given)"
    return wording.rounded_value(result["value"], (result["lower"], result["upper"])).text(result["unit"])


def check_fields(check: BuretteCheckRecord) -> dict[str, Any]:
    assert check.created_at
    fields = {"check": check.id, "burette": check.burette, "passed": check.passed, "simulated": check.simulated}
    return {**fields, "checked_at": _moment(check.created_at), **check.result}


def check_lines(check: BuretteCheckRecord) -> tuple[str, ...]:
    result = check.result
    assert check.created_at
    systematic, random, most = result["systematic_limits_percent"], result["random_limits_ml"], result["tolerance"]
    return (
        f"Check {check.id}: {check.burette}{marked(check.simulated)}",
        f"  {check.created_at.astimezone():%Y-%m-%d %H:%M}, {len(result['deliveries'])} deliveries of "
        f"{result['volume_ml']:.4g} mL at {result['temperature_c']:g} °C, Z = {result['ml_per_g']:.5f} mL/g",
        f"  Systematic error  {result['systematic_percent']:+.3f} %  (95 %: {systematic[0]:+.3f} to "
        f"{systematic[1]:+.3f}; allowed ± {most['systematic_percent']:g} %)",
        f"  Random error      {result['random_ml']:.2g} mL  (95 %: {random[0]:.2g} to {random[1]:.2g}), "
        f"{result['random_percent']:.3f} %  (allowed {most['random_percent']:g} %)",
        f"  {'Passed.' if check.passed else ' '.join(['Failed.', *result['failures']])}",
        f"  Runs on this burette allow for {result['error_percent']:.2g} % and this scatter, until its next check.",
    )


def _age_days(record: CalibrationRecord | ReferenceRecord) -> float:
    return (datetime.now(UTC) - record.measured_at) / timedelta(days=1)


def _moment(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def imported_text(source: str, imported: Imported) -> str:
    if not imported.added:
        return f"{source} is already in the store as run {imported.run}. Nothing was added; --again would repeat it."
    linked = ", ".join(map(str, imported.linked_runs))
    return f"{source} is now run {imported.run}." + (
        f" The runs that it rests on came too: {linked}." if linked else ""
    )
