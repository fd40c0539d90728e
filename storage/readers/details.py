"""What a file says beside its points, and what a user can tell the reader where it is silent."""

from dataclasses import dataclass
from typing import Literal

from ...analysis.options import Technique

FileTechnique = Technique | Literal["voltammetric"]


@dataclass(frozen=True, kw_only=True)
class StatedEndPoint:
    volume_ml: float
    kind: Literal["inflection", "preset", "gran", "unknown"]
    """"preset" is the volume at which a set potential or pH was reached: no equivalence point."""
    signal: float | None = None


@dataclass(frozen=True, kw_only=True)
class StatedPeak:
    potential_v: float
    current_a: float | None = None


@dataclass(frozen=True, kw_only=True)
class Details:
    """The fields are also those of `instrument` in a result's JSON."""

    format: str | None = None
    """The export that was recognised; None for a plain table."""
    model: str | None = None
    sample_size: float | None = None
    sample_size_unit: str | None = None
    titrant: str | None = None
    titrant_mol_per_l: float | None = None
    titer: float | None = None
    temperature_c: float | None = None
    initial_volume_ml: float | None = None
    """Only where the instrument itself allows for dilution with it."""
    earlier_volume_ml: float | None = None
    """What earlier steps added to the same sample. The curve's volumes do not include it."""
    pulse_v: float | None = None
    end_points: tuple[StatedEndPoint, ...] = ()
    peaks: tuple[StatedPeak, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What is None is inferred, or the file is refused."""

    x: str | None = None
    y: str | None = None
    """A heading, part of one, or a column's number from 1."""
    x_unit: str | None = None
    y_unit: str | None = None
    technique: FileTechnique | None = None
    curve: str | None = None
    """Of a file with several: a number from 1, a name, or part of the names."""
