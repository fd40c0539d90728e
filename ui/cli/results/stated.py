"""What a data file itself states, shown beside our result."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ....storage.readers.curve import Origin
from ....storage.readers.details import Details, StatedEndPoint

_KINDS = {"inflection": "end point", "unknown": "end point", "gran": "Gran end point", "preset": "preset end point"}


def stated_fields(file: Origin | None) -> dict[str, Any] | None:
    return asdict(file.details) if file and file.details != Details() else None


def origin_lines(file: Origin) -> Iterator[str]:
    yield file.summary
    details, parts = file.details, []
    if details.format:
        parts.append(f"{details.format} ({details.model})" if details.model else details.format)
    if details.sample_size is not None:
        parts.append(f"sample {details.sample_size:.10g} {details.sample_size_unit or ''}".rstrip())
    if details.titrant or details.titrant_mol_per_l:
        strength = f"{details.titrant_mol_per_l:g} mol/L" if details.titrant_mol_per_l else None
        parts.append(" ".join(filter(None, ("titrant", details.titrant, strength))))
    if details.titer not in (None, 1):
        parts.append(f"titer {details.titer:g}")
    if details.temperature_c is not None:
        parts.append(f"{details.temperature_c:.1f} °C")
    if parts:
        yield "; ".join(parts)


def stated_end_points(file: Origin, signal_unit: str, ours_ml: Sequence[float]) -> Iterator[str]:
    owner = "Instrument's" if file.details.format else "The file's own"
    for stated in file.details.end_points:
        at = "" if stated.signal is None else f" at {stated.signal:g} {signal_unit}".rstrip()
        yield f"{owner} {_KINDS[stated.kind]}: {stated.volume_ml:.10g} mL{at}{_comparison(stated, ours_ml)}"


def _comparison(stated: StatedEndPoint, ours_ml: Sequence[float]) -> str:
    if stated.kind == "preset":
        return ", where it was set to stop; this is no inflection"
    if not ours_ml:
        return ""
    return f"; ours differs by {min((ours - stated.volume_ml for ours in ours_ml), key=abs):+.2g} mL"
