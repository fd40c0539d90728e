"""An ion's activity function from its electrode's calibrations at several ionic strengths (equations 3 to 7)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.plain import Plain, plain
from ...figures import Band, Figure, Row, Series
from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_confidence, check_pairs
from ...stats.estimate import Estimate
from ...stats.lines import fit_line, fit_polynomial
from ...stats.quantiles import student_t
from .functions import ActivityFunction, check_powers, check_strengths, davies

STRENGTH_AXIS = "Ionic strength, mol/L"
PAPER_POWERS = (1.0, 2.0)
# The sets of powers whose scatter is shown, to help choose.
USUAL_POWERS = ((1.0,), (0.5, 1.0), PAPER_POWERS, (0.5, 1.0, 1.5))
# One electrode's slopes differ by a few per cent; this share apart, they are not one electrode's.
SLOPE_SPREAD = 0.15


@dataclass(frozen=True, kw_only=True)
class Calibrated(Plain):
    """E = E0 + slope × log10(mol/L) in one medium."""

    ionic_strength_mol_per_l: float
    e0_mv: float
    slope_mv: float
    e0_error_mv: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Activity:
    function: ActivityFunction
    coefficients: tuple[Estimate, ...]
    e0_zero_mv: Estimate
    e0_coefficients_mv: tuple[Estimate, ...]
    slope_mv: Estimate
    """The mean."""
    scatter_mv: dict[tuple[float, ...], float]
    """The residual standard deviation with these powers and with the usual others."""
    calibrations: tuple[Calibrated, ...]
    charge: int
    confidence: float
    warnings: tuple[str, ...]

    @property
    def rows(self) -> tuple[Row, ...]:
        lowest = np.array([min(each.ionic_strength_mol_per_l for each in self.calibrations)])
        compared = f"Davies' equation gives {davies(self.charge**2, lowest)[0]:.3f}"
        return (
            Row("log y", str(self.function)),
            *(Row(f"Of I^{p:g}", value) for p, value in zip(self.function.powers, self.coefficients, strict=True)),
            Row("E0 at zero ionic strength", self.e0_zero_mv, "mV"),
            Row("Mean slope", self.slope_mv, "mV"),
            Row(f"log y at {lowest[0]:g} mol/L", f"{self.function.at(lowest)[0]:.3f}", note=compared),
            *(
                Row(f"Scatter with powers {','.join(f'{p:g}' for p in powers)}", f"{scatter:.2g}", "mV")
                for powers, scatter in self.scatter_mv.items()
            ),
        )

    @property
    def figures(self) -> tuple[Figure, ...]:
        strengths, e0 = np.transpose([(each.ionic_strength_mol_per_l, each.e0_mv) for each in self.calibrations])
        grid = np.linspace(0, math.sqrt(strengths.max()), 80) ** 2
        fitted, zero, slope = self.function.at(grid), self.e0_zero_mv.value, self.slope_mv.value
        errors = np.sqrt([self.function.variance_of(np.ones(1), strength) for strength in grid[:, None]])
        errors *= student_t(self.confidence, self.function.degrees_of_freedom or 0)
        function = Figure(
            title="Activity function",
            x_label=STRENGTH_AXIS,
            y_label="log y",
            series=(
                Series.of("Measured", strengths, (e0 - zero) / slope),
                Series.of("Fit", grid, fitted, "line"),
                Series.of("Davies", grid, davies(self.charge**2, grid), "dashed"),
            ),
            bands=(Band.of("Limits", grid, fitted - errors, fitted + errors),),
        )
        series = (Series.of("Measured", strengths, e0), Series.of("Fit", grid, zero + slope * fitted, "line"))
        return function, Figure(title="Formal potential", x_label=STRENGTH_AXIS, y_label="E0, mV", series=series)

    def as_dict(self) -> dict[str, Any]:
        fields = plain(self)
        fields["scatter_mv"] = [{"powers": list(key), "value": value} for key, value in self.scatter_mv.items()]
        return fields


def calibrate_each(strengths: Numbers, concentrations_mol_l: Numbers, potentials_mv: Numbers) -> list[Calibrated]:
    """Equation 3: a line through the readings at each ionic strength. Those of blanks are ignored."""
    media, potentials = check_strengths(strengths, potentials_mv, "potentials")
    amounts, _ = check_pairs(concentrations_mol_l, potentials, "concentrations", "potentials")
    if (amounts < 0).any():
        raise AnalysisError("A concentration is below zero. Give mol/L, and not its logarithm.")
    found = []
    for medium in np.unique(media).tolist():
        chosen = (media == medium) & (amounts > 0)
        if len(np.unique(amounts[chosen])) < 2:
            raise AnalysisError(f"At ionic strength {medium:g} there is no slope. Give two concentrations or more.")
        line = fit_line(np.log10(amounts[chosen]), potentials[chosen], np.ones(chosen.sum()))
        error = math.sqrt(line.variance * line.leverage(0)) or None
        found.append(
            Calibrated(ionic_strength_mol_per_l=medium, e0_mv=line.intercept, slope_mv=line.slope, e0_error_mv=error)
        )
    return found


def activity_function(
    calibrations: Sequence[Calibrated],
    powers: tuple[float, ...] = PAPER_POWERS,
    *,
    weighted: bool = False,
    charge: int = 1,
    confidence: float = 0.95,
) -> Activity:
    """Equation 5: E0 as a polynomial, divided by the mean slope. `charge` serves only Davies' comparison."""
    check_confidence(confidence)
    check_powers(powers)
    strengths, e0 = check_strengths(
        [each.ionic_strength_mol_per_l for each in calibrations], [each.e0_mv for each in calibrations], "values of E0"
    )
    slopes, errors = check_pairs(
        [each.slope_mv for each in calibrations], [each.e0_error_mv or 0 for each in calibrations], "slopes", "errors"
    )
    different = len(np.unique(strengths))
    if different < len(powers) + 2:
        raise AnalysisError(
            f"{different} ionic strengths cannot determine {len(powers)} terms and their limits. "
            f"Calibrate at {len(powers) + 2} or more, or use fewer powers."
        )
    if not ((slopes > 0).all() or (slopes < 0).all()):
        raise AnalysisError("The slopes are zero or of both signs. Give E0 and the slope of one electrode.")
    if weighted and not (errors > 0).all():
        raise AnalysisError("Weights need a standard deviation above zero for every E0. Give them, or fit unweighted.")
    inverse_sd = np.sqrt(np.mean(errors**-2.0)) ** -1 / errors if weighted else np.ones(len(e0))

    terms, covariance, _ = _polynomial(strengths, e0, inverse_sd, powers)
    dof, mean = len(e0) - len(terms), float(slopes.mean())
    slope = Estimate.of(mean, float(slopes.std(ddof=1)) / math.sqrt(len(slopes)), len(slopes) - 1, confidence)
    ratios = terms[1:] / mean
    spread = (covariance[1:, 1:] + np.outer(ratios, ratios) * slope.standard_error**2) / mean**2

    def with_limits(values: Floats, matrix: Floats) -> tuple[Estimate, ...]:
        return tuple(Estimate.of(v, math.sqrt(matrix[i, i]), dof, confidence) for i, v in enumerate(values.tolist()))

    zero, *e0_terms = with_limits(terms, covariance)
    coefficients = with_limits(ratios, spread)
    return Activity(
        function=ActivityFunction(
            powers=powers,
            coefficients=tuple(ratios.tolist()),
            covariance=tuple(map(tuple, spread.tolist())),
            degrees_of_freedom=dof,
            range_mol_per_l=(float(strengths.min()), float(strengths.max())),
        ),
        coefficients=coefficients,
        e0_zero_mv=zero,
        e0_coefficients_mv=tuple(e0_terms),
        slope_mv=slope,
        scatter_mv={
            each: _polynomial(strengths, e0, inverse_sd, each)[2]
            for each in (powers, *USUAL_POWERS)
            if different >= len(each) + 2
        },
        calibrations=tuple(calibrations),
        charge=charge,
        confidence=confidence,
        warnings=tuple(_warnings(powers, coefficients, slopes)),
    )


def _polynomial(
    strengths: Floats, e0: Floats, inverse_sd: Floats, powers: tuple[float, ...]
) -> tuple[Floats, Floats, float]:
    """The coefficients with the constant first, their covariance, and the residual standard deviation."""
    design = strengths[:, None] ** np.array([0.0, *powers]) * inverse_sd[:, None]
    terms, covariance, variance = fit_polynomial(design, e0 * inverse_sd)
    return terms, covariance, math.sqrt(variance)


def _warnings(powers: tuple[float, ...], coefficients: Sequence[Estimate], slopes: Floats) -> Iterator[str]:
    if vague := [f"I^{power:g}" for power, value in zip(powers, coefficients, strict=True) if value.holds(0)]:
        yield f"The data cannot determine the term in {', '.join(vague)}. Use fewer powers, or more ionic strengths."
    if np.ptp(slopes) > SLOPE_SPREAD * abs(slopes.mean()):
        yield "The slopes differ widely, so their mean stands for none. Check the calibrations and the columns."
    if 0.5 not in powers:
        yield (
            "With no term in I^0.5 the function misses Debye and Hückel's fall in dilute solution, so its zero is a "
            "convention. Use it within the measured range, and compare with Davies' equation."
        )
