"""SI prefixes, and the factors between units of volume, mass, potential, current, concentration and conductivity.

Units are kept as powers of ten, so a factor is exactly the float that its literal gives: 1e-3 and never 1e-6 / 1e-3.
"""

from collections.abc import Mapping
from typing import Literal

Dimension = Literal["volume", "mass", "potential", "current", "concentration", "conductivity"]

PREFIXES: Mapping[str, int] = {
    **{"a": -18, "f": -15, "p": -12, "n": -9, "µ": -6, "μ": -6, "u": -6, "m": -3, "": 0},
    **{"k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18},
}
"""Each with its power of ten. Micro is written as the micro sign, the Greek letter, or u."""

# With the power of ten that leads to the dimension's first unit.
_PREFIXABLE: Mapping[str, tuple[Dimension, int]] = {
    "L": ("volume", 0),
    "g": ("mass", 0),
    "V": ("potential", 0),
    "A": ("current", 0),
    "mol/L": ("concentration", 0),
    "M": ("concentration", 0),
    "S/cm": ("conductivity", 0),
    "S/m": ("conductivity", -2),
}
_UNITS: dict[str, tuple[Dimension, int]] = {
    prefix + symbol: (dimension, power + shift)
    for symbol, (dimension, power) in _PREFIXABLE.items()
    for prefix, shift in PREFIXES.items()
}
_UNITS |= {"dm3": _UNITS["L"], "cm3": _UNITS["mL"], "mm3": _UNITS["µL"]}


def dimension_of(unit: str) -> Dimension | None:
    """What a symbol such as "µL" measures; None if it is not known. Case matters."""
    return _UNITS[unit][0] if unit in _UNITS else None


def power_of_ten(unit: str, to: str) -> int:
    """The exponent of `factor`, for scaling a decimal number without rounding it."""
    if dimension_of(unit) is None or dimension_of(unit) != dimension_of(to):
        raise ValueError(f"{unit!r} cannot be converted to {to!r}.")
    return _UNITS[unit][1] - _UNITS[to][1]


def factor(unit: str, to: str) -> float:
    """What a number in `unit` is multiplied by to give it in `to`: `factor("µL", "mL")` is 0.001."""
    return float(f"1e{power_of_ten(unit, to)}")


def factors(*units: str, to: str) -> dict[str, float]:
    """The `factor` of each unit, in the order given."""
    return {unit: factor(unit, to) for unit in units}
