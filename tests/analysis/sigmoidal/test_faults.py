import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from equipoint.analysis.options import AnalysisError
from equipoint.analysis.planning import dynamic_increment, preset_increment
from tests.analysis.sigmoidal.curves import acid, full, live, noisy, volumes

STEPS = np.arange(0, 16, 0.25)
PH = noisy(acid(STEPS, pkas=(4.76,)))
MV = 59.16 * (7 - PH)


@pytest.mark.parametrize("signals", [np.full(64, 7.0), noisy(np.full(64, 7.0)), noisy(np.full(64, 250.0), 0.3)])
def test_a_flat_curve(signals):
    analysis = full(STEPS, signals)
    assert not analysis.end_points
    assert "flat" in analysis.warnings[0]


def test_an_open_input_gives_no_end_point():
    rng = np.random.default_rng(0)
    assert "erratic" in full(STEPS, rng.normal(0, 80, 64)).warnings[0]
    wandering = [live(STEPS, rng.normal(0, 15, 64).cumsum()) for _ in range(200)]
    assert sum(bool(analysis.end_points) for analysis in wandering) <= 2


@pytest.mark.parametrize(("stuck_mv", "cause"), [(0.0, "unplugged"), (-1999.9, "unplugged"), (9.9e9, "plugged in")])
def test_an_electrode_unplugged_on_the_way(stuck_mv, cause):
    analysis = full(STEPS, np.where(STEPS < 6, MV, stuck_mv))
    assert not analysis.end_points
    assert cause in analysis.warnings[0]


def test_reversed_leads_give_the_same_volume_and_are_named_when_the_reaction_is():
    right, reverse = (live(STEPS, sign * MV, reaction="weak-acid") for sign in (1, -1))
    assert volumes(reverse) == approx(volumes(right))
    assert not right.warnings
    assert "reversed" in reverse.warnings[0]


@pytest.mark.parametrize("index", [0, 1, 2, 20, 55, 63])
@pytest.mark.parametrize("size", [-3, 3])
def test_a_spike_is_not_an_end_point(index, size):
    signals = PH.copy()
    signals[index] += size
    analysis = live(STEPS, signals)
    assert volumes(analysis) == approx([10.1], abs=0.02)
    assert 0 < index < 63 or "outlier" not in analysis.roles[2:-2]
    assert index in (0, 63) or analysis.roles[index] == "outlier"


def test_excluded_points_are_not_used():
    signals = PH.copy()
    signals[20:24] = 12
    assert volumes(live(STEPS, signals, excluded=frozenset(range(20, 24)))) == approx([10.1], abs=0.01)


def test_one_repeated_volume_is_named():
    with pytest.raises(AnalysisError, match="only 1 points at different volumes"):
        full(np.ones(64), PH)


def _result_or_named_error(analyse, x, y, **options):
    try:
        analysis = analyse(x, y, **options)
    except AnalysisError as error:
        assert "\n" not in str(error)
        return
    json.dumps(analysis.as_dict(), allow_nan=False)
    assert all(e.lower_ml <= e.volume_ml <= e.upper_ml for e in analysis.end_points)
    assert 0.01 <= dynamic_increment(analysis, 0.01, 1.0) <= 1
    assert 0 <= preset_increment(analysis, 8.2, 0.01, 1.0) <= 1


_ANY = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-20, 20) | st.integers(0, 14)
_OPTIONS = st.sampled_from(
    [{}, {"threshold": 0.0}, {"preset_signals": (7.0,)}, {"initial_volume_ml": 50.0, "dose_error_ml": 0.01}]
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(_ANY, _ANY), max_size=30), st.booleans(), _OPTIONS)
def test_any_finite_input(pairs, rising, options):
    x, y = ([pair[k] for pair in pairs] for k in (0, 1))
    _result_or_named_error(full, *((sorted(x), sorted(y)) if rising else (x, y)), **options)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.floats(0, 25), min_size=5, max_size=40),
    st.sampled_from([1e-12, 1.0, 1e20, -1.0]),
    st.sampled_from([0.02, 1.0, 59.0, -170.0]),
    _OPTIONS,
)
def test_any_sampling_of_a_real_shape(x, stretch, gain, options):
    _result_or_named_error(live, stretch * np.array(x), gain * acid(x, pkas=(2.2, 7.2)), **options)
