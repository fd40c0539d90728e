"""When a run has gone far enough."""

import math
from collections import deque

from ...analysis.results import Analysis, EndPoint
from ..setup.method import Method
from ..worksheet import Worksheet

# Noise can fake a break for an increment or two, but not in the same place for this many.
CONFIRMING_FITS = 3
# The last branch needs this many points before its line, and so the end point, means much.
MIN_POINTS_PAST = 4
# A last increment smaller than this share of the usual one would only repeat the point before it.
SMALLEST_LAST_INCREMENT = 0.1


class StopRules:
    def __init__(self, method: Method, worksheet: Worksheet) -> None:
        self._method, self._sheet = method, worksheet
        self._sightings: deque[EndPoint | None] = deque([None] * CONFIRMING_FITS, maxlen=CONFIRMING_FITS)

    def observe(self) -> None:
        """Call once for each new point, after its refit."""
        latest = self._sheet.latest
        self._sightings.append(self._last_wanted(latest.analysis) if latest else None)

    def reason(self, *, room_ml: float, elapsed_s: float, first_signal: float | None) -> str | None:
        """Why the run is complete, or None if it is not."""
        stop = self._method.stop
        if reason := self._by_precision() if self._method.precision else self._by_end_points():
            return reason
        if room_ml < SMALLEST_LAST_INCREMENT * self._method.dosing.usual_increment_ml:
            reason = f"The volume limit of {stop.volume_ml:g} mL was reached"
        elif stop.time_s is not None and elapsed_s >= stop.time_s:
            reason = f"The time limit of {stop.time_s:g} s was reached"
        elif stop.points is not None and self._sheet.shown >= stop.points:
            reason = f"The limit of {stop.points} point{'s' if stop.points > 1 else ''} was reached"
        elif not (reason := self._by_signal(first_signal)):
            advice = self._sheet.advice
            if advice is None or advice.reachable or advice.met:
                return None
            return f"The target precision cannot be met within the volume limit of {stop.volume_ml:g} mL."
        return f"{reason} before the target precision was met." if self._method.precision else f"{reason}."

    def _by_signal(self, first_signal: float | None) -> str | None:
        """A threshold must be crossed: a conductometric curve often starts above where it should end."""
        curve, stop = self._sheet.curve, self._method.stop
        signals = [] if first_signal is None else [first_signal]
        signals += [point.signal for point in curve.points if point.index not in curve.options.excluded]
        if not signals:
            return None
        if stop.signal_above is not None and min(signals) < stop.signal_above <= signals[-1]:
            return f"The signal rose to {stop.signal_above:g}"
        if stop.signal_below is not None and max(signals) > stop.signal_below >= signals[-1]:
            return f"The signal fell to {stop.signal_below:g}"
        return None

    def _by_precision(self) -> str | None:
        if not (self._sheet.advice and self._sheet.advice.met):
            return None
        # The result that will be reported must meet the target, not only the quick refit.
        result = self._sheet.cold_result()
        advice = result and self._sheet.curve.advice(result.analysis)
        return "The target precision was met." if advice and advice.met else None

    def _by_end_points(self) -> str | None:
        seen = [end_point for end_point in self._sightings if end_point]
        if len(seen) < CONFIRMING_FITS or not self._far_enough_past(seen[-1]):
            return None
        dosing = self._method.dosing
        leeway_ml = max(dosing.increment_ml or dosing.increment_range_ml[1], seen[-1].half_width_ml)
        if any(abs(end_point.volume_ml - seen[-1].volume_ml) > leeway_ml for end_point in seen):
            return None
        result = self._sheet.cold_result()
        final = result and self._last_wanted(result.analysis)
        if not (final and self._far_enough_past(final)):
            return None
        stop = self._method.stop
        return f"End point {stop.end_points} was passed by {stop.excess_ml:g} mL."

    def _last_wanted(self, analysis: Analysis) -> EndPoint | None:
        """The end point that the excess counts from, if it is there and credible."""
        count, expected = self._method.stop.end_points, self._method.analysis
        if count is None or len(analysis.end_points) < count:
            return None
        end_point = analysis.end_points[count - 1]
        earliest_ml = 0.0
        if count <= len(expected.expected_ml):
            earliest_ml = expected.expected_ml[count - 1] * (1 - expected.expected_tolerance_percent / 100)
        return end_point if math.isfinite(end_point.half_width_ml) and end_point.volume_ml >= earliest_ml else None

    def _far_enough_past(self, end_point: EndPoint) -> bool:
        past_ml = [p.volume_ml - end_point.volume_ml for p in self._sheet.curve.points]
        enough_points = sum(excess_ml > 0 for excess_ml in past_ml) >= MIN_POINTS_PAST
        return enough_points and past_ml[-1] >= (self._method.stop.excess_ml or 0)
