"""A file's columns of numbers as they stand, for tables that are not titration curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .entries import read_blocks
from .errors import DataFileError, about
from .tables.curves import named
from .tables.headings import Quantity
from .tables.points import complete_rows, values
from .tables.units import stated_unit


@dataclass(frozen=True, kw_only=True)
class NumberColumn:
    heading: str
    """As written, or "column 2" where there is none."""
    name: str
    unit: str
    """As written; "" when there is none. The values are not converted."""
    quantity: Quantity
    values: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class NumberTable:
    """Columns of one length, in the file's order of rows."""

    x: NumberColumn
    y: NumberColumn
    third: NumberColumn | None
    others: tuple[str, ...]
    """The headings of the columns of numbers that were not used."""
    summary: str
    """Which columns and units were used, in words."""
    warnings: tuple[str, ...]


def read_columns(
    path: Path | str,
    *,
    x: str | None = None,
    y: str | None = None,
    third: str | Sequence[Quantity] = (),
    expect: tuple[Quantity | None, Quantity | None] = (None, None),
) -> NumberTable:
    """`x`, `y` and `third` are headings or column numbers from 1.

    A column that is not named is the first whose heading shows the quantity in `expect`, else the first that is
    left. `third` may instead list the quantities that an optional third column can have, such as
    `("current", "unknown")`.
    """
    with about(path):
        blocks = read_blocks(path)
        table = blocks[0].table
        chosen = [named(table, name) if isinstance(name, str) else None for name in (x, y, third)]
        if len(set(filter(None, chosen))) < len(list(filter(None, chosen))):
            raise DataFileError("One column is named twice. Choose different ones with --x and --y.")
        usable = sorted(table.columns, key=lambda column: column.heading.quantity in ("accessory", "label"))
        wishes = [(0, expect[:1]), (1, expect[1:]), (0, None), (1, None), (2, third)]
        for role, quantities in wishes:
            free = (c for c in usable if c not in chosen and (quantities is None or c.heading.quantity in quantities))
            chosen[role] = chosen[role] or next(free, None)
        if not (chosen[0] and chosen[1]):
            raise DataFileError("The file has only one column of numbers. Give two.")
        columns, warnings = list(filter(None, chosen)), list[str]()
        if len(blocks) > 1:
            warnings.append(f"Only the first of the file's {len(blocks)} tables was read. Save another by itself.")
        rows = complete_rows(table.rows, columns, warnings)
        found = [
            NumberColumn(
                heading=column.title,
                name=column.heading.name,
                unit=column.heading.unit,
                quantity=column.heading.quantity,
                values=tuple(values(rows, column, columns[column is columns[0]], warnings)),
            )
            for column in columns
        ]
    return NumberTable(
        x=found[0],
        y=found[1],
        third=found[2] if len(found) > 2 else None,
        others=tuple(column.title for column in table.columns if column not in columns),
        summary="; ".join(
            f"{role} is {column.label}, {stated_unit(column).note}"
            for role, column in zip(("x", "y", "the third column"), columns, strict=False)
        ),
        warnings=tuple(warnings),
    )
