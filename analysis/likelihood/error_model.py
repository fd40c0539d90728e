"""Equation 11: a reading's variance is the meter's own, plus the error in x carried through the curve's slope."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.plain import Plain
from ..options import AnalysisError
from ..stats.arrays import Floats, Numbers, check_pairs, check_positive

# The ratio of the two variances is searched on a grid that reaches from "x does not matter at the steepest
# point" to "y does not matter at the flattest". Neighbours differ far less than the ratio's own uncertainty.
RATIO_GRID = 200
RATIO_MARGIN = 100.0
# Replicates share a point if their x differ by less than this share of the usual step.
SAME_X = 0.25
FEWEST_SHARED_POINTS = 8


@dataclass(frozen=True, kw_only=True)
class ErrorModel(Plain):
    """Standard deviations in the curve's own units: mL and pH or mV for a titration, V and A for a scan."""

    sigma_x: float
    sigma_y: float
    runs: int = 0
    """The replicates behind it; 0 if it was stated or comes from one curve's residuals."""

    def __post_init__(self) -> None:
        check_positive("error model's sigma x", self.sigma_x, or_zero=True)
        check_positive("error model's sigma y", self.sigma_y)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "ErrorModel":
        """The inverse of `as_dict`. Fields that a later release adds are ignored."""
        try:
            sigma_x, sigma_y, runs = float(stored["sigma_x"]), float(stored["sigma_y"]), int(stored.get("runs", 0))
        except (KeyError, TypeError, ValueError):
            raise AnalysisError("The error model lacks a number for sigma_x or sigma_y. Give both.") from None
        return cls(sigma_x=sigma_x, sigma_y=sigma_y, runs=runs)

    def variances(self, slopes: Floats) -> Floats:
        return self.sigma_y**2 + (slopes * self.sigma_x) ** 2


def split_variance(rss: Floats, dof: Floats, slopes: Floats) -> tuple[float, float]:
    """(sigma x, sigma y), if each of `rss` is equation 11's variance times a chi-square with that `dof`.

    The paper uses unweighted least squares, in which the few steepest points decide both terms and can make
    one negative. Even the likeliest value of a term is often zero when few points bear on it, which would make
    limits too narrow. So each sigma is averaged over the likelihood, with flat priors on both sigmas.
    """
    steepness, total = slopes**2, float(dof.sum())
    if not (rss.sum() > 0 and steepness.max() > 0):
        return 0.0, math.sqrt(rss.sum() / total)
    flattest = max(float(steepness.min()), steepness.max() * 1e-16)
    ratios = np.geomspace(1 / (RATIO_MARGIN * steepness.max()), RATIO_MARGIN / flattest, RATIO_GRID)
    shapes = 1 + ratios[:, None] * steepness
    scales = (rss / shapes).sum(axis=1) / total
    logs = (np.log(ratios) - (total - 2) * np.log(scales) - np.log(shapes) @ dof) / 2
    shares = np.exp(logs - logs.max())
    shares /= shares.sum()
    return float(shares @ np.sqrt(scales * ratios)), float(shares @ np.sqrt(scales))


def replicate_scatter(runs: Sequence[tuple[Numbers, Numbers]]) -> tuple[Floats, Floats, Floats]:
    """The x that all runs share, and there the mean and the variance of y: the paper's experimental variance."""
    if len(runs) < 2:
        raise AnalysisError("An error model needs replicates. Give two or more runs of the same sample.")
    curves = [check_pairs(x, y, "x values", "readings") for x, y in runs]
    grid = np.unique(curves[0][0])
    shared = np.zeros(len(grid), dtype=bool)
    nearest = []
    if min(len(grid), *(len(x) for x, _ in curves)) >= FEWEST_SHARED_POINTS:
        gaps = np.diff(grid)
        reach = SAME_X * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        nearest = [np.abs(x - grid[:, None]).argmin(axis=1) for x, _ in curves]
        shared = np.all([np.abs(x[at] - grid) <= reach for (x, _), at in zip(curves, nearest, strict=True)], axis=0)
    if shared.sum() < FEWEST_SHARED_POINTS:
        raise AnalysisError(
            f"The runs share fewer than {FEWEST_SHARED_POINTS} points. Record replicates with the same equal steps."
        )
    xs, ys = (np.array([curve[axis][at[shared]] for curve, at in zip(curves, nearest, strict=True)]) for axis in (0, 1))
    x, mean = xs.mean(axis=0), ys.mean(axis=0)
    # A known difference in x is no error.
    return x, mean, (ys - (xs - x) * savitzky_golay_slopes(x, mean)).var(axis=0, ddof=1)


def estimate_error_model(runs: Sequence[tuple[Numbers, Numbers]]) -> ErrorModel:
    """Estimate the errors in x and y from replicate runs, each (x, y), of one sample at the same steps.

    All that differs between the runs counts as error, a difference in the amount of sample too.
    """
    x, mean, variances = replicate_scatter(runs)
    if not variances.any():
        raise AnalysisError("The runs are identical, so they show no error. Give separate runs of the same sample.")
    dof = np.full(len(x), len(runs) - 1.0)
    sigma_x, sigma_y = split_variance(variances * dof, dof, savitzky_golay_slopes(x, mean))
    return ErrorModel(sigma_x=sigma_x, sigma_y=sigma_y, runs=len(runs))


def savitzky_golay_slopes(x: Floats, y: Floats, window: int = 5, degree: int = 2) -> Floats:
    """The slope at each point of a polynomial through its neighbours. Steps may be uneven, unsorted or repeated.

    On even steps this is the filter of Savitzky and Golay, whose fixed coefficients hold for those alone.
    """
    places, place_of = np.unique(x, return_inverse=True)
    if len(places) < 2:
        return np.zeros(len(x))
    heights = np.bincount(place_of, y) / np.bincount(place_of)
    window = min(window, len(places))
    first = np.clip(np.arange(len(places)) - window // 2, 0, len(places) - window)
    neighbours = first[:, None] + np.arange(window)
    distances = places[neighbours] - places[:, None]
    reach = np.abs(distances).max(axis=1)
    powers = (distances / reach[:, None])[..., None] ** np.arange(min(degree, window - 1) + 1)
    rises = heights[neighbours] - heights[:, None]
    return ((np.linalg.pinv(powers)[:, 1] * rises).sum(axis=1) / reach)[place_of]
