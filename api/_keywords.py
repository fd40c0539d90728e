"""A caller's keywords as settings, and messages worded for a caller rather than for the command line."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from ..common.errors import EquipointError
from ..lab.laboratory import Lab
from ..lab.settings import FLAGS, TYPES, Positions, Ranges, Settings, Signals

_KEYWORDS = {flag.name: name for name, flag in FLAGS.items()}
_KEYWORDS |= {"--target-precision": "target_precision_ml", "--seed": "seed", "--speed": "speed", "--db": "db"}
# These may be a number from 1 as well as a name.
_NUMBERED = ("x", "y", "curve")


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except EquipointError as error:
        message = re.sub(r"(?<!\S)--[a-z-]+", _keyword, str(error))
        message = message.replace("such as 4:14,20:32", "such as [(4, 14), (20, 32)]")
        raise EquipointError(message) from None


def _keyword(flag: re.Match[str]) -> str:
    return f"`{_KEYWORDS[flag[0]]}`" if flag[0] in _KEYWORDS else flag[0]


def settings_of(given: Mapping[str, Any]) -> Settings:
    values = {}
    for name, value in given.items():
        if value is None:
            continue
        convert, remedy = (
            (_name_or_number, "a heading or a name, or a number from 1")
            if name in _NUMBERED
            else _KINDS.get(TYPES[name], (_text, "text"))
        )
        try:
            values[name] = convert(value)
        except (TypeError, ValueError, OverflowError):
            raise EquipointError(f"`{name}` cannot be read. Give {remedy}.") from None
    if values.get("exclude") and (lowest := min(values["exclude"])) < 0:
        raise EquipointError(f"`exclude` has {lowest}. Give positions from 0 up.")
    return Settings(**values)


def _number(value: Any) -> float:
    if isinstance(value, str | bytes | bool | np.bool_):
        raise TypeError
    return float(value)


def _whole(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError
    return int(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def _name_or_number(value: Any) -> str:
    return value if isinstance(value, str) else str(_whole(value))


def _switch(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError
    return bool(value)


def _several(convert: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """One value stands for a list of one."""
    return lambda values: tuple(map(convert, [values] if isinstance(values, str | Real) else values))


def _ranges(pairs: Iterable[Any]) -> tuple[tuple[float, float], ...]:
    ranges = tuple((float(start), float(end)) for start, end in map(_pair, pairs))
    if not ranges or not np.isfinite(ranges).all():
        raise ValueError
    return ranges


def _pair(ends: Any) -> Any:
    if isinstance(ends, str):
        raise TypeError
    return ends


_KINDS: dict[Any, tuple[Callable[[Any], Any], str]] = {
    float | None: (_number, "a number"),
    int | None: (_whole, "a whole number"),
    bool: (_switch, "True or False"),
    bool | None: (_switch, "True or False"),
    tuple[float, ...]: (_several(_number), "a number for each end point"),
    tuple[str, ...]: (_several(_text), "a name for each end point"),
    Ranges | None: (_ranges, "pairs, such as [(4, 14), (20, 32)]"),
    Signals | None: (_several(_number), "numbers, such as [8.2, 4.5]"),
    Positions | None: (
        lambda values: frozenset(map(_whole, values)) or None,
        "positions from 0, such as [0, 6, 7], or numpy.flatnonzero of a mask",
    ),
}


def lab_of(db: Any) -> Lab:
    """`db` is a path, or None for the usual store."""
    if not (db is None or isinstance(db, str | PathLike)):
        raise EquipointError("`db` cannot be read. Give the path of a store.")
    return Lab(db)
