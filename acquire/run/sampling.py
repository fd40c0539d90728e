"""Reading the meters together. No reading is shown or fitted before it is committed."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from ...drivers.transport import Clock
from ...storage.database.journal import Journal
from ...storage.database.records import PointRecord, ReadingRecord
from ..clock import speed_of
from ..curves.point import Point
from ..events import Listener, signal_events
from ..setup.method import Method
from .pauses import Pauses
from .probe import Probe

# Readings that come closer together than this in real time share a commit. At a real meter's pace each has its own.
COMMIT_EVERY_S = 0.05


class Sampler:
    """The first probe is the main meter's."""

    def __init__(
        self,
        probes: Sequence[Probe],
        method: Method,
        journal: Journal,
        clock: Clock,
        elapsed_s: Callable[[], float],
        emit: Listener,
        pauses: Pauses,
    ) -> None:
        self._probes, self._rule, self._journal = probes, method.reading, journal
        self._elapsed_s, self._emit, self._pauses = elapsed_s, emit, pauses
        self._commit_every_s = COMMIT_EVERY_S * speed_of(clock)
        self._uncommitted: list[ReadingRecord] = []
        self._committed_s = -math.inf
        self._due_s: float | None = None
        self.first_signal: float | None = None
        self.restart(0.0)

    @property
    def signal(self) -> float | None:
        """The main meter's, if it has been read since the last dose."""
        trend = self._probes[0].trend
        return trend and trend.latest

    @property
    def waited_s(self) -> float:
        return self._elapsed_s() - self._since_s

    @property
    def never_settles(self) -> bool:
        """A method that waits a fixed time has asked for the signal as it is."""
        rule = self._rule
        return rule.min_wait_s < rule.max_wait_s <= self.waited_s and any(probe.swinging for probe in self._probes)

    def prepare(self, stopping: Callable[[], bool]) -> None:
        for probe in self._probes:
            if not stopping() and (error := probe.prepare()):
                self._mend(probe, error)

    def restart(self, volume_ml: float) -> None:
        """A dose has ended: the wait begins, and earlier readings no longer count."""
        self._volume_ml = volume_ml
        self._since_s = self._elapsed_s()
        for probe in self._probes:
            probe.restart()

    def read(self, *, patient: bool = False) -> bool:
        """Read each meter once. False if one failed and may be tried again, which if `patient` is always."""
        for probe in self._probes:
            if error := self._read(probe, patient):
                self._mend(probe, error)
        if self.first_signal is None:
            self.first_signal = self.signal
        if self._elapsed_s() - self._committed_s >= self._commit_every_s:
            self.commit()
        return all(probe.trend for probe in self._probes)

    def settled(self, index: int) -> list[Point]:
        """A point for each meter, once all are steady together or the longest wait is over."""
        waited_s, now_s = self.waited_s, self._elapsed_s()
        steady = waited_s >= self._rule.min_wait_s and all(probe.steady for probe in self._probes)
        if not steady and waited_s < self._rule.max_wait_s:
            return []
        if not self._confirm():
            return []
        self._due_s = now_s + self._rule.point_interval_s
        return [probe.point(index, "drift" if probe.steady else "max-wait", now_s, waited_s) for probe in self._probes]

    def due(self, index: int) -> list[Point]:
        """A point for each meter, if the clock says so. They keep to a grid, so that lateness does not add up."""
        now_s, interval_s = self._elapsed_s(), self._rule.point_interval_s
        # The nearest reading is taken, which may come just before the moment.
        due_s = now_s if self._due_s is None else self._due_s
        late_s = now_s + self._rule.interval_s / 2 - due_s
        if late_s < 0 or not self._confirm():
            return []
        self._due_s = due_s + (late_s // interval_s + 1) * interval_s
        return [probe.point(index, "time", now_s, self.waited_s) for probe in self._probes]

    def commit(self, points: Sequence[Point] = ()) -> None:
        """Store the readings in hand, with the points that they led to, and only then show them."""
        if not (self._uncommitted or points):
            return
        records = []
        for point, probe in zip(points, self._probes, strict=False):
            values = {name: value for name, value in vars(point).items() if name not in ("index", "scan")}
            records.append(PointRecord(quantity=probe.channel.quantity, position=point.index, **values))
        self._journal.add_readings(self._uncommitted, *records)
        readings, self._uncommitted = self._uncommitted, []
        self._committed_s = self._elapsed_s()
        for event in signal_events(readings):
            self._emit(event)

    def _read(self, probe: Probe, patient: bool = False) -> Exception | None:
        return probe.read(self._elapsed_s, self._volume_ml, self._uncommitted.append, patient)

    def _mend(self, probe: Probe, error: Exception) -> None:
        self.commit()
        probe.mend(error, self._pauses, partial(self._read, probe))
        # The probe may have been out of the sample, so the wait begins again.
        self.restart(self._volume_ml)

    def _confirm(self) -> bool:
        """A garbled digit or an old reply passes for a reading, so no point rests on one or two."""
        while not all(probe.outvotes_a_bad_reading for probe in self._probes):
            if not self.read():
                return False
        return True
