"""E0 and slope on the concentration scale, from a titration of strong acid and strong base in a constant medium."""

import math
from dataclasses import dataclass

import numpy as np

from ..likelihood.adequacy import Adequacy
from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit, fit_model
from ..likelihood.self_weighting import fit_own_errors
from ..likelihood.solver import Priors
from ..likelihood.weights import Weights
from ..options import AnalysisError
from ..stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from ..stats.estimate import Estimate
from ..stats.lines import fit_line
from .criteria import Criteria, Judged, within
from .nernst import nernst_slope_mv, water_pkw
from .nikolsky import nikolsky_model

# Between these, in mol/L of excess, a trace of carbonate or a slow electrode matters more than the strong acid.
SMALLEST_EXCESS_MOL_L = 1e-4
FEWEST_POINTS_A_SIDE = 4
# Both sides are far more than this many decades apart, or the curve has not passed its end point.
SMALLEST_JUMP_DECADES = 5.0


@dataclass(frozen=True, kw_only=True)
class AcidCalibration(Judged):
    """An electrode calibrated by a titration.

    E = E0 + slope × log10([H+] + selectivity × [M+]), in the medium of the titration only.
    """

    e0_mv: Estimate
    slope_mv: Estimate
    slope_percent: Estimate
    volume_ml: Estimate
    """The equivalence volume."""
    pkw: Estimate | None
    """Of the concentration product; None if the curve stays on the acid side."""
    selectivity: Estimate | None
    """None unless the interfering ion's concentration was given."""
    points: int
    adequacy: Adequacy
    temperature_c: float
    confidence: float

    def p_h(self, potential_mv: float) -> float:
        """-log10 [H+], not the pH of activities, where the interfering ion does not matter."""
        return (self.e0_mv.value - potential_mv) / self.slope_mv.value


def calibrate_strong_acid(
    volumes_ml: Numbers,
    potentials_mv: Numbers,
    *,
    titrant_mol_l: float,
    initial_volume_ml: float,
    acid_titrant: bool = False,
    interfering_mol_l: float = 0.0,
    temperature_c: float = 25.0,
    error_model: ErrorModel | None = None,
    criteria: Criteria | None = None,
    confidence: float = 0.95,
) -> AcidCalibration:
    """Calibrate an electrode from a titration of strong acid and strong base.

    Fits equations 16 to 18, leaving out the jump itself. The limits take the titrant's concentration as exact. The acid
    side alone is enough, so acid added to the bare medium (`acid_titrant`) is a calibration too.
    """
    check_confidence(confidence)
    check_positive("titrant's concentration", titrant_mol_l)
    check_positive("initial volume", initial_volume_ml)
    check_positive("interfering ion's concentration", interfering_mol_l, or_zero=True)
    volumes, potentials = check_pairs(volumes_ml, potentials_mv, "volumes", "potentials")
    criteria, ideal = criteria or Criteria(), nernst_slope_mv(temperature_c)
    too_few = AnalysisError(
        f"The curve has fewer than {FEWEST_POINTS_A_SIDE} points that respond to an excess of strong acid. "
        "Take smaller steps, and check the electrode, its polarity and which solution is the titrant."
    )
    if len(volumes) < FEWEST_POINTS_A_SIDE or volumes.min() < 0:
        raise too_few

    # Gran's function of the two most acid decades is a line that ends at the equivalence volume.
    strength = -titrant_mol_l if acid_titrant else titrant_mol_l
    decades = (potentials - potentials.max()) / ideal
    acid, total = decades > -2, initial_volume_ml + volumes
    if len(np.unique(volumes[acid])) < FEWEST_POINTS_A_SIDE:
        raise too_few
    gran = fit_line(volumes[acid], (total * 10**decades)[acid], 10 ** -decades[acid])
    if not gran.slope * strength < 0 or np.ptp(potentials) < 0.1 * ideal:
        raise too_few
    end = -gran.intercept / gran.slope
    excess = strength * (end - volumes) / total
    acid = (excess > SMALLEST_EXCESS_MOL_L) & (decades > -SMALLEST_JUMP_DECADES)
    basic = (excess < -SMALLEST_EXCESS_MOL_L) & (decades < -SMALLEST_JUMP_DECADES)
    if acid.sum() < FEWEST_POINTS_A_SIDE:
        raise too_few
    both = bool(basic.sum() >= FEWEST_POINTS_A_SIDE)
    e0 = float(np.median(potentials[acid] - ideal * np.log10(excess[acid])))
    kw = 10 ** -water_pkw(temperature_c)
    if both:
        kw = float(np.median(-excess[basic] * 10 ** ((potentials[basic] - e0) / ideal)))

    start, selective = np.array([e0, ideal, 0.0, kw, end]), both and interfering_mol_l > 0
    priors = Priors(start, np.where([True, True, selective, both, True], np.inf, 0.0))
    model = nikolsky_model(titrant_mol_l, initial_volume_ml, interfering_mol_l, acid_titrant=acid_titrant)
    used = acid | (basic & both)
    weights = Weights("error-model", error_model) if error_model else None
    fit = fit_model(model, volumes[used], potentials[used], start, weights, priors=priors, confidence=confidence)
    if error_model is None:
        fit = fit_own_errors(fit)
    slope = fit.parameter("slope_mv")
    remedy = "Use base free of carbonate, keep the ionic strength constant and let each reading settle."
    return AcidCalibration(
        checks=(
            criteria.check_slope(100 * slope.value / ideal),
            within("linearity_mv", _worst_miss_mv(fit), criteria.linearity_mv, remedy),
        ),
        e0_mv=fit.parameter("e0_mv"),
        slope_mv=slope,
        slope_percent=slope.scaled(100 / ideal),
        volume_ml=fit.parameter("volume_ml"),
        pkw=fit.derived(lambda theta: -math.log10(abs(theta[3]))) if both else None,
        selectivity=fit.parameter("selectivity") if selective else None,
        points=int(used.sum()),
        adequacy=fit.adequacy,
        temperature_c=temperature_c,
        confidence=confidence,
    )


def _worst_miss_mv(fit: Fit) -> float:
    """The largest residual.

    On the flatter half of the curve, where the burette's error does not count against the electrode.
    """
    steepness: Floats = np.abs(fit.model.slopes(fit.x, fit.theta))
    return max(fit.residuals[steepness <= np.median(steepness)].tolist(), key=abs)
