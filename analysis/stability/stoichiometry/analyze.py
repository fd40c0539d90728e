"""The whole protocol for a Job or mole-ratio series, with a direct fit of the equilibrium beside it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...likelihood.adequacy import check_adequacy
from ...options import AnalysisError
from ...segmented.crossing import Crossing, fieller
from ...stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from ...stats.estimate import Estimate
from ...stats.lines import MAD_TO_SD, Line
from ...stats.quantiles import student_t
from ..stepwise.results import WIDEST_USEFUL
from .complexes import (
    CANDIDATES,
    Complex,
    Design,
    Dissociation,
    applicability,
    degree_of_dissociation,
    height,
    stability,
)
from .direct import LEAST_SCATTER, DirectFit, Points, fit_candidates, plausible
from .results import Stoichiometry, listed
from .segments import FEWEST_CENTRAL, choose_segments, fit_bend

# The relative standard uncertainty of the ratio of two stock solutions made up with ordinary care.
STOCK_ERROR = 0.01
# An outlier misses the direct fit by this many standard deviations of the other points, and by this share of
# the signal's range. A tenth of the points at most are such.
OUTLIER_DEVIATIONS, OUTLIER_SHARE, POINTS_PER_OUTLIER = 5.0, 0.03, 10
# A blank of this share of the signal changes the protocol's alpha by as much.
NOTABLE_BLANK = 0.05


def analyze_series(
    design: Design,
    x: Numbers,
    signals: Numbers,
    *,
    total_mol_l: float | None = None,
    calibration: Line | None = None,
    candidates: Sequence[Complex] = CANDIDATES,
    stock_error: float = STOCK_ERROR,
    confidence: float = 0.95,
) -> Stoichiometry:
    """Find the stoichiometry and the stability constant of a complex.

    `x` is the ligand's fraction for "job", and ligand per metal for "mole-ratio". K needs `total_mol_l`, the
    concentration that is held constant: metal plus ligand, or metal. `calibration` comes from
    `dissociation.calibration_line`.
    """
    check_confidence(confidence)
    check_positive("concentration", total_mol_l)
    check_positive("stock solutions' error", stock_error, or_zero=True)
    if not candidates or (calibration and not total_mol_l):
        raise AnalysisError("Give at least one candidate, and with a calibration line the series' concentration.")
    points = _checked(design, x, signals)
    result = Stoichiometry(design=design, x=points.x, y=points.y, confidence=confidence, calibration=calibration)
    if len(np.unique(points.x)) < FEWEST_CENTRAL:
        return _warned(result, f"Not yet: this needs {FEWEST_CENTRAL} different mixtures, on both sides of the bend.")
    if not np.ptp(points.y):
        return _warned(result, "The signal does not change. Measure where the complex absorbs.")

    fits, outliers = _without_outliers(points, tuple(dict.fromkeys(candidates)))
    points = fits[0].points
    result = replace(result, x=points.x, y=points.y, fits=tuple(fits), outliers=outliers)
    if outliers:
        result = _warned(result, f"Left out as outliers: the points at {', '.join(f'{x:g}' for x, _ in outliers)}.")
    residuals = points.y - fits[0].at(points.x)
    exact = residuals.std() < LEAST_SCATTER * np.ptp(points.y)
    adequacy = check_adequacy(residuals * (not exact), points.dof, known_scatter=False)
    if not adequacy.fits:
        result = _warned(
            result, "No single complex explains the curve. Several may form: repeat at another wavelength."
        )
    result = _assigned(result, plausible(fits, adequacy.widening), stock_error)
    if not result.stoichiometry:
        return result

    fit = next(fit for fit in fits if fit.candidate == result.stoichiometry)
    alpha, log_k = fit.limits(confidence, adequacy.widening, total_mol_l or 1.0)
    result = replace(result, alpha=alpha, log_k=log_k if total_mol_l else None)
    if total_mol_l and not log_k.upper - log_k.lower <= WIDEST_USEFUL:
        remedy = "Dilute the solutions" if alpha.value < 0.1 else "Measure more points, or use stronger solutions"
        result = _warned(result, f"The data cannot determine K. {remedy}.")
    return _with_protocol(result, fit, total_mol_l)


def _warned(result: Stoichiometry, *warnings: str) -> Stoichiometry:
    return replace(result, warnings=(*result.warnings, *warnings))


def _checked(design: Design, x: Numbers, signals: Numbers) -> Points:
    places, values = check_pairs(x, signals, "mixtures", "signals")
    if (wrong := (places < 0) | (places > (1 if design == "job" else 1e6))).any():
        wanted = "the ligand's fraction, from 0 to 1" if design == "job" else "ligand per metal, from 0 up"
        raise AnalysisError(f"Point {wrong.argmax() + 1} is at {places[wrong.argmax()]:g}. Give {wanted}.")
    order = places.argsort(kind="stable")
    return Points(design, places[order], values[order])


def _without_outliers(
    points: Points, candidates: Sequence[Complex]
) -> tuple[list[DirectFit], tuple[tuple[float, float], ...]]:
    fits, outliers = fit_candidates(points, candidates), list[tuple[float, float]]()
    for _ in range(len(points.x) // POINTS_PER_OUTLIER):
        sizes = np.abs(points.y - fits[0].at(points.x))
        worst = int(sizes.argmax())
        rest = Points(points.design, np.delete(points.x, worst), np.delete(points.y, worst))
        # The first test is cheap, and spares a clean curve the refit.
        if sizes[worst] < max(3 * MAD_TO_SD * np.median(sizes), OUTLIER_SHARE * np.ptp(points.y)):
            break
        if len(np.unique(rest.x)) < FEWEST_CENTRAL or not np.ptp(rest.y):
            break
        others = fit_candidates(rest, [fit.candidate for fit in fits[:3]])[0]
        if fits[0].rss - others.rss < (OUTLIER_DEVIATIONS * others.residual_sd) ** 2:
            break
        outliers.append((float(points.x[worst]), float(points.y[worst])))
        points, fits = rest, fit_candidates(rest, candidates)
    return fits, tuple(outliers)


def _assigned(result: Stoichiometry, fits: Sequence[DirectFit], stock_error: float) -> Stoichiometry:
    """The intersection, and the stoichiometry if its limits hold exactly one candidate. `fits` are the plausible."""
    x, design = result.x, result.design
    segments = choose_segments(x, result.y)
    if not (crossing := segments.crossing(x, result.y)):
        return _warned(result, "The points lie on one straight line. Extend the series past the bend.")
    lower, upper = textbook = fieller(crossing, result.confidence)
    # Segments of a dissociating complex are not straight, and their lines cross beside the stoichiometric point.
    # The same points on each plausible curve show by how much.
    biases = [0.0]
    for fit in fits:
        if ideal := segments.crossing(x, fit.at(x)):
            biases.append(ideal.x - fit.candidate.place(design))
    rate = crossing.x * (1 - crossing.x) if design == "job" else crossing.x
    stocks = student_t(result.confidence, math.inf) * stock_error * rate
    lower = crossing.x - math.hypot(crossing.x - lower, stocks) - max(biases)
    upper = crossing.x + math.hypot(upper - crossing.x, stocks) - min(biases)
    intersection = Estimate.with_limits(crossing.x, lower, upper, crossing.standard_error, result.confidence)
    favoured = tuple(fit.candidate for fit in fits)
    # Complexes such as 2:3 are rare, and lie close between the common ones: they count only if they fit.
    every = [c for c in (fit.candidate for fit in result.fits) if min(c.metal, c.ligand) == 1 or c in favoured]
    every.sort(key=lambda candidate: candidate.place(design))
    held = tuple(candidate for candidate in every if lower - 1e-9 <= candidate.place(design) <= upper + 1e-9)
    result = replace(
        result, segments=segments, crossing=crossing, fieller=textbook, intersection=intersection, held=held
    )
    if math.isinf(upper) or not x[0] < crossing.x < x[-1]:
        return _warned(result, "The curve has no clear bend. Extend the series, or use stronger solutions.")
    if held == favoured[:1]:
        warnings = [f"The direct fit does not rule out {listed(favoured[1:])}. Measure more points."] * (len(fits) > 1)
        return _warned(replace(result, stoichiometry=held[0]), *warnings)
    return _warned(
        result,
        f"No stoichiometry is given: the intersection's limits hold {listed(held) or 'no candidate'}, and the direct "
        f"fit allows {listed(favoured)}. Measure more points, or use stronger solutions.",
    )


def _with_protocol(result: Stoichiometry, fit: DirectFit, total_mol_l: float | None) -> Stoichiometry:
    """The polynomial, the degree of dissociation and K, as the paper has them."""
    assert result.segments and result.crossing and result.intersection
    design, candidate, confidence, crossing = result.design, fit.candidate, result.confidence, result.crossing
    place, limits = candidate.place(design), result.intersection
    bend = fit_bend(result.x, result.y, result.segments, place, confidence)
    maximum = bend.summit(-crossing.slope_change, confidence) if design == "job" else None
    result = replace(result, bend=bend, maximum=maximum)
    if maximum and (maximum.upper < limits.lower or maximum.lower > limits.upper):
        return _warned(
            result,
            "The polynomial's maximum lies outside the intersection's limits, so the protocol gives no K. "
            "Measure more points near the maximum.",
        )
    signal = bend.height(maximum.value if maximum else place, confidence)
    if (line := result.calibration) and total_mol_l:
        full = height(line, candidate.metal * candidate.most(design) * total_mol_l, confidence)
    else:
        full = _crossing_height(crossing, confidence)
    if not full.value:
        return result
    alpha = degree_of_dissociation(signal, full, confidence)
    k, log_k = stability(candidate, design, alpha, total_mol_l) if total_mol_l and 0 < alpha.value < 1 else (None, None)
    protocol = Dissociation(
        signal=signal, full_signal=full, alpha=alpha, degrees_of_freedom=alpha.dof, k=k, log_k=log_k
    )
    result = replace(result, protocol=protocol)
    if not total_mol_l:
        return result
    scatter = fit.residual_sd / abs(full.value)
    result = _warned(result, *applicability(candidate, design, alpha, scatter, calibrated=line is not None))
    blanks: Floats = np.array([fit.coefficients[0], line.intercept if line else 0.0])
    if np.abs(blanks).max() > max(NOTABLE_BLANK * abs(full.value), 3 * fit.residual_sd):
        return _warned(result, "The protocol takes the blank to be zero, and it is not. Subtract it, or use the fit.")
    return result


def _crossing_height(crossing: Crossing, confidence: float) -> Estimate:
    """The signal where the lines cross.

    For equations 6 and 16. Each line's error moves the crossing along the other.
    """
    before, after, x = crossing.before, crossing.after, crossing.x
    spread = after.slope**2 * before.leverage(x) + before.slope**2 * after.leverage(x)
    error = math.sqrt(crossing.pooled_variance * spread) / abs(crossing.slope_change)
    return Estimate.of(before.at(x), error, crossing.dof, confidence)
