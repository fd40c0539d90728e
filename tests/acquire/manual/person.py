"""A person at the bench, who answers from a script or works a simulated cell."""

from equipoint.acquire import commands, events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun, ResumedRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from tests.acquire.rig import Heard, tables

MANUAL = {"driver": "manual"}


class Person:
    """Each answer is a line, a command, or a function of the question. With none left, they finish the run."""

    def __init__(self, store, burette=MANUAL, meter=MANUAL, clock=None, transports=None, **more):
        self.store, self.clock = store, clock or VirtualClock()
        bench = bench_from_dict({"meter": meter, **({"burette": burette} if burette else {}), **more})
        self.instruments = connect(bench, self.clock, transports)

    def titrates(self, *answers, method=None, attended=True, interactive=False, **changes):
        method = method_from_dict(method or tables(**changes))
        return self._follow(LiveRun(method, self.instruments, self.store, self.clock), answers, attended, interactive)

    def resumes(self, *answers):
        return self._follow(ResumedRun(self.run, self.instruments, self.store, self.clock), answers, True, False)

    @property
    def questions(self):
        return [event.prompt for event in self.heard.of(events.EntryRequested)]

    @property
    def queries(self):
        return [event.problem for event in self.heard.of(events.EntryRequested) if event.problem]

    @property
    def stored(self):
        return [(point.volume_ml, point.signal) for point in self.store.points(self.run)]

    def _follow(self, session, answers, attended, interactive):
        self.heard, answers = Heard(), list(answers)

        def listen(event):
            self.heard.append(event)
            if not isinstance(event, events.EntryRequested):
                return
            if not answers:
                session.close() if self.heard.of(events.RunEnded) else session.send(commands.Finish())
                return
            answer = answers[0](event.prompt) if callable(answers[0]) else answers.pop(0)
            session.send(commands.Typed(answer, attended) if isinstance(answer, str) else answer)

        session.run(listen, interactive=interactive)
        self.run = session.number
        return self.heard
