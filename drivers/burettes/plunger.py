"""Syringe pumps with a valve and no volume counter, which speak a dialect of DT.

The plunger's position is the record of a dose. Moves are absolute: a command that the line repeats cannot dose
twice. A bare R, which would resume a stopped move, is never sent.
"""

from abc import abstractmethod
from typing import ClassVar, Self

from pydantic import Field, model_validator

from ..errors import BadReplyError, InstrumentError, NeedsInitialisingError, NoReplyError, VolumeUnknownError
from ..instruments import never
from ..transport import Clock, Transport
from .base import DOSE_STROKE_S, MOVE_MARGIN_S, BaseBurette, BuretteSettings, Cancelled, repeated
from .dt import Dialect, DtLink

INITIALISE_S = 60.0
# Drawing faster through narrow tubing pulls bubbles out of the titrant.
_FILL_STROKE_S = 8.0


class PlungerSettings(BuretteSettings):
    speed_range: ClassVar[tuple[int, int]]

    fill_ml_per_min: float | None = Field(default=None, gt=0, le=1e4)
    """The filling rate. By default a whole syringe takes 8 s; lower it if bubbles form."""
    address_switch: int = Field(default=0, ge=0, le=14)
    """0 for the first address (/1), and so on."""
    input_port: int | None = Field(default=None, ge=1, le=12)
    """The bottle's port on a distribution valve."""
    output_port: int | None = Field(default=None, ge=1, le=12)
    """The tip's port on a distribution valve."""
    initialise: bool = True
    """Whether a pump that needs it may be initialised before a run."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.input_port is None) != (self.output_port is None):
            raise ValueError("a distribution valve needs both input_port and output_port: add the other")
        if self.input_port is not None and self.input_port == self.output_port:
            raise ValueError("input_port and output_port are the same: give the bottle's port and the tip's")
        slowest, fastest = self.speed_range
        for key, speed in (("dose_ml_per_min", self.dose_speed), ("fill_ml_per_min", self.fill_speed)):
            if not slowest <= speed <= fastest:
                low, high = (limit * 60 * self.syringe_ml / self.speed_units for limit in self.speed_range)
                raise ValueError(f"{key} is beyond this pump and syringe: give {low:.3g} to {high:.4g}")
        return self

    @property
    @abstractmethod
    def steps_per_stroke(self) -> int: ...

    @property
    @abstractmethod
    def speed_units(self) -> int:
        """At speed V a stroke takes `speed_units / V` seconds."""

    @property
    def fineness(self) -> int:
        """Steps in one standard step."""
        return 1

    @property
    def dose_speed(self) -> int:
        return self._speed(self.dose_ml_per_min, DOSE_STROKE_S)

    @property
    def fill_speed(self) -> int:
        return self._speed(self.fill_ml_per_min, _FILL_STROKE_S)

    def move_s(self, steps: int, speed: int) -> float:
        """Twice the expected time. The XCalibur's manual leaves open whether fine steps slow the plunger."""
        return 2 * self.fineness * steps / self.steps_per_stroke * self.speed_units / speed + MOVE_MARGIN_S

    def _speed(self, ml_per_min: float | None, default_stroke_s: float) -> int:
        if ml_per_min is None:
            return min(round(self.speed_units / default_stroke_s), self.speed_range[1])
        return round(self.speed_units * ml_per_min / 60 / self.syringe_ml)


class PlungerPump(BaseBurette):
    _dialect: ClassVar[Dialect]
    _to_bottle: str
    _to_tip: str

    def __init__(self, settings: PlungerSettings, transport: Transport, clock: Clock) -> None:
        remedy = ", `baud` and `address_switch`; after other software, switch it off and on"
        super().__init__(settings, transport, clock, remedy, end="\r")
        self._drive = settings
        self._pump = DtLink(self._line, settings.address_switch, self._dialect)
        # Backlash is taken up at the end of a fill, so only a fill seen to finish is fit to dose from.
        self._backlash_taken_up = False

    @property
    def resolution_ml(self) -> float:
        return self._drive.syringe_ml / self._drive.steps_per_stroke

    @property
    def _most_steps(self) -> int:
        return self._drive.steps_per_stroke

    @abstractmethod
    def _initialise(self, cancelled: Cancelled) -> None:
        """Home the plunger. That expels what the syringe holds, which must go to the bottle."""

    def _prepare(self, cancelled: Cancelled) -> None:
        try:
            self._attach()
        except NeedsInitialisingError as error:
            if not self._drive.initialise:
                raise NeedsInitialisingError(
                    f"The {self._name} must be initialised: put the tip over waste and set initialise = true."
                ) from error
            if not cancelled():
                self._initialise(cancelled)
            if not cancelled():
                self._attach()

    def _attach(self) -> None:
        self._backlash_taken_up = False
        self._wait_until_at_rest()
        self._set_up()
        self._check_initialised()

    def _set_up(self) -> None:
        self._do(self._to_bottle)

    def _check_initialised(self) -> None:
        """A move of no steps is the one test that all models answer."""
        self._do("P0")

    def _plan(self, steps: int, cancelled: Cancelled) -> tuple[int, int]:
        self._wait_until_at_rest()
        position = self._position()
        if position < steps or not self._backlash_taken_up:
            self._refill(cancelled)
            position = self._position()
            if not self._backlash_taken_up:
                return position, position
            if position != self._most_steps:
                self._backlash_taken_up = False
                self._check_initialised()
                raise InstrumentError(f"The {self._name} did not fill: check its steps per stroke in the bench file.")
        return position, position - steps

    def _refill(self, cancelled: Cancelled) -> None:
        full, speed = self._most_steps, self._drive.fill_speed
        self._backlash_taken_up = False
        # The valve turns by itself first, so that a stop meets either a plunger move or nothing left to do.
        for commands in (self._to_bottle, f"V{speed}A{full}", self._to_tip):
            self._do(commands, self._drive.move_s(full, speed), cancelled)
        self._backlash_taken_up = not cancelled()

    def _check_outcome(self, start: int, target: int, position: int) -> None:
        # A pump that has lost power still reports a position, usually 0, but it refuses to move.
        self._check_initialised()
        if not target <= position <= start:
            raise VolumeUnknownError(
                f"The {self._name} is at step {position}, outside the dose from {start} to {target}, "
                "so the volume delivered is unknown: check whether it lost power or was moved."
            )

    def _halt(self) -> None:
        self._pump.terminate()
        # T does not end a valve turn, so it is repeated for as long as anything moves.
        self._poll(MOVE_MARGIN_S, lambda: True)

    def _do(self, commands: str, limit_s: float = MOVE_MARGIN_S, cancelled: Cancelled = never) -> None:
        """Run what delivers nothing, and so may be repeated."""
        repeated(lambda: cancelled() or self._run(commands, limit_s, cancelled))

    def _run(self, commands: str, limit_s: float, cancelled: Cancelled) -> None:
        try:
            self._pump.execute(commands)
        except (NoReplyError, BadReplyError):
            # The pump may be moving all the same, and must still heed a stop.
            self._poll(limit_s, cancelled)
            raise
        self._pump.check(self._poll(limit_s, cancelled))

    def _wait_until_at_rest(self) -> None:
        drive = self._drive
        self._pump.check_position(self._poll(drive.move_s(self._most_steps, min(drive.dose_speed, drive.fill_speed))))

    def _poll(self, limit_s: float, cancelled: Cancelled = never) -> int:
        """Wait for the pump to be ready. Return the last error seen, since some are told only once."""
        error = 0

        def busy() -> bool:
            nonlocal error
            reply = self._pump.poll()
            error = reply.error or error
            return not reply.ready

        self._wait(busy, limit_s, cancelled, self._pump.terminate)
        return error

    def _position(self) -> int:
        def read() -> int:
            reply = self._pump.report("?", r"[0-9]{1,7}")
            self._pump.check_position(reply.error)
            if not reply.data:
                self._pump.check(reply.error)
            return int(reply.data)

        return self._confirmed(read)
