"""What the user can ask of a run, a replay or a calibration."""

from dataclasses import dataclass

from ..storage.database.records import MAIN_CHANNEL


@dataclass(frozen=True)
class Pause:
    """Dose no more until `Proceed`. The signal is still read."""


@dataclass(frozen=True)
class Proceed:
    pass


@dataclass(frozen=True)
class DoseByHand:
    volume_ml: float


@dataclass(frozen=True)
class ConfirmDelivered:
    """The user's answer to a halted run: what the burette delivered of the stroke in doubt."""

    volume_ml: float


@dataclass(frozen=True)
class TipOverWaste:
    """The user's answer to a pump that has lost its position: it may be initialised now."""


@dataclass(frozen=True)
class SetExcluded:
    index: int
    excluded: bool
    channel: str = MAIN_CHANNEL


@dataclass(frozen=True)
class SetBranches:
    """Fix the branches' volume ranges, or with None have them found again."""

    ranges_ml: tuple[tuple[float, float], ...] | None
    channel: str = MAIN_CHANNEL


@dataclass(frozen=True)
class AddNote:
    text: str


@dataclass(frozen=True)
class Finish:
    """Complete the increment under way, then end the run as completed."""


@dataclass(frozen=True)
class StopNow:
    """Halt the burette at once, record what it delivered, and end the run as stopped."""


@dataclass(frozen=True)
class Seek:
    """Replay only: show the first `points` points."""

    points: int


@dataclass(frozen=True)
class SetSpeed:
    """Replay only: times real time."""

    speed: float


@dataclass(frozen=True)
class BufferReady:
    """Calibration only: the electrode stands in the buffer that was asked for."""


@dataclass(frozen=True)
class Typed:
    """A line in answer to `EntryRequested`. Several words answer several questions in turn."""

    text: str
    attended: bool = True
    """False for a line from a file or a pipe, where no one can answer a query or try again."""


Command = (
    Pause
    | Proceed
    | DoseByHand
    | ConfirmDelivered
    | TipOverWaste
    | SetExcluded
    | SetBranches
    | AddNote
    | Finish
    | StopNow
    | Seek
    | SetSpeed
    | BufferReady
    | Typed
)
