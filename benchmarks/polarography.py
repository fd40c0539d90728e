"""How often the limits of whole simulated runs hold the simulator's truth: wire, store and fits included.

python -m benchmarks.polarography [--runs 100] [--seed 1000] [SCENARIO...]
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import print_table, run_cells
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.events import Event, Refitted
from equipoint.acquire.live import LiveRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench, truth_of
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.store import Store

SCENARIOS = ("cadmium-complexes", "cadmium-complexes-mv", "lead-additions", "lead-amperometric")
Found = dict[str, tuple[float, float, float]]
"""By name: the truth, and the lower and upper limit."""


def one_run(cell: tuple[str, int]) -> tuple[Found, float]:
    """What the demo of this scenario and seed finds, and the CPU time that it took."""
    began_s, scenario, clock = time.process_time(), load_scenario(cell[0]), VirtualClock()
    simulation, events = SimulatedBench(scenario, cell[1], clock), list[Event]()
    truth = truth_of(scenario, simulation.cell)
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder) / "runs.db") as store,
        connect(bench_from_dict(scenario.instruments), clock, simulation.transports, simulated=True) as instruments,
    ):
        LiveRun(method_from_dict(scenario.method), instruments, store, clock).run(events.append)
    final = [event for event in events if isinstance(event, Refitted)][-1]
    return _found(final.analysis.as_dict() | final.additions(), truth), time.process_time() - began_s


def _found(result: dict[str, Any], truth: dict[str, Any]) -> Found:
    if "log_beta" in truth:
        pairs = zip(truth["log_beta"], result["log_beta_limits"], strict=True)
        return {f"log beta {n}": (true, *limits) for n, (true, limits) in enumerate(pairs, 1)}
    if truth["end_points_ml"]:
        (end_point,) = result["end_points"]
        return {"end point, mL": (truth["end_points_ml"][0], end_point["lower_ml"], end_point["upper_ml"])}
    found = result["concentration_mol_per_l"]
    return {"concentration, mol/L": (truth["concentrations_mol_per_l"][0], found["lower"], found["upper"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000)
    arguments, rows = parser.parse_args(), []
    for name in arguments.scenarios:
        outcomes = run_cells(one_run, [(name, arguments.seed + run) for run in range(arguments.runs)], name)
        runs, cpu_s = [found for found, _ in outcomes], median(seconds for _, seconds in outcomes)
        for quantity in runs[0]:
            triples = [found[quantity] for found in runs]
            held = sum(lower <= true <= upper for true, lower, upper in triples)
            half_width = median((upper - lower) / 2 for _, lower, upper in triples)
            rows.append((f"`{name}`", quantity, f"{held} of {len(runs)}", f"{half_width:.2g}", f"{cpu_s:.1f}"))
    print_table(("Scenario", "Quantity", "Limits hold the truth", "Median half-width", "CPU s a run"), rows)


if __name__ == "__main__":
    main()
