"""A data file's points as a curve."""

from collections.abc import Iterable
from dataclasses import replace

from ...analysis.options import Options
from ...drivers.polarographs.sweep import Sweep
from ...storage.readers.curve import FileCurve, FileScan
from .curve import Curve
from .point import Point, Scan, ScanPoint
from .provenance import Provenance

FILE_ENDED = "The file has ended."


def file_provenance(file: FileCurve | FileScan) -> Provenance:
    if isinstance(file, FileScan):
        about = scan_provenance(file.source, file.name)
    else:
        axes = {name: getattr(file, name) for name in ("technique", "x_name", "x_unit", "signal_name", "signal_unit")}
        about = Provenance(source=file.source, run=None, sample=file.name, **axes)
    return replace(about, simulated=file.simulated)


def scan_provenance(source: str, sample: str) -> Provenance:
    return Provenance(
        source=source,
        run=None,
        sample=sample,
        technique="voltammetric",
        signal_name="Height",
        signal_unit="µA",
        mode="none",
        goal="peaks",
    )


def curve_of_points(volumes_ml: Iterable[float], signals: Iterable[float], options: Options) -> Curve:
    points = tuple(
        Point(index=index, volume_ml=float(volume), signal=float(signal), accepted_by="file")
        for index, (volume, signal) in enumerate(zip(volumes_ml, signals, strict=True))
    )
    return Curve(points, options, None, options.end_points)


def curve_of_scan(file: FileScan) -> Curve:
    """A curve of one point, as a run that makes one scan has."""
    from ..setup.method import FileMethod  # Here, as it loads pydantic.

    start_v, end_v = file.potentials_v[0], file.potentials_v[-1]
    sweep = Sweep(
        mode="sampled-dc" if file.waves else "differential-pulse",
        start_v=start_v,
        end_v=end_v,
        step_v=abs(end_v - start_v) / max(len(file.potentials_v) - 1, 1),
        step_s=0.0,
        pulse_v=file.details.pulse_v or 0.0,
        range_a=max(map(abs, file.currents_a)),
    )
    scan = Scan(sweep, file.potentials_v, file.currents_a, overloaded=0, mistimed=0)
    point = ScanPoint(index=0, volume_ml=0.0, signal=0.0, accepted_by="file", scan=scan)
    return Curve((point,), Options(technique="amperometric", in_progress=True), FileMethod.of_scan(sweep))
