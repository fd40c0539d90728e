"""A data file or a stored run, analysed as the flags say. A file needs neither the store nor a method."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ....acquire.events import Refitted, RunEnded, RunStarted, Status
from ....analysis.analyze import analyze
from ....analysis.options import AnalysisError, Options
from ....storage.readers.curve import FileCurve, FileScan, read_entry
from ....storage.readers.entries import Entry, find_entries
from ..errors import FORESEEN, CommandError
from ..flags import CurveFlags
from ..results.result import Result

if TYPE_CHECKING:
    from ....acquire.curves.curve import Curve
    from ....acquire.setup.recipe import Recipe
    from ....storage.database.store import Store
    from ..results.scans import ScanResult


def analyses(
    name: str, flags: CurveFlags, db: Path | None, *, needs_titer: bool = True
) -> Iterator["Result | ScanResult | Exception"]:
    """Each result of one input. A curve that fails gives its error, and the file's other curves still follow."""
    try:
        if (run := run_number(name)) is not None:
            with existing_store(db) as store:
                result = stored_result(store, run, flags)
            yield result
            return
        entries = find_entries(name, flags.choices)
    except FORESEEN as error:
        yield error
        return
    for entry in entries:
        try:
            yield file_result(entry, flags, db, needs_titer=needs_titer)
        except FORESEEN as error:
            yield error


def run_number(name: str) -> int | None:
    """A file whose name is a number is written ./1."""
    return int(name) if name.isascii() and name.isdigit() else None


def existing_store(db: Path | None) -> "Store":
    from ....storage.database.store import Store, store_path

    return Store(store_path(db), create=False)


@contextmanager
def _about(source: str) -> Iterator[None]:
    try:
        yield
    except (AnalysisError, CommandError) as error:
        raise CommandError(f"{source}: {error}") from error


def file_result(
    entry: Entry, flags: CurveFlags, db: Path | None = None, *, needs_titer: bool = True
) -> "Result | ScanResult":
    return curve_result(read_entry(entry, flags.choices), flags, db, needs_titer=needs_titer)


def curve_result(
    file: FileCurve | FileScan, flags: CurveFlags, db: Path | None = None, *, needs_titer: bool = True
) -> "Result | ScanResult":
    with _about(file.source):
        if isinstance(file, FileScan):
            from ..results.scans import scan_result  # Here, as it loads the fitting libraries.

            return scan_result(file, flags)
        if file.x_unit != "mL" and (flags.initial_volume or flags.about_amounts):
            raise CommandError(
                f"Its x column, {file.x_column!r}, is not a volume. Leave out --initial-volume and --titrant."
            )
        if needs_titer and flags.about_amounts and not (flags.titrant or flags.batch):
            raise CommandError("Concentrations need the titrant's too. Give it with --titrant or --batch.")
        fit, recipe = _fitted(file, flags, db)
    started = RunStarted(
        source=file.source,
        run=None,
        sample=file.name,
        simulated=file.simulated,
        technique=file.technique,
        signal_name=file.signal_name,
        signal_unit=file.signal_unit,
        x_name=file.x_name,
        x_unit=file.x_unit,
    )
    return Result(
        started=started,
        ended=RunEnded(status="completed", reason="The file has ended."),
        fit=fit,
        recipe=recipe,
        points=len(file.volumes),
        last_volume_ml=file.volumes[-1],
        file=file,
    )


def _fitted(file: FileCurve, flags: CurveFlags, db: Path | None) -> tuple[Refitted, "Recipe | None"]:
    options = flags.applied_to(_file_options(file, flags), len(file.volumes))
    if not flags.about_amounts:
        return Refitted(analysis=analyze(file.volumes, file.signals, options), options=options), None
    from ..laboratory.recipes import file_recipe, with_amounts  # Here, as it loads pydantic.

    recipe = file_recipe(flags, db)
    options = replace(options, titrant_mol_per_l=recipe.titrant.mol_per_l)
    fit = Refitted(analysis=analyze(file.volumes, file.signals, options), options=options)
    return with_amounts(fit, recipe), recipe


def _file_options(file: FileCurve, flags: CurveFlags) -> Options:
    """What the file itself says. The flags come on top."""
    if file.options:
        return file.options
    if not file.has_jumps or (flags.branches and file.technique == "photometric"):
        if flags.for_jumps:
            raise CommandError(
                f"{flags.for_jumps[0]} is for jumps, and this curve is {file.technique}. "
                "Leave it out, or give --technique potentiometric."
            )
        return Options(technique=file.technique)
    details = file.details
    return Options(
        technique="potentiometric",
        signal_unit=file.signal_unit if file.signal_unit in ("pH", "mV") else None,
        temperature_c=Options.temperature_c if details.temperature_c is None else details.temperature_c,
        initial_volume_ml=details.initial_volume_ml,
    )


def overridden(curve: "Curve", flags: CurveFlags, store: "Store", run: int) -> "Curve":
    """A stored run's curve with the flags in place of its own options, sample, titrant and blank."""
    from ....storage.exports.curves import has_volumes

    assert curve.method
    if (flags.initial_volume or flags.about_amounts) and not has_volumes(store.run(run)):
        raise CommandError("Its x column is not a volume. Leave out --initial-volume and --titrant.")
    if flags.about_amounts:
        from ..laboratory.recipes import run_method

        curve = curve.with_method(run_method(curve.method, flags, store, run))
    if curve.method and curve.method.scan:
        from ..results.run_findings import refitted_scans

        curve = replace(curve, method=refitted_scans(curve.method, flags))
    return replace(curve, options=flags.applied_to(curve.options, len(curve.points)))


def stored_result(store: "Store", run: int, flags: CurveFlags) -> Result:
    from ....acquire.curves.stored import stored_curve, stored_start
    from ....storage.exports.curves import file_of

    record = store.run(run)
    with _about(f"Run {run}"):
        curve = overridden(stored_curve(store, run), flags, store, run)
        fit = curve.result()
    return Result(
        started=stored_start(store, run),
        ended=RunEnded(status=cast(Status, record.status), reason=record.reason or "The run has no recorded end."),
        fit=fit,
        recipe=curve.method,
        points=record.points,
        last_volume_ml=record.last_volume_ml,
        file=file_of(record),
    )
