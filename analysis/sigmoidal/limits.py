"""From a place on the curve to a volume with limits, the burette's errors included."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..options import Options
from ..results import AnyVolume, Volume, errors_given
from ..stats.arrays import Floats
from ..stats.quantiles import equivalent_dof, normal_quantile
from .balance import Balance
from .points import RisingPoints

# The limits of a mixture are read off a table of its distribution, at these multiples of its standard deviation.
_STATIONS = np.sinh(np.linspace(-3, 3, 61))  # Tuned.


def with_burette(
    estimate: AnyVolume, curve: RisingPoints, options: Options, end_ml: float, start_ml: float = 0.0
) -> AnyVolume:
    """The estimate widened by the errors of the volume delivered from `start_ml` to `end_ml`."""
    doses = int(((curve.x > start_ml) & (curve.x <= end_ml)).sum()) + 0.5
    calibration = (options.burette_error_percent / 100 * (end_ml - start_ml)) ** 2
    # On a glass burette a volume is the difference of two readings, however many lie between.
    readings = 2 * options.reading_error_ml**2
    wide = estimate.widened(calibration + doses * options.dose_error_ml**2 + readings, options.confidence)
    # The degrees of freedom are those of what is left without the calibration and the readings.
    stated = normal(0.0, calibration + readings, options.confidence)
    half_width = math.sqrt(max(wide.half_width**2 - stated.upper**2, 0.0))
    error = math.sqrt(max(wide.standard_error**2 - stated.standard_error**2, 0.0))
    return replace(wide, dof=equivalent_dof(half_width, error, options.confidence), errors=errors_given(options))


def normal(volume: float, variance: float, confidence: float) -> Volume:
    error = math.sqrt(variance)
    half_width = normal_quantile(confidence) * error
    return Volume(volume, volume - half_width, volume + half_width, error, dof=math.inf)


def of_balance(balance: Balance, confidence: float) -> Volume:
    likely = balance.shares > 1e-5
    volume, shares = balance.volume, balance.shares[likely]
    offsets, variances = balance.volumes[likely] - volume, balance.variances[likely]
    error = math.sqrt(shares @ (variances + offsets**2))
    stations: Floats = error * _STATIONS
    scores = ndtri(
        np.clip(ndtr((stations[:, None] - offsets) / np.sqrt(variances)) @ shares / shares.sum(), 1e-15, 1 - 1e-15)
    )
    score = normal_quantile(confidence)
    lower, upper = (volume + np.interp([-score, score], scores, stations)).tolist()
    return Volume.with_limits(volume, min(lower, volume), max(upper, volume), error, confidence)


def enclosing(estimate: Volume, other: Volume) -> Volume:
    """The same volume, with limits and an error that reach as far as the other's too."""
    lower, upper = min(estimate.lower_ml, other.lower_ml), max(estimate.upper_ml, other.upper_ml)
    error = estimate.standard_error_ml * (upper - lower) / (2 * estimate.half_width_ml or math.inf)
    return replace(estimate, lower=lower, upper=upper, standard_error=error)
