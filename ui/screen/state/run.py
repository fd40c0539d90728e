"""Everything the screen knows: the run's events folded together, and what the user has chosen to see."""

from collections import deque
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ....acquire import events
from ....acquire.curves.point import Point
from ....acquire.events import Fault, State
from ....analysis.agreement import Agreement
from ....analysis.assay.amounts import Amount
from ....analysis.options import Options
from ....analysis.results import Analysis, EndPoint, Quantity, Role
from ....storage.database.records import MAIN_CHANNEL
from ... import wording
from .meter import MeterState
from .scans import ScanState
from .timeline import Timeline

if TYPE_CHECKING:
    from ....acquire.findings import RunFindings

_NOT_STARTED = events.RunStarted(source="", run=None, sample="", technique="", signal_name="Signal", signal_unit="")


@dataclass
class RunState:
    meters: list[MeterState] = field(default_factory=lambda: [MeterState(MAIN_CHANNEL, _NOT_STARTED)])
    shown: int = 0
    """Which of the meters the plots, the result and the keys are about."""
    state: State = "preparing"
    detail: str = ""
    fault: Fault | None = None
    ended: events.RunEnded | None = None
    total_ml: float = 0.0
    agreements: tuple[Agreement, ...] = ()
    rate: Quantity | None = None
    rates: Timeline = field(default_factory=Timeline)
    scans: ScanState = field(default_factory=ScanState)
    forecast: events.PrecisionForecast | None = None
    speed: float | None = None
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    notice: str = ""
    """A problem or a hint, shown for a while."""
    by_hand: bool = False
    """The run has asked for a typed reading, so digits go to the entry line."""
    question: events.EntryRequested | None = None
    typed: str = ""
    selected: int | None = None
    kind: str = wording.RECOMMENDED
    pausing: bool = False
    """Asked for, though a live run obeys only after the increment under way. So are the next two."""
    finishing: bool = False
    closing: bool = False
    revision: int = 0
    """Goes up whenever the plots and tables are out of date, which a live reading does not make them."""

    @property
    def meter(self) -> MeterState:
        return self.meters[self.shown]

    @property
    def other_meter(self) -> MeterState | None:
        return self.meters[1 - self.shown] if len(self.meters) > 1 else None

    @property
    def run(self) -> events.RunStarted:
        return self.meter.run

    @property
    def trace(self) -> deque[events.SignalRead]:
        return self.meter.trace

    @property
    def points(self) -> list[Point]:
        return self.meter.points

    @property
    def analysis(self) -> Analysis | None:
        return self.meter.fit.analysis if self.meter.fit else None

    @property
    def options(self) -> Options:
        return self.meter.fit.options if self.meter.fit else Options()

    @property
    def amounts(self) -> tuple[Amount, ...]:
        return self.meter.fit.amounts if self.meter.fit else ()

    @property
    def jumps(self) -> bool:
        """Whether the end points are jumps, and not the crossings of straight branches."""
        return self.analysis.derivative is not None if self.analysis else self.run.technique == "potentiometric"

    @property
    def has_branches(self) -> bool:
        return self.has_end_points and not self.jumps

    @property
    def has_end_points(self) -> bool:
        return self.run.goal == "end-points" and not self.run.timed

    @property
    def findings(self) -> "RunFindings | None":
        return self.meter.fit and self.meter.fit.findings

    @property
    def replay(self) -> bool:
        return self.run.replay_points is not None

    @property
    def dosing_possible(self) -> bool:
        return not self.replay and self.ended is None

    @property
    def held(self) -> bool:
        return self.pausing or self.state in ("paused", "halted")

    @property
    def end_points(self) -> tuple[EndPoint, ...]:
        return self.analysis.end_points if self.analysis else ()

    @property
    def warnings(self) -> tuple[str, ...]:
        main, *others = (meter.fit.analysis.warnings if meter.fit else () for meter in self.meters)
        return (*main, *(f"Second meter: {warning}" for warnings in others for warning in warnings))

    @property
    def branch_ranges(self) -> tuple[tuple[float, float], ...]:
        """As the user gave them, or else as they were found."""
        found = self.analysis.branches if self.analysis else ()
        return self.options.branches or tuple((branch.start_ml, branch.end_ml) for branch in found)

    def role(self, index: int) -> Role | None:
        """None for a point that has not been fitted yet."""
        return self.analysis.roles[index] if self.analysis and index < len(self.analysis.roles) else None

    def select(self, index: int | None) -> None:
        points = self.points
        self.selected = None if index is None or not points else max(points[0].index, min(index, points[-1].index))
        self.revision += 1

    def switch_meter(self) -> None:
        self.shown, self.kind = (self.shown + 1) % len(self.meters), wording.RECOMMENDED
        self.revision += 1

    def report(self, problem: str) -> None:
        self.notice = problem
        if self.problems[-1:] != [problem]:
            self.problems.append(problem)

    def apply(self, event: events.Event) -> None:
        self.scans.apply(event)
        match event:
            case events.SignalRead():
                for meter, reading in zip(self.meters, filter(None, (event, event.second)), strict=False):
                    meter.trace.append(reading)
            case events.DoseDelivered():
                self.total_ml = event.total_ml
            case events.StateChanged():
                self.state, self.detail, self.fault = event.state, event.detail, event.fault
            case events.EntryRequested():
                self.question, self.by_hand = event, True
            case events.EntrySettled():
                self.question = None
            case events.SpeedChanged():
                self.speed = event.speed
            case _:
                self._record(event)
                self.revision += 1

    def _record(self, event: events.Event) -> None:
        match event:
            case events.RunStarted():
                self._start(event)
            case events.PointAccepted():
                for meter, point in zip(self.meters, filter(None, (event.point, event.second)), strict=False):
                    meter.add(point)
                self.total_ml = event.point.volume_ml
                if self.selected is not None:
                    self.select(self.selected)  # A timed run lets its oldest points go.
            case events.PointCorrected():
                for meter, point in zip(self.meters, filter(None, (event.point, event.second)), strict=False):
                    meter.correct(point)
            case events.Refitted():
                for meter, fit in zip(self.meters, (event, event.second), strict=False):
                    meter.refitted(fit)
                self.agreements = event.agreements
            case events.RateEstimated():
                self.rate = event.rate
                if event.rate:
                    self.rates.add(self.meter.count - 1, event.time_s, event.rate.value)
            case events.PrecisionForecast():
                self.forecast = event
            case events.Rewound():
                self._rewind(event.points)
            case events.NoteAdded():
                self.notes.append(event.text)
            case events.ProblemNoticed():
                self.report(event.message)
            case events.RunEnded():
                self.ended = event

    def _start(self, run: events.RunStarted) -> None:
        self.meters = [MeterState(MAIN_CHANNEL, run)]
        if run.burette_errors:
            self.notes.append(wording.burette_errors_text(run.burette_errors))
        if run.second:
            self.meters.append(MeterState(run.second.channel, run.as_second()))

    def _rewind(self, points: int) -> None:
        for meter in self.meters:
            meter.rewind(points)
        self.rates.keep_before(points)
        self.total_ml = self.points[-1].volume_ml if self.points else 0.0
        self.agreements, self.rate, self.forecast, self.ended = (), None, None, None
        self.select(self.selected)
