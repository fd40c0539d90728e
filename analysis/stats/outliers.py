"""Dixon's and Grubbs' tests for one outlier among replicates. Both are two-sided."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean, stdev
from typing import Any

import numpy as np
from scipy.special import ndtr

from .quantiles import student_t

FEWEST_VALUES = 3
# The quadrature reaches this many standard deviations, with enough nodes for four decimals up to 100 values.
_REACH, _NODES = 7.0, 96


@dataclass(frozen=True, kw_only=True)
class OutlierTest:
    statistic: float
    critical: float
    suspect: int
    """The position, from 0, of the value tested."""

    @property
    def outlier(self) -> bool:
        return self.statistic > self.critical

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {"suspect": self.suspect + 1, "outlier": self.outlier}


def dixon(values: Sequence[float], confidence: float) -> OutlierTest | None:
    """Q, the gap between an extreme value and its neighbour over the range. None for too few or equal values."""
    if not _testable(values):
        return None
    order = sorted(range(len(values)), key=values.__getitem__)
    gap, suspect = max((abs(values[order[end]] - values[order[near]]), order[end]) for end, near in ((0, 1), (-1, -2)))
    critical = dixon_critical(len(values), confidence)
    return OutlierTest(statistic=gap / (max(values) - min(values)), critical=critical, suspect=suspect)


def grubbs(values: Sequence[float], confidence: float) -> OutlierTest | None:
    """G, the largest distance from the mean in standard deviations. None for too few or equal values."""
    if not _testable(values):
        return None
    mean = fmean(values)
    distance, suspect = max((abs(value - mean), index) for index, value in enumerate(values))
    critical = grubbs_critical(len(values), confidence)
    return OutlierTest(statistic=distance / stdev(values), critical=critical, suspect=suspect)


def _testable(values: Sequence[float]) -> bool:
    return len(values) >= FEWEST_VALUES and max(values) > min(values)


def grubbs_critical(count: int, confidence: float) -> float:
    t = student_t(1 - (1 - confidence) / count, count - 2)
    return (count - 1) / math.sqrt(count) * t / math.sqrt(count - 2 + t * t)


@cache
def dixon_critical(count: int, confidence: float) -> float:
    """The critical value of Dixon's Q.

    Computed, as printed tables differ in their sidedness and hold only a few levels. The top gap exceeds q when all the
    other values lie in the lowest 1 - q of the range. That chance is integrated over the lowest value and the range.
    """
    from scipy.optimize import brentq

    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    lowest, span = _REACH * nodes[:, None], _REACH * (nodes + 1)
    density = np.exp(-(lowest**2 + (lowest + span) ** 2) / 2) / (2 * math.pi)
    density *= count * (count - 1) * _REACH**2 * np.outer(weights, weights)

    def excess(q: float) -> float:
        between = ndtr(lowest + (1 - q) * span) - ndtr(lowest)
        return float((density * between ** (count - 2)).sum()) - (1 - confidence) / 2

    root: Any = brentq(excess, 0.0, 1.0)
    return float(root)
