"""The questions of a manual run: the burette, refilling it, the meters, and corrections."""

from collections.abc import Callable
from functools import partial

from ...storage.database.journal import Journal
from ...storage.database.records import MAIN_CHANNEL, DoseRecord, Origin
from ..curves.point import DECIMALS
from ..worksheet import Worksheet
from . import plausibility
from .ledger import BURETTE, FILLED, NAMES, TEMPERATURE
from .logbook import Logbook
from .plausibility import RefusedEntryError, typed_number
from .probe import TypedProbe
from .prompts import Judge, OperatorPrompt

CORRECT, REFILL, ENTER = "c", "r", ""
_CORRECTING = f"{CORRECT}: correct an entry"


class Questions:
    """`corrected` is told of each correction, with its note."""

    def __init__(
        self,
        operator: OperatorPrompt,
        book: Logbook,
        journal: Journal,
        sheet: Worksheet,
        elapsed_s: Callable[[], float],
        corrected: Callable[[str], None],
    ) -> None:
        self._operator, self._book, self._journal, self._sheet = operator, book, journal, sheet
        self._elapsed_s, self._corrected = elapsed_s, corrected

    def filled_burette(self, prompt: str = "Burette reading before the first addition") -> None:
        def judge(reading_ml: float, _: str) -> None:
            plausibility.check_on_scale(reading_ml, self._capacity_ml)

        self._add(FILLED, self._ask(prompt, judge, "It need not be zero"))

    def addition(self, wanted_ml: float, origin: Origin) -> bool:
        """Suggest an addition and record the one made. False if something else was done, which may change the plan."""
        assert self._book.burette
        drop_ml, ledger = self._book.burette.drop_ml, self._book.ledger
        suggested_ml = round(max(round(wanted_ml / drop_ml), 1) * drop_ml, DECIMALS)
        goal_ml, places = round(self._reading_ml + suggested_ml, DECIMALS), 2 if drop_ml >= 0.01 else 3
        prompt = f"Add {suggested_ml:.{places}f} mL, to about {goal_ml:.{places}f}. Burette reading"
        if goal_ml > self._capacity_ml:
            prompt = (
                f"Adding {suggested_ml:.{places}f} mL would pass the last mark. Type {REFILL} to refill, or a reading"
            )
        expected_ml = [suggested_ml, *(ml for _, ml in ledger.additions[-1:])]

        def judge(reading_ml: float, _: str) -> str:
            return plausibility.addition_query(self._added_ml(reading_ml), expected_ml)

        answer = self._operator.ask(prompt, judge, f"{REFILL}: refill · {_CORRECTING}", (CORRECT, REFILL))
        if answer == CORRECT:
            self.correction()
            return False
        if answer == REFILL:
            return self._refill(origin)
        self._add_reading(answer, suggested_ml, origin)
        return True

    def where_it_stands(self, prompt: str, origin: Origin, *, may_refill: bool = False) -> bool:
        """Whether more has left the burette than is on the books."""

        def judge(reading_ml: float, _: str) -> str:
            usual_ml = [0.0, *(ml for _, ml in self._book.ledger.additions[-1:])]
            return plausibility.addition_query(added_ml, usual_ml) if (added_ml := self._added_ml(reading_ml)) else ""

        words = (ENTER, REFILL) if may_refill else (ENTER,)
        hint = f"Enter: unchanged{f' · {REFILL}: it was refilled' if may_refill else ''}"
        answer = self._ask(f"{prompt} (last {self._reading_ml:g})", judge, hint, words)
        if answer == REFILL:
            return self._refill(origin)
        if added_ml := self._added_ml(typed_number(answer)[0]) if answer else 0.0:
            self._add_reading(answer, added_ml, origin)
        return added_ml > 0

    def meters(self, volume_ml: Callable[[], float]) -> None:
        """Give each typed probe its value for the next point."""
        probes, position = self._book.probes.values(), self._sheet.shown
        for probe in probes:
            whose = "" if probe.channel.leads else "Second meter: "
            judge = partial(self._signal_query, probe, volume_ml)
            self._add(probe.channel.name, self._ask(f"{whose}{probe.name}, once steady", judge))
        if any(probe.needs_temperature for probe in probes):
            self._temperature(position)
        for probe in probes:
            probe.typed = probe.measurement_at(self._book.ledger, position)

    def afterwards(self) -> None:
        def judge(*_: object) -> None:
            raise RefusedEntryError(f"The run has ended, so it takes no more readings. Type {CORRECT} to correct one.")

        self._ask(f"To correct an entry, type {CORRECT}", judge)

    def correction(self) -> None:
        book = self._book
        last = book.ledger.entries[-1].position + 1 if book.ledger.entries else 0

        def is_a_point(number: float, _: str) -> None:
            if not (number.is_integer() and book.ledger.numbers(int(number) - 1)):
                raise RefusedEntryError(f"Nothing was typed for point {number:g}. Type a number from 1 to {last}.")

        def is_possible(number: int, _: float, text: str) -> None:
            book.check_correction(number, text)

        answer = self._operator.ask("Correct which point", is_a_point, f"Enter: the latest, {last}", (ENTER,))
        point = int(typed_number(answer)[0]) if answer else last
        for number in book.ledger.numbers(point - 1):
            was = book.ledger.entries[number]
            prompt = f"Point {point}: the {NAMES[was.kind]} is {was.text}. It should be"
            text = self._operator.ask(prompt, partial(is_possible, number), "Enter: it is right", (ENTER,))
            if text and (note := book.correct(self._journal, number, text, self._sheet.shown)):
                self._corrected(note)

    def _ask(self, prompt: str, judge: Judge, hint: str = "", words: tuple[str, ...] = ()) -> str:
        """A question that stands again after a correction."""
        if self._book.ledger.entries:
            hint, words = " · ".join(filter(None, (hint, _CORRECTING))), (*words, CORRECT)
        while (answer := self._operator.ask(prompt, judge, hint, words)) == CORRECT:
            self.correction()
        return answer

    def _refill(self, origin: Origin) -> bool:
        moved = self.where_it_stands("Burette reading before refilling", origin)
        self.filled_burette("Refill it. Burette reading after refilling")
        return moved

    def _temperature(self, position: int) -> None:
        before = self._book.ledger.latest(TEMPERATURE, position - 1)

        def judge(temperature_c: float, _: str) -> str:
            plausibility.check_temperature(temperature_c)
            return plausibility.temperature_query(temperature_c, before and before.value)

        hint, words = (f"Enter: still {before.text}", (ENTER,)) if before else ("", ())
        self._add(TEMPERATURE, self._ask("Temperature in °C", judge, hint, words) or (before.text if before else ""))

    def _signal_query(self, probe: TypedProbe, volume_ml: Callable[[], float], _: float, text: str) -> str:
        curve = self._sheet.curve if probe.channel.name == MAIN_CHANNEL else self._sheet.curve.second
        assert curve
        kept = [point for point in curve.points if point.index not in curve.options.excluded]
        measured = probe.measurement(text, kept[-1].temperature_c if kept else None)
        return plausibility.signal_query(probe.signal(measured), volume_ml(), kept, probe.channel.quantity)

    def _added_ml(self, reading_ml: float) -> float:
        plausibility.check_on_scale(reading_ml, self._capacity_ml)
        if reading_ml < self._reading_ml:
            raise RefusedEntryError(
                f"{reading_ml:g} is less than the last reading, {self._reading_ml:g}. Give the reading, not the "
                f"addition; or type {CORRECT} to correct the last one, or {REFILL} if you refilled."
            )
        return round(reading_ml - self._reading_ml, DECIMALS)

    def _add_reading(self, text: str, intended_ml: float, origin: Origin) -> None:
        dose = DoseRecord(
            time_s=self._elapsed_s(),
            origin=origin,
            intended_ml=intended_ml,
            mark={},
            state="confirmed",
            delivered_ml=self._added_ml(typed_number(text)[0]),
        )
        self._add(BURETTE, text, dose)

    def _add(self, kind: str, text: str, dose: DoseRecord | None = None) -> None:
        self._book.add(self._journal, kind, self._sheet.shown, text, dose)

    @property
    def _reading_ml(self) -> float:
        return self._book.ledger.reading_ml or 0.0

    @property
    def _capacity_ml(self) -> float:
        assert self._book.burette
        return self._book.burette.capacity_ml
