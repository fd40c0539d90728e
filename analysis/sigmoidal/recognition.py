"""Which places on a curve the user counts as end points: chosen jumps, or a preset pH or potential."""

import math

import numpy as np
from scipy.optimize import isotonic_regression

from ..options import Options, Windows
from .inflection import Inflection
from .jumps import Jump
from .points import RisingPoints

# The standard deviation of a place that could be anywhere in a step, as a share of the step.
ANYWHERE = 1 / math.sqrt(12)  # Theory.
# The share of the last change that the electrode may not have shown yet.
UNSETTLED = 0.03  # Tuned.
# The bend of a step moves a place in it by at most this many times ANYWHERE.
LARGEST_BEND = 1.5  # Tuned.
# The slope at a preset is taken over this many standard deviations of the noise on each side.
SLOPE_SIGMAS = 3  # Tuned.


def recognise(
    curve: RisingPoints, jumps: list[Jump], places: list[Inflection], options: Options, faint: int = 0
) -> tuple[list[int], list[str]]:
    """Choose the jumps that count as end points.

    The positions in `jumps`, and what to say of the others. `faint` more can make up the number asked for.
    """
    groups: dict[tuple[int, int], list[int]] = {}
    passed_over = []
    for index, (jump, place) in enumerate(zip(jumps, places, strict=True)):
        slope = jump.slope * abs(curve.per_decade)
        by_volume = _window(options.volume_windows_ml, place.volume)
        by_signal = _window(options.signal_windows, place.level * curve.per_decade)
        if options.threshold is not None and slope < options.threshold:
            passed_over.append(f"The jump near {place.volume:.4g} mL has a slope of {slope:.3g}, below the threshold.")
        elif by_volume is None or by_signal is None:
            passed_over.append(f"The jump near {place.volume:.4g} mL is outside the windows.")
        else:
            groups.setdefault((by_volume, by_signal), []).append(index)

    def steepest(indices: list[int], count: int) -> list[int]:
        return sorted(sorted(indices, key=lambda index: -jumps[index].slope)[:count])

    picks = {
        "all": lambda g: g,
        "first": lambda g: g[:1],
        "last": lambda g: g[-1:],
        "greatest": lambda g: steepest(g, 1),
    }
    chosen = sorted(index for group in groups.values() for index in picks[options.recognition](group))
    if not chosen:
        return [], passed_over
    asked = options.end_points
    if asked is not None and len(chosen) > asked:
        return steepest(chosen, asked), [
            f"The curve shows {len(chosen)} jumps; only the steepest {asked} are reported."
        ]
    if asked is not None and len(chosen) + faint < asked and not options.in_progress:
        shown = len(chosen) + faint
        return chosen, [f"{asked} end points were asked for, but the curve shows only {shown}.", *passed_over]
    return chosen, []


def within_windows(options: Options, volume_ml: float, signal: float) -> bool:
    return None not in (_window(options.volume_windows_ml, volume_ml), _window(options.signal_windows, signal))


def _window(windows: Windows, value: float) -> int | None:
    if not windows:
        return 0
    return next((index for index, (low, high) in enumerate(windows) if low <= value <= high), None)


def crossing(curve: RisingPoints, preset: float) -> tuple[float, float] | None:
    """The volume at which the curve reaches `preset`, and its variance; None if it does not."""
    rising, level = isotonic_regression(curve.z).x, preset / curve.per_decade
    if not rising[0] < level <= rising[-1]:
        return None
    k = int(rising.searchsorted(level)) - 1
    run, rise = float(curve.x[k + 1] - curve.x[k]), float(rising[k + 1] - rising[k])
    share = float(level - rising[k]) / rise
    # Mass action bends a step by at most an exponential of its rise, one way or the other.
    bend = min(math.log(10) * rise * share * (1 - share) / 2, LARGEST_BEND * ANYWHERE)
    # Noise moves the crossing by the slope over a stretch that is itself clear of the noise.
    around = np.interp([level - SLOPE_SIGMAS * curve.noise, level + SLOPE_SIGMAS * curve.noise], rising, curve.x)
    by_noise = max(float(around[1] - around[0]) / (2 * SLOPE_SIGMAS), min(curve.noise / rise, 1.0) * run)
    return float(curve.x[k] + share * run), by_noise**2 + (bend**2 / 2 + UNSETTLED**2) * run**2
