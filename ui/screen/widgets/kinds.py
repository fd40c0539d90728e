"""The recommended limits and the other kinds side by side, as numbers and as bars on one scale."""

import math

from textual.content import Content

from ....analysis.results import EndPoint
from ....analysis.stats.arrays import Interval
from ....lab.views import wording
from ..plots.drawing import padded_range
from .panel import TextPanel

_NAME_COLUMNS = 15


class Kinds(TextPanel):
    def lines(self) -> list[Content]:
        self.border_title = "Estimates side by side" if self.state.jumps else "Recommended and textbook limits"
        end_points = self.state.end_points
        lines = [line for number, end_point in enumerate(end_points, 1) for line in self._table(number, end_point)]
        return lines or [Content.styled("Nothing to compare yet", "$secondary")]

    def _table(self, number: int, end_point: EndPoint) -> list[Content]:
        estimates = {kind: wording.of_kind(end_point, kind) for kind in wording.kinds([end_point])}
        # Textbook limits share one volume. A jump's estimators each have their own.
        jump, shown = wording.is_jump(end_point), {kind: wording.rounded_value(*e) for kind, e in estimates.items()}
        texts = {kind: value.text() if jump and value.half_width else value.limits for kind, value in shown.items()}
        text_columns = max(map(len, texts.values()))
        scale = padded_range([value for volume, limits in estimates.values() for value in (volume, *limits)], 0)
        unit = self.state.run.x_unit
        result = (
            f"{unit}, by {wording.interval_name(end_point.method).lower()}"
            if jump
            else wording.rounded(end_point).text(unit)
        )
        lines = [Content.assemble((f"End point {number}".ljust(_NAME_COLUMNS), "bold"), result)]
        for kind, (volume, limits) in estimates.items():
            chosen = kind == self.state.kind
            name = f"{'▸' if chosen else ' '}{wording.interval_name(kind)}".ljust(_NAME_COLUMNS)
            bar = _bar(volume, limits, scale, self.text_width - _NAME_COLUMNS - text_columns - 1)
            row = f"{name}{texts[kind].ljust(text_columns)} {bar}"
            lines.append(Content.styled(row, "$accent" if chosen else "$secondary"))
        return lines


def _bar(volume: float, limits: Interval, scale: Interval, width: int) -> str:
    if width < 5 or math.isnan(volume) or not limits[0] <= limits[1]:
        return ""
    low, high = scale
    first, middle, last = (
        round((min(max(value, low), high) - low) / (high - low) * (width - 1))
        for value in (limits[0], volume, limits[1])
    )
    cells = ["─" if first < column < last else " " for column in range(width)]
    cells[first] = "├" if math.isfinite(limits[0]) else "◀"
    cells[last] = "┤" if math.isfinite(limits[1]) else "▶"
    cells[middle] = "●"
    return "".join(cells)
