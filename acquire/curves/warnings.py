"""Warnings of where a finished run fell short of its method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.agreement import Agreement
from ...analysis.results import Advice, Analysis
from .point import Point
from .timed import held

if TYPE_CHECKING:  # A data file is analysed without loading these.
    from ..setup.method import Method

# Noise alone carries a well-held signal outside its tolerance now and then.
_MOST_STRAYING = 0.05


def method_warnings(method: Method, kept: Sequence[Point], analysis: Analysis, advice: Advice | None) -> list[str]:
    if method.dosing.mode == "hold":
        return _hold_warnings(method, kept)
    if method.dosing.mode == "preset":
        return _preset_warnings(method, kept)
    if not method.seeks_end_points:
        return []
    return _end_point_warnings(method, analysis) + (
        [_missed_target(method, analysis)] if advice and not advice.met else []
    )


def unsteady(kept: Sequence[Point]) -> list[str]:
    count = sum(point.accepted_by == "max-wait" for point in kept)
    warning = (
        f"{count} of {len(kept)} points were taken at the maximum wait, before the signal was shown to be "
        "steady. Check the stirring, or raise reading.max_wait_s."
    )
    return [warning] if count else []


def disagreements(agreements: Sequence[Agreement], analysis: Analysis) -> list[str]:
    return [
        f"The two meters disagree by {abs(pair.difference.volume_ml):.2g} mL on the end point at "
        f"{analysis.end_points[pair.first].volume_ml:.4g} mL, which is more than their limits allow. "
        "Check both probes, and whether they follow the same reaction."
        for pair in agreements
        if not pair.agree
    ]


def _preset_warnings(method: Method, kept: Sequence[Point]) -> list[str]:
    dosing = method.dosing
    if not kept or (left := dosing.shortfall(kept[-1].signal)) > 0:
        return [f"The target of {dosing.target:g} was not reached. Allow more volume, or check the titrant."]
    if dosing.shortfall(kept[0].signal) <= 0:
        return [
            f"The first point, {kept[0].signal:.4g}, was already past the target of {dosing.target:g}. "
            "Check the sample, dosing.direction and the start volume."
        ]
    if dosing.tolerance and -left > dosing.tolerance:
        return [f"The last increment passed the target by {-left:.2g}. Lower dosing.min_increment_ml."]
    return []


def _hold_warnings(method: Method, kept: Sequence[Point]) -> list[str]:
    dosing, points = method.dosing, held(kept, method)
    if not points:
        return [
            f"The signal was never held at {dosing.target:g}. Check dosing.direction, the increments and the titrant."
        ]
    gaps = [dosing.shortfall(point.signal) for point in points]
    strays = [gap for gap in gaps if abs(gap) > method.tolerance]
    if len(strays) <= _MOST_STRAYING * len(points):
        return []
    remedy = "Raise the increments" if sum(strays) > 0 else "Lower the increments"
    return [
        f"{len(strays)} of {len(points)} points were more than {method.tolerance:.2g} from the target, by up to "
        f"{max(map(abs, strays)):.2g}. {remedy}, or change the titrant's strength."
    ]


def _end_point_warnings(method: Method, analysis: Analysis) -> list[str]:
    found, expected = len(analysis.end_points), method.expected_end_points
    if found < (expected or 1):
        cause = f"Only {found} of {expected} expected end points were found" if found else "No end point was found"
        naming = ", so the amounts may be given to the wrong analytes" if found and method.sample.analytes else ""
        return [f"{cause}{naming}. Titrate further, or check the sample and the titrant."]
    percent = method.analysis.expected_tolerance_percent
    return [
        f"The end point at {end_point.volume_ml:.4g} mL is more than {percent:g} % from the expected "
        f"{expected_ml:g} mL. Check the sample and the titrant."
        for end_point, expected_ml in zip(analysis.end_points, method.analysis.expected_ml, strict=False)
        if abs(end_point.volume_ml - expected_ml) > expected_ml * percent / 100
    ]


def _missed_target(method: Method, analysis: Analysis) -> str:
    assert method.precision
    relative = method.precision.half_width_ml is None
    target, unit = (method.precision.half_width_percent, "%") if relative else (method.precision.half_width_ml, "mL")
    missed = f"The target precision of ±{target:g} {unit} was not met"
    widths = [
        100 * e.half_width_ml / max(abs(e.volume_ml), 1e-9) if relative else e.half_width_ml
        for e in analysis.end_points
    ]
    if len(widths) < (method.expected_end_points or 1) or not np.isfinite(widths).all():
        return f"{missed}: not every end point was found and given limits."
    if target and max(widths) <= target:
        return f"{missed}: ±{max(widths):.2g} {unit} was reached, but on too few points to trust. Titrate further."
    return f"{missed}: ±{max(widths):.3g} {unit} was reached. Allow more volume or smaller increments, or ask for less."
