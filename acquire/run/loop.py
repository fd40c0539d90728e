"""The run loop: dose, wait for a steady signal, commit, refit, decide."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from ...drivers.errors import DriverError
from ...drivers.transport import Clock
from ...storage.database.journal import Journal
from ...storage.database.records import Origin
from ...storage.errors import StoreError, StoreUnavailableError
from ..curves.curve import Curve
from ..curves.point import Point
from ..curves.runs import empty_curve
from ..errors import AcquireError, describe
from ..events import Fault, Listener, ProblemNoticed, RunEnded, RunStarted, StateChanged, Status
from ..session import POLL_S, Inbox
from ..setup.bench import Instruments
from ..setup.channels import Channel
from ..setup.method import Method
from ..worksheet import Worksheet
from .controls import Controls, RunState
from .dosing import Doser, NoBurette, StopRelay
from .pauses import FINISHED, STOPPED, PatientJournal, Pauses, RunOver, store_fault
from .probe import Probe
from .recovery import Recovery
from .resuming import Past
from .sampling import Sampler
from .scanner import Scanner, switch_off
from .stopping import CONFIRMING_FITS, StopRules
from .strategies import Done, Dose, Watch, strategy

_SWINGING = "The signal swings up and down. Look for bubbles on the probe, a loose lead or uneven stirring."


class Loop:
    """Takes each next step of a run, from its start or from where `past` left off, until its end.

    `patience_s` bounds the pauses of a run that no one attends.
    """

    def __init__(
        self,
        method: Method,
        instruments: Instruments,
        channels: Sequence[Channel],
        journal: Journal,
        stored: Callable[[], Curve],
        clock: Clock,
        inbox: Inbox,
        emit: Listener,
        patience_s: float | None,
        past: Past | None = None,
    ) -> None:
        self._state = RunState(emit)
        journal = cast(Journal, PatientJournal(journal, self._state, inbox, clock, emit, patience_s))
        self._method, self._instruments, self._journal, self._clock = method, instruments, journal, clock
        self._inbox, self._emit, self._past = inbox, emit, past
        self._started_s = clock.now() - (past.elapsed_s if past else 0.0)
        self._accept_unsteady = bool(past and past.answers.accept_unsteady)
        self._next_reading_s = self._started_s
        self._channels = channels
        self._burette = instruments.burette if instruments.burette and method.dosing.mode != "none" else NoBurette()
        self._sheet = Worksheet(empty_curve(method, instruments.bench, channels), journal, emit, stored)
        self._rules = StopRules(method, self._sheet)
        self._doser = Doser(
            self._burette, method.stop.volume_ml, journal, self._elapsed_s, self._stopping, emit, self._report
        )
        self.controls = Controls(inbox, clock, self._state, self._doser, self._sheet, emit)
        self._pauses = Pauses(self._state, self.controls, inbox, clock, self._report, patience_s)
        self._recovery = Recovery(self._burette, self._doser, self._pauses, self.controls, self._stopping, self._report)
        self._relay = StopRelay(self._stopping, self._doser.halt)
        probes = [self._probe(channel) for channel in channels]
        sampler: Callable[..., Sampler] = Sampler
        if method.scan and (polarograph := instruments.polarograph):
            sampler = partial(Scanner, polarograph=polarograph, stopped=self._stopped_meanwhile, report=self._report)
        self._sampler = sampler(probes, method, journal, clock, self._elapsed_s, emit, self._pauses)
        self._next_step = strategy(method, self._sheet, self._sampler, self._report)

    def _probe(self, channel: Channel) -> Probe:
        return Probe(self._instruments.meters[channel.name], channel, self._method, self._report)

    def _await_a_reading(self) -> None:
        """No sample is spent before the meter has shown that it works."""
        while not self._stopping() and not self._sampler.read():
            self._clock.sleep(self._method.reading.interval_s)

    def _increment(self, volume_ml: float, origin: Origin) -> None:
        # An increment that was under way when a hand dose was asked for may have used up its room.
        if origin == "hand" and not self._doser.rounds_to_zero(volume_ml - self._doser.room_ml):
            self._report(f"{volume_ml:g} mL would pass the volume limit. Dose at most {self._doser.room_ml:g} mL.")
            return
        if self._dose(volume_ml, origin) and not self._method.timed:
            self._take_point()

    def _dose(self, volume_ml: float, origin: Origin) -> bool:
        """Whether anything was delivered."""

        def paused() -> bool:
            self.controls.attend()
            return self.controls.paused and origin != "hand"

        self._sampler.commit()
        before_ml = self._doser.total_ml
        self._state.move("dosing", f"{min(volume_ml, self._doser.room_ml):.4g} mL")
        self._recovery.dose(volume_ml, origin, paused)
        if delivered := self._doser.total_ml > before_ml:
            self._sampler.restart(self._doser.total_ml)
        return delivered

    def _take_point(self) -> None:
        if self._stopping():
            return
        self._state.move("settling")
        while not self._stopping():
            next_reading_s = self._clock.now() + self._method.reading.interval_s
            if self._sampler.read() and self._await_calm() and (points := self._sampler.settled(self._sheet.shown)):
                self._keep(points)
                return
            self.controls.wait_until(next_reading_s)

    def _await_calm(self) -> bool:
        """Pause while the signal swings. False if the meter must be read again first."""
        if self._accept_unsteady or not self._sampler.never_settles:
            return True
        self.controls.attend()
        self.controls.proceeded = False
        with self._pauses.episode():
            while self._sampler.never_settles and not self._accept_unsteady:
                self._pauses.wait("never-settles", _SWINGING, self._method.reading.interval_s)
                self._accept_unsteady = self.controls.proceeded
                self._sampler.read()
        return False

    def _watch(self) -> None:
        """One reading's worth of a timed run. The wait comes first, so that a dose follows its reading at once."""
        if self._state.current != "settling":
            self._state.move("settling")
        controls = self.controls
        controls.wait_until(self._next_reading_s, lambda: controls.paused or controls.finishing)
        if self._stopping():
            return
        self._next_reading_s = self._clock.now() + self._method.reading.interval_s
        if self._sampler.read() and (points := self._sampler.due(self._sheet.shown)):
            self._keep(points)

    def _keep(self, points: Sequence[Point]) -> None:
        self._sampler.commit(points)
        self._sheet.add(*points)
        self._pauses.progressed()
        with self._relay.fitting():
            self._sheet.refit("increment")
        self._rules.observe()

    def _idle(self) -> None:
        """One reading's worth of a pause."""
        if self._state.current != "paused":
            self._state.move("paused")
        next_reading_s = self._clock.now() + self._method.reading.interval_s
        # The user may have paused in order to see to the probe.
        self._sampler.read(patient=True)
        self._sampler.commit()
        # A person takes real time, in which a fast clock would fill the store with readings.
        controls = self.controls
        controls.attend(POLL_S)
        controls.wait_until(next_reading_s, lambda: not controls.paused or controls.finishing or controls.hand_doses_ml)

    def _elapsed_s(self) -> float:
        return self._clock.now() - self._started_s

    def _stopping(self) -> bool:
        return self._inbox.stop_requested

    def _stopped_meanwhile(self) -> bool:
        self.controls.attend()
        return self._stopping()

    def _report(self, problem: str) -> None:
        self._journal.add_note(problem, self._sheet.shown, "program")
        self._emit(ProblemNoticed(message=problem))

    def run(self, started: RunStarted) -> None:
        status, reason, fault = "stopped", "Interrupted.", None
        try:
            self._emit(started)
            self._emit(StateChanged(state="preparing"))
            with self._relay.watching():
                self._take_up(self._past) if self._past else self._prepare()
                status, reason = self._titrate()
        except RunOver as over:
            status, reason, fault = over.status, str(over), over.fault
        except StoreUnavailableError as error:
            status, reason, fault = "failed", str(error), store_fault(error)
        except (AcquireError, DriverError, StoreError) as error:
            status, reason = "failed", str(error)
        except Exception as error:  # Whatever went wrong, the burette must be stopped and the books closed.
            status, reason = "failed", unforeseen(error)
        finally:
            self._end(status, reason, fault)

    def linger(self) -> None:
        """After the end, wait a little for what the user may still change."""
        self.controls.attend(POLL_S)

    def _prepare(self) -> None:
        of_channels = (warning for channel in self._channels for warning in channel.warnings)
        for warning in (*of_channels, *self._method.stored_warnings):
            self._report(warning)
        self._sampler.prepare(self._stopping)
        if not self._stopping():
            self._recovery.prepare()
        self._begin()

    def _take_up(self, past: Past) -> None:
        doser = self._doser
        try:
            doser.restore(past.doses, past.open_dose, past.doubt)
            self._sampler.first_signal = past.first_signal
            # First of all, as the burette may still be dosing.
            if doser.open:
                doser.halt()
        finally:
            self._sheet.restore(past.curve, CONFIRMING_FITS, self._rules.observe)
        self._recovery.take_over(past.answers, dosed=bool(past.doses))
        self._sampler.restart(doser.total_ml)
        self._sampler.prepare(self._stopping)
        points = past.curve.points
        if not points and (not past.doses or self._start_volume_left_ml()):
            self._begin()
            return
        self._await_a_reading()
        if self._method.timed or (points and doser.rounds_to_zero(doser.total_ml - points[-1].volume_ml)):
            return
        # A dose by hand is not completed: the run may have been stopped because of it.
        if (last := past.doses[-1]).origin == "increment" and last.goal_ml:
            self._dose(last.goal_ml - doser.total_ml, last.origin)
        self._take_point()

    def _begin(self) -> None:
        self._sampler.restart(self._doser.total_ml)
        # A reaction that is to be held does not wait for its signal to be steady.
        if self._start_volume_left_ml() == 0 and self._method.dosing.mode != "hold":
            self._take_point()
        else:
            self._await_a_reading()

    def _titrate(self) -> tuple[Status, str]:
        controls = self.controls
        while True:
            controls.attend()
            if self._stopping():
                return "stopped", STOPPED
            if controls.finishing:
                return "completed", FINISHED
            if controls.hand_doses_ml:
                self._increment(controls.hand_doses_ml.popleft(), "hand")
            elif controls.paused:
                self._idle()
            elif reason := self._reason_to_end():
                return "completed", reason
            elif start_ml := self._start_volume_left_ml():
                self._increment(start_ml, "start")
            else:
                match self._next_step():
                    case Dose(volume_ml):
                        self._increment(max(volume_ml, self._burette.resolution_ml), "increment")
                    case Watch():
                        self._watch()
                    case Done(reason):
                        return "completed", reason

    def _reason_to_end(self) -> str | None:
        with self._relay.fitting():
            return self._rules.reason(
                room_ml=self._doser.room_ml, elapsed_s=self._elapsed_s(), first_signal=self._sampler.first_signal
            )

    def _start_volume_left_ml(self) -> float:
        left_ml = self._method.dosing.start_volume_ml - self._doser.total_ml
        return 0.0 if self._doser.rounds_to_zero(left_ml) else left_ml

    def _end(self, status: Status, reason: str, fault: Fault | None) -> None:
        """Stop the burette first. Then keep all that can be kept, each step whether or not the others work."""
        attempt = Attempts()
        attempt(self._recovery.halt)
        attempt(lambda: switch_off(self._instruments.polarograph))
        if self._doser.open:
            attempt(lambda: attempt.problems.append(self._recovery.last_word()))
        if self._doser.open:
            status = "failed"
        attempt(self._sampler.commit)
        attempt(self._sheet.finish)
        reason = attempt.added_to(reason)
        attempt.problems.clear()
        attempt(lambda: self._journal.end(status, reason))
        if attempt.problems:
            status, reason = "failed", attempt.added_to(reason)
        self._state.move("ended", reason)
        self._emit(RunEnded(status=status, reason=reason, fault=fault))


class Attempts:
    def __init__(self) -> None:
        self.problems: list[str] = []

    def __call__(self, step: Callable[[], object]) -> None:
        try:
            _despite_interrupt(step)
        except (AcquireError, StoreError) as error:
            self.problems.append(str(error))
        except Exception as error:  # One failure must not keep the rest off the books.
            self.problems.append(unforeseen(error))

    def added_to(self, reason: str) -> str:
        return " ".join([reason, *(problem for problem in dict.fromkeys(self.problems) if problem not in reason)])


def _despite_interrupt(step: Callable[[], object]) -> None:
    """People press Ctrl-C twice. The second must not cut short what the first began."""
    try:
        step()
    except KeyboardInterrupt:
        step()


def unforeseen(error: Exception) -> str:
    return f"The run met an unforeseen error ({describe(error)}). Please report this."
