"""New Era NE-1000 syringe pumps and their relatives, in basic mode. They have no valve, and never withdraw here."""

import re
from contextlib import suppress
from typing import Self

from pydantic import Field, model_validator

from ...common.units import factor
from ..errors import BadReplyError, InstrumentError, NoReplyError, StalledError
from ..instruments import Identity
from ..transport import Clock, Transport
from .base import MOVE_MARGIN_S, BuretteSettings, Cancelled
from .counter import CounterBurette

# The reply to VER has no room for a word.
_SIMULATED_FIRMWARE = "0.000"
_STEP_ML = 0.001
# Past this the total loses its third decimal in mL, and wraps in µL.
_COUNTER_STEPS = 9999
_FRAME = re.compile(r"\x02([0-9]{2})(A\?[RSTEO]|[IWSPTUX])([ -~]*)\x03")
_NUMBER = r"([0-9]{1,4}\.[0-9]{0,3})"
_TOTALS = re.compile(f"I{_NUMBER}W{_NUMBER}([MU])L")
_ML_PER_UNIT = {"M": 1.0, "U": factor("µL", "mL")}
# SAF0 with its length and checksum: the one command that a pump left in safe mode will take. Basic mode takes it too.
_LEAVE_SAFE_MODE = "\x02\x08SAF0UC\x03"
_REFUSALS = {
    "?": "as unknown: check that it is of the NE-1000 family",
    "?NA": "as not applicable now: stop any program at its keypad",
    "?OOR": "as out of range: check `diameter_mm` and `dose_ml_per_min`",
    "?COM": "as a bad packet: check the cable",
    "?IGN": "because a new phase began: stop any program at its keypad",
}


class NewEraSettings(BuretteSettings):
    refills = False

    baud: int = Field(default=19200, ge=300, le=19200)
    syringe_ml: float = Field(gt=0, le=200)
    """What the syringe holds at the start of a run. The pump cannot tell, and cannot refill."""
    diameter_mm: float = Field(ge=0.1, le=80)
    """The syringe's bore. Every volume goes as its square."""
    dose_ml_per_min: float | None = Field(default=None, ge=0.001, le=999)
    """The dosing rate. By default the plunger moves 3 cm a minute."""
    address: int = Field(default=0, ge=0, le=99)
    """As set on the pump."""

    @model_validator(mode="after")
    def _no_reservoir(self) -> Self:
        if self.reservoir_ml:
            raise ValueError("this pump cannot refill: remove reservoir_ml, and give syringe_ml")
        return self

    @property
    def rate_ml_per_min(self) -> float:
        # 3 cm/min over the bore's area in cm²; the NE-1000 is said to reach 5.1 cm/min.
        return self.dose_ml_per_min or max(3 * 0.7854 * (self.diameter_mm / 10) ** 2, 0.001)

    @property
    def available_ml(self) -> float:
        return self.syringe_ml


class _AlarmError(BadReplyError):
    """An alarm took the reply's place. That clears it, and the command was not carried out."""


class _RefusedError(InstrumentError):
    pass


class NewEra(CounterBurette):
    def __init__(self, settings: NewEraSettings, transport: Transport, clock: Clock) -> None:
        super().__init__(settings, transport, clock, ", `baud` and `address`", end="")
        self._settings = settings
        self._status = ""
        self._ml_per_unit = 1.0
        self._stalled = False
        self._paused_by_us = False

    @property
    def resolution_ml(self) -> float:
        return _STEP_ML

    def identify(self) -> Identity:
        def version() -> str:
            return self._ask("VER", r"NE[0-9][ -~]*V[0-9][ -~]*")

        try:
            text = self._confirmed(version)
        except (NoReplyError, BadReplyError):
            self._line.send(_LEAVE_SAFE_MODE)
            text = self._confirmed(version)
        model, _, firmware = text.partition("V")
        return Identity("new-era", model, firmware=firmware, simulated=firmware == _SIMULATED_FIRMWARE)

    @property
    def _most_steps(self) -> int:
        return _COUNTER_STEPS - 2  # Room for the first step, and for rounding.

    def _attach(self) -> None:
        settings = self._settings
        self._wait_until_at_rest()
        if self._status == "P":  # RUN would finish the old dose.
            self._send_stop()
        self._lost_power = self._stalled = False
        # RUN runs the whole stored program, so it is cut down to one phase.
        for command in ("PHN2", "FUNSTP", "PHN1", "FUNRAT", "DIRINF"):
            self._ask(command)
        bore = _four_digits(settings.diameter_mm)
        # Setting the bore zeroes the totals.
        if float(self._confirmed(lambda: self._ask("DIA", _NUMBER))) != float(bore):
            self._ask(f"DIA{bore}")
        self._ask(f"RAT{_four_digits(settings.rate_ml_per_min)}MM")
        with suppress(_RefusedError):  # Early firmware takes the unit from the bore.
            self._ask("VOLML")

    def _make_room(self, steps: int, cancelled: Cancelled) -> None:
        if self._stalled or self._status == "P":
            raise self._stall()
        if self._position() + steps >= _COUNTER_STEPS:
            self._ask("CLDINF")

    def _dose(self, volume_ml: float, cancelled: Cancelled) -> None:
        # The volume is at least a step: 0 would mean pumping without end.
        amount = _four_digits(volume_ml / self._ml_per_unit)
        self._ask(f"VOL{amount}")
        if float(self._confirmed(lambda: self._ask("VOL", f"{_NUMBER}[MU]L"))[:-2]) != float(amount):
            raise InstrumentError(f"The {self._name} did not take the volume: stop any program at its keypad.")
        if self._confirmed(lambda: self._ask("DIR", "INF|WDR|REV|STK")) != "INF":
            raise InstrumentError(f"The {self._name} was set to withdraw: leave its keypad alone during a run.")
        if cancelled() or self._lost_power:
            return
        self._sent = True
        try:
            self._line.command(self._addressed("RUN"), lambda received: self._parse(received, "RUN", ""))
        except (NoReplyError, BadReplyError):
            # The pump may be running all the same, and must still heed a stop.
            self._wait(self._busy, self._dose_s(volume_ml), cancelled, self._send_stop)
            raise
        self._wait(self._busy, self._dose_s(volume_ml), cancelled, self._send_stop)
        if self._stalled:
            raise self._stall()

    def _check_outcome(self, start: int, target: int, position: int) -> None:
        # The alarm is told once, perhaps to another process. The pause that it leaves behind lasts.
        if self._stalled or self._status == "P":
            raise self._stall()
        super()._check_outcome(start, target, position)

    def _counter_ml(self) -> float:
        totals = _TOTALS.fullmatch(self._ask("DIS", _TOTALS.pattern))
        assert totals
        self._ml_per_unit = _ML_PER_UNIT[totals[3]]
        return float(totals[1]) * self._ml_per_unit

    def _busy(self) -> bool:
        self._ask("")
        if self._status == "P" and self._paused_by_us and not self._stalled:
            # The first STP only pauses; the second ends the dose.
            self._send_stop()
            self._ask("")
        self._paused_by_us &= self._status != "S"
        return self._status not in "SP"

    def _halt(self) -> None:
        # STP would also end the pause after a stall, and with it the evidence, so the pump is asked first.
        try:
            self._wait(self._busy, MOVE_MARGIN_S, lambda: True, self._send_stop)
        except (NoReplyError, BadReplyError):
            self._send_stop()
            raise

    def _send_stop(self) -> None:
        self._paused_by_us = True
        with suppress(_RefusedError):  # An idle pump may refuse it.
            self._line.interrupt(self._addressed("STP"), lambda received: self._parse(received, "STP", ""))

    def _ask(self, command: str, data: str = "") -> str:
        """Send what is harmless to repeat, and return the reply's data, which must match the pattern `data`."""
        return self._line.query(self._addressed(command), lambda received: self._parse(received, command, data))

    def _addressed(self, command: str) -> str:
        return f"{self._settings.address}{command}\r"

    def _parse(self, received: str, command: str, data: str) -> str | None:
        if "\x03" not in received:
            return None
        frame = _FRAME.search(received)
        if not frame or received.count("\x03") > 1 or int(frame[1]) != self._settings.address:
            raise self._line.garbled(received)
        status, text = frame[2], frame[3]
        if status.startswith("A"):
            self._lost_power |= status == "A?R"
            self._stalled |= status == "A?S"
            raise _AlarmError(f"The {self._name} raised the alarm {status}: check its supply and its plunger.")
        if text in _REFUSALS:
            raise _RefusedError(f"The {self._name} refused {command!r} {_REFUSALS[text]}.")
        if not re.fullmatch(data, text):
            raise self._line.garbled(received)
        self._status = status
        return text

    def _stall(self) -> StalledError:
        return StalledError(
            f"The {self._name} has stalled or was paused, so its volume is in doubt: "
            "refill the syringe if it is empty, or clear the blocked tip."
        )


def _four_digits(value: float) -> str:
    """As the pump takes numbers: four digits at most, of which three decimals at most."""
    return next(text for decimals in (3, 2, 1, 0) if len(text := f"{value:.{decimals}f}") <= 5)
