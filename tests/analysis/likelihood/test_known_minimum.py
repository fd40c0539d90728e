"""Nonlinear fits whose least-squares solution is known by construction.

Residuals that are orthogonal to every column of the Jacobian satisfy the normal equations, so the parameters that
made the curve are the solution, and its standard errors follow from the same Jacobian.
"""

import numpy as np
import pytest

from equipoint.analysis.likelihood.fit import fit_model
from equipoint.analysis.likelihood.solver import Model


def saturation(x, b):
    return b[0] * (1 - np.exp(-b[1] * x))


def narrow_peak(x, b):
    return b[0] / b[1] * np.exp(-0.5 * ((x - b[2]) / b[1]) ** 2)


def two_peaks_on_a_decay(x, b):
    peaks = b[2] * np.exp(-(((x - b[3]) / b[4]) ** 2)) + b[5] * np.exp(-(((x - b[6]) / b[7]) ** 2))
    return b[0] * np.exp(-b[1] * x) + peaks


# The curve, its x, the noise, the solution, and a far and a near start.
PROBLEMS = {
    "ill-conditioned": (saturation, np.linspace(50, 900, 16), 0.1, [310, 4e-4], [700, 1e-4], [300, 5e-4]),
    "start beside the peak": (narrow_peak, np.linspace(200, 300, 51), 0.005, [2, 5, 243], [1, 12, 270], [2.2, 6, 245]),
    "eight parameters": (
        two_peaks_on_a_decay,
        np.arange(200.0),
        2.0,
        [80, 0.012, 90, 55, 18, 60, 140, 15],
        [70, 0.009, 105, 50, 24, 50, 147, 20],
        [78, 0.011, 92, 54, 19, 62, 141, 14],
    ),
}


@pytest.mark.parametrize("start", [0, 1], ids=["far", "near"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_parameters_and_errors_to_six_digits(name, start):
    curve, x, sd, solution, *starts = PROBLEMS[name]
    solution = np.array(solution, float)
    # A complex step gives derivatives to full precision, and shares nothing with the solver's differences.
    jacobian = np.transpose([curve(x, solution + 1e-30j * step).imag / 1e-30 for step in np.eye(len(solution))])
    q, r = np.linalg.qr(jacobian)
    noise = np.random.default_rng(0).normal(0, sd, len(x))
    residuals = noise - q @ (q.T @ noise)
    errors = np.linalg.norm(np.linalg.inv(r), axis=1) * np.sqrt(residuals @ residuals / (len(x) - len(solution)))

    model = Model(tuple(map(str, range(len(solution)))), curve)
    fit = fit_model(model, x, curve(x, solution) + residuals, np.array(starts[start], float))
    assert fit.converged
    # The narrow peak is the same with both of its first parameters negative.
    assert np.abs(fit.theta) == pytest.approx(solution, rel=1e-6, abs=0)
    assert fit.standard_errors / fit.adequacy.widening == pytest.approx(errors, rel=1e-6, abs=0)
