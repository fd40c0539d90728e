"""Our own model file."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....analysis.electrode.nernst import nernst_slope_mv
from ....analysis.stability.refinement.model import (
    POTENTIAL_ERROR_MV,
    VOLUME_ERROR_ML,
    Given,
    Model,
    Species,
    Titration,
    formula,
)
from ..errors import DataFileError
from .fields import Field
from .readings import READING_KEYS, Readings, readings_of

FORMAT = 1
ROOM_TEMPERATURE_C = 25.0

# These may stand at the top of the file for all titrations, and in any one for itself.
_COMMON_KEYS = ("electrode", "temperature_c", "e0_mv", "slope_mv", "potential_error_mv", "volume_error_ml", "px_range")
_MODEL_KEYS = ("format", "title", "simulated", "components", "species", "titrations", *_COMMON_KEYS)
_SPECIES_KEYS = ("name", "composition", "log_beta", "refine", "standard_error")
_TITRATION_KEYS = (
    *("name", "initial_volume_ml", "amounts_mmol", "burette_mol_per_l", "exclude_ml"),
    *_COMMON_KEYS,
    *READING_KEYS,
)
_GIVEN_KEYS = ("value", "refine", "standard_error", "shared")
# Text from a web page or a word processor has no-break spaces. Those in quotes may be part of a file's name.
_PASTED_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u202f]""")
_PROTON_NAMES = ("H", "H+")


def own_model(text: str, folder: Path, db: Path | None) -> Model:
    """Data files are sought from `folder`."""
    try:
        top = Field(tomllib.loads(_PASTED_SPACE.sub(lambda found: found[1] or " ", text)))
    except (ValueError, RecursionError) as error:
        raise DataFileError(
            f"This is not valid TOML: {error}. Put text in straight quotes, and write decimals with a point."
        ) from None
    if top["format"].value != FORMAT or top["format"].value is True:
        newer = top["format"].present and top["format"].integer() > FORMAT
        top["format"].refuse(f"format = {FORMAT}" + (", or update equipoint for this newer file" if newer else ""))
    top.only(_MODEL_KEYS)
    components = tuple(name.text() for name in top["components"].items())
    species = tuple(_species(table.only(_SPECIES_KEYS), components) for table in top["species"].items())
    titrations, warnings, simulated = [], [], top["simulated"].otherwise(False).flag()
    for number, table in enumerate(top["titrations"].items(), 1):
        readings = readings_of(table.only(_TITRATION_KEYS), folder, db)
        name = table["name"].otherwise(readings.name or str(number)).text()
        titrations.append(_titration(name, table, top, components, readings))
        warnings += [f"Titration {name!r}: {warning}" for warning in readings.warnings]
        simulated |= readings.simulated
        if readings.activity_scale and not _common(table, top, "e0_mv").present:
            warnings.append(
                f"Titration {name!r}: its pH was taken as −log [H⁺], which a pH from buffers exceeds by about 0.1. "
                "Calibrate with strong acid in the same medium, or give or refine e0_mv."
            )
    return Model(
        title=top["title"].otherwise("").text(),
        components=components,
        species=species,
        titrations=tuple(titrations),
        simulated=simulated,
        warnings=tuple(warnings),
    )


def _species(table: Field, components: tuple[str, ...]) -> Species:
    composition = table["composition"].only(components, "component")
    coefficients = tuple(composition[name].otherwise(0).integer() for name in components)
    name = table["name"].otherwise(formula(components, coefficients)).text()
    return Species(name, coefficients, _flagged(table["log_beta"].number(), table))


def _flagged(value: float, table: Field) -> Given:
    refine, error = table["refine"].otherwise(False).flag(), table["standard_error"].otherwise(0).number()
    if refine and error:
        raise DataFileError(f"{table.path} is refined and has a standard_error, which is for fixed numbers. Keep one.")
    return Given(value, refine, error, table["shared"].otherwise("").text())


def _given(field: Field, default: Given | None = None) -> Given:
    """A bare number, or a table that says more of it."""
    if isinstance(field.value, dict):
        return _flagged(field.only(_GIVEN_KEYS)["value"].otherwise(default and default.value).number(), field)
    return Given(field.number()) if field.present or default is None else default


def _common(table: Field, top: Field, key: str) -> Field:
    return top[key] if top[key].present and not table[key].present else table[key]


def _titration(name: str, table: Field, top: Field, components: tuple[str, ...], readings: Readings) -> Titration:
    def common(key: str) -> Field:
        return _common(table, top, key)

    def per_component(key: str) -> tuple[Given, ...]:
        return tuple(_given(table[key].only(components, "component")[name], Given(0.0)) for name in components)

    proton = next((name for name in _PROTON_NAMES if name in components), None)
    temperature_c = common("temperature_c").otherwise(readings.temperature_c).otherwise(ROOM_TEMPERATURE_C).number()
    nernst_mv = nernst_slope_mv(temperature_c)
    volumes, signals = np.array(readings.volumes_ml, dtype=float), np.array(readings.signals, dtype=float)
    if readings.in_ph and abs(_given(common("e0_mv"), Given(0.0)).value) > nernst_mv:
        common("e0_mv").refuse("only a small offset for readings in pH, or give the potentials")
    titration = Titration(
        name=name,
        initial_volume_ml=table["initial_volume_ml"].otherwise(readings.initial_volume_ml).number(),
        amounts_mmol=per_component("amounts_mmol"),
        burette_mol_per_l=per_component("burette_mol_per_l"),
        electrode=components.index(common("electrode").otherwise(proton).choice(components)),
        e0_mv=_given(common("e0_mv"), Given(0.0) if readings.in_ph else readings.e0_mv),
        slope_mv=_given(common("slope_mv"), readings.slope_mv or Given(nernst_mv)),
        volumes_ml=volumes,
        potentials_mv=-nernst_mv * signals if readings.in_ph else signals,
        potential_error_mv=common("potential_error_mv").otherwise(POTENTIAL_ERROR_MV).number(),
        volume_error_ml=common("volume_error_ml").otherwise(VOLUME_ERROR_ML).number(),
    )
    excluded = set(readings.excluded)
    for low, high in (span.interval() for span in table["exclude_ml"].otherwise([]).items()):
        excluded.update(np.flatnonzero((volumes >= low) & (volumes <= high)).tolist())
    if common("px_range").present:
        excluded |= titration.outside([common("px_range").interval()])
    return replace(titration, excluded=frozenset(excluded))
