"""Gauss-Newton steps to the best positions and widths for a given number of corners."""

from collections.abc import Sequence

import numpy as np

from ..stats.arrays import Floats
from .model import SEARCH_NOISE, Fit, ScaledPoints, Shape, prior_sds, turns

# The search lets branches bend generously, so that a bend is never mistaken for a corner.
SEARCH_BEND = 0.1  # Tuned.
MAX_STEPS = 30  # Tuned.
MAX_HALVINGS = 5  # Tuned.
# Holding one corner at its bound can push another over its own.
BOUND_ROUNDS = 3  # Tuned.
# A step that promises less than this, in units of the noise variance, moves nothing by more than a tenth of
# its standard error. The averaging that follows takes that last step itself.
SETTLED_GAIN = 0.01  # Tuned.
# A refit starts so near that its last step may be longer; the next refit starts from that step's end.
REFIT_GAIN = 0.12  # Tuned.
# Fractions of the volume range. Beyond the widest, a corner is just a bend.
NARROWEST, WIDEST = 1e-5, 0.5  # Tuned.
SHORTEST_BRANCH = 2e-3  # Tuned.
# No corner is fitted sharper than the noise lets it be located, which removes the false minima that a kink
# has at every data point. That blur is at most this.
LARGEST_BLUR = 0.01  # Tuned.
# A fit has not settled while a squared width is below this share of its blur.
TOO_SHARP = 0.7  # Tuned.
# A step that does not help is cut to this share.
BACKTRACK = 0.4  # Tuned.
# A width falls by at most this factor at a time: its derivative soon stops being true.
LARGEST_NARROWING = 4  # Tuned.


def fit_corners(curve: ScaledPoints, positions: Sequence[float], widths: Sequence[float]) -> Fit:
    """Refine guesses at the corners."""
    shape = _placed(curve, list(positions), [max(width, NARROWEST) ** 2 for width in widths])
    inverse_sd = curve.inverse_sd[SEARCH_NOISE]
    # The priors are weighed against the noise and scale with the rises: a first fit, almost free, gives both.
    ridge = curve.smallest_variance / prior_sds(curve, shape, np.zeros(shape.layout.linear), 1.0) ** 2
    coefficients, rss = _solve_linear(shape, inverse_sd, curve.y * inverse_sd, ridge)
    return _refine(curve, shape, coefficients, curve.variance(rss, shape.layout.size), SETTLED_GAIN)


def refit(curve: ScaledPoints, earlier: Fit) -> Fit:
    """Carry a fit over to much the same points, where it may need no step at all."""
    stretch, lift = earlier.curve.span / curve.span, earlier.curve.height / curve.height
    shift, layout = (earlier.curve.origin - curve.origin) / curve.span, earlier.shape.layout
    step = np.zeros(layout.size) if earlier.next_step is None else earlier.next_step
    positions = shift + stretch * (earlier.shape.positions + step[layout.positions])
    squared_widths = stretch**2 * (earlier.shape.squared_widths + step[layout.widths])
    shape = _placed(curve, positions.tolist(), squared_widths.tolist())
    return _refine(curve, shape, lift * earlier.coefficients, lift**2 * earlier.variance, REFIT_GAIN)


def _bounds(curve: ScaledPoints, corners: int) -> tuple[float, float]:
    """The lowest and highest place for a corner, which leave a point beyond each outer one."""
    lowest = min(max(float(curve.t[1]), SHORTEST_BRANCH), 0.5)
    return lowest, max(min(float(curve.t[-2]), 1 - SHORTEST_BRANCH), lowest + SHORTEST_BRANCH * corners)


def _placed(curve: ScaledPoints, positions: list[float], squared_widths: list[float]) -> Shape:
    """The shape with its corners in order, apart and within bounds."""
    floor, highest = _bounds(curve, len(positions))
    for index, position in enumerate(positions):
        positions[index] = max(min(position, highest - SHORTEST_BRANCH * (len(positions) - 1 - index)), floor)
        floor = positions[index] + SHORTEST_BRANCH
    return Shape(curve, np.array(positions), np.array([max(width, NARROWEST**2) for width in squared_widths]))


def _refine(curve: ScaledPoints, shape: Shape, coefficients: Floats, variance: float, tolerance: float) -> Fit:
    """Iterate to the best fit. Each step solves the linear coefficients exactly, then moves the corners."""
    layout, inverse_sd, bounds = shape.layout, curve.inverse_sd[SEARCH_NOISE], _bounds(curve, len(shape.positions))
    weighted_y, step = curve.y * inverse_sd, np.zeros(layout.size)
    ridge = variance / prior_sds(curve, shape, coefficients, SEARCH_BEND) ** 2
    coefficients, rss = _solve_linear(shape, inverse_sd, weighted_y, ridge)

    settled = not layout.size - layout.linear
    for _ in range(0 if settled else MAX_STEPS):
        variance = curve.variance(rss, layout.size)
        ridge = variance / prior_sds(curve, shape, coefficients, SEARCH_BEND) ** 2
        blurs = [
            min(max(variance / (turn * turn + 1e-12), NARROWEST**2), LARGEST_BLUR**2)
            for turn in turns(shape, coefficients)
        ]
        step, gain = _step(shape, coefficients, inverse_sd, ridge, bounds, blurs)
        too_sharp = any(
            width < TOO_SHARP * blur for width, blur in zip(shape.squared_widths.tolist(), blurs, strict=True)
        )
        if settled := abs(gain) < tolerance * variance and not too_sharp:
            break
        cost = rss + float(ridge[: layout.linear] @ coefficients**2)
        for _ in range(MAX_HALVINGS):
            moved, widened = shape.positions + step[layout.positions], shape.squared_widths + step[layout.widths]
            trial = _placed(curve, moved.tolist(), widened.tolist())
            trial_coefficients, trial_rss = _solve_linear(trial, inverse_sd, weighted_y, ridge)
            if too_sharp or trial_rss + float(ridge[: layout.linear] @ trial_coefficients**2) <= cost:
                shape, coefficients, rss = trial, trial_coefficients, trial_rss
                break
            step *= BACKTRACK
        else:
            settled = True  # No step this way helps.
            break
    else:
        shape.differentiate(coefficients)
    shape.rows[-1] /= inverse_sd
    return Fit(curve, shape, coefficients, curve.variance(rss, layout.size), step if settled else None)


def _solve_linear(shape: Shape, inverse_sd: Floats, weighted_y: Floats, ridge: Floats) -> tuple[Floats, float]:
    """The linear coefficients and the sum of squares. Leaves the weighted residuals in the shape's last row."""
    weighted = shape.basis * inverse_sd
    normal = weighted @ weighted.T
    normal.ravel()[:: len(normal) + 1] += ridge[: len(normal)]
    coefficients = np.linalg.solve(normal, weighted @ weighted_y)
    residuals = np.subtract(weighted_y, coefficients @ weighted, out=shape.rows[-1])
    return coefficients, float(residuals @ residuals)


def _step(
    shape: Shape,
    coefficients: Floats,
    inverse_sd: Floats,
    ridge: Floats,
    bounds: tuple[float, float],
    blurs: list[float],
) -> tuple[Floats, float]:
    """The Gauss-Newton step within the bounds, and the fall in the sum of squares that it promises."""
    layout = shape.layout
    shape.differentiate(coefficients)
    weighted = shape.rows[:-1] * inverse_sd
    normal = weighted @ weighted.T
    normal.ravel()[:: len(normal) + 1] += ridge
    descent = weighted @ shape.rows[-1]
    descent[: layout.linear] -= ridge[: layout.linear] * coefficients

    widths = shape.squared_widths.tolist()
    rooms = [
        (max(width / LARGEST_NARROWING**2, blur) - width, WIDEST**2 - width)
        for width, blur in zip(widths, blurs, strict=True)
    ]
    rooms += [(bounds[0] - position, bounds[1] - position) for position in shape.positions.tolist()]
    held, target, step = normal, descent, np.linalg.solve(normal, descent)
    for _ in range(BOUND_ROUNDS):
        moves = step[layout.linear :].tolist()
        beyond = [
            (index, min(max(move, low), high))
            for index, (move, (low, high)) in enumerate(zip(moves, rooms, strict=True), layout.linear)
            if not low - 1e-14 <= move <= high + 1e-14
        ]
        if not beyond:
            break
        held, target = held.copy(), target.copy()
        for index, move in beyond:
            held[index] = 0.0
            held[index, index], target[index] = 1.0, move
        step = np.linalg.solve(held, target)
    return step, float(step @ (2 * descent - normal @ step))
