"""A run's curve and provenance: empty at its start, and whole again from the store."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from ...analysis.options import Options, options_from_dict
from ...drivers.instruments import UNITS
from ...drivers.polarographs.sweep import Sweep
from ...storage.database.records import RunRecord
from ...storage.database.store import Store
from ...storage.exports.curves import IMPORTED
from ..setup.bench import Bench
from ..setup.channels import Channel
from ..setup.matching import stored_channels
from ..setup.method import FileMethod, Method, method_from_dict
from .curve import Curve
from .files import scan_provenance
from .point import Point, Scan, ScanPoint
from .provenance import BuretteErrors, CalibrationInUse, Provenance, SecondMeter, burette_description

if TYPE_CHECKING:
    pass


def stored_curve(store: Store, run: int) -> Curve:
    """The run's points and its options as last set. Its `result()` is the run's final result."""
    record = store.run(run)
    corrected = next((found.result["recalculation"] for found in store.recalculations(run)[-1:]), {})
    method = method_of(record, corrected.get("recipe"))
    # The drivers are not consulted: a run can be read where they are not installed.
    bench = Bench.model_validate(record.bench)
    empty = _empty_imported_curve(record, method) or empty_curve(method, bench, stored_channels(store, run))
    if corrected:
        options = options_from_dict(asdict(empty.options) | corrected["options"])
        count = empty.most_end_points if options.end_points is None else options.end_points
        empty = replace(empty.with_options(options), most_end_points=count)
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


def stored_provenance(store: Store, run: int) -> Provenance:
    record = store.run(run)
    if imported := _imported_provenance(record):
        return imported
    return run_provenance(
        method_from_dict(record.method),
        Bench.model_validate(record.bench),
        run,
        record.source,
        record.simulated,
        stored_channels(store, run),
        record.started_at,
    )


def run_provenance(
    method: Method,
    bench: Bench,
    run: int,
    source: str,
    simulated: bool,
    channels: Sequence[Channel] = (),
    at: datetime | None = None,
) -> Provenance:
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
            "drift_limit_per_min": method.drift_limit_per_min(channel),
            "calibration": channel.calibration and channel.calibration.id,
        }
        for channel in channels or [Channel(quantity=method.quantity)]
    )
    if method.scan:
        main |= {"technique": method.technique, "signal_name": "Height", "drift_limit_per_min": None}
    return Provenance(
        source=source,
        run=run,
        sample=method.sample.name,
        simulated=simulated,
        burette=burette_description(bench.as_dict().get("burette")),
        volume_limit_ml=method.stop.volume_ml or None,
        mode=method.dosing.mode,
        goal=method.goal,
        target=method.dosing.target,
        second=SecondMeter(channel=channels[1].name, **others[0]) if others else None,
        calibrated=next(calibrations, None),
        burette_errors=_checked_errors(bench),
        **main,
    )


def with_scans(points: Sequence[Point], store: Store, run: int) -> tuple[Point, ...]:
    """A point's scan is the last one made for it: any before that broke off."""
    scans = {record.position: Scan.of(Sweep(**record.sweep), samples) for record, samples in store.scans(run)}
    return tuple(ScanPoint(**vars(point), scan=scans[point.index]) for point in points)


def _checked_errors(bench: Bench) -> BuretteErrors | None:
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


def method_of(record: RunRecord, recipe: dict[str, Any] | None = None) -> Method:
    """`recipe` has the tables of a recalculation."""
    tables = {**record.method, **(recipe or {})}
    return FileMethod.of(tables) if tables.pop(IMPORTED, None) else method_from_dict(tables)


def _empty_imported_curve(record: RunRecord, method: Method) -> Curve | None:
    if IMPORTED not in record.method:
        return None
    options = options_from_dict(record.method[IMPORTED]["options"])
    return Curve((), options, method, options.end_points, Channel())


def _imported_provenance(record: RunRecord) -> Provenance | None:
    if IMPORTED not in record.method:
        return None
    if "scan" in record.method:
        about = scan_provenance(record.source, record.sample)
    else:
        axes = record.method[IMPORTED]["axes"]
        about = Provenance(source=record.source, run=None, sample=record.sample, technique=record.technique, **axes)
    return replace(about, run=record.run, simulated=record.simulated)


def empty_curve(method: Method, bench: Bench, channels: Sequence[Channel] = ()) -> Curve:
    channel, *others = channels or [Channel(quantity=method.quantity)]
    options = options_for(method, bench, channel)
    return Curve(
        (), options, method, options.end_points, channel, empty_curve(method, bench, others) if others else None
    )


def options_for(method: Method, bench: Bench, channel: Channel) -> Options:
    wanted, burette = method.analysis, bench.burette
    options = Options(
        technique=channel.technique,
        initial_volume_ml=method.sample.initial_volume_ml,
        end_points=_most_end_points(method),
        weights=wanted.weights,
        confidence=wanted.confidence,
        selection=wanted.selection,
        burette_error_percent=burette.error_percent if burette else 0.0,
        dose_error_ml=burette.dose_error_ml if burette else 0.0,
        reading_error_ml=burette.reading_error_ml if burette else 0.0,
        # Even when a run is over: it may have ended early, and no end point must be forced on it.
        in_progress=True,
    )
    if channel.technique != "potentiometric":
        return options
    options = replace(
        options,
        signal_unit="pH" if channel.quantity == "ph" else "mV",
        slope_mv=channel.electrode and channel.electrode.slope_mv,
        reaction=wanted.reaction,
        titrant_mol_per_l=method.titrant.mol_per_l,
    )
    if not channel.leads:
        return options
    target = method.dosing.target
    return replace(
        options,
        threshold=wanted.threshold,
        signal_windows=wanted.windows,
        volume_windows_ml=wanted.windows_ml,
        recognition=wanted.choice,
        preset_signals=(target,) if target is not None and method.dosing.mode == "preset" else (),
    )


def _most_end_points(method: Method) -> int | None:
    """A stop after so many end points does not say that the curve has no more."""
    described = method.analysis.end_points or method.analysis.expected_ml or method.sample.analytes
    return method.expected_end_points if described else None
