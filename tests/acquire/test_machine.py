"""A run on its own thread, taken one event at a time, with any command or fault in any state."""

import tempfile
import threading
from pathlib import Path
from queue import SimpleQueue

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from equipoint.acquire import commands, events
from equipoint.acquire.live import ResumedRun
from equipoint.acquire.run.controls import TRANSITIONS
from equipoint.drivers import errors
from equipoint.drivers.meters.replies import OverRangeError
from equipoint.storage.database.store import Store
from tests.acquire.rig import Rig, raiser

LIMIT_ML = 6
COMMANDS = [commands.Pause(), commands.Proceed(), commands.DoseByHand(0.5), commands.Finish(), commands.StopNow()]
FAULTS = [
    *[
        ("burette", call, error)
        for call in ("plan", "dispense", "halfway", "ask", "attach")
        for error in (errors.LinkError, errors.NoReplyError, errors.NeedsInitialisingError, errors.InstrumentError)
    ],
    ("burette", "plan", errors.EmptyBuretteError),
    ("burette", "reconnect", errors.WrongInstrumentError),
    ("meter", "read", errors.LinkError),
    ("meter", "read", OverRangeError),
]
NEEDS_A_PERSON = ("burette-empty", "burette-fault", "tip-over-waste")


class Run(RuleBasedStateMachine):
    """The run's thread waits in its listener, so each step is repeatable."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.store = Store(Path(self.folder.name) / "runs.db")
        self.rig = Rig(self.store, stop={"volume_ml": LIMIT_ML})
        self.rig.session = self.start(self.rig.session)
        self.points = []

    def start(self, session):
        self.events, self.go = SimpleQueue(), threading.Semaphore(0)
        self.state, self.ended = events.StateChanged(state="preparing"), None

        def listen(event):
            if isinstance(event, events.RunStarted | events.StateChanged | events.PointAccepted | events.RunEnded):
                self.events.put(event)
                self.go.acquire()

        self.thread = threading.Thread(target=session.run, args=(listen,), kwargs={"interactive": True}, daemon=True)
        self.thread.start()
        self.events.get(timeout=60)
        self.go.release()
        assert self.events.get(timeout=60) == self.state
        return session

    def answer(self):
        """Whatever the run is waiting for."""
        rig, fault = self.rig, self.state.fault
        if fault == "dose-in-doubt":
            rig.session.send(commands.ConfirmDelivered(round(rig.burette.true_ml - rig.record.delivered_ml, 9)))
        elif fault == "needs-initialising":
            rig.session.send(commands.TipOverWaste())
        elif fault in NEEDS_A_PERSON or (self.state.state == "paused" and not fault):
            rig.session.send(commands.Proceed())

    @rule(count=st.integers(1, 8))
    def advance(self, count):
        for _ in range(count):
            if self.ended:
                return
            self.answer()
            before_ml = self.rig.burette.true_ml
            self.go.release()
            event = self.events.get(timeout=60)
            if isinstance(event, events.StateChanged):
                assert event.state in TRANSITIONS[self.state.state]
                assert self.state.state == "dosing" or self.rig.burette.true_ml == before_ml
                self.state = event
            elif isinstance(event, events.RunEnded):
                assert self.state.state == "ended"
                assert event.status != "failed" or self.rig.record.doses_in_doubt, event.reason
                self.ended = event
            elif event.point.index >= len(self.points):
                assert event.point.volume_ml == round(self.rig.burette.true_ml, 9)
            self.points_are_kept()

    @rule(command=st.sampled_from(COMMANDS))
    def send(self, command):
        self.rig.session.send(command)

    @rule(fault=st.sampled_from(FAULTS), times=st.integers(1, 4), steps=st.integers(0, 6))
    def break_something(self, fault, times, steps):
        role, call, error = fault
        instrument = getattr(self.rig, role)
        made = instrument.calls.count(call)
        instrument.script |= {(call, made + n + 1): raiser(error("Broken.")) for n in range(times)}
        self.advance(steps)

    @precondition(lambda self: self.ended and self.ended.status != "completed")
    @rule()
    def resume(self):
        self.close()
        rig = self.rig
        rig.session = self.start(ResumedRun(1, rig.instruments, self.store, rig.clock))

    @invariant()
    def the_books_hold_what_was_delivered(self):
        rig, record = self.rig, self.rig.record
        open_ml = rig.doses[-1][0] if record.doses_in_doubt else 0
        assert record.doses_in_doubt <= 1
        assert -1e-9 <= rig.burette.true_ml - record.delivered_ml <= open_ml + 1e-9
        assert rig.burette.true_ml <= LIMIT_ML + 1e-9

    def points_are_kept(self):
        before, self.points = self.points, self.store.points(1)
        assert self.points[: len(before)] == before

    def close(self):
        self.rig.session.close()
        self.go.release(1000)
        self.thread.join(60)
        assert not self.thread.is_alive()

    def teardown(self):
        self.close()
        self.store.close()
        self.folder.cleanup()


TestRun = Run.TestCase
TestRun.settings = settings(
    max_examples=25,
    stateful_step_count=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
