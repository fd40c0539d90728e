"""Does dosing for precision save increments, and do the limits still hold when a run stops on them?"""

import argparse
from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np

from equipoint.analysis.analyze import LiveAnalysis, analyze
from equipoint.analysis.options import Goal
from equipoint.analysis.planning import advise
from equipoint.analysis.results import Analysis

from .chemistries import Source
from .coverage import holds
from .harness import print_table, run_cells
from .trials import NAMES, SOURCES, Trial, draw_trial, generator

NOISES_PERCENT = (0.1, 0.4)
# Each target is what an ordinary run of this many equal steps achieves on that kind of sample, with a
# margin, because a burette's own errors can make that a limit which no schedule passes.
ORDINARY_POINTS, MARGIN = 80, 1.1
# The method's expected volumes are off by up to this much, and say so.
TOLERANCE_PERCENT = 10.0
# The equal-step rival knows the true end points. It tries these excesses, as shares of a branch, and these
# numbers of points, and takes whichever needs the fewest.
RIVAL_EXCESSES, RIVAL_POINTS, RIVAL_REPEATS = (0.2, 0.4, 0.7, 1.1), (20, 40, 80, 160, 320), 7


@dataclass(frozen=True)
class Cell:
    name: str
    source: Source
    noise_percent: float
    expected: bool
    runs: int
    seed: int


def widest(analysis: Analysis, trial: Trial) -> float:
    if len(analysis.end_points) != len(trial.end_points_ml):
        return np.inf
    return max(end_point.half_width_ml for end_point in analysis.end_points)


def equal_step_widths(trial: Trial, rng: np.random.Generator) -> np.ndarray:
    """The median half-width for each excess (rows) and number of points (columns)."""
    truths = trial.end_points_ml

    def one(excess: float, points: int) -> float:
        volumes = np.linspace(0, truths[-1] * (1 + excess * rng.uniform(0.9, 1.1) / len(truths)), points)
        return widest(analyze(volumes, trial.again().read(volumes), trial.options), trial)

    return np.array(
        [[np.median([one(e, n) for _ in range(RIVAL_REPEATS)]) for n in RIVAL_POINTS] for e in RIVAL_EXCESSES]
    )


def rival_increments(widths: np.ndarray, half_width_ml: float) -> float:
    """The fewest equal steps that give that half-width, kept within the range that was tried."""
    best = np.log(np.minimum.accumulate(np.minimum(widths.min(axis=0), 1e9)))
    best -= 1e-9 * np.arange(len(best))  # Where more points gain nothing, the fewer count.
    return float(np.exp(np.interp(-np.log(half_width_ml) - 1e-8, -best, np.log(RIVAL_POINTS)))) - 1


def precision_run(trial: Trial, goal: Goal) -> tuple[Analysis, bool]:
    """As the run loop does it: the result, and whether the target was met."""
    volumes, readings = [0.0], list(trial.read(np.zeros(1)))
    tracker, options = LiveAnalysis(), replace(trial.options, in_progress=True, end_points=goal.end_points)
    while True:
        advice = advise(tracker.update(volumes, readings, options), goal)
        if advice.met and advise(result := analyze(volumes, readings, options), goal).met:
            return result, True
        if not advice.reachable or volumes[-1] >= goal.volume_limit_ml:
            return analyze(volumes, readings, options), False
        volumes.append(min(volumes[-1] + advice.increment_ml, goal.volume_limit_ml))
        readings.extend(trial.read(np.array(volumes[-1:])))


def measure(cell: Cell) -> dict[str, list[float]]:
    rng = generator("precision", cell)
    tally: dict[str, list[float]] = {name: [] for name in ("held", "differences", "met", "ours", "rival", "at target")}
    rivals: dict[object, np.ndarray] = {}
    kinds = [draw_trial(cell.name, cell.source, cell.noise_percent, rng) for _ in range(1 + cell.runs // 100)]
    for run in range(cell.runs):
        trial = kinds[run % len(kinds)].again()
        if (kind := run % len(kinds)) not in rivals:
            rivals[kind] = equal_step_widths(trial, rng)
        truths, target = trial.end_points_ml, MARGIN * float(rivals[kind][-1, RIVAL_POINTS.index(ORDINARY_POINTS)])
        nominal = truths / (1 + rng.uniform(-1, 1) * TOLERANCE_PERCENT / 100)
        goal = Goal(
            half_width_ml=target,
            end_points=len(truths),
            expected_ml=tuple(nominal) if cell.expected else (),
            expected_tolerance_percent=TOLERANCE_PERCENT,
            increment_ml=nominal[-1] / 20,
            min_increment_ml=nominal[-1] / 400,
            max_increment_ml=nominal[-1] / 5,
            volume_limit_ml=2.2 * nominal[-1],
        )
        result, met = precision_run(trial, goal)
        tally["held"] += holds(result.end_points, truths)
        tally["differences"] += holds(result.differences, np.diff(truths))
        tally["met"].append(met)
        tally["ours"].append(len(result.volumes_ml) - 1)
        tally["rival"].append(rival_increments(rivals[kind], widest(result, trial)))
        tally["at target"].append(rival_increments(rivals[kind], target))
    return tally


def row(label: str, tallies: list[dict[str, list[float]]]) -> list[str]:
    def mean(name: str) -> float:
        return float(np.mean([value for tally in tallies for value in tally[name]] or [np.nan]))

    worst = min(np.mean(tally["held"]) for tally in tallies)
    shares = (mean("held"), worst, mean("differences"), mean("met"))
    savings = (1 - mean("ours") / mean("rival"), 1 - mean("ours") / mean("at target"))
    return [
        label,
        *(f"{100 * s:.1f}".replace("nan", "") for s in shares),
        f"{mean('ours'):.0f}",
        *(f"{100 * s:.0f}" for s in savings),
    ]


HEADER = [
    "Cells",
    "Held, %",
    "Worst cell, %",
    "Differences, %",
    "Target met, %",
    "Increments",
    "Saved, %",
    "Saved at target, %",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="runs in each cell; a tenth without expected volumes")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    # Runs are long, so each chemistry takes one of the four pairings of source and noise, in turn.
    pairings = [(name, *pairing) for name, pairing in zip(NAMES, cycle(product(SOURCES, NOISES_PERCENT)))]
    cells = [Cell(*one, True, arguments.runs, arguments.seed) for one in pairings]
    blind = [Cell(*one, False, max(arguments.runs // 10, 1), arguments.seed) for one in pairings]
    tallies = run_cells(measure, cells + blind, "Precision")
    rows = [row("all", tallies[: len(cells)])]
    rows += [row(name, tallies[index : index + 1]) for index, name in enumerate(NAMES)]
    print_table(HEADER, [*rows, row("all, no expected volume", tallies[len(cells) :])])


if __name__ == "__main__":
    main()
