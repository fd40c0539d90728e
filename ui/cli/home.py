"""The bare command: the home screen, then what it asks for, then the home screen again."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from ...acquire.run.recovery import Answers
from ...storage.database.store import Store, store_path
from ...storage.errors import ExportError
from ..screen.app import watching_terminal
from ..screen.entry import EntryError, parse_number
from ..screen.home import requests
from ..screen.home.screen import HomeApp
from . import console, signals
from .errors import DONE, FAILED, FORESEEN, CommandError, UsageError
from .flags import CurveFlags
from .running.replaying import replay_input
from .running.titrate import bench_run, follow, titrate_simulated
from .running.watching import Display

_SCREEN = Display(screen=True, json=False)
# A replay so fast that it opens at its end.
_AT_ONCE = 4096.0


def go_home(db: Path | None) -> int:
    path, visit, signalled = store_path(db), requests.Visit(), len(signals.received)
    while request := _show(path, visit):
        _carry_out(request, path, visit)
        if signals.received[signalled:] or not console.can_show_screen():
            return FAILED
    return FAILED if signals.received[signalled:] else DONE


def _show(path: Path, visit: requests.Visit) -> requests.Request | None:
    with Store(path) as store:
        app = HomeApp(store, visit, lambda kind, runs, output, force: _write(store, kind, runs, output, force))
        with signals.on_termination(app.leave), watching_terminal(app.leave):
            request = app.run()
    if app.return_code:
        raise CommandError("The home screen failed. The runs are safe: 'equipoint --help' lists the commands for them.")
    return request


def _latest(path: Path) -> int | None:
    with Store(path) as store:
        return next((run.run for run in store.runs(1)), None)


def _carry_out(request: requests.Request, path: Path, visit: requests.Visit) -> None:
    """What it prints stays in the terminal for after the program. The home screen repeats what must not be missed."""
    visit.request, visit.refusal, visit.said = request, "", ""
    before, printed = _latest(path), io.StringIO()
    if isinstance(request, requests.Start | requests.Resume | requests.Calibrate):
        console.complain("Connecting…")
    try:
        with redirect_stdout(printed):
            _do(request, path)
    except (*FORESEEN, UsageError, EntryError) as error:
        visit.refusal = str(error)
    console.out(*printed.getvalue().splitlines())
    if (latest := _latest(path)) != before and isinstance(request, requests.Start | requests.Demo):
        visit.search, visit.marked, visit.selected = "", [], latest
        visit.said = f"Stored as run {latest}."
    if isinstance(request, requests.Start) and not visit.refusal:
        visit.last_start = request.draft
    if isinstance(request, requests.OpenFile | requests.Calibrate):
        visit.said = printed.getvalue().strip()


def _do(request: requests.Request, db: Path) -> None:
    match request:
        case requests.Start(method, bench, draft):
            with bench_run(method, bench, str(draft.path or draft.title), db) as run:
                follow(run, _SCREEN, None)
        case requests.Demo(scenario):
            titrate_simulated(scenario, None, None, None, db, _SCREEN)
        case requests.Show(run, point_by_point):
            replay_input(str(run), CurveFlags(), None if point_by_point else _AT_ONCE, db, _SCREEN)
        case requests.OpenFile(path, typed):
            given: dict[str, Any] = dict(typed)
            if "initial_volume" in typed:
                given["initial_volume"] = parse_number(typed["initial_volume"])
            (flags := CurveFlags(**given)).check()
            replay_input(str(path), flags, _AT_ONCE, db, _SCREEN)
        case requests.Resume(run, bench):
            from .reliability.resuming import resume_run

            resume_run(run, bench, Answers(), None, db, _SCREEN)
        case requests.Calibrate(bench, electrode):
            from .electrodes.guided import calibrate_in_buffers, checked_plan

            plan = checked_plan([], electrode, "technical", None, demo=bench is None)
            calibrate_in_buffers(plan, bench, None, 0, db, _SCREEN)


def _write(store: Store, kind: str, runs: Sequence[int], output: Path, force: bool) -> None:
    try:
        if kind == "export":
            from .output.exporting import export_run

            export_run(runs[0], output, store.path, force=force)
        else:
            from .output.reporting import write_report

            separate = len({store.run(run).sample for run in runs}) > 1
            write_report(runs, output, store.path, force=force, separate=separate)
    except ExportError:
        raise
    except (*FORESEEN, UsageError) as error:
        raise ExportError(str(error)) from error
