"""A sample table as a series of runs. The store alone says how far it has come, so nothing can fall out of step."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from random import Random
from typing import Literal

from ...acquire.errors import MethodError
from ...acquire.live import LiveRun
from ...acquire.references import looked_up
from ...acquire.setup.bench import bench_from_dict, load_bench
from ...acquire.setup.method import Method, load_method, method_from_dict
from ...analysis.assay.replicates import Replicates
from ...analysis.options import AnalysisError
from ...common.errors import EquipointError
from ...storage.database.records import RunSummary
from ...storage.database.store import Store
from ...storage.readers.samples import SampleRow, read_samples
from ..laboratory import Lab, OperationError
from ..settings import AS_FOUND
from .analyze import results_of
from .replicates import replicates_of
from .titrate import Titration, bench_run, simulated, simulated_clock

_SIZES = {"mass_g": ("mass", "g"), "volume_ml": ("volume", "mL")}
# A titration then takes about half a minute on the screen.
_DEMO_SPEED = 20.0


@dataclass(frozen=True)
class Place:
    """One sample of the series."""

    row: SampleRow
    done: int | None = None
    """The run that completed it."""
    unfinished: RunSummary | None = None
    """The last attempt, if that dosed and did not complete."""


def series_source(store: Store, table: Path, demo: str | None = None, again: bool = False) -> str:
    """What the runs of this table's latest pass have as their source; with `again`, those of a new pass."""
    first = f"series {table.resolve()}" + (f" on demo {demo}" if demo else "")
    latest = first
    for number in count(1):
        source = first if number == 1 else f"{first}, pass {number}"
        if not store.runs_from(source):
            return source if again else latest
        latest = source
    return latest


def places(store: Store, source: str, rows: Sequence[SampleRow]) -> list[Place]:
    """Runs are matched to rows by the sample's name, so rows may be added or moved between sittings."""
    completed: dict[str, list[int]] = defaultdict(list)
    unfinished: dict[str, RunSummary] = {}
    for run in store.runs_from(source):
        if run.status == "completed":
            completed[run.sample].append(run.run)
            unfinished.pop(run.sample, None)
        elif run.delivered_ml or run.doses_in_doubt or run.status == "running":
            unfinished[run.sample] = run
    return [
        Place(row, done=completed[row.name].pop(0))
        if completed[row.name]
        else Place(row, unfinished=unfinished.pop(row.name, None))
        for row in rows
    ]


def method_for(method: Method, row: SampleRow) -> Method:
    """A row that gives a mass or a volume replaces both of the method's, which are another sample's."""
    stale = dict.fromkeys(("mass_g", "volume_ml")) if row.size else {}
    try:
        return method.changed({"sample": {"name": row.name, **stale, **row.sizes}})
    except MethodError as error:
        raise MethodError(f"Sample {row.name!r} in line {row.line}: {error}") from error


@dataclass(frozen=True)
class Answer:
    action: Literal["start", "skip", "quit"]
    sizes: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Question:
    places: Sequence[Place]
    index: int
    warnings: Sequence[str] = ()

    @property
    def missing(self) -> str | None:
        """The size that the table leaves to be measured now."""
        return next(iter(self.places[self.index].row.missing), None)

    @property
    def lines(self) -> list[str]:
        place = self.places[self.index]
        lines = [f"Sample {self.index + 1} of {len(self.places)}: {described(place)}"]
        if (run := place.unfinished) and run.status == "running":
            lines.append(f"Another program is titrating it as run {run.run}. Skip it or quit.")
        elif run:
            lines.append(
                f"Run {run.run} of it ended early, after {run.delivered_ml:.3f} mL. Start only with a fresh portion; "
                f"to finish the one in the cell, quit and use 'equipoint resume {run.run}'."
            )
        return lines

    @property
    def prompt(self) -> str:
        size = " type its {} in {},".format(*_SIZES[self.missing]) if self.missing else ""
        return f"Rinse, put the sample in the cell,{size} and press Enter. Or type s to skip it, or q to quit."


def described(place: Place) -> str:
    sizes = (f"{place.row.sizes[key]:g} {unit}" for key, (_, unit) in _SIZES.items() if key in place.row.sizes)
    return ", ".join([place.row.name, *sizes])


def answer_to(question: Question, typed: str) -> Answer | None:
    """None if it is no answer, and the question stands."""
    typed = typed.strip().lower()
    if typed in ("s", "skip", "q", "quit"):
        return Answer("skip" if typed[0] == "s" else "quit")
    if not question.missing:
        return None if typed else Answer("start")
    try:
        size = float(typed.replace(",", "."))
    except ValueError:
        return None
    return Answer("start", {question.missing: size}) if 0 < size < math.inf else None


class RealBench:
    demo = None

    def __init__(self, method: Path, bench: Path) -> None:
        self.method, self._bench = load_method(method), load_bench(bench)

    def ready(
        self, lab: Lab, row: SampleRow, rows: Sequence[SampleRow], source: str
    ) -> AbstractContextManager[Titration]:
        """Connected anew for each sample, so that an instrument switched off in between is found before any dose."""
        return bench_run(lab, method_for(self.method, row), self._bench, source)


class DemoBench:
    def __init__(self, name: str, method: Path | None, seed: int, speed: float | None, *, watched: bool) -> None:
        from ...simulators.scenario import load_scenario

        self.demo, self._scenario, self._seed = name, load_scenario(name), seed
        self._first_sizes: dict[str, float] = {}
        self._speed = speed or (_DEMO_SPEED if watched else None)
        self.method = load_method(method) if method else method_from_dict(self._scenario.method)

    @contextmanager
    def ready(self, lab: Lab, row: SampleRow, rows: Sequence[SampleRow], source: str) -> Iterator[Titration]:
        """Rows of one name are portions of one material, so their amounts follow their sizes."""
        from ...simulators.bench import SimulatedBench, truth_of

        sample = self._scenario.sample
        factor = 1 + Random(f"{self._seed} {row.name}").uniform(-1, 1) * sample.spread_percent / 100
        if row.size:
            first = next((other.size for other in rows if other.name == row.name and other.size), row.size)
            factor *= row.size / self._first_sizes.setdefault(row.name, first)
        analytes = {name: factor * mol_per_l for name, mol_per_l in sample.analytes_mol_per_l.items()}
        portion = sample.model_copy(update={"analytes_mol_per_l": analytes, "spread_percent": 0.0})
        scenario = replace(self._scenario, sample=portion)
        method, clock = method_for(self.method, row), simulated_clock(self._speed)
        simulation = SimulatedBench(scenario, Random(f"{self._seed} {row.line}").getrandbits(32), clock)
        truth = truth_of(scenario, simulation.cell)
        with simulated(simulation, bench_from_dict(scenario.instruments), clock) as instruments:
            yield Titration(LiveRun(method, instruments, lab.store(create=True), clock, source), truth)


class Series:
    """The samples of a table, one run each. It goes on where it was left, unless `again`."""

    def __init__(self, lab: Lab, path: Path, bench: RealBench | DemoBench, *, again: bool = False) -> None:
        table = read_samples(path)
        for row in table.rows:  # A fault in the last row should not wait until the others are titrated.
            method_for(bench.method, row)
        self._lab, self._bench, self._rows, store = lab, bench, table.rows, lab.store(create=True)
        # Whether the instruments are simulated is known once they answer, and each run looks again.
        self.warnings = (*table.warnings, *looked_up(bench.method, store, simulated=True).stored_warnings)
        self._source = series_source(store, path, bench.demo, again)

    @property
    def places(self) -> list[Place]:
        return places(self._lab.store(), self._source, self._rows)

    def titrate(self, ask: Callable[[Question], Answer], make: Callable[[Titration], object]) -> None:
        """`ask` before each sample that is not done, then `make` its run."""
        for index, row in enumerate(self._rows):
            if (standing := self.places)[index].done:
                continue
            answer = ask(Question(standing, index, self.warnings))
            if answer.action == "skip":
                continue
            if answer.action == "quit":
                return
            weighed = replace(row, sizes={**row.sizes, **answer.sizes})
            with self._bench.ready(self._lab, weighed, self._rows, self._source) as titration:
                make(titration)
            # Whatever stopped this run may hold for the next as well.
            if self._lab.store().runs_from(self._source)[-1].status != "completed":
                return

    def replicates(self) -> Iterator[tuple[str, Replicates | EquipointError]]:
        """Of each sample name that has several completed runs."""
        runs: dict[str, list[int]] = defaultdict(list)
        for place in self.places:
            if place.done:
                runs[place.row.name].append(place.done)
        for name, numbers in runs.items():
            if len(numbers) > 1:
                try:
                    yield name, replicates_of(list(results_of(self._lab, [(run, AS_FOUND) for run in numbers])))
                except (AnalysisError, OperationError) as error:
                    yield name, error
