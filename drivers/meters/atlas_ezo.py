"""The Atlas Scientific EZO-EC, EZO-pH and EZO-ORP circuits, in UART mode."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from ..errors import BadReplyError, InstrumentError
from ..instruments import Identity, Measurement, Quantity, says_simulated
from ..line import Line, quote
from ..settings import PortSettings
from ..transport import Clock, Transport
from .replies import ModeError, OverRangeError, parse_number, retry_reading

# Shorter than the gaps in continuous output (1 s), and longer than most readings (0.6 to 1 s).
_QUIET_S = 0.95
# The EC circuit compensates from the temperature it is told to 25 °C, so telling it 25 turns compensation off.
_REFERENCE_C = 25.0
_ONLY_CONDUCTIVITY = ("O,EC,1", "O,TDS,0", "O,S,0", "O,SG,0")
_RESTARTED = {"*RS", "*RE"}
_BAD_SUPPLY = {"*OV": "high", "*UV": "low"}
_SIGNIFICANT_DIGITS = 4
# Where the ORP circuit stops if its scale is not extended.
_PLAIN_ORP_ENDS_MV = (1019.9, 1020.0)


@dataclass(frozen=True)
class _Circuit:
    model: str
    power_of_ten: int
    """From its unit to ours."""
    scale: tuple[float, float]
    """In our unit. There is no over-range marker: a reading at either end is taken for one."""


_CIRCUITS: Mapping[Quantity, _Circuit] = {
    "conductivity": _Circuit("EZO-EC", -3, (0.0, 500.0)),
    "ph": _Circuit("EZO-pH", 0, (0.001, 14.0)),
    "potential": _Circuit("EZO-ORP", 0, (-2039.9, 2039.9)),
}


class AtlasEzoSettings(PortSettings):
    quantity: Quantity = "conductivity"
    """What to measure."""
    cell_constant_per_cm: float | None = Field(default=None, ge=0.01, le=10.2)
    """The probe's K, if not the one stored in the circuit."""
    temperature_c: float | None = Field(default=None, ge=0, le=100)
    """Of the sample, for the pH circuit's slope. It has no thermometer."""

    @model_validator(mode="after")
    def _keys_suit_the_circuit(self) -> Self:
        if self.cell_constant_per_cm is not None and self.quantity != "conductivity":
            raise ValueError("cell_constant_per_cm is for conductivity: remove it")
        if self.temperature_c is not None and self.quantity != "ph":
            raise ValueError('temperature_c is for quantity = "ph": remove it')
        return self


class _RejectedError(BadReplyError):
    """`*ER`. It is retried like a garbled reply, because a circuit just powered up rejects its first command."""


class AtlasEzo:
    def __init__(self, settings: AtlasEzoSettings, transport: Transport, clock: Clock) -> None:
        self._settings = settings
        self._circuit = _CIRCUITS[settings.quantity]
        self._name = settings.describe("circuit")
        remedy = "check its power, wiring and `baud`, and that its LED is green (UART), not blue (I2C)"
        self._line = Line(
            transport, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy
        )
        self._connected = False
        self._set_up = False

    @property
    def quantity(self) -> Quantity:
        return self._settings.quantity

    def identify(self) -> Identity:
        self._connect()
        lines = self._ask("i")
        for line in lines:
            fields = line.split(",")
            if fields[0].lower() == "?i" and len(fields) >= 3:
                return Identity("atlas-ezo", f"EZO-{fields[1]}", firmware=fields[2], simulated=says_simulated(line))
        raise BadReplyError(f"The {self._name} calls itself {quote(' '.join(lines))}: check `port` and `driver`.")

    def prepare(self) -> None:
        self._connected = self._set_up = False
        model, wanted = self.identify().model, self._circuit.model
        if model.upper() != wanted.upper():
            raise InstrumentError(
                f"The {self._name} is {quote(model)}: connect an {wanted}, or change `quantity` from {self.quantity!r}."
            )
        if self.quantity == "potential":
            with suppress(_RejectedError):  # Early firmware has only the plain scale.
                self._ask("ORPext,1")
        else:
            outputs = _ONLY_CONDUCTIVITY if self.quantity == "conductivity" else ()
            constant = self._settings.cell_constant_per_cm
            for command in (*outputs, f"T,{self._temperature_c:g}", *([f"K,{constant:g}"] if constant else [])):
                self._ask(command)
        self._set_up = True

    def read(self) -> Measurement:
        if not self._set_up:
            self.prepare()
        return retry_reading(self._take_reading)

    def close(self) -> None:
        self._line.close()

    def _take_reading(self) -> Measurement:
        lines = self._ask("R", once=True)
        if not self._set_up:  # It restarted in the course of that reading.
            self.prepare()
            lines = self._ask("R", once=True)
        for code, level in _BAD_SUPPLY.items():
            if code in lines:
                raise InstrumentError(f"The {self._name} reports too {level} a supply voltage: give it 3.3 to 5 V.")
        fields = self._check_set_up()
        # Any earlier number is continuous output. Conductivity comes first among the fields.
        raw = next((line for line in reversed(lines) if not line.startswith("*")), "")
        number = parse_number(raw.split(",")[0], self._circuit.power_of_ten)
        if number is None or raw.count(",") != fields - 1:
            raise BadReplyError(f"The {self._name} sent {quote(raw)} instead of a reading: check its wiring.")
        (value, resolution), (lowest, highest) = number, self._circuit.scale
        if not lowest < value < highest or abs(value) in _PLAIN_ORP_ENDS_MV:
            raise OverRangeError(
                f"The {self._name} reads {quote(raw)}, the end of its scale: "
                "check that the sensor is connected, immersed and suited to the sample."
            )
        if self.quantity == "conductivity":  # Above 10 000 µS/cm the last digits sent are only padding.
            resolution = max(resolution, 10.0 ** (math.floor(math.log10(value)) + 1 - _SIGNIFICANT_DIGITS))
        return Measurement(value, resolution, None, raw)

    @property
    def _temperature_c(self) -> float:
        given_c = self._settings.temperature_c
        return _REFERENCE_C if given_c is None else round(given_c, 1)

    def _check_set_up(self) -> int:
        """Returns how many fields a reading has.

        A reading carries no unit, and the notice of a restart may have come while nobody listened.
        """
        if self.quantity == "potential":  # It has no setting to lose, but this shows that the replies are in step.
            self._ask("Status", once=True, leader="?STATUS")
            return 1
        query = "O,?" if self.quantity == "conductivity" else "T,?"
        reply = self._ask(query, once=True, leader=f"?{query[:2]}")[-1]
        name, value, *others = reply.upper().lstrip("?,").split(",")
        number = parse_number(value)
        if not (value == "EC" if name == "O" else number and number[0] == self._temperature_c):
            what = "outputs" if name == "O" else "temperature"
            raise ModeError(
                f"The {self._name} has changed its {what} to {quote(reply)}: "
                "check its power, close other programs that use it, and set it up again."
            )
        return 1 + len(others)

    def _connect(self) -> None:
        """Assume nothing: the circuit may be asleep, streaming readings, or have its response codes off."""
        if self._connected:
            return
        self._line.send("\rC,0")  # The bare CR wakes it, or takes the first command's *ER.
        try:
            self._ask("*OK,1")
        except _RejectedError:
            self._ask("RESPONSE,1")  # Early firmware's name for it.
        self._ask("C,0")
        self._connected = True

    def _ask(self, command: str, *, once: bool = False, leader: str = "") -> list[str]:
        """The lines before `*OK`, the last of which must begin with `leader`. Each command is harmless to repeat."""

        def parse(received: str) -> list[str] | None:
            lines = [line.strip() for line in received.split("\r")[:-1]]
            codes = [line.upper() for line in lines]
            if _RESTARTED.intersection(codes):
                self._connected = self._set_up = False
            if "*ER" in codes:
                raise _RejectedError(f"The {self._name} rejected {command!r}: check its wiring and its firmware.")
            if "*OK" not in codes:
                return None
            lines = [line for line in lines[: codes.index("*OK")] if line]
            if leader and not (lines and lines[-1].upper().replace("?,", "?").startswith(leader)):
                raise self._line.garbled(received)
            return lines

        return (self._line.command if once else self._line.query)(command, parse)
