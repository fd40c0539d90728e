"""Calibration of an electrode: in buffers, by titrating a strong acid, or by additions of a standard."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..options import AnalysisError
from ..stats.arrays import Numbers, check_confidence, check_pairs, check_positive
from ..stats.estimate import Estimate
from ..stats.lines import fit_line
from .acid_calibration import AcidCalibration, calibrate_strong_acid
from .additions import IonCalibration, KnownAddition, calibrate_additions, sample_by_additions
from .buffers import buffer_ph, recognise_buffer
from .criteria import Check, Criteria, Judged, within
from .nernst import nernst_slope_mv

__all__ = [
    "AcidCalibration",
    "BufferCalibration",
    "Criteria",
    "IonCalibration",
    "KnownAddition",
    "calibrate_additions",
    "calibrate_buffers",
    "calibrate_strong_acid",
    "sample_by_additions",
]

# A glass electrode is built to read about 0 mV here at every temperature.
ISOPOTENTIAL_PH = 7.0
# Buffers closer than this are one buffer read twice, and give no slope.
SMALLEST_SPAN_PH = 1.0
# Standard uncertainty of a technical buffer sold as ±0.02, and of a settled reading. Two or three buffers
# cannot show their own scatter, so the limits never assume less than this.
BUFFER_ERROR_PH = 0.01


@dataclass(frozen=True, kw_only=True)
class BufferCalibration(Judged):
    """An electrode calibrated in buffers: E = offset - slope × (pH - 7)."""

    slope_mv: Estimate
    """Per pH, at the calibration's temperature; positive for a glass electrode wired the usual way."""
    slope_percent: Estimate
    offset_mv: Estimate
    """The potential at pH 7."""
    zero_point_ph: float
    """The pH at 0 mV."""
    temperature_c: float
    buffers_ph: tuple[float, ...]
    """At the calibration's temperature."""
    potentials_mv: tuple[float, ...]
    residuals_ph: tuple[float, ...]
    confidence: float

    def ph(self, potential_mv: float, temperature_c: float | None = None) -> float:
        """The pH at a potential. The slope follows the absolute temperature, turning about pH 7."""
        slope = self.slope_mv.value
        if temperature_c is not None:
            slope *= nernst_slope_mv(temperature_c) / nernst_slope_mv(self.temperature_c)
        return ISOPOTENTIAL_PH + (self.offset_mv.value - potential_mv) / slope

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "BufferCalibration":
        """The inverse of `as_dict`."""
        try:
            fields: dict[str, Any] = {
                **{name: Estimate(**stored[name]) for name in ("slope_mv", "slope_percent", "offset_mv")},
                **{name: tuple(stored[name]) for name in ("buffers_ph", "potentials_mv", "residuals_ph")},
                **{name: float(stored[name]) for name in ("zero_point_ph", "temperature_c", "confidence")},
            }
            return cls(checks=tuple(Check(**check) for check in stored["checks"]), **fields)
        except (KeyError, TypeError, ValueError) as error:
            raise AnalysisError(f"The stored calibration is incomplete ({error}). Calibrate again.") from None


def calibrate_buffers(
    potentials_mv: Numbers,
    buffers: Numbers | None = None,
    *,
    temperature_c: float = 25.0,
    buffer_set: str | None = "technical",
    criteria: Criteria | None = None,
    buffer_error_ph: float = BUFFER_ERROR_PH,
    confidence: float = 0.95,
) -> BufferCalibration:
    """Calibrate a pH electrode from its potentials in 2 to 5 buffers.

    `buffers` are the labels of bottles of `buffer_set`, and are recognised when None. With no set they are
    the pH values at this temperature.
    """
    check_confidence(confidence)
    check_positive("buffers' uncertainty", buffer_error_ph)
    criteria, ideal = criteria or Criteria(), nernst_slope_mv(temperature_c)
    labels, potentials = check_pairs(
        potentials_mv if buffers is None else buffers, potentials_mv, "buffers", "potentials"
    )
    if not 2 <= len(potentials) <= 5:
        raise AnalysisError(f"A calibration takes 2 to 5 buffers, not {len(potentials)}. Give one reading for each.")
    if buffer_set is None:
        if buffers is None:
            raise AnalysisError("Buffers can be recognised only within a set. Name the set, or give each pH.")
        ph = labels
    else:
        if buffers is None:
            labels = [recognise_buffer(ISOPOTENTIAL_PH - mv / ideal, temperature_c, buffer_set) for mv in potentials]
        ph = np.array([buffer_ph(label, temperature_c, buffer_set) for label in labels])
    if np.ptp(ph) < SMALLEST_SPAN_PH:
        raise AnalysisError("The buffers are less than 1 pH apart. Change the buffer, and check the electrode's cable.")
    line = fit_line(ph, potentials, np.ones(len(ph)))
    if abs(line.slope) < 0.01 * ideal:
        raise AnalysisError("The electrode reads the same in every buffer. Check its cable and remove its cap.")

    sigma = math.sqrt(max(line.variance, (buffer_error_ph * line.slope) ** 2))
    slope = Estimate.of(-line.slope, sigma / math.sqrt(line.sxx), math.inf, confidence)
    offset = Estimate.of(
        line.at(ISOPOTENTIAL_PH), sigma * math.sqrt(line.leverage(ISOPOTENTIAL_PH)), math.inf, confidence
    )
    residuals = tuple(float((mv - line.at(value)) / line.slope) for value, mv in zip(ph, potentials, strict=True))
    checks = [
        criteria.check_slope(100 * slope.value / ideal),
        within("offset_mv", offset.value, criteria.offset_mv, "Refill or replace the reference electrode."),
    ]
    if len(ph) > 2:
        worst = max(residuals, key=abs)
        checks.append(within("linearity_ph", worst, criteria.linearity_ph, "Use fresh buffers and check their order."))
    return BufferCalibration(
        checks=tuple(checks),
        slope_mv=slope,
        slope_percent=slope.scaled(100 / ideal),
        offset_mv=offset,
        zero_point_ph=ISOPOTENTIAL_PH + offset.value / slope.value,
        temperature_c=temperature_c,
        buffers_ph=tuple(ph.tolist()),
        potentials_mv=tuple(potentials.tolist()),
        residuals_ph=residuals,
        confidence=confidence,
    )
