"""An estimate with its confidence limits."""

import math
from dataclasses import dataclass

from ...common.plain import Plain
from .quantiles import student_t


@dataclass(frozen=True)
class Estimate(Plain):
    """An estimate and its confidence limits, which may be infinite. The name that holds it gives the unit."""

    value: float
    lower: float
    upper: float
    standard_error: float

    @classmethod
    def of(cls, value: float, standard_error: float, freedom: float, confidence: float) -> "Estimate":
        """With Student's limits, which are unbounded when nothing is left to estimate the scatter from."""
        error = float(standard_error) if freedom > 0 and standard_error >= 0 else math.inf
        half_width = student_t(confidence, float(freedom)) * error
        return cls(float(value), float(value - half_width), float(value + half_width), error)

    def holds(self, truth: float) -> bool:
        return self.lower <= truth <= self.upper

    def scaled(self, factor: float, shift: float = 0.0) -> "Estimate":
        lower, upper = sorted((self.lower * factor + shift, self.upper * factor + shift))
        return Estimate(self.value * factor + shift, lower, upper, self.standard_error * abs(factor))
