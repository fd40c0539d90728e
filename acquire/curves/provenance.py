"""Where a curve came from, and what its axes are."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from ...storage.database.records import CalibrationRecord

if TYPE_CHECKING:
    pass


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
    """What a gravimetric check found, which a run gives to its analysis."""

    check: int
    error_percent: float
    dose_error_ml: float
    reading_error_ml: float

    def is_in(self, contained: tuple[float, float, float]) -> bool:
        """Whether limits that contain these errors are this check's. Its scatter may cancel, or be in the fit."""
        percent, dose_ml, reading_ml = contained
        return (
            percent == self.error_percent
            and dose_ml in (0, self.dose_error_ml)
            and reading_ml in (0, self.reading_error_ml)
        )


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """The same for a live run, a stored one and a data file."""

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
    mode: str = "equal"
    """The method's dosing mode. The points of "hold" and "none" belong on a time axis."""
    goal: str = "end-points"
    """Or "peaks", "concentration" or "constants", which each fit then has in its `findings`."""
    target: float | None = None
    calibration: int | None = None
    """The number of the stored calibration in use."""
    second: SecondMeter | None = None
    calibrated: CalibrationInUse | None = None
    """Of whichever meter has one."""
    burette_errors: BuretteErrors | None = None
    burette: str = ""
    """As `burette_description` gives it. Empty for a data file."""

    @property
    def timed(self) -> bool:
        return self.mode in ("hold", "none") and self.goal == "end-points"

    def as_second(self) -> Self:
        """With the second meter's names and limits in place of the main one's."""
        assert self.second
        own = {name: value for name, value in vars(self.second).items() if name != "channel"}
        return replace(self, target=None, **own)


def burette_description(table: Mapping[str, Any] | None) -> str:
    """From its table of the bench. It tells even those burettes apart that have no port or serial number."""
    keys = ("driver", "name", "capacity_ml", "syringe_ml", "diameter_mm")
    return ", ".join(f"{key} {table[key]}" for key in keys if table and table.get(key))
