"""Making runs, and reading them from the store."""

import signal
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from ..acquire import commands, events
from ..acquire.curves.point import Point
from ..acquire.live import LiveRun
from ..acquire.setup.bench import load_bench
from ..acquire.setup.method import load_method
from ..drivers.manual import NAME as MANUAL
from ..storage.database.records import PointRecord
from ..storage.database.store import store_path
from ..ui.cli import signals
from ..ui.cli.analysing.inputs import existing_store, stored_result
from ..ui.cli.flags import CurveFlags, check_positive
from ..ui.cli.results.result import Result as CurveResult
from ..ui.cli.running.titrate import bench_run, demo_run
from ._errors import EquipointError, translated
from ._results import Curve, Result, frozen, result_of

_RUNNING = events.RunEnded(status="running", reason="More points may follow.")


class Store:
    """The stored runs: at `db`, else at EQUIPOINT_DB, else in the user's data folder. It needs no closing."""

    def __init__(self, db: str | PathLike[str] | None = None) -> None:
        self._path = _path(db).absolute()
        with translated():
            existing_store(self._path).close()

    def __repr__(self) -> str:
        return f"Store({str(self._path)!r})"

    def runs(self, search: str = "") -> list[dict[str, Any]]:
        """Oldest first, with the fields of `equipoint runs --json`. With `search`, those that have all its words."""
        with translated(), existing_store(self._path) as store:
            pages = [store.page(search=search)]
            while before := pages[-1].next_before:
                pages.append(store.page(before=before, search=search))
        return [asdict(summary) for page in pages for summary in page.runs][::-1]

    def result(self, run: int) -> Result:
        """A run's points and result, with its exclusions and corrections."""
        with translated(), existing_store(self._path) as store:
            found = stored_result(store, int(run), CurveFlags())
            # A run that is still going may have gained a point since.
            return _with_points(found, store.points(int(run))[: found.points], self._path)


def run(
    method: str | PathLike[str],
    bench: str | PathLike[str],
    *,
    sample: str | None = None,
    target_precision_ml: float | None = None,
    db: str | PathLike[str] | None = None,
    on_point: Callable[[Result], object] | None = None,
) -> Result:
    """Titrate by a method file on the instruments of a bench file, and store the run.

    `on_point` is given the result so far after each point. If it returns True, the run ends there. An interrupt
    stops the burette before it is raised. A run that fails raises `EquipointError`, and its points stay stored.
    """
    with translated():
        plan = load_method(Path(method)).with_overrides(sample=sample, target_precision_ml=target_precision_ml)
        instruments = load_bench(Path(bench))
        used = instruments.without_burette() if plan.dosing.mode == "none" else instruments
        if any(used.settings(role).get("driver") == MANUAL for role in used.roles):
            raise EquipointError("A manual instrument needs its readings typed. Use the command 'equipoint' for it.")
        with bench_run(plan, instruments, fspath(method), _path(db)) as live:
            return _Follower(live, _path(db), on_point).follow()


def demo(
    scenario: str | PathLike[str] = "acid-mixture",
    *,
    seed: int | None = None,
    speed: float | None = None,
    target_precision_ml: float | None = None,
    db: str | PathLike[str] | None = None,
    on_point: Callable[[Result], object] | None = None,
) -> Result:
    """`run` on simulated instruments: at once, or at `speed` times real time. The scenario is a name or a file."""
    if seed is not None and seed < 0:
        raise EquipointError(f"`seed` is {seed}. Give a whole number from 0 up.")
    with translated():
        check_positive("--speed", speed)
        with demo_run(fspath(scenario), seed, speed, target_precision_ml, _path(db)) as (live, truth):
            return _Follower(live, _path(db), on_point).follow(truth)


def _path(db: str | PathLike[str] | None) -> Path:
    return store_path(None if db is None else fspath(db))


def _reanalysed(path: Path, run: int, flags: CurveFlags) -> CurveResult:
    with existing_store(path) as store:
        return stored_result(store, run, flags)


def _with_points(found: CurveResult, points: Sequence[Point | PointRecord], path: Path) -> Result:
    started = found.started
    assert started.run is not None
    by_time = started.timed and started.mode == "none"
    x = [(point.time_s or 0.0) if by_time else point.volume_ml for point in points]
    y, x_unit, y_unit = [point.signal for point in points], "s" if by_time else started.x_unit, started.signal_unit
    if started.goal == "peaks":  # As from a file: the scan itself.
        with existing_store(path) as store:
            samples = [sample for _, scan in store.scans(started.run)[-1:] for sample in scan]
        x, x_unit = [sample.potential_v for sample in samples], "V"
        y, y_unit = [np.nan if sample.current_a is None else sample.current_a for sample in samples], "A"
    curve = Curve(
        source=started.source,
        sample=started.sample,
        technique=started.technique,
        x=frozen(x),
        y=frozen(y),
        x_unit=x_unit,
        y_unit=y_unit,
        _analysed=partial(_reanalysed, path.absolute(), started.run),
    )
    return result_of(found, curve)


class _Follower:
    def __init__(self, live: LiveRun, path: Path, on_point: Callable[[Result], object] | None) -> None:
        self._live, self._path, self._on_point = live, path, on_point
        self._started: events.RunStarted | None = None
        self._ended = _RUNNING
        self._fit: events.Refitted | None = None
        self._points: list[Point] = []
        self._told = 0
        self._failure: Exception | None = None

    def follow(self, truth: Mapping[str, Any] | None = None) -> Result:
        earlier = len(signals.received)
        in_main_thread = threading.current_thread() is threading.main_thread()
        with signals.on_termination(self._live.close) if in_main_thread else nullcontext():
            self._live.run(self._keep, interactive=False)
        if in_main_thread and signals.received[earlier:]:
            signal.raise_signal(signals.received[earlier])  # Now that the burette is stopped.
        if self._failure:
            message = f"`on_point` raised {self._failure!r}. The run went on without it."
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        if self._ended.status == "failed":
            raise EquipointError(f"Run {self._live.number} failed: {self._ended.reason}")
        return self._result(truth)

    def _result(self, truth: Mapping[str, Any] | None = None) -> Result:
        assert self._started
        count = len(self._points)
        found = CurveResult(
            started=self._started,
            ended=self._ended,
            fit=self._fit if self._fit and len(self._fit.analysis.volumes_ml) == count else None,
            points=count,
            last_volume_ml=self._points[-1].volume_ml if count else None,
            truth=truth,
        )
        return _with_points(found, self._points, self._path)

    def _keep(self, event: events.Event) -> None:
        match event:
            case events.RunStarted():
                self._started = event
            case events.RunEnded():
                self._ended = event
            case events.Refitted():
                self._fit = event
            case events.PointAccepted():
                self._points.append(event.point)
                if not (self._started and self._started.timed):
                    return  # Its fit follows at once, or the news that the fit failed.
        if self._on_point and not self._failure and self._told < len(self._points):
            self._told = len(self._points)
            try:
                # Only True itself: a lambda that plots returns whatever it drew.
                answer = self._on_point(self._result())
                if answer is True or answer is np.True_:
                    self._live.send(commands.Finish())
            except Exception as error:  # A mistake in a plot must not cost the sample.
                self._failure = error
