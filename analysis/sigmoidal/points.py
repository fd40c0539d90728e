"""A potentiometric curve made ready: one reading per volume, rising, in decades of activity, without spikes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..electrode.nernst import KELVIN, NERNST_MV_PER_K
from ..options import Options
from ..points import Points
from ..stats.arrays import Floats

# No electrode gives readings outside these ranges; a meter with an open input does.
SCALES = {"pH": (-2.5, 16.5), "mV": (-2500.0, 2500.0)}  # Tuned.
# Volumes closer than this share of the largest are the same volume, and none are told apart below the second figure.
SAME_VOLUME, SMALLEST_STEP_ML = 1e-9, 1e-15  # Tuned.
# In decades: 0.02 mV, which is as quiet as an electrode gets.
SMALLEST_NOISE = 3e-4  # Tuned.
# On a curve of fewer points than this the jump itself passes for noise. If it never steps back, its noise is taken to
# be the second figure below its smallest step, or else the third.
SHORT_CURVE, STEP_OVER_NOISE, USUAL_NOISE = 20, 6, 0.01  # Tuned.
# A spike lies beyond both its neighbours by this many standard deviations, and by this many decades.
SPIKE_SIGMAS, SPIKE_DECADES = 7.0, 0.1  # Tuned.
# Readings are taken as pH unless more than one in this many is off that scale.
OFF_SCALE_ONE_IN = 10  # Tuned.
# The noise is read at this quantile of its sizes: below the median, as the jumps spoil many points.
NOISE_QUANTILE = 0.4  # Tuned.
# That quantile of a half-normal distribution.
HALF_NORMAL_QUANTILE = 0.524  # Theory.


@dataclass(frozen=True, eq=False)
class RisingPoints:
    x: Floats
    """Strictly rising volumes."""
    z: Floats
    """The readings divided by `per_decade`."""
    per_decade: float
    """The signal's change per decade, negative if titrant lowers it."""
    is_ph: bool
    noise: float
    """The standard deviation of `z`."""
    spikes: NDArray[np.intp]
    off_scale: NDArray[np.intp]
    """Like `spikes`, the positions among all the points of those left out."""

    @property
    def slopes(self) -> Floats:
        return np.diff(self.z) / np.diff(self.x)

    @property
    def middles(self) -> Floats:
        return (self.x[1:] + self.x[:-1]) / 2


def decade(is_ph: bool, options: Options) -> float:
    """The size of the signal's change for a tenfold change in a singly charged ion."""
    return 1.0 if is_ph else abs(options.slope_mv or NERNST_MV_PER_K * (options.temperature_c + KELVIN))


def prepare(points: Points, options: Options) -> RisingPoints:
    readings = points.readings[points.used]
    low, high = SCALES["pH"]
    unit = options.signal_unit or (
        "pH" if OFF_SCALE_ONE_IN * ((readings < low) | (readings > high)).sum() <= len(readings) else "mV"
    )
    low, high = SCALES[unit]
    on_scale = (readings >= low) & (readings <= high)
    used = points.used[on_scale]
    x, y, group = _merge(points.volumes[used], points.readings[used])

    ends = max(min(len(y) // 4, 3), 1)
    falling = len(y) > 1 and np.median(y[-ends:]) < np.median(y[:ends])
    per_decade = decade(unit == "pH", options) * (-1 if falling else 1)
    z = y / per_decade
    noise = _noise(x, z)
    spiked = _spikes(z, max(SPIKE_SIGMAS * noise, SPIKE_DECADES))
    return RisingPoints(
        x[~spiked], z[~spiked], per_decade, unit == "pH", noise, used[spiked[group]], points.used[~on_scale]
    )


def _merge(x: Floats, y: Floats) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """The mean reading at each volume, and which of them each point went into."""
    if not len(x):
        return x, y, np.empty(0, np.intp)
    new = np.diff(x, prepend=-np.inf) > max(SAME_VOLUME * np.abs(x).max(), SMALLEST_STEP_ML)
    group = new.cumsum() - 1
    return x[new], np.bincount(group, y) / np.bincount(group), group


def _noise(x: Floats, z: Floats) -> float:
    """The standard deviation of the readings.

    From fourth divided differences, which a smooth curve hardly has, or else from the meter's last digit.
    """
    if len(x) < 7:
        return SMALLEST_NOISE
    fives = np.arange(len(x) - 4)[:, None] + np.arange(5)
    near = (x[fives] - x[2:-2, None]) / (x[4:] - x[:-4])[:, None]
    weights = 1 / (near[:, :, None] - near[:, None, :] + np.eye(5)).prod(axis=2)
    sizes = np.sort(np.abs((weights * z[fives]).sum(axis=1)) / np.sqrt((weights**2).sum(axis=1)))
    scatter = float(sizes[int(NOISE_QUANTILE * len(sizes))]) / HALF_NORMAL_QUANTILE
    steps = np.abs(np.diff(z))
    if len(x) < SHORT_CURVE and (np.diff(z) > 0).all():
        scatter = min(scatter, max(float(steps.min()) / STEP_OVER_NOISE, USUAL_NOISE))
    digit = float(steps[steps > 0].min()) if (steps == 0).sum() > 1 and (steps > 0).sum() > 4 else 0.0
    return max(scatter, digit / math.sqrt(12), SMALLEST_NOISE)


def _spikes(z: Floats, limit: float) -> NDArray[np.bool_]:
    """Single readings out of order in a stretch that rises without them."""
    spiked = np.zeros(len(z), bool)
    if len(z) < 5:
        return spiked
    padded = np.concatenate([z[:1], z, z[-1:]])
    earlier, before, own, after, later = (padded[k : len(padded) - 4 + k] for k in range(5))
    orderly = (earlier < before + limit) & (before < after + limit) & (after < later + limit)
    beyond = np.maximum(own - np.maximum(before, after), np.minimum(before, after) - own)
    # Of two neighbours in the wrong order, the one at fault is further from the middle of its own neighbours.
    deviation = np.pad(np.where(orderly & (beyond > limit), np.abs(2 * own - before - after), 0.0), 1)
    spiked[1:-1] = (deviation[1:-1] > deviation[:-2]) & (deviation[1:-1] >= deviation[2:])
    return spiked
