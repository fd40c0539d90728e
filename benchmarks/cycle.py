"""Our own time per increment at 200 points, against a 2 s instrument cycle: `python -m benchmarks.cycle`.

A real run on simulated instruments is timed, then its events go through the real screen, without a terminal.
"""

import argparse
import asyncio
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import print_table
from benchmarks.redraw import Idle, redraw_s
from equipoint.acquire import events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.store import Store
from equipoint.ui.screen.app import TitrationApp
from equipoint.ui.screen.runner import Runner

CYCLE_S = 2.0
LIMITS_ML = {"strong-acid": 20.0, "strong-acid-ph": 15.0}
PARTS = {"commit": "Commits, CPU", "refit": "Refit, CPU", "redraw": "Redraw, CPU", "elapsed": "Commits, elapsed"}
Spent = Counter[str]


class _TimedStore(Store):
    spent: Any

    @contextmanager
    def _transaction(self) -> Iterator[Any]:
        cpu_s, elapsed_s = time.thread_time(), time.perf_counter()
        with super()._transaction() as connection:
            yield connection
        self.spent.update(commit=time.thread_time() - cpu_s, elapsed=time.perf_counter() - elapsed_s)


def _run(name: str, points: int, seed: int) -> list[tuple[list[events.Event], Spent]]:
    """Each increment's events and costs."""
    scenario, clock = load_scenario(name), VirtualClock()
    clock.speed = 1.0  # As at a real meter's pace, every reading has a commit of its own.
    changes = {"dosing": {"increment_ml": LIMITS_ML[name] / points}, "stop": {"volume_ml": LIMITS_ML[name]}}
    method = method_from_dict(scenario.method | changes | {"reading": {"min_wait_s": CYCLE_S, "max_wait_s": CYCLE_S}})
    increments: list[tuple[list[events.Event], Spent]] = []
    heard: list[events.Event] = []

    def listen(event: events.Event) -> None:
        heard.append(event)
        outside_commits_s = time.thread_time() - store.spent["commit"]
        if isinstance(event, events.PointAccepted):
            store.spent["refit"] = -outside_commits_s
        elif isinstance(event, events.Refitted) and store.spent["refit"]:
            store.spent["refit"] += outside_commits_s
            increments.append((heard.copy(), store.spent))
            heard.clear()
            store.spent = Counter()

    transports = SimulatedBench(scenario, seed, clock).transports
    with tempfile.TemporaryDirectory() as folder, _TimedStore(Path(folder) / "runs.db") as store:
        store.spent = Counter()
        with connect(bench_from_dict(scenario.instruments), clock, transports) as instruments:
            LiveRun(method, instruments, store, clock).run(listen)
    return increments


async def measure(name: str, points: int, last: int, seed: int) -> dict[str, float]:
    """Medians over the `last` increments, in seconds."""
    increments, runner = _run(name, points, seed), Runner(Idle())
    app = TitrationApp(runner)
    try:
        async with app.run_test(size=(140, 45)) as pilot:
            for number, (heard, spent) in enumerate(increments):
                for event in heard:
                    app.titration.state.apply(event)
                if number == 0:
                    await app.titration.catch_up()
                if number >= len(increments) - last:
                    spent["redraw"] = await redraw_s(app, pilot)  # type: ignore[assignment]
    finally:
        runner.join()
    return {part: median(spent[part] for _, spent in increments[-last:]) for part in PARTS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=15, help="increments timed, at the end of each curve")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rows = []
    for name in LIMITS_ML:
        spent = asyncio.run(measure(name, 200, arguments.runs, arguments.seed))
        total_s = spent["commit"] + spent["refit"] + spent["redraw"]
        rows.append([name, *(f"{1000 * seconds:.0f} ms" for seconds in spent.values()), f"{total_s / CYCLE_S:.1%}"])
    print_table(["Scenario", *PARTS.values(), "CPU share of 2 s"], rows)


if __name__ == "__main__":
    main()
