"""Standard errors and limits, from the readings' scatter and the stated errors.

The limits follow the sum of squares where it is no parabola: a minor species acts through β, not log β.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...likelihood.adequacy import Adequacy, check_adequacy
from ...stats.arrays import Floats
from ...stats.quantiles import student_t
from .curves import Rows
from .search import HIDDEN_LOG_SHARE, Search, Solution
from .speciation import NoEquilibriumError

# Of the Jacobian with unit columns. A weaker direction is rounding noise, and gets a vast error.
_SMALLEST_SINGULAR_VALUE = 1e-8
_NO_EFFECT = 1e-100
# Of a whole step on all the readings together, in their standard errors.
_FAINTEST_EFFECT = 1e-12
# In log β. Narrower limits are symmetric to within a twentieth of their width.
PROFILED_HALF_WIDTH = 0.04
# Exact simulated data scatter by rounding alone, against which every wiggle of the search would be significant.
_SMALLEST_SIGMA = 1e-3

# A constant that can move this many decades without worsening the fit has no limit on that side.
OPEN_DECADES = 6.0
# A complex that is complete from the first point may be this much stronger than the readings could show.
_FAR_DECADES = 30.0
# Constants move together in the ratio of their coefficients. A greater ratio belongs to a species that has vanished.
_LARGEST_RATIO = 20.0
_FIRST_PROBE_DECADES = 0.5
_PROBES = 20
_PROBE_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Errors:
    """The errors and limits of a refinement, all in steps of the unknowns."""

    random: Floats
    """A row for each unknown and a column for each independent error of the readings."""
    carried: Floats
    """Likewise for the errors of the numbers held fixed, as in `Unknowns.fixed_errors`."""
    without_effect: NDArray[np.bool_]
    """True for an unknown on which no reading depends."""
    determined: NDArray[np.bool_]
    lower: Floats
    upper: Floats
    sigma: float
    """The scatter over that which the stated errors lead one to expect."""
    dof: int
    critical: float
    adequacy: Adequacy

    @property
    def covariance(self) -> Floats:
        return self.random @ self.random.T + self.carried @ self.carried.T

    def of_combination(self, of_unknowns: Floats, of_fixed: Floats) -> float:
        """The standard error of a weighted sum of the unknowns and the fixed numbers."""
        return math.hypot(*(of_unknowns @ self.random), *(of_unknowns @ self.carried + of_fixed))


def errors_of(search: Search, best: Solution, confidence: float) -> Errors:
    unknowns, distances = search.unknowns, best.distances
    jacobian = search.sensitivities(distances, unknowns.moves)
    dof = jacobian.shape[0] - jacobian.shape[1]
    sigma = math.sqrt(best.rss / dof)
    adequacy = check_adequacy(distances.residuals, dof, known_scatter=True)
    scatter, critical = max(sigma, _SMALLEST_SIGMA), student_t(confidence, dof)

    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), _NO_EFFECT)
    left, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
    # How far each unknown follows each reading.
    influence = (right.T / np.maximum(singular, _SMALLEST_SINGULAR_VALUE) / sizes[:, None]) @ left.T
    independent = random = scatter * influence
    if adequacy.widening > 1:
        random = np.hstack([independent, _in_waves(independent, search.curves.titration, adequacy.widening)])
    carried = -influence @ search.sensitivities(distances, unknowns.fixed_errors)

    half_widths = critical * np.linalg.norm(np.hstack([random, carried]), axis=1)
    bare = critical * np.linalg.norm(independent, axis=1)
    widening = half_widths / np.maximum(bare, _NO_EFFECT)
    lower, upper, determined = best.steps - half_widths, best.steps + half_widths, np.ones(len(sizes), dtype=bool)
    for k in np.flatnonzero(half_widths > PROFILED_HALF_WIDTH).tolist():
        if unknowns.first_entry(k) < search.curves.species:
            profile = Profile(search, best, k, influence)
            lower[k], upper[k] = found = profile.limits(half_widths[k], critical * scatter * widening[k])
            # The allowance for systematic errors is rough: it may open a limit, but it does not withhold the value.
            if not np.isfinite(found).all() and widening[k] > 1:
                found = profile.limits(bare[k], critical * scatter)
            determined[k] = np.isfinite(found).all() and bare[k] < OPEN_DECADES
    return Errors(
        random=random,
        carried=carried,
        without_effect=sizes < _FAINTEST_EFFECT,
        determined=determined,
        lower=lower,
        upper=upper,
        sigma=sigma,
        dof=dof,
        critical=critical,
        adequacy=adequacy,
    )


def _in_waves(influence: Floats, titration: Rows, widening_of_mean: float) -> Floats:
    """The influence of errors that follow a first-order autoregression within each titration."""
    correlation = (widening_of_mean**2 - 1) / (widening_of_mean**2 + 1)
    continues = np.append(False, np.diff(titration) == 0)
    summed = influence.copy()
    for row in np.flatnonzero(continues)[::-1]:
        summed[:, row - 1] += correlation * summed[:, row]
    return summed * np.where(continues, math.sqrt(1 - correlation**2), 1.0)


@dataclass(frozen=True, eq=False)
class Profile:
    """The sum of squares along one log β, with the other unknowns refitted."""

    search: Search
    best: Solution
    unknown: int
    influence: Floats
    """How far each unknown follows each reading."""

    def limits(self, half_width: float, allowed: float) -> tuple[float, float]:
        """Where the root of its rise reaches `allowed`. `half_width` is where a parabola would."""
        search, alone = self.search, np.eye(len(self.best.steps))[self.unknown]
        position = search.curves.speciation.components + search.unknowns.first_entry(self.unknown)
        share, first = float(search.log_shares(self.best)[position]), min(half_width, _FIRST_PROBE_DECADES)
        if share == -math.inf:
            return -math.inf, math.inf
        if half_width <= OPEN_DECADES:
            return self._limit(-alone, first, allowed), self._limit(alone, first, allowed)
        if share < HIDDEN_LOG_SHARE:
            # It has vanished. The search starts from where it might be felt; below that nothing changes.
            return -math.inf, self._limit(alone, first, allowed, gap=max(2 * HIDDEN_LOG_SHARE - share, 0.0))
        # It forms, yet its constant is free. If amounts move with it, a search that stalls would pass for a limit.
        if search.unknowns.moves[search.curves.species :].any():
            return -math.inf, math.inf
        together = self.influence @ self.influence[self.unknown]
        together /= together[self.unknown]
        together[np.abs(together) > _LARGEST_RATIO] = 0
        return self._limit(-together, first, allowed, reach=_FAR_DECADES), math.inf

    def _limit(
        self, direction: Floats, distance: float, allowed: float, *, gap: float = 0.0, reach: float = OPEN_DECADES
    ) -> float:
        """Probes outwards until the limit is passed, then between the two nearest probes."""
        k, sign = self.unknown, float(direction[self.unknown])
        origin = self.best.steps[k] + gap
        near, inside, outside = self.best, (0.0, 0.0), None
        for _ in range(_PROBES):
            # A species that has vanished might stand in for this one, but the search cannot feel it there.
            steps = near.steps + self.search.raising(near, HIDDEN_LOG_SHARE)
            steps += direction * (distance - sign * (steps[k] - origin))
            try:
                probe = self.search.descend(steps, near.distances, held=k)
            except NoEquilibriumError:
                return sign * math.inf
            rise = math.sqrt(max(probe.rss - self.best.rss, 0)) / allowed
            if abs(rise - 1) < _PROBE_TOLERANCE:
                break
            if rise < 1:
                near, inside = probe, (distance, rise)
            else:
                outside = (distance, rise)
            if outside:
                fraction = (1 - inside[1]) / (outside[1] - inside[1])
                distance = inside[0] + (outside[0] - inside[0]) * min(max(fraction, 0.2), 0.9)
            elif distance >= reach:
                return sign * math.inf
            else:
                distance *= min(1.1 / max(rise, 1e-9), 2.5)
        return origin + sign * distance
