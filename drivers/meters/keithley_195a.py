"""The Keithley 195 and 195A multimeters, from before SCPI. Experimental: written from other drivers, not the manual."""

import re
from typing import Literal

from pydantic import Field

from ..errors import BadReplyError
from ..instruments import Identity, Measurement, Quantity, says_simulated
from ..line import Line, quote
from ..settings import PortSettings
from ..transport import Clock, Transport
from .replies import Addressed, ModeError, OverRangeError, is_bus, parse_number

_QUIET_S = 0.5
# Other drivers wait 2 to 3 s after a change of function.
_SETTLE_S = 3.0
# DC volts; 2 V, the highest range of high resistance; 100 ms; no filter, which would average across additions;
# no baseline; the prefix, which alone shows an overflow; and a fresh conversion for each request.
_SET_UP = {"F": "0", "R": "3", "S": "6", "P": "0", "Z": "0", "G": "4", "T": "1"}
_STATUS = re.compile(
    r"(?P<model>195A?) (?P<T>\d)(?P<F>\d)(?P<R>\d)\d..(?P<S>\d).(?P<Z>\d)..\d\d(?P<G>\d)\d(?P<P>\d).*", re.ASCII
)
# Without its prefix, as after G1, a number is no reading.
_READING = re.compile(r"(?:([NOZ])([A-Z]{3}))?([-+ ][0-9]*\.[0-9]+E[-+][0-9]{1,2})|O[A-Z]{3}.*")
# An empty line stands for being addressed to talk, which a serial server or a socket has no other way to say.
_TALK = ""


class Keithley195ASettings(PortSettings):
    quantity: Literal["potential"] = "potential"
    """What to measure."""
    timeout_s: float = Field(default=6.0, gt=0, le=600)
    """The wait for one whole reply."""


class Keithley195A:
    def __init__(self, settings: Keithley195ASettings, transport: Transport, clock: Clock) -> None:
        self._name, self._clock = settings.describe("meter"), clock
        link = Addressed(transport, lambda sent: not sent.endswith(b"X\r\n")) if is_bus(settings.port) else transport
        remedy = "check its power, cable and GPIB address, and that it is not set to talk only"
        self._line = Line(
            link, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy, end="\r\n"
        )
        self._set_up = False

    @property
    def quantity(self) -> Quantity:
        return "potential"

    def identify(self) -> Identity:
        status = self._status()
        return Identity("keithley-195a", status["model"], simulated=says_simulated(status[0]))

    def prepare(self) -> None:
        self._status()  # These letters would mean something else to another instrument.
        self._line.tell("".join(letter + value for letter, value in _SET_UP.items()) + "X")
        self._clock.sleep(_SETTLE_S)
        self._check_set_up()
        self._set_up = True

    def read(self) -> Measurement:
        if not self._set_up:
            self.prepare()
        reply = self._ask(_TALK, _READING)
        # After a power cut it reads on, but on the 1000 V range, whose 10 MΩ loads the electrode.
        self._check_set_up()
        if reply[0].startswith("O"):
            raise OverRangeError(
                f"The {self._name} overflows its 2 V range: check that both electrodes are connected and immersed."
            )
        number = parse_number(re.sub(r"^([-+]?)\.", r"\g<1>0.", reply[3].strip()), power_of_ten=3)
        if reply.group(1, 2) != ("N", "DCV") or number is None:
            raise BadReplyError(f"The {self._name} sent {quote(reply[0])}, not DC volts: check its cable.")
        return Measurement(*number, None, reply[0])

    def close(self) -> None:
        self._line.close()

    def _check_set_up(self) -> None:
        status = self._status()
        if wrong := [letter for letter, value in _SET_UP.items() if status[letter] != value]:
            found = " ".join(letter + status[letter] for letter in wrong)
            wanted = " ".join(letter + _SET_UP[letter] for letter in wrong)
            raise ModeError(
                f"The {self._name} is set to {found}, not {wanted}: "
                "leave its keys alone, check its power, and set it up again."
            )

    def _status(self) -> re.Match[str]:
        return self._ask(f"U0X\r\n{_TALK}", _STATUS)

    def _ask(self, command: str, form: re.Pattern[str]) -> re.Match[str]:
        def parse(received: str) -> re.Match[str] | None:
            line, ended, _ = received.lstrip("\r\n").partition("\n")
            reply = form.fullmatch(line.rstrip("\r")) if ended else None
            if ended and not reply:
                raise BadReplyError(f"The {self._name} sent {quote(line)}: check its address and `driver`.")
            return reply

        return self._line.query(command, parse)
