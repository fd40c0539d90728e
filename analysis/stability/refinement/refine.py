"""Refine a model's constants from its titrations."""

import math
from dataclasses import replace

import numpy as np

from ...options import AnalysisError
from ...stats.arrays import Floats, check_confidence
from ...stats.estimate import Estimate
from .curves import Curves
from .diagnosis import diagnose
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
