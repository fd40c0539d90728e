"""A report apart from its file format. Every string is plain text, never markup."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from ...analysis.figures import Figure
from ...common import program_version
from ...storage.database.schema import storable

SIMULATED = "SIMULATED"
SIMULATED_NOTICE = f"This contains {SIMULATED} data, which no real sample gave."
SIGNATORIES = ("Measured by: name, date and signature", "Checked by: name, date and signature")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]
    kind: Literal["headed", "facts", "results", "numbers"] = "headed"
    """Facts and results have a label in each row, and no headings. Numbers are a long list, set small."""


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Picture:
    """Figures one above another."""

    figures: Sequence[Figure]
    simulated: bool
    heading: Sequence[str] = ()
    """Lines above them, for a picture that stands alone."""
    large: bool = True
    """Whether the first is a result's main figure."""


Block = Table | Text | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class Part:
    """One run, file or set of replicates. It begins a page."""

    title: str
    simulated: bool
    sections: Sequence[Section]
    picture: Picture
    """What stands for it in a PNG or SVG."""


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    parts: Sequence[Part]
    command: str = ""
    """That made it, if a command did."""
    picture: Picture | None = None
    """What stands for it in a PNG or SVG. Else the first part's does."""
    made_at: datetime = field(default_factory=datetime.now)

    @property
    def simulated(self) -> bool:
        return any(part.simulated for part in self.parts)

    @property
    def imprint(self) -> str:
        return f"equipoint {program_version()}, {moment_text(self.made_at)}"


def filled(*found: Section) -> list[Section]:
    """Without empty tables, and without the sections that this leaves empty."""
    kept = (Section(one.title, [b for b in one.blocks if not isinstance(b, Table) or b.rows]) for one in found)
    return [section for section in kept if section.blocks]


def printable(text: str) -> str:
    return _CONTROL.sub(" ", storable(text))


def moment_text(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M %z}"
