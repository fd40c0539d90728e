"""The table of points. Only the rows in view are formatted, so that its length costs nothing."""

import math

from textual import events
from textual.content import Content

from ....acquire.curves.point import Point
from ....lab.views import wording
from ..plots.drawing import SYMBOLS
from ..state import RunState
from .panel import Panel, PointClicked, one_line

_WHEEL_ROWS = 3


class Points(Panel):
    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        self._text = Content("")
        self._first = 0
        self._decimals = 0

    def render(self) -> Content:
        return self._text

    def draw(self) -> None:
        state, rows = self.state, max(self.size.height - 1, 1)
        count, oldest = state.meter.count, state.meter.oldest
        if state.selected is None:
            self._first = max(count - rows, oldest)
        else:
            self._first = max(min(self._first, state.selected, count - rows), state.selected - rows + 1, oldest)
        shown = state.points[self._first - oldest : self._first - oldest + rows]
        self.border_title = f"Points {self._first + 1} to {self._first + len(shown)} of {count}" if shown else "Points"
        self._decimals = {"pH": 3, "mV": 1}.get(state.run.signal_unit) or _decimals(
            shown if state.run.timed else state.points
        )
        middle = ("Time", "") if state.run.timed else ("Residual", "Wait")
        middle = ("Peak/mV", "Wait") if state.run.technique == "voltammetric" else middle
        head = _cells("#", one_line(state.run.x_unit), one_line(state.run.signal_unit), *middle, "Use")
        self._text = Content("\n").join([Content.styled(head, "bold $secondary"), *map(self._row, shown)])
        self.refresh()

    def _row(self, point: Point) -> Content:
        analysis, role = self.state.analysis, self.state.role(point.index)
        residual = analysis.signals[point.index] - analysis.fitted[point.index] if analysis and role else math.nan
        wait = "" if point.waited_s is None else f"{point.waited_s:.0f} s"
        middle = (
            f"{residual:+z.{self._decimals}f}" if math.isfinite(residual) else "",
            "max" if point.accepted_by == "max-wait" else wait,
        )
        if self.state.run.technique == "voltammetric":
            middle = ("none" if point.potential_mv is None else f"{point.potential_mv:.1f}", wait)
        text = _cells(
            f"{'▸' if point.index == self.state.selected else ''}{point.index + 1}",
            wording.significant(point.volume_ml) if 0 < point.volume_ml < 0.01 else f"{point.volume_ml:.3f}",
            f"{point.signal:z.{self._decimals}f}",
            *((wording.duration_text(point.time_s or 0.0), "") if self.state.run.timed else middle),
            "" if role in (None, "branch") else f"{SYMBOLS[role][0]} {wording.ROLE_NAMES[role]}",
        )
        style = "$warning" if role and SYMBOLS[role][1] == "flagged" else ""
        return Content.styled(text.ljust(self.size.width), "reverse" if point.index == self.state.selected else style)

    def on_click(self, event: events.Click) -> None:
        row = event.screen_y - self.content_region.y - 1
        if 0 <= row < self.state.meter.count - self._first:
            self.post_message(PointClicked(self._first + row))

    def on_mouse_scroll_up(self) -> None:
        self.move_selection(-_WHEEL_ROWS)

    def on_mouse_scroll_down(self) -> None:
        self.move_selection(_WHEEL_ROWS)

    def move_selection(self, rows: int) -> None:
        selected = self.state.selected
        self.post_message(PointClicked((self.state.meter.count - 1 if selected is None else selected) + rows))


def _decimals(points: list[Point]) -> int:
    """Five digits of the largest signal: all that a bench meter shows, with the decimal points in line."""
    largest = max((abs(point.signal) for point in points if math.isfinite(point.signal)), default=0.0)
    return max(4 - math.floor(math.log10(largest or 1.0)), 0)


def _cells(number: str, volume: str, signal: str, residual: str, wait: str, use: str) -> str:
    return f"{number:>4} {volume:>7} {signal:>7} {residual:>8} {wait:>4} {use}"
