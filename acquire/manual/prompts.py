"""Asking the operator. The screen and the terminal only show questions and pass on what is typed."""

from collections import deque
from collections.abc import Callable, Collection

from ..commands import Typed
from ..errors import AcquireError
from ..events import EntryRequested, EntrySettled, Listener
from ..run.controls import Controls
from ..session import POLL_S
from .plausibility import RefusedEntryError, typed_number

KEEP = "y"
Judge = Callable[[float, str], str | None]
"""Takes a number and its text. Raises `RefusedEntryError`, or returns a query if there is one."""


class Withdrawn(Exception):
    """The run was stopped or finished while a question stood."""


class OperatorPrompt:
    def __init__(
        self,
        controls: Controls,
        emit: Listener,
        report: Callable[[str], None],
        withdrawn: Callable[[], bool],
        meanwhile: Callable[[], None],
    ) -> None:
        self._controls, self._emit, self._report = controls, emit, report
        self._withdrawn, self._meanwhile = withdrawn, meanwhile
        self._words: deque[Typed] = deque()

    def ask(self, prompt: str, judge: Judge, hint: str = "", words: Collection[str] = ()) -> str:
        """The text of a number that `judge` accepts, or one of `words`. The empty word is Enter alone."""
        problem, queried = "", None
        try:
            while True:
                typed = self._next(EntryRequested(prompt=prompt, hint=hint, problem=problem))
                if (word := typed.text.lower()) in words:
                    return word
                if word == KEEP and queried:
                    return queried
                if not word:
                    continue
                try:
                    value = typed_number(word)[0]
                    query = judge(value, typed.text)
                except RefusedEntryError as refusal:
                    if not typed.attended:
                        raise AcquireError(f"Asked '{prompt}': {refusal}") from refusal
                    problem, queried = str(refusal), None
                else:
                    if query and not typed.attended:
                        self._report(f"{query} It is recorded as given.")
                    if not (query and typed.attended) or (queried and typed_number(queried)[0] == value):
                        return typed.text
                    problem, queried = f"{query} Type {KEEP} to keep {typed.text}, or the right value.", typed.text
                # What was typed ahead was meant for other questions.
                self._words.clear()
                self._controls.typed.clear()
        finally:
            self._emit(EntrySettled())

    def _next(self, question: EntryRequested) -> Typed:
        """A line may answer several questions."""
        lines = self._controls.typed
        if not (self._words or lines):
            self._emit(question)
        while not (self._words or lines):
            if self._withdrawn():
                raise Withdrawn
            self._controls.attend(POLL_S)
            if not lines:
                self._meanwhile()
        if not self._words:
            line = lines.popleft()
            self._words += (Typed(word, line.attended) for word in line.text.replace(";", " ").split() or [""])
        return self._words.popleft()
