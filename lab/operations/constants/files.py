"""A method's columns from a file, in the units of the analysis."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....analysis.figures import Findings, Reportable
from ....analysis.options import AnalysisError, Options
from ....analysis.stability.stepwise.shifts import Waves
from ....analysis.stability.stepwise.system import diluted
from ....analysis.stats.arrays import Floats
from ....common.errors import UsageError
from ....common.units import factor
from ....storage.readers.columns import NumberColumn, NumberTable, read_columns
from ....storage.readers.tables.headings import ML_PER_UNIT, Quantity, fold, parse_heading
from ...settings import check_positive

# No electrode in water reads more volts than this.
_MOST_VOLTS = 3.0


@dataclass(frozen=True)
class Additions:
    """Given if the first column is volumes of a ligand's solution, and not its concentration in the cell."""

    titrant_mol_per_l: float | None = None
    initial_volume_ml: float | None = None

    def __post_init__(self) -> None:
        check_positive("--titrant", self.titrant_mol_per_l)
        check_positive("--initial-volume", self.initial_volume_ml)
        if (self.titrant_mol_per_l is None) != (self.initial_volume_ml is None):
            raise UsageError("Volumes of ligand need --titrant and --initial-volume. Give both, or neither.")


@dataclass
class DataFile:
    """One file, and what must be said of how it was read."""

    name: str
    x: str | None = None
    y: str | None = None
    """The first two columns, by heading or by number from 1."""
    confidence: float = Options.confidence
    warnings: list[str] = field(default_factory=list)

    def read(self, third: str | Sequence[Quantity] = ()) -> NumberTable:
        table = read_columns(self.name, x=self.x, y=self.y, third=third)
        self.warnings += table.warnings
        if table.others and self.y is None and not table.third:
            self.warnings.append(f"The columns are {table.x.heading} and {table.y.heading}; --x and --y choose others.")
        return table

    def potentials(self, column: NumberColumn, unit: str) -> Floats:
        """In `unit`, "V" or "mV"."""
        values, stated = np.array(column.values), re.match(r"m?V\b", column.unit)
        given = stated[0] if stated else "mV" if np.abs(values).max() > _MOST_VOLTS else "V"
        if not stated and given != unit:
            self.warnings.append(f"{column.heading} has no unit, and was taken to be in {given}.")
        return values * factor(given, unit)

    def ligand(self, column: NumberColumn, additions: Additions) -> tuple[Floats, Floats | float]:
        """The ligand's totals and the dilution."""
        if additions.titrant_mol_per_l is None or additions.initial_volume_ml is None:
            return mol_per_l(column), 1.0
        return diluted(millilitres(column), additions.titrant_mol_per_l, additions.initial_volume_ml)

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


def findings_of(found: Reportable, warnings: Sequence[str] = ()) -> Findings:
    """The `warnings` of reading the input come first."""
    return Findings(
        headline=tuple(found.rows),
        figures=tuple(found.figures),
        fields=found.as_dict(),
        warnings=(*warnings, *found.warnings),
    )


def mol_per_l(column: NumberColumn) -> Floats:
    """From mmol/L or µM too, and from a column headed pL, -log [L] or log [L]."""
    values = np.array(column.values)
    if parse_heading(column.heading).volume_unit in ("mL", "µL"):
        raise AnalysisError(f"{column.heading} is a volume. Give concentrations, or --titrant and --initial-volume.")
    if logarithm := re.match(r"(p\[|p[A-Z](?!H)|[-−] ?log)|log", column.heading):
        return 10 ** np.clip(-values if logarithm[1] else values, -300, 300)
    prefix = re.match(r"([muμn])(?:m$|mol)", fold(column.unit))
    return values * (factor(f"{prefix[1]}M", "M") if prefix else 1.0)


def millilitres(column: NumberColumn) -> Floats:
    return np.array(column.values) * ML_PER_UNIT[parse_heading(column.heading).volume_unit or "mL"]
