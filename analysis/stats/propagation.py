"""Numbers that remember where their uncertainty comes from, by the GUM's law of propagation (JCGM 100:2008, 5.1).

Each source has a name, and two numbers that name the same source share its error. So a burette's calibration cancels
between a titer and a titration, and a titer does not average down over replicates, with no special case for either.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["fit", "repeatability", "burette", "titer", "standard", "sample", "blank", "reagent"]
"""The lines of a budget, in their order."""


def welch_satterthwaite(*parts: tuple[float, float]) -> float:
    """The effective degrees of freedom of a sum (GUM G.4.1). Each part is a variance and its own, above zero."""
    spread = sum(variance**2 / dof for variance, dof in parts)
    return sum(variance for variance, _ in parts) ** 2 / spread if spread else sum(dof for _, dof in parts)


@dataclass(frozen=True)
class Source:
    """One error, independent of all others."""

    kind: Kind
    name: str = ""
    dof: float = math.inf
    """Infinite for a stated uncertainty; 0 if the limits are unbounded."""
    skew: float = 0.0
    """How far the middle of its limits lies above the value, in standard uncertainties."""


@dataclass(frozen=True)
class Uncertain:
    value: float
    parts: Mapping[Source, float] = field(default_factory=dict)
    """What one standard uncertainty of each source adds to the value, with its sign."""

    @property
    def uncertainty(self) -> float:
        return math.hypot(*self.parts.values())

    @property
    def dof(self) -> float:
        """The effective degrees of freedom: 0 if any source is unbounded, and infinite for an exact number."""
        if any(source.dof == 0 or not math.isfinite(part) for source, part in self.parts.items()):
            return 0.0
        total = self.uncertainty
        shares = [((part / total) ** 2, source.dof) for source, part in self.parts.items() if part]
        return welch_satterthwaite(*shares) if shares else math.inf

    def only(self, kind: Kind) -> "Uncertain":
        return Uncertain(self.value, {source: part for source, part in self.parts.items() if source.kind == kind})

    def __add__(self, other: "Uncertain | float") -> "Uncertain":
        other = _lifted(other)
        return self._joined(self.value + other.value, 1.0, other, 1.0)

    def __sub__(self, other: "Uncertain | float") -> "Uncertain":
        return self + _lifted(other) * -1.0

    def __mul__(self, other: "Uncertain | float") -> "Uncertain":
        other = _lifted(other)
        return self._joined(self.value * other.value, other.value, other, self.value)

    def __truediv__(self, other: "Uncertain | float") -> "Uncertain":
        other = _lifted(other)
        ratio = self.value / other.value
        return self._joined(ratio, 1 / other.value, other, -ratio / other.value)

    def _joined(self, value: float, own_slope: float, other: "Uncertain", other_slope: float) -> "Uncertain":
        parts = {source: own_slope * part for source, part in self.parts.items()}
        for source, part in other.parts.items():
            parts[source] = parts.get(source, 0.0) + other_slope * part
        return Uncertain(value, parts)


def _lifted(number: Uncertain | float) -> Uncertain:
    return number if isinstance(number, Uncertain) else Uncertain(number)


def stated(value: float, uncertainty: float | None, kind: Kind, name: str) -> Uncertain:
    """A value with a standard uncertainty from a certificate or a tolerance.

    Equal values of one name share their error: they are the same pipette, or aliquots of the same weighing.
    """
    return Uncertain(value, {Source(kind, f"{name} {value!r}"): uncertainty} if uncertainty else {})
