"""`series`: the samples of a table, one run each, with a question before every run."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ....acquire.laboratory.series import Place, method_for, places, series_source
from ....acquire.live import LiveRun
from ....acquire.references import looked_up
from ....analysis.options import AnalysisError
from ....storage.database.store import Store, store_path
from ....storage.readers.samples import read_samples
from ...series import Answer, Question, answer_to
from .. import console
from ..analysing.inputs import stored_result
from ..errors import DONE, FAILED, CommandError
from ..flags import CurveFlags
from ..running.titrate import follow
from ..running.watching import Display
from ..signals import discard_typed_ahead
from .benches import DemoBench, RealBench
from .replicates import replicates_of
from .tables import replicate_lines


def run_series(path: Path, bench: RealBench | DemoBench, again: bool, db: Path | None, display: Display) -> int:
    table = read_samples(path)
    for row in table.rows:  # A fault in the last row should not wait until the others are titrated.
        method_for(bench.method, row)
    with Store(store_path(db)) as store:
        # Whether the instruments are simulated is known once they answer, and each run looks again.
        old = looked_up(bench.method, store, simulated=True).stored_warnings
        notes = (*table.warnings, *old)
        for note in notes:
            console.progress(f"Warning: {note}")
        source, status = series_source(store, path, bench.demo, again), DONE
        if all(place.done for place in places(store, source, table.rows)):
            console.progress("Every sample of this table is done. To titrate them once more, add --again.")
        for index, row in enumerate(table.rows):
            standing = places(store, source, table.rows)
            if standing[index].done:
                continue
            answer = _ask(Question(standing, index, notes), display, unattended=bench.demo is not None)
            if answer.action == "skip":
                continue
            if answer.action == "quit":
                break
            weighed = replace(row, sizes={**row.sizes, **answer.sizes})
            method = method_for(bench.method, weighed)
            with bench.connected(weighed, table.rows) as (instruments, clock, truth):
                status = follow(LiveRun(method, instruments, store, clock, source), display, None, truth)
            if not display.json:
                console.out("")
            # Whatever stopped this run may hold for the next as well.
            if status == FAILED or store.runs_from(source)[-1].status != "completed":
                break
        standing = places(store, source, table.rows)
        if not display.json:
            _print_replicates(store, standing)
    if left := sum(not place.done for place in standing):
        console.progress(f"{left} of {len(standing)} samples are left. Give the same command to go on.")
    return status


def _ask(question: Question, display: Display, unattended: bool) -> Answer:
    discard_typed_ahead()
    if display.screen:
        from ...screen.series import ask

        return ask(question)
    for line in question.lines:
        console.progress(line)
    # Only a simulated beaker changes itself.
    if unattended and not question.missing and not (sys.stdin and sys.stdin.isatty()):
        return Answer("start")
    while True:
        console.progress(question.prompt)
        if not (line := sys.stdin.readline() if sys.stdin else ""):
            raise CommandError("No one answered, so nothing more was dosed. Give the same command to go on.")
        if answer := answer_to(question, line):
            return answer


def _print_replicates(store: Store, standing: Sequence[Place]) -> None:
    runs: dict[str, list[int]] = defaultdict(list)
    for place in standing:
        if place.done:
            runs[place.row.name].append(place.done)
    for name, numbers in runs.items():
        if len(numbers) > 1:
            try:
                lines = list(replicate_lines(replicates_of([stored_result(store, n, CurveFlags()) for n in numbers])))
            except (AnalysisError, CommandError) as error:
                lines = [f"Warning: {error}"]
            console.out(f"Replicates of {name}", *(f"  {line}".rstrip() for line in lines))
