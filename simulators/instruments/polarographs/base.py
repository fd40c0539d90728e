"""What the simulated polarographs share: lines ended by LF, a cell switch, and a program that runs by itself."""

import heapq
import math
from collections.abc import Callable, Iterator

from ....drivers.transport import Clock
from ...polarography import MercuryElectrode
from ..meters.base import SimulatedMeter

Program = Iterator[float]
"""Yields how long to wait before it goes on."""

# For a current at a fixed potential, where no step of a scan knocks the drop off.
NATURAL_DROP_S = 3.0
_INPUT_BUFFER_BYTES = 2048


class SimulatedPolarograph(SimulatedMeter):
    def __init__(self, clock: Clock, electrode: Callable[[], MercuryElectrode]) -> None:
        self._electrode = electrode
        super().__init__(clock)

    @property
    def cell_on(self) -> bool:
        with self.lock:
            self._advance(self.clock.now())
            return self._cell_on

    def receive(self, data: bytes) -> None:
        with self.lock:
            self._advance(self.clock.now())
            *lines, rest = (self._input + data).split(b"\n")
            self._input = rest[-_INPUT_BUFFER_BYTES:]
            for line in lines:
                self._obey(line.decode("latin-1"))

    def next_output_s(self) -> float:
        with self.lock:
            return min(super().next_output_s(), self._due_s)

    def take_output(self, until_s: float) -> bytes:
        with self.lock:
            self._advance(until_s)
            return super().take_output(until_s)

    def _power_on(self) -> None:
        self._cell_on = False
        self._halt()

    def _run(self, program: Program) -> None:
        self._program, self._due_s = program, self.clock.now()

    def _halt(self) -> None:
        self._program: Program | None = None
        self._due_s = math.inf

    def _advance(self, until_s: float) -> None:
        while self._program and self._due_s <= until_s:
            self._due_s += next(self._program, math.inf)
            if self._due_s == math.inf:
                self._halt()

    def _say(self, text: str) -> None:
        """These links are so fast that a line takes no time worth simulating."""
        self._last_reply_s = max(self._last_reply_s, min(self._due_s, self.clock.now()))
        heapq.heappush(self._output, (self._last_reply_s, next(self._order), text.encode("latin-1")))

    def _limited(self, current_ua: float, range_ua: float) -> tuple[float, bool]:
        """The current as the converter gives it, and whether that is at its limit."""
        if self.over_range or abs(current_ua) >= range_ua:
            return math.copysign(range_ua, current_ua), True
        return current_ua, False
