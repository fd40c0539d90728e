"""The sheets of an XLSX or ODS workbook, as tab-separated text, after a check of their size."""

import io
import re
import zipfile
import zlib
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..errors import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_MB, DataFileError, check_size
from .text import SAVE_AS

_MAIN_PARTS = {"xl/workbook.xml", "content.xml"}
_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, CalamineError)
_BAD_VALUES = (EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError)

_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")
# One long text can be shared by every cell, and is then copied into each.
_MAX_TEXT_MB = 500


def sheet_texts(content: bytes) -> list[tuple[str, str]]:
    """The name and text of each sheet that is not hidden. Formulas give the value that was last saved."""
    try:
        _check_archive(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            return [
                (sheet.name, _text(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)))
                for sheet in book.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
            ]
    except DataFileError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
        if not isinstance(error, (*_DAMAGE, *_BAD_VALUES)) and type(error).__name__ != "PanicException":
            raise
        raise DataFileError(f"The spreadsheet is damaged or locked with a password. {SAVE_AS}") from None


def _text(rows: list[list]) -> str:
    if all(len(row) <= 1 for row in rows):
        return "\n".join(str(cell).replace("\n", " ") for row in rows for cell in row or [""])
    return "\n".join("\t".join(map(_cell, row)) for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A number's decimal point is beyond doubt, and a fourth decimal tells the reader of text so.
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not _MAIN_PARTS & set(archive.namelist()):
            raise DataFileError(f"This is an archive or document, not an XLSX or ODS spreadsheet. {SAVE_AS}")
        parts = archive.infolist()
        check_size(sum(part.file_size for part in parts) / 1e6, MAX_UNPACKED_MB, "MB when unpacked")
        extent = _Extent()
        for part in parts:
            # A part that is longer than it claims is cut short here, and fails its checksum.
            with archive.open(part) as stream:
                data = stream.read(part.file_size + 1)
            if part.filename.lower().endswith(".xml") and data:
                extent.measure(data)


class _Extent:
    """Calamine fills the whole rectangle up to a sheet's last cell, so a tiny file could ask it for gigabytes."""

    def __init__(self) -> None:
        self._cells_before = self._rows = self._columns = 0
        self._row = self._column = self._texts = self._length = self._longest = 0
        self._repeats, self._in_text = 1, False

    def measure(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._characters
        self._in_text = False
        parser.Parse(xml, True)
        check_size(self._longest * self._texts / 1e6, _MAX_TEXT_MB, "MB of repeated text")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "sheetData" | "table":
                self._cells_before += self._rows * self._columns
                self._rows = self._columns = self._row = 0
            case "row" | "table-row":
                self._repeats = int(attributes.get("table:number-rows-repeated", 1))
                self._row, self._column = int(attributes.get("r", self._row + self._repeats)), 0
            case "c":
                self._column += 1
                if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                    letters = reversed(reference[1][:9].upper())
                    self._column = sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(letters))
                    self._row = int(reference[2])
                self._texts += attributes.get("t") == "s"
            case "table-cell" | "covered-table-cell":
                repeats = int(attributes.get("table:number-columns-repeated", 1))
                self._column, self._length, self._in_text = self._column + repeats, 0, True
                if any(name.startswith("office:") for name in attributes):
                    self._texts += repeats * self._repeats * (attributes.get("office:value-type") == "string")
                    self._filled()
            case "v" | "is":
                self._filled()
            case "s" if "text:c" in attributes:
                self._grow(int(attributes["text:c"]))
            case "si":
                self._length, self._in_text = 0, True

    def _characters(self, text: str) -> None:
        if self._in_text:
            self._grow(len(text.strip()))

    def _grow(self, characters: int) -> None:
        self._length += characters
        self._longest = max(self._longest, self._length)

    def _filled(self) -> None:
        self._rows, self._columns = max(self._rows, self._row), max(self._columns, self._column)
        check_size(self._rows, MAX_ROWS, "rows")
        check_size(self._columns, MAX_COLUMNS, "columns")
        check_size(self._cells_before + self._rows * self._columns, MAX_CELLS, "cells")
