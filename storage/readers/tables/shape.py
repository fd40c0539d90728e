"""Whether a curve is a jump, for files whose headings leave that open."""

from collections.abc import Sequence

import numpy as np

from ....analysis.stats.arrays import Floats

# Slopes are taken over so many equal stretches, which evens out noise and uneven doses.
_STRETCHES = 24
# Beside a jump the slope falls below this share of its peak, on both sides.
_FLANK_SHARE = 0.3
# A jump is steep for at most this share of the curve. The middle one of three straight branches is longer.
_STEEP_SHARE = 0.2
# A jump's curve goes one way: it turns back by less than this share of its span.
_RETURN_SHARE = 0.35


def _steps(xs: Sequence[float], ys: Sequence[float]) -> Floats:
    """The change over each stretch, positive in the direction that the whole curve takes."""
    steps = np.diff(np.interp(np.linspace(xs[0], xs[-1], _STRETCHES + 1), xs, ys))
    return -steps if steps.sum() < 0 else steps


def turns_back(xs: Sequence[float], ys: Sequence[float]) -> bool:
    """As a conductivity does, and no electrode's potential. `xs` are in rising order."""
    with np.errstate(all="ignore"):
        steps = _steps(xs, ys)
        return bool(-steps[steps < 0].sum() > _RETURN_SHARE * steps[steps > 0].sum())


def is_jump(xs: Sequence[float], ys: Sequence[float]) -> bool:
    """`xs` are in rising order."""
    with np.errstate(all="ignore"):
        steps = _steps(xs, ys)
        # A curve may also start steeply, as a weak acid's does.
        top = int(steps[1:].argmax()) + 1
        flat = steps < _FLANK_SHARE * steps[top]
        if not (steps[top] > 0 and flat[:top].any() and flat[top:].any()):
            return False
        half = np.flatnonzero(steps < steps[top] / 2)
        steep = half[half > top][0] - half[half < top][-1] - 1
        return bool(steep <= _STEEP_SHARE * _STRETCHES) and not turns_back(xs, ys)
