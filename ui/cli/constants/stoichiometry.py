"""The commands for Job's method and the mole-ratio method."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from ..errors import UsageError
from ..flags import flag
from .flags import COMMON, Common, Files

if TYPE_CHECKING:
    from ....analysis.figures import Findings
    from .tables import Source

_METAL_FRACTION = re.compile(r"metal|^x[ _(]*m\)?$", re.IGNORECASE)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Protocol:
    calibration: Annotated[str | None, flag("Metal and signal, with the ligand in excess.", "FILE")] = None
    candidates: Annotated[str | None, flag("Metal:ligand, as 1:1,1:2,2:2. Else ten usual ones.", "LIST")] = None
    stock_error: Annotated[float, flag("Of the stock solutions' ratio; 1 by default.", "PERCENT")] = 1.0


_USUAL = Protocol()


def job(
    files: Files,
    /,
    *,
    total: Annotated[float | None, flag("Metal plus ligand. Gives K.", "MOL_PER_L")] = None,
    fraction: Annotated[Literal["ligand", "metal"] | None, flag("Whose it is. Else by the heading.", "OF")] = None,
    protocol: Protocol = _USUAL,
    flags: Common = COMMON,
) -> int:
    """Stoichiometry by continuous variations. Columns: ligand fraction, signal."""
    flags.check(total=total)
    return _analyze("job", files, total, fraction, protocol, flags)


def mole_ratio(
    files: Files,
    /,
    *,
    metal: Annotated[float | None, flag("The metal's total. Gives K.", "MOL_PER_L")] = None,
    protocol: Protocol = _USUAL,
    flags: Common = COMMON,
) -> int:
    """Stoichiometry at a constant total of metal. Columns: ligand per metal, signal."""
    flags.check(metal=metal)
    return _analyze("mole-ratio", files, metal, "ligand", protocol, flags)


def _analyze(
    design: Literal["job", "mole-ratio"],
    files: list[str],
    total: float | None,
    fraction: str | None,
    protocol: Protocol,
    flags: Common,
) -> int:
    flags.check(stock_error=protocol.stock_error or None)
    if protocol.calibration and not total:
        raise UsageError(f"--calibration needs the concentration. Give {'--total' if design == 'job' else '--metal'}.")
    listed = protocol.candidates
    if listed is not None and not re.fullmatch(r"[1-9]:[1-9](,[1-9]:[1-9])*", listed):
        raise UsageError(f"--candidates {listed} cannot be read. Give metal:ligand, as 1:1,1:2,2:3.")
    from ....analysis.stability.stoichiometry.analyze import analyze_series
    from ....analysis.stability.stoichiometry.complexes import CANDIDATES, Complex
    from ....analysis.stability.stoichiometry.dissociation import calibration_line
    from ....storage.readers.columns import read_columns
    from .tables import each_file, mol_per_l

    standards = read_columns(protocol.calibration) if protocol.calibration else None
    line = calibration_line(mol_per_l(standards.x), standards.y.values) if standards else None

    def work(source: "Source") -> "Findings":
        table = source.read()
        source.warnings += standards.warnings if standards else ()
        heading = table.x.heading
        by_heading = not fraction and _METAL_FRACTION.search(heading) and "ligand" not in heading.lower()
        if by_heading:
            source.warnings.append(f"{heading} was taken as the metal's fraction. The result gives the ligand's.")
        return analyze_series(
            design,
            [1 - x for x in table.x.values] if by_heading or fraction == "metal" else table.x.values,
            table.y.values,
            total_mol_l=total,
            calibration=line,
            candidates=[Complex(*map(int, each.split(":"))) for each in listed.split(",")] if listed else CANDIDATES,
            stock_error=protocol.stock_error / 100,
            confidence=flags.confidence,
        )

    return each_file(design, files, flags, work)
