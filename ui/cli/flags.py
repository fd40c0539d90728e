"""The flags that several commands share, and what they mean for the analysis."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, get_args

from cyclopts import Group, Parameter

from ...analysis.options import AnalysisError, Options, Reaction, Recognition, Technique, Weights
from ...storage.readers.details import Choices, FileTechnique
from .errors import UsageError
from .laboratory.amount_flags import AmountFlags

_FILES, _ANALYSIS = (Group.create_ordered(name) for name in ("Data files", "Analysis"))
_JUMPS, _SCANS = (Group.create_ordered(name) for name in ("pH and potential curves", "Voltammograms"))
_OUTPUT = Group.create_ordered("Output and store")
_TECHNIQUES: tuple[FileTechnique, ...] = (*get_args(Technique), "voltammetric")
# Far more points than a curve may have; it keeps a mistyped range from filling the memory.
_LAST_POINT_NUMBER = 1_000_000


def flag(text: str, metavar: str | None = None, group: Group | None = None) -> Parameter:
    # An explicit group of None would hide the flag from the help.
    return Parameter(help=text, metavar=metavar, group=group) if group else Parameter(help=text, metavar=metavar)


Json = Annotated[bool, flag("Write one JSON object per line to standard output.", group=_OUTPUT)]
Headless = Annotated[bool, flag("No screen: one line per increment on standard error.", group=_OUTPUT)]
Ignored = Annotated[bool, Parameter(show=False)]
"""For `--headless` where there is no screen anyway: a script may give it to every command."""
Db = Annotated[Path | None, flag("The store. Else EQUIPOINT_DB, else your data folder.", "PATH", _OUTPUT)]
Inputs = Annotated[list[str], flag("Runs' numbers and data files.")]
Speed = Annotated[float | None, flag("Times real time. Headless, the default is full speed.", "X")]
TargetPrecision = Annotated[float | None, flag("Dose for this half-width, and stop when it is met.", "ML")]


def check_positive(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise UsageError(f"{name} is {value:g}. Give a number above zero.")


def check_seed(seed: int | None) -> None:
    if seed is not None and seed < 0:
        raise UsageError(f"--seed is {seed}. Give a whole number from 0 up.")


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CurveFlags(AmountFlags):
    x: Annotated[str | None, flag("The volume column: its heading, or its number from 1.", "COLUMN", _FILES)] = None
    y: Annotated[str | None, flag("The signal column.", "COLUMN", _FILES)] = None
    x_unit: Annotated[str | None, flag("Where the heading gives none, as uL.", "UNIT", _FILES)] = None
    y_unit: Annotated[str | None, flag("The same for the signal, as pH, mV, V or uA.", "UNIT", _FILES)] = None
    curve: Annotated[str | None, flag("Of several in a file: its number or name. Else all.", "WHICH", _FILES)] = None
    technique: Annotated[
        str | None, flag("conductometric, potentiometric, amperometric, photometric or voltammetric.", "NAME", _FILES)
    ] = None
    initial_volume: Annotated[
        float | None, flag("In the cell before the first dose. Turns on dilution correction.", "ML", _ANALYSIS)
    ] = None
    end_points: Annotated[int | None, flag("How many there are. Else found.", "N", _ANALYSIS)] = None
    branches: Annotated[
        str | None, flag("Volume ranges of the straight branches, as 4:14,20:32. Else found.", "RANGES", _ANALYSIS)
    ] = None
    weights: Annotated[Weights | None, flag("For the straight lines; equal by default.", "KIND", _ANALYSIS)] = None
    confidence: Annotated[float | None, flag("Of the limits; 0.95 by default.", "LEVEL", _ANALYSIS)] = None
    straight: Annotated[
        bool, flag("Report the textbook result: straight lines with Fieller's limits.", group=_ANALYSIS)
    ] = False
    narrowest: Annotated[
        bool, flag("Choose the branches with the narrowest textbook limits. This flatters them.", group=_ANALYSIS)
    ] = False
    exclude: Annotated[str | None, flag("Leave out points by number from 1, as 1,7-9.", "POINTS", _ANALYSIS)] = None
    burette_error: Annotated[
        float | None, flag("Standard uncertainty of the burette's calibration.", "PERCENT", _ANALYSIS)
    ] = None
    dose_error: Annotated[float | None, flag("Standard deviation of one dose.", "ML", _ANALYSIS)] = None
    reaction: Annotated[Reaction | None, flag("What the sample is. Else from the curve.", "KIND", _JUMPS)] = None
    threshold: Annotated[
        float | None, flag("The least slope of an end point, in pH or mV per mL.", "SLOPE", _JUMPS)
    ] = None
    volume_windows: Annotated[str | None, flag("End points must lie here, as 4:6,9:12.", "RANGES", _JUMPS)] = None
    signal_windows: Annotated[str | None, flag("The same in pH or mV, as 3:5,8:10.", "RANGES", _JUMPS)] = None
    choose: Annotated[Recognition | None, flag("Which jumps count, in each window.", "WHICH", _JUMPS)] = None
    preset: Annotated[str | None, flag("Fixed end points in pH or mV, as 8.2,4.5.", "VALUES", _JUMPS)] = None
    temperature: Annotated[float | None, flag("In °C. Else the file's, or 25.", "DEGREES", _JUMPS)] = None
    peaks: Annotated[int | None, flag("How many there are. Else found.", "N", _SCANS)] = None
    waves: Annotated[bool, flag("The scan shows waves, as in sampled-DC polarography.", group=_SCANS)] = False
    electrons: Annotated[int | None, flag("For the test of reversibility.", "N", _SCANS)] = None

    def check(self) -> None:
        """Refuse once what would be wrong for every input."""
        self.check_amounts()
        check_positive("--electrons", self.electrons)
        if self.narrowest and self.branches is not None:
            raise UsageError("--narrowest searches for the branches that --branches gives. Use one of the two.")
        try:
            # A stored run may bring the initial volume that dilution weights need.
            self.applied_to(Options(initial_volume_ml=1.0), _LAST_POINT_NUMBER)
        except AnalysisError as error:
            raise UsageError(str(error)) from error
        _ = self.chosen_technique

    @property
    def choices(self) -> Choices:
        columns = {"x": self.x, "y": self.y, "x_unit": self.x_unit, "y_unit": self.y_unit}
        return Choices(**columns, technique=self.chosen_technique, curve=self.curve)

    @property
    def for_jumps(self) -> list[str]:
        """The flags given that would mean nothing for a curve of straight branches."""
        names = ("reaction", "threshold", "volume_windows", "signal_windows", "choose", "preset")
        return [f"--{name.replace('_', '-')}" for name in names if getattr(self, name) is not None]

    @property
    def chosen_technique(self) -> FileTechnique | None:
        if self.technique is None or self.technique in _TECHNIQUES:
            return self.technique
        raise UsageError(f"This version cannot fit {self.technique!r} curves. Use one of {', '.join(_TECHNIQUES)}.")

    def applied_to(self, options: Options, points: int) -> Options:
        """`options` with all that the flags say, for a curve of so many points."""
        given: dict[str, Any] = {
            "initial_volume_ml": self.initial_volume,
            "weights": self.weights,
            "confidence": self.confidence,
            "burette_error_percent": self.burette_error,
            "dose_error_ml": self.dose_error,
            "titrant_mol_per_l": self.titrant,
            "reaction": self.reaction,
            "threshold": self.threshold,
            "volume_windows_ml": _ranges("--volume-windows", self.volume_windows),
            "signal_windows": _ranges("--signal-windows", self.signal_windows),
            "recognition": self.choose,
            "preset_signals": _presets(self.preset),
            "temperature_c": self.temperature,
        }
        changes = {name: value for name, value in given.items() if value is not None}
        if self.narrowest or self.straight:
            changes |= {"selection": "narrowest" if self.narrowest else "straight", "branches": None}
        if self.branches is not None or self.end_points is not None:
            branches = _ranges("--branches", self.branches)
            changes |= {"branches": branches, "end_points": self.end_points, "in_progress": False}
        if self.exclude is not None:
            positions = _positions(self.exclude)
            if max(positions) >= points:
                raise AnalysisError(f"There is no point {max(positions) + 1} to exclude. Choose from 1 to {points}.")
            changes["excluded"] = options.excluded | positions
        return replace(options, **changes)


def _presets(text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise UsageError(f"--preset {text} cannot be read. Give values with decimal points, such as 8.2,4.5.") from None


def _ranges(name: str, text: str | None) -> tuple[tuple[float, float], ...] | None:
    if text is None:
        return None
    try:
        ranges = tuple((float(start), float(end)) for start, end in (part.split(":") for part in text.split(",")))
    except ValueError:
        ranges = ()
    if not ranges or not all(math.isfinite(end) for ends in ranges for end in ends):
        raise UsageError(f"{name} {text} cannot be read. Give ranges with decimal points, such as 1.3:14,16.5:28.")
    return ranges


def _positions(text: str) -> set[int]:
    positions: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= _LAST_POINT_NUMBER:
            raise UsageError(f"--exclude {text} cannot be read. Give point numbers from 1, such as 1,7-9.")
        positions.update(range(first - 1, last))
    return positions
