"""The one interface of live runs, replays and calibrations: commands in, events out."""

from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Protocol

from .commands import Command, StopNow
from .errors import describe
from .events import Event, Listener, ProblemNoticed

# The longest that a command or a stop waits to be noticed, in real time.
POLL_S = 0.05


class Inbox:
    """Takes no lock that a signal handler could deadlock on: `SimpleQueue.put` is reentrant."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Command] = SimpleQueue()
        self.stop_requested = False
        """Set at once, ahead of any commands still queued, so that a moving burette sees it."""
        self.closed = False

    def send(self, command: Command) -> None:
        if isinstance(command, StopNow):
            self.stop_requested = True
        self._queue.put(command)

    def close(self) -> None:
        self.closed = True
        self.send(StopNow())

    def take(self, wait_s: float = 0.0) -> Iterator[Command]:
        """The commands that have come, waiting up to `wait_s` of real time for the first."""
        while True:
            # Never a timed get first. On a fresh or just emptied queue, CPython 3.11 works out the time left a second
            # time, and waits for ever if that is below zero.
            try:
                command = self._queue.get_nowait()
            except Empty:
                try:
                    command = self._queue.get(timeout=max(wait_s, 0.0))
                except Empty:
                    return
            wait_s = 0.0
            yield command


def shielded(listener: Listener) -> Listener:
    """A listener whose failures end nothing. It is told of the first."""
    told = False

    def emit(event: Event) -> None:
        nonlocal told
        try:
            listener(event)
        except Exception as error:  # A failed redraw must never end a run.
            cause = describe(error)
            if not told:
                told = True
                emit(ProblemNoticed(message=f"The display failed ({cause}). The run goes on; please report this."))

    return emit


class Session(Protocol):
    """A live run, a replay or a calibration."""

    def run(self, listener: Listener, *, interactive: bool) -> None:
        """Do the work on the calling thread, which is also the one that calls `listener`.

        An interactive session goes on after `RunEnded`, so that the user can still exclude points, move
        branches, add notes or seek, and returns after `close`. Otherwise it returns after `RunEnded`.
        """
        ...

    def send(self, command: Command) -> None:
        """Queue a command. Safe from any thread; never blocks."""
        ...

    def close(self) -> None:
        """`StopNow` if still running, then let `run` return. Safe from any thread and from a signal handler."""
        ...
