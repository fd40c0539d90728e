"""Making runs, and reading them from the store."""

import signal
import threading
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict, replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..acquire import commands, events
from ..common.errors import EquipointError
from ..lab import signals
from ..lab.laboratory import Lab
from ..lab.results import result as lab_result
from ..lab.results.progress import Progress
from ._keywords import lab_of, translated
from ._results import Result, result_of

if TYPE_CHECKING:
    from ..lab.operations.titrate import Titration

# The operations are imported when they are called, so that analysing arrays waits for no driver or database.


class Store:
    """The stored runs: at `db`, else at EQUIPOINT_DB, else in the user's data folder. It needs no closing."""

    def __init__(self, db: str | PathLike[str] | None = None) -> None:
        self._path = lab_of(db).path.absolute()
        with translated(), Lab(self._path) as lab:
            lab.store()

    def __repr__(self) -> str:
        return f"Store({str(self._path)!r})"

    def runs(self, search: str = "") -> list[dict[str, Any]]:
        """Oldest first, with the fields of `equipoint runs --json`. With `search`, those that have all its words."""
        from ..lab.operations.history import search_runs

        with translated(), Lab(self._path) as lab:
            return [asdict(summary) for summary in search_runs(lab, search)]

    def result(self, run: int) -> Result:
        """A run's points, with its exclusions and corrections, and its result as it was stored."""
        from ..lab.operations.stored import stored_result

        with translated(), Lab(self._path) as lab:
            return result_of(stored_result(lab, int(run)), lab, int(run))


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
    from ..lab.operations.titrate import bench_run, load_setup, needs_typing

    with translated(), lab_of(db) as lab:
        setup = load_setup(Path(method), Path(bench), sample, target_precision_ml)
        if needs_typing(*setup):
            raise EquipointError("A manual instrument needs its readings typed. Use the command 'equipoint' for it.")
        with bench_run(lab, *setup, fspath(method)) as titration:
            return _Follower(titration, lab, on_point).follow()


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
    from ..lab.operations.titrate import demo_run

    with (
        translated(),
        lab_of(db) as lab,
        demo_run(lab, fspath(scenario), seed=seed, speed=speed, target_precision_ml=target_precision_ml) as titration,
    ):
        return _Follower(titration, lab, on_point).follow()


class _Follower:
    """Makes a run, and tells `on_point` of it."""

    def __init__(self, titration: "Titration", lab: Lab, on_point: Callable[[Result], object] | None) -> None:
        (self._live, self._truth), self._lab, self._on_point = titration, lab, on_point
        self._progress, self._told = Progress(whole=True), 0
        self._failure: Exception | None = None

    def follow(self) -> Result:
        earlier = len(signals.received)
        in_main_thread = threading.current_thread() is threading.main_thread()
        with signals.on_termination(self._live.close) if in_main_thread else nullcontext():
            self._live.run(self._tell, interactive=False)
        if in_main_thread and signals.received[earlier:]:
            signal.raise_signal(signals.received[earlier])  # Now that the burette is stopped.
        if self._failure:
            message = f"`on_point` raised {self._failure!r}. The run went on without it."
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        if (result := self._progress.result()).status == "failed":
            raise EquipointError(f"Run {self._live.number} failed: {result.reason}")
        return self._public(replace(result, truth=self._truth))

    def _public(self, result: lab_result.Result) -> Result:
        assert result.about.run
        return result_of(result, self._lab, result.about.run)

    def _tell(self, event: events.Event) -> None:
        self._progress.apply(event)
        main = self._progress.meters[0]
        if isinstance(event, events.PointAccepted) and not main.run.timed:
            return  # Its fit follows at once, or the news that the fit failed.
        if self._on_point and not self._failure and self._told < main.count:
            self._told = main.count
            try:
                # Only True itself: a lambda that plots returns whatever it drew.
                answer = self._on_point(self._public(self._progress.result()))
                if answer is True or answer is np.True_:
                    self._live.send(commands.Finish())
            except Exception as error:  # A mistake in a plot must not cost the sample.
                self._failure = error
