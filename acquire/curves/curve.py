"""A curve with all that decides its result, so that a live run, its replay and its analysis agree."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from statistics import median
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.agreement import agreement
from ...analysis.analyze import analyze
from ...analysis.assay.amounts import Amount, amount_warnings, amounts
from ...analysis.options import AnalysisError, Goal, Options
from ...analysis.planning import advise
from ...analysis.results import Advice, Analysis
from ...analysis.stats.arrays import Floats
from ..errors import describe
from ..setup.channels import Channel
from .fit import CurveFit, WeightedFit
from .point import Point, plausible
from .timed import unfitted
from .warnings import disagreements, method_warnings, unsteady

if TYPE_CHECKING:  # A data file is analysed without loading these.
    from ..setup.method import Method
    from ..setup.recipe import Recipe


Estimator = Callable[[Floats, Floats, Options], Analysis]
_OF_BOTH_METERS = ("initial_volume_ml", "confidence", "burette_error_percent", "dose_error_ml", "reading_error_ml")
_NO_BATCH = "The burette's error cancels only against a batch's titer. Enter the titer with 'equipoint titer set'."


@dataclass(frozen=True)
class Curve:
    points: tuple[Point, ...]
    options: Options
    method: Method | None = None
    """None for a data file."""
    most_end_points: int | None = None
    """What `options.end_points` goes back to when the user's branches are taken away."""
    channel: Channel = field(default_factory=Channel)
    second: Curve | None = None
    """What the second meter read at the same volumes."""
    file_recipe: Recipe | None = None
    """The sample, titrant and blank of a data file, which has no method to give them."""

    @property
    def recipe(self) -> Recipe | None:
        return self.method or self.file_recipe

    @property
    def timed(self) -> bool:
        return bool(self.method and self.method.timed)

    @property
    def volumes_ml(self) -> Floats:
        return np.array([point.volume_ml for point in self.points], dtype=float)

    @property
    def signals(self) -> Floats:
        return np.array([point.signal for point in self.points], dtype=float)

    def first(self, count: int) -> Curve:
        excluded = frozenset(index for index in self.options.excluded if index < count)
        options, second = replace(self.options, excluded=excluded), self.second and self.second.first(count)
        return replace(self, points=self.points[:count], options=options, second=second)

    def last(self, count: int) -> Curve:
        return replace(self, points=self.points[-count:], second=self.second and self.second.last(count))

    def with_point(self, point: Point, second: Point | None = None) -> Curve:
        other = self.second.with_point(second) if self.second and second else self.second
        return replace(self, points=(*self.points, point), second=other)

    def with_method(self, method: Method) -> Curve:
        """For a method that differs only in its sample, titrant or blank."""
        titrant_mol_per_l = self.options.titrant_mol_per_l and method.titrant.mol_per_l
        options, second = replace(self.options, titrant_mol_per_l=titrant_mol_per_l), self.second
        return replace(self, method=method, options=options, second=second and second.with_method(method))

    def with_options(self, options: Options) -> Curve:
        """What they say of the cell, the burette and the limits holds for a second meter too."""
        shared = {name: getattr(options, name) for name in _OF_BOTH_METERS}
        second = self.second and replace(self.second, options=replace(self.second.options, **shared))
        return replace(self, options=options, second=second)

    def with_excluded(self, index: int, excluded: bool) -> Curve:
        chosen = self.options.excluded | {index} if excluded else self.options.excluded - {index}
        return replace(self, options=replace(self.options, excluded=chosen))

    def with_branches(self, ranges_ml: Iterable[Iterable[float]] | None) -> Curve:
        """The user's branches overrule the number of end points that the method gives."""
        if ranges_ml is None:
            return replace(self, options=replace(self.options, branches=None, end_points=self.most_end_points))
        branches = tuple((float(start), float(end)) for start, end in ranges_ml)
        return replace(self, options=replace(self.options, branches=branches, end_points=None))

    def estimate(self, fit: Estimator, second_fit: Estimator = analyze) -> CurveFit:
        """The estimate while more points may follow."""
        own = self._fitted(fit, replace(self.options, in_progress=True))
        return self._with_second(own, lambda second: second.estimate(second_fit))

    def result(self) -> CurveFit:
        """The final result: a cold fit, with warnings of where the run fell short of its method."""
        result = self._with_second(self._fitted(analyze, self.options), Curve.result)
        if self.method is None:
            return _warned(result, *self.assay_warnings(result))
        kept = [point for point in self.points if point.index not in self.options.excluded]
        warnings = [*self.channel.warnings]
        if (model := self.channel.error_model) and result.analysis.end_points:
            from .weighted import weighted_fit  # Here, as it loads the fitting libraries.

            try:
                result = replace(
                    result, weighted=WeightedFit(weighted_fit(kept, result.analysis, result.options, model).as_dict())
                )
            except AnalysisError as error:
                warnings.append(f"The error model {model.name!r} could not be used. {error}")
        if result.findings and not result.findings.headline and self.method.goal != "peaks":
            warnings.append(result.findings.waiting)
        if self.channel.leads:
            warnings += method_warnings(self.method, kept, result.analysis, self.advice(result.analysis))
            warnings += self.assay_warnings(result)
        return _warned(result, *warnings, *unsteady(kept), *disagreements(result.agreements, result.analysis))

    def amounts(self, analysis: Analysis, options: Options) -> tuple[Amount, ...]:
        assay = self.recipe.assay(options.burette_error_percent) if self.recipe else None
        return amounts(analysis, options, assay) if assay else ()

    def assay_warnings(self, fit: CurveFit) -> list[str]:
        """Of the titer and the blank, and of amounts that cannot be right."""
        if (recipe := self.recipe) is None:
            return []
        idle = [_NO_BATCH] if recipe.titrant.same_burette and not recipe.titrant.batch else []
        return [*recipe.stored_warnings, *idle, *amount_warnings(fit.analysis, fit.amounts)]

    def advice(self, analysis: Analysis) -> Advice | None:
        """How to dose for the target precision, if the method sets one."""
        method = self.method
        if method is None or method.precision is None:
            return None
        smallest_ml, largest_ml = method.dosing.increment_range_ml
        goal = Goal(
            half_width_ml=method.precision.half_width_ml,
            half_width_percent=method.precision.half_width_percent,
            end_points=method.expected_end_points or 1,
            expected_ml=method.analysis.expected_ml,
            expected_tolerance_percent=method.analysis.expected_tolerance_percent,
            increment_ml=method.dosing.usual_increment_ml,
            min_increment_ml=smallest_ml,
            max_increment_ml=largest_ml,
            volume_limit_ml=method.stop.volume_ml,
        )
        return advise(analysis, goal)

    def _fitted(self, fit: Estimator, options: Options) -> CurveFit:
        method = self.method
        if method is None:
            analysis = fit(self.volumes_ml, self.signals, options)
            return CurveFit(analysis=analysis, options=options, amounts=self.amounts(analysis, options))
        temperatures_c = [t for point in self.points if (t := plausible(point.temperature_c)) is not None]
        if temperatures_c and options.technique == "potentiometric":
            options = replace(options, temperature_c=median(temperatures_c))
        if method.seeks_end_points or (method.dosing.mode == "preset" and self.channel.leads):
            analysis = fit(self.volumes_ml, self.signals, options)
        else:
            analysis = unfitted(self.points, method, options, self.channel)
        if method.goal != "end-points" and self.channel.leads:
            from .findings import findings_of  # Here, as it loads the fitting libraries.

            findings = findings_of(self.points, method, options, self.channel)
            return _warned(CurveFit(analysis=analysis, options=options, findings=findings), *findings.warnings)
        found = self.amounts(analysis, options)
        return CurveFit(analysis=analysis, options=options, amounts=found, channel=self.channel.name)

    def _with_second(self, own: CurveFit, fit: Callable[[Curve], CurveFit]) -> CurveFit:
        if self.second is None:
            return own
        try:
            second = fit(self.second)
        except Exception as error:  # The main meter's result steers the run, and must stand whatever the other's does.
            return _warned(own, f"Second meter: {fit_failure(error)}")
        # A meter that misses an end point would give the amounts to the wrong analytes.
        if len(second.analysis.end_points) != len(own.analysis.end_points):
            second = replace(second, amounts=())
        return replace(own, second=second, agreements=agreement(own.analysis, second.analysis))


def _warned(result: CurveFit, *warnings: str) -> CurveFit:
    return replace(result, analysis=replace(result.analysis, warnings=(*result.analysis.warnings, *warnings)))


def fit_failure(error: Exception) -> str:
    if isinstance(error, AnalysisError):
        return str(error)
    return f"The fit failed ({describe(error)}). No reading is lost; please report this."
