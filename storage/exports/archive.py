"""The JSON file of a run: its rows table by table, with a checksum."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import JSON, Boolean, Column, Double, Integer, Table

from ...common import program_version
from ..database import schema
from ..database.store import Store
from ..errors import ExportError
from ..readers.instruments.own import ARCHIVE_FORMAT
from .copying import PARTS, TABLES, Row, Rows, renumbered, rows_of_run

VERSION = 1
"""Of the file's layout. Its `schema` says which tables and columns there are."""
# A day's pH-stat, with a reading every second, takes about 40 MB.
MAX_ARCHIVE_MB = 500
_NOT_FINITE = "$float"
_KINDS: dict[Any, tuple[type, ...]] = {Boolean: (bool,), Integer: (int,), Double: (float, int), JSON: (dict, list)}


@dataclass(frozen=True)
class Archive:
    run: int
    """Its number in the store that it came from."""
    rows: Rows


def archive_bytes(store: Store, run: int, result: Mapping[str, Any] | None = None) -> bytes:
    """`result` is for people and scripts to read. An import does not use it."""
    record = store.run(run)
    if record.status == "running":
        raise ExportError(f"Run {run} is still going. Export it when it has ended, or its points so far as CSV.")
    head = {"format": ARCHIVE_FORMAT, "version": VERSION, "schema": schema.REVISIONS[-1]}
    head |= {"program_version": program_version(), "run": run, "sample": record.sample, "simulated": record.simulated}
    content = _plain(head | {"result": result, "tables": rows_of_run(store, run)})
    content["sha256"] = _checksum(content)
    # A row to a line, so that the file can be read and compared.
    tables = ",\n".join(
        f"{_text(name)}: [" + ",".join(f"\n  {_text(row)}" for row in rows) + "]"
        for name, rows in content.pop("tables").items()
    )
    fields = "".join(f"{_text(name)}: {_text(value)},\n" for name, value in content.items())
    return f'{{{fields}"tables": {{\n{tables}\n}}}}\n'.encode(errors="backslashreplace")


def read_archive(path: Path) -> Archive:
    try:
        if path.stat().st_size > MAX_ARCHIVE_MB * 2**20:
            raise ExportError(f"{path} is larger than {MAX_ARCHIVE_MB} MB, which no run is. Check the file's name.")
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise ExportError(f"Cannot read {path} ({error.strerror}). Check the file's name.") from error
    except (ValueError, RecursionError) as error:
        raise _damaged(path, "it is not whole JSON") from error
    if not isinstance(content, dict) or content.get("format") != ARCHIVE_FORMAT:
        raise ExportError(f"{path} is no exported run. Write one with 'equipoint export RUN --output FILE.json'.")
    version, revision = content.get("version"), content.get("schema")
    if type(version) is not int or not isinstance(revision, str):
        raise _damaged(path, "it has no version")
    if version > VERSION or revision > schema.REVISIONS[-1]:
        raise ExportError(f"{path} was written by a newer equipoint. Upgrade equipoint to import it.")
    try:
        if content.pop("sha256", None) != _checksum(content):
            raise _damaged(path, "its checksum does not match")
        return _archive(content)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise _damaged(path, f"its tables do not fit together: {str(error)[:80]!a}") from error


def _damaged(path: Path, cause: str) -> ExportError:
    return ExportError(f"{path} is damaged or was changed ({cause}). Export the run again.")


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _checksum(content: Mapping[str, Any]) -> str:
    """Of the values, not the bytes: indenting or Windows' line endings are no damage."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {_NOT_FINITE: str(value)}
    return value.isoformat() if isinstance(value, datetime) else value


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() == {_NOT_FINITE}:
        return float(value[_NOT_FINITE])
    if isinstance(value, dict):
        return {key: _restored(item) for key, item in value.items()}
    return [_restored(item) for item in value] if isinstance(value, list) else value


def _archive(content: Mapping[str, Any]) -> Archive:
    known = {table.name: table for table in TABLES}
    rows = {name: [_row(known[name], row) for row in own] for name, own in content["tables"].items()}
    present = {(name, row["id"]) for name, own in rows.items() for row in own}

    def check(table: str, number: int) -> int:
        if (table, number) not in present:
            raise LookupError(f"no row {number} in {table}")
        return number

    for name, own in rows.items():
        for row in own:
            renumbered(known[name], row, check if known[name] in PARTS else lambda _, number: number)
    return Archive(check("runs", content["run"]), rows)


def _row(table: Table, row: Row) -> Row:
    """A column that an older file lacks is left to its default."""
    if unknown := row.keys() - table.c.keys():
        raise LookupError(f"unknown column {table.name}.{min(unknown)}")
    given = [column for column in table.c if column.name in row or column.server_default is None]
    return {column.name: _value(column, _restored(row.get(column.name))) for column in given}


def _value(column: Column[Any], value: Any) -> Any:
    if value is None and column.nullable:
        return None
    if type(value) not in _KINDS.get(type(column.type), (str,)) or (type(value) is int and abs(value) >= 2**63):
        raise TypeError(f"wrong value in {column}")
    if isinstance(column.type, schema.Moment):
        return datetime.fromisoformat(str(value)).astimezone(UTC)
    return value
