"""From a data file, arrays or a stored run to results. A file needs neither the store nor a method."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...acquire.curves.curve import Curve
from ...acquire.curves.files import curve_of_points, curve_of_scan, file_provenance
from ...acquire.errors import MethodError
from ...analysis.options import Options
from ...analysis.points import check_points
from ...common.errors import EquipointError
from ...common.units import dimension_of, factor
from ...storage.readers.curve import FileCurve, FileScan, only_entry, read_curves, read_entry
from ...storage.readers.details import Details
from ...storage.readers.entries import find_entries
from ..laboratory import Lab, OperationError, about
from ..results.result import Result
from ..settings import AS_FOUND, FLAGS, JUMPS, Settings

if TYPE_CHECKING:
    from ...acquire.setup.recipe import Recipe

Read = FileCurve | FileScan
"""Points that have been read from a file, or were given as arrays."""
Source = int | str | Read
"""Or else a run's number, or a data file's path."""
Inputs = Iterable[tuple[int | str, Settings]]


def analyze(
    lab: Lab, source: Source, settings: Settings = AS_FOUND, *, needs_titer: bool = True
) -> Iterator[Result | EquipointError]:
    """Fit each curve of the source. One that fails gives its error, and a file's other curves still follow."""
    try:
        curves = find_entries(source, settings.choices) if isinstance(source, str) else [source]
    except EquipointError as error:
        yield error
        return
    for one in curves:
        try:
            if isinstance(one, int):
                from .stored import analyze_run  # Here, as it loads SQLAlchemy and pydantic.

                yield analyze_run(lab, one, settings)
            else:
                file = one if isinstance(one, Read) else read_entry(one, settings.choices)
                yield _analyze_file(lab, file, settings, needs_titer)
        except EquipointError as error:
            yield error


def read_file(path: str, settings: Settings = AS_FOUND) -> list[Read]:
    """Every curve or scan in it, as a source."""
    return read_curves(path, settings.choices)


def from_arrays(volumes: Any, signals: Any, settings: Settings) -> FileCurve:
    """Volumes and signals as a source. Of the settings for files, the technique and the units apply."""
    technique: Any = settings.technique
    points = check_points(volumes, signals, Options(technique=technique))
    if not len(points.volumes):
        raise OperationError("The arrays are empty. Give a volume and a signal for each point.")
    x_unit, y_unit, electrode = settings.x_unit or "mL", settings.y_unit or "", technique == "potentiometric"
    if dimension_of(x_unit) != "volume":
        raise OperationError(f"--x-unit {x_unit!r} is no unit of volume. Give mL, uL or L.")
    in_mv = electrode and dimension_of(y_unit) == "potential"
    if electrode and y_unit not in ("", "pH") and not in_mv:
        raise OperationError(f"--y-unit {y_unit!r} is no electrode's unit. Give pH, mV or V.")
    return FileCurve(
        source="Arrays",
        name="",
        x_column="volumes",
        y_column="signals",
        summary=f"x is in {x_unit}",
        details=Details(),
        warnings=(),
        volumes=tuple((points.volumes * factor(x_unit, "mL")).tolist()),
        signals=tuple((points.readings * (factor(y_unit, "mV") if in_mv else 1.0)).tolist()),
        technique=technique,
        has_jumps=electrode,
        x_name="Volume",
        x_unit="mL",
        signal_name="Signal",
        signal_unit="mV" if in_mv else y_unit,
    )


def only_curve(path: str, settings: Settings) -> Read:
    """Raises if the file has several, and the settings choose none."""
    return read_entry(only_entry(path, find_entries(path, settings.choices)), settings.choices)


def results_of(lab: Lab, inputs: Inputs, *, needs_titer: bool = True) -> Iterator[Result]:
    """The stored results of runs, and the fits of files.

    One bad input fails them all: a mean or a report must leave none out.
    """
    from .stored import stored_result

    seen: set[object] = set()
    for source, settings in inputs:
        found = (
            [stored_result(lab, source, settings)]
            if isinstance(source, int)
            else analyze(lab, source, settings, needs_titer=needs_titer)
        )
        for result in found:
            if isinstance(result, EquipointError):
                raise result
            if (key := result.about.run or Path(result.about.source).resolve()) in seen:
                raise OperationError(f"{source} is given twice, and would count as two determinations. Give it once.")
            seen.add(key)
            yield result


def _analyze_file(lab: Lab, file: Read, settings: Settings, needs_titer: bool) -> Result:
    with about(file.source):
        if isinstance(file, FileScan):
            curve, scan = curve_of_scan(file), (file.potentials_v, file.currents_a)
            assert curve.method
            options = replace(curve.options, confidence=settings.confidence or Options.confidence)
            curve = replace(curve, method=settings.applied_to_scans(curve.method, from_file=True), options=options)
        else:
            curve, scan = _file_curve(lab, file, settings, needs_titer), ((), ())
        return Result(
            about=file_provenance(file),
            curve=curve,
            fit=curve.result(),
            file=file,
            last_scan=scan,
            cautions=settings.unused_by_a_scan if isinstance(file, FileScan) else (),
        )


def _file_curve(lab: Lab, file: FileCurve, settings: Settings, needs_titer: bool) -> Curve:
    if file.x_unit != "mL" and (settings.initial_volume_ml or settings.about_amounts):
        raise OperationError(
            f"Its x column, {file.x_column!r}, is not a volume. Leave out --initial-volume and --titrant."
        )
    if needs_titer and settings.about_amounts and not (settings.titrant_mol_per_l or settings.batch):
        raise OperationError("Concentrations need the titrant's too. Give it with --titrant or --batch.")
    options = settings.applied_to(_file_options(file, settings), len(file.volumes))
    recipe = _file_recipe(lab, settings) if settings.about_amounts else None
    if recipe:
        options = replace(options, titrant_mol_per_l=recipe.titrant.mol_per_l)
    return replace(curve_of_points(file.volumes, file.signals, options), file_recipe=recipe)


def _file_options(file: FileCurve, settings: Settings) -> Options:
    """What the file itself says. The settings come on top."""
    if file.options:
        return file.options
    if not file.has_jumps or (settings.branches_ml and file.technique == "photometric"):
        if for_jumps := [name for name in settings.given(JUMPS) if name != "temperature_c"]:
            raise OperationError(
                f"{FLAGS[for_jumps[0]].name} is for jumps, and this curve is {file.technique}. "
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


def _file_recipe(lab: Lab, settings: Settings) -> "Recipe":
    """The store is opened only for a batch or a blank that is kept there."""
    from ...acquire.setup.recipe import Recipe

    try:
        recipe = Recipe().changed(settings.recipe_changes([]))
    except MethodError as error:
        raise OperationError(str(error)) from error
    if not (settings.batch or settings.blank_run or settings.blank_name):
        return recipe
    from ...acquire.references import looked_up

    return looked_up(recipe, lab.store())
