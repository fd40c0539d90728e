"""`prime` and `rinse`."""

import threading
from collections.abc import Callable
from pathlib import Path

from ....acquire.clock import WallClock
from ....acquire.setup.bench import Bench, load_bench, opened
from ....acquire.upkeep.interrupted import spare_open_doses
from ....drivers.burettes.priming import flush, flush_volume_ml
from ....drivers.connection import agreed_identity
from ....drivers.instruments import Burette
from ....drivers.registry import check_settings
from ....drivers.transcript import start_transcript
from ....storage.database.store import Store, store_path
from .. import console
from ..errors import DONE, FAILED, CommandError
from ..signals import on_termination
from .asking import confirmed


def burette_bench(path: Path, force: bool, transcript: Path | None, db: Path | None) -> Bench:
    """A bench whose burette is about to be moved."""
    bench = load_bench(path)
    if bench.burette is None:
        raise CommandError(f"{path} has no burette. Add [burette] to it.")
    if (store_file := store_path(db)).exists():
        with Store(store_file) as store:
            spare_open_doses(store, bench, anyway=force)
    if transcript:
        start_transcript(transcript)
    return bench


def deliver(
    burette: Burette, volume_ml: float, progress: Callable[[float], None] = lambda _: None
) -> tuple[float, bool]:
    """The volume delivered, and whether a signal cut it short."""
    stop = threading.Event()
    with on_termination(stop.set):
        return flush(burette, volume_ml, stop.is_set, progress), stop.is_set()


def flush_burette(
    bench_file: Path,
    rinse: bool,
    volume_ml: float | None,
    over_waste: bool,
    force: bool,
    transcript: Path | None,
    db: Path | None,
    as_json: bool,
) -> int:
    bench = burette_bench(bench_file, force, transcript, db)
    settings = check_settings("burette", bench.settings("burette"))
    if not settings.wired:
        raise CommandError("This burette is worked by hand. Run liquid through its tip until no air is left.")
    wanted_ml = volume_ml or flush_volume_ml(settings, rinse=rinse)
    with opened(bench, "burette", WallClock(), transcript=transcript) as burette:
        identity = agreed_identity(burette)
        inlet = ", and its inlet in the rinsing liquid" if rinse else ""
        if not (over_waste or confirmed(f"{wanted_ml:g} mL will leave the burette. Is its tip over waste{inlet}?")):
            raise CommandError("Nothing was moved. Put the tip over waste, then answer y or give --tip-over-waste.")
        delivered_ml, stopped = deliver(
            burette, wanted_ml, lambda ml: console.complain(f"{ml:.3f} of {wanted_ml:g} mL")
        )
    if as_json:
        status = "stopped" if stopped else "completed"
        console.out_json({"status": status, "delivered_ml": round(delivered_ml, 6), "simulated": identity.simulated})
    else:
        done = "Stopped after" if stopped else "Rinsed with" if rinse else "Primed with"
        console.out(f"{done} {delivered_ml:.3f} mL.{'  [SIMULATED]' if identity.simulated else ''}")
    return FAILED if stopped else DONE
