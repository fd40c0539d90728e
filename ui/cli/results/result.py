"""The result for one curve, as JSON and for people."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ....acquire.events import Refitted, RunEnded, RunStarted
from ... import wording
from .. import console
from .findings import findings, second_meter
from .run_findings import findings_lines
from .stated import origin_lines, stated_end_points, stated_fields

if TYPE_CHECKING:
    from ....acquire.setup.recipe import Recipe
    from ....storage.readers.curve import Origin


@dataclass(frozen=True, kw_only=True)
class Result:
    started: RunStarted
    ended: RunEnded
    fit: Refitted | None
    """None if there is no fit of all the points."""
    points: int
    last_volume_ml: float | None
    file: "Origin | None" = None
    recipe: "Recipe | None" = None
    """The sample, titrant and blank of an analysed run or file."""
    truth: Mapping[str, Any] | None = None

    @property
    def warnings(self) -> list[str]:
        of_fit = self.fit.analysis.warnings if self.fit else ("The points could not be fitted.",)
        of_second = self.fit.second.analysis.warnings if self.fit and self.fit.second else ()
        return [*(self.file.warnings if self.file else ()), *of_fit, *(f"Second meter: {w}" for w in of_second)]

    @property
    def title(self) -> str:
        return _title(self.started)

    def lines(self) -> Iterator[str]:
        return _lines(self)

    def print(self, as_json: bool) -> None:
        if as_json:
            console.out_json(self.as_dict())
        else:
            console.out(*self.lines())

    def as_dict(self) -> dict[str, Any]:
        started, fit = self.started, self.fit
        fields = {
            "source": started.source,
            "run": started.run,
            "sample": started.sample,
            "technique": started.technique,
            "simulated": started.simulated,
            "status": self.ended.status,
            "reason": self.ended.reason,
            "fault": self.ended.fault,
            "points": self.points,
            "last_volume_ml": self.last_volume_ml,
            "x_unit": started.x_unit,
            "signal_unit": started.signal_unit or None,
            "columns": {"x": self.file.x_column, "y": self.file.y_column} if self.file else None,
            "instrument": stated_fields(self.file),
            "initial_volume_ml": fit.options.initial_volume_ml if fit else None,
            "confidence": None,
            "end_points": [],
            "differences": [],
            "branches": [],
            "left_out": [],
            "peaks": [],
            **(fit.analysis.as_dict() if fit else {}),
            "amounts": [amount.as_dict() for amount in fit.amounts] if fit else [],
            **(fit.additions() if fit else {}),
            **_second_fields(started, fit),
            "mode": None if started.run is None else started.mode,
            "target": started.target,
            "burette_check": started.burette_errors and asdict(started.burette_errors),
            "calibration": _calibration_fields(started),
            "warnings": self.warnings,
        }
        return fields if self.truth is None else fields | {"truth": self.truth}


def _second_fields(started: RunStarted, fit: Refitted | None) -> dict[str, Any]:
    if not (started.second and fit and fit.second):
        return {}
    meter = {"technique": started.second.technique, "signal_unit": started.second.signal_unit}
    amounts = {"amounts": [amount.as_dict() for amount in fit.second.amounts]}
    return {"second_meter": meter | fit.second.analysis.as_dict() | amounts | fit.second.additions()}


def _calibration_fields(started: RunStarted) -> dict[str, Any] | None:
    if started.calibrated is None:
        return None
    record = started.calibrated.record
    measured_at = record.measured_at.isoformat(timespec="seconds")
    return {"calibration": record.id, "kind": record.kind, "electrode": record.electrode, "measured_at": measured_at}


def _title(started: RunStarted) -> str:
    names = ", ".join(filter(None, (started.source, started.sample)))
    run = "" if started.run is None else f"Run {started.run}: "
    return f"{run}{names}{'  [SIMULATED]' if started.simulated else ''}"


def _lines(result: Result) -> Iterator[str]:
    started, fit, unit = result.started, result.fit, result.started.x_unit
    yield _title(started)
    extent = "" if result.last_volume_ml is None else f" to {result.last_volume_ml:.6g} {unit}"
    initial_ml = fit.options.initial_volume_ml if fit else None
    dilution = f"corrected for dilution of {initial_ml:g} mL" if initial_ml else "not corrected for dilution"
    counted = wording.counted(result.points, "point") + ("" if started.mode == "none" else extent)
    # A pH or a potential is never corrected.
    corrected = "" if started.mode in ("hold", "none") or (fit and fit.analysis.derivative) else f", {dilution}"
    yield f"  {started.technique.capitalize()}, {counted}{corrected}"
    if started.calibrated:
        yield f"  {wording.calibration_text(started.calibrated)}"
    if started.burette_errors:
        yield f"  {wording.burette_errors_text(started.burette_errors)}"
    if result.file:
        yield from (f"  {line}" for line in origin_lines(result.file))
    if started.run is not None or result.ended.status != "completed":
        yield f"  {result.ended.status.capitalize()}: {result.ended.reason}"
    yield ""
    if fit and fit.findings:
        yield from (f"  {line}" for line in findings_lines(fit, result.truth or {}))
    elif fit:
        ours_ml = [end_point.volume_ml for end_point in fit.analysis.end_points]
        stated = stated_end_points(result.file, started.signal_unit, ours_ml) if result.file else ()
        lines = [
            *findings(fit, started, result.truth["end_points_ml"] if result.truth else None, stated),
            *second_meter(fit, started),
        ]
        yield from (f"  {line}".rstrip() for line in lines)
    yield from (f"  Warning: {warning}" for warning in result.warnings)
