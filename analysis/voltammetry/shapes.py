"""Peaks and waves on a polynomial baseline.

A Nernstian wave is the logistic function of u = (E - E½)/w, with w = RT/nF. A pulse of height P records the
difference of two such waves, which scaled to a height of 1 is

    (1 + c) / (c + cosh u),  c = cosh(P / 2w).

A small pulse has c = 1, and this is then 4 exp(u) / (1 + exp(u))², equation 15 of Pereira et al.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..likelihood.solver import Model
from ..stats.arrays import Floats

# Each peak or wave has these parameters, and the baseline's coefficients follow the last of them.
PARTS = ("height", "centre", "log_width", "log_flatness", "skew")
HEIGHT, CENTRE, LOG_WIDTH, LOG_FLATNESS, SKEW = range(len(PARTS))
# From a quarter to three quarters of a wave, in units of w.
TOMES = 2 * math.log(3)
# Beyond this a shape is zero to all digits, and cosh would soon overflow.
FAR = 300.0
MOST_SKEW = 0.6


def _stretch(u: Floats, skew: Floats) -> Floats:
    """Makes one flank steeper than the other, as slow electron transfer does, leaving the top where it is."""
    return 1 + MOST_SKEW * np.tanh(skew) * np.tanh(u / 4)


@dataclass(frozen=True)
class Shapes:
    """The peaks or waves of one kind of scan.

    The width that is fitted is a peak's at half height, or a wave's from 1/4 to 3/4, as curves fix those best.
    """

    waves: bool
    pulse_v: float | None
    """With it c follows from the width, which is then that of a small pulse's peak; without, c is fitted."""
    first_v: float
    last_v: float

    @property
    def span_v(self) -> float:
        return abs(self.last_v - self.first_v)

    def flatness(self, part: Floats) -> Floats:
        if self.pulse_v is None:
            return np.exp(np.clip(part[LOG_FLATNESS], -20, 20))
        return np.cosh(np.minimum(self.pulse_v / (2 * self.nernst_width_v(part)), FAR))

    def nernst_width_v(self, part: Floats) -> Floats:
        """w, Pereira's third parameter."""
        width = np.exp(part[LOG_WIDTH])
        if self.waves:
            return width / TOMES
        return width / (2 * np.arccosh(2 + (self.flatness(part) if self.pulse_v is None else 1.0)))

    def width_v(self, part: Floats) -> Floats:
        """The width at half height, or from 1/4 to 3/4, with the pulse and the skew allowed for."""
        reach = np.array([1, -1]) * (TOMES / 2 if self.waves else np.arccosh(2 + self.flatness(part)))
        u = reach
        for _ in range(25):
            u = reach / _stretch(u, part[SKEW])
        return (u[0] - u[1]) * self.nernst_width_v(part)

    def unit(self, potentials: Floats, part: Floats) -> Floats:
        """One shape of height 1. A wave grows in the direction of the scan."""
        u = (potentials - part[CENTRE]) / self.nernst_width_v(part)
        if np.any(part[SKEW]):
            u = u * _stretch(u, part[SKEW])
        if self.waves:
            return (1 + np.tanh(u * math.copysign(0.5, self.last_v - self.first_v))) / 2
        flatness = self.flatness(part)
        return (1 + flatness) / (flatness + np.cosh(np.clip(u, -FAR, FAR)))

    def powers(self, potentials: Floats, degree: int) -> list[Floats]:
        position = (2 * potentials - self.first_v - self.last_v) / self.span_v
        return [position**power for power in range(degree + 1)]

    def baseline(self, potentials: Floats, coefficients: Floats) -> Floats:
        terms = zip(coefficients, self.powers(potentials, len(coefficients) - 1), strict=True)
        return np.asarray(sum(coefficient * power for coefficient, power in terms))

    def model(self, count: int, degree: int, size_a: float) -> Model:
        """The model of `count` shapes on a baseline. `size_a` is the range of the currents."""
        names = [f"{part}_{index + 1}" for index in range(count) for part in PARTS]
        scales = np.array([size_a, self.span_v / 10, 1, 1, 1] * count + [size_a] * (degree + 1))
        begins = range(0, len(names), len(PARTS))

        def curve(potentials: Floats, theta: Floats) -> Floats:
            total = self.baseline(potentials, theta[len(names) :])
            for at in begins:
                total = total + theta[at] * self.unit(potentials, theta[at : at + len(PARTS)])
            return total

        def derivatives(potentials: Floats, theta: Floats) -> tuple[Floats, list[Floats]]:
            # A shape depends on four parameters only, so differences shape by shape save most of the work.
            total, columns = self.baseline(potentials, theta[len(names) :]), []
            steps = 1e-7 * np.array([1, self.span_v / 10, 1, 1, 1])
            nudges = np.diag(steps).reshape(len(PARTS), len(PARTS), *[1] * (theta.ndim - 1))
            for at in begins:
                units = self.unit(potentials, theta[at : at + len(PARTS), None] + nudges)
                total = total + theta[at] * units[HEIGHT]
                columns += [units[HEIGHT], *(theta[at] * (units[j] - units[HEIGHT]) / steps[j] for j in range(1, 5))]
            return total, columns + self.powers(potentials, degree)

        return Model((*names, *(f"baseline_{power}" for power in range(degree + 1))), curve, derivatives, scales=scales)
