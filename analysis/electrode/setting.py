"""What is known of a titration before its curve is fitted, as priors on the balance's parameters.

No curve determines them all: mV cannot tell E0 from the concentration, nor pH a pKa from the calibration.
Stating how well each is known lets the limits hold that ignorance too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..likelihood.error_model import ErrorModel
from ..likelihood.solver import Priors
from ..stats.arrays import Floats
from .balance import COMMON
from .nernst import DEBYE_HUCKEL_A, nernst_slope_mv, water_pkw

# Standard deviations, and (mean, standard deviation) where nothing was given.
METER_SLOPE = 0.01  # Of a calibrated pH meter, as a share.
ELECTRODE_SLOPE = 0.04  # Of a bare glass electrode.
OTHER_SLOPE = 0.2  # Of a silver or platinum one.
PKW = 0.03  # 1 K, or some junction potential in alkali.
FREE_DECADES = 10.0
SELECTIVITY = 5.0  # In 1e-12; Pereira's electrode has 3.5.
LOG_GIVEN = 0.005  # A concentration or a volume from the method: about 1 %.
LOG_TITRANT = (-1.0, 1.0)
LOG_DILUTION = (0.6, 0.5)  # The initial volume over the largest dose.
LOG_BACKGROUND = (-2.5, 1.0)
DAVIES_SHARE = 0.05  # Real ions differ from Davies' equation by about this much of its correction.
CHARGE = 1.0
PKA = 3.0  # About the start. It only keeps a step outside the curve from running off.


@dataclass(frozen=True)
class Acid:
    """Starting values for one weak acid or base."""

    width_ml: float
    pka: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Setting:
    """The points in use, in order of volume, and the arguments of `fit_titration`."""

    volumes: Floats
    signals: Floats
    in_ph: bool
    direction: int
    acid_base: bool
    initial_volume_ml: float | None
    titrant_mol_l: float | None
    background_mol_l: float | None
    acid_charge: int | None
    temperature_c: float
    calibration_error_ph: float
    error_model: ErrorModel | None
    confidence: float
    electrons: int = 1

    @property
    def span_ml(self) -> float:
        return float(np.ptp(self.volumes))

    @property
    def concentrations_known(self) -> bool:
        return self.initial_volume_ml is not None and self.titrant_mol_l is not None

    @property
    def slope(self) -> float:
        """The ideal change of signal per pH, with the sign that the curve shows."""
        size = 1.0 if self.in_ph else nernst_slope_mv(self.temperature_c) / self.electrons
        return math.copysign(size, self.direction * (self.signals[-1] - self.signals[0]))

    def common(self) -> tuple[Floats, Floats]:
        """Means and standard deviations of the parameters that every balance has."""
        glass, pkw = self.acid_base, water_pkw(self.temperature_c)
        calibrated = self.in_ph and self.slope > 0
        # Debye and Hückel's A rises by about 0.001 per kelvin from its value at 25 °C.
        davies = DEBYE_HUCKEL_A + 0.0009 * (self.temperature_c - 25)
        slope_share = OTHER_SLOPE if not glass else METER_SLOPE if calibrated else ELECTRODE_SLOPE
        dilution = (math.log10(np.abs(self.volumes).max()) + LOG_DILUTION[0], LOG_DILUTION[1])
        rows = [
            (7.0 if self.in_ph else 0.0, self.calibration_error_ph if calibrated else FREE_DECADES * abs(self.slope)),
            (self.slope, slope_share * abs(self.slope)),
            (pkw, PKW if glass else FREE_DECADES),
            (0.0, SELECTIVITY if glass else 0.0),
            _logarithm(self.titrant_mol_l, LOG_TITRANT),
            # A redox couple's potential does not depend on dilution, which an ever larger volume imitates.
            _logarithm(self.initial_volume_ml, dilution) if glass else (dilution[0], 2 * dilution[1]),
            (-9.0, 0.0) if self.background_mol_l == 0 else _logarithm(self.background_mol_l, LOG_BACKGROUND),
            (davies, davies * (DAVIES_SHARE if glass else 1.0)),
            (0.0, np.inf),
        ]
        means, deviations = np.array(rows).T
        return means, deviations

    def start(self, common: Floats, acids: Sequence[Acid]) -> tuple[Floats, Priors]:
        means, deviations = (values.tolist() for values in self.common())
        given = self.acid_charge if len(acids) == 1 else None
        for acid in acids:
            # Failing a charge: a neutral acid, an amine, or the salt of a neutral polyprotic acid.
            usual = 1.0 if self.direction < 0 and len(acid.pka) == 1 else 0.0
            means += [acid.width_ml, usual if given is None else given, *acid.pka]
            deviations += [self.span_ml, CHARGE if given is None else 0.0, *[PKA] * len(acid.pka)]
        return np.append(common[: len(COMMON)], means[len(COMMON) :]), Priors(np.array(means), np.array(deviations))


def _logarithm(given: float | None, otherwise: tuple[float, float]) -> tuple[float, float]:
    return otherwise if given is None else (math.log10(given), LOG_GIVEN)
