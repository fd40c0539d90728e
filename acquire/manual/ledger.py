"""What was typed in a run, and the volumes that follow from it.

A volume is the difference between a reading and that of the filled burette, never a sum of additions. So a wrong
reading spoils one point, unless it is the first or the last of a filling.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...storage.database.records import MAIN_CHANNEL, SECOND_CHANNEL, EntryRecord
from ..curves.point import DECIMALS

FILLED, BURETTE, TEMPERATURE = "filled", "burette", "temperature"
"""Kinds of entry. A meter's has its channel's name."""
NAMES = {
    FILLED: "reading of the filled burette",
    BURETTE: "burette reading",
    MAIN_CHANNEL: "meter reading",
    SECOND_CHANNEL: "second meter's reading",
    TEMPERATURE: "temperature",
}


@dataclass(frozen=True)
class Ledger:
    entries: tuple[EntryRecord, ...] = ()
    """As they stand: each correction in the place of the entry that it corrects."""

    def with_entry(self, entry: EntryRecord) -> "Ledger":
        if (number := entry.corrects) is None:
            return Ledger((*self.entries, entry))
        return Ledger((*self.entries[:number], replace(entry, corrects=None), *self.entries[number + 1 :]))

    @property
    def reading_ml(self) -> float | None:
        """Where the meniscus stands."""
        return next((entry.value for entry in reversed(self.entries) if entry.kind in (FILLED, BURETTE)), None)

    @property
    def additions(self) -> list[tuple[int, float]]:
        """The position of the point that each led to, and its volume."""
        additions, before_ml = [], 0.0
        for entry in self.entries:
            if entry.kind == BURETTE:
                additions.append((entry.position, round(entry.value - before_ml, DECIMALS)))
            if entry.kind in (FILLED, BURETTE):
                before_ml = entry.value
        return additions

    def volume_ml(self, position: int | None = None) -> float:
        """At that point, or else now."""
        return round(sum(ml for at, ml in self.additions if position is None or at <= position), DECIMALS)

    def latest(self, kind: str, position: int) -> EntryRecord | None:
        return next((e for e in reversed(self.entries) if (e.kind, e.position) == (kind, position)), None)

    def numbers(self, position: int) -> list[int]:
        """Of the entries that a point rests on. A meter that was read again after resuming counts once."""
        return [
            number
            for number, entry in enumerate(self.entries)
            if entry.position == position
            and (entry.kind in (FILLED, BURETTE) or entry is self.latest(entry.kind, position))
        ]


def ledger_of(entries: Iterable[EntryRecord]) -> Ledger:
    ledger = Ledger()
    for entry in entries:
        ledger = ledger.with_entry(entry)
    return ledger
