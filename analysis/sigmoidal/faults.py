"""Plain words for a curve that an electrode in working order would not give."""

import numpy as np

from ..options import Options
from ..points import Points
from .jumps import SMALLEST_RISE, STANDS_OUT, WINDOW, Jump, disorder
from .points import RisingPoints

# A titration rises by many times its scatter about a rising curve; noise and a wandering open input do not.
ORDERLY = 12.0  # Tuned.
# A signal also wanders if it strays further than an electrode's noise and this share of its steps go backwards,
# each by more than the second share of its extent.
WANDERING, BACKWARD = 0.22, 0.01  # Tuned.
# No working electrode scatters by this many decades (3 mV).
NOISY = 0.05  # Tuned.
# A signal that changes by less than this many decades (3 mV) does not respond at all.
DEAD = 0.05  # Tuned.
# Nor does one that changes by less than this many standard deviations of its noise.
DEAD_SIGMAS = 8  # Tuned.
# A further jump is looked for only after this many of the windows in which jumps are sought.
UNFINISHED_WINDOWS = 3  # Tuned.
# While a run goes on, a fault is named only after this many points: the first few may well be flat.
PATIENCE = 12  # Tuned.
RAISES_PH = {"strong-acid": True, "weak-acid": True, "strong-base": False, "weak-base": False}


def erratic(curve: RisingPoints) -> bool:
    extent, scatter = np.ptp(curve.z), disorder(curve)
    backward = np.mean(np.diff(curve.z) < -BACKWARD * extent)
    wanders = backward > WANDERING and (scatter > curve.noise or curve.noise > NOISY)
    return bool(wanders or extent < ORDERLY * scatter)


def reading_warnings(points: Points, curve: RisingPoints, options: Options) -> list[str]:
    warnings = []
    if len(curve.off_scale):
        warnings.append(
            f"{len(curve.off_scale)} of the readings are off any electrode's scale and were left out, the first at "
            f"{points.volumes[curve.off_scale[0]]:g} mL. Check that the electrode is plugged in, and the unit."
        )
    if len(curve.spikes):
        listed = ", ".join(f"{volume:g}" for volume in points.volumes[curve.spikes[:8]])
        more = f" and {len(curve.spikes) - 8} more" if len(curve.spikes) > 8 else ""
        warnings.append(f"Left out as spikes, far off the curve: at {listed}{more}.")
    rises = RAISES_PH.get(options.reaction or "")
    moved = len(curve.z) > 2 and curve.z[-1] - curve.z[0] > SMALLEST_RISE and not erratic(curve)
    # A glass electrode's potential falls as the pH rises.
    if rises is not None and moved and (curve.per_decade > 0) != (rises == curve.is_ph):
        warnings.append(
            f"The signal {'rises' if curve.per_decade > 0 else 'falls'}, which is the wrong way for this titration. "
            "The electrode's leads may be reversed, or the titrant may be the wrong one; the volumes are unaffected "
            "by reversed leads."
        )
    return warnings


def step_warning(volume_ml: float) -> str:
    return (
        f"The signal steps at {volume_ml:.4g} mL with nothing leading up to it, as when an electrode is unplugged "
        "or leaves the solution. Check the electrode, or set a threshold to accept such a step as an end point."
    )


def unfinished_warnings(curve: RisingPoints, last: Jump, options: Options) -> list[str]:
    """Warn of a curve that steepens again after its last jump, and ends before it has flattened."""
    x, z = curve.x[last.core[1] :], np.maximum.accumulate(curve.z[last.core[1] :])
    if options.in_progress or options.end_points is not None or z[-1] - z[0] < UNFINISHED_WINDOWS * WINDOW:
        return []
    levels = np.linspace(z[0], z[-1], round(2 * (z[-1] - z[0]) / WINDOW))
    volumes = np.interp(levels, z, x)
    capacity = volumes[2:] - volumes[:-2]
    flattest = int(capacity.argmax())
    steepest = flattest + int(capacity[flattest:].argmin())
    if capacity[flattest] < STANDS_OUT * capacity[steepest]:
        return []
    return [
        f"The curve is steep again near {volumes[steepest + 1]:.3g} mL, with too little after it to place an end "
        "point. Titrate further."
    ]


def why_no_end_point(curve: RisingPoints, options: Options) -> list[str]:
    if options.end_points == 0 or (options.in_progress and len(curve.x) < PATIENCE):
        return []
    if erratic(curve) and disorder(curve) > NOISY:
        return ["No end point: the signal is erratic. Check that the electrode is plugged in and in the solution."]
    if np.ptp(curve.z) < max(DEAD, DEAD_SIGMAS * curve.noise):
        return [
            "No end point: the curve is flat. Check that titrant reaches the cell and that the electrode is "
            "plugged in and in the solution."
        ]
    if options.in_progress:
        return []
    late_start = curve.x[0] > 0 and options.initial_volume_ml is None
    remedy = " If it begins after the jump, give the initial volume, which Gran's plot needs." if late_start else ""
    return [f"No end point: the curve shows no clear jump.{remedy}"]
