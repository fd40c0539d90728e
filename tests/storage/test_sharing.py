"""Upgrades, network drives, locks, full disks and pages."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest
from sqlalchemy import create_engine, event

from equipoint.storage.database import schema, sqlite
from equipoint.storage.database.sqlite import is_remote
from equipoint.storage.database.store import Store
from equipoint.storage.errors import StoreError, StoreFullError, StoreLockedError
from tests.storage.test_store import point, reading, sql, start

pytestmark = pytest.mark.usefixtures("no_store_shortcuts")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.db"


@pytest.fixture
def old_store(path):
    engine = create_engine(f"sqlite:///{path}")
    with engine.begin() as connection:
        sqlite.migrate(connection, "0001")
    engine.dispose()
    sql(path, "PRAGMA journal_mode = WAL")
    # Left open, so that the run is still in the log and a copy of the file alone would lack it.
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute(
            "INSERT INTO runs VALUES (1, '2026-01-01', 'completed', '', '', 'Old', '', 0, '', '{}', '{}', NULL)"
        )
        yield path


def revision(path):
    return sql(path, f"SELECT * FROM {schema.VERSION_TABLE}")[0][0]


def test_a_store_is_backed_up_once_before_its_upgrade(old_store):
    for _ in range(2):
        with Store(old_store) as store:
            assert (store.run(1).sample, store.channels(1)[0].quantity) == ("Old", "conductivity")
    (backup,) = old_store.parent.glob("runs.db.schema-0001.*.backup")
    assert (revision(backup), revision(old_store)) == ("0001", schema.REVISIONS[-1])
    assert sql(backup, "SELECT sample FROM runs") == [("Old",)]


def test_no_upgrade_without_a_backup(old_store):
    old_store.with_name("runs.db.partial").mkdir()
    with pytest.raises(StoreError, match="cannot be backed up"):
        Store(old_store)
    assert revision(old_store) == "0001"


def test_an_upgrade_that_fails_half_way_changes_nothing(old_store):
    sql(old_store, "CREATE TABLE channels (clash)")
    with pytest.raises(StoreError):
        Store(old_store)
    assert revision(old_store) == "0001"
    assert sql(old_store, "SELECT name FROM sqlite_master WHERE name = 'calibrations'") == []


MOUNTS = [
    SimpleNamespace(mountpoint=where, fstype=kind, opts=options)
    for where, kind, options in [
        ("/", "ext4", "rw"),
        ("/lab", "autofs", "rw"),
        ("/lab", "nfs4", "rw"),
        ("/lab/scratch", "xfs", "rw"),
        ("/Volumes/Lab data", "smbfs", "rw"),
        ("/far", "fuse.sshfs", "rw"),
        ("C:\\", "NTFS", "rw,fixed"),
        ("Z:\\", "NTFS", "rw,remote"),
    ]
]


@pytest.mark.parametrize(
    "name", ["/lab/a", "/Volumes/Lab data/a", "/far/a", r"z:\a", r"\\host\lab\a", r"\\?\UNC\h\s\a"]
)
def test_network_drives(name):
    assert is_remote((PurePosixPath if "/" in name else PureWindowsPath)(name), MOUNTS)


@pytest.mark.parametrize("name", ["/laboratory/a", "/lab/scratch/a", r"C:\a", r"\\?\C:\a"])
def test_local_disks(name):
    assert not is_remote((PurePosixPath if "/" in name else PureWindowsPath)(name), MOUNTS)


@pytest.mark.parametrize("made_locally", [False, True])
def test_a_store_on_a_network_drive_has_no_log_even_for_its_host(path, monkeypatch, made_locally):
    if made_locally:
        Store(path).close()
    with monkeypatch.context() as patch:
        patch.setattr(sqlite, "on_network_drive", lambda _: True)
        with Store(path) as store:
            start(store)
    with Store(path) as store:
        assert len(store.runs()) == 1
    assert sql(path, "PRAGMA journal_mode") == [("delete",)]


def test_a_log_in_use_is_not_shared_over_a_network(path, monkeypatch):
    with Store(path) as store:
        start(store)
        monkeypatch.setattr(sqlite, "on_network_drive", lambda _: True)
        with pytest.raises(StoreError, match="network drive"):
            Store(path)


def test_a_locked_store_can_be_read_and_the_write_made_again(path, monkeypatch):
    monkeypatch.setattr(sqlite, "_LOCK_WAIT_S", 0.01)
    with Store(path) as store, closing(sqlite3.connect(path)) as other:
        journal = start(store)
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreLockedError, match="Close the other program"):
            journal.add_readings([reading()], point(0))
        with Store(path) as reader:
            assert reader.run(1).points == 0
        other.rollback()
        journal.add_readings([reading()], point(0))
        assert (store.readings(1), store.points(1)) == ([reading()], [point(0)])


def test_a_write_to_a_full_store_can_be_made_again(path):
    with Store(path) as store:
        journal, pages = start(store), [1]
        event.listen(store._engine, "checkout", lambda raw, *_: raw.execute(f"PRAGMA max_page_count = {pages[0]}"))
        readings = [reading("x" * 1000)] * 50
        with pytest.raises(StoreFullError, match="Free some space"):
            journal.add_readings(readings, point(0))
        pages[0] = 10**6
        journal.add_readings(readings, point(0))
        assert (len(store.readings(1)), store.run(1).points) == (50, 1)


def test_pages_are_newest_first_and_not_shifted_by_new_runs(path):
    with Store(path) as store:
        for _ in range(4):
            start(store)
        first = store.page(size=2)
        start(store)
        last = store.page(before=first.next_before, size=2)
    assert ([run.run for run in first.runs + last.runs], last.next_before) == ([4, 3, 2, 1], None)


def test_search_takes_words_as_text(path):
    with Store(path) as store:
        for sample in ("Äpfel juice", "Juice 50%", "Lot_x'"):
            journal = start(store, sample)
        journal.add_note("Cloudy", 0)
        wanted = {"JUICE": [2, 1], "juice äpfel": [1], "%": [2], "_": [3], "'": [3], "cloudy": [3], "1": [1], "\0": []}
        assert {text: [run.run for run in store.page(search=text).runs] for text in wanted} == wanted
