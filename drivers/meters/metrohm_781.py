"""The Metrohm 780 pH meter and 781 pH/ion meter."""

import re
from contextlib import suppress
from typing import Literal

from ..errors import BadReplyError, InstrumentError, NoReplyError
from ..instruments import Identity, Measurement, Quantity, says_simulated
from ..line import Line, Parser, quote
from ..settings import PortSettings
from ..transport import Clock, Transport
from .replies import ModeError, OverRangeError, parse_number, retry_reading

_QUIET_S = 0.5
_MODES: dict[Quantity, str] = {"ph": "pH", "potential": "U"}
_MEASURED = "&Info.ActualInfo.MeasValue"
# Inner lines end in CR LF, and a whole reply in CR CR LF.
_END = "\r\r\n"
_VALUE = re.compile(r'"([^"]{0,24})"')
_MODE = re.compile(r'"(pH|U|T|Conc)"', re.IGNORECASE)
# A number or a word such as OV. A mode's name, or a mixture of digits and other signs, is some other reply or noise.
_SHOWN = re.compile(r'"(?!(?:pH|U|T|Conc)") *([-+]?[0-9]+\.[0-9]+|[-A-Za-z<>* ]*) *"')
_STATUS = re.compile(r"(\$[RGS].*)")
_PROGRAM = re.compile(r"5\.(78[01])\.[0-9]{4}")


class Metrohm781Settings(PortSettings):
    quantity: Literal["ph", "potential"] = "ph"
    """What to measure."""


class Metrohm781:
    def __init__(self, settings: Metrohm781Settings, transport: Transport, clock: Clock) -> None:
        self._settings = settings
        self._name = settings.describe("meter")
        self._mode = _MODES[settings.quantity]
        self._reply_owed = False
        remedy = "check its power and cable, and match its RS-232 menu to `baud`, 8 bits, no parity and no handshake"
        self._line = Line(
            transport, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy, end="\r\n"
        )

    @property
    def quantity(self) -> Quantity:
        return self._settings.quantity

    def identify(self) -> Identity:
        text = self._line.query("&Config.Aux.Prog $Q", _reply(_VALUE))
        if not (program := _PROGRAM.match(text)):
            raise InstrumentError(f"The {self._name} has program {quote(text)}: connect a Metrohm 780 or 781.")
        return Identity("metrohm-781", program[1], firmware=program[0], simulated=says_simulated(text))

    def prepare(self) -> None:
        self.identify()
        # A setting gets no reply, so the same line asks for it back.
        self._check_mode(self._line.query(f'&Mode.Select "{self._mode}";&Mode.Select $Q', _reply(_MODE)))

    def read(self) -> Measurement:
        try:
            return retry_reading(self._take_reading)
        except NoReplyError as silence:
            # A query that the meter refuses is not answered, and only its status says why.
            status = ""
            with suppress(NoReplyError, BadReplyError):
                status = self._line.command("$D", _reply(_STATUS))
            if ";" in status:
                raise InstrumentError(
                    f"The {self._name} gives no reading and reports {quote(status)}: look the error up in its manual."
                ) from silence
            raise

    def close(self) -> None:
        self._line.close()

    def _take_reading(self) -> Measurement:
        if self._reply_owed:
            # A late temperature looks just like a pH. Replies keep their order, so none can follow the status.
            self._line.command("$D", _reply(_STATUS))
        self._reply_owed = True
        raw = self._value(f"{_MEASURED}.Primary")
        temperature = parse_number(self._value(f"{_MEASURED}.Secondary")) if self.quantity == "ph" else None
        # Values carry no unit, so only the mode can show what this one was.
        mode = self._value("&Mode.Select", _MODE)
        self._reply_owed = False
        self._check_mode(mode)
        if (number := parse_number(raw)) is None:
            raise OverRangeError(
                f"The {self._name} shows {quote(raw)} instead of a value: "
                "check that the electrode is plugged in, immersed and within range."
            )
        return Measurement(*number, temperature[0] if temperature else None, raw)

    def _check_mode(self, mode: str) -> None:
        if mode.lower() != self._mode.lower():
            raise ModeError(f"The {self._name} is in mode {quote(mode)}: choose {self._mode} with its MODE key.")

    def _value(self, path: str, form: re.Pattern[str] = _SHOWN) -> str:
        def parse(received: str) -> str | None:
            value = _reply(_VALUE)(received)
            if value is not None and not form.fullmatch(f'"{value}"'):
                raise self._line.garbled(received)
            return value

        return self._line.command(f"{path} $Q", parse).strip()


def _reply(form: re.Pattern[str]) -> Parser[str]:
    """Finds the first whole reply of this form. Reports that the meter prints by itself are passed over."""

    def parse(received: str) -> str | None:
        replies = (form.fullmatch(block.rpartition("\n")[2].strip()) for block in received.split(_END)[:-1])
        return next((reply[1] for reply in replies if reply), None)

    return parse
