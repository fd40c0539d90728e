"""Finds the simplest mixture of acids or bases that describes a curve.

Its starting values are cheap: with an ideal electrode and given pKa, the balance is linear in all else.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..likelihood.adequacy import best_addition
from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit, fit_model
from ..likelihood.self_weighting import TOLERANCE, fit_own_errors
from ..likelihood.weights import Weights
from ..options import AnalysisError
from ..stats.arrays import Floats
from .balance import FIRST_PKA, LOG_TITRANT, LOG_VOLUME, PKW, SLOPE, STRONG, WIDTH, ZERO, Balance
from .setting import Acid, Setting

MOST_STEPS = 4
POINTS_PER_STEP = 5
# The deviance that a width or a pKa must save. Noise alone buys a step in about one curve of 500.
PENALTY = 7.0
# A right model converges in a handful; a wrong one is not worth waiting for.
ITERATIONS = 15
# The jumps of a polyprotic acid lie within this share of a step of that step's multiples.
OFF_STEP = 0.2
# A step of the rough model needs no further proof if it cuts the misfit this many times, takes this share
# of the titrant and lies this far inside the curve and from its neighbours' reach, where an error in the
# electrode's slope cannot mimic it.
PLAIN_GAIN, PLAIN_SHARE, PLAIN_MARGIN_PH = 3.0, 0.08, 0.6

GRID_PH = 0.1
# The rough model misses by about this much, so closer agreement must not be rewarded.
ROUGH_PH = 0.03
ROUGH_SHARE = 0.003
# An excess of strong acid or base that accounts for less of the titrant than this says nothing of the pH scale.
TELLING_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Start:
    common: Floats
    acids: tuple[Acid, ...]
    rss: float


@dataclass(frozen=True, eq=False)
class Candidate:
    balance: Balance
    fit: Fit
    """Volume against signal."""
    score: float
    """The deviance and the penalties: the lower, the better."""

    @property
    def acids(self) -> list[Acid]:
        theta = self.fit.theta.tolist()
        return [
            Acid(theta[at + WIDTH], tuple(theta[at + FIRST_PKA : at + FIRST_PKA + protons]))
            for at, protons in zip(self.balance.offsets, self.balance.protons, strict=True)
        ]

    def ph(self, signals: Floats) -> Floats:
        return 7 + (signals - self.fit.theta[ZERO]) / self.fit.theta[SLOPE]


def swapped(errors: ErrorModel, setting: Setting) -> ErrorModel:
    """The error model with its axes exchanged.

    For volume against signal. No burette is finer than a millionth of the volume that it delivers.
    """
    return ErrorModel(sigma_x=errors.sigma_y, sigma_y=max(errors.sigma_x, 1e-6 * setting.span_ml))


def try_model(setting: Setting, common: Floats, acids: Sequence[Acid], *, pure: bool = False) -> Candidate | None:
    """Fit one mixture.

    None if the fit fails or needs a negative amount. A `pure` sample holds no strong acid or base.
    """
    balance = Balance(setting.direction, tuple(len(acid.pka) for acid in acids))
    start, priors = setting.start(common, acids)
    if pure:
        start[STRONG] = priors.deviations[STRONG] = 0.0
    rough = ErrorModel(sigma_x=ROUGH_SHARE * setting.span_ml / 3, sigma_y=ROUGH_PH * abs(setting.slope) / 3)
    try:
        fit = fit_model(
            balance.volume_model(setting.signals, setting.volumes),
            setting.signals,
            setting.volumes,
            start,
            Weights("error-model", swapped(setting.error_model or rough, setting)),
            priors=priors,
            confidence=setting.confidence,
            tolerance=TOLERANCE if setting.error_model else 10 * TOLERANCE,
            iterations=ITERATIONS,
            reweightings=3 if setting.error_model else 1,
        )
        if setting.error_model is None:
            fit = fit_own_errors(fit, ITERATIONS)
    except AnalysisError:
        return None
    if not all(fit.theta[at + WIDTH] > 0 for at in balance.offsets):
        return None
    pulls = (fit.theta - priors.means)[priors.free] ** 2 @ priors.precisions
    # With the scatter's scale left open, so that an error model that is too hopeful buys no steps.
    misfit = len(fit.x) * math.log(fit.rss / len(fit.x) + 1e-12) - np.log(fit.point_weights).sum()
    unknowns = len(acids) + sum(balance.protons) - pure
    return Candidate(balance, fit, float(misfit + pulls + PENALTY * unknowns))


def best_of(*candidates: Candidate | None) -> Candidate | None:
    return min((each for each in candidates if each is not None), key=lambda each: each.score, default=None)


def find_mixture(setting: Setting, hints_ml: tuple[float, ...], most: int = MOST_STEPS) -> Candidate | None:
    """A strong part and independent monoprotic steps, which can also stand for any polyprotic acid."""
    most, starts = min(most, (len(setting.volumes) - 4) // POINTS_PER_STEP), Starts(setting)
    rough = [starts.with_steps(count, hints_ml) for count in range(most + 1)]
    plain = [count for count in range(1, most + 1) if _is_plain(rough[count], rough[count - 1], setting)]
    count = max(plain, default=0)
    best = try_model(setting, rough[count].common, rough[count].acids)
    while count < most:
        count += 1
        grown = _grow(best, setting) if best else None
        if grown is None and best is not None and best.fit.adequacy.fits:
            break
        larger = try_model(setting, *grown) if grown else None
        if not (larger and larger.fit.adequacy.fits) and all(acid.width_ml > 0 for acid in rough[count].acids):
            larger = best_of(larger, try_model(setting, rough[count].common, rough[count].acids))
        if best is not None and best_of(best, larger) is best:
            break
        best = larger
    return best or try_model(setting, rough[0].common, ())


def _is_plain(start: Start, simpler: Start, setting: Setting) -> bool:
    ph = 7 + (setting.signals - start.common[ZERO]) / setting.slope
    apart = (np.diff(sorted(acid.pka[0] for acid in start.acids)) > 2 * PLAIN_MARGIN_PH).all()
    return (
        bool(apart)
        and start.rss * PLAIN_GAIN < simpler.rss
        and all(
            acid.width_ml > PLAIN_SHARE * setting.span_ml
            and ph.min() + PLAIN_MARGIN_PH < acid.pka[0] < ph.max() - PLAIN_MARGIN_PH
            for acid in start.acids
        )
    )


def _grow(candidate: Candidate, setting: Setting) -> tuple[Floats, list[Acid]] | None:
    """A start with the one more step that the residuals call for, if they do (a score test)."""
    fit, direction = candidate.fit, setting.direction
    inverse_sd, progress = np.sqrt(fit.point_weights), direction * candidate.ph(fit.x)
    grid = np.linspace(progress.min() - 1, progress.max() + 1, 60)
    jacobian = fit.model.linearise(fit.x, fit.theta[None], fit.priors.free)[1][0]
    # Priors are further observations, on which a new step has no bearing.
    basis = np.hstack([jacobian * inverse_sd, np.diag(np.sqrt(fit.priors.precisions))])
    pulls = (fit.priors.means - fit.theta)[fit.priors.free] * np.sqrt(fit.priors.precisions)
    shapes = np.pad(titrated(progress, grid) * inverse_sd, ((0, 0), (0, len(basis))))
    at, width, gain = best_addition(basis, shapes, np.append(fit.weighted_residuals, pulls))
    if not gain > PENALTY * fit.rss / fit.dof:
        return None
    # The linear estimate holds only with all other parameters moved too, so begin with a harmless part of it.
    width = min(width, PLAIN_SHARE * setting.span_ml)
    common = fit.theta.copy()
    common[STRONG] -= width * (grid[at] < progress.mean())
    return common, [*candidate.acids, Acid(width, (direction * float(grid[at]),))]


def as_polyprotic(
    mixture: Candidate, setting: Setting, protons: int, ends_ml: Sequence[float], *, named: bool
) -> Candidate | None:
    """One acid whose steps are equally wide. If the user `named` it, it may be an acid salt, or pure."""
    best = None
    for strong_ml, acid in _polyprotic_starts(mixture, setting, protons, ends_ml, named):
        common = mixture.fit.theta.copy()
        common[STRONG] = strong_ml
        best = best_of(best, try_model(setting, common, [acid]))
        if best and best.fit.adequacy.fits and best.score < mixture.score + PENALTY:
            break
    if best is not None and named and abs(best.fit.theta[STRONG]) < PLAIN_SHARE * setting.span_ml:
        best = best_of(best, try_model(setting, best.fit.theta, best.acids, pure=True))
    return best


def _polyprotic_starts(
    mixture: Candidate, setting: Setting, protons: int, ends_ml: Sequence[float], named: bool
) -> Iterator[tuple[float, Acid]]:
    """The strong part and the acid, for each way in which its steps could end at the jumps."""
    if mixture.balance.protons == (1,) * protons and (protons == 1 or len(ends_ml) > protons):
        widths, pka = zip(*((acid.width_ml, acid.pka[0]) for acid in mixture.acids), strict=True)
        yield float(mixture.fit.theta[STRONG]), Acid(float(np.mean(widths)), tuple(sorted(pka)))
    progress = setting.direction * mixture.ph(setting.signals)
    # The first protons of an acid salt are gone at the start, and the last may be too weak to give a jump.
    for gone in range(protons if named else 1):
        for passed in range(protons, gone, -1):
            width = ends_ml[-1] / (passed - gone)
            if all(abs(end / width - round(end / width)) < OFF_STEP and end > width / 2 for end in ends_ml):
                halfway = (np.arange(protons) + 0.5 - gone) * width
                middles = np.interp(halfway, setting.volumes, progress, progress.min() - 1, progress.max() + 1)
                yield -gone * width, Acid(width, tuple(sorted(setting.direction * middles)))


def find_other(setting: Setting, hints_ml: tuple[float, ...], most: int) -> Candidate | None:
    """Fit a curve that is not of an acid or base.

    A 1:1 precipitation has the shape of a strong acid's curve, and a redox titration that of one weak acid's. Further
    steps would only hide that a curve is neither, such as an asymmetric one, and misplace its end point.
    """
    best = None
    for electrons in (1, 2):
        each = replace(setting, electrons=electrons)
        starts = Starts(each)
        for count in range(min(most, 1) + 1):
            start = starts.with_steps(count, hints_ml)
            found = try_model(each, start.common, start.acids) if all(a.width_ml > 0 for a in start.acids) else None
            if found and all(acid.width_ml > abs(found.fit.theta[STRONG]) / PLAIN_SHARE for acid in found.acids):
                best = best_of(best, found)
            if best and best.fit.adequacy.fits:
                return best
    return best


def titrated(progress: Floats, middles: Floats) -> Floats:
    """The share titrated of a monoprotic acid at each of `middles` (rows), at each point (columns)."""
    return (1 + np.tanh(math.log(10) / 2 * (progress - middles[:, None]))) / 2


class Starts:
    """Rough linear fits to one curve.

    `progress` is the pH, or for an acid titrant its negative, up to an offset that mV leave open.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting, self.means = setting, setting.common()[0]
        volumes = setting.volumes
        self.progress = progress = setting.direction * (7 + (setting.signals - self.means[ZERO]) / setting.slope)
        capacity = np.gradient(volumes) / np.maximum(np.gradient(progress), ROUGH_PH / 3)
        self.inverse_sd = 1 / np.hypot(ROUGH_SHARE * setting.span_ml, ROUGH_PH * capacity)
        self.total = total = 10 ** self.means[LOG_VOLUME] + volumes
        before = -total / total[0] * 10 ** (progress.min() - progress)
        after = total / total[-1] * 10 ** (progress - progress.max())
        self.basis = np.array([np.ones(len(volumes)), before, after]) * self.inverse_sd
        self.grid = np.arange(progress.min(), progress.max(), max(GRID_PH, np.ptp(progress) / 200))
        self.shapes = titrated(progress, self.grid) * self.inverse_sd

    def with_steps(self, count: int, hints_ml: tuple[float, ...] = ()) -> Start:
        """Places the steps one by one, the first halfway to each hinted end point, then moves each in turn."""
        volumes, target = self.setting.volumes, self.setting.volumes * self.inverse_sd
        halfway = (np.array(hints_ml) + np.array((0.0, *hints_ml))[:-1]) / 2
        chosen = [int(np.abs(self.grid - at).argmin()) for at in np.interp(halfway, volumes, self.progress)][::-1]
        chosen = chosen[:count]
        for _ in range(count - len(chosen) + (3 * count if count > 1 else 0)):
            chosen = chosen[1:] if len(chosen) == count else chosen
            chosen.append(best_addition(np.vstack([self.basis, self.shapes[chosen]]), self.shapes, target)[0])
        design = np.vstack([self.basis, self.shapes[chosen]]).T
        amounts = np.linalg.lstsq(design, target)[0]
        common, shift = self._common(*amounts[:3])
        acids = [
            Acid(float(width), (self.setting.direction * float(self.grid[at]) + shift,))
            for at, width in zip(chosen, amounts[3:], strict=True)
        ]
        return Start(common, tuple(acids), float(((design @ amounts - target) ** 2).sum()))

    def _common(self, strong_ml: float, before_ml: float, after_ml: float) -> tuple[Floats, float]:
        """The excess at either end fixes the concentration or, for mV, the offset, by which the pH scale shifts."""
        setting, common, direction = self.setting, self.means.copy(), self.setting.direction
        common[STRONG] = strong_ml
        ends = [(before_ml, self.total[0], self.progress.min()), (after_ml, self.total[-1], self.progress.max())]
        # For each end, how many decades more H+ or OH- it holds than its pH and the nominal concentration imply.
        surplus: dict[bool, float] = {}
        for acidic, (excess_ml, total, progress) in zip((direction > 0, direction < 0), ends, strict=True):
            if excess_ml > TELLING_SHARE * setting.span_ml:
                ph = direction * progress
                surplus[acidic] = (
                    math.log10(excess_ml / total) + common[LOG_TITRANT] + (ph if acidic else common[PKW] - ph)
                )
        if not surplus:
            return common, 0.0
        last = direction < 0 if (direction < 0) in surplus else direction > 0
        if setting.in_ph and setting.slope > 0:
            if not setting.concentrations_known:
                common[LOG_TITRANT if setting.titrant_mol_l is None else LOG_VOLUME] += surplus[last] * (
                    -1 if setting.titrant_mol_l is None else 1
                )
            return common, 0.0
        shift = -surplus[last] if last else surplus[last]
        if len(surplus) == 2:
            shift = (surplus[False] - surplus[True]) / 2
            if not setting.acid_base or setting.concentrations_known:
                shift = -surplus[True]
                common[PKW] -= surplus[True] + surplus[False]
            else:
                common[LOG_TITRANT] -= (surplus[True] + surplus[False]) / 2
        common[ZERO] -= shift * setting.slope
        return common, float(shift)
