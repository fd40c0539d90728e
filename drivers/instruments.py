"""What the run loop may ask of a burette and of a meter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

Quantity = Literal["conductivity", "ph", "potential", "current"]
UNITS: Mapping[Quantity, str] = {"conductivity": "mS/cm", "ph": "pH", "potential": "mV", "current": "µA"}


@dataclass(frozen=True)
class Identity:
    """What an instrument says it is. Fields that it cannot report are empty."""

    driver: str
    model: str
    serial_number: str = ""
    firmware: str = ""
    simulated: bool = False


def says_simulated(identity_text: str) -> bool:
    """Simulated instruments put this word in their identity, so that they are known even at the end of a cable."""
    return "SIMULATED" in identity_text.upper()


@dataclass(frozen=True)
class Measurement:
    """One reading, in the unit that `UNITS` gives for the meter's quantity."""

    value: float
    resolution: float
    """One unit in the last digit that the meter sent."""
    temperature_c: float | None
    raw: str
    """The meter's own words, kept for the record."""
    compensated: bool = False
    """The meter has already referred `value` to a standard temperature: it must not be compensated again."""
    potential_mv: float | None = None
    """With a pH, the electrode's potential that it was worked out from, if the meter gives it."""


@dataclass(frozen=True)
class Stroke:
    """As much of a dose as the burette can deliver in one movement.

    A refill erases the evidence of what went before, so each stroke is committed and reconciled by itself.
    """

    volume_ml: float
    mark: Mapping[str, float]
    """The instrument's state before the stroke. Stored with the intent, it lets `delivered_ml` answer later."""


class Instrument(Protocol):
    def identify(self) -> Identity:
        """Ask the instrument what it is. Moves nothing."""
        ...

    def prepare(self) -> None:
        """Make ready for a run. A burette sends nothing to the sample in doing so."""
        ...

    def reconnect(self) -> None:
        """Open the port again and check that the same instrument is there. Moves nothing; a meter is prepared again.

        The registry adds this to every driver.
        """
        ...

    def close(self) -> None: ...


def never() -> bool:
    """For an action that nobody can cancel."""
    return False


class Burette(Instrument, Protocol):
    @property
    def resolution_ml(self) -> float: ...

    def prepare(self, cancelled: Callable[[], bool] = never) -> None:
        """Make ready for a run, initialising into the bottle if need be. If cancelled, stop and return unready."""
        ...

    def attach(self, used_ml: float = 0.0) -> None:
        """Take up a run that has dosed `used_ml` since the titrant was last topped up. The plunger does not move.

        Settle any open stroke first: this clears the signs of a fault. Raises NeedsInitialisingError rather than
        initialise.
        """
        ...

    def plan_stroke(self, volume_ml: float, cancelled: Callable[[], bool]) -> Stroke:
        """Refill if need be, and say how much of `volume_ml`, in whole steps, one stroke will deliver.

        Delivers nothing. Refuses a volume that rounds to zero. If `cancelled()` turns true during a refill,
        stops and returns a stroke of no volume. Raises EmptyBuretteError when the titrant is used up.
        """
        ...

    def dispense(self, stroke: Stroke, cancelled: Callable[[], bool]) -> None:
        """Send the stroke once, never twice, and wait for it to end. Stop early if `cancelled()` turns true."""
        ...

    def delivered_ml(self, stroke: Stroke) -> float:
        """Ask the burette, once it is at rest, how much of the stroke it delivered.

        Needs only the stroke, so another process may ask. Raises VolumeUnknownError if the burette cannot say.
        """
        ...

    def stop(self) -> None:
        """Halt any movement. Harmless when there is none."""
        ...


class Meter(Instrument, Protocol):
    @property
    def quantity(self) -> Quantity: ...

    def read(self) -> Measurement: ...
