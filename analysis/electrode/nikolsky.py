"""Equations 16 to 18 of Pereira et al. as they stand: a strong acid titrated with a strong base, or the reverse.

The solution is neutral, so [H+] - Kw/[H+] = phi, the excess of acid; equation 17 is that quadratic's positive root.
"""

import math

import numpy as np

from ..likelihood.solver import Model
from ..stats.arrays import Floats

LN_10 = math.log(10)
NAMES = ("e0_mv", "slope_mv", "selectivity", "kw", "volume_ml")
_SCALES = np.array([1.0, 1.0, 1e-12, 1e-14, 1e-3])


def nikolsky_model(
    titrant_mol_l: float, initial_volume_ml: float, interfering_mol_l: float, *, acid_titrant: bool = False
) -> Model:
    """Potential against volume, on the concentration scale of a medium that holds the interfering ion constant."""
    strength = -titrant_mol_l if acid_titrant else titrant_mol_l

    def speciate(volume: Floats, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        per_ml = strength / (initial_volume_ml + volume)
        excess = per_ml * (theta[4] - volume)
        root = np.sqrt(excess * excess + 4 * theta[3])
        # Beyond the end point equation 17 subtracts nearly equal numbers; Kw/[OH-] loses no digits.
        major = (np.abs(excess) + root) / 2
        hydrogen = np.where(excess > 0, major, theta[3] / major)
        return per_ml, root, hydrogen, hydrogen + theta[2] * interfering_mol_l

    def curve(volume: Floats, theta: Floats) -> Floats:
        return theta[0] + theta[1] / LN_10 * np.log(speciate(volume, theta)[3])

    def derivatives(volume: Floats, theta: Floats) -> tuple[Floats, list[Floats]]:
        per_ml, root, hydrogen, sensed = speciate(volume, theta)
        log, response = np.log(sensed) / LN_10, theta[1] / LN_10 / sensed
        by_kw = response / root
        return theta[0] + theta[1] * log, [
            np.ones(1),
            log,
            response * interfering_mol_l,
            by_kw,
            by_kw * hydrogen * per_ml,
        ]

    def slope(volume: Floats, theta: Floats) -> Floats:
        per_ml, root, hydrogen, sensed = speciate(volume, theta)
        by_volume = -per_ml / (initial_volume_ml + volume) * (theta[1] / LN_10 * (initial_volume_ml + theta[4]))
        return by_volume * hydrogen / (root * sensed)

    return Model(NAMES, curve, derivatives, slope, _SCALES)
