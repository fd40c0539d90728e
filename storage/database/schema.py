"""The store's tables. A change here needs a migration, and that migration's name in `REVISIONS`."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Integer,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
)

REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007")
"""Oldest first. Listed here so that opening a current store need not import Alembic."""
VERSION_TABLE = "equipoint_schema"
"""Not Alembic's usual name, so that another program's database is never taken for ours."""


class Moment(TypeDecorator[datetime]):
    """A time in UTC. SQLite forgets the zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value.replace(tzinfo=UTC) if value and not value.tzinfo else value


class AnyText(TypeDecorator[str]):
    """Text from a user or an instrument. What a database would refuse is kept as a backslash escape."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and storable(value)


def storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")


# SQLite migrations can alter only those constraints that have names.
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _required(**kinds: Any) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _optional(**kinds: Any) -> list[Column[Any]]:
    return [Column(name, kind) for name, kind in kinds.items()]


def _imported() -> Column[bool]:
    return Column("imported", Boolean, nullable=False, server_default=false())


def _of_a_run(name: str, *items: Any) -> Table:
    run = Column("run_id", Integer, ForeignKey("runs.id"), nullable=False, index=True)
    return Table(name, metadata, Column("id", Integer, primary_key=True), run, *items)


def _findings(name: str, /, **kinds: Any) -> Table:
    """What was found out about an electrode or a method, and outlives any one run."""
    shared = _required(created_at=Moment, program_version=Text, simulated=Boolean, quantity=Text, runs=JSON)
    shared.append(_imported())
    return Table(name, metadata, Column("id", Integer, primary_key=True), *shared, *_required(result=JSON, **kinds))


runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    *_required(started_at=Moment, status=Text, reason=AnyText, source=AnyText, sample=AnyText, technique=Text),
    *_required(simulated=Boolean, program_version=Text, method=JSON, bench=JSON),
    *_optional(ended_at=Moment),
    _imported(),
    sqlite_autoincrement=True,
)
instruments = _of_a_run(
    "instruments",
    *_required(role=Text, driver=Text, model=AnyText, serial_number=AnyText, firmware=AnyText, simulated=Boolean),
)
doses = _of_a_run(
    "doses",
    *_required(time_s=Double, origin=Text, intended_ml=Double, mark=JSON, state=Text),
    *_optional(delivered_ml=Double, goal_ml=Double, used_ml=Double),
)
readings = _of_a_run(
    "readings",
    *_required(channel=Text, quantity=Text, time_s=Double, volume_ml=Double),
    *_required(value=Double, resolution=Double, raw=AnyText, compensated=Boolean),
    *_optional(temperature_c=Double, signal=Double, drift_per_min=Double, potential_mv=Double),
)
points = _of_a_run(
    "points",
    *_required(channel=Text, quantity=Text, position=Integer, volume_ml=Double, signal=Double, accepted_by=Text),
    *_optional(time_s=Double, waited_s=Double, temperature_c=Double, potential_mv=Double),
    UniqueConstraint("run_id", "channel", "position"),
)
estimates = _of_a_run(
    "estimates",
    *_required(channel=Text, created_at=Moment, occasion=Text, points=Integer),
    *_required(program_version=Text, options=JSON, result=JSON),
)
notes = _of_a_run("notes", *_required(created_at=Moment, author=Text, points=Integer, text=AnyText))
exclusions = _of_a_run("exclusions", *_required(channel=Text, created_at=Moment, position=Integer, excluded=Boolean))
branch_changes = _of_a_run(
    "branch_changes", *_required(channel=Text, created_at=Moment), *_optional(ranges_ml=JSON(none_as_null=True))
)
calibrations = _findings(
    "calibrations", measured_at=Moment, electrode=AnyText, meter=AnyText, kind=Text, passed=Boolean, readings=JSON
)
error_models = _findings("error_models", name=AnyText)
references = {
    kind: _findings(f"{kind}s", name=AnyText, measured_at=Moment, burette=AnyText, parts=JSON)
    for kind in ("titer", "blank")
}
channels = _of_a_run(
    "channels",
    *_required(channel=Text, quantity=Text, warnings=JSON),
    Column("calibration", Integer, ForeignKey("calibrations.id")),
    Column("error_model", Integer, ForeignKey("error_models.id")),
)
scans = _of_a_run("scans", *_required(time_s=Double, position=Integer, volume_ml=Double, sweep=JSON))
scan_samples = _of_a_run(
    "scan_samples",
    *_required(time_s=Double, potential_v=Double, flag=Text, raw=AnyText),
    *_optional(current_a=Double),
    Column("scan_id", Integer, ForeignKey("scans.id"), nullable=False),
)
entries = _of_a_run(
    "entries",
    *_required(created_at=Moment, position=Integer, kind=Text, value=Double, text=AnyText),
    *_optional(corrects=Integer),
)
point_corrections = _of_a_run(
    "point_corrections",
    *_required(created_at=Moment, position=Integer, channel=Text, volume_ml=Double, signal=Double),
    *_optional(temperature_c=Double, potential_mv=Double),
)
burette_checks = _findings("burette_checks", burette=AnyText, passed=Boolean)
