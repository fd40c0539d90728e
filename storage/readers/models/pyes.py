"""A PyES project. Its tables are JSON objects of columns, each of which maps row numbers to cells."""

import json
from dataclasses import replace

import numpy as np

from ....analysis.stability.refinement.model import POTENTIAL_ERROR_MV, Given, Model, Species, Titration, formula
from ..errors import DataFileError
from .fields import Field

# The rows of `electrode_refine_flags`; the two junction terms follow.
_E0_ROW, _SLOPE_ROW = 0, 1
# Of `weightsMode`, as PyES's library reads it.
_EQUAL_WEIGHTS, _FROM_ERRORS, _TYPED_WEIGHTS = 0, 1, 2


def pyes_model(text: str) -> Model:
    try:
        top = Field(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise DataFileError(f"This is not valid JSON: {error}. Save the project again from PyES.") from None
    if not top["speciesModel"].present:
        raise DataFileError("This JSON file is no PyES project. Give one saved by PyES, or a model file (TOML).")
    data = top["potentiometry_data"]
    if not data.present:
        raise DataFileError("The PyES project holds no titrations. Add them in its potentiometry mode.")
    solids = top["solidSpeciesModel"].otherwise({})["Ignored"].otherwise({})
    if not all(solids[row].flag() for row in _rows(solids)):
        raise DataFileError("The PyES project has solids, which are not modelled. Mark them as ignored in PyES.")
    names = top["compModel"]["Name"]
    keys = [names[row].text() and names[row].value for row in _rows(names)]
    components = tuple(names[row].text() for row in _rows(names))
    tables = data["titrations"].items()
    warnings = []
    if top["imode"].otherwise(0).number():
        warnings.append(
            "PyES's correction for ionic strength is not applied: all constants are taken as in one medium."
        )
    if any(table[key].otherwise(0).number() for table in tables for key in ("ja", "jb")):
        warnings.append("PyES's junction potentials are not applied. Exclude the most acid and alkaline points.")
    weights = data["weightsMode"].otherwise(_FROM_ERRORS).integer()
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


def _rows(column: Field) -> list[str]:
    """In order of their numbers, which a program that sorts keys as text has lost."""
    return sorted(column.names(), key=lambda row: (len(row), row))


def _flag(flags: Field, *position: int) -> bool:
    for index in position:
        items = flags.otherwise([]).items()
        if index >= len(items):
            return False
        flags = items[index]
    return flags.flag()


def _species(table: Field, flags: Field, keys: list[str], components: tuple[str, ...]) -> tuple[Species, ...]:
    rows = _rows(table["LogB"])
    if len(flags.items()) != len(rows):
        flags.refuse(f"one flag for each of the {len(rows)} species")
    species = []
    for index, row in enumerate(rows):
        if not table["Ignored"][row].flag():
            coefficients = tuple(table[key][row].integer() for key in keys)
            name = table["Name"][row].otherwise("").text() or formula(components, coefficients)
            log_beta = Given(table["LogB"][row].number(), _flag(flags, index), _error(table["Sigma"], row))
            species.append(Species(name, coefficients, log_beta))
    return tuple(species)


def _error(column: Field, row: str) -> float:
    return column.otherwise({})[row].otherwise(0).number()


def _titration(index: int, table: Field, data: Field, keys: list[str]) -> Titration:
    view, totals, initial_ml = table["titrationView"], table["concView"], table["initialVolume"].number()
    rows = sorted({*view["1"].names(), *view["2"].names()}, key=lambda row: (len(row), row))
    volumes, potentials = (np.array([view[column][row].number() for row in rows]) for column in "12")
    amounts = [
        Given(
            totals["C0"][key].number() * initial_ml,
            _flag(data["conc_refine_flags"], j, index),
            _error(totals["Sigma C0"], key) * initial_ml,
        )
        for j, key in enumerate(keys)
    ]
    titration = Titration(
        name=table["titrationName"].otherwise("").text() or str(index + 1),
        initial_volume_ml=initial_ml,
        amounts_mmol=tuple(amounts),
        burette_mol_per_l=tuple(Given(totals["CT"][k].number(), False, _error(totals["Sigma CT"], k)) for k in keys),
        electrode=table["electroActiveComponent"].integer(),
        e0_mv=Given(table["e0"].number(), _flag(data["electrode_refine_flags"], _E0_ROW, index)),
        slope_mv=Given(table["slope"].number(), _flag(data["electrode_refine_flags"], _SLOPE_ROW, index)),
        volumes_ml=volumes,
        potentials_mv=potentials,
        potential_error_mv=table["eSigma"].number() or POTENTIAL_ERROR_MV,
        volume_error_ml=table["vSigma"].number(),
    )
    excluded = {i for i, row in enumerate(rows) if view["0"][row].flag()}
    # A range of 0 to 0 is one that was never set.
    spans = [span for item in table["pxRange"].otherwise([]).items() if (span := item.interval()) != (0, 0)]
    return replace(titration, excluded=frozenset(excluded | titration.outside(spans) if spans else excluded))
