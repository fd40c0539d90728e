"""Where the samples of a series are titrated: on the bench, or in a simulated cell."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

from ....acquire.clock import VirtualClock, WallClock
from ....acquire.setup.bench import Instruments, bench_from_dict, connect, load_bench
from ....acquire.setup.method import load_method, method_from_dict
from ....drivers.transport import Clock
from ....storage.readers.samples import SampleRow
from ..running.watching import Display

Connected = tuple[Instruments, Clock, dict[str, Any] | None]
"""With a demo's truth."""

# A titration then takes about half a minute on the screen.
_DEMO_SPEED = 20.0


class RealBench:
    demo = None

    def __init__(self, method: Path, bench: Path) -> None:
        self.method, self._bench = load_method(method), load_bench(bench)

    @contextmanager
    def connected(self, row: SampleRow, rows: Sequence[SampleRow]) -> Iterator[Connected]:
        """Anew for each sample, so that an instrument switched off in between is found before any dose."""
        clock = WallClock()
        bench = self._bench.without_burette() if self.method.dosing.mode == "none" else self._bench
        with connect(bench, clock) as instruments:
            yield instruments, clock, None


class DemoBench:
    def __init__(self, name: str, method: Path | None, seed: int, speed: float | None, display: Display) -> None:
        from ....simulators.scenario import load_scenario

        self.demo, self._scenario, self._seed = name, load_scenario(name), seed
        self._first_sizes: dict[str, float] = {}
        self._speed = speed or (_DEMO_SPEED if display.screen else None)
        self.method = load_method(method) if method else method_from_dict(self._scenario.method)

    @contextmanager
    def connected(self, row: SampleRow, rows: Sequence[SampleRow]) -> Iterator[Connected]:
        """Rows of one name are portions of one material, so their amounts follow their sizes."""
        from ....simulators.bench import SimulatedBench, truth_of

        sample = self._scenario.sample
        factor = 1 + Random(f"{self._seed} {row.name}").uniform(-1, 1) * sample.spread_percent / 100
        if row.size:
            first = next((other.size for other in rows if other.name == row.name and other.size), row.size)
            factor *= row.size / self._first_sizes.setdefault(row.name, first)
        analytes = {name: factor * mol_per_l for name, mol_per_l in sample.analytes_mol_per_l.items()}
        portion = sample.model_copy(update={"analytes_mol_per_l": analytes, "spread_percent": 0.0})
        scenario = replace(self._scenario, sample=portion)
        clock = WallClock(self._speed) if self._speed else VirtualClock()
        simulation = SimulatedBench(scenario, Random(f"{self._seed} {row.line}").getrandbits(32), clock)
        truth = truth_of(scenario, simulation.cell)
        with connect(bench_from_dict(scenario.instruments), clock, simulation.transports, simulated=True) as found:
            yield found.with_electrode(simulation.electrode_number), clock, truth
