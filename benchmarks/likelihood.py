"""Pereira's comparison of weightings, and the speed of the Monte Carlo refits.

python -m benchmarks.likelihood [--runs 2000] [--seed 1]
"""

import argparse
import time
from dataclasses import dataclass
from typing import get_args

import numpy as np
from rich.console import Console
from rich.progress import Progress
from scipy.optimize import curve_fit

from equipoint.analysis.electrode.nikolsky import nikolsky_model
from equipoint.analysis.likelihood.error_model import ErrorModel
from equipoint.analysis.likelihood.fit import Fit, fit_model
from equipoint.analysis.likelihood.monte_carlo import monte_carlo, synthetic_curves
from equipoint.analysis.likelihood.solver import Model
from equipoint.analysis.likelihood.weights import Weighting, Weights

from .harness import print_table


def equation_15(potential: np.ndarray, theta: np.ndarray) -> np.ndarray:
    growth = np.exp((potential - theta[1]) / theta[2])
    return 4 * theta[0] * growth / (1 + growth) ** 2 + theta[3] + theta[4] * potential


@dataclass(frozen=True)
class Case:
    model: Model
    x: np.ndarray
    theta: np.ndarray
    errors: ErrorModel

    def fit(self, weighting: Weighting = "error-model") -> Fit:
        """Of the exact curve, with the variances that endless replicates would show."""
        variances = self.errors.variances(self.model.slopes(self.x, self.theta))
        y = self.model.values(self.x, self.theta)
        return fit_model(self.model, self.x, y, self.theta, Weights(weighting, self.errors, variances))


# Table 1. Our copy lacks both fourth parameters and both sigma y, and the paper gives no concentrations: those are
# assumed. The titration's steps of 0.004 mL put the end point midway between two points.
TITRATION = Case(
    nikolsky_model(titrant_mol_l=0.1, initial_volume_ml=20.0, interfering_mol_l=0.2),
    0.002 + 0.004 * np.arange(200),
    np.array([419.832, 58.5704, 3.46209e-12, 1.8e-14, 0.416081]),
    ErrorModel(sigma_x=0.000553, sigma_y=0.2),
)
PEAK = Case(
    Model(("height_ua", "potential_v", "width_v", "offset_ua", "slope_ua_per_v"), equation_15, scales=np.full(5, 0.02)),
    np.linspace(-0.52, -0.27, 125),
    np.array([0.325977, -0.393654, 0.0135462, 0.0, -0.0213259]),
    ErrorModel(sigma_x=0.000479, sigma_y=0.0015),
)


def compare(case: Case, weighting: Weighting, runs: int, seed: int, correlated: bool = True) -> dict[str, np.ndarray]:
    """For each parameter: the parametric error, the Monte Carlo one, and the bias."""
    fit = case.fit(weighting)
    samples = monte_carlo(fit, curves=runs, seed=seed, correlated=correlated).samples
    return {
        "parametric": np.sqrt(fit.unit_covariance.diagonal()),
        "simulated": samples.std(axis=0, ddof=1),
        "bias": samples.mean(axis=0) - case.theta,
    }


def plain_loop(fit: Fit, runs: int, seed: int) -> np.ndarray:
    """The same model function, weights, start and kind of data, one `curve_fit` at a time."""
    errors = fit.weights.error_model
    _, curves = synthetic_curves(fit, errors, runs, True, np.random.default_rng(seed))
    sigma, curve = fit.point_weights**-0.5, fit.model.curve
    with np.errstate(invalid="ignore"):
        return np.array([curve_fit(lambda x, *p: curve(x, p), fit.x, y, fit.theta, sigma)[0] for y in curves])


def speed(runs: int, seed: int, rounds: int = 5) -> tuple[float, float]:
    """Median process seconds of ours and of the plain loop, taken in turn."""
    fit, times = TITRATION.fit(), []
    with Progress(console=Console(stderr=True)) as bar:
        for index in range(rounds):
            task = bar.add_task(f"Monte Carlo, round {index + 1}", total=runs)
            began = time.process_time()
            monte_carlo(
                fit, curves=runs, seed=seed, progress=lambda done, _, task=task: bar.update(task, completed=done)
            )
            between = time.process_time()
            plain_loop(fit, runs, seed)
            times.append((between - began, time.process_time() - between))
    ours, plain = np.median(times, axis=0)
    return ours, plain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for case, shown in ((TITRATION, [0, 1, 4]), (PEAK, [0, 1, 2])):
        rows = []
        for weighting, correlated in [("error-model", False), *((each, True) for each in get_args(Weighting))]:
            found = compare(case, weighting, arguments.runs, arguments.seed, correlated)
            if weighting == "relative":
                found["parametric"][:] = np.nan  # These weights have no scale.
            cells = [
                f"{parametric:.3g} / {simulated:.3g} / {bias:+.1g}".replace("nan", "-")
                for parametric, simulated, bias in np.array(list(found.values())).T[shown]
            ]
            rows.append((weighting + ("" if correlated else ", independent"), *cells))
        print("Parametric error / Monte Carlo error / bias\n")
        print_table(("Weights", *(case.model.names[index] for index in shown)), rows)
    ours, plain = speed(arguments.runs, arguments.seed)
    print(f"{arguments.runs} refits: {ours:.3f} s, curve_fit {plain:.3f} s, {plain / ours:.1f} times faster")


if __name__ == "__main__":
    main()
