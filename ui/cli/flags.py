"""The flags that several commands share, and where a command stands in the help."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, make_dataclass
from glob import escape, glob
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from ...common.errors import UsageError
from ...lab.settings import (
    ANALYSIS,
    FILES,
    FLAGS,
    JUMPS,
    MOST_POINTS,
    SCANS,
    TYPES,
    Positions,
    Ranges,
    Settings,
    Signals,
)

COMMAND = ContextVar("command", default="")
"""The command that is being carried out, which a report quotes so that it can be made again."""

_GROUPS = {name: Group.create_ordered(name) for name in (FILES, ANALYSIS, JUMPS, SCANS)}
_GROUPS |= {flag.group: Group(flag.group) for flag in FLAGS.values() if flag.group not in _GROUPS}
_OUTPUT = Group.create_ordered("Output and store")
_EACH = Group("Once for all inputs, or once for each in their order")


def flag(text: str, metavar: str | None = None, group: Group | None = None) -> Parameter:
    # An explicit group of None would hide the flag from the help.
    return Parameter(help=text, metavar=metavar, group=group) if group else Parameter(help=text, metavar=metavar)


def epilogue(*examples: str) -> str:
    heading = "Examples:" if len(examples) > 1 else "Example:"
    return "\n".join([heading, *(f"  equipoint {line}" for line in examples)])


def placed(sort_key: float, *examples: str) -> dict[str, Any]:
    return {"sort_key": sort_key, "help_epilogue": epilogue(*examples)}


def _scenarios(context: Any) -> list[str]:
    """From the files' names: loading the simulators would make Tab wait a second."""
    from importlib.resources import files

    built_in = sorted(path.stem for path in Path(str(files("equipoint.simulators")), "scenarios").glob("*.toml"))
    typed = escape(context.incomplete)
    return [*built_in, *glob(f"{typed}*.toml"), *glob(f"{typed}*/*.toml")]  # noqa: PTH207 - it may be absolute


Json = Annotated[bool, flag("Write one JSON object per line to standard output.", group=_OUTPUT)]
Headless = Annotated[bool, flag("No screen: one line per increment on standard error.", group=_OUTPUT)]
Ignored = Annotated[bool, Parameter(show=False)]
"""For `--headless` where there is no screen anyway: a script may give it to every command."""
Db = Annotated[Path | None, flag("The store. Else EQUIPOINT_DB, else your data folder.", "PATH", _OUTPUT)]
Inputs = Annotated[list[str], flag("Runs' numbers and data files.")]
Speed = Annotated[float | None, flag("Times real time. Headless, the default is full speed.", "X")]
TargetPrecision = Annotated[float | None, flag("Dose for this half-width, and stop when it is met.", "ML")]
Transcript = Annotated[Path | None, flag("Record every byte to and from the instruments in this new file.", "FILE")]
SCENARIO = Parameter(completer=_scenarios)


def sources(names: Sequence[str]) -> list[int | str]:
    """Runs' numbers and files' names. A file whose name is a number is written ./1."""
    return [source(name) for name in expanded(names)]


def source(name: str) -> int | str:
    return int(name) if name.isascii() and name.isdigit() else name


def expanded(names: Sequence[str]) -> Iterator[str]:
    """Windows' shells leave wildcards to the program."""
    for name in names:
        is_pattern = "*" in name or "?" in name
        yield from (sorted(glob(name)) if is_pattern else None) or [name]  # noqa: PTH207 - the pattern may be absolute


def numbers(name: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise UsageError(f"{name} {text} cannot be read. Give numbers with commas between, as 0.5,1.") from None


def _signals(name: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise UsageError(f"{name} {text} cannot be read. Give values with decimal points, such as 8.2,4.5.") from None


def _ranges(name: str, text: str) -> tuple[tuple[float, float], ...]:
    try:
        ranges = tuple((float(start), float(end)) for start, end in (part.split(":") for part in text.split(",")))
    except ValueError:
        ranges = ()
    if not ranges or not all(math.isfinite(end) for ends in ranges for end in ends):
        raise UsageError(f"{name} {text} cannot be read. Give ranges with decimal points, such as 1.3:14,16.5:28.")
    return ranges


def _positions(name: str, text: str) -> frozenset[int]:
    positions: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= MOST_POINTS:
            raise UsageError(f"{name} {text} cannot be read. Give point numbers from 1, such as 1,7-9.")
        positions.update(range(first - 1, last))
    return frozenset(positions)


# The kinds of setting that are typed as text of a form of their own.
_PARSERS: dict[Any, Callable[[str, str], Any]] = {
    Ranges | None: _ranges,
    Signals | None: _signals,
    Positions | None: _positions,
}
# These may differ from one replicate to the next. Each has its type, and its help if that is not the usual one.
_REPEATABLE: dict[str, tuple[Any, str]] = {
    "branches_ml": (tuple[str, ...], "As 4:14,20:32, or auto to have them found."),
    "exclude": (tuple[str, ...], "Points by number, as 1,7-9, or none."),
    "initial_volume_ml": (tuple[float, ...], "In the cell before the first dose."),
    "sample_mass_g": (tuple[float, ...], ""),
    "sample_volume_ml": (tuple[float, ...], ""),
}


def _fields(repeatable: dict[str, tuple[Any, str]]) -> Any:
    """A dataclass with a flag for each setting."""
    fields = []
    for name, own in FLAGS.items():
        kind, text, group, default = TYPES[name], own.help, _GROUPS[own.group], getattr(Settings, name)
        if name in repeatable:
            kind, text, group, default = repeatable[name][0], repeatable[name][1] or text, _EACH, ()
        parameter = Parameter(
            name=own.name, help=text, metavar=own.metavar or None, group=group, negative=own.negative or ()
        )
        fields.append((name, Annotated[str | None if kind in _PARSERS else kind, parameter], default))
    return make_dataclass("Fields", fields, frozen=True, kw_only=True)


def _settings(values: dict[str, Any]) -> Settings:
    for name, value in values.items():
        if value is not None and (parse := _PARSERS.get(TYPES[name])):
            values[name] = parse(FLAGS[name].name, value)
    return Settings(**values)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CurveFlags(_fields({})):
    """The flags of `analyze`."""


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class EachFlags(_fields(_REPEATABLE)):
    """The same for a set of replicates."""


def settings_of(flags: CurveFlags | None) -> Settings:
    return _settings(dict(vars(flags)) if flags else {})


def each_input(names: Sequence[str], flags: EachFlags | None) -> list[tuple[int | str, Settings]]:
    """Each run or file with its own settings."""
    inputs, given = sources(names), vars(flags or EachFlags())
    each = [dict(given) for _ in inputs]
    for name in _REPEATABLE:
        if len(own := given[name] or (None,)) not in (1, len(inputs)):
            raise UsageError(
                f"{FLAGS[name].name} is given {len(own)} times for {len(inputs)} inputs. "
                "Give it once, or once for each."
            )
        for values, value in zip(each, own * len(inputs), strict=False):
            values[name] = None if value in ("auto", "none") else value
    return [(one, _settings(values)) for one, values in zip(inputs, each, strict=True)]
