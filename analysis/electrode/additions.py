"""Ion-selective electrodes, by additions of a standard to a blank or to the sample.

Both assume a constant ionic strength, as an adjusting buffer gives, so that E = E0 + slope × log10(mol/L).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..likelihood.fit import fit_model
from ..likelihood.solver import Model, Priors
from ..options import AnalysisError
from ..stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from ..stats.estimate import Estimate
from ..stats.lines import Line, fit_line
from ..stats.quantiles import student_t
from .criteria import Check, Criteria, Judged, within
from .nernst import nernst_slope_mv

# Ion-selective electrodes stray further from Nernst's slope than glass does.
ION_CRITERIA = Criteria(slope_percent=(90.0, 110.0))
# The sample is sought this many decades either side of the largest addition.
SEARCH_DECADES = 4
# Standard deviation of a settled reading, used when there are too few readings to show their own.
READING_ERROR_MV = 0.1


@dataclass(frozen=True, kw_only=True)
class IonCalibration(Judged):
    e0_mv: Estimate
    """At 1 mol/L."""
    slope_mv: Estimate
    """Per decade; negative for an anion."""
    slope_percent: Estimate
    range_mol_l: tuple[float, float]
    line: Line
    """Potential against log10(mol/L)."""
    temperature_c: float
    confidence: float

    def concentration_mol_l(self, potential_mv: float) -> Estimate:
        """The concentration of a solution read once, with the errors of that reading and of the line."""
        line = self.line
        log = line.mean_x + (potential_mv - line.mean_y) / line.slope
        error = math.sqrt(line.variance * (1 + line.leverage(log))) / abs(line.slope)
        return _antilog(Estimate.of(log, error, line.dof, self.confidence))

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"line": self.line.as_dict()}


@dataclass(frozen=True, kw_only=True)
class KnownAddition(Judged):
    concentration_mol_l: Estimate
    """In the cell before the first addition."""
    e0_mv: Estimate
    slope_mv: Estimate
    slope_percent: Estimate
    residuals_mv: tuple[float, ...]
    confidence: float


def calibrate_additions(
    added_ml: Numbers,
    potentials_mv: Numbers,
    *,
    standard_mol_l: float,
    initial_volume_ml: float,
    charge: int,
    temperature_c: float = 25.0,
    criteria: Criteria = ION_CRITERIA,
    confidence: float = 0.95,
) -> IonCalibration:
    """Calibrate an ion-selective electrode.

    From additions to a solution free of the ion. `added_ml` are totals; a reading before the first is ignored.
    """
    added, potentials = _check(added_ml, potentials_mv, standard_mol_l, initial_volume_ml, charge, confidence)
    added, potentials = added[added > 0], potentials[added > 0]
    if len(np.unique(added)) < 3:
        raise AnalysisError("A calibration with limits needs three additions. Add more of the standard.")
    logs = np.log10(standard_mol_l * added / (initial_volume_ml + added))
    line = fit_line(logs, potentials, np.ones(len(logs)))
    slope = Estimate.of(line.slope, math.sqrt(line.variance / line.sxx), line.dof, confidence)
    percent = slope.scaled(100 * charge / nernst_slope_mv(temperature_c))
    return IonCalibration(
        checks=_checks(criteria, percent, potentials - line.intercept - line.slope * logs),
        e0_mv=Estimate.of(line.intercept, math.sqrt(line.variance * line.leverage(0)), line.dof, confidence),
        slope_mv=slope,
        slope_percent=percent,
        range_mol_l=(float(10 ** logs.min()), float(10 ** logs.max())),
        line=line,
        temperature_c=temperature_c,
        confidence=confidence,
    )


def sample_by_additions(
    added_ml: Numbers,
    potentials_mv: Numbers,
    *,
    standard_mol_l: float,
    initial_volume_ml: float,
    charge: int,
    slope_mv: Estimate | None = None,
    temperature_c: float = 25.0,
    criteria: Criteria = ION_CRITERIA,
    confidence: float = 0.95,
) -> KnownAddition:
    """The sample's concentration, from its own reading (at 0 mL) and those after each addition.

    Three additions determine the slope too. With `slope_mv` from a calibration one is enough.
    """
    added, potentials = _check(added_ml, potentials_mv, standard_mol_l, initial_volume_ml, charge, confidence)
    if len(np.unique(added)) < (2 if slope_mv else 4):
        raise AnalysisError("There are too few readings. Give the sample's and three additions, or one and the slope.")
    to_percent = 100 * charge / nernst_slope_mv(temperature_c)

    def logs(ml: Floats, log_sample: Floats) -> Floats:
        return np.log10((10**log_sample * initial_volume_ml + standard_mol_l * ml) / (initial_volume_ml + ml))

    # For a given concentration the rest is a straight line, so a scan of it finds the start.
    largest = math.log10(standard_mol_l * added.max() / initial_volume_ml)
    grid = largest + np.linspace(-SEARCH_DECADES, SEARCH_DECADES, 161)
    grid = grid[grid < math.log10(standard_mol_l) - 0.01]
    lines = [fit_line(logs(added, log), potentials, np.ones(len(added))) for log in grid]
    misses = [line.rss + (line.sxx * (line.slope - slope_mv.value) ** 2 if slope_mv else 0) for line in lines]
    best = int(np.argmin(misses)) if misses else 0
    if best in (0, len(grid) - 1):
        raise AnalysisError(
            "The readings fit no concentration. Check the electrode and the ion's charge, "
            "and add enough standard to double the concentration at least."
        )
    model = Model(("log", "e0", "slope"), lambda ml, p: p[1] + p[2] * logs(ml, p[0]), scales=np.ones(3))
    start = np.array([grid[best], lines[best].intercept, slope_mv.value if slope_mv else lines[best].slope])
    if slope_mv is None:
        fit = fit_model(model, added, potentials, start, confidence=confidence)
        (log, e0, slope), residuals = (fit.parameter(name) for name in model.names), fit.residuals
    else:
        log, e0, residuals = _with_known_slope(model, added, potentials, start, slope_mv, confidence)
        slope = slope_mv
    return KnownAddition(
        checks=_checks(criteria, slope.scaled(to_percent), residuals),
        concentration_mol_l=_antilog(log),
        e0_mv=e0,
        slope_mv=slope,
        slope_percent=slope.scaled(to_percent),
        residuals_mv=tuple(residuals.tolist()),
        confidence=confidence,
    )


def _with_known_slope(
    model: Model, added: Floats, potentials: Floats, start: Floats, slope: Estimate, confidence: float
) -> tuple[Estimate, Estimate, Floats]:
    """Log concentration, E0 and the residuals. The limits add the slope's own to those from the readings."""
    # Every reading entered twice leaves the minimum where it is, and lets one addition be fitted as several are.
    held = Priors(start, np.array([np.inf, np.inf, 0.0]))
    fit = fit_model(model, np.tile(added, 2), np.tile(potentials, 2), start, priors=held)
    residuals, jacobian = fit.residuals[: len(added)], model.linearise(added, fit.theta[None], np.arange(3))[1][0]
    sigma = max(READING_ERROR_MV, math.sqrt(residuals @ residuals / max(len(added) - 2, 1)))
    response = np.linalg.pinv(jacobian[:2].T)
    by_readings, by_slope = sigma * np.linalg.norm(response, axis=1), np.abs(response @ jacobian[2])
    halves = np.hypot(student_t(confidence, math.inf) * by_readings, by_slope * (slope.upper - slope.lower) / 2)
    errors = np.hypot(by_readings, by_slope * slope.standard_error)
    log, e0 = (
        Estimate.with_limits(value, value - half, value + half, error, confidence)
        for value, half, error in zip(fit.theta[:2].tolist(), halves.tolist(), errors.tolist(), strict=True)
    )
    return log, e0, residuals


def _check(
    added_ml: Numbers, potentials_mv: Numbers, standard_mol_l: float, volume_ml: float, charge: int, confidence: float
) -> tuple[Floats, Floats]:
    check_confidence(confidence)
    check_positive("standard's concentration", standard_mol_l)
    check_positive("initial volume", volume_ml)
    if not charge:
        raise AnalysisError("The ion's charge is 0. Give it with its sign, such as -1 for fluoride.")
    added, potentials = check_pairs(added_ml, potentials_mv, "additions", "potentials")
    if (added < 0).any():
        raise AnalysisError("An addition is negative. Give the total volume of standard added at each reading.")
    if len(added) > 1 and not np.ptp(potentials[added > 0] if (added > 0).sum() > 1 else potentials):
        raise AnalysisError("The potential does not respond to the standard. Check the electrode and its cable.")
    return added, potentials


def _checks(criteria: Criteria, slope_percent: Estimate, residuals_mv: Floats) -> tuple[Check, ...]:
    remedy = "Stay above the electrode's detection limit, and let each reading settle."
    worst = residuals_mv[np.abs(residuals_mv).argmax()]
    return criteria.check_slope(slope_percent.value), within("linearity_mv", worst, criteria.linearity_mv, remedy)


def _antilog(log: Estimate) -> Estimate:
    with np.errstate(over="ignore"):  # Unbounded limits are a result.
        value, lower, upper = np.power(10.0, [log.value, log.lower, log.upper]).tolist()
    return Estimate(value, lower, upper, value * math.log(10) * log.standard_error, log.dof)
