import math

import numpy as np
import pytest

from equipoint.simulators.bench import truth_of
from equipoint.simulators.cell import Cell
from equipoint.simulators.errors import SimulationError
from equipoint.simulators.polarography import MercuryElectrode, waves_of
from equipoint.simulators.scenario import load_scenario, parse_scenario

CADMIUM = load_scenario("cadmium-complexes")
QUIET = dict.fromkeys(("noise_ua", "noise_mv", "scatter_percent", "scatter_mv", "capacitance_uf_per_cm2"), 0.0)


def solution_after(ml):
    cell = Cell(CADMIUM, np.random.default_rng(0))
    cell.add_titrant(ml, 0)
    return cell.solution(0)


@pytest.fixture
def electrode():
    settings = CADMIUM.polarography.model_copy(update=QUIET | {"discharge_v": -3.0})
    mercury = MercuryElectrode(settings, CADMIUM.database, np.random.default_rng(0))
    mercury.face(solution_after(0))
    return mercury


def test_the_wave_is_ilkovics_and_nernsts(electrode):
    limit_ua = -708 * 2 * 7e-6**0.5 * 2 ** (2 / 3) * 4 ** (1 / 6) * 0.1
    assert electrode.direct_ua(-1.0, 4) == pytest.approx(limit_ua)
    assert electrode.direct_ua(-0.58 + 0.02958, 4) == pytest.approx(limit_ua / 11, rel=1e-3)


def test_the_peak_is_parry_and_osteryoungs(electrode):
    sigma = math.exp(2 * 0.05 / 2 / 0.025693)
    cottrell_ua = 2 * 96485 * 0.008515 * 2 ** (2 / 3) * math.sqrt(7e-6 / math.pi / 0.05) * 0.1
    assert electrode.pulse_ua(-0.555, -0.05, 0.05, 1) == pytest.approx(
        -cottrell_ua * (sigma - 1) / (sigma + 1), rel=1e-4
    )


def test_complexes_shift_the_wave_as_deford_and_hume_say():
    solutions = [solution_after(0), solution_after(5)]
    free, bound = (waves_of(each, CADMIUM.polarography, CADMIUM.database)["Cd+2"] for each in solutions)
    ligand = solutions[1].concentrations_mol_per_l["Imidazole"]
    log_beta = truth_of(CADMIUM, Cell(CADMIUM, np.random.default_rng(0)))["log_beta"]
    assert log_beta == pytest.approx([2.8, 4.9, 6.45, 7.55])
    f0 = math.exp((free.half_wave_v - bound.half_wave_v) / free.width_v) * free.flux / (bound.flux * 30 / 25)
    assert f0 == pytest.approx(1 + sum(10**each * ligand**n for n, each in enumerate(log_beta, 1)), rel=1e-3)


def test_a_couple_that_is_not_in_the_cell_is_refused():
    with pytest.raises(SimulationError, match=r"Did you mean 'Cd\+2'"):
        parse_scenario(CADMIUM.text.replace('"Cd+2" = { electrons', '"Cd+" = { electrons'), "mine")
