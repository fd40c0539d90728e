"""A PyES project. Its tables are JSON objects of columns, each of which maps row numbers to cells."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....analysis.stability.refinement.model import POTENTIAL_ERROR_MV, Given, Model, Species, Titration, formula
from ....common.tables import Bounded, Interval, Location, Text, Whole, dotted, validated_value
from ..errors import DataFileError

# The rows of `electrode_refine_flags`; the two junction terms follow.
_E0_ROW, _SLOPE_ROW = 0, 1
# Of `weightsMode`, as PyES's library reads it.
_EQUAL_WEIGHTS, _FROM_ERRORS, _TYPED_WEIGHTS = 0, 1, 2


@dataclass(frozen=True)
class _Node:
    """A value and its place. It is validated only when used: a project also holds ignored rows and empty cells."""

    value: Any
    location: Location = ()

    def __getitem__(self, key: str) -> "_Node":
        table = self.value if isinstance(self.value, dict) else self.get(dict)
        return _Node(table.get(key), (*self.location, key))

    def items(self) -> list["_Node"]:
        return [_Node(item, (*self.location, index)) for index, item in enumerate(self.get(list))]

    def otherwise(self, default: Any) -> "_Node":
        return _Node(default, self.location) if self.value is None else self

    def get(self, kind: Any, default: Any = None) -> Any:
        return validated_value(kind, self.otherwise(default).value, self.location, DataFileError)


def pyes_model(text: str) -> Model:
    """The model and titrations of a project's JSON text."""
    try:
        top = _Node(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise DataFileError(f"This is not valid JSON: {error}. Save the project again from PyES.") from None
    if top["speciesModel"].value is None:
        raise DataFileError("This JSON file is no PyES project. Give one saved by PyES, or a model file (TOML).")
    data = top["potentiometry_data"]
    if data.value is None:
        raise DataFileError("The PyES project holds no titrations. Add them in its potentiometry mode.")
    solids = top["solidSpeciesModel"].otherwise({})["Ignored"].otherwise({})
    if not all(solids[row].get(bool) for row in _rows(solids)):
        raise DataFileError("The PyES project has solids, which are not modelled. Mark them as ignored in PyES.")
    names = top["compModel"]["Name"]
    keys = [names[row].get(Text) and names[row].value for row in _rows(names)]
    components = tuple(names[row].get(Text) for row in _rows(names))
    tables = data["titrations"].items()
    warnings = []
    if top["imode"].get(Bounded, 0):
        warnings.append(
            "PyES's correction for ionic strength is not applied: all constants are taken as in one medium."
        )
    if any(table[key].get(Bounded, 0) for table in tables for key in ("ja", "jb")):
        warnings.append("PyES's junction potentials are not applied. Exclude the most acid and alkaline points.")
    weights = data["weightsMode"].get(Whole, _FROM_ERRORS)
    if weights == _TYPED_WEIGHTS:
        warnings.append(
            "The weights typed into PyES are not used: they follow from the errors of potential and volume."
        )
    return Model(
        components=components,
        species=_species(top["speciesModel"], data["beta_refine_flags"], keys, components),
        titrations=tuple(_titration(index, table, data, keys) for index, table in enumerate(tables)),
        equal_weights=weights == _EQUAL_WEIGHTS,
        warnings=tuple(warnings),
    )


def _rows(column: _Node) -> list[str]:
    """In order of their numbers, which a program that sorts keys as text has lost."""
    return sorted(column.get(dict), key=lambda row: (len(row), row))


def _flag(flags: _Node, *position: int) -> bool:
    for index in position:
        items = flags.otherwise([]).items()
        if index >= len(items):
            return False
        flags = items[index]
    return flags.get(bool)


def _species(table: _Node, flags: _Node, keys: list[str], components: tuple[str, ...]) -> tuple[Species, ...]:
    rows = _rows(table["LogB"])
    if len(flags.items()) != len(rows):
        raise DataFileError(f"{dotted(flags.location)} does not fit the {len(rows)} species. Give one flag for each.")
    species = []
    for index, row in enumerate(rows):
        if not table["Ignored"][row].get(bool):
            coefficients = tuple(table[key][row].get(Whole) for key in keys)
            name = table["Name"][row].get(Text, "") or formula(components, coefficients)
            log_beta = Given(table["LogB"][row].get(Bounded), _flag(flags, index), _error(table["Sigma"], row))
            species.append(Species(name, coefficients, log_beta))
    return tuple(species)


def _error(column: _Node, row: str) -> float:
    return column.otherwise({})[row].get(Bounded, 0)


def _titration(index: int, table: _Node, data: _Node, keys: list[str]) -> Titration:
    view, totals, initial_ml = table["titrationView"], table["concView"], table["initialVolume"].get(Bounded)
    rows = sorted({*view["1"].get(dict), *view["2"].get(dict)}, key=lambda row: (len(row), row))
    volumes, potentials = (np.array([view[column][row].get(Bounded) for row in rows]) for column in "12")
    amounts = [
        Given(
            totals["C0"][key].get(Bounded) * initial_ml,
            _flag(data["conc_refine_flags"], j, index),
            _error(totals["Sigma C0"], key) * initial_ml,
        )
        for j, key in enumerate(keys)
    ]
    titration = Titration(
        name=table["titrationName"].get(Text, "") or str(index + 1),
        initial_volume_ml=initial_ml,
        amounts_mmol=tuple(amounts),
        burette_mol_per_l=tuple(
            Given(totals["CT"][key].get(Bounded), False, _error(totals["Sigma CT"], key)) for key in keys
        ),
        electrode=table["electroActiveComponent"].get(Whole),
        e0_mv=Given(table["e0"].get(Bounded), _flag(data["electrode_refine_flags"], _E0_ROW, index)),
        slope_mv=Given(table["slope"].get(Bounded), _flag(data["electrode_refine_flags"], _SLOPE_ROW, index)),
        volumes_ml=volumes,
        potentials_mv=potentials,
        potential_error_mv=table["eSigma"].get(Bounded) or POTENTIAL_ERROR_MV,
        volume_error_ml=table["vSigma"].get(Bounded),
    )
    excluded = {i for i, row in enumerate(rows) if view["0"][row].get(bool)}
    # A range of 0 to 0 is one that was never set.
    spans = [span for item in table["pxRange"].otherwise([]).items() if (span := item.get(Interval)) != (0, 0)]
    return replace(titration, excluded=frozenset(excluded | titration.outside(spans) if spans else excluded))
