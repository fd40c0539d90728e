"""What a run finds if it looks for peaks, a concentration or constants. It loads the fitting libraries."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.assay.volumes import with_calibration
from ...analysis.figures import Figure, Findings, Mark, Row, Series
from ...analysis.options import AnalysisError, Options
from ...analysis.stability.stepwise.results import Constants, constant_row
from ...analysis.stability.stepwise.shifts import Waves, deford_hume, metal_electrode
from ...analysis.stability.stepwise.system import diluted
from ...analysis.stats.estimate import Estimate, estimate_from_dict
from ...analysis.voltammetry.results import Peak, ScanAnalysis
from ...analysis.voltammetry.standard_addition import standard_addition
from ..setup.channels import Channel
from ..setup.method import Method
from .point import Point, Scan, ScanPoint

_VERDICTS = {True: "reversible", False: "not reversible", None: "cannot tell"}

_NO_CONSTANTS = {"log_beta": [], "log_beta_standard_error": [], "log_beta_limits": []}
# Of the method's result, those that a run's result has with another meaning.
_SHADOWED = ("points", "warnings")
_NO_FREE_ION = "The constants need the first point, which has no ligand. Take it back in, or repeat the run."


def peaks_found(points: Sequence[ScanPoint], method: Method, options: Options) -> Findings:
    """The headline and `peaks` are of the last scan in use, or in a series of the first: the sample as it came."""
    kept = [point for point in points if point.index not in options.excluded]
    if not kept:
        return Findings(fields={"peaks": [], "scans": []}, waiting="No scan has been finished, or all are excluded.")
    analyses = {point.index: point.scan.analysis(method, options.confidence) for point in points}
    sample = kept[-1 if method.goal == "peaks" else 0]
    analysis = analyses[sample.index]
    headline, details = _peak_rows(analysis.peaks, analysis.mode, kept[0].scan.sweep.pulse_v)
    return Findings(
        headline=headline,
        details=details,
        sample_scan=_scan_figure(sample, analysis),
        scan=_scan_figure(points[-1], analyses[points[-1].index]),
        fields={
            "scan_mode": analysis.mode,
            "peaks": [peak.as_dict() for peak in analysis.peaks],
            "scans": [_scan_fields(point, analyses[point.index]) for point in points],
        }
        | (_file_fields(analysis) if points[0].accepted_by == "file" else {}),
        warnings=tuple(_warnings(kept, analyses)),
        waiting=f"No {_noun(analysis.mode).lower()} stands out from the baseline.",
    )


def followed_peaks(
    points: Sequence[ScanPoint], method: Method, options: Options
) -> tuple[list[tuple[ScanPoint, Peak]], tuple[str, ...]]:
    """The points that a series can use, and a warning of those that it cannot."""
    kept = [(p, p.scan.followed(method, options.confidence)) for p in points if p.index not in options.excluded]
    lost = [point.index for point, peak in kept if peak is None]
    warning = f"{_scans(lost)}: left out, for want of a clear peak on the scale. Check the potentials and range_ua."
    return [(point, peak) for point, peak in kept if peak], (warning,) if lost else ()


def concentration_found(points: Sequence[ScanPoint], method: Method, options: Options) -> Findings:
    found = peaks_found(points, method, options)
    usable, lost = followed_peaks(points, method, options)
    assert method.titrant.concentration_mol_per_l and options.initial_volume_ml
    peaks = [peak for _, peak in usable]
    if any(abs(peak.potential_v.value - peaks[0].potential_v.value) > peak.width_v.value / 2 for peak in peaks):
        lost += (
            "The peak that is followed moves from scan to scan, so it may not be one substance's. Set scan.peak_v.",
        )
    details = tuple(replace(row, label=f"Sample's {row.label.lower()}") for row in found.headline)
    found = replace(found, headline=(), details=details, warnings=(*found.warnings, *lost))
    try:
        result = standard_addition(
            [point.volume_ml for point, _ in usable],
            [abs(peak.current_a.value) * 1e6 for _, peak in usable],
            standard_concentration=method.titrant.concentration_mol_per_l * 1e6,
            initial_volume_ml=options.initial_volume_ml,
            sample_ml=method.sample.volume_ml,
            confidence=options.confidence,
        )
    except AnalysisError as error:
        return replace(found, fields={**found.fields, "concentration_mol_per_l": None}, waiting=str(error))
    # The concentration is in proportion to the standard added.
    concentration = with_calibration(result.concentration, result.concentration.value, options)
    sensitivity = with_calibration(result.sensitivity, result.sensitivity.value, options)
    share = (method.sample.volume_ml or options.initial_volume_ml) / options.initial_volume_ml
    zero = concentration.scaled(-share)
    ends = np.array([zero.value, result.added.max()])
    figure = Figure(
        title="Additions",
        x_label="Standard added / µmol/L",
        y_label="Height / µA, dilution corrected",
        series=(
            Series.of("line", ends, result.intercept + result.sensitivity.value * ends, "line"),
            Series.of("scans", result.added, result.corrected),
        ),
        marks=(Mark.of("sample", zero),),
    )
    return replace(
        found,
        headline=(_concentration_row(concentration),),
        details=(Row("Sensitivity", sensitivity.scaled(1000), "µA L/mmol"), *found.details),
        figures=(figure,),
        fields={
            **found.fields,
            "concentration_mol_per_l": concentration.scaled(1e-6).as_dict(),
            "errors": _errors(options),
        },
        warnings=(*found.warnings, *result.warnings),
    )


def findings_from_fields(fields: Mapping[str, Any], method: Method, points: Sequence[Point]) -> Findings:
    """From their JSON alone: the rows that it holds, and the scans with no fit drawn."""
    fields, headline, details = dict(fields), (), ()
    scans = [point for point in points if isinstance(point, ScanPoint)]
    if scans and scans[0].accepted_by == "file":
        scan = {"point": 1, "volume_ml": 0.0, "pulse_v": scans[0].scan.sweep.pulse_v, "peaks": fields["peaks"]}
        fields = {"scan_mode": fields.get("mode", scans[0].scan.sweep.mode), "scans": [scan], **fields}
    if method.goal == "peaks" and fields["peaks"]:
        peaks = [Peak.from_dict(peak) for peak in fields["peaks"]]
        headline, details = _peak_rows(peaks, fields["scan_mode"], scans[0].scan.sweep.pulse_v)
    elif found := fields.get("concentration_mol_per_l"):
        headline = (_concentration_row(estimate_from_dict(found).scaled(1e6)),)
    elif method.goal == "constants" and fields.get("ready"):
        headline = _constant_rows(fields, "log_beta", "log beta ")
        details = _constant_rows(fields, "log_k", "log K") if len(headline) > 1 else ()
    figures = [_scan_figure(point) for point in scans[:1] + scans[-1:]]
    last, sample = (figures[-1], figures[-1 if method.goal == "peaks" else 0]) if figures else (None, None)
    return Findings(headline=headline, details=details, scan=last, sample_scan=sample, fields=fields)


def _constant_rows(fields: Mapping[str, Any], name: str, label: str) -> tuple[Row, ...]:
    each = zip(fields[name], fields[f"{name}_limits"], fields[f"{name}_standard_error"], strict=True)
    stored = (
        {"value": value, "lower": low, "upper": high, "standard_error": error} for value, (low, high), error in each
    )
    return tuple(constant_row(f"{label}{n}", estimate_from_dict(one)) for n, one in enumerate(stored, 1))


def _concentration_row(micromolar: Estimate) -> Row:
    return Row("Concentration", micromolar, "µmol/L", "Fieller's limits")


def _noun(mode: str) -> str:
    return "Wave" if mode == "sampled-dc" else "Peak"


def _peak_rows(peaks: Sequence[Peak], mode: str, pulse_v: float) -> tuple[tuple[Row, ...], tuple[Row, ...]]:
    """The places and heights, and the details."""
    rows = [_rows(_noun(mode) + f" {n}" * (len(peaks) > 1), peak, pulse_v) for n, peak in enumerate(peaks, 1)]
    return tuple(row for each in rows for row in each[:2]), tuple(row for each in rows for row in each[2:])


def _rows(name: str, peak: Peak, pulse_v: float) -> list[Row]:
    # Parry and Osteryoung: a reversible peak lies half a pulse before its half wave.
    half_wave = [Row("Half wave", peak.potential_v.scaled(1, pulse_v / 2), "V")] if pulse_v and peak.reversible else []
    return [
        Row(name, peak.potential_v, "V"),
        Row(f"{name} height", peak.current_a.scaled(1e6), "µA"),
        *half_wave,
        Row(f"{name} width", peak.width_v.scaled(1000), "mV"),
        Row("Electrons", peak.apparent_electrons),
        Row("Shape", _VERDICTS[peak.reversible]),
    ]


def _file_fields(analysis: ScanAnalysis) -> dict[str, Any]:
    return {name: value for name, value in analysis.as_dict().items() if name not in ("confidence", "warnings")}


def _scan_fields(point: ScanPoint, analysis: ScanAnalysis) -> dict[str, Any]:
    return {
        "point": point.index + 1,
        "volume_ml": point.volume_ml,
        "pulse_v": point.scan.sweep.pulse_v,
        "peaks": [peak.as_dict() for peak in analysis.peaks],
    }


def _scan_figure(point: ScanPoint, analysis: ScanAnalysis | None = None) -> Figure:
    """The samples, with the baseline and the fit if there is an analysis."""
    potentials_v, currents_a = point.scan.potentials_v, point.scan.currents_a
    title = "Scan" if point.accepted_by == "file" else f"Scan {point.index + 1}"
    series = [Series.of("samples", potentials_v, np.array(currents_a) * 1e6)]
    if analysis:
        baseline = Series.of("baseline", potentials_v, analysis.baseline_a * 1e6, "dashed")
        series[:0] = baseline, Series.of("fit", potentials_v, analysis.fitted_a * 1e6, "line")
    marks = tuple(Mark.of("", peak.potential_v) for peak in (analysis.peaks if analysis else ()))
    return Figure(title=title, x_label="Potential / V", y_label="Current / µA", series=tuple(series), marks=marks)


def _warnings(points: Sequence[ScanPoint], analyses: dict[int, ScanAnalysis]) -> Iterator[str]:
    """Each once, with the scans that it is about."""
    about: dict[str, list[int]] = defaultdict(list)
    for point in points:
        for warning in (*_left_out(point.scan), *analyses[point.index].warnings):
            about[warning].append(point.index)
    for warning, indices in about.items():
        yield warning if len(analyses) == 1 else f"{_scans(indices)}: {warning}"


def _left_out(scan: Scan) -> Iterator[str]:
    if scan.overloaded:
        yield "Samples that went off the scale are left out of the fit. Raise scan.range_ua."
    if scan.mistimed:
        yield "Samples that the instrument took late are left out of the fit. Raise scan.step_s."


def _scans(indices: Sequence[int]) -> str:
    return f"Scan{'s' if len(indices) > 1 else ''} {', '.join(str(index + 1) for index in indices)}"


def constants_from_scans(points: Sequence[ScanPoint], method: Method, options: Options) -> Findings:
    """The pulse moves every peak alike, so the peaks shift as the half waves do."""
    assert method.complexes and method.titrant.concentration_mol_per_l and options.initial_volume_ml
    scans = peaks_found(points, method, options)
    usable, lost = followed_peaks(points, method, options)
    if irreversible := [str(point.index + 1) for point, peak in usable if peak.reversible is False]:
        cause = f"The reduction does not look reversible in scan {', '.join(irreversible)}, and the method assumes it."
        lost += (f"{cause} Check complexes.electrons, and for overlapping peaks.",)
    scans = replace(scans, headline=(), details=(), warnings=(*scans.warnings, *lost))
    volumes_ml = [point.volume_ml for point, _ in usable]
    if 0 not in volumes_ml:
        return _without_constants(scans, _NO_FREE_ION)
    ligand, dilution = diluted(volumes_ml, method.titrant.concentration_mol_per_l, options.initial_volume_ml)
    waves = Waves(
        ligand_mol_l=ligand,
        potentials_v=[peak.potential_v.value for _, peak in usable],
        currents=[peak.current_a.value for _, peak in usable],
        dilution=dilution,
        electrons=method.complexes.electrons,
        temperature_c=method.temperature_c,
    )
    try:
        metal_mol_l = method.complexes.metal_mol_per_l
        found = deford_hume(waves, method.complexes.count, metal_mol_l=metal_mol_l, confidence=options.confidence)
    except AnalysisError as error:
        return _without_constants(scans, str(error))
    return _with_constants(scans, found, options)


def constants_from_electrode(points: Sequence[Point], method: Method, options: Options, channel: Channel) -> Findings:
    complexes = method.complexes
    assert complexes and method.titrant.concentration_mol_per_l and options.initial_volume_ml
    kept = [point for point in points if point.index not in options.excluded]
    volumes_ml = [point.volume_ml for point in kept]
    if 0 not in volumes_ml:
        return _without_constants(Findings(), _NO_FREE_ION)
    ligand, dilution = diluted(volumes_ml, method.titrant.concentration_mol_per_l, options.initial_volume_ml)
    # A calibration in pH buffers is of some other electrode.
    calibrated = channel.electrode if channel.calibration and channel.calibration.kind == "additions" else None
    try:
        found = metal_electrode(
            ligand,
            [point.signal for point in kept],
            complexes.count,
            metal_mol_l=complexes.metal_mol_per_l,
            charge=complexes.electrons,
            dilution=dilution,
            slope_mv=complexes.slope_mv or (calibrated and calibrated.slope_mv),
            temperature_c=method.sample.temperature_c or options.temperature_c,
            confidence=options.confidence,
        )
    except AnalysisError as error:
        return _without_constants(Findings(), str(error))
    return _with_constants(Findings(), found, options)


def _errors(options: Options) -> list[str]:
    """Those in the limits of a concentration or a constant. The scatter of the doses shows in the fit's own."""
    return ["fit", "burette"] if options.burette_error_percent else ["fit"]


def _without_constants(others: Findings, reason: str) -> Findings:
    return replace(others, fields={**others.fields, **_NO_CONSTANTS}, waiting=reason)


def _with_constants(others: Findings, found: Constants, options: Options) -> Findings:
    # The nth constant goes with the nth power of the ligand added.
    found = replace(
        found,
        log_beta=tuple(
            with_calibration(one, n * math.log10(math.e), options) for n, one in enumerate(found.log_beta, 1)
        ),
        log_k=tuple(with_calibration(one, math.log10(math.e), options) for one in found.log_k),
    )
    fields = {name: value for name, value in found.as_dict().items() if name not in _SHADOWED}
    fields["errors"] = _errors(options)
    others = replace(others, fields={**others.fields, **fields}, figures=tuple(found.figures))
    if not found.ready:
        waiting, *warnings = found.warnings
        return replace(others, waiting=waiting, warnings=(*others.warnings, *warnings))
    rows, count = tuple(found.rows), len(found.log_beta)
    return replace(others, headline=rows[:count], details=rows[count:], warnings=(*others.warnings, *found.warnings))


_OF_SCANS = {"peaks": peaks_found, "concentration": concentration_found, "constants": constants_from_scans}


def findings_of(points: Sequence[Point], method: Method, options: Options, channel: Channel) -> Findings:
    if method.scan is None:
        found = constants_from_electrode(points, method, options, channel)
    else:
        found = _OF_SCANS[method.goal]([point for point in points if isinstance(point, ScanPoint)], method, options)
    return found if method.goal == "peaks" else replace(found, warnings=(*found.warnings, *method.unused_by_additions))
