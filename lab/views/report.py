"""The parts of a report: a titration, a scan, replicates or constants."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...analysis.assay.replicates import Replicates
from ...analysis.figures import Figure, Findings
from ...common.errors import EquipointError
from ...storage.database.store import Store
from ...storage.readers.curve import Origin
from ..results.result import Result
from . import audit, sections, wording
from .document import SIMULATED, Part, Picture, Section, Table, Text, filled
from .figures import RESIDUALS, overlaid, result_figures, titration_figures
from .rows import agreements, finding_rows, headline, origin_lines, remarks, stated_lines

_MOST_HEADLINES = 8


def result_part(result: Result, store: Store | None = None) -> Part:
    """`store` holds the result's run, if it is of one."""
    fit, about, curve = result.fit, result.about, result.curve
    assert fit
    if store and about.run and curve.method:
        run, tables = store.run(about.run), audit.tables_in_use(curve.method, imported=result.file is not None)
        facts, warnings = audit.run_facts(run), list(audit.run_warnings(run))
        rest = [
            audit.method(tables, fit.options if result.kind in ("branches", "jumps") else None),
            audit.instruments(store, run),
            *([] if result.file else [audit.calibration(store, curve, about)]),
            _exclusions(result, audit.changes(store, run)),
            audit.earlier_results(store, run.run),
            audit.notes(store, run.run),
        ]
    elif result.kind == "peaks":
        facts, warnings, rest = [], [], []
    else:
        tables, facts, warnings = curve.recipe.recipe_tables() if curve.recipe else {}, [], []
        rest = [audit.method(tables, fit.options), _exclusions(result, [])]
    if result.kind not in ("timed", "peaks"):
        rest.append(sections.points(fit.analysis, curve.signals.tolist(), about))
    return _titration_part(result, facts, warnings, result_figures(result), rest)


def summary_part(found: Sequence[Result], parts: Sequence[Part], mean: Replicates | EquipointError | None) -> Part:
    """Of several inputs. `mean` is theirs as replicates, or why they have none, or None if none is wanted."""
    simulated, labels = any(part.simulated for part in parts), [_marked(part) for part in parts]
    if len(set(labels)) < len(labels):  # Files of one name, in several folders.
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    drawn = [
        (label, part.picture.figures[0]) for label, part in zip(labels, parts, strict=True) if part.picture.figures
    ]
    figures = overlaid([label for label, _ in drawn], [figure for _, figure in drawn])
    each = [(label, "; ".join(part.picture.heading[1:])) for label, part in zip(labels, parts, strict=True)]
    title, rows, warnings, rest, level = f"Summary of {len(parts)} results", [], [], [], None
    if isinstance(mean, EquipointError):
        warnings.append(f"These are not treated as replicates. {mean}")
    elif mean:
        mean = replace(mean, labels=tuple(labels))
        title, rows, level = f"{len(parts)} replicates", sections.mean_rows(mean), mean.confidence
        warnings += [*_unlike(found), *mean.warnings]
        rest = list(sections.replicate_sections(mean))
    warnings += [
        f"{label} has warnings of its own." for label, p in zip(labels, parts, strict=True) if _warnings(p.sections)
    ]
    shown = [
        Section(sections.results_title(level), [Table(rows, "results")]),
        sections.warnings(warnings),
        Section("Each result", [Table([] if rows else each, "facts")]),
        Section("Curves", _pictures(figures if len(figures) == 1 else [], simulated, large=False)),
        *rest,
    ]
    return _part(title, simulated, shown, figures, rows or each)


def constants_part(method: str, source: str, findings: Findings) -> Part:
    fields, rows = findings.fields, finding_rows(findings.rows)
    simulated = bool(fields.get("simulated")) or any(SIMULATED in warning for warning in findings.warnings)
    shown = [
        Section("", [Table([("Data", source), ("Method", method)], "facts")]),
        Section(sections.results_title(fields.get("confidence")), [Table(rows, "results")]),
        sections.warnings(findings.warnings),
        Section("Figures", _pictures(findings.figures, simulated)),
    ]
    return _part(f"{Path(source).name}: {method}", simulated, shown, findings.figures, rows)


def _titration_part(
    result: Result, facts: list[tuple[str, str]], warnings: list[str], figures: list[Figure], rest: list[Section]
) -> Part:
    fit, about, file = result.fit, result.about, result.file
    assert fit
    counted = f"{about.technique.capitalize()}, {wording.counted(result.points, 'point')}"
    facts = [*_origin(about.sample, about.source, file), ("Technique", counted), *facts]
    stated = stated_lines(file, fit, about)
    shown = [
        Section("", [Table(facts, "facts")]),
        Section(
            sections.results_title(fit.analysis.confidence), [*sections.result_blocks(fit, about), *map(Text, stated)]
        ),
        sections.warnings([*warnings, *result.warnings]),
        Section("Figures", _pictures(figures, about.simulated)),
        sections.limits(fit.analysis, about),
        sections.budget(fit.amounts),
    ]
    if fit.second and about.second:
        other, meter = fit.second, about.as_second()
        own = titration_figures(other, meter)
        blocks = [*sections.result_blocks(other, meter), *map(Text, agreements(fit, about))]
        blocks += [*_pictures(own, about.simulated), *sections.limits(other.analysis, meter).blocks]
        shown.append(Section(f"Second meter: {meter.signal_name}", [*blocks, *map(Text, remarks(other, meter.x_unit))]))
        figures = [*figures, *own[:1]]
    name = Path(about.source).name
    title = f"Run {about.run}: {about.sample or name}" if about.run else _joined(name, about.sample)
    return _part(title, about.simulated, [*shown, *rest], figures, headline(fit, about))


def _part(
    title: str, simulated: bool, shown: list[Section], figures: Sequence[Figure], rows: Sequence[Sequence[str]]
) -> Part:
    lines = [_joined(": ".join(filter(None, row[:2])), *row[2:]) for row in rows[:_MOST_HEADLINES]]
    if len(rows) > _MOST_HEADLINES:
        lines.append(f"and {len(rows) - _MOST_HEADLINES} more in the full report")
    if count := _warnings(shown):
        lines.append(f"{wording.counted(count, 'warning')}: see the full report")
    picture = Picture(_residuals_second(figures), simulated, [title + (f" [{SIMULATED}]" if simulated else ""), *lines])
    return Part(title=title, simulated=simulated, sections=filled(*shown), picture=picture)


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
    texts = list(remarks(result.fit, result.about.x_unit))
    nothing = [] if texts or changes else ["No point was excluded or corrected."]
    return Section("Exclusions and corrections", [*map(Text, texts + nothing), Table(changes, "facts")])


def _unlike(titrations: Sequence[Result]) -> Iterator[str]:
    if len({one.about.sample for one in titrations if one.about.run}) > 1:
        yield "The runs have different sample names. If they are not of one sample, report them with --separate."
    if len({one.about.simulated for one in titrations}) > 1:
        yield "The mean mixes real and simulated runs."


def _warnings(shown: Sequence[Section]) -> int:
    return sum(isinstance(block, Text) and block.warning for section in shown for block in section.blocks)


def _marked(part: Part) -> str:
    return part.picture.heading[0]


def _joined(*names: str) -> str:
    return ", ".join(filter(None, names))
