"""The store under load: many writers, a day-long run, and many runs.

python -m benchmarks.store [--runs 25] [--hours 24] [--seed 1]
"""

import argparse
import gc
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from rich.console import Console
from rich.progress import Progress
from sqlalchemy import select

from equipoint.acquire import events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database import schema
from equipoint.storage.database.journal import Journal
from equipoint.storage.database.records import DoseRecord, PointRecord, ReadingRecord
from equipoint.storage.database.store import Store

from .harness import print_table

WRITERS = 8
POINTS = 40
STRETCHES = 6


def _signals(seed: int, writer: int, run: int) -> list[float]:
    return np.random.default_rng([seed, writer, run]).random(POINTS).tolist()


def _start(store: Store, sample: str) -> Journal:
    method = load_scenario("strong-acid").method
    return store.start_run(
        source="", sample=sample, technique="conductometric", simulated=True, method=method, bench={}
    )


def _increment(journal: Journal, position: int, signal: float) -> None:
    """The commits of one increment of a run."""
    dose = journal.intend_dose(DoseRecord(time_s=position, origin="increment", intended_ml=0.5, mark={}))
    journal.settle_dose(dose, "reported", 0.5)
    shared = {"quantity": "ph", "time_s": position, "volume_ml": position / 2, "signal": signal, "temperature_c": None}
    journal.add_readings(
        [ReadingRecord(value=signal, resolution=0.001, raw="", drift_per_min=None, **shared)],
        PointRecord(position=position, accepted_by="drift", waited_s=0, **shared),
    )


def _write(path: Path, seed: int, writer: int, runs: int) -> float:
    """Returns the longest that one increment took, in seconds."""
    longest_s = 0.0
    with Store(path) as store:
        for run in range(runs):
            journal = _start(store, f"{writer} {run}")
            for position, signal in enumerate(_signals(seed, writer, run)):
                began = time.perf_counter()
                _increment(journal, position, signal)
                longest_s = max(longest_s, time.perf_counter() - began)
            journal.end("completed", "")
    return longest_s


def shared_store(path: Path, runs: int, seed: int) -> dict[str, object]:
    """Eight processes write as fast as they can while this one reads. Then each value is compared."""
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload([LiveRun.__module__, SimulatedBench.__module__])
    reads = 0
    with Store(path) as store, ProcessPoolExecutor(WRITERS, context) as pool:
        writing = [pool.submit(_write, path, seed, writer, runs) for writer in range(WRITERS)]
        while not all(writer.done() for writer in writing):
            reads += bool(store.page().runs)
            time.sleep(0.05)
        longest_s, whole = max(writer.result() for writer in writing), set()
        for run in store.runs():
            signals = _signals(seed, *map(int, run.sample.split()))
            found = [p.signal for p in store.points(run.run)], [r.value for r in store.readings(run.run)]
            if found == (signals, signals) and (run.delivered_ml, run.status) == (POINTS / 2, "completed"):
                whole.add(run.sample)
        with store._engine.connect() as connection:
            integrity = connection.exec_driver_sql("PRAGMA integrity_check").scalar()
    return {
        "Runs written": WRITERS * runs,
        "Runs whole": len(whole),
        "Integrity": integrity,
        "Pages read meanwhile": reads,
        "Slowest increment, s": round(longest_s, 2),
    }


@dataclass(frozen=True)
class Mark:
    time_s: float
    readings: int
    cpu_s: float
    blocks: int
    """Python's own count of its live allocations, which no other process can disturb."""
    resident_mb: float


class _CommittingClock(VirtualClock):
    """Slow enough, as the loop sees it, for each reading to get its own commit as on a real bench."""

    speed = 10.0


def long_run(
    path: Path, hours: float, seed: int, progress: Progress | None = None
) -> tuple[list[Mark], events.Refitted]:
    """The `ph-stat` scenario through its drivers, marked at equal stretches."""
    scenario, clock, total_s = load_scenario("ph-stat"), _CommittingClock(), hours * 3600
    tables = scenario.method | {"stop": scenario.method["stop"] | {"time_s": total_s + 10}}
    marks, results, readings = [], [], 0
    task = progress.add_task("pH-stat", total=STRETCHES + 1) if progress else None

    def listen(event: events.Event) -> None:
        nonlocal readings
        if isinstance(event, events.Refitted):
            results.append(event)
        if isinstance(event, events.SignalRead):
            readings += 1
            if event.time_s >= len(marks) * total_s / STRETCHES:
                gc.collect()
                resident_mb = psutil.Process().memory_info().rss / 1e6
                marks.append(Mark(event.time_s, readings, time.process_time(), sys.getallocatedblocks(), resident_mb))
                if progress and task is not None:
                    progress.advance(task)

    twin = SimulatedBench(scenario, seed, clock)
    with connect(bench_from_dict(scenario.instruments), clock, twin.transports) as instruments, Store(path) as store:
        LiveRun(method_from_dict(tables), instruments, store, clock).run(listen)
    return marks, results[-1]


def filled(path: Path, runs: int, seed: int) -> Store:
    """One run is written, and its rows are copied."""
    store = Store(path)
    journal = _start(store, "Lot")
    for position, signal in enumerate(_signals(seed, 0, 0)):
        _increment(journal, position, signal)
    with store._engine.begin() as connection:
        for table, number in ((schema.runs, "id"), (schema.doses, "run_id"), (schema.points, "run_id")):
            rows = [{k: v for k, v in row.items() if k != "id"} for row in connection.execute(select(table)).mappings()]
            for run in range(2, runs + 1):
                connection.execute(table.insert(), [row | {number: run} for row in rows])
    return store


def listing(folder: Path, seed: int, repeats: int = 50) -> list[list[object]]:
    asked = {
        "First page": {},
        "Last page": {"before": 51},
        "Search, all match": {"search": "lot"},
        "Search, none match": {"search": "absent"},
    }
    with filled(folder / "few.db", 100, seed) as few, filled(folder / "many.db", 10_000, seed) as many:
        rows = []
        for name, arguments in asked.items():
            taken_ms = {few: [], many: []}
            for store in [few, many] * repeats:
                began = time.process_time()
                store.page(**arguments)
                taken_ms[store].append(1000 * (time.process_time() - began))
            small, large = map(median, taken_ms.values())
            rows.append([name, f"{small:.1f}", f"{large:.1f}", f"{large / small:.2f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25, help="for each writer")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        shared = shared_store(Path(name, "shared.db"), given.runs, given.seed)
        print_table(list(shared), [list(shared.values())])
        print_table(["Listing", "100 runs, ms", "10,000 runs, ms", "Ratio"], listing(Path(name), given.seed))
        with Progress(console=Console(stderr=True)) as progress:
            marks, result = long_run(Path(name, "long.db"), given.hours, given.seed, progress)
    rows = [
        [
            f"{end.time_s / 3600:.1f}",
            end.readings,
            f"{1000 * (end.cpu_s - start.cpu_s) / (end.readings - start.readings):.2f}",
            f"{end.resident_mb:.1f}",
            end.blocks,
        ]
        for start, end in pairwise(marks)
    ]
    print_table(["Hours", "Readings", "CPU per reading, ms", "Resident, MB", "Python allocations"], rows)
    print(*result.analysis.quantities, *result.analysis.warnings, sep="\n")


if __name__ == "__main__":
    main()
