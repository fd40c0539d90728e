"""A result as lines of text."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...acquire import events
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.provenance import Provenance
from ...analysis.figures import Findings
from ..results.progress import Progress
from ..results.result import Result
from . import rows, wording
from .amounts import amount_lines

# By the simulator's field: its name, its unit, and how it is written.
_TRUTHS = {
    "log_beta": ("log beta", "", ".3f"),
    "half_waves_v": ("half wave", " V", ".4f"),
    "concentrations_mol_per_l": ("concentration", " mol/L", ".4g"),
}


def title(about: Provenance) -> str:
    names = ", ".join(filter(None, (about.source, about.sample)))
    run = "" if about.run is None else f"Run {about.run}: "
    return f"{run}{names}{wording.marked(about.simulated)}"


def result_lines(result: Result) -> Iterator[str]:
    yield title(result.about)
    yield from (f"  {line}".rstrip() for line in (*_circumstances(result), "", *_found(result)))
    yield from (f"  Warning: {warning}" for warning in result.warnings)


def findings_lines(method: str, source: str, findings: Findings) -> Iterator[str]:
    """Of a method for constants."""
    confidence = findings.fields.get("confidence")
    yield f"{source}: {method}" + (f", {wording.confidence_text(confidence)} limits" if confidence else "")
    yield from (f"  {line}" for line in wording.table(rows.finding_rows(findings.rows)))
    yield from (f"  Warning: {warning}" for warning in findings.warnings)


def increment_line(accepted: events.PointAccepted, progress: Progress) -> str:
    """A point, with the estimate that it led to."""
    about, point = progress.meters[0].run, accepted.point
    parts = [
        f"{point.index + 1:3d}",
        wording.duration_text(point.time_s or 0.0) if about.timed else "",
        "" if about.mode == "none" else f"{point.volume_ml:8.3f} {about.x_unit}",
        _signal(point.signal, about.signal_unit),
        _signal(accepted.second.signal, about.second.signal_unit) if accepted.second and about.second else "",
        _in_brief(progress),
        wording.forecast_text(progress.forecast, about.x_unit) if progress.forecast else "",
        "(not steady)" if point.accepted_by == "max-wait" else "",
        "[simulated]" if about.simulated else "",
    ]
    return "  ".join(filter(None, parts))


def _in_brief(progress: Progress) -> str:
    about, fit = progress.meters[0].run, progress.current_fit
    if about.timed:
        return wording.quantity_text(progress.rate) if progress.rate else ""
    if fit is None:
        return "not fitted"
    if found := "; ".join(row[1] for row in rows.in_brief(fit, about)):
        return f"log beta {found}" if about.goal == "constants" else found
    return {"end-points": wording.NO_END_POINT_YET, "peaks": "no peak"}.get(about.goal, f"no {about.goal} yet")


def _signal(value: float, unit: str) -> str:
    return wording.signal_text(value, unit).rjust(len(unit) + 9)


def _circumstances(result: Result) -> Iterator[str]:
    about = result.about
    yield f"{about.technique.capitalize()}, {wording.counted(result.points, 'point')}{_extent(result)}"
    if about.calibrated:
        yield wording.calibration_text(about.calibrated)
    if result.file:
        yield from rows.origin_lines(result.file)
    if about.run is not None or result.status != "completed":
        yield f"{result.status.capitalize()}: {result.reason}"
    if result.fit:
        yield from rows.statements(result.fit, about)
    if result.differs_from and not result.cautions:
        yield rows.stored_text(result.differs_from, result.fit, about)


def _extent(result: Result) -> str:
    about, fit = result.about, result.fit
    if result.is_file_scan:
        return f" from {result.last_scan[0][0]:.4g} to {result.last_scan[0][-1]:.4g} V"
    if about.mode == "none":
        return ""
    extent = "" if result.last_volume_ml is None else f" to {result.last_volume_ml:.6g} {about.x_unit}"
    # A pH or a potential is never corrected.
    if about.mode == "hold" or (fit and fit.analysis.kind == "jumps"):
        return extent
    initial_ml = fit.options.initial_volume_ml if fit else None
    return extent + (f", corrected for dilution of {initial_ml:g} mL" if initial_ml else ", not corrected for dilution")


def _found(result: Result) -> Iterator[str]:
    about, fit, truth = result.about, result.fit, result.truth or {}
    if fit is None:
        return
    stated = list(rows.stated_lines(result.file, fit, about))
    if fit.findings:
        yield from _other_findings(fit, fit.findings, truth)
        yield from stated
        return
    yield from _end_points(fit, about, truth.get("end_points_ml"), stated)
    if fit.second and about.second:
        yield from ("", f"Second meter: {about.second.signal_name}")
        yield from (f"  {line}" for line in _end_points(fit.second, about.as_second(), None, []))
        if fit.agreements:
            yield from ("", *rows.agreements(fit, about))


def _end_points(
    fit: CurveFit, about: Provenance, truth_ml: tuple[float, ...] | None, stated: list[str]
) -> Iterator[str]:
    analysis, unit = fit.analysis, about.x_unit
    if not (about.timed or analysis.end_points):
        yield "No end point"
    yield from wording.table(rows.result_rows(analysis, about, truth_ml))
    yield from stated
    if fit.amounts:
        yield ""
        yield from amount_lines(fit.amounts)
    if analysis.end_points:
        yield ""
        yield from wording.table(rows.limit_rows(analysis, unit))
        if analysis.kind == "branches":
            yield ""
            yield f"Straight branches: {','.join(f'{one.start_ml:g}:{one.end_ml:g}' for one in analysis.branches)}"
    yield from rows.remarks(fit, unit)


def _other_findings(fit: CurveFit, found: Findings, truth: Mapping[str, Any]) -> Iterator[str]:
    yield f"{wording.confidence_text(fit.analysis.confidence)} limits" if found.headline else rows.nothing_found(found)
    yield from wording.table(rows.finding_rows(found.rows))
    for key, (name, unit, style) in _TRUTHS.items():
        if values := truth.get(key):
            yield f"Simulated {name}: {', '.join('none' if v is None else format(v, style) for v in values)}{unit}"
    if excluded := sorted(fit.options.excluded):
        yield f"Excluded: point{'s' if len(excluded) > 1 else ''} {', '.join(str(index + 1) for index in excluded)}"
