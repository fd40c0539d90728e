"""A result with its limits, and what each kind of error contributes to them."""

import math
from dataclasses import dataclass
from typing import Any, get_args

from ..stats.arrays import Interval
from ..stats.propagation import Kind, Uncertain
from ..stats.quantiles import student_t

# What is left of an error that cancels is rounding, this far below the value.
_CANCELLED = 1e-12


def json_fields(**fields: Any) -> dict[str, Any]:
    """With null for what is not finite."""
    return {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in fields.items()}


@dataclass(frozen=True, kw_only=True)
class Contribution:
    source: Kind
    standard_uncertainty: float
    """In the result's unit. Zero for an error that cancels."""
    relative_percent: float
    share_percent: float
    """Of the result's variance."""
    degrees_of_freedom: float

    def as_dict(self) -> dict[str, Any]:
        return json_fields(**vars(self))


@dataclass(frozen=True)
class Reported:
    """A result in one unit."""

    number: Uncertain
    unit: str
    confidence: float

    @property
    def value(self) -> float:
        return self.number.value

    @property
    def coverage_factor(self) -> float:
        """Student's for the effective degrees of freedom.

        That alone would let a further, well-known error narrow the limits of a duplicate, so it is raised until the
        limits are as wide as those of any one source.
        """
        total, factor = self.number.uncertainty, student_t(self.confidence, self.number.freedom)
        parts = self.number.parts.items() if total and math.isfinite(factor) else ()
        return max([factor, *(student_t(self.confidence, s.freedom) * abs(part) / total for s, part in parts)])

    @property
    def limits(self) -> Interval:
        """Student's, and as lopsided as the end point's own where the fit dominates."""
        total, factor = self.number.uncertainty, self.coverage_factor
        if not math.isfinite(factor):
            return -math.inf, math.inf
        shift = sum(source.skew * part * abs(part) / total for source, part in self.number.parts.items() if part)
        return self.value + shift - factor * total, self.value + shift + factor * total

    @property
    def budget(self) -> tuple[Contribution, ...]:
        total, size, lines = self.number.uncertainty, abs(self.value), []
        for kind in get_args(Kind):
            if (own := self.number.only(kind)).parts:
                part = 0.0 if own.uncertainty <= _CANCELLED * size else own.uncertainty
                lines.append(
                    Contribution(
                        source=kind,
                        standard_uncertainty=part,
                        relative_percent=100 * part / size if size else math.inf,
                        share_percent=100 * (part / total) ** 2 if part else 0.0,
                        degrees_of_freedom=own.freedom,
                    )
                )
        return tuple(lines)

    def as_dict(self, *, budget: bool = True) -> dict[str, Any]:
        lower, upper = self.limits
        fields = json_fields(
            unit=self.unit,
            value=self.value,
            lower=lower,
            upper=upper,
            standard_uncertainty=self.number.uncertainty,
            degrees_of_freedom=self.number.freedom,
            coverage_factor=self.coverage_factor,
        )
        return fields | {"budget": [line.as_dict() for line in self.budget]} if budget else fields
