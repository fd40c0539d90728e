"""What the run loop may ask of a polarograph. Reduction currents are negative."""

from dataclasses import dataclass
from typing import Literal, Protocol

from ..instruments import Instrument, Measurement

Flag = Literal["", "overload", "timing"]
"""The instrument's own warning about a sample: its current was off the scale, or was not taken on time."""


@dataclass(frozen=True, kw_only=True)
class Sweep:
    mode: Literal["differential-pulse", "sampled-dc"]
    start_v: float
    end_v: float
    step_v: float
    """Above zero, whichever way the scan goes."""
    step_s: float
    pulse_v: float = 0.0
    """From the potential that a sample reports to the top of its pulse, with its sign."""
    pulse_s: float = 0.0
    quiet_s: float = 0.0
    """At `start_v`, before the first step."""
    range_a: float
    """The largest current to be measured."""

    @property
    def direction(self) -> int:
        return 1 if self.end_v > self.start_v else -1

    @property
    def steps(self) -> int:
        return int(abs(self.end_v - self.start_v) / self.step_v + 1e-6)

    @property
    def extent_v(self) -> tuple[float, float]:
        """The lowest and highest potential, pulses included."""
        reached = [end + pulse for end in (self.start_v, self.end_v) for pulse in (0.0, self.pulse_v)]
        return min(reached), max(reached)


@dataclass(frozen=True)
class Sample:
    potential_v: float
    current_a: float | None
    """With pulses, the current at the top of the pulse less that before it. None if no number was sent."""
    flag: Flag
    raw: str


@dataclass(frozen=True)
class Batch:
    samples: tuple[Sample, ...]
    finished: bool
    """The scan is whole, and the instrument has switched its cell off."""


class Polarograph(Instrument, Protocol):
    def plan(self, sweep: Sweep) -> Sweep:
        """The nearest sweep that this instrument can make, or InstrumentError. Sends nothing; follows `identify`."""
        ...

    def start(self, sweep: Sweep) -> None:
        """Switch the cell on and begin a planned sweep. Unless it then finishes, the caller owes a `stop`."""
        ...

    def take(self, wait_s: float) -> Batch:
        """The samples that have come, waiting up to `wait_s` for one. A gap, or a silence too long, is an error."""
        ...

    def measure(self, potential_v: float, range_a: float) -> Measurement:
        """The current in µA at this potential, at which the cell then stays until `stop`."""
        ...

    def stop(self) -> None:
        """End any scan and switch the cell off. Harmless when it is off."""
        ...
