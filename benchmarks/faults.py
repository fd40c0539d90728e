"""Runs with random faults on every driver, checked against the simulator: `python -m benchmarks.faults`.

After each pause that ends a run, a simulated chemist puts things right, answers truthfully and resumes it.
"""

import argparse
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.harness import print_table, run_cells
from equipoint.acquire import events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.curves.point import Point
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import BenchError
from equipoint.acquire.live import LiveRun, ResumedRun
from equipoint.acquire.run.recovery import Answers
from equipoint.acquire.setup.bench import Instruments, bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.analysis.analyze import analyze
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.faults import FAULTS, Fault
from equipoint.simulators.faulty import befalls, with_faults
from equipoint.simulators.instruments.base import MemoryTransport
from equipoint.simulators.instruments.burettes.builds import USUAL_SETTINGS
from equipoint.simulators.instruments.meters.choice import METERS
from equipoint.simulators.pairing import with_drivers
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.store import Store
from equipoint.storage.errors import StoreFullError, StoreLockedError

SCENARIOS = {"conductivity": "strong-acid", "ph": "strong-acid-ph", "potential": "chloride-mv"}
READINGS = [(meter, quantity) for meter, quantities in METERS.items() for quantity in quantities]
STORE_FAULTS = {"store-full": StoreFullError, "store-locked": StoreLockedError}
# Three times the scenarios' titrant keeps the runs short, with the end point near 3.3 mL.
TITRANT_MOL_PER_L, INCREMENT_ML, LIMIT_ML = 0.3, 0.7, 6.3
# Floating-point dust: far below any burette's step.
VOLUME_TOLERANCE_ML = 1e-6
# Ten times the scatter of the simulated sensors, or more.
SIGNAL_TOLERANCE = {"conductivity": 0.02, "ph": 0.1, "potential": 6.0}
# Two lines place an end point between the points. A jump is known only to lie within its increment.
END_POINT_TOLERANCE_ML = {"conductivity": 0.1, "ph": INCREMENT_ML, "potential": INCREMENT_ML}
_MOST_RESUMES = 8
_RUNS_PER_CELL = 25
_scenario = cache(load_scenario)


class FailingStore(Store):
    """Refuses every transaction while `failing()` gives an error class."""

    failing: Any = staticmethod(lambda: None)

    @contextmanager
    def _transaction(self) -> Iterator[Any]:
        if error := self.failing():
            raise error("The simulated store is unavailable. Wait.")
        with super()._transaction() as connection:
            yield connection


@dataclass
class Outcome:
    seed: int
    burette: str
    meter: str
    faults: list[str] = field(default_factory=list)
    """Those that happened."""
    pauses: list[str] = field(default_factory=list)
    endings: list[str] = field(default_factory=list)
    """Of each attempt: "completed", or the pause that it ended in."""
    wrong: list[str] = field(default_factory=list)


class Trial:
    def __init__(self, store: FailingStore, seed: int) -> None:
        self.store, self.clock, rng = store, VirtualClock(), random.Random(seed)
        burette, (meter, self.quantity) = rng.choice(list(USUAL_SETTINGS)), rng.choice(READINGS)
        scenario = with_drivers(_scenario(SCENARIOS[self.quantity]), burette, meter)
        titrant = scenario.titrant.model_copy(update={"concentration_mol_per_l": TITRANT_MOL_PER_L})
        scenario = replace(scenario, titrant=titrant)
        self.simulation, self.bench = SimulatedBench(scenario, seed, self.clock), bench_from_dict(scenario.instruments)
        # The curve is fitted once, at the end: the fits in between would take most of the time and meet no fault.
        short = {"dosing": {"increment_ml": INCREMENT_ML}, "stop": {"volume_ml": LIMIT_ML}}
        short["titrant"] = {"concentration_mol_per_l": TITRANT_MOL_PER_L}
        sample = scenario.method["sample"] | {"analytes": []}
        self.method = method_from_dict(scenario.method | short | {"sample": sample, "analysis": {"end_points": 0}})
        self.outcome = Outcome(seed, burette, meter)
        self.lines = with_faults(self.simulation.instruments, [], seed)
        self.outage: tuple[str, float, float] | None = None
        self.run: int | None = None
        for name in rng.sample([*FAULTS, *STORE_FAULTS], rng.randint(1, 3)):
            self._schedule(name, rng)

    def play(self) -> Outcome:
        outcome, answers = self.outcome, Answers()
        while outcome.endings[-1:] != ["completed"] and len(outcome.endings) <= _MOST_RESUMES and not outcome.wrong:
            ended = self._attempt(answers)
            outcome.endings.append(ended.fault or ended.status)
            if ended.status != "completed" and not ended.fault:
                outcome.wrong.append(f"ended without a named pause: {ended.reason}")
            answers = Answers(
                delivered_ml=self._check_books(),
                refilled=ended.fault == "burette-empty",
                tip_over_waste=ended.fault == "needs-initialising",
            )
            for line in self.lines.values():
                line.repair()
        if outcome.endings[-1] == "completed":
            self._check_result()
        outcome.faults += [name for line in self.lines.values() for _, name in line.happened]
        return outcome

    def _schedule(self, name: str, rng: random.Random) -> None:
        if name in STORE_FAULTS:
            self.outage = (name, start_s := rng.uniform(5, 120), start_s + rng.uniform(1, 100))
            return None
        kind = FAULTS[name]
        if not (roles := [role for role, line in self.lines.items() if befalls(Fault(name), line.instrument)]):
            return self._schedule("stall", rng)
        role = rng.choice(roles)
        if kind.rate:
            fault = Fault(name, rate=kind.rate * rng.uniform(0.5, 2.5))
        elif role == "burette" and rng.random() < 0.4:
            fault = Fault(name, dose=rng.randint(1, 9))
        else:
            fault = Fault(name, exchange=rng.randint(20, 400 if role == "burette" else 100))
        seconds = None if kind.rate else rng.uniform(3, 100)
        return self.lines[role].schedule(replace(fault, seconds=seconds))

    def _store_error(self) -> Any:
        if self.outage and self.outage[1] <= self.clock.now() < self.outage[2]:
            self.outcome.faults.append(self.outage[0])
            return STORE_FAULTS[self.outage[0]]
        return None

    def _connect(self) -> Instruments:
        for _ in range(30):
            with suppress(BenchError):
                return connect(
                    self.bench, self.clock, {role: MemoryTransport(line) for role, line in self.lines.items()}
                )
            self.clock.sleep(10)
        raise AssertionError(f"seed {self.outcome.seed}: the bench never answered")

    def _attempt(self, answers: Answers) -> events.RunEnded:
        heard: list[events.RunEnded] = []
        known = 0

        def listen(event: events.Event) -> None:
            nonlocal known
            match event:
                case events.RunStarted():
                    known, self.store.failing = event.resumed_points or 0, self._store_error
                case events.PointAccepted(point=point) if point.index >= known:
                    self._check_point(point)
                case events.StateChanged(fault=str(fault)):
                    self.outcome.pauses.append(fault)
                case events.ProblemNoticed(message=message) if "please report" in message:
                    self.outcome.wrong.append(message)
                case events.RunEnded():
                    heard.append(event)

        for _ in range(30):
            with self._connect() as instruments, suppress(BenchError):  # Another instrument is still on the port.
                if self.run is None:
                    session = LiveRun(self.method, instruments, self.store, self.clock)
                else:
                    session = ResumedRun(self.run, instruments, self.store, self.clock, answers)
                session.run(listen)
                self.run, self.store.failing = session.number, lambda: None
                return heard[0]
            self.clock.sleep(10)
        raise AssertionError(f"seed {self.outcome.seed}: the run was never accepted")

    def _check_point(self, point: Point) -> None:
        cell, now_s = self.simulation.cell, self.clock.now()
        if abs(point.volume_ml - cell.delivered_ml) > VOLUME_TOLERANCE_ML:
            self.outcome.wrong.append(f"volume: point at {point.volume_ml} mL, delivered {cell.delivered_ml}")
        if self.quantity == "conductivity":
            true = cell.conductivity_ms_per_cm(now_s)
        else:
            true = getattr(cell.read_electrode(now_s), "ph" if self.quantity == "ph" else "potential_mv")
        if abs(point.signal - true) > SIGNAL_TOLERANCE[self.quantity]:
            self.outcome.wrong.append(f"signal: {point.signal:.4g} for {true:.4g} at {point.volume_ml} mL")

    def _check_books(self) -> float | None:
        """Returns what the open stroke delivered, if there is one."""
        assert self.run
        self.clock.sleep(120)  # A stroke whose stop never arrived runs to its end.
        record, doses = self.store.run(self.run), self.store.doses(self.run)
        missing_ml = self.simulation.cell.delivered_ml - record.delivered_ml
        open_ml = doses[-1].intended_ml if record.doses_in_doubt else 0.0
        if not -VOLUME_TOLERANCE_ML <= missing_ml <= open_ml + VOLUME_TOLERANCE_ML:
            self.outcome.wrong.append(f"volume: {missing_ml:g} mL is not on the books")
        return max(missing_ml, 0.0) if record.doses_in_doubt else None

    def _check_result(self) -> None:
        assert self.run
        curve, (true_ml,) = stored_curve(self.store, self.run), self.simulation.cell.end_points_ml
        if len(curve.points) != round(LIMIT_ML / INCREMENT_ML) + 1:
            self.outcome.wrong.append(f"result: points at {curve.volumes_ml.tolist()}")
        options = replace(curve.options, end_points=1, in_progress=False)
        found = [end_point.volume_ml for end_point in analyze(curve.volumes_ml, curve.signals, options).end_points]
        if not found or abs(found[0] - true_ml) > END_POINT_TOLERANCE_ML[self.quantity]:
            self.outcome.wrong.append(f"result: {found} for {true_ml:.3f} mL")


def play_seeds(seeds: range) -> list[Outcome]:
    with tempfile.TemporaryDirectory() as folder, FailingStore(Path(folder) / "runs.db") as store:
        return [Trial(store, seed).play() for seed in seeds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=100_000)
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    cells = [seeds[start : start + _RUNS_PER_CELL] for start in range(0, len(seeds), _RUNS_PER_CELL)]
    outcomes = [outcome for cell in run_cells(play_seeds, cells, "Faults") for outcome in cell]

    def row(name: str, chosen: list[Outcome]) -> list[object]:
        wrong = Counter(kind for one in chosen for kind in {text.split(":")[0] for text in one.wrong})
        done = [len(one.endings) for one in chosen if one.endings[-1] == "completed"]
        counts = [len(chosen), sum(bool(one.faults) for one in chosen), done.count(1), len(done) - done.count(1)]
        return [name, *counts, len(chosen) - len(done), wrong.pop("volume", 0), wrong.total()]

    rows = [row(name, [o for o in outcomes if name in (o.burette, o.meter)]) for name in (*USUAL_SETTINGS, *METERS)]
    header = ["Driver", "Runs", "Met a fault", "Completed", "Completed after `resume`", "Left paused", "Wrong volume"]
    print_table([*header, "Otherwise wrong"], [*rows, row("All", outcomes)])
    print("Pauses:", dict(Counter(name for one in outcomes for name in {*one.pauses, *one.endings} - {"completed"})))
    for outcome in outcomes:
        if outcome.wrong or outcome.endings[-1] != "completed":
            print(outcome.seed, outcome.burette, outcome.meter, set(outcome.faults), outcome.endings, outcome.wrong[:2])


if __name__ == "__main__":
    main()
