"""All that a user can say about how to read and analyse a curve. The flags of the command line are made from it.

Messages name a setting by its flag, and the Python interface puts the keyword in its place. This module loads no
numerical library, as the help is made from it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, NewType, get_args

from ..analysis.options import AnalysisError, Options, Reaction, Recognition, Selection, Technique, Weights
from ..common.errors import UsageError
from ..storage.readers.details import Choices

if TYPE_CHECKING:
    from ..acquire.setup.method import Method

Ranges = NewType("Ranges", tuple[tuple[float, float], ...])
Signals = NewType("Signals", tuple[float, ...])
Positions = NewType("Positions", frozenset[int])
"""Of points, from 0."""

AMOUNTS, BLANK = "Amounts (uncertainties are standard ones)", "Blank and back titration"
FILES, ANALYSIS, JUMPS, SCANS = "Data files", "Analysis", "pH and potential curves", "Voltammograms"
TECHNIQUES = (*get_args(Technique), "voltammetric")
# Far more points than a curve may have; it keeps a mistyped range from filling the memory.
MOST_POINTS = 1_000_000


class Flag(NamedTuple):
    """How a setting is given on the command line, and where its value goes."""

    name: str
    metavar: str
    group: str
    help: str
    key: str = ""
    """The key of a method that it takes the place of."""
    option: str = ""
    """The field of `Options` that it takes the place of."""
    negative: str = ""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What is not given is found, or taken from the file or the run. Raises `UsageError` if no input could suit."""

    titrant_mol_per_l: Annotated[
        float | None,
        Flag(
            "--titrant",
            "MOL_PER_L",
            AMOUNTS,
            "The titrant's concentration. Gives amounts.",
            key="titrant.concentration_mol_per_l",
            option="titrant_mol_per_l",
        ),
    ] = None
    titrant_uncertainty_mol_per_l: Annotated[
        float | None,
        Flag("--titrant-uncertainty", "MOL_PER_L", AMOUNTS, "Its uncertainty.", key="titrant.uncertainty_mol_per_l"),
    ] = None
    batch: Annotated[
        str | None, Flag("--batch", "NAME", AMOUNTS, "Or the stored titer of this batch.", key="titrant.batch")
    ] = None
    same_burette: Annotated[
        bool | None,
        Flag(
            "--same-burette",
            "",
            AMOUNTS,
            "The batch was standardised with this burette, or not.",
            key="titrant.same_burette",
            negative="--other-burette",
        ),
    ] = None
    sample_volume_ml: Annotated[
        float | None, Flag("--sample-volume", "ML", AMOUNTS, "Gives mol/L and g/L.", key="sample.volume_ml")
    ] = None
    sample_volume_uncertainty_ml: Annotated[
        float | None,
        Flag("--sample-volume-uncertainty", "ML", AMOUNTS, "Its uncertainty.", key="sample.volume_uncertainty_ml"),
    ] = None
    sample_mass_g: Annotated[
        float | None, Flag("--sample-mass", "G", AMOUNTS, "Gives mg/kg and per cent.", key="sample.mass_g")
    ] = None
    sample_mass_uncertainty_g: Annotated[
        float | None,
        Flag("--sample-mass-uncertainty", "G", AMOUNTS, "Its uncertainty.", key="sample.mass_uncertainty_g"),
    ] = None
    flask_ml: Annotated[
        float | None, Flag("--flask", "ML", AMOUNTS, "The sample was made up to this volume.", key="sample.flask_ml")
    ] = None
    flask_uncertainty_ml: Annotated[
        float | None, Flag("--flask-uncertainty", "ML", AMOUNTS, "Its uncertainty.", key="sample.flask_uncertainty_ml")
    ] = None
    aliquot_ml: Annotated[
        float | None, Flag("--aliquot", "ML", AMOUNTS, "So much of the flask was titrated.", key="sample.aliquot_ml")
    ] = None
    aliquot_uncertainty_ml: Annotated[
        float | None,
        Flag("--aliquot-uncertainty", "ML", AMOUNTS, "Its uncertainty.", key="sample.aliquot_uncertainty_ml"),
    ] = None
    analyte: Annotated[
        tuple[str, ...], Flag("--analyte", "NAME", AMOUNTS, "Its name. Once for each end point, as are the next two.")
    ] = ()
    molar_mass_g_per_mol: Annotated[
        tuple[float, ...], Flag("--molar-mass", "G_PER_MOL", AMOUNTS, "Of the analyte.")
    ] = ()
    stoichiometry: Annotated[
        tuple[float, ...], Flag("--stoichiometry", "RATIO", AMOUNTS, "Moles of titrant per mole of analyte. Else 1.")
    ] = ()
    blank_ml: Annotated[
        float | None, Flag("--blank", "ML", BLANK, "Titrant taken without a sample.", key="blank.volume_ml")
    ] = None
    blank_uncertainty_ml: Annotated[
        float | None, Flag("--blank-uncertainty", "ML", BLANK, "Its uncertainty.", key="blank.uncertainty_ml")
    ] = None
    blank_run: Annotated[
        int | None, Flag("--blank-run", "RUN", BLANK, "Or a stored run's first end point.", key="blank.run")
    ] = None
    blank_name: Annotated[str | None, Flag("--blank-name", "NAME", BLANK, "Or a stored blank.", key="blank.name")] = (
        None
    )
    back: Annotated[bool, Flag("--back", "", BLANK, "A back titration, whose blank holds the same reagent.")] = False
    reagent_mol_per_l: Annotated[
        float | None,
        Flag(
            "--reagent",
            "MOL_PER_L",
            BLANK,
            "Or one with this reagent in excess.",
            key="back_titration.concentration_mol_per_l",
        ),
    ] = None
    reagent_uncertainty_mol_per_l: Annotated[
        float | None,
        Flag(
            "--reagent-uncertainty", "MOL_PER_L", BLANK, "Its uncertainty.", key="back_titration.uncertainty_mol_per_l"
        ),
    ] = None
    reagent_volume_ml: Annotated[
        float | None, Flag("--reagent-volume", "ML", BLANK, "How much of it was added.", key="back_titration.volume_ml")
    ] = None
    reagent_volume_uncertainty_ml: Annotated[
        float | None,
        Flag(
            "--reagent-volume-uncertainty", "ML", BLANK, "Its uncertainty.", key="back_titration.volume_uncertainty_ml"
        ),
    ] = None
    reagent_stoichiometry: Annotated[
        float | None,
        Flag(
            "--reagent-stoichiometry",
            "RATIO",
            BLANK,
            "Moles of titrant per mole of reagent. Else 1.",
            key="back_titration.titrant_per_reagent",
        ),
    ] = None
    x: Annotated[str | None, Flag("--x", "COLUMN", FILES, "The volume column: its heading, or its number from 1.")] = (
        None
    )
    y: Annotated[str | None, Flag("--y", "COLUMN", FILES, "The signal column.")] = None
    x_unit: Annotated[str | None, Flag("--x-unit", "UNIT", FILES, "Where the heading gives none, as uL.")] = None
    y_unit: Annotated[str | None, Flag("--y-unit", "UNIT", FILES, "The same for the signal, as pH, mV, V or uA.")] = (
        None
    )
    curve: Annotated[
        str | None, Flag("--curve", "WHICH", FILES, "Of several in a file: its number or name. Else all.")
    ] = None
    technique: Annotated[
        str | None,
        Flag(
            "--technique", "NAME", FILES, "conductometric, potentiometric, amperometric, photometric or voltammetric."
        ),
    ] = None
    initial_volume_ml: Annotated[
        float | None,
        Flag(
            "--initial-volume",
            "ML",
            ANALYSIS,
            "In the cell before the first dose. Turns on dilution correction.",
            option="initial_volume_ml",
        ),
    ] = None
    end_points: Annotated[int | None, Flag("--end-points", "N", ANALYSIS, "How many there are. Else found.")] = None
    branches_ml: Annotated[
        Ranges | None,
        Flag("--branches", "RANGES", ANALYSIS, "Volume ranges of the straight branches, as 4:14,20:32. Else found."),
    ] = None
    weights: Annotated[
        Weights | None,
        Flag("--weights", "KIND", ANALYSIS, "For the straight lines; equal by default.", option="weights"),
    ] = None
    confidence: Annotated[
        float | None, Flag("--confidence", "LEVEL", ANALYSIS, "Of the limits; 0.95 by default.", option="confidence")
    ] = None
    selection: Annotated[
        Selection | None,
        Flag("--selection", "NAME", ANALYSIS, "The estimator for branches. The next two are short for it."),
    ] = None
    straight: Annotated[
        bool, Flag("--straight", "", ANALYSIS, "Report the textbook result: straight lines with Fieller's limits.")
    ] = False
    narrowest: Annotated[
        bool,
        Flag(
            "--narrowest", "", ANALYSIS, "Choose the branches with the narrowest textbook limits. This flatters them."
        ),
    ] = False
    exclude: Annotated[
        Positions | None, Flag("--exclude", "POINTS", ANALYSIS, "Leave out points by number from 1, as 1,7-9.")
    ] = None
    burette_error_percent: Annotated[
        float | None,
        Flag(
            "--burette-error",
            "PERCENT",
            ANALYSIS,
            "Standard uncertainty of the burette's calibration.",
            option="burette_error_percent",
        ),
    ] = None
    dose_error_ml: Annotated[
        float | None, Flag("--dose-error", "ML", ANALYSIS, "Standard deviation of one dose.", option="dose_error_ml")
    ] = None
    reaction: Annotated[
        Reaction | None,
        Flag("--reaction", "KIND", JUMPS, "What the sample is. Else from the curve.", option="reaction"),
    ] = None
    threshold: Annotated[
        float | None,
        Flag("--threshold", "SLOPE", JUMPS, "The least slope of an end point, in pH or mV per mL.", option="threshold"),
    ] = None
    volume_windows_ml: Annotated[
        Ranges | None,
        Flag("--volume-windows", "RANGES", JUMPS, "End points must lie here, as 4:6,9:12.", option="volume_windows_ml"),
    ] = None
    signal_windows: Annotated[
        Ranges | None,
        Flag("--signal-windows", "RANGES", JUMPS, "The same in pH or mV, as 3:5,8:10.", option="signal_windows"),
    ] = None
    choose: Annotated[
        Recognition | None, Flag("--choose", "WHICH", JUMPS, "Which jumps count, in each window.", option="recognition")
    ] = None
    preset: Annotated[
        Signals | None,
        Flag("--preset", "VALUES", JUMPS, "Fixed end points in pH or mV, as 8.2,4.5.", option="preset_signals"),
    ] = None
    temperature_c: Annotated[
        float | None, Flag("--temperature", "DEGREES", JUMPS, "In °C. Else the file's, or 25.", option="temperature_c")
    ] = None
    peaks: Annotated[int | None, Flag("--peaks", "N", SCANS, "How many there are. Else found.")] = None
    waves: Annotated[bool, Flag("--waves", "", SCANS, "The scan shows waves, as in sampled-DC polarography.")] = False
    electrons: Annotated[int | None, Flag("--electrons", "N", SCANS, "For the test of reversibility.")] = None

    def __post_init__(self) -> None:
        for name in self.given(AMOUNTS, BLANK):
            value = getattr(self, name)
            for number in value if isinstance(value, tuple) else [value]:
                if isinstance(number, int | float) and not isinstance(number, bool):
                    _check_amount(name, number)
        if self.titrant_mol_per_l and self.batch:
            raise UsageError("--titrant and --batch both give the titer. Use one of the two.")
        check_positive("--electrons", self.electrons)
        if self.narrowest and self.branches_ml is not None:
            raise UsageError("--narrowest searches for the branches that --branches gives. Use one of the two.")
        if self.selection and (self.straight or self.narrowest or self.branches_ml is not None):
            raise UsageError(
                "--selection and --straight, --narrowest or --branches both choose the estimator. Use one."
            )
        try:
            # A stored run may bring the initial volume that dilution weights need.
            self.applied_to(Options(initial_volume_ml=1.0), MOST_POINTS)
        except AnalysisError as error:
            raise UsageError(str(error)) from error
        if self.technique not in (None, *TECHNIQUES):
            raise UsageError(f"This version cannot fit {self.technique!r} curves. Use one of {', '.join(TECHNIQUES)}.")

    def given(self, *groups: str) -> list[str]:
        """The names of the settings in these groups that were given."""
        return [
            name
            for name, flag in FLAGS.items()
            if flag.group in groups and getattr(self, name) is not getattr(Settings, name)
        ]

    @property
    def about_amounts(self) -> bool:
        return bool(self.given(AMOUNTS, BLANK))

    @property
    def choices(self) -> Choices:
        return Choices(**{name: getattr(self, name) for name in self.given(FILES)})

    @property
    def unused_by_a_scan(self) -> tuple[str, ...]:
        """A warning, if there is a setting that means nothing for a data file's scan."""
        return ("A scan is fitted whole, so no points were excluded.",) if self.exclude else ()

    def applied_to(self, options: Options, points: int) -> Options:
        """`options` with all that these settings say, for a curve of so many points."""
        changes: dict[str, Any] = {
            flag.option: value
            for name, flag in FLAGS.items()
            if flag.option and (value := getattr(self, name)) is not None
        }
        if selection := "narrowest" if self.narrowest else "straight" if self.straight else self.selection:
            changes |= {"selection": selection, "branches": None}
        if self.branches_ml is not None or self.end_points is not None:
            changes |= {"branches": self.branches_ml, "end_points": self.end_points, "in_progress": False}
        if self.exclude:
            if (last := max(self.exclude)) >= points:
                raise AnalysisError(f"There is no point {last + 1} to exclude. Choose from 1 to {points}.")
            changes["excluded"] = options.excluded | self.exclude
        return replace(options, **changes)

    def applied_to_scans(self, method: "Method", *, from_file: bool) -> "Method":
        """`method` with the settings that say how to fit a scan. Only a file leaves open whether it shows waves."""

        def given(**keys: object) -> dict[str, object]:
            return {key: value for key, value in keys.items() if value is not None}

        assert method.scan
        mode = "sampled-dc" if self.waves and from_file else None
        tables = {
            "scan": method.scan.model_copy(update=given(mode=mode, peaks=self.peaks, electrons=self.electrons)),
            "sample": method.sample.model_copy(update=given(temperature_c=self.temperature_c)),
            "complexes": method.complexes and method.complexes.model_copy(update=given(electrons=self.electrons)),
        }
        return method.model_copy(update=tables)

    def recipe_changes(self, analytes: Iterable[Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
        """By a method's table and key. `analytes` are those that the method has already."""
        tables: dict[str, dict[str, Any]] = {"back_titration": {}} if self.back else {}
        for name in self.given(AMOUNTS, BLANK):
            table, _, key = FLAGS[name].key.partition(".")
            if key:
                tables.setdefault(table, {})[key] = getattr(self, name)
        if self.titrant_mol_per_l:
            tables["titrant"]["batch"] = None
        if self.analyte or self.molar_mass_g_per_mol or self.stoichiometry:
            keys = ("name", "molar_mass_g_per_mol", "titrant_per_analyte")
            rows = zip_longest(analytes, self.analyte, self.molar_mass_g_per_mol, self.stoichiometry)
            tables.setdefault("sample", {})["analytes"] = [
                {"name": f"analyte {number}", **(own or {}), **{k: v for k, v in zip(keys, given, strict=True) if v}}
                for number, (own, *given) in enumerate(rows, 1)
            ]
        return tables


FLAGS: dict[str, Flag] = {name: get_args(hint)[1] for name, hint in Settings.__annotations__.items()}
TYPES: dict[str, Any] = {name: get_args(hint)[0] for name, hint in Settings.__annotations__.items()}


def check_positive(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise UsageError(f"{name} is {value:g}. Give a number above zero.")


def check_seed(seed: int | None) -> None:
    if seed is not None and seed < 0:
        raise UsageError(f"--seed is {seed}. Give a whole number from 0 up.")


def _check_amount(name: str, value: float) -> None:
    if name == "blank_ml":  # One found by extrapolation may be negative.
        allowed, remedy = math.isfinite(value), "a volume"
    elif "uncertainty" in name:
        allowed, remedy = 0 <= value < math.inf, "a number from zero up"
    else:
        allowed, remedy = 0 < value < math.inf, "a number above zero"
    if not allowed:
        raise UsageError(f"{FLAGS[name].name} is {value:g}. Give {remedy}.")


AS_FOUND = Settings()
