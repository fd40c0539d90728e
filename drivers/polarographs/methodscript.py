"""PalmSens' EmStat Pico and EmStat4, and the MethodSCRIPT language: scripts out, data packages and errors back.

Written from the vendor's documentation and examples.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

from pydantic import Field

from ...common.units import PREFIXES
from ..errors import BadReplyError, InstrumentError, NoReplyError
from ..instruments import Identity, Measurement, says_simulated
from ..line import Line, Stream, without_flow_control
from ..meters.replies import OverRangeError
from ..settings import PortSettings
from ..transport import Clock, Transport
from .sweep import Batch, Flag, Sample, Sweep

# After an error it ignores input for 100 ms.
_QUIET_S = 0.15
# The first Z ends a script, and the second is told that none runs. The third allows for a lost one.
_ABORTS = 3
_IDLE = "Z!0006"
# By type code: the name, the lowest and highest potential, and the widest span, in the low-speed mode.
_MODELS = {
    "espico": ("EmStat Pico", -1.25, 2.0, 2.2),
    "es4_lr": ("EmStat4 LR", -3.0, 3.0, 6.0),
    "es4_hr": ("EmStat4 HR", -6.0, 6.0, 12.0),
}
_UNKNOWN_LIMITS = (-math.inf, math.inf, math.inf)
_VERSION = r"t(es4_[lh]r|[a-z_]+) ?([0-9][0-9.]*)#[ -~]*\n[A-Z]\*\n"
# One listing of the vendor's has the loop's marker on the line of the echo.
_OPENING = re.compile(r"e|e?M[0-9A-F]{4}")
_READING = r"e\n?M[0-9A-F]{4}\n(?:P.*\n)*(P.*)\n\*\n\n"

# A blank stands for no prefix, and "i" marks an integer.
_POWERS = {**PREFIXES, " ": 0, "i": 0}
_OFFSET = 0x8000000
_VARIABLE = re.compile(r"([a-z]{2})(?:([0-9A-F]{7})([afpnum ikMGTPE])| {5}nan)((?:,[0-9A-F]{2,9})*)")
_TIMING_MISSED, _OVERLOAD = 1, 2
# The vendor's example passes four times the rate at which the current is sampled.
_BANDWIDTH_PER_RATE = 4
# Whole periods of both 50 and 60 Hz mains.
_READING_S = 0.2
_CELL_OFF = "e\ncell_off\n"
"""As with every script here, the line's own ending makes the empty line that closes it."""

_ERROR = re.compile(r"[a-zA-Z]?!([0-9A-F]{4})(: Line \d+(, Col \d+)?)?")
_REPORT = "update its firmware, and report this if it goes on"
_ERRORS = {
    "0003": ("it does not know the command", "check `driver`"),
    "0006": ("it is busy", "try again"),
    "000F": ("a potential is beyond its range", "narrow the scan"),
    "001C": ("the step is too small", "raise scan.step_v"),
    "001D": ("the pulse is too small", "raise scan.pulse_v"),
    "001F": ("it has no licence for this technique", "use another scan.mode"),
    "0032": ("the cell is severely overloaded", "check the leads for a short circuit, or raise range_ua"),
    "005A": ("the timing is impossible", "raise scan.step_s"),
    "4027": ("its cell is off", "check its power"),
    "7FFF": ("it needs a reset", "switch it off and on"),
}


class MethodScriptSettings(PortSettings):
    baud: int = Field(default=230_400, ge=300, le=1_000_000)
    """230400 for the EmStat Pico, 921600 for the EmStat4."""


@dataclass(frozen=True)
class Package:
    sample: Sample
    resolution_a: float


class MethodScript:
    def __init__(self, settings: MethodScriptSettings, transport: Transport, clock: Clock) -> None:
        self._name, self._clock, self._timeout_s = settings.describe("polarograph"), clock, settings.timeout_s
        remedy = "check its cable, and `baud`: 230400 for the Pico, 921600 for the EmStat4"
        self._line = Line(
            transport, clock, name=self._name, timeout_s=settings.timeout_s, quiet_s=_QUIET_S, remedy=remedy, end="\n"
        )
        self._limits_v = _UNKNOWN_LIMITS
        self._scan: tuple[Sweep, Stream] | None = None
        self._last_v: float | None = None
        self._held: tuple[float, float] | None = None

    def identify(self) -> Identity:
        self._abort()  # A script outlives the program that started it.
        version = self._ask("t", _VERSION, "*\n")
        if version[1] == "espbl":
            raise InstrumentError(f"The {self._name} is in its bootloader: install its firmware again.")
        serial_number = self._ask("i", r"i([ -~]+)\n", "\n")[1]
        model, *limits = _MODELS.get(version[1], (version[1], *_UNKNOWN_LIMITS))
        self._limits_v = tuple(limits)
        return Identity("methodscript", model, serial_number, version[2], says_simulated(serial_number))

    def prepare(self) -> None:
        self.stop()

    def plan(self, sweep: Sweep) -> Sweep:
        sweep = replace(sweep, pulse_v=sweep.direction * abs(sweep.pulse_v))
        self._check_potentials(*sweep.extent_v)
        if sweep.pulse_s >= sweep.step_s / 2:
            raise InstrumentError(f"The {self._name} needs a pulse of less than half the step: lower scan.pulse_s.")
        return sweep

    def start(self, sweep: Sweep) -> None:
        self.stop()
        each_s = sweep.step_s + self._timeout_s
        self._scan, self._last_v = (sweep, Stream(self._line, self._clock, sweep.quiet_s + each_s, each_s)), None
        self._line.tell(_scan_script(sweep))

    def take(self, wait_s: float) -> Batch:
        if self._scan is None:
            return Batch((), True)
        sweep, stream = self._scan
        stream.listen(wait_s)
        samples: list[Sample] = []
        while stream.lines:
            line = stream.lines[0]
            sample = package.sample if (package := parse_package(line)) else None
            if sample and self._follows(sample.potential_v, sweep):
                samples.append(sample)
                self._last_v = sample.potential_v
                stream.progressed()
            elif samples:  # They are handed over before whatever this line brings.
                break
            elif line == "" and self._last_v is not None and abs(self._last_v - sweep.end_v) < 1.5 * sweep.step_v:
                self._scan = None
                return Batch((), True)
            elif not (line == "*" or (self._last_v is None and _OPENING.fullmatch(line))):
                self._check_error(line)
                raise self._line.garbled(line)
            stream.lines.popleft()
        return Batch(tuple(samples), False)

    def measure(self, potential_v: float, range_a: float) -> Measurement:
        self._check_potentials(potential_v, potential_v)
        held, self._held = self._held, None
        script = _reading_script(potential_v, range_a, set_up=held != (potential_v, range_a))
        line = self._ask(script, _READING, "\n\n")[1]
        if (package := parse_package(line)) is None:
            raise self._line.garbled(line)
        self._held = (potential_v, range_a)
        if package.sample.current_a is None or package.sample.flag == "overload":
            raise OverRangeError(f"The {self._name} is overloaded: raise range_ua, or check the cell's leads.")
        return Measurement(package.sample.current_a * 1e6, package.resolution_a * 1e6, None, line)

    def stop(self) -> None:
        """An error in a script skips its last lines, so the cell is switched off by a script of its own."""
        self._held = None
        with suppress(NoReplyError):
            self._abort()
        self._ask(_CELL_OFF, r"e\n\n", "\n\n")

    def close(self) -> None:
        self._line.close()

    def _follows(self, potential_v: float, sweep: Sweep) -> bool:
        """Loosely, because the instrument rounds a step to what its converter can make."""
        if self._last_v is None:
            return abs(potential_v - sweep.start_v) < 1.5 * sweep.step_v
        return 0 < (potential_v - self._last_v) * sweep.direction < 1.75 * sweep.step_v

    def _abort(self) -> None:
        # A script may finish its step before it obeys.
        patience_s = self._timeout_s + (self._scan[0].step_s if self._scan else 0.0)
        self._scan = None
        for _ in range(_ABORTS):
            self._line.send("\nZ")  # The empty line closes a script that was only half sent.
            heard, deadline_s = "", self._clock.now() + patience_s
            while not re.search(rf"{_IDLE}\n|Z\n(.+\n)*\n", heard):
                overdue = self._clock.now() > deadline_s
                heard += without_flow_control(self._line.listen(_QUIET_S))
                if overdue:
                    break
            if _IDLE in heard:
                return
        raise NoReplyError(f"The {self._name} did not answer the order to stop: check its cable, `baud` and `driver`.")

    def _ask(self, command: str, form: str, ending: str) -> re.Match[str]:
        def parse(received: str) -> re.Match[str] | None:
            text = without_flow_control(received).lstrip("\n")
            for line in text.split("\n")[:-1]:
                self._check_error(line)
            if (reply := re.fullmatch(form, text)) is None and ending in text:
                raise self._line.garbled(text)
            return reply

        try:
            return self._line.query(command, parse)
        except NoReplyError as error:  # Its own words would quote the whole script.
            what = "a script" if "\n" in command else repr(command)
            raise NoReplyError(f"The {self._name} did not answer {what}: check its cable and power.") from error

    def _check_error(self, line: str) -> None:
        if line == _IDLE:
            raise BadReplyError(f"The {self._name} answered an earlier command: check its cable.")
        if error := _ERROR.fullmatch(line):
            raise InstrumentError(f"The {self._name} {_error_text(error)}.")

    def _check_potentials(self, low_v: float, high_v: float) -> None:
        lowest_v, highest_v, span_v = self._limits_v
        if low_v < lowest_v or high_v > highest_v or high_v - low_v > span_v:
            raise InstrumentError(
                f"The {self._name} covers {lowest_v:g} to {highest_v:g} V, at most {span_v:g} V at a time, "
                f"and the method needs {low_v:g} to {high_v:g} V: change its potentials."
            )


def _error_text(error: re.Match[str]) -> str:
    cause, remedy = _ERRORS.get(error[1], ("it cannot carry out the script", _REPORT))
    return f"reports that {cause} (error {error[1]}{(error[2] or '').replace(':', ',').lower()}): {remedy}"


def number(value: float) -> str:
    """To six digits, as an integer with an SI prefix: the language has no decimal point."""
    for prefix in " munpf":
        scaled = value / 10.0 ** _POWERS[prefix]
        if abs(scaled - round(scaled)) <= 5e-6 * abs(scaled):
            return f"{round(scaled)}{prefix}".strip()
    return "0"


def _scan_script(sweep: Sweep) -> str:
    pulses, rate = sweep.mode == "differential-pulse", sweep.step_v / sweep.step_s
    timing = (abs(sweep.pulse_v), sweep.pulse_s, rate) if pulses else (rate,)
    return _script(
        *_set_up(sweep.start_v, sweep.extent_v, sweep.range_a, sweep.pulse_s if pulses else sweep.step_s),
        *([f"wait {number(sweep.quiet_s)}"] if sweep.quiet_s else []),
        *_loop("dpv" if pulses else "lsv", sweep.start_v, sweep.end_v, sweep.step_v, *timing),
        "on_finished:",
        "cell_off",
    )


def _reading_script(potential_v: float, range_a: float, *, set_up: bool) -> str:
    """It leaves the cell on, since an electrode takes a while to settle each time that it is polarised."""
    before = _set_up(potential_v, (potential_v, potential_v), range_a, _READING_S) if set_up else []
    return _script(*before, *_loop("ca", potential_v, _READING_S, _READING_S))


def parse_package(line: str) -> Package | None:
    """None unless it holds a set potential and a current."""
    variables = [_VARIABLE.fullmatch(part) for part in line[1:].split(";")]
    by_type = {variable[1]: variable for variable in variables if variable}
    if line[:1] != "P" or not all(variables) or not {"da", "ba"} <= by_type.keys() or not by_type["da"][2]:
        return None
    current = by_type["ba"]
    status = next((int(item[1:], 16) for item in current[4].split(",") if item.startswith("1")), 0)
    flag: Flag = "overload" if status & _OVERLOAD or not current[2] else "timing" if status & _TIMING_MISSED else ""
    sample = Sample(_value(by_type["da"]), _value(current) if current[2] else None, flag, line)
    return Package(sample, 10.0 ** _POWERS[current[3] or " "])


def _value(variable: re.Match[str]) -> float:
    return float(f"{int(variable[2], 16) - _OFFSET}e{_POWERS[variable[3]]}")


def _script(*lines: str) -> str:
    return "".join(f"{line}\n" for line in ("e", "var ev", "var di", *lines))


def _set_up(potential_v: float, extent_v: tuple[float, float], range_a: float, sampling_s: float) -> list[str]:
    return [
        "set_pgstat_chan 0",
        "set_pgstat_mode 2",
        f"set_max_bandwidth {number(_BANDWIDTH_PER_RATE / sampling_s)}",
        f"set_range_minmax da {number(extent_v[0])} {number(extent_v[1])}",
        f"set_range ba {number(range_a)}",
        # A change of range in mid-peak would leave a step in it.
        f"set_autoranging ba {number(range_a)} {number(range_a)}",
        f"set_e {number(potential_v)}",
        "cell_on",
    ]


def _loop(kind: str, *arguments: float) -> list[str]:
    head = f"meas_loop_{kind} ev di {' '.join(map(number, arguments))}"
    return [head, "pck_start", "pck_add ev", "pck_add di", "pck_end", "endloop"]
