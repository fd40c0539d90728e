"""Stored runs at a glance: their curves on one plot, and their results in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from textual.content import Content

from ....analysis.figures import Figure
from ....common.errors import EquipointError
from ....lab.laboratory import Lab
from ....lab.operations.stored import stored_result, unfitted_run
from ....lab.results.result import Result
from ....lab.views import rows, wording
from ....lab.views.figures import overview
from ....storage.database.records import RunRecord, RunSummary
from ..plots.drawing import DOT, Drawing, Ink, Line, Mark, band_of, padded_range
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
class Preview:
    record: RunSummary
    result: Result | None = None
    problem: str = ""

    @cached_property
    def figure(self) -> Figure:
        return overview(self.result) if self.result else Figure(title="", x_label="", y_label="")

    @property
    def axes(self) -> tuple[str, str]:
        return self.figure.x_label, self.figure.y_label

    @property
    def points(self) -> list[tuple[float, float]]:
        return [point for series in self.figure.series for point in zip(series.x, series.y, strict=True)]

    @property
    def headline(self) -> Sequence[Sequence[str]]:
        return rows.in_brief(self.result.fit, self.result.about) if self.result and self.result.fit else []


def preview_of(lab: Lab, record: RunSummary) -> Preview:
    """Reads the whole run, so it is called off the event loop."""
    result = None
    try:
        record, result = lab.store().run(record.run), unfitted_run(lab, record.run)
        return Preview(record, stored_result(lab, record.run))
    except EquipointError as error:
        return Preview(record, result, str(error))


def overlay_runs(previews: Sequence[Preview]) -> Drawing:
    """Plot the runs together, skipping any whose axes differ from the first's."""
    if not previews or not any(preview.points for preview in previews):
        return Drawing(title="Curve", placeholder="No points" if previews else "…")
    first, alone = previews[0], len(previews) == 1
    styles: Sequence[tuple[str, Ink]] = [(DOT, "line")] if alone else STYLES
    shown = [(preview, style) for preview, style in zip(previews, styles, strict=False) if preview.axes == first.axes]
    marks, lines = list[Mark](), list[Line]()
    for preview, (symbol, ink) in shown:
        points = preview.points[:: len(preview.points) // _MOST_MARKS + 1]
        lines.append(Line([x for x, _ in points], [y for _, y in points], ink))
        step = 1 if alone else len(points) // _SYMBOLS_PER_LINE + 1
        marks += [Mark(x, y, symbol, ink) for x, y in points[::step]]
    return Drawing(
        title=first.axes[1],
        x_label=first.axes[0],
        x_range=padded_range([x for line in lines for x in line.xs]),
        y_range=padded_range([y for line in lines for y in line.ys]),
        lines=[] if alone else lines,
        marks=marks,
        bands=[replace(band_of(mark), label="") for mark in first.figure.marks if alone],
        legend=[] if alone else [(*style, str(preview.record.run)) for preview, style in shown],
    )


def described(previews: Sequence[Preview]) -> Iterator[Content]:
    if len(previews) == 1:
        yield from _in_full(previews[0])
        return
    for preview, (symbol, _) in zip(previews, STYLES, strict=False):
        record = preview.record
        mark = Content.styled(" SIMULATED" * record.simulated, "$warning")
        yield Content.styled(one_line(f"{symbol} {record.run} {record.sample or record.source}"), "bold") + mark
        if preview.axes != previews[0].axes:
            yield Content.styled("  Not drawn: it has other axes.", "$warning")
        yield from (Content(f"  {one_line(text)}") for _, text, *_ in preview.headline)


def _in_full(preview: Preview) -> Iterator[Content]:
    record, result, headline = preview.record, preview.result, preview.headline
    if record.simulated:
        yield Content.styled(" SIMULATED ", "bold reverse $warning")
    if record.status != "completed":
        goes_on = isinstance(record, RunRecord) and record.resumable
        text = f"{record.status.capitalize()}. {record.reason}" + " Press r to resume." * goes_on
        yield Content.styled(one_line(text), "bold $warning")
    for label, text, *_ in headline:
        yield Content.assemble((f"{one_line(label)}  ", "$secondary"), (one_line(text), "bold $accent"))
    if preview.problem:
        yield Content.styled(one_line(preview.problem), "$error")
    if result and (fit := result.fit):
        if not headline and result.kind != "timed":
            yield Content("No result")
        for amount in fit.amounts:
            yield Content.styled(one_line(amount.name), "$secondary")
            yield from (Content(f"  {wording.reported_text(one)}") for one in amount.results)
        for quantity in fit.analysis.quantities:
            yield Content(f"{one_line(quantity.label)}  {wording.quantity_text(quantity)}")
        if headline:
            yield Content.styled(f"{wording.confidence_text(fit.analysis.confidence)} limits", "$secondary")
        yield from (Content.styled(text, "$secondary") for text in rows.statements(fit, result.about))
        yield from (Content.styled(f"! {one_line(warning)}", "$warning") for warning in result.warnings)
