"""Writing to standard output and error, whatever their encoding and whether or not anyone still reads."""

import codecs
import io
import json
import os
import re
import select
import sys
import time
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from ...common.plain import plain

DONE, FAILED, WRONG_USAGE = 0, 1, 2
"""The exit statuses."""

_PLAIN = {"±": "+/-", "µ": "u", "μ": "u", "∞": "inf", "−": "-", "–": "-", "°": "deg ", "κ": "kappa", "·": "*"}
# A sample's or file's name must not be able to move the cursor or break a line.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")

_BAR_WIDTH = 30
_LOG_LINES = 10


class OutputClosedError(Exception):
    """Standard output or error can no longer be written to."""


def prepare() -> None:
    """Write what the console's encoding lacks in plain letters."""
    codecs.register_error("equipoint", _plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="equipoint")


def _plain_letters(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = (
        _PLAIN.get(letter) or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
        for letter in error.object[error.start : error.end]
    )
    return "".join(letters), error.end


def can_show_screen() -> bool:
    streams = (sys.stdin, sys.stdout, sys.stderr)
    if not all(stream and stream.isatty() for stream in streams) or os.environ.get("TERM") == "dumb":
        return False
    return "utf" in sys.stderr.encoding.lower()


def out(*lines: str) -> None:
    _write(sys.stdout, lines)


def progress(line: str) -> None:
    _write(sys.stderr, [line])


def complain(line: str) -> None:
    with suppress(OutputClosedError):
        progress(line)


def show(as_json: bool, fields: Mapping[str, Any], lines: Iterable[str]) -> None:
    """One thing, for a script or for people."""
    if as_json:
        out_json(fields)
    else:
        out(*lines)


def show_all(as_json: bool, each: Iterable[Mapping[str, Any]], lines: Iterable[str]) -> None:
    """A list of things."""
    if as_json:
        out(*map(json_line, each))
    else:
        out(*lines)


def json_line(fields: Mapping[str, Any]) -> str:
    return json.dumps(plain(fields), allow_nan=False)


def out_json(fields: Mapping[str, Any]) -> None:
    out(json_line(fields))


def _write(stream: TextIO | None, lines: Sequence[str]) -> None:
    if stream is None:
        return
    try:
        stream.write("".join(_CONTROL.sub(" ", line) + "\n" for line in lines))
        stream.flush()
    except OSError as error:
        # Python would otherwise try again at exit, and fail with a traceback.
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise OutputClosedError(error.strerror) from error


def stdout_reader_gone() -> bool:
    """Nothing is written there until the result, so a closed pipe must be asked for. Windows cannot tell."""
    if sys.platform == "win32" or sys.stdout is None:
        return False
    with suppress(OSError, ValueError):
        poll = select.poll()
        poll.register(sys.stdout, 0)
        return any(events & (select.POLLERR | select.POLLHUP) for _, events in poll.poll(0))
    return False


def discard_typed_ahead() -> None:
    """An Enter pressed during one run must not answer the question before the next. A script's input is kept."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


class ProgressBar:
    """A bar on a terminal, and a line for each tenth in a log. Call `clear` before other output."""

    def __init__(self, total: int, shown: bool) -> None:
        self._total, self._shown, self._done, self._drawn = total, shown, 0, 0
        self._on_terminal = bool(sys.stderr and sys.stderr.isatty())
        self._began_s = time.monotonic()

    def advance(self, count: int) -> None:
        before, self._done = self._done, self._done + count
        if not self._shown:
            return
        filled = _BAR_WIDTH * self._done // self._total
        line = f"[{'#' * filled:-<{_BAR_WIDTH}}] {self._done:,} of {self._total:,}"
        if self._on_terminal:
            left_s = (time.monotonic() - self._began_s) * (self._total - self._done) / max(self._done, 1)
            self._draw(f"{line}, {left_s:.0f} s left" if self._done else line)
        elif _LOG_LINES * self._done // self._total > _LOG_LINES * before // self._total:
            complain(line)

    def reach(self, done: int, _total: int) -> None:
        self.advance(done - self._done)

    def clear(self) -> None:
        if self._drawn:
            self._draw("")

    def _draw(self, line: str) -> None:
        # A carriage return is all that every console understands.
        with suppress(OSError):
            sys.stderr.write(f"\r{line:<{self._drawn}}\r")
            sys.stderr.flush()
        self._drawn = len(line)
