"""The state of a live run, what the user has asked of it, and waiting in a way that keeps listening."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from ...drivers.transport import Clock
from .. import commands
from ..clock import speed_of
from ..curves.point import DECIMALS
from ..errors import AcquireError
from ..events import Fault, Listener, ProblemNoticed, State, StateChanged
from ..session import POLL_S, Inbox
from ..worksheet import Worksheet
from .dosing import MEASURES_ONLY, Doser

TRANSITIONS: Mapping[State, frozenset[State]] = {
    # A resumed run may begin with a dose in doubt.
    "preparing": frozenset({"settling", "dosing", "paused", "halted", "ended"}),
    # A dose that delivered nothing is followed by no reading.
    "dosing": frozenset({"settling", "dosing", "paused", "halted", "ended"}),
    # Typed measurements follow one another with nothing between.
    "settling": frozenset({"settling", "dosing", "paused", "ended"}),
    # A pause for a fault goes back to where it began, or on to the next fault.
    "paused": frozenset({"preparing", "settling", "dosing", "paused", "halted", "ended"}),
    "halted": frozenset({"preparing", "settling", "dosing", "paused", "ended"}),
    "ended": frozenset(),
}


class RunState:
    def __init__(self, emit: Listener) -> None:
        self._last = StateChanged(state="preparing")
        self._emit = emit

    @property
    def current(self) -> State:
        return self._last.state

    @property
    def fault(self) -> Fault | None:
        return self._last.fault

    def move(self, state: State, detail: str = "", fault: Fault | None = None) -> None:
        if state not in TRANSITIONS[self.current]:
            raise RuntimeError(f"a run cannot go from {self.current} to {state}")
        self._last = StateChanged(state=state, detail=detail, fault=fault)
        self._emit(self._last)

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Go back to the present state after the block, unless the block ends the run by raising."""
        before = self._last
        yield
        if self._last != before:
            self.move(before.state, before.detail, before.fault)


class Controls:
    def __init__(
        self, inbox: Inbox, clock: Clock, state: RunState, doser: Doser, worksheet: Worksheet, emit: Listener
    ) -> None:
        self._inbox, self._clock, self._state = inbox, clock, state
        self._doser, self._sheet, self._emit = doser, worksheet, emit
        self.paused = False
        self.finishing = False
        self.proceeded = self.tip_over_waste = False
        """The answers to a pause for a fault."""
        self.hand_doses_ml: deque[float] = deque()
        self.typed: deque[commands.Typed] = deque()

    def attend(self, wait_s: float = 0.0) -> None:
        """Deal with the commands that have come, waiting up to `wait_s` of real time for one."""
        for command in self._inbox.take(wait_s):
            try:
                self._obey(command)
            except AcquireError as refusal:
                self._emit(ProblemNoticed(message=str(refusal)))

    def wait_until(self, moment_s: float, needless: Callable[[], object] = lambda: False) -> None:
        """Sleep until the clock shows `moment_s`, a stop is requested, or a command makes the wait `needless()`."""
        longest_s = POLL_S * speed_of(self._clock)
        while True:
            self.attend()
            left_s = moment_s - self._clock.now()
            if self._inbox.stop_requested or needless() or left_s <= 0:
                return
            self._clock.sleep(min(left_s, longest_s))
            if left_s <= longest_s:
                return

    def _obey(self, command: commands.Command) -> None:
        match command:
            case commands.SetExcluded() | commands.SetBranches() | commands.AddNote():
                self._sheet.amend(command)
            case commands.Pause() | commands.Proceed():
                self.paused = isinstance(command, commands.Pause)
                self.proceeded = not self.paused
            case commands.TipOverWaste():
                self.tip_over_waste = True
            case commands.Typed():
                self.typed.append(command)
            case commands.Finish():
                self.finishing = True
            case commands.DoseByHand(volume_ml):
                self._check_hand_dose(volume_ml)
                self.hand_doses_ml.append(volume_ml)
            case commands.ConfirmDelivered(volume_ml):
                if self._state.current != "halted" or self._doser.open is None:
                    raise AcquireError("No dose is waiting to be confirmed.")
                self._doser.confirm(volume_ml)
            case commands.Seek() | commands.SetSpeed():
                raise AcquireError("A live run cannot seek or change speed. Replay it once it has ended.")
            case commands.StopNow():
                pass  # The inbox raised its flag when this was sent.

    def _check_hand_dose(self, volume_ml: float) -> None:
        if self._state.current == "ended":
            raise AcquireError("The run has ended, so nothing more is dosed. Start a new run.")
        if not self._doser.doses:
            raise AcquireError(MEASURES_ONLY)
        if self._doser.open:
            raise AcquireError("A dose is in doubt. Say what it delivered before dosing more.")
        if self._state.fault:
            raise AcquireError("The run is paused by a fault. Put that right before dosing more.")
        if not 0 < volume_ml < math.inf:
            raise AcquireError(f"{volume_ml:g} mL cannot be dosed. Give a volume above zero.")
        room_ml = max(round(self._doser.room_ml - sum(self.hand_doses_ml), DECIMALS), 0)
        if volume_ml > room_ml:
            raise AcquireError(f"{volume_ml:g} mL would pass the volume limit. Dose at most {room_ml:g} mL.")
        if self._doser.rounds_to_zero(volume_ml):
            raise AcquireError(f"{volume_ml:g} mL is less than the burette can deliver. Give a larger volume.")
