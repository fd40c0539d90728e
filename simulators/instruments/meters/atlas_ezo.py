"""Atlas Scientific EZO circuits in UART mode, as shipped: streaming a reading each second."""

import math
import re

from ....drivers.transport import Clock
from ...electrode import NEUTRAL_PH, nernst_mv
from ..base import Probe, four_digits
from .base import ElectrodeProbe, SimulatedMeter

_COMMAND_S = 0.3
# The circuit's own coefficient is not published; this is the usual one for dilute salts.
_COEFFICIENT_PER_C = 0.02
_NUMBER = r"(-?\d{1,3}(?:\.\d+)?)"


class _Ezo(SimulatedMeter):
    _KIND: str
    _READING_S: float

    def __init__(self, clock: Clock, values: dict[str, float]) -> None:
        """`values` are the numbers that it can be told. It stores them all but the temperature."""
        self._values = values
        self._response_codes = self._continuous = True
        super().__init__(clock)

    def power_cycle(self) -> None:
        with self.lock:
            super().power_cycle()
            self._send("*RS\r*RE\r")

    def _power_on(self) -> None:
        if "T" in self._values:
            self._values["T"] = 25.0
        self._asleep = False
        self._just_powered = True
        self._repeat(1.0 if self._continuous else math.inf)

    def _obey(self, command: str) -> None:
        command = command.upper()
        if self._asleep:
            self._asleep = False
            self._send("*WA\r")
            return
        lines = None if self._just_powered else self._answer(command)
        self._just_powered = False
        if lines is None:
            self._send("*ER\r")
            return
        lines += ["*OK"] * self._response_codes + ["*SL"] * self._asleep
        self._send("".join(f"{line}\r" for line in lines), self._READING_S if command.startswith("R") else _COMMAND_S)

    def _answer(self, command: str) -> list[str] | None:
        """The data lines of the reply; None if the command is rejected."""
        if command == "R":
            return [self._reading()]
        if command.endswith(",?") and (name := command[:-2]) in self._values:
            return [f"?{name},{self._values[name]}"]
        if (setting := re.fullmatch(rf"(T|K|RT),{_NUMBER}", command)) and setting[1][-1] in self._values:
            self._values[setting[1][-1]] = max(float(setting[2]), -20.0)
            return [self._reading()] if setting[1] == "RT" else []
        if command in ("C,0", "C,1"):
            self._continuous = command == "C,1"
            self._repeat(1.0 if self._continuous else math.inf)
        elif command in ("*OK,0", "*OK,1"):
            self._response_codes = command == "*OK,1"
        elif command == "SLEEP":
            self._asleep = True
        else:
            identity = f"?i,{self._KIND},2.16-SIMULATED"
            line = {"I": identity, "STATUS": "?Status,P,5.038", "CAL,?": "?Cal,2"}.get(command)
            return [line] if line else None
        return []

    def _unasked(self) -> str:
        return "" if self._asleep else self._reading() + "\r"

    def _reading(self) -> str:
        raise NotImplementedError


class SimulatedAtlasEzo(_Ezo):
    _KIND, _READING_S = "EC", 0.6

    def __init__(self, clock: Clock, probe: Probe) -> None:
        super().__init__(clock, {"T": 25.0, "K": 1.0})
        self._probe = probe
        self._fields = {"EC": True, "TDS": False, "S": False, "SG": False}

    def _change_unit(self) -> None:
        self._fields |= {"EC": False, "TDS": True}

    def _answer(self, command: str) -> list[str] | None:
        if command == "O,?":
            return ["?,O," + ",".join(name for name, on in self._fields.items() if on)]
        if field := re.fullmatch(r"O,(EC|TDS|S|SG),([01])", command):
            self._fields[field[1]] = field[2] == "1"
            return []
        return super()._answer(command)

    def _reading(self) -> str:
        # It has no thermometer: it compensates from whatever temperature it was told.
        us_per_cm = 1000 * self._probe()[0] / (1 + _COEFFICIENT_PER_C * (self._values["T"] - 25))
        us_per_cm = 500_000.0 if self.over_range else us_per_cm
        texts = {
            "EC": four_digits(us_per_cm, 2),
            "TDS": f"{0.54 * us_per_cm:.0f}",
            "S": f"{us_per_cm / 2000:.2f}",
            "SG": "1.000",
        }
        return ",".join(texts[name] for name, on in self._fields.items() if on) or "no output"


class SimulatedAtlasEzoPh(_Ezo):
    _KIND, _READING_S = "pH", 0.8

    def __init__(self, clock: Clock, probe: ElectrodeProbe) -> None:
        super().__init__(clock, {"T": 25.0})
        self._probe = probe

    def _change_unit(self) -> None:
        """It knows only pH, but another temperature stretches the scale."""
        self._values["T"] += 30

    def _reading(self) -> str:
        reading = self._probe()
        ph = NEUTRAL_PH + (reading.ph - NEUTRAL_PH) * nernst_mv(reading.temperature_c) / nernst_mv(self._values["T"])
        return f"{14.0 if self.over_range else min(max(ph, 0.0), 14.0):.3f}"


class SimulatedAtlasEzoOrp(_Ezo):
    _KIND, _READING_S = "ORP", 0.9

    def __init__(self, clock: Clock, probe: ElectrodeProbe) -> None:
        super().__init__(clock, {})
        self._probe = probe
        self._extended = False

    def _change_unit(self) -> None:
        """It knows only mV, so the most that can change is the length of the scale."""
        self._extended = False

    def _answer(self, command: str) -> list[str] | None:
        if command in ("ORPEXT,0", "ORPEXT,1"):
            self._extended = command.endswith("1")
            return []
        return super()._answer(command)

    def _reading(self) -> str:
        end_mv = 2040.0 if self._extended else 1020.0
        return f"{end_mv if self.over_range else min(max(self._probe().potential_mv, -end_mv), end_mv):.1f}"
