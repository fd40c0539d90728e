"""`recalculate` and `history`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ....acquire.curves.stored import stored_curve
from ....acquire.laboratory.recalculation import history, recalculate
from ....storage.database.records import EstimateRecord
from ... import wording
from .. import console
from ..analysing.inputs import existing_store, overridden, stored_result
from ..errors import DONE, FAILED, FORESEEN
from ..flags import CurveFlags

OCCASIONS = {"final": "End of the run", "revision": "Points or branches changed", "recalculation": "Recalculated"}


def recalculate_runs(runs: Sequence[int], flags: CurveFlags, reason: str, db: Path | None, as_json: bool) -> int:
    status = DONE
    with existing_store(db) as store:
        for run in dict.fromkeys(runs):
            try:
                stored_result(store, run, flags)  # Its refusals name the run.
                recalculate(store, run, overridden(stored_curve(store, run), flags, store, run), reason)
                result = stored_result(store, run, CurveFlags())
            except FORESEEN as error:
                console.complain(str(error))
                status = FAILED
                continue
            result.print(as_json)
            if not as_json:
                console.out(f"  Stored. 'equipoint history {run}' lists the earlier results.", "")
    return status


def print_history(run: int, db: Path | None, as_json: bool) -> int:
    with existing_store(db) as store:
        estimates, simulated = history(store, run), store.run(run).simulated
    for number, estimate in enumerate(estimates, 1):
        if as_json:
            at = estimate.created_at.isoformat(timespec="seconds")
            fields = {"run": run, "number": number, "created_at": at, "occasion": estimate.occasion}
            fields |= {"program_version": estimate.program_version, "simulated": simulated}
            console.out_json(fields | dict(estimate.result))
        else:
            when = f"{estimate.created_at.astimezone():%Y-%m-%d %H:%M}"
            title = f"{number}. {OCCASIONS[estimate.occasion]}, {when}, equipoint {estimate.program_version}"
            console.out(
                title + ("  [SIMULATED]" if simulated else ""), *(f"   {line}" for line in estimate_lines(estimate))
            )
    if not (estimates or as_json):
        console.out(f"Run {run} has no stored result. Give it one with 'equipoint recalculate {run}'.")
    return DONE


def estimate_lines(estimate: EstimateRecord) -> Iterator[str]:
    result = estimate.result
    if record := result.get("recalculation"):
        if record["reason"]:
            yield f"Reason: {record['reason']}"
        for change in record["changes"]:
            yield f"{change['key']}: {_shown(change['from'])} -> {_shown(change['to'])}"
    for number, end in enumerate(result["end_points"], 1):
        yield f"End point {number}: {_text(end['volume_ml'], end['lower_ml'], end['upper_ml'], 'mL')}"
    for amount in result.get("amounts", ()):
        main: Mapping[str, Any] = amount["result"]
        yield f"{amount['name']}: {_text(main['value'], main['lower'], main['upper'], main['unit'])}"


def _shown(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, float) else "none" if value in (None, []) else str(value)


def _text(value: float, lower: float | None, upper: float | None, unit: str) -> str:
    limits = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
    return wording.rounded_value(value, limits).text(unit)
