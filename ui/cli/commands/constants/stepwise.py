"""The commands for stepwise complexes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ...flags import (
    flag,
    numbers,
)
from .shared import COMMON, Common, Files, each_file

if TYPE_CHECKING:
    from .....lab.operations.constants import files

Complexes = Annotated[int | None, flag("How many: BA, BA2, ... Else found.", "N")]
Temperature = Annotated[float, flag("In °C; 25 by default.", "C")]
Electrons = Annotated[int, flag("Taken up in the reduction.", "Z")]
Metal = Annotated[float, flag("The metal's total, before any dilution.", "MOL_PER_L")]
Excess = Annotated[float | None, flag("The metal's total. Else the ligand is taken to be in excess.", "MOL_PER_L")]
LigandError = Annotated[float | None, flag("Relative standard deviation of the free ligand.", "PERCENT")]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Additions:
    titrant: Annotated[float | None, flag("The first column is volumes of ligand this strong.", "MOL_PER_L")] = None
    initial_volume: Annotated[float | None, flag("In the cell before the first addition.", "ML")] = None

    def checked(self) -> "files.Additions":
        from .....lab.operations.constants import files

        return files.Additions(self.titrant, self.initial_volume)


NO_ADDITIONS = Additions()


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
    from .....lab.operations.constants import methods

    return each_file(
        "formation", files, flags, lambda data: methods.formation(data, complexes, nbar_error, ligand_error)
    )


def half_values(
    files: Files, /, *, complexes: Complexes = None, ligand_error: LigandError = None, flags: Common = COMMON
) -> int:
    """Bjerrum's half values, also of an incomplete curve. Columns: free ligand, n-bar."""
    flags.check(complexes=complexes, ligand_error=ligand_error)
    from .....lab.operations.constants import methods

    return each_file("half-values", files, flags, lambda data: methods.half_values(data, complexes, ligand_error))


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
    from .....lab.operations.constants import methods

    added = additions.checked()
    return each_file(
        "deford-hume",
        files,
        flags,
        lambda data: methods.deford_hume(data, complexes, added, electrons, temperature, metal or 0.0, at_surface),
    )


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
    from .....lab.operations.constants import methods

    added = additions.checked()
    return each_file(
        "lingane", files, flags, lambda data: methods.lingane(data, added, electrons, temperature, metal or 0.0)
    )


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
    from .....lab.operations.constants import methods

    added = additions.checked()
    return each_file(
        "indicator-metal",
        files,
        flags,
        lambda data: methods.indicator_metal(data, complexes, added, electrons, temperature, metal, indicator, known),
    )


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
    from .....lab.operations.constants import methods

    added = additions.checked()
    return each_file(
        "metal-electrode",
        files,
        flags,
        lambda data: methods.metal_electrode(data, complexes, added, charge, temperature, metal, slope, e0),
    )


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
    from .....lab.operations.constants import methods

    return each_file(
        "ph",
        files,
        flags,
        lambda data: methods.ph(
            data,
            complexes,
            metal_mol_l=metal,
            ligand_mol_l=ligand,
            protons_mol_l=protons,
            log_protonation=known,
            titrant_mol_l=titrant,
            initial_volume_ml=initial_volume,
            pkw=pkw,
        ),
    )


def corresponding_solutions(files: Files, /, *, complexes: Complexes = None, flags: Common = COMMON) -> int:
    """Series at several totals of metal. Columns: ligand, signal, metal."""
    flags.check(complexes=complexes)
    from .....lab.operations.constants import methods

    return each_file(
        "corresponding-solutions", files, flags, lambda data: methods.corresponding_solutions(data, complexes)
    )
