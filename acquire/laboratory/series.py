"""A sample table as a series of runs. The store alone says how far it has come, so nothing can fall out of step."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ...storage.database.records import RunSummary
from ...storage.database.store import Store
from ...storage.readers.samples import SampleRow
from ..errors import MethodError
from ..setup.method import Method


@dataclass(frozen=True)
class Place:
    """One sample of the series."""

    row: SampleRow
    done: int | None = None
    """The run that completed it."""
    unfinished: RunSummary | None = None
    """The last attempt, if that dosed and did not complete."""


def series_source(store: Store, table: Path, demo: str | None = None, again: bool = False) -> str:
    """What the runs of this table's latest pass have as their source; with `again`, those of a new pass."""
    first = f"series {table.resolve()}" + (f" on demo {demo}" if demo else "")
    latest = first
    for number in count(1):
        source = first if number == 1 else f"{first}, pass {number}"
        if not store.runs_from(source):
            return source if again else latest
        latest = source
    return latest


def places(store: Store, source: str, rows: Sequence[SampleRow]) -> list[Place]:
    """Runs are matched to rows by the sample's name, so rows may be added or moved between sittings."""
    completed: dict[str, list[int]] = defaultdict(list)
    unfinished: dict[str, RunSummary] = {}
    for run in store.runs_from(source):
        if run.status == "completed":
            completed[run.sample].append(run.run)
            unfinished.pop(run.sample, None)
        elif run.delivered_ml or run.doses_in_doubt or run.status == "running":
            unfinished[run.sample] = run
    return [
        Place(row, done=completed[row.name].pop(0))
        if completed[row.name]
        else Place(row, unfinished=unfinished.pop(row.name, None))
        for row in rows
    ]


def method_for(method: Method, row: SampleRow) -> Method:
    """A row that gives a mass or a volume replaces both of the method's, which are another sample's."""
    stale = dict.fromkeys(("mass_g", "volume_ml")) if row.size else {}
    try:
        return method.changed({"sample": {"name": row.name, **stale, **row.sizes}})
    except MethodError as error:
        raise MethodError(f"Sample {row.name!r} in line {row.line}: {error}") from error
