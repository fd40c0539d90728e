"""Where a curve jumps.

The search runs along the signal, not the volume: a jump is a minimum of the buffer capacity, the volume that a
fixed rise takes. That makes it blind to the spacing of the points, and a steep start, having no buffer before
it, is no minimum.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from ..options import Options
from ..stats.arrays import Floats
from ..stats.lines import ROUGH_MAD_TO_SD
from .points import RisingPoints

# The rise over which the capacity is taken, in decades. Equilibria have no finer detail than this; glitches do.
WINDOW = 0.5  # Tuned.
# On a small curve it is at most this share of the whole, and on a noisy one at least this many deviations.
WINDOW_SHARE, WINDOW_SIGMAS = 0.25, 8.0  # Tuned.
# A jump is this many times steeper than the curve on both sides; less will do if the user sets a threshold.
STANDS_OUT, STANDS_OUT_WITH_THRESHOLD = 1.9, 1.25  # Tuned.
# Noise raises that ratio by this many times its share of the window: two deviations of a ratio of two rises.
RATIO_SIGMAS = 4.0  # Tuned.
# A curve that moves by less than this many decades (24 mV) is flat.
SMALLEST_RISE = 0.4  # Tuned.
# From one buffer region to the next a jump rises by this many standard deviations; a random walk seldom does.
RISE_SIGMAS = 20.0  # Tuned.
# Mass action moves the steps beside a sharp jump by 0.3 decade over the number of electrons. Less is electrical.
SMALLEST_SHOULDER = 0.03  # Tuned.
# That allows this many standard deviations of noise, and a bare step is this many times its shoulders.
SHOULDER_SIGMAS, ABRUPT_RATIO = 3, 10  # Tuned.
LEVELS = 240  # Tuned.


@dataclass(frozen=True)
class Jump:
    steepest: int
    """The step from this point to the next is in the middle of the jump."""
    first: int
    last: int
    """The points from the buffer region before to the one after."""
    core: tuple[int, int]
    """The first and last point of the steps that are at least about half as steep as the steepest."""
    slope: float
    """In decades per mL."""
    abrupt: bool
    """A bare step, with nothing leading up to it or away from it."""


def disorder(curve: RisingPoints) -> float:
    """The scatter about a curve that only rises: the noise, or more if the signal wanders."""
    return max(curve.noise, ROUGH_MAD_TO_SD * float(np.median(np.abs(curve.z - isotonic_regression(curve.z).x))))


def find_jumps(curve: RisingPoints, options: Options) -> list[Jump]:
    rising = isotonic_regression(curve.z).x
    rise = float(rising[-1] - rising[0])
    lenient = options.threshold is not None
    window = max(min(WINDOW, WINDOW_SHARE * rise), WINDOW_SIGMAS * curve.noise)
    if rise < 2 * window or (rise < SMALLEST_RISE and not lenient):
        return []
    # The tilt keeps level stretches in order, so that the curve can be read backwards.
    rising = rising + np.linspace(0, 1e-6 * rise, len(rising))
    levels = np.linspace(rising[0], rising[-1] - window, LEVELS)
    capacity = np.interp(levels + window, rising, curve.x) - np.interp(levels, rising, curve.x)
    by_noise = 1 + RATIO_SIGMAS * curve.noise / window
    dips = _dips(capacity.tolist(), (STANDS_OUT_WITH_THRESHOLD if lenient else STANDS_OUT) * by_noise)
    if not dips:
        return []

    centres = levels + window / 2
    dips = _apart(dips, capacity, rising.searchsorted(centres[dips]).tolist())
    buffers = [centres[a + int(capacity[a:b].argmax())] for a, b in pairwise(dips)]
    borders = [0, *rising.searchsorted(buffers).tolist(), len(rising) - 1]
    smallest_rise = RISE_SIGMAS * curve.noise
    jumps = []
    for dip, first, last in zip(dips, borders, borders[1:], strict=False):
        low, high = _extent(capacity, dip)
        core = int(rising.searchsorted(centres[low], "right")) - 1, int(rising.searchsorted(centres[high]))
        # A shallow dip's steep part would otherwise reach into its neighbour's, and take that one's place.
        core = max(core[0], first), min(core[1], last)
        steepest = int(rising.searchsorted(centres[dip])) - 1
        if rising[last] - rising[first] > smallest_rise and first <= steepest < last and 0 < steepest < len(rising) - 2:
            slope = max(window / capacity[dip], _clear_slope(curve, *core))
            jumps.append(Jump(steepest, first, last, core, slope, _abrupt(curve, steepest)))
    return jumps


def _dips(values: list[float], ratio: float) -> list[int]:
    """The minima from which the values climb by `ratio` on both sides."""
    dips, highest, lowest = [], values[0], None
    for index, value in enumerate(values):
        if lowest is None:
            highest = max(highest, value)
            if value * ratio < highest:
                lowest = index
        elif value < values[lowest]:
            lowest = index
        elif value > ratio * values[lowest]:
            dips.append(lowest)
            highest, lowest = value, None
    return dips


def _apart(dips: list[int], capacity: Floats, steps: list[int]) -> list[int]:
    """Of two dips with only one step between them, the deeper: a buffer region is more than one slow reading."""
    kept: list[tuple[int, int]] = []
    for dip, step in zip(dips, steps, strict=True):
        if not kept or step - kept[-1][1] > 2:
            kept.append((dip, step))
        elif capacity[dip] < capacity[kept[-1][0]]:
            kept[-1] = dip, step
    return [dip for dip, _ in kept]


def _extent(capacity: Floats, dip: int) -> tuple[int, int]:
    outside = np.flatnonzero(capacity > STANDS_OUT * capacity[dip])
    return int(outside[outside < dip].max(initial=-1)) + 1, int(outside[outside > dip].min(initial=len(capacity))) - 1


def _clear_slope(curve: RisingPoints, first: int, last: int) -> float:
    """The steepest single step that is not made by noise."""
    rises, runs = np.diff(curve.z[first : last + 1]), np.diff(curve.x[first : last + 1])
    return float((rises / runs)[rises > 2 * WINDOW_SIGMAS * curve.noise].max(initial=0.0))


def _abrupt(curve: RisingPoints, step: int) -> bool:
    before, rise, after = np.diff(curve.z[step - 1 : step + 3]).tolist()
    runs = np.diff(curve.x[step - 1 : step + 3]).tolist()
    # A short step beside a long one moves the signal less, in proportion.
    shoulders = [side / min(run / runs[1], 1.0) for side, run in ((before, runs[0]), (after, runs[2]))]
    return max(shoulders) < min(SMALLEST_SHOULDER + SHOULDER_SIGMAS * curve.noise, rise / ABRUPT_RATIO)
