"""The results that are stored with a run."""

from ...storage.database.records import EstimateRecord
from ...storage.database.store import Store


def history(store: Store, run: int) -> list[EstimateRecord]:
    """Every result that the run has had, oldest first, as the program version of its day gave it."""
    last_points = store.run(run).points
    return [
        estimate
        for estimate in store.estimates(run)
        if estimate.occasion in ("final", "recalculation")
        or (estimate.occasion == "revision" and estimate.points == last_points)
    ]
