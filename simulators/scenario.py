"""A scenario file: what is in the cell and the burette, how imperfect the bench is, and a method to run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ..common.tables import StrictTable, parse_toml, read_text, remedy, validated
from .chemistry.species import Database, Definitions
from .electrode import ElectrodeSettings, Seconds
from .errors import SimulationError
from .polarography import PolarographySettings

FORMAT = 1
DEFAULT_SCENARIO = "acid-mixture"
# A scenario is a page of text; anything larger is some other file.
LARGEST_FILE_BYTES = 1_000_000

Concentration = Annotated[float, Field(ge=1e-12, le=5)]
Temperature = Annotated[float, Field(ge=0, le=80)]
Percent = Annotated[float, Field(ge=0, le=10)]
Demand = Annotated[dict[str, Annotated[float, Field(gt=0, le=100)]], Field(min_length=1)]


class Sample(StrictTable):
    """Everything in the cell before the first dose."""

    volume_ml: Annotated[float, Field(ge=0.01, le=100_000)]
    analytes_mol_per_l: dict[str, Concentration]
    end_points: list[Demand] = Field(default_factory=list)
    """For each end point, the moles of titrant that a mole of each analyte has taken by then."""
    background_mol_per_l: dict[str, Concentration] = Field(default_factory=dict)
    spread_percent: Annotated[float, Field(ge=0, le=90)] = 10.0


class Titrant(StrictTable):
    compound: str
    concentration_mol_per_l: Concentration
    background_mol_per_l: dict[str, Concentration] = Field(default_factory=dict)


# What stands in the unused burette of a scenario that only scans.
_NO_TITRANT = Titrant(compound="KNO3", concentration_mol_per_l=0.1)


class Reaction(StrictTable):
    """Something in the cell that makes a compound as time passes, as an enzyme makes acid."""

    compound: str
    rate_mmol_per_min: Annotated[float, Field(gt=0, le=100)]
    substrate_mmol: Annotated[float, Field(gt=0, le=10_000)] | None = None
    """With it the reaction is of first order, and the rate is the one at the start. Without it the rate is constant."""


class Complexes(StrictTable):
    """The components whose stability constants a demo gives as the truth."""

    metal: str
    ligand: str


class Conditions(StrictTable):
    temperature_c: Temperature = 25.0
    room_temperature_c: Temperature | None = None
    """The cell drifts towards it. Without it the cell is thermostatted."""
    thermal_lag_s: Annotated[float, Field(ge=1, le=100_000)] = 1800.0
    mixing_lag_s: Seconds = 1.0
    sensor_lag_s: Seconds = 0.5


class Errors(StrictTable):
    """Standard deviations."""

    noise_percent: Percent = 0.005
    noise_ms_per_cm: Annotated[float, Field(ge=0, le=10)] = 0.0001
    scatter_percent: Percent = 0.1
    """Drawn once for each addition, so that waiting and averaging do not remove it."""
    burette_calibration_percent: Percent = 0.05
    burette_stroke_ml: Annotated[float, Field(ge=0, le=1)] = 0.0005


class _File(Definitions):
    format: Literal[1] = FORMAT
    description: str = ""
    sample: Sample
    titrant: Titrant | None = None
    cell: Conditions = Conditions()
    errors: Errors = Errors()
    electrode: ElectrodeSettings = ElectrodeSettings()
    reaction: Reaction | None = None
    burette: dict[str, Any] = Field(default_factory=lambda: {"driver": "cavro", "syringe_ml": 5.0})
    meter: dict[str, Any] = Field(default_factory=lambda: {"driver": "orion-star"})
    second_meter: dict[str, Any] | None = None
    polarograph: dict[str, Any] | None = None
    polarography: PolarographySettings = PolarographySettings()
    complexes: Complexes | None = None
    method: dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    """The instruments' tables and `method` are as in the file; those who use them check them."""

    name: str
    description: str
    text: str
    sample: Sample
    titrant: Titrant
    cell: Conditions
    errors: Errors
    database: Database
    burette: dict[str, Any]
    meter: dict[str, Any]
    method: dict[str, Any]
    second_meter: dict[str, Any] | None
    electrode: ElectrodeSettings
    reaction: Reaction | None
    polarograph: dict[str, Any] | None
    """It takes the place of the meters."""
    polarography: PolarographySettings
    complexes: Complexes | None

    @property
    def instruments(self) -> dict[str, dict[str, Any]]:
        """The tables of a bench file, without ports."""
        if self.polarograph is not None:
            return ({} if self.titrant is _NO_TITRANT else {"burette": self.burette}) | {
                "polarograph": self.polarograph
            }
        second = {} if self.second_meter is None else {"second_meter": self.second_meter}
        return {"burette": self.burette, "meter": self.meter} | second

    @property
    def compounds(self) -> list[str]:
        sample, titrant = self.sample, self.titrant
        names = *sample.analytes_mol_per_l, *sample.background_mol_per_l, *titrant.background_mol_per_l
        return list(dict.fromkeys([*names, titrant.compound, *([self.reaction.compound] if self.reaction else [])]))


def list_scenarios() -> list[Scenario]:
    """The built-in scenarios, by name."""
    return [parse_scenario(text, name) for name, text in _built_in_texts().items()]


def load_scenario(name_or_path: str | Path) -> Scenario:
    """A built-in scenario by its name, or a user's by its path."""
    built_in, path = _built_in_texts(), Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in built_in:
        return parse_scenario(built_in[name_or_path], name_or_path)
    try:
        text = read_text(path, "scenario", SimulationError, LARGEST_FILE_BYTES)
    except SimulationError as error:
        if path.suffix or len(path.parts) > 1 or not isinstance(error.__cause__, OSError):
            raise
        raise SimulationError(f"Unknown scenario {str(name_or_path)!r}. {remedy(path.name, built_in)}") from error
    try:
        return parse_scenario(text, path.stem)
    except SimulationError as error:
        raise SimulationError(f"{path}: {error}") from error


def parse_scenario(text: str, name: str) -> Scenario:
    """The scenario that a file's text describes."""
    tables = parse_toml(text, SimulationError, quoting='text and names such as "Na+" in quotes')
    if isinstance(version := tables.get("format"), int) and version > FORMAT:
        raise SimulationError(f"The scenario has format {version}, and this release reads {FORMAT}. Upgrade equipoint.")
    file = validated(_File, tables, SimulationError)
    if file.titrant is None and file.polarograph is None:
        raise SimulationError("key 'titrant' is missing: add [titrant] or [polarograph]")
    if file.polarograph is not None and {"meter", "second_meter"} & tables.keys():
        raise SimulationError("A polarograph takes the place of the meters. Remove either.")
    shared = {key: getattr(file, key) for key in _File.model_fields.keys() & Scenario.__dataclass_fields__.keys()}
    shared["titrant"] = file.titrant or _NO_TITRANT
    scenario = Scenario(name=name, text=text, database=Database(file), **shared)
    _check_names(scenario)
    return scenario


def _check_names(scenario: Scenario) -> None:
    for compound in scenario.compounds:
        scenario.database.components_of(compound)
    analytes = scenario.sample.analytes_mol_per_l
    for name in (name for demand in scenario.sample.end_points for name in demand if name not in analytes):
        advice = remedy(name, analytes) if analytes else "Add it there."
        raise SimulationError(f"sample.end_points names {name!r}, which is not in sample.analytes_mol_per_l. {advice}")
    _check_electrode(scenario.electrode, scenario.database)
    components = {name for compound in scenario.compounds for name in scenario.database.components_of(compound)}
    for name in (
        *scenario.polarography.couples,
        *(scenario.complexes.model_dump().values() if scenario.complexes else ()),
    ):
        if name not in components:
            raise SimulationError(f"{name!r} is no component of the sample or titrant. {remedy(name, components)}")
    for table, settings in scenario.instruments.items():
        if not isinstance(settings.get("driver"), str):
            raise SimulationError(f"[{table}] names no driver. Add one, in quotes, as in a bench file.")


def _check_electrode(electrode: ElectrodeSettings, database: Database) -> None:
    charges = {name: formation.charge for name, formation in database.formations.items() if formation.charge}
    for ion in (electrode.sensed_ion, *(electrode.selectivity or {})):
        if ion not in charges:
            raise SimulationError(f"[electrode] names {ion!r}, which is no ion. {remedy(ion, charges)}")
        if charges[ion] * charges[electrode.sensed_ion] < 0:
            raise SimulationError(
                f"{ion!r} cannot interfere with an ion of the other sign. Remove it from selectivity."
            )


def _built_in_texts() -> dict[str, str]:
    paths = sorted(Path(__file__).with_name("scenarios").glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path.read_text("utf-8") for path in paths}
