"""An end point's limits taken apart into the fit and the burette's errors, so that each is counted once."""

import math

from scipy.special import stdtridf

from ..options import Options
from ..results import Analysis, Volume
from ..stats.propagation import Source, Uncertain
from ..stats.quantiles import student_t

BURETTE = Source("burette", "calibration")
"""It scales every volume of one burette alike."""
READING = Source("burette", "reading")
"""Of a glass burette. Like the fit's error, it belongs to one run alone."""
FIT = Source("fit")

# From here on Student's factor is within 0.03 % of the normal one.
_NORMAL_FREEDOM = 5000.0


def consumed(analysis: Analysis, options: Options) -> tuple[Uncertain, ...]:
    """What each analyte took, in mL: the first end point's volume, then the differences."""
    starts = (0.0, *(end_point.volume_ml for end_point in analysis.end_points))
    estimates = (*analysis.end_points[:1], *analysis.differences)
    return tuple(_taken_apart(one, start, analysis, options) for one, start in zip(estimates, starts, strict=False))


def up_to(analysis: Analysis, options: Options, index: int) -> Uncertain:
    """The whole volume up to one end point, in mL."""
    return _taken_apart(analysis.end_points[index], 0.0, analysis, options)


def _taken_apart(estimate: Volume, start_ml: float, analysis: Analysis, options: Options) -> Uncertain:
    volume, error, half_width = estimate.volume_ml, estimate.standard_error_ml, estimate.half_width_ml
    burette = volume * options.burette_error_percent / 100
    reading = options.reading_error_ml * math.sqrt(_readings(analysis, start_ml))
    parts = {source: part for source, part in ((BURETTE, burette), (READING, reading)) if part}
    burette = math.hypot(burette, reading)
    if not math.isfinite(half_width):
        return Uncertain(volume, {Source(FIT.kind, freedom=0.0): error} | parts)
    if analysis.end_points[0].method == "fieller":
        # Textbook limits know nothing of the burette. The other kinds hold its calibration and the doses' scatter.
        fit = error
        doses = int(((analysis.volumes_ml > start_ml) & (analysis.volumes_ml <= start_ml + volume)).sum())
        if options.dose_error_ml:
            parts[Source(FIT.kind, "doses")] = options.dose_error_ml * math.sqrt(doses)
    else:
        fit = math.sqrt(max(error**2 - burette**2, 0.0))
    if not fit:
        return Uncertain(volume, {FIT: 0.0} | parts)
    if analysis.derivative is None:
        factor = half_width / error
    else:  # A jump's limits were widened by normal ones for the burette.
        factor = math.sqrt(max(half_width**2 - (student_t(analysis.confidence, math.inf) * burette) ** 2, 0.0)) / fit
    skew = ((estimate.lower_ml + estimate.upper_ml) / 2 - volume) / error
    return Uncertain(volume, {Source(FIT.kind, "", _freedom(factor, analysis.confidence), skew): fit} | parts)


def _readings(analysis: Analysis, start_ml: float) -> int:
    """How many readings of a glass burette enter a volume without showing in the scatter about the fit.

    A jump lies at one reading, less another. Lines average theirs, but for the first, which drops out of differences.
    """
    if analysis.derivative is not None:
        return 2
    return 0 if start_ml else 1


def _freedom(factor: float, confidence: float) -> float:
    """The degrees of freedom at which Student's limits are as wide as the fit's own."""
    if factor <= student_t(confidence, _NORMAL_FREEDOM):
        return math.inf
    return float(stdtridf((1 + confidence) / 2, factor))
