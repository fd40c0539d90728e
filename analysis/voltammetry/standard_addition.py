"""Standard addition: the sample's concentration from where the line of signal against added standard meets zero."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...common.plain import Plain
from ..options import AnalysisError
from ..segmented.crossing import AXIS, Crossing, fieller
from ..stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from ..stats.estimate import Estimate
from ..stats.lines import fit_line


@dataclass(frozen=True, kw_only=True, eq=False)
class StandardAddition(Plain):
    """The result of a standard addition. Concentrations are in the standard's unit."""

    concentration: Estimate
    """In the sample, with Fieller's limits."""
    sensitivity: Estimate
    """Signal per concentration in the cell."""
    intercept: float
    confidence: float
    warnings: tuple[str, ...]
    added: Floats = field(repr=False)
    """The plot's abscissa: the standard added, over the cell's initial volume."""
    corrected: Floats = field(repr=False)
    """Its ordinate: each signal as it would be without dilution."""


def standard_addition(
    added_ml: Numbers,
    signals: Numbers,
    *,
    standard_concentration: float,
    initial_volume_ml: float,
    sample_ml: float | None = None,
    confidence: float = 0.95,
) -> StandardAddition:
    """Find the sample's concentration from the signals after additions of a standard.

    `added_ml` are totals, from 0 for the sample alone; repeat one for each replicate scan.
    `sample_ml` is how much of the cell's `initial_volume_ml` is sample, if the rest is electrolyte.
    A signal is k (c V0 + cs v) / (V0 + v), so times (V0 + v) / V0 it is k (c + cs v / V0): a line that is zero at -c.
    """
    volumes, readings = check_pairs(added_ml, signals, "additions", "signals")
    check_confidence(confidence)
    check_positive("standard's concentration", standard_concentration)
    check_positive("initial volume", initial_volume_ml)
    check_positive("sample's volume", sample_ml)
    if sample_ml is not None and sample_ml > initial_volume_ml:
        raise AnalysisError("The sample's volume exceeds the cell's. Give the initial volume with the sample in it.")
    if len(np.unique(volumes)) < 2 or volumes.min() < 0:
        raise AnalysisError("Standard addition needs two different totals of standard, from zero up. Add standard.")
    dilution = 1 + volumes / initial_volume_ml
    added, corrected = standard_concentration * volumes / initial_volume_ml, readings * dilution
    # The correction multiplies a reading's error too, which these weights undo.
    line = fit_line(added, corrected, dilution**-2)
    if line.slope == 0 or not np.ptp(readings):
        raise AnalysisError("The signal does not respond to the standard. Check the standard and the peak chosen.")
    crossing = Crossing(line, AXIS)
    zero = Estimate.with_limits(crossing.x, *fieller(crossing, confidence), crossing.standard_error, confidence)
    concentration = zero.scaled(-initial_volume_ml / (sample_ml or initial_volume_ml))

    warnings = []
    if not math.isfinite(concentration.upper):
        warnings.append("The additions do not bound the concentration. Make more additions, or larger ones.")
    elif concentration.upper < 0:
        warnings.append("The concentration is below zero. Check the baseline, and that the signal is still linear.")
    elif concentration.lower <= 0:
        warnings.append("The concentration cannot be told from zero. Report it as below the upper limit.")
    elif added.max() < -crossing.x / 2:
        warnings.append("The additions raise the signal by less than half. Add enough to double it.")
    return StandardAddition(
        concentration=concentration,
        sensitivity=Estimate.of(line.slope, math.sqrt(line.variance / line.sxx), line.dof, confidence),
        intercept=line.intercept,
        confidence=confidence,
        warnings=tuple(warnings),
        added=added,
        corrected=corrected,
    )
