import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import savgol_filter

from equipoint.analysis.likelihood.error_model import ErrorModel, savitzky_golay_slopes
from equipoint.analysis.likelihood.fit import fit_model
from equipoint.analysis.likelihood.monte_carlo import monte_carlo
from equipoint.analysis.likelihood.solver import Model, Priors
from equipoint.analysis.likelihood.weights import Weights
from equipoint.analysis.options import AnalysisError

NIST = Path(__file__).parents[4] / "shared" / "data" / "nist"
NIST_CURVES = {
    "Misra1a": lambda x, b: b[0] * (1 - np.exp(-b[1] * x)),
    "Eckerle4": lambda x, b: b[0] / b[1] * np.exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1": lambda x, b: (
        b[0] * np.exp(-b[1] * x)
        + b[2] * np.exp(-(((x - b[3]) / b[4]) ** 2))
        + b[5] * np.exp(-(((x - b[6]) / b[7]) ** 2))
    ),
}
LINE = Model(("a", "b"), lambda x, p: p[0] + p[1] * x, scales=np.ones(2))
X = np.linspace(0, 10, 60)


def noisy_line(seed=0):
    return 1 + 2 * X + np.random.default_rng(seed).normal(0, 0.5, len(X))


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's files are not here")
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", NIST_CURVES)
def test_nist_to_six_digits(name, start):
    """NIST's certified values. Twin: test_known_minimum.py."""
    text = (NIST / f"{name}.dat").read_text()
    table = np.array([row.split() for row in re.findall(r"^\s+b\d =(.*)$", text, re.MULTILINE)], dtype=float)
    y, x = np.loadtxt(text.splitlines()[60:]).T
    fit = fit_model(Model(tuple(map(str, range(len(table)))), NIST_CURVES[name]), x, y, table[:, start])
    assert fit.converged
    # Eckerle4's curve is the same with both of its first parameters negative.
    assert np.abs(fit.theta) == pytest.approx(table[:, 2], rel=1e-6, abs=0)
    # NIST takes the residuals as independent, which Eckerle4's are not.
    assert fit.standard_errors / fit.adequacy.widening == pytest.approx(table[:, 3], rel=1e-6, abs=0)


def test_slopes_are_savitzky_golays_on_even_steps():
    y = noisy_line()
    assert savitzky_golay_slopes(X, y) == pytest.approx(savgol_filter(y, 5, 2, deriv=1, delta=X[1]))


def test_slopes_of_a_parabola_are_exact_on_uneven_unsorted_and_repeated_steps():
    x = np.array([3.0, 0.0, 0.1, 0.1, 7.0, 2.9, 0.5, 9.0])
    assert savitzky_golay_slopes(x, x**2) == pytest.approx(2 * x, abs=1e-9)


def test_errors_in_both_variables_give_demings_line():
    y, errors = noisy_line(), ErrorModel(sigma_x=0.2, sigma_y=0.3)
    (sxx, sxy), (_, syy) = np.cov(X, y)
    gap = syy - 2.25 * sxx
    fit = fit_model(LINE, X, y, [0, 1], Weights("error-model", errors), both_variables=True)
    assert fit.converged
    assert fit.theta[1] == pytest.approx((gap + np.sqrt(gap**2 + 9 * sxy**2)) / (2 * sxy), rel=1e-6)
    assert fit.theta[1] != pytest.approx(sxy / sxx, rel=1e-3)


@pytest.mark.parametrize("both", [False, True])
def test_a_prior_as_good_as_the_data_meets_them_halfway(both):
    weights = Weights("error-model", ErrorModel(sigma_x=1e-4, sigma_y=0.5))
    alone = fit_model(LINE, X, noisy_line(), [0, 1], weights)
    priors = Priors(np.array([0, 1.9]), np.array([np.inf, alone.unit_covariance[1, 1] ** 0.5]))
    fit = fit_model(LINE, X, noisy_line(), [0, 1], weights, priors=priors, both_variables=both)
    assert fit.theta[1] == pytest.approx((alone.theta[1] + 1.9) / 2)
    assert fit.dof == pytest.approx(58.5)


def test_a_wrong_model_is_named_and_its_limits_widened():
    right, wrong = (fit_model(LINE, X, noisy_line() + bend * X**2, [0, 1]).adequacy for bend in (0, 0.2))
    assert (right.fits, right.widening) == (True, 1)
    assert not wrong.fits
    assert wrong.widening > 3


def test_more_scatter_than_the_error_model_allows_is_a_lack_of_fit():
    fit = fit_model(LINE, X, noisy_line(), [0, 1], Weights("equal", ErrorModel(sigma_x=0, sigma_y=0.1)))
    assert not fit.adequacy.fits
    assert fit.adequacy.scatter_ratio == pytest.approx(5, rel=0.2)


def test_parameters_that_cannot_be_told_apart_get_useless_limits():
    fit = fit_model(Model(("a", "b"), lambda x, p: (p[0] + p[1]) * x), X, noisy_line(), [1, 2])
    assert fit.parameter("a").standard_error > 1000
    json.dumps(fit.as_dict(), allow_nan=False)


def test_monte_carlo_reports_progress_and_repeats_with_its_seed():
    fit, calls = fit_model(LINE, X, noisy_line(), [0, 1], Weights("equal", ErrorModel(sigma_x=0, sigma_y=0.5))), []
    first = monte_carlo(fit, curves=1200, seed=3, progress=lambda *call: calls.append(call))
    assert len(calls) > 1
    assert calls[-1] == (1200, 1200)
    assert first.as_dict() == monte_carlo(fit, curves=1200, seed=3).as_dict()


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fit_model(LINE, [1, 2], [1, 2], [0, 1]), "cannot determine"),
        (lambda: fit_model(LINE, X, X[1:], [0, 1]), "one of each"),
        (lambda: fit_model(LINE, X, X * np.nan, [0, 1]), "usable number"),
        (lambda: fit_model(LINE, X, X, [np.nan, 1]), "starting values"),
        (lambda: fit_model(LINE, X, X, [0, 1], Weights("relative")), "zero"),
        (lambda: fit_model(LINE, X, X, [0, 1], both_variables=True), "both variables"),
        (lambda: monte_carlo(fit_model(LINE, X, noisy_line(), [0, 1])), "error model"),
        (lambda: Weights("experimental"), "variance"),
        (lambda: Weights("error-model"), "error model"),
        (lambda: ErrorModel.from_dict({"sigma_x": 1}), "sigma_y"),
    ],
)
def test_bad_input_is_named(attempt, cause):
    with pytest.raises(AnalysisError, match=cause):
        attempt()
