"""The commands for stepwise complexes."""

from typing import TYPE_CHECKING, Annotated

from ....analysis.options import AnalysisError
from ..flags import flag
from .flags import COMMON, NO_ADDITIONS, Additions, Common, Complexes, Electrons, Files, Metal, Temperature, numbers

if TYPE_CHECKING:
    from ....analysis.figures import Findings
    from .tables import Source

Excess = Annotated[float | None, flag("The metal's total. Else the ligand is taken to be in excess.", "MOL_PER_L")]
LigandError = Annotated[float | None, flag("Relative standard deviation of the free ligand.", "PERCENT")]


def formation(
    files: Files,
    /,
    *,
    complexes: Complexes = None,
    nbar_error: Annotated[float | None, flag("Standard deviation of n-bar. Else estimated.", "SD")] = None,
    ligand_error: LigandError = None,
    flags: Common = COMMON,
) -> int:
    """Fit a formation curve. Columns: free ligand, n-bar."""
    flags.check(complexes=complexes, nbar_error=nbar_error or None, ligand_error=ligand_error or None)
    from ....analysis.stability.stepwise.formation import analyze_formation
    from .tables import each_file, mol_per_l

    def work(source: "Source") -> "Findings":
        table, errors = source.read(), {"nbar_error": nbar_error, "ligand_error": ligand_error and ligand_error / 100}
        return analyze_formation(mol_per_l(table.x), table.y.values, complexes, **errors, confidence=flags.confidence)

    return each_file("formation", files, flags, work)


def half_values(
    files: Files, /, *, complexes: Complexes = None, ligand_error: LigandError = None, flags: Common = COMMON
) -> int:
    """Bjerrum's half values, also of an incomplete curve. Columns: free ligand, n-bar."""
    flags.check(complexes=complexes, ligand_error=ligand_error)
    from ....analysis.stability.stepwise.formation import LIGAND_ERROR, analyze_half_values
    from .tables import each_file, mol_per_l

    def work(source: "Source") -> "Findings":
        table, error = source.read(), ligand_error / 100 if ligand_error else LIGAND_ERROR
        if not ligand_error:
            source.warnings.append(f"The limits assume half values good to {100 * error:g} %. Give --ligand-error.")
        free = mol_per_l(table.x)
        return analyze_half_values(free, table.y.values, complexes, ligand_error=error, confidence=flags.confidence)

    return each_file("half-values", files, flags, work)


def deford_hume(
    files: Files,
    /,
    *,
    electrons: Electrons,
    complexes: Complexes = None,
    metal: Excess = None,
    at_surface: Annotated[bool, flag("Balance the ligand at the electrode, with half the metal.")] = False,
    temperature: Temperature = 25.0,
    additions: Additions = NO_ADDITIONS,
    flags: Common = COMMON,
) -> int:
    """Several complexes by polarography. Columns: ligand from 0, potential, optional current."""
    flags.check(electrons=electrons, complexes=complexes, metal=metal)
    from ....analysis.stability.stepwise import shifts
    from .tables import check_additions, each_file

    def work(source: "Source") -> "Findings":
        waves, total = source.waves(additions, electrons, temperature), metal or 0.0
        return shifts.deford_hume(
            waves, complexes, metal_mol_l=total, at_surface=at_surface, confidence=flags.confidence
        )

    check_additions(additions, flags)
    return each_file("deford-hume", files, flags, work)


def lingane(
    files: Files,
    /,
    *,
    electrons: Electrons,
    metal: Excess = None,
    temperature: Temperature = 25.0,
    additions: Additions = NO_ADDITIONS,
    flags: Common = COMMON,
) -> int:
    """One complex by polarography. Columns: ligand from 0, potential, optional current."""
    flags.check(electrons=electrons, metal=metal)
    from ....analysis.stability.stepwise import lingane as method
    from .tables import check_additions, each_file

    def work(source: "Source") -> "Findings":
        waves = source.waves(additions, electrons, temperature)
        return method.lingane(waves, metal_mol_l=metal or 0.0, confidence=flags.confidence)

    check_additions(additions, flags)
    return each_file("lingane", files, flags, work)


def indicator_metal(
    files: Files,
    /,
    *,
    electrons: Electrons,
    metal: Metal,
    indicator: Annotated[float, flag("The indicator metal's total.", "MOL_PER_L")],
    indicator_log_beta: Annotated[str, flag("Its known constants, as 1.5,2.2.", "LIST")],
    complexes: Complexes = None,
    temperature: Temperature = 25.0,
    additions: Additions = NO_ADDITIONS,
    flags: Common = COMMON,
) -> int:
    """A metal with no reversible wave. Columns: ligand from 0, the indicator's potential, optional current."""
    flags.check(electrons=electrons, complexes=complexes, metal=metal, indicator=indicator)
    known = numbers("--indicator-log-beta", indicator_log_beta)
    from ....analysis.stability.stepwise import competition
    from .tables import check_additions, each_file

    def work(source: "Source") -> "Findings":
        return competition.indicator_metal(
            source.waves(additions, electrons, temperature),
            complexes,
            metal_mol_l=metal,
            indicator_mol_l=indicator,
            indicator_log_beta=known,
            confidence=flags.confidence,
        )

    check_additions(additions, flags)
    return each_file("indicator-metal", files, flags, work)


def metal_electrode(
    files: Files,
    /,
    *,
    metal: Metal,
    charge: Annotated[int, flag("Of the metal ion.", "Z")],
    complexes: Complexes = None,
    slope: Annotated[float | None, flag("Per decade. Else Nernst's.", "MV")] = None,
    e0: Annotated[float | None, flag("At 1 mol/L. Else from the row with no ligand.", "MV")] = None,
    temperature: Temperature = 25.0,
    additions: Additions = NO_ADDITIONS,
    flags: Common = COMMON,
) -> int:
    """An electrode that senses the free metal. Columns: ligand from 0, potential."""
    flags.check(complexes=complexes, metal=metal, charge=charge)
    from ....analysis.stability.stepwise import shifts
    from .tables import check_additions, each_file

    def work(source: "Source") -> "Findings":
        table = source.read()
        ligand, dilution = source.ligand(table.x, additions)
        return shifts.metal_electrode(
            ligand,
            source.potentials(table.y, "mV"),
            complexes,
            metal_mol_l=metal,
            charge=charge,
            dilution=dilution,
            slope_mv=slope,
            e0_mv=e0,
            temperature_c=temperature,
            confidence=flags.confidence,
        )

    check_additions(additions, flags)
    return each_file("metal-electrode", files, flags, work)


def ph(
    files: Files,
    /,
    *,
    metal: Metal,
    ligand: Annotated[float, flag("The ligand's total before any base.", "MOL_PER_L")],
    protons: Annotated[float, flag("All that can dissociate: the ligand's and any strong acid's.", "MOL_PER_L")],
    protonation: Annotated[str, flag("The ligand's stepwise log K, as 9.58,2.36.", "LIST")],
    titrant: Annotated[float, flag("The base's concentration.", "MOL_PER_L")],
    initial_volume: Annotated[float, flag("In the cell before any base.", "ML")],
    complexes: Complexes = None,
    pkw: Annotated[float, flag("In this medium; 13.78 by default.", "PKW")] = 13.78,
    flags: Common = COMMON,
) -> int:
    """A titration of metal and ligand with base. Columns: volume, -log [H+]."""
    flags.check(complexes=complexes, metal=metal, ligand=ligand, titrant=titrant, initial_volume=initial_volume)
    known = numbers("--protonation", protonation)
    from ....analysis.stability.stepwise.competition import ph_method
    from ....analysis.stability.stepwise.system import diluted
    from .tables import each_file, millilitres

    def work(source: "Source") -> "Findings":
        table = source.read()
        base, left = diluted(millilitres(table.x), titrant, initial_volume)
        totals = {"ligand_mol_l": ligand * left, "metal_mol_l": metal * left, "protons_mol_l": protons * left - base}
        return ph_method(
            table.y.values, complexes, log_protonation=known, pkw=pkw, confidence=flags.confidence, **totals
        )

    return each_file("ph", files, flags, work)


def corresponding_solutions(files: Files, /, *, complexes: Complexes = None, flags: Common = COMMON) -> int:
    """Series at several totals of metal. Columns: ligand, signal, metal."""
    flags.check(complexes=complexes)
    from ....analysis.stability.stepwise import competition
    from .tables import each_file, mol_per_l

    def work(source: "Source") -> "Findings":
        table = source.read(("concentration", "unknown"))
        if not table.third:
            raise AnalysisError("The metal's totals are missing. Give them in a third column.")
        columns = mol_per_l(table.x), table.y.values, mol_per_l(table.third)
        return competition.corresponding_solutions(*columns, complexes, confidence=flags.confidence)

    return each_file("corresponding-solutions", files, flags, work)
