"""Starting values. With an ideal electrode and given pKa, the balance is linear in all else."""

import math
from dataclasses import dataclass

import numpy as np

from ..likelihood.adequacy import best_addition
from ..stats.arrays import Floats
from .balance import LOG_TITRANT, LOG_VOLUME, PKW, STRONG, ZERO
from .setting import Acid, Setting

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
