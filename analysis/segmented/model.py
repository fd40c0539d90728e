"""The curve that is fitted, its derivatives and priors, and the scaled points that it is fitted to.

A reaction that does not go to completion leaves an excess of titrant (u + sqrt(u² + w²)) / 2 at a distance u
past its corner: the law of mass action, with a rounding width w. The difference of two such excesses is the
extent s, from 0 to 1, of the reaction between them. The signal is a cubic in each extent, because
conductivities fall with ionic strength, plus the shapes of a curved start.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..stats.arrays import Floats

# The share of the variance that grows with the square of the reading: none, most, and nearly all.
PROPORTIONAL_SHARES = np.array([0.0, 0.8, 0.995])[:, None]  # Tuned.
# The search for corners uses the middle kind, which is never far wrong.
SEARCH_NOISE = 1  # Tuned.
# The model follows real chemistry to about this fraction of the curve's rise and fall, so smaller scatter
# than this earns no narrower limits.
SMALLEST_NOISE = 5e-5  # Tuned.
# A weak acid's own dissociation dies away like a rounded corner at the origin. Hyperbolas of these widths,
# as fractions of the volume range, add up to any such start.
START_WIDTHS = np.array([0.02, 0.05, 0.12, 0.3])[:, None]  # Tuned.

# Prior standard deviations, on the scaled curve. Those of the level, slopes and positions only say "of order
# one"; they set the penalty that a further corner must pay.
LEVEL_SD = 3.0  # Tuned.
SLOPE_SD = 3.0  # Tuned.
POSITION_SD = 0.4  # Tuned.
SQUARED_WIDTH_SD = 2e-3  # Tuned.
START_SD = 0.1  # Tuned.
# A branch's twist (cubic term) as a fraction of its bend (quadratic): 0.1 to 0.4 under Debye-Hückel laws.
TWIST_PER_BEND = 0.35  # Theory.
# Left uncorrected, a typical dilution of 10 to 30 % bends a branch by this fraction of its rise.
DILUTION_BEND = 0.08  # Tuned.
# The priors hold about this many coefficients fixed, which so cost no degrees of freedom.
HELD_BY_PRIORS = 5  # Tuned.


@dataclass(frozen=True, eq=False)
class ScaledPoints:
    """The points, scaled so that `t` runs from 0 to 1, and `y` rises and falls by about 1 in all."""

    t: Floats
    y: Floats
    origin: float
    span: float
    level: float
    height: float
    inverse_sd: Floats
    """For each kind of noise, the reciprocal of each point's relative standard deviation."""
    rounding_variance: float
    smallest_variance: float
    start_shapes: Floats
    corrected: bool
    """Whether dilution, which bends every branch, has been taken out."""

    def variance(self, rss: float, coefficients: int) -> float:
        """A first estimate of the noise from a residual sum of squares."""
        return max(rss / max(len(self.t) - coefficients + HELD_BY_PRIORS, 1), self.smallest_variance)


def scale_curve(x: Floats, readings: Floats, dilution: Floats | None, resolution: float) -> ScaledPoints:
    """Scale the points, and weight them for each kind of noise.

    `x` is sorted and not constant; `dilution` holds the factors that correct the readings.
    """
    signals = readings if dilution is None else readings * dilution
    origin, span = float(x[0]), float(x[-1] - x[0])
    t = (x - origin) / span
    level = float(signals.sum()) / len(x)
    height = _rise_and_fall(t, signals) or abs(level) or 1.0

    relative_squares = (readings / (np.abs(readings).max() or 1.0)) ** 2
    variances = PROPORTIONAL_SHARES * relative_squares + (1 - PROPORTIONAL_SHARES) * (
        relative_squares.sum() / len(x) or 1.0
    )
    if dilution is not None:
        variances *= dilution**2
    logs = np.log(variances)
    # A geometric mean of 1 makes the likelihoods of the kinds of noise comparable.
    inverse_sd = np.exp(0.5 * (logs.sum(axis=1, keepdims=True) / len(x) - logs))

    rounding_variance = (resolution / height) ** 2 / 12
    return ScaledPoints(
        t=t,
        y=(signals - level) / height,
        origin=origin,
        span=span,
        level=level,
        height=height,
        inverse_sd=inverse_sd,
        rounding_variance=rounding_variance,
        smallest_variance=max(SMALLEST_NOISE**2, rounding_variance),
        start_shapes=start_shapes(t),
        corrected=dilution is not None,
    )


def start_shapes(t: Floats) -> Floats:
    return (np.hypot(t, START_WIDTHS) - t) / START_WIDTHS


_STATIONS = np.linspace(0, 1, 17)  # Tuned.


def _rise_and_fall(t: Floats, y: Floats) -> float:
    """The signal's total rise and fall.

    Taken at a few stations only, so that the noise of dense data does not add up.
    """
    heights = np.interp(_STATIONS, t, y)
    return max(float(np.abs(heights[1:] - heights[:-1]).sum()), float(y.max() - y.min()))


def reading_resolution(readings: Floats) -> float:
    """The last decimal place that the readings use; 0 if they carry more digits than any meter."""
    largest = float(np.abs(readings).max())
    if not largest > 1e-100:
        return 0.0
    finest = 10.0 ** (math.floor(math.log10(largest)) - 6)
    counts = readings / finest
    whole = counts.round()
    if np.abs(counts - whole).max() > 1e-6:
        return 0.0
    common = int(np.gcd.reduce(whole.astype(np.int64)))
    return finest * 10 ** (len(str(common)) - len(str(common).rstrip("0")))


class Layout:
    """Where each kind of coefficient stands. Positions come last, where elimination leaves them by themselves."""

    def __init__(self, corners: int) -> None:
        branches = corners + 1
        edges = np.cumsum([1, branches, branches, branches, len(START_WIDTHS), corners, corners]).tolist()
        self.rises, self.bends, self.twists, self.start, self.widths, self.positions = map(slice, edges, edges[1:])
        self.linear: int = self.start.stop
        self.size: int = self.positions.stop
        self.free = 1 + branches + corners
        """How many coefficients the data alone must determine: the level, the rises and the positions."""


LAYOUTS = [Layout(corners) for corners in range(8)]


class Shape:
    """The model's basis for given corners. `rows` has one row per coefficient, then one for the residuals."""

    def __init__(self, curve: ScaledPoints, positions: Floats, squared_widths: Floats) -> None:
        self.positions, self.squared_widths = positions, squared_widths
        self.layout = layout = LAYOUTS[len(positions)]
        self.edges = np.concatenate(((0.0,), positions, (1.0,)))
        self.lengths = self.edges[1:] - self.edges[:-1]

        self.past = curve.t - positions[:, None]
        self.roots = np.sqrt(self.past * self.past + squared_widths[:, None])
        self.excesses = 0.5 * (self.past + self.roots)

        self.rows = rows = np.empty((layout.size + 1, len(curve.t)))
        rows[0] = 1.0
        extents = rows[layout.rises]
        extents[0] = curve.t
        extents[1:] = self.excesses
        extents[:-1] -= self.excesses
        extents /= self.lengths[:, None]
        self.tilts = 1.0 - 2.0 * extents
        np.multiply(extents, 1.0 - extents, out=rows[layout.bends])
        np.multiply(rows[layout.bends], self.tilts, out=rows[layout.twists])
        rows[layout.start] = curve.start_shapes
        self.basis = rows[: layout.linear]

    def gradients(self, coefficients: Floats) -> Floats:
        """For each branch, the signal's rate of change with titrant spent on that branch's reaction."""
        layout, column = self.layout, coefficients[:, None]
        twists = column[layout.twists] * (1.0 - 6.0 * self.rows[layout.bends])
        return (column[layout.rises] + column[layout.bends] * self.tilts + twists) / self.lengths[:, None]

    def differentiate(self, coefficients: Floats) -> None:
        """Fill the rows for the widths and positions, on which the model depends non-linearly."""
        layout = self.layout
        gradients = self.gradients(coefficients)
        turns = (gradients[1:] - gradients[:-1]) / self.roots
        np.multiply(turns, 0.25, out=self.rows[layout.widths])
        stretches = gradients * self.rows[layout.rises]
        np.subtract(stretches[1:] - stretches[:-1], turns * self.excesses, out=self.rows[layout.positions])


class Fit:
    """The model at its best corners. `shape.rows` holds the derivatives and the residuals there."""

    def __init__(
        self, curve: ScaledPoints, shape: Shape, coefficients: Floats, variance: float, next_step: Floats | None
    ) -> None:
        self.curve, self.shape, self.coefficients, self.variance = curve, shape, coefficients, variance
        self.next_step = next_step
        """The step that was too small to take; None if the fit never settled."""
        self.corners = len(shape.positions)
        self.turns = turns(shape, coefficients)
        self.chords: Floats = coefficients[shape.layout.rises] / shape.lengths
        """The mean slope of each branch."""
        self.cuts: list[int] = [0, *curve.t.searchsorted(shape.positions).tolist(), len(curve.t)]
        """Where each branch's points begin, and the last one's end."""

    def slopes(self) -> Floats:
        """The slope of the fitted curve at each point, leaving aside a curved start."""
        gradients = self.shape.gradients(self.coefficients)
        return gradients[0] + ((gradients[1:] - gradients[:-1]) * self.shape.excesses / self.shape.roots).sum(axis=0)


def turns(shape: Shape, coefficients: Floats) -> list[float]:
    """The change of slope at each corner, were it sharp."""
    layout, values, lengths = shape.layout, coefficients.tolist(), shape.lengths.tolist()
    terms = list(zip(values[layout.rises], values[layout.bends], values[layout.twists], lengths, strict=True))
    entering = [(rise + bend + twist) / length for rise, bend, twist, length in terms]
    leaving = [(rise - bend + twist) / length for rise, bend, twist, length in terms]
    return [after - before for before, after in zip(leaving, entering[1:], strict=False)]


def prior_sds(curve: ScaledPoints, shape: Shape, coefficients: Floats, bend: float) -> Floats:
    """What each coefficient is expected to be worth when branches bend by the fraction `bend` of their rise."""
    lengths = shape.lengths.tolist()
    rises = coefficients[shape.layout.rises].tolist()
    # A level branch bends too, as ions are exchanged, so the whole curve's slope counts beside its own.
    bends = [bend * 0.5 * (abs(rise) + length) for rise, length in zip(rises, lengths, strict=True)]
    return np.array(
        [
            LEVEL_SD,
            *[SLOPE_SD * length for length in lengths],
            *bends,
            *[TWIST_PER_BEND * value for value in bends],
            *[START_SD] * len(START_WIDTHS),
            *[SQUARED_WIDTH_SD + value for value in shape.squared_widths.tolist()],
            *[POSITION_SD] * len(shape.positions),
        ]
    )
