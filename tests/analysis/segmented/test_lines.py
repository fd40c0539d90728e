import json
import math
from pathlib import Path

import numpy as np
import pytest

from equipoint.analysis.analyze import analyze
from equipoint.analysis.options import AnalysisError, Options
from equipoint.analysis.stats.lines import Line, fit_line, median_line_residuals

NORRIS = Path(__file__).parents[4] / "shared/data/nist/Norris.dat"
X = np.arange(12.0)
WOBBLE = 0.05 * np.array([1, -1, 0, 1, -1, 0, -1, 1, 0, 1, -1, 0])
HALVES = Options(branches=((0, 5), (6, 11)))


@pytest.mark.skipif(not NORRIS.exists(), reason="NIST's file is not here")
def test_nist_norris():
    """NIST's certified values. Twin: test_exact_line.py."""
    y, x = np.loadtxt(NORRIS, skiprows=60, unpack=True)
    line = fit_line(x, y, np.ones(len(x)))
    errors = (math.sqrt(line.variance * line.leverage(0)), math.sqrt(line.variance / line.sxx))
    assert (line.intercept, line.slope) == pytest.approx((-0.262323073774029, 1.00211681802045), rel=1e-11)
    assert errors == pytest.approx((0.232818234301152, 0.429796848199937e-3), rel=1e-11)
    assert math.sqrt(line.variance) == pytest.approx(0.884796396144373, rel=1e-11)


def test_fieller_is_unbounded_when_the_slopes_do_not_differ():
    result = analyze(X, X + 0.004 * np.maximum(X - 5.5, 0) + WOBBLE, HALVES)
    (end_point,) = result.end_points
    assert end_point.intervals["fieller"] == end_point.intervals["bands"] == (-math.inf, math.inf)
    assert math.isfinite(end_point.intervals["propagation"][0])
    assert "unbounded" in result.warnings[-1]
    assert json.loads(json.dumps(result.as_dict(), allow_nan=False))["end_points"][0]["lower_ml"] is None


def test_a_level_branch_leaves_only_the_weighted_mean_unbounded():
    (end_point,) = analyze(X, np.maximum(X - 5.5, 0) + WOBBLE, HALVES).end_points
    assert end_point.intervals["weighted-mean"] == (-math.inf, math.inf)
    assert end_point.lower_ml < 5.5 < end_point.upper_ml < 5.8


def test_two_points_a_branch_give_a_volume_but_no_limits():
    (end_point,) = analyze([0, 1, 3, 4], [2, 1, 1, 2], Options(branches=((0, 1), (3, 4)))).end_points
    assert (end_point.volume_ml, end_point.half_width_ml) == (2, math.inf)


def test_fieller_holds_the_truth_on_straight_branches():
    rng = np.random.default_rng(1)
    results = [analyze(X, abs(X - 5.3) + rng.normal(0, 0.5, 12), HALVES).end_points[0] for _ in range(1500)]
    assert np.mean([one.lower_ml < 5.3 < one.upper_ml for one in results]) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(
    ("signals", "branches", "message"),
    [
        (2 * X, ((0, 5), (6, 11)), "parallel"),
        (abs(X - 5), ((0, 5), (20, 30)), "20:30 holds fewer than two"),
        (abs(X - 5), ((6, 11), (0, 5)), "rising order"),
        (abs(X - 5), ((0, 5),), "two branches"),
    ],
)
def test_bad_branches_are_named(signals, branches, message):
    with pytest.raises(AnalysisError, match=message):
        analyze(X, signals, Options(branches=branches))


def test_branches_not_yet_reached_wait_during_a_run():
    options = Options(branches=((0, 5), (6, 11), (12, 20)), in_progress=True)
    counts = [len(analyze(X[:n], (abs(X - 5.5) + WOBBLE)[:n], options).end_points) for n in (0, 1, 6, 12)]
    assert counts == [0, 0, 0, 1]


def test_the_median_line_ignores_a_third_of_the_points():
    signals = 2 * X + np.where(X < 4, 10.0, 0.0)
    assert median_line_residuals(X, signals, np.ones(12)) == pytest.approx([10] * 4 + [0] * 8)


def test_a_line_keeps_the_keys_of_stored_calibrations():
    stored = {"points": 3, "weight": 3.0, "mean_x": 1.0, "mean_y": 1.0, "sxx": 2.0, "slope": 0.0, "squares": 6.0}
    line = fit_line(np.arange(3.0), np.array([0.0, 3.0, 0.0]), np.ones(3))
    assert (line.as_dict(), line.rss) == (stored, 6)
    assert Line.from_dict(stored) == line
