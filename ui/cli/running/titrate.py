"""`run` and `demo`: the same run, on the bench's instruments or on simulated ones."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....acquire.clock import VirtualClock, WallClock
from ....acquire.errors import AcquireError
from ....acquire.live import LiveRun
from ....acquire.setup.bench import Bench, bench_from_dict, connect, load_bench
from ....acquire.setup.method import Method, load_method, method_from_dict
from ....storage.database.store import Store, store_path
from .. import console
from ..errors import DONE, FAILED, CommandError
from .watching import Display, Watcher

_DEMO_S = 40.0
# How long a titration takes at the bench: most of the scenarios 9 to 11 minutes.
_USUAL_S = 620.0
_LONGER_S = {"acid-mixture": 660.0, "carbonate-ph": 690.0, "mixture-two-meters": 1100.0}
_LONGER_S |= {"lead-dpv": 300.0, "lead-dc": 300.0, "lead-additions": 200.0, "cadmium-complexes": 900.0}
# A seed that was not given is still shown, and should be easy to type again.
RANDOM_SEEDS = 10_000
# A demo cannot be resumed, so it outwaits every simulated fault that passes.
_DEMO_WAIT_S = 300.0
_RESUME_FLAGS = {
    "dose-in-doubt": " --delivered ML",
    "needs-initialising": " --tip-over-waste",
    "burette-empty": " --refilled",
    "never-settles": " [--accept-unsteady]",
}


def titrate(
    method_file: Path,
    bench_file: Path,
    sample: str | None,
    target_ml: float | None,
    db: Path | None,
    display: Display,
    wait_s: float | None = None,
    transcript: Path | None = None,
) -> int:
    method = load_method(method_file).with_overrides(sample=sample, target_precision_ml=target_ml)
    with bench_run(method, load_bench(bench_file), str(method_file), db, transcript) as run:
        return follow(run, display, wait_s)


@contextmanager
def bench_run(
    method: Method, bench: Bench, source: str, db: Path | None, transcript: Path | None = None
) -> Iterator[LiveRun]:
    """Connected and ready to be made."""
    clock = WallClock()
    bench = bench.without_burette() if method.dosing.mode == "none" else bench
    with connect(bench, clock, transcript=transcript) as instruments, Store(store_path(db)) as store:
        yield LiveRun(method, instruments, store, clock, source)


def titrate_simulated(
    name: str | None,
    seed: int | None,
    speed: float | None,
    target_ml: float | None,
    db: Path | None,
    display: Display,
    faults: Sequence[str] = (),
) -> int:
    with demo_run(name, seed, speed, target_ml, db, display.screen, faults) as (run, truth):
        return follow(run, display, None, truth)


@contextmanager
def demo_run(
    name: str | None,
    seed: int | None,
    speed: float | None,
    target_ml: float | None,
    db: Path | None,
    watched: bool = False,
    faults: Sequence[str] = (),
) -> Iterator[tuple[LiveRun, Mapping[str, Any]]]:
    """A run that is ready to be made, and its truth. Unless `watched` or given a speed, it takes no time."""
    from ....simulators.bench import SimulatedBench, truth_of
    from ....simulators.faults import parse_fault
    from ....simulators.faulty import with_faults
    from ....simulators.instruments.base import MemoryTransport
    from ....simulators.scenario import DEFAULT_SCENARIO, load_scenario

    name = name or DEFAULT_SCENARIO
    scenario = load_scenario(name)
    try:
        method = method_from_dict(scenario.method).with_overrides(target_precision_ml=target_ml)
        bench = bench_from_dict(scenario.instruments)
    except AcquireError as error:
        raise CommandError(f"{name}: {error}") from error
    seed = secrets.randbelow(RANDOM_SEEDS) if seed is None else seed
    clock = WallClock(speed or _demo_speed(method, scenario.name)) if speed or watched else VirtualClock()
    simulation = SimulatedBench(scenario, seed, clock)
    truth = truth_of(scenario, simulation.cell)
    transports = simulation.transports
    if faults:
        lines = with_faults(simulation.instruments, map(parse_fault, faults), seed)
        transports = {role: MemoryTransport(line) for role, line in lines.items()}
    source = " --fault ".join([f"demo {name} --seed {seed}", *faults])
    with connect(bench, clock, transports, simulated=True) as instruments, Store(store_path(db)) as store:
        run = LiveRun(method, instruments.with_electrode(simulation.electrode_number), store, clock, source)
        run.patience_s = _DEMO_WAIT_S
        yield run, truth


def _demo_speed(method: Method, scenario: str) -> float:
    bench_s = (method.timed and method.stop.time_s) or _LONGER_S.get(scenario, _USUAL_S)
    return max(bench_s / _DEMO_S, 1.0)


def follow(run: LiveRun, display: Display, wait_s: float | None, truth: Mapping[str, Any] | None = None) -> int:
    """Make the run, print its result, and give the exit status. Only a demo has `truth`."""
    run.patience_s = wait_s or run.patience_s
    watcher = Watcher(run, display)
    result = replace(watcher.watch(), truth=truth)
    failed = result.ended.status == "failed"
    if failed:
        command = f"equipoint resume {run.number}{_RESUME_FLAGS.get(result.ended.fault or '', '')}"
        console.complain(result.ended.reason + (f" To go on: {command}" if truth is None else ""))
    if display.json or result.points or not failed:
        result.print(display.json)
    return FAILED if failed or (watcher.interrupted and result.ended.status != "completed") else DONE
