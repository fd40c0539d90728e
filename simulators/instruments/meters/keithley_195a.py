"""A Keithley 195A multimeter. An empty line stands for being addressed to talk.

The layout of a reading's digits and the number sent on overflow are not documented, and are made up.
"""

import re

from ....drivers.transport import Clock
from .base import LOW_INPUT_OHM, ElectrodeProbe, SimulatedMeter

_READING_S = 0.15
_HIGH_INPUT_OHM = 1e9
# In the order of the status word.
_POWER_ON = {"T": 6, "F": 0, "R": 6, "K": 0, "Q": 0, "S": 2, "M": 0, "Z": 0, "W": 1, "A": 0, "J": 0, "G": 4, "B": 0}
_LARGEST = {"T": 7, "F": 6, "R": 7, "Q": 99, "W": 99}
_RANGES_V = {1: 0.02, 2: 0.2, 3: 2.0, 4: 20.0, 5: 200.0, 6: 1000.0, 7: 1000.0}
_FUNCTIONS = ("DCV", "ACV", "OHM", "DCA", "ACA", "DEG", "DEG")
_INPUT_BUFFER = 256


class SimulatedKeithley195A(SimulatedMeter):
    def __init__(self, clock: Clock, probe: ElectrodeProbe) -> None:
        self._probe = probe
        super().__init__(clock)

    def _power_on(self) -> None:
        self._settings = _POWER_ON | {"P": 2}
        self._held = ""
        self._status_next = False

    def _change_unit(self) -> None:
        self._settings["F"] = 1

    def _obey(self, command: str) -> None:
        if not command:
            self._send(f"{self._status() if self._status_next else self._reading()}\r\n", _READING_S)
            self._status_next = False
        *strings, held = (self._held + command.replace(" ", "")).split("X")
        self._held = held[-_INPUT_BUFFER:]
        for string in strings:
            self._execute(string)

    def _execute(self, string: str) -> None:
        """One bad command discards the whole string, without a word."""
        if not re.fullmatch(r"([TFRKQSMZWAJGBP][0-9]{1,2}|U0|D|Y)*", string):
            return
        changes = {letter: int(number) for letter, number in re.findall(r"([A-Z])([0-9]+)", string)}
        if all(number <= _LARGEST.get(letter, 9) for letter, number in changes.items()):
            self._status_next = changes.pop("U", None) == 0 or self._status_next
            self._settings |= changes

    def _status(self) -> str:
        digits = "".join(f"{number:0{2 if letter in 'QW' else 1}}" for letter, number in self._settings.items())
        return f"195 {digits}=: SIMULATED"

    def _reading(self) -> str:
        settings = self._settings
        range_v = _RANGES_V.get(settings["R"], 2.0)
        volts = self._probe().loaded_mv(_HIGH_INPUT_OHM if range_v <= 2 else LOW_INPUT_OHM) / 1000
        volts = 0.0 if settings["F"] or settings["Z"] else volts
        overflow = self.over_range or abs(volts) >= range_v
        prefix = ("O" if overflow else "Z" if settings["Z"] else "N") + _FUNCTIONS[settings["F"]]
        return f"{'' if settings['G'] == 1 else prefix}{1.99999 if overflow else volts:+.5f}E+0"
