"""`import`: exported runs and data files into the store."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ....acquire.curves.stored import FileMethod
from ....analysis.options import Options
from ....storage.database.store import Store, store_path
from ....storage.errors import ExportError
from ....storage.exports.archive import read_archive
from ....storage.exports.copying import Imported, add_rows
from ....storage.exports.curves import add_curve
from ....storage.readers.curve import FileCurve
from .. import console
from ..analysing.batch import expanded
from ..analysing.inputs import analyses, run_number
from ..errors import DONE, FAILED, FORESEEN, CommandError
from ..flags import CurveFlags
from ..results.result import Result


def import_file(
    path: Path | str,
    db: Path | None = None,
    flags: CurveFlags | None = None,
    *,
    sample: str | None = None,
    again: bool = False,
) -> Iterator[tuple[str, Imported] | Exception]:
    """Each curve's source and run. A curve that fails gives its error, and the file's other curves still follow.

    The store is opened only when there is something to put into it.
    """
    name, flags = str(path), flags or CurveFlags()
    try:
        if name.lower().endswith(".json"):
            yield name, _import_archive(Path(name), db, flags != CurveFlags() or sample is not None, again)
            return
        for result in analyses(name if run_number(name) is None else f"./{name}", flags, db):
            if isinstance(result, Exception):
                yield result
                continue
            assert result.file
            yield result.file.source, _import_curve(result, db, flags, sample, again)
    except FORESEEN as error:
        yield error


def print_imports(
    names: Sequence[str], db: Path | None, flags: CurveFlags, sample: str | None, again: bool, as_json: bool
) -> int:
    status = DONE
    for name in expanded(names):
        for outcome in import_file(name, db, flags, sample=sample, again=again):
            if isinstance(outcome, Exception):
                console.complain(str(outcome))
                status = FAILED
            elif as_json:
                console.out_json({"source": outcome[0], **asdict(outcome[1])})
            else:
                console.out(imported_text(*outcome))
    return status


def imported_text(source: str, imported: Imported) -> str:
    if not imported.added:
        return f"{source} is already in the store as run {imported.run}. Nothing was added; --again would repeat it."
    linked = ", ".join(map(str, imported.linked_runs))
    return f"{source} is now run {imported.run}." + (
        f" The runs that it rests on came too: {linked}." if linked else ""
    )


def _import_archive(path: Path, db: Path | None, has_flags: bool, again: bool) -> Imported:
    if has_flags:
        raise CommandError(f"{path} is a whole run, and is imported as it is. Leave out the flags for data files.")
    archive = read_archive(path)
    with Store(store_path(db)) as store:
        try:
            return add_rows(store, archive.rows, archive.run, again=again)
        except ExportError as error:
            raise ExportError(f"{path}: {error}") from error


def _import_curve(result: Any, db: Path | None, flags: CurveFlags, sample: str | None, again: bool) -> Imported:
    file, height_ua = result.file if sample is None else replace(result.file, name=sample), 0.0
    if isinstance(result, Result):
        assert result.fit and isinstance(file, FileCurve)
        tables, options = result.recipe.recipe_tables() if result.recipe else {}, result.fit.options
        found = result.fit.analysis.as_dict() | result.fit.reported()
    else:
        scan = {"mode": result.analysis.mode, "start_v": file.potentials_v[0], "end_v": file.potentials_v[-1]}
        tables = {"technique": "voltammetric", "scan": scan | {"peaks": flags.peaks, "electrons": flags.electrons}}
        tables["sample"] = {"temperature_c": flags.temperature}
        options = Options(technique="amperometric", confidence=result.analysis.confidence, in_progress=True)
        found = {"end_points": [], **result.analysis.as_dict()}
        height_ua = 1e6 * max((abs(peak.current_a.value) for peak in result.analysis.peaks), default=0.0)
    FileMethod.of(tables)  # A run that could not be read back is never stored.
    with Store(store_path(db)) as store:
        return add_curve(store, file, tables, options, found, height_ua=height_ua, again=again)
