"""`likelihood`: the maximum-likelihood fit of one input, with the weights asked for and Monte Carlo errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....acquire.calibration import from_runs
from ....acquire.curves import weighted as weighting
from ....acquire.events import Refitted
from ....analysis.electrode.results import TitrationFit
from ....analysis.likelihood.error_model import ErrorModel
from ....analysis.likelihood.monte_carlo import monte_carlo
from ....analysis.likelihood.weights import Weighting
from ....analysis.stats.estimate import Estimate
from ....common.plain import plain
from ... import calibrations, wording
from .. import console
from ..analysing.inputs import analyses, existing_store
from ..analysing.progress import Progress
from ..errors import DONE, FAILED, CommandError
from ..flags import CurveFlags
from ..results.result import Result


@dataclass(frozen=True)
class Request:
    weighting: Weighting
    error_model: str | None
    both_variables: bool
    curves: int | None
    correlated: bool
    seed: int


@dataclass(frozen=True)
class _Spread:
    curves: int
    failed: int
    correlated: bool
    end_points_ml: list[Estimate]
    parameters: dict[str, Estimate]


def fit_input(name: str, request: Request, flags: CurveFlags, db: Path | None, as_json: bool) -> int:
    status = DONE
    for result in analyses(name, flags, db):
        if isinstance(result, Exception):
            console.complain(str(result))
            status = FAILED
            continue
        if not isinstance(result, Result) or (curve := _jump_curve(result)) is None:
            raise CommandError(f"{name} is no pH or potential titration. Use 'equipoint analyze'.")
        if curve.options.signal_unit is None:
            raise CommandError(f"{name} does not say whether its signal is pH or mV. Say so with --y-unit.")
        fit = _fit(curve, request, result.started.simulated, db)
        spread = _spread(fit, request) if request.curves and fit.end_points else None
        started = result.started
        if as_json:
            about = {"source": started.source, "run": started.run, "simulated": started.simulated}
            console.out_json(about | {"weighting": request.weighting} | fit.as_dict() | {"monte_carlo": plain(spread)})
        else:
            console.out(result.title, *(f"  {line}".rstrip() for line in _lines(fit, request, spread)))
    return status


def _jump_curve(result: Result) -> Refitted | None:
    fits = (result.fit, result.fit and result.fit.second)
    return None if result.started.timed else next((fit for fit in fits if fit and fit.analysis.derivative), None)


def _fit(curve: Refitted, request: Request, simulated: bool, db: Path | None) -> TitrationFit:
    analysis, errors, variances = curve.analysis, None, None
    kept = np.array([role != "excluded" for role in analysis.roles])
    volumes_ml, signals = analysis.volumes_ml[kept], analysis.signals[kept]
    if request.error_model is not None:
        unit = curve.options.signal_unit or "pH"
        with existing_store(db) as store:
            quantity = "ph" if unit == "pH" else "potential"
            found = store.error_models(name=request.error_model, quantity=quantity, simulated=simulated)
            if not found:
                raise CommandError(
                    f"No error model {request.error_model!r} in {unit} is stored for "
                    f"{'simulated' if simulated else 'real'} runs. See 'equipoint calibrate list'."
                )
            errors = ErrorModel.from_dict(found[0].result)
            if request.weighting in ("experimental", "effective-variance"):
                variances = from_runs.replicate_variances(store, found[0], volumes_ml)
    return weighting.likelihood_fit(
        volumes_ml, signals, analysis, curve.options, errors, request.weighting, variances, request.both_variables
    )


def _spread(fit: TitrationFit, request: Request) -> _Spread:
    assert fit.fit and request.curves
    bar, told = Progress(request.curves, shown=True), 0

    def advance(done: int, _total: int) -> None:
        nonlocal told
        bar.advance(done - told)
        told = done

    try:
        found = monte_carlo(
            fit.fit,
            curves=request.curves,
            correlated=request.correlated,
            both_variables=request.both_variables,
            seed=request.seed,
            progress=advance,
        )
    finally:
        bar.clear()
    free = {name: value for name, value in found.parameters.items() if value.upper > value.lower}
    return _Spread(found.curves, found.failed, found.correlated, weighting.sampled_end_points(fit, found), free)


def _lines(fit: TitrationFit, request: Request, spread: _Spread | None) -> Iterator[str]:
    yield f"Model: {fit.model or 'none'}; {request.weighting} weights; verdict: {fit.verdict}"
    if fit.error_model:
        volume, signal = (wording.significant(sigma, 2) for sigma in (fit.error_model.sigma_x, fit.error_model.sigma_y))
        origin = request.error_model or "this curve"
        yield f"Standard deviations: {volume} mL in volume and {signal} in signal, from {origin}"
    rows = [(f"End point {n}", wording.rounded(found).text("mL")) for n, found in enumerate(fit.end_points, 1)]
    for n, value in enumerate(spread.end_points_ml if spread else (), 1):
        rows.insert(2 * n - 1, ("  by Monte Carlo", calibrations.value_text(value.as_dict(), "mL")))
    rows += [(f"pKa ({step.kind})", calibrations.value_text(step.pka.as_dict())) for step in fit.constants]
    yield ""
    yield from console.table([*rows, *calibrations.rows(plain(fit.parameters))])
    if fit.end_points:
        yield "These limits are the fit's own, without the burette's error. Report those of 'equipoint analyze'."
    if spread:
        errors = "correlated" if spread.correlated else "independent"
        yield f"Monte Carlo: {spread.curves:,} curves with {errors} errors, of which {spread.failed} did not converge"
    yield from (f"Warning: {warning}" for warning in fit.warnings)
