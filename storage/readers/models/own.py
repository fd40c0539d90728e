"""Our own model file: its TOML tables, and the model that they describe."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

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
from ....common.tables import (
    Bounded,
    Interval,
    Location,
    StrictTable,
    Text,
    Whole,
    dotted,
    one_line,
    parse_toml,
    remedy,
    validated,
    validated_value,
)
from ..errors import DataFileError, quoted
from .sources import Readings, SourceTable, readings_of

FORMAT = 1
ROOM_TEMPERATURE_C = 25.0

_PROTON_NAMES = ("H", "H+")
_BOUNDED = TypeAdapter[float](Bounded)


def _as_table(value: Any) -> Any:
    return value if isinstance(value, dict) else {"value": _BOUNDED.validate_python(value)}


class _Flags(StrictTable):
    """What may be said of a number besides its value."""

    refine: bool = False
    standard_error: Bounded = 0.0
    shared: Text = ""

    @model_validator(mode="after")
    def _refined_or_fixed(self) -> Self:
        if self.refine and self.standard_error:
            raise ValueError("it is refined and has a standard_error, which is for fixed numbers: keep one")
        return self


class _NumberTable(_Flags):
    value: Bounded | None = None


_Setting = Annotated[_NumberTable, BeforeValidator(_as_table)]
"""A bare number, or a table that says more of it."""


class _SpeciesTable(_Flags):
    name: Text | None = None
    composition: dict[str, Whole]
    log_beta: Bounded


class _Defaults(StrictTable):
    """These may stand at the top of the file for all titrations, and in any one for itself."""

    electrode: Text | None = None
    temperature_c: Bounded | None = None
    e0_mv: _Setting | None = None
    slope_mv: _Setting | None = None
    potential_error_mv: Bounded = POTENTIAL_ERROR_MV
    volume_error_ml: Bounded = VOLUME_ERROR_ML
    px_range: Interval | None = None


class _TitrationTable(_Defaults, SourceTable):
    name: Text | None = None
    initial_volume_ml: Bounded | None = None
    amounts_mmol: dict[str, _Setting]
    burette_mol_per_l: dict[str, _Setting]
    exclude_ml: list[Interval] = Field(default_factory=list)


class _ModelFile(_Defaults):
    format: Whole
    title: Text = ""
    simulated: bool = False
    components: list[Text]
    species: list[_SpeciesTable]
    titrations: list[_TitrationTable]


def own_model(text: str, folder: Path, db: Path | None) -> Model:
    """The model that a TOML text describes. Data files are sought from `folder`."""
    file = _parsed(text)
    components = tuple(file.components)
    species = tuple(_species(table, ("species", index), components) for index, table in enumerate(file.species))
    titrations, warnings, simulated = [], [], file.simulated
    for index, table in enumerate(file.titrations):
        readings = readings_of(table, ("titrations", index), folder, db)
        titrations.append(titration := _titration(file, index, readings))
        warnings += [f"Titration {titration.name!r}: {warning}" for warning in readings.warnings]
        simulated |= readings.simulated
        if readings.activity_scale and table.e0_mv is None and file.e0_mv is None:
            warnings.append(
                f"Titration {titration.name!r}: its pH was taken as −log [H⁺], which a pH from buffers exceeds by "
                "about 0.1. Calibrate with strong acid in the same medium, or give or refine e0_mv."
            )
    return Model(
        title=file.title,
        components=components,
        species=species,
        titrations=tuple(titrations),
        simulated=simulated,
        warnings=tuple(warnings),
    )


def _parsed(text: str) -> _ModelFile:
    tables = parse_toml(text, DataFileError, quoting="text in straight quotes")
    if (version := tables.get("format")) != FORMAT:
        newer = isinstance(version, int | float) and version > FORMAT
        raise DataFileError(
            f"format is {'missing' if version is None else quoted(str(version))}. Give format = {FORMAT}"
            + (", or update equipoint for this newer file." if newer else ".")
        )
    # A default that every titration replaces has no effect, and so is no reason to refuse the file.
    if isinstance(titrations := tables.get("titrations"), list):
        for key in _Defaults.model_fields:
            if all(isinstance(table, dict) and key in table for table in titrations):
                tables.pop(key, None)
    return validated(_ModelFile, tables, DataFileError)


def _check_components(names: Iterable[str], location: Location, components: Sequence[str]) -> None:
    for name in names:
        if name not in components:
            raise DataFileError(f"Unknown component {quoted(name)} in {dotted(location)}. {remedy(name, components)}")


def _species(table: _SpeciesTable, location: Location, components: tuple[str, ...]) -> Species:
    _check_components(table.composition, (*location, "composition"), components)
    coefficients = tuple(table.composition.get(name, 0) for name in components)
    name = formula(components, coefficients) if table.name is None else table.name
    return Species(name, coefficients, Given(table.log_beta, table.refine, table.standard_error, table.shared))


def _required(value: float | None, location: Location) -> float:
    return validated_value(Bounded, value, location, DataFileError)


def _given(table: _NumberTable | None, location: Location, default: Given | None) -> Given:
    """What the file says of a number. The default stands in for the whole table, or for its value."""
    if table is None:
        return default or Given(_required(None, location))
    value = default.value if table.value is None and default else table.value
    return Given(_required(value, (*location, "value")), table.refine, table.standard_error, table.shared)


def _titration(file: _ModelFile, index: int, readings: Readings) -> Titration:
    own, here, components = file.titrations[index], ("titrations", index), file.components
    inherited = (file.model_fields_set & _Defaults.model_fields.keys()) - own.model_fields_set
    table = own.model_copy(update={key: getattr(file, key) for key in inherited})

    def at(key: str) -> Location:
        return (key,) if key in inherited else (*here, key)

    def per_component(settings: Mapping[str, _NumberTable], key: str) -> tuple[Given, ...]:
        _check_components(settings, at(key), components)
        return tuple(_given(settings.get(name), (*at(key), name), Given(0.0)) for name in components)

    electrode = table.electrode
    if electrode is None:
        proton = next((name for name in _PROTON_NAMES if name in components), None)
        electrode = validated_value(str, proton, at("electrode"), DataFileError)
    _check_components([electrode], at("electrode"), components)
    temperatures_c = (table.temperature_c, readings.temperature_c, ROOM_TEMPERATURE_C)
    nernst_mv = nernst_slope_mv(next(value for value in temperatures_c if value is not None))
    e0_mv = _given(table.e0_mv, at("e0_mv"), Given(0.0) if readings.in_ph else readings.e0_mv)
    if readings.in_ph and abs(e0_mv.value) > nernst_mv:
        raise DataFileError(
            f"{dotted(at('e0_mv'))} is {e0_mv.value:g}. "
            "Give only a small offset for readings in pH, or give the potentials."
        )
    initial_ml = readings.initial_volume_ml if table.initial_volume_ml is None else table.initial_volume_ml
    volumes, signals = np.array(readings.volumes_ml, dtype=float), np.array(readings.signals, dtype=float)
    titration = Titration(
        name=one_line(readings.name or str(index + 1)) if table.name is None else table.name,
        initial_volume_ml=_required(initial_ml, at("initial_volume_ml")),
        amounts_mmol=per_component(table.amounts_mmol, "amounts_mmol"),
        burette_mol_per_l=per_component(table.burette_mol_per_l, "burette_mol_per_l"),
        electrode=components.index(electrode),
        e0_mv=e0_mv,
        slope_mv=_given(table.slope_mv, at("slope_mv"), readings.slope_mv or Given(nernst_mv)),
        volumes_ml=volumes,
        potentials_mv=-nernst_mv * signals if readings.in_ph else signals,
        potential_error_mv=table.potential_error_mv,
        volume_error_ml=table.volume_error_ml,
    )
    excluded = set(readings.excluded)
    for low, high in table.exclude_ml:
        excluded.update(np.flatnonzero((volumes >= low) & (volumes <= high)).tolist())
    if table.px_range is not None:
        excluded |= titration.outside([table.px_range])
    return replace(titration, excluded=frozenset(excluded))
