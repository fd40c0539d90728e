"""From fitted corners to end points, with every known source of error in their covariance."""

import math
from dataclasses import dataclass

import numpy as np

from ..options import Options
from ..stats.arrays import Floats
from .averaging import ModelAverage
from .model import Fit

# When the product of a reaction dissociates again, mass action puts the equivalence point w²/4L beyond the
# hyperbola's centre, L being the length of the weak partner's branch. Activity changes and dilution
# alter the shift by about this share of it. A precipitate has none, but few are soluble enough to round a corner.
SHIFT_SD = 0.25  # Tuned.
# After a strong acid the shift is backwards, and the growing ionic strength takes back part of it.
SUPPRESSED_SHIFT = 0.7  # Tuned.
# Where even the side of the shift is unknown, none is applied, with this standard deviation.
UNKNOWN_SHIFT_SD = 0.7  # Tuned.
# A cubic leaves out the higher terms of a bend, which at the branch's ends come to about this share of it.
TRUNCATION = 0.018  # Tuned.
# Residuals that follow one another widen the limits from this many standard deviations of their serial
# correlation on, and from the second figure they are reported as a misfit.
DRIFTING, MISFIT = 2.0, 3.5  # Tuned.
LARGEST_CORRELATION = 0.9  # Tuned.
# Readings whose variance is below that of their rounding by this factor were rounded the same way.
ROUNDED_ALIKE = 2  # Tuned.


@dataclass(frozen=True, eq=False)
class Located:
    """All the corners of a fit, in the curve's own units."""

    volumes: Floats
    covariance: Floats
    floor: Floats
    """The part of each corner's variance that no further points can lower."""
    dof: float
    misfit: bool


def locate(average: ModelAverage, options: Options) -> Located:
    curve = average.fit.curve
    inflation, misfit = _serial_correlation(average)
    dof = max(round(average.likeliest.dof), 1)
    if not average.fit.corners:
        return Located(np.empty(0), np.empty((0, 0)), np.empty(0), dof, misfit)
    positions, covariance = average.positions()
    edges, offsets = average.fit.shape.edges.tolist(), _offset_variances(average)
    placed, fixed = [], np.zeros_like(covariance)
    for index, (position, turn) in enumerate(zip(positions.tolist(), average.fit.turns, strict=True)):
        shift, shift_sd = _dissociation_shift(average.fit, index)
        # The average is linear, and true only so far from the fit.
        low, high = (edges[index] + edges[index + 1]) / 2, (edges[index + 1] + edges[index + 2]) / 2
        placed.append(curve.origin + curve.span * min(max(position + shift, low), high))
        fixed[index, index] = curve.span**2 * (shift_sd**2 + (offsets[index] + offsets[index + 1]) / (turn**2 + 1e-12))
    volumes = np.array(placed)
    if options.burette_error_percent:
        fixed += np.outer(volumes, volumes) * (options.burette_error_percent / 100) ** 2
    if options.dose_error_ml:
        fixed += _dose_sensitivity(average) * options.dose_error_ml**2
    # The first reading of a glass burette shifts every volume alike. The others show in the scatter.
    fixed += options.reading_error_ml**2
    return Located(volumes, inflation * curve.span**2 * covariance + fixed, fixed.diagonal(), dof, misfit)


def _dissociation_shift(fit: Fit, index: int) -> tuple[float, float]:
    """The shift from a corner's centre to its equivalence point, and its standard deviation."""
    before, after = fit.shape.lengths[index : index + 2].tolist()
    if index == 0:
        before += max(fit.curve.origin / fit.curve.span, 0.0)
    if abs(fit.chords[index + 1]) > abs(fit.chords[index]):  # A weak analyte, then excess titrant.
        length, share, sd = before, 1.0, SHIFT_SD
    elif index < fit.corners - 1:  # A strong analyte, then a weak one.
        length, share, sd = after, -SUPPRESSED_SHIFT, SHIFT_SD
    else:
        length, share, sd = before, 0.0, UNKNOWN_SHIFT_SD
    whole = float(fit.shape.squared_widths[index]) / (4 * length)
    return share * whole, sd * whole


def _offset_variances(average: ModelAverage) -> list[float]:
    """For each branch, the errors that shift its ends whole: higher bends, and rounding that does not average out."""
    fit, model = average.fit, average.likeliest
    # Readings that scatter less than their last digit allows were all rounded the same way.
    residuals = model.residuals / model.inverse_sd
    rounding = max(fit.curve.rounding_variance - ROUNDED_ALIKE * float(residuals @ residuals) / model.dof, 0.0)
    return [(TRUNCATION * bend) ** 2 + rounding for bend in model.coefficients[fit.shape.layout.bends].tolist()]


def _dose_sensitivity(average: ModelAverage) -> Floats:
    """The corners' covariance per unit variance of a dose, whose error moves every point after it."""
    model, fit = average.likeliest, average.fit
    per_point = model.response[fit.shape.layout.positions] * (model.inverse_sd * fit.slopes())
    per_dose = per_point[:, ::-1].cumsum(axis=1)
    if fit.curve.origin <= 0:
        per_dose = per_dose[:, :-1]  # Nothing was dosed before the first point.
    return per_dose @ per_dose.T


def _serial_correlation(average: ModelAverage) -> tuple[float, bool]:
    """The factor on the variance for residuals that are not independent, and whether they show a misfit."""
    model, curve = average.likeliest, average.fit.curve
    residuals = model.residuals
    rss = max(float(residuals @ residuals), model.dof * curve.smallest_variance)
    # Fitting makes neighbouring residuals anticorrelated, by the hat matrix's first off-diagonal.
    expected = -float((model.response[:, 1:] * model.design[:, :-1]).sum()) / model.dof
    excess = float(residuals[1:] @ residuals[:-1]) / rss - max(expected, -LARGEST_CORRELATION)
    sigmas = excess * math.sqrt(model.dof)
    if sigmas <= DRIFTING:
        return 1.0, False
    # Eased in, so that limits do not jump as the threshold is crossed.
    correlation = min(excess * (1 - (DRIFTING / sigmas) ** 2), LARGEST_CORRELATION)
    return (1 + correlation) / (1 - correlation), sigmas > MISFIT
