"""Increments that meet a target precision with few points.

An end point's variance is that of its two branches where they meet, and points near the corner lower it the
most. Titrant cannot be taken back, so the branch before a corner must be good enough before the corner shows:
the run strides to where it may lie, then keeps the branch's leading end within a share of the variance allowed.
Once the corner shows, it takes the fewest near and far points after it that are predicted to meet the target.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..options import Goal
from ..results import Advice, Analysis
from ..stats.arrays import Floats
from ..stats.quantiles import student_t
from .averaging import STARTS
from .estimator import CornerFit, corner_fit_of
from .model import TWIST_PER_BEND, Shape, prior_sds, start_shapes

# Without an expected volume, end points are looked for from this share of the volume limit on: a limit is
# usually set at two to three times the last one.
EARLIEST_UNKNOWN = 0.3  # Tuned.
# Points on the way to where a corner may lie, and the share of that way that is already taken in small steps.
STRIDES, LEAD_IN = 6, 0.07  # Tuned.
# Where a corner is expected no step is longer than this share of its branch, while the noise is still poorly
# known, and once it is well known.
LONGEST_WATCHFUL_STEPS = (0.04, 0.09)  # Tuned.
# The share of the allowed variance given to the branch before a corner. It is less than half because the
# change of slope is a guess until the corner shows, and a shortfall on that side cannot be made good.
SHARE_BEFORE = 0.3  # Tuned.
# At this multiple of its expected volume, an end point is no longer waited for in place of an earlier one.
GIVEN_UP = 1.6  # Tuned.
# A curved start or a rounded corner makes this first share of a branch useless for its line.
CURVED_SHARE = 0.35  # Tuned.
# Without an expected volume, an end point most likely lies at this multiple of the earliest.
LIKELY_UNKNOWN = 1.5  # Tuned.
# The strides cover at least this share of a branch, and end when less than the second share of one is left.
SHORTEST_APPROACH, LAST_STRIDE = 0.5, 0.2  # Tuned.
# Past a corner that has begun to show, a step is at least this share of the distance from it.
CONFIRMING_SHARE = 0.2  # Tuned.
# The change of slope expected, as a multiple of the present slope: where excess titrant will reverse a falling
# signal, and elsewhere. It is never less than the third figure times the signal's own size per branch.
REVERSING_TURN, USUAL_TURN, SIGNAL_TURN = 1.6, 1.2, 0.8  # Tuned.
# A variance from few points is raised by this many over its degrees of freedom.
SMALL_SAMPLE = 3  # Tuned.
# The leading end of a branch is planned at least this share of the branch ahead.
LOOK_AHEAD = 0.04  # Tuned.
# A plan's variance is scaled, within these factors, to agree with the present one.
LEAST_SCALE, MOST_SCALE = 0.7, 1.5  # Tuned.
# A plan reaches this many widths further past a rounded corner, and at least this share of a branch from here.
CLEAR_WIDTHS, SHORTEST_PLAN = 3, 0.05  # Tuned.
# Plans assume this bend, as a fraction of a branch's rise.
PLANNED_BEND = 0.04  # Tuned.
# A run is complete only this many points, and this share of a branch, past its last end point.
POINTS_PAST, SHARE_PAST = 5, 0.1  # Tuned.
# The limits of a few points can be narrow by luck; stopping on them would lower their coverage.
FEWEST_DOF = 10  # Tuned.
# A target is given up when the best plan misses it by more than the noise can be misjudged.
HOPELESS = 1.15  # Tuned.
# Then the shortest plan within this factor of the best will do.
NEARLY = 1.03  # Tuned.
# A plan is FAR_POINTS even steps to one of FAR_SHARES of a branch past the corner, after one of NEAR_POINTS small
# ones over one of NEAR_SHARES of that way. NODES evenly spread points stand for the small ones.
FAR_POINTS, FAR_SHARES = 3, (0.15, 0.4, 0.9)  # Tuned.
NEAR_POINTS, NEAR_SHARES = np.array([0, 2, 4, 7, 12, 20, 35, 60]), np.array([0.08, 0.3, 1.0])  # Tuned.
NODES = 4  # Tuned.
_NODE_PLACES = (np.arange(NODES) + 0.5) / NODES


@dataclass(frozen=True)
class _Plan:
    step_ml: float
    increments: int
    excess: float
    """The predicted half-width as a multiple of the target."""


def advise_corners(analysis: Analysis, goal: Goal) -> Advice:
    analysis = _without_false_start(analysis, goal)
    corner_fit = corner_fit_of(analysis)
    found, here = analysis.end_points, float(analysis.volumes_ml.max(initial=0.0))
    pending = len(found) < goal.end_points
    target = goal.target_ml(_window(goal, len(found), here)[1] if pending else found[-1].volume_ml)

    def advice(step_ml: float, left: int | None = None, *, met: bool = False, reachable: bool = True) -> Advice:
        step_ml = min(max(step_ml, goal.min_increment_ml), goal.max_increment_ml)
        return Advice(increment_ml=step_ml, met=met, reachable=reachable, increments_left=left, target_ml=target)

    if pending:
        step, left = _approach(analysis, goal, target)
        if corner_fit and found:  # The last end point may still need points close behind it.
            plan = _best_plan(analysis, corner_fit, goal)
            if plan.excess <= 1 and plan.increments > FAR_POINTS:
                step, left = min(step, plan.step_ml), left and left + plan.increments - FAR_POINTS
        return advice(step, left)

    past = int((analysis.volumes_ml > found[-1].volume_ml).sum())
    far_enough = past >= POINTS_PAST and here - found[-1].volume_ml >= SHARE_PAST * _last_branch_ml(analysis)
    excesses = [one.half_width_ml / goal.target_ml(one.volume_ml) for one in found]
    if corner_fit is None:  # Lines on given ranges: there is no model to plan with.
        return advice(goal.increment_ml, met=far_enough and max(excesses) <= 1)
    if max(excesses) <= 1 and far_enough and corner_fit.located.dof >= FEWEST_DOF:
        return advice(goal.increment_ml, 0, met=True)
    plan = _best_plan(analysis, corner_fit, goal)
    if plan.excess > 1 or max(excesses[:-1], default=0) > 1:
        # Finish the curve as an ordinary run would, so that the result is the best to be had.
        finished = here - found[-1].volume_ml >= FAR_SHARES[1] * _last_branch_ml(analysis) and far_enough
        hopeless = max(plan.excess, *excesses[:-1], 0) > HOPELESS
        step = plan.step_ml if not hopeless else max(plan.step_ml, goal.increment_ml / 2)
        return advice(step, reachable=not (hopeless and finished))
    return advice(plan.step_ml, max(plan.increments, POINTS_PAST - past, 1))


def _without_false_start(analysis: Analysis, goal: Goal) -> Analysis:
    """The analysis without a first end point that is vague and early.

    A few strides through a weak acid's curved start can look like a vague end point, far too early. Planning passes it
    over until the run is well beyond where the true one was expected.
    """
    corner_fit = corner_fit_of(analysis)
    if corner_fit is None or not analysis.end_points:
        return analysis
    first, (earliest, likely) = analysis.end_points[0], _window(goal, 0, 0.0)
    early = first.upper_ml < earliest and first.half_width_ml > goal.target_ml(first.volume_ml)
    if not early or analysis.volumes_ml.max() > GIVEN_UP * likely:
        return analysis
    return replace(
        analysis, end_points=analysis.end_points[1:], model=replace(corner_fit, corners=corner_fit.corners[1:])
    )


def _last_branch_ml(analysis: Analysis) -> float:
    volumes = [0.0, *(one.volume_ml for one in analysis.end_points)]
    return volumes[-1] - volumes[-2]


def _window(goal: Goal, index: int, here: float) -> tuple[float, float]:
    """From where on that end point may lie, and where it most likely does."""
    if index < len(goal.expected_ml):
        expected = goal.expected_ml[index]
        return expected * (1 - goal.expected_tolerance_percent / 100), max(expected, here)
    earliest = EARLIEST_UNKNOWN * goal.volume_limit_ml * (index + 1) / goal.end_points
    return earliest, max(LIKELY_UNKNOWN * earliest, here)


def _approach(analysis: Analysis, goal: Goal, target_ml: float) -> tuple[float, int | None]:
    """The step towards an end point that has not shown yet, and a forecast of the increments left."""
    corner_fit = corner_fit_of(analysis)
    found, here = analysis.end_points, float(analysis.volumes_ml.max(initial=0.0))
    start = found[-1].volume_ml if found else 0.0
    earliest, likely = _window(goal, len(found), here)
    length = max(likely - start, goal.increment_ml)
    lead_in = earliest - LEAD_IN * length
    stride = max(lead_in - start, SHORTEST_APPROACH * length) / STRIDES
    striding = here + LAST_STRIDE * stride < lead_in
    if corner_fit is None:
        return (min(stride, lead_in - here) if striding else stride / 2), None

    step = min(_tracking_step(corner_fit, goal, target_ml, start, earliest, length, max(here, lead_in)), stride)
    step = min(step, length * LONGEST_WATCHFUL_STEPS[corner_fit.located.dof >= FEWEST_DOF])
    # A corner that has begun to show only needs distance to be confirmed.
    fit, verdicts = corner_fit.candidate.fit, corner_fit.candidate.verdicts
    if verdicts and verdicts[-1] in ("late", "vague") and corner_fit.located.volumes[-1] > start:
        width = math.sqrt(fit.shape.squared_widths[-1]) * fit.curve.span
        step = max(step, min(CONFIRMING_SHARE * max(here - corner_fit.located.volumes[-1], width), stride))
    left = None
    if len(found) < len(goal.expected_ml):
        watchful = max(step, goal.min_increment_ml)
        each = math.ceil((likely - lead_in) / watchful) + POINTS_PAST
        left = each - math.floor((here - lead_in) / (stride if striding else watchful))
        left = max(left, POINTS_PAST) + (goal.end_points - len(found) - 1) * (each + STRIDES)
    return (min(stride, lead_in - here) if striding else step), left


def _tracking_step(
    corner_fit: CornerFit, goal: Goal, target_ml: float, start: float, earliest: float, length: float, here: float
) -> float:
    """The largest step that keeps the present branch's leading end, from `here` on, within its share of variance."""
    fit, model = corner_fit.candidate.fit, corner_fit.candidate.average.likeliest
    curve = fit.curve
    volumes = curve.origin + curve.span * curve.t
    reading = abs(curve.level + curve.height * float(curve.y[-1]))
    # A corner usually levels or doubles the slope, and excess titrant turns a falling signal upwards, by about the
    # signal's own size per branch.
    slope = float(fit.chords[corner_fit.corners[-1] + 1 if corner_fit.corners else fit.shape.lengths.argmax()])
    reverses = slope < 0 and len(corner_fit.corners) == goal.end_points - 1
    turn = max(
        (REVERSING_TURN if reverses else USUAL_TURN) * abs(slope) * curve.height / curve.span,
        SIGNAL_TURN * reading / length,
        1e-6 * curve.height / length,
    )
    options = corner_fit.options
    burette = math.hypot(
        options.burette_error_percent / 100 * (start + length),
        options.dose_error_ml * len(volumes) ** 0.5,
        options.reading_error_ml,
    )
    allowed = (target_ml / student_t(options.confidence, 2 * FEWEST_DOF)) ** 2 - burette**2
    if allowed <= 0:
        return goal.increment_ml

    def basis(x: Floats) -> Floats:
        s = (x - start) / length
        return np.stack([np.ones_like(s), s, s * (1 - s), s * (1 - s) * (1 - 2 * s)], axis=-1)

    # In units of volume: the noise and the bend are divided by the change of slope.
    # A few points may hide the noise, or that it grows with the signal, so the worst kind is assumed and raised.
    scatters = ((model.residuals / model.inverse_sd * curve.inverse_sd) ** 2).sum(axis=1) / model.dof
    variances = np.maximum(scatters, curve.smallest_variance) * (1 + SMALL_SAMPLE / model.dof)
    worst = int((variances / curve.inverse_sd[:, -1] ** 2).argmax())
    noises = math.sqrt(variances[worst]) * curve.height / (curve.inverse_sd[worst] * turn)
    curved = corner_fit.candidate.average.curved_start and not corner_fit.corners
    on_branch = volumes >= start + (CURVED_SHARE * length if curved or corner_fit.corners else 0.0)
    rows = basis(volumes[on_branch]) / noises[on_branch, None]
    bend = PLANNED_BEND * 0.5 * length
    known = rows.T @ rows + np.diag(np.array([1e3 * length, 1e3 * length, bend, TWIST_PER_BEND * bend]) ** -2)

    steps = np.geomspace(goal.max_increment_ml, goal.min_increment_ml, 24)
    counts = np.ceil(max(earliest - here, LOOK_AHEAD * length) / steps)
    # Four nodes stand for each plan's points.
    planned = basis(here + steps[:, None] * (1 + (counts[:, None] - 1) * np.linspace(0, 1, 4)))
    normals = known + (planned.transpose(0, 2, 1) @ planned) * (counts / (4 * noises[-1] ** 2))[:, None, None]
    leading = basis(here + steps * (counts + 0.5))[:, :, None]
    variances = (leading * np.linalg.solve(normals, leading)).sum(axis=(1, 2))
    enough = variances <= SHARE_BEFORE * allowed
    return float(steps[enough.argmax()]) if enough.any() else goal.min_increment_ml


def _best_plan(analysis: Analysis, corner_fit: CornerFit, goal: Goal) -> _Plan:
    """The shortest plan that meets the target at the last end point or, failing that, nearly the best there is."""
    end_point, corner = analysis.end_points[-1], corner_fit.corners[-1]
    fit, length = corner_fit.candidate.fit, _last_branch_ml(analysis)
    here = float(analysis.volumes_ml.max())
    room = max(goal.volume_limit_ml - here, goal.min_increment_ml)
    width = math.sqrt(fit.shape.squared_widths[corner]) * fit.curve.span
    floor, target = float(corner_fit.located.floor[corner]), goal.target_ml(end_point.volume_ml)
    t = student_t(analysis.confidence, corner_fit.located.dof + FAR_POINTS)
    # The plans' one model is scaled to agree with the average over models about the present.
    now = _planned_variances(corner_fit, corner, here + np.zeros(1), here + np.zeros((1, NODES)), far_weight=0.0)[0, 0]
    scale = min(max((end_point.standard_error_ml**2 - floor) / now, LEAST_SCALE), MOST_SCALE)

    plans = []
    for share in FAR_SHARES:
        reach = min(
            max(share * length + CLEAR_WIDTHS * width - (here - end_point.volume_ml), SHORTEST_PLAN * length), room
        )
        stretches = reach * NEAR_SHARES
        far = here + reach * np.arange(1, FAR_POINTS + 1) / FAR_POINTS
        variances = _planned_variances(corner_fit, corner, far, here + stretches[:, None] * _NODE_PLACES)
        excesses = (t * np.sqrt(scale * variances + floor) / target).tolist()
        plans.append(_Plan(reach / FAR_POINTS, FAR_POINTS, excesses[0][0]))
        plans += [
            _Plan(stretch / count, count + FAR_POINTS, excess)
            for stretch, row in zip(stretches.tolist(), excesses, strict=True)
            for count, excess in zip(NEAR_POINTS.tolist(), row, strict=True)
            if count and stretch / count >= goal.min_increment_ml / 2
        ]
    good_enough = max(1.0, NEARLY * min(plan.excess for plan in plans))
    if any(plan.excess <= 1 for plan in plans):
        good_enough = 1.0
    return min((plan for plan in plans if plan.excess <= good_enough), key=lambda plan: (plan.increments, plan.excess))


def _planned_variances(
    corner_fit: CornerFit, corner: int, far: Floats, near: Floats, far_weight: float = 1.0
) -> Floats:
    """The corner's variance in mL² after the `far` points and, for each row of nodes, each of NEAR_POINTS."""
    fit, model = corner_fit.candidate.fit, corner_fit.candidate.average.likeliest
    curve, measured = fit.curve, len(fit.curve.t)
    t = np.concatenate([curve.t, (np.append(far, near) - curve.origin) / curve.span])
    stretch = float(t.max())
    planned = replace(curve, t=t / stretch, start_shapes=start_shapes(t))
    shape = Shape(planned, fit.shape.positions / stretch, fit.shape.squared_widths / stretch**2)
    layout = shape.layout
    coefficients = np.zeros(layout.linear)
    coefficients[layout.rises] = fit.chords * shape.lengths * stretch
    shape.differentiate(coefficients)

    sds = prior_sds(planned, shape, coefficients, PLANNED_BEND)
    if not corner_fit.candidate.average.curved_start:
        sds[layout.start] *= STARTS[0]
    rows = (shape.rows[:-1] * np.interp(t, curve.t, model.inverse_sd)).T
    certain, nodes = rows[: measured + len(far)], rows[measured + len(far) :].reshape(len(near), NODES, -1)
    certain[measured:] *= far_weight
    per_point = nodes.transpose(0, 2, 1) @ nodes / NODES
    normals = certain.T @ certain + np.diag(model.variance / sds**2) + per_point[:, None] * NEAR_POINTS[:, None, None]
    wanted = np.zeros(layout.size)
    wanted[layout.positions.start + corner] = 1.0
    return np.linalg.solve(normals, wanted) @ wanted * model.variance * (curve.span * stretch) ** 2
