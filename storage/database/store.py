"""The store of runs: opening it, starting a run's record, and reading runs back."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, TypeVar

from platformdirs import user_data_path
from sqlalchemy import ColumnElement, Connection, Select, Table, Text, cast, exists, func, select

from ...common import program_version
from ..errors import StoreError
from . import records, schema
from .claims import Claim, is_claimed
from .journal import Journal
from .records import MAIN_CHANNEL, RunSummary
from .sqlite import explained, lock_for_writing, open_database

Record = TypeVar("Record")
Summary = TypeVar("Summary", bound=records.RunSummary)
Found = TypeVar("Found", bound=records.DerivedRecord)

# Run numbers are 32-bit integers in PostgreSQL.
_LARGEST_RUN = 2**31 - 1
PAGE_SIZE = 50

# A pasted paragraph would otherwise pass the depth that SQLite allows an expression.
_MOST_WORDS = 20


class Store:
    """Usable from any thread, and by several programs at once. With `create=False` the file must exist."""

    def __init__(self, path: Path | str, *, create: bool = True) -> None:
        self.path = Path(path)
        try:
            if create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            elif not self.path.exists():
                raise StoreError(f"There is no store at {self.path}. Make a run first, or name the store with --db.")
        except OSError as error:
            raise StoreError(
                f"Cannot reach the folder of the store {self.path}: {error.strerror}. Name another file with --db."
            ) from error
        self._engine = open_database(self.path)

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start_run(
        self,
        *,
        source: str,
        sample: str,
        technique: str,
        simulated: bool,
        method: Mapping[str, Any],
        bench: Mapping[str, Any],
        instruments: Sequence[records.InstrumentRecord] = (),
        channels: Sequence[records.ChannelRecord] = (),
    ) -> Journal:
        row = {"source": source, "sample": sample, "technique": technique, "simulated": simulated}
        row |= {"method": method, "bench": bench, "status": "running", "reason": ""}
        row |= {"started_at": datetime.now(UTC), "program_version": program_version()}
        with self._transaction() as connection:
            run = connection.execute(schema.runs.insert().returning(schema.runs.c.id), row).scalar_one()
            for table, parts in ((schema.instruments, instruments), (schema.channels, channels)):
                for part in parts:
                    connection.execute(table.insert(), asdict(part) | {"run_id": run})
            # Before the commit, so that no one ever sees this run without a program driving it.
            claim = Claim(self.path, run)
        return Journal(run, self._transaction, claim)

    def claim(self, run: int) -> Journal:
        """For driving a stored run further. Raises `RunBusyError` while another program does."""
        return Journal(run, self._transaction, Claim(self.path, self.run(run).run))

    def resumable(self, limit: int = PAGE_SIZE) -> list[records.RunRecord]:
        """Of the latest `limit` runs that began here and were not completed, those that can go on. Newest first."""
        runs = schema.runs.c
        unfinished = select_runs(records.RunRecord).where(runs.status != "completed", ~runs.imported)
        query = unfinished.order_by(runs.id.desc()).limit(limit)
        return [run for run in self._runs(query, records.RunRecord) if run.resumable]

    def open_dose(self, run: int) -> int | None:
        """The number by which `Journal.settle_dose` knows the run's stroke that has no outcome."""
        doses = schema.doses.c
        with self._transaction() as connection:
            return connection.scalar(select(doses.id).where(doses.run_id == run, doses.delivered_ml.is_(None)))

    def dosed_since(self, dose: int) -> list[int]:
        """The runs that have made a stroke after this one."""
        doses = schema.doses.c
        with self._transaction() as connection:
            return list(connection.scalars(select(doses.run_id).where(doses.id > dose).distinct()))

    def journal(self, run: int) -> Journal:
        """For adding to a run that is already stored."""
        return Journal(self.run(run).run, self._transaction)

    def runs(self, limit: int | None = None) -> list[records.RunSummary]:
        """Oldest first; with `limit`, only the latest so many."""
        query = select_runs(records.RunSummary).order_by(schema.runs.c.id.desc()).limit(limit)
        return self._runs(query, records.RunSummary)[::-1]

    def page(self, *, before: int | None = None, size: int = PAGE_SIZE, search: str = "") -> records.RunPage:
        """The newest runs with a number below `before` that have every word of `search`.

        Runs that start meanwhile do not shift the later pages.
        """
        if size < 1:
            raise StoreError(f"A page cannot hold {size} runs. Ask for one or more.")
        query = select_runs(records.RunSummary).where(*matching(search))
        if before is not None:
            query = query.where(schema.runs.c.id < before)
        found = self._runs(query.order_by(schema.runs.c.id.desc()).limit(size + 1), records.RunSummary)
        return records.RunPage(runs=found[:size], next_before=found[size - 1].run if len(found) > size else None)

    def run(self, run: int) -> records.RunRecord:
        query = select_runs(records.RunRecord).where(schema.runs.c.id == run)
        if 0 < run <= _LARGEST_RUN and (found := self._runs(query, records.RunRecord)):
            return found[0]
        raise StoreError(f"There is no run {run} in {self.path}. List the stored runs with 'equipoint runs'.")

    def instruments(self, run: int) -> list[records.InstrumentRecord]:
        return self._of_run(run, schema.instruments, records.InstrumentRecord)

    def channels(self, run: int) -> list[records.ChannelRecord]:
        return self._of_run(run, schema.channels, records.ChannelRecord)

    def doses(self, run: int) -> list[records.DoseRecord]:
        return self._of_run(run, schema.doses, records.DoseRecord)

    def readings(self, run: int, channel: str | None = MAIN_CHANNEL) -> list[records.ReadingRecord]:
        """With None, those of every channel."""
        return self._of_run(run, schema.readings, records.ReadingRecord, **({"channel": channel} if channel else {}))

    def points(self, run: int, channel: str = MAIN_CHANNEL, *, original: bool = False) -> list[records.PointRecord]:
        """With the corrections of typing mistakes applied, unless `original`."""
        points = self._of_run(run, schema.points, records.PointRecord, channel=channel)
        if original:
            return points
        corrections = self._of_run(run, schema.point_corrections, records.PointCorrectionRecord, channel=channel)
        latest = {correction.position: vars(correction) for correction in corrections}
        return [replace(point, **latest[point.position]) if point.position in latest else point for point in points]

    def entries(self, run: int) -> list[records.EntryRecord]:
        return self._of_run(run, schema.entries, records.EntryRecord)

    def scans(self, run: int) -> list[tuple[records.ScanRecord, list[records.ScanSampleRecord]]]:
        """Each with its samples, in the order made. Those that broke off are among them."""

        def rows(table: Table, key: str, kind: Any) -> list[tuple[int, Any]]:
            names = field_names(kind)
            query = select(*(table.c[name] for name in (key, *names))).filter_by(run_id=run).order_by(table.c.id)
            with self._transaction() as connection:
                return [(row[0], kind(**dict(zip(names, row[1:], strict=True)))) for row in connection.execute(query)]

        # The samples first: a run that is still going may begin a scan between the two queries.
        samples = rows(schema.scan_samples, "scan_id", records.ScanSampleRecord)
        scans = {number: (scan, []) for number, scan in rows(schema.scans, "id", records.ScanRecord)}
        for number, sample in samples:
            scans[number][1].append(sample)
        return list(scans.values())

    def estimates(self, run: int, channel: str = MAIN_CHANNEL) -> list[records.EstimateRecord]:
        return self._of_run(run, schema.estimates, records.EstimateRecord, channel=channel)

    def results(self, run: int, channel: str = MAIN_CHANNEL) -> list[records.EstimateRecord]:
        """The estimates, less those that followed each increment."""
        table = schema.estimates
        query = select(*(table.c[name] for name in field_names(records.EstimateRecord))).filter_by(
            run_id=run, channel=channel
        )
        return self._fetch(query.where(table.c.occasion != "increment").order_by(table.c.id), records.EstimateRecord)

    def notes(self, run: int) -> list[records.NoteRecord]:
        return self._of_run(run, schema.notes, records.NoteRecord)

    def exclusions(self, run: int, channel: str = MAIN_CHANNEL) -> list[records.ExclusionRecord]:
        return self._of_run(run, schema.exclusions, records.ExclusionRecord, channel=channel)

    def branch_changes(self, run: int, channel: str = MAIN_CHANNEL) -> list[records.BranchChangeRecord]:
        return self._of_run(run, schema.branch_changes, records.BranchChangeRecord, channel=channel)

    def add_calibration(self, calibration: records.CalibrationRecord) -> records.CalibrationRecord:
        return self._add_finding(schema.calibrations, calibration)

    def calibrations(self, **equal: object) -> list[records.CalibrationRecord]:
        """The latest measured first. Keywords choose by field, as in `electrode="pH 2"` or `id=3`."""
        found = self._findings(schema.calibrations, records.CalibrationRecord, equal)
        return sorted(found, key=lambda calibration: calibration.measured_at, reverse=True)

    def add_error_model(self, model: records.ErrorModelRecord) -> records.ErrorModelRecord:
        return self._add_finding(schema.error_models, model)

    def error_models(self, **equal: object) -> list[records.ErrorModelRecord]:
        """Newest first. Keywords choose by field."""
        return self._findings(schema.error_models, records.ErrorModelRecord, equal)

    def add_burette_check(self, check: records.BuretteCheckRecord) -> records.BuretteCheckRecord:
        return self._add_finding(schema.burette_checks, check)

    def burette_checks(self, **equal: object) -> list[records.BuretteCheckRecord]:
        """Newest first. Keywords choose by field."""
        return self._findings(schema.burette_checks, records.BuretteCheckRecord, equal)

    def add_reference(self, reference: records.ReferenceRecord) -> records.ReferenceRecord:
        return self._add_finding(schema.references[reference.quantity], reference)

    def references(self, kind: records.ReferenceKind, **equal: object) -> list[records.ReferenceRecord]:
        """Titers or blanks, the last entered first. Keywords choose by field."""
        return self._findings(schema.references[kind], records.ReferenceRecord, equal)

    def recalculations(self, run: int) -> list[records.EstimateRecord]:
        equal = {"channel": MAIN_CHANNEL, "occasion": "recalculation"}
        return self._of_run(run, schema.estimates, records.EstimateRecord, **equal)

    def runs_from(self, source: str) -> list[records.RunSummary]:
        """Oldest first."""
        query = select_runs(records.RunSummary).where(schema.runs.c.source == source)
        return self._runs(query.order_by(schema.runs.c.id), records.RunSummary)

    def _add_finding(self, table: Table, finding: Found) -> Found:
        finding = replace(finding, created_at=datetime.now(UTC), program_version=program_version())
        row = {name: value for name, value in vars(finding).items() if name != "id"}
        with self._transaction() as connection:
            return replace(finding, id=connection.execute(table.insert().returning(table.c.id), row).scalar_one())

    def _findings(self, table: Table, kind: type[Found], equal: Mapping[str, object]) -> list[Found]:
        # Another laboratory's titer or calibration must not be taken for today's.
        equal = equal if "id" in equal else {"imported": False, **equal}
        return self._fetch(select(table).filter_by(**equal).order_by(table.c.id.desc()), kind)

    @contextmanager
    def locked(self) -> Iterator[Connection]:
        """One transaction, during which no other program writes. For copying whole runs."""
        with self._transaction() as connection:
            lock_for_writing(connection)
            yield connection

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with explained(self.path), self._engine.begin() as connection:
            yield connection

    def _fetch(self, query: Select[Any], kind: type[Record]) -> list[Record]:
        with self._transaction() as connection:
            return [kind(**row) for row in connection.execute(query).mappings()]

    def _runs(self, query: Select[Any], kind: type[Summary]) -> list[Summary]:
        return [
            replace(run, status="interrupted")
            if run.status == "running" and not is_claimed(self.path, run.run)
            else run
            for run in self._fetch(query, kind)
        ]

    def _of_run(self, run: int, table: Table, kind: type[Record], **equal: str) -> list[Record]:
        """In the order of writing."""
        query = select(*(table.c[name] for name in field_names(kind)))
        return self._fetch(query.filter_by(run_id=run, **equal).order_by(table.c.id), kind)


def field_names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def select_runs(kind: type[RunSummary]) -> Select[Any]:
    """One query for any number of runs. It uses indexes only, and never touches the raw readings."""
    runs, points, doses = schema.runs.c, schema.points.c, schema.doses.c
    own_points = (points.run_id == runs.id) & (points.channel == MAIN_CHANNEL)
    own_doses = doses.run_id == runs.id
    fixes = schema.point_corrections.c
    same_point = (fixes.run_id == points.run_id, fixes.channel == points.channel, fixes.position == points.position)
    corrected_ml = select(fixes.volume_ml).where(*same_point).order_by(fixes.id.desc()).limit(1).scalar_subquery()
    volume_ml = func.coalesce(corrected_ml, points.volume_ml)
    derived = {
        "points": select(func.count()).where(own_points),
        "last_volume_ml": select(volume_ml).where(own_points).order_by(points.position.desc()).limit(1),
        "delivered_ml": select(func.coalesce(func.sum(doses.delivered_ml), 0.0)).where(own_doses),
        "doses_in_doubt": select(func.count()).where(own_doses, doses.delivered_ml.is_(None)),
    }
    columns = {name: query.scalar_subquery() for name, query in derived.items()} | {"run": runs.id}
    return select(*((columns[name] if name in columns else runs[name]).label(name) for name in field_names(kind)))


def matching(search: str) -> list[ColumnElement[bool]]:
    """Each word is the run's number, or is in its sample, source, method name, technique, status or user's notes."""
    runs, notes = schema.runs.c, schema.notes.c
    described = func.coalesce(runs.method["name"].as_string(), "")
    for column in (runs.sample, runs.source, runs.technique, runs.status):
        described = described.concat(" ").concat(column)
    users_notes = (notes.run_id == runs.id) & (notes.author == "user")
    return [
        _holds(described, word) | (cast(runs.id, Text) == word) | exists().where(users_notes, _holds(notes.text, word))
        for word in schema.storable(search).lower().split()[:_MOST_WORDS]
    ]


def _holds(text: ColumnElement[str], word: str) -> ColumnElement[bool]:
    return func.lower(text, type_=Text).contains(word, autoescape=True)


def store_path(given: Path | str | None = None) -> Path:
    """The path given, else `EQUIPOINT_DB`, else a file in the user's data folder."""
    chosen = given or os.environ.get("EQUIPOINT_DB")
    return Path(chosen).expanduser() if chosen else user_data_path("equipoint", appauthor=False) / "runs.db"
