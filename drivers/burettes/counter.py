"""Burettes that count the volume they have dosed. Their doses are relative, so a dose is never sent twice.

A loss of power zeroes the counter, which shows only if it was above zero. So a stroke that starts from zero is a
single step: that step is then all that can be in doubt, and every later stroke is certain.
"""

from abc import abstractmethod
from typing import ClassVar

from ..errors import VolumeUnknownError
from ..instruments import never
from ..transport import Clock, Transport
from .base import MOVE_MARGIN_S, BaseBurette, BuretteSettings, Cancelled

# The counter's last digit and the motor's step need not be the same size.
_ROUNDING_STEPS = 1


class CounterBurette(BaseBurette):
    _tells_of_power_loss: ClassVar[bool] = True

    def __init__(self, settings: BuretteSettings, transport: Transport, clock: Clock, remedy: str, end: str) -> None:
        super().__init__(settings, transport, clock, remedy, end)
        self._rate_ml_per_min = settings.rate_ml_per_min
        self._lost_power = False
        self._sent: bool | None = None
        """Whether the last stroke planned was sent; None if it was planned elsewhere."""

    @abstractmethod
    def _counter_ml(self) -> float: ...

    @abstractmethod
    def _busy(self) -> bool: ...

    @abstractmethod
    def _send_stop(self) -> None: ...

    @abstractmethod
    def _make_room(self, steps: int, cancelled: Cancelled) -> None:
        """Refill or zero as need be for a stroke of so many steps."""

    @abstractmethod
    def _dose(self, volume_ml: float, cancelled: Cancelled) -> None:
        """Set `_sent`, start the dose once, and wait for its end."""

    def _plan(self, steps: int, cancelled: Cancelled) -> tuple[int, int]:
        self._wait_until_at_rest()
        self._position()
        # Between strokes a loss of power costs only the settings.
        if self._lost_power or self._sent is None:
            self._attach()
        self._make_room(steps, cancelled)
        start = self._position()
        self._sent = False
        return start, start + (0 if cancelled() else steps if start else 1)

    def _dispense(self, start: int, target: int, cancelled: Cancelled) -> None:
        self._dose((target - start) * self.resolution_ml, cancelled)

    def _position(self) -> int:
        return round(self._confirmed(self._counter_ml) / self.resolution_ml)

    def _check_outcome(self, start: int, target: int, position: int) -> None:
        if self._lost_power:
            raise self._unknown("lost power")
        if not start <= position <= target + _ROUNDING_STEPS:
            counted, low, high = (steps * self.resolution_ml for steps in (position, start, target))
            raise self._unknown(f"counts {counted:g} mL, outside the dose from {low:g} to {high:g} mL")
        # What it would count had it been zeroed just before the dose.
        if start and position == target - start and (position != start or self._sent):
            raise self._unknown("counts this dose alone, as it would after a loss of power")
        if position == 0 and (self._sent or (self._sent is None and not self._tells_of_power_loss)):
            raise self._unknown("counts nothing, as it would after a loss of power")

    def _wait_until_at_rest(self) -> None:
        self._wait(self._busy, self._dose_s(self._most_steps * self.resolution_ml), never, self._send_stop)

    def _halt(self) -> None:
        self._send_stop()
        self._wait(self._busy, MOVE_MARGIN_S, lambda: True, self._send_stop)

    def _dose_s(self, volume_ml: float) -> float:
        """Twice the expected time."""
        return 2 * 60 * volume_ml / self._rate_ml_per_min + MOVE_MARGIN_S

    def _unknown(self, cause: str) -> VolumeUnknownError:
        return VolumeUnknownError(
            f"The {self._name} {cause}, so the volume delivered is unknown: check its power, and leave its keys alone."
        )
