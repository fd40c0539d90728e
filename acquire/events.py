"""What a run or a calibration tells the screen and the console. Live runs, demos and replays emit the same events.

An event is about the main meter. What a second meter adds to it is in its field `second`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from ..analysis.results import Quantity
from ..storage.database.records import MAIN_CHANNEL, CalibrationRecord, ReadingRecord, ScanRecord, ScanSampleRecord
from .curves.fit import CurveFit
from .curves.point import Point
from .curves.provenance import Provenance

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
class RunStarted(Provenance):
    replay_points: int | None = None
    """How many points there are to show, when this is a replay."""
    resumed_points: int | None = None
    """When the run is resumed, how many of the points that follow were taken before."""

    @classmethod
    def of(cls, about: Provenance, **more: Any) -> Self:
        return cls(**vars(about) | more)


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
class Refitted(CurveFit):
    """The estimate from the points so far: after each increment, and after each change by the user."""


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
