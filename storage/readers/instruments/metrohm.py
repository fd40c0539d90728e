"""Metrohm: the PC/LIMS report of Ti-Touch and Compact titrators, and tiamo's measuring-point list."""

import re
from dataclasses import dataclass, field, replace

from ....common.units import factors
from ..cells.numbers import optional_value
from ..cells.rows import Row, Sheet
from ..details import Details, StatedEndPoint
from ..errors import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, DataFileError, check_size, quoted
from ..tables.curves import columns_of
from ..tables.headings import unit_quantity
from ..tables.table import Block, Column, table_under
from ..tables.units import with_unit
from .base import as_steps, headed_tables, table_of, temperature_c

# The point lists of other modes have not been seen, and their columns carry no headings.
_MODE = re.compile(r"[DM]ET (U|Ipol|pH)")
_TIAMO_START = re.compile(r"\s*\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC\S*[ \t]*\n[-0-9a-f]+:[-0-9a-f:]+")
_TIAMO_TABLE = re.compile(r"(?:.*\n)?Volume \[mL\]\tMeasured value \[")
_MEASURED = re.compile(r"messwert|measured value|valeur (?:de )?mesur|valor (?:de )?medid", re.IGNORECASE)
_MOL_PER_L = factors("mol/L", "mmol/L", "µmol/L", to="mol/L")
# Less than any burette doses.
_SAME_ML = 1e-4
_EMPTY = Row(0, ())


@dataclass
class _Section:
    """From "$S name" to "$E"."""

    opening: Row
    rows: list[Row] = field(default_factory=list)
    parts: list["_Section"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return re.sub(r" V[\d.]+$", "", self.opening.cell(0).removeprefix("$S "))

    def part(self, *names: str) -> "_Section":
        """An empty section if there is none."""
        found = next((part for part in self.parts if part.name == names[0]), None) or _Section(_EMPTY)
        return found.part(*names[1:]) if names[1:] else found

    @property
    def first_row(self) -> Row:
        return self.rows[0] if self.rows else _EMPTY


def _sections(text: str) -> list[_Section]:
    check_size(text.count("\n"), MAX_ROWS, "rows")
    check_size(text.count("\t"), MAX_CELLS, "cells")
    open_ = [_Section(_EMPTY)]
    # The format knows no quoting, so a quotation mark in a sample's name is just that.
    for line, content in enumerate(text.split("\n"), 1):
        row = Row(line, tuple(cell.strip() for cell in content.split("\t")[:MAX_COLUMNS]))
        if row.cell(0).startswith("$S "):
            open_[-1].parts.append(section := _Section(row))
            open_.append(section)
        elif row.cell(0) == "$E" and len(open_) > 1:
            open_.pop()
        elif row.filled:
            open_[-1].rows.append(row)
    if any(section.name == "MPL" for section in open_):
        raise DataFileError("The report breaks off within its list of points. Copy or export it again.")
    return open_[0].parts


def pc_lims(sheet: Sheet) -> list[Block] | None:
    if not sheet.text.lstrip().startswith("$S PC/LIMS"):
        return None
    return [block for report in _sections(sheet.text) for block in as_steps(_report(report))]


def _report(report: _Section) -> list[Block]:
    sample = report.part("Sample data").first_row
    titrants = report.part("DETERM", "Other Variables", "Titrant").parts
    # With several titrants the report does not show which step used which.
    titrant = titrants[0].first_row if len(titrants) == 1 else _EMPTY
    strength, factor = optional_value(titrant.cell(1)), _MOL_PER_L.get(titrant.cell(2))
    devices = report.part("Devices").parts
    details = Details(
        format="Metrohm PC/LIMS report",
        model=devices[0].name.removeprefix("device ") if devices else None,
        sample_size=optional_value(sample.cell(2)),
        sample_size_unit=sample.cell(3) or None,
        titrant=titrant.cell(0) or None,
        titrant_mol_per_l=strength * factor if strength and factor else None,
        titer=optional_value(titrant.cell(3)),
    )
    modes = report.part("MPL").parts
    known = [(mode, match[1]) for mode in modes if (match := _MODE.fullmatch(mode.opening.cell(2)))]
    unread = [quoted(mode.opening.cell(2)) for mode in modes if not _MODE.fullmatch(mode.opening.cell(2))]
    note = f"Only DET and MET titrations in mV or pH are read, not {', '.join(unread)}."
    if unread and not known:
        raise DataFileError(f"{note} Save the points as CSV, with headings.")
    blocks = []
    for mode, quantity in known:
        signal = "pH" if quantity == "pH" else "Potential (mV)"
        table = table_of(("No", "Volume (mL)", signal, "Criterion", "Time (s)", "Temperature (°C)"), mode.rows)
        end_points = tuple(
            StatedEndPoint(volume_ml=volume, kind="inflection", signal=optional_value(row.cell(1)))
            for row in report.part("DETERM", mode.name, "EP").rows
            if (volume := optional_value(row.cell(0))) is not None
        )
        blocks.append(
            Block(
                table=table,
                name=" ".join(filter(None, (*sample.cells[:2], mode.name if len(modes) > 1 else ""))),
                x=table.columns[1],
                y=table.columns[2],
                details=replace(details, end_points=end_points, temperature_c=temperature_c(table)),
                warnings=(note,) if unread else (),
            )
        )
    return blocks


def tiamo(sheet: Sheet) -> list[Block] | None:
    """One table per command of the method. Those without a volume only watch the electrode."""
    is_list = bool(_TIAMO_START.match(sheet.text))
    if not is_list and not _TIAMO_TABLE.match(sheet.text):
        return None
    blocks = []
    for above, rows in headed_tables(sheet.rows):
        table = table_under(above[-1] if above else _EMPTY, rows)
        volumes = columns_of(table.columns, "volume")
        measured = [column for column in table.columns if _MEASURED.match(column.heading.text)]
        if volumes and measured:
            name = above[-2].text if is_list and len(above) > 1 else ""
            details = Details(format="Metrohm tiamo list", temperature_c=temperature_c(table))
            signal = _with_its_unit(measured[0], table.columns)
            blocks.append(Block(table=table, name=name, x=volumes[0], y=signal, details=details))
    if not is_list and len(blocks) != 1:
        return None
    return [_on_total_volume(step, block) for step, block in zip(as_steps(blocks), blocks, strict=True)] or None


def _on_total_volume(step: Block, plain: Block) -> Block:
    """A method may calculate the total volume in a column of its own, which Gran's plot needs."""
    earlier_ml, own = step.details.earlier_volume_ml, step.x
    for column in columns_of(step.table.columns, "unknown") if earlier_ml and own else ():
        pairs = ([optional_value(row.cell(c.index)) for c in (column, own) if c] for row in step.table.rows)
        if all(a is not None and b is not None and abs(a - b - (earlier_ml or 0)) < _SAME_ML for a, b in pairs):
            note = f"{column.label} was used as the volume, since it adds the {earlier_ml:.5g} mL of earlier steps."
            return replace(plain, x=with_unit(column, "mL"), warnings=(note,))
    return step


def _with_its_unit(measured: Column, columns: tuple[Column, ...]) -> Column:
    """The measured value may have no unit, but its change from point to point has."""
    if measured.heading.unit:
        return measured
    changes = [c.heading.unit for c in columns if c.heading.name in ("dMW", "dMV") and unit_quantity(c.heading.unit)]
    return (
        with_unit(measured, changes[0])
        if changes
        else replace(measured, heading=replace(measured.heading, quantity="potential"))
    )
