"""A small run of the coverage benchmark."""

from benchmarks.potentiometric import coverage_percent, measure


def test_the_limits_hold_the_true_volume():
    outcomes = measure(("acetic", ("0.25 mL",), 80, 2)) + measure(("acetic", ("dynamic", "precision stop"), 6, 2))
    assert all(one.right_count for one in outcomes)
    assert 90 <= coverage_percent(outcomes) < 100
    assert max(2 * one.half_width_ml for one in outcomes) < 0.125
