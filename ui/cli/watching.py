"""Following a session, on the screen or line by line, so that every way out closes it first."""

from dataclasses import dataclass, replace
from typing import Self

from ...acquire import events
from ...acquire.session import Session
from ...lab.laboratory import OperationError
from ...lab.operations.replay import Replayed
from ...lab.operations.titrate import Titration
from ...lab.results.progress import Progress
from ...lab.results.result import Result
from ...lab.signals import on_termination
from ...lab.views import wording
from ...lab.views.text import increment_line, result_lines
from . import console
from .asking import Conversation
from .console import DONE, FAILED

_RESUME_FLAGS = {
    "dose-in-doubt": " --delivered ML",
    "needs-initialising": " --tip-over-waste",
    "burette-empty": " --refilled",
    "never-settles": " [--accept-unsteady]",
}


@dataclass(frozen=True)
class Display:
    screen: bool
    json: bool

    @classmethod
    def chosen(cls, headless: bool, json: bool) -> Self:
        return cls(screen=not headless and console.can_show_screen(), json=json)

    def print(self, result: Result) -> None:
        console.show(self.json, result.as_dict(), result_lines(result))


def follow(titration: Titration, display: Display, wait_s: float | None = None) -> int:
    """Make the run, print its result, and give the exit status."""
    run = titration.session
    run.patience_s = wait_s or run.patience_s
    watcher = Watcher(run, display)
    result = replace(watcher.watch(), truth=titration.truth)
    failed = result.status == "failed"
    if failed:
        command = f"equipoint resume {run.number}{_RESUME_FLAGS.get(result.fault or '', '')}"
        console.complain(result.reason + (f" To go on: {command}" if titration.truth is None else ""))
    if display.json or result.points or not failed:
        display.print(result)
    return FAILED if failed or (watcher.interrupted and result.status != "completed") else DONE


def follow_replay(replayed: Replayed, display: Display) -> Result | None:
    """Show it and print its result. None if it was cut short by a signal or a closed output."""
    if replayed.session is None:
        display.print(replayed.whole)
        return replayed.whole
    watcher = Watcher(replayed.session, display)
    result = replayed.finished(watcher.watch())
    display.print(result)
    return None if watcher.interrupted and result.points < replayed.whole.points else result


class Watcher:
    def __init__(self, session: Session, display: Display) -> None:
        self._session, self._display, self._progress = session, display, Progress()
        self._untold: events.PointAccepted | None = None
        self._conversation = Conversation(session, self._interrupt)
        self.interrupted = False
        """By a signal or a closed output, not by the user's keys on the screen."""

    def watch(self) -> Result:
        with on_termination(self._interrupt):
            if self._display.screen:
                from ..screen.app import show  # Here, as it loads Textual.

                show(self._session, listener=self._progress.apply)
            else:
                self._session.run(self._tell, interactive=False)
        if self._progress.ended is None:
            raise OperationError("The screen was closed before the start. Nothing was dosed.")
        return self._progress.result()

    def _interrupt(self) -> None:
        self.interrupted = True
        self._session.close()

    def _tell(self, event: events.Event) -> None:
        lines = []
        # A point's line waits for its fit and forecast, which follow at once unless the fit fails.
        if self._untold and not isinstance(event, events.Refitted | events.PrecisionForecast | events.RateEstimated):
            lines.append(increment_line(self._untold, self._progress))
            self._untold = None
        self._progress.apply(event)
        match event:
            case events.PointAccepted() if event.point.index < (self._progress.meters[0].run.resumed_points or 0):
                pass
            case events.RunStarted(resumed_points=int(points)):
                lines.append(f"Resuming run {event.run} after {wording.counted(points, 'point')}.")
            case events.PointAccepted():
                self._untold = event
            case events.ProblemNoticed():
                lines.append(f"Warning: {event.message}")
            case events.NoteAdded():
                lines.append(f"Note: {event.text}")
        try:
            for line in lines:
                console.progress(line)
        except console.OutputClosedError:
            self._interrupt()
        if lines and console.stdout_reader_gone():
            self._interrupt()
        if isinstance(event, events.EntryRequested):
            self._conversation.ask(event)
