"""Two costs of a store that are spared the tests of other things: migrating an empty file, and syncing each commit."""

from functools import cache

from sqlalchemy import create_engine

from equipoint.storage.database.sqlite import _configure, migrate


@cache
def _statements():
    """The tables, indexes and rows that the real migrations leave in an empty database."""
    engine = create_engine("sqlite://")
    with engine.begin() as connection:
        migrate(connection)
        raw = connection.connection.driver_connection
        # In the order made, which decides between indexes that serve a query equally well.
        made = raw.execute("SELECT sql FROM sqlite_master WHERE name NOT GLOB 'sqlite_*' ORDER BY rowid").fetchall()
        rows = [line for line in raw.iterdump() if line.startswith("INSERT")]
    engine.dispose()
    return [sql for (sql,) in made] + rows


def migrate_quickly(connection, revision="head"):
    """Stands in for `migrate`, and leaves to it every store that is not empty."""
    if revision != "head" or connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar():
        migrate(connection, revision)
    else:
        for statement in _statements():
            connection.exec_driver_sql(statement)


def configure_without_syncing(connection, record):
    """Only a power cut could tell the difference. A killed process cannot."""
    _configure(connection, record)
    connection.execute("PRAGMA synchronous = OFF")
