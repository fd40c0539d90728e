"""Martin et al. 2017, with the values recomputed from their tables where the print is wrong."""

import pytest

from equipoint.analysis.analyze import analyze
from equipoint.analysis.assay.amounts import Analyte, Assay, amounts
from equipoint.analysis.options import Options
from equipoint.analysis.stats.propagation import Uncertain

CASES = {
    "5": (5, ((4, 14), (20, 32), (35, 44)), "dilution"),
    "5 optimal": (5, ((4, 12), (22, 34), (35, 44)), "dilution"),
    "8": (8, ((2, 16), (17, 24)), "equal"),
    "9": (9, ((1.3, 14), (16.5, 28), (31, 45)), "equal"),
    "11": (11, ((1, 13), (16.5, 29), (30, 44)), "equal"),
    "12": (12, ((0, 13), (16.5, 29), (31, 45)), "equal"),
}
# Volume, standard error and Fieller's limits of each end point.
END_POINTS = {
    "5": [(16.3665, 0.0389, 16.2785, 16.4545), (34.1971, 0.0478, 34.0889, 34.3050)],
    "5 optimal": [(16.3578, 0.0347, 16.2795, 16.4363), (34.2444, 0.0269, 34.1842, 34.3043)],
    "8": [(16.4137, 0.0771, 16.2372, 16.5862)],
    "9": [(15.3337, 0.0274, 15.2776, 15.3899), (29.7433, 0.0740, 29.5922, 29.8951)],
    "11": [(14.9133, 0.0198, 14.8725, 14.9542), (29.3719, 0.0584, 29.2519, 29.4920)],
    "12": [(15.0314, 0.0215, 14.9871, 15.0758), (29.4095, 0.0731, 29.2593, 29.5597)],
}
DIFFERENCES = {"5": (17.8306, 0.0517), "5 optimal": (17.8866, 0.0408), "9": (14.4096, 0.0724), "11": (14.4586, 0.0575)}


def near(value):
    return pytest.approx(value, abs=3e-4)


@pytest.fixture
def published(martin):
    def result(case, **more):
        table, branches, weights = CASES[case]
        options = Options(initial_volume_ml=None if table == 8 else 100, branches=branches, weights=weights, **more)
        return analyze(*martin(table), options)

    return result


@pytest.mark.parametrize("case", CASES)
def test_end_points_and_fieller_limits(published, case):
    for found, expected in zip(published(case).end_points, END_POINTS[case], strict=True):
        assert (found.volume_ml, found.standard_error_ml, found.lower_ml, found.upper_ml) == near(expected)
        assert found.method == "fieller"


@pytest.mark.parametrize("case", DIFFERENCES)
def test_differences_allow_for_the_shared_branch(published, case):
    (difference,) = published(case).differences
    assert (difference.volume_ml, difference.standard_error_ml) == near(DIFFERENCES[case])


@pytest.mark.parametrize(
    ("confidence", "bands", "weighted_mean"),
    [(0.90, (16.2641, 16.5648), (16.2500, 16.5825)), (0.95, (16.2225, 16.6073), (16.2060, 16.6294))],
)
def test_bands_and_weighted_mean_of_table_8(published, confidence, bands, weighted_mean):
    (end_point,) = published("8", confidence=confidence).end_points
    assert end_point.intervals["bands"] == near(bands)
    assert end_point.intervals["weighted-mean"] == near(weighted_mean)


def test_propagation_limits_of_table_6(published):
    assert published("5").end_points[0].intervals["propagation"] == near((16.3665 - 0.0880, 16.3665 + 0.0880))


def test_the_triplicate(published):
    low, middle, high = sorted(published(case).end_points[0].volume_ml for case in ("9", "11", "12"))
    mean = (low + middle + high) / 3
    sd = (sum((volume - mean) ** 2 for volume in (low, middle, high)) / 2) ** 0.5
    dixon, grubbs = (high - middle) / (high - low), (high - mean) / sd
    assert (mean, sd, 4.303 * sd / 3**0.5) == pytest.approx((15.093, 0.217, 0.539), abs=6e-4)
    assert (dixon, grubbs) == pytest.approx((0.717, 1.110), abs=3e-3)


def test_only_table_8_should_not_be_pooled(published):
    assert "should not be pooled" in published("8").warnings[0]
    assert published("5").warnings == ()


def test_each_acid_gets_its_own_amount(published):
    analytes = (Analyte("perchloric"), Analyte("diprotic", 2))
    assay = Assay(titer_mol_per_l=Uncertain(0.1), sample_ml=Uncertain(100), analytes=analytes)
    strong, weak = amounts(published("5"), Options(), assay)
    assert (strong.name, strong.amount_mmol) == ("perchloric", near(1.63665))
    assert weak.concentration_mol_per_l == pytest.approx(17.8306 * 0.1 / 2 / 100, rel=1e-4)


@pytest.mark.parametrize("case", ["5", "8", "9", "11", "12"])
def test_automatic_straight_branches_come_close_to_the_published_ones(martin, case):
    table = CASES[case][0]
    options = Options(initial_volume_ml=None if table == 8 else 100, selection="straight")
    found = [end_point.volume_ml for end_point in analyze(*martin(table), options).end_points]
    assert found == pytest.approx([row[0] for row in END_POINTS[case]], abs=0.3)


@pytest.mark.parametrize("case", ["5", "8", "9", "11", "12"])
def test_the_recommended_estimate_comes_close_too(martin, case):
    table = CASES[case][0]
    found = analyze(*martin(table), Options(initial_volume_ml=None if table == 8 else 100)).end_points
    expected = [row[0] for row in END_POINTS[case]]
    if table == 12:
        # The reading at 30 mL, which the paper leaves out, has risen only a sixth of the way that a whole mL of
        # excess would take it. The published 29.41 mL comes from a line through a bent third branch.
        expected[1] = 29.85
    assert [end_point.volume_ml for end_point in found] == pytest.approx(expected, abs=0.3)


def test_the_narrowest_point_set_beats_the_published_one_and_says_that_it_flatters(martin, published):
    narrowest = analyze(*martin(5), Options(initial_volume_ml=100, weights="dilution", selection="narrowest"))
    widths = [sum(one.half_width_ml for one in result.end_points) for result in (narrowest, published("5 optimal"))]
    assert widths[0] < widths[1]
    assert "flatter" in narrowest.warnings[-1]
