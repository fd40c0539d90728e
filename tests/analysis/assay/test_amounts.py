import json
import math
from dataclasses import replace

import numpy as np
import pytest

from equipoint.analysis.analyze import analyze
from equipoint.analysis.assay.amounts import Analyte, Assay, amount_warnings, amounts
from equipoint.analysis.assay.budget import Reported
from equipoint.analysis.assay.replicates import summarise
from equipoint.analysis.assay.volumes import up_to
from equipoint.analysis.options import AnalysisError, Options
from equipoint.analysis.stats.propagation import Source, Uncertain, stated
from equipoint.analysis.stats.quantiles import student_t

VOLUMES = np.linspace(0, 20, 41)
NOISE = np.random.default_rng(3).normal(size=41)
CORNER = 2 + 0.2 * np.abs(VOLUMES - 10.2) + 0.002 * NOISE
JUMP = 7 + np.arcsinh((VOLUMES - 10.2) * 3e3) / math.log(10) + 0.002 * NOISE
LINES = Options(branches=((0, 10), (10.5, 20)))
KINDS = {
    "rounded corners": (CORNER, Options()),
    "straight lines": (CORNER, LINES),
    "jump": (JUMP, Options(technique="potentiometric")),
}
TITER = Uncertain(0.1)


def amount(assay, signals=CORNER, options=LINES):
    return amounts(analyze(VOLUMES, signals, options), options, assay)[0]


def budget(result):
    return {line.source: line.relative_percent for line in result.budget}


def test_an_analysis_names_its_kind_of_curve():
    assert [analyze(VOLUMES, *case).kind for case in KINDS.values()] == ["branches", "branches", "jumps"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_burette_is_counted_once(kind):
    signals, options = KINDS[kind]
    perfect = amount(Assay(titer_mol_per_l=TITER), signals, options)
    real = amount(Assay(titer_mol_per_l=TITER), signals, replace(options, burette_error_percent=0.3))
    assert budget(real.main) == pytest.approx({"fit": budget(perfect.main)["fit"], "burette": 0.3})
    assert (perfect.taken_as_exact, real.taken_as_exact) == (("burette", "titer"), ("titer",))


@pytest.mark.parametrize("kind", KINDS)
def test_with_nothing_else_uncertain_the_limits_are_the_end_points(kind):
    signals, options = KINDS[kind]
    (end,) = analyze(VOLUMES, signals, options).end_points
    lower, upper = amount(Assay(titer_mol_per_l=Uncertain(1.0)), signals, options).main.limits
    assert (lower, upper) == pytest.approx((end.lower_ml, end.upper_ml), abs=0.05 * end.half_width_ml)


def test_every_unit_follows_from_mass_volume_aliquot_and_stoichiometry():
    assay = Assay(
        titer_mol_per_l=stated(0.1, 0.0002, "titer", ""),
        analytes=(Analyte("sulfuric acid", 2, 98.08),),
        sample_g=stated(5.0, 0.005, "sample", "mass"),
        sample_ml=Uncertain(4.0),
        dilution=Uncertain(10.0),
        blank_ml=stated(0.2, 0.03, "blank", ""),
    )
    found = amount(assay)
    expected = {"mmol": 5, "mg": 490.4, "mol/L": 1.25, "g/L": 122.6, "mol/kg": 1, "mg/kg": 98080, "%": 9.808}
    assert {result.unit: result.value for result in found.results} == pytest.approx(expected, rel=1e-3)
    shares = budget(found.main)
    assert (found.main.unit, [shares[k] for k in ("titer", "sample", "blank")]) == (
        "%",
        pytest.approx([0.2, 0.1, 0.3], rel=1e-3),
    )
    assert amount(replace(assay, sample_g=Uncertain(5000.0))).main.unit == "mg/kg"


def test_a_back_titration_against_its_blank_feels_the_burette_only_on_the_difference():
    options = replace(LINES, burette_error_percent=0.3)
    blank = up_to(analyze(VOLUMES, CORNER, options), options, 0)
    blank = Uncertain(blank.value, blank.only("burette").parts) * 1.1
    found = amount(Assay(titer_mol_per_l=TITER, back=True, blank_ml=blank), options=options)
    assert (found.amount_mmol, budget(found.main)["burette"]) == pytest.approx((0.102, 0.3), rel=1e-3)


def test_too_little_reagent_is_warned_of():
    analysis = analyze(VOLUMES, CORNER, LINES)
    found = amounts(analysis, LINES, Assay(titer_mol_per_l=TITER, back=True, reagent_mmol=Uncertain(0.9)))
    assert found[0].amount_mmol == pytest.approx(-0.12, abs=1e-3)
    assert "below zero" in next(amount_warnings(analysis, found))


def test_unbounded_limits_stay_unbounded_and_are_null_in_json():
    found = amount(Assay(titer_mol_per_l=stated(0.1, 0.001, "titer", "")), 2 + 0.002 * NOISE)
    assert found.main.limits == (-math.inf, math.inf)
    assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["result"]["lower"] is None


def test_effective_freedom_is_that_of_the_gum_example():
    """JCGM 100:2008, G.4.1."""
    parts = {Source("fit", str(n), n - 1): u for n, u in ((10, 0.25), (5, 0.57), (15, 0.82))}
    result = Reported.from_uncertain(Uncertain(100, parts), "", 0.95)
    assert (result.number.uncertainty, result.number.dof) == pytest.approx((1.03, 19.0), abs=0.02)
    assert result.coverage_factor == pytest.approx(2.09, abs=0.005)


def test_a_further_error_never_narrows_the_limits():
    duplicate = Uncertain(0.0, {Source("repeatability", dof=1): 1.0})
    for size in (0.0, 0.5, 1.0, 3.0):
        assert Reported.from_uncertain(duplicate + stated(0.0, size, "titer", ""), "", 0.95).limits[1] >= 12.706


@pytest.mark.parametrize("kind", KINDS)
def test_a_glass_burettes_readings_count_under_the_burette(kind):
    signals, options = KINDS[kind]
    perfect = amount(Assay(titer_mol_per_l=TITER), signals, options)
    glass = amount(Assay(titer_mol_per_l=TITER), signals, replace(options, reading_error_ml=0.02))
    percent = 100 * 0.02 * math.sqrt(2 if kind == "jump" else 1) / glass.titrant.value
    assert budget(glass.main) == pytest.approx({"fit": budget(perfect.main)["fit"], "burette": percent})
    # Unlike the calibration, they average out over replicates.
    mean = summarise([glass.titrant.number] * 4, "mL", 0.95).mean
    assert mean.number.uncertainty == pytest.approx(glass.titrant.number.uncertainty / 2)


@pytest.mark.parametrize("signals", [CORNER, 2 + 0.002 * NOISE], ids=["bounded", "unbounded"])
def test_a_result_is_rebuilt_from_its_stored_figures(signals):
    result = amount(Assay(titer_mol_per_l=stated(0.1, 0.001, "titer", "")), signals).main
    stored = json.loads(json.dumps(result.as_dict(), allow_nan=False))
    rebuilt = Reported.from_dict(stored, 0.95)
    assert (rebuilt, rebuilt.errors) == (result, ("fit", "titer"))
    assert Reported.from_dict(stored | {"upper": 7.0}, 0.95).as_dict() == stored | {"upper": 7.0}
    with pytest.raises(AnalysisError, match="Calculate it anew"):
        summarise([rebuilt.number] * 2, "mmol", 0.95)


@pytest.mark.parametrize("kind", KINDS)
def test_an_end_point_states_the_degrees_of_freedom_of_its_limits(kind):
    (end,) = analyze(VOLUMES, *KINDS[kind]).end_points
    assert end.half_width == pytest.approx(student_t(0.95, end.dof) * end.standard_error, rel=0.05)
    assert amount(Assay(titer_mol_per_l=TITER), *KINDS[kind]).main.dof == pytest.approx(end.dof)
