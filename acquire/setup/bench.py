"""A bench: which instruments are on which ports, and connecting to them."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import ConfigDict, model_validator

from ...common.tables import NotNegative, Table, near_miss, read_toml, validated
from ...drivers.connection import agreed_identity
from ...drivers.errors import DriverError
from ...drivers.instruments import Burette, Identity, Instrument, Measurement, Meter, Quantity
from ...drivers.manual import NAME as MANUAL
from ...drivers.manual import USUAL_CAPACITY_ML
from ...drivers.polarographs.sweep import Polarograph
from ...drivers.registry import check_settings, open_burette, open_meter, open_polarograph
from ...drivers.transcript import Part, start_transcript
from ...drivers.transport import Clock, Transport
from ...storage.database.records import MAIN_CHANNEL, SECOND_CHANNEL
from ..errors import BenchError, MethodError
from .tables import Amperometry

Opened = TypeVar("Opened", bound=Instrument)

# A 50 mL glass burette is graduated in 0.1 mL, and read to a fifth of that. Smaller ones are finer, down to a limit.
_READING_SHARE, _FINEST_READING_ML = 0.02 / 50, 0.005
# A good one is true to 0.05 mL in 50.
_GLASS_PERCENT = 0.1
_ROLES = ("burette", MAIN_CHANNEL, SECOND_CHANNEL, "polarograph")


class BuretteTable(Table):
    """The keys that the analysis needs. The others are the driver's."""

    model_config = ConfigDict(extra="allow")

    error_percent: NotNegative = 0.05
    dose_error_ml: NotNegative = 0.0005
    reading_error_ml: NotNegative = 0.0
    name: str = ""
    """Ties the burette to its gravimetric checks, whatever port it is on."""
    check: int | None = None
    """In a stored run, the check that the errors come from."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_glass(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or table.get("driver") != MANUAL:
            return table
        capacity_ml = table.get("capacity_ml")
        capacity_ml = capacity_ml if isinstance(capacity_ml, int | float) else USUAL_CAPACITY_ML
        reading_ml = max(_FINEST_READING_ML, round(capacity_ml * _READING_SHARE, 6))
        return {"error_percent": _GLASS_PERCENT, "dose_error_ml": 0.0, "reading_error_ml": reading_ml, **table}


class Bench(Table):
    format: Literal[1] = 1
    burette: BuretteTable | None = None
    meter: dict[str, Any] | None = None
    second_meter: dict[str, Any] | None = None
    polarograph: dict[str, Any] | None = None
    """It takes the place of the meters."""

    @property
    def roles(self) -> list[str]:
        """The names of its instruments' tables."""
        return [role for role in _ROLES if getattr(self, role) is not None]

    def without_burette(self) -> "Bench":
        """For measuring or calibrating while the burette is switched off."""
        return self.model_copy(update={"burette": None})

    def settings(self, role: str) -> dict[str, Any]:
        """What the driver in that role is given."""
        table = getattr(self, role)
        return dict((table.model_extra if isinstance(table, BuretteTable) else table) or {})

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


def bench_from_dict(tables: Mapping[str, Any]) -> Bench:
    bench = validated(Bench, tables, BenchError)
    if bench.meter is None and bench.polarograph is None:
        raise BenchError("key 'meter' is missing: add [meter] or [polarograph]")
    if bench.polarograph is not None and (bench.meter, bench.second_meter) != (None, None):
        raise BenchError("A polarograph takes the place of the meters. Give each a bench file of its own.")
    # The driver would refuse these too, but does not know the key that was meant.
    for key in bench.settings("burette"):
        if meant := near_miss(key, BuretteTable.model_fields):
            raise BenchError(f"In [burette], unknown key {key!r}: did you mean {meant!r}?")
    problems = []
    for role in bench.roles:
        try:
            check_settings(role if role in ("burette", "polarograph") else "meter", bench.settings(role))
        except DriverError as error:
            problems.append(about(role, error))
    if problems:
        raise BenchError(" ".join(problems))
    for first, second in combinations(bench.roles, 2):
        port, other = (bench.settings(role).get("port") for role in (second, first))
        if port and other and _device(port) == _device(other):
            raise BenchError(f"The {first} and the {second} are both on {port}. Give each its own port.")
    return bench


def load_bench(path: Path | str) -> Bench:
    tables = read_toml(path, "bench", BenchError)
    try:
        return bench_from_dict(tables)
    except BenchError as error:
        raise BenchError(f"{path}: {error}") from error


@dataclass(frozen=True)
class Instruments:
    """A bench whose instruments have answered. Use it in a `with` block, which frees the ports."""

    bench: Bench
    burette: Burette | None
    meter: Meter
    identities: Mapping[str, Identity]
    simulated: bool
    second_meter: Meter | None = None
    polarograph: Polarograph | None = None
    """With it, `meter` is this instrument held at one potential."""

    @property
    def meters(self) -> dict[str, Meter]:
        """By channel."""
        return {MAIN_CHANNEL: self.meter} | ({SECOND_CHANNEL: self.second_meter} if self.second_meter else {})

    def with_electrode(self, number: str) -> Self:
        """Simulated meters of one make answer alike. Calibrations tell them apart by this in the serial number."""
        identities = dict(self.identities)
        for role, meter in self.meters.items():
            if meter.quantity in ("ph", "potential"):
                own = identities[role]
                identities[role] = replace(own, serial_number=f"{own.serial_number} {number}".strip())
        return replace(self, identities=identities)

    def close(self) -> None:
        for instrument in filter(None, (self.burette, self.meter, self.second_meter)):
            _close(instrument)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    bench: Bench,
    clock: Clock,
    transports: Mapping[str, Transport] | None = None,
    *,
    simulated: bool = False,
    transcript: Path | None = None,
) -> Instruments:
    """Open and identify each instrument, moving nothing, and report all failures together.

    `transports`, by role, take the place of the ports. The bench counts as simulated if the caller or any
    instrument says so. Every byte is recorded in `transcript`, which must be a new file.
    """
    if transcript:
        start_transcript(transcript)
    identities: dict[str, Identity] = {}
    problems: list[str] = []

    with ExitStack() as on_failure:

        def reach(role: str, open_instrument: Callable[..., Opened]) -> Opened | None:
            if role not in bench.roles:
                return None
            try:
                part = transcript and Part(transcript, role)
                instrument = open_instrument(bench.settings(role), clock, (transports or {}).get(role), part)
                on_failure.callback(_close, instrument)
                identities[role] = agreed_identity(instrument)
            except DriverError as error:
                problems.append(about(role, error))
                return None
            return instrument

        burette, meter = reach("burette", open_burette), reach(MAIN_CHANNEL, open_meter)
        second_meter = reach(SECOND_CHANNEL, open_meter)
        if polarograph := reach("polarograph", open_polarograph):
            meter = Amperometer(polarograph)
        if problems or meter is None:
            raise BenchError(" ".join(problems))
        on_failure.pop_all()
    simulated = simulated or any(identity.simulated for identity in identities.values())
    return Instruments(bench, burette, meter, identities, simulated, second_meter, polarograph)


@contextmanager
def opened(
    bench: Bench, role: str, clock: Clock, transport: Transport | None = None, transcript: Path | None = None
) -> Iterator[Any]:
    """One instrument, while the others may be switched off. `transcript` has been started."""
    open_instrument = {"burette": open_burette, "polarograph": open_polarograph}.get(role, open_meter)
    instrument = open_instrument(bench.settings(role), clock, transport, transcript and Part(transcript, role))
    try:
        yield instrument
    finally:
        _close(instrument)


def about(role: str, error: DriverError) -> str:
    # A driver does not know which of the two meters it is.
    message = str(error).replace(f"[{MAIN_CHANNEL}]", f"[{role}]")
    return message if f"[{role}]" in message else f"[{role}] {message}"


def _close(instrument: Instrument) -> None:
    # A port that has gone needs no closing, and must not keep the other one open.
    with suppress(DriverError):
        instrument.close()


def _device(port: str) -> str:
    """One name for a port that has several: /dev/serial/by-id holds links, and COM3 is also com3."""
    return os.path.realpath(port) if port.startswith("/") else port.casefold().removeprefix("\\\\.\\")


@dataclass(frozen=True)
class Amperometer:
    polarograph: Polarograph
    setting: Amperometry | None = None
    quantity: Quantity = "current"

    def read(self) -> Measurement:
        if self.setting is None:
            raise MethodError("A current needs a potential. Add [amperometry] to the method.")
        return self.polarograph.measure(self.setting.potential_v, self.setting.range_ua / 1e6)

    def identify(self) -> Identity:
        return self.polarograph.identify()

    def prepare(self) -> None:
        self.polarograph.prepare()

    def reconnect(self) -> None:
        self.polarograph.reconnect()

    def close(self) -> None:
        self.polarograph.close()
