"""A constant at zero ionic strength, and at any other, from its values in several media (equations 1 and 8).

Y = log beta - sum of the reactants' log y equals log beta(0) - log y of the complex, and is taken to be a
straight line against I^(n/2).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....common.plain import plain
from ...figures import Band, Figure, Mark, Row, Series
from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_confidence, check_pairs
from ...stats.estimate import Estimate
from .electrode import STRENGTH_AXIS
from .functions import DAVIES_LIMIT_MOL_L, ActivityFunction, check_strengths, davies
from .trend import Reactants, Trend, best_trends

HIGHEST_EXPONENT = 6
# Limits further apart than this are no better than a guess from Davies' equation.
WIDEST_USEFUL = 0.6


@dataclass(frozen=True, kw_only=True, eq=False)
class Extrapolation:
    trend: Trend
    log_beta_zero: Estimate
    """Its limits take in every exponent that the data allow."""
    converted: tuple[tuple[float, Estimate], ...]
    """log beta at other ionic strengths."""
    trends: tuple[Trend, ...]
    """With each exponent tried, the chosen first."""
    davies_log_beta_zero: Estimate | None
    confidence: float
    warnings: tuple[str, ...] = ()

    @property
    def rows(self) -> tuple[Row, ...]:
        trend, confidence = self.trend, self.confidence
        rows = [
            Row("log beta at zero ionic strength", self.log_beta_zero),
            *(Row(f"log beta at {strength:g} mol/L", value) for strength, value in self.converted),
            Row("b", trend.complex_coefficient(confidence), note=f"log y of the complex is b {trend.axis}"),
            *(
                Row(f"At zero against {each.axis}", each.log_beta(0.0, confidence), note=each.scatter_note)
                for each in self.trends
                if len(self.trends) > 1
            ),
        ]
        if self.davies_log_beta_zero:
            rows.append(Row("At zero by Davies' equation", self.davies_log_beta_zero, note="for comparison"))
        return tuple(rows)

    @property
    def figures(self) -> tuple[Figure, ...]:
        trend, used = self.trend, self.trend.used
        grid = np.linspace(0, math.sqrt(max([trend.strengths.max(), *(i for i, _ in self.converted)])), 60) ** 2
        along = [trend.log_beta(strength, self.confidence) for strength in grid]
        fitted, lower, upper = np.transpose([(each.value, *each.limits) for each in along])

        def figure(title: str, x_label: str, y_label: str, power: float, y: Floats, offset: Floats) -> Figure:
            x = trend.strengths**power
            series = (
                Series.of("Given", x[used], y[used]),
                Series.of("Deviant", x[~used], y[~used], "flagged"),
                Series.of("Fit", grid**power, fitted - offset, "line"),
            )
            return Figure(
                title=title,
                x_label=x_label,
                y_label=y_label,
                series=tuple(each for each in series if each.x),
                bands=(Band.of("Limits", grid**power, lower - offset, upper - offset),),
                marks=tuple(Mark(f"{strength:g} mol/L", strength**power) for strength, _ in self.converted),
            )

        less = "log beta less the reactants' log y"
        return (
            figure("Extrapolation", trend.axis, less, trend.exponent / 2, trend.y, trend.reactants.at(grid)),
            figure("Constant against ionic strength", STRENGTH_AXIS, "log beta", 1, trend.given, 0 * grid),
        )

    def as_dict(self) -> dict[str, Any]:
        zero, trend, confidence = self.log_beta_zero, self.trend, self.confidence
        fields = {
            "points": len(trend.y),
            "confidence": confidence,
            "log_beta_zero": zero.value,
            "log_beta_zero_standard_error": zero.standard_error,
            "log_beta_zero_limits": (zero.lower, zero.upper),
            "exponent": trend.exponent,
            "b": trend.complex_coefficient(confidence),
            "deviant_points": np.flatnonzero(~trend.used) + 1,
            "exponents": [
                {
                    "exponent": each.exponent,
                    "log_beta_zero": each.log_beta(0.0, confidence),
                    "residual_sd": each.scatter,
                }
                for each in self.trends
            ],
            "converted": [{"ionic_strength_mol_per_l": i, "log_beta": value} for i, value in self.converted],
            "davies_log_beta_zero": self.davies_log_beta_zero,
            "warnings": self.warnings,
        }
        return plain(fields)


def extrapolate(
    strengths_mol_l: Numbers,
    log_beta: Numbers,
    *,
    metal: ActivityFunction | None = None,
    ligand: ActivityFunction | None = None,
    ligands: int = 1,
    exponent: int | None = None,
    b: float | None = None,
    keep_deviant: bool = False,
    to_mol_l: Sequence[float] = (),
    charges: tuple[int, int] | None = None,
    confidence: float = 0.95,
) -> Extrapolation:
    """Extrapolate the constant of M + `ligands` L to zero ionic strength.

    For a protonation, `metal` is the function of H+. The exponent n is 1 or 2, whichever is straighter, unless given.
    With `b` of equation 8 known, one constant is enough. The `charges` of metal and ligand add Davies' estimate.
    """
    check_confidence(confidence)
    strengths, given = check_strengths(strengths_mol_l, log_beta, "constants")
    targets, _ = check_strengths(to_mol_l, to_mol_l, "ionic strengths")
    check_pairs([b or 0], [ligands], "values of b", "numbers of ligands")
    if ligands < 1 or not (exponent is None or 1 <= exponent <= HIGHEST_EXPONENT):
        raise AnalysisError(f"The exponent or the ligands cannot be used. Give each from 1 to {HIGHEST_EXPONENT}.")
    if len(np.unique(strengths)) < (2 if b is None else 1):
        raise AnalysisError("A line needs constants at two ionic strengths. Add one, or give the slope b.")
    reactants = Reactants(tuple((count, each) for count, each in ((1, metal), (ligands, ligand)) if each))
    exponents = (exponent,) if exponent else (2, 1) if b is None else (2,)
    trends, allowed = best_trends(strengths, given, reactants, exponents, b, keep_deviant=keep_deviant)

    def at(strength: float) -> Estimate:
        values = [trend.log_beta(strength, confidence) for trend in allowed]
        return replace(values[0], lower=min(v.lower for v in values), upper=max(v.upper for v in values))

    result = Extrapolation(
        trend=trends[0],
        log_beta_zero=at(0.0),
        converted=tuple((strength, at(strength)) for strength in targets.tolist()),
        trends=tuple(trends),
        davies_log_beta_zero=_by_davies(trends[0], charges, ligands, confidence) if charges else None,
        confidence=confidence,
    )
    missing = [name for name, function in (("metal", metal), ("ligand", ligand)) if function is None]
    return replace(result, warnings=tuple(_warnings(result, missing, len(allowed) > 1)))


def _by_davies(trend: Trend, charges: tuple[int, int], ligands: int, confidence: float) -> Estimate:
    """The mean over the media in which Davies' equation holds, or else the most dilute."""
    metal, ligand = charges
    strengths, given = trend.strengths[trend.used], trend.given[trend.used]
    chosen = strengths <= max(DAVIES_LIMIT_MOL_L, strengths.min())
    values = (given + davies((metal + ligands * ligand) ** 2 - metal**2 - ligands * ligand**2, strengths))[chosen]
    dof = len(values) - 1
    return Estimate.of(float(values.mean()), float(values.std()) / math.sqrt(max(dof, 1)), dof, confidence)


def _warnings(result: Extrapolation, missing: Sequence[str], exponent_undecided: bool) -> Iterator[str]:
    trend, zero = result.trend, result.log_beta_zero
    if missing:
        yield (
            f"No activity function was given for the {' or the '.join(missing)}, so its log y is taken to be as "
            "straight as the complex's. The limits do not allow for that: measure or supply the function."
        )
    for index in np.flatnonzero(~trend.used):
        yield f"Point {index + 1}, at {trend.strengths[index]:g} mol/L, deviates and was left out. Check its source."
    if exponent_undecided:
        yield "The data do not choose between I and I^0.5, so the limits take in both. Add a dilute medium."
    if not zero.upper - zero.lower <= WIDEST_USEFUL:
        yield "The data cannot determine log beta at zero ionic strength. Add constants at other ionic strengths."
    targets = [strength for strength, _ in result.converted]
    if beyond := [f"{strength:g}" for strength in targets if strength > trend.strengths.max() > 0]:
        yield f"{', '.join(beyond)} mol/L lies beyond the constants given, where the line may not hold."
    highest = max([trend.strengths.max(), *targets])
    if any(f.range_mol_per_l and highest > f.range_mol_per_l[1] for _, f in trend.reactants.functions):
        yield f"An activity function is used at {highest:g} mol/L, beyond the range in which it was measured."
    if result.davies_log_beta_zero and trend.strengths[trend.used].min() > DAVIES_LIMIT_MOL_L:
        yield f"Davies' equation is not meant for more than {DAVIES_LIMIT_MOL_L:g} mol/L, and no medium is so dilute."
