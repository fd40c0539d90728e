"""What the user must know before trusting a refinement."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ...likelihood.adequacy import ALARM_PROBABILITY, TOLERATED_SCATTER
from .curves import Curves, Distances, measurable
from .model import Model
from .results import Constant, Refinement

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
