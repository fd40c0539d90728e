"""The equivalence volume from the mass balance around one jump.

Whatever the reaction, the titrant added beyond equivalence, d, is the excess P of the species that follows the
jump less the remainder Q of the one before it, and each is exponential in the signal z:

    d = P (1 - k2 d + m2 d²) - Q (1 + k1 d + m1 d²),    P = exp(a + n2 z),    Q = exp(b - n1 z)

These are Gran's two lines, joined so that they also hold within the jump. The k stand for buffering and dilution,
exactly, so that neither the constants nor the initial volume need be known; the m take up what changing activity
coefficients, drift and neighbouring equilibria leave. Every term has a normal prior. The size and kind of the noise
are not assumed: the result is averaged over a grid of them, each weighted by how well it explains the points.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..stats.arrays import Floats

LN10 = math.log(10)
VOLUME, A, B, K2, K1, M2, M1, N, SKEW = range(9)
LAGS = slice(9, 12)

# The grid: reading noise in decades; the scatter of the volumes as a share of the titration; the share of each
# change that is erratic; and how sluggish the electrode is, as a factor on LAG_MEANS and LAG_SDS.
_ELECTRODES = ((0.0, 0.01), (0.002, 0.3), (0.008, 1.0), (0.015, 2.0), (0.04, 1.0), (0.1, 1.5))  # Tuned.
_GRID = itertools.product(np.geomspace(4e-4, 0.1, 10), (5e-6, 1e-4, 1e-3), _ELECTRODES)  # Tuned.
NOISES = np.array([(reading, volume, *electrode) for reading, volume, electrode in _GRID]).T
FIRST_NOISE = np.array([0.01, 1e-3, 0.03, 1.0])  # Tuned.
# Prior standard deviations. The k are in units of the reciprocal branch length, on which a buffer has 1.
BUFFER_SD, BEND_SD = 0.7, 0.15  # Tuned.
# What the electrode has yet to show when it is read, as shares of three things: the last change; that change up to
# about SMALL_CHANGE decades, since larger ones are waited for; and the same within about NEAR of a branch from the
# jump, where electrodes are slowest. On equal steps such a lag looks much like a later end point.
LAG_MEANS, LAG_SDS = np.array([0.003, 0.04, 0.1]), np.array([0.012, 0.06, 0.15])  # Tuned.
SMALL_CHANGE, NEAR = 0.25, 0.015  # Tuned.
# Side reactions and unequal activities move a jump by a share of its width that no fit to it can reveal; and the
# correction for buffering is uncertain by this share of itself.
WIDTH_SD, SHIFT_SD = 0.09, 0.2  # Tuned.
# A jump as wide as a step has no sudden change to reveal a lag, which may then hide this share of the step.
HIDDEN_LAG = 0.12  # Tuned.
# The logarithm of P where the jump is cut off before any shows.
ABSENT = -40.0  # Tuned.
# Slopes that are more open than this start from a guess made on the curve, not from their prior.
OPEN_SD = 0.1  # Tuned.
# That guess keeps within these numbers of electrons.
FEWEST_ELECTRONS, MOST_ELECTRONS = 0.5, 8.0  # Tuned.
# The fit has settled when a step gains less chi-squared than this, and the readings' estimated noise moves by less
# than the second figure a point.
SETTLED_GAIN, SETTLED_NOISE = 0.1, 0.02  # Tuned.
# No reading is corrected for noise by more than this many standard deviations.
LARGEST_CORRECTION = 4  # Tuned.
# The fit is repeated with the likeliest noise until that stays, or this many times.
NOISE_ROUNDS = 3  # Tuned.
MOST_STEPS = 30  # Tuned.


@dataclass(frozen=True)
class Response:
    """What is believed of the slopes n1 and n2, in logarithms: of their mean and of half their ratio."""

    mean: float
    sd: float
    skew_sd: float
    skew: float = 0.0


@dataclass(frozen=True, eq=False)
class Window:
    """The points around a jump, and the lengths in mL of the branches that meet there."""

    x: Floats
    z: Floats
    changes: Floats
    """Of `z`, since the point before."""
    guess_ml: float
    guess_level: float
    before_ml: float
    after_ml: float
    dose_error_ml: float


@dataclass(frozen=True, eq=False)
class Balance:
    """A mixture of normal distributions for the equivalence volume, and the likeliest curve."""

    volumes: Floats
    variances: Floats
    shares: Floats
    evidence: float
    electrons: tuple[float, float]
    """n1 and n2: decades of activity per Nernst slope."""
    width_ml: float
    """P and Q at equivalence."""
    level: float
    noise: float
    """Of a reading, in decades."""
    erratic: float
    """The probability that the electrode is as erratic as the grid allows."""
    residuals: Floats
    """In decades."""

    @property
    def volume(self) -> float:
        return float(self.shares @ self.volumes)


def fit_balance(window: Window, response: Response) -> Balance | None:
    """Fit the mass balance to the points around one jump.

    None if the curve is so unlike a mass balance that the fit does not settle.
    """
    with np.errstate(all="ignore"):
        try:
            return _fit(window, response)
        except np.linalg.LinAlgError:
            return None


def _fit(window: Window, response: Response) -> Balance | None:
    unit = window.before_ml
    t, u = (window.x - window.guess_ml) / unit, LN10 * (window.z - window.guess_level)
    changes, reach = LN10 * window.changes, unit / window.after_ml
    dose_variance = 2 * (window.dose_error_ml / unit) ** 2
    nearness = 1 / (1 + np.abs(t) / NEAR)
    prior = np.array([0, 0, 0, 0, 0.5, 0, 0, response.mean, response.skew, *LAG_MEANS])
    sds = (1, 30, 30, BUFFER_SD * reach, BUFFER_SD, BEND_SD * reach**2, BEND_SD, response.sd, response.skew_sd)
    precision = np.array([*sds, *LAG_SDS]) ** -2.0
    theta = prior.copy()
    if response.sd > OPEN_SD:
        n1, n2 = _rough_log_slope(-t, -u), _rough_log_slope(t, u)
        theta[N], theta[SKEW] = (n1 + n2) / 2, (n2 - n1) / 2
    if (t > 0).any():
        theta[A] = np.median((np.log(t) - math.exp(theta[N] + theta[SKEW]) * u)[t > 0])
    else:
        theta[A] = prior[A] = ABSENT
        precision[A] = 1.0
    theta[B] = np.median((np.log(-t) + math.exp(theta[N] - theta[SKEW]) * u)[t < 0])

    def weights(noise: Floats, rate: Floats) -> Floats:
        reading, volume, erratic, _ = noise[..., None] ** 2
        return 1 / (LN10**2 * reading + erratic * changes**2 + (volume + dose_variance) / rate**2)

    priors, precisions = np.tile(prior, (NOISES.shape[1], 1)), np.tile(precision, (NOISES.shape[1], 1))
    priors[:, LAGS] *= NOISES[3, :, None]
    precisions[:, LAGS] /= NOISES[3, :, None] ** 2
    # The model is taken at the readings less their noise. Left in, the noise would be on both sides of the equation,
    # and the fit would bend towards whatever shrinks it.
    noise, rounds, denoise = FIRST_NOISE, 0, np.zeros(len(t))
    for _ in range(MOST_STEPS):
        moved = changes + denoise
        moved[1:] -= denoise[:-1]
        small = LN10 * SMALL_CHANGE * np.tanh(moved / (LN10 * SMALL_CHANGE))
        misfit, design, rate = _linearise(theta, t, u + denoise, np.array([moved, small, small * nearness]))
        misfit += denoise
        inverse_variance = weights(noise, rate)
        weighted = design * inverse_variance
        matrix = weighted @ design.T + np.diag(precision)
        step = np.linalg.solve(matrix, precision * (prior - theta) - weighted @ misfit)
        if not np.isfinite(step).all():
            return None
        earlier, largest = denoise, LARGEST_CORRECTION * LN10 * noise[0]
        denoise = np.clip((LN10 * noise[0]) ** 2 * inverse_variance * (misfit + step @ design), -largest, largest)
        if step @ matrix @ step > SETTLED_GAIN or inverse_variance @ (denoise - earlier) ** 2 > SETTLED_NOISE * len(t):
            theta += step / max(1.0, abs(step[A]), abs(step[B]), 4 * abs(step[N]), 4 * abs(step[SKEW]))
            continue
        steps, variances, logs = _over_noises(misfit, design, weights(NOISES, rate), precisions, priors - theta)
        best = int(logs.argmax())
        rounds += 1
        if rounds < NOISE_ROUNDS and (noise != NOISES[:, best]).any():
            noise, prior, precision = NOISES[:, best], priors[best], precisions[best]
            continue
        shares = np.exp(logs - logs[best])
        evidence = float(logs[best] + np.log(shares.sum()))
        n1, n2 = np.exp(theta[N] - theta[SKEW]), np.exp(theta[N] + theta[SKEW])
        centre = (theta[B] - theta[A]) / (n1 + n2)
        width = np.exp(theta[A] + n2 * centre)
        # Multiplying out the buffer terms leaves this constant, which the fit cannot tell from the volume.
        shift = (theta[K1] - theta[K2]) * width**2
        blur = min(width, np.diff(t)[max(int(t.searchsorted(0)) - 1, 0) :][:1].sum())
        balance = Balance(
            volumes=window.guess_ml + unit * (theta[VOLUME] + steps[:, VOLUME] - shift),
            variances=unit**2
            * (variances + (SHIFT_SD * shift) ** 2 + (WIDTH_SD * width) ** 2 + (HIDDEN_LAG * blur) ** 2),
            shares=shares / shares.sum(),
            evidence=evidence,
            electrons=(float(n1), float(n2)),
            width_ml=float(unit * width),
            level=float(window.guess_level + centre / LN10),
            noise=float(NOISES[0, best]),
            erratic=float(shares[NOISES[2] == NOISES[2].max()].sum() / shares.sum()),
            residuals=-misfit / LN10,
        )
        sound = np.isfinite([evidence, balance.volume, balance.level]).all() and (balance.variances > 0).all()
        return balance if sound else None
    return None


def _rough_log_slope(t: Floats, u: Floats) -> float:
    """ln n for the side where `t` is positive, from its second point to its furthest."""
    order = t.argsort()[-int((t > 0).sum()) :][1:]
    if (t > 0).sum() < 3 or not u[order[-1]] > u[order[0]]:
        return 0.0
    return math.log(
        min(max(math.log(t[order[-1]] / t[order[0]]) / (u[order[-1]] - u[order[0]]), FEWEST_ELECTRONS), MOST_ELECTRONS)
    )


def _linearise(theta: Floats, t: Floats, u: Floats, lags: Floats) -> tuple[Floats, Floats, Floats]:
    """Each point's misfit along the signal, its derivatives, and the slope of volume against signal there."""
    volume, a, b, k2, k1, m2, m1, n, skew = theta[: LAGS.start].tolist()
    n1, n2 = np.exp(n - skew), np.exp(n + skew)
    d, settled = t - volume, u + theta[LAGS] @ lags
    p, q = np.exp(a + n2 * settled), np.exp(b - n1 * settled)
    pd, qd = p * d, q * d
    excess, remainder = p + pd * (m2 * d - k2), q + qd * (k1 + m1 * d)
    rate = n2 * np.abs(excess) + n1 * np.abs(remainder)
    by_n2, by_n1 = -n2 * settled * excess, -n1 * settled * remainder
    by_volume = -1 + p * (2 * m2 * d - k2) - q * (k1 + 2 * m1 * d)
    design = np.array(
        [by_volume, -excess, remainder, pd, qd, -pd * d, qd * d, by_n2 + by_n1, by_n2 - by_n1, *(-rate * lags)]
    )
    return (d - excess + remainder) / rate, design / rate, rate


def _over_noises(
    misfit: Floats, design: Floats, weights: Floats, precision: Floats, pull: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each row of weights: the step to the best fit, the volume's variance and the logarithm of the evidence."""
    # In units of each column's size, as the columns differ by many orders.
    scale = 1 / np.sqrt(design**2 @ weights.mean(axis=0) + precision.mean(axis=0))
    design, precision, pull = design * scale[:, None], precision * scale**2, pull / scale
    size = len(design)
    products = (design[:, None] * design).reshape(size * size, -1)
    matrices = (weights @ products.T).reshape(-1, size, size)
    matrices[:, range(size), range(size)] += precision
    sides = np.zeros((len(weights), size, 2))
    sides[:, :, 0] = precision * pull - (weights * misfit) @ design.T
    sides[:, VOLUME, 1] = 1
    solved = np.linalg.solve(matrices, sides)
    steps = solved[:, :, 0]
    rss = (weights * (misfit + steps @ design) ** 2).sum(axis=1) + ((steps - pull) ** 2 * precision).sum(axis=1)
    logs = np.log(weights).sum(axis=1) + np.log(precision).sum(axis=1) - np.linalg.slogdet(matrices)[1] - rss
    return steps * scale, solved[:, VOLUME, 1] * scale[VOLUME] ** 2, logs / 2
