"""A Metrohm 781 pH/ion meter. Its error numbers and its word for over-range are those of other Metrohm instruments."""

import re

from ....drivers.transport import Clock
from .base import ElectrodeProbe, SimulatedMeter

_REPLY_S = 0.05
_MODES = ("pH", "U", "T", "Conc")
_MEASURED = "Info.ActualInfo.MeasValue"
_STIRRER = "Mode.pH.MeasPara.Stirrer"
_OBJECTS = (
    "Mode.Select",
    f"{_STIRRER}.Status",
    f"{_STIRRER}.Rate",
    "Config.Aux.Prog",
    f"{_MEASURED}.Primary",
    f"{_MEASURED}.Secondary",
)
_COMMAND = re.compile(r'\s*(?:&([\w.]+))?\s*(?:"([^"]{0,24})")?\s*(\$[QD])?\s*', re.IGNORECASE)


class SimulatedMetrohm781(SimulatedMeter):
    def __init__(self, clock: Clock, probe: ElectrodeProbe) -> None:
        self._probe = probe
        self._settings = {"Mode.Select": "pH", f"{_STIRRER}.Status": "OFF", f"{_STIRRER}.Rate": "5"}
        super().__init__(clock)

    def _power_on(self) -> None:
        # Whether it comes back in its last mode is not documented. This is the harder case for a driver.
        self._settings["Mode.Select"] = "pH"
        self._current: str | None = None
        self._error = ""

    def _change_unit(self) -> None:
        self._settings["Mode.Select"] = "U" if self._settings["Mode.Select"] == "pH" else "pH"

    def _obey(self, command: str) -> None:
        for part in filter(str.strip, command.split(";")):
            parsed = _COMMAND.fullmatch(part)
            path, value, trigger = parsed.groups() if parsed else ("?", None, None)
            if path:
                self._current = _find(path)
            if trigger and trigger.upper() == "$D":
                self._send(f"$R.Mode.{self._settings['Mode.Select']}.DriftOk{self._error}\r\r\n", _REPLY_S)
            elif self._current is None:
                self._error = "; E28."
            elif value is not None:
                self._set(self._current, value)
            elif trigger:
                self._error = ""
                self._send(f'"{self._value(self._current)}"\r\r\n', _REPLY_S)

    def _set(self, path: str, value: str) -> None:
        if path == "Mode.Select":
            value = next((mode for mode in _MODES if mode.lower() == value.lower()), "")
        if value and path in self._settings:
            self._settings[path] = value
        else:
            self._error = "; E29."

    def _value(self, path: str) -> str:
        if not path.startswith(_MEASURED):
            return self._settings.get(path, "5.781.0020 SIMULATED")
        reading, mode = self._probe(), self._settings["Mode.Select"]
        if path.endswith("Secondary") or mode == "T":
            return f"{reading.temperature_c:.1f}"
        if self.over_range or (abs(reading.ph) > 20 if mode == "pH" else abs(reading.potential_mv) > 2200):
            return "OV"
        return {"pH": f"{reading.ph:.3f}", "U": f"{reading.potential_mv:.1f}"}.get(mode, "NV")


def _find(path: str) -> str | None:
    """Names may be shortened, and an ambiguous one means the first that fits."""
    names = path.lower().split(".")
    for candidate in _OBJECTS:
        full = candidate.lower().split(".")
        if len(full) == len(names) and all(map(str.startswith, full, names)):
            return candidate
    return None
