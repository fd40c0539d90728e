import json

import numpy as np
import pytest
from pytest import approx

from benchmarks import constants as bench
from benchmarks.constants import CADMIUM, NICKEL, free_ligand, nbar, psi
from equipoint.analysis.options import AnalysisError
from equipoint.analysis.stability.stepwise.competition import corresponding_solutions, indicator_metal, ph_method
from equipoint.analysis.stability.stepwise.formation import analyze_formation
from equipoint.analysis.stability.stepwise.lingane import lingane
from equipoint.analysis.stability.stepwise.shifts import Waves, deford_hume, metal_electrode
from equipoint.analysis.stability.stepwise.system import diluted

LIGAND = np.append(0, np.geomspace(1e-3, 0.5, 14))


def values(result):
    json.dumps(result.as_dict(), allow_nan=False)
    assert result.rows and all(figure.series[0].x for figure in result.figures)
    return [each.value for each in result.log_beta]


def waves_at(log_beta, free, ligand=LIGAND):
    return Waves(ligand_mol_l=ligand, potentials_v=-0.5 - 0.0256926 / 2 * np.log(psi(log_beta, free)), electrons=2)


@pytest.mark.parametrize("errors", [{}, {"nbar_error": 0.0}, {"nbar_error": 0.02, "ligand_error": 0.0}])
def test_nickel_ammonia_is_recovered_and_counted(errors):
    free = np.logspace(-3.7, 0.7, 30)
    found = analyze_formation(free, nbar(NICKEL, free), **errors)
    assert values(found) == approx(NICKEL, abs=1e-3)
    assert not found.warnings


@pytest.mark.parametrize("name", list(bench.SYSTEMS)[::3])
def test_limits_hold_the_truth(name):
    assert bench.run_system(name, 15, seed=5)["covered"].mean() >= 0.85


def test_a_complex_that_does_not_form_gets_only_an_upper_limit():
    free, observed = bench.nickel(np.random.default_rng(1), 0.01, 0.01)
    found = analyze_formation(free[:14], observed[:14], 5)
    assert found.log_beta[4].lower == -np.inf and found.log_beta[0].holds(NICKEL[0])
    assert "cannot determine" in found.warnings[0]


def test_a_live_run_says_not_yet_and_then_fits():
    whole, ready = bench.waves(np.random.default_rng(2), 2e-3), []
    for count in range(8):
        part = {name: value[:count] for name, value in vars(whole).items() if np.ndim(value)}
        found = deford_hume(Waves(**part, electrons=2), 3, metal_mol_l=2e-3)
        ready.append(found.ready)
        assert found.figures and (found.ready or found.warnings[0].startswith("Not yet"))
    assert ready == [False] * 6 + [True] * 2


@pytest.mark.parametrize("share", [1, 0.5])
def test_deford_hume_solves_for_the_free_ligand(share):
    waves = waves_at(CADMIUM, free_ligand(CADMIUM, LIGAND, 0.01 * share))
    assert values(deford_hume(waves, metal_mol_l=0.01, at_surface=share < 1)) == approx(CADMIUM, abs=1e-3)


@pytest.mark.parametrize("log_beta", [(3.3, 7.2), (14.0,), (6.0, 11.0, 14.0)])
def test_a_metal_electrode_through_the_equivalence_point(log_beta):
    ligand, left = diluted(np.linspace(0, 6, 24), 0.05, 50)
    mv = 400 + 59.159 * np.log10(1e-3 * left / psi(log_beta, free_ligand(log_beta, ligand, 1e-3 * left)))
    given = {"metal_mol_l": 1e-3, "charge": 1}
    assert values(metal_electrode(ligand, mv, dilution=left, **given)) == approx(log_beta, abs=0.005)
    found = metal_electrode(ligand[1:], mv[1:], len(log_beta), dilution=left[1:], e0_mv=400, **given)
    assert values(found) == approx(log_beta, abs=0.005)


def test_the_ph_method():
    log_beta, ph = (5.8, 10.6, 14.0), np.linspace(4, 9.5, 30)
    h = 10**-ph
    first, second = 10**9.58 * h, 10**11.94 * h**2
    free = bench.bisect(lambda a: a * (1 + first + second) + 0.002 * nbar(log_beta, a) - 0.01, np.full(30, 0.01))
    protons = h - 10**-13.78 / h + free * (first + 2 * second)
    found = ph_method(ph, ligand_mol_l=0.01, metal_mol_l=0.002, protons_mol_l=protons, log_protonation=[9.58, 2.36])
    assert values(found) == approx(log_beta, abs=1e-3)


def test_the_indicator_metal():
    log_beta, free = (2.0, 3.4), LIGAND / 2
    ligand = free + 0.05 * nbar(log_beta, free) + 1e-3 / 2 * nbar(CADMIUM, free)
    found = indicator_metal(
        waves_at(CADMIUM, free, ligand), metal_mol_l=0.05, indicator_mol_l=1e-3, indicator_log_beta=CADMIUM
    )
    assert values(found) == approx(log_beta, abs=1e-3)


def test_corresponding_solutions():
    ligand, metal = np.tile(np.geomspace(1e-3, 1, 30), 3), np.repeat([0.002, 0.01, 0.03], 30)
    signals = np.log(psi(CADMIUM, free_ligand(CADMIUM, ligand, metal)))
    assert values(corresponding_solutions(ligand, signals, metal, 3)) == approx(CADMIUM, abs=0.02)


def test_lingane_finds_one_complex_and_doubts_a_mixture():
    found = lingane(waves_at((-50, -50, 12.0), LIGAND))
    assert (found.ligands, values(found), found.warnings) == (3, [approx(12, abs=1e-4)], ())
    assert "several complexes" in lingane(waves_at(CADMIUM, LIGAND)).warnings[-1]


@pytest.mark.parametrize(
    ("ligand", "potentials", "words"),
    [([1, 2], [0, 0], "free ion"), ([0, -1], [0, 0], "mol/L"), ([0, 1], [-500, -600], "V or mV")],
)
def test_bad_waves_are_refused(ligand, potentials, words):
    with pytest.raises(AnalysisError, match=words):
        deford_hume(Waves(ligand_mol_l=ligand, potentials_v=potentials, electrons=2))


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_gives_warnings_and_no_failure(seed):
    noise = np.random.default_rng(seed).normal(0, 0.001, len(LIGAND)) * seed
    waves = Waves(ligand_mol_l=LIGAND, potentials_v=noise, electrons=2)
    for found in (deford_hume(waves, 3, metal_mol_l=1e-3), analyze_formation(LIGAND, noise, 2), lingane(waves)):
        assert found.warnings and found.rows and found.figures
        json.dumps(found.as_dict(), allow_nan=False)
