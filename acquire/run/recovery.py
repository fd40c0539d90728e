"""Bringing the burette back after a fault or a restart: the same instrument, the books settled, then ready."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ...drivers.errors import DriverError, EmptyBuretteError, NeedsInitialisingError, WrongInstrumentError
from ...drivers.instruments import Burette
from ...storage.database.records import Origin
from ..errors import AcquireError
from .controls import Controls
from .dosing import MAX_FAULTS, Doser, UnreliableError
from .pauses import Pauses, line_fault

_TIP_BACK = "Put the tip back in the sample before going on."


@dataclass(frozen=True, kw_only=True)
class Answers:
    """What the user says on resuming, in place of the questions on the screen."""

    delivered_ml: float | None = None
    """Of the stroke in doubt."""
    refilled: bool = False
    tip_over_waste: bool = False
    accept_unsteady: bool = False


class Recovery:
    def __init__(
        self,
        burette: Burette,
        doser: Doser,
        pauses: Pauses,
        controls: Controls,
        stopping: Callable[[], bool],
        report: Callable[[str], None],
    ) -> None:
        self._burette, self._doser, self._pauses, self._controls = burette, doser, pauses, controls
        self._stopping, self._report = stopping, report
        self._unverified = False
        """The line has failed, so another instrument may be on the port. Its count must not be believed."""
        self._may_initialise = False
        self._failed_questions = 0

    def prepare(self) -> None:
        """For a run that has made no stroke yet."""
        self._may_initialise = True
        try:
            self._burette.prepare(self._stopping)
        except DriverError as error:
            self._mend(error)
        self._may_initialise = False

    def take_over(self, answers: Answers, *, dosed: bool) -> None:
        """For a resumed run."""
        doser, told_ml = self._doser, answers.delivered_ml
        if answers.refilled:
            doser.topped_up()
        if doser.open and not doser.doubt:
            with suppress(DriverError):  # It is met again below.
                self._settle()
        if told_ml is not None and doser.open:
            doser.confirm(told_ml)
        elif told_ml is not None:
            self._report(f"No dose is in doubt, so the {told_ml:g} mL that you gave is not used.")
        self._may_initialise = answers.tip_over_waste or not dosed
        if error := self._make_ready():
            self._mend(error)
        self._may_initialise = False
        if answers.tip_over_waste:
            with self._pauses.episode():
                self._pauses.ask("tip-over-waste", f"The burette is ready. {_TIP_BACK}")

    def dose(self, volume_ml: float, origin: Origin, interrupted: Callable[[], bool]) -> None:
        """As `Doser.dose`. After a fault only what the books show to be missing is dosed."""
        goal_ml = self._doser.total_ml + volume_ml
        while True:
            try:
                return self._doser.dose(goal_ml, origin, interrupted)
            except DriverError as error:
                self._mend(error)

    def halt(self) -> None:
        """Stop the burette, as the run ends or a fit holds up its thread."""
        if self._unverified:
            try:
                self._reconnect()
            except WrongInstrumentError as error:
                raise AcquireError(str(error)) from error
            except DriverError:
                pass  # It may hear a stop all the same.
        if self._doser.halt():
            raise AcquireError("The burette did not answer the order to stop. Check that it is at rest.")

    def last_word(self) -> str:
        """Settle the open stroke as the run ends, if the burette can, and say how it stands."""
        doser = self._doser
        if not (doser.doubt or self._unverified):
            with suppress(DriverError):
                return f"The burette reports {doser.reconcile():g} mL for its last stroke."
        return doser.unknown

    def _mend(self, first: DriverError) -> None:
        doser, error = self._doser, first
        with self._pauses.episode():
            # Line noise can fake any report of the instrument's, so it must be made twice before a person is called.
            if not (line_fault(error) or isinstance(error, EmptyBuretteError | UnreliableError)):
                error = self._make_ready()
                if error is None:
                    error = doser.count_fault(str(first), "The burette is ready again.")
            tip_out = False
            while error:
                tip_out |= self._await_remedy(error)
                error = self._make_ready()
            if tip_out:
                self._may_initialise = False
                self._pauses.ask("tip-over-waste", f"The burette is ready. {_TIP_BACK}")

    def _await_remedy(self, error: DriverError) -> bool:
        """True if the tip has left the sample."""
        doser, pauses = self._doser, self._pauses
        if fault := line_fault(error):
            self._unverified = True
        if doser.open and doser.doubt:
            pauses.ask("dose-in-doubt", f"{doser.unknown} {doser.doubt}", lambda: doser.open is None)
        elif fault or (doser.open and not isinstance(error, UnreliableError)):
            pauses.wait(fault or "burette-fault", str(error))
        elif isinstance(error, NeedsInitialisingError):
            question = f"{error} Move the tip from the sample to waste, so that the pump can be initialised."
            pauses.ask("needs-initialising", question, lambda: self._controls.tip_over_waste)
            self._may_initialise = True
            return True
        elif isinstance(error, EmptyBuretteError):
            pauses.ask("burette-empty", f"{error} Go on when it is full and the tip is in the sample.")
            doser.topped_up()
        else:
            pauses.ask("burette-fault", f"{error} Go on when that is put right.")
        return False

    def _make_ready(self) -> DriverError | None:
        """Delivers nothing. Returns what stands in the way."""
        try:
            if self._unverified:
                self._reconnect()
            if self._doser.open:
                self._settle()
            self._attach()
        except DriverError as error:
            return error
        return None

    def _reconnect(self) -> None:
        self._burette.reconnect()
        self._unverified = False

    def _settle(self) -> None:
        doser = self._doser
        doser.halt()
        try:
            doser.reconcile()
        except DriverError as error:
            self._unverified |= bool(line_fault(error))
            # It gives its name each time, and never its count.
            self._failed_questions += line_fault(error) != "link-lost"
            if self._failed_questions >= MAX_FAULTS:
                self._failed_questions = 0
                doser.give_up_asking(str(error))
            raise
        self._failed_questions = 0

    def _attach(self) -> None:
        try:
            self._burette.attach(self._doser.used_ml)
        except NeedsInitialisingError:
            if not self._may_initialise:
                raise
            self._burette.prepare(self._stopping)
            if not self._stopping():
                self._burette.attach(self._doser.used_ml)
