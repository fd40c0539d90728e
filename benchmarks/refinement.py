"""Coverage, recovery from poor starts, and speed of `constants refine`.

python -m benchmarks.refinement [--runs 400] [--seed 1]
"""

import argparse
import statistics
import time
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from benchmarks.harness import print_table, run_cells
from benchmarks.refinement_baseline import Variant, refine_point_by_point
from benchmarks.refinement_systems import SYSTEMS, simulate
from equipoint.analysis.stability.refinement.model import Given, Model, Species
from equipoint.analysis.stability.refinement.refine import refine

E0_ERROR_MV = 0.3
CONDITIONS = (
    "E0 off, refined with the acid",
    "E0 off, its error stated",
    "E0 off, not stated",
    "errors of volume add up",
    "a species too many",
)
# A start has led to the right minimum if every constant is this near that from a good start.
SAME_LOG_BETA = 0.002


@dataclass(frozen=True)
class Cell:
    system: str
    runs: int
    seed: int
    condition: str = "as modelled"


def trial(cell: Cell, run: int) -> Model:
    condition = cell.condition
    model = simulate(
        SYSTEMS[cell.system],
        np.random.default_rng([cell.seed, run]),
        e0_error_mv=E0_ERROR_MV * condition.startswith("E0 off"),
        cumulative=condition == "errors of volume add up",
    )
    titrations = model.titrations
    if condition == "E0 off, its error stated":
        titrations = [replace(t, e0_mv=replace(t.e0_mv, standard_error=E0_ERROR_MV)) for t in titrations]
    if condition == "E0 off, refined with the acid":
        titrations = [
            replace(
                t,
                e0_mv=replace(t.e0_mv, refine=True),
                amounts_mmol=(*t.amounts_mmol[:-1], replace(t.amounts_mmol[-1], refine=True)),
            )
            for t in titrations
        ]
    absent = [Species("NiHGly", (1, 1, 1), Given(11.0, refine=True))] if condition == "a species too many" else []
    return replace(model, titrations=tuple(titrations), species=(*model.species, *absent))


def coverage(cell: Cell) -> tuple[np.ndarray, float, float]:
    """The shares of runs whose limits hold each constant, that warn, and that withhold the last constant."""
    truth, held, warned, withheld = SYSTEMS[cell.system].truth, [], [], []
    for run in range(cell.runs):
        result = refine(trial(cell, run))
        held.append([c.determined and c.log_beta.holds(true) for c, true in zip(result.constants, truth, strict=False)])
        warned.append(bool(result.warnings))
        withheld.append(not result.constants[-1].determined)
    return np.mean(held, axis=0), float(np.mean(warned)), float(np.mean(withheld))


def recovery(cell: Cell, decades: float) -> tuple[int, int]:
    """How many poor starts reach the right minimum, and how many reach another without a warning."""
    right = silent = 0
    for run in range(cell.runs):
        good, poor = (
            refine(simulate(SYSTEMS[cell.system], np.random.default_rng([cell.seed, run]), off_by=off_by))
            for off_by in (0, decades)
        )
        pairs = zip(good.constants, poor.constants, strict=True)
        same = all(abs(a.log_beta.value - b.log_beta.value) < SAME_LOG_BETA for a, b in pairs)
        right, silent = right + same, silent + (not same and not poor.warnings)
    return right, silent


def _recoveries(cell: Cell) -> list[str]:
    counts = [recovery(cell, decades) for decades in (2, 5, 10)]
    return [*(f"{right} of {cell.runs}" for right, _ in counts), str(sum(silent for _, silent in counts))]


def speed(cell: Cell) -> list[list[str]]:
    """Interleaved, in process time. Ours includes the limits, warnings and figures."""
    seconds: dict[str, list[float]] = {name: [] for name in ("equipoint", *get_args(Variant))}
    differences = dict.fromkeys(seconds, 0.0)
    for run in range(cell.runs):
        model, ours = trial(cell, run), np.empty(0)
        for name, times in seconds.items():
            start = time.process_time()
            if name == "equipoint":
                found = ours = np.array([constant.log_beta.value for constant in refine(model).constants])
            else:
                found = refine_point_by_point(model, name)
            times.append(time.process_time() - start)
            differences[name] = max(differences[name], np.abs(found - ours).max())
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    return [
        [name, f"{1000 * median:.0f}", f"{median / medians['equipoint']:.1f}", f"{differences[name]:.1g}"]
        for name, median in medians.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    runs, seed = options.runs, options.seed

    cells = [Cell(system, runs, seed) for system in SYSTEMS]
    cells += [Cell("three complexes", runs, seed, condition) for condition in CONDITIONS]
    rows = [
        [cell.system, cell.condition, f"{100 * held.min():.1f} to {100 * held.max():.1f}"]
        + [f"{100 * share:.1f}" for share in shares]
        for cell, (held, *shares) in zip(cells, run_cells(coverage, cells, "Coverage"), strict=True)
    ]
    print_table(["System", "Errors", "Covered (%)", "Warned (%)", "Last constant withheld (%)"], rows)

    cells = [Cell(system, max(runs // 10, 1), seed) for system in SYSTEMS]
    rows = [[cell.system, *row] for cell, row in zip(cells, run_cells(_recoveries, cells, "Starts"), strict=True)]
    print_table(["System", "± 2", "± 5", "± 10", "Wrong without a warning"], rows)

    (rows,) = run_cells(speed, [Cell("eight species", max(runs // 70, 1), seed)], "Speed")
    print_table(["Method", "Median (ms)", "Ratio", "Largest difference in log β"], rows)


if __name__ == "__main__":
    main()
