"""An end point's limits taken apart into the fit and the burette's errors, so that each is counted once."""

import math
from dataclasses import replace

from ..options import Options
from ..results import Analysis, Volume
from ..stats.estimate import Estimate
from ..stats.propagation import Source, Uncertain
from ..stats.quantiles import NORMAL_DOF, normal_quantile

BURETTE = Source("burette", "calibration")
"""It scales every volume of one burette alike."""
READING = Source("burette", "reading")
"""Of a glass burette. Like the fit's error, it belongs to one run alone."""
FIT = Source("fit")


def consumed(analysis: Analysis, options: Options) -> tuple[Uncertain, ...]:
    """What each analyte took, in mL: the first end point's volume, then the differences."""
    starts = (0.0, *(end_point.volume_ml for end_point in analysis.end_points))
    estimates = (*analysis.end_points[:1], *analysis.differences)
    return tuple(_decomposed(one, start, analysis, options) for one, start in zip(estimates, starts, strict=False))


def up_to(analysis: Analysis, options: Options, index: int) -> Uncertain:
    """The whole volume up to one end point, in mL."""
    return _decomposed(analysis.end_points[index], 0.0, analysis, options)


def with_calibration(estimate: Estimate, sensitivity: float, options: Options) -> Estimate:
    """With the burette's calibration. `sensitivity` is the estimate's change for a relative change of every volume."""
    if not (options.burette_error_percent and math.isfinite(estimate.value)):
        return estimate
    widened = estimate.widened((sensitivity * options.burette_error_percent / 100) ** 2, options.confidence)
    return replace(widened, errors=(*estimate.errors, "burette"))


def on_this_burette(number: Uncertain, percent: float) -> Uncertain:
    """A blank or a titer from the run's own burette, with its calibration error at the size that the run gives it.

    It is one error, whatever was known of it then. A titer moves against the volumes, so its `percent` is negative.
    """
    others = {source: part for source, part in number.parts.items() if source != BURETTE}
    return Uncertain(number.value, others | ({BURETTE: number.value * percent / 100} if percent else {}))


def _decomposed(estimate: Volume, start_ml: float, analysis: Analysis, options: Options) -> Uncertain:
    """The volume with the fit and each burette error as a source of its own, whether its limits hold them or not."""
    volume, error = estimate.value, estimate.standard_error
    burette = volume * options.burette_error_percent / 100
    reading = options.reading_error_ml * math.sqrt(_readings(analysis, start_ml))
    parts = {source: part for source, part in ((BURETTE, burette), (READING, reading)) if part}
    contained = math.hypot(burette * ("burette" in estimate.errors), reading * ("reading" in estimate.errors))
    fit = math.sqrt(max(error**2 - contained**2, 0.0)) if contained else error
    if not math.isfinite(estimate.half_width):
        return Uncertain(volume, {Source(FIT.kind, dof=0.0): fit} | parts)
    if options.dose_error_ml and "dose" not in estimate.errors:
        doses = int(((analysis.volumes_ml > start_ml) & (analysis.volumes_ml <= start_ml + volume)).sum())
        parts[Source(FIT.kind, "doses")] = options.dose_error_ml * math.sqrt(doses)
    if not fit:
        return Uncertain(volume, {FIT: 0.0} | parts)
    skew = ((estimate.lower + estimate.upper) / 2 - volume) / error
    if contained and analysis.kind == "branches":
        # Fieller's own lopsidedness, which widening hides, must show again where the calibration cancels.
        more = normal_quantile(analysis.confidence) * contained
        below, above = (math.sqrt(max((limit - volume) ** 2 - more**2, 0.0)) for limit in estimate.limits)
        skew = (above - below) / 2 / fit
    dof = estimate.dof if estimate.dof < NORMAL_DOF else math.inf
    return Uncertain(volume, {Source(FIT.kind, "", dof, skew): fit} | parts)


def _readings(analysis: Analysis, start_ml: float) -> int:
    """How many readings of a glass burette enter a volume without showing in the scatter about the fit.

    A jump lies at one reading, less another. Lines average theirs, but for the first, which drops out of differences.
    """
    if analysis.kind == "jumps":
        return 2
    return 0 if start_ml else 1
