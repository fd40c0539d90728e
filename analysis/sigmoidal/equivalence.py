"""The recommended place of each jump: its mass balance where one fits, and otherwise its inflection."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..options import Options
from ..stats.lines import ROUGH_MAD_TO_SD
from .balance import Balance, Response, Window, fit_balance
from .inflection import Inflection
from .jumps import Jump
from .points import RisingPoints

# The mass balance takes the points within this share of a branch on each side, and at least this many if there are.
REACH, POINTS_WANTED = 0.5, 5  # Tuned.
# If it misses them by this many times their noise, and by this many decades, it is tried on this smaller share.
MISFIT_SIGMAS, MISFIT_DECADES, NEAR_REACH = 2.5, 0.004, 0.12  # Tuned.
FEWEST_POINTS = 5  # Tuned.
# A calibrated electrode follows its slope to about 1 %; one in good order has 95 to 102 % of Nernst's.
CALIBRATED, UNCALIBRATED = Response(0.0, 0.012, 0.004), Response(0.015, 0.025, 0.004)  # Tuned.
# Any other number of electrons or stoichiometry; the logarithm of the odds against that, for pH and for mV; and
# the further odds against numbers that are not whole, which no simple equilibrium has.
ANY_REACTION = Response(0.4, 0.6, 0.4)  # Tuned.
ODDS_AGAINST = {True: 5.0, False: 1.0}  # Tuned.
ODDS_AGAINST_FRACTIONS = 2.0  # Tuned.
# A number of electrons is whole if it is within this share of it.
WHOLE = 0.12  # Tuned.
# The whole numbers tried are those nearest to within this much of the number fitted.
ELECTRON_MARGIN = 0.25  # Tuned.
# Nor is it an equilibrium if the electrode is erratic with this probability, or a misfit exceeds these decades (1 mV).
SURELY, ROUGH_DECADES = 0.99, 0.017  # Tuned.
# Mass action makes the signal move 0.43 decades over n for each e-fold of distance from the end point. Far less
# after a jump means that a second solid has begun to form, which cuts the jump off in a corner.
CORNER_DECADES = 0.06  # Tuned.
# That is judged out to this multiple of the first point's distance, with this many standard deviations of noise.
CORNER_REACH, CORNER_SIGMAS = 10, 2  # Tuned.
# The branch after a jump counts as at least this share of the one before.
SHORTEST_BRANCH = 0.01  # Tuned.
# A balance that leaves more than this many decades unexplained does not describe the curve.
LARGEST_SCATTER = 0.12  # Tuned.


@dataclass(frozen=True, eq=False)
class Located:
    jump: Jump
    inflection: Inflection
    start_ml: float
    """The jump before, or where the titration began."""
    next_ml: float | None
    corner: bool
    balance: Balance | None
    nernstian: bool
    """Whether `balance` shows an equilibrium, read by an electrode that obeys Nernst's equation."""
    members: slice
    """The points of the curve that `balance` was fitted to."""

    @property
    def volume(self) -> float:
        return self.balance.volume if self.balance and self.nernstian else self.inflection.volume


def locate(curve: RisingPoints, jumps: list[Jump], places: list[Inflection], index: int, options: Options) -> Located:
    jump, place = jumps[index], places[index]
    start = places[index - 1].volume if index else min(float(curve.x[0]), 0.0)
    following = places[index + 1].volume if index + 1 < len(jumps) else None
    before = max(place.volume - start, float(curve.x[jump.steepest + 1] - curve.x[jump.steepest]))
    after = before if following is None else max(following - place.volume, SHORTEST_BRANCH * before)
    corner = _ends_in_corner(curve, jump, place)
    changes = np.diff(curve.z, prepend=curve.z[0])

    balance, members = None, slice(0)
    for reach in (REACH, NEAR_REACH):
        near = _members(curve, jump, place.volume, reach * before, None if corner else reach * after)
        if near == members or near.stop - near.start < FEWEST_POINTS or curve.x[near.start] >= place.volume:
            break
        x, z = curve.x[near], curve.z[near]
        window = Window(x, z, changes[near], place.volume, place.level, before, after, options.dose_error_ml)
        found = _likeliest(window, curve, options)
        if found and _plausible(found, curve, jump):
            balance, members = found, near
            if not _misfit(found, curve):
                break
    return Located(
        jump, place, start, following, corner, balance, bool(balance and _nernstian(balance, curve, corner)), members
    )


def _nernstian(balance: Balance, curve: RisingPoints, corner: bool) -> bool:
    whole = all(abs(n / max(round(n), 1) - 1) < WHOLE for n in balance.electrons[: 1 if corner else 2])
    return whole and balance.erratic < SURELY and not (_misfit(balance, curve) and balance.noise > ROUGH_DECADES)


def _members(curve: RisingPoints, jump: Jump, centre: float, before_ml: float, after_ml: float | None) -> slice:
    middle = int(curve.x.searchsorted(centre))
    # The first reading is taken before anything has reacted, and often before the electrode has settled.
    earliest = max(jump.first, min(1, middle - 2))
    first = max(min(int(curve.x.searchsorted(centre - before_ml)), middle - POINTS_WANTED), earliest)
    if after_ml is None:
        return slice(first, min(middle, jump.steepest + 1))
    return slice(first, min(max(int(curve.x.searchsorted(centre + after_ml)), middle + POINTS_WANTED), jump.last + 1))


def _ends_in_corner(curve: RisingPoints, jump: Jump, place: Inflection) -> bool:
    first = max(jump.core[1], int(curve.x.searchsorted(place.volume, "right")))
    distances = curve.x[first : jump.last + 1] - place.volume
    if len(distances) < 3:
        return False
    far = min(max(int(distances.searchsorted(CORNER_REACH * distances[0])), 2), len(distances) - 1)
    rise = curve.z[first + far] - curve.z[first] + CORNER_SIGMAS * curve.noise
    return -CORNER_DECADES < rise < CORNER_DECADES * math.log(distances[far] / distances[0])


def _misfit(balance: Balance, curve: RisingPoints) -> bool:
    return balance.noise > max(MISFIT_SIGMAS * curve.noise, MISFIT_DECADES)


def _likeliest(window: Window, curve: RisingPoints, options: Options) -> Balance | None:
    simple = fit_balance(window, CALIBRATED if curve.is_ph or options.slope_mv else UNCALIBRATED)
    if simple and curve.is_ph and not _misfit(simple, curve):
        return simple
    free = fit_balance(window, ANY_REACTION)
    if free is None:
        return simple
    fits = [(free.evidence - ODDS_AGAINST[curve.is_ph] - ODDS_AGAINST_FRACTIONS, free)]
    if simple:
        fits.append((simple.evidence, simple))
    nearest = [
        {math.log(max(round(n + margin), 1)) for margin in (-ELECTRON_MARGIN, ELECTRON_MARGIN)} for n in free.electrons
    ]
    for n1, n2 in sorted(set(product(*nearest)) - {(0.0, 0.0)}):
        whole = fit_balance(window, replace(UNCALIBRATED, mean=UNCALIBRATED.mean + (n1 + n2) / 2, skew=(n2 - n1) / 2))
        if whole:
            fits.append((whole.evidence - ODDS_AGAINST[curve.is_ph], whole))
    return max(fits, key=lambda fit: fit[0])[1]


def _plausible(balance: Balance, curve: RisingPoints, jump: Jump) -> bool:
    """Whether a balance describes this jump. Equivalence lies on the steep part of a jump, give or take half of it."""
    low, high = curve.x[jump.core[0]], curve.x[jump.core[1]]
    scatter = ROUGH_MAD_TO_SD * np.median(np.abs(balance.residuals))
    return abs(balance.volume - (low + high) / 2) <= high - low and scatter < LARGEST_SCATTER
