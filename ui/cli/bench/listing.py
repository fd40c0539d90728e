"""`drivers`, `check` and `bench`."""

from dataclasses import asdict
from pathlib import Path

from ....acquire.clock import WallClock
from ....acquire.errors import BenchError
from ....acquire.setup.bench import load_bench
from ....acquire.upkeep.check import check_bench
from ....acquire.upkeep.draft import settings_of
from ....common.tables import read_toml, suggest
from ....drivers.catalogue import Entry, Setting, list_drivers, list_serial_ports, list_visa_resources
from .. import console
from ..errors import DONE, FAILED, CommandError, UsageError


def print_drivers(name: str | None, visa: bool, as_json: bool) -> int:
    entries = list_drivers()
    if name is not None:
        if not (chosen := [entry for entry in entries if entry.name == name]):
            raise UsageError(f"There is no driver {name!r}: {suggest(name, {entry.name for entry in entries})}")
        entries = chosen
    for entry in entries if as_json else ():
        fields = asdict(entry) | {"settings": [asdict(setting) for setting in settings_of(entry)]}
        console.out_json({"kind": "driver", "driver": entry.name, **fields})
    if name is not None:
        for entry in () if as_json else entries:
            _print_keys(entry)
        return DONE
    if not as_json:
        rows = [(e.name, e.role, e.problem or e.evidence, e.instruments) for e in entries]
        console.out(*console.table([("Driver", "Role", "Evidence", "Instruments"), *rows]))
        console.out("", "No built-in driver has met real hardware. 'equipoint drivers NAME' lists a driver's keys.")
    _print_ports("serial", "Serial ports", [(port.port, port.description) for port in list_serial_ports()], as_json)
    if visa:
        _print_ports("visa", "VISA resources", [(resource, "") for resource in list_visa_resources()], as_json)
    return DONE


def print_check(bench_file: Path, transcript: Path | None, as_json: bool) -> int:
    found = check_bench(load_bench(bench_file), WallClock(), transcript=transcript)
    for checked in found:
        if as_json:
            fields = {"role": checked.role, "driver": checked.driver, "port": checked.port or None}
            identity = checked.identity and asdict(checked.identity)
            console.out_json(fields | {"ok": bool(identity), "identity": identity, "problem": checked.problem or None})
        elif checked.identity:
            port = f" on {checked.port}" if checked.port else ""
            console.out(f"[{checked.role}] {checked.driver}{port}: {checked.verdict}")
        if checked.problem:
            console.complain(f"[{checked.role}] {checked.problem}")
    return FAILED if any(checked.problem for checked in found) else DONE


def edit_bench(path: Path) -> int:
    if not console.can_show_screen():
        raise CommandError("The bench editor needs a terminal. Without one, edit the file from 'equipoint examples'.")
    from ...screen.bench.editor import BenchApp

    tables = read_toml(path, "bench", BenchError) if path.exists() else {}
    app = BenchApp(path, tables)
    saved = app.run()
    console.out(f"Saved {saved}. Use it with --bench." if saved else "Nothing was saved.")
    return FAILED if app.return_code else DONE


def _print_keys(entry: Entry) -> None:
    console.out(f"[{entry.role}] {entry.name}: {entry.problem or f'{entry.instruments} ({entry.evidence})'}")
    rows = [(f"  {setting.key}", _default(setting), _meaning(setting)) for setting in settings_of(entry)]
    console.out(*console.table(rows))


def _default(setting: Setting) -> str:
    if setting.required or setting.default is None:
        return "required" if setting.required else ""
    return str(setting.default).lower() if setting.kind == "boolean" else str(setting.default)


def _meaning(setting: Setting) -> str:
    return setting.description + (f" One of {', '.join(map(str, setting.choices))}." if setting.choices else "")


def _print_ports(kind: str, title: str, ports: list[tuple[str, str]], as_json: bool) -> None:
    if as_json:
        for port, description in ports:
            console.out_json({"kind": kind, "port": port, "description": description})
    else:
        console.out(
            "", f"{title}:" if ports else f"{title}: none found.", *(f"  {line}" for line in console.table(ports))
        )
