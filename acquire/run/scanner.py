"""A scan as the way to take a point. No sample is shown or fitted before it is committed."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

from ...drivers.errors import DriverError, InstrumentError
from ...drivers.manual import ManualMeter
from ...drivers.polarographs.sweep import Polarograph
from ...drivers.transport import Clock
from ...storage.database.journal import Journal
from ...storage.database.records import ScanRecord, ScanSampleRecord
from ..clock import speed_of
from ..curves.curve import fit_failure
from ..curves.point import Point, Scan, ScanPoint
from ..errors import AcquireError, MethodError
from ..events import Listener, scan_progress
from ..session import POLL_S
from ..setup.bench import Amperometer, Instruments
from ..setup.method import Method
from .pauses import Pauses, line_fault
from .probe import MAX_FAILED_READINGS, Probe
from .sampling import Sampler

# Under a virtual clock this bounds the wait that a silent instrument adds to the run's time.
_LONGEST_WAIT_S = 1.0


class Scanner(Sampler):
    """Between scans the cell is off, and there is nothing to read."""

    def __init__(
        self,
        probes: Sequence[Probe],
        method: Method,
        journal: Journal,
        clock: Clock,
        elapsed_s: Callable[[], float],
        emit: Listener,
        pauses: Pauses,
        *,
        polarograph: Polarograph,
        stopped: Callable[[], bool],
        report: Callable[[str], None],
    ) -> None:
        """`stopped` is asked throughout a scan, and may attend to the user's other commands."""
        super().__init__(probes, method, journal, clock, elapsed_s, emit, pauses)
        assert method.scan
        self._method, self._polarograph, self._stopped, self._report = method, polarograph, stopped, report
        self._sweep = polarograph.plan(method.scan.sweep())
        self._wait_s = min(POLL_S * speed_of(clock), _LONGEST_WAIT_S)
        self._open: tuple[int, ScanRecord] | None = None
        self._samples: list[ScanSampleRecord] = []
        self._stored = 0

    def read(self, *, patient: bool = False) -> bool:
        return True

    def settled(self, index: int) -> list[Point]:
        """After the time allowed for mixing."""
        return self._point(index) if self.waited_s >= self._rule.min_wait_s or not self._volume_ml else []

    def due(self, index: int) -> list[Point]:
        return self._point(index) if self.waited_s >= self._rule.point_interval_s else []

    def commit(self, points: Sequence[Point] = ()) -> None:
        if self._open and (fresh := self._samples[self._stored :]):
            number, record = self._open
            self._journal.add_scan_samples(number, fresh)
            first, self._stored = self._stored, len(self._samples)
            self._committed_s = self._elapsed_s()
            self._emit(scan_progress(record, first, fresh))
        super().commit(points)

    def _point(self, index: int) -> list[Point]:
        waited_s = self.waited_s
        if not self._scan_despite_faults(index):
            return []
        scan, peak, method = Scan.of(self._sweep, self._samples), None, self._method
        try:
            peak = scan.followed(method, method.analysis.confidence)
        except Exception as error:  # A failed fit must never end a run.
            self._report(fit_failure(error))
        if scan.overloaded:
            self._report(f"Scan {index + 1} went off the scale. Raise scan.range_ua.")
        self.restart(self._volume_ml)
        point = ScanPoint(
            index=index,
            volume_ml=self._volume_ml,
            signal=abs(peak.current_a.value) * 1e6 if peak else 0.0,
            potential_mv=peak.potential_v.value * 1000 if peak else None,
            accepted_by="time",
            time_s=self._elapsed_s(),
            waited_s=waited_s,
            scan=scan,
        )
        return [point]

    def _scan_despite_faults(self, index: int) -> bool:
        """False if the run is stopped. A broken scan stays in the store, and is made again from its start."""
        failures = 0
        while not self._stopped():
            try:
                return self._scan(index)
            except DriverError as error:
                failures += 1
                self._switch_off()
                if (fault := line_fault(error)) and failures < MAX_FAILED_READINGS:
                    self._report(f"Scan {index + 1} failed and is made again. {error}")
                    continue
                # Driving a short circuit again and again would harm the cell, so this takes a person.
                with self._pauses.episode():
                    self._pauses.ask(fault or "meter-fault", f"{error} Go on when that is put right.")
                failures = 0
        return False

    def _scan(self, index: int) -> bool:
        record = ScanRecord(
            position=index, volume_ml=self._volume_ml, time_s=self._elapsed_s(), sweep=asdict(self._sweep)
        )
        self._open, self._samples, self._stored = (self._journal.begin_scan(record), record), [], 0
        self._emit(scan_progress(record, 0, ()))
        self._polarograph.start(self._sweep)
        while not self._stopped():
            batch, now_s = self._polarograph.take(self._wait_s), self._elapsed_s()
            self._samples += [ScanSampleRecord(time_s=now_s, **vars(sample)) for sample in batch.samples]
            if batch.finished or now_s - self._committed_s >= self._commit_every_s:
                self.commit()
            if batch.finished:
                return True
        return False

    def _switch_off(self) -> None:
        try:
            self._polarograph.stop()
        except DriverError as error:
            self.commit()
            self._probes[0].mend(error, self._pauses, lambda: None)
        else:
            self.commit()


def tuned(instruments: Instruments, method: Method) -> Instruments:
    """With any polarograph set to the method's potential. Raises `MethodError` if it cannot do what is asked."""
    polarograph = instruments.polarograph
    if polarograph is None:
        if method.quantity == "current" and (method.scan or not isinstance(instruments.meter, ManualMeter)):
            raise MethodError(f"The method is {method.technique}. Give the bench a [polarograph] in place of [meter].")
        return instruments
    if method.quantity != "current":
        raise MethodError(f"The method is {method.technique}. Give the bench a [meter] in place of [polarograph].")
    if method.scan:
        try:
            polarograph.plan(method.scan.sweep())
        except InstrumentError as error:
            raise MethodError(str(error)) from error
    return replace(instruments, meter=Amperometer(polarograph, method.amperometry))


def switch_off(polarograph: Polarograph | None) -> None:
    """As a run ends, however it ends."""
    if polarograph is None:
        return
    try:
        polarograph.stop()
    except DriverError:
        try:
            polarograph.reconnect()  # This also switches it off.
        except DriverError as error:
            raise AcquireError(
                "The polarograph did not confirm that its cell is off. Switch it off by hand."
            ) from error
