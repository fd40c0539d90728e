"""The bare command: the home screen, then what it asks for, then the home screen again."""

from pathlib import Path
from typing import Any

from ...common.errors import EquipointError
from ...lab import signals
from ...lab.laboratory import Lab, OperationError
from ...lab.operations import calibration
from ...lab.operations.replay import opened_run, replays
from ...lab.operations.titrate import Titration, bench_run, demo_run, resumed_run
from ...lab.settings import Settings
from ...lab.views.records import calibration_lines
from ...lab.views.text import result_lines
from ..screen.app import watching_terminal
from ..screen.entry import parse_number
from ..screen.home import requests
from ..screen.home.method.draft import Start
from ..screen.home.screen import HomeApp
from . import console
from .buffers import follow_buffers
from .console import DONE, FAILED
from .watching import Display, follow, follow_replay

_SCREEN = Display(screen=True, json=False)
# A replay so fast that it opens at its end.
_AT_ONCE = 4096.0


def go_home(db: Path | None) -> int:
    visit, signalled = requests.Visit(), len(signals.received)
    with Lab(db) as lab:
        lab.store(create=True)
        while request := _show(lab, visit):
            visit.request, visit.refusal, visit.said = request, "", ""
            try:
                _carry_out(lab, request, visit)
            except EquipointError as error:
                visit.refusal = str(error)
            if signals.received[signalled:] or not console.can_show_screen():
                return FAILED
    return FAILED if signals.received[signalled:] else DONE


def _show(lab: Lab, visit: requests.Visit) -> requests.Request | None:
    app = HomeApp(lab, visit)
    with signals.on_termination(app.leave), watching_terminal(app.leave):
        request = app.run()
    if app.return_code:
        raise OperationError(
            "The home screen failed. The runs are safe: 'equipoint --help' lists the commands for them."
        )
    return request


def _carry_out(lab: Lab, request: requests.Request, visit: requests.Visit) -> None:
    """What it prints stays in the terminal for after the program. The home screen repeats what must not be missed."""
    if isinstance(request, Start | requests.Resume | requests.Calibrate):
        console.complain("Connecting…")
    match request:
        case Start(method, bench, draft):
            with bench_run(lab, method, bench, str(draft.path or draft.title)) as titration:
                _make(titration, visit)
            visit.last_start = draft
        case requests.Demo(scenario):
            with demo_run(lab, scenario, watched=True) as titration:
                _make(titration, visit)
        case requests.Resume(run, bench):
            with resumed_run(lab, run, bench) as titration:
                follow(titration, _SCREEN)
        case requests.Show(run, point_by_point):
            follow_replay(
                next(replays(lab, run, watched=True)) if point_by_point else opened_run(lab, run, _AT_ONCE), _SCREEN
            )
        case requests.OpenFile(path, typed):
            given: dict[str, Any] = dict(typed)
            if "initial_volume_ml" in typed:
                given["initial_volume_ml"] = parse_number(typed["initial_volume_ml"])
            if result := follow_replay(
                next(replays(lab, str(path), Settings(**given), _AT_ONCE, watched=True)), _SCREEN
            ):
                visit.said = "\n".join(result_lines(result)).strip()
        case requests.Calibrate(bench, electrode):
            plan = calibration.buffer_plan([], electrode, "technical", None, demo=bench is None)
            with (
                calibration.buffer_session(lab, plan, bench)
                if bench
                else calibration.demo_buffer_session(lab, plan, watched=True)
            ) as session:
                lines = calibration_lines(follow_buffers(session, _SCREEN))
            console.out(*lines)
            visit.said = "\n".join(lines)


def _make(titration: Titration, visit: requests.Visit) -> None:
    try:
        follow(titration, _SCREEN)
    finally:
        if run := titration.session.number:
            visit.search, visit.marked, visit.selected, visit.said = "", [], run, f"Stored as run {run}."
