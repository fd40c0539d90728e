import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.refinement_systems import SYSTEMS, simulate
from equipoint.analysis.stability.refinement.curves import Curves, nearest_distances
from equipoint.analysis.stability.refinement.search import unknowns_of
from equipoint.analysis.stability.refinement.speciation import NoEquilibriumError, Speciation

LN10 = math.log(10)


def test_a_strong_acid_is_solved_through_its_end_point():
    excess = np.array([1e-1, 1e-7, 1e-12, 0, -1e-12, -1e-7, -1e-1])
    found = Speciation(np.array([[-1.0]])).solve(np.array([-14 * LN10]), excess[:, None])
    root = np.sqrt(excess**2 + 4e-14)
    expected = np.where(excess >= 0, (excess + root) / 2, 2e-14 / (root - excess))
    assert found.concentrations[:, 0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_very_strong_complex_leaves_the_right_trace_of_metal():
    totals = np.array([[1e-3, 2e-3], [1e-3, 0.5e-3], [1e-3, 0.0]])
    found = Speciation(np.array([[1.0, 1.0]])).solve(np.array([40 * LN10]), totals)
    assert found.concentrations[:, 0] == pytest.approx([1e-40, 0.5e-3, 1e-3], rel=1e-9, abs=0)
    assert found.concentrations[2, 1:].tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(25))
def test_any_model_is_solved_from_any_start(seed):
    rng = np.random.default_rng(seed)
    table = np.column_stack([rng.integers(0, 4, (9, 3)), rng.integers(-4, 6, 9)])
    speciation = Speciation(np.vstack([table, [0, 0, 0, -1]]).astype(float))
    totals = 10 ** rng.uniform(-9, -1, (20, 4)) * (rng.random((20, 4)) > 0.1)
    totals[::2, -1] *= -1
    ln_beta = LN10 * np.append(rng.uniform(-30, 80, 9), -14)
    found = speciation.solve(ln_beta, totals, rng.uniform(-80, 5, totals.shape)).concentrations
    assert (np.abs(found @ speciation.matrix - totals) <= 1e-11 * found @ np.abs(speciation.matrix)).all()


def test_totals_that_the_species_cannot_hold_are_refused():
    only_one_hydroxide_each = Speciation(np.array([[1.0, -1.0]]))
    with pytest.raises(NoEquilibriumError) as caught:
        only_one_hydroxide_each.solve(np.array([-10.0]), np.array([[1e-3, -0.5e-3], [1e-3, -2e-3]]))
    assert caught.value.point == 1


def test_every_derivative_matches_a_difference():
    model = simulate(SYSTEMS["three complexes"], np.random.default_rng(1))
    curves, values = Curves(model), unknowns_of(model).start

    def potentials(values, shift_ml=0.0):
        return curves.predict(values, curves.rows, curves.volumes_ml + shift_ml, None).potentials_mv

    at = curves.predict(values, curves.rows, curves.volumes_ml, None)
    for change, exact in zip(1e-7 * np.eye(len(values)), curves.derivatives(at, np.eye(len(values))).T, strict=True):
        assert exact == pytest.approx((potentials(values + change) - potentials(values - change)) / 2e-7, 1e-3, 1e-2)
    assert at.slopes_mv_per_ml == pytest.approx((potentials(values, 1e-6) - potentials(values, -1e-6)) / 2e-6, 1e-4)


def test_a_reading_across_a_sharp_jump_is_as_far_off_as_its_volume():
    model = simulate(SYSTEMS["amino acid"], np.random.default_rng(1), off_by=0, noise=0)
    (titration,) = model.titrations
    assert titration.volumes_ml[40] == 2.0  # The end point itself.
    volumes = titration.volumes_ml.copy()
    volumes[40] += 2 * titration.volume_error_ml
    model = replace(model, titrations=(replace(titration, volumes_ml=volumes),))
    residuals = nearest_distances(Curves(model), unknowns_of(model).start, None).residuals
    assert residuals[40] == pytest.approx(2, abs=0.01)
    assert np.abs(np.delete(residuals, 40)).max() < 1e-6
