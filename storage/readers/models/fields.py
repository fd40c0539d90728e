"""Typed values from the nested tables of TOML or JSON, with messages that name the key."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NoReturn

from ..errors import DataFileError, quoted

# Larger numbers overflow later, and none of a titration's comes near.
_LARGEST = 1e30


@dataclass(frozen=True)
class Field:
    """A value and the path to it. The value of a key that is missing is None."""

    value: Any
    path: str = ""

    def __getitem__(self, key: str) -> "Field":
        shown = key if key.isprintable() and len(key) < 40 else quoted(key)
        return Field(self._table().get(key), f"{self.path}.{shown}".removeprefix("."))

    @property
    def present(self) -> bool:
        return self.value is not None

    def otherwise(self, default: Any) -> "Field":
        return self if self.present else default if isinstance(default, Field) else Field(default, self.path)

    def refuse(self, wanted: str) -> NoReturn:
        if not self.present:
            raise DataFileError(f"{self.path} is missing. Give {wanted}.")
        shown = quoted(self.value) if isinstance(self.value, str) else quoted(str(self.value))[1:-1]
        raise DataFileError(f"{self.path or 'The content'} is {shown}. Give {wanted}.")

    def names(self) -> list[str]:
        return list(self._table())

    def only(self, known: Collection[str], kind: str = "key") -> "Field":
        for key in self._table():
            if key not in known:
                where = f" in {self.path}" if self.path else ""
                raise DataFileError(f"Unknown {kind} {quoted(key)}{where}. {_suggestion(key, known)}")
        return self

    def items(self) -> list["Field"]:
        if not isinstance(self.value, list):
            self.refuse("a list")
        return [Field(item, f"{self.path}[{number}]") for number, item in enumerate(self.value, 1)]

    def number(self) -> float:
        if type(self.value) not in (int, float) or not abs(self.value) < _LARGEST:
            self.refuse("a number")
        return float(self.value)

    def integer(self) -> int:
        if type(self.value) not in (int, float) or self.number() != math.floor(self.value):
            self.refuse("a whole number")
        return int(self.value)

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.refuse("true or false")
        return self.value

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.refuse("text in quotes")
        return one_line(self.value)

    def choice(self, known: Collection[str]) -> str:
        if self.text() not in known:
            raise DataFileError(f"{self.path} is {quoted(self.value)}. {_suggestion(self.value, known)}")
        return self.text()

    def interval(self) -> tuple[float, float]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            self.refuse("two numbers in brackets: [from, to]")
        low, high = sorted(end.number() for end in self.items())
        return low, high

    def _table(self) -> Mapping[str, Any]:
        if not isinstance(self.value, dict):
            self.refuse("a table of keys")
        return self.value


def one_line(text: str) -> str:
    """A name or title, fit for a message and a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _suggestion(word: str, known: Collection[str]) -> str:
    """A key without its unit is the commonest slip."""
    by_lower_case = {name.lower(): name for name in known}
    word = word.lower()
    near = [name for name in by_lower_case if name.startswith(f"{word}_")] or get_close_matches(word, by_lower_case, 1)
    return f"Did you mean {by_lower_case[near[0]]!r}?" if near else f"Choose from {', '.join(known)}."
