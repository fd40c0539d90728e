"""The Metrohm 765 Dosimat. Experimental: the commands that set its mode, volume and rate are unconfirmed."""

import re
from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from ..errors import DriverError, EmptyBuretteError, InstrumentError
from ..instruments import Identity, never, says_simulated
from ..line import quote
from ..settings import Framing
from ..transport import Clock, Transport
from .base import MOVE_MARGIN_S, BuretteSettings, Cancelled
from .counter import CounterBurette

_POSITIONS = 10_000
_CYLINDER_ML = {6: 1, 1: 5, 7: 10, 5: 20, 3: 50}
_LAST_DIGIT_ML = 0.001
# The counter holds 999.999 mL; this leaves room for any stroke.
_ZERO_AT_ML = 900.0
_CYLINDERS_PER_MIN = 3
_FILL_S = 2 * 60 / _CYLINDERS_PER_MIN + MOVE_MARGIN_S
# How soon the ready bit drops after G or F is not documented.
_START_S = 0.5
_CUMULATIVE = "DIS C"


class DosimatSettings(BuretteSettings):
    framing: Framing = "7E1"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.syringe_ml not in _CYLINDER_ML.values():
            raise ValueError("syringe_ml is no exchange unit's size: give 1, 5, 10, 20 or 50")
        if not 0.001 <= self.rate_ml_per_min <= (fastest := _CYLINDERS_PER_MIN * self.syringe_ml):
            raise ValueError(f"dose_ml_per_min is beyond this exchange unit: give 0.001 to {fastest:g}")
        return self


@dataclass(frozen=True)
class _Status:
    cylinder_ml: int | None
    ready: bool
    refused: bool
    remote: bool


class Dosimat(CounterBurette):
    def __init__(self, settings: DosimatSettings, transport: Transport, clock: Clock) -> None:
        # G, S, F, C and I are single bytes, so each of the other commands brings its own ending.
        super().__init__(settings, transport, clock, ", `baud` and `framing`, and that its CTS line is on", end="")
        self._settings = settings

    @property
    def resolution_ml(self) -> float:
        return max(self._settings.syringe_ml / _POSITIONS, _LAST_DIGIT_ML)

    def identify(self) -> Identity:
        self._busy()
        program = self._confirmed(lambda: self._ask("QPR", r"Prog[ -~]+"))
        return Identity("dosimat", "765", firmware=program, simulated=says_simulated(program))

    @property
    def _most_steps(self) -> int:
        return round(self._settings.syringe_ml / self.resolution_ml)

    def _attach(self) -> None:
        settings = self._settings
        self._wait_until_at_rest()
        self._lost_power = False
        self._check_unit()
        if self._mode() != _CUMULATIVE:
            self._set("DIC")
            self._check_mode()
        # A refill in mid-dose would look like a burette at rest, so filling is done between strokes.
        self._set("AFI OFF", "VLI OFF", f"VUP {settings.rate_ml_per_min:g}")
        self._set(f"VDW {_CYLINDERS_PER_MIN * settings.syringe_ml:g}")

    def _make_room(self, steps: int, cancelled: Cancelled) -> None:
        self._check_unit()
        if self._position() * self.resolution_ml > _ZERO_AT_ML:
            self._line.tell("C")
        if self._left_steps() >= steps or cancelled():
            return
        self._line.tell("F")
        self._clock.sleep(_START_S)
        # A fill cannot be stopped, and delivers nothing: when cancelled it is left to finish.
        self._wait(lambda: not cancelled() and self._busy(), _FILL_S, never, self._send_stop)
        if not cancelled() and self._left_steps() < steps:
            raise EmptyBuretteError(f"The {self._name} did not fill: check its bottle, its tubing and its cock.")

    def _dose(self, volume_ml: float, cancelled: Cancelled) -> None:
        # In DOS mode, which a key or a loss of power can bring back, G would dose until told to stop.
        self._check_mode()
        # The volume cannot be read back, and G would repeat the last one. So it is sent twice, and the dose watched.
        self._set(*[f"VDS {volume_ml:.3f}"] * 2)
        limit_ml = self._position() * self.resolution_ml + volume_ml + self.resolution_ml
        if cancelled():
            return
        self._sent = True
        self._line.tell("G")
        self._clock.sleep(min(_START_S, 60 * volume_ml / self._rate_ml_per_min))

        def must_stop() -> bool:
            return cancelled() or (self._counter_ml() > limit_ml and self._counter_ml() > limit_ml)

        try:
            self._wait(self._busy, self._dose_s(volume_ml), must_stop, self._send_stop)
        except DriverError:
            self._send_stop()
            raise

    def _wait_until_at_rest(self) -> None:
        self._wait(self._busy, self._dose_s(self._settings.syringe_ml) + _FILL_S, never, self._send_stop)

    def _halt(self) -> None:
        self._send_stop()
        # What still moves after S is a fill, during which the counter stands still.
        self._busy()
        self._send_stop()

    def _send_stop(self) -> None:
        self._line.tell("S")

    def _busy(self) -> bool:
        status = self._confirmed(self._status)
        if not status.remote:
            # It is off after power-up, and then only I is answered.
            self._lost_power = True
            self._line.tell("REM ON\r\n")
        return not status.ready and status.cylinder_ml is not None

    def _check_unit(self) -> None:
        status = self._confirmed(self._status)
        if status.cylinder_ml is None:
            raise EmptyBuretteError(f"The {self._name} has no exchange unit: fit one that holds titrant.")
        if status.cylinder_ml != self._settings.syringe_ml:
            raise InstrumentError(f"The {self._name} has a {status.cylinder_ml} mL cylinder: correct `syringe_ml`.")

    def _set(self, *commands: str) -> None:
        """Settings are not answered; a refusal, or a value that was clamped, shows only in the status."""
        for command in commands:
            # A refusal must show twice, since the first may be older than the command, or garbled.
            for _ in range(2):
                self._line.tell(f"{command}\r\n")
                if not self._status().refused:
                    break
            else:
                raise InstrumentError(
                    f"The {self._name} refused {command!r}: this driver is experimental, so please send a transcript."
                )

    def _mode(self) -> str:
        return self._confirmed(lambda: self._ask("QMO", r"[A-Z][A-Z ]+"))

    def _check_mode(self) -> None:
        if (mode := self._mode()) != _CUMULATIVE:
            raise InstrumentError(f"The {self._name} is in mode {quote(mode)}: choose {_CUMULATIVE} on its keypad.")

    def _counter_ml(self) -> float:
        return float(self._ask("QVO", r"[0-9]{0,3}\.[0-9]{3,4}"))

    def _left_steps(self) -> int:
        # Four nibbles, lowest first; 0 is full.
        data = self._confirmed(lambda: self._raw("QPO\r\n", 4))
        position = sum((byte & 0x0F) << 4 * place for place, byte in enumerate(data))
        return (_POSITIONS - position) * self._most_steps // _POSITIONS

    def _status(self) -> _Status:
        first, second = self._raw("I", 2)
        return _Status(
            cylinder_ml=None if first & 0x08 else _CYLINDER_ML.get(first & 0x07),
            ready=bool(first & 0x20),
            refused=bool(second & 0x07),
            remote=bool(second & 0x10),
        )

    def _raw(self, command: str, count: int) -> bytes:
        """These bytes can be CR or LF themselves, so they are counted."""

        def parse(received: str) -> bytes | None:
            if len(received) < count + 2:
                return None
            if received[count:] != "\r\n":
                raise self._line.garbled(received)
            return received[:count].encode("latin-1")

        return self._line.query(command, parse)

    def _ask(self, command: str, pattern: str) -> str:
        def parse(received: str) -> str | None:
            if not received.endswith("\r\n"):
                return None
            if not re.fullmatch(pattern, received.strip()):
                raise self._line.garbled(received)
            return received.strip()

        return self._line.query(f"{command}\r\n", parse)
