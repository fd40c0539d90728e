"""A result with its limits, and what each kind of error contributes to them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self, get_args

from ...common.plain import Plain, plain
from ..options import AnalysisError
from ..stats.estimate import Estimate, number_or
from ..stats.propagation import Kind, Uncertain
from ..stats.quantiles import student_t

# What is left of an error that cancels is rounding, this far below the value.
_CANCELLED = 1e-12


@dataclass(frozen=True, kw_only=True)
class Contribution(Plain):
    source: Kind
    standard_uncertainty: float
    """In the result's unit. Zero for an error that cancels."""
    relative_percent: float
    share_percent: float
    """Of the result's variance."""
    degrees_of_freedom: float

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `as_dict`."""
        sizes = ("standard_uncertainty", "relative_percent", "degrees_of_freedom")
        return cls(
            source=stored["source"],
            share_percent=number_or(stored["share_percent"], math.nan),
            **{name: number_or(stored[name], math.inf) for name in sizes},
        )


@dataclass(frozen=True, kw_only=True)
class Reported(Estimate):
    """A result in one unit. `dof` is the effective degrees of freedom, and `errors` names the lines of the budget."""

    unit: str
    confidence: float
    coverage_factor: float
    budget: tuple[Contribution, ...] = ()
    propagated: Uncertain | None = field(default=None, repr=False, compare=False)
    """What the figures were computed from; None for a result that was rebuilt from its stored ones."""

    @classmethod
    def from_uncertain(cls, number: Uncertain, unit: str, confidence: float) -> Self:
        """The result with Student's limits, as lopsided as the end point's own where the fit dominates."""
        total, factor, budget = number.uncertainty, _coverage_factor(number, confidence), _budget(number)
        lower, upper = -math.inf, math.inf
        if math.isfinite(factor):
            shift = sum(source.skew * part * abs(part) / total for source, part in number.parts.items() if part)
            lower, upper = number.value + shift - factor * total, number.value + shift + factor * total
        return cls(
            value=number.value,
            lower=lower,
            upper=upper,
            standard_error=total,
            dof=number.dof,
            errors=tuple(line.source for line in budget),
            unit=unit,
            confidence=confidence,
            coverage_factor=factor,
            budget=budget,
            propagated=number,
        )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], confidence: float) -> Self:
        """The inverse of `as_dict`: the stored figures, with nothing computed anew."""
        budget = tuple(map(Contribution.from_dict, stored.get("budget", ())))
        return cls(
            value=number_or(stored["value"], math.nan),
            lower=number_or(stored["lower"], -math.inf),
            upper=number_or(stored["upper"], math.inf),
            standard_error=number_or(stored["standard_uncertainty"], math.inf),
            dof=number_or(stored["degrees_of_freedom"], math.inf),
            errors=tuple(line.source for line in budget),
            unit=stored["unit"],
            confidence=confidence,
            coverage_factor=number_or(stored["coverage_factor"], math.inf),
            budget=budget,
        )

    @property
    def number(self) -> Uncertain:
        """The result for further propagation. A budget cannot stand in: it does not say which errors are shared."""
        if self.propagated is None:
            raise AnalysisError("A stored result does not say which errors it shares with others. Calculate it anew.")
        return self.propagated

    def as_dict(self, *, budget: bool = True) -> dict[str, Any]:
        fields = plain(
            {
                "unit": self.unit,
                "value": self.value,
                "lower": self.lower,
                "upper": self.upper,
                "standard_uncertainty": self.standard_error,
                "degrees_of_freedom": self.dof,
                "coverage_factor": self.coverage_factor,
            }
        )
        return fields | {"budget": [line.as_dict() for line in self.budget]} if budget else fields


def _coverage_factor(number: Uncertain, confidence: float) -> float:
    """Student's factor for the effective degrees of freedom.

    That alone would let a further, well-known error narrow the limits of a duplicate, so it is raised until the
    limits are as wide as those of any one source.
    """
    total, factor = number.uncertainty, student_t(confidence, number.dof)
    parts = number.parts.items() if total and math.isfinite(factor) else ()
    return max([factor, *(student_t(confidence, s.dof) * abs(part) / total for s, part in parts)])


def _budget(number: Uncertain) -> tuple[Contribution, ...]:
    total, size, lines = number.uncertainty, abs(number.value), []
    for kind in get_args(Kind):
        if (own := number.only(kind)).parts:
            part = 0.0 if own.uncertainty <= _CANCELLED * size else own.uncertainty
            lines.append(
                Contribution(
                    source=kind,
                    standard_uncertainty=part,
                    relative_percent=100 * part / size if size else math.inf,
                    share_percent=100 * (part / total) ** 2 if part else 0.0,
                    degrees_of_freedom=own.dof,
                )
            )
    return tuple(lines)
