"""A scenario's run, with a hand on its instruments and its events."""

import copy

from equipoint.acquire import events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun, ResumedRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench, truth_of
from equipoint.simulators.faulty import with_faults
from equipoint.simulators.instruments.base import MemoryTransport
from equipoint.simulators.pairing import with_drivers
from equipoint.simulators.scenario import load_scenario


def changed(tables, **changes):
    """A table's keys are merged with those it has; None removes a table."""
    tables = copy.deepcopy(tables)
    for name, keys in changes.items():
        tables[name] = {**tables.get(name, {}), **keys} if isinstance(keys, dict) else keys
    return {name: table for name, table in tables.items() if table is not None}


class Rig(VirtualClock):
    """It is its own clock. Its speed is finite, so that samples are committed as they would be at the bench."""

    speed = 100.0

    def __init__(self, store, name, driver=None, **changes):
        super().__init__()
        self.store, self.scenario = store, with_drivers(load_scenario(name), meter=driver)
        self.method = method_from_dict(changed(self.scenario.method, **changes))
        self.bench = SimulatedBench(self.scenario, 1, self)
        self.truth = truth_of(self.scenario, self.bench.cell)
        self.lines = with_faults(self.bench.instruments, [], 1)
        self.polarograph, self.events = self.bench.meters.get("polarograph"), []

    def connect(self):
        transports = {role: MemoryTransport(line) for role, line in self.lines.items()}
        return connect(bench_from_dict(self.scenario.instruments), self, transports, simulated=True)

    def run(self, when=lambda event: False, then=None, resume=False):
        """`then` is called once, at the first event for which `when` holds."""
        waiting = [then]

        def listen(event):
            self.events.append(event)
            if waiting and when(event):
                waiting.pop()()

        with self.connect() as self.instruments:
            arguments = (self.instruments, self.store, self)
            self.live = ResumedRun(1, *arguments) if resume else LiveRun(self.method, *arguments)
            self.live.run(listen)
        return self.of(events.RunEnded)[-1]

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def result(self):
        return fields_of(self.of(events.Refitted)[-1])


def fields_of(fit):
    return fit.analysis.as_dict() | fit.additions()


def in_scan(index):
    return lambda event: isinstance(event, events.ScanProgressed) and event.index == index and event.first > 10
