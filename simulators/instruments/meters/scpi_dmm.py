"""A SCPI voltmeter on RS-232 or a socket: a 34401A, 34461A, Keithley 2000 or Keithley 6514.

It knows the commands of a single DC voltage reading. Its input loads the electrode as a real one does.
"""

import math
import re
from dataclasses import dataclass

from ....drivers.transport import Clock
from .base import HIGH_INPUT_OHM, LOW_INPUT_OHM, ElectrodeProbe, SimulatedMeter

_QUEUE_LENGTH = 20
_RESET_S = 0.35
# With autozero each conversion is made twice, at 50 Hz.
_CYCLE_S = 0.04
_OVERLOAD = 9.9e37
_FUNCTIONS = ("VOLT", "VOLT:AC", "CURR", "CURR:AC", "RES", "FRES", "FREQ", "PER")
# A keyword is taken in exactly its short form, the capitals, or in full.
_KEYWORDS = (
    "SYSTem ERRor REMote LOCal FUNCtion VOLTage CURRent RESistance RANGe NPLCycles INPut IMPedance TRIGger SOURce "
    "SAMPle COUNt CALCulate STATe INITiate CONTinuous FORMat ELEMents ZCHeck CONFigure MEASure SENSe IMMediate READing"
)
_SHORT = {word.upper(): word.rstrip("abcdefghijklmnopqrstuvwxyz") for word in _KEYWORDS.split()}


@dataclass(frozen=True)
class _Model:
    identity: str
    ranges_v: tuple[float, ...]
    settings: dict[str, str]
    """Those that only some models have, as they are after a reset."""
    high_input_switch: str | None = None
    high_input_ohm: float = HIGH_INPUT_OHM


_DECADES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_KEYSIGHT = {"TRIG:SOUR": "IMM", "SAMP:COUN": "1", "CALC:STAT": "0"}
MODELS = {
    "34401A": _Model("HEWLETT-PACKARD,34401A", _DECADES_V, _KEYSIGHT | {"INP:IMP:AUTO": "0"}, "INP:IMP:AUTO"),
    "34461A": _Model("Keysight Technologies,34461A", _DECADES_V, _KEYSIGHT | {"VOLT:IMP:AUTO": "0"}, "VOLT:IMP:AUTO"),
    "2000": _Model("KEITHLEY INSTRUMENTS INC.,MODEL 2000", _DECADES_V, {"INIT:CONT": "1", "FORM:ELEM": "READ"}),
    "6514": _Model(
        "KEITHLEY INSTRUMENTS INC.,MODEL 6514", (2.1, 21.0, 210.0), {"SYST:ZCH": "1", "FORM:ELEM": "ALL"}, None, 2e14
    ),
}


class _RefusedError(Exception):
    """Carries the entry for the error queue."""


class SimulatedScpiDmm(SimulatedMeter):
    def __init__(self, clock: Clock, probe: ElectrodeProbe, model: str = "34401A") -> None:
        self._probe, self._name, self._model = probe, model, MODELS[model]
        super().__init__(clock)

    def receive(self, data: bytes) -> None:
        super().receive(data.replace(b"\n", b"\r"))

    def _power_on(self) -> None:
        self._errors: list[str] = []
        self._remote = self._name != "34401A"
        self._reset()

    def _reset(self) -> None:
        self._function, self._range_v = "VOLT", 10.0
        self._settings = {"VOLT:RANG:AUTO": "1", "VOLT:NPLC": "10"} | self._model.settings

    def _change_unit(self) -> None:
        self._function = "VOLT:AC"

    def _obey(self, command: str) -> None:
        replies, self._busy_s = [], 0.0
        for part in filter(str.strip, command.upper().split(";")):
            short = re.sub(r"[A-Z]+", lambda word: _SHORT.get(word[0], word[0]), part.strip())
            header, _, argument = short.removeprefix(":").removeprefix("SENS:").replace(":DC", "").partition(" ")
            try:
                replies.append(
                    self._query(header[:-1]) if header.endswith("?") else self._set(header, argument.strip())
                )
            except _RefusedError as error:
                self._errors.append(str(error))
                if len(self._errors) > _QUEUE_LENGTH:
                    self._errors[_QUEUE_LENGTH - 1 :] = ['-350,"Too many errors"']
        reply = ";".join(filter(None, replies))
        if reply or self._busy_s:
            self._send(reply and reply + ("\r\n" if self._name == "34401A" else "\n"), self._busy_s)

    def _query(self, header: str) -> str:
        if header == "MEAS:VOLT":
            self._reset()
            return self._reading()
        if header == "READ":
            return self._reading()
        if header == "SYST:ERR":
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        keithley_volts = self._function == "VOLT" and "KEITHLEY" in self._model.identity
        answers = self._settings | {
            "*IDN": f"{self._model.identity},SIMULATED,11-5-3",
            "*OPC": "1",
            "FUNC": '"VOLT:DC"' if keithley_volts else f'"{self._function}"',
            "VOLT:RANG": f"{self._range_v:+.8E}",
        }
        if header not in answers:
            raise _RefusedError('-113,"Undefined header"')
        return answers[header]

    def _set(self, header: str, argument: str) -> None:
        if header in ("*RST", "CONF:VOLT"):
            self._reset()
            self._busy_s += _RESET_S
        elif header == "*CLS":
            self._errors.clear()
        elif header in ("SYST:REM", "SYST:LOC") and self._name == "34401A":
            self._remote = header == "SYST:REM"
        elif header == "FUNC":
            self._function = _one_of(argument.strip("\"'"), _FUNCTIONS)
        elif header == "VOLT:RANG":
            wanted_v = _number(argument, self._model.ranges_v[-1])
            self._range_v = next(range_v for range_v in self._model.ranges_v if range_v >= wanted_v)
            self._settings["VOLT:RANG:AUTO"] = "0"
        elif header not in self._settings:
            raise _RefusedError('-113,"Undefined header"')
        elif header in ("VOLT:NPLC", "SAMP:COUN"):
            self._settings[header] = f"{_number(argument, 100):g}"
        elif header in ("TRIG:SOUR", "FORM:ELEM"):
            self._settings[header] = _one_of(argument, ("IMM",) if header == "TRIG:SOUR" else ("READ",))
        else:
            self._settings[header] = str(int(_one_of(argument, ("OFF", "0", "ON", "1")) in ("ON", "1")))

    def _reading(self) -> str:
        if not self._remote:
            raise _RefusedError('+550,"Command not allowed in local"')
        model, settings = self._model, self._settings
        high = self._range_v <= 21 and settings.get(model.high_input_switch or "", "1") == "1"
        volts = self._probe().loaded_mv(model.high_input_ohm if high else LOW_INPUT_OHM) / 1000
        if self._function != "VOLT" or settings.get("SYST:ZCH") == "1":
            volts = 3.1e-5  # Hum, or the offset of a shorted input: a believable number either way.
        if self.over_range or (settings["VOLT:RANG:AUTO"] == "0" and abs(volts) > 1.2 * self._range_v):
            volts = math.copysign(_OVERLOAD, volts)
        samples = max(int(float(settings.get("SAMP:COUN", "1"))), 1)
        self._busy_s += samples * (0.02 + _CYCLE_S * float(settings["VOLT:NPLC"]))
        others = f",{self.clock.now():+.6E},+0.000000E+00" if settings.get("FORM:ELEM") == "ALL" else ""
        return ",".join([f"{round(volts, 6):+.8E}"] * samples) + others


def _one_of(argument: str, choices: tuple[str, ...]) -> str:
    if argument not in choices:
        raise _RefusedError('-224,"Illegal parameter value"')
    return argument


def _number(argument: str, largest: float) -> float:
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(E[-+]?\d{1,2})?", argument, re.ASCII):
        raise _RefusedError('-224,"Illegal parameter value"')
    if float(argument) > largest:
        raise _RefusedError('-222,"Data out of range"')
    return float(argument)
