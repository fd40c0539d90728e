"""What the analysis returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, Self, TypeVar

import numpy as np

from ..common.plain import plain
from .options import AnalysisError, Options
from .stats.arrays import Floats, Interval
from .stats.estimate import Estimate, VolumeError, estimate_from_dict, number_or
from .stats.quantiles import equivalent_dof

TEXTBOOK_INTERVALS = ("propagation", "fieller", "bands", "weighted-mean")
JUMP_ESTIMATORS = ("inflection", "gran-before", "gran-after", "likelihood")
"""The keys that a potentiometric end point's `estimates` and `intervals` may have, in the order to show them."""

RATE = "rate_ml_per_min"
"""The name of a pH-stat's `Quantity`."""

Role = Literal["branch", "corner", "start", "outlier", "excluded", "unused"]
"""A point is on a straight branch, in a rounded corner or a curved start, flagged as an outlier, excluded
by the user, or outside the given branches. On a potentiometric curve every point in use is a "branch" point."""


def errors_given(options: Options, *, reading: bool = True) -> tuple[VolumeError, ...]:
    """The errors in limits that hold the fit and each burette error given. `reading` is false if that one cancels."""
    sizes: dict[VolumeError, float] = {
        "burette": options.burette_error_percent,
        "dose": options.dose_error_ml,
        "reading": options.reading_error_ml if reading else 0.0,
    }
    return ("fit", *(name for name, size in sizes.items() if size))


def _interval(stored: Sequence[float | None]) -> Interval:
    return number_or(stored[0], -math.inf), number_or(stored[1], math.inf)


@dataclass(frozen=True)
class Volume(Estimate):
    """An estimate in mL.

    `dof` belongs to the error of the fit and the doses. The burette's calibration and reading are stated, not
    estimated, and have no share in it.
    """

    @property
    def volume_ml(self) -> float:
        return self.value

    @property
    def lower_ml(self) -> float:
        return self.lower

    @property
    def upper_ml(self) -> float:
        return self.upper

    @property
    def standard_error_ml(self) -> float:
        return self.standard_error

    @property
    def half_width_ml(self) -> float:
        return self.half_width

    def as_dict(self) -> dict[str, Any]:
        names = ("volume_ml", "lower_ml", "upper_ml", "standard_error_ml", "errors")
        return plain({name: getattr(self, name) for name in names} | {"degrees_of_freedom": self.dof})

    @classmethod
    def from_dict(
        cls, stored: Mapping[str, Any], *, confidence: float | None = None, errors: Sequence[VolumeError] | None = None
    ) -> "Volume":
        """The inverse of `as_dict`.

        Release 0.1.0 stored neither the errors nor the degrees of freedom. For its JSON give the `errors` that the
        limits contain, and their `confidence`, from which the equivalent degrees of freedom follow.
        """
        value, error = number_or(stored["volume_ml"], math.nan), number_or(stored["standard_error_ml"], math.inf)
        lower, upper = _interval((stored["lower_ml"], stored["upper_ml"]))
        if (errors := stored.get("errors", errors)) is None:
            raise AnalysisError("The stored volume does not name the errors in its limits. Give them as `errors`.")
        if "degrees_of_freedom" in stored:
            dof = number_or(stored["degrees_of_freedom"], math.inf)
        elif confidence is None:
            raise AnalysisError("The stored volume has no degrees of freedom. Give the `confidence` of its limits.")
        else:
            dof = equivalent_dof((upper - lower) / 2, error, confidence)
        return Volume(value, lower, upper, error, dof, tuple(errors))


AnyVolume = TypeVar("AnyVolume", bound=Volume)


@dataclass(frozen=True, kw_only=True)
class EndPoint(Volume):
    """The recommended estimate, which `method` names, with the textbook ones beside it."""

    method: str
    intersection_ml: float = math.nan
    """Where two straight branches cross: the volume that their `intervals` belong to. NaN for a jump."""
    intervals: Mapping[str, Interval]
    estimates: Mapping[str, Volume] = field(default_factory=dict)
    """For a jump, each estimator that applies, with its own volume. `intervals` repeats their limits."""
    signal: float | None = None
    """For a jump, the pH or potential at the end point; None if that lies outside the curve."""
    slope: float | None = None
    """For a jump, its steepest measured slope per mL: what `Options.threshold` is compared with."""

    def as_dict(self) -> dict[str, Any]:
        fields = super().as_dict() | {"method": self.method, "intervals": self.intervals}
        if self.signal is None and not self.estimates:
            return plain(fields | {"intersection_ml": self.intersection_ml})
        estimates = {name: estimate.as_dict() for name, estimate in self.estimates.items()}
        return plain(fields | {"signal": self.signal, "slope": self.slope, "estimates": estimates})

    @classmethod
    def from_dict(
        cls, stored: Mapping[str, Any], *, confidence: float | None = None, errors: Sequence[VolumeError] | None = None
    ) -> "EndPoint":
        """The inverse of `as_dict`. `confidence` and `errors` are as for a `Volume`, and serve its `estimates` too."""
        volume = partial(Volume.from_dict, confidence=confidence, errors=errors)
        return EndPoint(
            **vars(volume(stored)),
            method=stored["method"],
            intersection_ml=number_or(stored.get("intersection_ml"), math.nan),
            intervals={name: _interval(limits) for name, limits in stored["intervals"].items()},
            estimates={name: volume(estimate) for name, estimate in stored.get("estimates", {}).items()},
            signal=stored.get("signal"),
            slope=stored.get("slope"),
        )


@dataclass(frozen=True, kw_only=True)
class Quantity(Estimate):
    """A result other than a volume, with its confidence limits."""

    name: str
    """For scripts: "pka", "pka_2", "carbonate_percent", "e0_mv", "slope_mv", "rate_ml_per_min"."""
    label: str
    """For people: "pKa", "Carbonate in the base"."""
    unit: str = ""

    def as_dict(self) -> dict[str, Any]:
        names = {"name": self.name, "label": self.label, "unit": self.unit}
        return names | super().as_dict() | {"errors": list(self.errors)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], options: Options) -> Self:
        """In release 0.1.0, which recorded no errors, the limits of a rate alone had the burette's."""
        errors = errors_given(options, reading=False) if stored["name"] == RATE else ("fit",)
        estimate = estimate_from_dict({"errors": errors, **stored})
        return cls(**vars(estimate), name=stored["name"], label=stored["label"], unit=stored["unit"])


@dataclass(frozen=True, kw_only=True, eq=False)
class Derivative:
    """The slope of a curve, in signal per mL, half-way between neighbouring points."""

    volumes_ml: Floats
    slopes: Floats


@dataclass(frozen=True, kw_only=True)
class Branch:
    """A straight line through the corrected signal, and the range of the points behind it."""

    start_ml: float
    end_ml: float
    points: int
    intercept: float
    slope: float
    residual_sd: float

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        numbers = ("start_ml", "end_ml", "intercept", "slope", "residual_sd")
        return cls(points=stored["points"], **{name: number_or(stored[name], math.nan) for name in numbers})


@dataclass(frozen=True, kw_only=True, eq=False)
class GranPlot:
    """Gran's function on one side of an end point, scaled so that the largest value on the line is 1."""

    end_point: int
    """The position in `Analysis.end_points`."""
    side: Literal["before", "after"]
    function: str
    """As a chemist writes it, such as "V·10^(−pH)"."""
    volumes_ml: Floats
    values: Floats
    """Of the points on this side. Those from `line.start_ml` to `line.end_ml` are the linear range."""
    line: Branch
    estimate: Volume
    """Where the line meets zero."""

    def as_dict(self) -> dict[str, Any]:
        names = {"end_point": self.end_point + 1, "side": self.side, "function": self.function}
        return names | vars(self.line) | self.estimate.as_dict()


class FittedModel:
    """What an estimator keeps for the next refit and the next dose. Each has its own subclass, and reads no other."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """The result for one curve. The arrays and `roles` have one entry per point, in the order given."""

    kind: Literal["branches", "jumps"] = "branches"
    """Whether the curve is made of branches that meet, or is a pH or potential with jumps."""
    volumes_ml: Floats
    signals: Floats
    """Corrected for dilution when the initial volume is known; a pH or potential is left as read."""
    fitted: Floats
    """The recommended model at each point; NaN where it says nothing."""
    roles: tuple[Role, ...]
    confidence: float
    branches: tuple[Branch, ...] = ()
    end_points: tuple[EndPoint, ...] = ()
    differences: tuple[Volume, ...] = ()
    """From each end point to the next, allowing for their covariance."""
    warnings: tuple[str, ...] = ()
    derivative: Derivative | None = None
    """Of a curve with jumps."""
    gran: tuple[GranPlot, ...] = ()
    quantities: tuple[Quantity, ...] = ()
    model: FittedModel | None = field(default=None, repr=False)
    """None for straight lines, and for a result that was not fitted here."""

    @property
    def residuals(self) -> Floats:
        return self.signals - self.fitted

    def as_dict(self) -> dict[str, Any]:
        """The analysis' share of a JSON result, with null for what is not finite."""
        fields = {
            "confidence": self.confidence,
            "end_points": [end_point.as_dict() for end_point in self.end_points],
            "differences": [difference.as_dict() for difference in self.differences],
            "branches": [vars(branch).copy() for branch in self.branches],
            "left_out": [
                {"point": index + 1, "volume_ml": float(self.volumes_ml[index]), "reason": role}
                for index, role in enumerate(self.roles)
                if role != "branch"
            ],
            "warnings": list(self.warnings),
        }
        if self.kind == "jumps":
            fields["gran"] = [plot.as_dict() for plot in self.gran]
            fields["quantities"] = [quantity.as_dict() for quantity in self.quantities]
        return fields

    def drawing(self) -> dict[str, Any]:
        """What its figures need beside `as_dict` and the points."""
        return plain(
            {
                "fitted": self.fitted if np.isfinite(self.fitted).any() else None,
                "derivative": self.derivative,
                "gran": [{"volumes_ml": plot.volumes_ml, "values": plot.values} for plot in self.gran],
            }
        )

    @classmethod
    def from_dict(
        cls,
        stored: Mapping[str, Any],
        drawing: Mapping[str, Any],
        volumes_ml: Floats,
        signals: Floats,
        options: Options,
    ) -> Self:
        """The inverse of `as_dict` and `drawing`, with nothing fitted anew. Without a drawing there is no model.

        Release 0.1.0 did not record the errors in its limits: Fieller's had none of the burette's, and the others all.
        """
        kind, confidence = "jumps" if "gran" in stored else "branches", stored["confidence"]
        textbook = any(one["method"] == "fieller" for one in stored["end_points"])
        errors = ("fit",) if textbook else errors_given(options)
        between = errors if textbook else errors_given(options, reading=kind == "jumps")
        roles: list[Role] = ["branch"] * len(volumes_ml)
        for one in stored.get("left_out", ()):
            roles[one["point"] - 1] = one["reason"]
        plots, slopes = stored.get("gran", ()), drawing.get("derivative")
        gran = (
            GranPlot(
                end_point=plot["end_point"] - 1,
                side=plot["side"],
                function=plot["function"],
                volumes_ml=_floats(points["volumes_ml"]),
                values=_floats(points["values"]),
                line=Branch.from_dict(plot),
                estimate=Volume.from_dict(plot, confidence=confidence, errors=errors),
            )
            for plot, points in zip(
                plots, drawing.get("gran") or [{"volumes_ml": [], "values": []}] * len(plots), strict=True
            )
        )
        return cls(
            kind=kind,
            volumes_ml=volumes_ml,
            signals=signals,
            fitted=_floats(drawing.get("fitted") or [None] * len(volumes_ml)),
            roles=tuple(roles),
            confidence=confidence,
            branches=tuple(map(Branch.from_dict, stored.get("branches", ()))),
            end_points=tuple(
                EndPoint.from_dict(one, confidence=confidence, errors=errors) for one in stored["end_points"]
            ),
            differences=tuple(
                Volume.from_dict(one, confidence=confidence, errors=between) for one in stored.get("differences", ())
            ),
            warnings=tuple(stored["warnings"]),
            derivative=slopes
            and Derivative(volumes_ml=_floats(slopes["volumes_ml"]), slopes=_floats(slopes["slopes"])),
            gran=tuple(gran),
            quantities=tuple(Quantity.from_dict(one, options) for one in stored.get("quantities", ())),
        )


def _floats(stored: Sequence[float | None]) -> Floats:
    return np.array(stored, dtype=float)


@dataclass(frozen=True, kw_only=True)
class Advice:
    increment_ml: float
    met: bool = False
    reachable: bool = True
    increments_left: int | None = None
    target_ml: float | None = None
