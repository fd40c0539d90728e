"""Numbers as people write them: with a decimal point or comma, and perhaps with the thousands marked."""

import math
import re
import statistics
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..errors import DataFileError, quoted


class Readings(NamedTuple):
    """What a cell means under each decimal mark; None where it would be no number."""

    point: float | None
    comma: float | None


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d+|\.)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")

# Nearly every cell is of this form, which is quick to tell and to convert.
_SIMPLE = re.compile(r"-?\d{1,30}(?:[.,]\d{1,60})?(?:[eE][+-]?\d\d?)?", re.ASCII)
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}(?:[eE].*)?")
_LONGEST_NUMBER = 100


@lru_cache(maxsize=4096)
def readings(cell: str) -> Readings:
    if len(cell) > _LONGEST_NUMBER:
        return Readings(None, None)
    if not cell.isascii():
        # Superscripts would turn into digits, making 103 of 10³.
        if any(unicodedata.category(character) == "No" for character in cell):
            return Readings(None, None)
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return Readings(_value(cell, _POINT, ","), _value(cell, _COMMA, "."))


def _value(cell: str, grammar: re.Pattern[str], thousands: str) -> float | None:
    if not grammar.fullmatch(cell):
        return None
    value = float(re.sub(f"[{thousands} '’]", "", cell).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return bool(_SIMPLE.fullmatch(cell)) or readings(cell) != (None, None)


def rough_value(cell: str) -> float:
    """A number by itself, without its column to settle whether 1,012 is a thousand."""
    if _SIMPLE.fullmatch(cell):
        return float(cell.replace(",", "."))
    return min((value for value in readings(cell) if value is not None), key=abs)


def rough_values(cells: Sequence[str]) -> list[float]:
    """For seeing a table's layout. Doubts are left for `column_values` to report."""
    try:
        return column_values(cells, range(len(cells)), ())[0]
    except DataFileError:
        return [rough_value(cell) for cell in cells]


def optional_value(cell: str) -> float | None:
    return rough_value(cell) if is_number(cell) else None


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that these numbers prove to be the decimal one, if they prove just one."""
    found = [readings(cell) for cell in cells]
    point, comma = any(r.comma is None for r in found), any(r.point is None for r in found)
    return None if point == comma else "." if point else ","


def column_values(cells: Sequence[str], lines: Sequence[int], nearby: Sequence[str]) -> tuple[list[float], str]:
    """A column's numbers, and what was assumed about those like 1,234 ("" if the file settles it)."""
    if all(map(_SIMPLE.fullmatch, cells)):
        marked = [cell for cell in cells if "." in cell or "," in cell]
        if not marked or (
            len({"," in cell for cell in marked}) == 1 and not all(map(_LIKE_THOUSANDS.fullmatch, marked))
        ):
            return [float(cell.replace(",", ".")) for cell in cells], ""
    found = [readings(cell) for cell in cells]
    in_doubt = [i for i, r in enumerate(found) if None not in r and r.point != r.comma]
    values = [r.point if r.point is not None else r.comma or 0.0 for r in found]
    if not in_doubt:
        return values, ""
    first = in_doubt[0]
    where = f"{quoted(cells[first])} in line {lines[first]}"
    mark, assumed = _decimal_mark(cells), ""
    if mark is None:
        marks = {"," if "," in cells[i] else "." for i in in_doubt}
        if len(marks) > 1 or any(None in r for r in found):
            raise DataFileError(
                f"The column mixes points and commas, so {where} can be read in two ways. "
                "Use one decimal mark throughout, and no mark for thousands."
            )
        written = marks.pop()
        other = "." if written == "," else ","
        mark = _mark_by_size(found, in_doubt) or _decimal_mark(nearby)
        if mark is None or mark == other:
            mark = mark or written
            assumed = f"{where} was read as {found[first][mark == ',']:g}"
    for i in in_doubt:
        values[i] = found[i][mark == ","] or 0.0
    return values, assumed


def _mark_by_size(found: Sequence[Readings], in_doubt: Sequence[int]) -> str | None:
    """Beside 987, 1,012 is a thousand and twelve; beside 2 it is just over one."""
    doubted = set(in_doubt)
    pairs = [
        (found[i], abs(neighbour))
        for i in in_doubt
        for j in (i - 1, i + 1)
        if 0 <= j < len(found) and j not in doubted and (neighbour := found[j].point)
    ]
    if not pairs:
        return None
    point, comma = (
        statistics.fmean(abs(math.log(abs(both[k] or 1.0) / neighbour)) for both, neighbour in pairs) for k in (0, 1)
    )
    return "." if point < comma else ","
