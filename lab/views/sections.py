"""The sections that give what was found. Their rows are those of the command line, so the two cannot differ."""

import math
from collections.abc import Iterable, Sequence

from ...acquire.curves.fit import CurveFit
from ...acquire.curves.provenance import Provenance
from ...analysis.assay.amounts import Amount
from ...analysis.assay.replicates import Replicates
from ...analysis.results import Analysis
from . import wording
from .amounts import budget_rows, exact_lines, summary_rows, tests_text
from .document import Block, Section, Table, Text
from .rows import finding_rows, headline, limit_rows, statements

# A longer list is better read in a spreadsheet.
_MOST_POINTS = 300
_POINT_DIGITS, _LONGEST_UNIT = 6, 10
_BUDGET_KEY = "u is a standard uncertainty, and its share is of the variance. The limits are k times the combined u."


def results_title(confidence: float | None) -> str:
    return f"Results, with {wording.confidence_text(confidence)} confidence limits" if confidence else "Results"


def result_blocks(fit: CurveFit, about: Provenance) -> list[Block]:
    details = finding_rows(fit.findings.details) if fit.findings else []
    details += [
        (f"{amount.name}, also", "; ".join(wording.reported_text(r) for r in amount.results if r is not amount.main))
        for amount in fit.amounts
        if len(amount.results) > 1
    ]
    exact = exact_lines(fit.amounts[0].taken_as_exact) if fit.amounts else []
    return [
        Table(headline(fit, about), "results"),
        Table(details, "facts"),
        *(Text(f"{text}.") for text in (*statements(fit, about), *exact)),
    ]


def warnings(texts: Iterable[str]) -> Section:
    return Section("Warnings", [Text(text, warning=True) for text in texts])


def limits(analysis: Analysis, about: Provenance) -> Section:
    unit = about.x_unit
    lines = [
        (
            f"{branch.start_ml:g} to {branch.end_ml:g}",
            str(branch.points),
            *(wording.significant(value) for value in (branch.intercept, branch.slope)),
            wording.significant(branch.residual_sd, 2),
        )
        for branch in analysis.branches
    ]
    headings = (f"Straight branch, {unit}".rstrip(", "), "Points", "Intercept", "Slope", "Residual s")
    tables = (limit_rows(analysis, unit) if analysis.end_points else [], [headings, *lines] if lines else [])
    return Section("Limits by each method", [Table(rows) for rows in tables])


def budget(amounts: Sequence[Amount]) -> Section:
    blocks: list[Block] = [Table(budget_rows(amount.name, amount.main)) for amount in amounts]
    if amounts:
        blocks += [Text(text) for text in (amounts[0].assay.origin, _BUDGET_KEY) if text]
    return Section("Uncertainty budget", blocks)


def mean_rows(found: Replicates) -> list[tuple[str, str]]:
    count = len(found.labels)
    return [(f"{one.name}, mean of {count}", wording.reported_text(one.main.mean)) for one in found.analytes]


def replicate_sections(found: Replicates) -> Iterable[Section]:
    for analyte in found.analytes:
        summaries = [*([analyte.titrant] if analyte.titrant else []), *analyte.results]
        blocks = [Table(summary_rows(summaries, found.labels, analyte.main)), Text(f"{tests_text(analyte.main)}.")]
        if len(analyte.main.mean.budget) > 1:
            blocks.append(Table(budget_rows("the mean", analyte.main.mean)))
        blocks += [Text(f"{text}.") for text in exact_lines(analyte.taken_as_exact)]
        yield Section(f"Replicates of {analyte.name}", blocks)


def points(analysis: Analysis, signals: Sequence[float], about: Provenance) -> Section:
    """`signals` are as read, before any correction for dilution. The list is folded in three."""
    if len(signals) > _MOST_POINTS:
        return Section("Points", [Text(f"The {len(signals):,} points are not listed. An export has them all.")])
    names = wording.ROLE_NAMES | {"branch": ""}
    columns = (_column(analysis.volumes_ml.tolist()), _column(signals), analysis.roles)
    rows = [
        (str(number), volume, signal, names[role])
        for number, (volume, signal, role) in enumerate(zip(*columns, strict=True), 1)
    ]
    units = ((about.x_unit, "x"), (about.signal_unit, "Signal"))
    headings = ("No.", *(unit if 0 < len(unit) <= _LONGEST_UNIT else name for unit, name in units), "Remark")
    third = -(-len(rows) // 3)
    rows += [("",) * len(headings)] * (3 * third - len(rows))
    folded = [(*rows[i], *rows[i + third], *rows[i + 2 * third]) for i in range(third)]
    return Section("Points", [Table([headings * 3, *folded] if rows else [], "numbers")])


def _column(values: Sequence[float]) -> list[str]:
    """All to one place: the last that any needs, up to `_POINT_DIGITS` digits of the largest."""
    largest = max(map(abs, values), default=0.0)
    if not 1e-3 < largest < 10**_POINT_DIGITS:
        return [f"{value:.{_POINT_DIGITS}g}" for value in values]
    most = _POINT_DIGITS - 1 - math.floor(math.log10(largest))
    places = next(n for n in range(most + 1) if all(round(value, n) == round(value, most) for value in values))
    return [f"{value:z.{places}f}" for value in values]
