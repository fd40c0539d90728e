"""`analyze`: any number of inputs, printed in order as they are done. Many are spread over all cores."""

import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ...common.errors import EquipointError
from ...lab.laboratory import Lab, OperationError
from ...lab.operations.analyze import analyze
from ...lab.settings import Settings
from ...lab.views.text import result_lines
from . import console
from .console import DONE, FAILED, ProgressBar

# Starting the workers takes about as long as analysing half this many curves.
MANY_INPUTS = 40
# Enough to make sending them worth while, and few enough for Ctrl-C to be prompt.
_INPUTS_PER_TASK = 4
# Only so many tasks wait for each worker, so results never pile up behind a slow reader of the output.
_TASKS_AHEAD = 4
# Each worker holds its own numpy and scipy, and Windows allows no more than 61.
_MOST_WORKERS = 16


class Printed(NamedTuple):
    """One result as it will appear, or the line that says why there is none."""

    lines: Sequence[str]
    failed: bool = False


def analyze_inputs(names: Sequence[int | str], settings: Settings, db: Path | None, as_json: bool) -> int:
    status, first = DONE, True
    progress = ProgressBar(len(names), shown=len(names) >= MANY_INPUTS)
    with _outcomes(names, settings, db, as_json) as outcomes:
        progress.advance(0)
        try:
            for count, outcome in outcomes:
                for lines, failed in outcome:
                    progress.clear()
                    if failed:
                        console.complain(*lines)
                        status = FAILED
                    else:
                        console.out(*([] if first or as_json else [""]), *lines)
                        first = False
                progress.advance(count)
        finally:
            progress.clear()
    return status


def _printed(names: Sequence[int | str], settings: Settings, db: Path | None, as_json: bool) -> Iterator[Printed]:
    with Lab(db) as lab:
        for name in names:
            for result in analyze(lab, name, settings):
                if isinstance(result, EquipointError):
                    yield Printed([str(result)], failed=True)
                else:
                    yield Printed([console.json_line(result.as_dict())] if as_json else list(result_lines(result)))


def _task(names: Sequence[int | str], settings: Settings, db: Path | None, as_json: bool) -> list[Printed]:
    return list(_printed(names, settings, db, as_json))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _outcomes(
    names: Sequence[int | str], settings: Settings, db: Path | None, as_json: bool
) -> Iterator[Iterator[tuple[int, Iterable[Printed]]]]:
    """In order: a number of inputs, and what they give."""
    workers = min(_cores(), _MOST_WORKERS, 2 * len(names) // MANY_INPUTS)
    if workers < 2:
        yield ((1, _printed([name], settings, db, as_json)) for name in names)
        return
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
    from multiprocessing import get_context

    def in_order() -> Iterator[tuple[int, list[Printed]]]:
        parts = (names[i : i + _INPUTS_PER_TASK] for i in range(0, len(names), _INPUTS_PER_TASK))
        waiting = deque()
        for part in parts:
            waiting.append((len(part), pool.submit(_task, part, settings, db, as_json)))
            if len(waiting) >= workers * _TASKS_AHEAD:
                count, future = waiting.popleft()
                yield count, future.result()
        yield from ((count, future.result()) for count, future in waiting)

    # The matrices are tiny: threads within a worker would only fight the other workers.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Spawning is the one way that every system has.
    pool = ProcessPoolExecutor(workers, get_context("spawn"), _prepare_worker)
    try:
        yield in_order()
    except BrokenExecutor:
        raise OperationError("A worker process was ended. Analyse the inputs after the last result again.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    """Ctrl-C is for the command to act on. If the command is killed, its workers must not stay behind."""
    from multiprocessing import parent_process

    def follow() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(FAILED)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
