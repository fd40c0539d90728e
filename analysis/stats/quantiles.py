"""Quantiles of t, F and chi-squared, from `scipy.special` because `scipy.stats` takes a second to import."""

import math
from functools import lru_cache

from scipy.special import chdtri, fdtr, ndtri, stdtridf, stdtrit

# From here on Student's factor is within 0.03 % of the normal one.
NORMAL_DOF = 5000.0


@lru_cache(maxsize=1024)
def student_t(confidence: float, dof: float) -> float:
    """The two-sided critical value; infinite when nothing is left to estimate the scatter from."""
    return float(stdtrit(dof, (1 + confidence) / 2)) if dof > 0 else math.inf


def normal_quantile(confidence: float) -> float:
    """The two-sided critical value of a normal error."""
    return float(ndtri((1 + confidence) / 2))


def equivalent_dof(half_width: float, standard_error: float, confidence: float) -> float:
    """The degrees of freedom at which Student's limits are this wide: 0 if unbounded, infinite if normal or less."""
    if not math.isfinite(half_width):
        return 0.0
    if not standard_error > 0 or half_width / standard_error <= student_t(confidence, NORMAL_DOF):
        return math.inf
    return float(stdtridf((1 + confidence) / 2, half_width / standard_error))


def sd_limits(sd: float, dof: float, confidence: float) -> tuple[float, float]:
    """The confidence limits of a standard deviation of normal errors."""
    tail = (1 - confidence) / 2
    return sd * math.sqrt(dof / chdtri(dof, tail)), sd * math.sqrt(dof / chdtri(dof, 1 - tail))


def variance_ratio_p(ratio: float, numerator_dof: float, denominator_dof: float) -> float:
    """The two-sided probability of a ratio of variances this far from 1."""
    below = float(fdtr(numerator_dof, denominator_dof, ratio))
    return 2 * min(below, 1 - below)
