"""Other people's conductometric curves, against their authors' answers. The validation page explains the gaps."""

from pathlib import Path

import pytest

from equipoint.analysis.analyze import analyze
from equipoint.analysis.options import Options
from equipoint.storage.readers.curve import read_curve

FOLDER = Path(__file__).parents[4] / "shared/data/conductometric"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="the measured curves are not here")


def analysed(name, initial_volume_ml=None, **columns):
    curve = read_curve(FOLDER / name, **columns)
    return analyze(curve.volumes, curve.signals, Options(initial_volume_ml=initial_volume_ml))


@pytest.mark.parametrize(
    ("name", "initial_volume_ml", "expected", "within"),
    [
        ("hcl-naoh-iitk.extracted.csv", 50, [2.8], 0.1),
        ("cmc-sds-usc.extracted.csv", None, [8.188], 0.15),
        ("hcl-blank-autotitrator.csv", 100, [7.25], 0.25),
        ("carboxylated-cellulose.csv", None, [4, 9.3], 0.4),
    ],
)
def test_agreement(name, initial_volume_ml, expected, within):
    found = [end_point.volume_ml for end_point in analysed(name, initial_volume_ml).end_points]
    assert found == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(("run", "initial_volume_ml", "expected"), [(1, 105, [23.05, 46.27]), (2, 157, [23.59, 47.01])])
def test_hydrochloric_and_ascorbic_acids(run, initial_volume_ml, expected):
    result = analysed("hcl-ascorbic-mixture.csv", initial_volume_ml, x=f"vol_cond_{run}", y=f"cond_{run}")
    assert [end_point.volume_ml for end_point in result.end_points] == pytest.approx(expected, abs=1.5)


def test_the_two_known_outliers_of_the_sulfate_curve_are_flagged():
    result = analysed("sulfate-barium.extracted.csv")
    assert [v for v, role in zip(result.volumes_ml, result.roles, strict=True) if role == "outlier"] == [0.5, 15]
    assert len(result.end_points) == 1


@pytest.mark.parametrize("initial_volume_ml", [None, 60])
def test_a_curve_with_no_clear_break_gets_a_warning(initial_volume_ml):
    result = analysed("cmc-sds-by-volume.tsv", initial_volume_ml)
    assert result.end_points == ()
    assert "no clear break" in result.warnings[0]
