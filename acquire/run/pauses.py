"""The pauses that a run makes by itself. Each has a name, and says what to do."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Any

from ...drivers.errors import BadReplyError, LinkError, NoReplyError, WrongInstrumentError
from ...drivers.transport import Clock
from ...storage.database.journal import Journal
from ...storage.errors import StoreFullError, StoreUnavailableError
from ..clock import speed_of
from ..events import Fault, Listener, ProblemNoticed, Status
from ..session import POLL_S, Inbox
from .controls import RunState

if TYPE_CHECKING:
    from .controls import Controls

# Outlasts a USB adapter's reset or a serial server's restart, without keeping a script waiting for long.
PATIENCE_S = 60.0
RETRY_S = 1.0
STOPPED, FINISHED = "Stopped by the user.", "Finished by the user."
GOES_ON = "The run then goes on by itself."


class RunOver(Exception):
    """The run ends in a pause: the user has ended it, or no one is there to put it right."""

    def __init__(self, status: Status, reason: str, fault: Fault) -> None:
        super().__init__(reason)
        self.status: Status = status
        self.fault: Fault = fault


def line_fault(error: Exception) -> Fault | None:
    """The name of a fault after which it is not certain what is on the port."""
    if isinstance(error, WrongInstrumentError):
        return "wrong-instrument"
    if isinstance(error, LinkError):
        return "link-lost"
    return "no-reply" if isinstance(error, NoReplyError | BadReplyError) else None


class Pauses:
    """`patience_s` is None while someone attends the run, which then waits for as long as it takes."""

    def __init__(
        self,
        state: RunState,
        controls: "Controls",
        inbox: Inbox,
        clock: Clock,
        report: Callable[[str], None],
        patience_s: float | None,
    ) -> None:
        self._state, self._controls, self._inbox, self._clock = state, controls, inbox, clock
        self._report, self._patience_s = report, patience_s
        self._waited_s = self._counted_s = 0.0

    def episode(self) -> AbstractContextManager[None]:
        """Pause only within this block. After it the run is back in the state that it left."""
        return self._state.restored()

    def progressed(self) -> None:
        """Until then the waits add up, so that a fault that keeps coming back cannot hold an unattended run."""
        self._waited_s = 0.0

    def wait(self, fault: Fault, cause: str, seconds: float = RETRY_S) -> None:
        """Wait a little for a fault whose end the run can see for itself."""
        if self._state.fault is None:
            self._counted_s = self._clock.now()
        self._announce(fault, f"{cause} {GOES_ON}")
        self._controls.wait_until(self._clock.now() + seconds, lambda: self._controls.finishing)
        now_s = self._clock.now()
        self._waited_s, self._counted_s = self._waited_s + now_s - self._counted_s, now_s
        self._end_if_asked(fault, cause)
        if self._patience_s is not None and self._waited_s > self._patience_s:
            raise RunOver("failed", f"Paused ({fault}) for over {self._patience_s:g} s. {cause}", fault)

    def ask(self, fault: Fault, cause: str, answered: Callable[[], object] | None = None) -> None:
        """Wait for a person: until `answered()`, or else for `Proceed`."""
        controls = self._controls
        # What was sent before the question is no answer to it.
        controls.attend()
        controls.proceeded = controls.tip_over_waste = False
        controls.hand_doses_ml.clear()
        self._end_if_asked(fault, cause)
        if self._patience_s is not None:
            raise RunOver("failed", f"Paused ({fault}). {cause}", fault)
        self._announce(fault, cause, again=True)
        while not (answered() if answered else controls.proceeded):
            self._end_if_asked(fault, cause)
            controls.attend(POLL_S)

    def _announce(self, fault: Fault, text: str, *, again: bool = False) -> None:
        if again or self._state.fault != fault:
            self._report(f"Paused ({fault}). {text}")
            self._state.move("halted" if fault == "dose-in-doubt" else "paused", text, fault)

    def _end_if_asked(self, fault: Fault, cause: str) -> None:
        if self._inbox.stop_requested:
            raise RunOver("stopped", f"{STOPPED} {cause}", fault)
        if self._controls.finishing:
            raise RunOver("completed", f"{FINISHED} {cause}", fault)


def store_fault(error: StoreUnavailableError) -> Fault:
    return "store-full" if isinstance(error, StoreFullError) else "store-locked"


class PatientJournal:
    """A `Journal` whose calls pause the run and are made again. Of the commands only a stop is heeded meanwhile."""

    def __init__(
        self, journal: Journal, state: RunState, inbox: Inbox, clock: Clock, emit: Listener, patience_s: float | None
    ) -> None:
        self._journal, self._state, self._inbox, self._clock = journal, state, inbox, clock
        self._emit, self._patience_s = emit, patience_s
        self._given_up = False

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._journal, name)
        return partial(self._write, found) if callable(found) else found

    def _write(self, write: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        began = (self._clock.now(), time.monotonic())
        with self._state.restored():
            while True:
                try:
                    return write(*arguments, **keywords)
                except StoreUnavailableError as error:
                    self._given_up = self._given_up or self._out_of_patience(*began)
                    if self._given_up or self._inbox.stop_requested or self._state.current == "ended":
                        raise
                    self._pause(error)

    def _out_of_patience(self, clock_s: float, real_s: float) -> bool:
        """The wait for a lock takes real time, which a simulated run's clock does not see."""
        waited_s = max(self._clock.now() - clock_s, time.monotonic() - real_s)
        return self._patience_s is not None and waited_s > self._patience_s

    def _pause(self, error: StoreUnavailableError) -> None:
        fault, text = store_fault(error), f"{error} {GOES_ON}"
        if self._state.fault != fault:
            self._emit(ProblemNoticed(message=f"Paused ({fault}). {text}"))
            self._state.move("paused", text, fault)
        until_s = self._clock.now() + RETRY_S
        while not self._inbox.stop_requested and (left_s := until_s - self._clock.now()) > 0:
            self._clock.sleep(min(left_s, POLL_S * speed_of(self._clock)))
