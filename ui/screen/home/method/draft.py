"""A method while it is being edited: the text of each field, and the method or the mistakes that it amounts to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from .....acquire.errors import MethodError
from .....acquire.setup.bench import Bench
from .....acquire.setup.method import Method, load_method
from .....common.tables import read_toml
from .....drivers.manual import USUAL_CAPACITY_ML
from .....lab.operations.library import Library, Scenario, is_wired
from ...entry import EntryError
from .keys import ESSENTIAL, NO, Key, Place, keys_of

# Shown first even when empty, wherever titrant is added.
_ASKED_OF_A_TITRATION = ("sample.volume_ml", "sample.initial_volume_ml", "titrant.name")
Problems = dict[Place, str]
"""Each under the place of its field, or under () if it has none."""

# What the form asks of one who works by hand.
CAPACITY = Key(("burette_size_ml",), float, USUAL_CAPACITY_ML, "The last mark of your burette's scale.")
UNIT_PLACE = ("meter_shows",)


@cache
def method_keys() -> dict[Place, Key]:
    keys = list(keys_of(Method))
    return {key.place: key for key in sorted(keys, key=lambda key: key.table != "general")}


@dataclass
class Draft:
    texts: dict[Place, str]
    title: str
    path: Path | None = None
    """Its file, if it has one."""
    bench: Path | None = None
    """None is by hand."""
    by_hand: dict[Place, str] = field(default_factory=dict)

    @classmethod
    def of(cls, tables: Mapping[str, Any], title: str, path: Path | None = None) -> Self:
        return cls({place: key.text(_at(tables, place)) for place, key in method_keys().items()}, title, path)

    def essentials(self) -> list[Key]:
        doses = bool(self.texts["stop", "volume_ml"].strip("0"))
        asked = ("sample.name", *(_ASKED_OF_A_TITRATION if doses else ()))
        keys = [key for name in ESSENTIAL for key in method_keys().values() if key.name == name]
        return [key for key in keys if self.texts[key.place] or key.name in asked]

    def checked(self) -> tuple[dict[str, Any], Method | None, Problems]:
        """The tables hold only what is filled in, so that a saved file stays short."""
        tables: dict[Any, Any] = {}
        problems: Problems = {}
        off = [key.table for key in method_keys().values() if key.kind is dict and self.texts[key.place] == NO]
        for place, key in method_keys().items():
            try:
                value = None if key.table in off else key.value(self.texts[place])
            except EntryError as error:
                problems[place] = str(error)
            else:
                if value is not None:
                    _put(tables, place, value)
        if problems:
            return tables, None, problems
        # Without them, the model would only say that a whole table is missing.
        needed = (
            {} if tables.get("technique") == "voltammetric" and "dosing" not in tables else {"dosing": {}, "stop": {}}
        )
        listed = _with_lists(tables)
        try:
            return listed, Method.model_validate(needed | listed), {}
        except ValidationError as error:
            return listed, None, dict(_placed(problem, tables) for problem in error.errors())
        except MethodError as error:
            return listed, None, _about_keys(str(error), self.texts)


def _at(tables: Any, place: Place) -> Any:
    try:
        for part in place:
            tables = tables[part]
    except LookupError:
        return None
    return tables


def _put(tables: dict[Any, Any], place: Place, value: Any) -> None:
    for part in place[:-1]:
        tables = tables.setdefault(part, {})
    tables[place[-1]] = value


def _with_lists(value: Any) -> Any:
    """Tables by position become lists, which close up where one was left empty."""
    if not isinstance(value, dict):
        return value
    inner = {name: _with_lists(item) for name, item in value.items()}
    return list(inner.values()) if inner and isinstance(next(iter(inner)), int) else inner


def _placed(problem: Mapping[str, Any], tables: Any) -> tuple[Place, str]:
    place: Place = ()
    for part in problem["loc"]:
        if place in method_keys() and method_keys()[place].kind is not dict:
            break
        part = list(tables)[part] if isinstance(part, int) and isinstance(tables, dict) else part
        place, tables = (*place, part), _at(tables, (part,))
    message = "This is needed." if problem["type"] == "missing" else problem["msg"].replace("Input", "It", 1) + "."
    message = message.replace("a valid integer", "a whole number")
    return (place, message) if place in method_keys() else ((), f"{'.'.join(map(str, place))}: {message}")


def _about_keys(message: str, texts: Mapping[Place, str]) -> Problems:
    """A contradiction goes beside the first filled field that it names, and names the fields as the form does."""
    by_name = {key.name: key for key in method_keys().values()}
    named: list[Key] = []

    def label(match: re.Match[str]) -> str:
        beside = (f"{key.table}.{match[2]}" for key in named[-1:])
        if not (key := by_name.get(match[2]) or by_name.get(next(beside, ""))):
            return match[0]
        named.append(key)
        return f"“{key.label}”"

    text = re.sub(r"('?)\b([a-z]+[._][a-z_.]*[a-z])\1", label, message)
    named.sort(key=lambda key: not texts[key.place])
    return {named[0].place if named else (): text}


def template(scenario: Scenario) -> Draft:
    """The scenario's method, without what it knows of the simulated sample."""
    draft = Draft.of(scenario.method, scenario.name)
    draft.texts |= {("sample", "name"): "", ("analysis", "expected_ml"): ""}
    return draft


def saved_draft(path: Path) -> Draft:
    load_method(path)  # The form has no field for a misspelt key, and must not drop it unnoticed.
    return Draft.of(read_toml(path, "method", MethodError), path.name, path)


def take_bench(draft: Draft, used: Bench, files: Library) -> None:
    """Choose the file that describes a stored run's instruments, or else its settings for working by hand."""
    if not any(is_wired(used, role) for role in used.roles):
        capacity_ml, unit = used.settings("burette").get("capacity_ml"), used.settings("meter").get("unit")
        draft.by_hand = {CAPACITY.place: CAPACITY.text(capacity_ml), UNIT_PLACE: unit or ""}
        return
    for path, bench in files.benches().items():
        if all(bench.settings(role) == used.settings(role) for role in used.roles):
            draft.bench = path


@dataclass(frozen=True)
class Start:
    method: Method
    bench: Bench
    draft: Draft
    """For showing the form again as it was, if the run cannot begin."""
