"""How many corners a curve has, where to start looking for them, and which of them are end points."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from ..options import MAX_END_POINTS
from ..stats.arrays import Floats
from .averaging import ModelAverage
from .fitting import fit_corners
from .model import SEARCH_NOISE, Fit, ScaledPoints

# One more than the end points, for a corner that is only a ragged start or the beginning of the next bend.
MAX_CORNERS = MAX_END_POINTS + 1  # Theory.
# Two points always make a line; the third shows that there is one.
BRANCH_POINTS = 3  # Theory.
# A further corner must make the data this much likelier, as a natural logarithm (about 150 times): real
# noise is never quite independent, and makes up small corners more often than theory says.
CORNER_PENALTY = 5.0  # Tuned.
# Most such corners are slight, so one that changes the slope by less than this fraction pays twice.
SLIGHT_TURN = 0.4  # Tuned.
# A further corner that would lower chi-squared by less than this cannot pay that penalty, and is not tried.
PROMISING_GAIN = 12.0  # Tuned.
# Unconnected lines that leave less than this share of the residual sum of squares call for more corners.
ZIGZAG = 0.2  # Tuned.
# Drifting temperature and a burette's own errors make small kinks. A reaction changes the slope by at least
# these fractions of its two branches' slopes and of the steepest slope on the curve.
SMALLEST_TURN, SMALLEST_TURN_OF_STEEPEST = 0.15, 0.04  # Tuned.
# Dense data show kinks far smaller still, against a mean slope of 1. They are left to count as misfit.
NEGLIGIBLE_TURN = 0.03  # Tuned.
# At least this share of the turn lasts, rather than being bent back by the branches.
LASTING_TURN = 0.3  # Tuned.
# An end point is narrower than its branches are long, by this many standard errors of its width and position.
MARGIN_SIGMAS = 3.0  # Tuned.
# Two corners closer than this many times their summed widths are one corner of an odd shape.
APART = 1.5  # Tuned.
FIRST_WIDTH = 0.015  # Tuned.
# Corners are first sought at no more than this many places, so that the time grows only linearly with the points.
PLACES = 48  # Tuned.

Verdict = Literal["end point", "early", "late", "broad", "vague", "faint", "crowded"]


@dataclass(frozen=True, eq=False)
class Candidate:
    average: ModelAverage
    verdicts: tuple[Verdict, ...]

    @property
    def fit(self) -> Fit:
        return self.average.fit

    @property
    def score(self) -> float:
        pairs = pairwise(self.fit.chords.tolist())
        slight = sum(abs(after - before) < SLIGHT_TURN * max(abs(before), abs(after)) for before, after in pairs)
        return self.average.evidence - CORNER_PENALTY * (self.fit.corners + slight)

    @property
    def credible(self) -> bool:
        return "crowded" not in self.verdicts


def assess(fit: Fit, strictness: float = 1.0) -> Candidate:
    """Judge a fit's corners. An end point must pass each test by the factor `strictness`."""
    average = ModelAverage(fit)
    return Candidate(average, judge_corners(average, strictness))


def judge_corners(average: ModelAverage, strictness: float) -> tuple[Verdict, ...]:
    """For each corner, "end point" or the first reason why it is none."""
    fit, model = average.fit, average.likeliest
    margins = (MARGIN_SIGMAS * np.sqrt(model.inverse.diagonal() * model.variance)).tolist()
    width_margins, position_margins = margins[fit.shape.layout.widths], margins[fit.shape.layout.positions]
    edges, chords = fit.shape.edges.tolist(), fit.chords.tolist()
    counts = [end - start for start, end in pairwise(fit.cuts)]
    steepest = max(
        (abs(chord) for chord, count in zip(chords, counts, strict=True) if count >= BRANCH_POINTS), default=0
    )
    widths = [math.sqrt(squared) for squared in fit.shape.squared_widths.tolist()]
    verdicts: list[Verdict] = []
    for index, turn in enumerate(fit.turns):
        before, after = edges[index + 1] - edges[index], edges[index + 2] - edges[index + 1]
        width = widths[index]
        first, last = index == 0, index == fit.corners - 1
        smallest = max(
            SMALLEST_TURN * max(map(abs, chords[index : index + 2])), SMALLEST_TURN_OF_STEEPEST * steepest, 1e-6
        )
        if not last and (counts[index + 1] < BRANCH_POINTS or after < APART * (width + widths[index + 1])):
            verdicts.append("crowded")
        elif first and (counts[0] < BRANCH_POINTS or before < width):
            verdicts.append("early")
        elif last and (counts[-1] < BRANCH_POINTS or after < width):
            verdicts.append("late")
        elif width > min(before, after):
            verdicts.append("broad")
        elif abs(turn) <= strictness * smallest or (chords[index + 1] - chords[index]) / turn < LASTING_TURN:
            verdicts.append("faint")
        elif math.sqrt(width**2 + width_margins[index]) + position_margins[index] > min(before, after) / strictness:
            verdicts.append("vague")
        else:
            verdicts.append("end point")
    return tuple(verdicts)


def _most_corners(curve: ScaledPoints) -> int:
    """The most corners that leave two degrees of freedom."""
    return min(MAX_CORNERS, (len(curve.t) - 4) // 2)


def suggested_corner(candidate: Candidate) -> float | None:
    """Where the residuals suggest a further corner, if they do."""
    if candidate.fit.corners >= _most_corners(candidate.fit.curve):
        return None
    position, gain, turn = next_corner(candidate.average)
    return position if gain > PROMISING_GAIN and abs(turn) > NEGLIGIBLE_TURN else None


def search(curve: ScaledPoints, at_least: int = 0) -> list[Candidate]:
    """The best fit for each number of corners, from none until more stop helping."""
    segments = Segments(curve)
    found = [assess(fit_corners(curve, [], []))]
    for corners in range(1, _most_corners(curve) + 1):
        last = found[-1]
        hint = suggested_corner(last)
        # A zigzag may gain little from one more corner and much from several; the plain lines show that.
        rss = float(((last.fit.shape.rows[-1] * curve.inverse_sd[SEARCH_NOISE]) ** 2).sum())
        zigzag = (
            any(
                segments.rss(more) < ZIGZAG * rss * (1 - (3 * more + 2) / len(curve.t))
                for more in range(corners, min(MAX_END_POINTS, len(curve.t) // BRANCH_POINTS - 1) + 1)
            )
            and rss > len(curve.t) * curve.smallest_variance
        )
        stalled = len(found) > 1 and last.score <= max(earlier.score for earlier in found[:-1])
        if corners > at_least and not zigzag and (hint is None or stalled):
            break
        candidate = assess(fit_corners(curve, segments.positions(corners), [FIRST_WIDTH] * corners))
        if hint is not None and (corners <= at_least or candidate.score < last.score or not candidate.credible):
            candidate = max(candidate, _with_corner(last, hint), key=lambda one: (one.credible, one.score))
        found.append(candidate)
    return found


def _with_corner(candidate: Candidate, position: float) -> Candidate:
    shape = candidate.fit.shape
    corners = sorted(
        [*zip(shape.positions.tolist(), (shape.squared_widths**0.5).tolist(), strict=True), (position, FIRST_WIDTH)]
    )
    return assess(
        fit_corners(candidate.fit.curve, [corner[0] for corner in corners], [corner[1] for corner in corners])
    )


def best_of(candidates: list[Candidate]) -> Candidate:
    return max((candidate for candidate in candidates if candidate.credible), key=lambda candidate: candidate.score)


@lru_cache(maxsize=8)
def _places(count: int, first: int, last: int) -> np.ndarray:
    return np.arange(first, last + 1) if count <= PLACES else np.linspace(first, last, PLACES).round().astype(np.intp)


class Segments:
    """The best division of a curve into any number of unconnected straight lines, by dynamic programming."""

    def __init__(self, curve: ScaledPoints) -> None:
        self._t = t = curve.t
        y, weights = curve.y, curve.inverse_sd[SEARCH_NOISE] ** 2
        self._cuts = cuts = _places(len(t), 0, len(t))
        totals = np.zeros((6, len(t) + 1))
        np.cumsum(weights * np.array([np.ones_like(t), t, y, t * t, t * y, y * y]), axis=1, out=totals[:, 1:])
        totals = totals[:, cuts]
        weight, sx, sy, sxx, sxy, syy = totals[:, None, :] - totals[:, :, None]
        possible = cuts - cuts[:, None] >= 2
        weight[~possible] = 1.0
        mean_t, mean_y = sx / weight, sy / weight
        sxx, sxy = sxx - sx * mean_t, sxy - sx * mean_y
        self._slopes = sxy / np.maximum(sxx, 1e-12)
        self._intercepts = mean_y - self._slopes * mean_t
        costs = np.where(possible, syy - sy * mean_y - self._slopes * sxy, np.inf)
        self._costs, self._best, self._choices = costs, [costs[0]], []

    def rss(self, corners: int) -> float:
        """The weighted sum of squares with that many corners; infinite if the points are too few."""
        while len(self._best) <= corners:
            totals = self._best[-1][:, None] + self._costs
            self._choices.append(totals.argmin(axis=0))
            self._best.append(totals.min(axis=0))
        return float(self._best[corners][-1])

    def positions(self, corners: int) -> list[float]:
        """Where neighbouring lines cross or, if that is far from where they were cut, the cut."""
        self.rss(corners)
        path = [len(self._cuts) - 1]
        for choices in reversed(self._choices[:corners]):
            path.insert(0, int(choices[path[0]]))
        path.insert(0, 0)
        found = []
        for start, cut, end in zip(path, path[1:], path[2:], strict=False):
            index = int(self._cuts[cut])
            low = float(self._t[max(int(self._cuts[cut - 1]) - 1, 0)])
            high = float(self._t[min(int(self._cuts[cut + 1]), len(self._t) - 1)])
            turn = float(self._slopes[cut, end] - self._slopes[start, cut])
            crossing = float(self._intercepts[start, cut] - self._intercepts[cut, end]) / turn if turn else -1.0
            found.append(crossing if low <= crossing <= high else float(self._t[index - 1] + self._t[index]) / 2)
        return sorted(found)


def next_corner(average: ModelAverage) -> tuple[float, float, float]:
    """Where one more sharp corner would help the most, the fall in chi-squared it would bring, and its turn."""
    t, model = average.fit.curve.t, average.likeliest
    places = t[_places(len(t), 1, len(t) - 2)]
    hinges: Floats = np.maximum(t - places[:, None], 0.0) * model.inverse_sd
    shared = hinges @ model.design.T
    unexplained = (hinges * hinges).sum(axis=1) - ((shared @ model.inverse) * shared).sum(axis=1)
    scores = hinges @ model.residuals
    turns = scores / np.maximum(unexplained, 1e-10)
    gains = scores * turns
    best = int(gains.argmax())
    gain = float(gains[best])
    remaining = (float(model.residuals @ model.residuals) - gain) / max(model.dof - 2, 1)
    return float(places[best]), gain / max(remaining, average.fit.curve.smallest_variance), float(turns[best])
