"""Numbers as people type them: which are impossible, and so refused, and which are unlikely, and so queried."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ...drivers.instruments import UNITS, Quantity
from ...drivers.meters.replies import parse_number
from ..curves.point import PLAUSIBLE_C, Point
from ..errors import AcquireError
from ..setup.method import PER_MV

# Beyond the scale of any meter. No solution conducts much above 800 mS/cm.
_POSSIBLE: Mapping[Quantity, tuple[float, float]] = {
    "conductivity": (0.0, 2000.0),
    "ph": (-2.0, 20.0),
    "potential": (-3000.0, 3000.0),
    "current": (-1e6, 1e6),
}
# A hand that overshoots stays within this factor, and a few drops, of what it meant to add.
_ADDITION_FACTOR, _FEW_DROPS_ML = 3.0, 0.3
# The branches of a conductometric curve rarely steepen by more than this at once.
_STEEPER = 4.0
# A change below this share of the largest signal so far is not worth an interruption.
_NOTABLE_SHARE = 0.15
# With one point to go by, only a slipped decimal mark can be seen.
_SLIPPED_FACTOR = 4.0
# Half a pH unit backwards is neither noise nor drift, and no one step crosses ten.
_BACKWARDS_MV, _LEAP_MV = 30.0, 600.0
_WARMING_C = 3.0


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


def check_on_scale(reading_ml: float, capacity_ml: float) -> None:
    if not 0 <= reading_ml <= capacity_ml:
        raise RefusedEntryError(f"{reading_ml:g} is off the burette's scale of 0 to {capacity_ml:g} mL. Read it again.")


def check_signal(value: float, quantity: Quantity) -> None:
    low, high = _POSSIBLE[quantity]
    if not low <= value <= high:
        raise RefusedEntryError(f"{value:g} {UNITS[quantity]} is impossible. Look at the meter and its unit again.")


def check_temperature(temperature_c: float) -> None:
    if not PLAUSIBLE_C[0] <= temperature_c <= PLAUSIBLE_C[1]:
        raise RefusedEntryError(f"{temperature_c:g} °C is impossible. Look at the thermometer again.")


def addition_query(added_ml: float, expected_ml: Sequence[float]) -> str:
    """`expected_ml` holds the suggestion and the addition before: someone who prefers other steps is asked once."""
    if added_ml == 0:
        return "That is the last reading again, so nothing was added."
    if any(
        meant_ml / _ADDITION_FACTOR - _FEW_DROPS_ML <= added_ml <= meant_ml * _ADDITION_FACTOR + _FEW_DROPS_ML
        for meant_ml in expected_ml
    ):
        return ""
    return f"That is an addition of {added_ml:g} mL."


def signal_query(signal: float, volume_ml: float, before: Sequence[Point], quantity: Quantity) -> str:
    if not before:
        return ""
    last, unit = before[-1].signal, UNITS[quantity]
    odd = _breaks_the_line(signal, volume_ml, before) if quantity not in PER_MV else _turns(signal, before, quantity)
    return f"{signal:.5g} {unit} after {last:.5g} is unexpected." if odd else ""


def temperature_query(temperature_c: float, before_c: float | None) -> str:
    if before_c is None or abs(temperature_c - before_c) <= _WARMING_C:
        return ""
    return f"{temperature_c:g} °C after {before_c:g} is unexpected."


def _breaks_the_line(signal: float, volume_ml: float, before: Sequence[Point]) -> bool:
    last = before[-1]
    slopes = [
        abs(b.signal - a.signal) / (b.volume_ml - a.volume_ml) for a, b in pairwise(before) if b.volume_ml > a.volume_ml
    ]
    if not slopes:
        return not abs(last.signal) / _SLIPPED_FACTOR <= abs(signal) <= abs(last.signal) * _SLIPPED_FACTOR
    notable = _NOTABLE_SHARE * max(abs(point.signal) for point in before)
    return abs(signal - last.signal) > max(_STEEPER * max(slopes) * (volume_ml - last.volume_ml), notable)


def _turns(signal: float, before: Sequence[Point], quantity: Quantity) -> bool:
    """A leap forwards may be the end point itself, so it shows only when the next entry falls back."""
    step_mv = (signal - before[-1].signal) / PER_MV[quantity]
    so_far_mv = (before[-1].signal - before[0].signal) / PER_MV[quantity]
    backwards = step_mv * so_far_mv < 0 and min(abs(step_mv), 2 * abs(so_far_mv)) > _BACKWARDS_MV
    return backwards or abs(step_mv) > _LEAP_MV
