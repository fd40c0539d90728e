"""The peaks or waves of one scan, each with its limits."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np

from ..electrode.nernst import nernst_slope_mv
from ..likelihood.error_model import ErrorModel
from ..likelihood.self_weighting import fit_own_errors
from ..options import AnalysisError
from ..stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from ..stats.estimate import Estimate
from ..stats.lines import SD_TO_MAD
from .results import Mode, Peak, ScanAnalysis
from .search import MOST_PEAKS, Candidate, Search
from .shapes import CENTRE, HEIGHT, PARTS, SKEW, Shapes

FEWEST_POINTS = 12
# Neither the noise nor the misfit of a real scan is below this share of its range.
QUIETEST_SHARE = 1e-4
# In standard errors.
FAINT_HEIGHT = 6.0
# No cell stands more than this, so larger potentials are in mV.
LARGEST_POTENTIAL_V = 15.0
# A slope within this share of Nernst's is customarily called reversible: 3 mV at two electrons.
REVERSIBLE_SHARE = 0.1
# Limits on the slope wider than this share cannot tell one electron from two, or reversible from not.
UNTELLING_SHARE = 0.2
# A skew below this changes the slope of either flank by less than the share above.
SLIGHT_SKEW = 0.17


def analyze_scan(
    potentials_v: Numbers,
    currents_a: Numbers,
    mode: Mode = "differential-pulse",
    *,
    peaks: int | None = None,
    pulse_v: float | None = None,
    electrons: int | None = None,
    temperature_c: float = 25.0,
    error_model: ErrorModel | None = None,
    confidence: float = 0.95,
) -> ScanAnalysis:
    """Find and fit the peaks or waves of a scan.

    One sweep, in the order recorded. A blank or a scan just begun gives no peaks and a warning, not an error.

    - `peaks` is their number, found when None.
    - `pulse_v` is the pulse's height: 0 gives Pereira's equation 15, and None fits how much it flattens the peak.
    - `electrons` is for the test of reversibility, which otherwise takes the nearest whole number.
    """
    potentials, currents = check_pairs(potentials_v, currents_a, "potentials", "currents")
    check_confidence(confidence)
    check_positive("number of electrons", electrons)
    pulse_v = None if pulse_v is None else abs(pulse_v)
    check_positive("pulse height", pulse_v, or_zero=True)
    nernst_v = nernst_slope_mv(temperature_c) / 1000
    if mode not in get_args(Mode):
        raise AnalysisError(f"Unknown mode {mode!r}. Use {' or '.join(get_args(Mode))}.")
    if peaks is not None and not 0 <= peaks <= MOST_PEAKS:
        raise AnalysisError(f"{peaks} peaks were asked for. Give 0 to {MOST_PEAKS}, or let them be found.")
    if max(np.abs(potentials).max(initial=0), pulse_v or 0) > LARGEST_POTENTIAL_V:
        raise AnalysisError(f"A potential is beyond {LARGEST_POTENTIAL_V:g} V. Give potentials in volts, not mV.")
    noun = "wave" if mode == "sampled-dc" else "peak"

    def nothing(reason: str) -> ScanAnalysis:
        blank = np.full(len(potentials), np.nan)
        return ScanAnalysis(
            mode=mode, confidence=confidence, warnings=(reason,), fitted_a=blank, baseline_a=blank, residuals_a=blank
        )

    if len(np.unique(potentials)) < FEWEST_POINTS:
        return nothing(f"A {noun} needs {FEWEST_POINTS} different potentials. Scan further, or in smaller steps.")
    if not np.ptp(currents):
        return nothing("The current never changes. Check the cell's leads and the current range.")
    order = potentials.argsort(kind="stable")
    low, high = float(potentials.min()), float(potentials.max())
    shapes = Shapes(noun == "wave", pulse_v, *((low, high) if potentials[-1] >= potentials[0] else (high, low)))
    errors = error_model or _rough_errors(currents[order])
    with np.errstate(all="ignore"):  # Wrong models overflow, and are then passed over.
        search = Search(shapes, potentials[order], currents[order], errors, confidence)
        best = search.best(peaks)
        if best is None:
            return nothing(f"The scan does not show {peaks} separate {noun}s. Ask for fewer, or let them be found.")
        if error_model is None:
            best = _with_own_errors(best)
            # The potential's error makes a flank noisy, and equal weights take that noise for small peaks.
            if peaks is None and best.count > 1 and _has_faint_peak(best) and (own := best.fit.weights.error_model):
                best = _with_own_errors(replace(search, errors=own).best(None) or best)
        fit, ranks = best.fit, best.parts[:, CENTRE].argsort()
        found = tuple(_peak(best, shapes, int(index), nernst_v, electrons) for index in ranks)
        fitted = fit.model.values(potentials, fit.theta)

    warnings = []
    if not found and peaks is None:
        warnings.append(f"No {noun} stands out from the baseline. Check the range of the scan and the concentration.")
    if found and not fit.adequacy.fits:
        warnings.append(
            f"The {noun} model does not describe the scan within its noise, so its limits are widened and may "
            "still miss. Look at the residuals, and compare heights only with standards treated alike."
        )
    warnings += [
        f"The {noun} at {peak.potential_v.value:.3f} V may be noise or baseline. Scan a wider range, or a blank."
        for peak in found
        if peak.current_a.holds(0.0)
    ]
    return ScanAnalysis(
        mode=mode,
        confidence=confidence,
        peaks=found,
        baseline_degree=best.degree,
        error_model=fit.weights.error_model,
        adequacy=fit.adequacy,
        warnings=tuple(warnings),
        fitted_a=fitted,
        baseline_a=shapes.baseline(potentials, best.coefficients),
        residuals_a=currents - fitted,
        components_a=tuple(part[HEIGHT] * shapes.unit(potentials, part) for part in best.parts[ranks]),
        fit=fit,
    )


def _rough_errors(currents: Floats) -> ErrorModel:
    """A first estimate of the noise.

    Third differences remove a smooth curve and leave 20 times the noise's variance.
    """
    noise = float(np.median(np.abs(np.diff(currents, 3)))) / SD_TO_MAD / math.sqrt(20)
    return ErrorModel(sigma_x=0.0, sigma_y=max(noise, QUIETEST_SHARE * float(np.ptp(currents))))


def _with_own_errors(best: Candidate) -> Candidate:
    """Refit with the errors that the residuals suggest, unless they show a misfit.

    A misfit is no error in the potential: weighting by it would only pull the model away from the flanks.
    """
    if best.count and not best.smooth_misfit:
        return replace(best, fit=fit_own_errors(best.fit))
    adequacy = replace(best.fit.adequacy, fits=not best.smooth_misfit, scatter_ratio=None)
    return replace(best, fit=replace(best.fit, adequacy=adequacy))


def _has_faint_peak(best: Candidate) -> bool:
    errors = best.fit.standard_errors[HEIGHT : best.parts.size : len(PARTS)]
    return not best.smooth_misfit and bool((np.abs(best.parts[:, HEIGHT]) < FAINT_HEIGHT * errors).any())


def _peak(best: Candidate, shapes: Shapes, index: int, nernst_v: float, electrons: int | None) -> Peak:
    fit, own = best.fit, slice(index * len(PARTS), (index + 1) * len(PARTS))
    slope = fit.derived(lambda theta: math.log(10) * shapes.nernst_width_v(theta[own]))
    apparent = Estimate(
        nernst_v / slope.value,
        nernst_v / slope.upper,
        nernst_v / slope.lower if slope.lower > 0 else math.inf,
        nernst_v * slope.standard_error / slope.value**2,
        slope.dof,
    )
    ideal = nernst_v / (electrons or max(1, round(apparent.value)))
    skew = fit.parameter(fit.model.names[own][SKEW])
    reversible = None
    if (
        slope.lower > ideal * (1 + REVERSIBLE_SHARE)
        or slope.upper < ideal * (1 - REVERSIBLE_SHARE)
        or skew.lower > SLIGHT_SKEW
        or skew.upper < -SLIGHT_SKEW
    ):
        reversible = False
    elif slope.upper - slope.value < UNTELLING_SHARE * ideal and abs(slope.value / ideal - 1) < REVERSIBLE_SHARE:
        reversible = True
    return Peak(
        potential_v=fit.parameter(fit.model.names[own][CENTRE]),
        current_a=fit.parameter(fit.model.names[own][HEIGHT]),
        width_v=fit.derived(lambda theta: shapes.width_v(theta[own])),
        log_slope_v=slope,
        apparent_electrons=apparent,
        reversible=reversible,
    )
