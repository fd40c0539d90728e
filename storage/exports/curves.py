"""A data file's curve as a stored run. What the file said is kept in place of a method, under "imported"."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import select

from ...analysis.options import Options
from ...common import program_version
from ..database import records, schema
from ..database.store import Store
from ..readers.curve import FileCurve, FileScan, Origin
from ..readers.details import Details, StatedEndPoint, StatedPeak
from .copying import Imported, Row, Rows, add_rows

IMPORTED = "imported"
_QUANTITIES = {"conductometric": "conductivity", "amperometric": "current", "voltammetric": "current"}
_AXES = ("x_name", "x_unit", "signal_name", "signal_unit")


def add_curve(
    store: Store,
    file: FileCurve | FileScan,
    tables: Mapping[str, Any],
    options: Options,
    result: Mapping[str, Any],
    *,
    sweep: Mapping[str, Any] | None = None,
    height_ua: float = 0.0,
    again: bool = False,
) -> Imported:
    """`tables` are those of a method that apply: the sample, titrant and blank, or [scan] for a scan,
    which also has a `sweep` and the height of its tallest peak.

    A curve is known by its points, whatever its file is called.
    """
    points = (file.volumes, file.signals) if isinstance(file, FileCurve) else (file.potentials_v, file.currents_a)
    digest = hashlib.sha256(json.dumps(points).encode()).hexdigest()
    with store.locked() as connection:
        same = schema.runs.c.method[IMPORTED, "sha256"].as_string() == digest
        if not again and (twin := connection.scalar(select(schema.runs.c.id).where(same).order_by(schema.runs.c.id))):
            return Imported(twin, added=False)
    technique, now = file.technique if isinstance(file, FileCurve) else "voltammetric", datetime.now(UTC)
    # A signal that no meter here measures, such as an absorbance, is kept under its technique's name.
    quantity = _QUANTITIES.get(technique) or {"pH": "ph", "mV": "potential"}.get(options.signal_unit or "", technique)
    settings = asdict(options) | {"excluded": sorted(options.excluded)}
    imported = {
        "sha256": digest,
        "file": {field.name: getattr(file, field.name) for field in fields(Origin)} | {"details": asdict(file.details)},
        "axes": {name: getattr(file, name) for name in _AXES if isinstance(file, FileCurve)},
        "options": settings,
    }
    sample = {**tables.get("sample", {}), "name": file.name}
    run = {"started_at": now, "ended_at": now, "status": "completed", "reason": "It was imported from a file."}
    run |= {"source": file.source, "sample": file.name, "technique": technique, "simulated": file.simulated}
    run |= {"program_version": program_version(), "method": {**tables, "sample": sample, IMPORTED: imported}}
    parts = _titration(file, quantity) if isinstance(file, FileCurve) else _scan(file, dict(sweep or {}), height_ua)
    main = {"channel": records.MAIN_CHANNEL, "created_at": now}
    estimate = {"occasion": "final", "points": len(parts["points"]), "program_version": program_version()}
    parts["estimates"] = [main | estimate | {"options": settings, "result": dict(result)}]
    parts["channels"] = [asdict(records.ChannelRecord(quantity=quantity))]
    rows = {name: [row | {"id": n, "run_id": 1} for n, row in enumerate(own, 1)] for name, own in parts.items()}
    return add_rows(store, rows | {"runs": [run | {"id": 1, "bench": {}}]}, 1, again=True, local=True)


def file_of(record: records.RunRecord) -> Origin | None:
    """None for a run that was not imported from a data file."""
    if IMPORTED not in record.method:
        return None
    file = record.method[IMPORTED]["file"]
    stated = {
        name: tuple(kind(**one) for one in file["details"][name])
        for name, kind in (("end_points", StatedEndPoint), ("peaks", StatedPeak))
    }
    return Origin(**file | {"details": Details(**file["details"] | stated), "warnings": tuple(file["warnings"])})


def _point(quantity: str, position: int, volume: float, signal: float) -> Row:
    unknown = dict.fromkeys(("time_s", "waited_s", "temperature_c", "potential_mv"))
    values = {"quantity": quantity, "position": position, "volume_ml": volume, "signal": signal}
    return {"channel": records.MAIN_CHANNEL, "accepted_by": "file"} | values | unknown


def _titration(file: FileCurve, quantity: str) -> Rows:
    points = enumerate(zip(file.volumes, file.signals, strict=True))
    return {"points": [_point(quantity, position, *point) for position, point in points]}


def _scan(file: FileScan, sweep: Row, height_ua: float) -> Rows:
    return {
        "points": [_point("current", 0, 0.0, height_ua)],
        "scans": [{"time_s": 0.0, "position": 0, "volume_ml": 0.0, "sweep": sweep}],
        "scan_samples": [
            {"scan_id": 1, "time_s": 0.0, "potential_v": potential_v, "current_a": current_a, "flag": "", "raw": ""}
            for potential_v, current_a in zip(file.potentials_v, file.currents_a, strict=True)
        ],
    }
