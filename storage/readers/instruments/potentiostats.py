"""Voltammograms from CH Instruments, PalmSens PSTrace and Metrohm Autolab NOVA."""

import re
from dataclasses import replace

from ..cells.rows import Sheet, split_at
from ..details import Details, StatedPeak
from ..errors import DataFileError, quoted
from ..tables.headings import fold, parse_heading, unit_quantity
from ..tables.table import Block, Column, Table, find_tables, table_under
from ..tables.units import with_unit
from .base import amount, find_row

_WAVE_TECHNIQUE = re.compile(r"(?<!differential )normal pulse|sampled|tast", re.IGNORECASE)
_PULSE_TECHNIQUE = re.compile(r"differential pulse|square wave|normal pulse|sampled|tast", re.IGNORECASE)
_CHI_HEADINGS = re.compile(r"^Potential/V([,\t;])", re.MULTILINE)
_CHI_SETTING = re.compile(r"^(\w[^=\n]{0,40}) = (\S+)", re.MULTILINE)
# The δ between the full stops does not survive every code page.
_NOVA_CURRENT = re.compile(r"we\(\d\)\.[^.]{1,3}\.current \(a\)")


def _shape_warnings(technique: str) -> tuple[str, ...]:
    """The peak and wave models are those of pulse techniques."""
    if _PULSE_TECHNIQUE.search(technique) or "voltammetry" not in technique.lower():
        return ()
    return (
        f"The file names {quoted(technique)}, whose peaks have another shape than the one fitted. Check the result.",
    )


def ch_instruments(sheet: Sheet) -> list[Block] | None:
    if not (model := re.search(r"^Instrument Model:\s*(CHI\w*)", sheet.text[:2000], re.MULTILINE)):
        return None
    technique = "".join(sheet.text[:2000].split("\n")[1:2]).strip()
    if not (start := _CHI_HEADINGS.search(sheet.text)):
        raise DataFileError(f"This export of {quoted(technique)} has no column 'Potential/V'. Export a voltammogram.")
    head = sheet.text[: start.start()]
    headings, *rows = split_at("\n" * head.count("\n") + sheet.text[start.start() :], start[1])
    table = table_under(headings, rows)
    settings = {name: amount(value)[0] for name, value in _CHI_SETTING.findall(head)}
    is_pulse = technique.lower().startswith("differential pulse")
    details = Details(
        format="CH Instruments text", model=model[1], pulse_v=settings.get("Amplitude (V)") if is_pulse else None
    )
    # A square wave's forward and reverse currents follow their difference, which is the signal.
    signals = [c for c in table.columns[1:] if not re.search(r"for|rev", c.heading.text, re.IGNORECASE)]
    channels = re.split(r"^Channel \d+:", head, flags=re.MULTILINE)[1:] or [head]
    return [
        Block(
            table=table if len(signals) == 1 else replace(table, columns=(table.columns[0], signal)),
            name=signal.heading.name if len(signals) > 1 else "",
            x=table.columns[0],
            y=signal,
            waves=bool(_WAVE_TECHNIQUE.search(technique)),
            details=replace(details, peaks=_chi_peaks(channels[n]) if len(channels) == len(signals) else ()),
            warnings=_shape_warnings(technique),
        )
        for n, signal in enumerate(signals)
    ]


def _chi_peaks(text: str) -> tuple[StatedPeak, ...]:
    peaks: list[StatedPeak] = []
    for name, written in _CHI_SETTING.findall(re.split(r"^Forward:", text, flags=re.MULTILINE)[0]):
        value = amount(written)[0]
        if name == "Ep" and value is not None:
            peaks.append(StatedPeak(potential_v=value))
        elif name == "ip" and peaks:
            peaks[-1] = replace(peaks[-1], current_a=value)
    return tuple(peaks)


def pstrace(sheet: Sheet) -> list[Block] | None:
    """Each curve takes two columns, under a title, a time stamp and a row of units."""
    if find_row(sheet, "date and time measurement:") is None:
        return None
    rows = sheet.rows
    top = next((i for i, row in enumerate(rows) if row.cell(0) == "V" and unit_quantity(row.cell(1))), None)
    if top is None or top < 2:
        return None
    titles, units, body = rows[top - 2], rows[top], rows[top + 1 :]
    blocks = []
    for index in range(0, units.width - 1, 2):
        x, y = (with_unit(Column(i, parse_heading(units.cell(i))), units.cell(i)) for i in (index, index + 1))
        technique, _, name = titles.cell(index).partition(": ")
        blocks.append(
            Block(
                table=Table((x, y), body, units),
                name=name or technique,
                x=x,
                y=y,
                waves=bool(_WAVE_TECHNIQUE.search(technique)),
                details=Details(format="PalmSens PSTrace CSV"),
                warnings=_shape_warnings(technique),
            )
        )
    return blocks


def nova(sheet: Sheet) -> list[Block] | None:
    """Of its currents, the signal is the difference between pulse and base."""
    if not re.search(r"WE.\d.\.", sheet.text[:2000], re.IGNORECASE) or len(tables := find_tables(sheet.rows)) != 1:
        return None
    (table,) = tables
    x = next((column for column in table.columns if fold(column.heading.text) == "potential applied (v)"), None)
    y = next((column for column in table.columns if _NOVA_CURRENT.fullmatch(fold(column.heading.text))), None)
    if not (x and y):
        return None
    return [Block(table=table, x=x, y=with_unit(y, "A"), details=Details(format="Metrohm Autolab NOVA text"))]
