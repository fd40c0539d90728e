"""How fast titrant is needed to hold a signal steady."""

import math
from dataclasses import dataclass

import numpy as np

from .options import Options
from .results import RATE, Quantity, errors_given
from .sigmoidal.points import decade
from .stats.arrays import Floats, Numbers
from .stats.lines import fit_line
from .stats.quantiles import student_t

FEWEST_POINTS = 4
# With fewer doses than this, a slope says only when they happened to fall.
FEWEST_DOSES = 3
# The standard deviation assumed for an electrode's drift. No run can see it: the controller follows the electrode.
DRIFT_MV_PER_H = 0.2
# A buffer's capacity is taken as constant within this many decades of the signal held.
NEAR_DECADES = 0.3
# The signal must answer the doses by this many standard errors to give a capacity.
CLEAR_RESPONSE = 3.0


@dataclass(frozen=True)
class Capacity:
    """The titrant that moves the signal by one unit, in mL and with the signal's sign."""

    value: float
    error: float


def buffer_capacity(
    times_s: Numbers, volumes_ml: Numbers, signals: Numbers, target: float, options: Options
) -> Capacity | None:
    """Estimate the titrant that moves the signal by one unit.

    From the start of a run, where the signal follows the titrant added less a steady reaction; None if unclear.
    """
    table = np.array([times_s, volumes_ml, signals], dtype=float)
    table = table[:, np.abs(table[2] - target) < NEAR_DECADES * decade(options.signal_unit != "mV", options)]
    if table.shape[1] <= FEWEST_POINTS or not np.ptp(table[0]):
        return None
    volumes, readings = (_trend(table[0], values)[1] for values in table[1:])
    sxx, sxy = float(volumes @ volumes), float(volumes @ readings)
    if sxx < 1e-18:
        return None
    response = sxy / sxx
    error = _slope_error(readings - response * volumes, sxx)[0]
    return Capacity(1 / response, error / response**2) if abs(response) > CLEAR_RESPONSE * error else None


def consumption_rate(
    times_s: Numbers, volumes_ml: Numbers, signals: Numbers, options: Options, capacity: Capacity | None = None
) -> Quantity | None:
    """The rate in mL/min, from the points since the signal was reached; None if they hold too few doses.

    Titrant that only moved the signal is taken off. The limits hold the scatter, the error of that correction, the
    burette's errors and the electrode's drift.
    """
    minutes, volumes, readings = np.array([times_s, volumes_ml, signals], dtype=float) / [[60], [1], [1]]
    doses = int((np.diff(volumes) > 0).sum())
    if len(minutes) < FEWEST_POINTS or doses < FEWEST_DOSES or (span := float(np.ptp(minutes))) < 1e-9:
        return None
    signal_slope, swings = _trend(minutes, readings)
    if capacity is None:
        # Only its size can be guessed, from how far volume and signal swing.
        swing = float(swings.std())
        capacity = Capacity(0.0, float(_trend(minutes, volumes)[1].std()) / swing if swing > 1e-12 else 0.0)
    rate, residuals = _trend(minutes, volumes - capacity.value * readings)
    scatter, dof = _slope_error(residuals, len(minutes) * float(minutes.var()))
    per_mv = decade(options.signal_unit != "mV", options) / decade(False, options)
    stated = math.hypot(
        capacity.error * signal_slope,
        math.hypot(capacity.value, capacity.error) * DRIFT_MV_PER_H / 60 * per_mv,
        rate * options.burette_error_percent / 100,
        # The errors of the doses add up, and the slope of such a walk has 6/5 of the variance of its chord.
        options.dose_error_ml * math.sqrt(1.2 * doses) / span,
    )
    half_width = math.hypot(
        student_t(options.confidence, dof) * scatter, student_t(options.confidence, math.inf) * stated
    )
    return Quantity(
        name=RATE,
        label="Consumption rate",
        unit="mL/min",
        value=rate,
        lower=rate - half_width,
        upper=rate + half_width,
        standard_error=math.hypot(scatter, stated),
        dof=float(dof),
        errors=errors_given(options, reading=False),
    )


def _trend(times: Floats, values: Floats) -> tuple[float, Floats]:
    """The slope, and the residuals."""
    line = fit_line(times, values, np.ones(len(times)))
    return line.slope, values - line.mean_y - line.slope * (times - line.mean_x)


def _slope_error(residuals: Floats, sxx: float) -> tuple[float, int]:
    """A slope's standard error and degrees of freedom. `sxx` is the sum of squares of what it is taken against.

    A controller runs ahead and falls behind in turn, and a reaction slows, so neighbouring residuals are alike.
    The points are counted as fewer accordingly.
    """
    count, rss = len(residuals), float(residuals @ residuals)
    # Fitting a line makes the residuals' correlation too small by about (2 + 4r) / n.
    autocorrelation = float(residuals[1:] @ residuals[:-1]) / rss if rss > 0 else 0.0
    autocorrelation = min(max(autocorrelation + (2 + 4 * autocorrelation) / count, 0.0), 1.0)
    independent = max(count * (1 - autocorrelation) / (1 + autocorrelation), 3.0)
    return math.sqrt(rss / (independent - 2) / sxx), max(round(independent) - 2, 2)
