"""Following a session, on the screen or line by line, so that every way out closes it first."""

from collections import deque
from dataclasses import dataclass
from typing import Self

from ....acquire import events
from ....acquire.curves.point import Point
from ....acquire.session import Session
from ... import wording
from .. import console
from ..bench.asking import Conversation
from ..errors import CommandError
from ..results.result import Result
from ..results.run_findings import findings_in_brief
from ..signals import on_termination, stdout_reader_gone


@dataclass(frozen=True)
class Display:
    screen: bool
    json: bool

    @classmethod
    def chosen(cls, headless: bool, json: bool) -> Self:
        return cls(screen=not headless and console.can_show_screen(), json=json)


class Watcher:
    """Keeps what a result needs from the events."""

    def __init__(self, session: Session, display: Display) -> None:
        self._session, self._display = session, display
        self._started: events.RunStarted | None = None
        self._ended: events.RunEnded | None = None
        self._fit: events.Refitted | None = None
        self._forecast: events.PrecisionForecast | None = None
        self._rate: events.RateEstimated | None = None
        self._points: deque[Point] = deque()
        self._untold: events.PointAccepted | None = None
        self._conversation = Conversation(session, self._interrupt)
        self.interrupted = False
        """By a signal or a closed output, not by the user's keys on the screen."""

    def watch(self) -> Result:
        with on_termination(self._interrupt):
            if self._display.screen:
                self._show_screen()
            else:
                self._session.run(self._keep_and_tell, interactive=False)
        if self._started is None or self._ended is None:
            raise CommandError("The screen was closed before the start. Nothing was dosed.")
        return Result(
            started=self._started,
            ended=self._ended,
            fit=self._current_fit(),
            points=self._count,
            last_volume_ml=self._points[-1].volume_ml if self._points else None,
        )

    def _show_screen(self) -> None:
        from ...screen.app import ScreenError, show

        try:
            show(self._session, listener=self._keep)
        except ScreenError as error:
            raise CommandError(str(error)) from error

    def _interrupt(self) -> None:
        self.interrupted = True
        self._session.close()

    @property
    def _count(self) -> int:
        return self._points[-1].index + 1 if self._points else 0

    def _current_fit(self) -> events.Refitted | None:
        """After a failed fit, the last good one belongs to fewer points."""
        return self._fit if self._fit and len(self._fit.analysis.volumes_ml) == self._count else None

    def _keep(self, event: events.Event) -> None:
        match event:
            case events.RunStarted():
                self._started = event
                # A live run may last for days, and only a replay goes back.
                self._points = deque(maxlen=1 if event.replay_points is None else None)
            case events.RateEstimated():
                self._rate = event
            case events.PointAccepted():
                self._points.append(event.point)
            case events.PointCorrected() if event.point.index == self._count - 1:
                self._points[-1] = event.point
            case events.Rewound():
                while self._count > event.points:
                    self._points.pop()
            case events.Refitted():
                self._fit, self._forecast = event, None
            case events.PrecisionForecast():
                self._forecast = event
            case events.RunEnded():
                self._ended = event

    def _keep_and_tell(self, event: events.Event) -> None:
        lines = []
        # A point's line waits for its fit and forecast, which follow at once unless the fit fails.
        if self._untold and not isinstance(event, events.Refitted | events.PrecisionForecast | events.RateEstimated):
            lines.append(self._increment_line(self._untold))
            self._untold = None
        self._keep(event)
        match event:
            case events.PointAccepted() if self._started and event.point.index < (self._started.resumed_points or 0):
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
        if lines and stdout_reader_gone():
            self._interrupt()
        if isinstance(event, events.EntryRequested):
            self._conversation.ask(event)

    def _increment_line(self, accepted: events.PointAccepted) -> str:
        assert self._started
        started, point = self._started, accepted.point
        parts = [
            f"{point.index + 1:3d}",
            wording.duration_text(point.time_s or 0.0) if started.timed else "",
            "" if started.mode == "none" else f"{point.volume_ml:8.3f} {started.x_unit}",
            _signal(point.signal, started.signal_unit),
            _signal(accepted.second.signal, started.second.signal_unit) if accepted.second and started.second else "",
            self._estimate(started),
            wording.forecast_text(self._forecast, started.x_unit) if self._forecast else "",
            "(not steady)" if point.accepted_by == "max-wait" else "",
            "[simulated]" if started.simulated else "",
        ]
        return "  ".join(filter(None, parts))

    def _estimate(self, started: events.RunStarted) -> str:
        if started.timed:
            return wording.quantity_text(self._rate.rate) if self._rate and self._rate.rate else ""
        if (fit := self._current_fit()) is None:
            return "not fitted"
        if fit.findings:
            return findings_in_brief(fit.findings, started.goal)
        found = (wording.rounded(end_point).text(started.x_unit) for end_point in fit.analysis.end_points)
        return "; ".join(found) or wording.NO_END_POINT_YET


def _signal(value: float, unit: str) -> str:
    return wording.signal_text(value, unit).rjust(len(unit) + 9)
