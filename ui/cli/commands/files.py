"""Files out and in: `report`, `export`, `import` and `examples`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cyclopts import App

from ....common.errors import EquipointError
from ....lab.laboratory import Lab
from .. import console
from ..console import DONE, FAILED
from ..flags import (
    COMMAND,
    CurveFlags,
    Db,
    EachFlags,
    Ignored,
    Inputs,
    Json,
    each_input,
    expanded,
    flag,
    placed,
    settings_of,
    source,
)

Force = Annotated[bool, flag("Replace the file if it exists.")]


def report(
    runs_or_files: Inputs,
    /,
    *,
    output: Annotated[Path, flag("Ending in .html or .pdf, or in .png or .svg for the figures alone.", "FILE")],
    force: Force = False,
    separate: Annotated[bool, flag("The inputs are different samples: give no mean.")] = False,
    flags: EachFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Write a report to sign, or a figure. Several inputs are taken as replicates."""
    from ....lab.operations import reporting
    from ...reports.files import check_report_path, save

    inputs = each_input(runs_or_files, flags)
    check_report_path(output, force, [str(name) for name, _ in inputs])
    with Lab(db) as lab:
        save(reporting.report(lab, inputs, separate=separate, command=COMMAND.get()), output, force)
    return _wrote(output, json)


def export(
    run: Annotated[int, flag("The run's number.")],
    /,
    *,
    output: Annotated[Path, flag("Ending in .csv, .xlsx or .json. The JSON holds the whole run.", "FILE")],
    force: Force = False,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Write a stored run as CSV, XLSX or JSON."""
    from ....lab.operations.exporting import export_run

    with Lab(db) as lab:
        export_run(lab, run, output, force=force)
    return _wrote(output, json)


def import_(
    files: Annotated[list[str], flag("Runs exported as JSON, and data files.")],
    /,
    *,
    sample: Annotated[str | None, flag("The sample's name, for data files. Else the file's own.", "NAME")] = None,
    again: Annotated[bool, flag("Store it as a new run even if the store has it.")] = False,
    flags: CurveFlags | None = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Put exported runs and data files into the store.

    Each curve of a data file becomes a run, and keeps the flags given here.
    """
    settings, status = settings_of(flags), DONE
    from ....lab.operations.importing import import_file
    from ....lab.views.records import imported_text

    with Lab(db) as lab:
        for name in expanded(files):
            path = name if isinstance(source(name), str) else f"./{name}"
            for outcome in import_file(lab, path, settings, sample=sample, again=again):
                if isinstance(outcome, EquipointError):
                    console.complain(str(outcome))
                    status = FAILED
                else:
                    console.show(json, {"source": outcome[0], **asdict(outcome[1])}, [imported_text(*outcome)])
    return status


def examples(
    *, output: Annotated[Path | None, flag("Copy them to this folder.", "DIR")] = None, json: Json = False
) -> int:
    """List or copy the example method, bench and curves."""
    from ....lab.operations import library

    paths = library.examples(output)
    console.show_all(json, ({"name": path.name, "path": str(path)} for path in paths), map(str, paths))
    return DONE


def _wrote(path: Path, as_json: bool) -> int:
    console.show(as_json, {"output": str(path)}, [f"Wrote {path}"])
    return DONE


def register(app: App) -> None:
    triplicate = "report 1 2 3 --output triplicate.html"
    app.command(report, **placed(5.91, "report curve.csv --titrant 0.0992 --output curve.pdf", triplicate))
    app.command(export, **placed(5.92, "export 1 --output run1.xlsx"))
    app.command(import_, name="import", **placed(5.93, "import run1.json", "import curve.csv --initial-volume 100"))
    app.command(examples, **placed(6, "examples --output my-titrations"))
