"""What a run or a calibration tells the screen and the console. Live runs, demos and replays emit the same events.

An event is about the main meter. What a second meter adds to it is in its field `second`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from ..analysis.agreement import Agreement
from ..analysis.assay.amounts import Amount
from ..analysis.options import Options
from ..analysis.results import Analysis, Quantity
from ..storage.database.records import MAIN_CHANNEL, CalibrationRecord, ReadingRecord, ScanRecord, ScanSampleRecord
from .curves.point import Point

if TYPE_CHECKING:
    from ..analysis.electrode.results import TitrationFit
    from .findings import RunFindings

State = Literal["preparing", "dosing", "settling", "paused", "halted", "ended"]
"""A halted run waits for the user to say what the burette delivered."""
Status = Literal["running", "interrupted", "completed", "stopped", "failed"]
Fault = Literal[
    "link-lost",
    "no-reply",
    "wrong-instrument",
    "meter-mode",
    "over-range",
    "meter-fault",
    "never-settles",
    "burette-empty",
    "burette-fault",
    "needs-initialising",
    "tip-over-waste",
    "dose-in-doubt",
    "store-full",
    "store-locked",
]
"""Why a run has paused by itself."""


@dataclass(frozen=True, kw_only=True)
class CalibrationStarted:
    """A calibration in buffers. Its `SignalRead`s are in mV."""

    electrode: str
    meter: str
    buffers: tuple[float, ...]
    """Empty if they are recognised."""
    drift_limit_per_min: float
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class BufferRequested:
    """Rinse the electrode, stand it in this buffer, and send `BufferReady`; or `Finish`, if `can_finish`."""

    number: int
    ph: float | None
    """None if any buffer of the set will do."""
    can_finish: bool


@dataclass(frozen=True, kw_only=True)
class BufferAccepted:
    number: int
    ph: float | None
    potential_mv: float
    temperature_c: float | None


@dataclass(frozen=True, kw_only=True)
class CalibrationEnded:
    status: Status
    """"completed" only if it passed."""
    reason: str
    calibration: CalibrationRecord | None = None
    """As stored, passed or not. None if it ended before a verdict."""


@dataclass(frozen=True, kw_only=True)
class EntryRequested:
    """A manual run waits for `Typed`, until `EntrySettled`."""

    prompt: str
    hint: str = ""
    """What may be typed in place of a number."""
    problem: str = ""
    """Why the last answer was refused or is queried."""


@dataclass(frozen=True)
class EntrySettled:
    pass


@dataclass(frozen=True, kw_only=True)
class PointCorrected:
    """Takes the place of the point with the same index. A `Refitted` follows the last."""

    point: Point
    second: Point | None = None


@dataclass(frozen=True, kw_only=True)
class SecondMeter:
    channel: str
    technique: str
    signal_name: str
    signal_unit: str
    drift_limit_per_min: float
    calibration: int | None = None


@dataclass(frozen=True, kw_only=True)
class CalibrationInUse:
    record: CalibrationRecord
    age_days: float = field(compare=False)
    """At the start of the run."""


@dataclass(frozen=True, kw_only=True)
class BuretteErrors:
    """What the limits take from a gravimetric check."""

    check: int
    error_percent: float
    dose_error_ml: float
    reading_error_ml: float


@dataclass(frozen=True, kw_only=True)
class RunStarted:
    source: str
    run: int | None
    """None for a data file."""
    sample: str
    technique: str
    signal_name: str
    signal_unit: str
    x_name: str = "Volume"
    x_unit: str = "mL"
    simulated: bool = False
    volume_limit_ml: float | None = None
    drift_limit_per_min: float | None = None
    replay_points: int | None = None
    """How many points there are to show, when this is a replay."""
    mode: str = "equal"
    """The method's dosing mode. The points of "hold" and "none" belong on a time axis."""
    goal: str = "end-points"
    """Or "peaks", "concentration" or "constants", which each `Refitted` then has in its `findings`."""
    target: float | None = None
    calibration: int | None = None
    """The number of the stored calibration in use."""
    second: SecondMeter | None = None
    calibrated: CalibrationInUse | None = None
    """Of whichever meter has one."""
    burette_errors: BuretteErrors | None = None
    resumed_points: int | None = None
    """When the run is resumed, how many of the points that follow were taken before."""

    @property
    def timed(self) -> bool:
        return self.mode in ("hold", "none") and self.goal == "end-points"

    def as_second(self) -> "RunStarted":
        """With the second meter's names and limits in place of the main one's."""
        assert self.second
        own = {name: value for name, value in vars(self.second).items() if name != "channel"}
        return replace(self, target=None, **own)


@dataclass(frozen=True, kw_only=True)
class StateChanged:
    state: State
    detail: str = ""
    fault: Fault | None = None
    """With it, `detail` gives the cause and what to do."""


@dataclass(frozen=True, kw_only=True)
class DoseDelivered:
    volume_ml: float
    total_ml: float


@dataclass(frozen=True, kw_only=True)
class SignalRead:
    time_s: float
    signal: float
    drift_per_min: float | None
    temperature_c: float | None
    channel: str = MAIN_CHANNEL
    second: "SignalRead | None" = None


@dataclass(frozen=True, kw_only=True)
class ScanProgressed:
    """More samples of the scan for point `index`. With `first` at 0 the scan begins, or begins again."""

    index: int
    start_v: float
    end_v: float
    first: int
    """How many samples came before these."""
    potentials_v: tuple[float, ...]
    currents_a: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class PointAccepted:
    point: Point
    second: Point | None = None


@dataclass(frozen=True, kw_only=True)
class Refitted:
    """The estimate from the points so far: after each increment, and after each change by the user."""

    analysis: Analysis
    options: Options
    amounts: tuple[Amount, ...] = ()
    channel: str = MAIN_CHANNEL
    second: "Refitted | None" = None
    agreements: tuple[Agreement, ...] = ()
    """Of this meter's end points with the second's."""
    weighted: "TitrationFit | None" = None
    """In a final result, the maximum-likelihood fit with the method's stored error model, if it names one."""
    findings: "RunFindings | None" = None

    def reported(self) -> dict[str, Any]:
        """`additions` with the amounts: what is stored beside a result that stands."""
        return {"amounts": [amount.as_dict() for amount in self.amounts], **self.additions()}

    def additions(self) -> dict[str, Any]:
        """The JSON fields that go beside those of `analysis.as_dict()`."""
        agreements = {"agreements": [pair.as_dict() for pair in self.agreements]} if self.second else {}
        agreements |= self.findings.fields if self.findings else {}
        return agreements | ({"weighted_fit": self.weighted.as_dict()} if self.weighted else {})


@dataclass(frozen=True, kw_only=True)
class RateEstimated:
    """Follows each point while a signal is held. Timed runs have a `Refitted` only at their end."""

    time_s: float
    rate: Quantity | None
    """Over the method's `rate_window_s`; None until the target has been held for a few points."""


@dataclass(frozen=True, kw_only=True)
class PrecisionForecast:
    target_ml: float
    increments_left: int | None
    """None while it cannot be predicted."""
    reachable: bool


@dataclass(frozen=True, kw_only=True)
class Rewound:
    """A replay went back: only the first `points` points stand. A `Refitted` follows."""

    points: int


@dataclass(frozen=True, kw_only=True)
class SpeedChanged:
    speed: float


@dataclass(frozen=True, kw_only=True)
class NoteAdded:
    text: str


@dataclass(frozen=True, kw_only=True)
class ProblemNoticed:
    """Something went wrong, or a command was refused, and the run goes on. One line: cause and remedy."""

    message: str


@dataclass(frozen=True, kw_only=True)
class RunEnded:
    status: Status
    reason: str
    fault: Fault | None = None
    """The pause in which it ended."""


Event = (
    RunStarted
    | StateChanged
    | DoseDelivered
    | SignalRead
    | ScanProgressed
    | PointAccepted
    | Refitted
    | RateEstimated
    | PrecisionForecast
    | Rewound
    | SpeedChanged
    | NoteAdded
    | ProblemNoticed
    | RunEnded
    | CalibrationStarted
    | BufferRequested
    | BufferAccepted
    | CalibrationEnded
    | EntryRequested
    | EntrySettled
    | PointCorrected
)
Listener = Callable[[Event], None]


def signal_events(readings: Iterable[ReadingRecord]) -> list[SignalRead]:
    """A reading of the second meter joins the main meter's before it."""
    events: list[SignalRead] = []
    for reading in readings:
        if reading.signal is None:
            continue
        event = SignalRead(
            time_s=reading.time_s,
            signal=reading.signal,
            drift_per_min=reading.drift_per_min,
            temperature_c=reading.temperature_c,
            channel=reading.channel,
        )
        if reading.channel == MAIN_CHANNEL:
            events.append(event)
        elif events:
            events[-1] = replace(events[-1], second=event)
    return events


def scan_progress(record: ScanRecord, first: int, samples: Sequence[ScanSampleRecord]) -> ScanProgressed:
    return ScanProgressed(
        index=record.position,
        start_v=record.sweep["start_v"],
        end_v=record.sweep["end_v"],
        first=first,
        potentials_v=tuple(sample.potential_v for sample in samples),
        currents_a=tuple(float("nan") if sample.current_a is None else sample.current_a for sample in samples),
    )
