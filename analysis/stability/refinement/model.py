"""What is refined: components, the species that they form, and titrations."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...options import AnalysisError
from ...stats.arrays import Floats, check_pairs, check_positive

# The defaults of a careful titration with a glass electrode and a 5 mL piston burette. Only their ratio matters.
POTENTIAL_ERROR_MV = 0.1
VOLUME_ERROR_ML = 0.002
# Beyond any cluster or constant in the literature, and well inside floating point's range.
MAX_COEFFICIENT = 100
MAX_LOG_BETA = 300
# No solution is stronger, so more is a slip of the unit.
MAX_MOL_PER_L = 100
MAX_POTENTIAL_MV = 10_000
SMALLEST_SETTING = 1e-6


@dataclass(frozen=True)
class Given:
    """A number of the model: exact, known to a standard error that enters the limits, or a start for refinement."""

    value: float
    refine: bool = False
    standard_error: float = 0.0
    shared: str = ""
    """Numbers with the same label have one unknown between them: one stock solution, one calibration."""


@dataclass(frozen=True)
class Species:
    name: str
    coefficients: tuple[int, ...]
    """One for each component. Hydroxide is -1 of the proton."""
    log_beta: Given


@dataclass(frozen=True, kw_only=True, eq=False)
class Titration:
    """One titration and its readings. The electrode follows E = e0 + slope × log10 [free component]."""

    name: str
    initial_volume_ml: float
    amounts_mmol: tuple[Given, ...]
    burette_mol_per_l: tuple[Given, ...]
    """Both have one entry for each component. Base counts as negative protons."""
    electrode: int
    """The position of the component that it responds to."""
    e0_mv: Given
    slope_mv: Given
    volumes_ml: Floats
    potentials_mv: Floats
    excluded: frozenset[int] = frozenset()
    potential_error_mv: float = POTENTIAL_ERROR_MV
    volume_error_ml: float = VOLUME_ERROR_ML

    @property
    def settings(self) -> tuple[Given, ...]:
        return self.e0_mv, self.slope_mv, *self.amounts_mmol, *self.burette_mol_per_l

    def outside(self, px_ranges: Iterable[tuple[float, float]]) -> set[int]:
        """The points whose -log10 [free component], by the electrode as given, lies in none of the ranges."""
        with np.errstate(all="ignore"):  # A slope of zero is refused later, by name.
            px = np.round((self.e0_mv.value - self.potentials_mv) / self.slope_mv.value, 9)
        inside = np.any([(px >= low) & (px <= high) for low, high in px_ranges], axis=0)
        return set(np.flatnonzero(~inside).tolist())


@dataclass(frozen=True, kw_only=True)
class Model:
    components: tuple[str, ...]
    species: tuple[Species, ...]
    titrations: tuple[Titration, ...]
    title: str = ""
    simulated: bool = False
    equal_weights: bool = False
    """Sets the errors of volume aside, and gives all readings one error of potential."""
    warnings: tuple[str, ...] = ()
    """What its reader had to assume or leave out."""


def formula(components: Iterable[str], coefficients: Iterable[int]) -> str:
    """A name for a species that has none: (Cu)(L)2(H)-1."""
    return "".join(f"({name}){'' if n == 1 else n}" for name, n in zip(components, coefficients, strict=True) if n)


def check_model(model: Model) -> None:
    if not (model.components and model.species and model.titrations):
        raise AnalysisError("The model lacks components, species or titrations. Give at least one of each.")
    for name, count in Counter([*model.components, *(species.name for species in model.species)]).items():
        if count > 1:
            raise AnalysisError(f"The name {name!r} is used twice. Give each component and species its own.")
    seen: dict[tuple[int, ...], str] = {}
    for species in model.species:
        _check_species(species, len(model.components))
        if (twin := seen.setdefault(species.coefficients, species.name)) != species.name:
            raise AnalysisError(f"{twin!r} and {species.name!r} have the same composition. Remove one of them.")
    can_be_negative = np.array([species.coefficients for species in model.species]).min(axis=0) < 0
    for titration in model.titrations:
        try:
            _check_titration(titration, model.components, can_be_negative.tolist())
        except AnalysisError as error:
            raise AnalysisError(f"Titration {titration.name!r}: {error}") from None


def _check_species(species: Species, components: int) -> None:
    counts, name = species.coefficients, species.name
    if len(counts) != components or max(map(abs, counts)) > MAX_COEFFICIENT:
        raise AnalysisError(f"{name!r} needs {components} coefficients of at most {MAX_COEFFICIENT}. Correct them.")
    if sum(map(abs, counts)) <= 1 and min(counts) == 0:
        raise AnalysisError(f"{name!r} is empty or a component by itself, which needs no constant. Remove it.")
    if not abs(species.log_beta.value) <= MAX_LOG_BETA:
        raise AnalysisError(f"The log β of {name!r} is {species.log_beta.value:g}. Give the logarithm, not β itself.")
    check_positive(f"standard error of {name!r}", species.log_beta.standard_error, or_zero=True)


def _check_titration(titration: Titration, components: tuple[str, ...], can_be_negative: list[bool]) -> None:
    count = len(components)
    if not (len(titration.amounts_mmol) == len(titration.burette_mol_per_l) == count > titration.electrode >= 0):
        raise AnalysisError(f"Its amounts, burette or electrode do not match the {count} components. Correct them.")
    volumes, potentials = check_pairs(titration.volumes_ml, titration.potentials_mv, "volumes", "readings")
    if not len(volumes) or volumes.min() < 0:
        raise AnalysisError("It has no points, or a negative volume. Check its readings.")
    for name, value, least in (
        ("initial volume", titration.initial_volume_ml, SMALLEST_SETTING),
        ("error of the potential", titration.potential_error_mv, SMALLEST_SETTING),
        ("error of the volume", titration.volume_error_ml, 0),
        ("slope's size", abs(titration.slope_mv.value), 1),
        *(("standard error", given.standard_error, 0) for given in titration.settings),
    ):
        if not least <= value < 1 / SMALLEST_SETTING:
            raise AnalysisError(f"The {name} is {value:g}. Give a realistic one, of {least:g} or more.")
    if not max(abs(titration.e0_mv.value), np.abs(potentials).max()) < MAX_POTENTIAL_MV:
        raise AnalysisError(f"E0 or a reading is beyond {MAX_POTENTIAL_MV} mV. Correct it.")
    for name, amount, burette, signed in zip(
        components, titration.amounts_mmol, titration.burette_mol_per_l, can_be_negative, strict=True
    ):
        strengths = (amount.value / titration.initial_volume_ml, burette.value)
        if not all(abs(strength) <= MAX_MOL_PER_L for strength in strengths):
            raise AnalysisError(f"It has over {MAX_MOL_PER_L} mol/L of {name!r}. Check the units.")
        if not signed and (amount.value + burette.value * volumes).min() < 0:
            raise AnalysisError(
                f"The total of {name!r} falls below zero, and no species has a negative coefficient of it. "
                "Correct the amounts, or add hydroxide: -1 of the proton, with log β = -pKw."
            )
    if not any(given.value for given in titration.burette_mol_per_l):
        raise AnalysisError("The burette holds nothing. Give its concentration; base counts as negative protons.")
