"""Runs a session on a thread of its own, and keeps its events until the screen asks for them."""

import threading
from collections import deque

from ...acquire.commands import Command
from ...acquire.events import Event, Listener
from ...acquire.session import Session

# Quick enough to feel immediate. However many events arrive in one beat, they cost one redraw.
BEAT_S = 1 / 15


class Runner:
    """The screen polls `take_events`, so that a slow or frozen terminal can never hold up the run."""

    def __init__(self, session: Session, listener: Listener | None = None) -> None:
        self._session = session
        self._listener = listener
        self._events: deque[Event] = deque()
        self._error: BaseException | None = None
        # Not a daemon: the interpreter must not exit before the burette has been stopped.
        self._thread = threading.Thread(target=self._run, name="equipoint-run")

    def start(self) -> None:
        self._thread.start()

    @property
    def finished(self) -> bool:
        return self._thread.ident is not None and not self._thread.is_alive()

    def take_events(self) -> list[Event]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def send(self, command: Command) -> None:
        self._session.send(command)

    def close(self) -> None:
        """Stop the run, if it is still going, and let the thread end. Never blocks."""
        self._session.close()

    def join(self) -> None:
        """Close the session, wait for its thread, and raise what the session raised."""
        self.close()
        if self._thread.ident is not None:
            self._thread.join()
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        try:
            self._session.run(self._keep, interactive=True)
        except BaseException as error:  # `join` raises it again, once the terminal has been restored.
            self._error = error

    def _keep(self, event: Event) -> None:
        self._events.append(event)
        if self._listener is not None:
            self._listener(event)
