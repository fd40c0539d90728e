"""A Rodeostat with the microamp board and firmware FW0.1.0. Of its tests it has those that polarography uses."""

import json
import math
from typing import Any

from .base import NATURAL_DROP_S, Program, SimulatedPolarograph

_RANGES = {"currRange": ("1uA", "10uA", "100uA", "1000uA"), "voltRange": ("1V", "2V", "5V", "10V")}
_QUIET = {"quietValue": 0.0, "quietTime": 0}
_ENDS = {"startValue": -0.5, "finalValue": 0.5}
_TESTS: dict[str, dict[str, float]] = {
    "constant": _QUIET | {"value": 1.0, "duration": 5000},
    "linearSweep": _QUIET | _ENDS | {"duration": 2000},
    "differentialPulse": _QUIET | _ENDS | {"stepValue": 0.005, "pulseValue": 0.025, "window": 0.2},
}
# By what follows `get` or `set` in a command: its key, and its value after switching on.
_SETTINGS: dict[str, tuple[str, Any]] = {
    "CurrRange": ("currRange", "100uA"),
    "VoltRange": ("voltRange", "1V"),
    "SamplePeriod": ("samplePeriod", 10),
    "Volt": ("v", 0.0),
    "ElectAutoConnect": ("autoConnect", True),
    "AllElectConnected": ("connected", False),
    "MuxEnabled": ("muxEnabled", False),
}
_SWITCH_COMMANDS = ("HardwareVersion", "ElectAutoConnect", "AllElectConnected")
_PACKET_BYTES = 64
_CONVERTER_STEPS = 2**15


class _RefusalError(Exception):
    pass


class SimulatedRodeostat(SimulatedPolarograph):
    board = "V0.2"
    """A V0.1 board has no switch for its cell."""

    def _power_on(self) -> None:
        super()._power_on()
        self.settings = dict(_SETTINGS.values())
        self.tests = {name: dict(param) for name, param in _TESTS.items()}

    def _obey(self, command: str) -> None:
        if (len(command) + 1) % _PACKET_BYTES == 0:
            return
        name = None
        try:
            try:
                request = json.loads(command)
                name = str(request["command"])
            except (ValueError, TypeError, KeyError):
                raise _RefusalError("unable to parse json") from None
            self._line({"success": True, "response": {"command": name, **self._respond(name, request)}})
        except _RefusalError as refusal:
            self._line({"success": False, "message": str(refusal), "response": {}})
        if name == "stopTest":
            self._halt()
            self._finish()

    def _respond(self, name: str, request: dict[str, Any]) -> dict[str, Any]:
        fixed = {
            "getVariant": {"variant": f"10V_microAmp{self.board}"},
            "getVersion": {"version": "FW0.1.0-SIMULATED"},
            "getHardwareVersion": {"version": self.board},
            "getTestNames": {"testNames": list(self.tests)},
            "getRefVolt": {"r": self.settings["v"]},
            "stopTest": {},
        }
        if self.board != "V0.1" or name[3:] not in _SWITCH_COMMANDS:
            if name in fixed:
                return fixed[name]
            if name == "getCurr":
                return {"i": self._converted(self._electrode().direct_ua(self.settings["v"], NATURAL_DROP_S))[0]}
            if name in ("setParam", "getParam", "getTestDoneTime", "runTest"):
                return self._about_test(name, request)
            if name[:3] in ("get", "set") and name[3:] in _SETTINGS:
                return self._setting(_SETTINGS[name[3:]][0], request if name[:3] == "set" else None)
        raise _RefusalError(f"command, {name}, not found")

    def _setting(self, key: str, request: dict[str, Any] | None) -> dict[str, Any]:
        if request is not None:
            value, kind = request.get(key), type(self.settings[key])
            if not isinstance(value, int | float if key == "v" else kind) or value not in _RANGES.get(key, [value]):
                raise _RefusalError(f"{key}, {value}, not found")
            if key == "samplePeriod" and not 1 <= request[key] <= 1000:
                raise _RefusalError("samplePeriod out of range")
            if key == "v":
                limit_v = int(self.settings["voltRange"][:-1])
                value = min(max(request[key], -limit_v), limit_v)
            self.settings[key] = value
            if key == "connected":
                self._cell_on = bool(value)
        return {key: self._cell_on if key == "connected" else self.settings[key]}

    def _about_test(self, name: str, request: dict[str, Any]) -> dict[str, Any]:
        if (test := str(request.get("test"))) not in self.tests:
            raise _RefusalError("test not found")
        param = self.tests[test]
        if name == "setParam":
            given = request.get("param")
            if not isinstance(given, dict) or not all(isinstance(value, int | float) for value in given.values()):
                raise _RefusalError("param not a float")
            unsigned = ("stepValue", "pulseValue")
            param |= {key: abs(value) if key in unsigned else value for key, value in given.items() if key in param}
        if name == "runTest":
            self._cell_on |= self.settings["autoConnect"]
            self._electrode().draw_scatter()
            self._run(self._test(test, dict(param)))
            return {"test": test}
        return {"test": test} | ({"param": param} if "Param" in name else {"testDoneTime": self._done_ms(param)})

    def _done_ms(self, param: dict[str, float]) -> int:
        if "duration" in param:
            return int(param["quietTime"] + param["duration"])
        span_v, step_v = abs(param["finalValue"] - param["startValue"]), param["stepValue"]
        return int(
            param["quietTime"] + (math.ceil(span_v / step_v) + 1 if step_v else 0) * self.settings["samplePeriod"]
        )

    def _test(self, test: str, param: dict[str, float]) -> Program:
        period_ms = self.settings["samplePeriod"]
        for time_ms in range(period_ms, self._done_ms(param) + 1, period_ms):
            yield period_ms / 1000
            potential_v, current_ua = self._point(test, param, time_ms - param["quietTime"], period_ms)
            current_ua, at_limit = (0.0, False) if current_ua is None else self._converted(current_ua)
            self._line({"t": time_ms, "v": round(potential_v, 6), "i": current_ua} | ({"le": 1} if at_limit else {}))
        self._finish()

    def _point(self, test: str, param: dict[str, float], ms: float, period_ms: int) -> tuple[float, float | None]:
        """The potential that is reported so long after the quiet time, and the current if one is measured."""
        electrode, period_s = self._electrode(), period_ms / 1000
        if test == "constant":
            potential_v = param["value"] if ms >= 0 else param["quietValue"]
            return potential_v, electrode.direct_ua(potential_v, NATURAL_DROP_S)
        start_v, span_v = param["startValue"], param["finalValue"] - param["startValue"]
        if test == "linearSweep":
            potential_v = start_v + span_v * ms / param["duration"] if ms > 0 else param["quietValue"]
            return potential_v, electrode.direct_ua(potential_v, period_s)
        step = int(ms // period_ms)
        now_v, pulsed_v, base_v = (
            start_v + math.copysign(min(each * param["stepValue"], abs(span_v)), span_v)
            for each in (step, step - 1, step - 2)
        )
        if step < 2:
            return (now_v if ms >= 0 else param["quietValue"]), None
        return now_v, electrode.pulse_ua(base_v, pulsed_v + param["pulseValue"] - base_v, period_s / 2, period_s)

    def _converted(self, current_ua: float) -> tuple[float, bool]:
        range_ua = float(self.settings["currRange"][:-2])
        current_ua, at_limit = self._limited(current_ua if self._cell_on or self.board == "V0.1" else 0.0, range_ua)
        return round(round(current_ua / range_ua * _CONVERTER_STEPS) * range_ua / _CONVERTER_STEPS, 6), at_limit

    def _finish(self) -> None:
        self._cell_on &= not self.settings["autoConnect"]
        self._line({})

    def _line(self, message: dict[str, Any]) -> None:
        self._say(json.dumps(message, separators=(",", ":")) + "\r\n")
