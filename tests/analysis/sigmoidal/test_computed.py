"""Curves of the kinds in test_measured.py, computed from their equilibria so that the end points are known."""

import numpy as np
import pytest
from pytest import approx

from tests.analysis.sigmoidal.curves import acid, holds, live, noisy, redox, volumes


def indicator_mv(volumes_ml, end_ml):
    """A phototrode that follows an indicator of pKa 7."""
    return 900 - 600 / (1 + 10 ** (7 - acid(volumes_ml, end_ml, (4,))))


TITRATIONS = {
    "weak acid": lambda x, end_ml: 59.16 * (7 - acid(x, end_ml, (5.4,))),
    # The pOH of a base with acid is the pH of an acid with base.
    "weak base": lambda x, end_ml: 59.16 * (acid(x, end_ml, (5.9,)) - 7),
    "symmetric redox": lambda x, end_ml: redox(x, end_ml, (2, 2)),
    "lopsided redox": lambda x, end_ml: redox(x, end_ml, (2, 1)),
    "photometric": indicator_mv,
}


def dynamic_doses(curve, last_ml, step_mv=8, smallest_ml=0.01, largest_ml=0.3):
    """Volumes as a titrator picks them: each dose aims at one change of signal, going by the last slope."""
    x = [0.1, 0.2]
    while x[-1] < last_ml:
        slope = abs(np.diff(curve(x[-2:]))[0]) / (x[-1] - x[-2])
        x.append(round(x[-1] + np.clip(step_mv / (slope + 1e-9), smallest_ml, largest_ml), 4))
    return np.array(x)


@pytest.mark.parametrize("end_ml", [3.27, 5.83])
@pytest.mark.parametrize("name", TITRATIONS)
def test_dynamically_dosed_curves_give_their_one_end_point(name, end_ml):
    grid = np.linspace(0, 8, 16001)
    exact = TITRATIONS[name](grid, end_ml)
    x = dynamic_doses(lambda at: np.interp(at, grid, exact), end_ml + 0.8)
    y = noisy(np.interp(x, grid, exact), 0.1).round(1)
    tolerance = max(0.003 * end_ml, np.diff(x)[x.searchsorted(end_ml) - 1])
    assert volumes(live(x, y)) == approx([end_ml], abs=tolerance)


SAMPLE_G, ACID_MOL_PER_KG, ALKALINITY_MOL_PER_KG = 120, 0.15, 2310e-6
EQUIVALENCE_G = SAMPLE_G * ALKALINITY_MOL_PER_KG / ACID_MOL_PER_KG


def seawater_ph(acid_g):
    """From the balance of alkalinity, with carbonate and borate."""
    ph = np.linspace(8.4, 2.5, 20001)
    h, k1, k2, kb = 10**-ph, 10**-5.9, 10**-9.0, 10**-8.6
    bases = 2050e-6 * (k1 * h + 2 * k1 * k2) / (h * h + k1 * h + k1 * k2) + 410e-6 * kb / (kb + h)
    free = h - 10**-13.2 / h
    return np.interp(acid_g, SAMPLE_G * (ALKALINITY_MOL_PER_KG - bases + free) / (ACID_MOL_PER_KG - free), ph)


def test_seawater_dosed_dynamically_after_a_large_first_dose():
    x = 1.1 + dynamic_doses(lambda at: 59.16 * seawater_ph(np.add(at, 1.1)), 2.5, step_mv=10, largest_ml=0.15)
    (end_point,) = live(x, noisy(400 - 59.16 * seawater_ph(x), 0.1).round(1)).end_points
    assert end_point.volume_ml == approx(EQUIVALENCE_G, abs=np.diff(x)[x.searchsorted(EQUIVALENCE_G) - 1] / 2)
    assert holds(end_point, EQUIVALENCE_G)


def test_the_alkalinity_of_exact_seawater():
    """To 3 µmol/kg, about what a good laboratory achieves."""
    grams = np.arange(0, 2.8, 0.05)
    found_g = volumes(live(grams, seawater_ph(grams)))[-1]
    assert found_g * ACID_MOL_PER_KG / SAMPLE_G == approx(ALKALINITY_MOL_PER_KG, abs=3e-6)
