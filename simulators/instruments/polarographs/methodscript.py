"""An EmStat Pico. It runs the part of MethodSCRIPT that sets up a cell, scans, and holds a potential.

Whether an empty line follows an error in a running script is not documented. Here none does.
"""

import math
import re

from .base import NATURAL_DROP_S, Program, SimulatedPolarograph

# Not those of `common.units`, which the driver uses: one mistake must not confirm itself.
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_NUMBER = re.compile(r"(-?[0-9]{1,10})([fpnumk]?)")
# The arguments of each command: a number, a declared variable, or another word.
_COMMANDS = {
    **dict.fromkeys(("cell_on", "cell_off", "pck_start", "pck_end", "endloop", "on_finished:"), ""),
    **dict.fromkeys(("set_pgstat_chan", "set_pgstat_mode", "set_max_bandwidth", "set_e", "wait"), "n"),
    "var": "w",
    "pck_add": "v",
    "set_range": "wn",
    "set_range_minmax": "wnn",
    "set_autoranging": "wnn",
    "meas_loop_dpv": "vvnnnnnn",
    "meas_loop_lsv": "vvnnnn",
    "meas_loop_ca": "vvnnn",
}
_MARKERS = {"meas_loop_lsv": "M0000", "meas_loop_dpv": "M0001", "meas_loop_ca": "M0007"}
_RANGES_UA = (0.1, *(1.95 * 2**doublings for doublings in range(10)), 5000.0)
_LOWEST_V, _HIGHEST_V = -1.25, 2.0
_MOST_LINES = 200
_DEAF_S = 0.1

Statement = tuple[int, str, list[str], list[float]]
"""Its line's number, its command, its words and its numbers."""


class _ScriptError(Exception):
    pass


class SimulatedMethodScript(SimulatedPolarograph):
    fail_with: str | None = None
    """An error code with which the next measurement fails."""

    def _power_on(self) -> None:
        super()._power_on()
        self._loading: list[str] | None = None
        self._range = len(_RANGES_UA) - 1
        self._aborted = False
        self._deaf_until_s = -math.inf

    def _obey(self, command: str) -> None:
        if self.clock.now() < self._deaf_until_s:
            return
        if self._loading is not None:
            if command:
                self._loading = [*self._loading[:_MOST_LINES], command]
            else:
                self._load(self._loading)
        elif self._program and command:
            self._aborted |= command == "Z"
            self._say("Z\n" if command == "Z" else f"{command[0]}!0006\n")
            if self._aborted:
                self._due_s = min(self._due_s, self.clock.now() + _DEAF_S)
        elif command == "e":
            self._loading = []
            self._say("e")
        elif command:
            replies = {"t": "tespico1304#Oct 22 2021 14:38:26\nR*", "i": "iSIMULATED", "v": "v01.04.00", "Z": "Z!0006"}
            self._say(replies.get(command, f"{command[0]}!0003") + "\n")

    def _load(self, lines: list[str]) -> None:
        self._loading, self._aborted = None, False
        script: list[Statement] = []
        try:
            if len(lines) > _MOST_LINES:
                raise _ScriptError("4005")
            for number, line in enumerate(lines, 1):
                if words := line.partition("#")[0].split():
                    declared = [names[0] for _, command, names, _ in script if command == "var"]
                    script.append((number, words[0], *_arguments(words[0], words[1:], declared, line)))
        except _ScriptError as error:
            self._fail(f"!{error}: Line {len(script) + 1}, Col 1")
        else:
            self._say("\n")
            self._run(self._execute(script))

    def _fail(self, text: str) -> None:
        self._say(f"{text}\n")
        self._deaf_until_s = min(self._due_s, self.clock.now()) + _DEAF_S

    def _execute(self, script: list[Statement]) -> Program:
        finishing = False
        for index, (number, command, words, values) in enumerate(script):
            finishing |= command == "on_finished:"
            if self._aborted and not finishing:
                continue
            try:
                if command in _MARKERS:
                    yield from self._measure(command, words, values, script[index + 1 :])
                elif command == "wait":
                    yield values[0]
                elif command in ("cell_on", "cell_off"):
                    self._cell_on = command == "cell_on"
                    if self._cell_on:
                        self._electrode().draw_scatter()
                elif command == "set_range":
                    self._range = min(sum(size < values[0] * 1e6 for size in _RANGES_UA), len(_RANGES_UA) - 1)
                elif command in ("set_e", "set_range_minmax"):
                    _check_potentials(*values)
            except _ScriptError as error:
                self._fail(f"!{error}: Line {number}")
                return
        self._say("\n")

    def _measure(self, command: str, names: list[str], values: list[float], following: list[Statement]) -> Program:
        if not self._cell_on:
            raise _ScriptError("4027")
        potentials, step_s, pulse = _waveform(command, values)
        body = following[: next((i for i, each in enumerate(following) if each[1] == "endloop"), None)]
        sent = [words[0] for _, each, words, _ in body if each == "pck_add"]
        self._say(f"{_MARKERS[command]}\n")
        for potential_v in potentials:
            yield step_s
            if self._aborted:
                break
            if self.fail_with:
                code, self.fail_with = self.fail_with, None
                raise _ScriptError(code)
            electrode = self._electrode()
            if pulse:
                current_ua = electrode.pulse_ua(potential_v, *pulse, step_s)
            else:
                current_ua = electrode.direct_ua(potential_v, NATURAL_DROP_S if command.endswith("ca") else step_s)
            current_ua, overload = self._limited(current_ua, _RANGES_UA[self._range])
            status = f",1{2 * overload:X},2{self._range:02X}"
            variables = {names[0]: f"da{_encoded(potential_v)}", names[1]: f"ba{_encoded(current_ua / 1e6)}{status}"}
            if sent:
                self._say(f"P{';'.join(variables.get(name, 'aa8000000 ') for name in sent)}\n")
        self._say("*\n")


def _arguments(command: str, words: list[str], declared: list[str], line: str) -> tuple[list[str], list[float]]:
    if command not in _COMMANDS:
        raise _ScriptError("4001")
    kinds = _COMMANDS[command]
    names, numbers = words[: len(kinds.rstrip("n"))], [_NUMBER.fullmatch(w) for w in words[len(kinds.rstrip("n")) :]]
    if len(words) != len(kinds) or not all(numbers) or "\r" in line:
        raise _ScriptError("4004")
    if "v" in kinds and not set(names) <= set(declared):
        raise _ScriptError("420B")
    return names, [int(number[1]) * _PREFIXES[number[2]] for number in numbers if number]


def _waveform(command: str, values: list[float]) -> tuple[list[float], float, tuple[float, float] | None]:
    """The potentials, the time from each to the next, and the height and length of any pulse."""
    if command == "meas_loop_ca":
        potential_v, interval_s, duration_s = values
        _check_potentials(potential_v)
        if not 0 < interval_s <= duration_s <= 1e5 * interval_s:
            raise _ScriptError("005A")
        return [potential_v] * round(duration_s / interval_s), interval_s, None
    begin_v, end_v, step_v, *pulse, rate = values
    _check_potentials(begin_v, end_v)
    if step_v < 1e-4 or (pulse and pulse[0] < 1e-4):
        raise _ScriptError("001C" if step_v < 1e-4 else "001D")
    if rate <= 0 or (pulse and not 0 < pulse[1] < step_v / rate / 2):
        raise _ScriptError("005A")
    sign = math.copysign(1, end_v - begin_v)
    potentials = [begin_v + sign * step_v * n for n in range(int(abs(end_v - begin_v) / step_v + 1e-6) + 1)]
    return potentials, step_v / rate, (sign * pulse[0], pulse[1]) if pulse else None


def _check_potentials(*potentials_v: float) -> None:
    if not all(_LOWEST_V <= potential_v <= _HIGHEST_V for potential_v in potentials_v):
        raise _ScriptError("000F")


def _encoded(value: float) -> str:
    """With the smallest prefix that fits, so that it changes from point to point as the instrument's does."""
    prefix, size = next(item for item in _PREFIXES.items() if abs(value) / item[1] < 0x7FFFFFF)
    return f"{round(value / size) + 0x8000000:07X}{prefix or ' '}"
