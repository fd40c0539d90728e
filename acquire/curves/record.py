"""A run's result as a record: storing it, and reading it back as it was, whichever version opens it.

Every number comes from the stored JSON. Beside it lies a drawing: the model's curve and the other data of the
figures. Release 0.1.0 stored none, so for its records the curve is fitted again, and that fit is drawn only if it
reproduces the record.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...analysis.agreement import Agreement
from ...analysis.figures import Figure, Findings, Row
from ...analysis.options import options_from_dict
from ...analysis.points import check_points
from ...analysis.results import Analysis, Volume
from ...common.plain import plain
from ...storage.database.journal import Journal
from ...storage.database.records import EstimateRecord, Occasion
from ...storage.database.store import Store
from ...storage.errors import StoreError
from .curve import Curve
from .fit import CurveFit, WeightedFit

DRAWING = "drawing"
# What a record holds that is no part of its findings.
_NOT_FINDINGS = {DRAWING, "recalculation", "amounts", "agreements", "weighted_fit"}
# Two results are the same if no value or limit differs by more than this share of its limits' width. That is far
# below the digits shown, and above what another computer's arithmetic makes of an iterated fit.
_SAME = 1e-3


class DamagedRecordError(StoreError):
    """A stored result cannot be read, though its run can."""


def store_fit(journal: Journal, occasion: Occasion, fit: CurveFit, more: Mapping[str, Any] | None = None) -> None:
    """A record for each meter. `more` adds fields to the main one's."""
    fields = fit.additions() if occasion == "increment" else beside_the_analysis(fit)
    journal.add_estimate(occasion, fit.analysis, fit.options, fit.channel, {**fields, **(more or {})})
    if fit.second:
        store_fit(journal, occasion, fit.second)


def beside_the_analysis(fit: CurveFit) -> dict[str, Any]:
    """The fields that a record has beside those of `Analysis.as_dict`."""
    drawing = fit.analysis.drawing()
    if found := fit.findings:
        rows = {"notes": [row.note for row in found.headline], "details": [row.as_dict() for row in found.details]}
        figures = {name: plain(getattr(found, name)) for name in ("figures", "scan", "sample_scan")}
        drawing["findings"] = {**rows, **figures, "warnings": found.warnings, "waiting": found.waiting}
    return fit.reported() | {DRAWING: drawing}


def history(store: Store, run: int) -> list[EstimateRecord]:
    """Every result that the run has had, oldest first, as the program version of its day gave it."""
    last_points = store.run(run).points
    return [
        replace(estimate, result={name: value for name, value in estimate.result.items() if name != DRAWING})
        for estimate in store.results(run)
        if estimate.occasion != "revision" or estimate.points == last_points
    ]


def recorded_fit(store: Store, run: int, curve: Curve) -> CurveFit | None:
    """The stored result of a run's curve. None if there is none for these points, as after a power cut."""
    try:
        return _recorded_fit(store, run, curve)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise DamagedRecordError(
            f"The stored result of run {run} is damaged. "
            f"Its points are not: 'equipoint recalculate {run}' fits them anew."
        ) from error


def _recorded_fit(store: Store, run: int, curve: Curve) -> CurveFit | None:
    own = _standing(store, run, curve)
    # A result has agreements, even if there are none to list, where the second meter's curve could be fitted too.
    of_both = own is not None and "agreements" in own.result
    other = _standing(store, run, curve.second) if curve.second and of_both else None
    if own is None or (of_both and other is None):
        return None
    redrawn = None
    if DRAWING not in own.result:
        with suppress(Exception):  # Whatever today's estimators make of it, the record can still be read.
            without = curve.with_options(replace(curve.options, burette_error_percent=0))
            redrawn = (without if _lacks_burette(own.result) else curve).result()
    fit = _rebuilt(own, curve, redrawn)
    if not (curve.second and other):
        return fit
    second = _rebuilt(other, curve.second, redrawn and redrawn.second)
    agreements = tuple(_agreement(pair, fit.analysis) for pair in own.result["agreements"])
    if len(second.analysis.end_points) != len(fit.analysis.end_points):
        second = replace(second, amounts=())
    return replace(fit, second=second, agreements=agreements)


def same_result(first: CurveFit, second: CurveFit, *, amounts: bool = True) -> bool:
    """Whether they report the same end points and other estimates, with the same limits."""
    if first.second and second.second and not same_result(first.second, second.second, amounts=amounts):
        return False
    return _same(*(_fields(fit if amounts else replace(fit, amounts=())) for fit in (first, second)))


def _standing(store: Store, run: int, curve: Curve) -> EstimateRecord | None:
    """The latest result, unless the run went on or was changed after it."""
    record = next(reversed(store.results(run, curve.channel.name)), None)
    if record is None or record.points != len(curve.points):
        return None
    options = options_from_dict(record.options)
    corrected = any(entry.corrects is not None and entry.created_at > record.created_at for entry in store.entries(run))
    same_choice = (options.excluded, options.branches) == (curve.options.excluded, curve.options.branches)
    return record if same_choice and not corrected else None


def _lacks_burette(stored: Mapping[str, Any]) -> bool:
    """Release 0.1.0 named no errors, and left the burette out of the limits of a concentration or a constant."""
    return "errors" not in stored and bool(stored.get("concentration_mol_per_l") or "ready" in stored)


def _rebuilt(record: EstimateRecord, curve: Curve, redrawn: CurveFit | None) -> CurveFit:
    stored, options, method = dict(record.result), options_from_dict(record.options), curve.method
    assert method
    # A curve's model is the same if the values are, whatever their limits.
    if redrawn and _same(stored, _fields(redrawn), limits=False):
        stored[DRAWING] = beside_the_analysis(redrawn)[DRAWING]
    if _lacks_burette(stored):
        stored["errors"] = ["fit"]
    drawing = stored.get(DRAWING, {})
    corrected = method.seeks_end_points and options.technique != "potentiometric"
    signals = check_points(curve.volumes_ml, curve.signals, options).signals if corrected else curve.signals
    analysis = Analysis.from_dict(stored, drawing, curve.volumes_ml, signals, options)
    findings, amounts = None, ()
    if method.goal != "end-points" and curve.channel.leads:
        fields = {
            name: value for name, value in stored.items() if name not in _NOT_FINDINGS | analysis.as_dict().keys()
        }
        findings = _findings(fields, drawing.get("findings"), curve)
    else:
        # A correction made by release 0.1.0 stored no amounts. They then follow from its end points.
        amounts = curve.amounts(analysis, options)
        if "amounts" in stored:
            amounts = tuple(amount.as_stored(own) for amount, own in zip(amounts, stored["amounts"], strict=False))
    return CurveFit(
        analysis=analysis,
        options=options,
        amounts=amounts,
        channel=record.channel,
        weighted=WeightedFit(stored["weighted_fit"]) if "weighted_fit" in stored else None,
        findings=findings,
        version=record.program_version,
    )


def _findings(fields: Mapping[str, Any], drawn: Mapping[str, Any] | None, curve: Curve) -> Findings:
    from .findings import findings_from_fields  # Here, as it loads the fitting libraries.

    assert curve.method
    found = findings_from_fields(fields, curve.method, curve.points)
    if drawn is None:
        return found
    in_fields = {row.label: row for row in found.details}
    return replace(
        found,
        headline=tuple(replace(row, note=note) for row, note in zip(found.headline, drawn["notes"], strict=True)),
        details=tuple(in_fields.get(row["label"]) or Row.from_dict(row) for row in drawn["details"]),
        figures=tuple(map(Figure.from_dict, drawn["figures"])),
        scan=drawn["scan"] and Figure.from_dict(drawn["scan"]),
        sample_scan=drawn["sample_scan"] and Figure.from_dict(drawn["sample_scan"]),
        warnings=tuple(drawn["warnings"]),
        waiting=drawn["waiting"],
    )


def _agreement(pair: Mapping[str, Any], analysis: Analysis) -> Agreement:
    first, second = (number - 1 for number in pair["end_points"])
    difference = Volume.from_dict(
        pair["difference"], confidence=analysis.confidence, errors=analysis.end_points[first].errors
    )
    return Agreement(first=first, second=second, difference=difference)


def _fields(fit: CurveFit) -> dict[str, Any]:
    return fit.analysis.as_dict() | fit.reported()


def _same(stored: Mapping[str, Any], fresh: Mapping[str, Any], *, limits: bool = True) -> bool:
    ours, theirs = (list(_estimates(one, with_amounts=limits)) for one in (stored, fresh))
    return len(ours) == len(theirs) and all(_close(a, b, limits) for a, b in zip(ours, theirs, strict=True))


def _estimates(result: Mapping[str, Any], with_amounts: bool) -> Iterator[tuple[float | None, ...]]:
    """Each that a result reports, as its value and limits."""
    for one in (*result["end_points"], *result.get("differences", ())):
        yield one["volume_ml"], one["lower_ml"], one["upper_ml"]
    amounts = [amount["result"] for amount in result.get("amounts", ()) if with_amounts]
    for one in filter(None, (*amounts, *result.get("quantities", ()), result.get("concentration_mol_per_l"))):
        yield one["value"], one["lower"], one["upper"]
    for peak in result.get("peaks", ()):
        yield peak["potential_v"], peak["potential_lower_v"], peak["potential_upper_v"]
        yield peak["current_a"], peak["current_lower_a"], peak["current_upper_a"]
        yield peak["width_v"], peak["width_lower_v"], peak["width_upper_v"]
    for value, limits in zip(result.get("log_beta", ()), result.get("log_beta_limits", ()), strict=True):
        yield value, *limits


def _close(ours: tuple[float | None, ...], theirs: tuple[float | None, ...], limits: bool) -> bool:
    _, lower, upper = ours
    width = 0.0 if lower is None or upper is None else upper - lower
    return all(
        a == b or (a is not None and b is not None and math.isclose(a, b, rel_tol=1e-7, abs_tol=_SAME * width))
        for a, b in zip(ours if limits else ours[:1], theirs, strict=False)
    )
