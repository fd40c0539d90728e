"""Several runs or files as determinations of one thing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...acquire.curves.fit import CurveFit
from ...acquire.setup.recipe import Recipe
from ...analysis.assay.replicates import Determination, Replicates, replicates
from ...analysis.assay.volumes import consumed
from ..laboratory import OperationError
from ..results.result import Result


@dataclass(frozen=True, kw_only=True)
class Titrated:
    """A finished run or file."""

    label: str
    run: int | None
    fit: CurveFit
    recipe: Recipe
    warnings: tuple[str, ...] = ()
    burette: str = ""

    @property
    def determination(self) -> Determination:
        return Determination(self.label, consumed(self.fit.analysis, self.fit.options), self.fit.amounts)


def titrated(result: Result) -> Titrated:
    about = result.about
    if result.is_file_scan:
        raise OperationError(f"{about.run or about.source} is a scan, which has no end point. Give titration curves.")
    label = (f"Run {about.run}" if about.run else about.source) + (" [SIMULATED]" if about.simulated else "")
    if result.fit is None or about.x_unit != "mL":
        raise OperationError(f"{label} has no end point in mL. Leave it out.")
    unfinished = [] if result.status == "completed" else [f"Its status is '{result.status}'."]
    recipe, warnings = result.curve.recipe or Recipe(), (*unfinished, *result.warnings)
    return Titrated(label=label, run=about.run, fit=result.fit, recipe=recipe, warnings=warnings, burette=about.burette)


def replicates_of(results: Sequence[Result]) -> Replicates:
    titrations = [titrated(result) for result in results]
    found = replicates([one.determination for one in titrations], titrations[0].fit.analysis.confidence)
    return replace(found, cautions=several_burettes(titrations))


def several_burettes(titrations: Sequence[Titrated]) -> tuple[str, ...]:
    """A warning, if their calibration errors are not the one error that a mean takes them for."""
    if len({one.burette for one in titrations if one.burette and one.fit.options.burette_error_percent}) < 2:
        return ()
    cause = "The runs used different burettes, but the mean's limits take them as one, and may be too narrow or wide."
    return (f"{cause} Take a mean for each burette.",)


def own_warnings(results: Sequence[Result]) -> list[str]:
    """Those of each determination, under its name."""
    return [f"{one.label}: {warning}" for one in map(titrated, results) for warning in one.warnings]
