"""The least-squares minimum over the model's unknowns, from starting guesses that may be many decades out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ...options import AnalysisError
from ...stats.arrays import Floats
from .curves import Curves, Distances, nearest_distances, rough_distances, rough_errors
from .model import Given, Model
from .speciation import NoEquilibriumError

# Each unknown is counted in steps that disturb the curve about as much as one unit of log β.
_E0_STEP_MV = 30.0
_SLOPE_STEP_MV = 5.0
_AMOUNT_STEP = 0.1

# A species below this share (1 %) barely moves the curve, so the search cannot feel which way its constant should go.
HIDDEN_LOG_SHARE = -2.0
_REVEALED_LOG_SHARE = -0.3
# A rough fit that scatters this many times the stated errors may be a false minimum.
_SUSPECT_SCATTER = 3.0
_SCATTERED_STARTS = 6
_SCATTERED_DECADES = 2.0
_MAX_ROUNDS = 8
_WORTHWHILE_GAIN = 0.99
_MAX_EVALUATIONS = 150
# Relative falls in the sum of squares. The final one is about a hundredth of a standard error.
_ROUGH_TOLERANCE, _FINAL_TOLERANCE = 1e-4, 1e-7


@dataclass(frozen=True)
class Entry:
    given: Given
    quantity: str
    """Its key in a model file."""
    subject: str
    """The species or component, if it belongs to one."""
    titration: str | None
    step: float

    @property
    def label(self) -> str:
        words = {
            "log_beta": f"log β of {self.subject}",
            "e0_mv": "E0",
            "slope_mv": "the slope",
            "amounts_mmol": f"the amount of {self.subject}",
            "burette_mol_per_l": f"the burette's {self.subject}",
        }[self.quantity]
        return words if self.titration is None else f"{words} in titration {self.titration!r}"


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The model's numbers as one vector, which holds each log β, then each titration's `settings`."""

    entries: tuple[Entry, ...]
    start: Floats
    moves: Floats
    """A column for each unknown: what one step of it adds to the vector."""
    fixed_errors: Floats
    """A column for each independent error of the numbers that are held fixed, one standard error long."""

    @property
    def exact_quantities(self) -> tuple[str, ...]:
        """The kinds of number that are neither refined nor given an error.

        A refined constant does not speak for the fixed ones.
        """
        counted = [entry for entry in self.entries if entry.titration is not None or not entry.given.refine]
        uncertain = {entry.quantity for entry in counted if entry.given.refine or entry.given.standard_error}
        return tuple(dict.fromkeys(entry.quantity for entry in counted if entry.quantity not in uncertain))

    def values(self, steps: Floats) -> Floats:
        return self.start + self.moves @ steps

    def first_entry(self, unknown: int) -> int:
        return int(np.flatnonzero(self.moves[:, unknown])[0])

    def unknown_of(self, entry: int) -> int:
        return int(np.flatnonzero(self.moves[entry])[0])


def unknowns_of(model: Model) -> Unknowns:
    entries = _entries(model)
    groups: dict[str | int, list[int]] = {}
    for position, entry in enumerate(entries):
        groups.setdefault(entry.given.shared or position, []).append(position)
    moves, fixed_errors = [], []
    for label, members in groups.items():
        if len({(entries[i].quantity, entries[i].given.refine) for i in members}) > 1:
            raise AnalysisError(
                f"The numbers that share the label {label!r} are of different kinds, or only some are refined. "
                "Give them different labels, or treat them alike."
            )
        refined, column = entries[members[0]].given.refine, np.zeros(len(entries))
        column[members] = [
            entries[i].step if refined else np.copysign(entries[i].given.standard_error, entries[i].step)
            for i in members
        ]
        if column.any():
            (moves if refined else fixed_errors).append(column)
    if not moves:
        raise AnalysisError("Nothing is marked for refinement. Mark the constants that are to be found.")
    return Unknowns(
        entries=tuple(entries),
        start=np.array([entry.given.value for entry in entries], dtype=float),
        moves=np.array(moves).T,
        fixed_errors=np.array(fixed_errors).reshape(-1, len(entries)).T,
    )


def _entries(model: Model) -> list[Entry]:
    entries = [Entry(species.log_beta, "log_beta", species.name, None, 1.0) for species in model.species]
    for titration in model.titrations:
        entries.append(Entry(titration.e0_mv, "e0_mv", "", titration.name, _E0_STEP_MV))
        entries.append(Entry(titration.slope_mv, "slope_mv", "", titration.name, _SLOPE_STEP_MV))
        for quantity, givens in (
            ("amounts_mmol", titration.amounts_mmol),
            ("burette_mol_per_l", titration.burette_mol_per_l),
        ):
            # An impurity may start from zero, and then takes its scale from its neighbours.
            usual = max(abs(given.value) for given in givens) or 1.0
            entries += [
                Entry(given, quantity, name, titration.name, _AMOUNT_STEP * (given.value or usual))
                for name, given in zip(model.components, givens, strict=True)
            ]
    return entries


@dataclass(frozen=True, eq=False)
class Solution:
    steps: Floats
    distances: Distances
    converged: bool

    @property
    def rss(self) -> float:
        return self.distances.rss


class Search:
    def __init__(self, curves: Curves, unknowns: Unknowns) -> None:
        self.curves, self.unknowns = curves, unknowns
        self._rough_errors = rough_errors(curves)
        self._constants = unknowns.moves[: curves.species]

    def best(self) -> Solution:
        """Search for the lowest minimum. Raises `NoEquilibriumError` if the starting model cannot hold the totals."""
        best = self.descend(np.zeros(self.unknowns.moves.shape[1]), None, rough=True)
        # Seeded, so that a file always gives the same result.
        scatter = np.random.default_rng(0)
        for _ in range(_MAX_ROUNDS):
            tries = (self.descend(start, None, rough=True) for start in self._other_starts(best, scatter))
            better = next((found for found in tries if found.rss < _WORTHWHILE_GAIN * best.rss), None)
            if better is None:
                break
            best = better
        return self.descend(best.steps, best.distances)

    def descend(self, steps: Floats, near: Distances | None, *, rough: bool = False, held: int = -1) -> Solution:
        """Go to the nearest minimum, leaving the unknown `held` where it is."""
        free = np.eye(len(steps))[:, np.arange(len(steps)) != held]
        directions = self.unknowns.moves @ free
        latest = best = Solution(steps, self._distances(steps, near, rough), False)
        if not free.size:
            return Solution(steps, best.distances, True)

        def residuals(change: Floats) -> Floats:
            nonlocal latest, best
            trial = steps + free @ change
            if not np.array_equal(trial, latest.steps):
                try:
                    latest = Solution(trial, self._distances(trial, best.distances, rough), False)
                except NoEquilibriumError:  # A refined amount went negative: the trust region shrinks.
                    return np.full(len(self.curves.rows), np.inf)
                best = min(best, latest, key=lambda solution: solution.rss)
            return latest.distances.residuals

        def jacobian(change: Floats) -> Floats:
            residuals(change)
            return -self.sensitivities(latest.distances, directions)

        # From zero, the first trust region is one step wide. Constants without effect make it divide by zero.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            outcome = least_squares(
                residuals,
                np.zeros(free.shape[1]),
                jacobian,  # pyright: ignore[reportArgumentType]
                ftol=_ROUGH_TOLERANCE if rough else _FINAL_TOLERANCE,
                max_nfev=_MAX_EVALUATIONS,
            )
        return Solution(best.steps, best.distances, outcome.status > 0)

    def sensitivities(self, distances: Distances, directions: Floats) -> Floats:
        return self.curves.derivatives(distances.at, directions) / distances.errors_mv[:, None]

    def log_shares(self, solution: Solution) -> Floats:
        return self.curves.log_shares(self.unknowns.values(solution.steps), solution.distances.at)

    def raising(self, solution: Solution, log_share: float) -> Floats:
        """The steps that bring every refined species that is scarcer up to about this share."""
        shares = self.log_shares(solution)[self.curves.speciation.components :]
        return self._steps_for(np.where(np.isfinite(shares), np.maximum(log_share - shares, 0), 0))

    def _steps_for(self, shifts: Floats) -> Floats:
        """The steps that come nearest to shifting each log β so."""
        return shifts @ self._constants / np.maximum(self._constants.sum(axis=0), 1)

    def _distances(self, steps: Floats, near: Distances | None, rough: bool) -> Distances:
        values = self.unknowns.values(steps)
        if rough:
            return rough_distances(self.curves, values, self._rough_errors, near)
        return nearest_distances(self.curves, values, near)

    def _other_starts(self, best: Solution, scatter: np.random.Generator) -> Iterator[Floats]:
        """Starts from which what is hidden at `best` can be seen, then random ones if the fit is bad."""
        speciation, constants = self.curves.speciation, self._constants
        shares = self.log_shares(best)
        hidden = np.isfinite(shares) & (shares < HIDDEN_LOG_SHARE)
        free, formed = np.split(np.where(hidden, _REVEALED_LOG_SHARE - shares, 0), [speciation.components])
        coefficients = speciation.matrix[speciation.components :]
        # Raise the constant of a species that never forms; lower all those of a component that is never free.
        shifts = [*np.diag(formed), *(-coefficients * free * speciation.unsigned).T]
        if np.count_nonzero(formed @ constants) > 1:
            shifts.insert(0, formed)
        for shift in shifts:
            if (change := self._steps_for(shift)).any():
                yield best.steps + change
        if best.rss > _SUSPECT_SCATTER**2 * len(self.curves.rows):
            is_constant = constants.any(axis=0)
            for _ in range(_SCATTERED_STARTS if is_constant.any() else 0):
                yield (best.steps + scatter.normal(0, _SCATTERED_DECADES, len(best.steps))) * is_constant
