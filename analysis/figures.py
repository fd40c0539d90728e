"""What a result shows, as plain data: its plots and the rows of its table. Drawing and rounding are the UI's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, Self

import numpy as np

from ..common.plain import plain
from .stats.arrays import Numbers
from .stats.estimate import Estimate, estimate_from_dict

Style = Literal["points", "flagged", "line", "dashed"]
"""Points in use, points left out or suspect, the recommended model, and a line for comparison or construction."""


@dataclass(frozen=True)
class Series:
    """All numbers are finite. Where a line's x is not rising, it is still drawn in the order given."""

    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    style: Style = "points"

    @classmethod
    def of(cls, label: str, x: Numbers, y: Numbers, style: Style = "points") -> "Series":
        """Without the points that cannot be drawn, so that it may be empty."""
        first, second = _drawable(x, y)
        return cls(label, first, second, style)


@dataclass(frozen=True)
class Band:
    """A shaded strip between two curves, such as a fit's confidence band. All numbers are finite."""

    label: str
    x: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @classmethod
    def of(cls, label: str, x: Numbers, lower: Numbers, upper: Numbers) -> "Band":
        return cls(label, *_drawable(x, lower, upper))


@dataclass(frozen=True)
class Mark:
    """A finite place on the x axis, with an interval if it has one. A limit that is unbounded is None."""

    label: str
    x: float
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def of(cls, label: str, place: Estimate) -> "Mark":
        return cls(label, place.value, *(limit if np.isfinite(limit) else None for limit in (place.lower, place.upper)))


@dataclass(frozen=True, kw_only=True)
class Figure:
    """Both axes are linear: a logarithm is taken beforehand and named in the label."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    bands: tuple[Band, ...] = ()
    marks: tuple[Mark, ...] = ()

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        def each(kind: Any, name: str) -> tuple[Any, ...]:
            return tuple(
                kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in one.items()}) for one in stored[name]
            )

        parts = {"series": each(Series, "series"), "bands": each(Band, "bands"), "marks": each(Mark, "marks")}
        return cls(**{**stored, **parts})


@dataclass(frozen=True)
class Row:
    """One line of a result's table: a value with limits, a bare number, or words."""

    label: str
    value: Estimate | float | str
    unit: str = ""
    note: str = ""

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "value": Estimate.as_dict(self.value) if isinstance(self.value, Estimate) else plain(self.value)
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        value = stored["value"]
        value = estimate_from_dict(value) if isinstance(value, Mapping) else math.nan if value is None else value
        return cls(stored["label"], value, stored["unit"], stored["note"])


class Reportable(Protocol):
    """What the result of each method in `stability` offers. The first figure is the one to show if only one fits."""

    @property
    def rows(self) -> Sequence[Row]: ...

    @property
    def figures(self) -> Sequence[Figure]: ...

    @property
    def warnings(self) -> Sequence[str]: ...

    def as_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Whatever is found that is not an end point: peaks, a concentration, constants or a stoichiometry."""

    headline: tuple[Row, ...] = ()
    """What the run is for: the peaks, the concentration or the constants. Empty until it can be told."""
    details: tuple[Row, ...] = ()
    figures: tuple[Figure, ...] = ()
    """The first is the one to show if only one fits."""
    scan: Figure | None = None
    """The last scan, with its fit."""
    sample_scan: Figure | None = None
    """The same for the scan whose peaks are reported."""
    fields: Mapping[str, Any] = field(default_factory=dict)
    """Its share of a JSON result."""
    warnings: tuple[str, ...] = ()
    waiting: str = ""
    """Why there is no headline."""

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.headline + self.details


def _drawable(*columns: Numbers) -> list[tuple[float, ...]]:
    table = np.array(columns, dtype=float)
    return [tuple(column) for column in table[:, np.isfinite(table).all(axis=0)].tolist()]
