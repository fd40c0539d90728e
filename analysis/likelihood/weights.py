"""The five weightings that Pereira et al. compare."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ..options import AnalysisError
from ..stats.arrays import Floats
from .error_model import ErrorModel

Weighting = Literal["error-model", "equal", "relative", "experimental", "effective-variance"]


@dataclass(frozen=True, eq=False)
class Weights:
    """How uncertain each point is.

    - "error-model": equation 11, the one to use.
    - "equal": the error model's sigma y at every point, or an unknown constant.
    - "relative": proportional to y.
    - "experimental": `variances` of y, measured on replicates.
    - "effective-variance": equation 14, which adds the error in x to those, and so counts it twice.
    """

    weighting: Weighting = "equal"
    error_model: ErrorModel | None = None
    variances: Floats | None = None

    def __post_init__(self) -> None:
        if self.weighting not in get_args(Weighting):
            raise AnalysisError(f"Unknown weighting {self.weighting!r}. Use {', '.join(get_args(Weighting))}.")
        if self.needs_slopes and self.error_model is None:
            raise AnalysisError(f"{self.weighting} weights need an error model. Estimate one from replicate runs.")
        if self.weighting in ("experimental", "effective-variance") and not (
            self.variances is not None and np.all(np.isfinite(self.variances) & np.greater(self.variances, 0))
        ):
            raise AnalysisError(
                f"{self.weighting} weights need a variance above zero at each point. Take them from replicate runs."
            )

    @property
    def needs_slopes(self) -> bool:
        return self.weighting in ("error-model", "effective-variance")

    @property
    def absolute(self) -> bool:
        """Whether they state the variances themselves, and not only their proportions."""
        return self.weighting != "relative" and (self.weighting != "equal" or self.error_model is not None)

    def of(self, y: Floats, slopes: Floats | None) -> Floats:
        """The reciprocal variances, in the shape of `y`. Without slopes, those of y alone."""
        errors = self.error_model
        if self.weighting == "relative":
            if not y.all():
                raise AnalysisError("A reading of zero would have infinite relative weight. Use another weighting.")
            return y**-2.0
        if self.weighting in ("equal", "error-model"):
            variances = np.full(y.shape, errors.sigma_y**2 if errors else 1.0)
        else:
            variances = np.asarray(self.variances)
            if variances.shape != y.shape[-1:]:
                raise AnalysisError(f"There are {variances.size} variances for {y.shape[-1]} points. Give one each.")
        if self.needs_slopes and errors and slopes is not None:
            variances = variances + (slopes * errors.sigma_x) ** 2
        return np.broadcast_to(1 / variances, y.shape)
