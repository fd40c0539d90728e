"""Jumps that the eye sees but that stand out too little to be end points unasked.

Slopes fitted to many points show a steepening by a tenth, which the capacity between two levels loses in the noise.
"""

from dataclasses import dataclass

import numpy as np

from ..options import Options
from ..results import EndPoint
from ..stats.arrays import Floats
from . import limits
from .jumps import Jump
from .points import RisingPoints
from .recognition import within_windows

# Each slope is fitted to the points within this many decades, and at least this many on each side.
REACH, BESIDE = 0.3, 2  # Tuned.
MOST_PLACES = 120  # Tuned.
# The slope must fall on both sides by this ratio, and by this many standard errors.
PROMINENCE, PROMINENCE_SIGMAS = 1.1, 3.5  # Tuned.
# Within this share of its volume, a steepening is a clear jump's shoulder, such as carbonate in the base makes.
SHOULDER_SHARE = 0.1  # Tuned.
# Neighbouring equilibria pull so slight a jump's steepest place off equivalence. As a standard deviation, this is the
# share of its width: the volume in which its slope would rise by a decade.
WIDTH_SHARE = 0.3  # Tuned.


@dataclass(frozen=True)
class Faint:
    volume: float
    level: float
    slope: float
    """In decades per mL."""
    sigmas: float
    """How clearly it stands out, in standard errors."""


def find_faint(curve: RisingPoints, jumps: list[Jump], options: Options) -> list[Faint]:
    """The faint jumps apart from `jumps` that the threshold and the windows allow, the clearest first."""
    volumes, levels, slopes, errors = _local_slopes(curve).T
    taken = [(curve.x[jump.core[0]], curve.x[jump.core[1]]) for jump in jumps]
    found = []
    for index, (volume, level, slope) in enumerate(zip(volumes, levels, slopes, strict=True)):
        margin = SHOULDER_SHARE * abs(volume)
        sigmas = min(_fall(slopes[index:], errors[index:]), _fall(slopes[index::-1], errors[index::-1]))
        if (
            sigmas > PROMINENCE_SIGMAS
            and not any(low - margin <= volume <= high + margin for low, high in taken)
            and slope * abs(curve.per_decade) > (options.threshold or 0.0)
            and within_windows(options, volume, level * curve.per_decade)
        ):
            found.append(Faint(float(volume), float(level), float(slope), sigmas))
    return sorted(found, key=lambda faint: -faint.sigmas)


def end_point(curve: RisingPoints, faint: Faint, confidence: float) -> EndPoint:
    estimate = limits.normal(faint.volume, (WIDTH_SHARE / faint.slope) ** 2, confidence)
    return EndPoint(
        **vars(estimate),
        method="inflection",
        intervals={},
        estimates={"inflection": estimate},
        signal=faint.level * curve.per_decade,
        slope=faint.slope * abs(curve.per_decade),
    )


def admitted_warning(faint: Faint) -> str:
    return (
        f"The jump near {faint.volume:.3g} mL is faint, and its steepest place may lie well off equivalence, so its "
        "limits are wide. Fit the whole curve, or titrate by conductivity, to narrow them."
    )


def passed_over_warning(faint: Faint, end_points: int) -> str:
    return (
        f"The curve steepens near {faint.volume:.3g} mL, too faintly to count as an end point. If one is expected "
        f"there, ask for it with --end-points {end_points}."
    )


def _local_slopes(curve: RisingPoints) -> Floats:
    """Rows of volume, level, slope and the slope's standard error."""
    rising = np.maximum.accumulate(curve.z)
    centres = np.arange(BESIDE, len(rising) - BESIDE, 1 + len(rising) // MOST_PLACES)
    firsts = np.minimum(rising.searchsorted(rising[centres] - REACH), centres - BESIDE)
    stops = np.maximum(rising.searchsorted(rising[centres] + REACH, "right"), centres + BESIDE + 1)
    rows = []
    for first, stop in sorted(set(zip(firsts, stops, strict=True))):
        x, z = curve.x[first:stop], curve.z[first:stop]
        u = (x - x.mean()) / np.ptp(x)
        design = np.vander(u, 3)
        residuals = z - design @ np.linalg.lstsq(design, z)[0]
        # A stretch that was read carelessly, or has a step in it, is judged by its own scatter.
        noise = max(curve.noise, np.sqrt(residuals @ residuals / (len(x) - 3)))
        rows.append((x.mean(), z.mean(), u @ z / (u @ u) / np.ptp(x), noise / np.sqrt(u @ u) / np.ptp(x)))
    return np.array(rows).reshape(-1, 4)


def _fall(slopes: Floats, errors: Floats) -> float:
    """By how many standard errors the slopes fall below the first, before any rises above it."""
    stop = int(np.append(slopes > slopes[0], True).argmax())
    falls = (slopes[0] - slopes[:stop]) / np.hypot(errors[0], errors[:stop])
    return float(falls[PROMINENCE * slopes[:stop] < slopes[0]].max(initial=0.0))
