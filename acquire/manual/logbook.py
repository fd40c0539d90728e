"""A run's typed entries in the store, and correcting them. A correction is added; what was typed first is kept."""

from dataclasses import replace
from datetime import UTC, datetime

from ...drivers.manual import NAME, ManualBuretteSettings, ManualMeter, ManualMeterSettings
from ...storage.database.journal import Journal
from ...storage.database.records import DoseRecord, EntryRecord, PointRecord
from ...storage.database.store import Store
from ..setup.bench import Bench
from ..setup.matching import stored_channels
from ..setup.method import method_from_dict
from .ledger import NAMES, TEMPERATURE, Ledger, ledger_of
from .plausibility import RefusedEntryError, check_on_scale, check_temperature, typed_number
from .probe import TypedProbe


class Logbook:
    def __init__(self, store: Store, run: int) -> None:
        self._store, self._run = store, run
        record, channels = store.run(run), stored_channels(store, run)
        bench, method = Bench.model_validate(record.bench), method_from_dict(record.method)
        by_hand = {role: bench.settings(role) for role in bench.roles if bench.settings(role).get("driver") == NAME}
        self.burette = ManualBuretteSettings(**by_hand["burette"]) if "burette" in by_hand else None
        self.probes = {
            channel.name: TypedProbe(ManualMeter(ManualMeterSettings(**by_hand[channel.name])), channel, method)
            for channel in channels
            if channel.name in by_hand
        }
        self._channels = [channel.name for channel in channels]
        self.ledger = ledger_of(store.entries(run))

    def add(self, journal: Journal, kind: str, position: int, text: str, dose: DoseRecord | None = None) -> None:
        value = typed_number(text)[0]
        entry = EntryRecord(created_at=datetime.now(UTC), position=position, kind=kind, value=value, text=text)
        journal.add_entry(entry, dose)
        self.ledger = self.ledger.with_entry(entry)

    def check_correction(self, number: int, text: str) -> Ledger:
        """The ledger as it would be. Raises `RefusedEntryError`."""
        entry = self._correction(number, text)
        if entry.kind in self.probes:
            self.probes[entry.kind].measurement(text)
        elif entry.kind == TEMPERATURE:
            check_temperature(entry.value)
        elif self.burette:
            check_on_scale(entry.value, self.burette.capacity_ml)
        ledger = self.ledger.with_entry(entry)
        for position, added_ml in ledger.additions:
            if added_ml < 0:
                raise RefusedEntryError(
                    f"The burette would run backwards at point {position + 1}. If a neighbour is wrong too, "
                    "correct that first."
                )
        return ledger

    def correct(self, journal: Journal, number: int, text: str, points: int) -> str:
        """Return the note that records it, or nothing if the value stands. `points` is how many the run has."""
        ledger, was = self.check_correction(number, text), self.ledger.entries[number]
        entry = self._correction(number, text)
        if entry.value == was.value:
            return ""
        note = f"Corrected the {NAMES[was.kind]} of point {was.position + 1} from {was.text} to {text}."
        stored = [point for channel in self._channels for point in self._store.points(self._run, channel)]
        changed = [new for point in stored if (new := self._point(point, ledger)) != point]
        journal.correct_entry(entry, changed, [ml for _, ml in ledger.additions], note, points)
        self.ledger = ledger
        return note

    def _correction(self, number: int, text: str) -> EntryRecord:
        was, value = self.ledger.entries[number], typed_number(text)[0]
        return replace(was, created_at=datetime.now(UTC), value=value, text=text, corrects=number)

    def _point(self, point: PointRecord, ledger: Ledger) -> PointRecord:
        if self.burette:
            point = replace(point, volume_ml=ledger.volume_ml(point.position))
        probe = self.probes.get(point.channel)
        measured = probe and probe.measurement_at(ledger, point.position)
        return replace(point, **probe.values(measured)) if probe and measured else point
