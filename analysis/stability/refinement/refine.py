"""Refine a model's constants from its titrations, and say what the user must know before trusting them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ...likelihood.adequacy import ALARM_PROBABILITY, TOLERATED_SCATTER
from ...options import AnalysisError
from ...stats.arrays import Floats, check_confidence
from ...stats.estimate import Estimate
from .curves import Curves, Distances, measurable
from .limits import Errors, errors_of
from .model import Model, check_model
from .results import Constant, Refinement, Setting, Step, TitrationFit, figures_of
from .search import Search, Solution, Unknowns, unknowns_of
from .speciation import NoEquilibriumError

_UNKNOWN = Estimate(math.nan, -math.inf, math.inf, math.nan, dof=0.0)
# Limits of a factor of two. A stepwise constant has only symmetric limits, which mislead when wider.
_WIDEST_STEPWISE = 0.3
# In the unknowns' steps: 300 mV of E0, or the whole of an amount.
_WIDEST_SETTING = 10.0

# A species that never reaches this share may be no more than an impurity or an error in E0.
MINOR_SHARE = 0.05
# In log β: limits wider than a factor of two on either side.
POOR_HALF_WIDTH = 0.3
# Cumulative constants commonly correlate at 0.9 and more, and are none the worse for it.
NEAR_TOTAL_CORRELATION = 0.99
# No careful titration needs E0 or an amount changed by more; beyond it they make up for a wrong model.
_LARGEST_SHIFT_MV = 10.0
_LARGEST_CHANGE = 0.1
_LISTED_OUTLIERS = 5


def refine(model: Model, confidence: float = 0.95) -> Refinement:
    """Least squares in both potential and volume. The constants are concentration quotients in a constant medium."""
    check_confidence(confidence)
    check_model(model)
    curves, unknowns = Curves(model), unknowns_of(model)
    if len(curves.rows) <= unknowns.moves.shape[1]:
        raise AnalysisError(
            f"{len(curves.rows)} points are in use for {unknowns.moves.shape[1]} unknowns. "
            "Exclude fewer points, or refine fewer numbers."
        )
    search = Search(curves, unknowns)
    try:
        best = search.best()
    except NoEquilibriumError as error:
        raise AnalysisError(
            f"Titration {model.titrations[curves.titration[error.point]].name!r}: the species cannot account for "
            f"the totals at {curves.volumes_ml[error.point]:g} mL. Check the amounts and coefficients, and that "
            "hydroxide is in the model."
        ) from None
    errors = errors_of(search, best, confidence)
    result = _result(model, search, best, errors, confidence)
    return replace(
        result,
        warnings=(*model.warnings, *diagnose(model, curves, best.distances, result)),
        figures=figures_of(model, curves, unknowns.values(best.steps), best.distances),
    )


def _result(model: Model, search: Search, best: Solution, errors: Errors, confidence: float) -> Refinement:
    curves, unknowns = search.curves, search.unknowns
    values, shares = unknowns.values(best.steps), 10 ** search.log_shares(best)[len(model.components) :]
    refined = [i for i, entry in enumerate(unknowns.entries) if entry.given.refine]
    constants, settings = [], []
    for i in refined:
        entry, estimate = unknowns.entries[i], _estimate(unknowns, i, best, errors)
        if i < curves.species:
            coefficients, share = model.species[i].coefficients, float(shares[i])
            constants.append(
                Constant(species=entry.subject, coefficients=coefficients, log_beta=estimate, largest_share=share)
            )
        else:
            vague = estimate.upper - estimate.value > _WIDEST_SETTING * abs(entry.step)
            settings.append(
                Setting(
                    titration=entry.titration or "",
                    quantity=entry.quantity,
                    component=entry.subject or None,
                    estimate=_UNKNOWN if vague else estimate,
                    given=entry.given.value,
                    label=entry.label,
                )
            )
    return Refinement(
        title=model.title,
        simulated=model.simulated,
        components=model.components,
        constants=tuple(constants),
        stepwise=_stepwise(model, unknowns, values, errors),
        settings=tuple(settings),
        correlations=_correlations(unknowns.moves[refined], errors),
        taken_as_exact=unknowns.exact_quantities,
        titrations=_titration_fits(model, curves, best.distances.residuals),
        points=len(curves.rows),
        degrees_of_freedom=errors.dof,
        sigma=errors.sigma,
        adequacy=errors.adequacy,
        weights="equal" if model.equal_weights else "errors",
        converged=best.converged,
        confidence=confidence,
    )


def _estimate(unknowns: Unknowns, entry: int, best: Solution, errors: Errors) -> Estimate:
    k = unknowns.unknown_of(entry)
    figures = best.steps[k], errors.lower[k], errors.upper[k], math.sqrt(errors.covariance[k, k]), errors.dof
    value, lower, upper, error, dof = map(float, figures)
    found = Estimate(value, lower, upper, error, dof)
    if not errors.determined[k]:
        found = replace(found, value=math.nan, standard_error=math.nan)
    return found.scaled(float(unknowns.moves[entry, k]), float(unknowns.start[entry]))


def _correlations(moves: Floats, errors: Errors) -> tuple[tuple[float, ...], ...]:
    covariance = moves @ errors.covariance @ moves.T
    sizes = np.where(np.abs(moves) @ errors.without_effect > 0, np.nan, np.sqrt(np.diag(covariance)))
    return tuple(map(tuple, np.clip(covariance / np.outer(sizes, sizes), -1, 1).tolist()))


def _titration_fits(model: Model, curves: Curves, residuals: Floats) -> tuple[TitrationFit, ...]:
    return tuple(
        TitrationFit(
            name=titration.name,
            points=len(used),
            excluded=len(titration.volumes_ml) - len(used),
            sigma=math.sqrt(np.mean(residuals[curves.titration == index] ** 2)) if len(used) else math.nan,
        )
        for index, (titration, used) in enumerate(zip(model.titrations, curves.positions, strict=True))
    )


def _stepwise(model: Model, unknowns: Unknowns, values: Floats, errors: Errors) -> tuple[Step, ...]:
    """Each refined species from the one with a unit less: of the electrode's ion, if the model has that species."""
    positions = {species.coefficients: i for i, species in enumerate(model.species)}
    order = sorted(range(len(model.components)), key=lambda j: j != model.titrations[0].electrode)
    steps = []
    for i, species in enumerate(model.species):
        for j in order if species.log_beta.refine else ():
            sign = int(np.sign(species.coefficients[j]))
            rest = tuple(n - sign * (k == j) for k, n in enumerate(species.coefficients))
            if sign and sum(map(abs, rest)) <= 1:
                break  # The only step is the cumulative constant itself.
            if not sign or (parent := positions.get(rest)) is None:
                continue
            difference = np.zeros(len(values))
            difference[[i, parent]] = 1, -1
            error = errors.of_combination(difference @ unknowns.moves, difference @ unknowns.fixed_errors)
            value, half_width = float(difference @ values), errors.critical * error
            if half_width < _WIDEST_STEPWISE:
                start, unit = model.species[parent].name, model.components[j]
                reaction = f"{start} + {unit} = {species.name}" if sign > 0 else f"{start} = {species.name} + {unit}"
                steps.append(Step(reaction, Estimate(value, value - half_width, value + half_width, error, errors.dof)))
            break
    return tuple(steps)


def diagnose(model: Model, curves: Curves, distances: Distances, result: Refinement) -> Iterator[str]:
    if not result.converged:
        yield "The refinement did not settle, so its figures are provisional. Start nearer, or refine fewer numbers."
    for position, constant in enumerate(result.constants):
        yield from _about_constant(constant, _partners(result, position), result.adequacy.widening > 1)
    yield from _about_settings(result)
    if model.equal_weights:
        yield (
            "All readings have equal weights, so those in a jump count far too much. Compare with --weights errors, "
            "which allows for the error in volume."
        )
    yield from _about_fit(result)
    yield from _about_outliers(model, curves, distances, result.sigma)
    for titration, fit in zip(model.titrations, result.titrations, strict=True):
        if not fit.points:
            yield f"No point of titration {fit.name!r} is in use. Check its excluded ranges, E0 and amounts."
        elif not measurable(model, titration).all():
            ion = model.components[titration.electrode]
            yield f"Points of titration {fit.name!r} were left out because the cell held no {ion} yet."


def _partners(result: Refinement, position: int) -> str:
    labels = [f"log β of {c.species}" for c in result.constants] + [setting.label for setting in result.settings]
    row = result.correlations[position]
    return ", ".join(
        f"{labels[other]} ({r:.3f})"
        for other, r in enumerate(row)
        if other != position and abs(r) > NEAR_TOTAL_CORRELATION
    )


def _about_constant(constant: Constant, partners: str, waves: bool) -> Iterator[str]:
    name, log_beta = constant.species, constant.log_beta
    minor = constant.largest_share < MINOR_SHARE
    if constant.determined and (log_beta.upper - log_beta.lower) / 2 < POOR_HALF_WIDTH:
        if minor:
            yield (
                f"{name} forms to {100 * constant.largest_share:.2g} % at most, so a small systematic error could "
                "account for it. Confirm it in a titration where more of it forms."
            )
        return
    verdict = "determine only poorly" if constant.determined else "cannot determine"
    bound = f" (it is {constant.bound})" if not constant.determined and constant.bound else ""
    if minor:
        cause = "the species hardly forms, if at all. Remove it, or titrate where it forms"
    elif partners:
        cause = f"it is almost totally correlated with {partners}. Fix one of them, or titrate at other ratios"
    elif constant.determined and waves:
        cause = "the misfit could hide a large change in it. Improve the fit, or titrate where it matters more"
    else:
        cause = "the readings barely depend on it. Fix it, or titrate at other ratios or over a wider range"
    yield f"The data {verdict} log β of {name}{bound}: {cause}."


def _about_settings(result: Refinement) -> Iterator[str]:
    for setting in result.settings:
        found, given = setting.estimate.value, setting.given
        allowed = _LARGEST_SHIFT_MV if setting.quantity == "e0_mv" else _LARGEST_CHANGE * abs(given) or math.inf
        if math.isnan(found):
            yield f"The data cannot determine {setting.label}. Hold it fixed."
        elif abs(found - given) > allowed:
            yield (
                f"Refinement moved {setting.label} from {given:g} to {found:.4g}, which may hide a wrong model. "
                "Check it by another way."
            )


def _about_fit(result: Refinement) -> Iterator[str]:
    if result.adequacy.widening > 1:
        yield (
            "The residuals run in waves, so the limits were widened, and may still be too narrow. Check E0 and the "
            "amounts, and look for a missing species."
        )
    if not result.adequacy.fits and result.sigma > TOLERATED_SCATTER:
        worst = max((fit for fit in result.titrations if fit.points), key=lambda fit: fit.sigma)
        where = f", most in titration {worst.name!r}" if len(result.titrations) > 1 else ""
        yield (
            f"The readings scatter {result.sigma:.1f} times as much as their stated errors{where}; the limits use "
            "the scatter found. Check the model and the stated errors."
        )


def _about_outliers(model: Model, curves: Curves, distances: Distances, sigma: float) -> Iterator[str]:
    sizes = np.abs(distances.residuals)
    limit = -ndtri(ALARM_PROBABILITY / 2 / len(sizes)) * max(sigma, 1.0)
    rows = [row for row in np.argsort(-sizes)[:_LISTED_OUTLIERS] if sizes[row] > limit]
    if rows:
        places = ", ".join(
            f"{curves.volumes_ml[row]:g} mL in titration {model.titrations[curves.titration[row]].name!r}"
            for row in sorted(rows)
        )
        yield f"Far from the fitted curve, and still in use: {places}. Check for a slip, or exclude."
