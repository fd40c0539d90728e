"""The usual way to refine: scipy's least_squares around a solver that takes one point at a time."""

import math
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from benchmarks.refinement_systems import PointSolver
from equipoint.analysis.stability.refinement.model import Model, Titration

Variant = Literal["same objective", "fixed weights", "fixed weights, analytic Jacobian"]
LN10 = math.log(10)


class _Curve:
    """One titration. Each point starts from its own last solution, which is the baseline's best case."""

    def __init__(self, model: Model, titration: Titration) -> None:
        self.titration, self.coefficients = titration, [species.coefficients for species in model.species]
        amounts = np.array([given.value for given in titration.amounts_mmol])
        burette = np.array([given.value for given in titration.burette_mol_per_l])
        self.present = (amounts != 0) | (burette != 0)
        self.amounts, self.burette = amounts[self.present], burette[self.present]
        self.kept = ~np.array(self.coefficients)[:, ~self.present].any(axis=1)
        self.sensed = np.eye(len(self.amounts))[-1] * titration.slope_mv.value / LN10
        slopes = np.gradient(titration.potentials_mv, titration.volumes_ml)
        self.errors_mv = np.hypot(titration.potential_error_mv, slopes * titration.volume_error_ml)
        self.ln_free: list[np.ndarray] = []
        self.nearest_ml = titration.volumes_ml.copy()

    def evaluate(self, log_beta: np.ndarray, variant: Variant) -> tuple[list[float], np.ndarray]:
        titration, solver = self.titration, PointSolver(self.coefficients, log_beta, self.present)
        residuals, gradients = [], np.zeros((len(titration.volumes_ml), len(log_beta)))
        for i, (volume, reading) in enumerate(zip(titration.volumes_ml, titration.potentials_mv, strict=True)):
            if i == len(self.ln_free):
                self.ln_free.append(self.ln_free[-1] if i else np.full(len(self.amounts), -12.0))
            if variant == "same objective":
                residuals.append(self._nearest(solver, i, volume, reading))
                continue
            predicted, hessian, _ = self._potential(solver, i, volume)
            residuals.append((reading - predicted) / self.errors_mv[i])
            if variant.endswith("Jacobian"):
                terms = np.exp(solver.ln_beta + solver.table @ self.ln_free[i])
                by_beta = LN10 * terms * (solver.table @ np.linalg.solve(hessian, self.sensed))
                gradients[i, self.kept] = by_beta[len(self.amounts) :] / self.errors_mv[i]
        return residuals, gradients

    def _potential(self, solver: PointSolver, i: int, volume: float) -> tuple[float, np.ndarray, np.ndarray]:
        cell_ml = self.titration.initial_volume_ml + volume
        totals = (self.amounts + self.burette * volume) / cell_ml
        self.ln_free[i], hessian = solver.solve(totals, self.ln_free[i])
        return self.titration.e0_mv.value + self.sensed @ self.ln_free[i], hessian, (self.burette - totals) / cell_ml

    def _nearest(self, solver: PointSolver, i: int, recorded: float, reading: float) -> float:
        by_volume = self.titration.volume_error_ml if recorded else 0.0
        for iteration in range(200):
            volume = self.nearest_ml[i]
            predicted, hessian, dilution = self._potential(solver, i, volume)
            slope = self.sensed @ np.linalg.solve(hessian, dilution)
            error = math.hypot(self.titration.potential_error_mv, slope * by_volume)
            residual = (reading - predicted + slope * (volume - recorded)) / error
            step = recorded + by_volume**2 * slope * residual / error - volume
            if abs(step) <= 1e-4 * by_volume:
                break
            longest = 50 * by_volume * 0.8**iteration  # Shrinking, so that it cannot swing across a jump for ever.
            self.nearest_ml[i] = max(volume + min(max(step, -longest), longest), recorded / 2)
        return residual


def refine_point_by_point(model: Model, variant: Variant) -> np.ndarray:
    """The refined log β. The electrode must respond to the last component."""
    curves = [_Curve(model, titration) for titration in model.titrations]
    log_beta = np.array([species.log_beta.value for species in model.species])
    free = np.array([species.log_beta.refine for species in model.species])
    gradients = []

    def residuals(values: np.ndarray) -> np.ndarray:
        log_beta[free] = values
        parts, gradients[:] = zip(*(curve.evaluate(log_beta, variant) for curve in curves), strict=True)
        return np.concatenate(parts)

    # least_squares asks for the Jacobian only where it has just asked for the residuals.
    jacobian = (lambda _: np.vstack(gradients)[:, free]) if variant.endswith("Jacobian") else "2-point"
    return least_squares(residuals, log_beta[free], jacobian, ftol=1e-7).x
