"""Everything the screen knows: the run's progress, and what the user has chosen to see."""

from collections import deque
from dataclasses import dataclass, field

from ...acquire import events
from ...acquire.curves.point import Point
from ...analysis.agreement import Agreement
from ...analysis.assay.amounts import Amount
from ...analysis.figures import Findings
from ...analysis.options import Options
from ...analysis.results import Analysis, EndPoint, Role
from ...lab.results.progress import MeterState, Progress
from ...lab.views import wording

# These leave the plots and tables as they are.
_PASSING = (
    events.SignalRead,
    events.DoseDelivered,
    events.StateChanged,
    events.EntryRequested,
    events.EntrySettled,
    events.SpeedChanged,
)


@dataclass
class RunState(Progress):
    shown: int = 0
    """Which of the meters the plots, the result and the keys are about."""
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    notice: str = ""
    """A problem or a hint, shown for a while."""
    by_hand: bool = False
    """The run has asked for a typed reading, so digits go to the entry line."""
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
    def agreements(self) -> tuple[Agreement, ...]:
        return fit.agreements if (fit := self.meters[0].fit) else ()

    @property
    def jumps(self) -> bool:
        """Whether the end points are jumps, and not the crossings of straight branches."""
        return self.analysis.kind == "jumps" if self.analysis else self.run.technique == "potentiometric"

    @property
    def has_branches(self) -> bool:
        return self.has_end_points and not self.jumps

    @property
    def has_end_points(self) -> bool:
        return self.run.goal == "end-points" and not self.run.timed

    @property
    def findings(self) -> Findings | None:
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
        super().apply(event)
        match event:
            case events.EntryRequested():
                self.by_hand = True
            case events.NoteAdded():
                self.notes.append(event.text)
            case events.ProblemNoticed():
                self.report(event.message)
            case events.PointAccepted() | events.Rewound():
                self.select(self.selected)  # The point may have gone: a timed run lets its oldest go too.
        if not isinstance(event, _PASSING):
            self.revision += 1
