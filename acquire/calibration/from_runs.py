"""Calibrations and error models from stored runs. Points that the user has excluded are left out."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import median
from typing import Literal

import numpy as np

from ...analysis.assay.volumes import with_calibration
from ...analysis.electrode import calibration as fits
from ...analysis.electrode.additions import ION_CRITERIA
from ...analysis.electrode.criteria import Criteria, Judged
from ...analysis.likelihood.error_model import estimate_error_model, replicate_scatter
from ...analysis.options import Options
from ...analysis.stats.arrays import Floats
from ...storage.database.records import CalibrationRecord, ErrorModelRecord
from ...storage.database.store import Store
from ..curves.curve import Curve
from ..curves.point import Point, plausible
from ..curves.runs import stored_curve
from ..errors import CalibrationError
from ..setup.matching import meter_name


@dataclass(frozen=True, kw_only=True)
class _Potentials:
    """A run's raw potentials, so that no earlier calibration enters the new one."""

    run: int
    channel: str
    electrode: str
    volumes_ml: list[float]
    potentials_mv: list[float]
    titrant_mol_per_l: float
    initial_volume_ml: float
    temperature_c: float
    options: Options


def calibrate_from_strong_acid(
    store: Store,
    run: int,
    *,
    electrode: str | None = None,
    acid_titrant: bool = False,
    temperature_c: float | None = None,
    criteria: Criteria | None = None,
) -> CalibrationRecord:
    """E0 and slope on the concentration scale. Stored whether it passes or not, by default for the run's electrode."""
    read = _potentials(store, run, electrode, temperature_c)
    result = fits.calibrate_strong_acid(
        read.volumes_ml,
        read.potentials_mv,
        titrant_mol_l=read.titrant_mol_per_l,
        initial_volume_ml=read.initial_volume_ml,
        acid_titrant=acid_titrant,
        temperature_c=read.temperature_c,
        criteria=criteria,
    )
    return _keep(store, read, "strong-acid", result)


def calibrate_from_additions(
    store: Store,
    run: int,
    *,
    charge: int,
    electrode: str | None = None,
    temperature_c: float | None = None,
    criteria: Criteria | None = None,
) -> CalibrationRecord:
    """An ion-selective electrode, from a run whose titrant was a standard and whose sample a blank."""
    read = _potentials(store, run, electrode, temperature_c)
    if not read.electrode:
        raise CalibrationError(f"Run {run} names no electrode, and no method could find its calibration. Give a name.")
    result = fits.calibrate_additions(
        read.volumes_ml,
        read.potentials_mv,
        standard_mol_l=read.titrant_mol_per_l,
        initial_volume_ml=read.initial_volume_ml,
        charge=charge,
        temperature_c=read.temperature_c,
        criteria=criteria or ION_CRITERIA,
    )
    return _keep(store, read, "additions", result)


def sample_from_additions(
    store: Store, run: int, *, charge: int, temperature_c: float | None = None
) -> fits.KnownAddition:
    """The concentration in the cell, from a run that added a standard to the sample itself. Stores nothing."""
    read = _potentials(store, run, None, temperature_c)
    found = fits.sample_by_additions(
        read.volumes_ml,
        read.potentials_mv,
        standard_mol_l=read.titrant_mol_per_l,
        initial_volume_ml=read.initial_volume_ml,
        charge=charge,
        temperature_c=read.temperature_c,
    )
    # The concentration is in proportion to the standard added.
    concentration, options = found.concentration_mol_l, replace(read.options, confidence=found.confidence)
    return replace(found, concentration_mol_l=with_calibration(concentration, concentration.value, options))


def error_model_from_runs(store: Store, runs: Sequence[int], name: str) -> ErrorModelRecord:
    """From replicates at the same equal steps. A method uses it by giving `name` as `analysis.error_model`."""
    if not name.strip():
        raise CalibrationError("The error model has no name. Give the one by which methods will ask for it.")
    if len(set(runs)) < len(runs):
        raise CalibrationError("A run is given twice, which would hide its error. Give each replicate once.")
    curves = [stored_curve(store, run) for run in runs]
    kinds = {(curve.channel.quantity, store.run(run).simulated) for run, curve in zip(runs, curves, strict=True)}
    if len(kinds) > 1:
        raise CalibrationError(
            "The runs mix quantities, or real and simulated readings. Give replicates of one method."
        )
    if any(curve.timed or curve.channel.quantity == "conductivity" for curve in curves):
        raise CalibrationError("An error model is for potentiometric titrations. Give replicates of one.")
    model = estimate_error_model([_columns(curve) for curve in curves])
    ((quantity, simulated),) = kinds
    return store.add_error_model(
        ErrorModelRecord(name=name, quantity=quantity, simulated=simulated, runs=list(runs), result=model.as_dict())
    )


def replicate_variances(store: Store, model: ErrorModelRecord, volumes_ml: Floats) -> Floats:
    """Of the signal at these volumes, among the runs behind an error model."""
    shared_ml, _, variances = replicate_scatter([_columns(stored_curve(store, run)) for run in model.runs])
    # A few replicates often round to the same reading, which must not get an infinite weight.
    return np.maximum(np.interp(volumes_ml, shared_ml, variances), variances[variances > 0].min(initial=np.inf))


def _columns(curve: Curve) -> tuple[list[float], list[float]]:
    points = _kept(curve)
    return [point.volume_ml for point in points], [point.signal for point in points]


def _kept(curve: Curve) -> list[Point]:
    return [point for point in curve.points if point.index not in curve.options.excluded]


def _potentials(store: Store, run: int, electrode: str | None, temperature_c: float | None) -> _Potentials:
    curve = stored_curve(store, run)
    if curve.second and curve.channel.quantity == "conductivity":
        curve = curve.second
    method, points = curve.method, [point for point in _kept(curve) if point.potential_mv is not None]
    assert method
    if not points:
        raise CalibrationError(
            f"Run {run} holds no potentials. Repeat it with the meter's quantity set to 'potential'."
        )
    if not (method.sample.initial_volume_ml and method.titrant.mol_per_l):
        raise CalibrationError(
            f"The method of run {run} lacks sample.initial_volume_ml or the titrant's concentration. "
            "Repeat it with both."
        )
    if temperature_c is None:
        measured_c = [t for point in points if (t := plausible(point.temperature_c)) is not None]
        temperature_c = median(measured_c or [curve.options.temperature_c])
    return _Potentials(
        run=run,
        channel=curve.channel.name,
        electrode=method.calibration.electrode if electrode is None else electrode,
        volumes_ml=[point.volume_ml for point in points],
        potentials_mv=[point.potential_mv or 0.0 for point in points],
        titrant_mol_per_l=method.titrant.mol_per_l,
        initial_volume_ml=method.sample.initial_volume_ml,
        temperature_c=temperature_c,
        options=curve.options,
    )


def _keep(
    store: Store, read: _Potentials, kind: Literal["strong-acid", "additions"], result: Judged
) -> CalibrationRecord:
    record = store.run(read.run)
    meter = next(instrument for instrument in store.instruments(read.run) if instrument.role == read.channel)
    return store.add_calibration(
        CalibrationRecord(
            measured_at=record.started_at,
            electrode=read.electrode,
            meter=meter_name(asdict(meter)),
            kind=kind,
            quantity="ph" if kind == "strong-acid" else "potential",
            passed=result.passed,
            simulated=record.simulated,
            runs=[read.run],
            result=result.as_dict(),
        )
    )
