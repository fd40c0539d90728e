"""What the simulated meters share: their sensors, and the faults that a meter can have in mid-run."""

import math
from collections.abc import Callable

from ....drivers.transport import Clock
from ...electrode import ElectrodeReading
from ..base import SimulatedInstrument

ElectrodeProbe = Callable[[], ElectrodeReading]
"""Gives the electrode's reading as it is now."""

# A multimeter's input resistance on its low ranges, if it has been told to use it, and otherwise.
HIGH_INPUT_OHM = 1e10
LOW_INPUT_OHM = 1e7


class SimulatedMeter(SimulatedInstrument):
    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.over_range = False
        """While this is true, every reading is beyond the meter's scale."""
        self._power_on()

    def power_cycle(self) -> None:
        """Switch it off and on: replies on their way are lost, and so is every setting that it does not store."""
        with self.lock:
            self._input = b""
            self._output.clear()
            self._repeat(math.inf)
            self._power_on()

    def change_unit(self) -> None:
        """Someone makes it show another quantity, at its keypad or with another program."""
        with self.lock:
            self._change_unit()

    def _power_on(self) -> None:
        """Take up the state that it has after being switched on."""

    def _change_unit(self) -> None:
        raise NotImplementedError
