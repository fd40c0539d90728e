"""Opening the SQLite file and bringing its schema up to date. All that is particular to SQLite is here."""

import shutil
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePath
from typing import Any

import psutil
from sqlalchemy import URL, Connection, Engine, column, create_engine, event, inspect, select, table
from sqlalchemy.exc import DBAPIError, OperationalError

from ..errors import StoreError, StoreFullError, StoreLockedError
from .schema import REVISIONS, VERSION_TABLE

# Our own transactions take milliseconds, but SQLite keeps no queue: on an overloaded computer one of eight
# writers has waited 9 s. A lock held this long is another program's.
_LOCK_WAIT_S = 30.0
_LOCK_RETRY_S = 0.02
# With less than this free, an I/O error is put down to a full disk: SQLite names that only for some writes.
_NEARLY_FULL_BYTES = 2**20
# Alembic keeps the connection in a global, so two threads that each open a store would use each other's.
_MIGRATING = threading.Lock()

_ANOTHER_FILE = "Name another file with --db."
_REMEDIES = {
    sqlite3.SQLITE_NOTADB: f"It is not an equipoint store. {_ANOTHER_FILE}",
    sqlite3.SQLITE_CORRUPT: f"Restore it from a backup. {_ANOTHER_FILE}",
}

# As Linux and macOS name them. Folders shared with a virtual machine count: the host does not share its memory.
_NETWORK_KINDS = frozenset(
    {"nfs", "nfs4", "cifs", "smb3", "smbfs", "afpfs", "webdav", "davfs", "afs", "ceph", "glusterfs", "lustre", "gpfs"}
    | {"beegfs", "sshfs", "rclone", "gvfsd-fuse", "macfuse", "osxfuse", "9p", "drvfs", "vboxsf", "vmhgfs-fuse"}
)


def open_database(path: Path) -> Engine:
    remote = on_network_drive(path)
    if remote and path.with_name(f"{path.name}-wal").exists():
        raise StoreError(
            f"The store {path} is on a network drive and has a write-ahead log, which cannot be shared safely. "
            "Close equipoint on the computer that has it open, or copy it with its -wal file to a local disk."
        )
    engine = create_engine(URL.create("sqlite", database=str(path.absolute())), connect_args={"timeout": _LOCK_WAIT_S})
    event.listen(engine, "connect", _configure)
    with ExitStack() as on_failure:
        on_failure.callback(engine.dispose)
        with explained(path), engine.connect() as connection:
            # Looking comes first: a file that is not ours must be left as it was.
            revision = _revision(connection, path)
            # Only a new store gets the log. One without it may be shared from this disk with other computers.
            if remote or revision is None:
                _set_journal_mode(connection, "DELETE" if remote else "WAL")
            if revision != REVISIONS[-1]:
                _upgrade(connection, path)
        on_failure.pop_all()
    return engine


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the database's errors into one line."""
    try:
        yield
    except DBAPIError as error:
        code, cause = _code(error), f"Cannot use the store {path}: {error.orig}."
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            sharing = ", or use a local disk: the server may not grant locks" if on_network_drive(path) else ""
            raise StoreLockedError(f"{cause} Close the other program that is using it{sharing}.") from error
        if code == sqlite3.SQLITE_FULL or (code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN) and _is_full(path)):
            raise StoreFullError(f"{cause} Free some space on its disk.") from error
        remedy = _REMEDIES.get(code, "Check that it is a file you may write to, on a local disk with space.")
        raise StoreError(f"{cause} {remedy}") from error


def _is_full(path: Path) -> bool:
    with suppress(OSError):
        return shutil.disk_usage(path.absolute().parent).free < _NEARLY_FULL_BYTES
    return False


def lock_for_writing(connection: Connection) -> None:
    connection.exec_driver_sql("BEGIN IMMEDIATE")


def _upgrade(connection: Connection, path: Path) -> None:
    # Two programs may start at once; the second waits here, then finds nothing to do.
    lock_for_writing(connection)
    revision = _revision(connection, path)
    if revision != REVISIONS[-1]:
        if revision:
            _back_up(path, revision)
        migrate(connection)
    connection.commit()


def _back_up(path: Path, revision: str) -> None:
    """The caller holds the write lock. The copy gets its name only once it is whole."""
    backup = path.with_name(f"{path.name}.schema-{revision}.{datetime.now(UTC):%Y%m%dT%H%M%S}.backup")
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
        partial.replace(backup)
    except (sqlite3.Error, OSError) as error:
        with suppress(OSError):
            partial.unlink()
        raise StoreError(
            f"The store {path} needs an upgrade, and cannot be backed up first: {error}. "
            "It is unchanged. Make room for a copy in its folder."
        ) from error


def migrate(connection: Connection, revision: str = "head") -> None:
    # Importing Alembic takes longer than all the rest of opening a store.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(Path(__file__).parents[1] / "migrations").replace("%", "%%"))
    with _MIGRATING:
        command.upgrade(config, revision)


def _code(error: DBAPIError) -> int:
    """SQLite's primary result code, which is the low byte of the extended one."""
    return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    # Without a write-ahead log, only EXTRA makes the last commit outlast a power cut. With one it equals FULL.
    connection.execute("PRAGMA synchronous = EXTRA")
    # macOS otherwise leaves a commit in the drive's cache.
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute("PRAGMA foreign_keys = ON")
    # SQLite's own knows only ASCII, and a search for "äpfel" should find "Äpfel".
    connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)


def _set_journal_mode(connection: Connection, mode: str) -> None:
    """The file remembers this. It is the one statement for which SQLite may not wait for a lock by itself."""
    deadline = time.monotonic() + _LOCK_WAIT_S
    while True:
        try:
            connection.exec_driver_sql(f"PRAGMA journal_mode = {mode}").close()
        except OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(_LOCK_RETRY_S)
        else:
            return


def _revision(connection: Connection, path: Path) -> str | None:
    """None for an empty database."""
    names = inspect(connection).get_table_names()
    if not names:
        return None
    if VERSION_TABLE not in names:
        raise StoreError(f"{path} is another program's database, not an equipoint store. {_ANOTHER_FILE}")
    revision = connection.scalar(select(table(VERSION_TABLE, column("version_num"))))
    if revision not in REVISIONS:
        raise StoreError(f"The store {path} was written by a newer equipoint (schema {revision}). Upgrade equipoint.")
    return revision


def on_network_drive(path: Path) -> bool:
    try:
        # On Windows this also turns a mapped drive's letter into the server's name.
        return is_remote(path.resolve(), psutil.disk_partitions(all=True))
    except OSError:
        # The journal for network drives is safe anywhere.
        return True


def is_remote(path: PurePath, mounts: Iterable[Any]) -> bool:
    """`path` is resolved, and `mounts` are as psutil lists them."""
    drive = path.drive.upper()
    if drive.startswith("\\\\") and not drive.endswith(":"):
        return True
    holding = [mount for mount in mounts if path.is_relative_to(mount.mountpoint)]
    if not holding:
        return False
    # Of two mounts on one folder, the later hides the earlier.
    mount = max(reversed(holding), key=lambda mount: len(mount.mountpoint))
    return mount.fstype.removeprefix("fuse.") in _NETWORK_KINDS or "remote" in mount.opts.split(",")
