import numpy as np
import pytest
from pytest import approx

from tests.analysis.sigmoidal.curves import acid, full, holds, live, noisy

STEPS = np.arange(0, 18, 0.25)


@pytest.mark.parametrize(
    ("pka", "mirrored", "functions"),
    [
        (-5, False, ["(V0 + V)·10^(−pH)", "(V0 + V)·10^(pH)"]),
        (4.76, False, ["V·10^(−pH)", "(V0 + V)·10^(pH)"]),
        (-5, True, ["(V0 + V)·10^(pH)", "(V0 + V)·10^(−pH)"]),
        (4.76, True, ["V·10^(pH)", "(V0 + V)·10^(−pH)"]),
    ],
)
def test_each_kind_of_acid_and_base_gets_its_own_function(pka, mirrored, functions):
    ph = noisy(acid(STEPS, pkas=(pka,)))
    analysis = live(STEPS, 14 - ph if mirrored else ph, initial_volume_ml=100)
    assert [plot.function for plot in analysis.gran] == functions
    for plot in analysis.gran:
        assert plot.estimate.volume_ml == approx(10.1, abs=0.02)
        assert -plot.line.intercept / plot.line.slope == approx(plot.estimate.volume_ml)
        assert plot.line.points >= 20
    assert not analysis.quantities and not analysis.warnings


def test_the_curved_start_of_a_weak_acid_is_left_out_of_the_line():
    before = live(STEPS, noisy(acid(STEPS, pkas=(4.0,))), initial_volume_ml=100).gran[0]
    assert 1 < before.line.start_ml < 7
    assert before.volumes_ml[0] == 0


def test_precipitation_with_a_calibrated_slope():
    mv = 300 + 55.0 * (acid(STEPS) - 7)
    analysis = live(STEPS, noisy(mv, 0.1), initial_volume_ml=100, slope_mv=55.0, reaction="precipitation")
    assert analysis.gran[0].function == "(V0 + V)·10^(−E/55.0 mV)"
    assert [plot.estimate.volume_ml for plot in analysis.gran] == approx([10.1, 10.1], abs=0.01)


@pytest.mark.parametrize("share", [0.02, 0.04])
def test_carbonate_in_the_base_is_reported(share):
    analysis = live(STEPS, noisy(acid(STEPS, carbonate=share)), initial_volume_ml=100)
    (carbonate,) = analysis.quantities
    assert carbonate.name == "carbonate_percent"
    assert carbonate.value == approx(100 * share, rel=0.35)
    assert holds(analysis.end_points[0], 10.1)
    assert "carbonate" in analysis.warnings[0]


def test_a_curve_that_begins_after_its_jump_is_extrapolated():
    x = np.arange(10.4, 14, 0.2)
    analysis = full(x, noisy(acid(x)), initial_volume_ml=100)
    (found,) = analysis.end_points
    assert found.method == "gran-after"
    assert found.volume_ml == approx(10.1, abs=0.01)
    assert analysis.as_dict()["end_points"][0]["signal"] is None


@pytest.mark.parametrize("first_ml", [0.0, 0.1, 0.5, 1.0, 2.0])
@pytest.mark.parametrize("last_ml", [2.5, 4.0, 6.0])
def test_the_start_of_a_weak_acid_is_not_extrapolated(first_ml, last_ml):
    x = np.linspace(first_ml, last_ml, 20)
    assert not full(x, noisy(acid(x, pkas=(6.0,)))).end_points


def test_a_curve_that_stops_short_says_where_the_jump_will_be():
    analysis = full(STEPS[:38], noisy(acid(STEPS[:38])), initial_volume_ml=100)
    assert not analysis.end_points
    assert "near 10.1 mL" in analysis.warnings[0]


def test_a_second_jump_that_the_run_did_not_finish_is_named():
    x = np.arange(0, 20.2, 0.25)
    analysis = full(x, noisy(acid(x, pkas=(2.2, 7.2))))
    assert len(analysis.end_points) == 1
    assert "steep again" in analysis.warnings[0]
