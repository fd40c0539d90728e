"""Where the curves of a file are: in which sheet, table, columns and rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .cells.numbers import rough_value
from .cells.rows import Row, Sheet, read_sheets
from .details import Choices, Details, StatedEndPoint
from .errors import MAX_CURVES, DataFileError, NoCurveError, about, check_size, listed, quoted
from .instruments import metrohm, mettler, potentiostats, small_titrators
from .instruments.own import own_blocks
from .tables.curves import columns_of, curve_columns, split_series
from .tables.headings import ML_PER_UNIT, fold
from .tables.table import NO_NUMBERS, Block, Column, find_tables

# Beside a curve, a table of fewer rows than this is a summary.
_FEWEST_ROWS = 5

# The first two are no delimited tables, and come before any reader asks for the rows.
_READERS = (
    metrohm.pc_lims,
    potentiostats.ch_instruments,
    metrohm.tiamo,
    mettler.labx,
    mettler.curve_csv,
    small_titrators.vindta,
    small_titrators.procoda,
    small_titrators.logger_pro,
    potentiostats.pstrace,
    potentiostats.nova,
)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One curve, found but not yet read, so that a fault in it leaves the file's other curves readable."""

    source: str = ""
    """The file's path, followed by "#2" for the second of several curves."""
    name: str
    block: Block
    columns: tuple[Column, Column] | DataFileError
    rows: Sequence[Row] = ()
    warnings: tuple[str, ...] = ()

    @property
    def details(self) -> Details:
        """With the end points that stand in columns of their own, as in a long table."""
        stated = tuple(
            StatedEndPoint(volume_ml=rough_value(cells.pop()) * ML_PER_UNIT[unit], kind="unknown")
            for column in columns_of(self.block.table.columns, "result")
            if (unit := column.heading.volume_unit)
            and len(cells := {row.cells[column.index] for row in self.rows if row.has_number(column.index)}) == 1
        )
        return replace(self.block.details, end_points=stated) if stated else self.block.details


def find_entries(path: Path | str, choices: Choices) -> list[Entry]:
    """The curves in the file's order, or those that `choices.curve` picks. A `source` may stand for the path."""
    if (match := re.fullmatch(r"(.+)#(\d{1,9})", str(path))) and not Path(path).exists():
        path, choices = match[1], replace(choices, curve=match[2])
    with about(path):
        entries = _entries(read_blocks(path), choices)
        several = len(entries) > 1
        entries = [replace(entry, source=f"{path}#{n}" if several else str(path)) for n, entry in enumerate(entries, 1)]
        return entries if choices.curve is None else _picked(entries, choices.curve)


def read_blocks(path: Path | str) -> list[Block]:
    """Every table of numbers in the file; at least one."""
    sheets, blocks = read_sheets(Path(path)), list[Block]()
    if exported := own_blocks(sheets):
        return exported
    for sheet in sheets:
        try:
            own = _export_blocks(sheet)
            if own is None:
                tables = find_tables(sheet.rows)
                own = [Block(table=table, name=table.above.text if len(tables) > 1 else "") for table in tables]
        except DataFileError as error:
            raise DataFileError(f"Sheet {quoted(sheet.name)}: {error}") if len(sheets) > 1 else error from None
        blocks += [replace(block, name=_joined(sheet.name if len(sheets) > 1 else "", block.name)) for block in own]
    if not blocks:
        raise DataFileError(NO_NUMBERS)
    return blocks


def entry_names(entries: Sequence[Entry]) -> str:
    return listed(
        [_joined(e.source.rpartition("#")[2] if len(entries) > 1 else "1", e.name and quoted(e.name)) for e in entries]
    )


def _export_blocks(sheet: Sheet) -> list[Block] | None:
    """The tables of an instrument's export; None for a sheet that is no known export."""
    for reader in _READERS:
        if (blocks := reader(sheet)) is not None:
            if not (blocks := [block for block in blocks if block.table.rows]):
                raise DataFileError("This export holds no measured points. Export it again, with the list of points.")
            return blocks
    return None


def _joined(*names: str) -> str:
    return " ".join(filter(None, names))


def _entries(blocks: Sequence[Block], choices: Choices) -> list[Entry]:
    found = []
    for block in blocks:
        for entry in _block_entries(block, choices):
            found.append(entry)
            check_size(len(found), MAX_CURVES, "curves")
    ranks = [_rank(entry, choices) for entry in found]
    best = max(ranks)
    kept = [entry for entry, rank in zip(found, ranks, strict=True) if rank == best]
    if isinstance(kept[0].columns, NoCurveError):
        raise kept[0].columns
    blocks_kept = {id(entry.block) for entry in kept}
    if passed := [_place(block) for block in blocks if id(block) not in blocks_kept and not block.details.format]:
        note = f"Passed over as no curve: {listed(passed)}. Choose columns with --x and --y if one is."
        kept[0] = replace(kept[0], warnings=(*kept[0].warnings, note))
    return kept


def _place(block: Block) -> str:
    line = block.table.headings.line or block.table.rows[0].line
    return _joined("the table", block.name and quoted(block.name), f"from line {line}")


def _rank(entry: Entry, choices: Choices) -> int:
    """How surely a table holds curves. Only the surest tables of a file are analysed."""
    if isinstance(entry.columns, NoCurveError):
        return 0
    table = entry.block.table
    has_axis = choices.x or entry.block.x or columns_of(table.columns, "volume", "concentration", "potential")
    return 1 + bool(has_axis) + 2 * (len(table.rows) >= _FEWEST_ROWS or bool(entry.block.details.format))


def _block_entries(block: Block, choices: Choices) -> Iterator[Entry]:
    try:
        pairs = curve_columns(block, choices)
    except DataFileError as error:
        yield Entry(name=block.name, block=block, columns=error)
        return
    above = block.table.above
    parts = {axis: split_series(block.table, axis) for axis in {axis for axis, _ in pairs}}
    for axis, signal in pairs:
        title = above.cell(min(axis.index, signal.index)) if above.filled.bit_count() == len(pairs) else ""
        own_name = (title or signal.title) if len(pairs) > 1 else ""
        for series in parts[axis]:
            name = _joined(block.name, own_name, series.name if series.name != block.name else "")
            warnings = (*block.warnings, *series.warnings)
            yield Entry(name=name, block=block, columns=(axis, signal), rows=series.rows, warnings=warnings)


def _picked(entries: list[Entry], wanted: str) -> list[Entry]:
    is_number = wanted.isdigit()
    for matches in (
        [entry for number, entry in enumerate(entries, 1) if wanted == str(number)],
        [entry for entry in entries if fold(wanted) == fold(entry.name)],
        [entry for entry in entries if fold(wanted) in fold(entry.name) and not is_number],
    ):
        if matches:
            return matches
    raise DataFileError(f"There is no curve {quoted(wanted)}. Give --curve one of {entry_names(entries)}.")
