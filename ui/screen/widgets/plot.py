"""Draws a `Drawing`. This is the only module that knows the plotting library."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, get_args

from rich.cells import cell_len
from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.geometry import Offset, Region
from textual.message import Message
from textual.strip import Strip
from textual_hires_canvas import Canvas

from ..plots.drawing import DOT, Band, Drawing, Ink, Line, Mark, fitted_to_rows, round_steps, ticks
from ..state import RunState
from .panel import Panel, PointClicked, one_line

# The same for every plot, so that the residuals line up under the curve.
_LABEL_COLUMNS = 7
_COLUMNS_PER_TICK = 6
_DOTS = "⠛⠶⣤"  # High, midway and low in a cell.
# A hand that slips this many columns still meant a click.
_CLICK_SLIP = 2


class _Canvas(Canvas):
    def render_line(self, y: int) -> Strip:
        # Rows that have not been drawn yet come without a style, on which Textual's NO_COLOR filter fails.
        strip = super().render_line(y)
        return strip if strip.cell_length else Strip.blank(self.size.width, self.rich_style)


class Plot(Panel):
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"plot--{ink}" for ink in (*get_args(Ink), "band", "label")}

    @dataclass
    class RangeDragged(Message):
        first: int
        last: int

    def __init__(self, state: RunState, view: Callable[[RunState], Drawing]) -> None:
        super().__init__(state)
        self._view = view
        self._canvas = _Canvas()
        self._figure = Drawing(title="")
        self._area = Region()
        self._pressed_at: Offset | None = None
        self.point_cells: dict[int, Offset] = {}

    def compose(self) -> ComposeResult:
        yield self._canvas

    def draw(self) -> None:
        figure = self._figure = self._view(self.state)
        self.border_title = Content(one_line(figure.title))
        self.point_cells = {}
        width, height = self.size
        below = 3 if figure.x_label or figure.legend else 2
        self._area = Region(_LABEL_COLUMNS + 1, 0, width - _LABEL_COLUMNS - 2, height - below)
        with self._canvas.batch_refresh():
            self._canvas.reset(self.size)
            if figure.placeholder or min(self._area.size) < 2:
                self._write((width - len(figure.placeholder)) // 2, (height - 1) // 2, figure.placeholder, "label")
                return
            if figure.y_ticks is None:
                y_range, step = fitted_to_rows(figure.y_range, self._area.height)
                self._figure = replace(figure, y_range=y_range, y_ticks=ticks(y_range, step))
            for band in figure.bands:
                self._draw_rule(band)
            for line in figure.lines:
                self._draw_line(line)
            self._draw_axes()
            for mark in sorted(figure.marks, key=self._is_selected):
                self._draw_mark(mark)
            for band in figure.bands:
                self._draw_limits(band)
            self._draw_legend(self._area.bottom + 2)

    def _style(self, ink: str) -> str:
        style = self.get_component_rich_style(f"plot--{ink}")
        return str(style if ink == "band" else self.get_component_rich_style(f"plot--{ink}", partial=True))

    def _write(self, column: int, row: int, text: str, ink: str) -> None:
        style = self._style(ink)
        for offset, character in enumerate(one_line(text)):
            self._canvas.set_pixel(column + offset, row, character if cell_len(character) == 1 else "?", style)

    def _position(self, x: float, y: float) -> tuple[float, float]:
        (left, right), (bottom, top), area = self._figure.x_range, self._figure.y_range, self._area
        return area.x + area.width * (x - left) / (right - left), area.height * (top - y) / (top - bottom)

    def _cell(self, x: float, y: float = 0.0) -> Offset:
        """The nearest cell within the axes, also for an infinite value."""
        column, row = self._position(x, y)
        area = self._area
        return Offset(int(min(max(column, area.x), area.right - 1)), int(min(max(row, 0), area.bottom - 1)))

    def _draw_axes(self) -> None:
        figure, area = self._figure, self._area
        for row in range(area.height):
            self._write(0, row, " " * _LABEL_COLUMNS + "│", "axis")
        # Written in full width, these rows also wipe the lines that ran out of the axes.
        self._write(0, area.bottom, " " * _LABEL_COLUMNS + "└" + "─" * (area.width + 1), "axis")
        for row in range(area.bottom + 1, self.size.height):
            self._write(0, row, " " * self.size.width, "axis")
        for value, label in figure.y_ticks or ():
            if figure.y_range[0] <= value <= figure.y_range[1]:
                row = self._cell(0.0, value).y
                self._write(0, row, label.rjust(_LABEL_COLUMNS), "label")
                self._write(max(len(label), _LABEL_COLUMNS), row, "┤", "axis")
        left, right = figure.x_range
        for value, label in ticks(figure.x_range, round_steps((right - left) * _COLUMNS_PER_TICK / area.width)[0]):
            column = self._cell(value).x
            self._write(column, area.bottom, "┬", "axis")
            self._write(min(column - len(label) // 2, self.size.width - len(label)), area.bottom + 1, label, "label")

    def _draw_line(self, line: Line) -> None:
        positions = [self._position(x, y) for x, y in zip(line.xs, line.ys, strict=True)]
        segments = [(*a, *b) for a, b in pairwise(positions) if math.isfinite(sum((*a, *b)))]
        self._canvas.draw_hires_lines(segments, style=self._style(line.ink))

    def _draw_rule(self, band: Band) -> None:
        if self._figure.x_range[0] <= band.x <= self._figure.x_range[1]:
            column = self._cell(band.x).x
            for row in range(self._area.height):
                self._write(column, row, "┊", "end-point")
            self._write(
                min(column - len(band.label) // 2, self._area.right - len(band.label)), 0, band.label, "end-point"
            )

    def _draw_limits(self, band: Band) -> None:
        """Shade the interval, and mark it on the axis for those who see no colour."""
        (lower, upper), (left, right) = band.limits, self._figure.x_range
        if not (lower <= right and upper >= left):
            return
        first, last, shade = self._cell(lower).x, self._cell(upper).x, self._style("band").rpartition(" on ")[2]
        # Shading would exaggerate an interval narrower than a cell, and an infinite one would fill the plot.
        shaded = (right - left) / self._area.width <= upper - lower < math.inf
        for column in range(first, last + 1):
            self._write(column, self._area.bottom, "━", "end-point")
            for row in range(1, self._area.height) if shaded else ():
                character, style = self._canvas.get_pixel(column, row)
                self._canvas.set_pixel(column, row, character, f"{style} on {shade}")
        if left <= band.x <= right:
            self._write(self._cell(band.x).x, self._area.bottom, "┻", "end-point")
        for beyond, column, arrow in ((lower < left, first, "◀"), (upper > right, last, "▶")):
            if beyond:
                self._write(column, self._area.bottom, arrow, "end-point")

    def _is_selected(self, mark: Mark) -> bool:
        return mark.point is not None and mark.point == self.state.selected

    def _draw_mark(self, mark: Mark) -> None:
        if not math.isfinite(mark.x + mark.y):
            return
        cell, (bottom, top) = self._cell(mark.x, mark.y), self._figure.y_range
        symbol = "↑" if mark.y > top else "↓" if mark.y < bottom else mark.symbol
        if symbol == DOT:
            symbol = _DOTS[min(int((self._position(mark.x, mark.y)[1] - cell.y) * len(_DOTS)), len(_DOTS) - 1)]
        self._canvas.set_pixel(*cell, symbol, self._style(mark.ink))
        if self._is_selected(mark):
            self._write(cell.x - 1, cell.y, "[", "flagged")
            self._write(cell.x + 1, cell.y, "]", "flagged")
        if mark.point is not None:
            self.point_cells[mark.point] = cell

    def _draw_legend(self, row: int) -> None:
        figure, column = self._figure, 1
        label_column = self.size.width - len(figure.x_label) - 1
        self._write(label_column, row, figure.x_label, "label")
        for symbol, ink, name in figure.legend:
            if column + len(name) + 3 > label_column:
                break
            self._write(column, row, symbol, ink)
            self._write(column + 2, row, name, "label")
            column += len(name) + 4

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._pressed_at = event.screen_offset - self.content_region.offset

    def on_mouse_up(self, event: events.MouseUp) -> None:
        start, end, cells = self._pressed_at, event.screen_offset - self.content_region.offset, self.point_cells
        self._pressed_at = None
        if start is None or not cells:
            return
        if abs(end.x - start.x) <= _CLICK_SLIP:
            # A cell is about twice as high as it is wide.
            nearest = min(cells, key=lambda point: math.hypot(cells[point].x - end.x, 2 * (cells[point].y - end.y)))
            self.post_message(PointClicked(nearest))
        elif covered := [
            point for point, cell in cells.items() if min(start.x, end.x) <= cell.x <= max(start.x, end.x)
        ]:
            self.post_message(self.RangeDragged(min(covered), max(covered)))
