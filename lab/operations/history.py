"""The stored runs, and changes to their results. A change is added to a run's history; nothing earlier is lost."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from ...acquire.curves import record
from ...acquire.curves.curve import Curve
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.runs import method_of, stored_curve
from ...acquire.manual.ledger import NAMES
from ...acquire.manual.logbook import Logbook
from ...storage.database.records import EntryRecord, EstimateRecord, RunSummary
from ..laboratory import Lab, OperationError
from ..results.result import Result
from ..settings import Settings, check_positive
from ..views.rows import stored_text
from .stored import analyze_run, has_own_analysis, stored_result

# These have records of their own, which the screen adds to as well.
_KEPT_APART = ("excluded", "branches")


def list_runs(lab: Lab, last: int | None = None) -> list[RunSummary]:
    """Oldest first. No store is made where there is none."""
    check_positive("--last", last)
    return lab.store().runs(last) if lab.has_store else []


def search_runs(lab: Lab, words: str = "") -> list[RunSummary]:
    """Those that have all the words, oldest first."""
    pages = [lab.store().page(search=words)]
    while before := pages[-1].next_before:
        pages.append(lab.store().page(before=before, search=words))
    return [summary for page in pages for summary in page.runs][::-1]


def recalculate(lab: Lab, run: int, settings: Settings, reason: str = "") -> Result:
    """Fit the run anew with these settings, which are its own from now on."""
    store, anew = lab.store(), analyze_run(lab, run, settings)
    curve, earlier = anew.curve, anew.differs_from
    if store.run(run).status == "running":
        raise OperationError(f"Run {run} is still going. Recalculate it when it has ended.")
    before, journal = stored_curve(store, run), store.journal(run)
    if curve.options.branches is None and curve.options.end_points is None:
        curve = curve.with_branches(None)
    assert curve.method
    # First, so that what cannot be fitted, or could not be read back, is never stored.
    result, tables = curve.result(), curve.method.recipe_tables() | curve.method.scan_tables()
    method_of(store.run(run), tables)
    for position in sorted(curve.options.excluded ^ before.options.excluded):
        journal.set_excluded(position, position in curve.options.excluded)
    if curve.options.branches != before.options.branches:
        journal.set_branches(curve.options.branches)
    change = {
        "reason": reason,
        "changes": list(_changes(_inputs(before), _inputs(curve))),
        "recipe": tables,
        "options": {name: value for name, value in asdict(curve.options).items() if name not in _KEPT_APART},
    }
    record.store_fit(journal, "recalculation", result, {"recalculation": change})
    stored = stored_result(lab, run)
    # With the same settings for the analysis, only another version's estimator can have moved the end points.
    if earlier and has_own_analysis(curve, before):
        # A concentration or a constant follows the sample and the titrant too, so it is compared without their change.
        unchanged = before.result() if result.findings else result
        if not record.same_result(earlier, unchanged, amounts=False):
            return _replacing(earlier, stored)
    return stored


def typed_entries(lab: Lab, run: int) -> list[EntryRecord]:
    store = lab.store()
    if not (entries := store.entries(store.run(run).run)):
        raise OperationError(
            f"Nothing was typed in run {run}, and an instrument's readings stand. Exclude a point instead."
        )
    return entries


def correct(lab: Lab, run: int, point: int, texts: Mapping[str, str], tell: Callable[[str], None]) -> Result:
    """Correct what was typed for a point, counted from 1. `texts` are by kind of entry; `tell` hears of each."""
    typed_entries(lab, run)
    store, earlier = lab.store(), None
    with suppress(OperationError):  # The mistake may be one that keeps the points from being fitted.
        earlier = analyze_run(lab, run).differs_from
    # A run that is still going holds its entries in memory, and is corrected on its own screen.
    journal = store.claim(run)
    try:
        book, points = Logbook(store, run), store.run(run).points
        numbers = {book.ledger.entries[number].kind: number for number in book.ledger.numbers(point - 1)}
        for kind, text in texts.items():
            if kind not in numbers:
                raise OperationError(f"No {NAMES[kind]} was typed for point {point}. See 'equipoint correct {run}'.")
            book.check_correction(numbers[kind], text)
        before = book.ledger
        for kind, text in texts.items():
            tell(book.correct(journal, numbers[kind], text, points) or f"The {NAMES[kind]} stands.")
        if book.ledger != before:
            record.store_fit(journal, "revision", stored_curve(store, run).result())
    finally:
        journal.release(for_good=store.run(run).status == "completed")
    stored = stored_result(lab, run)
    return _replacing(earlier, stored) if earlier and book.ledger != before else stored


def _replacing(earlier: CurveFit, result: Result) -> Result:
    """With a warning that part of the change is not the user's: this version fits the same points otherwise."""
    difference = stored_text(earlier, result.fit, result.about)
    return replace(
        result, cautions=(f"The points were fitted anew too. {difference} It stays in the history.", *result.cautions)
    )


def history(lab: Lab, run: int) -> tuple[RunSummary, list[EstimateRecord]]:
    """The run, and every result that it has had, oldest first."""
    return lab.store().run(run), record.history(lab.store(), run)


def _inputs(curve: Curve) -> dict[str, Any]:
    assert curve.method
    tables = curve.method.recipe_tables() | curve.method.scan_tables()
    for name, key in (("titrant", "titer_mol_per_l"), ("blank", "volume_ml")):
        table = tables.get(name, {})
        table.pop("max_age_days", None)
        if stored := table.pop("stored", None):
            table |= {"record": stored.get("record"), key: stored["value"]}
    tables |= {f"analyte {number}": one for number, one in enumerate(tables["sample"].pop("analytes"), 1)}
    options = asdict(curve.options) | {"excluded": [position + 1 for position in sorted(curve.options.excluded)]}
    tables["analysis"] = {name: v for name, v in options.items() if name not in ("in_progress", "titrant_mol_per_l")}
    return {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            yield {"key": key, "from": before.get(key), "to": after.get(key)}
