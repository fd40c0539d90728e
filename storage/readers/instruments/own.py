"""Equipoint's own CSV and XLSX exports, which carry the settings that their points were analysed with."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, get_args

from ....analysis.options import Technique, options_from_dict
from ..cells.rows import Row, Sheet, split_at
from ..details import Details
from ..errors import DataFileError
from ..tables.table import Block
from .base import table_of

MARKER, SHEET_VERSION, SETTINGS = "equipoint export", 1, "Settings"
ARCHIVE_FORMAT = "equipoint-run"
POINT, SCAN, USE, EXCLUDED = "Point", "Scan", "Use", "excluded"


def own_blocks(sheets: Sequence[Sheet]) -> list[Block] | None:
    """None for a file that is not ours. A workbook has its settings in the first sheet and its points in the second."""
    start = sheets[0].text[:100].lstrip('"# \t\r\n') if sheets else ""
    if start.startswith("{") and ARCHIVE_FORMAT in start:
        raise DataFileError("This is a whole exported run. Put it into the store with 'equipoint import'.")
    if not start.startswith(MARKER):
        return None
    separator = start.removeprefix(MARKER).lstrip('"')[:1]  # A spreadsheet may have saved it with another.
    rows = [row for sheet in sheets[:2] for row in split_at(sheet.text, separator if separator in {*",;"} else "\t")]
    if rows[0].cell(1).isdecimal() and float(rows[0].cell(1)) > SHEET_VERSION:
        raise DataFileError("This was exported by a newer equipoint. Upgrade equipoint to read it.")
    try:
        settings = json.loads(next(row.cell(1) for row in rows if row.cell(0).lstrip("# ") == SETTINGS))
        top = next(i for i, row in enumerate(rows) if row.cell(0) in (POINT, SCAN))
        blocks = [] if settings["timed"] else _blocks(settings, rows[top], rows[top + 1 :])
    except (StopIteration, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise DataFileError(
            "The settings or headings of this export were changed. Export the run again, or keep only its table."
        ) from None
    if not (blocks and blocks[0].table.rows):
        cause = "a signal against time" if settings["timed"] else "no points"
        raise DataFileError(f"This export holds {cause}, and no curve to fit. Import the run's JSON export instead.")
    return blocks


def _blocks(settings: dict[str, Any], headings: Row, rows: Sequence[Row]) -> list[Block]:
    name, simulated = str(settings["sample"]), bool(settings["simulated"])
    if headings.cell(0) == POINT:
        table, use = table_of(headings.cells, rows), headings.cells.index(USE)
        points = [row for row in rows if row.has_number(1) and row.has_number(2)]
        excluded = [position for position, row in enumerate(points) if row.cell(use) == EXCLUDED]
        options = settings["options"] | {"excluded": excluded}
        options_from_dict(options)  # Refuses what was changed by hand.
        technique = next(known for known in get_args(Technique) if known == settings["technique"])
        block = Block(table=table, name=name, x=table.columns[1], y=table.columns[2], simulated=simulated)
        return [replace(block, options=options, technique=technique)]
    scans: dict[str, list[Row]] = {}
    for row in rows:
        if not row.cell(headings.cells.index("Flag")):
            scans.setdefault(row.cell(0), []).append(row)
    details = Details(pulse_v=float(settings["pulse_v"]) or None)
    return [
        Block(
            table=(table := table_of(headings.cells, own)),
            name=f"{name} scan {number}".strip() if len(scans) > 1 else name,
            x=table.columns[1],
            y=table.columns[2],
            waves=bool(settings["waves"]),
            details=details,
            simulated=simulated,
        )
        for number, own in scans.items()
    ]
