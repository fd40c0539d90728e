"""What the meters' drivers share: their errors, retrying a reading, parsing numbers, and replies on a bus."""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from ..errors import BadReplyError, InstrumentError, NoReplyError
from ..instruments import Measurement
from ..transport import Transport

# As for a single query: two failures in a row can be one burst of noise.
_ATTEMPTS = 3

# Stricter than float(), which would take "nan", "inf" and "1_0" from a garbled line.
_NUMBER = re.compile(r"[-+]?[0-9]{1,9}(\.[0-9]{0,9})?([eE][-+]?[0-9]{1,2})?")


class OverRangeError(InstrumentError):
    """The signal is beyond the meter's scale, or the sensor is not connected."""


class ModeError(InstrumentError):
    """The meter is no longer set up as it was, after a key was pressed or its power failed. `prepare` mends it."""


def retry_reading(take_reading: Callable[[], Measurement]) -> Measurement:
    """Take a reading of several exchanges, and begin afresh if any of them fails.

    An old reply that is taken for the value shows itself only afterwards, when the true one answers the next
    question. Repeating just that question would keep the old value.
    """
    for _ in range(_ATTEMPTS - 1):
        with suppress(NoReplyError, BadReplyError):
            return take_reading()
    return take_reading()


def parse_number(text: str, power_of_ten: int = 0) -> tuple[float, float] | None:
    """The value and its resolution, both times `10 ** power_of_ten`; None if it is not a number."""
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text).scaleb(power_of_ten)
    return float(number), float(f"1e{number.as_tuple().exponent}")


def is_bus(port: str) -> bool:
    """GPIB, USB and VXI-11 resources, where a meter speaks only when it is addressed to talk."""
    port = port.upper()
    return "::" in port and "://" not in port and not port.startswith("ASRL") and not port.endswith("::SOCKET")


class Addressed:
    """Reads only while a reply is due. On a bus any other read is itself a request: for a reading, or an error."""

    def __init__(self, transport: Transport, asks: Callable[[bytes], bool]) -> None:
        self._transport = transport
        self._asks = asks
        self._reply_due = False

    def write(self, data: bytes) -> None:
        self._reply_due = self._asks(data)
        self._transport.write(data)

    def read(self, timeout_s: float) -> bytes:
        data = self._transport.read(timeout_s) if self._reply_due else b""
        self._reply_due = self._reply_due and b"\n" not in data
        return data

    def close(self) -> None:
        self._transport.close()
