"""Stored runs and their results: `runs`, `correct`, `recalculate` and `history`."""

from typing import Annotated

from cyclopts import App

from ....common.errors import EquipointError, UsageError
from ....lab.laboratory import Lab
from .. import console
from ..console import DONE, FAILED
from ..flags import CurveFlags, Db, Ignored, Json, flag, placed, settings_of


def runs(
    *,
    last: Annotated[int | None, flag("Only the latest.", "N")] = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """List the stored runs."""
    from ....lab.operations.history import list_runs
    from ....lab.views.records import run_fields, run_table

    with Lab(db) as lab:
        found = list_runs(lab, last)
    none = [f"There are no runs in {lab.path}. Make one with 'equipoint demo'."]
    console.show_all(json, map(run_fields, found), run_table(found) if found else none)
    return DONE


def correct(
    run: Annotated[int, flag("A manual run's number.")],
    /,
    *,
    point: Annotated[int | None, flag("The point to correct, from 1. Without it, the entries are listed.", "N")] = None,
    burette: Annotated[str | None, flag("The burette's reading there.", "ML")] = None,
    filled: Annotated[str | None, flag("The reading of the burette as filled before it.", "ML")] = None,
    meter: Annotated[str | None, flag("In the unit that was typed.", "VALUE")] = None,
    second_meter: Annotated[str | None, flag("The same for a second meter.", "VALUE")] = None,
    temperature: Annotated[str | None, flag("In °C.", "DEGREES")] = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Correct a typing mistake in a manual run. What was typed first is kept."""
    given = {
        "filled": filled,
        "burette": burette,
        "meter": meter,
        "second_meter": second_meter,
        "temperature": temperature,
    }
    texts = {kind: text for kind, text in given.items() if text is not None}
    if (point is None) == bool(texts):
        raise UsageError("A correction needs a point and a value. Give both, as in --point 3 --burette 12.45.")
    from ....lab.operations import history
    from ....lab.views.records import entry_fields, entry_table
    from ....lab.views.text import result_lines

    with Lab(db) as lab:
        if point is None:
            entries = history.typed_entries(lab, run)
            console.show_all(json, (entry_fields(run, entry) for entry in entries), entry_table(entries))
        else:
            result = history.correct(lab, run, point, texts, console.complain)
            console.show(json, result.as_dict(), result_lines(result))
    return DONE


def recalculate(
    runs: Annotated[list[int], flag("Stored runs' numbers.")],
    /,
    *,
    reason: Annotated[str, flag("Why, for the history.", "TEXT")] = "",
    flags: CurveFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Give runs a corrected titer, sample size or analysis. Their earlier results are kept."""
    settings, status = settings_of(flags), DONE
    from ....lab.operations import history
    from ....lab.views.text import result_lines

    with Lab(db) as lab:
        lab.store()  # Its absence is told once, and not for each run.
        for run in dict.fromkeys(runs):
            try:
                result = history.recalculate(lab, run, settings, reason)
            except EquipointError as error:
                console.complain(str(error))
                status = FAILED
            else:
                stored = f"  Stored. 'equipoint history {run}' lists the earlier results."
                console.show(json, result.as_dict(), [*result_lines(result), stored, ""])
    return status


def history(run: Annotated[int, flag("A stored run's number.")], /, *, json: Json = False, db: Db = None) -> int:
    """List every result that a run has had."""
    from ....lab.operations import history
    from ....lab.views.records import estimate_fields, history_lines

    with Lab(db) as lab:
        record, estimates = history.history(lab, run)
    for number, estimate in enumerate(estimates, 1):
        console.show(json, estimate_fields(record, number, estimate), history_lines(record, number, estimate))
    if not (estimates or json):
        console.out(f"Run {run} has no stored result. Give it one with 'equipoint recalculate {run}'.")
    return DONE


def register(app: App) -> None:
    app.command(correct, **placed(2.7, "correct 4 --point 3 --burette 12,45"))
    app.command(runs, **placed(3, "runs --last 10"))
    app.command(recalculate, **placed(5.7, 'recalculate 1 2 --batch NaOH-7 --reason "Standardised afterwards"'))
    app.command(history, **placed(5.8, "history 1"))
