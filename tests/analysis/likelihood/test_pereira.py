"""The findings of Pereira, Pais and Redinha 2001."""

import json

import numpy as np
import pytest

from benchmarks.likelihood import PEAK, TITRATION, compare, plain_loop
from equipoint.analysis.likelihood.error_model import ErrorModel, estimate_error_model
from equipoint.analysis.likelihood.fit import fit_model
from equipoint.analysis.likelihood.monte_carlo import monte_carlo, synthetic_curves
from equipoint.analysis.likelihood.solver import Model
from equipoint.analysis.likelihood.weights import Weights
from equipoint.analysis.options import AnalysisError

CASES = pytest.mark.parametrize("case", [TITRATION, PEAK], ids=["titration", "peak"])


def replicates(case, count):
    x, curves = synthetic_curves(case.fit(), case.errors, count, True, np.random.default_rng(0))
    return [(x, y) for y in curves]


def test_the_peaks_parametric_errors():
    errors = np.sqrt(PEAK.fit().unit_covariance.diagonal())
    assert errors[:3] == pytest.approx([0.00071, 0.080e-3, 0.045e-3], rel=0.012)


@CASES
@pytest.mark.parametrize("correlated", [True, False])
def test_with_equation_11_parametric_and_monte_carlo_errors_agree(case, correlated):
    found = compare(case, "error-model", 1000, 0, correlated)
    ratios = found["simulated"] / found["parametric"]
    assert ratios[:4] == pytest.approx(np.ones(4), rel=0.1)
    # A dose that crosses the end point by mistake is beyond equation 11, and gives the volume a long tail.
    assert ratios[4] == pytest.approx(1, rel=0.2 if case is TITRATION and correlated else 0.1)


@CASES
def test_equal_weights_understate_the_errors_and_equation_14_overstates_them(case):
    equal, effective = (compare(case, weighting, 300, 0) for weighting in ("equal", "effective-variance"))
    assert (equal["simulated"] / equal["parametric"])[:3].min() > 1.5
    assert (effective["parametric"] / effective["simulated"]).max() > 1.15


def test_relative_weights_bias_the_peak():
    right, relative = (compare(PEAK, weighting, 500, 0) for weighting in ("error-model", "relative"))
    assert abs(right["bias"][0]) < 0.3 * right["simulated"][0]
    assert abs(relative["bias"][0]) > 2 * right["simulated"][0]


@CASES
def test_both_variables_give_nearly_the_same_answer(case):
    x, y = replicates(case, 1)[0]
    weights = Weights("error-model", case.errors)
    one, both = (fit_model(case.model, x, y, case.theta, weights, both_variables=both) for both in (False, True))
    assert both.converged
    assert np.abs((both.theta - one.theta) / one.standard_errors).max() < 0.5
    assert both.standard_errors / one.standard_errors == pytest.approx(np.ones(5), rel=0.1)


def test_monte_carlo_in_both_variables():
    found = monte_carlo(PEAK.fit(), curves=40, both_variables=True, correlated=False)
    assert found.parameters["potential_v"].standard_error == pytest.approx(0.080e-3, rel=0.3)


def test_batched_refits_are_those_of_curve_fit():
    fit = TITRATION.fit()
    gaps = monte_carlo(fit, curves=20, seed=5).samples - plain_loop(fit, 20, 5)
    assert np.abs(gaps / np.sqrt(fit.unit_covariance.diagonal())).max() < 0.02


def test_nikolskys_derivatives_are_those_of_its_curve():
    model, x, theta, free = TITRATION.model, TITRATION.x, TITRATION.theta, np.arange(5)
    numerical = Model(model.names, model.curve, scales=model.scales)
    assert model.slopes(x, theta) == pytest.approx(numerical.slopes(x, theta), rel=1e-4)
    exact, rough = (each.linearise(x, theta[None], free)[1][0] for each in (model, numerical))
    assert (np.abs(exact - rough).max(axis=1) < 1e-4 * np.abs(exact).max(axis=1)).all()


@CASES
def test_the_error_model_comes_back_from_replicates_and_from_json(case):
    found = estimate_error_model(replicates(case, 16))
    assert found.sigma_x == pytest.approx(case.errors.sigma_x, rel=0.15)
    assert found.sigma_y == pytest.approx(case.errors.sigma_y, rel=0.1)
    assert found.runs == 16
    assert ErrorModel.from_dict(json.loads(json.dumps(found.as_dict()))) == found


def test_runs_that_are_no_replicates_are_refused():
    (x, y), (_, other) = replicates(PEAK, 2)
    for runs, cause in (([(x, y)], "two or more"), ([(x, y)] * 2, "identical"), ([(x, y), (x + 1, other)], "share")):
        with pytest.raises(AnalysisError, match=cause):
            estimate_error_model(runs)
