"""Thermo Scientific Orion Star meters, in conductivity, pH and mV."""

import re
from collections.abc import Mapping

from pydantic import Field

from ...common.units import power_of_ten
from ..errors import BadReplyError, InstrumentError
from ..instruments import Identity, Measurement, Quantity, says_simulated
from ..line import Line, quote
from ..settings import PortSettings
from ..transport import Clock, Transport
from .replies import ModeError, OverRangeError, parse_number

# Longer than the 0.5 s that a reading takes.
_QUIET_S = 1.0
# The prompt begins a line, which tells it from a ">" in a sample's name. The space after it may come late.
_PROMPT = re.compile(r"(?:^|[\r\n]) *>")
_ECHO = re.compile(r"GETMEAS *[\r\n]")
_CHANNEL = re.compile(r"CH-\d")
_HEADER_FIELDS = 6
_POWER_OF_TEN_TO_MS = {unit: power_of_ten(unit, "mS/cm") for unit in ("uS/cm", "µS/cm", "mS/cm")}
# The modes that give each quantity; we ask for the first. No record of the mV mode is known, and a pH record
# holds the potential too.
_MODES: Mapping[Quantity, tuple[str, ...]] = {"conductivity": ("COND",), "ph": ("PH",), "potential": ("PH", "MV")}


class OrionStarSettings(PortSettings):
    quantity: Quantity = "conductivity"
    """What to measure."""
    channel: int | None = Field(default=None, ge=1, le=4)
    """Needed only if two channels measure the same quantity."""
    compensated: bool | None = None
    """Whether the meter's own temperature compensation is on. If not given, each record is asked."""


class OrionStar:
    def __init__(self, settings: OrionStarSettings, transport: Transport, clock: Clock) -> None:
        self._settings = settings
        self._name = settings.describe("meter")
        remedy = "check its power, cable and `baud`, and set its read type to Continuous"
        self._line = Line(
            transport, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy
        )
        self._connected = False
        self._echoes = False

    @property
    def quantity(self) -> Quantity:
        return self._settings.quantity

    def identify(self) -> Identity:
        # The reply to SYSTEM is undocumented, and every record begins with the same three fields.
        model, serial_number, firmware = _fields(self._record())[:3]
        return Identity("orion-star", model, serial_number, firmware, says_simulated(model + serial_number))

    def prepare(self) -> None:
        self._connected = False
        blocks = _blocks(self._record())
        # Which of two channels SETMODE would change is not known.
        if len(blocks) == 1 and not self._suitable(blocks):
            self._line.query(f"SETMODE {_MODES[self.quantity][0]}", _PROMPT.search)
        self.read()  # A meter that stays in the wrong mode is found out before any titrant is spent.

    def read(self) -> Measurement:
        record = self._record()
        block = self._wanted_block(_blocks(record))
        if self.quantity == "conductivity":
            number = self._number(block, 2, _POWER_OF_TEN_TO_MS, "conductivity")
            return Measurement(*number, _temperature_c(block), record, self._compensated(block))
        if block[1].upper() == "MV":
            return Measurement(*self._number(block, 2, {"mV": 0}, "potential"), None, record)
        potential = self._number(block, 4, {"mV": 0}, "potential")
        if self.quantity == "potential":
            return Measurement(*potential, _temperature_c(block), record)
        ph = self._number(block, 2, {"pH": 0}, "pH")
        return Measurement(*ph, _temperature_c(block), record, potential_mv=potential[0])

    def close(self) -> None:
        self._line.close()

    def _record(self) -> str:
        if not self._connected:
            # The bare CR ends any half-typed command; timed readings run until STOP.
            self._line.send("\rSTOP")
            self._line.query("SETCSV", lambda received: _PROMPT.search(received))
            self._connected = True
        return self._line.query("GETMEAS", self._parse_record)

    def _parse_record(self, received: str) -> str | None:
        # With Export Data on, records come unasked. Ours is the one after the echo, if this meter echoes.
        *echo, reply = _ECHO.split(received)
        self._echoes = self._echoes or bool(echo)
        prompt = _PROMPT.search(reply)
        if not prompt or (self._echoes and not echo):
            return None
        for line in re.split(r"[\r\n]+", reply[: prompt.start()]):
            if any(map(_CHANNEL.fullmatch, _fields(line)[_HEADER_FIELDS:])):
                return line.strip()
        raise BadReplyError(
            f"The {self._name} sent {quote(reply.strip())} instead of a reading: return it to its measuring screen."
        )

    def _suitable(self, blocks: list[list[str]]) -> list[list[str]]:
        channel, modes = self._settings.channel, _MODES[self.quantity]
        return [b for b in blocks if b[1:2] and b[1].upper() in modes and channel in (None, int(b[0][-1]))]

    def _wanted_block(self, blocks: list[list[str]]) -> list[str]:
        found, channel = self._suitable(blocks), self._settings.channel
        mode = "conductivity" if self.quantity == "conductivity" else "pH"
        if len(found) > 1:
            raise InstrumentError(f"The {self._name} has two {mode} channels: add `channel` to the bench file.")
        if not found:
            modes = quote(", ".join(" ".join(block[:2]) for block in blocks))
            where = f" for channel {channel}" if channel else ""
            raise ModeError(f"The {self._name} is measuring {modes}: choose {mode}{where} on its keypad.")
        return found[0]

    def _number(self, block: list[str], at: int, powers_of_ten: Mapping[str, int], what: str) -> tuple[float, float]:
        """The value at this place, if the field after it is one of the units."""
        value, unit = [*block[at:], "", ""][:2]
        number = parse_number(value, powers_of_ten[unit]) if unit in powers_of_ten else None
        if number is None:
            # The words for over-range are not known, so whatever is no number counts as such.
            kind = BadReplyError if parse_number(value) else OverRangeError
            raise kind(
                f"The {self._name} shows {quote(f'{value} {unit}')}, not a {what}: "
                "check that the sensor is plugged in, immersed and within its range."
            )
        return number

    def _compensated(self, block: list[str]) -> bool:
        if self._settings.compensated is not None:
            return self._settings.compensated
        # Only a coefficient of zero shows that it is off. To assume so otherwise would risk compensating twice.
        coefficient = parse_number(block[block.index("%/C") - 1]) if "%/C" in block else None
        return coefficient is None or coefficient[0] != 0


def _fields(record: str) -> list[str]:
    return [field.strip() for field in record.split(",")]


def _blocks(record: str) -> list[list[str]]:
    """The fields of each channel, from its `CH-n` onwards."""
    fields = _fields(record)
    starts = [i for i in range(_HEADER_FIELDS, len(fields)) if _CHANNEL.fullmatch(fields[i])]
    return [fields[start:end] for start, end in zip(starts, [*starts[1:], len(fields)], strict=True)]


def _temperature_c(block: list[str]) -> float | None:
    number = parse_number(block[6]) if len(block) > 7 else None
    if number is None:
        return None
    return {"C": number[0], "F": (number[0] - 32) / 1.8}.get(block[7][-1:])
