"""Showing a stored run or a data file increment by increment, with the events of a live run."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import median
from time import perf_counter
from typing import cast

from ..analysis.options import Options
from ..storage.database.journal import Journal
from ..storage.database.store import Store
from . import commands
from .clock import checked_speed
from .curves.curve import Curve
from .curves.files import FILE_ENDED, curve_of_points
from .curves.fit import CurveFit
from .curves.point import DECIMALS
from .curves.provenance import Provenance
from .curves.runs import stored_curve, stored_provenance
from .errors import AcquireError
from .events import (
    DoseDelivered,
    Event,
    Listener,
    NoteAdded,
    PointAccepted,
    ProblemNoticed,
    Rewound,
    RunEnded,
    RunStarted,
    ScanProgressed,
    SpeedChanged,
    State,
    StateChanged,
    Status,
    scan_progress,
    signal_events,
)
from .session import POLL_S, Inbox, shielded
from .worksheet import Worksheet

# A data file does not say how long each increment took.
FILE_INCREMENT_S = 1.0
_FILE_ENDED = RunEnded(status="completed", reason=FILE_ENDED)


@dataclass(frozen=True)
class Cue:
    after_s: float
    """Since the point before."""
    event: Event


@dataclass(frozen=True, kw_only=True)
class Recording:
    curve: Curve
    about: Provenance
    ended: RunEnded = _FILE_ENDED
    increments: Sequence[Sequence[Cue]] = ()
    """What led up to each point."""
    notes: Sequence[tuple[int, Event]] = ()
    """Each with the number of points that stood when it was made, in that order."""
    warnings: Sequence[str] = ()
    """For someone who watches, at the start."""
    result: CurveFit | None = None
    """A stored result to end on. Else the whole curve is fitted anew."""

    def cues(self, index: int) -> Sequence[Cue]:
        return self.increments[index] if index < len(self.increments) else ()

    def duration_s(self, index: int) -> float:
        """Of the increment that led to this point."""
        if self.curve.points and self.curve.points[0].accepted_by == "file":
            return FILE_INCREMENT_S
        return max((cue.after_s for cue in self.cues(index)), default=0.0)

    @property
    def comfortable_speed(self) -> float:
        """The speed that shows about a point a second."""
        return max(round(median([self.duration_s(i) for i in range(len(self.curve.points))] or [1])), 1)


def stored_recording(store: Store, run: int) -> Recording:
    record, curve = store.run(run), stored_curve(store, run)
    notes = [
        (note.points, NoteAdded(text=note.text) if note.author == "user" else ProblemNoticed(message=note.text))
        for note in sorted(store.notes(run), key=lambda note: note.points)
    ]
    reason = record.reason or "The run has no recorded end: it is still going, or it was cut off."
    return Recording(
        curve=curve,
        about=stored_provenance(store, run),
        ended=RunEnded(status=cast(Status, record.status), reason=reason),
        increments=_increments(store, run, curve),
        notes=notes,
    )


def _increments(store: Store, run: int, curve: Curve) -> list[list[Cue]]:
    # Under a fast clock a dose can bear the same time as the point before it, so volume breaks the tie.
    timed: list[tuple[float, float, Event]] = []
    total_ml = 0.0
    for dose in store.doses(run):
        if dose.delivered_ml:
            total_ml += dose.delivered_ml
            shown_ml = round(total_ml, DECIMALS)
            events = (
                StateChanged(state="dosing", detail=f"{dose.intended_ml:.4g} mL"),
                DoseDelivered(volume_ml=dose.delivered_ml, total_ml=shown_ml),
            )
            timed += [(dose.time_s, shown_ml, event) for event in events]
    for volume_ml, readings in groupby(store.readings(run, None), lambda reading: reading.volume_ml):
        for event in signal_events(readings):
            timed += [(event.time_s, volume_ml, e) for e in (StateChanged(state="settling"), event)]
    for time_s, volume_ml, event in scan_events(store, run):
        timed += [(time_s, volume_ml, e) for e in (StateChanged(state="settling"), event)]
    ends = [(point.time_s or 0.0, point.volume_ml) for point in curve.points]
    increments: list[list[Cue]] = [[] for _ in ends]
    for time_s, volume_ml, event in sorted(timed, key=lambda entry: entry[:2]):
        if (index := bisect_left(ends, (time_s, volume_ml))) < len(ends):
            increments[index].append(Cue(time_s - (ends[index - 1][0] if index else 0.0), event))
    return increments


def scan_events(store: Store, run: int) -> Iterator[tuple[float, float, ScanProgressed]]:
    """Each with its time and volume."""
    for record, samples in store.scans(run):
        first = 0
        for time_s, group in groupby(samples, lambda sample: sample.time_s):
            together = list(group)
            yield time_s, record.volume_ml, scan_progress(record, first, together)
            first += len(together)


class Replay:
    """A `Session` that doses nothing. `speed` is times real time, or None for as fast as it can be fitted."""

    def __init__(self, recording: Recording, speed: float | None = None, journal: Journal | None = None) -> None:
        self.recording = recording
        self._speed = None if speed is None else checked_speed(speed)
        self._inbox = Inbox()
        self._listener: Listener = lambda _: None
        self._sheet = Worksheet(recording.curve, journal, self._emit)
        self._sheet.finished, self._sheet.recorded = True, recording.result
        self._total = len(recording.curve.points)
        self._notes = deque(recording.notes)
        self._cues: deque[Cue] = deque()
        self._played_s = 0.0
        self._state: State = "preparing"

    @classmethod
    def of_run(cls, store: Store, run: int, speed: float | None = None) -> "Replay":
        """Exclusions, branches and notes made during the replay are added to the stored run."""
        return cls(stored_recording(store, run), speed, store.journal(run))

    @classmethod
    def of_points(
        cls,
        volumes_ml: Iterable[float],
        signals: Iterable[float],
        options: Options,
        about: Provenance,
        speed: float | None = None,
    ) -> "Replay":
        """`about` gives the source, names and units. At speed 1 a point is shown each second.

        Raises `AnalysisError` at once for a curve that would have no result at the end.
        """
        curve = curve_of_points(volumes_ml, signals, replace(options, in_progress=False))
        curve.result()
        return cls(Recording(curve=curve, about=about), speed)

    def send(self, command: commands.Command) -> None:
        self._inbox.send(command)

    def close(self) -> None:
        self._inbox.close()

    def run(self, listener: Listener, *, interactive: bool = False) -> None:
        self._listener = shielded(listener)
        self._emit(RunStarted.of(self.recording.about, replay_points=self._total))
        for warning in self.recording.warnings if interactive else ():
            self._emit(ProblemNoticed(message=warning))
        if self._speed is not None:
            self._emit(SpeedChanged(speed=self._speed))
        self._move("settling")
        self._cue_up()
        while self._state != "ended" or (interactive and not self._inbox.closed):
            if self._state in ("paused", "ended"):
                self._attend(POLL_S)
            else:
                self._play()
        self._attend()

    def _play(self) -> None:
        """Show the next cue or point if it is due; else wait a little for it."""
        due_s = self._cues[0].after_s if self._cues else self.recording.duration_s(self._sheet.shown)
        if self._speed is not None and due_s > self._played_s:
            speed, cues, began = self._speed, self._cues, perf_counter()
            self._attend(min((due_s - self._played_s) / speed, POLL_S))
            # After a seek the time spent waiting belongs to another point.
            if cues is self._cues:
                self._played_s += (perf_counter() - began) * speed
            return
        if self._cues:
            event = self._cues.popleft().event
            if isinstance(event, StateChanged):
                self._move(event.state, event.detail)
            else:
                self._emit(event)
        else:
            self._show(self._sheet.shown + 1)
        self._attend()

    def _show(self, count: int) -> None:
        sheet, count = self._sheet, max(0, min(count, self._total))
        if count < sheet.shown:
            self._emit(Rewound(points=count))
        second = sheet.curve.second
        for index in range(sheet.shown, count):
            self._emit(PointAccepted(point=sheet.curve.points[index], second=second and second.points[index]))
        sheet.shown = count
        sheet.refit()
        self._cue_up()
        if count == self._total:
            self._end(self.recording.ended if sheet.latest else RunEnded(status="failed", reason=sheet.failure))
        elif self._state == "ended":
            self._move("paused")

    def _cue_up(self) -> None:
        shown = self._sheet.shown
        self._cues, self._played_s = deque(self.recording.cues(shown)), 0.0
        # Each note is told once, however often the user goes back over it.
        while self._notes and self._notes[0][0] <= (math.inf if shown == self._total else shown):
            self._emit(self._notes.popleft()[1])

    def _attend(self, wait_s: float = 0.0) -> None:
        for command in self._inbox.take(wait_s):
            try:
                self._obey(command)
            except AcquireError as refusal:
                self._emit(ProblemNoticed(message=str(refusal)))

    def _obey(self, command: commands.Command) -> None:
        match command:
            case commands.SetExcluded() | commands.SetBranches() | commands.AddNote():
                self._sheet.amend(command)
            case commands.Seek(points) if max(0, min(points, self._total)) != self._sheet.shown:
                self._show(points)
            case commands.SetSpeed(speed):
                self._speed = checked_speed(speed)
                self._emit(SpeedChanged(speed=speed))
            case commands.DoseByHand() | commands.ConfirmDelivered():
                raise AcquireError("A replay doses nothing. Start a run or a demo to dose.")
            case commands.Proceed() if self._sheet.shown < self._total and self._state in ("paused", "ended"):
                self._move("settling")
            case commands.Pause() if self._state != "ended":
                self._move("paused")
            case commands.Finish() if self._sheet.shown < self._total:
                self._show(self._total)
            case commands.StopNow() if self._state != "ended":
                self._end(RunEnded(status="stopped", reason="The replay was stopped before its end."))

    def _end(self, ended: RunEnded) -> None:
        self._move("ended", ended.reason)
        self._emit(ended)

    def _move(self, state: State, detail: str = "") -> None:
        if state != self._state:
            self._state = state
            self._emit(StateChanged(state=state, detail=detail))

    def _emit(self, event: Event) -> None:
        self._listener(event)
