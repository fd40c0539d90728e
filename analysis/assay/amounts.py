"""From end points to the amount and content of each analyte."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ...common.plain import plain
from ..options import Options
from ..results import Analysis
from ..stats.propagation import Kind, Uncertain
from .budget import Reported
from .volumes import BURETTE, consumed

# Of the units that apply, the first of these is the one that a result is given in. Per cent suit a main
# constituent, and mg/kg a trace.
_PREFERRED = ("%", "mg/kg", "g/L", "mol/L", "mol/kg", "mg", "mmol")
_TRACE_PERCENT = 0.1


@dataclass(frozen=True)
class Analyte:
    name: str
    titrant_per_analyte: float = 1.0
    """Moles of titrant that one mole of the analyte takes or, in a back titration, saves."""
    molar_mass_g_per_mol: float | None = None


@dataclass(frozen=True, kw_only=True)
class Assay:
    """All that a result needs besides the curve."""

    titer_mol_per_l: Uncertain
    origin: str = ""
    """For people: the batch and date of a stored titer."""
    analytes: tuple[Analyte, ...] = ()
    """In the order in which they react."""
    sample_ml: Uncertain | None = None
    sample_g: Uncertain | None = None
    dilution: Uncertain | None = None
    """The volume that the sample was made up to, over the aliquot titrated."""
    blank_ml: Uncertain | None = None
    back: bool = False
    """The titrant measures what the sample left of a reagent. The blank is then the reagent without a sample."""
    reagent_mmol: Uncertain | None = None
    """For a back titration without a blank: the titrant that all of the reagent would take."""

    @property
    def taken_as_exact(self) -> tuple[Kind, ...]:
        inputs: dict[Kind, tuple[Uncertain | None, ...]] = {
            "titer": (self.titer_mol_per_l,),
            "sample": (self.sample_ml, self.sample_g, self.dilution),
            "blank": (self.blank_ml,),
            "reagent": (self.reagent_mmol,),
        }
        return tuple(
            kind for kind, numbers in inputs.items() if any(n and n.parts.keys() <= {BURETTE} for n in numbers)
        )


@dataclass(frozen=True, kw_only=True)
class Amount:
    name: str
    titrant: Reported
    """In mL, before the blank is taken off."""
    results: tuple[Reported, ...]
    """In each unit that the assay allows. The first is in mmol, of the whole sample."""
    assay: Assay
    taken_as_exact: tuple[Kind, ...] = ()
    """The inputs for which no uncertainty was given, and which the limits therefore leave out."""

    def in_unit(self, unit: str) -> Reported | None:
        return next((result for result in self.results if result.unit == unit), None)

    @property
    def main(self) -> Reported:
        """The result whose budget is shown."""
        found = (result for unit in _PREFERRED if (result := self.in_unit(unit)))
        return next(result for result in found if result.unit != "%" or abs(result.value) >= _TRACE_PERCENT)

    @property
    def amount_mmol(self) -> float:
        return self.results[0].value

    @property
    def concentration_mol_per_l(self) -> float | None:
        return result.value if (result := self.in_unit("mol/L")) else None

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        """With the figures of an earlier `as_dict`. Only which errors it shares with other results stays its own."""
        results = []
        for fields in (
            stored["result"] if one["unit"] == stored["result"]["unit"] else one for one in stored["results"]
        ):
            own = self.in_unit(fields["unit"])
            result = Reported.from_dict(fields, self.titrant.confidence)
            results.append(replace(result, propagated=own and replace(own.number, value=result.value)))
        return replace(
            self, name=stored["name"], results=tuple(results), taken_as_exact=tuple(stored["taken_as_exact"])
        )

    def as_dict(self) -> dict[str, Any]:
        lower_mmol, upper_mmol = self.results[0].limits
        lower, upper = result.limits if (result := self.in_unit("mol/L")) else (None, None)
        return plain(
            {
                "name": self.name,
                "titrant_ml": self.titrant.value,
                "titer_mol_per_l": self.assay.titer_mol_per_l.value,
                "titer_origin": self.assay.origin or None,
                "blank_ml": self.assay.blank_ml and self.assay.blank_ml.value,
                "amount_mmol": self.amount_mmol,
                "lower_mmol": lower_mmol,
                "upper_mmol": upper_mmol,
                "concentration_mol_per_l": self.concentration_mol_per_l,
                "lower_mol_per_l": lower,
                "upper_mol_per_l": upper,
                "result": self.main.as_dict(),
                "results": [result.as_dict(budget=False) for result in self.results],
                "taken_as_exact": list(self.taken_as_exact),
            }
        )


def amounts(analysis: Analysis, options: Options, assay: Assay) -> tuple[Amount, ...]:
    """One amount per end point: the first analyte takes the first volume, each later one a difference.

    A back titration has one amount, from the first end point.
    """
    exact: tuple[Kind, ...] = assay.taken_as_exact
    if not options.burette_error_percent:
        exact = ("burette", *exact)
    found = []
    for index, volume in enumerate(consumed(analysis, options)[: 1 if assay.back else None]):
        analyte = assay.analytes[index] if index < len(assay.analytes) else Analyte(f"analyte {index + 1}")
        mmol = _titrant_mmol(volume, index, assay) / analyte.titrant_per_analyte * (assay.dilution or 1.0)
        results = (
            Reported.from_uncertain(number, unit, analysis.confidence)
            for unit, number in _in_units(mmol, analyte, assay)
        )
        titrant = Reported.from_uncertain(volume, "mL", analysis.confidence)
        found.append(
            Amount(name=analyte.name, titrant=titrant, results=tuple(results), assay=assay, taken_as_exact=exact)
        )
    return tuple(found)


def amount_warnings(analysis: Analysis, found: tuple[Amount, ...]) -> Iterator[str]:
    """Warnings about results that cannot be right."""
    for amount in found:
        percent, assay = amount.in_unit("%"), amount.assay
        if assay.back and len(analysis.end_points) > 1:
            yield "The back titration has several end points. The first was taken as the reagent left over."
        if amount.results[0].limits[1] < 0:
            cause = "the reagent and the blank" if assay.back else "the blank"
            yield f"The amount of {amount.name} is below zero by more than its limits. Check {cause}."
        elif percent and percent.limits[0] > 100:
            yield f"The content of {amount.name} is above 100 %. Check the mass, titer, molar mass and stoichiometry."


def _titrant_mmol(volume: Uncertain, index: int, assay: Assay) -> Uncertain:
    if assay.reagent_mmol:
        return assay.reagent_mmol - assay.titer_mol_per_l * volume
    # A blank moves all end points alike, and drops out of their differences.
    net = volume - assay.blank_ml if assay.blank_ml and index == 0 else volume
    return assay.titer_mol_per_l * net * (-1.0 if assay.back else 1.0)


def _in_units(mmol: Uncertain, analyte: Analyte, assay: Assay) -> Iterator[tuple[str, Uncertain]]:
    mg = mmol * analyte.molar_mass_g_per_mol if analyte.molar_mass_g_per_mol else None
    yield "mmol", mmol
    if mg:
        yield "mg", mg
    if assay.sample_ml:
        yield "mol/L", mmol / assay.sample_ml
        if mg:
            yield "g/L", mg / assay.sample_ml
    if assay.sample_g:
        yield "mol/kg", mmol / assay.sample_g
        if mg:
            yield "mg/kg", mg / assay.sample_g * 1000
            yield "%", mg / assay.sample_g / 10
