"""`resume`: a stored run goes on."""

from pathlib import Path

from ....acquire.clock import WallClock
from ....acquire.live import ResumedRun
from ....acquire.run.recovery import Answers
from ....acquire.run.resuming import check_resumable
from ....acquire.setup.bench import bench_from_dict, connect, load_bench
from ....storage.database.store import Store, store_path
from ..errors import CommandError
from ..running.titrate import follow
from ..running.watching import Display


def resume_run(
    run: int, bench_file: Path | None, answers: Answers, wait_s: float | None, db: Path | None, display: Display
) -> int:
    with Store(store_path(db), create=False) as store:
        record = store.run(run)
        # Before any port is opened: a run that is alive must not be disturbed.
        check_resumable(record)
        if record.in_process:
            raise CommandError(
                f"Run {run} was a demo, whose simulated sample ended with its program. See its points with "
                f"'equipoint replay {run}'; a run against 'equipoint simulate' can be resumed."
            )
        bench = load_bench(bench_file) if bench_file else bench_from_dict(record.bench)
        clock = WallClock()
        with connect(bench if "burette" in record.bench else bench.without_burette(), clock) as instruments:
            return follow(ResumedRun(run, instruments, store, clock, answers), display, wait_s)
