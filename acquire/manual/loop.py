"""The run loop with a person in it. Dosing modes, stop rules, faults and resuming are those of any run."""

from contextlib import suppress
from typing import Any

from ...drivers.manual import ManualBurette, ManualMeter
from ...storage.database.records import Origin
from ...storage.database.store import Store
from ...storage.errors import StoreError
from ..curves.runs import stored_curve
from ..errors import AcquireError, MethodError
from ..events import DoseDelivered, NoteAdded, PointCorrected, ProblemNoticed
from ..run.loop import Loop
from ..run.probe import Probe
from ..setup.bench import Instruments
from ..setup.channels import Channel
from ..setup.method import Method
from .logbook import Logbook
from .prompts import OperatorPrompt, Withdrawn
from .questions import Questions


def by_hand(method: Method, instruments: Instruments) -> bool:
    """Whether the run needs a person. Raises `MethodError` if no person could follow the method."""
    needed = any(isinstance(meter, ManualMeter) for meter in instruments.meters.values()) or (
        isinstance(instruments.burette, ManualBurette) and method.dosing.mode != "none"
    )
    if needed and method.dosing.mode == "hold":
        raise MethodError("Holding a signal takes a dose every few seconds. Use instruments on ports, not manual ones.")
    return needed


class ManualLoop(Loop):
    def __init__(self, store: Store, run: int, method: Method, instruments: Instruments, *rest: Any) -> None:
        self._book, self._store, self._run = Logbook(store, run), store, run
        if len(self._book.probes) == len(instruments.meters):
            method = method.model_copy(update={"reading": method.reading.model_copy(update={"min_wait_s": 0.0})})
        super().__init__(method, instruments, *rest)
        operator = OperatorPrompt(self.controls, self._emit, self._report, self._withdrawn, self._show_signal)
        self._ask = Questions(operator, self._book, self._journal, self._sheet, self._elapsed_s, self._corrected)
        self._glass = self._book.burette is not None and self._doser.doses
        # Titrant may have been added for a question that the interrupted run never had answered.
        self._unsure = self._book.ledger.reading_ml is not None

    def linger(self) -> None:
        if not self._book.ledger.entries:
            return super().linger()
        try:
            self._ask.afterwards()
        except Withdrawn:
            pass
        except (AcquireError, StoreError) as error:
            self._emit(ProblemNoticed(message=str(error)))

    def _probe(self, channel: Channel) -> Probe:
        return self._book.probes.get(channel.name) or super()._probe(channel)

    def _begin(self) -> None:
        with suppress(Withdrawn):
            if self._glass and self._book.ledger.reading_ml is None:
                self._ask.filled_burette()
            super()._begin()

    def _await_a_reading(self) -> None:
        if not self._book.probes:
            super()._await_a_reading()

    def _start_volume_left_ml(self) -> float:
        """A hand stops near the start volume, and is not sent back for the last drop."""
        return 0.0 if self._glass and self._book.ledger.additions else super()._start_volume_left_ml()

    def _dose(self, volume_ml: float, origin: Origin) -> bool:
        if not self._glass:
            return super()._dose(volume_ml, origin)
        self._sampler.commit()
        self._state.move("dosing")
        before_ml, added = self._doser.total_ml, False
        with suppress(Withdrawn):
            if self._unsure:
                self._unsure = False
                added = self._ask.where_it_stands("Add nothing yet. Burette reading now", origin, may_refill=True)
            else:
                added = self._ask.addition(min(volume_ml, self._doser.room_ml), origin)
        if added or self._book.ledger.volume_ml() != self._doser.total_ml:
            self._take_up_volume(before_ml)
        return added

    def _take_point(self) -> None:
        with suppress(Withdrawn):
            if not self._stopping():
                self._ask.meters(lambda: self._doser.total_ml)
                super()._take_point()

    def _watch(self) -> None:
        """Only measuring: the person sets the pace, and each point has the time at which it was typed."""
        self._sampler.restart(0.0)
        self._take_point()

    def _withdrawn(self) -> bool:
        return self._inbox.closed if self._state.current == "ended" else self._stopping() or self.controls.finishing

    def _show_signal(self) -> None:
        """Someone who adds titrant watches the meter."""
        live = not (self._book.probes or self._method.scan or self._state.current == "ended")
        if live and self._clock.now() >= self._next_reading_s:
            self._next_reading_s = self._clock.now() + self._method.reading.interval_s
            self._sampler.read(patient=True)

    def _take_up_volume(self, before_ml: float) -> None:
        self._doser.restore(self._store.doses(self._run), None, "")
        total_ml = self._doser.total_ml
        self._sampler.restart(total_ml)
        self._emit(DoseDelivered(volume_ml=total_ml - before_ml, total_ml=total_ml))

    def _corrected(self, note: str) -> None:
        sheet, before = self._sheet, self._sheet.curve
        sheet.curve = curve = stored_curve(self._store, self._run)
        for point in curve.points:
            second = curve.second and curve.second.points[point.index]
            if point not in before.points or (before.second and second not in before.second.points):
                self._emit(PointCorrected(point=point, second=second))
        if self._glass:
            self._take_up_volume(self._doser.total_ml)
        if curve.points and curve.channel.name in self._book.probes:
            self._sampler.first_signal = curve.points[0].signal
        self._emit(NoteAdded(text=note))
        sheet.refit("revision")
