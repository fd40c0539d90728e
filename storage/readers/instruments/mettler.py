"""Mettler Toledo: the CSV files of LabX, and the curve CSV."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from ..cells.rows import Row, Sheet
from ..details import Details, StatedEndPoint
from ..tables.table import Block, Table
from .base import amount, as_steps, find_row, headed_tables, table_of, temperature_c

# LabX does not write its units. Those of E are mV in the files seen, but a pH sensor can be read as pH.
_LABX_HEADINGS = {"V": "V (mL)", "t": "t (s)", "T": "T (°C)"}
_LAST_BRACKETS = re.compile(r"\((.*)\)$")

_Step = dict[str, str]


def labx(sheet: Sheet) -> list[Block] | None:
    if find_row(sheet, r"scope \d+/\d+.*") is None or find_row(sheet, "raw data|task") is None:
        return None
    results = _results(sheet.rows)
    found, scope = list[tuple[str, Block]](), ""
    for above, rows in headed_tables(sheet.rows):
        scope = next((_scope(row) for row in reversed(above) if row.cell(0).startswith("Scope ")), scope)
        step = next((row.cell(1) for row in reversed(above) if row.cell(0) == "Result"), "")
        names = above[-1].cells if above else ()
        if "V" not in names or "E" not in names:
            continue
        own = results[scope].get(step, {})
        unit = amount(own.get("EST") or own.get("EEQ1", ""))[1]
        headings = [_LABX_HEADINGS.get(name, f"E ({unit})" if name == "E" and unit else name) for name in names]
        table = table_of(headings, [Row(r.line, tuple("" if c == "NaN" else c for c in r.cells)) for r in rows])
        columns = {names[column.index]: column for column in table.columns}
        sample = match[1] if (match := _LAST_BRACKETS.search(scope)) else ""
        details = _details(results[scope], own, table)
        found.append(
            (
                scope,
                Block(table=table, name=f"{sample} {step}".strip(), x=columns["V"], y=columns["E"], details=details),
            )
        )
    return [step for _, own in groupby(found, lambda pair: pair[0]) for step in as_steps([block for _, block in own])]


def _scope(row: Row) -> str:
    """The line is not quoted, so its commas split it."""
    text = ", ".join(filter(None, row.cells))
    return text[: text.rfind(")") + 1] or text


def _results(rows: Sequence[Row]) -> defaultdict[str, dict[str, _Step]]:
    """By sample, then by step: what the part "Raw Data" lists."""
    results, scope, step = defaultdict[str, dict[str, _Step]](dict), "", _Step()
    for row in rows:
        key = row.cell(0)
        if key == "Task":
            break
        if key.startswith("Scope "):
            scope, step = _scope(row), {}
        elif key == "Method Function":
            step = results[scope][row.cell(1).rpartition("(")[2].rstrip(")")] = {}
        step[key] = row.cell(1)
    return results


def _details(steps: dict[str, _Step], own: _Step, table: Table) -> Details:
    size, unit = amount(next((step["Sample size"] for step in steps.values() if "Sample size" in step), ""))
    function = own.get("Method Function", "")
    kind = "preset" if "(EP)" in function else "inflection" if "EQP" in function else "unknown"
    end_points = tuple(
        StatedEndPoint(volume_ml=volume, kind=kind, signal=amount(own.get(f"EEQ{key[3:]}", ""))[0])
        for key, text in own.items()
        if re.fullmatch(r"VEQ\d+", key) and (volume := amount(text)[0]) is not None
    )
    (mmol, _), (ml, _) = amount(own.get("Q1", "")), amount(own.get("VEQ1", ""))
    return Details(
        format="Mettler Toledo LabX CSV",
        sample_size=size,
        sample_size_unit=unit or None,
        titrant_mol_per_l=float(f"{mmol / ml:.5g}") if mmol and ml else None,
        temperature_c=temperature_c(table),
        end_points=end_points,
    )


def curve_csv(sheet: Sheet) -> list[Block] | None:
    """Each curve is followed by its derivative, which is passed over."""
    if (top := find_row(sheet, r"v \[ml\]", r".+ e")) is None:
        return None
    tables = list(headed_tables(sheet.rows[top:]))
    if not all(above and above[-1].cell(0).lower() == "v [ml]" for above, _ in tables):
        return None  # A plain table with the same headings.
    blocks = []
    for above, rows in tables:
        title, _, symbol = above[-1].cell(1).rpartition(" ")
        if "/d" not in symbol.lower():
            table = table_of(("V [mL]", "E"), rows)
            details = Details(format="Mettler Toledo curve CSV")
            blocks.append(Block(table=table, name=title, x=table.columns[0], y=table.columns[1], details=details))
    return blocks
