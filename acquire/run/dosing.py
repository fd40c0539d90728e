"""Dosing, stroke by stroke. Titrant cannot be taken back, so the books are written before and after each."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NoReturn

from ...drivers.errors import BadReplyError, DriverError, NoReplyError, VolumeUnknownError
from ...drivers.instruments import Burette, Stroke
from ...storage.database.journal import Journal
from ...storage.database.records import DoseRecord, DoseState, Origin
from ..curves.point import DECIMALS
from ..errors import AcquireError
from ..events import DoseDelivered, Listener
from ..session import POLL_S

# One lost reply is line noise; this many troubled strokes in a row is a burette that cannot be relied on.
MAX_FAULTS = 3
MEASURES_ONLY = "This method only measures, so nothing is dosed. Use one with another dosing.mode."


class UnreliableError(DriverError):
    """The burette has failed several times in a row. Its books are settled."""


@dataclass(frozen=True)
class OpenStroke:
    """A stroke whose intent is in the store and whose outcome is not."""

    number: int
    stroke: Stroke


class NoBurette:
    """Stands in for the burette in a run that only measures, which leaves a real one untouched."""

    resolution_ml = 1.0

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise AcquireError(MEASURES_ONLY)

    def _rest(self, *_: object, **__: object) -> None:
        pass

    identify = plan_stroke = dispense = delivered_ml = _refuse
    prepare = attach = reconnect = stop = close = _rest


class Doser:
    def __init__(
        self,
        burette: Burette,
        limit_ml: float,
        journal: Journal,
        elapsed_s: Callable[[], float],
        stop_requested: Callable[[], bool],
        emit: Listener,
        report: Callable[[str], None],
    ) -> None:
        self._burette, self._limit_ml, self._journal = burette, limit_ml, journal
        self._elapsed_s, self._stop_requested, self._emit, self._report = elapsed_s, stop_requested, emit, report
        # One assignment books a stroke and names it, so that booking it again after an interrupt cannot count it twice.
        self._booked: tuple[int | None, float, float] = (None, 0.0, 0.0)
        """The last stroke's number, the total before it, and its volume."""
        self._faults = 0
        self._topped_up_at_ml = 0.0
        self.open: OpenStroke | None = None
        self.doubt = ""
        """Why only the user can say what the open stroke delivered."""

    def restore(self, doses: Sequence[DoseRecord], open_dose: int | None, doubt: str) -> None:
        """Take up the books of a stored run."""
        if not doses:
            return
        last = doses[-1]
        before_ml = sum(dose.delivered_ml or 0.0 for dose in doses[:-1])
        self._booked = (None, before_ml, last.delivered_ml or 0.0)
        self._topped_up_at_ml = 0.0 if last.used_ml is None else before_ml - last.used_ml
        if open_dose:
            self.open = OpenStroke(open_dose, Stroke(last.intended_ml, last.mark))
            if doubt:
                self.give_up_asking(doubt)

    @property
    def used_ml(self) -> float:
        """Since the titrant was last topped up."""
        return round(self.total_ml - self._topped_up_at_ml, DECIMALS)

    def topped_up(self) -> None:
        self._topped_up_at_ml = self.total_ml

    @property
    def doses(self) -> bool:
        return not isinstance(self._burette, NoBurette)

    @property
    def total_ml(self) -> float:
        return round(self._booked[1] + self._booked[2], DECIMALS)

    @property
    def room_ml(self) -> float:
        """What may still be dosed, in whole steps."""
        step_ml = self._burette.resolution_ml
        return max(math.floor((self._limit_ml - self.total_ml + 10**-DECIMALS) / step_ml), 0) * step_ml

    def rounds_to_zero(self, volume_ml: float) -> bool:
        return round(volume_ml / self._burette.resolution_ml) < 1

    def dose(self, goal_ml: float, origin: Origin, interrupted: Callable[[], bool]) -> None:
        """Bring the total to `goal_ml`, or less at the volume limit, on a stop, or once `interrupted()`.

        A `DriverError` may leave a stroke open, which must be settled before this is called again.
        """
        assert self.open is None
        while not self._stop_requested():
            remaining_ml = min(round(goal_ml - self.total_ml, DECIMALS), self.room_ml)
            if self.rounds_to_zero(remaining_ml):
                return
            try:
                stroke = self._burette.plan_stroke(remaining_ml, self._stop_requested)
            except (NoReplyError, BadReplyError) as error:
                # Planning delivers nothing, so it is safe to try again.
                self.halt()
                if unreliable := self.count_fault(str(error), "Nothing was dosed."):
                    raise unreliable from error
                continue
            # A refill takes long enough for the user to have changed their mind.
            if interrupted() or self._stop_requested():
                return
            if not 0 < stroke.volume_ml <= self.room_ml + 10**-DECIMALS:
                raise AcquireError(
                    f"The burette offered a stroke of {stroke.volume_ml:g} mL with {self.room_ml:g} mL left to the "
                    "volume limit. Check its settings in the bench file."
                )
            self._deliver(stroke, origin, goal_ml)

    def halt(self) -> DriverError | None:
        """Stop the burette. Return the error if it never acknowledged; a stop is harmless to repeat."""
        failure = None
        for _ in range(2):
            try:
                self._burette.stop()
            except DriverError as error:
                failure = error
            else:
                return None
        return failure

    def reconcile(self) -> float:
        """Ask the burette what the open stroke delivered, and book that."""
        assert self.open
        if self.doubt:
            raise VolumeUnknownError(self.doubt)
        try:
            delivered_ml = self._ask(self.open.stroke)
        except VolumeUnknownError as error:
            self.give_up_asking(str(error))
            raise
        self._book("reported", delivered_ml)
        return delivered_ml

    def give_up_asking(self, why: str) -> None:
        """For good, since some faults are told only once and a later answer might pass for true."""
        assert self.open
        self.doubt = why
        self._journal.settle_dose(self.open.number, "in-doubt", None)

    def confirm(self, volume_ml: float) -> None:
        """Book what the user says the open stroke delivered."""
        assert self.open
        most_ml = self.open.stroke.volume_ml
        if not 0 <= volume_ml <= most_ml + self._burette.resolution_ml:
            raise AcquireError(f"The stroke cannot have delivered {volume_ml:g} mL. Give 0 to {most_ml:g} mL.")
        self._book("confirmed", volume_ml)

    @property
    def unknown(self) -> str:
        assert self.open
        return (
            f"It is not known how much of {self.open.stroke.volume_ml:g} mL the burette delivered "
            f"after {self.total_ml:g} mL."
        )

    def _deliver(self, stroke: Stroke, origin: Origin, goal_ml: float) -> None:
        intent = DoseRecord(
            time_s=self._elapsed_s(),
            origin=origin,
            intended_ml=stroke.volume_ml,
            mark=stroke.mark,
            goal_ml=goal_ml,
            used_ml=self.used_ml,
        )
        self.open = OpenStroke(self._journal.intend_dose(intent), stroke)
        # The commit may have had to wait for the disk.
        if self._stop_requested():
            self._book("reported", 0.0)
            return
        fault = None
        try:
            self._burette.dispense(stroke, self._stop_requested)
        except (NoReplyError, BadReplyError) as error:
            # The stroke may or may not have been made, so it is never sent again. Any rest is a new stroke.
            fault = str(error)
        if fault or self._stop_requested():
            self.halt()
        delivered_ml = self.reconcile()
        if self._stop_requested():
            return
        if fault or abs(delivered_ml - stroke.volume_ml) > self._burette.resolution_ml / 2:
            cause = fault or "The burette did not deliver what was asked. Check it for a blockage."
            outcome = f"It reports {delivered_ml:g} of {stroke.volume_ml:g} mL, and that is recorded."
            if unreliable := self.count_fault(cause, outcome):
                raise unreliable
        else:
            self._faults = 0

    def _ask(self, stroke: Stroke) -> float:
        """Asking moves nothing, so a lost answer is worth a second question."""
        delivered_ml = None
        with suppress(NoReplyError, BadReplyError):
            delivered_ml = self._burette.delivered_ml(stroke)
        if delivered_ml is None:
            delivered_ml = self._burette.delivered_ml(stroke)
        if not 0 <= delivered_ml < math.inf:
            raise VolumeUnknownError(f"The burette reports {delivered_ml:g} mL. Check whether it was reset.")
        return delivered_ml

    def _book(self, state: DoseState, delivered_ml: float) -> None:
        assert self.open
        self._journal.settle_dose(self.open.number, state, delivered_ml)
        number, before_ml, last_ml = self._booked
        self._booked = (self.open.number, before_ml + (0.0 if number == self.open.number else last_ml), delivered_ml)
        self.open, self.doubt = None, ""
        if delivered_ml > 0:
            self._emit(DoseDelivered(volume_ml=delivered_ml, total_ml=self.total_ml))

    def count_fault(self, cause: str, outcome: str) -> UnreliableError | None:
        """The error to raise, if this is one too many."""
        self._faults += 1
        if self._faults < MAX_FAULTS:
            self._report(f"{cause} {outcome}")
            return None
        self._faults = 0
        return UnreliableError(f"The burette failed {MAX_FAULTS} times in a row. {cause}")


class StopRelay:
    """The burette should be at rest during a fit. The stop key is also for when it is not."""

    def __init__(self, stop_requested: Callable[[], bool], halt: Callable[[], object]) -> None:
        self._stop_requested, self._halt = stop_requested, halt
        self._lock = threading.Lock()
        self._fitting = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        done = threading.Event()
        thread = threading.Thread(target=self._watch, args=(done,), name="equipoint-stop", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Only within this block is the burette the relay's."""
        self._fitting = True
        try:
            yield
        finally:
            with self._lock:
                self._fitting = False

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(POLL_S):
            with self._lock:
                if self._fitting and self._stop_requested():
                    self._halt()
                    return
