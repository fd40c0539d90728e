import numpy as np
import pytest
from pytest import approx

from equipoint.analysis.options import AnalysisError
from equipoint.analysis.stability.activity.electrode import activity_function, calibrate_each
from equipoint.analysis.stability.activity.extrapolation import extrapolate
from equipoint.analysis.stability.activity.functions import ActivityFunction

MEDIA = np.array([0.1, 0.5, 1, 1.5, 2, 3])
FLUORIDE = ActivityFunction.parse("0.2315 I - 0.041 I^2")
NOISE = np.array([0.004, -0.006, 0.002, 0.005, -0.007, 0.003])


@pytest.mark.parametrize(
    ("at_07", "b", "zero", "printed"),
    [(-0.381, 0.36, 7.23, 6.74), (-0.381, 0.69, 2.27, 1.55), (-0.381, 0.29, 1.77, 1.33), (-0.138, 0.32, 3.16, 2.94)],
)
def test_table_3_of_silva_et_al(at_07, b, zero, printed):
    """The cation's function is known at 0.7 mol/L only, so any through that value serves."""
    cation = ActivityFunction(powers=(1,), coefficients=(at_07 / 0.7,))
    found = extrapolate([0], [zero], metal=cation, ligand=FLUORIDE, b=b, to_mol_l=[0.7])
    assert found.converted[0][1].value == approx(printed, abs=0.005)


@pytest.mark.parametrize("exponent", [1, 2])
def test_the_exponent_and_a_deviant_point_are_found(exponent):
    given = 1.7 - 0.4 * MEDIA ** (exponent / 2) + 2 * (0.2315 * MEDIA - 0.041 * MEDIA**2) + NOISE
    given[3] += 0.3
    found = extrapolate(MEDIA, given, ligand=FLUORIDE, ligands=2)
    assert (found.trend.exponent, found.as_dict()["deviant_points"]) == (exponent, [4])
    assert found.log_beta_zero.holds(1.7) and found.log_beta_zero.upper < 1.74
    assert [series.style for series in found.figures[0].series] == ["points", "flagged", "line"]


def test_two_points_give_no_limits():
    found = extrapolate([0.5, 1], [1.0, 0.8])
    assert (found.log_beta_zero.value, found.log_beta_zero.upper) == (approx(1.2), np.inf)
    assert any("cannot determine" in warning for warning in found.warnings) and found.rows and found.figures


def test_davies_for_a_divalent_metal():
    found = extrapolate([0.1, 1], [1.0, 0.8], charges=(2, -1))
    assert found.davies_log_beta_zero.value == approx(1 + 4 * 0.107, abs=0.001)


def test_the_function_from_raw_readings_and_its_error_in_the_constant():
    media, amounts = np.repeat(MEDIA, 3), np.tile([1e-4, 1e-3, 1e-2], 6)
    mv = 100 - 59 * (np.log10(amounts) + 0.2 * media - 0.04 * media**2 + np.repeat(NOISE, 3))
    found = activity_function(calibrate_each(media, amounts, mv))
    assert found.function.coefficients == approx((0.2, -0.04), abs=0.01) and found.figures
    exact = ActivityFunction.parse(str(found.function))
    stored = ActivityFunction.from_dict(found.as_dict()["function"])
    sure, unsure = (extrapolate(MEDIA, exact.at(MEDIA), ligand=f, exponent=2).log_beta_zero for f in (exact, stored))
    assert unsure.standard_error > 1.3 * sure.standard_error


@pytest.mark.parametrize("text", ["", "0.2", "0.2 x", "I + I", "I^9", "1e999 I"])
def test_bad_functions_are_refused(text):
    with pytest.raises(AnalysisError):
        ActivityFunction.parse(text)
