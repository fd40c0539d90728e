"""What goes into the store and comes out of it. Times in seconds count from the start of the run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

MAIN_CHANNEL = "meter"
"""A channel is named after its instrument's table in the bench file."""
SECOND_CHANNEL = "second_meter"

Origin = Literal["start", "increment", "hand"]
DoseState = Literal["intended", "reported", "confirmed", "in-doubt"]
"""The burette reported the volume delivered, or the user confirmed it. Of an intended stroke the burette can still
be asked; of one in doubt, only the user."""
Occasion = Literal["increment", "final", "revision", "recalculation"]
ReferenceKind = Literal["titer", "blank"]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    run: int
    started_at: datetime
    status: str
    """"interrupted" if it has no recorded end and no program is driving it."""
    reason: str
    source: str
    sample: str
    technique: str
    simulated: bool
    points: int
    last_volume_ml: float | None
    """Of the last point."""
    delivered_ml: float
    """More than the last point's volume if the run ended during an increment."""
    doses_in_doubt: int
    """Strokes that `delivered_ml` leaves out because no one has said what they delivered."""


@dataclass(frozen=True, kw_only=True)
class RunRecord(RunSummary):
    ended_at: datetime | None
    program_version: str
    method: Mapping[str, Any]
    bench: Mapping[str, Any]
    imported: bool
    """It began elsewhere, and may have gone on there."""

    @property
    def in_process(self) -> bool:
        """A demo, whose simulated sample and instruments ended with the program that ran it."""
        return self.simulated and not any(isinstance(table, dict) and "port" in table for table in self.bench.values())

    @property
    def resumable(self) -> bool:
        return self.status not in ("completed", "running") and not (self.in_process or self.imported)


@dataclass(frozen=True, kw_only=True)
class RunPage:
    runs: list[RunSummary]
    """Newest first."""
    next_before: int | None
    """Gives the next page when passed as `before`; None on the last."""


@dataclass(frozen=True, kw_only=True)
class ChannelRecord:
    """One meter's part in a run, with the numbers of the calibration and the error model that it used."""

    channel: str = MAIN_CHANNEL
    quantity: str
    calibration: int | None = None
    error_model: int | None = None
    warnings: Sequence[str] = ()
    """What held at the start of the run, such as that the calibration was old."""


@dataclass(frozen=True, kw_only=True)
class DerivedRecord:
    """The store fills in the first three fields."""

    id: int = 0
    created_at: datetime | None = None
    program_version: str = ""
    simulated: bool
    quantity: str
    runs: Sequence[int] = field(default_factory=list)
    """Those that it was computed from."""
    imported: bool = False
    """It came with a run from another store, and serves that run alone."""
    result: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class CalibrationRecord(DerivedRecord):
    measured_at: datetime
    """Its age counts from here: a calibration may be computed from a run long after."""
    electrode: str
    meter: str
    kind: Literal["buffers", "strong-acid", "additions"]
    passed: bool
    readings: Sequence[Mapping[str, Any]] = field(default_factory=list)
    """The raw readings, unless they belong to a run."""


@dataclass(frozen=True, kw_only=True)
class ErrorModelRecord(DerivedRecord):
    name: str


@dataclass(frozen=True, kw_only=True)
class ReferenceRecord(DerivedRecord):
    """A batch's titer or a blank, as `quantity` says."""

    name: str
    measured_at: datetime
    burette: str
    """Empty if unknown."""
    parts: Sequence[Mapping[str, Any]]
    """Each independent error with its sign, which a later result needs to tell what cancels."""


@dataclass(frozen=True, kw_only=True)
class InstrumentRecord:
    role: str
    driver: str
    model: str
    serial_number: str
    firmware: str
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class DoseRecord:
    """One stroke of the burette."""

    time_s: float
    origin: Origin
    intended_ml: float
    mark: Mapping[str, float]
    state: DoseState = "intended"
    delivered_ml: float | None = None
    goal_ml: float | None = None
    """The run's total at the end of the increment that this stroke belongs to."""
    used_ml: float | None = None
    """What had been dosed before this stroke since the titrant was last topped up."""


@dataclass(frozen=True, kw_only=True)
class ReadingRecord:
    channel: str = MAIN_CHANNEL
    quantity: str
    time_s: float
    volume_ml: float
    value: float
    resolution: float
    temperature_c: float | None
    raw: str
    compensated: bool = False
    """Whether the meter itself had compensated `value` for temperature."""
    signal: float | None
    """The value as shown, after temperature compensation or calibration; None if that could not be done."""
    drift_per_min: float | None
    potential_mv: float | None = None
    """The electrode's potential, where the meter sends it beside a pH."""


@dataclass(frozen=True, kw_only=True)
class PointRecord:
    channel: str = MAIN_CHANNEL
    quantity: str
    position: int
    volume_ml: float
    signal: float
    accepted_by: str
    time_s: float | None
    waited_s: float | None
    temperature_c: float | None
    potential_mv: float | None = None


@dataclass(frozen=True, kw_only=True)
class ScanRecord:
    """A polarograph's scan, entered as it begins. One that breaks off is followed by another for the same point."""

    time_s: float
    position: int
    """Of the point that it was made for."""
    volume_ml: float
    sweep: Mapping[str, Any]
    """As the instrument made it, which may differ from what the method asked."""


@dataclass(frozen=True, kw_only=True)
class ScanSampleRecord:
    time_s: float
    potential_v: float
    current_a: float | None
    flag: str
    """"overload", "timing" or empty."""
    raw: str


@dataclass(frozen=True, kw_only=True)
class EstimateRecord:
    channel: str
    created_at: datetime
    occasion: Occasion
    points: int
    program_version: str
    options: Mapping[str, Any]
    result: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class NoteRecord:
    created_at: datetime
    author: Literal["user", "program"]
    """The program notes the problems that a run went on from."""
    points: int
    """How many points stood when it was written."""
    text: str


@dataclass(frozen=True, kw_only=True)
class ExclusionRecord:
    channel: str
    created_at: datetime
    position: int
    excluded: bool


@dataclass(frozen=True, kw_only=True)
class BranchChangeRecord:
    channel: str
    created_at: datetime
    ranges_ml: list[list[float]] | None


@dataclass(frozen=True, kw_only=True)
class EntryRecord:
    """A number that a person read and typed, in the unit that they read."""

    created_at: datetime
    position: int
    """Of the point that it leads to."""
    kind: str
    """"filled" or "burette" for a burette's reading, a meter's channel, or "temperature"."""
    value: float
    text: str
    corrects: int | None = None
    """The entry that this one replaces, counted from 0 among those that are not corrections."""


@dataclass(frozen=True, kw_only=True)
class PointCorrectionRecord:
    """A point's values after an entry was corrected."""

    channel: str
    position: int
    volume_ml: float
    signal: float
    temperature_c: float | None
    potential_mv: float | None


@dataclass(frozen=True, kw_only=True)
class BuretteCheckRecord(DerivedRecord):
    burette: str
    """Its driver, model and size, and its name, serial number or port."""
    passed: bool
