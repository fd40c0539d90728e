"""The straight line against exact rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from equipoint.analysis.stats.lines import fit_line


@pytest.mark.parametrize("offset", [0, 100_000], ids=["near the origin", "where raw sums would cancel"])
def test_a_line_and_its_errors_to_eleven_digits(offset):
    # Eighths and sixty-fourths are exact as floats, so both sides start from the same numbers.
    xs = [offset + Fraction(37 * n * n % 4001, 8) for n in range(40)]
    ys = [Fraction(9, 8) * x - 3 + Fraction(53 * n % 97 - 48, 64) for n, x in enumerate(xs)]
    n, sum_x, sum_xx = len(xs), sum(xs), sum(x * x for x in xs)
    determinant = n * sum_xx - sum_x**2
    slope = (n * sum(x * y for x, y in zip(xs, ys, strict=True)) - sum_x * sum(ys)) / determinant
    intercept = (sum(ys) - slope * sum_x) / n
    variance = sum((y - intercept - slope * x) ** 2 for x, y in zip(xs, ys, strict=True)) / (n - 2)

    line = fit_line(np.array(xs, float), np.array(ys, float), np.ones(n))
    errors = (math.sqrt(line.variance * line.leverage(0)), math.sqrt(line.variance / line.sxx))
    exact_errors = (math.sqrt(variance * sum_xx / determinant), math.sqrt(variance * n / determinant))
    assert (line.intercept, line.slope) == pytest.approx((float(intercept), float(slope)), rel=1e-11, abs=0)
    assert errors == pytest.approx(exact_errors, rel=1e-11, abs=0)
    assert math.sqrt(line.variance) == pytest.approx(math.sqrt(variance), rel=1e-11, abs=0)
