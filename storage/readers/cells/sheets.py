"""A data file as sheets of text. A text file is one sheet without a name."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .rows import Row, split_at, split_rows
from .text import decode, read_bytes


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
