"""Making a run ready: on a bench, on simulated instruments, or to go on with a stored one."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...acquire.clock import VirtualClock, WallClock
from ...acquire.errors import AcquireError
from ...acquire.live import LiveRun, ResumedRun
from ...acquire.run.recovery import Answers
from ...acquire.run.resuming import check_resumable
from ...acquire.setup.bench import Bench, Instruments, bench_from_dict, connect, load_bench
from ...acquire.setup.method import Method, load_method, method_from_dict
from ...drivers.manual import NAME as MANUAL
from ...drivers.transport import Clock
from ...storage.database.records import RunRecord
from ..laboratory import Lab, OperationError
from ..settings import check_positive, check_seed

if TYPE_CHECKING:
    from ...simulators.bench import SimulatedBench
    from ...simulators.scenario import Scenario


_DEMO_S = 40.0
# How long a titration takes at the bench: most of the scenarios 9 to 11 minutes.
_USUAL_S = 620.0
_LONGER_S = {"acid-mixture": 660.0, "carbonate-ph": 690.0, "mixture-two-meters": 1100.0}
_LONGER_S |= {"lead-dpv": 300.0, "lead-dc": 300.0, "lead-additions": 200.0, "cadmium-complexes": 900.0}
# A seed that was not given is still shown, and should be easy to type again.
_RANDOM_SEEDS = 10_000
# A demo cannot be resumed, so it outwaits every simulated fault that passes.
_DEMO_WAIT_S = 300.0


class Titration(NamedTuple):
    """A run that is connected and ready to be made. Only a demo has `truth`."""

    session: LiveRun
    truth: Mapping[str, Any] | None = None


def load_setup(
    method: Path, bench: Path, sample: str | None = None, target_precision_ml: float | None = None
) -> tuple[Method, Bench]:
    """A method file, with what may be changed for one run, and a bench file."""
    return load_method(method).with_overrides(sample=sample, target_precision_ml=target_precision_ml), load_bench(bench)


@contextmanager
def bench_run(
    lab: Lab, method: Method, bench: Bench, source: str, transcript: Path | None = None
) -> Iterator[Titration]:
    with connected(_used(method, bench), transcript) as (instruments, clock):
        yield Titration(LiveRun(method, instruments, lab.store(create=True), clock, source))


def needs_typing(method: Method, bench: Bench) -> bool:
    used = _used(method, bench)
    return any(used.settings(role).get("driver") == MANUAL for role in used.roles)


@contextmanager
def demo_run(
    lab: Lab,
    name: str | None = None,
    *,
    seed: int | None = None,
    speed: float | None = None,
    target_precision_ml: float | None = None,
    watched: bool = False,
    faults: Sequence[str] = (),
) -> Iterator[Titration]:
    """Of a scenario, by its name or its file. Unless `watched` or given a speed, the run takes no time."""
    from ...simulators.bench import SimulatedBench, truth_of  # Here, as a run on a bench needs no simulators.
    from ...simulators.scenario import DEFAULT_SCENARIO, load_scenario

    check_positive("--speed", speed)
    check_positive("--target-precision", target_precision_ml)
    name, seed = name or DEFAULT_SCENARIO, chosen_seed(seed)
    scenario = load_scenario(name)
    method = scenario_method(name, scenario, target_precision_ml)
    clock = simulated_clock(speed or (_demo_speed(method, scenario.name) if watched else None))
    simulation = SimulatedBench(scenario, seed, clock)
    truth = truth_of(scenario, simulation.cell)
    source = " --fault ".join([f"demo {name} --seed {seed}", *faults])
    with simulated(simulation, bench_from_dict(scenario.instruments), clock, faults, seed) as instruments:
        run = LiveRun(method, instruments, lab.store(create=True), clock, source)
        run.patience_s = _DEMO_WAIT_S
        yield Titration(run, truth)


def resumable_run(lab: Lab, run: int) -> RunRecord:
    """Raises if it cannot go on. No port is opened: a run that is alive must not be disturbed."""
    record = lab.store().run(run)
    check_resumable(record)
    if record.in_process:
        raise OperationError(
            f"Run {run} was a demo, whose simulated sample ended with its program. See its points with "
            f"'equipoint replay {run}'; a run against 'equipoint simulate' can be resumed."
        )
    return record


@contextmanager
def resumed_run(
    lab: Lab, run: int, bench_file: Path | None = None, answers: Answers | None = None
) -> Iterator[Titration]:
    """On the ports that it used, or else those of `bench_file`."""
    record = resumable_run(lab, run)
    bench = load_bench(bench_file) if bench_file else bench_from_dict(record.bench)
    with connected(bench if "burette" in record.bench else bench.without_burette()) as (instruments, clock):
        yield Titration(ResumedRun(run, instruments, lab.store(), clock, answers))


@contextmanager
def connected(bench: Bench, transcript: Path | None = None) -> Iterator[tuple[Instruments, Clock]]:
    clock = WallClock()
    with connect(bench, clock, transcript=transcript) as instruments:
        yield instruments, clock


@contextmanager
def simulated(
    simulation: "SimulatedBench", bench: Bench, clock: Clock, faults: Sequence[str] = (), seed: int = 0
) -> Iterator[Instruments]:
    """The real drivers, on a simulation's instruments."""
    from ...simulators.faults import parse_fault
    from ...simulators.faulty import with_faults
    from ...simulators.instruments.base import MemoryTransport

    transports = simulation.transports
    if faults:
        lines = with_faults(simulation.instruments, map(parse_fault, faults), seed)
        transports = {role: MemoryTransport(line) for role, line in lines.items()}
    with connect(bench, clock, transports, simulated=True) as instruments:
        yield instruments.with_electrode(simulation.electrode_number)


def simulated_clock(speed: float | None) -> Clock:
    return WallClock(speed) if speed else VirtualClock()


def chosen_seed(seed: int | None) -> int:
    check_seed(seed)
    return secrets.randbelow(_RANDOM_SEEDS) if seed is None else seed


def scenario_method(name: str, scenario: "Scenario", target_precision_ml: float | None = None) -> Method:
    """Its bench is checked too."""
    try:
        method = method_from_dict(scenario.method).with_overrides(target_precision_ml=target_precision_ml)
        bench_from_dict(scenario.instruments)
    except AcquireError as error:
        raise OperationError(f"{name}: {error}") from error
    return method


def _used(method: Method, bench: Bench) -> Bench:
    return bench.without_burette() if method.dosing.mode == "none" else bench


def _demo_speed(method: Method, scenario: str) -> float:
    bench_s = (method.timed and method.stop.time_s) or _LONGER_S.get(scenario, _USUAL_S)
    return max(bench_s / _DEMO_S, 1.0)
