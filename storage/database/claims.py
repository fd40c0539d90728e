"""Which runs are alive. The program that drives a run holds a lock that the system frees however the program ends.

The lock is SQLite's, on an empty file: it works wherever the store does, Windows included, and those who only
look share it, so they never take each other for the run.
"""

import sqlite3
import weakref
from contextlib import closing, suppress
from pathlib import Path

from ..errors import RunBusyError, StoreError

# Outlasts someone who is only looking.
_WAIT_S = 1.0


class Claim:
    """The sole right to drive a run."""

    def __init__(self, store: Path, run: int) -> None:
        self._path = _lock_file(store, run)
        try:
            self._path.parent.mkdir(exist_ok=True)
            connection = sqlite3.connect(self._path, timeout=_WAIT_S, isolation_level=None, check_same_thread=False)
            self._close = weakref.finalize(self, connection.close)
            connection.execute("PRAGMA journal_mode = MEMORY")
            connection.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if _is_busy(error):
                raise RunBusyError(f"Run {run} is still going in another program. Use that one, or end it.") from error
            raise StoreError(f"Cannot lock {self._path}: {error}. Check that you may write to its folder.") from error

    def release(self, *, for_good: bool = False) -> None:
        """The file stays while the run can be resumed: two programs could otherwise each lock a file of that name."""
        self._close()
        if for_good:
            with suppress(OSError):
                self._path.unlink()


def is_claimed(store: Path, run: int) -> bool:
    if not (path := _lock_file(store, run)).exists():
        return False
    try:
        with closing(sqlite3.connect(path, timeout=0)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return _is_busy(error)
    return False


def _lock_file(store: Path, run: int) -> Path:
    store = store.resolve()
    return store.with_name(f"{store.name}-locks") / str(run)


def _is_busy(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
