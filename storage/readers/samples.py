"""A sample table: a row of headings, then one row for each titration."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.units import factors
from .cells.numbers import column_values
from .cells.rows import Row, Sheet, read_sheets, split_at
from .errors import DataFileError, about, listed, quoted
from .tables.headings import fold

_NAME = re.compile(r"(sample|probe|echantillon|muestra|amostra)?( ?(name|id|nom|nombre|nome))?")
_GRAMS = factors("g", "mg", "kg", to="g")
_MILLILITRES = {fold(unit): factor for unit, factor in factors("mL", "cm3", "µL", "L", to="mL").items()}
# The stem of a method's key, the words for it, and its units with the key's own first.
_SIZES = {
    "mass": ("mass|weight|masse|einwaage|masa|massa|peso", _GRAMS),
    "volume": ("volume|volumen", _MILLILITRES),
    "flask": ("flask", _MILLILITRES),
    "aliquot": ("aliquot", _MILLILITRES),
    "initial_volume": ("initial volume", _MILLILITRES),
}


@dataclass(frozen=True)
class SampleRow:
    line: int
    name: str
    sizes: Mapping[str, float]
    """By the keys of a method's [sample], in their units."""
    missing: tuple[str, ...] = ()
    """The keys of a mass or volume that the table has a column for, if this row gives neither."""

    @property
    def size(self) -> float | None:
        return self.sizes.get("mass_g", self.sizes.get("volume_ml"))


@dataclass(frozen=True)
class SampleTable:
    rows: tuple[SampleRow, ...]
    warnings: tuple[str, ...]


def read_samples(path: Path) -> SampleTable:
    with about(path):
        for sheet in read_sheets(path):
            if rows := _from_headings(sheet):
                return _table(rows[0], rows[1:])
        raise DataFileError("No column is headed 'sample'. Put a row such as 'sample,mass_g' above the samples.")


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(heading)))


def _name_column(row: Row) -> int | None:
    return next((i for i, cell in enumerate(row.cells) if _words(cell) and _NAME.fullmatch(_words(cell))), None)


def _from_headings(sheet: Sheet) -> list[Row]:
    """The headings show the separator: unlike a curve, the table may hold no numbers at all."""
    found: list[list[Row]] = []
    for separator in sheet.separator or "\t;,":
        rows = split_at(sheet.text, separator)
        if (first := next((i for i, row in enumerate(rows) if _name_column(row) is not None), None)) is not None:
            found.append(rows[first:])
    return max(found, key=lambda rows: rows[0].width, default=[])


def _key(heading: str) -> tuple[str, float] | None:
    """The key that a column fills, and the factor to its unit."""
    for stem, (words, units) in _SIZES.items():
        if match := re.fullmatch(rf"(?:sample )?(?:{words})( uncertainty)?(?: in)?(?: (\w+))?", _words(heading)):
            if match[2] not in units:
                raise DataFileError(f"The column {quoted(heading)} needs a unit. Add one of {', '.join(units)}.")
            return f"{stem}{'_uncertainty' if match[1] else ''}_{next(iter(units))}", units[match[2]]
    return None


def _table(headings: Row, rows: Sequence[Row]) -> SampleTable:
    names = _name_column(headings) or 0
    if not rows:
        raise DataFileError("There are no samples below the headings. Add a row for each titration.")
    for row in rows:
        if not row.cell(names):
            raise DataFileError(f"The sample in line {row.line} has no name. Give it one.")
        if row.width > headings.width:
            raise DataFileError(
                f"Line {row.line} has more cells than there are headings. Put decimal commas in quotation marks."
            )
    columns: dict[str, dict[int, float]] = {}
    unused, warnings = [], []
    for index, heading in enumerate(headings.cells):
        if (found := _key(heading)) is None:
            unused += [quoted(heading)] if heading and index != names else []
            continue
        key, factor = found
        if key in columns:
            raise DataFileError(f"Two columns give {key}. Remove one.")
        filled = [row for row in rows if row.cell(index)]
        if bad := next((row for row in filled if not row.has_number(index)), None):
            raise DataFileError(f"{quoted(bad.cell(index))} in line {bad.line} is not a number. Correct it.")
        values, assumed = column_values([row.cell(index) for row in filled], [row.line for row in filled], ())
        columns[key] = {row.line: value * factor for row, value in zip(filled, values, strict=True)}
        warnings += [f"{assumed}."] if assumed else []
    if unused:
        warnings.append(f"Columns not used: {listed(unused)}.")
    return SampleTable(tuple(_sample(row, names, columns) for row in rows), tuple(warnings))


def _sample(row: Row, names: int, columns: Mapping[str, Mapping[int, float]]) -> SampleRow:
    sizes = {key: values[row.line] for key, values in columns.items() if row.line in values}
    wanted = tuple(key for key in ("mass_g", "volume_ml") if key in columns)
    return SampleRow(row.line, row.cell(names), sizes, () if any(key in sizes for key in wanted) else wanted)
