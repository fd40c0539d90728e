"""Student's and Fisher's distributions, from `scipy.special` because `scipy.stats` takes a second to import."""

import math
from functools import lru_cache

from scipy.special import fdtr, stdtrit


@lru_cache(maxsize=1024)
def student_t(confidence: float, degrees_of_freedom: float) -> float:
    """The two-sided critical value; infinite when nothing is left to estimate the scatter from."""
    return float(stdtrit(degrees_of_freedom, (1 + confidence) / 2)) if degrees_of_freedom > 0 else math.inf


def variance_ratio_p(ratio: float, numerator_freedom: float, denominator_freedom: float) -> float:
    """The two-sided probability of a ratio of variances this far from 1."""
    below = float(fdtr(numerator_freedom, denominator_freedom, ratio))
    return 2 * min(below, 1 - below)
