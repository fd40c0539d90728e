"""The charge balance of any mixture of acids or bases, read by a Nikolsky electrode.

With base of concentration C added to V0 of sample, neutrality gives

    v = v_strong + sum of W × (protons released) + (V0 + v) ([OH-] - [H+]) / C

where W is the volume that one proton of a weak acid takes. Without weak acids this is equations 17 and 18 of
Pereira et al., solved for v. That way round it needs no iteration, and equation 11 stays valid on the jump:
a reading's error is small on the curve's scale, while a burette's error there can span several pH units.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..likelihood.solver import STEP, Model
from ..stats.arrays import Floats
from .nernst import davies_term
from .nikolsky import LN_10

COMMON = ("zero", "slope", "pkw", "selectivity", "log_titrant", "log_volume", "log_background", "davies", "strong_ml")
"""`zero` is the signal at pH 7, `slope` its change per pH, and `davies` the A of Davies' equation."""
ZERO, SLOPE, PKW, SELECTIVITY, LOG_TITRANT, LOG_VOLUME, LOG_BACKGROUND, DAVIES, STRONG = range(len(COMMON))
# Each weak acid follows with its W, the charge of its fully protonated form, and its rising pKa at zero strength.
WIDTH, CHARGE, FIRST_PKA = range(3)

SELECTIVITY_UNIT = 1e-12
# The interfering ion is never credited with more than this share of the signal, which keeps [H+] positive.
MOST_INTERFERENCE = 0.95
# Davies' equation turns upwards beyond this, in mol/L, where it has long ceased to hold.
STRONGEST_MOL_L = 0.7
# The halvings leave about 0.03 pH, over which the balance is so straight that these secants leave only rounding.
BISECTIONS, SECANTS = 9, 4


def capped_davies_term(strength: Floats) -> Floats:
    """`davies_term`, held level where it would turn upwards."""
    return davies_term(np.minimum(strength, STRONGEST_MOL_L))


def _size(value: Floats, softness: float) -> Floats:
    """The absolute value, without the corner at zero that would stall the solver."""
    return value * value / np.sqrt(value * value + softness**2)


@dataclass(frozen=True)
class Balance:
    direction: int
    """1 if the titrant is a base, -1 if it is an acid."""
    protons: tuple[int, ...]
    """Of each weak acid or base."""

    @property
    def offsets(self) -> list[int]:
        """Where each weak acid's parameters begin."""
        return [len(COMMON) + FIRST_PKA * index + sum(self.protons[:index]) for index in range(len(self.protons))]

    @property
    def names(self) -> tuple[str, ...]:
        names = list(COMMON)
        for acid, protons in enumerate(self.protons, 1):
            names += [f"width_{acid}_ml", f"charge_{acid}", *(f"pka_{acid}_{step + 1}" for step in range(protons))]
        return tuple(names)

    def state(self, signal: Floats, dosed: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """The volume that gives this signal, and the ionic strength. `dosed` sets the dilution and the salt formed."""
        initial = 10 ** theta[LOG_VOLUME]
        per_ml = 10 ** theta[LOG_TITRANT] / (initial + dosed)
        background = 10 ** theta[LOG_BACKGROUND] * initial / (initial + dosed)
        salt = per_ml * np.abs(dosed)
        # Metal ions come with a base as it is added, or are all there from the start if it is the sample.
        metal = background + (salt if self.direction > 0 else per_ml * self._demand(theta))
        sensed = np.exp(-LN_10 * (7 + (signal - theta[ZERO]) / theta[SLOPE]))
        activity = np.maximum(sensed - theta[SELECTIVITY] * SELECTIVITY_UNIT * metal, (1 - MOST_INTERFERENCE) * sensed)
        hydroxide, log_activity = 10 ** -theta[PKW] / activity, np.log(activity)
        spectators = salt + per_ml * _size(theta[STRONG], 1e-3)
        volume, strength = dosed, background + np.maximum(salt, per_ml * self._demand(theta) / 2)
        for _ in range(2):  # The ionic strength hardly depends on the activity coefficients, so once more is enough.
            log_gamma = -LN_10 * theta[DAVIES] * capped_davies_term(strength)
            gamma = np.exp(log_gamma)
            volume = theta[STRONG] + self.direction * (hydroxide - activity) / (gamma * per_ml)
            ions = spectators + (hydroxide + activity) / gamma
            for at, protons in zip(self.offsets, self.protons, strict=True):
                charge = theta[at + CHARGE]
                share, total, released, squared_charges = 1.0, 1.0, 0.0, charge * charge
                for step in range(1, protons + 1):
                    log_ratio = log_gamma * (2 * (charge - step) + 1) - LN_10 * theta[at + FIRST_PKA + step - 1]
                    share = share * np.exp(log_ratio - log_activity)
                    total, released = total + share, released + step * share
                    squared_charges = squared_charges + (charge - step) ** 2 * share
                titrated = released / total if self.direction > 0 else protons - released / total
                counter_ions = _size(charge if self.direction > 0 else charge - protons, 0.1)
                volume = volume + theta[at + WIDTH] * titrated
                ions = ions + per_ml * np.abs(theta[at + WIDTH]) * (squared_charges / total + counter_ions)
            strength = background + ions / 2
        return volume, strength

    def _demand(self, theta: Floats) -> Floats:
        weak = sum(theta[at + WIDTH] * protons for at, protons in zip(self.offsets, self.protons, strict=True))
        return np.abs(theta[STRONG] + weak)

    def _scales(self, signals: Floats, volumes: Floats) -> Floats:
        scales = np.ones(len(self.names))
        scales[[ZERO, SLOPE]] = np.ptp(signals) / 10
        scales[[STRONG, *self.offsets]] = np.ptp(volumes)
        return scales

    def volume_model(self, signals: Floats, volumes: Floats) -> Model:
        """Volume against signal, for the points of this curve only."""
        scales = self._scales(signals, volumes)
        return Model(self.names, lambda signal, theta: self.state(signal, volumes, theta)[0], scales=scales)

    def signal_model(self, signals: Floats, volumes: Floats) -> Model:
        """Signal against any volume near this curve's."""
        scales, centre, reach = self._scales(signals, volumes), (signals.max() + signals.min()) / 2, np.ptp(signals)

        def curve(dosed: Floats, theta: Floats) -> Floats:
            return self._signal(dosed, theta, float(centre), float(reach))

        def derivatives(dosed: Floats, theta: Floats) -> tuple[Floats, list[Floats]]:
            # The balance holds whatever the parameters, so its own derivatives give the signal's with no new search.
            signal, step = curve(dosed, theta), STEP * scales[ZERO]
            by_signal = self.state(signal + step, dosed, theta)[0] - self.state(signal - step, dosed, theta)[0]
            per_ml = np.where(np.abs(signal - centre) < reach * (1 - 2.0**-BISECTIONS), 2 * step / by_signal, 0.0)
            columns = []
            for index, scale in enumerate(scales):
                nudge = np.zeros_like(theta)
                nudge[index] = STEP * scale
                change = self.state(signal, dosed, theta - nudge)[0] - self.state(signal, dosed, theta + nudge)[0]
                columns.append(per_ml * change / (2 * STEP * scale))
            return signal, columns

        return Model(self.names, curve, derivatives, scales=scales)

    def _signal(self, dosed: Floats, theta: Floats, centre: float, reach: float) -> Floats:
        """The signal within `reach` of `centre` at which the balance holds: by bisection, then by secants."""

        def excess(signal: Floats) -> Floats:
            return self.state(signal, dosed, theta)[0] - dosed

        signal, rising = np.full(dosed.shape, centre), self.direction * np.sign(theta[SLOPE])
        last = last_excess = signal
        for halving in range(1, BISECTIONS + 1):
            last, last_excess = signal, excess(signal)
            signal = signal + np.where(last_excess < 0, rising, -rising) * math.ldexp(reach, -halving)
        low, high = signal - math.ldexp(reach, -BISECTIONS), signal + math.ldexp(reach, -BISECTIONS)
        for _ in range(SECANTS):
            now = excess(signal)
            with np.errstate(all="ignore"):  # Nothing changes any more once the root is found.
                step = now * (last - signal) / (now - last_excess)
            last, last_excess, signal = signal, now, np.clip(signal + np.where(np.isfinite(step), step, 0.0), low, high)
        return signal
