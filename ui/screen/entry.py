"""Reading what the user types or drags: numbers, with a decimal point or comma, and the ranges of branches."""

import math
import re

from ...acquire.manual.plausibility import plain_number
from ...analysis.options import AnalysisError, Options
from ...common.errors import EquipointError

Ranges = tuple[tuple[float, float], ...]


class EntryError(EquipointError, ValueError):
    """The entry cannot be used. The message is one line: the cause, then the remedy."""


def parse_number(text: str) -> float:
    if not (written := plain_number(text)) or not math.isfinite(float(written)):
        raise EntryError(f"{text.strip()!r} is not a number. Type one such as 0.5 or 0,5.")
    return float(written)


def parse_delivered_ml(text: str) -> float:
    volume_ml = parse_number(text)
    if volume_ml < 0:
        raise EntryError("Titrant cannot be taken back. Type a volume that is not negative.")
    return volume_ml


def parse_dose_ml(text: str) -> float:
    volume_ml = parse_delivered_ml(text)
    if volume_ml == 0:
        raise EntryError("A dose of zero adds nothing. Type a volume above zero.")
    return volume_ml


def parse_point_number(text: str, last: int) -> int:
    number = parse_number(text)
    if not number.is_integer() or not 1 <= number <= last:
        raise EntryError(f"There is no point {number:g}. Type a whole number from 1 to {last}.")
    return int(number)


def format_ranges(ranges: Ranges) -> str:
    """Unrounded: an end that moved by a hair would drop its point from the branch."""
    return "  ".join(":".join(str(float(edge)).removesuffix(".0") for edge in edges) for edges in ranges)


def parse_ranges(text: str) -> Ranges | None:
    """Read "4:14,5 20:32", or "4:14.5,20:32" as on the command line. Nothing at all means automatic."""
    ranges = []
    for word in re.sub(r"\s*:\s*", ":", text).replace(";", " ").replace(", ", " ").split():
        for part in word.split(",") if word.count(":") > 1 else [word]:
            if part.count(":") != 1:
                raise EntryError(f"{word!r} is not a range. Type from:to, with spaces between ranges: 4:14,5 20:32.")
            start, end = part.split(":")
            ranges.append((parse_number(start), parse_number(end)))
    return _checked(tuple(ranges)) if ranges else None


def with_edge_moved(ranges: Ranges, volume_ml: float, *, start: bool) -> Ranges:
    """Make a branch start or end at a volume: the branch it lies in, or else the one that can grow to it."""
    _need_branches(ranges)
    if start:
        index = next((i for i, (_, end) in enumerate(ranges) if end > volume_ml), None)
    else:
        index = next((i for i, (begin, _) in reversed(list(enumerate(ranges))) if begin < volume_ml), None)
    if index is None:
        side, key = ("after", "]") if start else ("before", "[")
        raise EntryError(f"No branch lies {side} this point. Press {key} to bring the nearest branch up to it.")
    moved = (volume_ml, ranges[index][1]) if start else (ranges[index][0], volume_ml)
    return _checked((*ranges[:index], moved, *ranges[index + 1 :]))


def with_range_moved(ranges: Ranges, start_ml: float, end_ml: float) -> Ranges:
    """Give a new range to the branch that overlaps it most, or is nearest to it."""
    _need_branches(ranges)
    overlaps = [min(end, end_ml) - max(start, start_ml) for start, end in ranges]
    index = overlaps.index(max(overlaps))
    return _checked((*ranges[:index], (start_ml, end_ml), *ranges[index + 1 :]))


def _need_branches(ranges: Ranges) -> None:
    if len(ranges) < 2:
        raise EntryError("There are no branches to move yet. Press b to type their ranges.")


def _checked(ranges: Ranges) -> Ranges:
    try:
        Options(branches=ranges)
    except AnalysisError as error:
        raise EntryError(str(error)) from error
    return ranges
