"""A run's rows out of one store and into another, by the table definitions. Row numbers differ between stores."""

import re
from collections import defaultdict
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Table, select

from ..database import schema
from ..database.store import Store
from ..errors import ExportError

Row = dict[str, Any]
Rows = dict[str, list[Row]]
"""By table, in the order of writing."""
Renumber = Callable[[str, int], int | None]
"""From a table's name and a number in it to the number that takes its place."""

PARTS = tuple(table for table in schema.metadata.sorted_tables if "run_id" in table.c)
"""Each comes after the tables that it names."""
FINDINGS = tuple(table for table in schema.metadata.sorted_tables if "runs" in table.c)
SHARED = (schema.runs, *FINDINGS)
"""These name each other in circles: a run its titer, and the titer its runs."""
TABLES = (*SHARED, *PARTS)

# Two runs do not begin in the same microsecond, nor are two findings made in one.
_IDENTITY = ("started_at", "source", "created_at", "quantity")
_NAMED = {key.column.table for table in PARTS for key in table.foreign_keys}

Numbers = dict[tuple[str, int], int]


def renumbered(table: Table, row: Row, new: Renumber) -> Row:
    """A copy in which every number of another row has gone through `new`."""
    row = dict(row)
    for key in table.foreign_keys:
        _change(row, key.parent.name, key.column.table.name, new)
    if table in FINDINGS:
        row["runs"] = [number for run in row["runs"] if (number := new("runs", run))]
    elif table is schema.runs:
        row = deepcopy(row)
        _recipe(row["method"], new)
        _change(row["bench"].get("burette"), "check", "burette_checks", new)
    elif table is schema.estimates and "recalculation" in row["result"]:
        row = deepcopy(row)
        _recipe(row["result"]["recalculation"]["recipe"], new)
    return row


def _change(holder: Row | None, key: str, table: str, new: Renumber) -> None:
    if holder and holder.get(key) is not None:
        holder[key] = new(table, holder[key])


def _recipe(tables: Row, new: Renumber) -> None:
    _change(tables.get("blank"), "run", "runs", new)
    for name, table in (("titrant", "titers"), ("blank", "blanks")):
        if not (stored := (tables.get(name) or {}).get("stored")):
            continue
        _change(stored, "record", table, new)
        # Replicates tell by these names which errors they share.
        for part in stored.get("parts", ()):
            if origin := re.fullmatch(r"(run )?(\d+)( .*)", part["name"], re.DOTALL):
                number = new("runs" if origin[1] else table, int(origin[2]))
                part["name"] = f"{origin[1] or ''}{number}{origin[3]}"


@dataclass(frozen=True)
class Imported:
    run: int
    """Its number in this store."""
    added: bool
    """False if it was there already."""
    linked_runs: tuple[int, ...] = ()
    """Added with it, because its calibration, titer or blank rests on them."""


def rows_of_run(store: Store, run: int) -> Rows:
    """With all that it links to, and all that those link to."""
    wanted, seen = [("runs", store.run(run).run)], set[tuple[str, int]]()
    rows: Rows = {table.name: [] for table in TABLES}

    def note(table: str, number: int) -> int:
        if schema.metadata.tables[table] in SHARED and (table, number) not in seen:
            wanted.append((table, number))
        return number

    with store.locked() as connection:
        while wanted:
            if (key := wanted.pop()) in seen:
                continue
            seen.add(key)
            for table, found in _record(connection, schema.metadata.tables[key[0]], key[1]).items():
                rows[table.name] += [renumbered(table, row, note) for row in found]
    return {name: sorted(found, key=lambda row: row["id"]) for name, found in rows.items()}


def add_rows(store: Store, rows: Rows, run: int, *, again: bool = False, local: bool = False) -> Imported:
    """All or nothing. What the store has already is used, not repeated; with `again` the run itself is repeated.

    `local` rows name this store's own titers and blanks.
    """
    with store.locked() as connection:
        twins = {(t.name, row["id"]): _twins(connection, t, row) for t in SHARED for row in rows.get(t.name, ())}
        numbers: Numbers = {key: found[0] for key, found in twins.items() if found}
        if twins["runs", run] and not again:
            return _already(connection, rows, run, twins["runs", run])
        numbers.pop(("runs", run), None)
        new_runs = _insert(connection, rows, numbers, local)
    return Imported(numbers["runs", run], True, tuple(numbers["runs", old] for old in new_runs if old != run))


def _record(connection: Connection, table: Table, number: int) -> dict[Table, list[Row]]:
    """A finding, or a run with its parts."""
    keys = {table: table.c.id} | ({part: part.c.run_id for part in PARTS} if table is schema.runs else {})
    return {
        own: [dict(row) for row in connection.execute(select(own).where(key == number).order_by(own.c.id)).mappings()]
        for own, key in keys.items()
    }


def _twins(connection: Connection, table: Table, row: Row) -> list[int]:
    same = {name: row[name] for name in _IDENTITY if name in table.c}
    return list(connection.scalars(select(table.c.id).filter_by(**same).order_by(table.c.id)))


def _already(connection: Connection, rows: Rows, run: int, twins: list[int]) -> Imported:
    theirs = {table: [row for row in rows.get(table.name, ()) if row["run_id"] == run] for table in PARTS}
    for twin in twins:
        own = _record(connection, schema.runs, twin)
        if all(_holds(table, own[table], theirs[table]) for table in PARTS):
            return Imported(twin, added=False)
    raise ExportError(
        f"This run is in the store as run {twins[-1]}, but the file has records that were added to it elsewhere. "
        "Give --again to store it as a run of its own."
    )


def _holds(table: Table, own: list[Row], theirs: list[Row]) -> bool:
    """Records are only ever added, so their number or their times tell whether the file has any news."""
    if "created_at" not in table.c:
        return len(own) >= len(theirs)
    return {row["created_at"] for row in theirs} <= {row["created_at"] for row in own}


def _insert(connection: Connection, rows: Rows, numbers: Numbers, local: bool) -> list[int]:
    """Fills in `numbers`, and returns the former numbers of the runs that were added."""

    def new(table: str, number: int) -> int | None:
        return numbers.get((table, number))

    added = defaultdict[Table, list[Row]](list)
    for table in SHARED:
        for row in rows.get(table.name, ()):
            if (table.name, row["id"]) not in numbers:
                added[table].append(row := row | {"imported": True})
                numbers[table.name, row["id"]] = _add(connection, table, _values(table, row, lambda _, old: old))
    for table, own in () if local else added.items():
        for row in own:
            connection.execute(table.update().filter_by(id=numbers[table.name, row["id"]]), _values(table, row, new))
    runs = [row["id"] for row in added[schema.runs]]
    for table in PARTS:
        own = [row for row in rows.get(table.name, ()) if row["run_id"] in runs]
        if table in _NAMED:
            numbers |= {(table.name, row["id"]): _add(connection, table, _values(table, row, new)) for row in own}
        elif own:
            connection.execute(table.insert(), [_values(table, row, new) for row in own])
    return runs


def _values(table: Table, row: Row, new: Renumber) -> Row:
    return {name: value for name, value in renumbered(table, row, new).items() if name != "id"}


def _add(connection: Connection, table: Table, values: Row) -> int:
    return connection.execute(table.insert().returning(table.c.id), values).scalar_one()
