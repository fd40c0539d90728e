"""Writing to one run's record. Each call is one transaction, on the disk when it returns.

A call that raises `StoreUnavailableError` has written nothing, and may be made again.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, Literal

from sqlalchemy import Connection, Table, select

from ...analysis.options import Options
from ...analysis.results import Analysis
from ...common import program_version
from . import schema
from .claims import Claim
from .records import (
    MAIN_CHANNEL,
    DoseRecord,
    DoseState,
    EntryRecord,
    Occasion,
    PointRecord,
    ReadingRecord,
    ScanRecord,
    ScanSampleRecord,
)


class Journal:
    """Only a dose's outcome and the run's ending and ports ever change. All else is added and left alone."""

    def __init__(
        self, run: int, transaction: Callable[[], AbstractContextManager[Connection]], claim: Claim | None = None
    ) -> None:
        self.run = run
        self._transaction, self._claim = transaction, claim

    def release(self, *, for_good: bool = False) -> None:
        """Give up driving the run, so that another program may resume it."""
        if self._claim:
            self._claim.release(for_good=for_good)

    def reopen(self, bench: Mapping[str, Any]) -> None:
        """The run goes on, on this bench."""
        row = {"status": "running", "reason": "", "ended_at": None, "bench": bench}
        with self._transaction() as connection:
            connection.execute(schema.runs.update().filter_by(id=self.run), row)

    def intend_dose(self, dose: DoseRecord) -> int:
        """Return the number by which `settle_dose` knows it."""
        row = vars(dose) | {"run_id": self.run, "mark": dict(dose.mark)}
        with self._transaction() as connection:
            return connection.execute(schema.doses.insert().returning(schema.doses.c.id), row).scalar_one()

    def settle_dose(self, dose: int, state: DoseState, delivered_ml: float | None) -> None:
        with self._transaction() as connection:
            connection.execute(schema.doses.update().filter_by(id=dose), {"state": state, "delivered_ml": delivered_ml})

    def add_readings(self, readings: Sequence[ReadingRecord], *points: PointRecord) -> None:
        """Raw readings, together with the point of each channel that they led to, if any."""
        with self._transaction() as connection:
            for table, rows in ((schema.readings, readings), (schema.points, points)):
                if rows:
                    connection.execute(table.insert(), [vars(row) | {"run_id": self.run} for row in rows])

    def begin_scan(self, scan: ScanRecord) -> int:
        """Return the number by which `add_scan_samples` knows it."""
        row = vars(scan) | {"run_id": self.run}
        with self._transaction() as connection:
            return connection.execute(schema.scans.insert().returning(schema.scans.c.id), row).scalar_one()

    def add_scan_samples(self, scan: int, samples: Sequence[ScanSampleRecord]) -> None:
        rows = [vars(sample) | {"run_id": self.run, "scan_id": scan} for sample in samples]
        with self._transaction() as connection:
            connection.execute(schema.scan_samples.insert(), rows)

    def add_entry(self, entry: EntryRecord, dose: DoseRecord | None = None) -> None:
        """What a person typed, together with the addition that it shows, if any."""
        with self._transaction() as connection:
            connection.execute(schema.entries.insert(), vars(entry) | {"run_id": self.run})
            if dose:
                connection.execute(schema.doses.insert(), vars(dose) | {"run_id": self.run})

    def correct_entry(
        self, entry: EntryRecord, changed: Sequence[PointRecord], additions_ml: Sequence[float], note: str, points: int
    ) -> None:
        """The correction with all that follows from it: the points that changed, and every addition made by hand."""
        row, doses = {"run_id": self.run, "created_at": entry.created_at}, schema.doses.c
        with self._transaction() as connection:
            connection.execute(schema.entries.insert(), vars(entry) | row)
            connection.execute(schema.notes.insert(), row | {"text": note, "points": points, "author": "user"})
            for point in changed:
                values = {name: value for name, value in vars(point).items() if name in schema.point_corrections.c}
                connection.execute(schema.point_corrections.insert(), values | row)
            numbers = connection.scalars(select(doses.id).filter_by(run_id=self.run).order_by(doses.id)).all()
            for number, volume_ml in zip(numbers, additions_ml, strict=False):
                connection.execute(schema.doses.update().filter_by(id=number), {"delivered_ml": volume_ml})

    def add_estimate(
        self,
        occasion: Occasion,
        analysis: Analysis,
        options: Options,
        channel: str = MAIN_CHANNEL,
        more: Mapping[str, Any] | None = None,
    ) -> None:
        """`more` adds fields to the result."""
        self._add(
            schema.estimates,
            channel=channel,
            occasion=occasion,
            points=len(analysis.volumes_ml),
            program_version=program_version(),
            options=asdict(options) | {"excluded": sorted(options.excluded)},
            result={**analysis.as_dict(), **(more or {})},
        )

    def add_note(self, text: str, points: int, author: Literal["user", "program"] = "user") -> None:
        self._add(schema.notes, text=text, points=points, author=author)

    def set_excluded(self, position: int, excluded: bool, channel: str = MAIN_CHANNEL) -> None:
        self._add(schema.exclusions, channel=channel, position=position, excluded=excluded)

    def set_branches(self, ranges_ml: Sequence[tuple[float, float]] | None, channel: str = MAIN_CHANNEL) -> None:
        self._add(schema.branch_changes, channel=channel, ranges_ml=ranges_ml)

    def end(self, status: str, reason: str) -> None:
        ending = {"status": status, "reason": reason, "ended_at": datetime.now(UTC)}
        with self._transaction() as connection:
            connection.execute(schema.runs.update().filter_by(id=self.run), ending)
        self.release(for_good=status == "completed")

    def _add(self, table: Table, **row: Any) -> None:
        with self._transaction() as connection:
            connection.execute(table.insert(), row | {"run_id": self.run, "created_at": datetime.now(UTC)})
