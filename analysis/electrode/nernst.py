"""The laws of an electrode and its solution: Nernst's slope, the ion product of water, and Davies' equation."""

import math

import numpy as np

from ..options import AnalysisError
from ..stats.arrays import Floats

KELVIN = 273.15
GAS_OVER_FARADAY_V_PER_K = 8.314462618 / 96485.33212
# ln(10) R / F, to the six decimals with which jumps are put on a scale of decades.
NERNST_MV_PER_K = round(1000 * math.log(10) * GAS_OVER_FARADAY_V_PER_K, 6)
# Debye and Hückel's A for water at 25 °C.
DEBYE_HUCKEL_A = 0.509


def thermal_voltage_v(temperature_c: float) -> float:
    """The thermal voltage, RT/F."""
    if not -5 <= temperature_c <= 100:
        raise AnalysisError(f"The temperature is {temperature_c:g} °C. Give it in °C, from -5 to 100.")
    return GAS_OVER_FARADAY_V_PER_K * (temperature_c + KELVIN)


def nernst_slope_mv(temperature_c: float) -> float:
    """Nernst's slope per decade, for a singly charged ion: 59.16 mV at 25 °C."""
    return 1000 * math.log(10) * thermal_voltage_v(temperature_c)


def water_pkw(temperature_c: float) -> float:
    """The pKw of water, by Harned and Robinson's equation for 0 to 60 °C: 14.00 at 25 °C."""
    kelvin = temperature_c + KELVIN
    return 4470.99 / kelvin - 6.0875 + 0.01706 * kelvin


def davies_term(strength: Floats) -> Floats:
    """Davies' √I / (1 + √I) - 0.3 I: -log10 of a singly charged ion's activity coefficient, over A."""
    root = np.sqrt(strength)
    return root / (1 + root) - 0.3 * strength
