"""Activity functions from an electrode's calibrations in several media, and constants at other ionic strengths."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from ....analysis.figures import Findings
from ....analysis.stability.activity import extrapolation
from ....analysis.stability.activity.electrode import Calibrated, activity_function, calibrate_each
from ....analysis.stability.activity.functions import ActivityFunction
from ....storage.readers.cells.text import decode, read_bytes
from ....storage.readers.columns import read_columns
from ...laboratory import Lab, OperationError
from .files import DataFile, findings_of, mol_per_l

_STORED = re.compile(r"(\d{1,9})@(\d+\.?\d*|\.\d+)")


def activity(
    lab: Lab, sources: Sequence[DataFile], powers: tuple[float, ...], *, readings: bool, errors: str | None, charge: int
) -> Findings:
    """From all sources together. A name such as 3@0.1 is a stored calibration, at that ionic strength.

    Each E0 is weighted by the standard deviation in the column `errors`, if that is given.
    """
    found, warnings, stored = list[Calibrated](), list[str](), list[tuple[int, float]]()
    for source in sources:
        if match := _STORED.fullmatch(source.name):
            stored.append((int(match[1]), float(match[2])))
        else:
            found += _from_file(source, readings, errors)
            warnings += source.warnings
    found += _from_store(lab, stored, warnings) if stored else []
    function = activity_function(
        found, powers, weighted=errors is not None, charge=charge, confidence=sources[0].confidence
    )
    return findings_of(function, warnings)


def extrapolate(
    data: DataFile,
    *,
    metal: ActivityFunction | None,
    ligand: ActivityFunction | None,
    ligands: int,
    exponent: int | None,
    b: float | None,
    keep_deviant: bool,
    to_mol_l: Sequence[float],
    charges: tuple[int, int] | None,
) -> Findings:
    table = data.read()
    found = extrapolation.extrapolate(
        mol_per_l(table.x),
        table.y.values,
        metal=metal,
        ligand=ligand,
        ligands=ligands,
        exponent=exponent,
        b=b,
        keep_deviant=keep_deviant,
        to_mol_l=to_mol_l,
        charges=charges,
        confidence=data.confidence,
    )
    return findings_of(found, data.warnings)


def function_of(text: str | None) -> ActivityFunction | None:
    """As written, or from a file of `activity --json`."""
    if text is None:
        return None
    if not text.lower().endswith(".json"):
        return ActivityFunction.parse(text)
    content = decode(read_bytes(Path(text)))
    try:
        return ActivityFunction.from_dict(json.loads(content)["function"])
    except (ValueError, LookupError, TypeError):
        raise OperationError(f"{text} holds no activity function. Write it with 'constants activity --json'.") from None


def _from_file(source: DataFile, readings: bool, errors: str | None) -> list[Calibrated]:
    table = source.read(("potential", "unknown"))
    if not table.third:
        raise OperationError(f"{source.name} has two columns. Give ionic strength, E0 and slope, or use --readings.")
    strengths, last = mol_per_l(table.x), source.potentials(table.third, "mV")
    if readings or table.y.quantity == "concentration":
        return calibrate_each(strengths, mol_per_l(table.y), last)
    e0 = source.potentials(table.y, "mV")
    column = read_columns(source.name, x=source.x, y=source.y, third=errors).third if errors else None
    if column and len(column.values) != len(e0):
        raise OperationError(f"{source.name} has empty cells under {column.heading}. Fill them, or fit unweighted.")
    spreads = column.values if column else [None] * len(e0)
    return [
        Calibrated(ionic_strength_mol_per_l=strength, e0_mv=potential, slope_mv=slope, e0_error_mv=spread)
        for strength, potential, slope, spread in zip(
            strengths.tolist(), e0.tolist(), last.tolist(), spreads, strict=True
        )
    ]


def _from_store(lab: Lab, wanted: Sequence[tuple[int, float]], warnings: list[str]) -> list[Calibrated]:
    records = {record.id: record for record in lab.store().calibrations() if "e0_mv" in record.result}
    found = []
    for number, strength in wanted:
        if not (record := records.get(number)):
            raise OperationError(f"There is no calibration {number} with an E0. Name one by additions or strong acid.")
        if not record.passed:
            warnings.append(f"Calibration {number} failed its checks.")
        if record.simulated:
            warnings.append(f"Calibration {number} is SIMULATED.")
        e0, slope = record.result["e0_mv"], record.result["slope_mv"]["value"]
        found.append(
            Calibrated(
                ionic_strength_mol_per_l=strength, e0_mv=e0["value"], slope_mv=slope, e0_error_mv=e0["standard_error"]
            )
        )
    if len({(records[number].electrode, records[number].meter) for number, _ in wanted}) > 1:
        warnings.append("The calibrations are of different electrodes or meters, whose E0 cannot be compared.")
    return found
