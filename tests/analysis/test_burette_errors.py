"""A burette error that is given is in the limits of every estimator, once, and each volume says so."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from equipoint.analysis.analyze import analyze
from equipoint.analysis.assay.amounts import Assay, amounts
from equipoint.analysis.options import AnalysisError, Options
from equipoint.analysis.results import EndPoint, Volume
from equipoint.analysis.stats.propagation import Uncertain
from tests.analysis.sigmoidal.curves import acid, noisy

X = np.linspace(0, 24, 49)
NOISE = np.random.default_rng(1).normal(0, 0.002, len(X))
ALL = {"burette_error_percent": 0.5, "dose_error_ml": 0.004, "reading_error_ml": 0.02}
ASSAY = Assay(titer_mol_per_l=Uncertain(0.1))


def zigzag(x=X):
    return 4 - 0.3 * x + 0.38 * np.maximum(x - 10.35, 0) + 0.15 * np.maximum(x - 17.2, 0)


def jumps(x=X):
    return 7 + sum(np.arcsinh((x - at) * 50) for at in (10.35, 17.2)) / math.log(10)


LINES = Options(branches=((0, 10), (10.5, 17), (17.5, 24)))
PH = Options(technique="potentiometric")
LATE, DENSE = np.linspace(10.6, 14, 18), np.linspace(0, 14, 141)
FAINT = 4 + 0.2 * DENSE + 0.15 * np.tanh(DENSE - 7)
CASES = {
    "rounded corners": (X, zigzag() + NOISE, Options(), "rounded-corners"),
    "given branches": (X, zigzag() + NOISE, LINES, "fieller"),
    "straight": (X, zigzag() + NOISE, Options(selection="straight"), "fieller"),
    "narrowest": (X, zigzag() + NOISE, Options(selection="narrowest"), "fieller"),
    "jumps": (X, jumps() + NOISE, PH, "mass-balance"),
    "presets": (X, jumps() + NOISE, replace(PH, preset_signals=(4, 10)), "preset"),
    "Gran alone": (LATE, noisy(acid(LATE, 10.35)), replace(PH, initial_volume_ml=100), "gran-after"),
    "faint jump": (DENSE, noisy(FAINT, 0.001), replace(PH, end_points=1), "inflection"),
}


def result(case, **errors):
    x, signals, options, _ = CASES[case]
    return analyze(x, signals, replace(options, **errors))


def volumes(analysis):
    return (*analysis.end_points, *analysis.differences)


def stored(volume):
    return json.loads(json.dumps(volume.as_dict(), allow_nan=False))


def as_released(volume):
    return {key: value for key, value in stored(volume).items() if key not in ("errors", "degrees_of_freedom")}


def test_half_a_per_cent_of_10_35_ml_is_worked_by_hand():
    """0.5 % of 10.35 mL is 0.05175 mL, and 1.95996 times that 0.10143 mL. Of the 6.85 mL after it, 0.03425 mL."""
    exact = analyze(X, zigzag(), replace(LINES, burette_error_percent=0.5))
    end, step = exact.end_points[0], exact.differences[0]
    assert (end.standard_error_ml, end.lower_ml, end.upper_ml) == approx((0.05175, 10.24857, 10.45143), abs=1e-5)
    assert (step.standard_error_ml, step.lower_ml, step.upper_ml) == approx((0.03425, 6.78287, 6.91713), abs=1e-5)
    assert end.intervals["fieller"] == approx((10.35, 10.35))
    found = amounts(exact, replace(LINES, burette_error_percent=0.5), ASSAY)[0].main
    assert (found.value, found.standard_error) == approx((1.035, 0.005175))


def test_a_glass_burettes_first_reading_is_in_an_intersection_and_not_in_a_difference():
    exact = analyze(X, zigzag(), replace(LINES, reading_error_ml=0.02))
    assert [one.standard_error_ml for one in volumes(exact)] == approx([0.02, 0.02, 0], abs=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_every_estimator_takes_in_the_calibration(case):
    perfect, real = result(case), result(case, burette_error_percent=0.5)
    assert real.end_points[0].method == CASES[case][3]
    assert len(real.differences) == (case not in ("Gran alone", "faint jump"))
    for without, one in zip(volumes(perfect), volumes(real), strict=True):
        assert (without.errors, one.errors, one.value) == (("fit",), ("fit", "burette"), without.value)
        assert one.standard_error**2 - without.standard_error**2 == approx((0.005 * one.value) ** 2)
        assert one.half_width == approx(math.hypot(without.half_width, 1.96 * 0.005 * one.value), rel=0.04)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("name", "option"), list(zip(("burette", "dose", "reading"), ALL, strict=True)))
def test_an_error_is_named_just_where_it_widens_the_limits(case, name, option):
    perfect, real = result(case), result(case, **{option: ALL[option]})
    for index, (without, one) in enumerate(zip(volumes(perfect), volumes(real), strict=True)):
        cancels = name == "reading" and real.kind == "branches" and index >= len(real.end_points)
        assert one.errors == (("fit",) if cancels else ("fit", name))
        assert (one.half_width > (1 + 1e-6) * without.half_width) != cancels
        assert (one.standard_error > (1 + 1e-6) * without.standard_error) != cancels


@pytest.mark.parametrize("case", ["given branches", "straight", "narrowest"])
def test_the_textbook_intervals_know_no_burette_and_without_one_the_limits_are_fiellers(case):
    for without, one in zip(result(case).end_points, result(case, **ALL).end_points, strict=True):
        assert one.intervals == without.intervals
        assert without.limits == without.intervals["fieller"]


@pytest.mark.parametrize("case", CASES)
def test_an_amount_counts_each_error_once(case):
    analysis = result(case, **ALL)
    found = amounts(analysis, replace(CASES[case][2], **ALL), ASSAY)
    taken = (analysis.end_points[0], *analysis.differences)
    assert [one.titrant.standard_error for one in found] == approx([one.standard_error for one in taken])


def test_the_doses_share_is_the_scatter_that_such_doses_cause():
    rng, options = np.random.default_rng(0), replace(LINES, initial_volume_ml=1e4, weights="dilution")
    slips = (rng.normal(0, 0.004, (1000, len(X))) * (X > 0)).cumsum(axis=1)
    found = [[one.value for one in volumes(analyze(X, zigzag(X + slip), options))] for slip in slips]
    stated = volumes(analyze(X, zigzag(), replace(options, dose_error_ml=0.004)))
    assert [one.standard_error for one in stated] == approx(np.std(found, axis=0), rel=0.06)


def test_the_limits_of_straight_lines_hold_under_a_true_calibration_error():
    rng, held, fieller = np.random.default_rng(0), [], []
    for _ in range(400):
        signals = zigzag(X * (1 + rng.normal(0, 0.005))) + rng.normal(0, 0.004, len(X))
        found = analyze(X, signals, replace(LINES, burette_error_percent=0.5))
        held.append([one.holds(truth) for one, truth in zip(volumes(found), (10.35, 17.2, 6.85), strict=True)])
        lower, upper = found.end_points[0].intervals["fieller"]
        fieller.append(lower <= 10.35 <= upper)
    assert np.mean(held, axis=0) == approx([0.95] * 3, abs=0.03)
    assert np.mean(fieller) < 0.4


@pytest.mark.parametrize("case", CASES)
def test_a_volume_is_rebuilt_from_its_json(case):
    for one in volumes(result(case, **ALL)):
        rebuilt = type(one).from_dict(stored(one))
        assert (rebuilt.as_dict(), rebuilt.dof, rebuilt.errors) == (one.as_dict(), one.dof, one.errors)
        assert stored(one)["errors"] == list(one.errors)
        assert stored(one)["degrees_of_freedom"] == (None if math.isinf(one.dof) else one.dof)


def test_unbounded_limits_are_null_in_json_and_infinite_again():
    end = analyze(X, 2 + NOISE, replace(LINES, **ALL)).end_points[0]
    rebuilt = EndPoint.from_dict(stored(end))
    assert (stored(end)["lower_ml"], rebuilt.limits, rebuilt.dof) == (None, (-math.inf, math.inf), 0)
    assert rebuilt.intervals == end.intervals


def test_json_without_the_errors_needs_them_and_the_confidence():
    """Student's t for 10 degrees of freedom is 2.228139."""
    old = {"volume_ml": 5.0, "lower_ml": 5 - 0.2228139, "upper_ml": 5 + 0.2228139, "standard_error_ml": 0.1}
    rebuilt = Volume.from_dict(old, confidence=0.95, errors=("fit", "dose"))
    assert (rebuilt.dof, rebuilt.errors) == (approx(10, abs=1e-4), ("fit", "dose"))
    with pytest.raises(AnalysisError, match="`errors`"):
        Volume.from_dict(old, confidence=0.95)
    with pytest.raises(AnalysisError, match="`confidence`"):
        Volume.from_dict(old, errors=("fit",))


def test_an_amount_adds_the_burette_to_stored_limits_that_lack_it():
    bare = result("given branches")
    known = {"confidence": 0.95, "errors": ("fit",)}
    old = replace(
        bare,
        end_points=tuple(EndPoint.from_dict(as_released(one), **known) for one in bare.end_points),
        differences=tuple(Volume.from_dict(as_released(one), **known) for one in bare.differences),
    )
    end, found = bare.end_points[0], amounts(old, replace(LINES, **ALL), ASSAY)[0].titrant
    # Twenty doses come before the end point.
    assert found.standard_error == approx(math.hypot(end.standard_error, 0.005 * end.value, 0.004 * 20**0.5, 0.02))

    glass = {"burette_error_percent": 0.05, "reading_error_ml": 0.01}
    options, new = replace(LINES, **glass), result("given branches", **glass)
    for before, after in zip(amounts(old, options, ASSAY), amounts(new, options, ASSAY), strict=True):
        assert (*before.main.limits, before.main.dof) == approx((*after.main.limits, after.main.dof), rel=1e-9)
