"""VINDTA alkalinity runs, ProCoDA Gran files and Vernier Logger Pro data sets."""

import re
from collections import defaultdict
from dataclasses import replace

from ..cells.numbers import optional_value
from ..cells.rows import Sheet
from ..details import Details, StatedEndPoint
from ..errors import DataFileError
from ..tables.headings import fold, parse_heading
from ..tables.table import Block, Column, Table
from .base import find_row, table_of, temperature_c

_DATA_SET = re.compile(r"([^:]+): (.+)")


def vindta(sheet: Sheet) -> list[Block] | None:
    if (top := find_row(sheet, "bottle|crm|junk|run type")) is None:
        return None
    title, *rows = sheet.rows[top:]
    if "AT" in title.cells:
        raise DataFileError("This is a VINDTA table of results, which holds no curves. Give the runs' .dat files.")
    if not title.has_two_numbers or [row.numbers for row in rows[:2]] != [0b1111, 0b111]:
        return None
    del rows[0]  # Temperature, salinity and two more numbers.
    table = table_of(("Volume (mL)", "EMF (mV)", "Temperature (°C)"), rows)
    details = Details(format="VINDTA run", temperature_c=temperature_c(table))
    return [Block(table=table, name=title.cell(1), x=table.columns[0], y=table.columns[1], details=details)]


def procoda(sheet: Sheet) -> list[Block] | None:
    first, top = find_row(sheet, r"sample volume \(ml\)"), find_row(sheet, r"titrant volume \(ml\)", "ph")
    if first is None or top is None:
        return None
    rows = sheet.rows
    stated = {fold(row.cell(0)): optional_value(row.cell(1)) for row in rows[first:top]}
    sample_ml, end_ml = stated.get("sample volume (ml)"), stated.get("equivalent volume (ml)")
    details = Details(
        format="ProCoDA Gran file",
        sample_size=sample_ml,
        sample_size_unit="mL",
        initial_volume_ml=sample_ml if sample_ml and sample_ml > 0 else None,
        # The file gives the normality, which is the concentration of the titrant's hydrogen or hydroxide ions.
        titrant_mol_per_l=next((value for name, value in stated.items() if "normality" in name), None),
        end_points=(StatedEndPoint(volume_ml=end_ml, kind="gran"),) if end_ml is not None else (),
    )
    table = table_of(rows[top].cells, rows[top + 1 :])
    return [Block(table=table, x=table.columns[0], y=table.columns[1], details=details)]


def logger_pro(sheet: Sheet) -> list[Block] | None:
    """Data sets side by side, under headings such as "Run 1: pH". The columns' names are the user's."""
    top = find_row(sheet, _DATA_SET.pattern, _DATA_SET.pattern)
    if top is None or not all(row.numbers for row in sheet.rows[top + 1 : top + 2]):
        return None
    headings, *rows = sheet.rows[top:]
    sets = defaultdict[str, list[Column]](list)
    for index, cell in enumerate(headings.cells):
        if (match := _DATA_SET.fullmatch(cell)) and any(row.has_number(index) for row in rows):
            sets[match[1]].append(Column(index, replace(parse_heading(match[2]), text=cell)))
    details = Details(format="Vernier Logger Pro CSV")
    tables = {name: Table(tuple(columns), rows, headings) for name, columns in sets.items() if len(columns) > 1}
    return [Block(table=table, name=name, details=details) for name, table in tables.items()] or None
