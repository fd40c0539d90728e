"""From a file's bytes to its text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from ..errors import MAX_FILE_MB, DataFileError, check_size

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "a spreadsheet in the old XLS format or locked with a password",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a compressed file",
}
# Each of these writes the micro sign with other bytes.
_MICRO_CODE_PAGES = ("cp1252", "cp850", "cp932", "gbk", "cp1253")
_MICRO_UNIT = re.compile(r"[µμ](?:[SLlAM]|mho|mol)\b")
_NOT_LATIN = re.compile(rb"[\x80-\xff]{3}")
SAVE_AS = "Save the curve as CSV, XLSX or ODS."


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise DataFileError("This is a folder. Name the data files in it, with * for many.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_MB * 1_000_000 + 1)
    except FileNotFoundError:
        raise DataFileError("There is no such file. Check its name and folder.") from None
    except OSError as error:
        raise DataFileError(
            f"The file cannot be read ({error.strerror}). Check its permissions, and close other programs that use it."
        ) from None
    check_size(len(content) / 1e6, MAX_FILE_MB, "MB")
    return content


def decode(content: bytes) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataFileError(f"This is {kind}. {SAVE_AS}")
    # Some programs pad the end, and DOS closes a file with Ctrl-Z.
    text = content.decode(_encoding(content), errors="replace").rstrip("\0\x1a")
    if "\0" in text:
        raise DataFileError(f"This is not a text file. {SAVE_AS}")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # "Âµ" is what becomes of a micro sign that was saved as UTF-8 and opened as a Windows code page.
    return re.sub("[\ufeff\u200b\u200e\u200f]", "", text).replace("Âµ", "µ")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero for every other byte.
    start = content[:1000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        content.decode("utf-8")
        return "utf-8"
    return _code_page(content)


def _code_page(content: bytes) -> str:
    """Digits are the same in every code page, so the choice affects only names and the micro sign of a unit."""
    words = b"\n".join(line for line in content[:20_000].splitlines() if not line.isascii())
    for encoding in _MICRO_CODE_PAGES:
        if _MICRO_UNIT.search(words.decode(encoding, errors="replace")):
            return encoding
    if _NOT_LATIN.search(words):
        from charset_normalizer import from_bytes  # Slow to load, and seldom needed.

        if best := from_bytes(words).best():
            return best.encoding
    return "cp1252"
