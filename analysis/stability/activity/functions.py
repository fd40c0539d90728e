"""log y, the logarithm of one ion's activity coefficient, as a function of the ionic strength in mol/L."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.plain import Plain
from ...electrode.nernst import DEBYE_HUCKEL_A, davies_term
from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_pairs

# The ionic strength up to which Davies' equation is commonly trusted.
DAVIES_LIMIT_MOL_L = 0.5
# No aqueous medium is stronger; a larger number is in another unit.
HIGHEST_MOL_L = 30.0
HIGHEST_POWER = 4.0
_TERM = re.compile(r"([+-]?)((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)?\*?i(?:\^(\d+\.?\d*))?")


@dataclass(frozen=True, kw_only=True)
class ActivityFunction(Plain):
    """Equation 2: the sum of coefficient × I^power."""

    powers: tuple[float, ...]
    coefficients: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...] | None = None
    """Of the coefficients; None if they are taken as exact."""
    degrees_of_freedom: float | None = None
    range_mol_per_l: tuple[float, float] | None = None
    """Where it was measured."""

    def __post_init__(self) -> None:
        check_powers(self.powers)
        check_pairs(self.powers, self.coefficients, "powers", "coefficients")

    def __str__(self) -> str:
        """The function in the form that `parse` reads."""
        terms = (
            f"{c:+.4g} I{'' if p == 1 else f'^{p:g}'}" for c, p in zip(self.coefficients, self.powers, strict=True)
        )
        return " ".join(terms).replace(" +", " + ").replace(" -", " - ").removeprefix("+")

    def terms(self, strengths: Floats) -> Floats:
        return strengths[:, None] ** np.array(self.powers)

    def at(self, strengths: Floats) -> Floats:
        return self.terms(strengths) @ np.array(self.coefficients)

    def variance_of(self, weights: Floats, strengths: Floats) -> float:
        """The variance of a weighted sum of its values."""
        gradient = weights @ self.terms(strengths)
        return abs(float(gradient @ np.array(self.covariance) @ gradient)) if self.covariance else 0.0

    @classmethod
    def parse(cls, text: str) -> "ActivityFunction":
        """Read a function such as "0.220 I - 0.0386 I^2" or "-0.5*I^0.5 + 0.2*I"."""
        compact = "".join(text.lower().replace("−", "-").replace("²", "^2").replace("**", "^").split())
        terms = [_TERM.fullmatch(part) for part in re.split(r"(?<=[^e])(?=[+-])", compact)]
        if not all(terms):
            raise AnalysisError(f"The activity function {text!r} cannot be read. Write it as '0.220 I - 0.0386 I^2'.")
        return cls(
            powers=tuple(float(term[3] or 1) for term in terms if term),
            coefficients=tuple(float(term[1] + (term[2] or "1")) for term in terms if term),
        )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "ActivityFunction":
        """The inverse of `as_dict`."""
        try:
            powers, coefficients = (tuple(map(float, stored[name])) for name in ("powers", "coefficients"))
            rows, span, dof = (stored.get(key) for key in ("covariance", "range_mol_per_l", "degrees_of_freedom"))
            matrix = (
                np.array([[float(v) for v in row] for row in rows]).reshape(len(powers), len(powers)) if rows else None
            )
            return cls(
                powers=powers,
                coefficients=coefficients,
                covariance=None if matrix is None else tuple(map(tuple, matrix.tolist())),
                degrees_of_freedom=float(dof) if dof else None,
                range_mol_per_l=(float(span[0]), float(span[1])) if span else None,
            )
        except (LookupError, TypeError, ValueError):
            raise AnalysisError("The stored activity function is incomplete. Determine it again.") from None


def check_powers(powers: tuple[float, ...]) -> None:
    if not powers or len(set(powers)) < len(powers) or not all(0 < power <= HIGHEST_POWER for power in powers):
        raise AnalysisError(f"The powers of I cannot be used. Give different ones above 0, up to {HIGHEST_POWER:g}.")


def check_strengths(strengths: Numbers, values: Numbers, name: str) -> tuple[Floats, Floats]:
    checked, others = check_pairs(strengths, values, "ionic strengths", name)
    if (wrong := (checked < 0) | (checked > HIGHEST_MOL_L)).any():
        raise AnalysisError(f"An ionic strength is {checked[wrong.argmax()]:g}. Give them in mol/L.")
    return checked, others


def davies(squared_charge: float, strengths: Floats) -> Floats:
    """log y by Davies' equation, in water at 25 °C."""
    return -DEBYE_HUCKEL_A * squared_charge * davies_term(strengths)
