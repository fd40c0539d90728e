"""Superquad's input file. The layout was inferred from real files, not from the program's manual."""

import re
from collections import deque
from dataclasses import dataclass
from itertools import groupby, islice, pairwise

import numpy as np

from ....analysis.electrode.nernst import nernst_slope_mv
from ....analysis.stability.refinement.model import Given, Model, Species, Titration, formula
from ....common.tables import one_line
from ..errors import DataFileError, quoted

# Fortran's: "10." and ".0000" are numbers, and the exponent may be a D. A comma can only be a decimal mark here.
_NUMBER = re.compile(r"[+-]?(?:\d{1,20}[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d\d?)?", re.ASCII)
_CONTROL = re.compile(r"\s*\d{1,4}(?:\s+-?\d{1,4}){2,}\s*", re.ASCII)
# The title, and a few stray lines above it.
_CONTROL_WITHIN_LINES = 5


@dataclass(frozen=True)
class _Line:
    number: int
    text: str

    def numbers(self, what: str, least: int, most: int | None = None) -> list[float]:
        words = self.text.replace("−", "-").split()
        if not (least <= len(words) <= (most or least) and all(map(_NUMBER.fullmatch, words))):
            raise self.refusal(what)
        return [float(word.lower().replace("d", "e").replace(",", ".")) for word in words]

    def whole(self, number: float, what: str) -> int:
        if not number.is_integer():
            raise self.refusal(what)
        return int(number)

    def refusal(self, what: str) -> DataFileError:
        return DataFileError(f"Line {self.number} is {quoted(self.text)}, where Superquad has {what}. Correct it.")


def is_superquad(text: str) -> bool:
    """A line of whole numbers, followed by a name."""
    lines = list(islice(filter(str.strip, text.split("\n")), _CONTROL_WITHIN_LINES + 1))
    return any(_CONTROL.fullmatch(a) and re.search(r"[^\W\d]", b) for a, b in pairwise(lines))


def superquad_model(text: str) -> Model:
    lines = [_Line(number, one_line(content)) for number, content in enumerate(text.split("\n"), 1)]
    start = next((i for i, line in enumerate(lines) if _CONTROL.fullmatch(line.text)), None)
    if start is None:
        raise DataFileError("Superquad's control line of whole numbers is missing. It belongs below the title.")
    count = int(lines[start].text.split()[2])
    if not count:
        raise lines[start].refusal("the number of components in third place")
    blocks = deque(list(group) for filled, group in groupby(lines[start + 1 :], lambda x: bool(x.text)) if filled)
    head: list[_Line] = []
    while len(head) < count + 2:
        head += _next(blocks, "the components, the temperature and the species")
    components = tuple("H" if line.text.upper() == "PROTON" else line.text for line in head[:count])
    (temperature_c,) = head[count].numbers(f"the temperature, after the names of {count} components", 1)
    species = tuple(_species(line, components) for line in head[count + 1 :])
    titrations: list[Titration] = []
    while blocks or not titrations:
        titrations.append(_titration(str(len(titrations) + 1), blocks, count, nernst_slope_mv(temperature_c)))
    title = " ".join(line.text for line in lines[:start] if line.text)
    return Model(title=title, components=components, species=species, titrations=tuple(titrations))


def _next(blocks: deque[list[_Line]], what: str) -> list[_Line]:
    if not blocks:
        raise DataFileError(f"The file ends before {what}. Check that it is complete, with its blank lines.")
    return blocks.popleft()


def _flagged(line: _Line, value: float, flag: float, kind: str) -> Given:
    """Flags above 1 tie numbers together: those of one kind with the same flag move as one."""
    key = line.whole(flag, "a whole number as the refinement flag")
    if key < 0:
        raise line.refusal("a refinement flag of 0 or more")
    return Given(value, refine=key > 0, shared=f"{kind}, flag {key}" if key > 1 else "")


def _species(line: _Line, components: tuple[str, ...]) -> Species:
    what = f"log β, {len(components)} whole coefficients and a flag of 0 or 1"
    log_beta, *counts, flag = line.numbers(what, len(components) + 2)
    if flag not in (0, 1):
        raise line.refusal(what)
    coefficients = tuple(line.whole(count, what) for count in counts)
    return Species(formula(components, coefficients), coefficients, Given(log_beta, refine=flag == 1))


def _titration(name: str, blocks: deque[list[_Line]], count: int, nernst_mv: float) -> Titration:
    amounts: dict[int, Given] = {}
    burette: dict[int, Given] = {}
    for line in _next(blocks, f"the amounts of titration {name}"):
        what = f"a key, a new component's number up to {count}, its mmol, its mol/L in the burette, and flags"
        _, index, mmol, mol_per_l, *flags = [*line.numbers(what, 4, 6), 0.0, 0.0]
        if (component := line.whole(index, what) - 1) not in range(count) or component in amounts:
            raise line.refusal(what)
        amounts[component] = _flagged(line, mmol, flags[0], "amount")
        burette[component] = _flagged(line, mol_per_l, flags[1], "burette")

    cell, *electrodes = _next(blocks, f"the volume and electrode of titration {name}")
    initial_ml, volume_error_ml = cell.numbers("the initial volume and the burette's error", 2)
    if len(electrodes) != 1:
        raise DataFileError(
            f"Line {cell.number} is followed by {len(electrodes)} electrode lines. Keep one, then a blank line."
        )
    what = "the electrode's charge, its component's number, E0, the potential's error and a flag"
    charge, index, e0_mv, error_mv, flag = [*(line := electrodes[0]).numbers(what, 4, 5), 0.0][:5]
    if line.whole(index, what) - 1 not in amounts or not line.whole(charge, what):
        raise line.refusal(what)

    points = _next(blocks, f"the readings of titration {name}")
    # A stray blank line among the readings: no titration starts with two numbers.
    while blocks and len(blocks[0][0].text.split()) == 2:
        points += blocks.popleft()
    volumes, potentials = np.array([point.numbers("a volume and a potential", 2) for point in points]).T
    return Titration(
        name=name,
        initial_volume_ml=initial_ml,
        amounts_mmol=tuple(amounts.get(j, Given(0.0)) for j in range(count)),
        burette_mol_per_l=tuple(burette.get(j, Given(0.0)) for j in range(count)),
        electrode=int(index) - 1,
        e0_mv=_flagged(line, e0_mv, flag, "E0"),
        slope_mv=Given(nernst_mv / charge),
        volumes_ml=volumes,
        potentials_mv=potentials,
        potential_error_mv=error_mv,
        volume_error_ml=volume_error_ml,
    )
