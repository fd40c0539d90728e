"""Looking after a bench: listing drivers, asking each instrument what it is, and priming or rinsing the burette."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...acquire.clock import WallClock
from ...acquire.errors import BenchError
from ...acquire.setup.bench import Bench, about, load_bench, opened
from ...common.errors import UsageError
from ...common.tables import suggest
from ...drivers.burettes.priming import flush, flush_volume_ml
from ...drivers.catalogue import Entry, list_drivers
from ...drivers.connection import agreed_identity
from ...drivers.errors import DriverError
from ...drivers.instruments import Burette, Identity
from ...drivers.manual import NAME
from ...drivers.registry import check_settings
from ...drivers.transcript import start_transcript
from ...storage.database.store import Store
from ..laboratory import Lab, OperationError
from ..settings import check_positive
from ..signals import on_termination
from ..views.wording import marked


@dataclass(frozen=True)
class Checked:
    role: str
    driver: str
    port: str
    identity: Identity | None
    problem: str = ""

    @property
    def verdict(self) -> str:
        if (who := self.identity) is None:
            return self.problem
        if self.driver == NAME:
            return f"{who.model}, worked by hand" if self.role == "burette" else "read by hand"
        serial, firmware = (
            f"{n} {v}" if v else "" for n, v in (("no.", who.serial_number), ("firmware", who.firmware))
        )
        return ", ".join(filter(None, (who.model, serial, firmware))) + marked(who.simulated)


class Flushed(NamedTuple):
    delivered_ml: float
    stopped: bool
    simulated: bool


def known_drivers(name: str | None = None) -> list[Entry]:
    entries = list_drivers()
    if not (chosen := [entry for entry in entries if name in (None, entry.name)]):
        raise UsageError(f"There is no driver {name!r}: {suggest(name or '', {entry.name for entry in entries})}")
    return chosen


def check_bench(bench: Bench, transcript: Path | None = None) -> list[Checked]:
    """One entry for each instrument, whether or not the others answer. Nothing is prepared, moved or dosed."""
    if transcript:
        start_transcript(transcript)
    found = []
    for role in bench.roles:
        settings, identity, problem = bench.settings(role), None, ""
        try:
            with opened(bench, role, WallClock(), transcript=transcript) as instrument:
                identity = agreed_identity(instrument)
        except DriverError as error:
            problem = about(role, error).removeprefix(f"[{role}] ")
        found.append(Checked(role, settings["driver"], settings.get("port", ""), identity, problem))
    return found


def flush_burette(
    lab: Lab,
    bench_file: Path,
    confirm: Callable[[str], bool],
    tell: Callable[[str], None],
    *,
    rinse: bool,
    volume_ml: float | None = None,
    force: bool = False,
    transcript: Path | None = None,
) -> Flushed:
    """Nothing moves until `confirm` has said that the tip is over waste."""
    check_positive("--volume", volume_ml)
    bench = burette_bench(lab, bench_file, force, transcript)
    settings = check_settings("burette", bench.settings("burette"))
    if not settings.wired:
        raise OperationError("This burette is worked by hand. Run liquid through its tip until no air is left.")
    wanted_ml = volume_ml or flush_volume_ml(settings, rinse=rinse)
    with opened_burette(bench, transcript) as burette:
        identity = agreed_identity(burette)
        inlet = ", and its inlet in the rinsing liquid" if rinse else ""
        if not confirm(f"{wanted_ml:g} mL will leave the burette. Is its tip over waste{inlet}?"):
            raise OperationError("Nothing was moved. Put the tip over waste, then answer y or give --tip-over-waste.")
        delivered_ml, stopped = deliver(burette, wanted_ml, lambda ml: tell(f"{ml:.3f} of {wanted_ml:g} mL"))
    return Flushed(delivered_ml, stopped, identity.simulated)


def burette_bench(lab: Lab, path: Path, force: bool, transcript: Path | None) -> Bench:
    """A bench whose burette is about to be moved."""
    bench = load_bench(path)
    if bench.burette is None:
        raise OperationError(f"{path} has no burette. Add [burette] to it.")
    if lab.has_store:
        _spare_open_doses(lab.store(), bench, anyway=force)
    if transcript:
        start_transcript(transcript)
    return bench


def opened_burette(bench: Bench, transcript: Path | None) -> AbstractContextManager[Burette]:
    return opened(bench, "burette", WallClock(), transcript=transcript)


def deliver(
    burette: Burette, volume_ml: float, progress: Callable[[float], None] = lambda _: None
) -> tuple[float, bool]:
    """The volume delivered, and whether a signal cut it short."""
    stop = threading.Event()
    with on_termination(stop.set):
        return flush(burette, volume_ml, stop.is_set, progress), stop.is_set()


def _spare_open_doses(store: Store, bench: Bench, *, anyway: bool) -> None:
    """Moving a burette erases its record of the last stroke, which an interrupted run may still need.

    Refuse while a run could still ask this burette; or, `anyway`, leave that stroke for the user to state.
    """
    port = bench.settings("burette").get("port")
    for run in store.resumable():
        if not run.doses_in_doubt or run.bench.get("burette", {}).get("port") != port:
            continue
        dose = store.open_dose(run.run)
        if dose is None or store.doses(run.run)[-1].state != "intended":
            continue
        if not anyway:
            raise BenchError(
                f"Run {run.run} was cut off in mid-dose, and only this burette knows what it delivered. "
                f"Use 'equipoint resume {run.run}' first, or give --force."
            )
        store.journal(run.run).settle_dose(dose, "in-doubt", None)
