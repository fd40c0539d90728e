"""What a caller can tell the analysis about a curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from ..common.errors import EquipointError

Technique = Literal["conductometric", "amperometric", "photometric", "potentiometric"]
Weights = Literal["equal", "dilution"]
Selection = Literal["automatic", "straight", "narrowest"]
SignalUnit = Literal["pH", "mV"]
Reaction = Literal["strong-acid", "weak-acid", "strong-base", "weak-base", "precipitation", "redox", "complexation"]
"""The four acid-base kinds name the sample: "weak-acid" is titrated with a strong base."""
Recognition = Literal["all", "first", "greatest", "last"]
Windows = tuple[tuple[float, float], ...]

# More corners than this cannot be told from a smooth curve at the precision of bench meters.
MAX_END_POINTS = 4

_CHOICES = {
    "technique": get_args(Technique),
    "weights": get_args(Weights),
    "selection": get_args(Selection),
    "signal_unit": get_args(SignalUnit),
    "reaction": get_args(Reaction),
    "recognition": get_args(Recognition),
}


class AnalysisError(EquipointError, ValueError):
    """The curve or the options cannot be analysed. The message is one line: the cause, then the remedy."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to analyse a curve. Volumes are in mL, or in the curve's own unit on a concentration axis."""

    technique: Technique = "conductometric"
    """A potentiometric curve has jumps; the others are made of branches."""
    initial_volume_ml: float | None = None
    """The volume in the cell before the first dose. Giving it turns on dilution correction."""
    end_points: int | None = None
    """How many end points the curve has; found when None. While `in_progress`, an upper limit."""
    branches: tuple[tuple[float, float], ...] | None = None
    """The volume range of each straight branch, ends included; found when None."""
    weights: Weights = "equal"
    """For the straight lines. "dilution" is (V0 + V)^-2, and needs `initial_volume_ml`."""
    confidence: float = 0.95
    selection: Selection = "automatic"
    """"straight" makes the result the textbook one, on branches found automatically; "narrowest" does so on the
    points that give the narrowest interval."""
    excluded: frozenset[int] = frozenset()
    """Positions, from 0, of the points that the user has left out."""
    burette_error_percent: float = 0.0
    """Standard uncertainty of the burette's calibration."""
    dose_error_ml: float = 0.0
    """Standard deviation of one dose. These errors add up from dose to dose."""
    reading_error_ml: float = 0.0
    """Standard deviation of one reading of a glass burette. These errors do not add up."""
    in_progress: bool = False
    """More points may follow, so too few of them is no error and "no end point" no warning."""

    # The rest is for potentiometric curves only.
    signal_unit: SignalUnit | None = None
    """When None, readings that all lie on the pH scale are taken as pH, and others as mV."""
    temperature_c: float = 25.0
    slope_mv: float | None = None
    """The electrode's calibrated slope per decade, of either sign; Nernst's when None. Unused for pH readings."""
    reaction: Reaction | None = None
    """Found from the shape of the curve when None."""
    titrant_mol_per_l: float | None = None
    threshold: float | None = None
    """The least slope of an end point, in pH or mV per mL. When None, a jump must stand out from its curve."""
    volume_windows_ml: Windows = ()
    """If any are given, an end point must lie in one of these ranges."""
    signal_windows: Windows = ()
    """The same for the pH or potential at the end point."""
    recognition: Recognition = "all"
    """Which of the jumps are end points: within each window, if there are windows."""
    preset_signals: tuple[float, ...] = ()
    """Fixed end points: the volumes at which the curve reaches these values take the place of the jumps."""

    def __post_init__(self) -> None:
        if not 0.5 <= self.confidence < 1:
            raise AnalysisError(
                f"The confidence level is {self.confidence:g}. Give a fraction from 0.5 to below 1, such as 0.95."
            )
        if self.initial_volume_ml is not None and not 0 < self.initial_volume_ml < float("inf"):
            raise AnalysisError(
                f"The initial volume is {self.initial_volume_ml:g} mL. Give the volume in the cell, above zero."
            )
        if self.end_points is not None and not 0 <= self.end_points <= MAX_END_POINTS:
            raise AnalysisError(
                f"{self.end_points} end points were asked for. Give 0 to {MAX_END_POINTS}, or let them be found."
            )
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value not in choices and not (value is None and name in ("signal_unit", "reaction")):
                raise AnalysisError(f"Unknown {name.replace('_', ' ')} {value!r}. Use {' or '.join(choices)}.")
        if self.weights == "dilution" and self.initial_volume_ml is None:
            raise AnalysisError("Dilution weights need the initial volume. Give it, or use equal weights.")
        errors = (self.burette_error_percent, self.dose_error_ml, self.reading_error_ml)
        if not all(0 <= error < float("inf") for error in errors):
            raise AnalysisError("A burette error is negative or not a number. Give a standard deviation, or 0.")
        if self.branches is not None:
            self._check_branches(self.branches)
        self._check_electrode()

    def _check_electrode(self) -> None:
        if not -50 <= self.temperature_c <= 200:
            raise AnalysisError(f"The temperature is {self.temperature_c:g} °C. Give it in °C, from -50 to 200.")
        if self.slope_mv is not None and not 1 <= abs(self.slope_mv) <= 200:
            raise AnalysisError(f"The electrode's slope is {self.slope_mv:g}. Give it in mV per decade, such as 59.2.")
        if self.titrant_mol_per_l is not None and not 0 < self.titrant_mol_per_l < math.inf:
            raise AnalysisError(f"The titrant is {self.titrant_mol_per_l:g} mol/L. Give a concentration above zero.")
        if self.threshold is not None and not 0 <= self.threshold < math.inf:
            raise AnalysisError(f"The threshold is {self.threshold:g}. Give the size of a slope, without its sign.")
        for start, end in (*self.volume_windows_ml, *self.signal_windows):
            if not start < end:
                raise AnalysisError(f"The window {start:g}:{end:g} is empty. Give the lower limit first.")
        if not all(map(math.isfinite, self.preset_signals)):
            raise AnalysisError("A preset end point is not a number. Give a pH or a potential in mV.")

    def _check_branches(self, branches: tuple[tuple[float, float], ...]) -> None:
        if len(branches) < 2:
            raise AnalysisError("An end point needs two branches. Give two or more ranges, such as 4:14,20:32.")
        previous_end = -float("inf")
        for start, end in branches:
            if not previous_end <= start < end:
                raise AnalysisError(
                    f"The branch {start:g}:{end:g} runs backwards or overlaps the one before. "
                    "Give the ranges in rising order, such as 4:14,20:32."
                )
            previous_end = end
        if self.end_points not in (None, len(branches) - 1):
            raise AnalysisError(
                f"{len(branches)} branches meet at {len(branches) - 1} end points, not {self.end_points}. "
                "Leave out the number of end points, or change the branches."
            )


def options_from_dict(values: Mapping[str, Any]) -> Options:
    """Options from their JSON, which has lists for tuples and sets."""

    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    given = {name: frozen(value) for name, value in values.items()}
    given["excluded"] = frozenset(values.get("excluded", ()))
    return Options(**given)


@dataclass(frozen=True, kw_only=True)
class Goal:
    half_width_ml: float | None = None
    half_width_percent: float | None = None
    end_points: int = 1
    expected_ml: tuple[float, ...] = ()
    expected_tolerance_percent: float = 15.0
    increment_ml: float
    min_increment_ml: float
    max_increment_ml: float
    volume_limit_ml: float

    def target_ml(self, volume_ml: float) -> float:
        """The half-width wanted of an end point at that volume: the stricter, if both kinds are given."""
        relative = self.half_width_percent and self.half_width_percent / 100 * volume_ml
        return min(target for target in (self.half_width_ml, relative) if target is not None)
