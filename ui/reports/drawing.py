"""Drawing figures with matplotlib. It needs no display, and ignores the user's own matplotlib settings."""

import io
import logging
import re
import textwrap
import threading
from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.font_manager import FontProperties, fontManager

from ...analysis.figures import Figure, Mark, Series
from ...lab.views import wording
from ...lab.views.document import SIMULATED, Picture, printable
from ...lab.views.figures import RESIDUALS
from . import fonts

WIDTH_IN = 7.0
_FIRST_IN, _OTHER_IN, _RESIDUALS_IN, _LINE_IN = 3.1, 2.2, 1.4, 0.2
_DPI = 200
# Okabe and Ito's colours, which the colour-blind tell apart. Shapes and dashes do the same on a grey print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (6, 1.5)), (0, (6, 1.5, 1, 1.5)), (0, (2, 1)))
_INK, _GREY, _RED, _GREEN = "#1a1a1a", "#777777", "#b3261e", "#006b4e"
# A mark's name with its limits takes about this share of the axis.
_LABEL_SHARE = 0.22
_Y_LETTERS_PER_IN, _KEYS_INSIDE = 12, 4
# More points than this are drawn small, and as pixels even in an SVG.
_DENSE = 400
_MOST_KEYS, _LONGEST_KEY, _LONGEST_TITLE, _HEADING_LETTERS = 24, 60, 65, 85
_STYLE = {
    "text.parse_math": False,  # A name such as $x^$ is no formula.
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "legend.fontsize": 7.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "equipoint",
}
# Matplotlib's settings are global, and the screen writes reports from threads.
_DRAWING = threading.Lock()
# It complains of each fallback font that has no bold face.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)


def drawn(picture: Picture, kind: Literal["png", "svg"]) -> bytes:
    figures, text = picture.figures, " ".join(_texts(picture))
    wrapped = [textwrap.wrap(_label(line), _HEADING_LETTERS, max_lines=3) for line in picture.heading]
    heading = [part for parts in wrapped for part in parts]
    heights = [_height_in(figure, picture.large and not number) for number, figure in enumerate(figures)] or [_LINE_IN]
    top_in = _LINE_IN * (len(heading) + 1) if heading else 0.0
    with _DRAWING, style.context(["default", _STYLE, {"font.family": _families(text)}]):
        canvas = Canvas((WIDTH_IN, total_in := sum(heights) + top_in))
        canvas.set_layout_engine("constrained", rect=(0, 0, 1, 1 - top_in / total_in))
        for number, line in enumerate(heading):
            look = {"size": 9, "weight": "bold"} if number < len(wrapped[0]) else {}
            canvas.text(0.02, 1 - _LINE_IN * (number + 1.2) / total_in, line, **look)
        panels = canvas.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        for number, axes in enumerate(panels):
            if not figures:
                axes.set_axis_off()
                continue
            above = next((i for i in range(number) if figures[i].x_label == figures[number].x_label), None)
            if above is not None and _same_ground(figures[above], figures[number]):
                axes.sharex(panels[above])
            _draw(axes, figures[number], picture.simulated, heights[number])
        canvas.align_ylabels()
        content = io.BytesIO()
        canvas.savefig(content, format=kind, dpi=_DPI, metadata={"Description": SIMULATED} if picture.simulated else {})
    return content.getvalue()


def _label(text: str) -> str:
    return fonts.drawable(printable(text))


def _axis(text: str) -> str:
    """A unit that has a solidus of its own needs brackets."""
    return re.sub(r" / (\w+/\w+)", r" / (\1)", _label(text))


def _texts(picture: Picture) -> Iterator[str]:
    yield from picture.heading
    for figure in picture.figures:
        yield from (figure.title, figure.x_label, figure.y_label)
        yield from (item.label for item in (*figure.series, *figure.marks))


def _families(text: str) -> list[str]:
    paths = fonts.fallbacks(text)
    for path in set(map(str, paths)) - {font.fname for font in fontManager.ttflist}:
        fontManager.addfont(path)
    return [fonts.FAMILY, *(FontProperties(fname=path).get_name() for path in paths), "sans-serif"]


def _height_in(figure: Figure, large: bool) -> float:
    return _RESIDUALS_IN if figure.title == RESIDUALS else _FIRST_IN if large else _OTHER_IN


def _same_ground(above: Figure, below: Figure) -> bool:
    """Whether `below` shows another side of the same points, and not other points."""
    return below.title == RESIDUALS or (bool(below.marks) and [m.x for m in below.marks] == [m.x for m in above.marks])


def _draw(axes: Axes, figure: Figure, simulated: bool, height_in: float) -> None:
    series = [one for one in figure.series if one.x]
    keys = [(axes.plot(one.x, one.y, **look)[0], one) for one, look in _looks(series)]
    for band in figure.bands:
        axes.fill_between(band.x, band.lower, band.upper, color=_COLOURS[0], alpha=0.18, linewidth=0)
    _scale(axes, series, centred=figure.title == RESIDUALS)
    pad = 14 if _marks(axes, figure.marks) else 5
    axes.set_title(_label(figure.title)[-_LONGEST_TITLE:], pad=pad)
    y_label = textwrap.fill(_axis(figure.y_label), round(_Y_LETTERS_PER_IN * height_in), max_lines=3)
    axes.set(xlabel=textwrap.fill(_axis(figure.x_label), _HEADING_LETTERS, max_lines=2), ylabel=y_label)
    axes.grid(color="#e8e8e8", linewidth=0.5)
    if simulated:
        axes.set_title(SIMULATED, loc="right", color=_RED, pad=pad)
    keys.sort(key=lambda key: key[1].style == "flagged")
    named = {_label(one.label)[:_LONGEST_KEY]: line for line, one in keys if one.label}
    if 1 < len(named) <= _MOST_KEYS and figure.title != RESIDUALS:
        # Many short names, as of species, would hide the lines wherever they stood.
        beside = len(named) > _KEYS_INSIDE and max(map(len, named)) < _LONGEST_KEY / 3
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {"loc": "best"}
        legend = axes.legend(named.values(), ["x"] * len(named), edgecolor="none", **place)
        for text, name in zip(legend.get_texts(), named, strict=True):
            text.set_text(name)  # Given directly, a name that begins with "_" would be dropped.


def _looks(series: Sequence[Series]) -> Iterator[tuple[Series, dict[str, Any]]]:
    """With several sets of points, a line takes the colour of the points before it."""
    several = sum(one.style == "points" for one in series) > 1
    colours, markers, flags, dashes = cycle(_COLOURS), cycle("os^Dv"), cycle("os^Dv"), cycle(_DASHES)
    colour, flag_of, dash_of = _INK, {}, {}
    # Nameless lines are a series of scans, whose order the shade shows.
    family = len(series) > 1 and not any(one.label or one.style == "points" for one in series)
    for number, one in enumerate(series):
        if family and one.style == "line":
            yield one, {"color": colormaps["viridis"](0.9 * number / (len(series) - 1)), "lw": 0.8}
        elif one.style == "points":
            colour, dense = next(colours) if several else _INK, len(one.x) > _DENSE
            size = 1.2 if dense else 2.2 if len(one.x) > _DENSE / 4 else 3.2
            look = {"marker": next(markers), "ms": size, "color": colour, "rasterized": dense}
            yield one, look | {"ls": "none", "zorder": 3}
        elif one.style == "flagged":
            marker = "x" if one.label.endswith("excluded") else flag_of.setdefault(one.label, next(flags))
            yield one, {"marker": marker, "ms": 5, "mfc": "none", "color": _RED, "ls": "none", "zorder": 4}
        elif one.style == "dashed":
            dash = dash_of.setdefault(one.label, (0, (1, 1.5) if len(dash_of) % 2 else (4, 2)))
            yield one, {"color": _GREY, "ls": dash, "lw": 0.9}
        elif several and colour != _INK:
            yield one, {"color": colour, "lw": 0.9}
        else:
            yield one, {"color": next(colours), "ls": next(dashes), "lw": 1.2}


def _scale(axes: Axes, series: Sequence[Series], *, centred: bool) -> None:
    """A spike that was left out must not flatten the rest. It is shown as an arrow at the edge."""
    kept = [y for one in series if one.style != "flagged" for y in one.y]
    if not kept or (not centred and min(kept) == max(kept)):
        return
    low, high = (-max(map(abs, kept)) or -1.0, max(map(abs, kept)) or 1.0) if centred else (min(kept), max(kept))
    flagged = np.array([point for one in series if one.style == "flagged" for point in zip(one.x, one.y, strict=True)])
    xs, ys = flagged.reshape(-1, 2).T
    near = ys[(low - (high - low) <= ys) & (ys <= high + (high - low))]
    if centred:
        axes.axhline(0, color=_GREY, linewidth=0.7)
    elif len(near) == len(ys):
        return
    low, high = near.min(initial=low), near.max(initial=high)
    low, high = axes.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
    for beyond, edge, marker in ((ys < low, low, "v"), (ys > high, high, "^")):
        if beyond.any():
            axes.plot(xs[beyond], np.full(beyond.sum(), edge), marker, ms=5, color=_RED, clip_on=False)


def _marks(axes: Axes, marks: Sequence[Mark]) -> bool:
    """Whether any is named above the axes. Limits may be unbounded or far away, and must not stretch the axis."""
    left, right = axes.get_xlim()
    span = right - left
    marks = [mark for mark in marks if left - span <= mark.x <= right + span]
    if not marks:
        return False
    places = sorted(mark.x for mark in marks)
    left, right = axes.set_xlim(min(left, places[0] - span / 50), max(right, places[-1] + span / 50))
    crowded = any(b - a < _LABEL_SHARE * span for a, b in pairwise(places))
    for mark in marks:
        axes.axvline(mark.x, color=_COLOURS[2], linewidth=0.8, zorder=1)
        text, share = mark.label, (mark.x - left) / (right - left)
        if (mark.lower, mark.upper) != (None, None):
            limits = (-np.inf if mark.lower is None else mark.lower, np.inf if mark.upper is None else mark.upper)
            axes.axvspan(max(limits[0], left), min(limits[1], right), color=_COLOURS[2], alpha=0.2, linewidth=0)
            text = text if crowded or not text else f"{text}: {wording.rounded_value(mark.x, limits).text()}"
        side = "left" if share < _LABEL_SHARE / 2 else "right" if share > 1 - _LABEL_SHARE / 2 else "center"
        look = {"ha": "center" if crowded else side, "va": "bottom", "size": 7.5, "color": _GREEN, "in_layout": False}
        axes.text(share, 1.005, _label(text), transform=axes.transAxes, **look)
    return any(mark.label for mark in marks)
