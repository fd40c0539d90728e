"""Finished curves, from arrays or from a file."""

from collections.abc import Iterable, Sequence
from functools import partial
from os import PathLike, fspath
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..analysis.options import Options
from ..analysis.points import check_points
from ..storage.readers import curve as files
from ..storage.readers.details import Details
from ..ui.cli.analysing.inputs import curve_result
from ..ui.cli.flags import CurveFlags
from ._errors import EquipointError, translated
from ._results import Curve, Result, frozen, result_of


def read_file(
    path: str | PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    technique: str | None = None,
) -> list[Curve]:
    """Every curve or scan in a table, a workbook or an instrument's export.

    The keywords settle what the file leaves open. `x` and `y` are a column's heading, or its number from 1.
    """
    x, y = (None if column is None else str(column) for column in (x, y))
    with translated():
        choices = CurveFlags(x=x, y=y, x_unit=x_unit, y_unit=y_unit, technique=technique).choices
        return [_curve(file) for file in files.read_curves(fspath(path), choices)]


def analyze(
    curve_or_volumes_ml: Curve | ArrayLike,
    signals: ArrayLike | None = None,
    /,
    *,
    technique: str | None = None,
    initial_volume_ml: float | None = None,
    end_points: int | None = None,
    branches_ml: Sequence[tuple[float, float]] | None = None,
    weights: Literal["equal", "dilution"] | None = None,
    exclude: Iterable[int] = (),
    confidence: float | None = None,
    titrant_mol_per_l: float | None = None,
    sample_volume_ml: float | None = None,
) -> Result:
    """Find the end points of a `Curve`, or of volumes and signals, which need their `technique`.

    What is None is found, or taken from the file or the run. `initial_volume_ml` turns on dilution correction.
    `exclude` has positions in the arrays, from 0. `titrant_mol_per_l` and `sample_volume_ml` give amounts.
    """
    with translated():
        curve = _given(curve_or_volumes_ml, signals, technique)
        positions = list(exclude)
        if outside := [position for position in positions if position not in range(len(curve.x))]:
            raise EquipointError(f"`exclude` has {outside[0]}. Give positions from 0 to {len(curve.x) - 1}.")
        flags = CurveFlags(
            initial_volume=initial_volume_ml,
            end_points=end_points,
            branches=None if branches_ml is None else _ranges(branches_ml),
            weights=weights,
            exclude=",".join(str(int(position) + 1) for position in positions) or None,
            confidence=confidence,
            titrant=titrant_mol_per_l,
            sample_volume=sample_volume_ml,
        )
        flags.check()
        return result_of(curve._analysed(flags), curve)


def _ranges(branches_ml: Sequence[tuple[float, float]]) -> str:
    try:
        return ",".join(f"{float(start)}:{float(end)}" for start, end in branches_ml)
    except (TypeError, ValueError):
        raise EquipointError("`branches_ml` cannot be read. Give pairs, such as [(4, 14), (20, 32)].") from None


def _given(first: Any, signals: Any, technique: Any) -> Curve:
    if isinstance(first, Curve):
        if signals is not None or technique not in (None, first.technique):
            raise EquipointError("A curve brings its signals and technique. Leave them out, or give its `x` and `y`.")
        return first
    if signals is None:
        raise EquipointError("There are no signals. Give volumes and signals, or one of the curves from `read_file`.")
    if technique is None:
        raise EquipointError(
            "Arrays do not say what was measured. Give `technique`: conductometric, potentiometric, amperometric "
            "or photometric."
        )
    points = check_points(first, signals, Options(technique=technique))
    if not len(points.volumes):
        raise EquipointError("The arrays are empty. Give a volume and a signal for each point.")
    return _curve(
        files.FileCurve(
            source="Arrays",
            name="",
            x_column="volumes",
            y_column="signals",
            summary="x is in mL",
            details=Details(),
            warnings=(),
            volumes=tuple(points.volumes.tolist()),
            signals=tuple(points.readings.tolist()),
            technique=technique,
            has_jumps=technique == "potentiometric",
            x_name="Volume",
            x_unit="mL",
            signal_name="Signal",
            signal_unit="",
        )
    )


def _curve(file: files.FileCurve | files.FileScan) -> Curve:
    if isinstance(file, files.FileScan):
        technique, x, y, x_unit, y_unit = "voltammetric", file.potentials_v, file.currents_a, "V", "A"
    else:
        technique, x, y, x_unit, y_unit = file.technique, file.volumes, file.signals, file.x_unit, file.signal_unit
    return Curve(
        source=file.source,
        sample=file.name,
        technique=technique,
        x=frozen(x),
        y=frozen(y),
        x_unit=x_unit,
        y_unit=y_unit,
        _analysed=partial(curve_result, file),
    )
