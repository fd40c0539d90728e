"""Read the titration curves and voltammetric scans of a data file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...analysis.options import Options, Technique, options_from_dict
from ...analysis.stats.arrays import Floats
from .cells.rows import Row
from .details import Choices, Details, FileTechnique
from .entries import Entry, entry_names, find_entries
from .errors import DataFileError, about, listed
from .tables import units
from .tables.curves import TECHNIQUES, columns_of
from .tables.points import complete_rows, settled, thinned, values
from .tables.table import Column

# A scan that goes back by more than this share of its range has a return sweep.
_RETURN_SHARE = 0.1

# To tell a jump by its shape, slopes are taken over so many equal stretches, which evens out noise and doses.
_STRETCHES = 24
# Beside a jump the slope falls below this share of its peak, on both sides.
_FLANK_SHARE = 0.3
# A jump is steep for at most this share of the curve. The middle one of three straight branches is longer.
_STEEP_SHARE = 0.2
# A jump's curve goes one way: it turns back by less than this share of its span.
_TURN_BACK_SHARE = 0.35


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where points were read, and what the file says about them."""

    source: str
    """The file's path, followed by "#2" for the second of several curves."""
    name: str
    """The sample's, sheet's or column's; "" if there is none."""
    x_column: str
    y_column: str
    """The heading, or "column 2" where there is none."""
    summary: str
    """Which columns and units were used, in words."""
    details: Details
    warnings: tuple[str, ...]
    simulated: bool = False


@dataclass(frozen=True, kw_only=True)
class FileCurve(Origin):
    """The points in rising order, with volumes in mL. Any other axis, such as concentration, keeps its unit."""

    volumes: tuple[float, ...]
    signals: tuple[float, ...]
    technique: Technique
    has_jumps: bool
    """True of potentiometric curves, and of photometric ones in mV that have their shape."""
    x_name: str
    x_unit: str
    signal_name: str
    signal_unit: str
    options: Options | None = None
    """What one of our own exports was analysed with."""


@dataclass(frozen=True, kw_only=True)
class FileScan(Origin):
    """One voltammetric sweep, in the order recorded."""

    potentials_v: tuple[float, ...]
    currents_a: tuple[float, ...]
    waves: bool
    """The file names a technique that gives waves, not peaks."""


def read_curves(path: Path | str, choices: Choices | None = None) -> list[FileCurve | FileScan]:
    """All that the file holds. To go on past a faulty curve, use `find_entries` and `read_entry`."""
    choices = choices or Choices()
    return [read_entry(entry, choices) for entry in find_entries(path, choices)]


def read_curve(
    path: Path | str,
    *,
    x: str | None = None,
    y: str | None = None,
    technique: Technique | None = None,
    curve: str | None = None,
) -> FileCurve:
    """The file's one titration curve. The arguments are those of `Choices`."""
    choices = Choices(x=x, y=y, technique=technique, curve=curve)
    found = read_entry(only_entry(path, find_entries(path, choices)), choices)
    if isinstance(found, FileScan):
        raise DataFileError(f"{path}: This is a voltammogram, not a titration curve. Give it to 'equipoint analyze'.")
    return found


def only_entry(path: Path | str, entries: Sequence[Entry]) -> Entry:
    if len(entries) > 1:
        raise DataFileError(f"{path}: There are {len(entries)} curves. Give --curve one of {entry_names(entries)}.")
    return entries[0]


def read_entry(entry: Entry, choices: Choices) -> FileCurve | FileScan:
    with about(entry.source):
        if isinstance(entry.columns, DataFileError):
            raise entry.columns
        axis, signal = map(units.with_unit, entry.columns, (choices.x_unit, choices.y_unit))
        warnings = list(entry.warnings)
        rows = complete_rows(entry.rows, (axis, signal), warnings)
        xs, ys = values(rows, axis, signal, warnings), values(rows, signal, axis, warnings)
        is_scan = (axis.heading.quantity, signal.heading.quantity) == ("potential", "current")
        as_exported = (axis, signal) == (entry.block.x, entry.block.y) and choices.technique is None
        technique = choices.technique or ("voltammetric" if is_scan else entry.block.technique if as_exported else None)
        if technique == "voltammetric":
            return _scan(entry, axis, signal, xs, ys, warnings)
        order = _rising_order(xs, rows, axis, warnings)
        x_unit = units.axis_unit(axis, warnings)
        if x_unit.name == "mL" and xs[order[0]] < 0:
            raise DataFileError(
                f"Line {rows[order[0]].line} has the negative volume {xs[order[0]]:g} under {axis.label}. Correct it, "
                "choose the volume column with --x, or give --technique voltammetric for a scan."
            )
        xs, ys = thinned(*settled([xs[i] for i in order], [ys[i] for i in order], warnings), warnings)
        technique = cast(Technique, technique or _technique(signal, xs, ys, warnings))
        is_electrode = technique == "potentiometric"
        y_unit = units.electrode_unit(signal, ys, warnings) if is_electrode else units.stated_unit(signal)
        return FileCurve(
            volumes=x_unit.convert(xs),
            signals=y_unit.convert(ys),
            technique=technique,
            has_jumps=is_electrode or (technique == "photometric" and y_unit.name == "mV" and _is_jump(xs, ys)),
            x_name="Volume" if x_unit.name == "mL" else axis.heading.name,
            x_unit=x_unit.name,
            signal_name=signal.heading.name or "Signal",
            signal_unit=y_unit.name,
            options=options_from_dict(entry.block.options) if entry.block.options and as_exported else None,
            **_origin(entry, axis, x_unit, signal, y_unit, warnings),
        )


def _origin(
    entry: Entry, axis: Column, x_unit: units.Unit, signal: Column, y_unit: units.Unit, warnings: list[str]
) -> dict[str, Any]:
    summary = f"x is {axis.label}, {x_unit.note}; y is {signal.label}, {y_unit.note}"
    columns = entry.block.table.columns
    others = [c.label for c in columns_of(columns, *TECHNIQUES) if c.heading.quantity != signal.heading.quantity]
    if others and len(columns_of(columns, "volume")) == 1 and not entry.block.y:
        summary += f"; --y can also choose {listed(others)}"
    return {
        "source": entry.source,
        "name": entry.name,
        "x_column": axis.title,
        "y_column": signal.title,
        "summary": summary,
        "details": entry.details,
        "warnings": tuple(warnings),
        "simulated": entry.block.simulated,
    }


def _scan(
    entry: Entry, axis: Column, signal: Column, xs: list[float], ys: list[float], warnings: list[str]
) -> FileScan:
    if axis.heading.volume_unit:
        raise DataFileError(f"{axis.label} is a volume, and a scan needs potentials. Leave out --technique.")
    span = max(xs) - min(xs)
    if span - abs(xs[-1] - xs[0]) > _RETURN_SHARE * span:
        raise DataFileError(
            f"{axis.label} turns back, as in a cyclic voltammogram, and only single sweeps are fitted. "
            "Save one sweep in a file of its own."
        )
    x_unit, y_unit = units.potential_unit(axis, xs), units.current_unit(signal, warnings)
    xs, ys = thinned(xs, ys, warnings)
    return FileScan(
        potentials_v=x_unit.convert(xs),
        currents_a=y_unit.convert(ys),
        waves=entry.block.waves,
        **_origin(entry, axis, x_unit, signal, y_unit, warnings),
    )


def _technique(signal: Column, xs: list[float], ys: list[float], warnings: list[str]) -> FileTechnique:
    known = TECHNIQUES.get(signal.heading.quantity)
    # A bare "E" may be any meter's reading.
    if known and not (signal.heading.text == "E" and _turns_back(xs, ys)):
        return known
    technique = "potentiometric" if _is_jump(xs, ys) else "conductometric"
    warnings.append(
        f"The file does not say what {signal.label} measures, so by its shape it was taken as {technique}. "
        "Confirm or correct that with --technique."
    )
    return technique


def _rising_order(xs: Sequence[float], rows: Sequence[Row], axis: Column, warnings: list[str]) -> list[int]:
    if fall := next((i for i in range(1, len(xs)) if xs[i] < xs[i - 1]), None):
        warnings.append(
            f"{axis.label} falls from {xs[fall - 1]:g} to {xs[fall]:g} in line {rows[fall].line}, "
            "so the points were sorted. Check for a typing slip, or for a refill of the burette."
        )
    return sorted(range(len(xs)), key=xs.__getitem__)


def _steps(xs: Sequence[float], ys: Sequence[float]) -> Floats:
    """The change over each stretch, positive in the direction that the whole curve takes."""
    steps = np.diff(np.interp(np.linspace(xs[0], xs[-1], _STRETCHES + 1), xs, ys))
    return -steps if steps.sum() < 0 else steps


def _turns_back(xs: Sequence[float], ys: Sequence[float]) -> bool:
    """Whether the curve reverses, as a conductivity does and no electrode's potential. `xs` are in rising order."""
    with np.errstate(all="ignore"):
        steps = _steps(xs, ys)
        return bool(-steps[steps < 0].sum() > _TURN_BACK_SHARE * steps[steps > 0].sum())


def _is_jump(xs: Sequence[float], ys: Sequence[float]) -> bool:
    """Whether the curve is a jump, for files whose headings leave that open. `xs` are in rising order."""
    with np.errstate(all="ignore"):
        steps = _steps(xs, ys)
        # A curve may also start steeply, as a weak acid's does.
        top = int(steps[1:].argmax()) + 1
        flat = steps < _FLANK_SHARE * steps[top]
        if not (steps[top] > 0 and flat[:top].any() and flat[top:].any()):
            return False
        half = np.flatnonzero(steps < steps[top] / 2)
        steep = half[half > top][0] - half[half < top][-1] - 1
        return bool(steep <= _STEEP_SHARE * _STRETCHES) and not _turns_back(xs, ys)
