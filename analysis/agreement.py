"""Whether two meters in one cell saw the same end points."""

import math
from dataclasses import dataclass
from typing import Any

from .results import Analysis, EndPoint, Volume


@dataclass(frozen=True, kw_only=True)
class Agreement:
    first: int
    second: int
    """The positions of the pair in each analysis' `end_points`."""
    difference: Volume
    """The second volume less the first."""

    @property
    def agree(self) -> bool:
        return self.difference.lower_ml <= 0 <= self.difference.upper_ml

    def as_dict(self) -> dict[str, Any]:
        pair = {"end_points": [self.first + 1, self.second + 1], "agree": self.agree}
        return pair | {"difference": self.difference.as_dict()}


def agreement(first: Analysis, second: Analysis) -> tuple[Agreement, ...]:
    """Compares the end points that are each other's nearest. One that only one meter sees has no entry.

    The errors are taken as independent. The burette's are shared, so where they dominate the test is lenient.
    """
    ours, theirs = first.end_points, second.end_points
    if not ours or not theirs:
        return ()
    pairs = [(index, _nearest(theirs, end_point)) for index, end_point in enumerate(ours)]
    return tuple(
        Agreement(first=a, second=b, difference=difference(ours[a], theirs[b]))
        for a, b in pairs
        if _nearest(ours, theirs[b]) == a
    )


def _nearest(among: tuple[EndPoint, ...], to: EndPoint) -> int:
    return min(range(len(among)), key=lambda index: abs(among[index].volume_ml - to.volume_ml))


def difference(first: Volume, second: Volume) -> Volume:
    """The second less the first, for independent errors: Zou and Donner's limits, which may be lopsided."""
    volume = second.volume_ml - first.volume_ml
    return Volume(
        volume_ml=volume,
        lower_ml=volume - math.hypot(second.volume_ml - second.lower_ml, first.upper_ml - first.volume_ml),
        upper_ml=volume + math.hypot(second.upper_ml - second.volume_ml, first.volume_ml - first.lower_ml),
        standard_error_ml=math.hypot(first.standard_error_ml, second.standard_error_ml),
    )
