"""Fitting finished curves: `replay`, `analyze`, `likelihood` and `replicates`."""

from typing import Annotated, Literal

from cyclopts import App

from ....common.errors import EquipointError
from ....lab.laboratory import Lab
from ....lab.settings import check_positive
from .. import console
from ..console import DONE, FAILED
from ..flags import (
    CurveFlags,
    Db,
    EachFlags,
    Headless,
    Ignored,
    Inputs,
    Json,
    Speed,
    each_input,
    flag,
    placed,
    settings_of,
    source,
    sources,
)


def replay(
    run_or_file: Annotated[str, flag("A run's number or a data file.")],
    /,
    *,
    speed: Speed = None,
    flags: CurveFlags | None = None,
    headless: Headless = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Show a stored run or a data file increment by increment."""
    check_positive("--speed", speed)
    settings = settings_of(flags)
    from ....lab.operations.replay import replays
    from ..watching import Display, follow_replay

    display = Display.chosen(headless, json)
    with Lab(db) as lab:
        each = replays(lab, source(run_or_file), settings, speed, watched=display.screen)
        return DONE if all(follow_replay(replayed, display) for replayed in each) else FAILED


def analyze(
    runs_or_files: Annotated[list[str], flag("Runs' numbers and data files.")],
    /,
    *,
    flags: CurveFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Find the end points of finished curves, and the peaks of scans."""
    settings = settings_of(flags)
    from ..batch import analyze_inputs

    return analyze_inputs(sources(runs_or_files), settings, db, json)


def likelihood(
    run_or_file: Annotated[str, flag("A run's number or a data file.")],
    /,
    *,
    weighting: Annotated[
        Literal["error-model", "equal", "relative", "experimental", "effective-variance"],
        flag("Else error-model. The last two need --error-model.", "NAME"),
    ] = "error-model",
    error_model: Annotated[str | None, flag("A stored one. Else estimated from the curve.", "NAME")] = None,
    both_variables: Annotated[bool, flag("Adjust the volumes as well as the signals.")] = False,
    monte_carlo: Annotated[int | None, flag("Also find the errors by refitting so many curves.", "N")] = None,
    independent: Annotated[bool, flag("In those, an error in volume does not move the signal.")] = False,
    seed: Annotated[int, flag("Fixes those curves.", "N")] = 0,
    flags: CurveFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Fit a whole pH or potential curve, with a choice of weights and Monte Carlo errors."""
    from ....lab.operations import analyze
    from ....lab.operations.likelihood import Request, fit_whole_curve

    request, status = Request(weighting, error_model, both_variables, monte_carlo, not independent, seed), DONE
    with Lab(db) as lab:
        for result in analyze.analyze(lab, source(run_or_file), settings_of(flags)):
            if isinstance(result, EquipointError):
                console.complain(str(result))
                status = FAILED
                continue
            bar = console.ProgressBar(monte_carlo or 1, shown=True)
            try:
                found = fit_whole_curve(lab, result, request, bar.reach)
            finally:
                bar.clear()
            console.show(json, found.as_dict(), found.lines())
    return status


def replicates(
    runs_or_files: Inputs,
    /,
    *,
    flags: EachFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Give the mean of several determinations, its limits, and tests of their agreement."""
    from ....lab.operations.analyze import results_of
    from ....lab.operations.replicates import own_warnings, replicates_of
    from ....lab.views.amounts import replicate_lines

    with Lab(db) as lab:
        results = list(results_of(lab, each_input(runs_or_files, flags)))
    found, own = replicates_of(results), own_warnings(results)
    fields = found.as_dict() | {"warnings": [*found.warnings, *own], "runs": [result.as_dict() for result in results]}
    console.show(json, fields, [*replicate_lines(found), *(f"Warning: {warning}" for warning in own)])
    return DONE


def register(app: App) -> None:
    app.command(replay, **placed(4, "replay 1 --speed 30", "replay curve.csv --initial-volume 100"))
    examples = "analyze curve.csv --initial-volume 100 --titrant 0.0992", "analyze 1 2 3 --confidence 0.99 --json"
    app.command(analyze, **placed(5, *examples))
    examples = "likelihood 1 --monte-carlo 2000", "likelihood 9 --error-model HCl --weighting experimental"
    app.command(likelihood, **placed(5.2, *examples))
    examples = "replicates 1 2 3", "replicates a.csv b.csv --branches 1:14,16:28 --branches 1:13,17:29"
    app.command(replicates, **placed(5.4, *examples))
