"""The figures of a titration, a timed run or a scan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...acquire.curves.curve import Curve
from ...acquire.curves.findings import scan_figure
from ...acquire.curves.point import ScanPoint
from ...acquire.events import Refitted, RunStarted
from ...analysis.figures import Figure, Mark, Series
from ...analysis.results import Analysis
from ...analysis.stats.arrays import Floats
from ...analysis.voltammetry.results import ScanAnalysis
from .. import wording
from .drawing import RESIDUALS

# Lines run this share of the x range past their crossing, as they would be ruled on paper.
_OVERSHOOT = 0.04
# Each of Gran's functions is scaled to 1 at the far end of its line.
_GRAN_TOP = 1.1


def titration_figures(fit: Refitted, started: RunStarted) -> list[Figure]:
    analysis, jumps = fit.analysis, fit.analysis.derivative is not None
    if not len(analysis.volumes_ml):
        return []
    x_label, y_label = wording.labelled(started.x_name, started.x_unit), _signal_label(started)
    marks = tuple(
        Mark(f"EP{number}", end.volume_ml, *(v if np.isfinite(v) else None for v in (end.lower_ml, end.upper_ml)))
        for number, end in enumerate(analysis.end_points, 1)
        if np.isfinite(end.volume_ml)
    )
    corrected = ", corrected for dilution" if fit.options.initial_volume_ml and not jumps else ""
    series = (*_by_role(analysis, analysis.volumes_ml, analysis.signals), *_lines(analysis))
    figures = [Figure(title=f"Curve{corrected}", x_label=x_label, y_label=y_label, series=series, marks=marks)]
    bare = tuple(replace(mark, label="") for mark in marks)

    def add(title: str, label: str, *shown: Series) -> None:
        if any(one.x for one in shown):
            figures.append(Figure(title=title, x_label=x_label, y_label=label, series=shown, marks=bare))

    add(RESIDUALS, started.signal_unit or "Signal", *_by_role(analysis, analysis.volumes_ml, analysis.residuals))
    if slope := analysis.derivative:
        both = (Series.of("", slope.volumes_ml, slope.slopes, style) for style in ("points", "line"))
        add("Derivative", f"{started.signal_unit or 'Signal'} per {started.x_unit}", *both)
    add("Gran plot", "Gran function, scaled", *_gran(analysis))
    return figures


def timed_figures(curve: Curve, fit: Refitted, started: RunStarted) -> list[Figure]:
    if not curve.points:
        return []
    minutes = np.array([point.time_s or 0.0 for point in curve.points]) / 60
    signal = _by_role(fit.analysis, minutes, curve.signals)
    if started.target is not None:
        signal.append(Series.of("target", minutes[[0, -1]], [started.target] * 2, "dashed"))
    figures = [Figure(title="Signal", x_label="Time / min", y_label=_signal_label(started), series=tuple(signal))]
    if started.mode == "hold":
        used = (Series.of("", minutes, curve.volumes_ml, "line"),)
        figures.insert(0, Figure(title="Titrant used", x_label="Time / min", y_label="Volume / mL", series=used))
    return figures


def findings_figures(curve: Curve, fit: Refitted, started: RunStarted) -> list[Figure]:
    """Of a run that looks for peaks, a concentration or constants."""
    assert fit.findings and curve.method
    scans = [point for point in curve.points if isinstance(point, ScanPoint)]
    if not scans:
        return [*fit.findings.figures, *titration_figures(fit, started)]
    kept = [point for point in scans if point.index not in fit.options.excluded] or scans
    shown = kept[-1 if started.goal == "peaks" else 0]
    analysis = shown.scan.analysis(curve.method, fit.options.confidence)
    own = scan_figures(f"Scan {shown.index + 1}", shown.scan.potentials_v, shown.scan.currents_a, analysis)
    if len(scans) == 1:
        return [*fit.findings.figures, *own]
    series = tuple(
        Series.of("", p.scan.potentials_v, np.array(p.scan.currents_a) * 1e6, "line" if p in kept else "dashed")
        for p in scans
    )
    return [*fit.findings.figures, replace(own[0], title=f"All {len(scans)} scans", series=series, marks=()), *own]


def scan_figures(
    title: str, potentials_v: Sequence[float], currents_a: Sequence[float], analysis: ScanAnalysis
) -> list[Figure]:
    figure = scan_figure(title, potentials_v, currents_a, analysis)
    residuals = Series.of("", potentials_v, analysis.residuals_a * 1e6)
    beneath = [replace(figure, title=RESIDUALS, y_label="µA", series=(residuals,))] if residuals.x else []
    return [replace(figure, marks=tuple(replace(mark, label="E") for mark in figure.marks)), *beneath]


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


def _signal_label(started: RunStarted) -> str:
    return (
        started.signal_name
        if started.signal_unit == "pH"
        else wording.labelled(started.signal_name, started.signal_unit)
    )


def _by_role(analysis: Analysis, x: Floats, y: Floats) -> list[Series]:
    """Points in a rounded corner count in the recommended model, if there is one."""
    modelled = np.isfinite(analysis.fitted)
    roles = np.array(["branch" if r == "corner" and m else r for r, m in zip(analysis.roles, modelled, strict=True)])
    names = wording.ROLE_NAMES | {"branch": "measured"}
    return [
        Series.of(name, x[roles == role], y[roles == role], "points" if role == "branch" else "flagged")
        for role, name in names.items()
    ]


def _lines(analysis: Analysis) -> list[Series]:
    order = np.argsort(analysis.volumes_ml, kind="stable")
    volumes = analysis.volumes_ml[order]
    if analysis.derivative is not None:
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
        beside = ~on_line & (y <= _GRAN_TOP)
        ends = np.array([line.start_ml if plot.side == "before" else line.end_ml, plot.estimate.volume_ml])
        name = f"{plot.side} EP{plot.end_point + 1}: {plot.function}"
        series += [
            Series.of(name, x[on_line], y[on_line]),
            Series.of("", ends, line.intercept + line.slope * ends, "line"),
            Series.of("not on the line", x[beside], y[beside], "flagged"),
        ]
    return series
