"""An electrode's calibrations in several media, from files and from the store; and stored activity functions."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from ....analysis.stability.activity.electrode import Calibrated, calibrate_each
from ....analysis.stability.activity.functions import ActivityFunction
from ....storage.readers.cells.text import decode, read_bytes
from ....storage.readers.columns import read_columns
from ..errors import CommandError
from .flags import Common
from .tables import Source, mol_per_l

_STORED = re.compile(r"(\d{1,9})@(\d+\.?\d*|\.\d+)")


def gather(
    names: Sequence[str], flags: Common, *, readings: bool, errors: str | None
) -> tuple[list[Calibrated], list[str]]:
    """The calibrations, and the warnings of reading them."""
    found, warnings = list[Calibrated](), list[str]()
    stored = [(int(match[1]), float(match[2])) for name in names if (match := _STORED.fullmatch(name))]
    for name in names:
        if not _STORED.fullmatch(name):
            found += _from_file(Source(name, flags, warnings), readings, errors)
    return found + (_from_store(stored, flags.db, warnings) if stored else []), warnings


def _from_file(source: Source, readings: bool, errors: str | None) -> list[Calibrated]:
    table = source.read(("potential", "unknown"))
    if not table.third:
        raise CommandError(f"{source.name} has two columns. Give ionic strength, E0 and slope, or use --readings.")
    strengths, last = mol_per_l(table.x), source.potentials(table.third, "mV")
    if readings or table.y.quantity == "concentration":
        return calibrate_each(strengths, mol_per_l(table.y), last)
    e0 = source.potentials(table.y, "mV")
    column = read_columns(source.name, x=source.flags.x, y=source.flags.y, third=errors).third if errors else None
    if column and len(column.values) != len(e0):
        raise CommandError(f"{source.name} has empty cells under {column.heading}. Fill them, or fit unweighted.")
    spreads = column.values if column else [None] * len(e0)
    return [
        Calibrated(ionic_strength_mol_per_l=strength, e0_mv=potential, slope_mv=slope, e0_error_mv=spread)
        for strength, potential, slope, spread in zip(
            strengths.tolist(), e0.tolist(), last.tolist(), spreads, strict=True
        )
    ]


def _from_store(wanted: Sequence[tuple[int, float]], db: Path | None, warnings: list[str]) -> list[Calibrated]:
    from ..analysing.inputs import existing_store

    with existing_store(db) as store:
        records = {record.id: record for record in store.calibrations() if "e0_mv" in record.result}
    found = []
    for number, strength in wanted:
        if not (record := records.get(number)):
            raise CommandError(f"There is no calibration {number} with an E0. Name one by additions or strong acid.")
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
        raise CommandError(f"{text} holds no activity function. Write it with 'constants activity --json'.") from None
