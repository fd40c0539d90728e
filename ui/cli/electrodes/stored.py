"""Calibrations and error models from stored runs, and the list of those that are stored."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from ....acquire.calibration import from_runs
from ....drivers.instruments import UNITS
from ....storage.database.records import CalibrationRecord, ErrorModelRecord
from ....storage.database.store import store_path
from ... import calibrations, wording
from .. import console
from ..analysing.inputs import existing_store
from ..errors import DONE, FAILED

_HEADINGS = ("No.", "Measured", "Age", "Electrode", "Kind", "Slope", "Verdict", "Meter")


def strong_acid(
    run: int, electrode: str | None, acid_titrant: bool, temperature_c: float | None, db: Path | None, as_json: bool
) -> int:
    with existing_store(db) as store:
        record = from_runs.calibrate_from_strong_acid(
            store, run, electrode=electrode, acid_titrant=acid_titrant, temperature_c=temperature_c
        )
    return print_calibration(record, as_json)


def additions(
    run: int, charge: int, electrode: str | None, temperature_c: float | None, db: Path | None, as_json: bool
) -> int:
    with existing_store(db) as store:
        record = from_runs.calibrate_from_additions(
            store, run, charge=charge, electrode=electrode, temperature_c=temperature_c
        )
    return print_calibration(record, as_json)


def sample(run: int, charge: int, temperature_c: float | None, db: Path | None, as_json: bool) -> int:
    with existing_store(db) as store:
        result = from_runs.sample_from_additions(store, run, charge=charge, temperature_c=temperature_c).as_dict()
        simulated = store.run(run).simulated
    if as_json:
        console.out_json({"run": run, "simulated": simulated} | result)
    else:
        _print_result(f"Run {run}: known additions{_mark(simulated)}", result)
    return DONE if result["passed"] else FAILED


def error_model(runs: list[int], name: str, db: Path | None, as_json: bool) -> int:
    with existing_store(db) as store:
        record = from_runs.error_model_from_runs(store, runs, name)
    if as_json:
        console.out_json(_model_fields(record))
    else:
        console.out(_model_line(record))
    return DONE


def listing(electrode: str | None, db: Path | None, as_json: bool) -> int:
    records, models = [], []
    if store_path(db).exists():
        with existing_store(db) as store:
            records = store.calibrations(**({} if electrode is None else {"electrode": electrode}))
            models = store.error_models() if electrode is None else []
    if as_json:
        for fields in (*map(_fields, records), *map(_model_fields, models)):
            console.out_json(fields)
    elif records:
        console.out(*console.table([_HEADINGS, *map(_row, records)]), *map(_model_line, models))
    else:
        console.out("No calibration is stored. Make one with 'equipoint calibrate buffers'.", *map(_model_line, models))
    return DONE


def print_calibration(record: CalibrationRecord, as_json: bool) -> int:
    if as_json:
        console.out_json(_fields(record))
    else:
        names = ", ".join(filter(None, (record.kind, record.electrode, record.meter)))
        _print_result(f"Calibration {record.id}: {names}{_mark(record.simulated)}", dict(record.result))
    return DONE if record.passed else FAILED


def _print_result(title: str, result: dict[str, Any]) -> None:
    lines = [*console.table(calibrations.rows(result)), "PASSED" if result["passed"] else "FAILED", *result["failures"]]
    console.out(title, *(f"  {line}" for line in lines))


def _mark(simulated: bool) -> str:
    return "  [SIMULATED]" if simulated else ""


def _age_days(record: CalibrationRecord) -> float:
    return (datetime.now(UTC) - record.measured_at) / timedelta(days=1)


def _fields(record: CalibrationRecord) -> dict[str, Any]:
    names = ("kind", "electrode", "meter", "simulated", "runs")
    when = {"measured_at": record.measured_at.isoformat(timespec="seconds"), "age_days": _age_days(record)}
    return {"calibration": record.id, **{name: getattr(record, name) for name in names}, **when, **record.result}


def _row(record: CalibrationRecord) -> tuple[str, ...]:
    slope = record.result.get("slope_percent")
    return (
        str(record.id),
        f"{record.measured_at.astimezone():%Y-%m-%d %H:%M}",
        wording.age_text(_age_days(record)),
        record.electrode,
        record.kind,
        f"{slope['value']:.1f} %" if slope else "",
        "passed" if record.passed else "FAILED",
        record.meter + _mark(record.simulated),
    )


def _model_fields(record: ErrorModelRecord) -> dict[str, Any]:
    fields = {"error_model": record.name, "quantity": record.quantity, "simulated": record.simulated}
    return {**fields, **record.result, "runs": record.runs}


def _model_line(record: ErrorModelRecord) -> str:
    volume, signal = (wording.significant(record.result[name], 2) for name in ("sigma_x", "sigma_y"))
    unit = next(unit for quantity, unit in UNITS.items() if quantity == record.quantity)
    runs = ", ".join(map(str, record.runs))
    return (
        f"Error model {record.name}: standard deviations {volume} mL and {signal} {unit}, "
        f"from runs {runs}{_mark(record.simulated)}"
    )
