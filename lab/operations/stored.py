"""A stored run's result: as it was stored, or fitted anew and compared with that."""

import math
from dataclasses import replace

from ...acquire.curves.curve import Curve
from ...acquire.curves.fit import CurveFit
from ...acquire.curves.record import DamagedRecordError, recorded_fit, same_result
from ...acquire.curves.runs import stored_curve, stored_provenance
from ...acquire.errors import MethodError
from ...acquire.references import burette_of_run, looked_up, mistaken_blank
from ...acquire.setup.method import Method
from ...storage.exports.curves import file_of
from ..laboratory import Lab, OperationError, about
from ..results.result import Result, Samples
from ..settings import AS_FOUND, Settings
from ..views.rows import stored_text

_NO_RECORD = "No result is stored for these points, so they were fitted now. 'equipoint recalculate' stores one."
_FITTED_ANEW = "This is not the run's stored result: its points were fitted anew, with other settings."


def analyze_run(lab: Lab, run: int, settings: Settings = AS_FOUND) -> Result:
    """Fit a stored run anew. The result says if it differs from the stored one."""
    stored = unfitted_run(lab, run)
    with about(f"Run {run}"):
        curve = _overridden(lab, stored, settings)
        cautions = settings.unused_by_a_scan if stored.is_file_scan else ()
        cautions += mistaken_blank(curve.method and curve.method.blank, lab.store(), run)
        result = replace(stored, curve=curve, fit=curve.result(), cautions=cautions)
    try:
        result = _compared(result, _recorded(lab, stored))
    except DamagedRecordError as error:
        return replace(result, cautions=(str(error),))
    if result.differs_from and has_own_settings(curve, stored.curve):
        remedy = f"Reports and exports show the stored one. To replace it, use 'equipoint recalculate {run}'."
        return replace(
            result, cautions=(f"{stored_text(result.differs_from, result.fit, result.about)} {remedy}", *cautions)
        )
    return result


def stored_result(lab: Lab, run: int, settings: Settings = AS_FOUND) -> Result:
    """A run's result as it was stored. A new fit, where one cannot be avoided, is told in its warnings.

    Another sample size, titer or blank is applied to the stored end points. Other settings need a new fit.
    """
    result = _as_stored(lab, run, settings)
    blank = result.curve.method and result.curve.method.blank
    return replace(result, cautions=(*result.cautions, *mistaken_blank(blank, lab.store(), run)))


def _as_stored(lab: Lab, run: int, settings: Settings) -> Result:
    stored = unfitted_run(lab, run)
    with about(f"Run {run}"):
        curve, fit = _overridden(lab, stored, settings), _recorded(lab, stored)
        if fit is None:
            return replace(stored, curve=curve, fit=curve.result(), cautions=(_NO_RECORD,))
        if has_own_settings(curve, stored.curve):
            return replace(stored, fit=fit)
        if has_own_analysis(curve, stored.curve) and not fit.findings:
            return _compared(replace(stored, curve=curve, fit=_with_amounts(fit, stored.curve, curve)), fit)
        result = _compared(replace(stored, curve=curve, fit=curve.result()), fit)
    difference = f" {stored_text(fit, result.fit, result.about)}" if result.differs_from else ""
    return replace(result, cautions=(_FITTED_ANEW + difference,))


def has_own_settings(curve: Curve, stored: Curve) -> bool:
    return (curve.options, curve.method) == (stored.options, stored.method)


def has_own_analysis(curve: Curve, stored: Curve) -> bool:
    """Whether the two differ at most in their sample, titrant or blank."""
    assert curve.method and stored.method
    options = replace(curve.options, titrant_mol_per_l=stored.options.titrant_mol_per_l)
    return (options, curve.method.scan_tables()) == (stored.options, stored.method.scan_tables())


def _recorded(lab: Lab, stored: Result) -> CurveFit | None:

    assert stored.about.run
    return recorded_fit(lab.store(), stored.about.run, stored.curve)


def _compared(result: Result, recorded: CurveFit | None) -> Result:
    differs = recorded and result.fit and not same_result(recorded, result.fit)
    return replace(result, differs_from=recorded) if differs else result


def _with_amounts(fit: CurveFit, before: Curve, after: Curve) -> CurveFit:
    """A stored fit with another recipe's amounts, and its warnings in place of the old recipe's."""
    new = replace(fit, amounts=after.amounts(fit.analysis, fit.options))
    if (second := fit.second) and len(second.analysis.end_points) == len(fit.analysis.end_points):
        new = replace(new, second=replace(second, amounts=after.amounts(second.analysis, second.options)))
    stale = before.assay_warnings(fit)
    warnings = (*(one for one in fit.analysis.warnings if one not in stale), *after.assay_warnings(new))
    return replace(new, analysis=replace(fit.analysis, warnings=warnings))


def unfitted_run(lab: Lab, run: int) -> Result:
    """A stored run's points, and all else but its fit."""

    store = lab.store()
    record = store.run(run)
    with about(f"Run {run}"):
        provenance = stored_provenance(store, run)
        return Result(
            about=provenance,
            curve=stored_curve(store, run),
            fit=None,
            status=record.status,
            reason=record.reason or "The run has no recorded end.",
            file=file_of(record),
            last_scan=_last_scan(lab, run) if provenance.technique == "voltammetric" else ((), ()),
        )


def _last_scan(lab: Lab, run: int) -> Samples:
    samples = [sample for _, scan in lab.store().scans(run)[-1:] for sample in scan]
    currents_a = [math.nan if one.current_a is None else one.current_a for one in samples]
    return [one.potential_v for one in samples], currents_a


def _overridden(lab: Lab, stored: Result, settings: Settings) -> Curve:
    """A stored run's curve with the settings in place of its own options, sample, titrant and blank."""
    curve, run = stored.curve, stored.about.run
    assert curve.method and run
    if (settings.initial_volume_ml or settings.about_amounts) and stored.about.x_unit != "mL":
        raise OperationError("Its x column is not a volume. Leave out --initial-volume and --titrant.")
    if settings.about_amounts:
        curve = curve.with_method(_run_method(lab, run, curve.method, settings))
    if curve.method and curve.method.scan:
        if settings.branches_ml or settings.end_points is not None:
            raise OperationError("Scans have no branches or end points. Leave out --branches and --end-points.")
        curve = replace(curve, method=settings.applied_to_scans(curve.method, from_file=stored.file is not None))
    if stored.is_file_scan:
        settings = replace(settings, exclude=None)
    return curve.with_options(settings.applied_to(curve.options, len(curve.points)))


def _run_method(lab: Lab, run: int, method: Method, settings: Settings) -> Method:

    try:
        method = method.changed(settings.recipe_changes(method.recipe_tables()["sample"]["analytes"]))
    except MethodError as error:
        raise OperationError(str(error)) from error
    if settings.blank_run == run:
        raise OperationError("A run cannot be its own blank. Name another with --blank-run.")
    store = lab.store()
    record = store.run(run)
    return looked_up(
        method,
        store,
        burette=burette_of_run(store, run),
        table=record.bench.get("burette"),
        simulated=record.simulated,
        at=record.started_at,
    )
