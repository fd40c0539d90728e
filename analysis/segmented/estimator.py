"""The recommended estimate, with the textbook intervals beside it and plain words for what is wrong."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..options import MAX_END_POINTS, Options
from ..points import Points
from ..results import Analysis, EndPoint, FittedModel, Role, Volume, errors_given
from ..stats.lines import CUT_OFF, median_line_residuals
from .averaging import ModelAverage, predict
from .limits import Located, locate
from .search import BRANCH_POINTS, Candidate
from .structure import Structure, find_structure, follow_structure
from .textbook import (
    SELECTION_BIAS_WARNING,
    Members,
    analyze_branches,
    fit_branches,
    narrowest_members,
    pooling_warnings,
)

METHOD = "rounded-corners"
# Below this score over the fit with one corner fewer, the evidence for an end point is called weak.
WEAK_EVIDENCE = 2.0  # Tuned.
# The recommended limits pool nothing, and noise that grows with the signal is usual, so here only this
# ratio between two branches' scatter, on branches of this many points, is worth a warning.
GLARING_SCATTER, AMPLE = 4.0, 8  # Tuned.
# Corners that become end points on the word of a user who knows how many there are.
UNCLEAR = ("faint", "broad", "vague")

# A point is in a corner when rounding has moved it by more than this many standard deviations.
ROUNDED = 1.5  # Tuned.
# On a precise curve rounding shows everywhere, so a corner takes at most this many widths, and this share of a branch.
WIDTHS, LARGEST_SHARE = 1.5, 0.35  # Tuned.


@dataclass(frozen=True, eq=False)
class CornerFit(FittedModel):
    """What stands behind an `Analysis`, for the next refit, the next dose and the narrowest point set."""

    structure: Structure
    candidate: Candidate
    corners: list[int]
    located: Located
    members: list[Members]
    warnings: list[str]
    options: Options


def corner_fit_of(analysis: Analysis) -> CornerFit | None:
    """The fit behind an analysis; None if another estimator made it."""
    return analysis.model if isinstance(analysis.model, CornerFit) else None


def rounded_corners(points: Points, options: Options, earlier: FittedModel | None) -> Analysis:
    """The recommended result, from the corners of an `earlier` fit for as long as they still describe the curve."""
    structure = follow_structure(points, earlier.structure) if isinstance(earlier, CornerFit) else None
    if structure is None:
        structure = find_structure(points, 0 if options.in_progress else options.end_points or 0)
    return _describe(points, structure, options)


def straight_lines(points: Points, options: Options, earlier: FittedModel | None) -> Analysis:
    """The textbook result on the straight part of each branch that the recommended fit finds."""
    return _by_lines(points, rounded_corners(points, options, earlier), options, narrowest=False)


def narrowest_lines(points: Points, options: Options, earlier: FittedModel | None) -> Analysis:
    """The textbook result on those points of the same branches that give the narrowest limits."""
    return _by_lines(points, rounded_corners(points, options, earlier), options, narrowest=True)


def _describe(points: Points, structure: Structure, options: Options) -> Analysis:
    candidate, corners, warnings = _reported(structure, options)
    average, curve, kept = candidate.average, candidate.fit.curve, structure.kept
    located = locate(average, options)
    model = average.likeliest

    fitted = np.empty(len(points.volumes))
    fitted[kept] = curve.level + curve.height * (curve.y - model.residuals / model.inverse_sd)
    if len(kept) < len(fitted):
        others = np.setdiff1d(np.arange(len(fitted)), kept)
        fitted[others] = predict(average, points.volumes[others])[0]

    parts = straight_parts(average, corners) if corners else [(0, len(kept))]
    members = [kept[start:end] for start, end in parts]
    roles = _roles(points, kept, parts)
    textbook = fit_branches(points, members, options)

    def with_limits(volume: float, variance: float, *, reading: bool) -> Volume:
        found = Volume.of(volume, math.sqrt(max(variance, 0.0)), located.dof, options.confidence)
        return replace(found, errors=errors_given(options, reading=reading))

    volumes, covariance = located.volumes.tolist(), located.covariance.tolist()
    end_points = tuple(
        EndPoint(
            **vars(with_limits(volumes[corner], covariance[corner][corner], reading=True)),
            method=METHOD,
            intersection_ml=lines.intersection_ml,
            intervals=lines.intervals,
        )
        for corner, lines in zip(corners, textbook.end_points, strict=True)
    )
    differences = tuple(
        with_limits(volumes[b] - volumes[a], covariance[a][a] + covariance[b][b] - 2 * covariance[a][b], reading=False)
        for a, b in itertools.pairwise(corners)
    )
    warnings += _shape_warnings(candidate, corners, located, options)
    if len(kept) < len(points.used):
        warnings.append(_outlier_warning(points, roles))
    return Analysis(
        volumes_ml=points.volumes,
        signals=points.signals,
        fitted=fitted,
        roles=tuple(roles),
        confidence=options.confidence,
        branches=textbook.branches if corners else (),
        end_points=end_points,
        differences=differences,
        warnings=(*warnings, *(pooling_warnings(textbook, GLARING_SCATTER) if min(map(len, members)) >= AMPLE else ())),
        model=CornerFit(structure, candidate, corners, located, members, warnings, options),
    )


def _by_lines(points: Points, recommended: Analysis, options: Options, *, narrowest: bool) -> Analysis:
    corner_fit = corner_fit_of(recommended)
    if corner_fit is None or not corner_fit.corners:
        return recommended
    members, notes = corner_fit.members, []
    if narrowest:
        kept = corner_fit.structure.kept
        spans = np.split(kept, points.volumes[kept].searchsorted(corner_fit.located.volumes[corner_fit.corners]))
        members, notes = narrowest_members(points, spans, members, options), [SELECTION_BIAS_WARNING]
    roles: list[Role] = ["unused" if role == "branch" else role for role in recommended.roles]
    textbook = analyze_branches(points, members, roles, options)
    return replace(textbook, warnings=(*corner_fit.warnings, *textbook.warnings, *notes))


def _roles(points: Points, kept: Members, parts: list[tuple[int, int]]) -> list[Role]:
    roles, order = points.roles("outlier"), kept.tolist()
    stretches: list[tuple[Role, int, int]] = [("corner", 0, len(order)), ("start", 0, parts[0][0])]
    for role, start, end in stretches + [("branch", *part) for part in parts]:
        for index in order[start:end]:
            roles[index] = role
    return roles


def _end_points(candidate: Candidate, *also: str) -> list[int]:
    return [index for index, verdict in enumerate(candidate.verdicts) if verdict == "end point" or verdict in also]


def _strongest(candidate: Candidate, corners: list[int], count: int) -> list[int]:
    """The `count` corners that change the slope the most over the longest stretch."""
    fit = candidate.fit
    lengths, changes = fit.shape.lengths, fit.turns
    return sorted(sorted(corners, key=lambda k: -abs(changes[k]) * min(lengths[k], lengths[k + 1]))[:count])


def _reported(structure: Structure, options: Options) -> tuple[Candidate, list[int], list[str]]:
    """The fit to report, which of its corners are end points, and what to say about their number."""
    candidate = structure.chosen
    corners, asked = _end_points(candidate), options.end_points
    found = len(corners)
    if found > (most := MAX_END_POINTS if asked is None else asked):
        warning = f"The curve shows {found} breaks; only the clearest {most} of them are reported."
        return candidate, _strongest(candidate, corners, most), [warning]
    if options.in_progress:
        return candidate, corners, []
    if asked is None or asked == found:
        rivals = [one.score for one in structure.candidates if one.credible and len(_end_points(one)) < found]
        weak = asked is None and rivals and candidate.score - max(rivals) < WEAK_EVIDENCE
        warning = "The evidence for one of the breaks is weak: it may be only a bend. Check the curve by eye."
        return candidate, corners, [warning] if weak else []
    sufficient = [one for one in structure.candidates if len(_end_points(one, *UNCLEAR)) >= asked]
    if not sufficient:
        return (
            candidate,
            corners,
            [f"{asked} end points were asked for, but the curve can be fitted with only {found}."],
        )
    candidate = max(sufficient, key=lambda one: one.score)
    warning = (
        f"{asked} end points were asked for, but the curve gives evidence of {found}. "
        "The limits hold only if there truly are that many."
    )
    return candidate, _strongest(candidate, _end_points(candidate, *UNCLEAR), asked), [warning]


def _shape_warnings(candidate: Candidate, corners: list[int], located: Located, options: Options) -> list[str]:
    warnings = []
    if not corners and not options.in_progress and options.end_points != 0:
        warnings.append("No end point: the curve shows no clear break.")
    for index, verdict in enumerate(candidate.verdicts):
        near = f"near {located.volumes[index]:.3g}"
        if verdict == "late" and not options.in_progress:
            warnings.append(f"The curve turns {near}, with too little after it to place an end point. Titrate further.")
        elif verdict == "broad" and index not in corners:
            warnings.append(f"The curve bends {near} too gradually for an end point.")
        elif verdict == "vague" and index not in corners and not options.in_progress:
            warnings.append(f"The curve may break {near}, but too vaguely to place an end point.")
        elif verdict == "faint" and index not in corners:
            warnings.append(f"The slope changes {near}, too slightly to be called an end point.")
    if located.misfit and corners:
        warnings.append(
            "The curve does not fit the model: it strays from smooth branches by more than its noise. The limits are "
            "widened but may still be too narrow. Look for drift, slow mixing or a further reaction."
        )
    return warnings


def _outlier_warning(points: Points, roles: list[Role]) -> str:
    volumes = [f"{points.volumes[index]:g}" for index, role in enumerate(roles) if role == "outlier"]
    listed = ", ".join(volumes[:8]) + (f" and {len(volumes) - 8} more" if len(volumes) > 8 else "")
    subject = "readings at {} lie" if len(volumes) > 1 else "reading at {} lies"
    return f"Outlier: the {subject.format(listed)} far off the curve, and the fit leaves that out."


def straight_parts(average: ModelAverage, corners: list[int]) -> list[tuple[int, int]]:
    """For each branch between the given corners, the slice of the curve's points that is straight."""
    fit, model = average.fit, average.likeliest
    t, edges = fit.curve.t, fit.shape.edges.tolist()
    noise, cuts = math.sqrt(model.variance), fit.cuts

    def reach(corner: int) -> float:
        """How far from a corner its rounding, turn × (sqrt(u² + w²) - u) / 2, still shows."""
        visible = (
            2
            * ROUNDED
            * noise
            / (float(model.inverse_sd[min(cuts[corner + 1], len(t) - 1)]) * abs(fit.turns[corner]) + 1e-12)
        )
        squared_width = float(fit.shape.squared_widths[corner])
        return min(max((squared_width - visible**2) / (2 * visible), 0.0), WIDTHS * math.sqrt(squared_width))

    # Corners outside the first and last end point bound the outer branches; those in between are only bends.
    bounds = [corners[0] - 1, *corners, corners[-1] + 1]
    parts = []
    for left, right in itertools.pairwise(bounds):
        most = LARGEST_SHARE * (edges[right + 1] - edges[left + 1])
        low = edges[left + 1] + (min(reach(left), most) if left >= 0 else 0.0)
        high = edges[right + 1] - (min(reach(right), most) if right < fit.corners else 0.0)
        first, last = cuts[left + 1], cuts[right + 1]
        start, end = max(int(t.searchsorted(low)), first), min(int(t.searchsorted(high, "right")), last)
        if left < 0:
            start += _curved_start(average, end, noise)
        parts.append(_widened(t, start, end, first, last))
    return parts


def _curved_start(average: ModelAverage, end: int, noise: float) -> int:
    """How many of the first points stand off the first branch's median line, all on one side."""
    curve = average.fit.curve
    if end < 2 * BRANCH_POINTS or not average.curved_start:
        return 0
    residuals = median_line_residuals(curve.t[:end], curve.y[:end], 1 / average.likeliest.inverse_sd[:end])
    off = residuals * math.copysign(1.0, residuals[0]) > CUT_OFF * noise
    return min(int(off.argmin()), end // 2)


def _widened(t: np.ndarray, start: int, end: int, first: int, last: int) -> tuple[int, int]:
    """Take back points, the branch's own before any other's, until there is a line."""
    while (end - start < BRANCH_POINTS or t[end - 1] == t[start]) and (start > first or end < last):
        start, end = (start - 1, end) if start - first >= last - end else (start, end + 1)
    while end - start < 2 or t[end - 1] == t[start]:
        start, end = max(start - 1, 0), min(end + 1, len(t))
    return start, end
