"""Stored runs at a glance: their curves on one plot, and their results in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from textual.content import Content

from ....acquire.curves.stored import stored_curve, stored_start
from ....acquire.errors import AcquireError
from ....acquire.events import Refitted, RunStarted
from ....analysis.options import AnalysisError
from ....storage.database.records import RunRecord, RunSummary
from ....storage.database.store import Store
from ....storage.errors import StoreError
from ... import wording
from ..plots.figure import DOT, Band, Figure, Ink, Line, Mark, padded_range
from ..widgets.panel import one_line

# Symbols as well as colours, so that the curves can be told apart without colour.
STYLES: tuple[tuple[str, Ink], ...] = (
    ("●", "line"),
    ("×", "flagged"),
    ("○", "end-point"),
    ("+", "model"),
    ("◇", "point"),
    ("□", "line"),
)
# Several for each column of a wide terminal.
_MOST_MARKS = 600
# Overlaid curves are lines, which are drawn more finely than symbols. This many symbols tell which is which.
_SYMBOLS_PER_LINE = 8


@dataclass(frozen=True)
class Glance:
    record: RunSummary
    xs: Sequence[float] = ()
    ys: Sequence[float] = ()
    axes: tuple[str, str] = ("", "")
    started: RunStarted | None = None
    fit: Refitted | None = None
    problem: str = ""


def glance_at(store: Store, record: RunSummary) -> Glance:
    """Fits the curve, so it is called off the event loop."""
    run = record.run
    try:
        record = store.run(run)
        started, curve = stored_start(store, run), stored_curve(store, run)
    except (AcquireError, AnalysisError, StoreError) as error:
        return Glance(record, problem=str(error))
    xs, ys = [point.volume_ml for point in curve.points], [point.signal for point in curve.points]
    axes = _axis(started.x_name, started.x_unit), _axis(started.signal_name, started.signal_unit)
    if started.goal == "peaks":
        samples = [each for _, scan in store.scans(run)[-1:] for each in scan if each.current_a is not None]
        xs, ys = [each.potential_v for each in samples], [1e6 * (each.current_a or 0.0) for each in samples]
        axes = "Potential / V", "Current / µA"
    elif started.timed:
        minutes = [(point.time_s or 0.0) / 60 for point in curve.points]
        holds = started.mode == "hold"
        xs, ys, axes = minutes, xs if holds else ys, ("Time / min", axes[0] if holds else axes[1])
    try:
        return Glance(record, xs, ys, axes, started, curve.result())
    except AnalysisError as error:
        return Glance(record, xs, ys, axes, started, problem=str(error))


def _axis(name: str, unit: str) -> str:
    return unit if unit == "pH" else " / ".join(filter(None, (name, unit)))


def figure_of(glances: Sequence[Glance]) -> Figure:
    """Those that have the axes of the first."""
    if not glances or not any(glance.xs for glance in glances):
        return Figure(title="Curve", placeholder="No points" if glances else "…")
    first, alone = glances[0], len(glances) == 1
    styles: Sequence[tuple[str, Ink]] = [(DOT, "line")] if alone else STYLES
    shown = [(glance, style) for glance, style in zip(glances, styles, strict=False) if glance.axes == first.axes]
    marks, lines = list[Mark](), list[Line]()
    for glance, (symbol, ink) in shown:
        points = list(zip(glance.xs, glance.ys, strict=True))[:: len(glance.xs) // _MOST_MARKS + 1]
        lines.append(Line([x for x, _ in points], [y for _, y in points], ink))
        step = 1 if alone else len(points) // _SYMBOLS_PER_LINE + 1
        marks += [Mark(x, y, symbol, ink) for x, y in points[::step]]
    end_points = first.fit.analysis.end_points if alone and first.fit else ()
    return Figure(
        title=first.axes[1],
        x_label=first.axes[0],
        x_range=padded_range([x for line in lines for x in line.xs]),
        y_range=padded_range([y for line in lines for y in line.ys]),
        lines=[] if alone else lines,
        marks=marks,
        bands=[Band(each.volume_ml, (each.lower_ml, each.upper_ml), "") for each in end_points],
        legend=[] if alone else [(*style, str(glance.record.run)) for glance, style in shown],
    )


def described(glances: Sequence[Glance]) -> Iterator[Content]:
    if len(glances) == 1:
        yield from _in_full(glances[0])
        return
    for glance, (symbol, _) in zip(glances, STYLES, strict=False):
        record = glance.record
        mark = Content.styled(" SIMULATED" * record.simulated, "$warning")
        yield Content.styled(one_line(f"{symbol} {record.run} {record.sample or record.source}"), "bold") + mark
        if glance.axes != glances[0].axes:
            yield Content.styled("  Not drawn: it has other axes.", "$warning")
        yield from (Content(f"  {one_line(text)}") for _, text in _headline(glance))


def _headline(glance: Glance) -> list[tuple[str, str]]:
    if not (glance.fit and glance.started):
        return []
    if found := glance.fit.findings:
        return [(row.label, wording.row_text(row)) for row in found.headline]
    ends, unit = glance.fit.analysis.end_points, glance.started.x_unit
    return [("End point" + f" {n}" * (len(ends) > 1), wording.rounded(end).text(unit)) for n, end in enumerate(ends, 1)]


def _in_full(glance: Glance) -> Iterator[Content]:
    record, fit, headline = glance.record, glance.fit, _headline(glance)
    if record.simulated:
        yield Content.styled(" SIMULATED ", "bold reverse $warning")
    if record.status != "completed":
        goes_on = isinstance(record, RunRecord) and record.resumable
        text = f"{record.status.capitalize()}. {record.reason}" + " Press r to resume." * goes_on
        yield Content.styled(one_line(text), "bold $warning")
    for label, text in headline:
        yield Content.assemble((f"{one_line(label)}  ", "$secondary"), (one_line(text), "bold $accent"))
    if glance.problem:
        yield Content.styled(one_line(glance.problem), "$error")
    if fit and glance.started:
        if not headline and not glance.started.timed:
            yield Content("No result")
        for amount in fit.amounts:
            yield Content.styled(one_line(amount.name), "$secondary")
            yield from (Content(f"  {wording.reported_text(result)}") for result in amount.results)
        for quantity in fit.analysis.quantities:
            yield Content(f"{one_line(quantity.label)}  {wording.quantity_text(quantity)}")
        if headline:
            yield Content.styled(f"{wording.confidence_text(fit.analysis.confidence)} limits", "$secondary")
        yield from (Content.styled(f"! {one_line(warning)}", "$warning") for warning in fit.analysis.warnings)
