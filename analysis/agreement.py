"""Whether two meters in one cell saw the same end points."""

import math
from dataclasses import dataclass
from typing import Any, get_args

from .results import Analysis, EndPoint, Volume
from .stats.estimate import VolumeError
from .stats.propagation import Source, Uncertain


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
    sides = {Source("fit", name, one.dof): one.standard_error for name, one in (("first", first), ("second", second))}
    return Volume(
        value=volume,
        lower=volume - math.hypot(second.value - second.lower, first.upper - first.value),
        upper=volume + math.hypot(second.upper - second.value, first.value - first.lower),
        standard_error=math.hypot(first.standard_error, second.standard_error),
        dof=Uncertain(volume, sides).dof,
        errors=tuple(name for name in get_args(VolumeError) if name in first.errors + second.errors),
    )
