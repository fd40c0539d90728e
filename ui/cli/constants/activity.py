"""The commands for activity functions and for extrapolation to zero ionic strength."""

from typing import TYPE_CHECKING, Annotated

from ..errors import UsageError
from ..flags import flag
from .flags import COMMON, Common, Files, numbers

if TYPE_CHECKING:
    from ....analysis.figures import Findings
    from .tables import Source

Function = Annotated[str | None, flag("Its log y: '0.22 I - 0.039 I^2', or a file from 'activity --json'.", "FUNCTION")]


def activity(
    sources: Annotated[list[str], flag("Files, and stored calibrations as NUMBER@IONIC_STRENGTH.")],
    /,
    *,
    readings: Annotated[bool, flag("The columns are ionic strength, concentration, potential.")] = False,
    powers: Annotated[str, flag("Of I in the function; 1,2 by default.", "LIST")] = "1,2",
    weighted: Annotated[bool, flag("Weigh each E0 by its standard deviation.")] = False,
    errors: Annotated[str, flag("The column of those; 'E0 sd' by default.", "COLUMN")] = "E0 sd",
    charge: Annotated[int, flag("The ion's, for Davies' equation; 1 by default.", "Z")] = 1,
    flags: Common = COMMON,
) -> int:
    """An ion's activity function, from all sources together. Columns: ionic strength, E0, slope."""
    flags.check()
    chosen = numbers("--powers", powers)
    from ....analysis.stability.activity.electrode import activity_function
    from .media import gather
    from .output import print_each
    from .tables import WithWarnings

    calibrations, warnings = gather(sources, flags, readings=readings, errors=errors if weighted else None)

    def work(_: str) -> "Findings":
        found = activity_function(calibrations, chosen, weighted=weighted, charge=charge, confidence=flags.confidence)
        return WithWarnings(found, warnings)

    return print_each("activity", [", ".join(sources)], work, flags)


def extrapolate(
    files: Files,
    /,
    *,
    metal: Function = None,
    ligand: Function = None,
    ligands: Annotated[int, flag("In the complex; 1 by default.", "N")] = 1,
    exponent: Annotated[int | None, flag("The line is against I^(N/2). Else the better of 1 and 2.", "N")] = None,
    to: Annotated[str | None, flag("Convert to these ionic strengths, as 0.1,0.7.", "LIST")] = None,
    slope_b: Annotated[float | None, flag("The complex's b, if known. One constant is then enough.", "B")] = None,
    charges: Annotated[str | None, flag("Of metal and ligand, as 2,-1. Adds Davies' estimate.", "LIST")] = None,
    keep_deviant: Annotated[bool, flag("Leave no point out.")] = False,
    flags: Common = COMMON,
) -> int:
    """A constant at zero ionic strength, or at any other. Columns: ionic strength, log beta."""
    flags.check(ligands=ligands, exponent=exponent)
    targets, pair = numbers("--to", to) if to else (), numbers("--charges", charges) if charges else None
    if pair and (len(pair) != 2 or not all(each.is_integer() and abs(each) < 10 for each in pair)):
        raise UsageError(f"--charges {charges} cannot be used. Give the metal's and the ligand's, as 2,-1.")
    from ....analysis.stability.activity import extrapolation
    from .media import function_of
    from .tables import each_file, mol_per_l

    of_metal, of_ligand = function_of(metal), function_of(ligand)

    def work(source: "Source") -> "Findings":
        table = source.read()
        return extrapolation.extrapolate(
            mol_per_l(table.x),
            table.y.values,
            metal=of_metal,
            ligand=of_ligand,
            ligands=ligands,
            exponent=exponent,
            b=slope_b,
            keep_deviant=keep_deviant,
            to_mol_l=targets,
            charges=(int(pair[0]), int(pair[1])) if pair else None,
            confidence=flags.confidence,
        )

    return each_file("extrapolate", files, flags, work)
