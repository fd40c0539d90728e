"""`correct`: the entries of a stored manual run, and correcting them."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from ....acquire.curves.stored import stored_curve
from ....acquire.manual.logbook import NAMES, Logbook
from ....storage.database.records import EntryRecord
from ....storage.database.store import Store
from .. import console
from ..analysing.inputs import existing_store, stored_result
from ..errors import DONE, CommandError
from ..flags import CurveFlags


def list_entries(run: int, db: Path | None, as_json: bool) -> int:
    with existing_store(db) as store:
        entries = _entries(store, run)
    rows = [("Point", "Entry", "Typed", "At", "")]
    for entry in entries:
        if as_json:
            fields = asdict(entry) | {"created_at": entry.created_at.isoformat(timespec="seconds")}
            del fields["position"]
            console.out_json({"run": run, "point": entry.position + 1, **fields})
        moment, remark = f"{entry.created_at.astimezone():%Y-%m-%d %H:%M:%S}", entry.corrects is not None
        rows.append((str(entry.position + 1), NAMES[entry.kind], entry.text, moment, "correction" if remark else ""))
    if not as_json:
        console.out(*console.table(rows))
    return DONE


def correct_run(run: int, point: int, texts: Mapping[str, str], db: Path | None, as_json: bool) -> int:
    with existing_store(db) as store:
        _entries(store, run)
        # A run that is still going holds its entries in memory, and is corrected on its own screen.
        journal = store.claim(run)
        try:
            book, points = Logbook(store, run), store.run(run).points
            numbers = {book.ledger.entries[number].kind: number for number in book.ledger.numbers(point - 1)}
            for kind, text in texts.items():
                if kind not in numbers:
                    raise CommandError(f"No {NAMES[kind]} was typed for point {point}. See 'equipoint correct {run}'.")
                book.check_correction(numbers[kind], text)
            for kind, text in texts.items():
                console.complain(book.correct(journal, numbers[kind], text, points) or f"The {NAMES[kind]} stands.")
            fit = stored_curve(store, run).result()
            for part in filter(None, (fit, fit.second)):
                journal.add_estimate("revision", part.analysis, part.options, part.channel, part.additions())
        finally:
            journal.release(for_good=store.run(run).status == "completed")
        stored_result(store, run, CurveFlags()).print(as_json)
    return DONE


def _entries(store: Store, run: int) -> list[EntryRecord]:
    if not (entries := store.entries(store.run(run).run)):
        raise CommandError(
            f"Nothing was typed in run {run}, and an instrument's readings stand. Exclude a point instead."
        )
    return entries
