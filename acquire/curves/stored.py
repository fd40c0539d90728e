"""A stored run as a curve again."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any, Self

from pydantic import ValidationError, model_validator

from ...analysis.options import options_from_dict
from ...common.tables import explain
from ...drivers.instruments import UNITS
from ...drivers.polarographs.sweep import Sweep
from ...storage.database.records import RunRecord
from ...storage.database.store import Store
from ...storage.exports.curves import IMPORTED
from ..errors import MethodError
from ..events import BuretteErrors, CalibrationInUse, RunStarted, SecondMeter
from ..setup.bench import Bench
from ..setup.channels import Channel, stored_channels
from ..setup.method import Method, method_from_dict
from .curve import Curve, empty_curve
from .point import Point, Scan, ScanPoint

if TYPE_CHECKING:
    pass


def stored_curve(store: Store, run: int) -> Curve:
    """The run's points and its options as last set. Its `result()` is the run's final result."""
    record = store.run(run)
    corrected = next((found.result["recalculation"] for found in store.recalculations(run)[-1:]), {})
    method = method_of(record, corrected.get("recipe"))
    # The drivers are not consulted: a run can be read where they are not installed.
    bench = Bench.model_validate(record.bench)
    empty = empty_file_curve(record, method) or empty_curve(method, bench, stored_channels(store, run))
    if corrected:
        options = options_from_dict(asdict(empty.options) | corrected["options"])
        count = empty.most_end_points if options.end_points is None else options.end_points
        empty = replace(empty, options=options, most_end_points=count)
    curve = _filled(empty, store, run)
    if curve.method and curve.method.scan:
        return replace(curve, points=with_scans(curve.points, store, run))
    if empty.second is None:
        return curve
    # A run that is still going may have gained a point between the two queries.
    return replace(curve, second=_filled(empty.second, store, run).first(len(curve.points)))


def _filled(curve: Curve, store: Store, run: int) -> Curve:
    channel, points = curve.channel.name, []
    for record in store.points(run, channel):
        values = {name: value for name, value in vars(record).items() if name not in ("position", "quantity")}
        points.append(Point(index=record.position, **values))
    curve = replace(curve, points=tuple(points))
    for exclusion in store.exclusions(run, channel):
        curve = curve.with_excluded(exclusion.position, exclusion.excluded)
    for change in store.branch_changes(run, channel)[-1:]:
        curve = curve.with_branches(change.ranges_ml)
    return curve


def stored_start(store: Store, run: int) -> RunStarted:
    record = store.run(run)
    if imported := file_start(record):
        return imported
    started = run_started(
        method_from_dict(record.method),
        run,
        record.source,
        record.simulated,
        stored_channels(store, run),
        record.started_at,
    )
    return replace(started, burette_errors=checked_errors(Bench.model_validate(record.bench)))


def run_started(
    method: Method, run: int, source: str, simulated: bool, channels: Sequence[Channel] = (), at: datetime | None = None
) -> RunStarted:
    calibrations = (
        CalibrationInUse(record=used, age_days=((at or datetime.now(UTC)) - used.measured_at) / timedelta(days=1))
        for channel in channels
        if (used := channel.calibration)
    )
    main, *others = (
        {
            "technique": channel.technique,
            "signal_name": channel.signal_name,
            "signal_unit": UNITS[channel.quantity],
            "drift_limit_per_min": channel.drift_limit_per_min(method),
            "calibration": channel.calibration and channel.calibration.id,
        }
        for channel in channels or [Channel(quantity=method.quantity)]
    )
    if method.scan:
        main |= {"technique": method.technique, "signal_name": "Height", "drift_limit_per_min": None}
    return RunStarted(
        source=source,
        run=run,
        sample=method.sample.name,
        simulated=simulated,
        volume_limit_ml=method.stop.volume_ml or None,
        mode=method.dosing.mode,
        goal=method.goal,
        target=method.dosing.target,
        second=SecondMeter(channel=channels[1].name, **others[0]) if others else None,
        calibrated=next(calibrations, None),
        **main,
    )


def with_scans(points: Sequence[Point], store: Store, run: int) -> tuple[Point, ...]:
    """A point's scan is the last one made for it: any before that broke off."""
    scans = {record.position: Scan.of(Sweep(**record.sweep), samples) for record, samples in store.scans(run)}
    return tuple(ScanPoint(**vars(point), scan=scans[point.index]) for point in points)


def checked_errors(bench: Bench) -> BuretteErrors | None:
    """What a run's limits took from a check, if they did."""
    burette = bench.burette
    if burette is None or burette.check is None:
        return None
    return BuretteErrors(
        check=burette.check,
        error_percent=burette.error_percent,
        dose_error_ml=burette.dose_error_ml,
        reading_error_ml=burette.reading_error_ml,
    )


class FileMethod(Method):
    """It has the sample, titrant and blank that a result needs. It is never run, so it need not say how to dose."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self

    @classmethod
    def of(cls, tables: Mapping[str, Any]) -> Self:
        dosing = {"mode": "none" if "scan" in tables else "equal"}
        try:
            return cls.model_validate({"dosing": dosing, "stop": {}, **tables})
        except ValidationError as error:
            raise MethodError(f"This curve cannot be kept as a run: {explain(error, Method)}") from error


def method_of(record: RunRecord, recipe: dict[str, Any] | None = None) -> Method:
    """`recipe` has the tables of a recalculation."""
    tables = {**record.method, **(recipe or {})}
    return FileMethod.of(tables) if tables.pop(IMPORTED, None) else method_from_dict(tables)


def empty_file_curve(record: RunRecord, method: Method) -> Curve | None:
    if IMPORTED not in record.method:
        return None
    options = options_from_dict(record.method[IMPORTED]["options"])
    return Curve((), options, method, options.end_points, Channel())


def file_start(record: RunRecord) -> RunStarted | None:
    if IMPORTED not in record.method:
        return None
    axes = {"signal_name": "Height", "signal_unit": "µA"} | record.method[IMPORTED]["axes"]
    names = {"source": record.source, "sample": record.sample, "technique": record.technique}
    started = RunStarted(run=record.run, simulated=record.simulated, **names, **axes)
    return replace(started, mode="none", goal="peaks") if "scan" in record.method else started
