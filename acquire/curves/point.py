"""One point of a curve: an accepted reading, or a finished scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from ...drivers.polarographs.sweep import Sweep
from ...storage.database.records import MAIN_CHANNEL, ScanSampleRecord

if TYPE_CHECKING:
    from ...analysis.voltammetry.results import Mode, Peak, ScanAnalysis
    from ..setup.method import Method

Acceptance = Literal["drift", "max-wait", "time", "file", "hand"]

# Outside this range the probe is unplugged or broken.
PLAUSIBLE_C = (-20.0, 120.0)

# Volumes are kept to a picolitre, which is far below any step and hides the dust of binary fractions.
DECIMALS = 9

# More than any series has, so that no refit fits a scan twice.
_FITS_KEPT = 512


@dataclass(frozen=True, kw_only=True)
class Point:
    """An accepted reading. `index` counts from 0 and is the position that `Options.excluded` uses."""

    index: int
    volume_ml: float
    signal: float
    """After temperature compensation or calibration, before dilution correction."""
    accepted_by: Acceptance
    time_s: float | None = None
    waited_s: float | None = None
    temperature_c: float | None = None
    potential_mv: float | None = None
    channel: str = MAIN_CHANNEL


def plausible(temperature_c: float | None) -> float | None:
    return temperature_c if temperature_c is not None and PLAUSIBLE_C[0] <= temperature_c <= PLAUSIBLE_C[1] else None


@dataclass(frozen=True, eq=False)
class Scan:
    """The samples that can be fitted."""

    sweep: Sweep
    potentials_v: tuple[float, ...]
    currents_a: tuple[float, ...]
    overloaded: int
    mistimed: int
    """These two count the samples that are left out."""

    @classmethod
    def of(cls, sweep: Sweep, samples: Sequence[ScanSampleRecord]) -> "Scan":
        sound = [(s.potential_v, s.current_a) for s in samples if s.current_a is not None and not s.flag]
        mistimed = sum(sample.flag == "timing" for sample in samples)
        potentials_v, currents_a = tuple(v for v, _ in sound), tuple(a for _, a in sound)
        return cls(sweep, potentials_v, currents_a, len(samples) - len(sound) - mistimed, mistimed)

    def analysis(self, method: "Method", confidence: float) -> "ScanAnalysis":
        assert method.scan
        complexes = method.complexes
        peaks = 1 if complexes and method.scan.peaks is None and method.scan.peak_v is None else method.scan.peaks
        electrons = complexes.electrons if complexes else method.scan.electrons
        return _fitted(self, method.scan.mode, peaks, electrons, method.temperature_c, confidence)

    def followed(self, method: "Method", confidence: float) -> "Peak | None":
        """None unless it stands out from the noise, has both its flanks, and stayed on the scale."""
        assert method.scan
        near_v = method.scan.peak_v
        low_v, high_v = sorted((self.sweep.start_v, self.sweep.end_v))
        peaks = [
            peak
            for peak in self.analysis(method, confidence).peaks
            if not peak.current_a.holds(0.0)
            and low_v < peak.potential_v.value - peak.width_v.value / 2
            and peak.potential_v.value + peak.width_v.value / 2 < high_v
        ]
        if self.overloaded or not peaks:
            return None
        if near_v is None:
            return max(peaks, key=lambda peak: abs(peak.current_a.value))
        return min(peaks, key=lambda peak: abs(peak.potential_v.value - near_v))


@dataclass(frozen=True, kw_only=True)
class ScanPoint(Point):
    """Its signal is the height in µA of the followed peak, or 0 if there is none. Results use the scan itself."""

    scan: Scan = field(repr=False)


@lru_cache(maxsize=_FITS_KEPT)
def _fitted(
    scan: Scan, mode: "Mode", peaks: int | None, electrons: int | None, celsius: float, confidence: float
) -> "ScanAnalysis":
    from ...analysis.voltammetry.analyze import analyze_scan  # Here, as it loads the fitting libraries.

    return analyze_scan(
        scan.potentials_v,
        scan.currents_a,
        mode,
        peaks=peaks,
        pulse_v=scan.sweep.pulse_v or None,
        electrons=electrons,
        temperature_c=celsius,
        confidence=confidence,
    )
