"""Questions on the terminal, or answered from standard input."""

import io
import sys
import threading
from collections.abc import Callable

from ...acquire import commands, events
from ...acquire.manual.plausibility import RefusedEntryError, typed_number
from ...acquire.manual.prompts import KEEP, Judge
from ...acquire.session import Session
from ...lab.laboratory import OperationError
from ...lab.operations.series import Answer, Question, answer_to
from . import console

_FINISH = "f"


def attended() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def read_line() -> str | None:
    """Without comments. None at the end of the input."""
    # Unbuffered: a thread that still waits in a buffered read makes the interpreter crash as it exits.
    raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    while sys.stdin:
        try:
            line = (
                raw.readline().decode("utf-8-sig", "replace") if isinstance(raw, io.RawIOBase) else sys.stdin.readline()
            )
        except (OSError, ValueError):
            return None
        if not line.lstrip().startswith("#"):
            return line.partition("#")[0].strip() if line else None
    return None


def confirmed(question: str) -> bool:
    console.complain(f"{question} Type y to go on:")
    return (read_line() or "").lower() in ("y", "yes")


def ask_number(prompt: str, judge: Judge, unchanged: str | None) -> str:
    """The text of a number that `judge` accepts. Enter alone gives `unchanged`, if there is one."""
    queried = None
    while True:
        console.complain(f"{prompt}{f' (Enter: still {unchanged})' if unchanged else ''}:")
        if (text := read_line()) is None:
            raise OperationError(f"The input ended at '{prompt}'. Nothing is stored.")
        if queried and text.lower() in (KEEP, queried):
            return queried
        if not (text := text or unchanged):
            continue
        try:
            query = judge(typed_number(text)[0], text)
        except RefusedEntryError as refusal:
            if not attended():
                raise OperationError(f"Asked '{prompt}': {refusal} Nothing is stored.") from refusal
            console.complain(str(refusal))
            continue
        if query:
            console.complain(f"{query} Type {KEEP} to keep {text}, or the right value." if attended() else query)
        if not (query and attended()):
            return text
        queried = text


class Conversation:
    """Answers a manual run's questions. The run's own thread never waits for input, so a signal still stops it."""

    def __init__(self, session: Session, give_up: Callable[[], None]) -> None:
        self._session, self._give_up = session, give_up
        self._answered = False

    def ask(self, question: events.EntryRequested) -> None:
        if question.problem:
            console.complain(question.problem)
        hint = " · ".join(filter(None, (question.hint, f"{_FINISH}: finish")))
        console.complain(f"{question.prompt} ({hint}):" if attended() else f"{question.prompt}:")
        threading.Thread(target=self._answer, name="equipoint-input", daemon=True).start()

    def _answer(self) -> None:
        line = read_line()
        if line is None and not self._answered:
            console.complain("A manual instrument needs its readings. Use a terminal, or give them on standard input.")
            self._give_up()
        elif line is None or line.lower() == _FINISH:
            self._session.send(commands.Finish())
        else:
            self._answered = True
            self._session.send(commands.Typed(line, attended()))


def ask_sample(question: Question, *, screen: bool, unattended: bool) -> Answer:
    """Before each run of a series."""
    console.discard_typed_ahead()
    if screen:
        from ..screen.series import ask

        return ask(question)
    for line in question.lines:
        console.progress(line)
    # Only a simulated beaker changes itself.
    if unattended and not question.missing and not attended():
        return Answer("start")
    while True:
        console.progress(question.prompt)
        if not (line := sys.stdin.readline() if sys.stdin else ""):
            raise OperationError("No one answered, so nothing more was dosed. Give the same command to go on.")
        if answer := answer_to(question, line):
            return answer
