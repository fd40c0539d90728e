"""The one reducer: a session's events folded into all that is known of its run, for a screen, a console or a script."""

from collections import deque
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from ...acquire import events
from ...acquire.curves.curve import Curve
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.point import Point
from ...analysis.figures import Row
from ...analysis.options import Options
from ...analysis.results import EndPoint, Quantity
from ...storage.database.records import MAIN_CHANNEL
from .result import Result

# Between half and all of these are in use: about one for each column of a wide plot.
_MOST_SPANS = 200
_BY_VALUE = attrgetter("value")

# Enough readings to show one increment settling.
_TRACE_LENGTH = 24
# Of a live timed run, which may last for days. Older points are in the store, and in outline in the timelines.
_RECENT_POINTS = 1000
_RUNNING = events.RunEnded(status="running", reason="More points may follow.")
_NOT_STARTED = events.RunStarted(source="", run=None, sample="", technique="", signal_name="Signal", signal_unit="")


class Sample(NamedTuple):
    point: int
    time_s: float
    value: float


class Timeline:
    """A series of any length in a fixed amount of memory, as much of it as a plot can show.

    It keeps the lowest and the highest sample of each span, so that no excursion is thinned away.
    """

    def __init__(self) -> None:
        self._spans: dict[int, tuple[Sample, Sample]] = {}
        self._points_per_span = 1

    def add(self, point: int, time_s: float, value: float) -> None:
        self._keep(Sample(point, time_s, value))
        if len(self._spans) > _MOST_SPANS:
            self._points_per_span *= 2
            self._refill(self.samples)

    def keep_before(self, point: int) -> None:
        self._refill([sample for sample in self.samples if sample.point < point])

    @property
    def samples(self) -> list[Sample]:
        return sorted({sample for span in self._spans.values() for sample in span})

    def _keep(self, sample: Sample) -> None:
        span = sample.point // self._points_per_span
        low, high = self._spans.get(span, (sample, sample))
        self._spans[span] = (min(low, sample, key=_BY_VALUE), max(sample, high, key=_BY_VALUE))

    def _refill(self, samples: list[Sample]) -> None:
        self._spans = {}
        for sample in samples:
            self._keep(sample)


@dataclass
class MeterState:
    """What is known of one meter."""

    channel: str
    run: events.RunStarted
    """With this meter's names and limits."""
    whole: bool = False
    trace: deque[events.SignalRead] = field(default_factory=lambda: deque(maxlen=_TRACE_LENGTH))
    points: list[Point] = field(default_factory=list)
    fit: CurveFit | None = None
    history: dict[int, tuple[EndPoint, ...]] = field(default_factory=dict)
    """The end points as they stood at each number of points."""
    signals: Timeline = field(default_factory=Timeline)
    volumes: Timeline = field(default_factory=Timeline)

    @property
    def oldest(self) -> int:
        """The index of the first point that is still held."""
        return self.points[0].index if self.points else 0

    @property
    def count(self) -> int:
        return self.oldest + len(self.points)

    def point(self, index: int) -> Point:
        return self.points[index - self.oldest]

    def add(self, point: Point) -> None:
        self.points[point.index - self.oldest :] = [point]
        if self.run.timed:
            self._outline(point)
            if self.run.replay_points is None and not self.whole:
                del self.points[:-_RECENT_POINTS]

    def correct(self, point: Point) -> None:
        if self.oldest <= point.index < self.count:
            self.points[point.index - self.oldest] = point
        if self.run.timed:
            self.rewind(self.count)
        self.trace.clear()

    def refitted(self, fit: CurveFit | None) -> None:
        self.fit = fit
        if fit:
            self.history[len(fit.analysis.roles)] = fit.analysis.end_points

    def rewind(self, points: int) -> None:
        del self.points[points:]
        self.history = {count: found for count, found in self.history.items() if count <= points}
        self.fit, self.signals, self.volumes = None, Timeline(), Timeline()
        self.trace.clear()
        for point in self.points if self.run.timed else ():
            self._outline(point)

    def _outline(self, point: Point) -> None:
        self.signals.add(point.index, point.time_s or 0.0, point.signal)
        self.volumes.add(point.index, point.time_s or 0.0, point.volume_ml)


@dataclass
class ScanState:
    """What is known of the latest scan, and of findings other than end points."""

    latest: events.ScanProgressed | None = None
    """None unless a scan is under way, or has broken off."""
    potentials_v: list[float] = field(default_factory=list)
    currents_a: list[float] = field(default_factory=list)
    history: dict[int, tuple[Row, ...]] = field(default_factory=dict)
    """The headline as it stood at each number of points."""

    def apply(self, event: events.Event) -> None:
        match event:
            case events.ScanProgressed():
                self.latest = event
                self.potentials_v[event.first :] = event.potentials_v
                self.currents_a[event.first :] = event.currents_a
            case events.PointAccepted():
                self.latest = None
            case events.Refitted() if event.findings:
                self.history[len(event.analysis.roles)] = event.findings.headline
            case events.Rewound():
                self.latest = None
                self.history = {count: rows for count, rows in self.history.items() if count <= event.points}


@dataclass
class Progress:
    whole: bool = False
    """Hold every point, even of a timed run."""
    meters: list[MeterState] = field(default_factory=lambda: [MeterState(MAIN_CHANNEL, _NOT_STARTED)])
    state: events.State = "preparing"
    detail: str = ""
    fault: events.Fault | None = None
    ended: events.RunEnded | None = None
    total_ml: float = 0.0
    rate: Quantity | None = None
    rates: Timeline = field(default_factory=Timeline)
    scans: ScanState = field(default_factory=ScanState)
    forecast: events.PrecisionForecast | None = None
    speed: float | None = None
    question: events.EntryRequested | None = None

    @property
    def current_fit(self) -> CurveFit | None:
        """None unless it is of all the points. After a failed fit, the last good one belongs to fewer."""
        main = self.meters[0]
        return main.fit if main.fit and len(main.fit.analysis.volumes_ml) == main.count else None

    def result(self) -> Result:
        """As it stands now."""
        main, fit, ended = self.meters[0], self.current_fit, self.ended or _RUNNING
        return Result(
            about=main.run,
            curve=Curve(tuple(main.points), fit.options if fit else Options()),
            fit=fit,
            status=ended.status,
            reason=ended.reason,
            fault=ended.fault,
            last_scan=(tuple(self.scans.potentials_v), tuple(self.scans.currents_a)),
        )

    def apply(self, event: events.Event) -> None:
        self.scans.apply(event)
        match event:
            case events.RunStarted():
                self.meters = [MeterState(MAIN_CHANNEL, event, self.whole)]
                if event.second:
                    self.meters.append(MeterState(event.second.channel, event.as_second(), self.whole))
            case events.StateChanged():
                self.state, self.detail, self.fault = event.state, event.detail, event.fault
            case events.SignalRead():
                for meter, reading in zip(self.meters, filter(None, (event, event.second)), strict=False):
                    meter.trace.append(reading)
            case events.DoseDelivered():
                self.total_ml = event.total_ml
            case events.PointAccepted():
                for meter, point in zip(self.meters, filter(None, (event.point, event.second)), strict=False):
                    meter.add(point)
                self.total_ml = event.point.volume_ml
            case events.PointCorrected():
                for meter, point in zip(self.meters, filter(None, (event.point, event.second)), strict=False):
                    meter.correct(point)
            case events.Refitted():
                for meter, fit in zip(self.meters, (event, event.second), strict=False):
                    meter.refitted(fit)
                self.forecast = None
            case events.RateEstimated():
                self.rate = event.rate
                if event.rate:
                    self.rates.add(self.meters[0].count - 1, event.time_s, event.rate.value)
            case events.PrecisionForecast():
                self.forecast = event
            case events.Rewound():
                self._rewind(event.points)
            case events.EntryRequested():
                self.question = event
            case events.EntrySettled():
                self.question = None
            case events.SpeedChanged():
                self.speed = event.speed
            case events.RunEnded():
                self.ended = event

    def _rewind(self, points: int) -> None:
        for meter in self.meters:
            meter.rewind(points)
        self.rates.keep_before(points)
        self.total_ml = next((point.volume_ml for point in self.meters[0].points[-1:]), 0.0)
        self.rate = self.forecast = self.ended = None
