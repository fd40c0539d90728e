"""`runs`: the list of stored runs."""

from dataclasses import asdict
from pathlib import Path

from ...storage.database.records import RunSummary
from ...storage.database.store import list_runs, store_path
from . import console
from .errors import DONE

_HEADINGS = ("Run", "Started", "Status", "Points", "Last mL", "Sample", "Source")


def print_runs(db: Path | None, last: int | None, as_json: bool) -> int:
    path = store_path(db)
    runs = list_runs(path, last)
    if as_json:
        for run in runs:
            console.out_json(asdict(run) | {"started_at": run.started_at.isoformat(timespec="seconds")})
    elif runs:
        console.out(*console.table([_HEADINGS, *map(_row, runs)]))
    else:
        console.out(f"There are no runs in {path}. Make one with 'equipoint demo'.")
    return DONE


def _row(run: RunSummary) -> tuple[str, ...]:
    return (
        str(run.run),
        f"{run.started_at.astimezone():%Y-%m-%d %H:%M}",
        run.status + (", a dose in doubt" if run.doses_in_doubt else ""),
        str(run.points),
        "" if run.last_volume_ml is None else f"{run.last_volume_ml:.3f}",
        run.sample,
        run.source + ("  [SIMULATED]" if run.simulated else ""),
    )
