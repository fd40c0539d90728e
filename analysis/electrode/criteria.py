"""What an electrode must meet to pass its calibration."""

from dataclasses import dataclass
from typing import Any

from ...common.plain import Plain


@dataclass(frozen=True, kw_only=True)
class Check(Plain):
    """One named criterion. The name ends in the unit of the three numbers."""

    name: str
    value: float
    lowest: float
    highest: float
    remedy: str

    @property
    def passed(self) -> bool:
        return self.lowest <= self.value <= self.highest

    @property
    def complaint(self) -> str:
        name, _, unit = self.name.rpartition("_")
        unit = {"percent": "%", "mv": "mV", "ph": "pH"}.get(unit, unit)
        return f"The {name} is {self.value:.4g} {unit}, outside {self.lowest:g} to {self.highest:g}. {self.remedy}"


def within(name: str, value: float, limit: float, remedy: str) -> Check:
    return Check(name=name, value=float(value), lowest=-limit, highest=limit, remedy=remedy)


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The limits that a calibration must meet.

    The defaults are customary for a glass electrode; a laboratory's own procedure takes precedence.
    """

    slope_percent: tuple[float, float] = (95.0, 105.0)
    offset_mv: float = 30.0
    """Either side of 0 mV at pH 7: half a pH unit."""
    linearity_ph: float = 0.05
    """The furthest that a buffer may lie from the line."""
    linearity_mv: float = 1.0
    """The same for a titration or for additions. 1 mV is 4 % in the concentration of a singly charged ion."""

    def check_slope(self, percent: float) -> Check:
        remedy = "Clean or replace the electrode, and check the solutions and the temperature."
        if percent < 0:
            remedy = "It has the wrong sign: check the leads, and which solution was which."
        lowest, highest = self.slope_percent
        return Check(name="slope_percent", value=float(percent), lowest=lowest, highest=highest, remedy=remedy)


@dataclass(frozen=True, kw_only=True)
class Judged(Plain):
    """A calibration with its verdict."""

    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def failures(self) -> tuple[str, ...]:
        """One line for each criterion missed: the cause, then the remedy."""
        return tuple(check.complaint for check in self.checks if not check.passed)

    def as_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, "failures": list(self.failures)} | super().as_dict()
