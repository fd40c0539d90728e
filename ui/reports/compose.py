"""The parts of a report: a titration, a scan, replicates or constants."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...acquire.curves.curve import Curve
from ...analysis.figures import Figure, Findings
from ...analysis.options import AnalysisError
from ...storage.database.store import Store
from ...storage.readers.curve import FileCurve, Origin
from .. import wording
from ..cli.errors import CommandError
from ..cli.laboratory.replicates import replicates_of
from ..cli.results.findings import agreements, remarks
from ..cli.results.result import Result
from ..cli.results.scans import ScanResult, stated_peaks
from ..cli.results.stated import origin_lines, stated_end_points
from . import plots, record, results
from .document import SIMULATED, Part, Picture, Section, Table, Text, sections
from .drawing import RESIDUALS

_MOST_HEADLINES = 8


def file_part(result: Result | ScanResult) -> Part:
    if isinstance(result, ScanResult):
        return _scan_part(result)
    assert result.fit and isinstance(result.file, FileCurve)
    tables = result.recipe.recipe_tables() if result.recipe else {}
    rest = [
        record.method(tables, result.fit.options),
        _exclusions(result, []),
        results.points(result.fit.analysis, result.file.signals, result.started),
    ]
    return _titration_part(result, [], [], plots.titration_figures(result.fit, result.started), rest)


def run_part(result: Result, store: Store, curve: Curve, doubts: Sequence[str]) -> Part:
    """`curve` is the one that `result` was found from."""
    fit, started = result.fit, result.started
    assert fit and started.run and curve.method
    run = store.run(started.run)
    if fit.findings:
        figures = plots.findings_figures(curve, fit, started)
    else:
        figures = plots.timed_figures(curve, fit, started) if started.timed else plots.titration_figures(fit, started)
    tables = record.tables_in_use(curve.method, imported=result.file is not None)
    fitted = not (fit.findings or started.timed)
    rest = [
        record.method(tables, fit.options if fitted else None),
        record.instruments(store, run),
        *([] if result.file else [record.calibration(store, curve, started)]),
        _exclusions(result, record.changes(store, run)),
        record.earlier_results(store, run.run),
        record.notes(store, run.run),
    ]
    if not started.timed and started.goal != "peaks":
        rest.append(results.points(fit.analysis, curve.signals.tolist(), started))
    return _titration_part(result, record.run_facts(run), [*doubts, *record.run_warnings(run)], figures, rest)


def summary_part(found: Sequence[Result | ScanResult], parts: Sequence[Part], *, as_replicates: bool) -> Part:
    """Of several inputs, with their mean if they can have one."""
    simulated, labels = any(part.simulated for part in parts), [_marked(part) for part in parts]
    if len(set(labels)) < len(labels):  # Files of one name, in several folders.
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    drawn = [
        (label, part.picture.figures[0]) for label, part in zip(labels, parts, strict=True) if part.picture.figures
    ]
    figures = plots.overlaid([label for label, _ in drawn], [figure for _, figure in drawn])
    each = [(label, "; ".join(part.picture.heading[1:])) for label, part in zip(labels, parts, strict=True)]
    titrations = [one for one in found if isinstance(one, Result) and not one.started.timed]
    title, rows, warnings, rest, level = f"Summary of {len(parts)} results", [], [], [], None
    if as_replicates and len(titrations) == len(found):
        try:
            replicates = replace(replicates_of(titrations), labels=tuple(labels))
        except (AnalysisError, CommandError) as error:
            warnings.append(f"These are not treated as replicates. {error}")
        else:
            title, rows, level = f"{len(parts)} replicates", results.mean_rows(replicates), replicates.confidence
            warnings += [*_unlike(titrations), *replicates.warnings]
            rest = list(results.replicate_sections(replicates))
    warnings += [
        f"{label} has warnings of its own." for label, p in zip(labels, parts, strict=True) if _warnings(p.sections)
    ]
    shown = [
        Section(results.results_title(level), [Table(rows, "results")]),
        results.warnings(warnings),
        Section("Each result", [Table([] if rows else each, "facts")]),
        Section("Curves", _pictures(figures if len(figures) == 1 else [], simulated, large=False)),
        *rest,
    ]
    return _part(title, simulated, shown, figures, rows or each)


def constants_part(method: str, source: str, findings: Findings) -> Part:
    fields, rows = findings.as_dict(), results.finding_rows(findings.rows)
    simulated = bool(fields.get("simulated")) or any(SIMULATED in warning for warning in findings.warnings)
    shown = [
        Section("", [Table([("Data", source), ("Method", method)], "facts")]),
        Section(results.results_title(fields.get("confidence")), [Table(rows, "results")]),
        results.warnings(findings.warnings),
        Section("Figures", _pictures(findings.figures, simulated)),
    ]
    return _part(f"{Path(source).name}: {method}", simulated, shown, findings.figures, rows)


def _titration_part(
    result: Result, facts: list[tuple[str, str]], doubts: list[str], figures: list[Figure], rest: list[Section]
) -> Part:
    fit, started, file = result.fit, result.started, result.file
    assert fit
    counted = f"{started.technique.capitalize()}, {wording.counted(result.points, 'point')}"
    facts = [*_origin(started.sample, started.source, file), ("Technique", counted), *facts]
    ours_ml = [end_point.volume_ml for end_point in fit.analysis.end_points]
    stated = [*stated_end_points(file, started.signal_unit, ours_ml), *stated_peaks(file)] if file else []
    shown = [
        Section("", [Table(facts, "facts")]),
        Section(
            results.results_title(fit.analysis.confidence), [*results.result_blocks(fit, started), *map(Text, stated)]
        ),
        results.warnings([*doubts, *result.warnings]),
        Section("Figures", _pictures(figures, started.simulated)),
        results.limits(fit.analysis, started),
        results.budget(fit.amounts),
    ]
    if fit.second and started.second:
        other, meter = fit.second, started.as_second()
        own = plots.titration_figures(other, meter)
        blocks = [*results.result_blocks(other, meter), *map(Text, agreements(fit, started))]
        blocks += [*_pictures(own, started.simulated), *results.limits(other.analysis, meter).blocks]
        shown.append(Section(f"Second meter: {meter.signal_name}", [*blocks, *map(Text, remarks(other, meter.x_unit))]))
        figures = [*figures, *own[:1]]
    name = Path(started.source).name
    title = f"Run {started.run}: {started.sample or name}" if started.run else _joined(name, started.sample)
    return _part(title, started.simulated, [*shown, *rest], figures, results.headline(fit, started))


def _scan_part(result: ScanResult) -> Part:
    file, rows = result.file, result.rows
    figures = plots.scan_figures("Scan", file.potentials_v, file.currents_a, result.analysis)
    counted = f"Voltammetric, {result.analysis.mode}, {wording.counted(len(file.potentials_v), 'point')}"
    shown = [
        Section("", [Table([*_origin(file.name, file.source, file), ("Technique", counted)], "facts")]),
        Section(results.results_title(result.analysis.confidence), [Table(rows), *map(Text, stated_peaks(file))]),
        results.warnings(result.warnings),
        Section("Figures", _pictures(figures, file.simulated)),
    ]
    headline = [(row[0], ", ".join(row[1:3])) for row in rows[1:] or rows]
    return _part(_joined(Path(file.source).name, file.name), file.simulated, shown, figures, headline)


def _part(
    title: str, simulated: bool, shown: list[Section], figures: Sequence[Figure], rows: Sequence[Sequence[str]]
) -> Part:
    lines = [_joined(": ".join(filter(None, row[:2])), *row[2:]) for row in rows[:_MOST_HEADLINES]]
    if len(rows) > _MOST_HEADLINES:
        lines.append(f"and {len(rows) - _MOST_HEADLINES} more in the full report")
    if count := _warnings(shown):
        lines.append(f"{wording.counted(count, 'warning')}: see the full report")
    picture = Picture(_residuals_second(figures), simulated, [title + (f" [{SIMULATED}]" if simulated else ""), *lines])
    return Part(title=title, simulated=simulated, sections=sections(*shown), picture=picture)


def _pictures(figures: Sequence[Figure], simulated: bool, *, large: bool = True) -> list[Picture]:
    """Small enough to fill pages well. Residuals stay with their curve."""
    groups: list[list[Figure]] = []
    for figure in _residuals_second(figures):
        if groups and figure.title == RESIDUALS:
            groups[-1].append(figure)
        else:
            groups.append([figure])
    return [Picture(group, simulated, large=large and not number) for number, group in enumerate(groups)]


def _residuals_second(figures: Sequence[Figure]) -> list[Figure]:
    """Those of the main fit belong beneath it."""
    own = next((one for one in figures if one.title == RESIDUALS and one.x_label == figures[0].x_label), None)
    return [figures[0], own, *(one for one in figures[1:] if one is not own)] if own else list(figures)


def _origin(sample: str, source: str, file: Origin | None) -> list[tuple[str, str]]:
    read = zip(("Columns", "The file states"), origin_lines(file) if file else (), strict=False)
    return [*([("Sample", sample)] if sample else []), ("Source", source), *read]


def _exclusions(result: Result, changes: list[tuple[str, str]]) -> Section:
    assert result.fit
    texts = list(remarks(result.fit, result.started.x_unit))
    nothing = [] if texts or changes else ["No point was excluded or corrected."]
    return Section("Exclusions and corrections", [*map(Text, texts + nothing), Table(changes, "facts")])


def _unlike(titrations: Sequence[Result]) -> Iterator[str]:
    if len({one.started.sample for one in titrations if one.started.run}) > 1:
        yield "The runs have different sample names. If they are not of one sample, report them with --separate."
    if len({one.started.simulated for one in titrations}) > 1:
        yield "The mean mixes real and simulated runs."


def _warnings(shown: Sequence[Section]) -> int:
    return sum(isinstance(block, Text) and block.warning for section in shown for block in section.blocks)


def _marked(part: Part) -> str:
    return part.picture.heading[0]


def _joined(*names: str) -> str:
    return ", ".join(filter(None, names))
