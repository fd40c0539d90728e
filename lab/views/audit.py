"""The sections that say how a result came about: method, instruments, calibration and every change since."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from ...acquire.curves.curve import Curve
from ...acquire.curves.provenance import Provenance
from ...acquire.curves.record import history
from ...acquire.setup.method import Method
from ...analysis.options import Options
from ...storage.database.records import RunRecord
from ...storage.database.store import Store
from ...storage.exports.curves import IMPORTED
from . import wording
from .document import SIMULATED, Block, Section, Table, Text, moment_text
from .records import OCCASIONS, calibration_rows, estimate_lines

# The longest endings come first.
_UNITS = {
    "g_per_mol": "g/mol", "mol_per_l": "mol/L", "percent_per_c": "% per °C", "per_min": "per min", "percent": "%",
    "days": "days", "ml": "mL", "mv": "mV", "mm": "mm", "ua": "µA", "s": "s", "g": "g", "v": "V", "c": "°C",
}  # fmt: skip
# These have sections of their own, or matter only to the program.
_NOT_SHOWN = ("format", "stored", "excluded", "in_progress", IMPORTED)


def described(table: Mapping[str, Any]) -> str:
    """Such as "mode equal; increment 0.5 mL"."""
    return "; ".join(_setting(key, value) for key, value in table.items() if _is_shown(key, value))


def _is_shown(key: str, value: Any) -> bool:
    return key not in _NOT_SHOWN and value not in (None, "", [], (), {})


def _setting(key: str, value: Any) -> str:
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), "")
    name = key.removesuffix(f"_{ending}").replace("_", " ")
    return f"{'' if key == 'name' else name} {_value(value)} {_UNITS.get(ending, '')}".strip()


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({described(value)})"
    if isinstance(value, list | tuple):
        return ", ".join(" to ".join(map(_value, v)) if isinstance(v, list | tuple) else _value(v) for v in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def tables_in_use(own: Method, *, imported: bool) -> dict[str, Any]:
    """Without the defaults that play no part in this kind of run."""
    if imported:
        return own.recipe_tables()
    tables, holds = own.as_dict(), own.dosing.mode == "hold"
    tables["analysis"] = {
        "confidence": own.analysis.confidence,
        "rate_window_s": own.analysis.rate_window_s if holds else None,
    }
    tables["reading"] = {} if own.scan else tables["reading"] | ({} if own.timed else {"point_interval_s": None})
    return tables if own.technique == "potentiometric" or own.second_meter else tables | {"calibration": {}}


def method(tables: Mapping[str, Any], options: Options | None) -> Section:
    """`options` are those of this result, and take the place of the method's own."""
    if not tables.get("titrant", {}).get("batch"):
        tables = {**tables, "titrant": {**tables.get("titrant", {}), "max_age_days": None}}
    if options:
        usual = asdict(Options())
        changed = {name: value for name, value in asdict(options).items() if value != usual[name]}
        always = ("confidence",) if options.technique == "potentiometric" else ("confidence", "weights", "selection")
        used = {name: getattr(options, name) for name in always} | changed | {"technique": None}
        tables = {**tables, "analysis": used}
    rows = [
        (name.replace("_", " ").capitalize(), described(value) if isinstance(value, Mapping) else _value(value))
        for name, value in sorted(tables.items(), key=lambda item: isinstance(item[1], Mapping))
        if _is_shown(name, value) and name not in ("technique", "quantity")
    ]
    return Section("Method", [Table([row for row in rows if row[1]], "facts")])


def run_facts(record: RunRecord) -> list[tuple[str, str]]:
    if IMPORTED in record.method:
        return [("Imported", moment_text(record.started_at))]
    took = (
        f", took {wording.duration_text((record.ended_at - record.started_at).total_seconds())}"
        if record.ended_at
        else ""
    )
    return [
        ("Started", f"{moment_text(record.started_at)}{took}, with equipoint {record.program_version}"),
        ("Status", f"{record.status.capitalize()}. {record.reason}".strip()),
    ]


def run_warnings(record: RunRecord) -> Iterator[str]:
    if record.status != "completed":
        yield f"The run was not completed: its status is '{record.status}'."
    if record.doses_in_doubt:
        yield "It is not known what the last stroke of the burette delivered."


def instruments(store: Store, record: RunRecord) -> Section:
    rows = []
    for one in store.instruments(record.run):
        identity = {"name": one.model, "serial_number": one.serial_number, "firmware": one.firmware}
        text = described(identity | dict(record.bench.get(one.role) or {}) | {"name": one.model})
        rows.append((one.role.replace("_", " ").capitalize(), text + (f"; {SIMULATED}" if one.simulated else "")))
    return Section("Instruments", [Table(rows, "facts")])


def calibration(store: Store, curve: Curve, about: Provenance) -> Section:
    blocks: list[Block] = []
    if used := about.calibrated:
        found, verdict = used.record, "passed" if used.record.passed else "FAILED"
        age = f"{wording.age_text(used.age_days)} before the run"
        rows = [(f"Calibration {found.id}", f"{found.kind}, {verdict}; {moment_text(found.measured_at)}, {age}")]
        rows += [("Electrode", found.electrode)] if found.electrode else []
        blocks.append(Table([*rows, *calibration_rows(found.result)], "facts"))
    elif any(one and one.channel.quantity in ("ph", "potential") for one in (curve, curve.second)):
        blocks.append(Text("No stored calibration of the electrode was used: the readings are the meter's own."))
    if errors := about.burette_errors:
        sizes = wording.burette_errors_text(errors.error_percent, errors.dose_error_ml, errors.reading_error_ml)
        blocks += [
            Text(f"The run had burette check {check.id} of {moment_text(check.created_at)}, {verdict}: {sizes}.")
            for check in store.burette_checks(id=errors.check)
            if check.created_at and (verdict := "passed" if check.passed else "FAILED")
        ]
    return Section("Calibration", blocks)


def changes(store: Store, record: RunRecord) -> list[tuple[str, str]]:
    """Every exclusion, choice of branches and correction, with its time."""
    run, dated = record.run, []
    for channel in (one.channel for one in store.channels(run)):
        meter = f" ({channel.replace('_', ' ')})" if channel != "meter" else ""
        for one in store.exclusions(run, channel):
            dated.append(
                (one.created_at, f"Point {one.position + 1} {'excluded' if one.excluded else 'restored'}{meter}")
            )
        for one in store.branch_changes(run, channel):
            dated.append((one.created_at, f"Branches: {_value(one.ranges_ml or 'found automatically')}{meter}"))
    entries = store.entries(run)
    typed = [entry.value for entry in entries if entry.corrects is None]
    for entry in entries:
        if entry.corrects is not None:
            was, typed[entry.corrects] = typed[entry.corrects], entry.value
            text = (
                f"Point {entry.position + 1}: the typed {entry.kind} reading {was:g} was corrected to {entry.value:g}"
            )
            dated.append((entry.created_at, text))
    return [(moment_text(moment), text) for moment, text in sorted(dated)]


def earlier_results(store: Store, run: int) -> Section:
    estimates = history(store, run)
    rows = []
    for one in estimates:
        rows.append((moment_text(one.created_at), f"{OCCASIONS[one.occasion]}, equipoint {one.program_version}"))
        rows += [("", line) for line in estimate_lines(one)]
    return Section("History of the result", [Table(rows if len(estimates) > 1 else [], "facts")])


def notes(store: Store, run: int) -> Section:
    rows = [
        (
            moment_text(note.created_at),
            f"{'Program, after' if note.author == 'program' else 'After'} point {note.points}: {note.text}",
        )
        for note in store.notes(run)
    ]
    return Section("Notes", [Table(rows, "facts")])
