"""Moving a burette erases its record of the last stroke, which an interrupted run may still need."""

from ...storage.database.store import Store
from ..errors import BenchError
from ..setup.bench import Bench


def spare_open_doses(store: Store, bench: Bench, *, anyway: bool) -> None:
    """Refuse while a run could still ask this burette; or, `anyway`, leave that stroke for the user to state."""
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
