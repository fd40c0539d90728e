"""The MethodSCRIPT language: the scripts that are sent, and the packages and error codes that come back."""

import re
from dataclasses import dataclass

from ...common.units import PREFIXES
from .sweep import Flag, Sample, Sweep

# A blank stands for no prefix, and "i" marks an integer.
_POWERS = {**PREFIXES, " ": 0, "i": 0}
_OFFSET = 0x8000000
_VARIABLE = re.compile(r"([a-z]{2})(?:([0-9A-F]{7})([afpnum ikMGTPE])| {5}nan)((?:,[0-9A-F]{2,9})*)")
_TIMING_MISSED, _OVERLOAD = 1, 2
# The vendor's example passes four times the rate at which the current is sampled.
_BANDWIDTH_PER_RATE = 4
# Whole periods of both 50 and 60 Hz mains.
READING_S = 0.2
CELL_OFF = "e\ncell_off\n"
"""As with every script here, the line's own ending makes the empty line that closes it."""

ERROR = re.compile(r"[a-zA-Z]?!([0-9A-F]{4})(: Line \d+(, Col \d+)?)?")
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


@dataclass(frozen=True)
class Package:
    sample: Sample
    resolution_a: float


def explained(error: re.Match[str]) -> str:
    cause, remedy = _ERRORS.get(error[1], ("it cannot carry out the script", _REPORT))
    return f"reports that {cause} (error {error[1]}{(error[2] or '').replace(':', ',').lower()}): {remedy}"


def number(value: float) -> str:
    """To six digits, as an integer with an SI prefix: the language has no decimal point."""
    for prefix in " munpf":
        scaled = value / 10.0 ** _POWERS[prefix]
        if abs(scaled - round(scaled)) <= 5e-6 * abs(scaled):
            return f"{round(scaled)}{prefix}".strip()
    return "0"


def scan_script(sweep: Sweep) -> str:
    pulses, rate = sweep.mode == "differential-pulse", sweep.step_v / sweep.step_s
    timing = (abs(sweep.pulse_v), sweep.pulse_s, rate) if pulses else (rate,)
    return _script(
        *_set_up(sweep.start_v, sweep.extent_v, sweep.range_a, sweep.pulse_s if pulses else sweep.step_s),
        *([f"wait {number(sweep.quiet_s)}"] if sweep.quiet_s else []),
        *_loop("dpv" if pulses else "lsv", sweep.start_v, sweep.end_v, sweep.step_v, *timing),
        "on_finished:",
        "cell_off",
    )


def reading_script(potential_v: float, range_a: float, *, set_up: bool) -> str:
    """It leaves the cell on, since an electrode takes a while to settle each time that it is polarised."""
    before = _set_up(potential_v, (potential_v, potential_v), range_a, READING_S) if set_up else []
    return _script(*before, *_loop("ca", potential_v, READING_S, READING_S))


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
