"""A scenario's burette and meters, working on one simulated cell, and the true values of its sample."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar
from zlib import crc32

import numpy as np

from ..common.tables import remedy
from ..drivers.transport import Clock, Transport
from .cell import Cell
from .chemistry.equilibrium import Equilibrium
from .electrode import ElectrodeReading
from .errors import SimulationError
from .instruments.base import MemoryTransport, SimulatedInstrument
from .instruments.burettes.builds import BURETTES
from .instruments.meters.choice import simulated_meter
from .instruments.polarographs.choice import POLAROGRAPHS
from .polarography import MercuryElectrode, waves_of
from .scenario import Scenario

T = TypeVar("T")


class SimulatedBench:
    """Drive it through `transports`, or serve its `instruments`. Both are keyed as a bench file's tables are."""

    def __init__(self, scenario: Scenario, seed: int, clock: Clock) -> None:
        if seed < 0:
            raise SimulationError(f"The seed is {seed}. Give a whole number from 0 up.")
        self._cell = Cell(scenario, np.random.default_rng(seed))
        # Not the file's name or text: a copy with another method has the same electrode.
        made = f"{scenario.description} {scenario.electrode.model_dump_json()}"
        self.electrode_number = f"{crc32(made.encode()):08X}-{seed}"
        """The seed draws its slope and offset, so another's calibration would be wrong for it."""
        self._burette = _chosen(BURETTES, "burette", scenario.burette)(scenario.burette, clock, self._cell)
        self.meters = {
            role: simulated_meter(table, clock, self._probe, self._electrode_probe)
            for role, table in scenario.instruments.items()
            if role not in ("burette", "polarograph")
        }
        if scenario.polarograph is not None:
            self._mercury = MercuryElectrode(scenario.polarography, scenario.database, np.random.default_rng([seed, 1]))
            build = _chosen(POLAROGRAPHS, "polarograph", scenario.polarograph)
            self.meters["polarograph"] = build(clock, self._mercury_probe)
        for meter in self.meters.values():
            meter.lock = self._burette.lock
        self.instruments: dict[str, SimulatedInstrument] = {"burette": self._burette, **self.meters}
        if "burette" not in scenario.instruments:
            del self.instruments["burette"]
        self.transports: dict[str, Transport] = {role: MemoryTransport(i) for role, i in self.instruments.items()}

    @property
    def cell(self) -> Cell:
        """The cell as it is now: a plunger goes on moving while nobody talks to the pump."""
        self._burette.advance()
        return self._cell

    @property
    def dosing(self) -> bool:
        return self._burette.dosing

    def _probe(self) -> tuple[float, float]:
        # Read at the pump's own moment, so that the times given to the cell never run backwards.
        now_s = self._burette.advance()
        return self._cell.conductivity_ms_per_cm(now_s), self._cell.temperature_c(now_s)

    def _electrode_probe(self) -> ElectrodeReading:
        return self._cell.read_electrode(self._burette.advance())

    def _mercury_probe(self) -> MercuryElectrode:
        self._mercury.face(self._cell.solution(self._burette.advance()))
        return self._mercury


def _chosen(makers: Mapping[str, T], role: str, settings: Mapping[str, Any]) -> T:
    name = str(settings.get("driver"))
    if name not in makers:
        raise SimulationError(f"There is no simulated {role} {name!r}. {remedy(name, makers)}")
    return makers[name]


def truth_of(scenario: Scenario, cell: Cell) -> dict[str, Any]:
    """The true end points, constants or half-wave potentials, as JSON fields. The cell is not disturbed."""
    return {"end_points_ml": [float(volume_ml) for volume_ml in cell.end_points_ml], **_of_the_sample(scenario, cell)}


def _of_the_sample(scenario: Scenario, cell: Cell) -> dict[str, Any]:
    if scenario.polarograph is None and scenario.complexes is None:
        return {}
    sample, database = scenario.sample, scenario.database
    mixture = dict(sample.background_mol_per_l)
    for name, mmol in cell.analytes_mmol.items():
        mixture[name] = mixture.get(name, 0.0) + mmol / sample.volume_ml
    solution = Equilibrium(database, scenario.compounds).solve(mixture, scenario.cell.temperature_c)
    if pair := scenario.complexes:
        # Constants of concentrations, in the sample's medium, which is what an experiment gives.
        held = solution.concentrations_mol_per_l
        log_beta = {
            counts[pair.ligand]: math.log10(c / held[pair.metal]) - counts[pair.ligand] * math.log10(held[pair.ligand])
            for name, c in held.items()
            if (counts := database.formations[name].components).keys() == {pair.metal, pair.ligand}
            and counts[pair.metal] == 1
        }
        return {"log_beta": [log_beta.get(count) for count in range(1, max(log_beta, default=0) + 1)]}
    if sample.end_points:
        return {}
    return {
        "half_waves_v": sorted(
            wave.half_wave_v for wave in waves_of(solution, scenario.polarography, database).values()
        ),
        "concentrations_mol_per_l": [mmol / sample.volume_ml for mmol in cell.analytes_mmol.values()],
    }
