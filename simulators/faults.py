"""Faults by name, and when they happen. `faulty.py` makes them happen."""

import re
from dataclasses import dataclass
from typing import Literal

from ..common.tables import remedy
from .errors import SimulationError

# Often enough to be met several times in a run, seldom enough that three tries nearly always get through.
_LINE_RATE = 0.02
_DOSE_RATE = 0.2


@dataclass(frozen=True)
class Kind:
    description: str
    role: Literal["burette", "meter", "any"] = "any"
    rate: float = 0.0
    """The usual chance at each opportunity, for a fault that recurs. Others happen once."""
    seconds: float = 0.0
    """How long it usually lasts."""


FAULTS = {
    "lost-command": Kind("A command never arrives", rate=_LINE_RATE),
    "lost-reply": Kind("A command is carried out and its reply is lost", rate=_LINE_RATE),
    "late-reply": Kind("A reply comes after the driver has given up", rate=_LINE_RATE, seconds=4.0),
    "partial-reply": Kind("A reply breaks off", rate=_LINE_RATE),
    "garbled-reply": Kind("One byte of a reply turns into noise", rate=_LINE_RATE),
    "garbled-digit": Kind("One digit of a reply turns into another", rate=_LINE_RATE),
    "unsolicited-reply": Kind("An earlier reply comes again, ahead of the true one", rate=_LINE_RATE),
    "lost-ack": Kind("A dose starts and its acknowledgement is lost", "burette", rate=_DOSE_RATE),
    "unplug": Kind("The port vanishes and comes back", seconds=10.0),
    "power-cycle": Kind("The instrument is switched off and on"),
    "wrong-instrument": Kind("After unplugging, an instrument of another kind answers", seconds=120.0),
    "swapped-instrument": Kind("After unplugging, another unit of the same kind answers", seconds=120.0),
    "stall": Kind("The plunger stalls halfway through a dose", "burette", seconds=120.0),
    "empty": Kind("The burette runs out of titrant", "burette", seconds=120.0),
    "unit-change": Kind("The meter is switched to another quantity", "meter"),
    "over-range": Kind("Readings are beyond the scale", "meter", seconds=60.0),
    "never-settles": Kind("The signal swings to and fro", "meter", seconds=float("inf")),
}
_ROLES = ("burette", "meter", "second_meter", "polarograph")
_WRITTEN = re.compile(r"([^:@]*)(?::([^@]*))?(?:@(dose)?([1-9][0-9]{0,8}))?")


@dataclass(frozen=True)
class Fault:
    """With none of `exchange`, `dose` and `rate`, it recurs at its usual rate, or happens once early in the run."""

    name: str
    role: str | None = None
    """A table of the bench file. If absent, every instrument that the fault applies to."""
    exchange: int | None = None
    """It happens at this message to the instrument, counted from 1."""
    dose: int | None = None
    """It happens as this stroke starts, counted from 1. For a burette only."""
    rate: float | None = None
    """The chance at each exchange; for `lost-ack`, at each stroke."""
    seconds: float | None = None
    """How long it lasts, or how late the reply is, on the instrument's clock."""

    def __post_init__(self) -> None:
        if self.name not in FAULTS:
            raise SimulationError(f"There is no fault {self.name!r}. {remedy(self.name, FAULTS)}")
        if self.role not in (None, *_ROLES):
            raise SimulationError(f"There is no instrument {self.role!r}. {remedy(str(self.role), _ROLES)}")

    @property
    def kind(self) -> Kind:
        return FAULTS[self.name]


def parse_fault(text: str) -> Fault:
    """From NAME, NAME:ROLE, NAME@EXCHANGE or NAME@doseN, as in `power-cycle:burette@dose3`."""
    parts = _WRITTEN.fullmatch(text)
    if not parts:
        raise SimulationError(f"{text!r} is not a fault. Write it like unplug, unplug:meter@40 or stall@dose3.")
    name, role, dose, number = parts.groups()
    count = int(number) if number else None
    return Fault(name, role, None if dose else count, count if dose else None)
