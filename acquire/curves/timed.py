"""The results of runs that look for no end point: holding a signal, measuring only, adding a standard."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.options import Options
from ...analysis.ph_stat import buffer_capacity, consumption_rate
from ...analysis.results import Analysis, Derivative, Quantity
from ..setup.channels import Channel
from .point import Point

if TYPE_CHECKING:  # A data file is analysed without loading these.
    from ..setup.method import Method

# The approach and the first doses show the buffer's capacity, before the reaction has had time to slow.
_CAPACITY_POINTS = 60


def recent(points: Sequence[Point], method: Method) -> Sequence[Point]:
    since_s = _time_s(points[-1]) - method.analysis.rate_window_s
    return points[bisect_left(points, since_s, key=_time_s) :]


def held(points: Sequence[Point], method: Method) -> Sequence[Point]:
    """From the first point at the target. What was dosed to get there is no part of the reaction's rate."""
    at_target = (i for i, point in enumerate(points) if abs(method.dosing.shortfall(point.signal)) <= method.tolerance)
    return points[next(at_target, len(points)) :]


def recent_rate(points: Sequence[Point], method: Method, options: Options) -> Quantity | None:
    return _rate(recent(points, method), method, options)


def unfitted(points: Sequence[Point], method: Method, options: Options, channel: Channel) -> Analysis:
    """The points as they are, with the mean rate of a held signal or the concentration that an electrode measured."""
    found = None
    kept = [point for point in points if point.index not in options.excluded]
    if method.dosing.mode == "hold" and channel.leads:
        found = _rate(points, method, options)
    elif method.dosing.mode == "none" and channel.electrode and kept:
        found = channel.electrode.concentration(kept[-1].signal)
    return Analysis(
        kind="jumps" if options.signal_unit else "branches",
        volumes_ml=np.array([point.volume_ml for point in points], dtype=float),
        signals=np.array([point.signal for point in points], dtype=float),
        fitted=np.full(len(points), np.nan),
        roles=tuple("excluded" if point.index in options.excluded else "branch" for point in points),
        confidence=options.confidence,
        derivative=Derivative(volumes_ml=np.empty(0), slopes=np.empty(0)) if options.signal_unit else None,
        quantities=(found,) if found else (),
    )


def _rate(points: Sequence[Point], method: Method, options: Options) -> Quantity | None:
    kept = [point for point in points if point.index not in options.excluded]
    capacity = buffer_capacity(*_columns(kept[:_CAPACITY_POINTS]), method.dosing.target or 0.0, options)
    return consumption_rate(*_columns(_after_overshoot(held(kept, method), method)), options, capacity)


def _columns(points: Sequence[Point]) -> tuple[list[float], list[float], list[float]]:
    return [_time_s(p) for p in points], [p.volume_ml for p in points], [p.signal for p in points]


def _after_overshoot(points: Sequence[Point], method: Method) -> Sequence[Point]:
    """While the reaction uses up an overshoot nothing is dosed, which would make its rate look too low."""
    shortfall, top = method.dosing.shortfall, 0
    while top + 1 < len(points) and shortfall(points[top + 1].signal) < shortfall(points[top].signal):
        top += 1
    dosed = (i for i in range(top, len(points) - 1) if points[i + 1].volume_ml > points[i].volume_ml)
    return points[next(dosed, top) :]


def _time_s(point: Point) -> float:
    return point.time_s or 0.0
