"""The unit of a curve's column, and how its numbers are brought to the unit of the analysis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ....common.units import factor
from ..errors import DataFileError, quoted
from .headings import fold, unit_quantity
from .table import Column

# An electrode's potential in volts stays within this; in mV or pH a titration goes beyond it.
_LARGEST_ELECTRODE_V = 2.0
# No cell stands more than this, so a scan's larger potentials are in mV.
_LARGEST_SCAN_V = 15.0
_PH_SCALE = (-2.5, 16.5)


class Unit(NamedTuple):
    name: str
    factor: float
    note: str
    """The same in words."""

    def convert(self, numbers: Sequence[float]) -> tuple[float, ...]:
        # Twelve digits undo the binary rounding of the conversion, so that 1300 µL lies in the branch 1.3:14.
        return tuple(numbers) if self.factor == 1 else tuple(float(f"{n * self.factor:.12g}") for n in numbers)


def with_unit(column: Column, unit: str | None) -> Column:
    """The column as if its heading gave this unit."""
    if unit is None:
        return column
    if (quantity := unit_quantity(unit)) is None:
        raise DataFileError(f"The unit {quoted(unit)} is not known. Use one such as mL, uL, mS/cm, pH, mV, V or uA.")
    return replace(column, heading=replace(column.heading, unit=unit, quantity=quantity))


def _converted(written: str, symbol: str, to: str) -> Unit:
    """`written` is the heading's spelling of the unit `symbol`."""
    scale = factor(symbol, to)
    return Unit(to, scale, f"in {to}" if scale == 1 else f"converted from {written} to {to}")


def _prefix(unit: str) -> str:
    """The SI prefix of a unit of potential or current, which may be spelt out, as in "microamps"."""
    folded = fold(unit).replace("micro", "u")
    return folded[0] if folded.startswith(("m", "u", "n", "p")) else ""


def axis_unit(axis: Column, warnings: list[str]) -> Unit:
    heading = axis.heading
    if unit := heading.volume_unit:
        return _converted(unit, unit, "mL")
    if heading.quantity == "concentration" or (heading.quantity != "volume" and heading.unit):
        return Unit(heading.unit, 1.0, f"kept in {heading.unit or 'its own unit'}")
    if heading.unit:
        warnings.append(f"{quoted(heading.unit)} is not a known unit of volume, so mL was assumed. Give --x-unit.")
    return Unit("mL", 1.0, "assumed to be in mL")


def stated_unit(column: Column) -> Unit:
    unit = column.heading.unit
    return Unit(unit, 1.0, f"in {unit}" if unit else "unit not stated")


def electrode_unit(signal: Column, readings: Sequence[float], warnings: list[str]) -> Unit:
    """pH or mV. A heading such as "E" may stand over either, or over volts."""
    heading = signal.heading
    if heading.quantity == "ph":
        return Unit("pH", 1.0, "as pH")
    if unit_quantity(heading.unit) == "potential":
        return _converted(heading.unit, _prefix(heading.unit) + "V", "mV")
    if heading.quantity not in ("potential", "unknown"):
        return stated_unit(signal)
    if max(map(abs, readings)) <= _LARGEST_ELECTRODE_V:
        warnings.append(f"{signal.label} has no unit and was taken as volts. If it is not, give --y-unit pH or mV.")
        return Unit("mV", factor("V", "mV"), "taken as V by its values and converted to mV")
    off_scale = sum(not _PH_SCALE[0] <= reading <= _PH_SCALE[1] for reading in readings)
    name = "pH" if 10 * off_scale <= len(readings) else "mV"
    return Unit(name, 1.0, f"taken as {name} by its values")


def potential_unit(axis: Column, potentials: Sequence[float]) -> Unit:
    if unit_quantity(axis.heading.unit) == "potential":
        return _converted(axis.heading.unit, _prefix(axis.heading.unit) + "V", "V")
    if max(map(abs, potentials)) > _LARGEST_SCAN_V:
        return Unit("V", factor("mV", "V"), "taken as mV by its values and converted to V")
    return Unit("V", 1.0, "taken as V by its values")


def current_unit(signal: Column, warnings: list[str]) -> Unit:
    if unit_quantity(signal.heading.unit) == "current":
        return _converted(signal.heading.unit, _prefix(signal.heading.unit) + "A", "A")
    warnings.append(f"{signal.label} has no known unit of current, so A was assumed. If it is not, give --y-unit.")
    return Unit("A", 1.0, "assumed to be in A")
