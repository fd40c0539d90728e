"""The dosing modes. Each says what to do next; the loop does it, within the safety rules and the stop rules."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...analysis.planning import dynamic_increment, preset_increment
from ...analysis.results import Analysis
from ..curves.curve import fit_failure
from ..curves.timed import unfitted
from ..errors import AcquireError
from ..setup.method import PER_MV, Method
from ..worksheet import Worksheet
from .sampling import Sampler

# Half a pH unit the wrong way is neither noise nor drift.
_WRONG_WAY_MV = 30.0
# A held signal may be outrun for a few of the largest doses while a reaction starts.
_LOSING_DOSES = 5
# This many tolerances from the target, the reaction is a small part of what moves the signal.
_FAR_TOLERANCES = 5


@dataclass(frozen=True)
class Dose:
    volume_ml: float


@dataclass(frozen=True)
class Watch:
    """Take another reading."""


@dataclass(frozen=True)
class Done:
    reason: str


Step = Dose | Watch | Done
Report = Callable[[str], None]


def strategy(method: Method, sheet: Worksheet, sampler: Sampler, report: Report) -> Callable[[], Step]:
    match method.dosing.mode:
        case "none":
            return Watch
        case "hold":
            return Holder(method, sampler, report).next_step
        case "preset":
            return partial(_preset, method, sheet, report)
        case "equal" | "dynamic":
            return partial(_titrating, method, sheet, report)


def _titrating(method: Method, sheet: Worksheet, report: Report) -> Step:
    dosing = method.dosing
    if advice := sheet.advice:
        return _chosen(lambda *_: advice.increment_ml, method, sheet, report)
    if dosing.growth_percent and (points := sheet.curve.points):
        grown_ml = min(points[-1].volume_ml * dosing.growth_percent / 100, dosing.max_increment_ml or math.inf)
        return Dose(max(dosing.usual_increment_ml, grown_ml))
    if dosing.mode == "equal":
        return Dose(dosing.usual_increment_ml)
    return _chosen(partial(dynamic_increment, signal_step=dosing.signal_step), method, sheet, report)


def _preset(method: Method, sheet: Worksheet, report: Report) -> Step:
    dosing, curve, target = method.dosing, sheet.curve, method.dosing.target
    assert target is not None
    gaps = [dosing.shortfall(point.signal) for point in curve.points if point.index not in curve.options.excluded]
    if gaps and gaps[-1] <= 0:
        return Done(f"The target of {target:g} was reached.")
    # Two points, so that one bubble does not end the run.
    if len(gaps) > 2 and min(gaps[-2:]) - max(gaps[:2]) > _WRONG_WAY_MV * PER_MV[method.quantity]:
        raise AcquireError(
            f"The titrant moves the signal away from the target of {target:g}. "
            "Check the titrant, dosing.direction and the electrode's leads."
        )

    def choose(analysis: Analysis, smallest_ml: float, largest_ml: float) -> float:
        return preset_increment(analysis, target, smallest_ml, largest_ml, dosing.direction == "rising")

    return _chosen(choose, method, sheet, report)


def _chosen(
    choose: Callable[[Analysis, float, float], float], method: Method, sheet: Worksheet, report: Report
) -> Dose:
    """Within the method's range, whatever `choose` makes of the curve."""
    smallest_ml, largest_ml = method.dosing.increment_range_ml
    curve = sheet.curve
    try:
        analysis = (
            sheet.latest.analysis if sheet.latest else unfitted(curve.points, method, curve.options, curve.channel)
        )
        volume_ml = choose(analysis, smallest_ml, largest_ml)
    except Exception as error:  # A failed fit must never end a run, and the smallest step is always safe.
        report(fit_failure(error))
        return Dose(smallest_ml)
    return Dose(smallest_ml if math.isnan(volume_ml) else min(max(volume_ml, smallest_ml), largest_ml))


class Holder:
    """A pH-stat. It doses whenever the signal is short of the target and the last dose has had time to show.

    Neither the buffering nor the reaction's rate is known, so the size of a dose is learnt from what the last one did.
    """

    def __init__(self, method: Method, sampler: Sampler, report: Report) -> None:
        self._method, self._sampler, self._report = method, sampler, report
        self._smallest_ml, self._largest_ml = method.dosing.increment_range_ml
        self._step_ml = self._smallest_ml
        self._gap_at_dose: float | None = None
        self._losing = 0
        self._arrived = False

    def next_step(self) -> Step:
        signal, rule = self._sampler.signal, self._method.reading
        if signal is None or self._sampler.waited_s < rule.min_wait_s:
            return Watch()
        gap = self._method.dosing.shortfall(signal)
        if self._gap_at_dose is not None:
            self._learn(gap, closed=self._gap_at_dose - gap)
        elif gap > 0 and self._sampler.waited_s > (pause_s := 2 * max(rule.min_wait_s, rule.interval_s)):
            # The last dose lasted this long, so it was larger than the reaction needs.
            self._scale(pause_s / self._sampler.waited_s)
        self._gap_at_dose = gap if gap > 0 else None
        return Dose(self._step_ml) if gap > 0 else Watch()

    def _learn(self, gap: float, closed: float) -> None:
        band = self._method.tolerance / 2
        losing = gap > 2 * band and closed <= 0 and self._step_ml == self._largest_ml
        self._losing = self._losing + 1 if losing else 0
        if self._losing == _LOSING_DOSES:
            self._report(
                "The largest doses do not bring the signal back to the target. "
                "Check the titrant and dosing.direction, or raise dosing.max_increment_ml."
            )
        self._arrived = self._arrived or gap <= band
        if not self._arrived or gap > _FAR_TOLERANCES * self._method.tolerance:
            # Aim at a quarter of the gap: the buffering may give out on the way.
            self._scale(2.0 if closed <= gap / 8 else gap / 4 / closed)
        elif gap < -band or (gap > 0 and closed > gap + band):
            # It overshot, or another like it would.
            self._scale(0.5)
        elif gap > band and closed < gap / 4:
            # Slower than the shrinking, so that the two cannot keep each other going.
            self._scale(1.5)

    def _scale(self, factor: float) -> None:
        self._step_ml = min(max(self._step_ml * factor, self._smallest_ml), self._largest_ml)
