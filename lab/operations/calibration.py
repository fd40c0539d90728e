"""Calibrating electrodes, in buffers or from stored runs, and estimating error models."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...acquire.calibration import from_runs
from ...acquire.calibration.buffers import BufferPlan, BufferSession
from ...acquire.curves.runs import stored_curve
from ...acquire.errors import CalibrationError
from ...acquire.setup.bench import Instruments, bench_from_dict, load_bench
from ...analysis.electrode.buffers import buffer_ph
from ...analysis.options import AnalysisError
from ...common.errors import UsageError
from ...drivers.transport import Clock
from ...simulators.bench import SimulatedBench
from ...simulators.scenario import load_scenario
from ...storage.database.records import CalibrationRecord, ErrorModelRecord
from ...storage.database.store import Store
from ..laboratory import Lab
from .titrate import connected, simulated, simulated_clock

_DEMO_SCENARIO = "strong-acid-ph"
_DEMO_BUFFERS = (7.0, 4.01, 10.01)
# Each buffer then settles in a few seconds.
_DEMO_SPEED = 6.0


class SimulatedSession(BufferSession):
    """Stands the simulated electrode in each buffer at the moment when a user would have."""

    def __init__(
        self,
        plan: BufferPlan,
        instruments: Instruments,
        store: Store,
        clock: Clock,
        simulation: SimulatedBench,
        buffers_c: float,
    ) -> None:
        super().__init__(plan, instruments, store, clock)
        self._simulation, self._buffers_c = simulation, buffers_c

    def _measure(self) -> None:
        label, buffer_set = self._label, self._plan.buffer_set
        assert label is not None
        ph = buffer_ph(label, self._buffers_c, buffer_set) if buffer_set else label
        self._simulation.cell.dip(ph, self._clock.now())
        super()._measure()


def buffer_plan(
    buffers: list[float], electrode: str, buffer_set: str | None, temperature_c: float | None, demo: bool
) -> BufferPlan:
    if demo and not buffers:
        buffers = [6.86 if buffer_set == "nist" else _DEMO_BUFFERS[0], *_DEMO_BUFFERS[1:]]
    try:
        return BufferPlan(
            electrode=electrode, buffers=tuple(buffers), buffer_set=buffer_set, temperature_c=temperature_c
        )
    except (AnalysisError, CalibrationError) as error:
        raise UsageError(str(error)) from error


@contextmanager
def buffer_session(lab: Lab, plan: BufferPlan, bench: Path) -> Iterator[BufferSession]:
    with connected(load_bench(bench).without_burette()) as (instruments, clock):
        yield BufferSession(plan, instruments, lab.store(create=True), clock)


@contextmanager
def demo_buffer_session(
    lab: Lab, plan: BufferPlan, name: str | None = None, seed: int = 0, *, watched: bool = False
) -> Iterator[SimulatedSession]:
    """On the electrode of a scenario."""
    if not all(0 <= ph <= 14 for ph in plan.buffers):
        raise UsageError("There is no such simulated buffer. Give pH values from 0 to 14.")
    scenario, clock = load_scenario(name or _DEMO_SCENARIO), simulated_clock(_DEMO_SPEED if watched else None)
    simulation = SimulatedBench(scenario, seed, clock)
    with simulated(simulation, bench_from_dict(scenario.instruments).without_burette(), clock) as instruments:
        yield SimulatedSession(
            plan, instruments, lab.store(create=True), clock, simulation, scenario.cell.temperature_c
        )


def by_strong_acid(
    lab: Lab, run: int, electrode: str | None, acid_titrant: bool, temperature_c: float | None
) -> CalibrationRecord:
    return from_runs.calibrate_from_strong_acid(
        lab.store(), run, electrode=electrode, acid_titrant=acid_titrant, temperature_c=temperature_c
    )


def by_additions(
    lab: Lab, run: int, charge: int, electrode: str | None, temperature_c: float | None
) -> CalibrationRecord:
    return from_runs.calibrate_from_additions(
        lab.store(), run, charge=charge, electrode=electrode, temperature_c=temperature_c
    )


def known_additions(lab: Lab, run: int, charge: int, temperature_c: float | None) -> dict[str, Any]:
    """The concentration in the cell, as JSON has it. Nothing is stored."""
    found = from_runs.sample_from_additions(lab.store(), run, charge=charge, temperature_c=temperature_c)
    method = stored_curve(lab.store(), run).method
    assert method
    return {
        "run": run,
        "simulated": lab.store().run(run).simulated,
        **found.as_dict(),
        "errors": list(found.concentration_mol_l.errors),
        "warnings": method.unused_by_additions,
    }


def estimate_error_model(lab: Lab, runs: Sequence[int], name: str) -> ErrorModelRecord:
    return from_runs.error_model_from_runs(lab.store(), runs, name)


def list_calibrations(lab: Lab, electrode: str | None = None) -> tuple[list[CalibrationRecord], list[ErrorModelRecord]]:
    """Of one electrode; or else all, with the error models."""
    if not lab.has_store:
        return [], []
    if electrode is None:
        return lab.store().calibrations(), lab.store().error_models()
    return lab.store().calibrations(electrode=electrode), []
