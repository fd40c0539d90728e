"""Weighted least squares for the constants (equations 54 to 62), and their limits.

psi is linear in the constants, so steps are taken in beta and not in its logarithm. A complex that the data do
not show then comes to rest near zero with an upper limit, where a fit of log beta would run off to infinity.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import nnls
from scipy.special import fdtrc

from ....common.plain import Plain
from ...likelihood.adequacy import Adequacy, check_adequacy
from ...options import AnalysisError
from ...stats.arrays import Floats
from ...stats.estimate import Estimate
from ...stats.quantiles import student_t
from .measurements import Explanation, Measurements
from .system import LN10, even_steps

ITERATIONS = 60
# A fit is done when the next step would be shorter than this many standard errors.
TOLERANCE = 0.005
# One step may take this share from a constant at most, which keeps it above zero.
LARGEST_FALL = 0.99
# A species that never holds this share of the metal is absent. It falls no further, and so can come back.
ABSENT_SHARE = 1e-9
# Factors tried on the standard deviation of each source of error but the first.
SOURCE_FACTORS = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0)
# Scatter below this share of the nominal errors is rounding, which must not decide between models.
LEAST_SCATTER = 0.01
# Starting systems have one of these ratios, as ln K_n/K_n+1, and mean constants about 0.5 apart in log K.
START_RATIOS, START_SPACING = (1.0, 4.0), 1.2

# Six is the usual largest coordination number. More, up to the second figure, must be asked for.
MOST_FOUND, MOST_COMPLEXES = 6, 12
# One degree of freedom gives a t of 13: such limits say nothing.
SPARE_POINTS = 2
# A further complex is believed when chance would improve the fit as much in fewer than this share of curves.
SIGNIFICANCE = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class SystemFit:
    ln_b: Floats
    covariance: Floats
    """Of the relative changes in each b, with psi held at the middle of the data, where they are nearly normal."""
    explanation: Explanation
    deviations: Floats
    """The standard deviation of each point's residual."""
    dof: float
    deviance: float
    """-2 ln likelihood, apart from a constant: comparable between fits of the same points."""
    adequacy: Adequacy
    converged: bool

    @property
    def count(self) -> int:
        return len(self.ln_b) - 1

    def log_ratio(self, upper: int, lower: int, confidence: float) -> Estimate:
        """log10 of b[upper]/b[lower] with Fieller's limits: open on the side where a species may be absent.

        The value is NaN if one of the two is absent in the best fit.
        """
        value = float(self.ln_b[upper] - self.ln_b[lower]) / LN10
        top, both, bottom = (float(self.covariance[i, j]) for i, j in ((upper, upper), (upper, lower), (lower, lower)))
        # The factors r on the estimate for which (1 - r)² <= t² (top - 2 r both + r² bottom).
        a, half_b, c = (1 - student_t(confidence, self.dof) ** 2 * v for v in (bottom, both, top))
        far = half_b + math.sqrt(max(half_b**2 - a * c, 0.0))
        limits = (
            value + math.log10(c / far) if c > 0 < far else -math.inf,
            value + math.log10(far / a) if a > 0 < far else math.inf,
        )
        if self.explanation.shares.max(axis=0)[[upper, lower]].min() < 1000 * ABSENT_SHARE and (a <= 0 or c <= 0):
            return Estimate(math.nan, *limits, math.inf, self.dof)
        return Estimate(value, *limits, math.sqrt(abs(top - 2 * both + bottom)) / LN10, self.dof)


def fit_system(data: Measurements, count: int, smaller: SystemFit | None = None) -> SystemFit:
    """The best system of `count` complexes. A fit with one fewer offers a second start."""
    starts = [_rough_start(data, count)]
    if smaller is not None:
        extra = smaller.ln_b[-1] - smaller.explanation.ln_a.max() - 10
        starts.append(np.append(smaller.ln_b, extra))
    factors = np.ones(len(data.explain(starts[0]).variances))
    ln_b, now, converged = min((_descend(data, s, factors) for s in starts), key=lambda end: _deviance(end[1], factors))
    dof = len(data.observed) - count
    if not data.known_proportions and dof > len(factors):
        for _ in range(2):
            factors = _likely_factors(now)
            ln_b, now, converged = _descend(data, ln_b, factors)
        dof -= len(factors) - 1

    variances = factors @ now.variances
    residuals, jacobian = _whitened(now, variances)
    scatter = max(float(residuals @ residuals) / dof, LEAST_SCATTER**2)
    order = now.ln_a.argsort(kind="stable")
    adequacy = check_adequacy(residuals[order] * (scatter > LEAST_SCATTER**2), dof, known_scatter=False)
    free = _free(now)
    scaled, sizes = _unit_columns(jacobian[:, free])
    # The ridge gives huge limits to what the data cannot determine.
    inverse = np.linalg.inv(scaled.T @ scaled + 1e-14 * np.eye(count)) / np.outer(sizes, sizes)
    recentred = (np.eye(count + 1) - now.shares.mean(axis=0))[:, free]
    return SystemFit(
        ln_b=ln_b - ln_b[0],
        covariance=scatter * adequacy.widening**2 * recentred @ inverse @ recentred.T,
        explanation=now,
        deviations=np.sqrt(scatter * variances),
        dof=dof,
        deviance=_deviance(now, factors),
        adequacy=adequacy,
        converged=converged,
    )


def _rough_start(data: Measurements, count: int) -> Floats:
    span = -data.rough_ln_a
    means = np.linspace(span.min() - 3, span.max() + 3, min(int((np.ptp(span) + 6) / START_SPACING), 40) + 1)
    systems = np.concatenate([even_steps(count, means, ratio) for ratio in START_RATIOS[:count]])
    return systems[np.abs(data.explain(systems).residuals).sum(axis=1).argmin()]


def _whitened(now: Explanation, variances: Floats) -> tuple[Floats, Floats]:
    """Residuals and derivatives made independent and of unit variance, for the covariance D + shared sharedᵀ."""
    sds = np.sqrt(variances)
    table, shared = np.column_stack([now.residuals, now.derivatives]) / sds[:, None], now.shared / sds
    if size := float(shared @ shared):
        table -= np.outer(shared, shared @ table) * (1 - (1 + size) ** -0.5) / size
    return table[:, 0], table[:, 1:]


def _deviance(now: Explanation, factors: Floats) -> float:
    variances = factors @ now.variances
    residuals, _ = _whitened(now, variances)
    return len(residuals) * math.log(max(np.mean(residuals**2), LEAST_SCATTER**2)) + float(np.log(variances).sum())


def _free(now: Explanation) -> np.ndarray:
    """The positions of the b that are fitted.

    Only ratios of the b matter, so that of the most abundant species is held.
    """
    return np.delete(np.arange(now.shares.shape[1]), now.shares.mean(axis=0).argmax())


def _unit_columns(matrix: Floats) -> tuple[Floats, Floats]:
    sizes = np.maximum(np.linalg.norm(matrix, axis=0), 1e-60)
    return matrix / sizes, sizes


def _descend(data: Measurements, ln_b: Floats, factors: Floats) -> tuple[Floats, Explanation, bool]:
    """Levenberg-Marquardt with no constant below zero. The weights follow the system, as in equation 62."""
    now, damping = data.explain(ln_b), 1e-10
    for _ in range(ITERATIONS):
        variances, free = factors @ now.variances, _free(now)
        residuals, jacobian = _whitened(now, variances)
        rss = float(residuals @ residuals)
        scaled, sizes = _unit_columns(jacobian[:, free])
        falls = np.where(now.shares.max(axis=0)[free] > ABSENT_SHARE, LARGEST_FALL, 0.0) * sizes
        while True:
            matrix = np.vstack([scaled, math.sqrt(damping) * np.eye(len(free))])
            step = nnls(matrix, np.append(residuals, 0 * falls) + matrix @ falls, maxiter=1000)[0] - falls
            gain = rss - float(np.sum((residuals - scaled @ step) ** 2))
            if gain <= TOLERANCE**2 * max(rss / len(residuals), LEAST_SCATTER**2) or damping > 1e8:
                return ln_b, now, True
            trial = ln_b.copy()
            trial[free] += np.log1p(step / sizes)
            then = data.explain(trial, now.ln_a)
            if np.sum(_whitened(then._replace(shared=now.shared), variances)[0] ** 2) < rss:
                ln_b, now, damping = trial, then, max(damping / 30, 1e-12)
                break
            damping = max(damping * 10, 1e-6)
    return ln_b, now, False


def _likely_factors(now: Explanation) -> Floats:
    """The sources' relative variances, averaged over a grid by their restricted likelihood.

    The single most likely mixture would jump about with the noise and flatter the limits.
    """
    grid = np.array([(1.0, *rest) for rest in product(SOURCE_FACTORS, repeat=len(now.variances) - 1)]) ** 2
    sds = np.sqrt(grid @ now.variances)
    table = np.column_stack([_unit_columns(now.derivatives[:, _free(now)])[0], now.residuals])
    # The last diagonal element of R is the root of the residual sum of squares.
    triangles = np.asarray(np.linalg.qr(table / sds[..., None], mode="r"))
    diagonal = np.maximum(np.abs(triangles.diagonal(axis1=1, axis2=2)), 1e-150)
    dof = len(table) - table.shape[1] + 1
    cost = dof * np.log(diagonal[:, -1]) + np.log(diagonal[:, :-1]).sum(axis=1) + np.log(sds).sum(axis=1)
    factors = np.exp(cost.min() - cost) * (diagonal[:, -1] / diagonal[:, -1].max()) ** 2 @ grid
    return factors / factors[0]


@dataclass(frozen=True, kw_only=True)
class Candidate(Plain):
    complexes: int
    residual_sd: float
    """Unweighted, in n-bar or in ln psi."""
    p_more: float | None
    """The probability that chance improves the fit as much as more complexes do; None for the largest tried."""


def check_complexes(complexes: int | None) -> None:
    if complexes is not None and not 1 <= complexes <= MOST_COMPLEXES:
        raise AnalysisError(f"The number of complexes is {complexes}. Give 1 to {MOST_COMPLEXES}, or let it be found.")


def points_needed(complexes: int | None) -> int:
    return (complexes or 1) + SPARE_POINTS


def compare(data: Measurements, complexes: int | None, different: int) -> tuple[SystemFit, int, tuple[Candidate, ...]]:
    """The fit to report, the fewest complexes that no larger number beats, and the evidence.

    With `complexes` given only its neighbours are tried. `different` counts the points without replicates.
    """
    first, last = (max(complexes - 1, 1), complexes + 1) if complexes else (1, MOST_FOUND)
    fits: list[SystemFit] = []
    for count in range(first, min(last, different - SPARE_POINTS) + 1):
        fits.append(fit_system(data, count, fits[-1] if fits else None))
    points = len(data.observed)
    candidates = tuple(
        Candidate(
            complexes=fit.count,
            residual_sd=math.sqrt(float((fit.explanation.residuals**2).sum()) / (points - fit.count)),
            p_more=min((_f_test_p(fit, larger, points) for larger in fits[index + 1 :]), default=None),
        )
        for index, fit in enumerate(fits)
    )
    suggested = next(each.complexes for each in candidates if each.p_more is None or each.p_more > SIGNIFICANCE)
    return fits[(complexes or suggested) - first], suggested, candidates


def _f_test_p(smaller: SystemFit, larger: SystemFit, points: int) -> float:
    """The F test, from the likelihoods because each system has its own weights."""
    added = larger.count - smaller.count
    gain = math.expm1(min(max(smaller.deviance - larger.deviance, 0.0) / points, 500))
    return float(fdtrc(added, larger.dof, gain * larger.dof / added))
