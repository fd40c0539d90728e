"""What all burette drivers share: whole steps, stops, the titrant left, and values confirmed by a second reading."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar, TypeVar

from pydantic import Field

from ..errors import BadReplyError, DriverError, EmptyBuretteError, InstrumentError, NoReplyError, StalledError
from ..instruments import Stroke, never
from ..line import Line
from ..settings import PortSettings
from ..transport import Clock, Transport

T = TypeVar("T")
Cancelled = Callable[[], bool]

# How soon a stop is noticed: half a percent of a stroke at the default speed.
POLL_S = 0.1
# Covers a valve turn, ramps and backlash.
MOVE_MARGIN_S = 10.0
# Slow enough not to splash, and to stop within a few hundredths of a stroke.
DOSE_STROKE_S = 20.0
_QUIET_S = 0.3
# A stroke that has been accepted has begun by then, whatever its status said.
_START_S = 1.0
# Room for two separate garbled readings before a pair that agrees.
_MOST_READINGS = 6
_ATTEMPTS = 3


class BuretteSettings(PortSettings):
    refills: ClassVar[bool] = True

    timeout_s: float = Field(default=1.0, gt=0, le=600)
    syringe_ml: float = Field(gt=0, le=50)
    """The size of the syringe or cylinder."""
    dose_ml_per_min: float | None = Field(default=None, gt=0, le=1e4)
    """The dosing rate. By default a whole syringe takes 20 s."""
    reservoir_ml: float | None = Field(default=None, gt=0)
    """The titrant that a run can count on. The burette cannot sense air, so it stops when this is used up."""

    @property
    def rate_ml_per_min(self) -> float:
        return self.dose_ml_per_min or self.syringe_ml * 60 / DOSE_STROKE_S

    @property
    def available_ml(self) -> float:
        return self.reservoir_ml or math.inf


def repeated(action: Callable[[], T]) -> T:
    """Do again after a lost or garbled reply. Only for what is harmless to do twice."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(NoReplyError, BadReplyError):
            return action()
    return action()


class BaseBurette(ABC):
    """A stroke's mark holds `start_step`, `target_step` and `step_ml`: all that is needed to reconcile it."""

    def __init__(self, settings: BuretteSettings, transport: Transport, clock: Clock, remedy: str, end: str) -> None:
        self._clock = clock
        self._name = settings.describe("burette")
        self._line = Line(
            transport,
            clock,
            name=self._name,
            timeout_s=settings.timeout_s,
            quiet_s=_QUIET_S,
            remedy=f"check its power, cable{remedy}",
            end=end,
            settled=False,
        )
        self._available_ml = settings.available_ml
        # The last stroke is kept apart, so that asking about it twice cannot count it twice.
        self._used_ml = self._last_stroke_ml = 0.0
        self._stop_called = threading.Event()

    @property
    @abstractmethod
    def resolution_ml(self) -> float: ...

    def prepare(self, cancelled: Cancelled = never) -> None:
        self.stop()
        self._stop_called.clear()
        self._used_ml = self._last_stroke_ml = 0.0
        self._prepare(self._or_stopped(cancelled))

    def attach(self, used_ml: float = 0.0) -> None:
        self._stop_called.clear()
        self._used_ml, self._last_stroke_ml = used_ml, 0.0
        self._attach()

    def plan_stroke(self, volume_ml: float, cancelled: Cancelled) -> Stroke:
        step_ml = self.resolution_ml
        steps = round(min(volume_ml / step_ml, self._most_steps)) if math.isfinite(volume_ml) else 0
        if steps <= 0:
            raise DriverError(
                f"A dose of {volume_ml:g} mL is no whole step of the {self._name}: ask for at least {step_ml:.3g} mL."
            )
        self._used_ml, self._last_stroke_ml = self._used_ml + self._last_stroke_ml, 0.0
        steps = round(min(steps, (self._available_ml - self._used_ml) / step_ml))
        if steps <= 0:
            raise EmptyBuretteError(
                f"The {self._name} has dosed all of its {self._available_ml:g} mL: refill it, and clear it of air."
            )
        self._stop_called.clear()
        start, target = self._plan(steps, self._or_stopped(cancelled))
        return Stroke(abs(target - start) * step_ml, {"start_step": start, "target_step": target, "step_ml": step_ml})

    def dispense(self, stroke: Stroke, cancelled: Cancelled) -> None:
        start, target = int(stroke.mark["start_step"]), int(stroke.mark["target_step"])
        if start == target:
            return
        # From anywhere else the same command would repeat a dose, deliver another volume, or draw the sample in.
        if self._position() != start:
            raise InstrumentError(
                f"The {self._name} has moved since this dose was planned, or lost power: check its supply."
            )
        cancelled = self._or_stopped(cancelled)
        if not cancelled():
            self._last_stroke_ml = stroke.volume_ml
            self._dispense(start, target, cancelled)

    def delivered_ml(self, stroke: Stroke) -> float:
        start, target = int(stroke.mark["start_step"]), int(stroke.mark["target_step"])
        if start == target:
            return 0.0
        previous = None
        for _ in range(_MOST_READINGS):
            self._wait_until_at_rest()
            position = self._position()
            # Short of the target, "at rest" may have been a garbled or a late reply: see that it stays there.
            if position in (target, previous):
                self._check_outcome(start, target, position)
                self._last_stroke_ml = abs(position - start) * stroke.mark["step_ml"]
                return self._last_stroke_ml
            previous = position
            self._clock.sleep(_START_S)
        raise self._inconsistent()

    def stop(self) -> None:
        self._stop_called.set()
        self._halt()

    def close(self) -> None:
        self._line.close()

    @property
    @abstractmethod
    def _most_steps(self) -> int:
        """Of one stroke."""

    def _prepare(self, cancelled: Cancelled) -> None:
        self._attach()

    @abstractmethod
    def _attach(self) -> None: ...

    @abstractmethod
    def _plan(self, steps: int, cancelled: Cancelled) -> tuple[int, int]:
        """Get ready, and return the positions before and after the stroke: equal if it was cancelled."""

    @abstractmethod
    def _dispense(self, start: int, target: int, cancelled: Cancelled) -> None: ...

    @abstractmethod
    def _position(self) -> int:
        """The plunger's position or the volume counter, in steps, confirmed."""

    @abstractmethod
    def _wait_until_at_rest(self) -> None: ...

    @abstractmethod
    def _check_outcome(self, start: int, target: int, position: int) -> None:
        """Raise VolumeUnknownError unless `position` shows what the stroke delivered."""

    @abstractmethod
    def _halt(self) -> None: ...

    def _or_stopped(self, cancelled: Cancelled) -> Cancelled:
        """A stop from another thread may fall between two commands, where it finds nothing to end."""
        return lambda: cancelled() or self._stop_called.is_set()

    def _confirmed(self, read: Callable[[], T]) -> T:
        """Read until two readings in a row agree. With no checksum, a garbled digit is still a digit."""
        previous = read()
        for _ in range(_MOST_READINGS - 1):
            if (reading := read()) == previous:
                return reading
            previous = reading
        raise self._inconsistent()

    def _wait(self, busy: Callable[[], bool], limit_s: float, cancelled: Cancelled, halt: Callable[[], object]) -> None:
        """Poll until it is not `busy`, calling `halt` for as long as it is cancelled."""
        deadline_s = self._clock.now() + limit_s
        while True:
            # Judged before asking, so that a host that was held up does not blame the burette.
            overdue = self._clock.now() > deadline_s
            if not busy():
                return
            if overdue or cancelled():
                halt()
                deadline_s = min(deadline_s, self._clock.now() + MOVE_MARGIN_S)
            if overdue:
                raise StalledError(
                    f"The {self._name} is still moving, or has stalled: switch it off and look for a blockage."
                )
            self._clock.sleep(POLL_S)

    def _inconsistent(self) -> BadReplyError:
        return BadReplyError(
            f"The {self._name} gives a different answer each time: check the cable, and that nothing else controls it."
        )
