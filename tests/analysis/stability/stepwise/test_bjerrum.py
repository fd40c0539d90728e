"""The worked examples of Luca and Berthon."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.constants import NICKEL, bisect, nbar
from equipoint.analysis.stability.stepwise import bjerrum
from equipoint.analysis.stability.stepwise.classical import fronaeus
from equipoint.analysis.stability.stepwise.formation import analyze_half_values

COPPER = 1 / np.array([11220, 2851, 749.9, 177.83])


def halves_of(k):
    log_beta = tuple(np.cumsum(np.log10(k)))
    return bisect(lambda free: nbar(log_beta, free) - np.arange(len(k)) - 0.5, np.full(len(k), 100.0))


def solved(halves):
    return np.exp(np.diff(bjerrum.solve_linear(halves)))


def test_copper_imidazole_by_all_three_routes():
    expected = approx([4481.03, 5260.97, 442.857, 404.793], rel=2e-5)
    assert solved(COPPER) == expected
    assert bjerrum.iterate(COPPER, accelerated=True).k == expected
    assert bjerrum.iterate(COPPER, accelerated=False).k == expected
    third = bjerrum.iterate(COPPER, accelerated=True, steps=3).k
    assert third == approx([5323.66, 4289.52, 509.74, 377.41], rel=2e-5)


def test_only_the_accelerated_iteration_converges_on_close_constants():
    halves = halves_of([1000, 100, 100, 100])
    assert 1 / halves == approx([1270.51, 213.49, 95.63, 36.12], abs=0.006)
    assert not bjerrum.iterate(halves, accelerated=False).converged
    assert bjerrum.iterate(halves, accelerated=True).k == approx([1000, 100, 100, 100], rel=1e-5)
    assert solved(halves) == approx([1000, 100, 100, 100])


def test_zinc_ammonia():
    found = analyze_half_values(10 ** -np.array([2.87, 2.51, 2.27, 1.84]), [0.5, 1.5, 2.5, 3.5])
    assert [k.value for k in found.log_k] == approx([2.449, 2.241, 2.677, 2.101], abs=6e-4)


def test_half_values_that_no_system_has_give_a_warning():
    found = analyze_half_values([1e-3, 1.1e-3], [0.5, 1.5])
    assert not found.log_k and "No positive constants" in found.warnings[0]


def test_the_bounds_of_table_6():
    halves = halves_of([100] * 4)
    assert (halves[3], *bjerrum.last_half_bounds(halves[:3])) == approx((0.02908, 0.02562, 0.03551), rel=2e-3)


@pytest.mark.parametrize(("log_k", "tolerance"), [((3.5, 2.5, 1.5, 0.5), 0.01), ((2.6, 2.4, 2.3, 2.0), 0.2)])
def test_an_incomplete_curve_is_extrapolated(log_k, tolerance):
    exact = halves_of(10 ** np.array(log_k))[3]
    free = np.geomspace(1e-4, exact / 1.5, 60)
    found = analyze_half_values(free, nbar(tuple(np.cumsum(log_k)), free), 4)
    assert found.halves_mol_l[3] == approx(exact, rel=tolerance)
    assert all(k.holds(true) for k, true in zip(found.log_k, log_k, strict=True))
    assert "extrapolated" in found.warnings[0]


def test_the_last_half_value_of_the_incomplete_example():
    assert halves_of(10 ** np.array([3.5, 2.5, 1.5, 0.5]))[3] == approx(0.3935, abs=5e-5)


def test_the_spreading_factor_of_a_system_built_with_one():
    k = [(4 - n + 1) / n * 300 * 1.7 ** (5 - 2 * n) for n in range(1, 5)]
    free = np.geomspace(1e-5, 1, 150)
    found = analyze_half_values(free, nbar(tuple(np.cumsum(np.log10(k))), free))
    assert found.spreading_factor == approx(1.7, rel=0.005)
    assert found.spreading_log_k == approx(np.log10(k), abs=0.01)


def test_fronaeus_integral():
    free = np.logspace(-5, 1, 200)
    assert fronaeus(np.log(free), nbar(NICKEL, free), 6)[1] == approx(NICKEL, abs=0.003)
