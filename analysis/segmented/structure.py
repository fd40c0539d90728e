"""Settle which points and which corners a curve has, from nothing or from the last fit.

Outliers are nominated by least median of squares, and confirmed by a t test.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..points import Points
from ..stats.arrays import Floats
from ..stats.lines import CUT_OFF, MAD_TO_SD, median_line_residuals
from ..stats.quantiles import student_t
from .averaging import ModelAverage, predict
from .fitting import refit
from .model import SEARCH_NOISE, ScaledPoints, reading_resolution, scale_curve
from .search import Candidate, assess, best_of, judge_corners, search, suggested_corner

# Leaving out one outlier can unmask another, but seldom more than twice over.
OUTLIER_ROUNDS = 4  # Tuned.
# A refit keeps the earlier corners and outliers only if they pass or fail their tests by this margin, so that a
# search would agree.
CLEAR = 1.25  # Tuned.
# Corners that are no end point and stay so. A late or vague one is about to become one, and steers the next dose.
LASTING = ("faint", "broad")
# Such a corner is kept while its fit leads the best with fewer corners by this score.
CLEAR_LEAD = 2.0  # Tuned.
# The chance that a sound curve has a point flagged. The cut-off of 2.5 alone would trim nearly every curve,
# and the trimmed scatter would flatter the limits.
FALSE_ALARM = 0.01  # Tuned.
# With every residual within this many robust standard deviations, nothing could be confirmed.
UNREMARKABLE = 3.0  # Tuned.
# A spike stands this many times the usual point-to-point scatter clear of its neighbours.
SPIKE = 6.0  # Tuned.
# Its neighbour bulges the other way by at least this share of its own bulge, and the second share of that limit.
RECOIL, RECOIL_OF_LIMIT = 0.2, 0.4  # Tuned.
# A branch needs this many points for a median line of its own.
MEDIAN_LINE_POINTS = 5  # Tuned.
# The test of the suspects keeps this many degrees of freedom.
SPARE_DOF = 3  # Tuned.
# Beyond this share of the points, or this many, it is the model that is wrong.
LARGEST_SHARE, MOST_TESTED = 0.2, 40  # Tuned.
# Fewer points than this cannot outvote one of their number.
FEWEST_POINTS = 10  # Tuned.

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Structure:
    kept: Indices
    """The positions of the fitted points, in order of volume."""
    flagged: Indices
    """The positions of the outliers."""
    chosen: Candidate
    candidates: list[Candidate]


def _curve(points: Points, kept: Indices, resolution: float) -> ScaledPoints:
    dilution = None if points.dilution is None else points.dilution[kept]
    return scale_curve(points.volumes[kept], points.readings[kept], dilution, resolution)


def find_structure(points: Points, at_least: int) -> Structure:
    """Find the corners and the outliers from nothing.

    Search without the suspect points, then test every point against the result, until nothing changes.
    """
    resolution = reading_resolution(points.readings[points.used])
    curve = _curve(points, points.used, resolution)
    inside = np.ones(len(points.used), bool)
    inside[spikes(curve)] = False
    rounds = 0
    while True:
        kept = points.used[inside]
        candidates = search(curve if inside.all() else _curve(points, kept, resolution), at_least)
        structure = Structure(kept, points.used[~inside], best_of(candidates), candidates)
        rounds += 1
        if rounds == OUTLIER_ROUNDS or np.array_equal(inside, inside := _inliers(points, inside, structure.chosen)):
            return structure


def _inliers(points: Points, inside: NDArray[np.bool_], candidate: Candidate) -> NDArray[np.bool_]:
    """Which of the points in use belong to the curve, given its fit to those `inside`."""
    inliers = inside.copy()
    if len(flagged := outliers(candidate.average)):
        inliers[np.flatnonzero(inside)[flagged]] = False
    if not inside.all():
        others = points.used[~inside]
        inliers[~inside] = ~far_off(candidate.average, points.volumes[others], points.signals[others])
    volumes = points.volumes[points.used[inliers]]
    return inliers if volumes[0] < volumes[-1] else inside


def follow_structure(points: Points, earlier: Structure) -> Structure | None:
    """Refit the earlier corners without the earlier outliers; None if anything calls for a new search."""
    if "early" in earlier.chosen.verdicts:
        return None  # So few points hold such a corner that a refit and a search often place it differently.
    inside = ~np.isin(points.used, earlier.flagged) if len(earlier.flagged) else np.ones(len(points.used), bool)
    kept, flagged = points.used[inside], points.used[~inside]
    if len(flagged) and (len(kept) < len(earlier.kept) or not np.ptp(points.volumes[kept])):
        return None  # Points were taken away, and the rest may no longer outvote the outliers.
    curve = _curve(points, kept, reading_resolution(points.readings[points.used]))
    candidate = assess(refit(curve, earlier.chosen.fit), CLEAR)
    average = candidate.average
    if (
        candidate.fit.next_step is None
        or not _clear_verdicts(candidate, earlier.chosen)
        or suggested_corner(candidate) is not None
        or len(outliers(average))
        or (len(flagged) and not far_off(average, points.volumes[flagged], points.signals[flagged], CLEAR).all())
    ):
        return None
    if all(verdict == "end point" for verdict in candidate.verdicts):
        return Structure(kept, flagged, candidate, [candidate])
    # The branches' own bends can come to explain a slight corner, so the fit without it is carried along too.
    simpler = [one for one in earlier.candidates if one.credible and one.fit.corners < candidate.fit.corners]
    if not simpler:
        return None
    rival = assess(refit(curve, best_of(simpler).fit))
    if candidate.score - rival.score < CLEAR_LEAD or suggested_corner(rival) is None:
        return None
    return Structure(kept, flagged, candidate, [rival, candidate])


def _clear_verdicts(strict: Candidate, earlier: Candidate) -> bool:
    """Whether each corner is clearly an end point, or clearly none for the same lasting reason as before."""
    others = [index for index, verdict in enumerate(strict.verdicts) if verdict != "end point"]
    if not all(strict.verdicts[index] == earlier.verdicts[index] in LASTING for index in others):
        return False
    lenient = judge_corners(strict.average, 1 / CLEAR) if others else ()
    return all(lenient[index] == strict.verdicts[index] for index in others)


def _median(values: np.ndarray) -> float:
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


def spikes(curve: ScaledPoints) -> Indices:
    """Single points far off their neighbours, which would lead the search for corners astray.

    A spike bends the curve one way, sharply back, and the first way again. A corner bends it one way only.
    """
    t, y = curve.t, curve.y
    if len(t) < FEWEST_POINTS:
        return np.empty(0, np.intp)
    run = t[2:] - t[:-2]
    share = (t[1:-1] - t[:-2]) / np.maximum(run, 1e-12)
    bulges = (y[1:-1] - y[:-2] - share * (y[2:] - y[:-2])) * curve.inverse_sd[SEARCH_NOISE, 1:-1]
    limit = SPIKE * max(MAD_TO_SD * _median(np.abs(bulges)), math.sqrt(curve.smallest_variance))
    found = set()
    for index in np.flatnonzero(np.abs(bulges) > limit).tolist():
        # On even steps each neighbour bulges half as much the other way; a corner beside the spike may hide one.
        neighbours = bulges[max(index - 1, 0) : index + 2] / bulges[index]
        if -1 < neighbours.min() < -max(RECOIL, RECOIL_OF_LIMIT * limit / abs(bulges[index])):
            found.add(index + 1)
            if np.count_nonzero(neighbours < -RECOIL) < 2:  # Then either of the two may be the spike.
                found.add(max(index - 1, 0) + int(neighbours.argmin()) + 1)
    return np.array(sorted(found) if len(found) <= LARGEST_SHARE * len(t) else [], np.intp)


def outliers(average: ModelAverage) -> Indices:
    """The points of a fitted curve that lie too far off it to be chance."""
    t, model = average.fit.curve.t, average.likeliest
    if len(t) < FEWEST_POINTS:
        return np.empty(0, np.intp)
    # A point at the end of a branch drags the fit with it, and its residual alone would hide that.
    standardised = np.abs(model.residuals) / np.sqrt(np.maximum(1 - model.leverages, 1e-3))
    smallest = math.sqrt(average.fit.curve.smallest_variance)
    if standardised.max() < UNREMARKABLE * max(MAD_TO_SD * _median(standardised), smallest):
        return np.empty(0, np.intp)
    # Taking away the fitted curve straightens each branch. The median line then undoes the outliers' pull on it.
    noise = 1 / model.inverse_sd
    straightened, sizes = model.residuals * noise, model.residuals.copy()
    for start, end in itertools.pairwise(average.fit.cuts):
        if end - start >= MEDIAN_LINE_POINTS:
            sizes[start:end] = median_line_residuals(t[start:end], straightened[start:end], noise[start:end])
    sizes = np.maximum(np.abs(sizes), standardised)
    scale = max(MAD_TO_SD * _median(sizes), smallest)
    nominated = np.flatnonzero(sizes > CUT_OFF * scale)
    if not len(nominated):
        return nominated
    most = min(int(LARGEST_SHARE * len(t)), MOST_TESTED, int(model.dof) - SPARE_DOF)
    found = _confirmed(average, nominated[np.argsort(-sizes[nominated])[: max(most, 0)]])
    # Three in a row more likely show the model wrong than the readings, and leaving them out would hide that.
    runs = found[:-2][found[2:] - found[:-2] == 2]
    return np.setdiff1d(found, runs[:, None] + np.arange(3)) if len(runs) else found


def _confirmed(average: ModelAverage, suspects: Indices) -> Indices:
    """Predict the suspects from the other points, and readmit the nearest until all that are left are far off."""
    model, curve = average.likeliest, average.fit.curve
    rss = float(model.residuals @ model.residuals)
    while len(suspects):
        spread = np.linalg.inv(
            np.eye(len(suspects)) * (1 + 1e-9) - model.design[:, suspects].T @ model.response[:, suspects]
        )
        deleted_residuals = spread @ model.residuals[suspects]
        dof = model.dof - len(suspects)
        variance = max((rss - float(deleted_residuals @ model.residuals[suspects])) / dof, curve.smallest_variance)
        scores = deleted_residuals**2 / np.abs(spread.diagonal())
        nearest = int(scores.argmin())
        if scores[nearest] > variance * _critical(len(curve.t), dof) ** 2:
            break
        suspects = np.delete(suspects, nearest)
    return np.sort(suspects)


def far_off(average: ModelAverage, volumes: Floats, signals: Floats, margin: float = 1.0) -> NDArray[np.bool_]:
    """For points that the fit has not seen, whether each lies too far off it to be chance, by the factor `margin`."""
    predicted, variances = predict(average, volumes)
    critical = margin * _critical(len(average.fit.curve.t) + len(volumes), average.likeliest.dof)
    return (signals - predicted) ** 2 > critical**2 * variances


def _critical(points: int, dof: float) -> float:
    return student_t(1 - FALSE_ALARM / points, max(round(dof), 1))
