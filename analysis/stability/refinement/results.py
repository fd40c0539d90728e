"""What a refinement found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....common.plain import plain
from ...figures import Figure, Row, Series
from ...likelihood.adequacy import Adequacy
from ...stats.arrays import Floats
from ...stats.estimate import Estimate
from .curves import LN10, Curves, Distances
from .model import Model

_VOLUME = "Volume (mL)"
# A line that never rises above 0.5 % only crowds the legend.
_SMALLEST_DRAWN_PERCENT = 0.5


@dataclass(frozen=True, kw_only=True)
class Constant:
    species: str
    coefficients: tuple[int, ...]
    log_beta: Estimate
    """If the data do not determine it, the value and its error are NaN. A limit may be infinite."""
    largest_share: float
    """The most that the species holds of any component at any point, from 0 to 1."""

    @property
    def determined(self) -> bool:
        return math.isfinite(self.log_beta.value)

    @property
    def bound(self) -> str:
        """All that can be said of one that is not determined."""
        if math.isfinite(self.log_beta.upper):
            return f"below {self.log_beta.upper:.2f}"
        return f"above {self.log_beta.lower:.2f}" if math.isfinite(self.log_beta.lower) else ""


@dataclass(frozen=True)
class Step:
    reaction: str
    log_k: Estimate


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A refined E0, slope, amount or burette concentration."""

    titration: str
    quantity: str
    component: str | None
    estimate: Estimate
    given: float
    label: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class TitrationFit:
    name: str
    points: int
    excluded: int
    sigma: float
    """The root mean square of its weighted residuals."""


_KINDS = {
    "log_beta": "fixed constants",
    "e0_mv": "E0",
    "slope_mv": "slope",
    "amounts_mmol": "amounts",
    "burette_mol_per_l": "titrant",
}
_UNITS = {"e0_mv": "mV", "slope_mv": "mV", "amounts_mmol": "mmol", "burette_mol_per_l": "mol/L"}


@dataclass(frozen=True, kw_only=True)
class Refinement:
    title: str
    simulated: bool
    components: tuple[str, ...]
    constants: tuple[Constant, ...]
    """The refined species, in the model's order."""
    stepwise: tuple[Step, ...]
    settings: tuple[Setting, ...]
    correlations: tuple[tuple[float, ...], ...]
    """Among `constants`, then `settings`. NaN for what has no effect on any reading."""
    taken_as_exact: tuple[str, ...]
    """The kinds of number for which the model gives no error and refines none, so that the limits leave them out."""
    titrations: tuple[TitrationFit, ...]
    points: int
    degrees_of_freedom: int
    sigma: float
    """The scatter over that which the stated errors lead one to expect."""
    adequacy: Adequacy
    weights: str
    """Either "errors" or "equal"."""
    converged: bool
    confidence: float
    warnings: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = field(default=(), repr=False)

    def as_dict(self) -> dict[str, Any]:
        return {
            "species": [constant.species for constant in self.constants],
            "log_beta": plain([constant.log_beta.value for constant in self.constants]),
            "log_beta_standard_error": plain([constant.log_beta.standard_error for constant in self.constants]),
            **plain(self),
        }

    @property
    def rows(self) -> list[Row]:
        rows = [Row("Model", "", note=self.title)] if self.title else []
        if self.simulated:
            rows.append(Row("Data", "simulated"))
        for constant in self.constants:
            if constant.determined:
                note = f"forms up to {100 * constant.largest_share:.0f} %"
                rows.append(Row(f"log β {constant.species}", constant.log_beta, note=note))
            else:
                rows.append(Row(f"log β {constant.species}", "not determined", note=constant.bound))
        rows += [Row(f"log K {step.reaction}", step.log_k) for step in self.stepwise]
        for setting in self.settings:
            label = setting.label.removeprefix("the ")
            value = setting.estimate if math.isfinite(setting.estimate.value) else "not determined"
            unit = _UNITS[setting.quantity] if isinstance(value, Estimate) else ""
            rows.append(Row(label[0].upper() + label[1:], value, unit, f"given as {setting.given:g}"))
        count, pairs = len(self.constants), self.correlations
        found = [(abs(r), r, i, j) for i in range(count) for j in range(i) if math.isfinite(r := pairs[i][j])]
        if found:
            _, r, i, j = max(found)
            names = f"{self.constants[j].species} with {self.constants[i].species}"
            rows.append(Row("Strongest correlation", f"{r:.3f}", note=names))
        if self.taken_as_exact:
            exact = ", ".join(_KINDS[quantity] for quantity in self.taken_as_exact)
            rows.append(Row("Taken as exact", "", note=exact))
        titrations = f"{len(self.titrations)} titration{'s' * (len(self.titrations) > 1)}"
        rows.append(Row("Sigma", f"{self.sigma:.2f}", note=f"{self.points} points in {titrations}; 1 is expected"))
        return rows


def figures_of(model: Model, curves: Curves, values: Floats, distances: Distances) -> tuple[Figure, ...]:
    at = curves.predict(values, curves.rows, curves.volumes_ml, distances.at.ln_free)
    fits, residuals, distributions = [], [], []
    for index, titration in enumerate(model.titrations):
        rows = np.flatnonzero(curves.titration == index)
        rows = rows[np.argsort(curves.volumes_ml[rows], kind="stable")]
        name, volumes = titration.name, curves.volumes_ml[rows]
        left_out = [
            np.delete(part, curves.positions[index]) for part in (titration.volumes_ml, titration.potentials_mv)
        ]
        fits += [
            Series.of(name, volumes, curves.potentials_mv[rows]),
            Series.of(f"{name}, fitted", volumes, at.potentials_mv[rows], "line"),
            Series.of(f"{name}, excluded", left_out[0], left_out[1], "flagged"),
        ]
        residuals.append(Series.of(name, volumes, distances.residuals[rows]))
        px = -at.ln_free[rows, titration.electrode] / LN10
        distributions += _distributions(model, index, curves, px, at.totals[rows], at.concentrations[rows])
    return (
        Figure(title="Titration curves", x_label=_VOLUME, y_label="Potential (mV)", series=_drawn(fits)),
        Figure(title="Residuals", x_label=_VOLUME, y_label="Residual / standard error", series=_drawn(residuals)),
        *distributions,
    )


def _drawn(series: list[Series]) -> tuple[Series, ...]:
    return tuple(one for one in series if one.x)


def _distributions(
    model: Model, index: int, curves: Curves, px: Floats, totals: Floats, concentrations: Floats
) -> Iterator[Figure]:
    """A species distribution for each substance in the titration."""
    titration, names = model.titrations[index], [*model.components, *(species.name for species in model.species)]
    for j in np.flatnonzero(curves.speciation.unsigned):
        if not (present := totals[:, j] > 0).any():
            continue
        percents = 100 * concentrations[present] * curves.speciation.matrix[:, j] / totals[present, j, None]
        yield Figure(
            title=f"Distribution of {names[j]} in titration {titration.name}",
            x_label=f"−log [{names[titration.electrode]}]",
            y_label=f"Share of {names[j]} (%)",
            series=tuple(
                Series.of(name, px[present], column, "line")
                for name, column in zip(names, percents.T, strict=True)
                if column.max() >= _SMALLEST_DRAWN_PERCENT
            ),
        )
