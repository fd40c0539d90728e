"""Numbers as people type them, with a decimal point or a decimal comma."""

import re

from ...drivers.meters.replies import parse_number
from ..errors import AcquireError


class RefusedEntryError(AcquireError):
    """What was typed cannot be right."""


def plain_number(text: str) -> str | None:
    """With a decimal point, a digit before it, and the ASCII minus. None if it is not a number."""
    written = text.strip().replace(",", ".").replace("−", "-")
    # `float` alone would read "1_0" as ten, and accept "nan".
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", written):
        return None
    return re.sub(r"^([+-]?)\.", r"\g<1>0.", written)


def typed_number(text: str) -> tuple[float, float]:
    """A reading, and the worth of its last digit."""
    if parsed := parse_number(plain_number(text) or ""):
        return parsed
    raise RefusedEntryError(f"{text.strip()[:20]!r} is not a number. Type one such as 12.45 or 12,45.")
