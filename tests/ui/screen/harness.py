"""Real sessions on simulated instruments, and a user who presses keys and reads the screen."""

import asyncio
import functools
import threading
import time
from contextlib import asynccontextmanager
from importlib.resources import files

from textual.events import Key, MouseDown, MouseUp
from textual.keys import _character_to_key

from equipoint.acquire import commands, events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.live import LiveRun
from equipoint.acquire.replay import Replay
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.analysis.options import Options
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.readers.curve import read_curve
from equipoint.ui.screen.app import TitrationApp
from equipoint.ui.screen.runner import BEAT_S, Runner

SMALL, LARGE = (80, 24), (140, 45)
# Only a failing test waits this long. A whole run on screen needs much of it on a machine loaded tenfold.
PATIENCE_S = 60


def in_event_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


class Demo(VirtualClock):
    """A session and its own clock, which pauses after `pause_at` points or stands still in mid-dose until stopped."""

    def __init__(self, store, *, pause_at=None, freeze_at_ml=None, scenario="acid-mixture", **overrides):
        super().__init__()
        self.pause_at, self.freeze_at_ml = pause_at, freeze_at_ml
        self.frozen, self.stopped = threading.Event(), threading.Event()
        scenario = load_scenario(scenario)
        self.bench = SimulatedBench(scenario, 1, self)
        settings = bench_from_dict(scenario.instruments)
        method = method_from_dict(scenario.method).with_overrides(**overrides)
        instruments = connect(settings, self, self.bench.transports, simulated=True)
        self.live = LiveRun(method, instruments.with_electrode(self.bench.electrode_number), store, self)

    def sleep(self, seconds):
        super().sleep(seconds)
        if self.freeze_at_ml and self.bench.dosing and self.bench.cell.delivered_ml > self.freeze_at_ml:
            self.frozen.set()
            self.stopped.wait(PATIENCE_S)

    def run(self, listener, *, interactive):
        def watch(event):
            listener(event)
            if isinstance(event, events.PointAccepted) and event.point.index + 1 == self.pause_at:
                self.live.send(commands.Pause())

        self.live.run(watch, interactive=interactive)

    def send(self, command):
        self.live.send(command)
        if isinstance(command, commands.StopNow):
            self.stopped.set()

    def close(self):
        self.live.close()
        self.stopped.set()


def table_9(speed=None, spike_at=None, **options):
    curve = read_curve(str(files("equipoint.examples") / "martin-table9-hcl-acetic-1.csv"))
    signals = [signal + 0.6 * (index == spike_at) for index, signal in enumerate(curve.signals)]
    started = events.RunStarted(
        source="table9.csv",
        run=None,
        sample="",
        technique=curve.technique,
        signal_name="Conductivity",
        signal_unit="mS/cm",
    )
    return Replay.of_points(curve.volumes, signals, Options(initial_volume_ml=100, **options), started, speed)


def _unbroken(text):
    return "".join(text.replace("│", "").split())


class User:
    """Posts events as a terminal would, and waits only for what it expects to see.

    Textual's pilot waits for every widget to answer, for 30 s if the application closes meanwhile, and for the
    process to fall idle, which it does not while a run is going.
    """

    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    @property
    def state(self):
        return self.app.titration.state

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, f"Waited in vain. The screen shows:\n{self.text}"
            await asyncio.sleep(BEAT_S)

    async def sees(self, *texts):
        """Wherever the lines happen to break, which in a message with a path depends on the machine."""
        await self.until(lambda: all(map(_unbroken(self.text).__contains__, map(_unbroken, texts))))

    async def presses(self, *keys):
        """All at once, as from a fast typist."""
        for key in keys:
            self.app.post_message(Key(_character_to_key(key), key) if len(key) == 1 else Key(key, None))
        await asyncio.sleep(0)

    async def enters(self, key, text):
        await self.presses(key, *text, "enter")

    def finds(self, text):
        return next((line.index(text), row) for row, line in enumerate(self.text.splitlines()) if text in line)

    def drags(self, start, end):
        for kind, (x, y) in ((MouseDown, start), (MouseUp, end)):
            self.app.post_message(kind(None, x, y, 0, 0, 1, False, False, False))

    async def clicks(self, text):
        """Once the text has stayed in one place for a beat: the layout follows the text."""
        places = [None]

        def still():
            places.append(self.finds(text) if text in self.text else None)
            return places[-1] is not None and places[-1] == places[-2]

        await self.until(still)
        self.drags(places[-1], places[-1])


@asynccontextmanager
async def watching(session, size=SMALL, make_app=TitrationApp):
    runner = Runner(session)
    app = make_app(runner)
    try:
        async with app.run_test(size=size) as pilot:
            yield User(app, pilot)
    finally:
        runner.join()
