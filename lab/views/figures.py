"""The figures of a result, as plain data. The screens and the reports each draw them in their own way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...acquire.curves.curve import Curve
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.point import ScanPoint
from ...acquire.curves.provenance import Provenance
from ...analysis.figures import Figure, Findings, Mark, Series
from ...analysis.results import Analysis
from ...analysis.stats.arrays import Floats
from ..results.result import Result
from . import wording

# Lines run this share of the x range past their crossing, as they would be ruled on paper.
_OVERSHOOT = 0.04
# Each of Gran's functions is scaled to 1 at the far end of its line.
GRAN_TOP = 1.1
_TIME = "Time / min"

RESIDUALS = "Residuals"


def result_figures(result: Result) -> list[Figure]:
    """The main one first."""
    fit = result.fit
    if fit is None or not result.curve.points:
        return []
    if result.kind == "timed":
        return _timed_figures(result.curve, fit, result.about)
    if fit.findings:
        return [
            *fit.findings.figures,
            *(_scan_figures(result.curve, fit, fit.findings) or titration_figures(fit, result.about)),
        ]
    return titration_figures(fit, result.about)


def titration_figures(fit: CurveFit, about: Provenance) -> list[Figure]:
    if not len(fit.analysis.volumes_ml):
        return []
    others = residuals(fit.analysis, about), derivative(fit.analysis, about), gran(fit.analysis, about)
    return [curve(fit, about), *(figure for figure in others if any(series.x for series in figure.series))]


def curve(fit: CurveFit, about: Provenance) -> Figure:
    analysis = fit.analysis
    corrected = ", corrected for dilution" if fit.options.initial_volume_ml and analysis.kind == "branches" else ""
    series = (*_by_role(analysis, analysis.volumes_ml, analysis.signals), *fitted_lines(analysis))
    figure = _against_volume(f"Curve{corrected}", _signal_label(about), series, analysis, about)
    return replace(figure, marks=_end_point_marks(analysis))


def residuals(analysis: Analysis, about: Provenance) -> Figure:
    series = _by_role(analysis, analysis.volumes_ml, analysis.residuals)
    return _against_volume(RESIDUALS, about.signal_unit or "Signal", series, analysis, about)


def derivative(analysis: Analysis, about: Provenance) -> Figure:
    slope = analysis.derivative
    series = [Series.of("", slope.volumes_ml, slope.slopes, style) for style in ("points", "line")] if slope else []
    return _against_volume("Derivative", f"{about.signal_unit or 'Signal'} per {about.x_unit}", series, analysis, about)


def gran(analysis: Analysis, about: Provenance) -> Figure:
    """Each function has three series: the points on its line, the line, and the points beside it."""
    return _against_volume("Gran plot", "Gran function, scaled", _gran(analysis), analysis, about)


def overview(result: Result) -> Figure:
    """The points alone, as they were read, for telling runs apart at a glance."""
    about, (x, y, _, _) = result.about, result.readings
    labels = wording.labelled(about.x_name, about.x_unit), _signal_label(about)
    if result.kind == "peaks":
        y, labels = np.array(y) * 1e6, ("Potential / V", "Current / µA")
    elif result.kind == "timed":
        minutes = _minutes(result.curve)
        x, y, labels = (minutes, x, (_TIME, labels[0])) if about.mode == "hold" else (minutes, y, (_TIME, labels[1]))
    marks = _end_point_marks(result.fit.analysis) if result.fit and result.kind != "timed" else ()
    return Figure(title="Curve", x_label=labels[0], y_label=labels[1], series=(Series.of("", x, y),), marks=marks)


def _against_volume(
    title: str, y_label: str, series: Sequence[Series], analysis: Analysis, about: Provenance
) -> Figure:
    marks = tuple(replace(mark, label="") for mark in _end_point_marks(analysis))
    x_label = wording.labelled(about.x_name, about.x_unit)
    return Figure(title=title, x_label=x_label, y_label=y_label, series=tuple(series), marks=marks)


def _end_point_marks(analysis: Analysis) -> tuple[Mark, ...]:
    return tuple(
        Mark(f"EP{number}", end.volume_ml, *(v if np.isfinite(v) else None for v in (end.lower_ml, end.upper_ml)))
        for number, end in enumerate(analysis.end_points, 1)
        if np.isfinite(end.volume_ml)
    )


def _minutes(curve: Curve) -> Floats:
    return np.array([point.time_s or 0.0 for point in curve.points]) / 60


def _timed_figures(curve: Curve, fit: CurveFit, about: Provenance) -> list[Figure]:
    minutes = _minutes(curve)
    signal = _by_role(fit.analysis, minutes, curve.signals)
    if about.target is not None:
        signal.append(Series.of("target", minutes[[0, -1]], [about.target] * 2, "dashed"))
    figures = [Figure(title="Signal", x_label=_TIME, y_label=_signal_label(about), series=tuple(signal))]
    if about.mode == "hold":
        used = (Series.of("", minutes, curve.volumes_ml, "line"),)
        figures.insert(0, Figure(title="Titrant used", x_label=_TIME, y_label="Volume / mL", series=used))
    return figures


def _scan_figures(curve: Curve, fit: CurveFit, findings: Findings) -> list[Figure]:
    scans = [point for point in curve.points if isinstance(point, ScanPoint)]
    if (figure := findings.sample_scan or findings.scan) is None:
        return []
    own = [replace(figure, marks=tuple(replace(mark, label="E") for mark in figure.marks))]
    by_label = {series.label: series for series in figure.series}
    if (model := by_label.get("fit")) and model.x == (samples := by_label["samples"]).x:
        misfit = Series.of("", samples.x, np.subtract(samples.y, model.y))
        own.append(replace(figure, title=RESIDUALS, y_label="µA", series=(misfit,)))
    if len(scans) == 1:
        return own
    series = tuple(
        Series.of(
            "",
            p.scan.potentials_v,
            np.array(p.scan.currents_a) * 1e6,
            "dashed" if p.index in fit.options.excluded else "line",
        )
        for p in scans
    )
    return [replace(figure, title=f"All {len(scans)} scans", series=series, marks=()), *own]


def overlaid(labels: Sequence[str], figures: Sequence[Figure]) -> list[Figure]:
    """One figure for each kind of axes."""
    groups: dict[tuple[str, str, str], list[Series]] = {}
    for label, figure in zip(labels, figures, strict=True):
        alone = (
            sum(
                (one.x_label, one.y_label, one.title) == (figure.x_label, figure.y_label, figure.title)
                for one in figures
            )
            == 1
        )
        if alone:
            groups[label, figure.x_label, figure.y_label] = list(figure.series)
            continue
        points = [replace(one, label=label) for one in figure.series if one.style == "points"][:1]
        others = [one for one in figure.series if one.style in ("line", "flagged")]
        own = [replace(one, label="" if one.style == "line" and points else one.label or label) for one in others]
        groups.setdefault((figure.title, figure.x_label, figure.y_label), []).extend([*points, *own])
    return [Figure(title=title, x_label=x, y_label=y, series=tuple(own)) for (title, x, y), own in groups.items()]


def _signal_label(about: Provenance) -> str:
    return about.signal_name if about.signal_unit == "pH" else wording.labelled(about.signal_name, about.signal_unit)


def _by_role(analysis: Analysis, x: Floats, y: Floats) -> list[Series]:
    """Points in a rounded corner count in the recommended model, if there is one."""
    modelled = np.isfinite(analysis.fitted)
    roles = np.array(["branch" if r == "corner" and m else r for r, m in zip(analysis.roles, modelled, strict=True)])
    names = wording.ROLE_NAMES | {"branch": "measured"}
    return [
        Series.of(name, x[roles == role], y[roles == role], "points" if role == "branch" else "flagged")
        for role, name in names.items()
    ]


def fitted_lines(analysis: Analysis) -> list[Series]:
    """Through a jump, the points joined. Else the straight branches, and the model if it rounds a corner."""
    order = np.argsort(analysis.volumes_ml, kind="stable")
    volumes = analysis.volumes_ml[order]
    if analysis.kind == "jumps":
        # A jump has few points on it, and the eye needs the line between them.
        used = [index for index in order if analysis.roles[index] == "branch"]
        return [Series.of("", analysis.volumes_ml[used], analysis.signals[used], "line")]
    crossings = [end.intersection_ml for end in analysis.end_points if volumes[0] < end.intersection_ml < volumes[-1]]
    overshoot, lines = _OVERSHOOT * (volumes[-1] - volumes[0]), []
    for branch in analysis.branches:
        middle = (branch.start_ml + branch.end_ml) / 2
        start = max((x - overshoot for x in crossings if x < middle), default=branch.start_ml)
        ends = np.array([start, min((x + overshoot for x in crossings if x > middle), default=branch.end_ml)])
        lines.append(Series.of("straight branches", ends, branch.intercept + branch.slope * ends, "dashed"))
    # Straight lines joined from point to point would cut their corners.
    rounded = any(role == "corner" and np.isfinite(y) for role, y in zip(analysis.roles, analysis.fitted, strict=True))
    return [*lines, Series.of("model", volumes, analysis.fitted[order], "line")] if rounded else lines


def _gran(analysis: Analysis) -> list[Series]:
    series = []
    for plot in analysis.gran:
        line, x, y = plot.line, plot.volumes_ml, plot.values
        on_line = (line.start_ml <= x) & (x <= line.end_ml)
        beside = ~on_line & (y <= GRAN_TOP)
        ends = np.array([line.start_ml if plot.side == "before" else line.end_ml, plot.estimate.volume_ml])
        name = f"{plot.side} EP{plot.end_point + 1}: {plot.function}"
        series += [
            Series.of(name, x[on_line], y[on_line]),
            Series.of("", ends, line.intercept + line.slope * ends, "line"),
            Series.of("not on the line", x[beside], y[beside], "flagged"),
        ]
    return series
