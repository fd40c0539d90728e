"""A report as the kind of file that its name asks for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ...storage.exports.writing import check_output, write_file

if TYPE_CHECKING:
    from ...lab.views.document import Report

DOCUMENTS, PICTURES = (".html", ".htm", ".pdf"), (".png", ".svg")


def check_report_path(
    path: Path, force: bool, inputs: Sequence[str] = (), endings: Sequence[str] = (*DOCUMENTS, *PICTURES)
) -> None:
    """For refusing before any work is done."""
    check_output(path, endings, force, inputs)


def save(report: "Report", path: Path, force: bool) -> None:
    """Each library is loaded only if it is needed."""
    ending = path.suffix.lower()
    if ending in PICTURES:
        from .drawing import drawn

        content = drawn(report.picture or report.parts[0].picture, "png" if ending == ".png" else "svg")
    elif ending == ".pdf":
        from .pdf import pdf_bytes

        content = pdf_bytes(report)
    else:
        from .page import html_bytes

        content = html_bytes(report)
    write_file(path, content, force)
