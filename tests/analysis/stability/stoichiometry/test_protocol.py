"""The worked examples of Bosque-Sendra et al., and simulated series."""

import json

import numpy as np
import pytest
from pytest import approx

from benchmarks.constants import SERIES, curve, run_series
from equipoint.analysis.stability.stoichiometry.analyze import analyze_series
from equipoint.analysis.stability.stoichiometry.complexes import (
    Complex,
    calibration_line,
    degree_of_dissociation,
    height,
    stability,
)
from equipoint.analysis.stability.stoichiometry.segments import Segments, polynomial_through
from equipoint.analysis.stats.estimate import Estimate
from equipoint.analysis.stats.propagation import welch_satterthwaite


def value(number, error):
    return Estimate.of(number, error, 30, 0.95)


@pytest.mark.parametrize(
    ("design", "ligands", "alpha", "total", "k"),
    [
        ("job", 1, 0.100, 1.8e-4, 1.00e6),
        ("job", 2, 0.204, 1.5e-4, 9.38e9),
        ("mole-ratio", 2, 0.100, 1.5e-4, 1.00e10),
        ("mole-ratio", 3, 0.206, 2.65e-5, 8.78e14),
        ("job", 2, 0.115, 2e-4, 3.27e10),
        ("mole-ratio", 2, 0.071, 8e-5, 1.01e11),
    ],
)
def test_k_from_the_dissociation(design, ligands, alpha, total, k):
    assert stability(Complex(1, ligands), design, value(alpha, 0.005), total)[0].value == approx(k, rel=4e-3)


@pytest.mark.parametrize(
    ("ligands", "alpha", "error", "total", "expected"),
    [(2, 0.115, 0.007, 2e-4, 0.62e10), (1, 0.1, 0.004, 1.8e-4, 1.63e5 / 2), (2, 0.204, 0.005, 1.5e-4, 1.64e9 / 2)],
)
def test_the_standard_uncertainty_of_k(ligands, alpha, error, total, expected):
    k, _ = stability(Complex(1, ligands), "job", value(alpha, error), total)
    assert k.standard_error == approx(expected, rel=0.01 if alpha == 0.115 else 0.1)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [((1.083, -0.072), (-2.1, 2.142), 0.6956), ((0.3064, -0.0468), (0.1403, 0.3101), 2.1487)],
)
def test_the_intersections_of_nickel_and_cobalt(first, second, expected):
    x = np.arange(6.0)
    y = np.append(np.polyval(first, x[:3]), np.polyval(second, x[3:]))
    assert Segments(np.arange(3), np.arange(3, 6)).crossing(x, y).x == approx(expected, abs=5e-5)


def test_the_polynomials_and_dissociation_of_nickel_and_cobalt():
    x = np.linspace(0.5, 0.8, 16)
    nickel = polynomial_through(x, np.polyval([-10.8889, 15.5167, -6.1441, 1.0288], x), 3)
    top = nickel.summit(1, 0.95).value
    assert (top, nickel.height(top, 0.95).value) == approx((0.6688, 0.6027), abs=1e-4)
    cobalt = polynomial_through(3 * x, np.polyval([0.0627, -0.5724, 1.8376, -1.3331], 3 * x), 3)
    assert cobalt.height(2, 0.95).value == approx(0.5541, abs=1e-4)
    full = height(calibration_line(x * 1e-4, -0.0958 + 11650 * x * 1e-4), 6.67e-5, 0.95).value
    alpha = degree_of_dissociation(Estimate.of(0.6027, 0.003, 12, 0.95), Estimate.of(full, 0.004, 8, 0.95), 0.95)
    assert (full, alpha.value, alpha.standard_error) == approx((0.681, 0.115, 0.007), abs=5e-4)


def test_welch_satterthwaite():
    assert welch_satterthwaite((1, 4), (3, 9)) == approx(16 / 1.25)


@pytest.mark.parametrize("case", SERIES)
def test_the_papers_cases_are_never_wrong(case):
    shares = run_series(case, 2, seed=5)
    assert shares["wrong"] == 0 and (shares["right"] == 1 or case[1] > 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_direct_fit_survives_an_outlier_and_a_coloured_ligand(sign):
    x, signal, _ = curve("job", 2, 1e10, 1.5e-4, 41)
    y = sign * signal + 0.2 * x + np.random.default_rng(3).normal(0, 0.003, 41) + 0.3 * (np.arange(41) == 8)
    found = analyze_series("job", x, y, total_mol_l=1.5e-4)
    assert (found.stoichiometry, [at for at, _ in found.outliers]) == (Complex(1, 2), [x[8]])
    assert found.log_k.value == approx(10, abs=0.1)
    assert found.figures[0].marks[0].lower < 2 / 3 < found.figures[0].marks[0].upper


@pytest.mark.parametrize("y", [np.zeros(12), np.arange(12.0), np.random.default_rng(0).normal(size=12), [0, 1, 0]])
def test_no_bend_gives_no_stoichiometry(y):
    found = analyze_series("job", np.linspace(0, 1, len(y)), y)
    assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["stoichiometry"] is None
    assert found.warnings and found.rows and found.figures
