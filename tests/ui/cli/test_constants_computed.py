"""Tables of the kinds that test_constants.py takes from other people, computed from known constants."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.ui.cli.support import write


def table(heading, xs, ys):
    return write("in.csv", heading + "\n" + "".join(f"{x:g},{y:.3f}\n" for x, y in zip(xs, ys, strict=True)))


def test_half_wave_potentials_give_the_one_complex(equipoint):
    ligand = np.array([0, 0.01, 0.03, 0.05, 0.1, 0.2])
    volts = -0.41 - 0.05916 / 2 * np.log10(1 + 10**9.7 * ligand**3)
    name = table("L (M),E_half (V vs SCE)", ligand, volts)
    found = equipoint("constants", "lingane", name, "--electrons", 2, "--json").result
    # A shift is the difference of two potentials that are rounded to 1 mV, and 1 mV is 0.034 in log β.
    assert (found["ligands"], found["log_beta"]) == (3, [pytest.approx(9.7, abs=0.034)])


@pytest.mark.parametrize(
    ("heading", "ligands", "strength"),
    [("X_L", 3, 1e7), ("X_L", 1, 30), ("x_metal", 2, 2000)],
    ids=["sharp", "strongly rounded", "by the metal's share"],
)
def test_job_plots_give_their_stoichiometry(equipoint, heading, ligands, strength):
    """Concentrations are in units of the constant total, and so `strength` is β times a power of that total."""

    def complexed(share):
        most = min(1 - share, share / ligands)
        return most and brentq(lambda c: strength * (1 - share - c) * (share - ligands * c) ** ligands - c, 0, most)

    shares = np.linspace(0, 1, 21)
    absorbances = 2 * np.array([complexed(share) for share in shares]) + np.random.default_rng(0).normal(0, 0.002, 21)
    name = table(f"{heading},absorbance", 1 - shares if heading == "x_metal" else shares, absorbances)
    found = equipoint("constants", "job", name, "--json").result
    assert found["stoichiometry"] == {"metal": 1, "ligand": ligands}
    assert found["intersection"]["lower"] < ligands / (1 + ligands) < found["intersection"]["upper"]
