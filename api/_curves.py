"""Finished curves: from arrays, a file or the store."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from os import PathLike, fspath
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..acquire.curves.files import file_provenance
from ..common.errors import EquipointError
from ..lab.operations import analyze as operations
from ..lab.results.result import readings_of
from ..lab.settings import FILES, Settings
from ._keywords import lab_of, settings_of, translated
from ._results import Curve, Result, curve_of, result_of


def read_file(
    path: str | PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    technique: str | None = None,
    curve: str | int | None = None,
) -> list[Curve]:
    """Every curve or scan in a table, a workbook or an instrument's export.

    The keywords settle what the file leaves open. `x` and `y` are a column's heading, or its number from 1.
    """
    with translated():
        settings = settings_of(
            {"x": x, "y": y, "x_unit": x_unit, "y_unit": y_unit, "technique": technique, "curve": curve}
        )
        return [_curve(file) for file in operations.read_file(fspath(path), settings)]


def analyze(
    curve_or_volumes_ml: Curve | ArrayLike | str | PathLike[str] | int,
    signals: ArrayLike | None = None,
    /,
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    curve: str | int | None = None,
    technique: str | None = None,
    initial_volume_ml: float | None = None,
    end_points: int | None = None,
    branches_ml: Sequence[tuple[float, float]] | None = None,
    weights: Literal["equal", "dilution"] | None = None,
    confidence: float | None = None,
    selection: str | None = None,
    straight: bool = False,
    narrowest: bool = False,
    exclude: Iterable[int] = (),
    burette_error_percent: float | None = None,
    dose_error_ml: float | None = None,
    reaction: str | None = None,
    threshold: float | None = None,
    volume_windows_ml: Sequence[tuple[float, float]] | None = None,
    signal_windows: Sequence[tuple[float, float]] | None = None,
    choose: Literal["all", "first", "greatest", "last"] | None = None,
    preset: float | Sequence[float] | None = None,
    temperature_c: float | None = None,
    peaks: int | None = None,
    waves: bool = False,
    electrons: int | None = None,
    titrant_mol_per_l: float | None = None,
    titrant_uncertainty_mol_per_l: float | None = None,
    batch: str | None = None,
    same_burette: bool | None = None,
    sample_volume_ml: float | None = None,
    sample_volume_uncertainty_ml: float | None = None,
    sample_mass_g: float | None = None,
    sample_mass_uncertainty_g: float | None = None,
    flask_ml: float | None = None,
    flask_uncertainty_ml: float | None = None,
    aliquot_ml: float | None = None,
    aliquot_uncertainty_ml: float | None = None,
    analyte: str | Sequence[str] = (),
    molar_mass_g_per_mol: float | Sequence[float] = (),
    stoichiometry: float | Sequence[float] = (),
    blank_ml: float | None = None,
    blank_uncertainty_ml: float | None = None,
    blank_run: int | None = None,
    blank_name: str | None = None,
    back: bool = False,
    reagent_mol_per_l: float | None = None,
    reagent_uncertainty_mol_per_l: float | None = None,
    reagent_volume_ml: float | None = None,
    reagent_volume_uncertainty_ml: float | None = None,
    reagent_stoichiometry: float | None = None,
    db: str | PathLike[str] | None = None,
) -> Result:
    """Fit a `Curve`, a data file, a stored run by its number, or volumes and signals, which need their `technique`.

    The keywords are the flags of `equipoint analyze`, with their units. What is not given is found, or taken from
    the file or the run. `exclude` has positions in the arrays, from 0. `db` is the store of a run, batch or blank.
    """
    given = dict(locals())
    first, signals, db = (given.pop(name) for name in ("curve_or_volumes_ml", "signals", "db"))
    with translated():
        settings = settings_of(given)
        source, own_db = _source(first, signals, settings)
        with lab_of(own_db or db) as lab:
            if not isinstance(source, int) and max(settings.exclude or [0]) >= (count := len(readings_of(source).x)):
                raise EquipointError(
                    f"`exclude` has {max(settings.exclude or [])}. Give positions from 0 to {count - 1}."
                )
            (found,) = operations.analyze(lab, source, settings)
            if isinstance(found, EquipointError):
                raise found
            return result_of(found, lab, source)


def _source(first: Any, signals: Any, settings: Settings) -> tuple[operations.Read | int, str | None]:
    """With the store that it lies in, if it knows."""
    if isinstance(first, Curve):
        if signals is not None or settings.technique not in (None, first.technique):
            raise EquipointError("A curve brings its signals and technique. Leave them out, or give its `x` and `y`.")
        _refuse(set(settings.given(FILES)) - {"technique"}, "The curve has been read already. Give it to `read_file`.")
        return first._source, first._db
    if signals is None and isinstance(first, str | PathLike):
        return operations.only_curve(fspath(first), settings), None
    if signals is None and isinstance(first, Integral) and not isinstance(first, bool):
        _refuse(set(settings.given(FILES)), "A stored run has been read already. Leave it out.")
        return int(first), None
    if isinstance(first, Result):
        raise EquipointError("A result cannot be analysed. Give its `curve`.")
    if signals is None:
        raise EquipointError("There are no signals. Give volumes and signals, or one of the curves from `read_file`.")
    if settings.technique is None:
        raise EquipointError(
            "Arrays do not say what was measured. Give `technique`: conductometric, potentiometric, amperometric "
            "or photometric."
        )
    if settings.technique == "voltammetric":
        raise EquipointError("A scan cannot be given as arrays. Save it as a table, and give that file's name.")
    _refuse(set(settings.given(FILES)) & {"x", "y", "curve"}, "Arrays have no columns to choose from. Leave it out.")
    return operations.from_arrays(first, signals, settings), None


def _refuse(keywords: set[str], why: str) -> None:
    if keywords:
        raise EquipointError(f"`{min(keywords)}` is for reading a file. {why}")


def _curve(file: operations.Read) -> Curve:
    return curve_of(file_provenance(file), readings_of(file), file)
