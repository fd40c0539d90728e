"""What can be said of a curve before fitting it: whether it has a jump, and which readings are stray."""

import numpy as np

from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit
from ..stats.arrays import Floats

FEWEST_POINTS = 8
# In decades of concentration, from the first readings to the last. No titration changes less.
SMALLEST_CHANGE = 0.7
# More than this is no aqueous curve, or is in another unit.
LARGEST_CHANGE = 40.0
# A titration curve never turns back. A reading that does so by this share of the range is a spike.
SPIKE_SHARE = 0.03
MOST_SPIKES_SHARE = 0.15
# Noise gives a residual this many robust standard deviations from the rest in under one curve of 1,000.
OUTLIER_DEVIATIONS = 7.0
# Even a glass burette and a pocket meter do better than this share of the curve's volume, and these decades.
WORST_BURETTE_SHARE, WORST_METER_DECADES = 0.005, 0.1


def without_spikes(rising: Floats) -> np.ndarray | None:
    """The positions of the readings to keep; None if so many turn back that it is no titration curve."""
    kept = np.arange(len(rising))
    margin = SPIKE_SHARE * np.ptp(np.quantile(rising, [0.1, 0.9]))
    while len(kept) >= (1 - MOST_SPIKES_SHARE) * len(rising):
        values = rising[kept]
        if (np.maximum.accumulate(values) - values).max() <= margin:
            return kept
        falls = np.triu(np.maximum(values[:, None] - values - margin, 0))
        kept = np.delete(kept, (falls.sum(axis=0) + falls.sum(axis=1)).argmax())
    return None


def has_jump(volumes: Floats, rising: Floats) -> bool:
    """Whether some step is steeper than one before it and one after it. This only spares hopeless fits."""
    places, first = np.unique(volumes, return_index=True)
    slopes = np.diff(rising[first]) / np.diff(places)
    before, after = np.minimum.accumulate(slopes), np.minimum.accumulate(slopes[::-1])[::-1]
    return bool((slopes > 1.5 * np.maximum(np.maximum(before, after), 0)).any())


def worst_outlier(fit: Fit) -> int | None:
    sizes = np.abs(fit.weighted_residuals) / np.sqrt(np.maximum(1 - fit.leverages, 1e-3))
    # For normal errors, 80 % of the sizes lie below 1.28 standard deviations.
    return int(sizes.argmax()) if sizes.max() > OUTLIER_DEVIATIONS * np.quantile(sizes, 0.8) / 1.28 else None


def implausible(errors: ErrorModel, span_ml: float, per_decade: float) -> bool:
    """Whether errors that were estimated from the residuals are too large to be anything but misfit."""
    return errors.sigma_x > WORST_BURETTE_SHARE * span_ml or errors.sigma_y > WORST_METER_DECADES * per_decade
