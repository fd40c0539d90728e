"""The arrays that fits work on, and the checks that every fit makes of its input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import AnalysisError, Options

Floats = NDArray[np.floating[Any]]
Interval = tuple[float, float]
"""Lower and upper limit. Either may be infinite."""

Numbers = Sequence[float] | Floats

# Squares and products of anything larger overflow.
LARGEST_VALUE = 1e30


def check_confidence(confidence: float) -> None:
    Options(confidence=confidence)


def check_positive(name: str, value: float | None, *, or_zero: bool = False) -> None:
    """Refuse a value that is not a usable number above zero. None stands for a value that is not known, and passes."""
    if value is not None and not (0 < value < LARGEST_VALUE or (or_zero and value == 0)):
        raise AnalysisError(f"The {name} is {value:g}. Give a number {'from zero up' if or_zero else 'above zero'}.")


def check_pairs(x: Numbers, y: Numbers, x_name: str, y_name: str) -> tuple[Floats, Floats]:
    """Two arrays of finite numbers, equally long. The names are plurals, for the messages."""
    try:
        first, second = np.array(x, dtype=float), np.array(y, dtype=float)
    except (TypeError, ValueError):
        raise AnalysisError(f"The {x_name} or {y_name} are not numbers. Give two lists of numbers.") from None
    if first.ndim != 1 or first.shape != second.shape:
        raise AnalysisError(f"There are {first.size} {x_name} and {second.size} {y_name}. Give one of each per point.")
    sound = (np.abs(first) < LARGEST_VALUE) & (np.abs(second) < LARGEST_VALUE)
    if not sound.all():
        raise AnalysisError(f"Point {sound.argmin() + 1} is not a usable number. Correct it or remove it.")
    return first, second
