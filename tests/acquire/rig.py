"""An ideal burette and meter whose faults can be scripted, and a run on them."""

import copy
from dataclasses import replace

import numpy as np

from equipoint.acquire import events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun, ResumedRun
from equipoint.acquire.run.recovery import Answers
from equipoint.acquire.setup.bench import Bench, Instruments
from equipoint.acquire.setup.method import method_from_dict
from equipoint.drivers.instruments import Identity, Measurement, Stroke

METHOD = {
    "name": "Test",
    "titrant": {"concentration_mol_per_l": 0.1},
    "dosing": {"increment_ml": 1.0},
    "reading": {"min_wait_s": 4.0},
    "stop": {"volume_ml": 4.0},
}
END_POINT_ML = 8.3
CLOSE = object()


def tables(**changes):
    merged = copy.deepcopy(METHOD)
    for name, keys in changes.items():
        merged[name] = merged.get(name, {}) | keys
    return merged


def v_curve(volume_ml):
    return 2 + 0.3 * max(END_POINT_ML - volume_ml, 0) + 0.2 * max(volume_ml - END_POINT_ML, 0)


def raiser(error):
    def fail(*_):
        raise error

    return fail


class Scripted:
    """`script[call, n]` runs at the nth such call, counted from 1; `script[call]` at every one."""

    def __init__(self):
        self.script = {}
        self.calls = []

    def note(self, call):
        self.calls.append(call)
        if action := self.script.get((call, self.calls.count(call)), self.script.get(call)):
            action()

    def prepare(self, cancelled=None):
        self.note("prepare")

    def reconnect(self):
        self.note("reconnect")


class FakeBurette(Scripted):
    resolution_ml = 0.01
    stroke_ml = 5.0

    def __init__(self, clock):
        super().__init__()
        self.clock = clock
        self.true_ml = 0.0
        self.jammed = False

    def plan_stroke(self, volume_ml, cancelled):
        self.note("plan")
        steps = round(min(volume_ml, self.stroke_ml) / self.resolution_ml)
        assert steps > 0
        return Stroke(steps * self.resolution_ml, {"before_ml": self.true_ml})

    def dispense(self, stroke, cancelled):
        for moment in ("dispense", "halfway"):
            self.note(moment)
            if cancelled() or self.jammed:
                return
            self.true_ml += stroke.volume_ml / 2
            self.clock.sleep(0.5)
        self.note("dispensed")

    def delivered_ml(self, stroke):
        self.note("ask")
        return round(self.true_ml - stroke.mark["before_ml"], 9)

    def attach(self, used_ml=0.0):
        self.note("attach")
        self.used_ml = used_ml

    def stop(self):
        self.note("stop")


class FakeMeter(Scripted):
    quantity = "conductivity"

    def __init__(self, burette):
        super().__init__()
        self.burette = burette
        self.curve = v_curve
        self.scatter = 0.003
        self.overrides = {}
        self.sent = []

    def read(self):
        self.note("read")
        volume_ml = self.burette.true_ml
        scatter = np.random.default_rng(round(volume_ml * 1000)).normal(0, self.scatter)
        value = round(self.curve(volume_ml) + scatter, 4)
        self.sent.append(replace(Measurement(value, 0.0001, 25.0, f"#{len(self.sent)}"), **self.overrides))
        return self.sent[-1]


class Heard(list):
    """The events of a session."""

    def of(self, kind):
        return [event for event in self if isinstance(event, kind)]

    @property
    def points(self):
        return [event.point for event in self.of(events.PointAccepted)]

    @property
    def volumes(self):
        return [point.volume_ml for point in self.points]

    @property
    def problems(self):
        return [event.message for event in self.of(events.ProblemNoticed)]

    @property
    def faults(self):
        return [event.fault for event in self.of(events.StateChanged) if event.fault]

    @property
    def result(self):
        return self.of(events.Refitted)[-1]

    @property
    def ended(self):
        return self.of(events.RunEnded)[-1]


def at_point(index):
    return lambda event: isinstance(event, events.PointAccepted) and event.point.index == index


def in_state(state):
    return lambda event: isinstance(event, events.StateChanged) and event.state == state


def in_pause(fault):
    return lambda event: isinstance(event, events.StateChanged) and event.fault == fault


def at_end(event):
    return isinstance(event, events.RunEnded)


def play(session, *steps, interactive=False, heard=None, listener=None):
    """Run a session. Each step is a condition and the commands to send when, in its turn, an event meets it.

    The session is closed at an ending that no step was waiting for, or by the step's command `CLOSE`.
    """
    heard = Heard() if heard is None else heard
    steps = list(steps)

    def listen(event):
        heard.append(event)
        if steps and steps[0][0](event):
            for command in steps.pop(0)[1:]:
                session.close() if command is CLOSE else session.send(command)
        elif isinstance(event, events.RunEnded):
            session.close()
        if listener:
            listener(event)

    session.run(listen, interactive=interactive)
    assert not steps, "a step was never reached"
    return heard


class Rig:
    def __init__(self, store, clock=None, **changes):
        self.store = store
        self.clock = clock or VirtualClock()
        self.burette = FakeBurette(self.clock)
        self.meter = FakeMeter(self.burette)
        bench = Bench.model_validate({"burette": {"driver": "fake"}, "meter": {"driver": "fake"}})
        identities = {"burette": Identity("fake", "B", "17", "1.0"), "meter": Identity("fake", "M")}
        self.instruments = instruments = Instruments(bench, self.burette, self.meter, identities, simulated=True)
        self.session = LiveRun(method_from_dict(tables(**changes)), instruments, store, self.clock)
        self.heard = Heard()

    def run(self, *steps, **options):
        return play(self.session, *steps, heard=self.heard, **options)

    def resume(self, *steps, answers=None, **options):
        answers = Answers(**(answers or {}))
        self.session = ResumedRun(self.session.number, self.instruments, self.store, self.clock, answers)
        self.heard = Heard()
        return self.run(*steps, **options)

    def sender(self, command):
        return lambda: self.session.send(command)

    @property
    def record(self):
        return self.store.run(self.session.number)

    @property
    def doses(self):
        return [(d.intended_ml, d.state, d.delivered_ml) for d in self.store.doses(self.session.number)]
