"""`simulate`: a scenario's instruments on ports, with the files that another program needs to use them."""

import json
import secrets
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from ....acquire.clock import WallClock
from ....acquire.errors import AcquireError
from ....acquire.setup.bench import bench_from_dict
from ....acquire.setup.method import DRIFT_PER_MIN, method_from_dict
from ....drivers.registry import check_settings
from ....simulators.bench import SimulatedBench, truth_of
from ....simulators.faults import Fault, parse_fault
from ....simulators.faulty import with_faults
from ....simulators.pairing import at_speed, with_drivers
from ....simulators.scenario import Scenario, load_scenario
from ....simulators.serving import serve
from .. import console
from ..errors import DONE, CommandError
from ..running.titrate import RANDOM_SEEDS
from ..signals import on_termination

_POLL_S = 0.1


def serve_scenario(
    name: str,
    folder: Path,
    drivers: Mapping[str, str | None],
    tcp: bool,
    speed: float,
    seed: int | None,
    faults: Sequence[str],
    as_json: bool,
) -> int:
    scenario = with_drivers(load_scenario(name), **drivers)
    seed = secrets.randbelow(RANDOM_SEEDS) if seed is None else seed
    method = _method(name, scenario, speed)
    simulation = SimulatedBench(scenario, seed, WallClock(speed))
    lines = with_faults(simulation.instruments, [_for_real_ports(parse_fault(text), speed) for text in faults], seed)
    to_find = truth_of(scenario, simulation.cell)

    def tell_truth(delivered_ml: float, dosing: bool) -> None:
        truth = {"delivered_ml": round(delivered_ml, 9), "dosing": dosing, **to_find}
        _replace(folder / "truth.json", json.dumps(truth) + "\n")

    signalled: list[None] = []
    with ExitStack() as stack:
        stack.enter_context(on_termination(lambda: signalled.append(None)))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Scripts wait for it, and must not find an earlier simulation's.
            (folder / "bench.toml").unlink(missing_ok=True)
            tell_truth(0.0, False)
            ports = {
                role: stack.enter_context(serve(line, tcp=tcp or sys.platform == "win32", on_change=tell_truth))
                for role, line in lines.items()
            }
            bench = {role: table | {"port": ports[role]} for role, table in scenario.instruments.items()}
            _replace(folder / "method.toml", tomli_w.dumps(method))
            _replace(folder / "bench.toml", tomli_w.dumps(bench))
        except OSError as error:
            raise CommandError(f"Cannot write to {folder}: {error.strerror}. Name another folder.") from error
        if as_json:
            console.out_json({"scenario": name, "seed": seed, "speed": speed, "output": str(folder), "ports": ports})
        for role, table in bench.items():
            console.complain(f"Simulated {role}: {table['driver']} on {table['port']}")
        console.complain(f"Seed {seed}, speed {speed:g}. Ctrl-C ends the simulation. In another terminal:")
        console.complain(f'  equipoint run "{folder / "method.toml"}" --bench "{folder / "bench.toml"}"')
        while not signalled:
            time.sleep(_POLL_S)
    return DONE


def _method(name: str, scenario: Scenario, speed: float) -> dict[str, Any]:
    """With its defaults filled in, since they must be scaled too."""
    try:
        bench_from_dict(scenario.instruments)
        tables = method_from_dict(scenario.method).as_dict()
    except AcquireError as error:
        raise CommandError(f"{name}: {error}") from error
    if scenario.second_meter:
        second = tables.setdefault("second_meter", {})
        measured: Any = getattr(check_settings("meter", scenario.second_meter), "quantity", "potential")
        second.setdefault("drift_per_min", DRIFT_PER_MIN[second.get("quantity", measured)])
    return at_speed(tables, speed)


def _for_real_ports(fault: Fault, speed: float) -> Fault:
    """A reply is late by the driver's timeout, which does not share the speed."""
    return replace(fault, seconds=fault.kind.seconds * speed) if fault.name == "late-reply" else fault


def _replace(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
