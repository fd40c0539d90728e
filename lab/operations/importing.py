"""Exported runs and data files into the store."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from ...acquire.curves.point import ScanPoint
from ...acquire.curves.record import beside_the_analysis
from ...acquire.setup.method import FileMethod
from ...common.errors import EquipointError
from ...storage.errors import ExportError
from ...storage.exports.archive import read_archive
from ...storage.exports.copying import Imported, add_rows
from ...storage.exports.curves import add_curve
from ...storage.readers.curve import FileCurve, FileScan
from ..laboratory import Lab, OperationError
from ..results.result import Result
from ..settings import AS_FOUND, Settings
from .analyze import analyze


def import_file(
    lab: Lab, name: str, settings: Settings = AS_FOUND, *, sample: str | None = None, again: bool = False
) -> Iterator[tuple[str, Imported] | EquipointError]:
    """Each curve's source and run. A curve that fails gives its error, and the file's other curves still follow.

    The store is opened only when there is something to put into it.
    """
    try:
        if name.lower().endswith(".json"):
            yield name, _import_archive(lab, Path(name), settings != AS_FOUND or sample is not None, again)
            return
        for result in analyze(lab, name, settings):
            failed = isinstance(result, EquipointError)
            yield result if failed else (result.about.source, _import_curve(lab, result, sample, again))
    except EquipointError as error:
        yield error


def _import_archive(lab: Lab, path: Path, has_settings: bool, again: bool) -> Imported:
    if has_settings:
        raise OperationError(f"{path} is a whole run, and is imported as it is. Leave out the flags for data files.")
    archive = read_archive(path)
    try:
        return add_rows(lab.store(create=True), archive.rows, archive.run, again=again)
    except ExportError as error:
        raise ExportError(f"{path}: {error}") from error


def _import_curve(lab: Lab, result: Result, sample: str | None, again: bool) -> Imported:
    file, curve, fit, sweep, height_ua = result.file, result.curve, result.fit, None, 0.0
    assert fit and isinstance(file, FileCurve | FileScan)
    found = fit.analysis.as_dict() | beside_the_analysis(fit)
    if isinstance(point := curve.points[0], ScanPoint) and curve.method:
        own = {
            "scan": {"mode", "start_v", "end_v", "peaks", "electrons"},
            "sample": {"temperature_c"},
            "technique": True,
        }
        tables, sweep = curve.method.model_dump(include=own), asdict(point.scan.sweep) | {"mode": found["mode"]}
        height_ua = 1e6 * max((abs(peak["current_a"]) for peak in found["peaks"]), default=0.0)
    else:
        tables = curve.recipe.recipe_tables() if curve.recipe else {}
    FileMethod.of(tables)  # A run that could not be read back is never stored.
    file = file if sample is None else replace(file, name=sample)
    return add_curve(
        lab.store(create=True), file, tables, fit.options, found, sweep=sweep, height_ua=height_ua, again=again
    )
