"""Orion Star meters: an A212 for conductivity and an A211 for pH and mV.

The wrapping of GETMEAS follows captures of its sister models. The replies to other commands, the error and
over-range texts, the records of other modes and the point where the unit changes are not documented, and are made up.
"""

import math
import re
from datetime import datetime, timedelta

from ....drivers.transport import Clock
from ..base import Probe, four_digits
from .base import ElectrodeProbe, SimulatedMeter

_OVER_RANGE = "Over Range"
_READING_S = 0.5
_CELL_CONSTANT_PER_CM = 0.475
_REFERENCE_C = 25.0
_SWITCHED_ON = datetime(2025, 1, 1)


class _OrionStar(SimulatedMeter):
    _IDENTITY: str
    _MODES: tuple[str, ...]
    """It starts in the first, and keeps its mode when switched off. A stray key press brings the last."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._mode = self._MODES[0]
        self._started_s = clock.now()
        self._records = 0

    def _change_unit(self) -> None:
        self._mode = self._MODES[-1]

    def _obey(self, command: str) -> None:
        words = " ".join(command.upper().split())
        if not words:
            self._send("\r> ")
            return
        self._send(f"{command:<16}\r\n")
        if readings := re.fullmatch(r"GETMEAS(?: ([1-9]\d?))?", words):
            for _ in range(int(readings[1] or 1)):
                self._send(self._unasked(), _READING_S)
        elif timed := re.fullmatch(r"GETMEASTIMED CH_1 ([1-9]\d{0,4})", words):
            self._repeat(float(timed[1]))
        elif words == "STOP":
            self._repeat(math.inf)
        elif words in [f"SETMODE {mode}" for mode in self._MODES]:
            self._mode = words.split()[1]
        elif words != "SETCSV":
            answer = {"SYSTEM": self._IDENTITY, "GETMODE": self._mode}.get(words, "Invalid command")
            self._send(f"\r\n\r{answer}\n\r")
        self._send("\r> ")

    def _unasked(self) -> str:
        date = _SWITCHED_ON + timedelta(seconds=self.clock.now() - self._started_s)
        self._records += 1
        header = f"{self._IDENTITY},ABCDE,{date:%m/%d/%y %H:%M:%S},---"
        return f"\r\n\r{header},CH-1,{self._measurement()},M100,#{self._records}\n\r"

    def _measurement(self) -> str:
        raise NotImplementedError


class SimulatedOrionStar(_OrionStar):
    _IDENTITY = "A212 Cond,SIMULATED,3.04"
    _MODES = ("COND", "TDS")

    def __init__(self, clock: Clock, probe: Probe, coefficient_percent_per_c: float = 0.0) -> None:
        """The coefficient is the keypad's setting for temperature compensation."""
        super().__init__(clock)
        self._probe = probe
        self._coefficient = coefficient_percent_per_c

    def _measurement(self) -> str:
        ms_per_cm, temperature_c = self._probe()
        shown = ms_per_cm / (1 + self._coefficient / 100 * (temperature_c - _REFERENCE_C))
        if self._mode == "TDS":
            value, unit = four_digits(shown * 490, 3), "ppm"
        else:
            value, unit = (four_digits(shown * 1000, 3), "uS/cm") if shown < 2 else (four_digits(shown, 3), "mS/cm")
        conductance_us = max(ms_per_cm, 0.0) * 1000 / _CELL_CONSTANT_PER_CM
        return (
            f"{self._mode},{_OVER_RANGE if self.over_range else value},{unit},{conductance_us:.2f},uS,"
            f"{temperature_c:.1f},C,{self._coefficient:.1f},%/C,{_REFERENCE_C:.1f},C,{_CELL_CONSTANT_PER_CM:.4f},/cm"
        )


class SimulatedOrionStarPh(_OrionStar):
    _IDENTITY = "A211 pH,SIMULATED,3.04"
    _MODES = ("PH", "MV", "RMV")

    def __init__(self, clock: Clock, probe: ElectrodeProbe) -> None:
        super().__init__(clock)
        self._probe = probe

    def _measurement(self) -> str:
        reading = self._probe()
        beyond = self.over_range or abs(reading.potential_mv) > 2000
        potential = _OVER_RANGE if beyond else f"{reading.potential_mv:.1f}"
        temperature = f"{reading.temperature_c:.1f},C"
        if self._mode == "MV":
            return f"mV,{potential}, mV,{temperature}"
        if self._mode == "RMV":  # Relative to an offset that someone once stored.
            return f"RmV,{reading.potential_mv - 200:.1f},RmV,{potential}, mV,{temperature}"
        ph = _OVER_RANGE if beyond or not -2 <= reading.ph <= 20 else f"{reading.ph:.3f}"
        return f"pH,{ph},pH,{potential}, mV,{temperature},{reading.slope_percent:.1f},%"
