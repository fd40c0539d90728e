"""Reports, ready to be set as a page or drawn as a picture."""

from collections.abc import Sequence
from dataclasses import replace

from ...analysis.figures import Findings
from ...analysis.options import AnalysisError
from ..laboratory import Lab, OperationError
from ..results.result import Result
from ..views.document import Picture, Report
from ..views.report import constants_part, result_part, summary_part
from ..views.rows import stored_text
from .analyze import Inputs, results_of
from .replicates import replicates_of
from .stored import has_own_settings, unfitted_run

# Each takes two or three pages, and about a second to draw.
MOST_PARTS = 100
_OTHER_AMOUNTS = "This is not the run's stored result: its end points were given another sample, titer or blank."


def report(lab: Lab, inputs: Inputs, *, separate: bool = False, command: str = "") -> Report:
    """Several inputs are taken as replicates, unless they are `separate` samples."""
    results: list[Result] = []
    for result in results_of(lab, inputs):
        if len(results) == MOST_PARTS:
            raise OperationError(f"A report holds at most {MOST_PARTS} curves. Give fewer, or choose with --curve.")
        run = result.about.run
        if run and not result.cautions and not has_own_settings(result.curve, unfitted_run(lab, run).curve):
            difference = f" {stored_text(result.differs_from, result.fit, result.about)}" if result.differs_from else ""
            result = replace(result, cautions=(_OTHER_AMOUNTS + difference,))
        results.append(result)
    parts = [result_part(result, lab.store() if result.about.run else None) for result in results]
    if len(parts) > 1:
        separate = separate or any(result.kind == "timed" or result.is_file_scan for result in results)
        try:
            mean = None if separate else replicates_of(results)
        except (AnalysisError, OperationError) as error:
            mean = error
        parts.insert(0, summary_part(results, parts, mean))
    return Report(title="Analytical report", parts=parts, command=command)


def constants_report(method: str, found: Sequence[tuple[str, Findings]], command: str = "") -> Report:
    """`found` has each source with its result."""
    parts = [constants_part(method, source, findings) for source, findings in found]
    figures = [
        replace(figure, title=f"{part.title}: {figure.title}") for part in parts for figure in part.picture.figures[:1]
    ]
    picture = Picture(figures, any(part.simulated for part in parts)) if len(parts) > 1 else None
    return Report(title="Report on complexes", parts=parts, command=command, picture=picture)
