"""IO Rodeo's Rodeostat, which speaks JSON. Written from its firmware, FW0.1.0, and the vendor's client."""

import json
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import Field

from ..errors import BadReplyError, InstrumentError, NoReplyError
from ..instruments import Identity, Measurement, says_simulated
from ..line import Line, Stream, quote
from ..meters.replies import ModeError, OverRangeError
from ..settings import PortSettings
from ..transport import Clock, Transport
from .sweep import Batch, Sample, Sweep

_QUIET_S = 0.1
# As for any query: two failures in a row can be one burst of noise.
_STOPS = 3
# A request that fills whole USB packets is not seen by SAMD boards.
_PACKET_BYTES = 64
_RANGES_UA = (1, 10, 100, 1000)
_RANGES_V = (1, 2, 5, 10)
_LONGEST_STEP_MS = 1000
# The final share of each half step that is averaged: the firmware's default.
_WINDOW = 0.2
# A single reading has no overload flag, and the converter's limit is a little short of the range.
_FULL_SCALE = 0.98
_CONVERTER_STEPS = 2**15
_FIRST_BOARD = "V0.1"


class RodeostatSettings(PortSettings):
    baud: int = Field(default=115_200, ge=300, le=1_000_000)
    current_range: str = Field(default="", pattern=r"^([1-9][0-9]{0,5}[nu]A)?$")
    """Such as "100nA", in place of the method's range. Needed for any but the microamp board."""
    rest_v: float | None = Field(default=None, ge=-10, le=10)
    """Needed for a V0.1 board, which cannot disconnect its cell: the potential at which to leave it."""


class Rodeostat:
    def __init__(self, settings: RodeostatSettings, transport: Transport, clock: Clock) -> None:
        self._settings, self._name, self._clock = settings, settings.describe("polarograph"), clock
        remedy = "check its USB cable, and that no other program uses it"
        self._line = Line(
            transport, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy, end="\n"
        )
        self._switched = True
        self._tests: list[str] = []
        self._scan: tuple[Sweep, Stream] | None = None
        self._period = 0
        self._held: tuple[float, float] | None = None

    def identify(self) -> Identity:
        self._stop_test()  # A test outlives the program that started it.
        variant, firmware = self._get("getVariant", "variant", str), self._get("getVersion", "version", str)
        try:
            board = self._get("getHardwareVersion", "version", str)
        except InstrumentError:
            board = _FIRST_BOARD
        self._switched, self._tests = board != _FIRST_BOARD, self._get("getTestNames", "testNames", list)
        if not self._switched and self._settings.rest_v is None:
            raise InstrumentError(
                f"The {self._name} is a V0.1 board, which cannot switch its cell off: "
                "give `rest_v`, a potential at which the cell can be left."
            )
        if "microAmp" not in variant and not self._settings.current_range:
            raise InstrumentError(f"The {self._name} is the variant {quote(variant)}: give its `current_range`.")
        return Identity("rodeostat", f"Rodeostat {variant}", "", firmware, says_simulated(firmware))

    def prepare(self) -> None:
        self.stop()
        multiplexed = False
        with suppress(InstrumentError):  # Older firmware knows no multiplexer.
            multiplexed = self._get("getMuxEnabled", "muxEnabled", bool)
        if multiplexed:
            raise InstrumentError(f"The {self._name} has its multiplexer enabled: switch the instrument off and on.")

    def plan(self, sweep: Sweep) -> Sweep:
        """Its pulse is always positive, and lasts half a step."""
        self._current_range(sweep.range_a)
        step_ms = round(sweep.step_s * 1000)
        if not 2 <= step_ms <= _LONGEST_STEP_MS:
            raise InstrumentError(f"The {self._name} makes steps of 0.002 to 1 s: change scan.step_s.")
        sweep = replace(sweep, step_s=step_ms / 1000, quiet_s=math.ceil(sweep.quiet_s / sweep.step_s) * step_ms / 1000)
        if sweep.mode == "differential-pulse":
            if "differentialPulse" not in self._tests:
                raise InstrumentError(
                    f"The {self._name} has no differential pulses: update its firmware, or use scan.mode 'sampled-dc'."
                )
            if abs(sweep.pulse_v) <= sweep.step_v:
                raise InstrumentError(f"The {self._name} needs a pulse higher than the step: raise scan.pulse_v.")
            sweep = replace(sweep, pulse_v=abs(sweep.pulse_v), pulse_s=sweep.step_s / 2)
        self._voltage_range(max(map(abs, sweep.extent_v)))
        return sweep

    def start(self, sweep: Sweep) -> None:
        self.stop()
        step_ms, end_v = round(sweep.step_s * 1000), sweep.start_v + sweep.direction * sweep.steps * sweep.step_v
        param = {"quietValue": sweep.start_v, "quietTime": round(sweep.quiet_s * 1000)}
        param |= {"startValue": sweep.start_v, "finalValue": round(end_v, 6)}
        if sweep.mode == "sampled-dc":
            test, param = "linearSweep", param | {"duration": sweep.steps * step_ms}
        else:
            # The pulse stands on the next step, so the step is part of the jump that the cell sees.
            pulse_v = round(sweep.pulse_v - sweep.direction * sweep.step_v, 6)
            test = "differentialPulse"
            param |= {"stepValue": sweep.step_v, "pulseValue": pulse_v, "window": _WINDOW}
        self._set("setCurrRange", currRange=self._current_range(sweep.range_a)[0])
        self._set("setSamplePeriod", samplePeriod=step_ms)
        self._set("setParam", test=test, param=param)  # All at once, or its time of ending is stale.
        if self._switched:
            self._set("setElectAutoConnect", autoConnect=True)
        each_s = sweep.step_s + self._settings.timeout_s
        self._scan, self._period = (sweep, Stream(self._line, self._clock, each_s, each_s)), 0
        self._line.tell(_request("runTest", test=test))

    def take(self, wait_s: float) -> Batch:
        if self._scan is None:
            return Batch((), True)
        sweep, stream = self._scan
        stream.listen(wait_s)
        samples: list[Sample] = []
        while stream.lines:
            line = stream.lines[0]
            message = _decoded(line)
            step = self._period + 1 - round(sweep.quiet_s / sweep.step_s)
            if message and self._is_next(message, sweep, step):
                self._period += 1
                samples += _sample(message, sweep, step, line)
                stream.progressed()
            elif samples:  # They are handed over before whatever this line brings.
                break
            elif message == {} and step >= sweep.steps:
                self._scan = None
                if not self._switched:
                    self.stop()
                return Batch((), True)
            elif not message or self._period or self._response(message, "runTest") is None:
                raise self._line.garbled(line)
            stream.lines.popleft()
        return Batch(tuple(samples), False)

    def measure(self, potential_v: float, range_a: float) -> Measurement:
        name, range_ua = self._current_range(range_a)
        held, self._held = self._held, None
        if held != (potential_v, range_a):
            self._set("setCurrRange", currRange=name)
            self._set("setVoltRange", voltRange=self._voltage_range(potential_v))
            self._ask("setVolt", v=potential_v)
            if self._switched:
                self._set("setAllElectConnected", connected=True)
        current_ua = self._get("getCurr", "i", float)
        # After a power cut it would go on reading, with its cell disconnected or at 0 V.
        if self._get("getCurrRange", "currRange", str) != name or not math.isclose(
            self._get("getVolt", "v", float), potential_v, abs_tol=0.005
        ):
            raise ModeError(f"The {self._name} has lost its settings: check its power and its USB cable.")
        self._held = (potential_v, range_a)
        if abs(current_ua) >= _FULL_SCALE * range_ua:
            raise OverRangeError(f"The {self._name} is overloaded: raise range_ua, or check the cell's leads.")
        return Measurement(current_ua, range_ua / _CONVERTER_STEPS, None, f'"i":{current_ua}')

    def stop(self) -> None:
        self._held = None
        try:
            self._stop_test()
        finally:
            if self._switched:
                self._set("setAllElectConnected", connected=False)
            elif (rest_v := self._settings.rest_v) is not None:
                self._set("setVoltRange", voltRange=self._voltage_range(rest_v))
                self._ask("setVolt", v=rest_v)

    def close(self) -> None:
        self._line.close()

    def _is_next(self, message: dict[str, Any], sweep: Sweep, step: int) -> bool:
        if not all(_is_number(message.get(key)) for key in "tvi"):
            return False
        stair_v = sweep.start_v + sweep.direction * min(max(step, 0), sweep.steps) * sweep.step_v
        on_time = abs(message["t"] / 1000 / sweep.step_s - self._period - 1) < 0.5
        return on_time and step <= sweep.steps + 2 and abs(message["v"] - stair_v) < 1.5 * sweep.step_v

    def _stop_test(self) -> None:
        """Samples may come on either side of the reply, and `{}` always follows."""

        def parse(received: str) -> bool | None:
            messages = [_decoded(line) for line in received.split("\n")[:-1]]
            answered = any(self._response(message, "stopTest") is not None for message in messages if message)
            return True if answered and {} in messages else None

        self._scan = None
        for _ in range(_STOPS):
            self._line.send(_request("stopTest"))  # At once: a running test is never quiet.
            with suppress(NoReplyError, BadReplyError):
                self._line.command(_request("stopTest"), parse)
                return
        raise NoReplyError(f"The {self._name} did not answer the order to stop: check its USB cable and `driver`.")

    def _ask(self, command: str, **keys: Any) -> dict[str, Any]:
        def parse(received: str) -> dict[str, Any] | None:
            for line in received.split("\n")[:-1]:
                if (message := _decoded(line)) is None:
                    raise self._line.garbled(line)
                if (response := self._response(message, command)) is not None:
                    return response
            return None

        return self._line.query(_request(command, **keys), parse)

    def _response(self, message: dict[str, Any], command: str) -> dict[str, Any] | None:
        """None for a sample, or for the reply to another command."""
        if message.get("success") is False:
            words = str(message.get("message"))
            kind = BadReplyError if "parse" in words else InstrumentError
            raise kind(f"The {self._name} refused {command} ({quote(words)}): check its firmware and settings.")
        response = message.get("response")
        return response if isinstance(response, dict) and response.get("command") == command else None

    def _get(self, command: str, key: str, kind: type[Any]) -> Any:
        value: Any = self._ask(command).get(key)
        if not (_is_number(value) if kind is float else isinstance(value, kind)):
            raise self._line.garbled(f"{key}: {value}")
        return value

    def _set(self, command: str, **keys: Any) -> None:
        response = self._ask(command, **keys)
        if not _echoes(response, keys):
            raise self._line.garbled(json.dumps(response))

    def _current_range(self, range_a: float) -> tuple[str, float]:
        """Its name, and its size in µA. The current never autoranges."""
        if name := self._settings.current_range:
            return name, int(name[:-2]) / (1000 if name.endswith("nA") else 1)
        for size in _RANGES_UA:
            if round(range_a * 1e6, 6) <= size:
                return f"{size}uA", size
        raise InstrumentError(f"The {self._name} measures up to {_RANGES_UA[-1]} µA: lower range_ua.")

    def _voltage_range(self, potential_v: float) -> str:
        for size in _RANGES_V:
            if abs(potential_v) <= size:
                return f"{size}V"
        raise InstrumentError(f"The {self._name} reaches {_RANGES_V[-1]} V: change the method's potentials.")


def _request(command: str, **keys: Any) -> str:
    text = json.dumps({"command": command, **keys}, separators=(",", ":"))
    return text if (len(text) + 1) % _PACKET_BYTES else f" {text}"


def _decoded(line: str) -> dict[str, Any] | None:
    with suppress(ValueError, RecursionError):
        if isinstance(message := json.loads(line), dict):
            return message
    return None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e12


def _echoes(reply: Any, sent: Any) -> bool:
    """Numbers come back in single precision."""
    if isinstance(sent, dict):
        return isinstance(reply, dict) and all(_echoes(reply.get(key), value) for key, value in sent.items())
    return _is_number(reply) and abs(reply - sent) < 1e-4 if _is_number(sent) else reply == sent


def _sample(message: dict[str, Any], sweep: Sweep, step: int, line: str) -> list[Sample]:
    """With pulses, `v` is of the step just starting, the pulse stood on the one before, and its base on the one
    before that. The quiet time and the first step give no current."""
    if sweep.mode == "sampled-dc":
        potential_v, measured = message["v"], 0 < step <= sweep.steps
    else:
        potential_v = round(sweep.start_v + sweep.direction * (step - 2) * sweep.step_v, 6)
        measured = 2 <= step <= sweep.steps + 1
    return [Sample(potential_v, message["i"] / 1e6, "overload" if "le" in message else "", line)] if measured else []
