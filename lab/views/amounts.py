"""Budgets and replicates as lines of text."""

import math
from collections.abc import Iterator, Sequence

from ...analysis.assay.amounts import Amount
from ...analysis.assay.budget import Reported
from ...analysis.assay.replicates import Replicates, Summary
from ...analysis.stats.outliers import OutlierTest
from . import wording

# The standard deviation of replicates is given to three digits, so that the limits can be checked from it.
_SCATTER_DIGITS = 3


def amount_lines(amounts: Sequence[Amount]) -> Iterator[str]:
    yield from map(wording.amount_text, amounts)
    for amount in amounts:
        if len(amount.main.budget) > 1:
            yield ""
            yield from budget_lines(amount.name, amount.main)
    if origin := amounts[0].assay.origin:
        yield origin
    yield from exact_lines(amounts[0].taken_as_exact)


def budget_lines(name: str, result: Reported) -> list[str]:
    return wording.table(budget_rows(name, result))


def budget_rows(name: str, result: Reported) -> list[list[str]]:
    def row(source: str, uncertainty: float, share: str, dof: float) -> list[str]:
        if not uncertainty:
            return [source, "cancels" if source.strip() == "burette" else "0", "", "", ""]
        relative = 100 * uncertainty / abs(result.value) if result.value else math.inf
        figures = (wording.significant(uncertainty, 2), f"{wording.significant(relative, 2)} %")
        return [source, *figures, share, f"{dof:.0f}" if math.isfinite(dof) else "∞"]

    rows = [
        row(f"  {line.source}", line.standard_uncertainty, f"{line.share_percent:.0f} %", line.degrees_of_freedom)
        for line in result.budget
    ]
    total = row(f"  combined, k = {result.coverage_factor:.2f}", result.standard_error, "", result.dof)
    return [[f"Budget of {name}", f"u, {result.unit}", "Relative", "Share", "Freedom"], *rows, total]


def summary_lines(summaries: Sequence[Summary], labels: Sequence[str], main: Summary) -> list[str]:
    return [*wording.table(summary_rows(summaries, labels, main)), tests_text(main)]


def summary_rows(summaries: Sequence[Summary], labels: Sequence[str], main: Summary) -> list[tuple[str, ...]]:
    """A column for each unit."""
    columns = [["", *labels, "Mean", "s", f"{wording.confidence_text(main.mean.confidence)} limits, t s/√n"]]
    for summary in summaries:
        values = (*summary.values, summary.mean.value, summary.standard_deviation, summary.half_width)
        *texts, half_width = wording.to_one_place(values, summary.standard_deviation, _SCATTER_DIGITS)
        columns.append([summary.mean.unit, *texts, f"± {half_width}"])
    return list(zip(*columns, strict=True))


def tests_text(main: Summary) -> str:
    tests = [_test("Dixon's Q", main.dixon), _test("Grubbs' G", main.grubbs)]
    relative = f"Relative s {wording.significant(main.relative_deviation_percent, 2)} %"
    return "; ".join([relative, *filter(None, tests)])


def replicate_lines(found: Replicates) -> Iterator[str]:
    for analyte in found.analytes:
        summaries = [*([analyte.titrant] if analyte.titrant else []), *analyte.results]
        yield f"{analyte.name}: {wording.reported_text(analyte.main.mean)}, mean of {len(found.labels)}"
        lines = summary_lines(summaries, found.labels, analyte.main)
        if len(analyte.main.mean.budget) > 1:
            lines += ["", *budget_lines("the mean", analyte.main.mean)]
        yield from (f"  {line}".rstrip() for line in (*lines, *exact_lines(analyte.taken_as_exact), ""))
    yield from (f"Warning: {warning}" for warning in found.warnings)


def _test(name: str, test: OutlierTest | None) -> str:
    verdict = "an outlier" if test and test.outlier else "no outlier"
    return f"{name} {test.statistic:.3f} (critical {test.critical:.3f}), {verdict}" if test else ""


def exact_lines(kinds: Sequence[str]) -> list[str]:
    return [f"Not in the limits, as no uncertainty was given: {', '.join(kinds)}"] if kinds else []
