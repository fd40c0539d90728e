"""What the home screen can ask for.

It closes with a request and is opened again afterwards. So a run is made by the same code as on the command line,
with the same guarantee that every way out stops the burette.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .method.draft import Draft, Start


@dataclass(frozen=True)
class Demo:
    scenario: str


@dataclass(frozen=True)
class Show:
    run: int
    point_by_point: bool


@dataclass(frozen=True)
class OpenFile:
    path: Path
    typed: Mapping[str, str]
    """By the name of the setting that each answer stands for."""


@dataclass(frozen=True)
class Resume:
    run: int
    bench: Path | None = None
    """None for the ports that the run used."""


@dataclass(frozen=True)
class Calibrate:
    bench: Path | None
    """None for a simulated electrode."""
    electrode: str = ""


Request = Start | Demo | Show | OpenFile | Resume | Calibrate


@dataclass
class Visit:
    """What lasts from one showing of the home screen to the next."""

    search: str = ""
    selected: int | None = None
    marked: list[int] = field(default_factory=list)
    folder: Path = field(default_factory=Path)
    """Where a data file was last chosen."""
    last_start: Draft | None = None
    request: Request | None = None
    """The one just carried out."""
    refusal: str = ""
    """Why it could not be."""
    said: str = ""
    """Its outcome, where the list of runs does not show that."""
