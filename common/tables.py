"""The TOML files that people write: reading them, validating their tables, and saying in one line what is wrong."""

import codecs
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .errors import EquipointError

# Strict, so that `true` is never taken for 1 mL.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]

# More would no longer read as one line; the rest appear once these are mended.
_MOST_PROBLEMS_SHOWN = 3
_LONGEST_VALUE_SHOWN = 40


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    names = sorted(choices)
    if nearest := _nearest(word, names):
        return f"did you mean {nearest!r}?"
    return f"use one of {', '.join(names)}" if names else "remove it"


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """Say in one line what is wrong with the data given to `model`, and how to mend it."""
    unknown: list[str] = []
    others: dict[str, str] = {}
    misspelt: set[str] = set()
    for problem in error.errors():
        location = problem["loc"]
        key = _dotted(location)
        if problem["type"] == "extra_forbidden":
            word, known = str(location[-1]), _keys_at(model, location[:-1])
            unknown.append(f"unknown key {key!r}: {suggest(word, known)}")
            if nearest := _nearest(word, known):
                misspelt.add(_dotted((*location[:-1], nearest)))
        elif problem["type"] == "missing":
            others[key] = f"key {key!r} is missing: add it"
        else:
            others.setdefault(key, _bad_value(key, problem["type"], problem["msg"], problem["input"]))
    # A misspelt key is also a missing one; saying so twice would hide the cause.
    problems = unknown + [text for key, text in others.items() if key not in misspelt]
    if (more := len(problems) - _MOST_PROBLEMS_SHOWN) > 0:
        problems = [*problems[:_MOST_PROBLEMS_SHOWN], f"and {more} more"]
    return " ".join("; ".join(problems).replace("?;", "?").split())


def _bad_value(key: str, kind: str, message: str, value: Any) -> str:
    if kind in ("value_error", "assertion_error"):
        message = message.partition(", ")[2]
        return f"{key}: {message}" if key else message
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        message = "Input should be a table of keys"
    shown = repr(value)
    if len(shown) > _LONGEST_VALUE_SHOWN:
        shown = shown[:_LONGEST_VALUE_SHOWN] + "..."
    message = message.replace("Input should", "it should")
    return f"{key or 'the input'} is {shown}: {message[:1].lower()}{message[1:]}"


def _nearest(word: str, names: Sequence[str]) -> str | None:
    """The likeliest meant name. A key without its unit, `increment` for `increment_ml`, is the commonest slip."""
    word = word.lower()
    matches = [name for name in names if name.startswith(f"{word}_")] or get_close_matches(word, names, n=1)
    return matches[0] if matches else None


def _dotted(location: Sequence[int | str]) -> str:
    """People count the entries of a list from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).removeprefix(".")


def _keys_at(model: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    models = [model]
    for part in location:
        fields = [f for m in models for name, f in m.model_fields.items() if part == (f.alias or name)]
        # A part that names no field is a list index, a dictionary key or a union's tag.
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return list(dict.fromkeys(f.alias or name for m in models for name, f in m.model_fields.items()))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def read_toml(path: Path | str, kind: str, error_class: type[EquipointError]) -> dict[str, Any]:
    """The file's tables. `kind` names the file in messages."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise error_class(f"Cannot read the {kind} file {path}: {error.strerror}. Check the path.") from error
    # Windows editors and PowerShell write a byte-order mark, or UTF-16.
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return tomllib.loads(data.decode(encoding))
    except UnicodeDecodeError as error:
        raise error_class(f"The {kind} file {path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise error_class(
            f"The {kind} file {path} is not valid TOML: {error}. Put text in quotes, and write decimals with a point."
        ) from error
