"""What the fit of a potentiometric titration returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ...common.plain import Plain
from ..likelihood.adequacy import Adequacy
from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit
from ..results import Volume
from ..stats.arrays import Floats
from ..stats.estimate import Estimate

Verdict = Literal["fits", "lack-of-fit", "no-end-point"]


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
