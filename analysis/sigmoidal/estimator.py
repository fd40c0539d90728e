"""The end points of a potentiometric curve: one recommended estimate for each, and the others beside it."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from ..agreement import difference
from ..options import MAX_END_POINTS, AnalysisError, Options
from ..points import Points
from ..results import Analysis, AnyVolume, Derivative, EndPoint, FittedModel, GranPlot, Quantity, Role, Volume
from ..stats.arrays import Floats
from . import faint, faults, gran, limits
from .equivalence import Located, locate
from .inflection import inflection
from .jumps import find_jumps
from .points import RisingPoints, prepare
from .recognition import crossing, recognise

# A jump is a steep step with a gentler one on each side, and one point more to tell it from a spike.
FEWEST_POINTS = 5  # Theory.
# Gran's plots are said to disagree when they differ by this many half-widths of the end point's limits.
GRAN_GAP = 2  # Tuned.


@dataclass(frozen=True, eq=False)
class JumpFit(FittedModel):
    """What stands behind an `Analysis`, for the next dose."""

    curve: RisingPoints


@dataclass
class _Report:
    """Gathers a result. Its estimates leave out the burette's errors, which end points share."""

    end_points: list[EndPoint] = field(default_factory=list)
    located: list[Located] = field(default_factory=list)
    gran: list[GranPlot] = field(default_factory=list)
    quantities: list[Quantity] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def analyze_jumps(points: Points, options: Options, quick: bool = False) -> Analysis:
    """Find the end points of a pH or millivolt curve.

    `quick` leaves out the fit of the whole curve, which is slow and never the recommended estimate.
    """
    if options.branches is not None:
        raise AnalysisError("A potentiometric curve has no straight branches. Give volume windows instead.")
    curve = prepare(points, options)
    report = _Report(warnings=faults.reading_warnings(points, curve, options))
    if options.preset_signals:
        _add_presets(report, curve, options)
    elif len(curve.x) >= FEWEST_POINTS:
        _add_jumps(report, curve, options, quick)
    elif not options.in_progress and not len(curve.off_scale):
        raise AnalysisError(
            f"The curve has only {len(curve.x)} points at different volumes. An end point needs at least "
            f"{FEWEST_POINTS}: measure three or more on each side of it."
        )

    def with_burette(estimate: AnyVolume, end_ml: float, start_ml: float = 0.0) -> AnyVolume:
        return limits.with_burette(estimate, curve, options, end_ml, start_ml)

    found = sorted(report.end_points, key=lambda end_point: end_point.volume_ml)
    end_points = []
    for own in found:
        estimates = {name: with_burette(estimate, own.volume_ml) for name, estimate in own.estimates.items()}
        intervals = {name: (estimate.lower_ml, estimate.upper_ml) for name, estimate in estimates.items()}
        end_points.append(replace(with_burette(own, own.volume_ml), estimates=estimates, intervals=intervals))
    return Analysis(
        kind="jumps",
        volumes_ml=points.volumes,
        signals=points.readings,
        fitted=_fitted(points, curve, report.located),
        roles=_roles(points, curve),
        confidence=options.confidence,
        end_points=tuple(end_points),
        differences=tuple(
            with_burette(difference(a, b), b.volume_ml, a.volume_ml) for a, b in itertools.pairwise(found)
        ),
        warnings=tuple(report.warnings),
        derivative=Derivative(volumes_ml=curve.middles, slopes=curve.slopes * curve.per_decade),
        gran=tuple(
            replace(plot, estimate=with_burette(plot.estimate, plot.estimate.volume_ml)) for plot in report.gran
        ),
        quantities=tuple(report.quantities),
        model=JumpFit(curve),
    )


def _add_presets(report: _Report, curve: RisingPoints, options: Options) -> None:
    for preset in options.preset_signals:
        if len(curve.x) > 1 and (found := crossing(curve, preset)):
            estimate = limits.normal(*found, options.confidence)
            report.end_points.append(EndPoint(**vars(estimate), method="preset", intervals={}, signal=float(preset)))
        elif not options.in_progress:
            report.warnings.append(f"The curve does not pass the preset end point of {preset:g}. Titrate further.")


def _add_jumps(report: _Report, curve: RisingPoints, options: Options, quick: bool) -> None:
    jumps = [] if faults.erratic(curve) else find_jumps(curve, options)
    # A run is never stopped or steered by a faint jump.
    sought = not (options.in_progress or options.recognition != "all" or faults.erratic(curve))
    faint_jumps = faint.find_faint(curve, jumps, options) if sought else []
    if options.threshold is None:
        report.warnings += [faults.step_warning(curve.middles[jump.steepest]) for jump in jumps if jump.abrupt]
        jumps = [jump for jump in jumps if not jump.abrupt]
    if not jumps:
        if not (faint_jumps and options.end_points):
            _add_extrapolation(report, curve, options)
        _add_faint(report, curve, faint_jumps, options)
        return
    places = [inflection(curve, jump) for jump in jumps]
    chosen, warnings = recognise(curve, jumps, places, options, len(faint_jumps))
    report.warnings += warnings + faults.unfinished_warnings(curve, jumps[-1], options)
    located, likelihood = [locate(curve, jumps, places, index, options) for index in chosen], {}
    if chosen and not quick:
        from .whole_curve import fit_whole_curve  # Here, as it loads the fitting libraries.

        likelihood, constants = fit_whole_curve(curve, [place.volume for place in places], options)
        # The fit can explain a distorted jump by acids that are not there.
        report.quantities += constants if all(one.nernstian for one in located) else []
    for index, one in zip(chosen, located, strict=True):
        _add_jump(report, curve, one, likelihood.get(index), options)
    _add_faint(report, curve, faint_jumps, options)


def _add_faint(report: _Report, curve: RisingPoints, faint_jumps: list[faint.Faint], options: Options) -> None:
    """Add faint jumps to make up the number of end points asked for, or else only point them out."""
    count = len(report.end_points)
    if options.end_points is None:
        numbers = range(count + 1, MAX_END_POINTS + 1)
        report.warnings += map(faint.passed_over_warning, faint_jumps, numbers)
        return
    for jump in faint_jumps[: max(options.end_points - count, 0)]:
        place = sum(found.volume_ml < jump.volume for found in report.end_points)
        report.end_points.insert(place, faint.end_point(curve, jump, options.confidence))
        report.gran = [replace(plot, end_point=plot.end_point + (plot.end_point >= place)) for plot in report.gran]
        report.warnings.append(faint.admitted_warning(jump))


def _add_jump(
    report: _Report, curve: RisingPoints, located: Located, likelihood: Volume | None, options: Options
) -> None:
    place, balance = located.inflection, located.balance
    plots = gran.plots_around(curve, located, options)
    estimates = {"inflection": limits.normal(place.volume, place.sd**2, options.confidence)}
    estimates |= {f"gran-{plot.side}": plot.estimate for plot in plots}
    if likelihood:
        estimates["likelihood"] = likelihood
    best = estimates["inflection"]
    if balance:
        balanced = limits.of_balance(balance, options.confidence)
        # Off Nernst's equation nothing says which of the two is right.
        best = balanced if located.nernstian else limits.enclosing(best, balanced)

    if gap := gran.disagreement(plots):
        near = f"The Gran plots on the two sides of the jump near {best.volume_ml:.4g} mL differ by {abs(gap):.2g} mL"
        if gap > 0 and located.next_ml is None and gran.base_is_titrant(curve, options):
            report.quantities.append(gran.carbonate(plots))
            report.warnings.append(
                f"{near}, as carbonate in the base makes them. The limits take in the acid side's; use fresh base "
                "to narrow them."
            )
            best = limits.enclosing(best, plots[0].estimate)
        elif abs(gap) > GRAN_GAP * best.half_width_ml and not options.in_progress:
            report.warnings.append(f"{near}. Look for a slow electrode, a wrong slope or a second reaction.")
    level = balance.level if balance and located.nernstian and not located.corner else place.level
    report.gran += [replace(plot, end_point=len(report.end_points)) for plot in plots]
    report.located.append(located)
    report.end_points.append(
        EndPoint(
            **vars(best),
            method="mass-balance" if located.nernstian else "inflection",
            intervals={},
            estimates=estimates,
            signal=level * curve.per_decade,
            slope=located.jump.slope * abs(curve.per_decade),
        )
    )


def _add_extrapolation(report: _Report, curve: RisingPoints, options: Options) -> None:
    """What Gran's plot makes of a curve without a jump."""
    plot = None if faults.erratic(curve) or options.end_points == 0 else gran.lone_plot(curve, options)
    restricted = options.threshold is not None or options.volume_windows_ml or options.signal_windows
    if plot is None or restricted or (plot.side == "before" and options.in_progress):
        report.warnings += faults.why_no_end_point(curve, options)
    elif plot.side == "before":
        report.warnings.append(
            f"No end point: the curve stops short of a jump, which Gran's plot puts near {plot.estimate.volume_ml:.3g} "
            "mL. Titrate further."
        )
    else:
        report.gran.append(plot)
        estimates = {"gran-after": plot.estimate}
        report.end_points.append(
            EndPoint(**vars(plot.estimate), method="gran-after", intervals={}, estimates=estimates)
        )
        report.warnings.append(
            "The curve begins at or after its jump, so the end point is extrapolated by Gran's plot."
            + (" Give the initial volume to allow for dilution." if options.initial_volume_ml is None else "")
        )


def _fitted(points: Points, curve: RisingPoints, located: list[Located]) -> Floats:
    fitted = np.full(len(points.volumes), np.nan)
    for one in located:
        if one.balance:
            x = curve.x[one.members]
            within = (points.volumes >= x[0]) & (points.volumes <= x[-1])
            model = (curve.z[one.members] - one.balance.residuals) * curve.per_decade
            fitted[within] = np.interp(points.volumes[within], x, model)
    return fitted


def _roles(points: Points, curve: RisingPoints) -> tuple[Role, ...]:
    roles = points.roles("branch")
    for index in (*curve.spikes.tolist(), *curve.off_scale.tolist()):
        roles[index] = "outlier"
    return tuple(roles)
