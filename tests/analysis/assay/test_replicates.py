import numpy as np
import pytest

from benchmarks.results import measure
from equipoint.analysis.assay.replicates import summarise
from equipoint.analysis.assay.volumes import FIT
from equipoint.analysis.stats.outliers import dixon, dixon_critical, grubbs, grubbs_critical
from equipoint.analysis.stats.propagation import Uncertain, stated


def runs(values, error):
    return [Uncertain(value, {FIT: error}) for value in values]


def test_martins_printed_end_points_give_the_printed_statistics():
    found = summarise(runs([15.334, 14.913, 15.032], 0.023), "mL", 0.95)
    figures = (found.mean.value, found.standard_deviation, found.dixon.statistic, found.grubbs.statistic)
    assert figures == pytest.approx((15.093, 0.217, 0.717, 1.110), abs=0.0005)
    assert found.half_width == pytest.approx(0.539, abs=0.0005)


@pytest.mark.parametrize(
    ("count", "q", "g"), [(3, 0.970, 1.155), (4, 0.829, 1.481), (5, 0.710, 1.715), (10, 0.466, 2.29)]
)
def test_critical_values_are_the_tabulated_two_sided_ones(count, q, g):
    assert (dixon_critical(count, 0.95), grubbs_critical(count, 0.95)) == pytest.approx((q, g), abs=0.001)


@pytest.mark.parametrize("test", [dixon, grubbs])
def test_sound_runs_are_rejected_as_often_as_the_level_says(test):
    draws = np.random.default_rng(1).normal(size=(3000, 6)).tolist()
    assert np.mean([test(values, 0.9).outlier for values in draws]) == pytest.approx(0.1, abs=0.015)


def test_an_outlier_is_named_and_kept():
    found = summarise(runs([10.0, 10.01, 9.0, 10.02], 0.5), "mL", 0.95)
    assert found.mean.value == pytest.approx(9.7575)
    assert [text.split(" as ")[0] for text in found.warnings("x", "abcd")] == [
        "Dixon's test marks c",
        "Grubbs' test marks c",
    ]


def test_a_shared_titer_does_not_average_down():
    titer = stated(1.0, 0.002, "titer", "")
    found = summarise([run * titer for run in runs([10.0] * 16, 0.04)], "mmol", 0.95)
    lines = {line.source: line.standard_uncertainty for line in found.mean.budget}
    assert lines == pytest.approx({"repeatability": 0.01, "titer": 0.02})
    assert (found.dixon, found.scattered) == (None, False)


def test_a_shared_titer_does_not_excuse_scatter():
    titer = stated(1.0, 0.05, "titer", "")
    assert summarise([run * titer for run in runs([10.0, 10.1, 9.9], 0.01)], "mmol", 0.95).scattered


def test_limits_hold_the_true_content():
    for design, rows in measure(("conductometric", ["hcl"], 4, 7)).items():
        assert rows[:, 0].mean() >= 0.85, design
        assert (rows[:, 2].mean() > 0.4) == ("unstated" in design), design
