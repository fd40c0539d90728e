"""The TOML files that people write: reading them, validating their tables, and saying in one line what is wrong.

This loads pydantic, which the analysis of a data file must not wait for.
"""

import codecs
import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, TypeAdapter, ValidationError

from .errors import EquipointError

# Strict, so that `true` is never taken for 1 mL.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]

Location = Sequence[int | str]
"""The keys, and the list indices from 0, that lead to a value."""
ModelType = TypeVar("ModelType", bound=BaseModel)

# More would no longer read as one line; the rest appear once these are mended.
_MOST_PROBLEMS_SHOWN = 3
_LONGEST_VALUE_SHOWN = 40
# Tuned: so alike that the word is a slip, and not another name.
_NEAR_MISS = 0.8
# Larger numbers overflow later, and none of a titration's comes near.
_LARGEST = 1e30
# Text from a web page or a word processor has no-break spaces. Those in quotes may be part of a file's name.
_PASTED_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u202f]""")


def one_line(text: str) -> str:
    """A name or title, fit for a message and a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _bounded(number: float) -> float:
    if abs(number) >= _LARGEST:
        raise ValueError(f"{number:g} is too large: check its exponent")
    return number


def _whole(number: float) -> int:
    if not number.is_integer():
        raise ValueError(f"{number} has decimals: give a whole number")
    return int(number)


def _interval(ends: Any) -> tuple[float, float]:
    if not isinstance(ends, list) or len(ends) != 2:
        raise ValueError("give two numbers in brackets: [from, to]")
    low, high = sorted(_adapter(list[Bounded]).validate_python(ends))
    return low, high


Bounded = Annotated[Number, Field(allow_inf_nan=False), AfterValidator(_bounded)]
"""For a number that has no range of its own."""
Whole = Annotated[int, PlainValidator(lambda value: _whole(_adapter(Bounded).validate_python(value)))]
"""Takes 2.0 for 2, as other programs write it."""
Interval = Annotated[tuple[float, float], PlainValidator(_interval)]
"""Two numbers in either order, given back as (low, high)."""
Text = Annotated[str, Field(strict=True), AfterValidator(one_line)]


class Table(BaseModel):
    """A table that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class StrictTable(Table):
    """A table that also converts nothing: neither `true` nor "1" is a number."""

    model_config = ConfigDict(strict=True)


def read_toml(path: Path | str, kind: str, error_class: type[EquipointError]) -> dict[str, Any]:
    """The file's tables. `kind` names the file in messages."""
    return parse_toml(read_text(path, kind, error_class), error_class, subject=f"The {kind} file {path}")


def read_text(path: Path | str, kind: str, error_class: type[EquipointError], max_bytes: int | None = None) -> str:
    """The text of a TOML file. If the file cannot be opened, the error's cause is the OSError."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(None if max_bytes is None else max_bytes + 1)
    except OSError as error:
        raise error_class(f"Cannot read the {kind} file {path}: {error.strerror}. Check the path.") from error
    if max_bytes is not None and len(data) > max_bytes:
        raise error_class(f"{path} is too large to be a {kind} file. Check the path.")
    # Windows editors and PowerShell write a byte-order mark, or UTF-16.
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise error_class(f"The {kind} file {path} is not UTF-8 text. Save it as UTF-8.") from error


def parse_toml(
    text: str, error_class: type[EquipointError], *, subject: str = "This", quoting: str = "text in quotes"
) -> dict[str, Any]:
    """The tables of a TOML text. A refusal starts with `subject`, and advises to "put" `quoting`."""
    # Valid text is never tidied, so that what stands in a string of several lines is kept.
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_PASTED_SPACE.sub(lambda found: found[1] or " ", re.sub(r"\r\n?", "\n", text)))
    except (ValueError, RecursionError) as error:
        raise error_class(
            f"{subject} is not valid TOML: {error}. Put {quoting}, and write decimals with a point."
        ) from error


def validated(model: type[ModelType], tables: Any, error_class: type[EquipointError], prefix: str = "") -> ModelType:
    """The tables as an instance of `model`. Otherwise raises `error_class` with `prefix` and what `explain` says."""
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        raise error_class(prefix + explain(error, model)) from error


def validated_value(kind: Any, value: Any, location: Location, error_class: type[EquipointError]) -> Any:
    """One value, checked strictly against the type `kind`. None is a missing key."""
    if value is None:
        raise error_class(_missing(dotted(location)))
    try:
        return _adapter(kind).validate_python(value, strict=True)
    except ValidationError as error:
        problem = error.errors()[0]
        key = dotted((*location, *problem["loc"]))
        raise error_class(one_line(_bad_value(key, problem["type"], problem["msg"], problem["input"]))) from error


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """Say in one line what is wrong with the data given to `model`, and how to mend it."""
    unknown: list[str] = []
    others: dict[str, str] = {}
    misspelt: set[str] = set()
    for problem in error.errors():
        location = problem["loc"]
        key = dotted(location)
        if problem["type"] == "extra_forbidden":
            word, known = str(location[-1]), _keys_at(model, location[:-1])
            unknown.append(f"unknown key {key!r}: {suggest(word, known)}")
            if nearest := _nearest(word, known):
                misspelt.add(dotted((*location[:-1], nearest)))
        elif problem["type"] == "missing":
            others[key] = _missing(key)
        else:
            others.setdefault(key, _bad_value(key, problem["type"], problem["msg"], problem["input"]))
    # A misspelt key is also a missing one; saying so twice would hide the cause.
    problems = unknown + [text for key, text in others.items() if key not in misspelt]
    if (more := len(problems) - _MOST_PROBLEMS_SHOWN) > 0:
        problems = [*problems[:_MOST_PROBLEMS_SHOWN], f"and {more} more"]
    return " ".join("; ".join(problems).replace("?;", "?").split())


def dotted(location: Location) -> str:
    """A key as messages name it, such as `titrations[1].e0_mv`. People count the entries of a list from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).removeprefix(".")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices, as a clause to follow a colon."""
    names = sorted(choices)
    if nearest := _nearest(word, names):
        return f"did you mean {nearest!r}?"
    return f"use one of {', '.join(names)}" if names else "remove it"


def remedy(word: str, choices: Iterable[str]) -> str:
    """What `suggest` says, as a sentence of its own."""
    clause = suggest(word, choices)
    return clause[0].upper() + clause[1:] + ("" if clause.endswith("?") else ".")


def near_miss(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is almost surely a slip for. For tables in which other keys are allowed too."""
    return next(iter(get_close_matches(word, list(choices), n=1, cutoff=_NEAR_MISS)), None)


def _nearest(word: str, names: Iterable[str]) -> str | None:
    """The likeliest meant name. A key without its unit, `increment` for `increment_ml`, is the commonest slip."""
    word, by_lower_case = word.lower(), {name.lower(): name for name in sorted(names)}
    matches = [name for name in by_lower_case if name.startswith(f"{word}_")]
    matches = matches or get_close_matches(word, by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def _missing(key: str) -> str:
    return f"key {key!r} is missing: add it"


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


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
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
