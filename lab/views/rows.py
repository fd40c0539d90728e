"""What a result says, as rows and sentences. The console, screens, reports and exports all take them from here."""

from collections.abc import Iterable, Iterator, Sequence

from ...acquire.curves.fit import CurveFit
from ...acquire.curves.provenance import Provenance
from ...analysis.figures import Findings, Row
from ...analysis.results import TEXTBOOK_INTERVALS, Analysis, EndPoint
from ...common.units import factors
from ...storage.readers.curve import Origin
from ...storage.readers.details import StatedEndPoint
from . import wording

# The roles of points that a reader would otherwise take to be part of the result.
_REMARKABLE_ROLES = {"outlier": "Left out as outliers", "start": "Left out as a curved start", "excluded": "Excluded"}
_KINDS = {"inflection": "end point", "unknown": "end point", "gran": "Gran end point", "preset": "preset end point"}
_CURRENT_UNITS = tuple(factors("mA", "µA", "nA", "pA", to="A").items())


def headline(fit: CurveFit, about: Provenance) -> Sequence[Sequence[str]]:
    if fit.findings:
        return finding_rows(fit.findings.headline) or [(nothing_found(fit.findings), "")]
    rows = [(amount.name, wording.reported_text(amount.main)) for amount in fit.amounts]
    missing = [] if about.timed or fit.analysis.end_points else [("No end point", "")]
    return [*rows, *missing, *result_rows(fit.analysis, about)]


def in_brief(fit: CurveFit, about: Provenance) -> Sequence[Sequence[str]]:
    """What the run was for, and no more. Empty if that was not found."""
    if fit.findings:
        return finding_rows(fit.findings.headline)
    ends = fit.analysis.end_points
    return [
        ("End point" + f" {n}" * (len(ends) > 1), wording.rounded(end).text(about.x_unit))
        for n, end in enumerate(ends, 1)
    ]


def nothing_found(findings: Findings) -> str:
    one_scan = len(findings.fields.get("scans", ())) == 1 and not findings.fields["peaks"]
    return ("No wave" if findings.fields["scan_mode"] == "sampled-dc" else "No peak") if one_scan else "No result"


def finding_rows(rows: Iterable[Row]) -> list[tuple[str, ...]]:
    return [(row.label, wording.row_text(row), row.note) for row in rows]


def statements(fit: CurveFit, about: Provenance) -> Iterator[str]:
    """What every output says beside the numbers."""
    if about.run is not None:
        yield f"Computed by equipoint {fit.version}"
    if own := _limits_contain(fit, about):
        yield own
    if fit.second and (other := _limits_contain(fit.second, about)) not in ("", own):
        yield f"Second meter: {other}"


def _limits_contain(fit: CurveFit, about: Provenance) -> str:
    contained, check = fit.burette_errors, about.burette_errors
    if contained is None or about.x_unit != "mL":
        return ""
    if not any(contained):
        whose = "The end points' limits" if fit.analysis.end_points else "The limits"
        return f"{whose} are those of the fit alone, with no error of the burette"
    if check and check.is_in(contained):
        errors = f"burette check {check.check}"
    else:
        errors = "the burette's errors" if contained[0] else "the burette's scatter, but not its calibration"
    return f"The limits include {errors}: {wording.burette_errors_text(*contained)}"


def stored_text(stored: CurveFit, anew: CurveFit | None, about: Provenance) -> str:
    """What the stored result has that a new one has not."""
    same = _all_rows(anew, about) if anew else []
    figures = "; ".join(
        ": ".join(filter(None, (label, text))) for label, text in _all_rows(stored, about) if (label, text) not in same
    )
    otherwise = "with fewer values" if len(_all_rows(stored, about)) < len(same) else "in digits that are not shown"
    return f"This differs from the stored result, which equipoint {stored.version} computed ({figures or otherwise})."


def _all_rows(fit: CurveFit, about: Provenance) -> list[tuple[str, str]]:
    details = finding_rows(fit.findings.details) if fit.findings else []
    found = [(label, text) for label, text, *_ in (*headline(fit, about), *details)]
    if fit.second and about.second:
        found += [(f"Second meter's {label}", text) for label, text in _all_rows(fit.second, about.as_second())]
    return found


def result_rows(
    analysis: Analysis, about: Provenance, truth_ml: tuple[float, ...] | None = None
) -> list[tuple[str, str]]:
    unit = about.x_unit
    if about.timed:
        rows = _timed_rows(analysis, about)
    else:
        rows = [(f"End point {n}", _end_point(e, about)) for n, e in enumerate(analysis.end_points, 1)]
        rows += [(f"From {n} to {n + 1}", wording.rounded(d).text(unit)) for n, d in enumerate(analysis.differences, 1)]
        if truth_ml is not None:
            rows.append(("Simulated truth", f"{', '.join(f'{v:.3f}' for v in truth_ml)} mL" if truth_ml else "none"))
    return [*rows, *((found.label, wording.quantity_text(found)) for found in analysis.quantities)]


def limit_rows(analysis: Analysis, unit: str) -> list[list[str]]:
    """Every kind of limits, under a row of headings."""
    return _intervals(analysis, unit) if analysis.kind == "branches" else _estimators(analysis, unit)


def remarks(fit: CurveFit, unit: str) -> Iterator[str]:
    analysis = fit.analysis
    if analysis.kind == "branches" and analysis.end_points and any(fit.burette_errors or ()):
        yield "The four textbook intervals leave out the burette's errors"
    if fit.weighted:
        found = "; ".join(wording.rounded(end_point).text(unit) for end_point in fit.weighted.end_points)
        yield f"With the stored error model ({fit.weighted.verdict}): {found or 'no end point'}"
    for role, label in _REMARKABLE_ROLES.items():
        if points := [
            f"{i + 1} ({analysis.volumes_ml[i]:g} {unit})" for i, r in enumerate(analysis.roles) if r == role
        ]:
            yield f"{label}: point{'s' if len(points) > 1 else ''} {', '.join(points)}"


def agreements(fit: CurveFit, about: Provenance) -> Iterator[str]:
    for pair in fit.agreements:
        difference = wording.rounded(pair.difference).text(about.x_unit)
        verdict = wording.agreement_verdict(pair)
        yield f"The meters {verdict} on end point {pair.first + 1}: second less first is {difference}"


def origin_lines(file: Origin) -> Iterator[str]:
    yield file.summary
    details, parts = file.details, []
    if details.format:
        parts.append(f"{details.format} ({details.model})" if details.model else details.format)
    if details.sample_size is not None:
        parts.append(f"sample {details.sample_size:.10g} {details.sample_size_unit or ''}".rstrip())
    if details.titrant or details.titrant_mol_per_l:
        strength = f"{details.titrant_mol_per_l:g} mol/L" if details.titrant_mol_per_l else None
        parts.append(" ".join(filter(None, ("titrant", details.titrant, strength))))
    if details.titer not in (None, 1):
        parts.append(f"titer {details.titer:g}")
    if details.temperature_c is not None:
        parts.append(f"{details.temperature_c:.1f} °C")
    if parts:
        yield "; ".join(parts)


def stated_lines(file: Origin | None, fit: CurveFit, about: Provenance) -> Iterator[str]:
    """The end points and peaks that a data file itself states."""
    if file is None:
        return
    owner = "Instrument's" if file.details.format else "The file's own"
    ours_ml = [end_point.volume_ml for end_point in fit.analysis.end_points]
    for stated in file.details.end_points:
        at = "" if stated.signal is None else f" at {stated.signal:g} {about.signal_unit}".rstrip()
        yield f"{owner} {_KINDS[stated.kind]}: {stated.volume_ml:.10g} mL{at}{_comparison(stated, ours_ml)}"
    for peak in file.details.peaks:
        unit, size = _current_unit(peak.current_a or 0.0)
        height = "" if peak.current_a is None else f", {peak.current_a / size:.6g} {unit}"
        yield f"Instrument's peak: {peak.potential_v:g} V{height}"


def _comparison(stated: StatedEndPoint, ours_ml: Sequence[float]) -> str:
    if stated.kind == "preset":
        return ", where it was set to stop; this is no inflection"
    if not ours_ml:
        return ""
    return f"; ours differs by {min((ours - stated.volume_ml for ours in ours_ml), key=abs):+.2g} mL"


def _current_unit(current_a: float) -> tuple[str, float]:
    return next((unit for unit in _CURRENT_UNITS if abs(current_a) >= unit[1]), _CURRENT_UNITS[-1])


def _end_point(end_point: EndPoint, about: Provenance) -> str:
    at = "" if end_point.signal is None else f" at {wording.signal_text(end_point.signal, about.signal_unit)}"
    return wording.rounded(end_point).text(about.x_unit) + at


def _timed_rows(analysis: Analysis, about: Provenance) -> list[tuple[str, str]]:
    kept = [float(signal) for signal, role in zip(analysis.signals, analysis.roles, strict=True) if role == "branch"]
    signals = {"Target": about.target} | (
        {"Last point": kept[-1], "Lowest": min(kept), "Highest": max(kept)} if kept else {}
    )
    return [
        (name, wording.signal_text(signal, about.signal_unit)) for name, signal in signals.items() if signal is not None
    ]


def _heading(analysis: Analysis, unit: str) -> list[str]:
    limits = f"{wording.confidence_text(analysis.confidence)} limits{f', {unit}' if unit else ''}"
    return [limits, *(f"End point {n}" for n in range(1, len(analysis.end_points) + 1))]


def _recommended(analysis: Analysis) -> str:
    return f"Recommended ({', '.join(dict.fromkeys(end_point.method for end_point in analysis.end_points))})"


def _estimators(analysis: Analysis, unit: str) -> list[list[str]]:
    rows = [
        [
            _recommended(analysis) if kind == wording.RECOMMENDED else f"  {wording.interval_name(kind)}",
            *(wording.kind_text(end_point, kind) for end_point in analysis.end_points),
        ]
        for kind in wording.kinds(analysis.end_points)
    ]
    return [_heading(analysis, unit), *rows]


def _intervals(analysis: Analysis, unit: str) -> list[list[str]]:
    ends = analysis.end_points

    def limits(kind: str) -> list[str]:
        return [wording.rounded_value(*wording.of_kind(end_point, kind)).limits for end_point in ends]

    return [
        _heading(analysis, unit),
        [_recommended(analysis), *limits(wording.RECOMMENDED)],
        ["Straight lines cross at", *(wording.rounded_value(*wording.of_kind(e, "fieller")).value for e in ends)],
        *([f"  {wording.interval_name(kind)}", *limits(kind)] for kind in TEXTBOOK_INTERVALS),
    ]
