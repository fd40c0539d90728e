"""The potentials that a model predicts, with their exact derivatives, and how far the readings lie from them.

Both potential and volume have errors, so the distance is to the nearest point of the curve. Weighting by the slope
at the recorded volume, its usual approximation, makes outliers of sound readings inside a sharp jump.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...stats.arrays import Floats
from .model import Model, Titration
from .speciation import Speciation

LN10 = math.log(10)
Rows = NDArray[np.intp]

# Of the nearest point's volume, in standard errors. The distance is stationary there, so its own error is far less.
_SETTLED = 1e-4
_MAX_ITERATIONS = 40


@dataclass(eq=False)
class Prediction:
    """The model's state, with one row for each point."""

    volumes_ml: Floats
    potentials_mv: Floats
    slopes_mv_per_ml: Floats
    totals: Floats
    ln_free: Floats
    concentrations: Floats
    mv_per_total: Floats
    """The potential's derivative by each total concentration."""

    def put(self, rows: Rows, other: "Prediction") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[rows] = values


def measurable(model: Model, titration: Titration) -> NDArray[np.bool_]:
    """Whether each point's potential can be predicted: false where there is none of the electrode's ion yet."""
    ion, volumes = titration.electrode, np.asarray(titration.volumes_ml, dtype=float)
    amounts = titration.amounts_mmol[ion].value + titration.burette_mol_per_l[ion].value * volumes
    return (amounts > 0) | any(species.coefficients[ion] < 0 for species in model.species)


class Curves:
    """The points in use, titration after titration. `values` is the vector that `Unknowns` describes."""

    def __init__(self, model: Model) -> None:
        self.speciation = Speciation(np.array([species.coefficients for species in model.species], dtype=float))
        self.species = len(model.species)
        self.positions = [
            np.setdiff1d(np.flatnonzero(measurable(model, titration)), list(titration.excluded)).astype(np.intp)
            for titration in model.titrations
        ]
        """Of each titration's points in use, among all its points."""
        self.titration = np.repeat(np.arange(len(self.positions)), [len(used) for used in self.positions])
        self.rows = np.arange(len(self.titration))

        def of_points(name: str) -> Floats:
            parts = [np.asarray(getattr(titration, name), dtype=float) for titration in model.titrations]
            return np.concatenate([part[used] for part, used in zip(parts, self.positions, strict=True)])

        def of_titrations(name: str) -> Floats:
            return np.array([getattr(titration, name) for titration in model.titrations])[self.titration]

        self.volumes_ml, self.potentials_mv = of_points("volumes_ml"), of_points("potentials_mv")
        self.initial_ml = of_titrations("initial_volume_ml")
        self.potential_errors_mv = of_titrations("potential_error_mv")
        # Before the first dose the volume is exact.
        self.volume_errors_ml = of_titrations("volume_error_ml") * (self.volumes_ml > 0)
        if model.equal_weights:
            self.potential_errors_mv = np.full(len(self.rows), model.titrations[0].potential_error_mv)
            self.volume_errors_ml = np.zeros(len(self.rows))
        self.sensed = np.eye(len(model.components))[of_titrations("electrode").astype(np.intp)]

    def predict(self, values: Floats, rows: Rows, volumes_ml: Floats, start: Floats | None) -> Prediction:
        """The model's state at the points `rows`, with `volumes_ml` in place of their own."""
        count = self.speciation.components
        settings = self._settings(values)[self.titration[rows]]
        e0, slope, amounts, burette = settings[:, 0], settings[:, 1], settings[:, 2:-count], settings[:, -count:]
        cell_ml = (self.initial_ml[rows] + volumes_ml)[:, None]
        totals = (amounts + burette * volumes_ml[:, None]) / cell_ml
        found = self.speciation.solve(values[: self.species] * LN10, totals, start)
        sensed = self.sensed[rows] * (slope / LN10)[:, None]
        # The Hessian is symmetric, so this one solution gives the derivative by every number of the model.
        mv_per_total = self.speciation.response(found.concentrations, sensed)
        return Prediction(
            volumes_ml=volumes_ml.copy(),
            potentials_mv=e0 + (sensed * found.ln_free).sum(axis=1),
            slopes_mv_per_ml=(mv_per_total * (burette - totals) / cell_ml).sum(axis=1),
            totals=totals,
            ln_free=found.ln_free,
            concentrations=found.concentrations,
            mv_per_total=mv_per_total,
        )

    def derivatives(self, at: Prediction, directions: Floats) -> Floats:
        """The derivatives of each point's potential, along each column of `directions`."""
        count = self.speciation.components
        by_beta = -LN10 * at.concentrations[:, count:] * (at.mv_per_total @ self.speciation.matrix[count:].T)
        result = by_beta @ directions[: self.species]
        if directions[self.species :].any():
            by_amount = at.mv_per_total / (self.initial_ml + at.volumes_ml)[:, None]
            log_free = (self.sensed * at.ln_free).sum(axis=1) / LN10
            by_setting = np.column_stack(
                [np.ones(len(result)), log_free, by_amount, by_amount * at.volumes_ml[:, None]]
            )
            for index, block in enumerate(np.split(directions[self.species :], len(self.positions))):
                own = self.titration == index
                result[own] += by_setting[own] @ block
        return result

    def log_shares(self, values: Floats, at: Prediction) -> Floats:
        """log10 of the most that each free component and species ever holds of any component.

        The proton's total may pass through zero, so its share is of the sum of the terms of its balance.
        """
        matrix, unsigned = self.speciation.matrix, self.speciation.unsigned
        log_beta = np.concatenate([np.zeros(self.speciation.components), values[: self.species]])
        present = ((at.totals == 0) & unsigned) @ np.abs(matrix).T == 0
        log_c = np.where(present, log_beta + at.ln_free @ matrix.T / LN10, -np.inf)
        wholes = np.maximum(at.concentrations @ np.abs(matrix), np.finfo(float).tiny)
        per_mole = (np.abs(matrix) / wholes[:, None, :].clip(1e-300)).max(axis=2)
        return (log_c + np.log10(per_mole)).max(axis=0)

    def _settings(self, values: Floats) -> Floats:
        return values[self.species :].reshape(len(self.positions), -1)


@dataclass(frozen=True, eq=False)
class Distances:
    residuals: Floats
    """Observed less predicted, over `errors_mv`."""
    errors_mv: Floats
    at: Prediction

    @property
    def rss(self) -> float:
        return float(self.residuals @ self.residuals)


def rough_distances(curves: Curves, values: Floats, errors_mv: Floats, last: Distances | None) -> Distances:
    """The residuals with fixed weights: quick, and smooth however wrong the model is."""
    at = curves.predict(values, curves.rows, curves.volumes_ml, last and last.at.ln_free)
    return Distances((curves.potentials_mv - at.potentials_mv) / errors_mv, errors_mv, at)


def rough_errors(curves: Curves) -> Floats:
    """Each reading's error in mV, from the steeper of the chords to its neighbours."""
    widths = np.abs(np.diff(curves.volumes_ml))
    joined = (np.diff(curves.titration) == 0) & (widths > 0)
    chords = np.abs(np.diff(curves.potentials_mv)) / np.where(joined, widths, np.inf)
    slopes = np.maximum(np.append(chords, 0), np.append(0, chords))
    return np.hypot(curves.potential_errors_mv, slopes * curves.volume_errors_ml)


def nearest_distances(curves: Curves, values: Floats, last: Distances | None) -> Distances:
    """Each reading's distance from the nearest point of the model's curve.

    Gauss-Newton steps along each curve, with bisection where a jump makes them overshoot.
    """
    recorded, by_volume, by_potential = curves.volumes_ml, curves.volume_errors_ml, curves.potential_errors_mv
    at = curves.predict(values, curves.rows, last.at.volumes_ml if last else recorded, last and last.at.ln_free)
    lowest, highest = recorded / 2, np.full(len(recorded), np.inf)
    previous = np.full(len(recorded), np.inf)
    residuals = errors_mv = recorded
    for remaining in reversed(range(_MAX_ITERATIONS)):
        volumes, slopes = at.volumes_ml, at.slopes_mv_per_ml
        errors_mv = np.hypot(by_potential, slopes * by_volume)
        residuals = (curves.potentials_mv - at.potentials_mv + slopes * (volumes - recorded)) / errors_mv
        steps = recorded + by_volume**2 * slopes * residuals / errors_mv - volumes
        rows = np.flatnonzero((np.abs(steps) > _SETTLED * by_volume) & (highest - lowest > _SETTLED**2 * by_volume))
        if not (len(rows) and remaining):
            break
        lowest, highest = np.where(steps > 0, volumes, lowest), np.where(steps < 0, volumes, highest)
        targets = volumes + steps
        astray = (targets <= lowest) | (targets >= highest) | (np.abs(steps) > previous / 2)
        targets = np.where(astray & np.isfinite(highest) & (steps != 0), (lowest + highest) / 2, targets)
        # Until the nearest point has been passed, a slow approach is no reason to bisect.
        targets = np.where((lowest == recorded / 2) & (volumes + steps > lowest), volumes + steps, targets)
        previous = np.abs(targets - volumes)
        at.put(rows, curves.predict(values, rows, targets[rows], at.ln_free[rows]))
    return Distances(residuals, errors_mv, at)
