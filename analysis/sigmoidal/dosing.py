"""The next increment of a potentiometric run.

Before a jump the signal goes as the logarithm of the titrant still wanted, so the last readings tell how far off it
is. A step takes a fixed share of that distance, which changes the signal by a fixed amount and cannot leap the jump.
"""

import math

import numpy as np

from ..options import Goal
from ..results import Advice, Analysis
from .estimator import JumpFit
from .points import RisingPoints

LN10 = math.log(10)
# In decades: each step then takes half of the way to the jump.
SIGNAL_STEP = 0.3  # Tuned.
# No step takes more than this share of the way, whatever change of signal is asked for.
LARGEST_SHARE = 0.6  # Tuned.
# Two slopes that put the jump nearer than one does shorten the step to no less than this share: they may be noise.
SHORTEST_SHARE = 0.1  # Tuned.
# No step is more than this many times the one before.
GROWTH = 3.0  # Tuned.
# A slope is taken over enough points to rise by this many standard deviations of the noise.
CLEAR_SIGMAS = 8.0  # Tuned.
# A few points cannot tell noise from the curve's own bends, so it counts as at most this many decades there; and the
# slope is taken over at most this many steps.
LARGEST_NOISE, LONGEST_STRETCH = 0.01, 4  # Tuned.
# The curve is flattening when its buffer capacity has grown by this factor.
FLATTENING = 1.3  # Tuned.
# A run is complete only this many points past its last end point: with fewer, the limits lean on the priors.
POINTS_PAST = 4  # Tuned.
# Points beyond this many, and this share of the branch, past an end point tell little more about it.
SPENT_POINTS, SPENT_SHARE = 10, 0.15  # Tuned.
# A step towards a preset value is planned to cover this share of the signal that is left.
PRESET_SHARE = 0.6  # Tuned.


def dynamic_increment(analysis: Analysis, smallest_ml: float, largest_ml: float, signal_step: float | None) -> float:
    curve = _curve(analysis)
    decades = abs(signal_step / curve.per_decade) if signal_step else SIGNAL_STEP
    return min(max(_step(curve, decades), smallest_ml), largest_ml)


def preset_increment(
    analysis: Analysis, preset: float, smallest_ml: float, largest_ml: float, rising: bool | None
) -> float:
    if not len(analysis.signals):
        return smallest_ml
    first, last = float(analysis.signals[0]), float(analysis.signals[-1])
    left = (preset - last) * (1 if (preset > first if rising is None else rising) else -1)
    if left <= 0:
        return 0.0
    curve = _curve(analysis)
    decades = min(PRESET_SHARE * left / abs(curve.per_decade), SIGNAL_STEP)
    return min(max(_step(curve, decades), smallest_ml), largest_ml)


def advise(analysis: Analysis, goal: Goal) -> Advice:
    """Dynamic steps, until the limits meet the target or more points would not narrow them."""
    step = dynamic_increment(analysis, goal.min_increment_ml, goal.max_increment_ml, None)
    found = analysis.end_points
    if len(found) < goal.end_points or not found:
        target = goal.target_ml(goal.expected_ml[-1]) if goal.expected_ml else goal.half_width_ml
        return Advice(increment_ml=step, target_ml=target)
    last, x = found[-1].volume_ml, _curve(analysis).x
    past, target = int((x > last).sum()), goal.target_ml(last)
    wanted = 0 if found[-1].method == "preset" else POINTS_PAST
    precise = all(end_point.half_width_ml <= goal.target_ml(end_point.volume_ml) for end_point in found)
    if precise:
        return Advice(increment_ml=step, met=past >= wanted, increments_left=max(wanted - past, 0), target_ml=target)
    branch = last - (found[-2].volume_ml if len(found) > 1 else 0.0)
    spent = past >= SPENT_POINTS and x[-1] - last >= SPENT_SHARE * branch
    return Advice(increment_ml=step, reachable=not spent, target_ml=target)


def _curve(analysis: Analysis) -> RisingPoints:
    assert isinstance(analysis.model, JumpFit), "only a potentiometric curve has jumps to dose towards"
    return analysis.model.curve


def _step(curve: RisingPoints, decades: float) -> float:
    """The volume that will change the signal by about so many decades."""
    x = curve.x
    if len(x) < 2:
        return 0.0
    longest = GROWTH * float(x[-1] - x[-2])
    middle, run, rise = _clear_stretch(curve, len(x) - 1)
    # The least that noise could hide, so that a flat start does not end in a leap.
    rise = min(max(rise, curve.noise), 30.0)
    # For one electron. A buffer makes the true distance longer, which is safe.
    distance = run / math.expm1(LN10 * rise)
    step = distance * min(-math.expm1(-LN10 * decades), LARGEST_SHARE)
    if middle == 0:
        return min(step, longest)
    _, earlier_run, earlier_rise = _clear_stretch(curve, middle)
    capacity, earlier = run / rise, earlier_run / max(earlier_rise, curve.noise)
    if capacity > FLATTENING * earlier:
        # Leaving a jump or a steep start, the curve only gets flatter for a while.
        return min(decades * capacity, longest)
    if not curve.is_ph and x[middle] > earlier_run / 2:
        # With more electrons the jump is nearer than that. Whatever their number, the capacity of a couple over the
        # volume falls in a straight line to nothing there.
        capacity, earlier = capacity / (x[middle] + run / 2), earlier / (x[middle] - earlier_run / 2)
    if capacity < earlier:
        distance = capacity * (run + earlier_run) / 2 / (earlier - capacity) - run / 2
        step = min(step, max(LARGEST_SHARE * distance, SHORTEST_SHARE * step))
    return float(min(step, longest))


def _clear_stretch(curve: RisingPoints, last: int) -> tuple[int, float, float]:
    """Back from that point until the change is clear of the noise: the first point, the volume and the change."""
    changes = np.abs(curve.z[last] - curve.z[max(last - LONGEST_STRETCH, 0) : last][::-1])
    clear = changes > CLEAR_SIGMAS * min(curve.noise, LARGEST_NOISE)
    back = int(clear.argmax()) if clear.any() else len(changes) - 1
    return last - 1 - back, float(curve.x[last] - curve.x[last - 1 - back]), float(changes[back])
