"""The result for one curve, wherever it came from, and its JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ...acquire.curves.curve import Curve
from ...acquire.curves.files import FILE_ENDED
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.provenance import Provenance
from ...analysis.stats.arrays import Floats
from ...storage.readers.curve import FileCurve, FileScan, Origin
from ...storage.readers.details import Details

Kind = Literal["branches", "jumps", "timed", "peaks", "concentration", "constants"]
"""End points where branches meet or the signal jumps; points taken by the clock; or the findings of one scan, of a
standard addition, or of additions of a ligand."""
Samples = tuple[Sequence[float], Sequence[float]]
"""A scan's potentials in V and currents in A. NaN is a current that was not sent."""
_GOALS: dict[str, Kind] = {"peaks": "peaks", "concentration": "concentration", "constants": "constants"}


class Readings(NamedTuple):
    """Points as they were read, without dilution correction."""

    x: Sequence[float]
    y: Sequence[float]
    x_unit: str
    y_unit: str


def readings_of(file: FileCurve | FileScan) -> Readings:
    if isinstance(file, FileScan):
        return Readings(file.potentials_v, file.currents_a, "V", "A")
    return Readings(file.volumes, file.signals, file.x_unit, file.signal_unit)


def kind_of(about: Provenance, fit: CurveFit | None) -> Kind:
    if about.goal in _GOALS:
        return _GOALS[about.goal]
    if about.timed:
        return "timed"
    return fit.analysis.kind if fit else "jumps" if about.technique == "potentiometric" else "branches"


@dataclass(frozen=True, kw_only=True)
class Result:
    about: Provenance
    curve: Curve
    fit: CurveFit | None
    """None if there is no fit of all the points."""
    status: str = "completed"
    reason: str = FILE_ENDED
    fault: str | None = None
    file: Origin | None = None
    """Of a data file, also after it was imported."""
    last_scan: Samples = ((), ())
    """As recorded, even if it broke off."""
    truth: Mapping[str, Any] | None = None
    """Only a demo has one."""
    differs_from: CurveFit | None = None
    """The run's stored result, where this one was computed anew and differs from it."""
    cautions: tuple[str, ...] = ()
    """Warnings that are not the fit's or the file's."""

    @property
    def kind(self) -> Kind:
        return kind_of(self.about, self.fit)

    @property
    def is_file_scan(self) -> bool:
        """A scan from a data file, imported or not, is described by its samples. A run is described by its points."""
        return self.kind == "peaks" and self.file is not None

    @property
    def points(self) -> int:
        if self.is_file_scan:
            return len(self.last_scan[0])
        return self.curve.points[-1].index + 1 if self.curve.points else 0

    @property
    def last_volume_ml(self) -> float | None:
        return self.curve.points[-1].volume_ml if self.curve.points and not self.is_file_scan else None

    @property
    def warnings(self) -> list[str]:
        of_fit = self.fit.analysis.warnings if self.fit else ("The points could not be fitted.",)
        of_second = self.fit.second.analysis.warnings if self.fit and self.fit.second else ()
        return [
            *self.cautions,
            *(self.file.warnings if self.file else ()),
            *of_fit,
            *(f"Second meter: {w}" for w in of_second),
        ]

    @property
    def readings(self) -> Readings:
        """Signal against volume; against time where nothing is dosed; or the scan."""
        about, points = self.about, self.curve.points
        if self.kind == "peaks":
            return Readings(*self.last_scan, "V", "A")
        signals = [point.signal for point in points]
        if self.kind == "timed" and about.mode == "none":
            return Readings([point.time_s or 0.0 for point in points], signals, "s", about.signal_unit)
        return Readings([point.volume_ml for point in points], signals, about.x_unit, about.signal_unit)

    @property
    def fitted(self) -> Floats:
        """The model at each of `readings`, on their scale. NaN where there is none."""
        if self.fit is None or self.kind == "peaks":
            return np.full(len(self.readings.x), np.nan)
        analysis, initial_ml = self.fit.analysis, self.fit.options.initial_volume_ml
        if self.kind == "branches" and initial_ml:
            return analysis.fitted / (1 + analysis.volumes_ml / initial_ml)
        return analysis.fitted

    def as_dict(self) -> dict[str, Any]:
        about, fit, file = self.about, self.fit, self.file
        fields = {
            "source": about.source,
            "run": about.run,
            "sample": about.sample,
            "technique": about.technique,
            "kind": self.kind,
            "simulated": about.simulated,
            "status": self.status,
            "reason": self.reason,
            "fault": self.fault,
            "points": self.points,
            "last_volume_ml": self.last_volume_ml,
            "x_unit": "V" if self.is_file_scan else about.x_unit,
            "signal_unit": "A" if self.is_file_scan else about.signal_unit or None,
            "columns": {"x": file.x_column, "y": file.y_column} if file else None,
            "instrument": asdict(file.details) if file and file.details != Details() else None,
            "initial_volume_ml": fit.options.initial_volume_ml if fit else None,
            "confidence": None,
            "end_points": [],
            "differences": [],
            "branches": [],
            "left_out": [],
            "peaks": [],
            "amounts": [],
            **(fit.analysis.as_dict() | fit.reported() if fit else {}),
            **_second_fields(about, fit),
            **({} if self.is_file_scan else {"mode": None if about.run is None else about.mode}),
            "target": about.target,
            "burette_check": _check_fields(about, fit),
            "calibration": _calibration_fields(about),
            "program_version": fit.version if fit else None,
            "stored_result": self.differs_from and _stored_fields(self.differs_from),
            "warnings": self.warnings,
        }
        return fields if self.truth is None else fields | {"truth": self.truth}


def _stored_fields(fit: CurveFit) -> dict[str, Any]:
    return {"program_version": fit.version, **fit.analysis.as_dict(), **fit.reported()}


def _second_fields(about: Provenance, fit: CurveFit | None) -> dict[str, Any]:
    if not (about.second and fit and fit.second):
        return {}
    meter = {"technique": about.second.technique, "signal_unit": about.second.signal_unit}
    return {"second_meter": meter | fit.second.analysis.as_dict() | fit.second.reported()}


def _check_fields(about: Provenance, fit: CurveFit | None) -> dict[str, Any] | None:
    """None where there are limits, and all of them leave the run's check out."""
    check, contained = about.burette_errors, fit and fit.burette_errors
    if fit and fit.amounts:  # These hold the burette's errors even where release 0.1.0's end points do not.
        contained = fit.options.burette_error_percent, fit.options.dose_error_ml, fit.options.reading_error_ml
    return asdict(check) if check and (not contained or check.is_in(contained)) else None


def _calibration_fields(about: Provenance) -> dict[str, Any] | None:
    if about.calibrated is None:
        return None
    record = about.calibrated.record
    measured_at = record.measured_at.isoformat(timespec="seconds")
    return {"calibration": record.id, "kind": record.kind, "electrode": record.electrode, "measured_at": measured_at}
