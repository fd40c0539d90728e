"""A bench that is being put together: the keys to ask for, typed text as values, and the file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ...acquire.errors import BenchError
from ...acquire.manual.plausibility import RefusedEntryError, typed_number
from ...acquire.setup.bench import Bench, BuretteTable, bench_from_dict
from ...common.tables import read_toml
from ...drivers.catalogue import Entry, Setting
from ...drivers.manual import NAME

Tables = Mapping[str, Mapping[str, Any]]

_OF_ANY_BURETTE = {
    "name": "Ties the burette to its gravimetric checks, whatever port it is on.",
    "error_percent": "The standard uncertainty of its calibration, until it is weighed.",
    "dose_error_ml": "The standard deviation of one dose, until it is weighed.",
    "reading_error_ml": "The standard deviation of one reading. By default in proportion to its capacity.",
}


def read_tables(path: Path) -> dict[str, Any]:
    """As the file has them, sound or not."""
    return read_toml(path, "bench", BenchError)


def settings_of(entry: Entry) -> tuple[Setting, ...]:
    """The driver's keys, and for a burette those of the analysis."""
    if entry.role != "burette":
        return entry.settings
    usual = BuretteTable.model_validate({"driver": entry.name})
    unused = "dose_error_ml" if entry.name == NAME else "reading_error_ml"
    own = (
        Setting(key, "string" if key == "name" else "number", text, False, getattr(usual, key) or None, ())
        for key, text in _OF_ANY_BURETTE.items()
        if key != unused
    )
    return (*entry.settings, *own)


def typed_value(role: str, setting: Setting, text: str) -> Any:
    if setting.kind not in ("number", "integer"):
        return text.strip()
    try:
        number = typed_number(text)[0]
    except RefusedEntryError as error:
        raise BenchError(f"In [{role}], {setting.key}: {error}") from error
    return int(number) if setting.kind == "integer" and number.is_integer() else number


def complete_bench(tables: Tables) -> Bench:
    """As `bench_from_dict`, which lets a simulated bench do without ports."""
    if not {"meter", "polarograph"} & set(tables):
        raise BenchError("The bench has nothing to measure with. Choose a meter or a polarograph.")
    bench = bench_from_dict(tables)
    for role, table in tables.items():
        if table["driver"] != NAME and not table.get("port"):
            raise BenchError(f"The {role.replace('_', ' ')} has no port. Choose or type one.")
    return bench


def save_bench(tables: Tables, path: Path, *, overwrite: bool = False) -> None:
    """Raises `FileExistsError` rather than overwrite unasked. A failed write leaves an earlier file whole."""
    complete_bench(tables)
    text = tomli_w.dumps(tables)
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(path)
    try:
        draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a file name"
        raise BenchError(f"Cannot write {path} ({cause}). Name a file in a folder of yours.") from error
