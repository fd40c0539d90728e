"""The plots of a run whose points are taken by the clock: holding a signal, or only measuring."""

from collections.abc import Sequence
from dataclasses import replace

from ....lab.results.progress import Sample
from ....lab.views import wording
from ..state import RunState
from .curves import labelled, selection
from .drawing import DOT, SYMBOLS, Drawing, Line, Mark, padded_range

# The longest run, in seconds, for each unit of the axis.
_TIME_UNITS = ((180.0, "s", 1.0), (3 * 3600.0, "min", 60.0), (float("inf"), "h", 3600.0))


def volume(state: RunState) -> Drawing:
    return _against_time(state, "Titrant used / mL", state.meter.volumes.samples, [0.0])


def rate(state: RunState) -> Drawing:
    figure = _against_time(state, "Recent rate / (mL/min)", state.rates.samples, [0.0])
    # A replay that jumps to a point estimates no rates on the way.
    return replace(figure, placeholder="Drawn as the replay plays") if figure.placeholder and state.replay else figure


def signal(state: RunState) -> Drawing:
    run, samples = state.run, state.meter.signals.samples
    figure = _against_time(
        state, labelled(run.signal_name, run.signal_unit), samples, [] if run.target is None else [run.target]
    )
    if not samples:
        return figure
    if state.selected is not None:
        point = state.meter.point(state.selected)
        samples.append(Sample(point.index, point.time_s or 0.0, point.signal))
    unit_s, excluded = _time_unit(state)[1], state.options.excluded
    marks = [
        Mark(time_s / unit_s, value, *(SYMBOLS["excluded"] if index in excluded else (DOT, "point")), index)
        for index, time_s, value in samples
    ]
    figure = replace(figure, marks=marks)
    if run.target is None:
        return figure
    return replace(
        figure,
        lines=[Line(figure.x_range, (run.target, run.target), "flagged"), *figure.lines],
        legend=[*figure.legend, ("⠤", "flagged", f"target {wording.signal_text(run.target, run.signal_unit)}")],
    )


def _elapsed_s(state: RunState) -> float:
    return state.points[-1].time_s or 0.0


def _time_unit(state: RunState) -> tuple[str, float]:
    return next((name, unit_s) for longest_s, name, unit_s in _TIME_UNITS if _elapsed_s(state) <= longest_s)


def _against_time(state: RunState, title: str, samples: Sequence[Sample], in_scale: Sequence[float]) -> Drawing:
    if not samples:
        return Drawing(title=title, placeholder="Too few points yet")
    name, unit_s = _time_unit(state)
    values = [sample.value for sample in samples]
    return Drawing(
        title=title,
        x_label=f"Time / {name}",
        x_range=padded_range([0.0, max(_elapsed_s(state) / unit_s, 1.0)], 0.015),
        y_range=padded_range([*values, *in_scale]),
        lines=[Line([sample.time_s / unit_s for sample in samples], values, "line")],
        legend=selection(state),
    )
