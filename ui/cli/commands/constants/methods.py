"""The list of methods, and the commands for stoichiometries, refinement and activities."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from cyclopts import App, Parameter

from .....common.errors import UsageError
from .....lab.laboratory import Lab
from ...flags import (
    Db,
    Ignored,
    epilogue,
    flag,
    numbers,
    placed,
)
from . import stepwise
from .shared import COMMON, TEXT_ONLY, Common, Confidence, Files, Output, check_confidence, each_file, print_each

Function = Annotated[str | None, flag("Its log y: '0.22 I - 0.039 I^2', or a file from 'activity --json'.", "FUNCTION")]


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
    fraction: Literal["ligand", "metal"] | None,
    protocol: Protocol,
    flags: Common,
) -> int:
    flags.check(stock_error=protocol.stock_error or None)
    if protocol.calibration and not total:
        raise UsageError(f"--calibration needs the concentration. Give {'--total' if design == 'job' else '--metal'}.")
    listed = protocol.candidates
    if listed is not None and not re.fullmatch(r"[1-9]:[1-9](,[1-9]:[1-9])*", listed):
        raise UsageError(f"--candidates {listed} cannot be read. Give metal:ligand, as 1:1,1:2,2:3.")
    from .....lab.operations.constants import methods

    candidates = [(int(each[0]), int(each[2])) for each in listed.split(",")] if listed else []
    shared = methods.Protocol(design, total, protocol.calibration, candidates, protocol.stock_error)
    return each_file(design, files, flags, lambda data: shared.analyze(data, fraction))


def refine(
    files: Annotated[list[str], flag("Model files (TOML), Superquad files or PyES projects.")],
    /,
    *,
    weights: Annotated[
        Literal["errors", "equal"] | None,
        flag("By the errors in potential and volume, unless a PyES project asks for equal ones.", "KIND"),
    ] = None,
    confidence: Confidence = 0.95,
    headless: Ignored = False,
    output: Output = TEXT_ONLY,
    db: Db = None,
) -> int:
    """Refine log β of any model straight from potentiometric titrations.

    Each file is refined by itself. Copy a model to start from with 'equipoint examples --output DIR'.
    """
    check_confidence(confidence)
    from .....lab.operations.constants.methods import refine_file

    with Lab(db) as lab:
        return print_each("refine", files, lambda name: refine_file(lab, name, weights, confidence), output)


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
    from .....lab.operations.constants import activity as method

    files, column = [flags.data(name) for name in sources], errors if weighted else None
    with Lab(flags.db) as lab:
        return print_each(
            "activity",
            [", ".join(sources)],
            lambda _: method.activity(lab, files, chosen, readings=readings, errors=column, charge=charge),
            flags,
        )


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
    from .....lab.operations.constants import activity as method

    work = partial(
        method.extrapolate,
        metal=method.function_of(metal),
        ligand=method.function_of(ligand),
        ligands=ligands,
        exponent=exponent,
        b=slope_b,
        keep_deviant=keep_deviant,
        to_mol_l=targets,
        charges=(int(pair[0]), int(pair[1])) if pair else None,
    )
    return each_file("extrapolate", files, flags, work)


constants = App(
    name="constants",
    help="Find stoichiometries and stability constants.",
    usage="Usage: equipoint constants METHOD FILE... [OPTIONS]",
    help_epilogue=epilogue("constants formation simulated-nickel-ammonia.csv --complexes 6"),
    sort_key=5.5,
)

_METHODS = (
    (1, stepwise.formation, "formation simulated-nickel-ammonia.csv --complexes 6"),
    (1, stepwise.half_values, "half-values luca-berthon-copper-imidazole.csv"),
    (2, stepwise.deford_hume, "deford-hume simulated-cadmium-waves.csv --electrons 2"),
    (2, stepwise.lingane, "lingane waves.csv --electrons 2"),
    (
        3,
        stepwise.indicator_metal,
        "indicator-metal waves.csv --electrons 2 --metal 0.01 --indicator 1e-4 --indicator-log-beta 2.6,4.7",
    ),
    (4, stepwise.metal_electrode, "metal-electrode silver.csv --metal 0.001 --charge 1"),
    (
        4,
        stepwise.ph,
        "ph curve.csv --metal 0.002 --ligand 0.01 --protons 0.012 --protonation 9.58,2.36 --titrant 0.1 "
        "--initial-volume 50",
    ),
    (5, stepwise.corresponding_solutions, "corresponding-solutions series.csv --complexes 2"),
    (7, job, "job simulated-job.csv --total 1.5e-4"),
    (7, mole_ratio, "mole-ratio series.csv --metal 1.5e-4 --calibration standards.csv"),
    (8, activity, "activity silva-table-s1-fluoride.csv"),
    (8, extrapolate, "extrapolate constants.csv --metal copper.json --ligand fluoride.json --to 0.7"),
)
for _place, _method, _example in _METHODS:
    constants.command(_method, **placed(_place, f"constants {_example}"))
constants.command(refine, **placed(6, "constants refine nickel-glycine.toml", "constants refine copper.sup --json"))


def register(app: App) -> None:
    app.command(constants)
