"""A titration's readings, from wherever a model file says: its own lines, a data file or a stored run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from ....analysis.electrode.nernst import nernst_slope_mv
from ....analysis.stability.refinement.model import Given
from ....common.tables import Bounded, Location, StrictTable, Text, Whole, dotted, suggest
from ....common.units import factors
from ...database.records import CalibrationRecord
from ...database.store import store_path
from ..curve import read_curve
from ..errors import DataFileError, quoted
from ..tables.headings import parse_heading

if TYPE_CHECKING:
    from ...database.store import Store

_SOURCES = {"volumes_ml": ("potentials_mv", "ph"), "file": ("curve", "x", "y", "unit"), "run": ()}
_PER_UNIT = factors("mV", "V", to="mV") | {"pH": 1.0}


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


_NameOrNumber = Annotated[Text, BeforeValidator(_number_as_text)]


class SourceTable(StrictTable):
    """The keys of a titration that say where its readings are."""

    volumes_ml: list[Bounded] | None = None
    potentials_mv: list[Bounded] | None = None
    ph: list[Bounded] | None = None
    file: str | None = None
    curve: _NameOrNumber | None = None
    x: _NameOrNumber | None = None
    y: _NameOrNumber | None = None
    unit: Text | None = None
    run: Whole | None = None


@dataclass(frozen=True, kw_only=True)
class Readings:
    """What is None, the model file must give."""

    volumes_ml: Sequence[float]
    signals: Sequence[float]
    """In mV, unless `in_ph`."""
    in_ph: bool = False
    activity_scale: bool = False
    """Whether the pH, or the calibration, may be that of buffers and not of concentrations."""
    name: str = ""
    excluded: frozenset[int] = frozenset()
    initial_volume_ml: float | None = None
    temperature_c: float | None = None
    e0_mv: Given | None = None
    slope_mv: Given | None = None
    simulated: bool = False
    warnings: tuple[str, ...] = ()


def readings_of(table: SourceTable, location: Location, folder: Path, db: Path | None) -> Readings:
    """Fetch the readings of the titration at `location` from the one source that it names."""
    where, given = dotted(location), table.model_fields_set
    sources = [key for key in _SOURCES if key in given]
    if len(sources) != 1:
        raise DataFileError(f"{where} has {len(sources)} sources of readings. Give volumes_ml, file or run.")
    for source, keys in _SOURCES.items():
        if stray := [key for key in keys if key in given and source not in sources]:
            raise DataFileError(f"{where}.{stray[0]} belongs with {source}, not with {sources[0]}. Remove it.")
    if table.file is not None:
        return _from_file(table, table.file, where, folder)
    if table.run is not None:
        from ...database.store import Store  # Slow to load.

        with Store(store_path(db), create=False) as store:
            return _from_run(store, table.run)
    if (in_ph := table.ph is not None) and table.potentials_mv is not None:
        raise DataFileError(f"{where} has both potentials_mv and ph. Keep the potentials.")
    volumes, signals = table.volumes_ml or [], table.ph if in_ph else table.potentials_mv
    if signals is None:
        raise DataFileError(f"{where} has volumes_ml and no readings. Add potentials_mv or ph.")
    if len(volumes) != len(signals):
        raise DataFileError(f"{where} has {len(volumes)} volumes and {len(signals)} readings. Give one of each.")
    return Readings(volumes_ml=volumes, signals=signals, in_ph=in_ph, activity_scale=in_ph)


def _from_file(table: SourceTable, written: str, where: str, folder: Path) -> Readings:
    # A model written on Windows must also work elsewhere.
    name = written.replace("\\", "/")
    if not name.strip() or not name.isprintable():
        raise DataFileError(f"{where}.file is {quoted(written)}. Give a file's name, with / between folders.")
    try:
        curve = read_curve(folder / name, x=table.x, y=table.y, technique="potentiometric", curve=table.curve)
    except DataFileError as error:
        raise DataFileError(re.sub(r"--(x|y|curve)\b", r"the key \1", str(error))) from None
    if curve.x_unit != "mL":
        raise DataFileError(f"In {name}, {curve.x_column!r} is not a volume. Name the volume's column with x.")
    stated = "pH" if parse_heading(curve.y_column).quantity == "ph" else curve.signal_unit
    known = next((unit for unit in _PER_UNIT if unit.lower() == stated.lower()), None)
    if (unit := known if table.unit is None else table.unit) is None:
        raise DataFileError(f'{name} does not say if {curve.y_column!r} is in mV, V or pH. Add, say, unit = "mV".')
    if unit not in (choices := [known] if known else _PER_UNIT):
        raise DataFileError(f"{where}.unit is {quoted(unit)}: {suggest(unit, choices)}")
    return Readings(
        volumes_ml=curve.volumes,
        signals=[signal * _PER_UNIT[unit] for signal in curve.signals],
        in_ph=unit == "pH",
        activity_scale=unit == "pH",
        name=Path(name).stem,
        warnings=curve.warnings,
    )


def _from_run(store: "Store", run: int) -> Readings:
    """The electrode's own potentials where they were stored, so that the model may set its calibration aside."""
    record = store.run(run)
    channel = next((one for one in store.channels(run) if one.quantity in ("ph", "potential")), None)
    if channel is None or not (points := store.points(run, channel.channel)):
        raise DataFileError(f"Run {run} has no electrode readings. Choose a potentiometric run.")
    potentials = [point.signal if channel.quantity == "potential" else point.potential_mv for point in points]
    in_ph = None in potentials
    verdicts = {change.position: change.excluded for change in store.exclusions(run, channel.channel)}
    # A probe that is not plugged in reads far outside what water allows.
    temperatures = [t for point in points if (t := point.temperature_c) is not None and 0 <= t <= 100]
    readings = Readings(
        volumes_ml=[point.volume_ml for point in points],
        signals=[p.signal if in_ph or mv is None else mv for p, mv in zip(points, potentials, strict=True)],
        in_ph=in_ph,
        activity_scale=in_ph,
        name=f"run {run}",
        excluded=frozenset(i for i, point in enumerate(points) if verdicts.get(point.position)),
        initial_volume_ml=record.method.get("sample", {}).get("initial_volume_ml"),
        temperature_c=median(temperatures) if temperatures else None,
        simulated=record.simulated,
        warnings=tuple(channel.warnings),
    )
    if in_ph:
        return readings
    if channel.calibration:
        return _calibrated(readings, store.calibrations(id=channel.calibration)[0])
    return readings


def _calibrated(readings: Readings, calibration: CalibrationRecord) -> Readings:
    """E0 keeps the calibration's standard error, as one error for all the runs that used it."""
    result, label = calibration.result, f"calibration {calibration.id}"
    slope_mv = result["slope_mv"]["value"]
    if calibration.kind != "buffers":
        e0 = Given(result["e0_mv"]["value"], False, result["e0_mv"]["standard_error"] or 0.0, label)
        return replace(readings, e0_mv=e0, slope_mv=Given(slope_mv))
    from ....analysis.electrode.calibration import ISOPOTENTIAL_PH

    if readings.temperature_c is not None:
        slope_mv *= nernst_slope_mv(readings.temperature_c) / nernst_slope_mv(result["temperature_c"])
    offset = result["offset_mv"]
    e0 = Given(offset["value"] + ISOPOTENTIAL_PH * slope_mv, False, offset["standard_error"] or 0.0, label)
    return replace(readings, e0_mv=e0, slope_mv=Given(slope_mv), activity_scale=True)
