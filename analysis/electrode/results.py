"""What the fit of a potentiometric titration returns, and how that is read from the fitted balance."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ...common.plain import Plain
from ..likelihood.adequacy import Adequacy
from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit
from ..results import Volume
from ..stats.arrays import Floats
from ..stats.estimate import Estimate
from .balance import (
    CHARGE,
    DAVIES,
    FIRST_PKA,
    SELECTIVITY_UNIT,
    SLOPE,
    STRONG,
    WIDTH,
    ZERO,
    Balance,
    capped_davies_term,
)
from .nernst import nernst_slope_mv
from .setting import Setting

Verdict = Literal["fits", "lack-of-fit", "no-end-point"]

# At a jump the buffer capacity is this many times below its peak on either side. The jump between hydrochloric
# and acetic acid at 0.01 mol/L has about 3; those within citric acid have under 1.3.
JUMP_DEPTH = 1.8
POINTS_A_SIDE = 2
# Boundaries closer than this share of the curve are one jump, split by an impurity such as carbonate.
SAME_JUMP_SHARE = 0.04
# A constant is reported only if its limits are closer than this.
USEFUL_PKA = 0.5
# Nor for a step narrower than this share of the curve, which a slow electrode or carbonate can feign.
TRACE_SHARE = 0.08
# Davies' equation ignores the size of ions and their pairing, so a constant's correction to zero ionic strength
# has a standard uncertainty of about this share of itself, which no curve at one strength can reduce.
CORRECTION_SHARE = 0.07


@dataclass(frozen=True, kw_only=True)
class AcidConstant(Plain):
    """One step of dissociation. For a base, that of its conjugate acid."""

    pka: Estimate
    kind: Literal["thermodynamic", "mixed"]
    """"thermodynamic" is at zero ionic strength by Davies' equation. "mixed" has the activity of H+ and the
    concentrations of acid and base, and holds in the solution as it was halfway through the step."""
    mixed_pka: Estimate
    ionic_strength_mol_l: float | None
    """Halfway through the step; None unless the concentrations were given."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TitrationFit(Plain):
    """The fit of a whole curve. The arrays have one entry per point, in the order given."""

    verdict: Verdict
    """With "lack-of-fit" the limits are widened, but a model-free end point is the safer one."""
    model: str = ""
    """In words, such as "strong acid" or "2-protic base"."""
    confidence: float
    end_points: tuple[Volume, ...] = ()
    """Equivalence volumes at the jumps that the curve has passed, in rising order."""
    constants: tuple[AcidConstant, ...] = ()
    """In rising order. Empty for a mV curve of unknown concentrations, which has no pH scale."""
    parameters: dict[str, Estimate] = field(default_factory=dict)
    """Those of `e0_mv`, `slope_mv`, `slope_percent`, `pkw` and `selectivity` that apply to the curve."""
    error_model: ErrorModel | None = None
    """The one given, or else the one estimated from this curve's residuals."""
    adequacy: Adequacy | None = None
    warnings: tuple[str, ...] = ()
    fitted: Floats = field(repr=False)
    """The model's signal; NaN where it says nothing."""
    residuals: Floats = field(repr=False)
    """Signal less `fitted`."""
    weighted_residuals: Floats = field(repr=False)
    """In standard deviations. These are the ones to plot, as the jump dwarfs all else in `residuals`."""
    fit: Fit | None = field(default=None, repr=False)
    """For `monte_carlo`. With the default weighting it is volume against signal: see `balance`."""

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"end_points": [end_point.as_dict() for end_point in self.end_points]}


def steps_in_order(balance: Balance, theta: Floats) -> list[tuple[int, int]]:
    """For each proton as the titrant meets it: where its acid's parameters begin, and its number from 0."""
    steps = [(at, step) for at, count in zip(balance.offsets, balance.protons, strict=True) for step in range(count)]
    return sorted(steps, key=lambda step: balance.direction * theta[step[0] + FIRST_PKA + step[1]])


def _boundaries(balance: Balance, theta: Floats) -> Floats:
    """Rows that, multiplied by the parameters, give the equivalence volume of the strong part and of each step."""
    places = [STRONG, *(at + WIDTH for at, _ in steps_in_order(balance, theta))]
    return np.eye(len(theta))[places].cumsum(axis=0)


def end_points(balance: Balance, fit: Fit, setting: Setting, hints_ml: Sequence[float]) -> tuple[Volume, ...]:
    """The equivalence volumes at which the model has a jump, or which were hinted at."""
    volumes, rows = setting.volumes, _boundaries(balance, fit.theta)
    order = setting.signals.argsort()
    signals = np.linspace(setting.signals[0], setting.signals[-1], 300)
    with np.errstate(all="ignore"):
        curve = balance.state(signals, np.interp(signals, setting.signals[order], volumes[order]), fit.theta)[0]
    capacity, places, close = np.gradient(curve), rows @ fit.theta, SAME_JUMP_SHARE * setting.span_ml
    found: list[tuple[float, int]] = []
    for index, place in enumerate(places):
        if min((volumes < place).sum(), (volumes > place).sum()) < POINTS_A_SIDE or not curve[1] < place < curve[-2]:
            continue
        earlier = max(places[places < place - close], default=-np.inf)
        later = min(places[places > place + close], default=np.inf)
        sides = (capacity[(curve >= earlier) & (curve < place)], capacity[(curve > place) & (curve <= later)])
        here = float(np.interp(place, curve, capacity))
        hinted = any(abs(hint - place) < close for hint in hints_ml)
        if hinted or min(side.max(initial=0) for side in sides) > JUMP_DEPTH * here > 0:
            found.append((here, index))
    kept: list[int] = []
    for _, index in sorted(found):
        if all(abs(places[index] - places[other]) > close for other in kept):
            kept.append(index)
    return tuple(Volume(**vars(fit.derived(rows[index].dot))) for index in sorted(kept))


def constants(balance: Balance, fit: Fit, setting: Setting) -> tuple[AcidConstant, ...]:
    """The acid constants of the steps that the curve determines, leaving out traces."""
    calibrated = setting.in_ph and setting.slope > 0
    if not (setting.acid_base and (calibrated or setting.concentrations_known)):
        return ()
    to_zero = setting.concentrations_known and setting.acid_charge is not None and len(balance.protons) == 1
    places, found = _boundaries(balance, fit.theta) @ fit.theta, []
    for (at, step), (begin, end) in zip(steps_in_order(balance, fit.theta), itertools.pairwise(places), strict=True):
        point = int(np.abs(setting.volumes - (begin + end) / 2).argmin())

        def strength(theta: Floats, point: int = point) -> Floats:
            return balance.state(setting.signals[point], setting.volumes[point], theta)[1]

        def mixed(theta: Floats, at: int = at, step: int = step) -> Floats:
            # pH = pKa + log(a_base / a_acid), and -log gamma grows with the square of the charge.
            charge = theta[at + CHARGE] - step
            return theta[at + FIRST_PKA + step] + (2 * charge - 1) * theta[DAVIES] * capped_davies_term(strength(theta))

        value = fit.derived(mixed)
        if value.upper - value.value < USEFUL_PKA and end - begin > TRACE_SHARE * setting.span_ml:
            found.append(
                AcidConstant(
                    pka=_at_zero_strength(fit, at + FIRST_PKA + step, value) if to_zero else value,
                    kind="thermodynamic" if to_zero else "mixed",
                    mixed_pka=value,
                    ionic_strength_mol_l=float(strength(fit.theta)) if setting.concentrations_known else None,
                )
            )
    return tuple(sorted(found, key=lambda constant: constant.pka.value))


def _at_zero_strength(fit: Fit, index: int, mixed: Estimate) -> Estimate:
    error = math.hypot(fit.standard_errors[index], CORRECTION_SHARE * (fit.theta[index] - mixed.value))
    return Estimate.of(fit.theta[index], error, fit.dof, fit.confidence)


def electrode(fit: Fit, setting: Setting) -> dict[str, Estimate]:
    if not setting.acid_base:
        return {}
    slope, found = fit.parameter("slope"), {}
    if setting.in_ph:
        found["slope_percent"] = slope.scaled(100)
    else:
        found["slope_mv"] = slope.scaled(-1)
        found["slope_percent"] = slope.scaled(-100 / nernst_slope_mv(setting.temperature_c))
        if setting.concentrations_known:
            found["e0_mv"] = fit.derived(lambda theta: theta[ZERO] - 7 * theta[SLOPE])
    return found | {"pkw": fit.parameter("pkw"), "selectivity": fit.parameter("selectivity").scaled(SELECTIVITY_UNIT)}


def in_words(balance: Balance, fit: Fit, setting: Setting) -> str:
    if not setting.acid_base:
        return "redox couple" if balance.protons else "1:1 precipitation or complex"
    parts = ["weak" if protons == 1 else f"{protons}-protic" for protons in balance.protons]
    if not parts or fit.theta[STRONG] > SAME_JUMP_SHARE * setting.span_ml:
        parts.insert(0, "strong")
    return " + ".join(parts) + (" acid" if balance.direction > 0 else " base")
