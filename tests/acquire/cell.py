"""Runs through the real drivers on a simulated cell with an electrode."""

from dataclasses import replace

from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from tests.acquire.rig import play

MEASURE = {"dosing": {"mode": "none"}, "stop": {"points": 1}, "analysis": {}}


class Cell:
    def __init__(self, store, name="strong-acid-ph", seed=1, meter=(), **settings):
        """`settings` change the scenario's tables, as in `electrode={"slope_percent": 80}`."""
        scenario = load_scenario(name)
        changed = {table: getattr(scenario, table).model_copy(update=keys) for table, keys in settings.items()}
        self.scenario = replace(scenario, meter=scenario.meter | dict(meter), **changed)
        self.store, self.clock = store, VirtualClock()
        self.twin = SimulatedBench(self.scenario, seed, self.clock)
        self.instruments = connect(bench_from_dict(self.scenario.instruments), self.clock, self.twin.transports)

    def session(self, **tables):
        """`tables` take the place of the method's."""
        return LiveRun(method_from_dict(self.scenario.method | tables), self.instruments, self.store, self.clock)

    def run(self, *steps, **tables):
        return play(self.session(**tables), *steps)

    def dip(self, ph):
        self.twin.cell.dip(ph, self.clock.now())
