"""How many peaks or waves a scan has, and on what baseline."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..likelihood.adequacy import best_addition
from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit, fit_model
from ..likelihood.self_weighting import TOLERANCE
from ..likelihood.solver import Priors
from ..likelihood.weights import Weights
from ..options import AnalysisError
from ..stats.arrays import Floats
from .shapes import CENTRE, HEIGHT, LOG_FLATNESS, LOG_WIDTH, PARTS, SKEW, Shapes

MOST_PEAKS = 6
POINTS_PER_PEAK = 8
# A wave's plateaus would be lost in a baseline as supple as a peak's may be.
MOST_DEGREE = {False: 5, True: 2}
# The deviance that a peak, and a term of the baseline or a skew, must save. The best of all the places and
# widths that a peak could take in pure noise saves 25 in less than one scan of 1,000.
PEAK_PENALTY = 25.0
TERM_PENALTY = 7.0
# Residuals that run in waves are worth fewer points, but never fewer than this: a peak then has to cut
# their sum of squares about fivefold.
FEWEST_EFFECTIVE_POINTS = 16.0
# Narrower than this many steps is a spike; wider than this share of the scan is baseline.
NARROWEST_STEPS = 2.0
WIDEST_SHARE = 0.6
# Closer than this share of their mean width, two peaks cannot be told from one that is misshapen.
RESOLUTION = 0.5
# Mean and standard deviation of log c: from small pulses to 100 mV at two electrons.
LOG_FLATNESS_PRIOR = (0.7, 1.5)
ITERATIONS = 25
MOST_STEP_PLACES = 600
# A height must be this many standard errors, or it is traded against the baseline or a neighbour.
CLEAR_HEIGHT = 3.0
# A residual beyond this many standard deviations is a misfit, and a peak must tower so many times over any
# misfit within its width.
MISFIT_DEVIATIONS, TOWERING = 4.0, 5.0


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: Fit
    count: int
    skewed: bool

    @property
    def parts(self) -> Floats:
        """One row for each peak."""
        return self.fit.theta[: self.count * len(PARTS)].reshape(-1, len(PARTS))

    @property
    def coefficients(self) -> Floats:
        return self.fit.theta[self.count * len(PARTS) :]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def penalty(self) -> float:
        return PEAK_PENALTY * self.count + TERM_PENALTY * (self.degree + self.skewed * self.count)

    @property
    def smooth_misfit(self) -> bool:
        return self.fit.adequacy.widening > 1

    def beats(self, other: "Candidate") -> bool:
        closer = min(self.fit, other.fit, key=lambda fit: fit.rss)
        points = closer.dof
        points = max(points / closer.adequacy.widening**2, min(FEWEST_EFFECTIVE_POINTS, points))
        # A misfit far below the noise is rounding in a computed curve, and worth nothing.
        floor = 1e-3 * len(closer.x)
        gain = points * math.log((other.fit.rss + floor) / (self.fit.rss + floor))
        return gain > self.penalty - other.penalty


@dataclass(frozen=True, eq=False)
class Search:
    """The search for the best model of one scan. The points are in order of potential."""

    shapes: Shapes
    potentials: Floats
    currents: Floats
    errors: ErrorModel
    confidence: float

    @cached_property
    def step_v(self) -> float:
        return float(np.median(np.diff(np.unique(self.potentials))))

    @cached_property
    def templates(self) -> tuple[Floats, Floats]:
        """Shapes of every plausible place and width, as rows of parameters and of currents."""
        span, rows = self.shapes.span_v, []
        for width in np.geomspace(max(1.5 * NARROWEST_STEPS * self.step_v, span / 150), span / 2.5, 9):
            centres = np.arange(self.potentials[0] + width / 2, self.potentials[-1] - width / 2, width / 4)
            rows += [(1.0, centre, math.log(width), LOG_FLATNESS_PRIOR[0], 0.0) for centre in centres]
        parts = np.array(rows)
        return parts, self.shapes.unit(self.potentials, parts.T[..., None])

    def fit(self, parts: Floats, degree: int, skewed: bool = False) -> Candidate | None:
        """Fit from these shapes, with the heights and the baseline that suit them best."""
        x, parts = self.potentials, parts.copy()
        parts[:, SKEW] *= skewed
        columns = [*(self.shapes.unit(x, part) for part in parts), *self.shapes.powers(x, degree)]
        if len(x) < len(columns) + 4 * len(parts) + 3 or not np.isfinite(columns).all():
            return None
        amounts = np.linalg.lstsq(np.transpose(columns), self.currents)[0]
        parts[:, HEIGHT] = amounts[: len(parts)]
        means, deviations = parts.copy(), np.full(parts.shape, np.inf)
        means[:, LOG_FLATNESS], means[:, SKEW], deviations[:, SKEW] = LOG_FLATNESS_PRIOR[0], 0.0, float(skewed)
        fixed = self.shapes.waves or self.shapes.pulse_v is not None
        deviations[:, LOG_FLATNESS] = 0.0 if fixed else LOG_FLATNESS_PRIOR[1]
        baseline = amounts[len(parts) :].astype(float)
        try:
            fit = fit_model(
                self.shapes.model(len(parts), degree, float(np.ptp(self.currents))),
                x,
                self.currents,
                np.append(parts, baseline),
                Weights("error-model" if self.errors.sigma_x else "equal", self.errors),
                priors=Priors(np.append(means, baseline), np.append(deviations, np.full(degree + 1, np.inf))),
                confidence=self.confidence,
                tolerance=TOLERANCE,
                iterations=ITERATIONS,
                reweightings=2,
            )
        except AnalysisError:
            return None
        return Candidate(fit, len(parts), skewed)

    def plausible(self, candidate: Candidate) -> bool:
        """Resolved peaks of one sign and a possible width, whose tops lie within the scan."""
        parts = candidate.parts[candidate.parts[:, CENTRE].argsort()]
        widths, centres = np.array([self.shapes.width_v(part) for part in parts]), parts[:, CENTRE]
        margins = np.minimum(centres - self.potentials[0], self.potentials[-1] - centres)
        return self._clear(candidate) and bool(
            len(set(np.sign(parts[:, HEIGHT]))) <= 1
            and (widths > NARROWEST_STEPS * self.step_v / (2 if self.shapes.waves else 1)).all()
            and (widths < WIDEST_SHARE * self.shapes.span_v).all()
            and (margins > widths * (1.0 if self.shapes.waves else 0.4)).all()
            and (np.diff(centres) > RESOLUTION * (widths[1:] + widths[:-1]) / 2).all()
        )

    def _clear(self, candidate: Candidate) -> bool:
        fit = candidate.fit
        errors = fit.standard_errors[HEIGHT : candidate.parts.size : len(PARTS)]
        misfits = np.where(np.abs(fit.weighted_residuals) > MISFIT_DEVIATIONS, np.abs(fit.residuals), 0.0)
        # Over three points, so that one spike does not disown a peak.
        misfits = np.sort([misfits[:-2], misfits[1:-1], misfits[2:]], axis=0)[1]
        for part, error in zip(candidate.parts, errors, strict=True):
            near = np.abs(fit.x[1:-1] - part[CENTRE]) < self.shapes.width_v(part)
            if not abs(part[HEIGHT]) > max(CLEAR_HEIGHT * error, TOWERING * misfits[near].max(initial=0)):
                return False
        return True

    def suggest(self, candidate: Candidate, sign: int) -> tuple[Floats, float]:
        """The shapes with one more where it helps most, and about the deviance that it would save."""
        fit, (parts, units) = candidate.fit, self.templates
        inverse_sd = np.sqrt(fit.point_weights)
        jacobian = fit.model.linearise(fit.x, fit.theta[None], fit.priors.free)[1][0]
        at, _, gain = best_addition(jacobian * inverse_sd, sign * units * inverse_sd, fit.weighted_residuals)
        left = max(fit.rss - gain, 0.0) + 1e-3 * len(fit.x)
        return np.vstack([candidate.parts, parts[at]]), gain * fit.dof / left

    def best(self, count: int | None) -> Candidate | None:
        """Adds peaks of either sign one by one, on a straight and on a curved baseline. `count` fixes their number."""
        most_degree, none = MOST_DEGREE[self.shapes.waves], np.empty((0, len(PARTS)))
        blanks = [blank for degree in range(1, most_degree + 1) if (blank := self.fit(none, degree))]
        best = None
        for blank in blanks if not count else ():
            best = self._better(best, blank)
        most = min(MOST_PEAKS, len(self.potentials) // POINTS_PER_PEAK) if count is None else count
        chains = [(blank, sign) for blank in blanks if blank.degree in (1, min(4, most_degree)) for sign in (1, -1)]
        blank_best, misses = best, 0
        for size in range(1, most + 1):
            suggestions = [(*self.suggest(parent, sign), parent.degree, sign) for parent, sign in chains]
            before, chains = best, []
            for parts, gain, degree, sign in sorted(suggestions, key=lambda suggestion: -suggestion[1]):
                # Once some model leaves only noise, a rival of the same size has nothing to add.
                settled = best is not before and best is not None and not best.smooth_misfit
                if settled or (count is None and gain < PEAK_PENALTY / 2):
                    continue
                grown = self.fit(parts, degree)
                if grown is None:
                    continue
                if not self.plausible(grown):
                    grown = self._untangled(grown, parts[:-1])
                chains.append((grown, sign))
                if count is None and size > 2 and not self.plausible(grown):
                    best = self._better(best, self._pruned(grown))
                if count in (None, size) and self.plausible(grown):
                    best = self._better(best, grown)
                    if grown.smooth_misfit and (best is grown or (best and best.count < size)):
                        best = self._better(best, self.fit(grown.parts, degree, skewed=True))
            if best is not None and best is not before:
                best, misses = self._polish(best), 0
                if not best.smooth_misfit:
                    chains = [(best, int(np.sign(best.parts[0, HEIGHT])))]
            elif count is None and (misses := misses + 1) > (1 if best and best.count else 2):
                break
        if count is None and best and best.count and blanks and self._stepped(blanks[-1]) < best.fit.rss:
            return blank_best
        return best

    def _untangled(self, grown: Candidate, parents: Floats) -> Candidate:
        """Try the widest shape as two.

        One broad shape often covers two neighbours, and a further shape does not dislodge it. Halving it does.
        """
        if not len(parents) or not grown.smooth_misfit:
            return grown
        widest = int(parents[:, LOG_WIDTH].argmax())
        halves = np.tile(parents[widest], (2, 1))
        halves[:, CENTRE] += self.shapes.width_v(parents[widest]) * np.array([-0.25, 0.25])
        halves[:, LOG_WIDTH] -= math.log(2.5)
        halves[:, LOG_FLATNESS] = LOG_FLATNESS_PRIOR[0]
        split = self.fit(np.vstack([np.delete(parents, widest, axis=0), halves]), grown.degree)
        return split if split and split.fit.rss < grown.fit.rss else grown

    def _pruned(self, grown: Candidate) -> Candidate | None:
        """Refit without the least certain shape, which may only be standing in for the baseline."""
        errors = grown.fit.standard_errors[HEIGHT : grown.parts.size : len(PARTS)]
        weakest = int((np.abs(grown.parts[:, HEIGHT]) / errors).argmin())
        return self.fit(np.delete(grown.parts, weakest, axis=0), grown.degree)

    def _stepped(self, blank: Candidate) -> float:
        """The sum of squares of a baseline with one sudden step, such as a change of current range leaves."""
        fit, inverse_sd = blank.fit, np.sqrt(blank.fit.point_weights)
        basis = np.array(self.shapes.powers(fit.x, blank.degree)) * inverse_sd
        steps = np.where(fit.x > fit.x[:: 1 + len(fit.x) // MOST_STEP_PLACES, None], inverse_sd, 0.0)
        steps = steps[steps.any(axis=1)]
        return fit.rss - best_addition(basis, np.vstack([steps, -steps]), fit.weighted_residuals)[2]

    def _better(self, best: Candidate | None, rival: Candidate | None) -> Candidate | None:
        return rival if rival and self.plausible(rival) and (best is None or rival.beats(best)) else best

    def _polish(self, best: Candidate) -> Candidate:
        """The same peaks on every other baseline, then with the other choice of skew."""
        first = best
        for degree in range(1, MOST_DEGREE[self.shapes.waves] + 1):
            if degree != first.degree and (degree <= best.degree + 1 or best.smooth_misfit):
                best = self._better(best, self.fit(best.parts, degree, best.skewed)) or best
        return self._better(best, self.fit(best.parts, best.degree, not best.skewed)) or best
