"""`calibrate buffers`: on the screen, or by question and answer."""

import sys
from pathlib import Path

from ....acquire import commands, events
from ....acquire.calibration.buffers import BufferPlan, BufferSession
from ....acquire.clock import VirtualClock, WallClock
from ....acquire.errors import CalibrationError
from ....acquire.setup.bench import Instruments, bench_from_dict, connect, load_bench
from ....analysis.electrode.buffers import buffer_ph
from ....analysis.options import AnalysisError
from ....drivers.transport import Clock
from ....simulators.bench import SimulatedBench
from ....simulators.scenario import load_scenario
from ....storage.database.store import Store, store_path
from ... import calibrations
from .. import console
from ..errors import CommandError, UsageError
from ..running.watching import Display
from ..signals import discard_typed_ahead, on_termination
from .stored import print_calibration

_DEMO_SCENARIO = "strong-acid-ph"
_DEMO_BUFFERS = (7.0, 4.01, 10.01)
# Each buffer then settles in a few seconds.
_DEMO_SPEED = 6.0


def checked_plan(
    buffers: list[float], electrode: str, buffer_set: str | None, temperature_c: float | None, demo: bool
) -> BufferPlan:
    if demo and not buffers:
        buffers = [6.86 if buffer_set == "nist" else _DEMO_BUFFERS[0], *_DEMO_BUFFERS[1:]]
    try:
        return BufferPlan(
            electrode=electrode, buffers=tuple(buffers), buffer_set=buffer_set, temperature_c=temperature_c
        )
    except (AnalysisError, CalibrationError) as error:
        raise UsageError(str(error)) from error


class SimulatedSession(BufferSession):
    """Stands the simulated electrode in each buffer at the moment when a user would have."""

    def __init__(self, plan: BufferPlan, store: Store, clock: Clock, name: str | None = None, seed: int = 0) -> None:
        scenario = load_scenario(name or _DEMO_SCENARIO)
        self._simulation = SimulatedBench(scenario, seed, clock)
        self._buffers_c = scenario.cell.temperature_c
        bench = bench_from_dict(scenario.instruments).without_burette()
        instruments = connect(bench, clock, self._simulation.transports, simulated=True)
        super().__init__(plan, instruments.with_electrode(self._simulation.electrode_number), store, clock)

    def _measure(self) -> None:
        label, buffer_set = self._label, self._plan.buffer_set
        assert label is not None
        ph = buffer_ph(label, self._buffers_c, buffer_set) if buffer_set else label
        self._simulation.cell.dip(ph, self._clock.now())
        super()._measure()


def calibrate_in_buffers(
    plan: BufferPlan, bench: Path | None, scenario: str | None, seed: int, db: Path | None, display: Display
) -> int:
    if bench is None:
        if not all(0 <= ph <= 14 for ph in plan.buffers):
            raise UsageError("There is no such simulated buffer. Give pH values from 0 to 14.")
        with Store(store_path(db)) as store:
            clock = WallClock(_DEMO_SPEED) if display.screen else VirtualClock()
            return _follow(SimulatedSession(plan, store, clock, scenario, seed), display)
    clock = WallClock()
    instruments: Instruments = connect(load_bench(bench).without_burette(), clock)
    with instruments, Store(store_path(db)) as store:
        return _follow(BufferSession(plan, instruments, store, clock), display)


def _follow(session: BufferSession, display: Display) -> int:
    endings: list[events.CalibrationEnded] = []

    def listen(event: events.Event) -> None:
        if isinstance(event, events.CalibrationEnded):
            endings.append(event)
        elif not display.screen:
            _converse(session, event)

    if display.screen:
        from ...screen.app import ScreenError, show
        from ...screen.calibration import CalibrationApp

        try:
            with on_termination(session.close):
                show(session, listen, CalibrationApp)
        except ScreenError as error:
            raise CommandError("The screen failed. Calibrate with --headless.") from error
    else:
        # Ctrl+C keeps its usual meaning here: it must end the wait for an answer, and nothing is moving.
        session.run(listen)
    if not endings or endings[0].calibration is None:
        raise CommandError(endings[0].reason if endings else "The screen was closed before the start.")
    return print_calibration(endings[0].calibration, display.json)


def _converse(session: BufferSession, event: events.Event) -> None:
    match event:
        case events.BufferRequested() if isinstance(session, SimulatedSession):
            session.send(commands.BufferReady())
        case events.BufferRequested():
            finish = " Or type f and Enter to finish." if event.can_finish else ""
            discard_typed_ahead()
            console.complain(f"{calibrations.request_text(event)}{finish}")
            answer = sys.stdin.readline() if sys.stdin else ""
            if answer.strip().lower() == "f" and event.can_finish:
                session.send(commands.Finish())
            elif answer:
                session.send(commands.BufferReady())
            else:
                console.complain("The input has ended. Answer each buffer with a line.")
                session.close()
        case events.BufferAccepted():
            console.complain(calibrations.accepted_text(event))
        case events.ProblemNoticed():
            console.complain(f"Warning: {event.message}")
            if isinstance(session, SimulatedSession):
                session.close()  # Nobody is there to put it right.
