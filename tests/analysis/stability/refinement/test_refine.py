import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.refinement import Cell, coverage, recovery, trial
from benchmarks.refinement_baseline import refine_point_by_point
from benchmarks.refinement_systems import SYSTEMS, System, simulate
from equipoint.analysis.options import AnalysisError
from equipoint.analysis.stability.refinement.model import Given, Species
from equipoint.analysis.stability.refinement.refine import refine


def simulated(name="three complexes", seed=1, **options):
    return simulate(SYSTEMS[name], np.random.default_rng(seed), **options)


def with_each(model, **changes):
    """Each change is a function of the titration."""
    titrations = (replace(t, **{key: change(t) for key, change in changes.items()}) for t in model.titrations)
    return replace(model, titrations=tuple(titrations))


def found(result):
    return [constant.log_beta.value for constant in result.constants]


@pytest.mark.parametrize("name", SYSTEMS)
def test_exact_readings_give_the_constants_from_a_start_far_off(name):
    result = refine(simulated(name, noise=0, off_by=6))
    assert found(result) == pytest.approx(SYSTEMS[name].truth, abs=1e-5)
    assert result.converged


def test_a_curve_from_phreeqc_gives_its_constants():
    phreeqc = pytest.importorskip("phreeqc").Phreeqc()
    # An ion of vast size has an activity coefficient of 1, which makes PHREEQC's constants concentration quotients.
    reactions = {
        "H+ = H+": 0,
        "Na+ = Na+": 0,
        "Cl- = Cl-": 0,
        "H2O = OH- + H+": -13.78,
        "Met+2 = Met+2": 0,
        "Gly- = Gly-": 0,
        "Gly- + H+ = HGly": 9.58,
        "Gly- + 2H+ = H2Gly+": 11.95,
        "Met+2 + Gly- = MetGly+": 5.75,
        "Met+2 + 2Gly- = MetGly2": 10.55,
        "Met+2 + 3Gly- = MetGly3-": 14.05,
    }
    lines = ["SOLUTION_MASTER_SPECIES", "Met Met+2 0 1 1", "Gly Gly- 0 1 1", "SOLUTION_SPECIES"]
    lines += [f"{reaction}; -log_k {log_k}; -gamma 1e9 0" for reaction, log_k in reactions.items()]
    lines += ["SELECTED_OUTPUT; -reset false; -high_precision true; -pH true"]
    model = simulated(noise=0, off_by=2)
    for titration in model.titrations:
        metal, ligand, acid = (amount.value for amount in titration.amounts_mmol)
        for volume in titration.volumes_ml:
            totals = {"Met": metal, "Gly": ligand, "Cl": 2 * metal + acid - ligand, "Na": 0.1 * volume}
            lines += ["SOLUTION", "units mol/kgw", "pH 7 charge"]
            lines += [f"{name} {mmol / (25 + volume):.12e}" for name, mmol in totals.items()]
            lines.append("END")
    assert not (phreeqc.LoadBuiltInDatabase("Amm.dat") or phreeqc.RunString("\n".join(lines)))
    curves = iter(np.split(400 - 59.16 * np.array(phreeqc.GetSelectedOutput()["pH"]), 2))
    result = refine(with_each(model, potentials_mv=lambda _: next(curves)))
    assert found(result) == pytest.approx([5.75, 10.55, 14.05], abs=2e-4)


def test_the_limits_hold_the_truth():
    held, warned, withheld = coverage(Cell("amino acid", runs=100, seed=5))
    assert (0.89 <= held.min() <= held.max() <= 0.99, warned <= 0.02, withheld) == (True, True, 0)


def test_poor_starts_reach_the_same_minimum():
    assert recovery(Cell("polynuclear hydrolysis", runs=4, seed=5), 10) == (4, 0)


def test_the_point_by_point_baseline_gives_the_same_answer():
    model = simulated()
    assert found(refine(model)) == pytest.approx(refine_point_by_point(model, "same objective"), abs=1e-5)


def test_a_species_that_is_absent_gets_no_figure_and_spoils_no_other():
    result = refine(trial(Cell("three complexes", 1, 5, "a species too many"), 0))
    assert found(result)[:3] == pytest.approx([5.75, 10.55, 14.05], abs=0.01)
    fields = json.loads(json.dumps(result.as_dict(), allow_nan=False))
    assert (fields["log_beta"][3], fields["log_beta_standard_error"][3]) == (None, None)
    assert (fields["constants"][3]["log_beta"]["lower"], 9 < result.constants[3].log_beta.upper < 11) == (None, True)
    (warning,) = result.warnings
    assert "cannot determine log β of NiHGly (it is below" in warning


def test_the_complexes_of_a_metal_that_was_never_added_are_named():
    system = replace(SYSTEMS["three complexes"], titrations=[((0, 0.1, 0.13), 1.17)])
    result = refine(simulate(system, np.random.default_rng(1)))
    assert result.as_dict()["log_beta"] == [None] * 3
    assert all(f"of {name}:" in text for name, text in zip(system.refined, result.warnings, strict=True))


def test_where_the_metal_is_never_free_only_the_step_is_given():
    refined = {"ML": ((1, 1, 0), 25.0), "MHL": ((1, 1, 1), 30.0)}
    fixed = {"HL": ((0, 1, 1), 9.0), "OH": ((0, 0, -1), -13.78)}
    system = System(("M", "L", "H"), refined, fixed, (0, 0, -0.1), [((0.05, 0.06, 0.1), 1.1)])
    result = refine(simulate(system, np.random.default_rng(2)))
    assert result.as_dict()["log_beta"] == [None, None]
    assert "of ML (it is above" in result.warnings[0]
    assert "correlated with log β of MHL (1.000)" in result.warnings[0]
    (step,) = result.stepwise
    assert (step.reaction, step.log_k.value) == ("ML + H = MHL", pytest.approx(5, abs=0.01))


def test_e0_and_one_shared_titrant_are_refined():
    titrant = (Given(0.0), Given(0.0), Given(-0.103, refine=True, shared="NaOH"))
    model = with_each(simulated(), e0_mv=lambda _: Given(404.0, refine=True), burette_mol_per_l=lambda _: titrant)
    result = refine(model)
    assert [s.estimate.value for s in result.settings] == pytest.approx([400, -0.1, 400, -0.1], rel=1e-3)
    assert (result.degrees_of_freedom, result.correlations[4][6]) == (80 - 6, pytest.approx(1))
    assert result.taken_as_exact == ("log_beta", "slope_mv", "amounts_mmol")


def test_numbers_that_only_act_together_are_withheld():
    model = simulated("metal electrode")
    model = with_each(model, e0_mv=lambda _: Given(400, True), amounts_mmol=lambda t: (Given(0), Given(0.025, True)))
    model = with_each(model, burette_mol_per_l=lambda _: (Given(0.1, True), Given(0)))
    result = refine(model)
    assert result.as_dict()["log_beta"] == [None, None]
    assert "The data cannot determine E0 in titration '1'. Hold it fixed." in result.warnings


def test_the_stated_error_of_e0_enters_the_limits_by_its_real_effect():
    model = simulated("amino acid")
    exact, shifted, doubted = (
        refine(with_each(model, e0_mv=lambda _, e0=e0: e0)).constants[0].log_beta
        for e0 in (Given(400), Given(400.2), Given(400, standard_error=0.2))
    )
    effect = shifted.value - exact.value
    assert doubted.value == exact.value
    assert doubted.standard_error == pytest.approx(math.hypot(exact.standard_error, effect), rel=0.01)


def test_a_missing_species_is_told_and_widens_the_limits():
    model = simulated()
    result = refine(replace(model, species=tuple(s for s in model.species if s.name != "NiGly3")))
    assert ("run in waves" in " ".join(result.warnings), result.sigma > 10) == (True, True)
    assert all(c.log_beta.holds(truth) for c, truth in zip(result.constants, (5.75, 10.55), strict=True))


def test_a_slip_is_pointed_out_and_can_be_excluded():
    model = simulated("amino acid")
    model.titrations[0].potentials_mv[10] += 9
    assert "0.5 mL in titration '1'" in refine(model).warnings[-1]
    result = refine(with_each(model, excluded=lambda _: frozenset({10})))
    assert (result.warnings, result.points, result.titrations[0].excluded) == ((), 64, 1)
    assert [(s.style, len(s.x)) for s in result.figures[0].series] == [("points", 64), ("line", 64), ("flagged", 1)]


def test_the_distribution_crosses_at_the_pk():
    _, residuals, distribution = refine(simulated("amino acid")).figures
    assert np.std(residuals.series[0].y) == pytest.approx(1, abs=0.2)
    assert np.sum([series.y for series in distribution.series], axis=0) == pytest.approx(100)
    free = distribution.series[0]
    assert (free.label, np.interp(50, free.y, free.x)) == ("L", pytest.approx(9.58, abs=0.01))


def test_points_before_any_of_the_electrodes_ion_was_added_are_left_out():
    system = replace(SYSTEMS["metal electrode"], burette_mol_per_l=(0, 0.05), titrations=[((0.1, 0), 2.0)])
    result = refine(simulate(system, np.random.default_rng(1)))
    assert (result.points, found(result)) == (40, pytest.approx([3.3, 7.2], abs=0.01))
    assert "held no Ag yet" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: replace(m, species=m.species[:2]), "add hydroxide"),
        (lambda m: replace(m, species=m.species[2:]), "Nothing is marked"),
        (lambda m: replace(m, species=(*m.species, Species("LH", (1, 1), Given(9)))), "same composition"),
        (lambda m: replace(m, species=(*m.species, Species("free", (1, 0), Given(0)))), "needs no constant"),
        (lambda m: replace(m, species=(*m.species, Species("H3L", (1, 3), Given(1e14)))), "not β itself"),
        (lambda m: with_each(m, excluded=lambda _: frozenset(range(2, 65))), "2 points are in use for 2 unknowns"),
        (lambda m: with_each(m, slope_mv=lambda _: Given(0.059)), "slope's size is 0.059"),
        (lambda m: with_each(m, burette_mol_per_l=lambda _: (Given(0), Given(0))), "holds nothing"),
    ],
)
def test_a_faulty_model_is_refused_with_its_cause(change, words):
    with pytest.raises(AnalysisError, match=words):
        refine(change(simulated("amino acid")))
