"""The fields of the form, found by walking the method's model, and their values as text."""

import ast
import inspect
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import tomli_w
from pydantic import BaseModel

from .....analysis.options import MAX_END_POINTS
from ...entry import EntryError, parse_number

Place = tuple[str | int, ...]
YES, NO = "yes", "no"
# The program writes these.
_NOT_ASKED = ("format", "stored")
# Even when empty, these tables turn something on.
_SWITCHES = ("second_meter", "temperature")

_UNITS = {
    "_percent_per_c": "% per °C",
    "_mol_per_l": "mol/L",
    "_g_per_mol": "g/mol",
    "_percent": "%",
    "_days": "days",
    "_ml": "mL",
    "_mv": "mV",
    "_ua": "µA",
    "_g": "g",
    "_s": "s",
    "_v": "V",
    "_c": "°C",
}

# A key's label and what it means. The form begins with these, in this order, as far as the method has them.
ESSENTIAL = {
    "sample.name": ("Sample", "Its name in the list of runs and in reports."),
    "sample.volume_ml": ("Sample volume", "Of the sample itself. Concentrations refer to it."),
    "sample.mass_g": ("Sample mass", "Gives results in mg/kg and per cent, with the analyte's molar mass."),
    "sample.initial_volume_ml": ("Volume in the cell", "Sample and water together, before the first dose."),
    "sample.analytes.name": ("Analyte", "What reacts up to this end point."),
    "titrant.name": ("Titrant", "What is in the burette."),
    "titrant.concentration_mol_per_l": ("Its concentration", "Of the titrant. Beside a batch, the nominal value."),
    "titrant.batch": ("Titrant batch", "The name of a standardised batch, whose stored titer is used."),
    "dosing.increment_ml": ("Increment", "Added at each step. Aim at ten or more steps before an end point."),
    "dosing.min_increment_ml": ("Smallest increment", "Steps shrink to this where the signal is steep."),
    "dosing.max_increment_ml": ("Largest increment", "Steps grow to this where the signal is flat."),
    "dosing.target": ("Target signal", "The pH or potential in mV to dose to, or to hold."),
    "stop.volume_ml": ("Volume limit", "The run ends here at the latest."),
    "stop.excess_ml": ("Stop past end point", "The run ends by itself this far past the last end point."),
    "stop.time_s": ("Time limit", "No increment starts later than this."),
    "scan.start_v": ("Scan from", "The first potential."),
    "scan.end_v": ("Scan to", "The last potential."),
    "scan.range_ua": ("Current range", "Above the largest current that you expect."),
    "amperometry.potential_v": ("Potential", "At which the current is read."),
    "complexes.metal_mol_per_l": ("Metal ion", "In the cell before the first dose."),
    "complexes.count": ("Most ligands", "On one metal ion."),
}
_OTHERS = {
    "name": ("Method name", "Under which it is listed."),
    "technique": ("Technique", "What is measured."),
    "quantity": ("Quantity", "What the meter must show. By default as the technique implies."),
    "sample.analytes.titrant_per_analyte": ("Titrant per mole", "Moles of titrant that one mole of it takes."),
    "sample.analytes.molar_mass_g_per_mol": ("Molar mass", "Gives results by mass."),
    "dosing.mode": ("Dosing mode", "Equal steps; dynamic ones; to a preset signal; hold a signal; or only measure."),
    "dosing.start_volume_ml": ("Start volume", "Dosed at once, before the first point."),
    "reading.drift_per_min": ("Drift limit, per min", "The largest drift that counts as steady: mS/cm, pH, mV or µA."),
    "reading.min_wait_s": ("Shortest wait", "After a dose. Longer than titrant takes to reach the probe."),
    "reading.max_wait_s": ("Longest wait", "Then the point is taken even if the signal drifts, with a warning."),
    "stop.end_points": ("End points to pass", "Before the excess is counted."),
    "precision.half_width_ml": ("Target half-width", "Doses are chosen to reach these limits, and the run then ends."),
    "analysis.expected_ml": ("Expected end points", "With spaces between them. A result far from these is queried."),
    "analysis.windows": ("Signal windows", "Ranges in which a jump counts, such as 3:5 7,5:9."),
    "analysis.windows_ml": ("Volume windows", "Ranges in which a jump counts, such as 4:6 9:12."),
    "second_meter": ("Use a second meter", "Both are read and fitted. Dosing follows the first."),
    "temperature": ("Compensate", "Refers each conductivity to one temperature. The meter must give its own."),
}
_ALL = ESSENTIAL | _OTHERS


@dataclass(frozen=True)
class Key:
    place: Place
    kind: Any
    """Its type; `dict` for a table that is only present or absent."""
    default: Any = None
    remark: str = ""

    @property
    def name(self) -> str:
        """As in messages, without the position in a list."""
        return ".".join(part for part in self.place if isinstance(part, str))

    @property
    def table(self) -> str:
        return self.name.partition(".")[0] if len(self.place) > 1 or self.kind is dict else "general"

    @property
    def label(self) -> str:
        return wording_of(self.name)[0] + "".join(f" {part + 1}" for part in self.place if isinstance(part, int))

    @property
    def unit(self) -> str:
        return wording_of(self.name)[1]

    @property
    def meaning(self) -> str:
        return wording_of(self.name)[2] or self.remark

    @property
    def choices(self) -> tuple[str, ...]:
        if self.kind in (bool, dict):
            return YES, NO
        return tuple(map(str, get_args(self.kind))) if get_origin(self.kind) is Literal else ()

    def text(self, value: Any) -> str:
        if self.kind is dict:
            return "" if value is None else YES
        return "" if value is None else _written(self.kind, value)

    def value(self, text: str) -> Any:
        """None leaves the key out. Raises `EntryError`."""
        if self.kind is dict:
            return {} if text == YES else None
        return _read(self.kind, text.strip()) if text.strip() else None


def keys_of(model: type[BaseModel], within: Place = ()) -> Iterator[Key]:
    for name, field in model.model_fields.items():
        kind, place = _plain(field.annotation), (*within, name)
        if name in _NOT_ASKED:
            continue
        if _is_table(kind):
            yield from [Key(place, dict)] if name in _SWITCHES else []
            yield from keys_of(kind, place)
        elif get_origin(kind) is tuple and _is_table(each := get_args(kind)[0]):
            for position in range(MAX_END_POINTS):
                yield from keys_of(each, (*place, position))
        else:
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            yield Key(place, kind, default, _remarks(model.__module__).get((model.__name__, name), ""))


def _is_table(kind: Any) -> bool:
    return inspect.isclass(kind) and issubclass(kind, BaseModel)


def _plain(kind: Any) -> Any:
    """Without its constraints and its `| None`."""
    if get_origin(kind) is Annotated:
        return _plain(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType) and len(rest := [k for k in get_args(kind) if k is not NoneType]) == 1:
        return _plain(rest[0])
    return kind


@cache
def _remarks(module: str) -> dict[tuple[str, str], str]:
    """The docstrings of fields. Pydantic could read them, but would then slow the start of every run."""
    source = inspect.getsource(sys.modules[module])
    return {
        (table.name, ast.unparse(field.target)): " ".join(str(after.value.value).split())
        for table in ast.parse(source).body
        if isinstance(table, ast.ClassDef)
        for field, after in pairwise(table.body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
    }


def _items(kind: Any) -> tuple[Any, str]:
    """Of a list or a pair: the items' type, and what stands between them."""
    return _plain(get_args(kind)[0]), " " if get_args(kind)[-1] is ... else ":"


def _written(kind: Any, value: Any) -> str:
    if get_origin(kind) is tuple:
        each, between = _items(kind)
        return between.join(_written(each, item) for item in value)
    if kind is bool:
        return YES if value else NO
    if kind in (float, int):
        return str(value).removesuffix(".0")
    return value if isinstance(value, str) else tomli_w.dumps({"v": value}).removeprefix("v = ").replace("\n", "")


def _read(kind: Any, text: str) -> Any:
    if get_origin(kind) is tuple:
        each, between = _items(kind)
        words = text.replace(";", " ").replace(", ", " ").split() if between == " " else text.split(between)
        if between == ":" and len(words) != len(get_args(kind)):
            raise EntryError(f"{text!r} is not a range. Type from:to, with spaces between ranges.")
        return [_read(each, word) for word in words]
    if kind is bool:
        return text == YES
    if kind in (float, int):
        number = parse_number(text)
        return int(number) if kind is int and number.is_integer() else number
    if kind is str or get_origin(kind) is Literal:
        return text
    try:
        return tomllib.loads(f"v = {text}")["v"]
    except tomllib.TOMLDecodeError:
        return text


def wording_of(name: str) -> tuple[str, str, str]:
    """The label, unit and meaning of a dotted key."""
    word = name.rpartition(".")[2]
    suffix = next((suffix for suffix in _UNITS if word.endswith(suffix)), "")
    label, meaning = _ALL.get(name, (title_of(word.removesuffix(suffix)), ""))
    return label, _UNITS.get(suffix, ""), meaning


def title_of(word: str) -> str:
    return word.replace("_", " ").capitalize()
