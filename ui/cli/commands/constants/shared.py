"""The flags that the methods share, and printing their results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from .....analysis.options import AnalysisError, Options
from .....common.errors import EquipointError, UsageError
from .....lab.settings import check_positive
from ... import console
from ...console import DONE, FAILED
from ...flags import (
    COMMAND,
    Db,
    Ignored,
    Json,
    flag,
)

if TYPE_CHECKING:
    from .....analysis.figures import Findings
    from .....lab.operations.constants.files import DataFile

Files = Annotated[list[str], flag("Data files.")]
Confidence = Annotated[float, flag("Of the limits; 0.95 by default.", "LEVEL")]


def check_confidence(confidence: float) -> None:
    try:
        Options(confidence=confidence)
    except AnalysisError as error:
        raise UsageError(str(error)) from error


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Output:
    plot: Annotated[Path | None, flag("Draw the figures in this PNG or SVG.", "FILE")] = None
    report: Annotated[Path | None, flag("Write a report to sign, as HTML or PDF.", "FILE")] = None
    force: Annotated[bool, flag("Replace those files if they exist.")] = False
    json: Json = False


TEXT_ONLY = Output()


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Common(Output):
    x: Annotated[str | None, flag("The first column: its heading, or its number from 1.", "COLUMN")] = None
    y: Annotated[str | None, flag("The second column.", "COLUMN")] = None
    confidence: Confidence = 0.95
    headless: Ignored = False
    db: Db = None

    def check(self, **positive: float | None) -> None:
        """Refuse once what would be wrong for every file. The keywords are flags that must be above zero."""
        check_confidence(self.confidence)
        for name, value in positive.items():
            check_positive(f"--{name.replace('_', '-')}", value)

    def data(self, name: str) -> "DataFile":
        from .....lab.operations.constants.files import DataFile

        return DataFile(name, self.x, self.y, self.confidence)


COMMON = Common()


def each_file(method: str, files: Sequence[str], flags: Common, work: Callable[["DataFile"], "Findings"]) -> int:
    return print_each(method, files, lambda name: work(flags.data(name)), flags)


def print_each(method: str, names: Sequence[str], work: Callable[[str], "Findings"], output: Output) -> int:
    """One result for each name. A bad one is reported, and the rest are still analysed."""
    from .....lab.views.text import findings_lines
    from ....reports.files import DOCUMENTS, PICTURES, check_report_path, save

    for path, endings in ((output.plot, PICTURES), (output.report, DOCUMENTS)):
        if path:
            check_report_path(path, output.force, names, endings)
    status, found = DONE, []
    paths = [path for path in (output.plot, output.report) if path]
    for number, name in enumerate(names):
        try:
            findings = work(name)
        except EquipointError as error:
            console.complain(f"{name}: {error}" if isinstance(error, AnalysisError) else str(error))
            status = FAILED
            continue
        fields = {"source": name, "method": method, **findings.fields, "warnings": findings.warnings}
        console.show(output.json, fields, [*([""] if number else []), *findings_lines(method, name, findings)])
        found += [(name, findings)] if paths else []
    for path in paths:
        if status == FAILED:
            console.complain(f"{path} was not written, as it would lack a result. Mend or leave out that input.")
            continue
        from .....lab.operations.reporting import constants_report

        save(constants_report(method, found, COMMAND.get()), path, output.force)
        console.progress(f"Wrote {path}")
    return status
