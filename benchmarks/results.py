"""How often the limits of a reported result hold the true content.

python -m benchmarks.results --runs 30 --seed 1

Curves are simulated and fitted once. Each fit then serves many determinations, in which the burette's calibration,
the titer, the weighings and the blank are drawn anew. Replicates share a sample and a bench, and so the fit's bias.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from equipoint.analysis.analyze import analyze
from equipoint.analysis.assay.amounts import Assay, amounts
from equipoint.analysis.assay.budget import Reported
from equipoint.analysis.assay.replicates import summarise
from equipoint.analysis.assay.volumes import BURETTE, up_to
from equipoint.analysis.options import Options
from equipoint.analysis.results import Analysis
from equipoint.analysis.stats.propagation import Source, Uncertain, stated

from . import potentiometric_trials, trials
from .harness import print_table, run_cells

CONDUCTOMETRIC, POTENTIOMETRIC = ("hcl", "acetic", "chloride"), ("hcl", "acetic", "chloride")
REPEATS, DRAWS = 6, 20
# Standard uncertainties. The burette's is large, so that counting it twice or not cancelling it would show.
BURETTE_PERCENT, TITER_PERCENT, PURITY_PERCENT, MASS_PERCENT, BLANK_ML = 0.2, 0.1, 0.03, 0.03, 0.005
# Name: how the titer is known, the number of runs, and the scatter between them that no one told the program of.
DESIGNS = {
    "One run, stated titer": ("stated", 1, 0.0),
    "One run, titer from 3 runs on another burette": ("other", 1, 0.0),
    "One run, titer from 3 runs on the same burette": ("same", 1, 0.0),
    "2 runs, same burette": ("same", 2, 0.0),
    "3 runs, same burette": ("same", 3, 0.0),
    "3 runs, stated titer": ("stated", 3, 0.0),
    "2 runs, stated titer, 0.5 % unstated scatter": ("stated", 2, 0.005),
    "3 runs, stated titer, 0.5 % unstated scatter": ("stated", 3, 0.005),
}

Fitted = tuple[float, Options, list[Analysis]]
"""The true volume, and repeated titrations of one sample on one bench."""


def fitted(technique: str, name: str, rng: np.random.Generator) -> Fitted:
    if technique == "conductometric":
        trial = trials.draw_trial(name, "simulator", 0.1, rng)
        options = replace(trial.options, burette_error_percent=BURETTE_PERCENT)
        volumes = [trials.equal_steps(trial, 30, rng) for _ in range(REPEATS)]
        fits = [analyze(v, replace(trial, _calibration=1.0).read(v), options) for v in volumes]
        return float(trial.end_points_ml[0]), options, fits
    bench = potentiometric_trials.draw_trial(name, "simulator", rng)
    options, fits = replace(bench.options, burette_error_percent=BURETTE_PERCENT), []
    for _ in range(REPEATS):
        again = replace(bench, options=options, calibration=1.0, volumes_ml=[], signals=[])
        again.dose(0.0)
        fits.append(potentiometric_trials.equal_steps(again, 0.1))
    return float(bench.end_points_ml[0]), options, fits


def _off(true: float, percent: float, rng: np.random.Generator) -> tuple[float, float]:
    return true * rng.normal(1, percent / 100), true * percent / 100


def _titer(how: str, calibration: float, standard: Fitted, rng: np.random.Generator) -> Uncertain:
    """The true titer is 1."""
    if how == "stated":
        return stated(*_off(1.0, TITER_PERCENT, rng), "titer", "")
    true_ml, options, fits = standard
    mmol = true_ml * (calibration if how == "same" else rng.normal(1, BURETTE_PERCENT / 100))
    purity = stated(*_off(1.0, PURITY_PERCENT, rng), "standard", "")
    titers = [
        stated(*_off(mmol, MASS_PERCENT, rng), "sample", "") * purity / up_to(fits[i], options, 0)
        for i in rng.choice(len(fits), 3, replace=False)
    ]
    mean = summarise(titers, "mol/L", options.confidence).mean.number
    parts = {
        s if how == "same" and s == BURETTE else Source("titer", repr(s), s.dof): part for s, part in mean.parts.items()
    }
    return Uncertain(mean.value, parts)


def determine(design: str, sample: Fitted, standard: Fitted, rng: np.random.Generator) -> tuple[Reported, bool]:
    """A content whose true value is 1 mol/kg, and whether the runs were said to scatter."""
    (how, count, scatter), (true_ml, options, fits) = DESIGNS[design], sample
    calibration, blank_ml = rng.normal(1, BURETTE_PERCENT / 100), 0.05
    assay = Assay(
        titer_mol_per_l=_titer(how, calibration, standard, rng),
        blank_ml=stated(rng.normal(blank_ml, BLANK_ML), BLANK_ML, "blank", ""),
    )
    results = []
    for index in rng.choice(len(fits), count, replace=False):
        true_g = (true_ml * calibration - blank_ml) * rng.normal(1, scatter)
        weighed = replace(assay, sample_g=stated(*_off(true_g, MASS_PERCENT, rng), "sample", ""))
        results.append(amounts(fits[index], options, weighed)[0].main)
    if count == 1:
        return results[0], False
    summary = summarise([result.number for result in results], "mol/kg", options.confidence)
    return summary.mean, summary.scattered


def measure(cell: tuple[str, Sequence[str], int, int]) -> dict[str, np.ndarray]:
    """By design, a row for each determination: covered, half-width in per cent, warned of scatter."""
    technique, names, runs, seed = cell
    rng = trials.generator(seed, technique)
    pool = [fitted(technique, name, rng) for name in names for _ in range(runs)]
    if lost := sum(len(fit.end_points) != 1 for _, _, fits in pool for fit in fits):
        print(f"{technique}: {lost} curves without exactly one end point were left out.")
    pool = [(true, options, [fit for fit in fits if len(fit.end_points) == 1]) for true, options, fits in pool]
    outcomes = {}
    for design in DESIGNS:
        found = [determine(design, one, pool[rng.integers(len(pool))], rng) for one in pool for _ in range(DRAWS)]
        rows = [(r.limits[0] <= 1 <= r.limits[1], 50 * (r.limits[1] - r.limits[0]), warned) for r, warned in found]
        outcomes[design] = np.array(rows, dtype=float)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="samples of each chemistry")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    cells = [("conductometric", CONDUCTOMETRIC), ("potentiometric", POTENTIOMETRIC)]
    outcomes = run_cells(measure, [(*cell, given.runs, given.seed) for cell in cells], "Results")

    def figures(rows: np.ndarray) -> str:
        return f"{100 * rows[:, 0].mean():.1f} %, ± {np.median(rows[:, 1]):.2f} %, {100 * rows[:, 2].mean():.1f} %"

    print("Coverage, median half-width, and how often scatter is warned of")
    print_table(
        ["Determination", *(technique.capitalize() for technique, _ in cells)],
        [[design, *(figures(outcome[design]) for outcome in outcomes)] for design in DESIGNS],
    )


if __name__ == "__main__":
    main()
