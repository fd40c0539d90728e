"""The maximum-likelihood fit of a pH or potential curve, with the weights asked for and Monte Carlo errors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...acquire.calibration import from_runs
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.provenance import Provenance
from ...acquire.curves.weighted import likelihood_fit, sampled_end_points
from ...analysis.electrode.results import TitrationFit
from ...analysis.likelihood.error_model import ErrorModel
from ...analysis.likelihood.monte_carlo import monte_carlo
from ...analysis.likelihood.weights import Weighting
from ...analysis.stats.estimate import Estimate
from ...common.errors import UsageError
from ...common.plain import plain
from ..laboratory import Lab, OperationError
from ..results.result import Result
from ..settings import check_positive, check_seed
from ..views import wording
from ..views.records import calibration_rows, value_text
from ..views.text import title

_FROM_REPLICATES = ("experimental", "effective-variance")


@dataclass(frozen=True)
class Request:
    weighting: Weighting
    error_model: str | None
    both_variables: bool
    curves: int | None
    correlated: bool
    seed: int

    def __post_init__(self) -> None:
        check_positive("--monte-carlo", self.curves)
        check_seed(self.seed)
        if not (self.correlated or self.curves):
            raise UsageError("--independent is about Monte Carlo curves. Give their number with --monte-carlo.")
        if self.weighting in _FROM_REPLICATES and self.error_model is None:
            raise UsageError(
                f"{self.weighting} weights come from replicates. Name their error model with --error-model."
            )


@dataclass(frozen=True)
class Spread:
    curves: int
    failed: int
    correlated: bool
    end_points_ml: list[Estimate]
    parameters: dict[str, Estimate]


@dataclass(frozen=True)
class LikelihoodFit:
    about: Provenance
    request: Request
    fit: TitrationFit
    spread: Spread | None

    def as_dict(self) -> dict[str, Any]:
        about = {"source": self.about.source, "run": self.about.run, "simulated": self.about.simulated}
        return about | {"weighting": self.request.weighting} | self.fit.as_dict() | {"monte_carlo": plain(self.spread)}

    def lines(self) -> Iterator[str]:
        yield title(self.about)
        yield from (f"  {line}".rstrip() for line in _lines(self.fit, self.request, self.spread))


def fit_whole_curve(lab: Lab, result: Result, request: Request, progress: Callable[[int, int], None]) -> LikelihoodFit:
    """`progress` is told how many Monte Carlo curves are done, and of how many."""
    name = result.about.run or result.about.source
    if (curve := _jump_curve(result)) is None:
        raise OperationError(f"{name} is no pH or potential titration. Use 'equipoint analyze'.")
    if curve.options.signal_unit is None:
        raise OperationError(f"{name} does not say whether its signal is pH or mV. Say so with --y-unit.")
    fit = _fit(lab, curve, request, result.about.simulated)
    spread = _spread(fit, request, progress) if request.curves and fit.end_points else None
    return LikelihoodFit(result.about, request, fit, spread)


def _jump_curve(result: Result) -> CurveFit | None:
    fits = (result.fit, result.fit and result.fit.second)
    return None if result.about.timed else next((fit for fit in fits if fit and fit.analysis.kind == "jumps"), None)


def _fit(lab: Lab, curve: CurveFit, request: Request, simulated: bool) -> TitrationFit:
    analysis, errors, variances = curve.analysis, None, None
    kept = np.array([role != "excluded" for role in analysis.roles])
    volumes_ml, signals = analysis.volumes_ml[kept], analysis.signals[kept]
    if request.error_model is not None:
        unit = curve.options.signal_unit or "pH"
        store = lab.store()
        quantity = "ph" if unit == "pH" else "potential"
        found = store.error_models(name=request.error_model, quantity=quantity, simulated=simulated)
        if not found:
            raise OperationError(
                f"No error model {request.error_model!r} in {unit} is stored for "
                f"{'simulated' if simulated else 'real'} runs. See 'equipoint calibrate list'."
            )
        errors = ErrorModel.from_dict(found[0].result)
        if request.weighting in _FROM_REPLICATES:
            variances = from_runs.replicate_variances(store, found[0], volumes_ml)
    return likelihood_fit(
        volumes_ml, signals, analysis, curve.options, errors, request.weighting, variances, request.both_variables
    )


def _spread(fit: TitrationFit, request: Request, progress: Callable[[int, int], None]) -> Spread:
    assert fit.fit and request.curves
    found = monte_carlo(
        fit.fit,
        curves=request.curves,
        correlated=request.correlated,
        both_variables=request.both_variables,
        seed=request.seed,
        progress=progress,
    )
    free = {name: value for name, value in found.parameters.items() if value.upper > value.lower}
    return Spread(found.curves, found.failed, found.correlated, sampled_end_points(fit, found), free)


def _lines(fit: TitrationFit, request: Request, spread: Spread | None) -> Iterator[str]:
    yield f"Model: {fit.model or 'none'}; {request.weighting} weights; verdict: {fit.verdict}"
    if fit.error_model:
        volume, signal = (wording.significant(sigma, 2) for sigma in (fit.error_model.sigma_x, fit.error_model.sigma_y))
        origin = request.error_model or "this curve"
        yield f"Standard deviations: {volume} mL in volume and {signal} in signal, from {origin}"
    rows = [(f"End point {n}", wording.rounded(found).text("mL")) for n, found in enumerate(fit.end_points, 1)]
    for n, value in enumerate(spread.end_points_ml if spread else (), 1):
        rows.insert(2 * n - 1, ("  by Monte Carlo", value_text(value.as_dict(), "mL")))
    rows += [(f"pKa ({step.kind})", value_text(step.pka.as_dict())) for step in fit.constants]
    yield ""
    yield from wording.table([*rows, *calibration_rows(plain(fit.parameters))])
    if fit.end_points:
        yield "These limits are the fit's own, without the burette's error. Report those of 'equipoint analyze'."
    if spread:
        errors = "correlated" if spread.correlated else "independent"
        yield f"Monte Carlo: {spread.curves:,} curves with {errors} errors, of which {spread.failed} did not converge"
    yield from (f"Warning: {warning}" for warning in fit.warnings)
