"""A scenario's instruments on ports, with the files that another program needs to use them."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from ...acquire.clock import WallClock
from ...acquire.setup.method import DRIFT_PER_MIN
from ...drivers.registry import check_settings
from ...simulators.bench import SimulatedBench, truth_of
from ...simulators.faults import Fault, parse_fault
from ...simulators.faulty import with_faults
from ...simulators.pairing import at_speed, with_drivers
from ...simulators.scenario import Scenario, load_scenario
from ...simulators.serving import serve
from ..laboratory import OperationError
from ..settings import check_positive
from .titrate import chosen_seed, scenario_method


class Served(NamedTuple):
    seed: int
    bench: Mapping[str, Mapping[str, Any]]
    """Each instrument's table, with its port."""


@contextmanager
def served(
    name: str,
    folder: Path,
    drivers: Mapping[str, str | None],
    *,
    tcp: bool = False,
    speed: float = 1.0,
    seed: int | None = None,
    faults: Sequence[str] = (),
) -> Iterator[Served]:
    """Serve for as long as the block lasts. `drivers`, by role, take the place of the scenario's."""
    check_positive("--speed", speed)
    seed, scenario = chosen_seed(seed), with_drivers(load_scenario(name), **drivers)
    method = _method(name, scenario, speed)
    simulation = SimulatedBench(scenario, seed, WallClock(speed))
    lines = with_faults(simulation.instruments, [_for_real_ports(parse_fault(text), speed) for text in faults], seed)
    to_find = truth_of(scenario, simulation.cell)

    def tell_truth(delivered_ml: float, dosing: bool) -> None:
        truth = {"delivered_ml": round(delivered_ml, 9), "dosing": dosing, **to_find}
        _replace(folder / "truth.json", json.dumps(truth) + "\n")

    with ExitStack() as stack:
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
            raise OperationError(f"Cannot write to {folder}: {error.strerror}. Name another folder.") from error
        yield Served(seed, bench)


def _method(name: str, scenario: Scenario, speed: float) -> dict[str, Any]:
    """With its defaults filled in, since they must be scaled too."""
    tables = scenario_method(name, scenario).as_dict()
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
