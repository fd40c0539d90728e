"""A stored run's result under corrected inputs. It is added to the run's history; nothing earlier changes."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from ...storage.database.records import EstimateRecord
from ...storage.database.store import Store
from ..curves.curve import Curve
from ..curves.stored import stored_curve
from ..errors import LaboratoryError
from ..events import Refitted

# These have records of their own, which the screen adds to as well.
_KEPT_APART = ("excluded", "branches")


def recalculate(store: Store, run: int, curve: Curve, reason: str = "") -> Refitted:
    """Make `curve`, which is the stored one with another recipe or other options, the run's own from now on."""
    if store.run(run).status == "running":
        raise LaboratoryError(f"Run {run} is still going. Recalculate it when it has ended.")
    before, journal = stored_curve(store, run), store.journal(run)
    if curve.options.branches is None and curve.options.end_points is None:
        curve = curve.with_branches(None)
    assert curve.method
    result = curve.result()  # First, so that what cannot be fitted is never stored.
    for position in sorted(curve.options.excluded ^ before.options.excluded):
        journal.set_excluded(position, position in curve.options.excluded)
    if curve.options.branches != before.options.branches:
        journal.set_branches(curve.options.branches)
    record = {
        "reason": reason,
        "changes": list(_changes(_inputs(before), _inputs(curve))),
        "recipe": curve.method.recipe_tables(),
        "options": {name: value for name, value in asdict(curve.options).items() if name not in _KEPT_APART},
    }
    if second := result.second:
        journal.add_estimate("recalculation", second.analysis, second.options, second.channel, second.reported())
    more = result.reported() | {"recalculation": record}
    journal.add_estimate("recalculation", result.analysis, result.options, more=more)
    return result


def history(store: Store, run: int) -> list[EstimateRecord]:
    """Every result that the run has had, oldest first, as the program version of its day gave it."""
    last_points = store.run(run).points
    return [
        estimate
        for estimate in store.estimates(run)
        if estimate.occasion in ("final", "recalculation")
        or (estimate.occasion == "revision" and estimate.points == last_points)
    ]


def _inputs(curve: Curve) -> dict[str, Any]:
    assert curve.method
    tables = curve.method.recipe_tables()
    for name, key in (("titrant", "titer_mol_per_l"), ("blank", "volume_ml")):
        table = tables.get(name, {})
        table.pop("max_age_days", None)
        if stored := table.pop("stored", None):
            table |= {"record": stored.get("record"), key: stored["value"]}
    tables |= {f"analyte {number}": one for number, one in enumerate(tables["sample"].pop("analytes"), 1)}
    options = asdict(curve.options) | {"excluded": [position + 1 for position in sorted(curve.options.excluded)]}
    tables["analysis"] = {name: v for name, v in options.items() if name not in ("in_progress", "titrant_mol_per_l")}
    return {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            yield {"key": key, "from": before.get(key), "to": after.get(key)}
