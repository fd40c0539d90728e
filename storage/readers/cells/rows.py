"""A data file as sheets, and their delimited text as rows of cells. A text file is one sheet without a name."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from ..errors import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, DataFileError, check_size
from .numbers import is_number
from .text import decode, read_bytes

# The comma comes last because it may be a decimal mark: "1,5;2,5" splits at it into numbers too.
_SEPARATORS = ("\t", ";", "|", " ", ",")
# Enough to get past the longest title block.
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 500, 200_000
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?:[ \t]+(?:[(\[][^)\]]{0,80}[)\]]|(?:/|in)[ \t]+[^ \t]+))*)')


class Row:
    """Which cells are filled, and which hold numbers, is kept as bits: a logger's file is looked through often."""

    __slots__ = ("cells", "filled", "line", "numbers")

    def __init__(self, line: int, cells: tuple[str, ...]) -> None:
        filled = numbers = 0
        for index, cell in enumerate(cells):
            if cell:
                filled |= 1 << index
                numbers |= is_number(cell) << index
        self.line, self.cells, self.filled, self.numbers = line, cells, filled, numbers

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def has_number(self, index: int) -> bool:
        return bool(self.numbers >> index & 1)

    @property
    def has_two_numbers(self) -> bool:
        return self.numbers.bit_count() >= 2

    @property
    def width(self) -> int:
        """Without the empty cells at the end."""
        return self.filled.bit_length()

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass(frozen=True)
class Sheet:
    name: str
    text: str
    separator: str | None = None
    """Found from the text when None."""

    @cached_property
    def rows(self) -> list[Row]:
        return split_at(self.text, self.separator) if self.separator else split_rows(self.text)


def read_sheets(path: Path) -> list[Sheet]:
    """By content, not by name: some instruments call their text files .xls."""
    content = read_bytes(path)
    if not content.startswith(b"PK\x03\x04"):
        return [Sheet("", decode(content))]
    from .workbook import sheet_texts  # Here, so that text files do not wait for it to load.

    # A sheet of one column may be delimited text that was opened with the wrong separator.
    return [Sheet(name, text, "\t" if "\t" in text else None) for name, text in sheet_texts(content)]


def split_rows(text: str) -> list[Row]:
    """The rows that are not blank, each with its line number."""
    counts = {separator: _rows_of_numbers(text[:_SAMPLE_CHARACTERS], separator) for separator in _SEPARATORS}
    most = max(counts.values())
    separator = next(separator for separator, count in counts.items() if count > most / 2 or most == 0)
    if separator == "\t" and counts[" "] > counts["\t"]:
        separator = " "  # Typed by hand, with tabs here and spaces there.
    rows = split_at(text, separator)
    if separator == " ":
        return _aligned(rows, text.split("\n"))
    if separator == "\t" and all(row.filled.bit_count() == 2 for row in rows if row.has_two_numbers):
        return [_without_gaps(row) for row in rows]
    return rows


def split_at(text: str, separator: str) -> list[Row]:
    check_size(text.count("\n"), MAX_ROWS, "rows")
    check_size(len(text.split(maxsplit=MAX_CELLS)) if separator == " " else text.count(separator), MAX_CELLS, "cells")
    return list(_rows(text, separator))


def _rows_of_numbers(sample: str, separator: str) -> int:
    count = 0
    if separator in sample or (separator == " " and "\t" in sample):
        for _, cells in islice(_words(sample) if separator == " " else _fields(sample, separator), _SAMPLE_ROWS):
            count += sum(is_number(cell.strip()) for cell in cells) >= 2
    return count


def _without_gaps(row: Row) -> Row:
    """Two columns that were lined up by eye have more tabs in some rows than in others."""
    cells = tuple(filter(None, row.cells))
    return Row(row.line, cells) if 2 <= len(cells) < len(row.cells) else row


def _rows(text: str, separator: str) -> Iterator[Row]:
    for line, cells in _words(text) if separator == " " else _fields(text, separator):
        while cells and not cells[-1]:
            cells.pop()
        check_size(len(cells), MAX_COLUMNS, "columns")
        row = Row(line, tuple([" ".join(cell.split()) for cell in cells]))
        if row.filled:
            yield row


def _words(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(io.StringIO(text), 1):
        yield line, [in_quotes or bare for in_quotes, bare in _WORD.findall(content.strip())]


def _fields(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A heading may run over two lines. A quote left open would swallow the readings after it.
            if reader.line_num > line and any(len(re.findall(r"\n[ \t]*\d", cell)) > 1 for cell in cells):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataFileError(
            f"Line {line} has a quotation mark that is never closed, or an overlong cell. Correct or delete it."
        ) from None


def _aligned(rows: list[Row], lines: list[str]) -> list[Row]:
    """Spaces also stand inside headings, and cannot mark an empty cell."""
    data = [row for row in rows if row.has_two_numbers and row.numbers == row.filled]
    if not data:
        return rows
    width = len(data[0].cells)
    for row in data:
        if len(row.cells) != width:
            raise DataFileError(
                f"Line {row.line} has {len(row.cells)} numbers and line {data[0].line} has {width}, so the columns "
                "are unclear. Separate them with tabs or semicolons."
            )
    return [
        _heading(row, lines[row.line - 1], width) if row.line < data[0].line or not row.numbers else row for row in rows
    ]


def _heading(row: Row, line: str, width: int) -> Row:
    line = line.strip().lstrip("#").strip()
    for cells in (re.split(r"\s{2,}|\t", line), next(_words(line), (0, []))[1], re.split(r"(?<=[)\]])\s+", line)):
        if len(cells) == width:
            return Row(row.line, tuple(cell.strip('"') for cell in cells))
    return Row(row.line, (line,))
