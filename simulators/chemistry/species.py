"""Species, solids and compounds as data, and their reactions in terms of a few components."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...common.tables import StrictTable, read_toml, remedy, validated
from ..errors import SimulationError

PROTON = "H+"
ELECTRON = "e-"

Counts = Annotated[dict[str, Annotated[int, Field(ge=-20, le=20)]], Field(min_length=1)]
LogConstant = Annotated[float, Field(ge=-100, le=100)]
Enthalpy = Annotated[float, Field(ge=-1000, le=1000)]


class Species(StrictTable):
    """A component, which has a `charge`, or something `formed_from` other species, which has a `log_k`."""

    charge: Annotated[int, Field(ge=-6, le=6)] | None = None
    formed_from: Counts | None = None
    log_k: LogConstant | None = None
    enthalpy_kj_per_mol: Enthalpy = 0.0
    conductivity_s_cm2_per_mol: Annotated[float, Field(ge=1, le=1000)] | None = None
    size_nm: Annotated[float, Field(ge=0.1, le=2)] | None = None
    # Conductivity goes as fluidity to this power. Most ions lie between 0.85 and 0.95.
    walden_exponent: Annotated[float, Field(ge=0, le=2)] = 0.9


class Solid(StrictTable):
    dissolves_to: Counts
    log_ksp: LogConstant
    enthalpy_kj_per_mol: Enthalpy = 0.0


class Definitions(StrictTable):
    species: dict[str, Species] = Field(default_factory=dict)
    solids: dict[str, Solid] = Field(default_factory=dict)
    compounds: dict[str, Counts] = Field(default_factory=dict)


@dataclass(frozen=True)
class Formation:
    """The overall reaction that forms something from components."""

    components: dict[str, int]
    charge: int
    log_k: float = 0.0
    enthalpy_kj_per_mol: float = 0.0


class Database:
    """The built-in definitions with a scenario's own, which replace those of the same name."""

    def __init__(self, additions: Definitions | None = None) -> None:
        built_in, own = _built_in(), additions or Definitions()
        self.species = built_in.species | own.species
        if self.species[PROTON].charge != 1:
            raise SimulationError(f"{PROTON!r} must stay a component. Give it charge = 1.")
        self.formations: dict[str, Formation] = {}
        for name in self.species:
            self._formation(name, ())
        self.solids = {
            name: self._neutral(name, solid.dissolves_to, -solid.log_ksp, -solid.enthalpy_kj_per_mol)
            for name, solid in (built_in.solids | own.solids).items()
        }
        self._compounds = {name: formation for name, formation in self.formations.items() if formation.charge == 0}
        for name, counts in (built_in.compounds | own.compounds).items():
            self._compounds[name] = self._neutral(name, counts)

    def components_of(self, compound: str) -> dict[str, int]:
        """Moles of each component in a mole of the compound. A base has a negative count of protons."""
        if compound not in self._compounds:
            advice = remedy(compound, self._compounds)
            raise SimulationError(f"Unknown compound {compound!r}. {advice} New ones go under [compounds].")
        return self._compounds[compound].components

    def _formation(self, name: str, users: tuple[str, ...]) -> Formation:
        if name in self.formations:
            return self.formations[name]
        if name not in self.species:
            advice = remedy(name, self.species)
            raise SimulationError(f"{users[-1]!r} needs the unknown species {name!r}. {advice}")
        if name in users:
            raise SimulationError(f"The species {name!r} is formed from itself. Make it a component, with a charge.")
        match species := self.species[name]:
            case Species(charge=int(charge), formed_from=None, log_k=None):
                formation = Formation({name: 1}, charge)
            case Species(charge=None, formed_from=dict(counts), log_k=float(log_k)):
                formation = self._combine((*users, name), counts, log_k, species.enthalpy_kj_per_mol)
            case _:
                raise SimulationError(
                    f"The species {name!r} is not well defined. Give either charge alone, or formed_from and log_k."
                )
        if formation.charge and species.conductivity_s_cm2_per_mol is None and name != ELECTRON:
            raise SimulationError(f"The ion {name!r} has no conductivity. Add conductivity_s_cm2_per_mol.")
        self.formations[name] = formation
        return formation

    def _combine(self, users: tuple[str, ...], counts: Mapping[str, int], log_k: float, enthalpy: float) -> Formation:
        sums: Counter[str] = Counter()
        charge = 0
        for name, count in counts.items():
            part = self._formation(name, users)
            sums.update({component: count * each for component, each in part.components.items()})
            charge += count * part.charge
            log_k += count * part.log_k
            enthalpy += count * part.enthalpy_kj_per_mol
        components = {name: count for name, count in sums.items() if count}
        if not components or any(count < 0 for name, count in components.items() if name != PROTON):
            raise SimulationError(
                f"{users[-1]!r} contains nothing, or a negative amount of something other than H+. Check its counts."
            )
        return Formation(components, charge, log_k, enthalpy)

    def _neutral(self, name: str, counts: Mapping[str, int], log_k: float = 0.0, enthalpy: float = 0.0) -> Formation:
        formation = self._combine((name,), counts, log_k, enthalpy)
        if formation.charge:
            raise SimulationError(f"{name!r} has a net charge of {formation.charge:+}. Balance its ions.")
        return formation


@cache
def _built_in() -> Definitions:
    tables = read_toml(Path(__file__).with_name("species.toml"), "species", SimulationError)
    return validated(Definitions, tables, SimulationError)
