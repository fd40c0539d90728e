"""How results are written for people, on the screen and on the command line alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...acquire.curves.provenance import CalibrationInUse
    from ...acquire.events import PrecisionForecast
    from ...analysis.agreement import Agreement
    from ...analysis.assay.amounts import Amount
    from ...analysis.assay.budget import Reported
    from ...analysis.figures import Row
    from ...analysis.results import EndPoint, Quantity, Role, Volume
    from ...analysis.stats.arrays import Interval

NO_END_POINT_YET = "no end point yet"
RECOMMENDED = "recommended"

_INTERVAL_NAMES = {
    RECOMMENDED: "Recommended",
    "propagation": "Propagation",
    "fieller": "Fieller",
    "bands": "Bands",
    "weighted-mean": "Weighted mean",
    "gran-before": "Gran, before",
    "gran-after": "Gran, after",
}
ROLE_NAMES: dict[Role, str] = {
    "branch": "on a branch",
    "corner": "corner",
    "start": "curved start",
    "outlier": "outlier",
    "excluded": "excluded",
    "unused": "unused",
}

# The GUM (JCGM 100:2008, 7.2.6) gives an uncertainty to at most two significant digits, and the value to match.
_UNCERTAINTY_DIGITS = 2
# With no uncertainty to round to: an unbounded value deserves few digits, an exact one no more than a burette reads.
_UNBOUNDED_DIGITS = 3
_EXACT_DIGITS = 6
# "±" is used while it misplaces neither limit by more than this share of the half-width.
_SYMMETRY = 0.1
# Beyond this many decimals, or digits before the point, zeros are easier to miscount than an exponent.
_LONGEST_PLAIN = 7


@dataclass(frozen=True)
class Rounded:
    """A value and its limits as text, all to the same decimal place."""

    value: str
    lower: str
    upper: str
    half_width: str | None
    """None where "±" would mislead: the limits are unbounded or lopsided."""
    bounded: bool

    @property
    def limits(self) -> str:
        """Such as "16.285 to 16.455" or "16.3 to ∞"."""
        return "unbounded" if (self.lower, self.upper) == ("-∞", "∞") else f"{self.lower} to {self.upper}"

    def text(self, unit: str = "") -> str:
        """Such as "16.370 ± 0.085 mL", or "16.4 mL (15.9 to 19.2)" when the limits are lopsided."""
        if self.half_width is not None:
            return f"{self.value} ± {self.half_width} {unit}".rstrip()
        return f"{self.value} {unit}".rstrip() + f" ({self.limits})"


def _decimals(value: float, digits: int) -> int:
    """The decimal place of the last of `digits` significant digits, after rounding: 0.0996 becomes 0.10."""
    if not math.isfinite(value):
        return 0
    return digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])


def _written(value: float, decimals: int, exponent: int = 0) -> str:
    if math.isnan(value):
        return "?"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if exponent:
        return f"{_written(value / 10.0**exponent, decimals + exponent)}e{exponent}"
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"


def _exponent(magnitude: float, decimals: int) -> int:
    """The power of ten to write apart, or 0 for plain notation."""
    power = -_decimals(magnitude, 1)
    too_small = decimals > _LONGEST_PLAIN and power < -3
    return power if too_small or power >= _LONGEST_PLAIN else 0


def significant(value: float, digits: int = 4) -> str:
    """A number that has no uncertainty of its own, such as a reading. Whole digits are never rounded away."""
    decimals = _decimals(value, digits)
    exponent = _exponent(value, decimals)
    return _written(value, decimals if exponent else max(decimals, 0), exponent)


def to_one_place(values: Iterable[float], scatter: float, digits: int) -> list[str]:
    """A column of numbers, each to the place of the last of `digits` significant digits of `scatter`."""
    values = list(values)
    largest = max(map(abs, values))
    decimals = min(_decimals(scatter or largest * 10.0**-_EXACT_DIGITS, digits), _decimals(largest, _EXACT_DIGITS))
    return [_written(value, decimals, _exponent(largest, decimals)) for value in values]


def rounded_value(value: float, limits: Interval) -> Rounded:
    """Round a value and its limits to two significant digits of the half-width."""
    lower, upper = limits
    half_width = (upper - lower) / 2
    bounded = math.isfinite(half_width)
    if not bounded:
        decimals = _decimals(value, _UNBOUNDED_DIGITS)
    elif half_width <= abs(value) * 10.0**-_EXACT_DIGITS:
        decimals = _decimals(value, _EXACT_DIGITS)
    else:
        decimals = _decimals(half_width, _UNCERTAINTY_DIGITS)
    exponent = _exponent(max(abs(value), half_width if bounded else 0), decimals)
    symmetric = bounded and abs((lower + upper) / 2 - value) <= max(_SYMMETRY * half_width, 10.0**-decimals / 2)
    texts = [_written(number, decimals, exponent) for number in (value, lower, upper, half_width)]
    return Rounded(texts[0], texts[1], texts[2], texts[3] if symmetric else None, bounded)


def rounded(estimate: Volume) -> Rounded:
    """An end point or a difference."""
    return rounded_value(estimate.volume_ml, (estimate.lower_ml, estimate.upper_ml))


def is_jump(end_point: EndPoint) -> bool:
    return end_point.signal is not None or bool(end_point.estimates)


def kinds(end_points: Iterable[EndPoint]) -> list[str]:
    """The recommended kind of limits, then those that any of these end points has beside it."""
    from ...analysis.results import JUMP_ESTIMATORS, TEXTBOOK_INTERVALS

    present = {kind for found in end_points for kind in (found.estimates if is_jump(found) else TEXTBOOK_INTERVALS)}
    return [RECOMMENDED, *(kind for kind in (*TEXTBOOK_INTERVALS, *JUMP_ESTIMATORS) if kind in present)]


def of_kind(end_point: EndPoint, kind: str) -> tuple[float, Interval]:
    """The volume and limits of one kind; NaN for an estimator that does not apply to this jump.

    Textbook limits belong to the intersection of the straight lines.
    """
    estimate = end_point if kind == RECOMMENDED else end_point.estimates.get(kind)
    if estimate:
        return estimate.volume_ml, (estimate.lower_ml, estimate.upper_ml)
    return end_point.intersection_ml, end_point.intervals.get(kind, (-math.inf, math.inf))


def kind_text(end_point: EndPoint, kind: str, unit: str = "") -> str:
    volume, limits = of_kind(end_point, kind)
    return "does not apply" if math.isnan(volume) else rounded_value(volume, limits).text(unit)


def signal_text(signal: float, unit: str) -> str:
    """To the places that a meter shows: "pH 7.002", "-212.4 mV"."""
    if unit == "pH":
        return f"pH {signal:z.3f}"
    return f"{signal:z.1f} mV" if unit == "mV" else f"{significant(signal)} {unit}".rstrip()


def quantity_text(quantity: Quantity) -> str:
    return rounded_value(quantity.value, (quantity.lower, quantity.upper)).text(quantity.unit)


def agreement_verdict(pair: Agreement) -> str:
    return "agree" if pair.agree else "DISAGREE"


def duration_text(seconds: float) -> str:
    """Such as "0:02:05" or "25:00:00"."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def age_text(days: float) -> str:
    minutes = max(round(days * 24 * 60), 0)
    return f"{minutes} min" if minutes < 120 else f"{minutes / 60:.0f} h" if days < 2 else f"{days:.1f} days"


def calibration_text(used: CalibrationInUse) -> str:
    """Such as "Calibration 3 of Glass 2: slope 98.5 %, 5 h old"."""
    record = used.record
    name = f"Calibration {record.id}" + (f" of {record.electrode}" if record.electrode else "")
    return f"{name}: slope {record.result['slope_percent']['value']:.1f} %, {age_text(used.age_days)} old"


def burette_errors_text(percent: float, dose_ml: float, reading_ml: float) -> str:
    """Such as "0.5 %, 0.002 mL a dose"."""
    sizes = ((percent, "%"), (dose_ml, "mL a dose"), (reading_ml, "mL a reading"))
    return ", ".join(f"{size:.2g} {unit}" for size, unit in sizes if size)


def reported_text(result: Reported) -> str:
    return rounded_value(result.value, result.limits).text(result.unit)


def amount_text(amount: Amount) -> str:
    """Such as "HCl: 1.6370 ± 0.0085 mmol, 0.016370 ± 0.000085 mol/L"."""
    return f"{amount.name}: {', '.join(map(reported_text, amount.results))}"


def row_text(row: Row) -> str:
    value = row.value
    if isinstance(value, str | int | float):
        return f"{significant(value) if isinstance(value, float) else value} {row.unit}".rstrip()
    return rounded_value(value.value, (value.lower, value.upper)).text(row.unit)


def labelled(name: str, unit: str) -> str:
    """An axis."""
    return f"{name} / {unit}" if unit and unit != name else name


def interval_name(kind: str) -> str:
    """The name of a kind of limits, or of an end point's `method`."""
    return _INTERVAL_NAMES.get(kind) or kind.replace("-", " ").capitalize()


def confidence_text(confidence: float) -> str:
    return f"{100 * confidence:g} %"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def forecast_text(forecast: PrecisionForecast, unit: str = "mL") -> str:
    target = f"Target ± {forecast.target_ml:.3g} {unit}"
    if not forecast.reachable:
        return f"{target}: out of reach within the volume limit"
    if forecast.increments_left is None:
        return f"{target}: too early to predict"
    if forecast.increments_left == 0:
        return f"{target}: met"
    return f"{target}: about {counted(forecast.increments_left, 'increment')} left"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def marked(simulated: bool) -> str:
    return "  [SIMULATED]" if simulated else ""
