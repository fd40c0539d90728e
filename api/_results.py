"""What the functions return. Callers read these and never make them, so that fields can be added."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..acquire.curves.provenance import Provenance
from ..lab.laboratory import Lab
from ..lab.operations.analyze import Read
from ..lab.results import result as lab_result
from ..lab.views import wording
from ..lab.views.text import result_lines


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate:
    """A volume with its confidence limits, which may be lopsided or infinite."""

    volume_ml: float
    lower_ml: float
    upper_ml: float
    standard_error_ml: float
    _unit: str = field(compare=False)

    def __repr__(self) -> str:
        return wording.rounded_value(self.volume_ml, (self.lower_ml, self.upper_ml)).text(self._unit)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Curve:
    """Points as they were read: signal against volume, or a scan's current against potential."""

    source: str
    sample: str
    technique: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    x_unit: str
    y_unit: str
    _source: Read | int
    """Keeps what the file or the run says about how to analyse them."""
    _db: str | None

    def __repr__(self) -> str:
        names = ", ".join(filter(None, (self.source, self.sample, self.technique)))
        return f"<Curve {names}: {wording.counted(len(self.x), 'point')}, {self.y_unit or 'y'} against {self.x_unit}>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """What was found in one curve. It prints as the command line prints it."""

    run: int | None
    """Its number in the store."""
    status: str
    """"running", "completed", "stopped", "failed" or "interrupted"."""
    simulated: bool
    end_points: tuple[Estimate, ...]
    differences: tuple[Estimate, ...]
    """From each end point to the next."""
    warnings: tuple[str, ...]
    curve: Curve
    fitted: NDArray[np.float64]
    """The model at each of `curve.x`, on the scale of `curve.y`. NaN where there is none."""
    _found: lab_result.Result

    def as_dict(self) -> dict[str, Any]:
        """All of it, as `--json` gives it: also amounts, peaks, constants and the other kinds of limits."""
        return copy.deepcopy(self._found.as_dict())

    def __repr__(self) -> str:
        return "\n".join(result_lines(self._found))


def _frozen(values: Sequence[float] | NDArray[Any]) -> NDArray[np.float64]:
    """Read-only, as a change would not reach the analysis."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def curve_of(about: Provenance, readings: lab_result.Readings, source: Read | int, db: str | None = None) -> Curve:
    x, y, x_unit, y_unit = readings
    names = {"source": about.source, "sample": about.sample, "technique": about.technique}
    return Curve(**names, x=_frozen(x), y=_frozen(y), x_unit=x_unit, y_unit=y_unit, _source=source, _db=db)


def result_of(found: lab_result.Result, lab: Lab, source: Read | int) -> Result:
    about, analysis = found.about, found.fit.analysis if found.fit else None
    db = str(lab.path.absolute()) if isinstance(source, int) else None
    return Result(
        run=about.run,
        status=found.status,
        simulated=about.simulated,
        end_points=tuple(_estimate(each, about.x_unit) for each in (analysis.end_points if analysis else ())),
        differences=tuple(_estimate(each, about.x_unit) for each in (analysis.differences if analysis else ())),
        warnings=tuple(found.warnings),
        curve=curve_of(about, found.readings, source, db),
        fitted=_frozen(found.fitted),
        _found=found,
    )


def _estimate(found: Any, unit: str) -> Estimate:
    names = ("volume_ml", "lower_ml", "upper_ml", "standard_error_ml")
    return Estimate(**{name: float(getattr(found, name)) for name in names}, _unit=unit)
