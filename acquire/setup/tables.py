"""The tables of a method that say how to dose, read, scan, stop and evaluate."""

from typing import Annotated, Literal

from pydantic import Field

from ...analysis.options import MAX_END_POINTS, Reaction, Recognition, Selection, Weights
from ...common.tables import NotNegative, Number, Positive, Table
from ...drivers.instruments import Quantity
from ...drivers.polarographs.sweep import Sweep

Mode = Literal["equal", "dynamic", "preset", "hold", "none"]

EndPointCount = Annotated[int, Field(strict=True, ge=1, le=MAX_END_POINTS)]

Purpose = Literal["end-points", "peaks", "concentration", "constants"]

# No potentiostat here goes further, so a larger number is in mV.
Volts = Annotated[Number, Field(ge=-10, le=10)]
Microamps = Annotated[Number, Field(ge=0.001, le=100_000)]
Electrons = Annotated[int, Field(strict=True, ge=1, le=6)]


class Dosing(Table):
    mode: Mode = "equal"
    start_volume_ml: NotNegative = 0.0
    increment_ml: Positive | None = None
    growth_percent: Annotated[Number, Field(gt=0, le=300)] | None = None
    """An equal increment grows to this share of all that has been dosed, up to any `max_increment_ml`."""
    min_increment_ml: Positive | None = None
    max_increment_ml: Positive | None = None
    signal_step: Positive | None = None
    """The change of signal that a dynamic increment aims at."""
    target: Number | None = None
    """The signal to dose to, or to hold."""
    direction: Literal["rising", "falling"] | None = None
    """Which way the titrant moves the signal. Guessing it could pour titrant into a sample already past the target."""
    tolerance: Positive | None = None

    @property
    def usual_increment_ml(self) -> float:
        return self.increment_ml or self.min_increment_ml or 0.0

    def shortfall(self, signal: float) -> float:
        """How far the titrant has yet to move this signal to the target; negative once past it."""
        assert self.target is not None
        return self.target - signal if self.direction == "rising" else signal - self.target

    @property
    def increment_range_ml(self) -> tuple[float, float]:
        """Within which an increment may be chosen."""
        usual_ml = self.usual_increment_ml
        return self.min_increment_ml or usual_ml / 5, self.max_increment_ml or usual_ml * 4


class Reading(Table):
    drift_per_min: Positive = 0.01
    """In the signal's unit."""
    min_wait_s: NotNegative = 5.0
    max_wait_s: Positive = 60.0
    interval_s: Positive = 1.0
    point_interval_s: Positive = 10.0
    """Between the points of a run that holds a signal or only measures."""


class SecondMeter(Table):
    quantity: Quantity | None = None
    drift_per_min: Positive | None = None


class Stop(Table):
    volume_ml: NotNegative = 0.0
    """Zero only where nothing is dosed."""
    points: Annotated[int, Field(strict=True, ge=1)] | None = None
    signal_above: Number | None = None
    signal_below: Number | None = None
    time_s: Positive | None = None
    end_points: EndPointCount | None = None
    excess_ml: Positive | None = None


class Precision(Table):
    half_width_ml: Positive | None = None
    half_width_percent: Positive | None = None


class Temperature(Table):
    coefficient_percent_per_c: Annotated[Number, Field(ge=0, le=10)] = 2.0
    reference_c: Annotated[Number, Field(ge=0, le=100)] = 25.0


class Calibration(Table):
    electrode: str = ""
    """The name under which its calibrations are stored."""
    kind: Literal["buffers", "strong-acid", "additions"] | None = None
    use: Literal["if-any", "required", "never"] = "if-any"
    max_age_days: Positive = 7.0


class AnalysisTable(Table):
    end_points: Annotated[int, Field(strict=True, ge=0, le=MAX_END_POINTS)] | None = None
    expected_ml: Annotated[tuple[Positive, ...], Field(max_length=MAX_END_POINTS)] = ()
    expected_tolerance_percent: Annotated[Number, Field(gt=0, lt=100)] = 20.0
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.95
    weights: Weights = "equal"
    selection: Selection = "automatic"
    threshold: Positive | None = None
    """The least slope of a jump that counts, in the signal's unit per mL."""
    windows: tuple[tuple[Number, Number], ...] = ()
    """Ranges of the signal in which end points count."""
    windows_ml: tuple[tuple[NotNegative, Positive], ...] = ()
    reaction: Reaction | None = None
    choice: Recognition = "all"
    error_model: str | None = None
    """The name of a stored error model."""
    rate_window_s: Positive = 300.0
    """How far back the consumption rate looks while a signal is held."""


class ScanTable(Table):
    mode: Literal["differential-pulse", "sampled-dc"] = "differential-pulse"
    start_v: Volts
    end_v: Volts
    step_v: Annotated[Number, Field(ge=0.0001, le=0.1)] = 0.004
    step_s: Annotated[Number, Field(ge=0.002, le=60)] = 0.5
    """With a mercury electrode, the drop time."""
    pulse_v: Annotated[Number, Field(ge=0.001, le=0.25)] = 0.025
    pulse_s: Annotated[Number, Field(ge=0.0005, le=10)] = 0.05
    quiet_s: Annotated[NotNegative, Field(le=3600)] = 2.0
    range_ua: Microamps = 10.0
    electrons: Electrons | None = None
    peaks: Annotated[int, Field(strict=True, ge=1, le=4)] | None = None
    """How many to fit; found when absent."""
    peak_v: Volts | None = None
    """A series of scans follows the peak nearest to this, or else the tallest."""

    def sweep(self) -> Sweep:
        pulse = {"pulse_v", "pulse_s"} if self.mode == "differential-pulse" else set()
        shared = self.model_dump(include={"mode", "start_v", "end_v", "step_v", "step_s", "quiet_s"} | pulse)
        return Sweep(**shared, range_a=self.range_ua / 1e6)


class Amperometry(Table):
    potential_v: Volts
    range_ua: Microamps = 100.0


class Complexes(Table):
    metal_mol_per_l: Positive
    """In the cell before the first dose."""
    electrons: Electrons
    count: Annotated[int, Field(strict=True, ge=1, le=6)]
    """The most ligands on one metal ion."""
    slope_mv: Positive | None = None
    """An electrode's, for a tenfold concentration. When absent, that of its calibration, or else Nernst's."""
