import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from equipoint.analysis.analyze import LiveAnalysis, analyze
from equipoint.analysis.options import AnalysisError, Options
from equipoint.analysis.segmented.model import Shape, reading_resolution, scale_curve
from equipoint.analysis.segmented.structure import find_structure

X = np.linspace(0, 20, 41)


def noisy(signals, sd=0.004, seed=0):
    return signals + np.random.default_rng(seed).normal(0, sd, len(signals))


def vee(x=X, at=9.3):
    return 1 + np.where(x < at, 0.3 * (at - x), 0.2 * (x - at))


def volumes(result):
    return [end_point.volume_ml for end_point in result.end_points]


def holds(result, *truths):
    return len(truths) == len(result.end_points) and all(
        one.lower_ml < truth < one.upper_ml for one, truth in zip(result.end_points, truths, strict=True)
    )


def test_the_derivatives_are_those_of_the_model():
    curve = scale_curve(X, vee(), None, 0.0)
    corners = np.array([0.002, 0.0005, 0.31, 0.68])
    shape = Shape(curve, corners[2:], corners[:2])
    coefficients = np.random.default_rng(0).normal(size=shape.layout.linear)
    shape.differentiate(coefficients)
    for row, nudge in zip(shape.rows[shape.layout.linear : -1], 1e-8 * np.eye(4), strict=True):
        moved = Shape(curve, (corners + nudge)[2:], (corners + nudge)[:2])
        assert row == pytest.approx(coefficients @ (moved.basis - shape.basis) / 1e-8, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("count", range(5))
def test_the_number_of_end_points_is_found(count):
    x, corners = np.linspace(0, 20, 60), np.linspace(0, 20, count + 2)[1:-1] + 0.3
    signals = (
        5
        - 0.3 * x
        + sum(turn * np.maximum(x - at, 0) for at, turn in zip(corners, (0.5, -0.6, 0.7, -0.3), strict=False))
    )
    result = analyze(x, noisy(signals))
    assert volumes(result) == pytest.approx(corners, abs=0.06)
    assert len(result.differences) == max(count - 1, 0)


@pytest.mark.parametrize(
    "signals", [np.ones(41), np.zeros(41), X, noisy(np.ones(41)), noisy(np.sqrt(X + 4)), noisy(X / (20 + X))]
)
def test_a_curve_without_a_break_has_no_end_point_and_says_so(signals):
    result = analyze(X, signals)
    assert result.end_points == ()
    assert result.warnings[0].startswith("No end point")


def test_a_photometric_plateau_with_a_dissociating_complex():
    bound = (X + 8 + 0.02 - np.sqrt((X + 8 + 0.02) ** 2 - 4 * 8 * X)) / 2
    assert holds(analyze(X, noisy(0.1 * bound, 0.002)), 8)


def test_an_amperometric_curve_in_negative_amperes_on_a_concentration_axis():
    assert holds(analyze(X * 1e-4, -1e-7 * noisy(np.maximum(9.3 - X, 0), 0.02)), 9.3e-4)


def test_the_order_of_the_points_does_not_matter_and_repeats_are_welcome():
    x = np.repeat(X, 2)
    signals, order = noisy(vee(x)), np.random.default_rng(0).permutation(len(x))
    assert volumes(analyze(x[order], signals[order])) == pytest.approx(volumes(analyze(x, signals)), abs=1e-3)
    assert holds(analyze(x, signals), 9.3)


@pytest.mark.parametrize("spoilt", [(1,), (5,), (18,), (19,), (39,), (7, 8), (4, 25, 33)])
def test_outliers_are_flagged_named_and_harmless(spoilt):
    signals = noisy(vee())
    signals[list(spoilt)] += 0.25
    result = analyze(X, signals)
    assert [index for index, role in enumerate(result.roles) if role == "outlier"] == list(spoilt)
    assert any(f"at {X[spoilt[0]]:g}" in warning for warning in result.warnings)
    assert holds(result, 9.3)
    assert result.end_points[0].half_width_ml < 0.04


def test_a_weak_acids_curved_start_is_flagged_and_is_no_end_point():
    hydrogen = (np.hypot(X, 1.0) - X) / 2
    result = analyze(X, noisy(0.08 * X + 0.35 * hydrogen + 0.15 * np.maximum(X - 10.2, 0), 0.001))
    assert result.roles[:3] == ("start",) * 3
    assert holds(result, 10.2)


def test_an_excluded_point_has_no_say():
    signals = noisy(vee())
    without = analyze(np.delete(X, 7), np.delete(signals, 7))
    signals[7] = 99
    result = analyze(X, signals, Options(excluded=frozenset({7})))
    assert (result.roles[7], volumes(result)) == ("excluded", volumes(without))
    assert result.fitted[7] == pytest.approx(vee()[7], abs=0.01)


def test_a_curve_that_wanders_is_called_a_misfit_and_gets_wider_limits():
    x = np.linspace(0, 20, 120)
    sound, wavy = (analyze(x, noisy(vee(x) + size * np.sin(3 * x), 0.002)) for size in (0, 0.006))
    assert any("does not fit the model" in warning for warning in wavy.warnings)
    assert wavy.end_points[0].half_width_ml > 3 * sound.end_points[0].half_width_ml
    assert not sound.warnings


def test_the_burettes_errors_enter_the_limits():
    def variance(**errors):
        return analyze(X, noisy(vee()), Options(**errors)).end_points[0].standard_error_ml ** 2

    assert variance(burette_error_percent=1) - variance() == pytest.approx(0.093**2, rel=0.01)
    # About 19 doses come before the end point, and each one's error moves it.
    assert variance(dose_error_ml=0.01) - variance() == pytest.approx(19 * 0.01**2, rel=0.1)


def test_readings_in_line_by_rounding_earn_no_narrower_limits_than_their_resolution():
    assert reading_resolution(np.array([1.25, 3.1, 0.07])) == pytest.approx(0.01)
    assert reading_resolution(np.array([np.pi, 1.0])) == 0
    assert holds(analyze(X, (1 + 0.2 * abs(X - 9.27)).round(1)), 9.27)


def test_asking_for_more_or_fewer_end_points_than_there_are_is_answered_with_a_warning(martin):
    fewer = analyze(*martin(9), Options(initial_volume_ml=100, end_points=1))
    assert volumes(fewer) == pytest.approx([15.2], abs=0.1)
    assert "shows 2 breaks" in fewer.warnings[0]
    faint = noisy(vee() + 0.02 * np.maximum(X - 15, 0), 0.001)
    assert len(analyze(X, faint).end_points) == 1
    forced = analyze(X, faint, Options(end_points=2))
    assert holds(forced, 9.3, 15)
    assert "gives evidence of 1" in forced.warnings[0]


def test_a_run_in_progress_is_never_forced_to_an_end_point():
    options = Options(end_points=1, in_progress=True)
    for count in (0, 1, 3, 10, 20):
        result = analyze(X[:count], noisy(vee())[:count], options)
        assert (result.end_points, result.warnings) == ((), ())


def test_two_points_past_a_corner_ask_for_more():
    assert "Titrate further" in analyze(X[:21], noisy(vee())[:21]).warnings[1]


@pytest.mark.parametrize("table", [5, 9, 11, 12])
def test_a_live_refit_gives_the_cold_answer(martin, table):
    x, signals = martin(table)
    options, tracker = Options(initial_volume_ml=100, in_progress=True), LiveAnalysis()
    shown = []
    for count in range(len(x) + 1):
        warm, cold = tracker.update(x[:count], signals[:count], options), analyze(x[:count], signals[:count], options)
        assert volumes(warm) == pytest.approx(volumes(cold), abs=0.005)
        shown.append(len(warm.end_points))
    assert shown == sorted(shown)
    assert cold.as_dict() == analyze(x, signals, replace(options, in_progress=False)).as_dict()


def searches_while_live(monkeypatch, signals, first):
    """The numbers of points, from `first` on, at which a live refit searched afresh; and the last result."""
    options, tracker, searched = Options(in_progress=True), LiveAnalysis(), []
    cold = [analyze(X[:count], signals[:count], options) for count in range(len(X) + 1)]

    def counted(points, at_least):
        searched.append(len(points.volumes))
        return find_structure(points, at_least)

    monkeypatch.setattr("equipoint.analysis.segmented.estimator.find_structure", counted)
    warm = [tracker.update(X[:count], signals[:count], options) for count in range(len(X) + 1)]
    for one, other in zip(warm[first:], cold[first:], strict=True):
        assert volumes(one) == pytest.approx(volumes(other), abs=0.001)
        assert len(one.warnings) == len(other.warnings)
    return [count for count in searched if count >= first], warm[-1]


def test_a_live_refit_carries_an_outlier_forward_without_searching(monkeypatch):
    signals = noisy(vee())
    signals[5] += 0.25
    searched, last = searches_while_live(monkeypatch, signals, 25)
    assert (searched, last.roles[5]) == ([], "outlier")


def test_a_live_refit_carries_a_faint_corner_forward_without_searching(monkeypatch):
    searched, last = searches_while_live(monkeypatch, noisy(vee() + 0.025 * np.maximum(X - 4, 0), 0.0003), 25)
    assert searched == []
    assert "too slightly to be called an end point" in last.warnings[0]


def test_a_further_outlier_is_searched_for_only_until_a_sound_point_follows_it(monkeypatch):
    signals = noisy(vee())
    signals[[5, 33]] += 0.25
    searched, last = searches_while_live(monkeypatch, signals, 25)
    assert (searched, last.roles[5], last.roles[33]) == ([34, 35], "outlier", "outlier")


def test_an_outlier_that_is_corrected_or_excluded_during_a_run_is_none_any_more():
    sound, options = noisy(vee()), Options(in_progress=True)
    spoilt = sound + 0.25 * (X[5] == X)
    for signals, excluded, role in ((sound, (), "branch"), (spoilt, (5,), "excluded")):
        tracker = LiveAnalysis()
        assert tracker.update(X, spoilt, options).roles[5] == "outlier"
        result = tracker.update(X, signals, replace(options, excluded=frozenset(excluded)))
        assert (result.roles[5], result.warnings) == (role, ())


@pytest.mark.parametrize(
    ("x", "signals", "message"),
    [
        ([0, 1, 2], [3, 1, 3], "only 3 points"),
        ([1] * 9, range(9), "only 1 points"),
        ([0, 1], [1], "2 volumes and 1 signals"),
        (X, [np.nan, *X[1:]], "Point 1 is not a usable number"),
        (["a"], [1], "not made of numbers"),
    ],
)
def test_bad_curves_are_named(x, signals, message):
    with pytest.raises(AnalysisError, match=message):
        analyze(x, signals)


numbers = st.one_of(st.integers(0, 12), st.floats(-1e6, 1e6), st.floats(0, 1e-6))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(numbers, numbers), min_size=6, max_size=30),
    st.sampled_from([None, 100.0]),
    st.sampled_from([None, 1, 3]),
    st.sampled_from(["automatic", "straight", "narrowest"]),
)
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_a_result_or_a_named_error(points, initial_volume_ml, end_points, selection):
    options = Options(initial_volume_ml=initial_volume_ml, end_points=end_points, selection=selection)
    try:
        result = analyze(*zip(*points, strict=True), options)
    except AnalysisError:
        return
    json.dumps(result.as_dict(), allow_nan=False)
    assert volumes(result) == sorted(volumes(result))
    assert all(one.lower_ml <= one.volume_ml <= one.upper_ml for one in result.end_points)
