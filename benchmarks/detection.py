"""Is an end point shown only when there is one, does it then stay, and does a live refit agree with a cold one?"""

import argparse
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np

from equipoint.analysis.analyze import LiveAnalysis, analyze

from .coverage import NOISES_PERCENT, POINTS, Cell, holds
from .harness import run_cells
from .trials import NAMES, SOURCES, draw_trial, equal_steps, generator

# A live end point counts as the same as a cold one within this share of the half-width, and its limits too.
SAME = 0.05
# Outliers are planted this many times the noise off the curve.
OUTLIER_SIZES = (10, 100)


def cut_off(cell: Cell) -> Counter[str]:
    """Curves that stop at 30 to 100 % of their first end point."""
    rng, tally = generator("cut off", cell), Counter[str]()
    for _ in range(cell.runs):
        trial = draw_trial(cell.name, cell.source, cell.noise_percent, rng)
        volumes = np.linspace(0, rng.uniform(0.3, 1) * trial.end_points_ml[0], max(cell.points // 2, 6))
        tally["curves"] += 1
        tally["reported"] += bool(analyze(volumes, trial.read(volumes), trial.options).end_points)
    return tally


def live(cell: Cell) -> Counter[str]:
    """Whole runs, refitted after every increment both ways."""
    rng, tally = generator("live", cell), Counter[str]()
    for _ in range(cell.runs):
        trial = draw_trial(cell.name, cell.source, cell.noise_percent, rng)
        volumes = equal_steps(trial, cell.points, rng)
        readings, options = trial.read(volumes), replace(trial.options, in_progress=True)
        tracker, shown, vanished = LiveAnalysis(), 0, False
        for count in range(6, cell.points + 1):
            warm = tracker.update(volumes[:count], readings[:count], options).end_points
            cold = analyze(volumes[:count], readings[:count], options).end_points
            tally["refits"] += 1
            tally["same"] += len(warm) == len(cold) and all(
                max(abs(one.lower_ml - other.lower_ml), abs(one.upper_ml - other.upper_ml))
                <= SAME * other.half_width_ml
                for one, other in zip(warm, cold, strict=True)
            )
            tally["appeared"] += max(len(warm) - shown, 0)
            tally["vanished"] += max(shown - len(warm), 0)
            vanished |= len(warm) < shown
            shown = len(warm)
        tally["runs"] += 1
        tally["runs with one vanishing"] += vanished
    return tally


def spoilt(cell: Cell) -> Counter[str]:
    """Curves with one reading in twenty far off."""
    rng, tally = generator("spoilt", cell), Counter[str]()
    for _ in range(cell.runs):
        trial = draw_trial(cell.name, cell.source, cell.noise_percent, rng)
        volumes = equal_steps(trial, cell.points, rng)
        readings = trial.read(volumes)
        planted = rng.choice(cell.points, cell.points // 20, replace=False)
        sizes = np.exp(rng.uniform(*np.log(OUTLIER_SIZES), len(planted))) * rng.choice((-1, 1), len(planted))
        readings[planted] += sizes * cell.noise_percent / 100 * np.maximum(readings[planted], readings.mean())
        analysis = analyze(volumes, readings, trial.options)
        tally["planted"] += len(planted)
        tally["flagged"] += sum(analysis.roles[index] != "branch" for index in planted)
        tally["end points"] += len(trial.end_points_ml)
        tally["held"] += sum(holds(analysis.end_points, trial.end_points_ml))
        tally["curves"] += 1
        tally["right count"] += len(analysis.end_points) == len(trial.end_points_ml)
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="curves in each cell; live runs are a twentieth as many")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    cells = [Cell(*one, arguments.runs, arguments.seed) for one in product(NAMES, SOURCES, NOISES_PERCENT, POINTS)]

    tallies = run_cells(cut_off, cells, "Cut off")
    total, worst = sum(tallies, Counter()), max(tally["reported"] / tally["curves"] for tally in tallies)
    print(
        f"Cut off: {total['reported'] / total['curves']:.2%} of {total['curves']} report one; worst cell {worst:.1%}."
    )

    total = sum(run_cells(spoilt, cells, "Outliers"), Counter())
    print(
        f"Outliers: {total['flagged'] / total['planted']:.1%} of {total['planted']} left out of the branches; right "
        f"number of end points {total['right count'] / total['curves']:.1%}; "
        f"held {total['held'] / total['end points']:.1%}."
    )

    total = sum(run_cells(live, [replace(cell, runs=max(cell.runs // 20, 1)) for cell in cells], "Live"), Counter())
    print(
        f"Live: {total['vanished'] / total['appeared']:.2%} of {total['appeared']} shown end points vanished again, in "
        f"{total['runs with one vanishing']} of {total['runs']} runs; {total['same'] / total['refits']:.2%} of "
        f"{total['refits']} refits equal the cold answer."
    )


if __name__ == "__main__":
    main()
