"""Job's method and the mole-ratio method."""

import re
from collections.abc import Sequence
from typing import Literal

from ....analysis.figures import Findings
from ....analysis.stability.stoichiometry.analyze import analyze_series
from ....analysis.stability.stoichiometry.complexes import CANDIDATES, Complex
from ....analysis.stability.stoichiometry.dissociation import calibration_line
from ....storage.readers.columns import read_columns
from .files import DataFile, findings_of, mol_per_l

_METAL_FRACTION = re.compile(r"metal|^x[ _(]*m\)?$", re.IGNORECASE)


class Protocol:
    """What the series of one experiment share. `calibration` is a file, and `candidates` are metal and ligand."""

    def __init__(
        self,
        design: Literal["job", "mole-ratio"],
        total_mol_l: float | None,
        calibration: str | None,
        candidates: Sequence[tuple[int, int]],
        stock_error_percent: float,
    ) -> None:
        self._design: Literal["job", "mole-ratio"] = design
        self._total_mol_l, self._stock_error = total_mol_l, stock_error_percent / 100
        self._candidates = [Complex(*each) for each in candidates] or CANDIDATES
        standards = read_columns(calibration) if calibration else None
        self._line = calibration_line(mol_per_l(standards.x), standards.y.values) if standards else None
        self._warnings = standards.warnings if standards else ()

    def analyze(self, data: DataFile, fraction: Literal["ligand", "metal"] | None) -> Findings:
        """`fraction` says whose the first column is. Else its heading does."""
        table = data.read()
        data.warnings += self._warnings
        heading = table.x.heading
        by_heading = not fraction and _METAL_FRACTION.search(heading) and "ligand" not in heading.lower()
        if by_heading:
            data.warnings.append(f"{heading} was taken as the metal's fraction. The result gives the ligand's.")
        found = analyze_series(
            self._design,
            [1 - x for x in table.x.values] if by_heading or fraction == "metal" else table.x.values,
            table.y.values,
            total_mol_l=self._total_mol_l,
            calibration=self._line,
            candidates=self._candidates,
            stock_error=self._stock_error,
            confidence=data.confidence,
        )
        return findings_of(found, data.warnings)
