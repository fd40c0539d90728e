"""The textbook estimator: straight lines through chosen points, and Fieller's limits where they cross.

The points are those in given ranges, on the branches of another fit, or in the set that gives the narrowest limits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..options import AnalysisError, Options
from ..points import Points
from ..results import Analysis, AnyVolume, Branch, EndPoint, Role, errors_given
from ..stats.arrays import Floats
from ..stats.lines import Line, fit_line
from .crossing import Crossing, difference, fieller, parallel, textbook_end_point, unequal_scatter

Members = NDArray[np.intp]
"""The positions of one branch's points, in order of volume."""

# Standard deviations within this factor may be pooled with little harm, however many points prove them different.
HARMFUL_SCATTER = 1.7  # Tuned.

SELECTION_BIAS_WARNING = (
    "These branches were searched for the narrowest interval. That picks points which happen to lie in line, so the "
    "limits flatter the result: they hold the true value less often than they claim."
)
# Any three points may line up by chance, so a stretch keeps at least half its branch. On dense curves only this
# many ends are tried on each side.
FEWEST_POINTS, ENDS_TRIED = 3, 12  # Tuned.


@dataclass(frozen=True)
class Textbook:
    lines: tuple[Line, ...]
    branches: tuple[Branch, ...]
    crossings: tuple[Crossing, ...]
    end_points: tuple[EndPoint, ...]


def fit_branches(points: Points, members: Sequence[Members], options: Options) -> Textbook:
    weights = points.line_weights(options)
    lines, branches = [], []
    for chosen in members:
        x = points.volumes[chosen]
        line = fit_line(x, points.signals[chosen], weights[chosen])
        lines.append(line)
        branches.append(
            Branch(
                start_ml=float(x[0]),
                end_ml=float(x[-1]),
                points=line.points,
                intercept=line.intercept,
                slope=line.slope,
                residual_sd=line.variance**0.5,
            )
        )
    for number, are_parallel in enumerate(map(parallel, lines, lines[1:]), 1):
        if are_parallel:
            raise AnalysisError(
                f"Branches {number} and {number + 1} are parallel and never cross. "
                "Choose ranges on either side of a break in the curve."
            )
    crossings = tuple(map(Crossing, lines, lines[1:]))
    end_points = tuple(textbook_end_point(crossing, options.confidence) for crossing in crossings)
    return Textbook(tuple(lines), tuple(branches), crossings, end_points)


def pooling_warnings(textbook: Textbook, least_ratio: float = HARMFUL_SCATTER) -> list[str]:
    return [
        f"Branches {number} and {number + 1} scatter unequally (one {ratio:.1f} times the other), so their variances "
        "should not be pooled as the textbook propagation and Fieller limits do."
        for number, crossing in enumerate(textbook.crossings, 1)
        if (ratio := unequal_scatter(crossing, least_ratio))
    ]


def analyze_branches(points: Points, members: Sequence[Members], roles: list[Role], options: Options) -> Analysis:
    """The result of straight lines through each branch's `members`.

    The limits are Fieller's, widened by the burette's errors; the four `intervals` are left as the paper defines them.
    `roles` says why each point that is in no branch was left out.
    """
    textbook = fit_branches(points, members, options)
    fitted = np.full(len(points.volumes), np.nan)
    for line, chosen in zip(textbook.lines, members, strict=True):
        fitted[chosen] = line.intercept + line.slope * points.volumes[chosen]
        for index in chosen.tolist():
            roles[index] = "branch"

    warnings = pooling_warnings(textbook)
    for number, (end_point, before, after) in enumerate(
        zip(textbook.end_points, textbook.branches, textbook.branches[1:], strict=False), 1
    ):
        if end_point.half_width_ml == np.inf:
            warnings.append(
                f"The slopes of branches {number} and {number + 1} do not differ significantly, so Fieller's limits "
                "are unbounded. Add points or choose other ranges."
            )
        elif not before.start_ml <= end_point.volume_ml <= after.end_ml:
            warnings.append(
                f"Branches {number} and {number + 1} cross at {end_point.volume_ml:.4g}, outside both their ranges. "
                "Check that a break lies between them."
            )
    pairs = zip(textbook.crossings, textbook.crossings[1:], strict=False)
    per_dose = _dose_sensitivities(points, members, textbook, options)
    end_points = [
        _with_burette(end_point, moves, options, reading=True)
        for end_point, moves in zip(textbook.end_points, per_dose, strict=True)
    ]
    # The first reading of a glass burette shifts every end point alike, and drops out of their differences.
    differences = tuple(
        _with_burette(difference(first, second, options.confidence), moves, options, reading=False)
        for (first, second), moves in zip(pairs, np.diff(per_dose, axis=0), strict=True)
    )
    if any(step.volume_ml < 0 for step in differences):
        warnings.append("The branches cross out of order, so no differences are given. Check their ranges.")
        differences = ()
    return Analysis(
        volumes_ml=points.volumes,
        signals=points.signals,
        fitted=fitted,
        roles=tuple(roles),
        confidence=options.confidence,
        branches=textbook.branches,
        end_points=tuple(sorted(end_points, key=lambda end_point: end_point.volume_ml)),
        differences=differences,
        warnings=tuple(warnings),
    )


def _with_burette(estimate: AnyVolume, per_dose: Floats, options: Options, *, reading: bool) -> AnyVolume:
    """The estimate widened by the burette's errors that are given. `per_dose` is how far each dose's error moves it.

    Of a glass burette's readings only the first is added, if `reading`: the others show in the lines' scatter.
    """
    if options.dose_error_ml:
        variance = options.dose_error_ml**2 * float(per_dose @ per_dose)
        estimate = estimate.widened(variance, options.confidence).with_equivalent_dof(options.confidence)
    calibration = options.burette_error_percent / 100 * estimate.value
    if variance := calibration**2 + reading * options.reading_error_ml**2:
        estimate = estimate.widened(variance, options.confidence)
    return replace(estimate, errors=errors_given(options, reading=reading))


def _dose_sensitivities(points: Points, members: Sequence[Members], textbook: Textbook, options: Options) -> Floats:
    """How far each crossing (rows) moves per mL of error in each dose (columns), which shifts every later point."""
    volumes, which = np.unique(points.volumes, return_inverse=True)
    weights, per_volume = points.line_weights(options), np.zeros((len(textbook.crossings), len(volumes)))
    for index, crossing in enumerate(textbook.crossings):
        for line, chosen, sign in ((crossing.before, members[index], 1), (crossing.after, members[index + 1], -1)):
            # Each point's share in its line's height at the crossing.
            offsets = (points.volumes[chosen] - line.mean_x) * (crossing.x - line.mean_x)
            shares = weights[chosen] * (1 / line.weight + offsets / line.sxx)
            np.add.at(per_volume[index], which[chosen], shares * sign * line.slope / crossing.slope_change)
    return per_volume[:, ::-1].cumsum(axis=1)[:, volumes[::-1] > 0]


def given_branches(points: Points, options: Options) -> Analysis:
    """Lines through the ranges in `options.branches`. During a run, ranges not yet reached wait their turn."""
    volumes = points.volumes[points.used]
    members = []
    for start, end in options.branches or ():
        slack = 1e-9 * max(abs(start), abs(end))  # Volumes summed from doses miss round figures by this.
        chosen = points.used[(volumes >= start - slack) & (volumes <= end + slack)]
        if len(chosen) >= 2 and points.volumes[chosen[-1]] > points.volumes[chosen[0]]:
            members.append(chosen)
        elif options.in_progress:
            break
        else:
            raise AnalysisError(
                f"The branch {start:g}:{end:g} holds fewer than two different volumes. Widen it; the curve runs "
                f"from {points.volumes.min():g} to {points.volumes.max():g}."
            )
    return analyze_branches(points, members, points.roles("unused"), options)


def narrowest_members(
    points: Points, spans: Sequence[Members], start: Sequence[Members], options: Options
) -> list[Members]:
    """Improve on `start` one branch at a time, within `spans`, until Fieller's intervals narrow no further."""
    weights = points.line_weights(options)

    def line(chosen: Members) -> Line:
        return fit_line(points.volumes[chosen], points.signals[chosen], weights[chosen])

    def total_width(lines: list[Line]) -> float:
        if any(map(parallel, lines, lines[1:])):
            return math.inf
        crossings = map(Crossing, lines, lines[1:])
        return sum(upper - lower for lower, upper in (fieller(one, options.confidence) for one in crossings))

    choices = [[(chosen, line(chosen)) for chosen in _stretches(points, span)] for span in spans]
    members, lines = list(start), [line(chosen) for chosen in start]
    narrowest, improved = total_width(lines), True
    while improved:
        improved = False
        for index, stretches in enumerate(choices):
            for chosen, trial in stretches:
                if (width := total_width([*lines[:index], trial, *lines[index + 1 :]])) < narrowest:
                    members[index], lines[index], narrowest, improved = chosen, trial, width, True
    return members


def _stretches(points: Points, span: Members) -> list[Members]:
    spare = len(span) - max(FEWEST_POINTS, math.ceil(len(span) / 2))
    trims = sorted({round(trim) for trim in np.linspace(0, max(spare, 0), ENDS_TRIED).tolist()})
    stretches = [span[head : len(span) - tail] for head in trims for tail in trims if head + tail <= spare]
    return [chosen for chosen in stretches if points.volumes[chosen[-1]] > points.volumes[chosen[0]]]
