"""A method's columns from a file, in the units of the analysis."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....analysis.figures import Figure, Findings, Row
from ....analysis.options import AnalysisError
from ....analysis.stability.stepwise.shifts import Waves
from ....analysis.stability.stepwise.system import diluted
from ....analysis.stats.arrays import Floats
from ....storage.readers.columns import NumberColumn, NumberTable, read_columns
from ....storage.readers.tables.headings import ML_PER_UNIT, Quantity, fold, parse_heading
from ..errors import UsageError
from .flags import Additions, Common
from .output import print_each

_PREFIXES = {"m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
# No electrode in water reads more volts than this.
_MOST_VOLTS = 3.0


@dataclass
class Source:
    """One file, and what must be said of how it was read."""

    name: str
    flags: Common
    warnings: list[str] = field(default_factory=list)

    def read(self, third: str | Sequence[Quantity] = ()) -> NumberTable:
        table = read_columns(self.name, x=self.flags.x, y=self.flags.y, third=third)
        self.warnings += table.warnings
        if table.others and self.flags.y is None and not table.third:
            self.warnings.append(f"The columns are {table.x.heading} and {table.y.heading}; --x and --y choose others.")
        return table

    def potentials(self, column: NumberColumn, unit: str) -> Floats:
        """In `unit`, "V" or "mV"."""
        values, stated = np.array(column.values), re.match(r"m?V\b", column.unit)
        given = stated[0] if stated else "mV" if np.abs(values).max() > _MOST_VOLTS else "V"
        if not stated and given != unit:
            self.warnings.append(f"{column.heading} has no unit, and was taken to be in {given}.")
        return values * (1 if given == unit else 1000 if unit == "mV" else 0.001)

    def ligand(self, column: NumberColumn, additions: Additions) -> tuple[Floats, Floats | float]:
        """The ligand's totals and the dilution."""
        if additions.titrant is None or additions.initial_volume is None:
            return mol_per_l(column), 1.0
        return diluted(millilitres(column), additions.titrant, additions.initial_volume)

    def waves(self, additions: Additions, electrons: int, temperature_c: float) -> Waves:
        table = self.read(("current", "unknown"))
        if table.third and table.third.quantity != "current":
            self.warnings.append(f"{table.third.heading} was taken to be the current.")
        ligand, dilution = self.ligand(table.x, additions)
        return Waves(
            ligand_mol_l=ligand,
            potentials_v=self.potentials(table.y, "V"),
            currents=table.third.values if table.third else None,
            dilution=dilution,
            electrons=electrons,
            temperature_c=temperature_c,
        )


@dataclass(frozen=True)
class WithWarnings:
    """A result with the warnings of reading its input put first."""

    findings: Findings
    first: Sequence[str]

    @property
    def rows(self) -> Sequence[Row]:
        return self.findings.rows

    @property
    def figures(self) -> Sequence[Figure]:
        return self.findings.figures

    @property
    def warnings(self) -> Sequence[str]:
        return [*self.first, *self.findings.warnings]

    def as_dict(self) -> dict[str, Any]:
        return self.findings.as_dict() | {"warnings": self.warnings}


def each_file(method: str, files: Sequence[str], flags: Common, work: Callable[[Source], Findings]) -> int:
    def analysed(name: str) -> Findings:
        source = Source(name, flags)
        return WithWarnings(work(source), source.warnings)

    return print_each(method, files, analysed, flags)


def check_additions(additions: Additions, flags: Common) -> None:
    flags.check(**vars(additions))
    if (additions.titrant is None) != (additions.initial_volume is None):
        raise UsageError("Volumes of ligand need --titrant and --initial-volume. Give both, or neither.")


def mol_per_l(column: NumberColumn) -> Floats:
    """From mmol/L or µM too, and from a column headed pL, -log [L] or log [L]."""
    values = np.array(column.values)
    if parse_heading(column.heading).volume_unit in ("mL", "µL"):
        raise AnalysisError(f"{column.heading} is a volume. Give concentrations, or --titrant and --initial-volume.")
    if logarithm := re.match(r"(p\[|p[A-Z](?!H)|[-−] ?log)|log", column.heading):
        return 10 ** np.clip(-values if logarithm[1] else values, -300, 300)
    prefix = re.match(r"([muμn])(?:m$|mol)", fold(column.unit))
    return values * (_PREFIXES[prefix[1]] if prefix else 1.0)


def millilitres(column: NumberColumn) -> Floats:
    return np.array(column.values) * ML_PER_UNIT[parse_heading(column.heading).volume_unit or "mL"]
