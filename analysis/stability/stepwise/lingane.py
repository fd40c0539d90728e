"""Lingane's method for one complex alone: log(psi - 1) = log beta + p log [A] (equation 33)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....common.plain import plain
from ...figures import Figure, Row, Series
from ...stats.arrays import Floats, check_confidence
from ...stats.estimate import Estimate
from ...stats.lines import Line, fit_line
from .fitting import MOST_COMPLEXES, SIGNIFICANCE
from .measurements import Complexity
from .results import LIGAND_AXIS, WIDEST_USEFUL, constant_fields
from .shifts import Waves, wrong_way
from .system import LN10

FEWEST_POINTS = 3
# With less of the metal bound than half, log(psi - 1) is mostly noise.
LEAST_LN_PSI = math.log(2)
# A slope further than this from a whole number belongs to a mixture of complexes, unless its limits hold one.
WHOLE_ENOUGH = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Lingane:
    """The result of Lingane's method.

    `ligands` is None, and `log_beta` empty, unless the slope points to one whole number.
    """

    log_a: Floats
    log_bound: Floats
    """log(psi - 1): the complex over the free metal."""
    confidence: float
    ligands: int | None = None
    log_beta: tuple[Estimate, ...] = ()
    """With the slope held at `ligands`."""
    slope: Estimate | None = None
    intercept: Estimate | None = None
    """log beta as textbooks take it, from the free line."""
    warnings: tuple[str, ...] = ()

    @property
    def rows(self) -> tuple[Row, ...]:
        rows = [Row("Ligands", self.ligands or "undetermined")]
        rows += [Row(f"log beta {self.ligands}", value) for value in self.log_beta]
        if self.slope and self.intercept:
            rows += [Row("Slope", self.slope), Row("Intercept", self.intercept, note="log beta with that slope")]
        return tuple(rows)

    @property
    def figures(self) -> tuple[Figure, ...]:
        series = [Series.of("Measured", self.log_a, self.log_bound)]
        if self.slope and self.intercept:
            ends = np.array([self.log_a.min(), self.log_a.max()])
            series.append(Series.of("Free line", ends, self.intercept.value + self.slope.value * ends, "dashed"))
            if self.ligands:
                series.append(Series.of("Fit", ends, self.log_beta[0].value + self.ligands * ends, "line"))
        return (Figure(title="Lingane plot", x_label=LIGAND_AXIS, y_label="log (psi - 1)", series=tuple(series)),)

    def as_dict(self) -> dict[str, Any]:
        fields = {"points": len(self.log_a), "confidence": self.confidence, "ligands": self.ligands}
        line = {"slope": self.slope, "intercept": self.intercept, "warnings": self.warnings}
        return plain(fields | constant_fields("log_beta", self.log_beta) | line)


def lingane(waves: Waves, *, metal_mol_l: float = 0.0, confidence: float = 0.95) -> Lingane:
    """Find the number of ligands and the constant of a single complex.

    With `metal_mol_l`, the total before dilution, the bound ligand is taken from the total.
    """
    check_confidence(confidence)
    data = waves.complexity(metal_mol_l)
    # The bound ligand depends on the slope, and the slope a little on it.
    ligands, (log_a, log_bound, _) = 0, _points(data, 0)
    result = Lingane(log_a=log_a, log_bound=log_bound, confidence=confidence, warnings=tuple(wrong_way(data)))
    for _ in range(MOST_COMPLEXES):
        log_a, log_bound, bound = _points(data, ligands)
        if len(np.unique(log_a)) < FEWEST_POINTS:
            return _warned(result, f"Not yet: this needs {FEWEST_POINTS} concentrations that bind most of the metal.")
        line = fit_line(log_a, log_bound, bound**2)
        previous, ligands = ligands, min(max(round(line.slope), 1), MOST_COMPLEXES)
        if ligands == previous:
            break
    log_a, log_bound, bound = _points(data, ligands)
    if len(np.unique(log_a)) < FEWEST_POINTS:
        return _warned(result, "The ligand is not in excess. Use DeFord and Hume's method.")
    result = replace(result, log_a=log_a, log_bound=log_bound)
    if left_out := len(data.observed) - len(log_a):
        result = _warned(result, f"Left out for too little ligand or too small a shift: {left_out} of the points.")
    # An error in the free ion's potential moves every point alike, so no number of them averages it out.
    shared = (data.reference_error / data.reading_error * bound.sum() / (bound @ bound)) ** 2
    return _judged(result, fit_line(log_a, log_bound, bound**2), bound, ligands, float(shared))


def _points(data: Complexity, ligands: int) -> tuple[Floats, Floats, Floats]:
    """log [A], log(psi - 1) and the bound share of the metal, whose square is the weight."""
    bound = -np.expm1(-data.observed)
    free = data.ligand - ligands * bound * data.metal
    used = (data.observed > LEAST_LN_PSI) & (free > data.ligand / 2)
    return np.log10(free[used]), data.observed[used] / LN10 + np.log10(bound[used]), bound[used]


def _warned(result: Lingane, warning: str) -> Lingane:
    return replace(result, warnings=(*result.warnings, warning))


def _judged(result: Lingane, line: Line, bound: Floats, ligands: int, shared: float) -> Lingane:
    confidence = result.confidence
    slope = Estimate.of(line.slope, math.sqrt(line.variance / line.sxx), line.dof, confidence)
    error = math.sqrt(line.variance * (line.leverage(0) + shared))
    result = replace(result, slope=slope, intercept=Estimate.of(line.intercept, error, line.dof, confidence))
    if slope.holds(ligands - 1) or slope.holds(ligands + 1):
        return _warned(result, "The slope's limits hold several numbers of ligands. Widen the range of ligand.")
    mixture = "several complexes are likely. Use DeFord and Hume's method, and check the number of electrons."
    if not slope.holds(ligands) and abs(slope.value - ligands) > WHOLE_ENOUGH:
        return _warned(result, f"The slope is no whole number, so {mixture}")

    variance = (line.rss + line.sxx * (line.slope - ligands) ** 2) / (line.points - 1)
    error = math.sqrt(variance * (1 / line.weight + shared))
    log_beta = Estimate.of(line.mean_y - ligands * line.mean_x, error, line.points - 1, confidence)
    result = replace(result, ligands=ligands, log_beta=(log_beta,))
    if log_beta.upper - log_beta.lower > WIDEST_USEFUL:
        result = _warned(result, "The data cannot determine log beta. Measure the potentials more closely.")
    # The curvature is the slope of the residuals against the part of x² that no line explains.
    linear_part = fit_line(result.log_a, result.log_a**2, bound**2)
    curve = result.log_a**2 - linear_part.intercept - linear_part.slope * result.log_a
    bend = fit_line(curve, result.log_bound - line.intercept - line.slope * result.log_a, bound**2)
    dof = line.points - 3
    tests = (
        Estimate.of(bend.slope, math.sqrt(bend.rss / max(dof, 1) / bend.sxx), dof, 1 - SIGNIFICANCE),
        Estimate.of(line.slope - ligands, slope.standard_error, line.dof, 1 - SIGNIFICANCE),
    )
    if math.sqrt(variance) > 1e-3 and not all(test.holds(0) for test in tests):
        return _warned(result, f"The points depart from a line of slope {ligands}, so {mixture}")
    return result
