import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import event
from sqlalchemy.dialects import postgresql
from sqlalchemy.schema import CreateTable

from equipoint.lab.laboratory import Lab
from equipoint.lab.operations.history import list_runs
from equipoint.storage.database import schema, sqlite
from equipoint.storage.database.records import DoseRecord, PointRecord, ReadingRecord
from equipoint.storage.database.store import Store, store_path
from equipoint.storage.errors import StoreError
from tests.storage import shortcuts

pytestmark = pytest.mark.usefixtures("no_store_shortcuts")


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "new folder 100%" / "runs?.db") as opened:
        yield opened


def start(store, sample="S"):
    return store.start_run(source="m", sample=sample, technique="conductometric", simulated=False, method={}, bench={})


def point(position, **changes):
    values = {"quantity": "conductivity", "volume_ml": position / 3, "signal": 0.1 + 0.2, "accepted_by": "drift"}
    return PointRecord(position=position, time_s=1.0, waited_s=1.0, temperature_c=None, **values | changes)


def reading(raw="1.0"):
    numbers = {"time_s": 0.5, "volume_ml": 0.0, "value": 1.0, "resolution": 0.1, "signal": 1.0}
    return ReadingRecord(quantity="conductivity", raw=raw, temperature_c=None, drift_per_min=None, **numbers)


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def python(code, *arguments):
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, text=True)


def test_the_migrations_build_the_tables_as_defined(store):
    scripts = ScriptDirectory(str(Path(schema.__file__).parents[1] / "migrations"))
    assert tuple(script.revision for script in scripts.walk_revisions())[::-1] == schema.REVISIONS
    with store._engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        assert compare_metadata(context, schema.metadata) == []


def test_the_prebuilt_store_of_other_tests_is_the_one_that_the_migrations_build(store, tmp_path, monkeypatch):
    def contents(path):
        with closing(sqlite3.connect(path)) as connection:
            names = ("journal_mode", "user_version", "application_id", "page_size", "auto_vacuum")
            return [*connection.iterdump(), *(connection.execute(f"PRAGMA {name}").fetchone() for name in names)]

    assert sqlite.migrate is not shortcuts.migrate_quickly
    monkeypatch.setattr(sqlite, "migrate", shortcuts.migrate_quickly)
    Store(tmp_path / "prebuilt.db").close()
    assert contents(tmp_path / "prebuilt.db") == contents(store.path)


def test_the_tables_can_be_written_for_postgresql():
    text = "".join(str(CreateTable(t).compile(dialect=postgresql.dialect())) for t in schema.metadata.sorted_tables)
    assert "volume_ml DOUBLE PRECISION NOT NULL" in text
    assert "started_at TIMESTAMP WITH TIME ZONE" in text


def test_commits_go_through_a_fully_synced_log(store):
    with store._engine.connect() as connection:
        names = ("journal_mode", "synchronous", "foreign_keys")
        assert [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names] == ["wal", 3, 1]


def test_a_current_store_opens_without_alembic_and_a_commit_outlives_a_crash(store):
    start(store)
    child = python(
        "import os, sys; from equipoint.storage.database.store import Store\n"
        "Store(sys.argv[1]).journal(1).add_note('kept', 0); print('alembic' in sys.modules, flush=True); os._exit(9)",
        store.path,
    )
    assert child.communicate()[0].strip() == "False"
    assert [note.text for note in store.notes(1)] == ["kept"]


def test_several_programs_may_create_one_store_at_once(tmp_path):
    code = (
        "import sys; from equipoint.storage.database.store import Store\n"
        "store = Store(sys.argv[1])\n"
        "print(store.start_run(source='', sample='', technique='', simulated=True, method={}, bench={}).run)"
    )
    children = [python(code, tmp_path / "runs.db") for _ in range(3)]
    assert sorted(child.communicate()[0].strip() for child in children) == ["1", "2", "3"]


def test_threads_may_share_a_store(store):
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(lambda _: start(store).run, range(12))) == list(range(1, 13))


def test_records_come_back_exactly_and_by_channel(store):
    journal = start(store, "µ'); DROP TABLE runs; --")
    journal.add_readings([reading()], point(0))
    journal.add_readings([], point(1))
    journal.add_readings([], point(2, channel="second", quantity="ph"))
    dose = DoseRecord(time_s=0.0, origin="hand", intended_ml=1.0, mark={"step": 3000})
    journal.settle_dose(journal.intend_dose(dose), "reported", 0.75)
    journal.intend_dose(dose)
    assert (store.points(1), store.readings(1), store.doses(1)[1]) == ([point(0), point(1)], [reading()], dose)
    assert [p.quantity for p in store.points(1, "second")] == ["ph"]
    (run,) = store.runs()
    assert (run.sample, run.status, run.started_at.tzinfo) == ("µ'); DROP TABLE runs; --", "running", UTC)
    assert (run.points, run.last_volume_ml, run.delivered_ml, run.doses_in_doubt) == (2, 1 / 3, 0.75, 1)


def test_text_that_a_database_would_refuse_is_kept_escaped(store):
    start(store).add_readings([reading("a\0b\udcb5")])
    assert store.readings(1)[0].raw == r"a\x00b\udcb5"


def test_a_point_and_its_readings_are_one_transaction(store):
    journal = start(store)
    journal.add_readings([], point(0))
    with pytest.raises(StoreError):
        journal.add_readings([reading()], point(0))
    assert store.readings(1) == []


def test_listing_is_one_query_that_scans_only_the_runs(store):
    for _ in range(5):
        start(store)
    queries = []
    event.listen(store._engine, "before_cursor_execute", lambda *call: queries.append(call[2:4]))
    assert [run.run for run in store.runs(limit=2)] == [4, 5]
    ((statement, parameters),) = queries
    with store._engine.connect() as connection:
        plan = [row[3] for row in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", parameters)]
    assert [step for step in plan if step.startswith("SCAN")] == ["SCAN runs"]


def test_looking_creates_no_store(tmp_path):
    path = tmp_path / "absent" / "runs.db"
    assert list_runs(Lab(path)) == []
    with pytest.raises(StoreError, match="There is no store"):
        Store(path, create=False)
    assert not path.parent.exists()


@pytest.mark.parametrize("run", [0, -1, 2, 10**30])
def test_a_missing_run(store, run):
    start(store)
    with pytest.raises(StoreError, match=f"There is no run {run} "):
        store.run(run)


@pytest.mark.parametrize(
    ("kind", "words"),
    [("text", "not an equipoint store"), ("foreign", "another program's"), ("newer", "Upgrade equipoint")],
)
def test_a_file_that_is_not_for_us_is_refused_and_left_as_it_was(tmp_path, kind, words):
    path = tmp_path / "runs.db"
    if kind == "text":
        path.write_text("volume,conductivity\n" * 50)
    elif kind == "foreign":
        sql(path, "CREATE TABLE alembic_version (version_num)")
    else:
        Store(path).close()
        sql(path, f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    before = path.read_bytes()
    with pytest.raises(StoreError, match=words) as error:
        Store(path)
    assert "\n" not in str(error.value)
    assert path.read_bytes() == before


def test_a_place_that_cannot_hold_a_store(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "runs.db"):
        with pytest.raises(StoreError):
            Store(path)


def test_the_flag_comes_before_the_environment(monkeypatch):
    monkeypatch.setenv("EQUIPOINT_DB", "b.db")
    assert (store_path("a.db"), store_path()) == (Path("a.db"), Path("b.db"))
    monkeypatch.setenv("EQUIPOINT_DB", "")
    assert store_path().parts[-2:] == ("equipoint", "runs.db")
