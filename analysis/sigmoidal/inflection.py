"""The steepest point of a jump, on steps of any spacing."""

import math
from dataclasses import dataclass

import numpy as np

from .jumps import Jump
from .points import RisingPoints

# With this many points on the steep part a cubic averages their noise; with fewer, each step counts by itself.
CUBIC_POINTS = 7  # Tuned.
# The standard deviation of the interpolated place as a share of the step: the worst error is about half a step.
STEP_SHARE = 0.2  # Tuned.
# The steepest step is chosen with this many standard deviations of noise taken from each rise.
STEEP_SIGMAS = 3  # Tuned.
# Noise moves the interpolated place by about this many times its size over the curvature.
NOISE_GAIN = 2.5  # Tuned.
# The inflection of a lopsided jump is not its equivalence point: 0.23 of its width away for a 2:1 reaction.
# The width is the volume in which the steepest slope would rise by a decade.
WIDTH_SHARE = 0.1  # Tuned.


@dataclass(frozen=True)
class Inflection:
    volume: float
    sd: float
    level: float
    """In decades, like `RisingPoints.z`."""


def inflection(curve: RisingPoints, jump: Jump) -> Inflection:
    volume, sd = _by_cubic(curve, jump) or _by_steps(curve, jump)
    # Only a jump that the steps resolve shows its width; a sharper one hides within `sd`.
    width = 1 / jump.slope
    return Inflection(volume, math.hypot(sd, WIDTH_SHARE * width), float(np.interp(volume, curve.x, curve.z)))


def _by_steps(curve: RisingPoints, jump: Jump) -> tuple[float, float]:
    """Where the second derivative passes zero, between the two ends of the steepest step."""
    slopes, middles = curve.slopes, curve.middles
    first, last = max(jump.core[0], 1), min(jump.core[1], len(slopes) - 1)
    runs = np.diff(curve.x)
    # A very short step can be steep by noise alone.
    k = first + int((slopes - STEEP_SIGMAS * curve.noise / runs)[first:last].argmax())
    up = max(slopes[k] - slopes[k - 1], 0.0) / (middles[k] - middles[k - 1])
    down = max(slopes[k] - slopes[k + 1], 0.0) / (middles[k + 1] - middles[k])
    if not up + down > 0:
        return float(middles[k]), float(runs[k])
    start, end = (middles[k - 1] + middles[k]) / 2, (middles[k] + middles[k + 1]) / 2
    # Beside a much longer step those places lie outside the steepest one, which the jump does not.
    volume = min(max(start + (end - start) * up / (up + down), curve.x[k]), curve.x[k + 1])
    by_noise = min(NOISE_GAIN * curve.noise / (runs[k] * (up + down)), (curve.x[last] - curve.x[first]) / 2)
    return float(volume), math.hypot(STEP_SHARE * runs[k], by_noise)


def _by_cubic(curve: RisingPoints, jump: Jump) -> tuple[float, float] | None:
    """The inflection and its standard deviation, from the steep part as a whole.

    The volume is fitted as a cubic in the signal: that way round a jump is nearly a polynomial.
    """
    x, z = (values[jump.core[0] : jump.core[1] + 1] for values in (curve.x, curve.z))
    if len(x) < CUBIC_POINTS:
        return None
    u = (z - z.mean()) / np.ptp(z)
    design = np.vander(u, 4, increasing=True)
    inverse = np.linalg.pinv(design)
    c = inverse @ (x - x[0])
    if not c[3] > 0 or not u.min() < (at := -c[2] / (3 * c[3])) < u.max():
        return None
    powers = at ** np.arange(4)
    steepness = c[1] + c[2] * at
    gradient = powers + steepness * np.array([0, 0, -1 / (3 * c[3]), -at / c[3]])
    residuals = x - x[0] - design @ c
    variance = residuals @ residuals / (len(x) - 4) * ((gradient @ inverse) ** 2).sum()
    return float(x[0] + powers @ c), math.sqrt(variance)
