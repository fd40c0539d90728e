"""SCPI multimeters and electrometers as potentiometers: Keysight 34401A and 34461A, Keithley 2000 and 6514."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from ..errors import BadReplyError, DriverError, InstrumentError, NoReplyError
from ..instruments import Identity, Measurement, Quantity, says_simulated
from ..line import Line, quote
from ..settings import PortSettings
from ..transport import Clock, Transport
from .replies import Addressed, ModeError, OverRangeError, is_bus, parse_number

# Longer than a reading over ten mains cycles (0.42 s) or a reset (0.35 s).
_QUIET_S = 0.6
# Overload is sent as the number 9.9E37.
_OVERLOAD_MV = 9e40
# Higher ranges have an input resistance of only 10 MΩ.
_LARGEST_RANGE_V = 10.5
_QUEUE_LENGTH = 20
# A reply left unread, and a read with nothing to send: traces of our own retries, which harm no measurement.
_HARMLESS_ERRORS = {-410, -420}

_IDENTITY = re.compile(r"([^,]+),([^,]+),([^,]*),(.*)")
_ERROR = re.compile(r'([-+]?[0-9]{1,5}), ?".*"')
# The whole form is demanded, so that a number that has lost its sign, point or exponent is no reading.
_READING = re.compile(r"([-+][0-9]\.[0-9]{4,9}E[-+][0-9]{2})(,.*)?")
_FUNCTION = re.compile(r'"([A-Z:]+)"')
_RANGE = re.compile(r"[-+]?[0-9]{1,4}(\.[0-9]{0,9})?(E[-+][0-9]{2})?")
_SWITCH = re.compile(r"\+?([01])")


@dataclass(frozen=True)
class _Model:
    range_v: int
    commands: tuple[str, ...]
    switches: Mapping[str, tuple[bool, str]]
    """Set last, since configuring undoes some: the state that each must have, and what the other state means."""


_LOW_RESISTANCE = True, "its input resistance at 10 MΩ"
_MODELS = {
    "34401A": _Model(
        10,
        ("TRIG:SOUR IMM", "SAMP:COUN 1"),
        {"CALC:STAT": (False, "a null or another calculation on"), "INP:IMP:AUTO": _LOW_RESISTANCE},
    ),
    "34461A": _Model(10, ("TRIG:SOUR IMM", "SAMP:COUN 1"), {"VOLT:IMP:AUTO": _LOW_RESISTANCE}),
    "2000": _Model(10, ("FORM:ELEM READ",), {"INIT:CONT": (False, "continuous triggering on")}),
    "6514": _Model(2, ("FORM:ELEM READ",), {"SYST:ZCH": (False, "zero check on")}),
}


class ScpiDmmSettings(PortSettings):
    quantity: Literal["potential"] = "potential"
    """What to measure."""


class ScpiDmm:
    def __init__(self, settings: ScpiDmmSettings, transport: Transport, clock: Clock) -> None:
        self._name = settings.describe("meter")
        self._on_bus = is_bus(settings.port)
        link = Addressed(transport, lambda sent: b"?" in sent) if self._on_bus else transport
        remedy = "check its power, cable and `baud` or address, and that its language is SCPI"
        self._line = Line(
            link, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy, end="\r\n"
        )
        self._model: _Model | None = None
        self._panel_locked = False

    @property
    def quantity(self) -> Quantity:
        return "potential"

    def identify(self) -> Identity:
        reply = self._ask("*IDN?", _IDENTITY)
        model, serial_number, firmware = (field.strip() for field in reply.groups()[1:])
        return Identity("scpi-dmm", model.removeprefix("MODEL "), serial_number, firmware, says_simulated(reply[0]))

    def prepare(self) -> None:
        self._model = None
        name = self.identify().model
        if (model := _MODELS.get(name)) is None:
            raise InstrumentError(
                f"The {self._name} is a {quote(name)}, whose input resistance this driver cannot make sure of: "
                f"connect one of {', '.join(_MODELS)}."
            )
        if name == "34401A" and not self._on_bus:
            self._line.tell("SYST:REM")  # Without it there are no readings on RS-232. GPIB refuses it.
            self._panel_locked = True
        volts = 'FUNC "VOLT:DC"', f"VOLT:DC:RANG {model.range_v}", "VOLT:DC:NPLC 10"
        switches = [f"{switch} {'ON' if on else 'OFF'}" for switch, (on, _) in model.switches.items()]
        for command in ("*CLS", "*RST", *volts, *model.commands, *switches):
            # Asking after each names the one at fault, and keeps a small input buffer from overflowing.
            self._check_errors(after=command)
        self._check_set_up(model)
        self._model = model

    def read(self) -> Measurement:
        if self._model is None:
            self.prepare()
        try:
            reply = self._ask("READ?", _READING)
        except NoReplyError:
            self._check_errors()  # A query that the meter refuses is simply not answered.
            raise
        # A reading carries no unit, so only the settings can show that it was a potential.
        assert self._model
        self._check_set_up(self._model)
        number = parse_number(reply[1], power_of_ten=3)
        if number is None or abs(number[0]) >= _OVERLOAD_MV:
            raise OverRangeError(
                f"The {self._name} is overloaded: check that both electrodes are connected and immersed."
            )
        return Measurement(*number, None, reply[0])

    def close(self) -> None:
        if self._panel_locked:
            with suppress(DriverError):
                self._line.tell("SYST:LOC")
        self._line.close()

    def _check_set_up(self, model: _Model) -> None:
        if (function := self._ask("FUNC?", _FUNCTION)[1]) not in ("VOLT", "VOLT:DC"):
            raise self._changed(f"is measuring {quote(function)}, not DC volts")
        if (range_v := float(self._ask("VOLT:DC:RANG?", _RANGE)[0])) > _LARGEST_RANGE_V:
            raise self._changed(f"is on its {range_v:g} V range")
        for switch, (on, meaning) in model.switches.items():
            if (self._ask(f"{switch}?", _SWITCH)[1] == "1") != on:
                raise self._changed(f"has {meaning}")

    def _changed(self, state: str) -> ModeError:
        return ModeError(f"The {self._name} {state}: leave its keys alone, check its power, and set it up again.")

    def _check_errors(self, after: str = "") -> None:
        """Send `after`, then empty the error queue and report the oldest entry that matters."""
        errors = []
        for first in (f"{after}\r\n" if after else "", *[""] * _QUEUE_LENGTH):
            entry = self._ask(f"{first}SYST:ERR?", _ERROR)
            if int(entry[1]) == 0:
                break
            if int(entry[1]) not in _HARMLESS_ERRORS:
                errors.append(quote(entry[0]))
        if errors and after:
            raise InstrumentError(f"The {self._name} refused {after!r} with {errors[0]}: look it up in its manual.")
        if errors:
            raise self._changed(f"gives no reading, and reports {errors[0]}")

    def _ask(self, command: str, form: re.Pattern[str]) -> re.Match[str]:
        def parse(received: str) -> re.Match[str] | None:
            # Which of CR and LF ends a reply is a menu choice on some models, and XON and XOFF may come between.
            lines = [line.strip(" \x11\x13") for line in re.split(r"[\r\n]", received)[:-1]]
            if not (line := next(filter(None, lines), "")):
                return None
            if reply := form.fullmatch(line):
                return reply
            raise BadReplyError(f"The {self._name} answered {command!r} with {quote(line)}: check `baud` and `driver`.")

        return self._line.query(command, parse)
