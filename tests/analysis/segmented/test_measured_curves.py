"""Other people's conductometric curves: against the author's answer where there is one, else what the readings show.

docs/validation/branched.md explains the disagreements. The twins on data of our own are in test_computed_curves.py.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from equipoint.analysis.analyze import analyze
from equipoint.analysis.options import Options
from equipoint.storage.readers.curve import read_curve

FOLDER = Path(__file__).parents[4] / "shared/data/conductometric"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="the measured curves are not here")


# By run: the initial volume, the data rows of the author's three lines, and where those meet.
ASCORBIC = {
    1: (105, ((2, 23), (41, 69), (71, 86)), (23.05, 46.27)),
    2: (157, ((1, 17), (28, 66), (67, 83)), (23.59, 47.01)),
}


def disagrees(reason):
    return pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason)


def analysed(name, initial_volume_ml=None, rows=(), **columns):
    """`rows` are the first and last data row of each branch, counted from 1."""
    curve = read_curve(FOLDER / name, **columns)
    options = Options(initial_volume_ml=initial_volume_ml)
    if rows:
        options = replace(options, branches=tuple((curve.volumes[a - 1], curve.volumes[b - 1]) for a, b in rows))
    return analyze(curve.volumes, curve.signals, options)


def ascorbic(run, rows=()):
    return analysed("hcl-ascorbic-mixture.csv", ASCORBIC[run][0], rows, x=f"vol_cond_{run}", y=f"cond_{run}").end_points


def two_lowest_readings_ml(name):
    curve = read_curve(FOLDER / name)
    return sorted(np.take(curve.volumes, np.argsort(curve.signals)[:2]))


@pytest.mark.parametrize(
    ("name", "initial_volume_ml", "authors", "within"),
    [
        # Read from a graph whose points are 0.2 mL apart: half of that.
        ("hcl-naoh-iitk.extracted.csv", 50, 2.8, 0.1),
        # From another model of the rounded corner, where the points are 0.14 mmol/L apart: one such step.
        ("cmc-sds-usc.extracted.csv", None, 8.188, 0.14),
    ],
)
def test_agreement_with_the_author(name, initial_volume_ml, authors, within):
    (end_point,) = analysed(name, initial_volume_ml).end_points
    assert end_point.volume_ml == pytest.approx(authors, abs=within)
    assert end_point.lower_ml <= authors <= end_point.upper_ml


def test_the_acid_blank_ends_at_its_minimum():
    """Its author gives no answer. A strong acid has one end point, where the conductivity is lowest."""
    (end_point,) = analysed("hcl-blank-autotitrator.csv", 100).end_points
    low, high = two_lowest_readings_ml("hcl-blank-autotitrator.csv")
    assert low <= end_point.volume_ml <= high


def test_the_cellulose_has_a_strong_and_a_weak_acid():
    """Its author gives no answer. The strong acid ends within a step of the minimum; of the second nothing is known."""
    strong, weak = analysed("carboxylated-cellulose.csv").end_points
    low, high = two_lowest_readings_ml("carboxylated-cellulose.csv")
    assert low - (high - low) <= strong.volume_ml <= high < weak.lower_ml


@pytest.mark.parametrize("run", ASCORBIC)
def test_the_authors_branches_give_the_authors_volumes_for_the_two_acids(run):
    """Within half of the 0.1 mL to which the burette was read."""
    _, rows, authors = ASCORBIC[run]
    assert [end_point.volume_ml for end_point in ascorbic(run, rows)] == pytest.approx(authors, abs=0.05)


@pytest.mark.parametrize("run", ASCORBIC)
def test_the_two_acids_end_between_the_middles_of_the_authors_branches(run):
    """This shows only that the same two corners are found. The next test asks whether their volumes agree."""
    volumes = read_curve(FOLDER / "hcl-ascorbic-mixture.csv", x=f"vol_cond_{run}", y=f"cond_{run}").volumes
    first, second, third = ((volumes[a - 1] + volumes[b - 1]) / 2 for a, b in ASCORBIC[run][1])
    strong, weak = ascorbic(run)
    assert first < strong.volume_ml < second < weak.volume_ml < third


@pytest.mark.parametrize(
    ("run", "index"),
    [
        pytest.param(1, 0, marks=disagrees("the author's volume is 0.01 mL above our limits")),
        (1, 1),
        pytest.param(2, 0, marks=disagrees("1.2 mL below the author's, whose lines take in the rounded corner")),
        pytest.param(2, 1, marks=disagrees("1.3 mL above the author's; the model lacks what rounds this corner")),
    ],
)
def test_our_limits_hold_the_authors_volumes_for_the_two_acids(run, index):
    end_point = ascorbic(run)[index]
    assert end_point.lower_ml <= ASCORBIC[run][2][index] <= end_point.upper_ml


@disagrees("0.7 mL later: the excess branch flattens, which puts the intersection of straight lines early")
def test_our_limits_hold_the_volume_from_the_sulfate_authors_lines():
    """The author fits rows 1 to 20 and 24 to 37 but records no result, so that fit is repeated here."""
    x, y = np.loadtxt(FOLDER / "sulfate-barium.extracted.csv", delimiter=",", skiprows=1, unpack=True)
    slope, intercept = np.polyfit(x[:20], y[:20], 1) - np.polyfit(x[23:], y[23:], 1)
    (end_point,) = analysed("sulfate-barium.extracted.csv").end_points
    assert end_point.lower_ml <= -intercept / slope <= end_point.upper_ml


def test_the_two_known_outliers_of_the_sulfate_curve_are_flagged():
    """Plain in the readings: the first is above the next four, and the second hardly above the one before."""
    result = analysed("sulfate-barium.extracted.csv")
    assert [v for v, role in zip(result.volumes_ml, result.roles, strict=True) if role == "outlier"] == [0.5, 15]
    assert len(result.end_points) == 1


@pytest.mark.parametrize("initial_volume_ml", [None, 60])
def test_a_curve_with_no_clear_break_gets_a_warning(initial_volume_ml):
    result = analysed("cmc-sds-by-volume.tsv", initial_volume_ml)
    assert result.end_points == ()
    assert "no clear break" in result.warnings[0]
