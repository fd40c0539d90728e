"""What the analysis of a scan returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from ...common.plain import Plain, plain
from ..likelihood.adequacy import Adequacy
from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit
from ..stats.arrays import Floats
from ..stats.estimate import Estimate, estimate_from_dict

Mode = Literal["differential-pulse", "sampled-dc"]
_PARTS = ("lower", "upper", "standard_error")


@dataclass(frozen=True, kw_only=True)
class Peak:
    """A differential-pulse peak or a sampled-DC wave."""

    potential_v: Estimate
    """Of the top, on the potentials as recorded, or of the half wave."""
    current_a: Estimate
    """The height above the baseline or the limiting current, with the sign that the instrument gave it."""
    width_v: Estimate
    """At half height, or Tomeš' |E(3/4) - E(1/4)|."""
    log_slope_v: Estimate
    """Of E against log10(i / (id - i)): 0.0592/n at 25 °C if reversible. Pereira's third parameter times ln 10."""
    apparent_electrons: Estimate
    """The n that this slope implies, or alpha × n if the process is irreversible."""
    reversible: bool | None
    """Whether the slope is Nernst's and the shape symmetric. None if the scan cannot tell."""

    def as_dict(self) -> dict[str, Any]:
        """The peak's JSON, flat as an end point's is: `potential_v`, `potential_lower_v` and so on."""
        flat: dict[str, Any] = {}
        for name, value in vars(self).items():
            if not isinstance(value, Estimate):
                flat[name] = value
                continue
            flat[name] = value.value
            flat |= {_flat_name(name, part): getattr(value, part) for part in _PARTS}
        return plain(flat)

    @classmethod
    def from_dict(cls, flat: Mapping[str, Any]) -> Self:
        """The inverse of `as_dict`."""
        estimates = {
            name: estimate_from_dict({"value": flat[name]} | {part: flat[_flat_name(name, part)] for part in _PARTS})
            for name in (field.name for field in fields(cls) if field.name != "reversible")
        }
        return cls(**estimates, reversible=flat["reversible"])


@dataclass(frozen=True, kw_only=True, eq=False)
class ScanAnalysis(Plain):
    """The result for one scan.

    The arrays have one entry per point, in the order given, and are NaN if nothing was fitted.
    """

    mode: Mode
    confidence: float
    peaks: tuple[Peak, ...] = ()
    """In order of potential."""
    baseline_degree: int | None = None
    error_model: ErrorModel | None = None
    """The one given, or else the one estimated from this scan's residuals."""
    adequacy: Adequacy | None = None
    warnings: tuple[str, ...] = ()
    fitted_a: Floats = field(repr=False)
    baseline_a: Floats = field(repr=False)
    residuals_a: Floats = field(repr=False)
    components_a: tuple[Floats, ...] = field(default=(), repr=False)
    """Each peak by itself, without the baseline."""
    fit: Fit | None = field(default=None, repr=False)
    """In order of potential, for `monte_carlo`."""

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"peaks": [peak.as_dict() for peak in self.peaks]}


def _flat_name(name: str, part: str) -> str:
    """The unit stays at the end."""
    stem, unit = (name[:-2], name[-2:]) if name.endswith(("_v", "_a")) else (name, "")
    return f"{stem}_{part}{unit}"
