"""The result for a voltammetric scan in a data file, as JSON and for people."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ....analysis.stats.estimate import Estimate
from ....analysis.voltammetry.analyze import analyze_scan
from ....analysis.voltammetry.results import ScanAnalysis
from ....storage.readers.curve import FileScan, Origin
from ... import wording
from .. import console
from ..flags import CurveFlags
from .stated import origin_lines, stated_fields

_CURRENT_UNITS = (("mA", 1e-3), ("µA", 1e-6), ("nA", 1e-9), ("pA", 1e-12))


@dataclass(frozen=True)
class ScanResult:
    file: FileScan
    analysis: ScanAnalysis

    @property
    def warnings(self) -> list[str]:
        return [*self.file.warnings, *self.analysis.warnings]

    def print(self, as_json: bool) -> None:
        if as_json:
            console.out_json(self.as_dict())
        else:
            console.out(*self.lines())

    def as_dict(self) -> dict[str, Any]:
        file = self.file
        return {
            "source": file.source,
            "run": None,
            "sample": file.name,
            "technique": "voltammetric",
            "simulated": file.simulated,
            "status": "completed",
            "reason": "The file has ended.",
            "points": len(file.potentials_v),
            "last_volume_ml": None,
            "x_unit": "V",
            "signal_unit": "A",
            "columns": {"x": file.x_column, "y": file.y_column},
            "instrument": stated_fields(file),
            "end_points": [],
            "differences": [],
            **self.analysis.as_dict(),
            "warnings": self.warnings,
        }

    def lines(self) -> Iterator[str]:
        file = self.file
        potentials = file.potentials_v
        yield ", ".join(filter(None, (file.source, file.name))) + ("  [SIMULATED]" if file.simulated else "")
        extent = f"from {potentials[0]:.4g} to {potentials[-1]:.4g} V"
        yield f"  Voltammetric, {wording.counted(len(potentials), 'point')} {extent}"
        yield from (f"  {line}" for line in origin_lines(file))
        yield ""
        yield from (f"  {line}" for line in (*console.table(self.rows), *stated_peaks(file)))
        yield from (f"  Warning: {warning}" for warning in self.warnings)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        noun = "Wave" if self.analysis.mode == "sampled-dc" else "Peak"
        if not self.analysis.peaks:
            return [(f"No {noun.lower()}",)]
        rows = [(f"{wording.confidence_text(self.analysis.confidence)} limits", "Potential", "Height", "Width")]
        for n, peak in enumerate(self.analysis.peaks, 1):
            height = _text(peak.current_a, *_current_unit(peak.current_a.value))
            rows.append((f"{noun} {n}", _text(peak.potential_v, "V", 1), height, _text(peak.width_v, "mV", 1e-3)))
        return rows


def stated_peaks(file: Origin) -> Iterator[str]:
    for peak in file.details.peaks:
        unit, size = _current_unit(peak.current_a or 0.0)
        height = "" if peak.current_a is None else f", {peak.current_a / size:.6g} {unit}"
        yield f"Instrument's peak: {peak.potential_v:g} V{height}"


def scan_result(file: FileScan, flags: CurveFlags) -> ScanResult:
    analysis = analyze_scan(
        file.potentials_v,
        file.currents_a,
        "sampled-dc" if flags.waves or file.waves else "differential-pulse",
        peaks=flags.peaks,
        pulse_v=file.details.pulse_v,
        electrons=flags.electrons,
        temperature_c=25.0 if flags.temperature is None else flags.temperature,
        confidence=flags.confidence or 0.95,
    )
    return ScanResult(file, analysis)


def _current_unit(current_a: float) -> tuple[str, float]:
    return next((unit for unit in _CURRENT_UNITS if abs(current_a) >= unit[1]), _CURRENT_UNITS[-1])


def _text(value: Estimate, unit: str, size: float) -> str:
    return wording.rounded_value(value.value / size, (value.lower / size, value.upper / size)).text(unit)
