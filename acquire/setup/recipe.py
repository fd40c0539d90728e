"""The tables of a method that turn volumes into results. Uncertainties are standard ones."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...analysis.assay.amounts import Analyte as AssayAnalyte
from ...analysis.assay.amounts import Assay
from ...analysis.assay.volumes import on_this_burette
from ...analysis.options import MAX_END_POINTS
from ...analysis.stats.propagation import Kind, Source, Uncertain, stated
from ...common.tables import NotNegative, Number, Positive, Table, validated
from ..errors import MethodError

# A month is the usual interval for restandardising. Carbonate-free bases and iodine need a shorter one.
MAX_AGE_DAYS = 30.0
# A new value of the key makes these keys of its table stale.
_SUPERSEDED = {
    "titrant": {
        "concentration_mol_per_l": ("stored",),
        "batch": ("stored", "uncertainty_mol_per_l"),
        "same_burette": ("stored",),
    },
    "blank": {
        "volume_ml": ("stored", "name", "run"),
        **dict.fromkeys(("name", "run"), ("stored", "name", "run", "volume_ml", "uncertainty_ml")),
    },
}


class Part(Table):
    kind: Kind
    name: str = ""
    freedom: Positive | None = None
    size: Number


class Stored(Table):
    """What the store held when it was asked. A run keeps this copy, so that a later titer never changes its result."""

    record: int | None = None
    measured_at: datetime
    value: Number
    parts: tuple[Part, ...] = ()
    warnings: tuple[str, ...] = ()
    same_burette: bool | None = None
    """True if it was measured with this run's burette. Release 0.1.0 did not say, so its parts stand as they are."""

    @property
    def number(self) -> Uncertain:
        return Uncertain(self.value, {Source(p.kind, p.name, p.freedom or math.inf): p.size for p in self.parts})


class Analyte(Table):
    name: str
    titrant_per_analyte: Positive = 1.0
    molar_mass_g_per_mol: Positive | None = None


class Sample(Table):
    name: str = ""
    volume_ml: Positive | None = None
    """Of the sample itself; concentrations refer to it."""
    volume_uncertainty_ml: NotNegative | None = None
    mass_g: Positive | None = None
    mass_uncertainty_g: NotNegative | None = None
    flask_ml: Positive | None = None
    """The sample was made up to this volume, and `aliquot_ml` of it titrated."""
    flask_uncertainty_ml: NotNegative | None = None
    aliquot_ml: Positive | None = None
    aliquot_uncertainty_ml: NotNegative | None = None
    initial_volume_ml: Positive | None = None
    """Of everything in the cell before the first dose. It turns on dilution correction."""
    temperature_c: Annotated[Number, Field(gt=0, le=100)] | None = None
    """For scans and stability constants."""
    analytes: Annotated[tuple[Analyte, ...], Field(max_length=MAX_END_POINTS)] = ()
    """In the order in which they react."""


class Titrant(Table):
    name: str = ""
    concentration_mol_per_l: Positive | None = None
    """Beside a batch, only the nominal value."""
    uncertainty_mol_per_l: NotNegative | None = None
    batch: str | None = None
    max_age_days: Positive = MAX_AGE_DAYS
    same_burette: bool | None = None
    """Whether the batch was standardised with the burette of this run. Else the benches are compared."""
    stored: Stored | None = None

    @property
    def mol_per_l(self) -> float | None:
        return self.stored.value if self.stored else self.concentration_mol_per_l

    @property
    def titer(self) -> Uncertain | None:
        if self.batch:
            return self.stored and self.stored.number
        return _given(self.concentration_mol_per_l, self.uncertainty_mol_per_l, "titer", "concentration")

    @property
    def origin(self) -> str:
        if not (stored := self.stored):
            return ""
        day = stored.measured_at.astimezone().date()
        return f"Titer {stored.record}, of {self.batch}: {stored.value:.6g} mol/L on {day}"


class Blank(Table):
    name: str | None = None
    run: Annotated[int, Field(strict=True, ge=1)] | None = None
    volume_ml: Number | None = None
    uncertainty_ml: NotNegative | None = None
    max_age_days: Positive = MAX_AGE_DAYS
    stored: Stored | None = None


class BackTitration(Table):
    """The reagent that was added in excess. With a blank, which measures it, its concentration is not given."""

    concentration_mol_per_l: Positive | None = None
    uncertainty_mol_per_l: NotNegative | None = None
    volume_ml: Positive | None = None
    volume_uncertainty_ml: NotNegative | None = None
    titrant_per_reagent: Positive = 1.0


class Recipe(Table):
    sample: Sample = Sample()
    titrant: Titrant = Titrant()
    blank: Blank | None = None
    back_titration: BackTitration | None = None

    @property
    def stored_warnings(self) -> list[str]:
        return [
            text for table in (self.titrant, self.blank) if table and table.stored for text in table.stored.warnings
        ]

    @property
    def unused_by_additions(self) -> list[str]:
        """A warning, if there is more than the nominal concentration and the volumes, which are all that they use."""
        sample, titrant = self.sample, self.titrant
        given = {
            "the flask and aliquot": sample.flask_ml,
            "the sample's mass": sample.mass_g,
            "the uncertainty of the sample's volume": sample.volume_uncertainty_ml,
            "the uncertainty of the titrant's concentration": titrant.uncertainty_mol_per_l,
            "the batch's titer": titrant.batch,
            "the blank": self.blank,
            "the back titration": self.back_titration,
        }
        unused = " or ".join(name for name, value in given.items() if value)
        return [f"The result and its limits take no account of {unused}. Allow for that by hand."] if unused else []

    def recipe_tables(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True, include=set(Recipe.model_fields))

    def changed(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        """With these keys of these tables. None removes a key."""
        tables = self.model_dump(mode="json", exclude_none=True)
        for name, keys in changes.items():
            superseded = _SUPERSEDED.get(name, {})
            stale = {old for key, value in keys.items() if value is not None for old in superseded.get(key, ())}
            tables[name] = {key: value for key, value in tables.get(name, {}).items() if key not in stale} | dict(keys)
        return validated(type(self), tables, MethodError)

    def assay(self, burette_error_percent: float, titer: Uncertain | None = None) -> Assay | None:
        """None without a titer, or while a batch or blank has yet to be looked up in the store."""
        sample, titrant, blank, back = self.sample, self.titrant, self.blank, self.back_titration
        if titer is None and (titer := titrant.titer) and titrant.stored and titrant.stored.same_burette:
            titer = on_this_burette(titer, -burette_error_percent)
        blank_ml = blank and (
            blank.stored.number if blank.stored else _given(blank.volume_ml, blank.uncertainty_ml, "blank", "volume")
        )
        if titer is None or (blank and blank_ml is None):
            return None
        if blank and blank_ml and (blank.stored is None or blank.stored.same_burette):
            blank_ml = on_this_burette(blank_ml, burette_error_percent)
        flask = _given(sample.flask_ml, sample.flask_uncertainty_ml, "sample", "flask")
        aliquot = _given(sample.aliquot_ml, sample.aliquot_uncertainty_ml, "sample", "aliquot")
        reagent_mmol = None
        if back and (pipetted := _given(back.volume_ml, back.volume_uncertainty_ml, "reagent", "volume")):
            if strength := _given(back.concentration_mol_per_l, back.uncertainty_mol_per_l, "reagent", "strength"):
                reagent_mmol = pipetted * strength * back.titrant_per_reagent
            elif blank_ml:
                # The sample's portion of reagent is not quite the blank's.
                blank_ml *= pipetted / pipetted.value
        return Assay(
            titer_mol_per_l=titer,
            origin=titrant.origin,
            analytes=tuple(AssayAnalyte(**vars(analyte)) for analyte in sample.analytes),
            sample_ml=_given(sample.volume_ml, sample.volume_uncertainty_ml, "sample", "volume"),
            sample_g=_given(sample.mass_g, sample.mass_uncertainty_g, "sample", "mass"),
            dilution=flask / aliquot if flask and aliquot else None,
            blank_ml=blank_ml,
            back=back is not None,
            reagent_mmol=reagent_mmol,
        )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        sample, titrant, blank, back = self.sample, self.titrant, self.blank, self.back_titration
        checks = {
            "An aliquot needs its own volume and the flask's. Give both.": (
                (sample.aliquot_ml is None) != (sample.flask_ml is None)
            ),
            "The aliquot is larger than the flask that it was taken from. Exchange the two.": (
                (sample.aliquot_ml or 0) > (sample.flask_ml or math.inf)
            ),
            "A batch brings its own uncertainty. Leave out the titrant's, or the batch.": (
                titrant.batch and titrant.uncertainty_mol_per_l
            ),
            "A blank is a stored blank's name, a run or a volume. Give one of the three.": (
                blank and [blank.name, blank.run, blank.volume_ml].count(None) != 2
            ),
            "A measured blank brings its own uncertainty. Leave it out, or give the blank as a volume.": (
                blank and blank.uncertainty_ml and blank.volume_ml is None
            ),
            "A back titration needs the reagent's volume and concentration, or a blank of the reagent. Give either.": (
                back and not blank and not (back.volume_ml and back.concentration_mol_per_l)
            ),
            "The blank of a back titration measures the reagent. Leave out the reagent's concentration or the blank.": (
                back and blank and back.concentration_mol_per_l
            ),
            "A back titration gives one result. Name one analyte.": back and len(sample.analytes) > 1,
        }
        for message, holds in checks.items():
            if holds:
                raise MethodError(message)
        return self


def _given(value: float | None, uncertainty: float | None, kind: Kind, name: str) -> Uncertain | None:
    return None if value is None else stated(value, uncertainty, kind, name)
