"""From a place on the curve to a volume with limits, the burette's errors included."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from ..options import Options
from ..results import Volume
from ..stats.arrays import Floats
from .balance import Balance
from .points import RisingPoints

# The limits of a mixture are read off a table of its distribution, at these multiples of its standard deviation.
_STATIONS = np.sinh(np.linspace(-3, 3, 61))


def burette_variance(curve: RisingPoints, options: Options, end_ml: float, start_ml: float | None = None) -> float:
    """Of the volume delivered up to `end_ml`: its calibration, and the error of each dose on the way."""
    doses = int(((curve.x > (start_ml or 0.0)) & (curve.x <= end_ml)).sum()) + 0.5
    calibration = (options.burette_error_percent / 100 * (end_ml - (start_ml or 0.0))) ** 2
    # On a glass burette a volume is the difference of two readings, however many lie between.
    return calibration + doses * options.dose_error_ml**2 + 2 * options.reading_error_ml**2


def normal(volume: float, variance: float, confidence: float) -> Volume:
    error = math.sqrt(variance)
    half_width = float(ndtri((1 + confidence) / 2)) * error
    return Volume(volume_ml=volume, lower_ml=volume - half_width, upper_ml=volume + half_width, standard_error_ml=error)


def of_balance(balance: Balance, confidence: float) -> Volume:
    likely = balance.shares > 1e-5
    volume, shares = balance.volume, balance.shares[likely]
    offsets, variances = balance.volumes[likely] - volume, balance.variances[likely]
    error = math.sqrt(shares @ (variances + offsets**2))
    stations: Floats = error * _STATIONS
    scores = ndtri(
        np.clip(ndtr((stations[:, None] - offsets) / np.sqrt(variances)) @ shares / shares.sum(), 1e-15, 1 - 1e-15)
    )
    score = float(ndtri((1 + confidence) / 2))
    lower, upper = (volume + np.interp([-score, score], scores, stations)).tolist()
    return Volume(volume_ml=volume, lower_ml=min(lower, volume), upper_ml=max(upper, volume), standard_error_ml=error)


def widened(estimate: Volume, variance: float, confidence: float) -> Volume:
    """With a further, independent and normal error."""
    volume, more = estimate.volume_ml, normal(0.0, variance, confidence).upper_ml
    return Volume(
        volume_ml=volume,
        lower_ml=volume - math.hypot(volume - estimate.lower_ml, more),
        upper_ml=volume + math.hypot(estimate.upper_ml - volume, more),
        standard_error_ml=math.sqrt(estimate.standard_error_ml**2 + variance),
    )


def taking_in(estimate: Volume, other: Volume) -> Volume:
    """The same volume, with limits and an error that reach as far as the other's too."""
    lower, upper = min(estimate.lower_ml, other.lower_ml), max(estimate.upper_ml, other.upper_ml)
    error = estimate.standard_error_ml * (upper - lower) / (2 * estimate.half_width_ml or math.inf)
    return Volume(volume_ml=estimate.volume_ml, lower_ml=lower, upper_ml=upper, standard_error_ml=error)
