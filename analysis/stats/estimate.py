"""A value with its confidence limits: the one type that every estimator returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from ...common.plain import Plain
from .propagation import Kind
from .quantiles import equivalent_dof, normal_quantile, student_t

VolumeError = Literal["fit", "burette", "dose", "reading"]
"""The fit's own error, the burette's calibration, the scatter of its doses, and the reading of a glass one."""


def number_or(stored: float | None, otherwise: float) -> float:
    """A number read from JSON, in which null stands for what is not finite."""
    return otherwise if stored is None else float(stored)


@dataclass(frozen=True)
class Estimate(Plain):
    """An estimate and its confidence limits, which may be infinite. The name that holds it gives the unit.

    Its JSON, which stored calibrations hold, is the first four fields.
    """

    value: float
    lower: float
    upper: float
    standard_error: float
    dof: float = field(default=math.inf, repr=False)
    """The degrees of freedom; infinite for a normal error. Limits that are not Student's may state equivalent ones."""
    errors: tuple[VolumeError | Kind, ...] = field(default=("fit",), repr=False)
    """The sources of error that the limits and the standard error contain."""

    @classmethod
    def of(cls, value: float, standard_error: float, dof: float, confidence: float) -> Self:
        """An estimate with Student's limits, which are unbounded when nothing is left to estimate the scatter from."""
        error = float(standard_error) if dof > 0 and standard_error >= 0 else math.inf
        half_width = student_t(confidence, float(dof)) * error
        return cls(float(value), float(value - half_width), float(value + half_width), error, float(dof))

    @classmethod
    def with_limits(cls, value: float, lower: float, upper: float, standard_error: float, confidence: float) -> Self:
        """An estimate with limits of another kind, and the degrees of freedom at which Student's are as wide."""
        return cls(value, lower, upper, standard_error).with_equivalent_dof(confidence)

    @property
    def limits(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2

    def holds(self, truth: float) -> bool:
        return self.lower <= truth <= self.upper

    def with_equivalent_dof(self, confidence: float) -> Self:
        """The same estimate, with the degrees of freedom at which Student's limits are as wide as its own."""
        return replace(self, dof=equivalent_dof(self.half_width, self.standard_error, confidence))

    def widened(self, variance: float, confidence: float) -> Self:
        """The same estimate with a further error, which is independent, normal and exactly known."""
        more = normal_quantile(confidence) * math.sqrt(variance)
        return replace(
            self,
            lower=self.value - math.hypot(self.value - self.lower, more),
            upper=self.value + math.hypot(self.upper - self.value, more),
            standard_error=math.sqrt(self.standard_error**2 + variance),
        )

    def scaled(self, factor: float, shift: float = 0.0) -> "Estimate":
        """The estimate of factor × value + shift."""
        lower, upper = sorted((self.lower * factor + shift, self.upper * factor + shift))
        error = self.standard_error * abs(factor)
        return Estimate(self.value * factor + shift, lower, upper, error, self.dof, self.errors)


def estimate_from_dict(stored: Mapping[str, Any]) -> Estimate:
    """The inverse of `Estimate.as_dict`."""
    unknown = {"value": math.nan, "lower": -math.inf, "upper": math.inf, "standard_error": math.inf}
    value, lower, upper, error = (number_or(stored[name], instead) for name, instead in unknown.items())
    return Estimate(value, lower, upper, error, errors=tuple(stored.get("errors", ("fit",))))
