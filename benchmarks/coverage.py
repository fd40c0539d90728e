"""Do the 95 % limits hold the true volume 95 % of the time, and at what width?"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from equipoint.analysis.analyze import analyze
from equipoint.analysis.results import Volume

from .chemistries import Source
from .harness import print_table, run_cells
from .trials import NAMES, SOURCES, Trial, draw_trial, equal_steps, generator

NOISES_PERCENT = (0.05, 0.15, 0.5)
POINTS = (20, 41, 150)
# Well-chosen branches know the truth. They leave out these shares of a branch at a corner and at a curved start.
CORNER_SHARE, START_SHARE = 0.1, 0.2
CURVED_STARTS = ("acetic", "ammonia", "formic", "acetic-ammonia")


@dataclass(frozen=True)
class Cell:
    name: str
    source: Source
    noise_percent: float
    points: int
    runs: int
    seed: int


def holds(estimates: Sequence[Volume], truths: np.ndarray) -> list[bool]:
    """A missed or extra end point is a miss for every one."""
    if len(estimates) != len(truths):
        return [False] * len(truths)
    return [one.lower_ml <= truth <= one.upper_ml for one, truth in zip(estimates, truths, strict=True)]


def _branches(trial: Trial, last_ml: float, share: float, start: float) -> tuple[tuple[float, float], ...]:
    edges = [0.0, *trial.end_points_ml, last_ml]
    return tuple(
        (low + (share if low else start) * (high - low), high - (share if high < last_ml else 0) * (high - low))
        for low, high in pairwise(edges)
    )


def measure(cell: Cell) -> dict[str, list[float]]:
    rng = generator("coverage", cell.name, cell.source, cell.noise_percent, cell.points, cell.seed)
    names = ("held", "differences", "count", "fieller", "width ratio", "error", "lines error", "flagged", "misfit")
    tally: dict[str, list[float]] = {name: [] for name in names}
    for _ in range(cell.runs):
        trial = draw_trial(cell.name, cell.source, cell.noise_percent, rng)
        volumes = equal_steps(trial, cell.points, rng)
        readings, truths = trial.read(volumes), trial.end_points_ml
        ours = analyze(volumes, readings, trial.options)
        start = START_SHARE if cell.name in CURVED_STARTS else 0.0
        chosen, lines = (
            analyze(volumes, readings, replace(trial.options, branches=_branches(trial, volumes[-1], *shares)))
            for shares in ((CORNER_SHARE, start), (0.0, 0.0))
        )
        tally["held"] += holds(ours.end_points, truths)
        tally["differences"] += holds(ours.differences, np.diff(truths))
        tally["fieller"] += holds(chosen.end_points, truths)
        tally["count"].append(len(ours.end_points) == len(truths))
        tally["flagged"].append("outlier" in ours.roles)
        tally["misfit"].append(any("does not fit" in warning for warning in ours.warnings))
        if len(ours.end_points) == len(truths):
            for one, fieller, line, truth in zip(
                ours.end_points, chosen.end_points, lines.end_points, truths, strict=True
            ):
                tally["width ratio"].append(one.half_width_ml / fieller.half_width_ml)
                tally["error"].append(one.volume_ml - truth)
                tally["lines error"].append(line.volume_ml - truth)
    return tally


@dataclass(frozen=True)
class Summary:
    held: float
    worst_cell: float
    differences: float
    worst_differences: float
    fieller: float
    width_ratio: float
    error_ratio: float
    right_count: float
    flagged: float
    misfit: float


def summarise(tallies: Sequence[dict[str, list[float]]]) -> Summary:
    def pooled(name: str) -> np.ndarray:
        return np.array([value for tally in tallies for value in tally[name]] or [np.nan], dtype=float)

    def worst(name: str) -> float:
        return min((float(np.mean(tally[name])) for tally in tallies if tally[name]), default=np.nan)

    ratios = pooled("width ratio")
    return Summary(
        held=pooled("held").mean(),
        worst_cell=worst("held"),
        differences=pooled("differences").mean(),
        worst_differences=worst("differences"),
        fieller=pooled("fieller").mean(),
        width_ratio=np.exp(np.log(ratios[ratios > 0]).mean()),
        error_ratio=np.sqrt((pooled("error") ** 2).mean() / (pooled("lines error") ** 2).mean()),
        right_count=pooled("count").mean(),
        flagged=pooled("flagged").mean(),
        misfit=pooled("misfit").mean(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="runs in each cell")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    cells = [Cell(*one, arguments.runs, arguments.seed) for one in product(NAMES, SOURCES, NOISES_PERCENT, POINTS)]
    tallies = run_cells(measure, cells, "Coverage")

    groups = {"all": tallies}
    for field, label in (("name", "{}"), ("source", "{}"), ("noise_percent", "{} % noise"), ("points", "{} points")):
        for cell, tally in zip(cells, tallies, strict=True):
            groups.setdefault(label.format(getattr(cell, field)), []).append(tally)
    rows = []
    for label, group in groups.items():
        s = summarise(group)
        shares = (f"{100 * share:.1f}" for share in (s.held, s.worst_cell, s.fieller))
        rows.append([label, *shares, f"{s.width_ratio:.2f}", f"{s.error_ratio:.2f}"])
    print_table(["Cells", "Held, %", "Worst cell, %", "Fieller held, %", "Width ratio", "Error ratio"], rows)
    s = summarise(tallies)
    print(f"{len(cells)} cells of {arguments.runs} runs. Right number of end points: {s.right_count:.2%}.")
    print(f"Differences held: {s.differences:.1%}, worst cell {s.worst_differences:.1%}.")
    print(f"Sound curves with a point flagged: {s.flagged:.1%}; called a misfit: {s.misfit:.1%}.")


if __name__ == "__main__":
    main()
