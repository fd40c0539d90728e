"""Setting up and looking after a bench: `drivers`, `bench`, `check`, `prime`, `rinse` and `weigh`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import App

from ....common.errors import UsageError
from ....lab.laboratory import Lab, OperationError
from ....lab.settings import check_positive
from .. import console
from ..console import DONE, FAILED
from ..flags import (
    Db,
    Ignored,
    Json,
    Transcript,
    flag,
    placed,
)

if TYPE_CHECKING:
    from ....drivers.catalogue import Setting

BenchFile = Annotated[Path, flag("The bench file: drivers and ports.", "FILE")]
OverWaste = Annotated[bool, flag("The tip is over waste: do not ask.")]
Force = Annotated[bool, flag("Even if an interrupted run still needs the burette's count.")]


def drivers(
    driver: Annotated[str | None, flag("List this driver's keys.")] = None,
    /,
    *,
    visa: Annotated[bool, flag("Also search for VISA resources. This queries the buses and the network.")] = False,
    headless: Ignored = False,
    json: Json = False,
) -> int:
    """List the drivers with their evidence, and this computer's serial ports."""
    from ....drivers.catalogue import list_serial_ports, list_visa_resources
    from ....lab.operations.bench import known_drivers
    from ....lab.operations.bench_draft import settings_of
    from ....lab.views.wording import table

    entries = known_drivers(driver)
    if driver is None:
        rows = [(e.name, e.role, e.problem or e.evidence, e.instruments) for e in entries]
        lines = table([("Driver", "Role", "Evidence", "Instruments"), *rows])
        lines += ["", "No built-in driver has met real hardware. 'equipoint drivers NAME' lists a driver's keys."]
    else:
        lines = []
        for entry in entries:
            lines.append(f"[{entry.role}] {entry.name}: {entry.problem or f'{entry.instruments} ({entry.evidence})'}")
            lines += table([(f"  {key.key}", _default(key), _meaning(key)) for key in settings_of(entry)])
    each = (
        {"kind": "driver", "driver": e.name, **asdict(e), "settings": [asdict(key) for key in settings_of(e)]}
        for e in entries
    )
    console.show_all(json, each, lines)
    if driver is None:
        _print_ports("serial", "Serial ports", [(port.port, port.description) for port in list_serial_ports()], json)
        if visa:
            _print_ports("visa", "VISA resources", [(resource, "") for resource in list_visa_resources()], json)
    return DONE


def _default(setting: "Setting") -> str:
    if setting.required or setting.default is None:
        return "required" if setting.required else ""
    return str(setting.default).lower() if setting.kind == "boolean" else str(setting.default)


def _meaning(setting: "Setting") -> str:
    return setting.description + (f" One of {', '.join(map(str, setting.choices))}." if setting.choices else "")


def _print_ports(kind: str, title: str, ports: list[tuple[str, str]], as_json: bool) -> None:
    from ....lab.views.wording import table

    console.show_all(
        as_json,
        ({"kind": kind, "port": port, "description": description} for port, description in ports),
        ["", f"{title}:" if ports else f"{title}: none found.", *(f"  {line}" for line in table(ports))],
    )


def bench(
    file: Annotated[Path, flag("The bench file to make or change. Else bench.toml.")] = Path("bench.toml"), /
) -> int:
    """Put a bench together on screen."""
    if not console.can_show_screen():
        raise OperationError("The bench editor needs a terminal. Without one, edit the file from 'equipoint examples'.")
    from ....lab.operations.bench_draft import read_tables
    from ...screen.bench.editor import BenchApp

    app = BenchApp(file, read_tables(file) if file.exists() else {})
    saved = app.run()
    console.out(f"Saved {saved}. Use it with --bench." if saved else "Nothing was saved.")
    return FAILED if app.return_code else DONE


def check(*, bench: BenchFile, transcript: Transcript = None, headless: Ignored = False, json: Json = False) -> int:
    """Identify each instrument of a bench. Nothing is dosed or moved."""
    from ....acquire.setup.bench import load_bench
    from ....lab.operations.bench import check_bench

    found = check_bench(load_bench(bench), transcript)
    for checked in found:
        if json:
            fields = {"role": checked.role, "driver": checked.driver, "port": checked.port or None}
            identity = checked.identity and asdict(checked.identity)
            console.out_json(fields | {"ok": bool(identity), "identity": identity, "problem": checked.problem or None})
        elif checked.identity:
            port = f" on {checked.port}" if checked.port else ""
            console.out(f"[{checked.role}] {checked.driver}{port}: {checked.verdict}")
        if checked.problem:
            console.complain(f"[{checked.role}] {checked.problem}")
    return FAILED if any(checked.problem for checked in found) else DONE


def _flushing(rinsing: bool, usual: str, summary: str) -> Callable[..., int]:
    def flush(
        *,
        bench: BenchFile,
        volume: Annotated[float | None, flag(usual, "ML")] = None,
        tip_over_waste: OverWaste = False,
        force: Force = False,
        transcript: Transcript = None,
        headless: Ignored = False,
        json: Json = False,
        db: Db = None,
    ) -> int:
        from ....lab.operations.bench import flush_burette
        from ....lab.views.wording import marked
        from ..asking import confirmed

        with Lab(db) as lab:
            delivered_ml, stopped, simulated = flush_burette(
                lab,
                bench,
                lambda question: tip_over_waste or confirmed(question),
                console.complain,
                rinse=rinsing,
                volume_ml=volume,
                force=force,
                transcript=transcript,
            )
        fields = {
            "status": "stopped" if stopped else "completed",
            "delivered_ml": round(delivered_ml, 6),
            "simulated": simulated,
        }
        done = "Stopped after" if stopped else "Rinsed with" if rinsing else "Primed with"
        console.show(json, fields, [f"{done} {delivered_ml:.3f} mL.{marked(simulated)}"])
        return FAILED if stopped else DONE

    flush.__name__, flush.__doc__ = "rinse" if rinsing else "prime", summary
    return flush


prime = _flushing(False, "Else two syringes.", "Fill the burette's tubing and tip with titrant.")
rinse = _flushing(True, "Else three syringes.", "Rinse the burette with whatever its inlet stands in.")


def weigh(
    *,
    bench: Annotated[Path | None, flag("The bench file. Its meters may be switched off.", "FILE")] = None,
    temperature: Annotated[float | None, flag("Of the water, in °C.", "DEGREES")] = None,
    volume: Annotated[
        float | None, flag("Of each delivery. Else a syringe, or a fifth of a glass burette.", "ML")
    ] = None,
    deliveries: Annotated[int, flag("At least 5. Else 10.", "N")] = 10,
    pressure: Annotated[float, flag("Of the air. Else 1013.", "HPA")] = 1013.25,
    humidity: Annotated[float, flag("Else 50.", "PERCENT")] = 50.0,
    max_systematic: Annotated[float | None, flag("Passes up to this error. Else 0.2; glass 0.5.", "PERCENT")] = None,
    max_random: Annotated[float | None, flag("Passes up to this scatter. Else 0.1; glass 0.5.", "PERCENT")] = None,
    list_: Annotated[bool, flag("List the stored checks.")] = False,
    force: Force = False,
    transcript: Transcript = None,
    headless: Ignored = False,
    json: Json = False,
    db: Db = None,
) -> int:
    """Check a burette by weighing water. Its errors then enter the limits of its runs."""
    for name, value in (("--volume", volume), ("--max-systematic", max_systematic), ("--max-random", max_random)):
        check_positive(name, value)
    from ....lab.operations.weighing import Plan, list_checks, weigh_burette
    from ....lab.views.records import check_fields, check_lines
    from ..asking import ask_number, confirmed

    with Lab(db) as lab:
        if list_:
            checks = list_checks(lab)
            lines = [line for each in checks for line in check_lines(each)]
            console.show_all(json, map(check_fields, checks), lines or [f"There are no burette checks in {lab.path}."])
            return DONE
        if bench is None or temperature is None:
            raise UsageError("A check needs the burette and the water's temperature. Give --bench and --temperature.")
        plan = Plan.checked(temperature, pressure, humidity, volume, deliveries, max_systematic, max_random)
        found = weigh_burette(lab, bench, plan, ask_number, confirmed, force=force, transcript=transcript)
    console.show(json, check_fields(found), check_lines(found))
    return DONE if found.passed else FAILED


def register(app: App) -> None:
    for command, sort_key, example in (
        (drivers, 6.1, "drivers cavro"),
        (bench, 6.2, "bench bench.toml"),
        (check, 6.3, "check --bench bench.toml --transcript bytes.jsonl"),
        (prime, 6.4, "prime --bench bench.toml"),
        (rinse, 6.5, "rinse --bench bench.toml --volume 20"),
        (weigh, 6.6, "weigh --bench bench.toml --temperature 21.5"),
    ):
        app.command(command, **placed(sort_key, example))
