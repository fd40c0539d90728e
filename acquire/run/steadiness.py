"""Whether a signal has stopped drifting, and its best value, from noisy and rounded readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import median

from ...analysis.stats.lines import MAD_TO_SD

# Fewer readings than this say too little of their own scatter.
MIN_READINGS = 5
# The fewest in which two good readings outvote a garbled or a stale one.
VOTING_READINGS = 3
# Before "no drift can be seen" counts as steady, enough readings to have seen one as large as the noise.
MIN_READINGS_IN_NOISE = 10
# Bounds the work per reading during a long wait or a pause.
MAX_READINGS = 120
# A reading this many standard deviations off the trend is a bubble or a glitch.
SPIKE_SDS = 6.0


@dataclass(frozen=True)
class Trend:
    settled: float
    """The line three quarters of the way along: on the tail of an exponential, the mean lags and the end overshoots."""
    latest: float
    """The line at its end: the nearest to equilibrium of a signal that is still moving."""
    readings: int = 1
    drift_per_min: float | None = None
    drift_error_per_min: float = math.inf

    def is_steady(self, limit_per_min: float) -> bool:
        """The drift is shown to be within the limit, or after more readings is still lost in the noise.

        Comparing the bare slope with the limit would accept a drifting signal whenever noise cancelled it.
        """
        if self.drift_per_min is None or self.readings < MIN_READINGS:
            return False
        drift, error = abs(self.drift_per_min), self.drift_error_per_min
        if drift + 2 * error <= limit_per_min:
            return True
        return self.readings >= MIN_READINGS_IN_NOISE and drift <= max(limit_per_min, error)


def trend(times_s: Sequence[float], signals: Sequence[float], resolution: float) -> Trend:
    """Fit a line to the later half of the readings since a dose.

    The earlier half holds the mixing; and the longer the wait, the more readings there are to average.
    """
    count = min(max(MIN_READINGS, len(signals) // 2), MAX_READINGS)
    window = _without_spikes(list(zip(times_s[-count:], signals[-count:], strict=True)), resolution)
    count = len(window)
    mean_s, mean = sum(t for t, _ in window) / count, sum(y for _, y in window) / count
    spread = sum((t - mean_s) ** 2 for t, _ in window)
    if count < 3 or spread == 0:
        return Trend(signals[-1], signals[-1])
    slope = sum((t - mean_s) * (y - mean) for t, y in window) / spread
    variance = sum((y - mean - slope * (t - mean_s)) ** 2 for t, y in window) / (count - 2)
    # Identical readings do not show a constant signal: it may be moving within the last digit.
    error = math.sqrt(max(variance, resolution**2 / 12) / spread)
    rise = slope * (window[-1][0] - mean_s)
    return Trend(mean + rise / 2, mean + rise, count, 60 * slope, 60 * error)


def swing(signals: Sequence[float]) -> float:
    """How far the later readings go both up and down. Zero for a signal that only creeps, or for a lone spike."""
    later = signals[-min(max(MIN_READINGS_IN_NOISE, len(signals) // 2), MAX_READINGS) :]
    smooth = [median(three) for three in zip(later, later[1:], later[2:], strict=False)]
    rise = max((y - lowest for y, lowest in zip(smooth, accumulate(smooth, min), strict=True)), default=0.0)
    fall = max((highest - y for y, highest in zip(smooth, accumulate(smooth, max), strict=True)), default=0.0)
    return min(rise, fall)


def _without_spikes(window: list[tuple[float, float]], resolution: float) -> list[tuple[float, float]]:
    """Judge by a line of medians, which a spike cannot tilt."""
    pairs = zip(window, window[len(window) // 2 :], strict=False)
    slopes = [(y1 - y0) / (t1 - t0) for (t0, y0), (t1, y1) in pairs if t1 > t0]
    if len(window) < MIN_READINGS or not slopes:
        return window
    slope = median(slopes)
    levels = [y - slope * (t - window[0][0]) for t, y in window]
    centre = median(levels)
    deviations = [abs(level - centre) for level in levels]
    limit = SPIKE_SDS * max(MAD_TO_SD * median(deviations), resolution)
    return [reading for reading, deviation in zip(window, deviations, strict=True) if deviation <= limit]
