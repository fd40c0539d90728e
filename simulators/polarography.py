"""A mercury electrode in the cell: Ilkovic's limiting current, and Nernst's equation for the shape of the wave.

Every couple is reversible and every complex labile, so a metal gives one wave whatever binds it.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ..common.tables import StrictTable
from .chemistry.equilibrium import LN10, Solution
from .chemistry.species import Database
from .electrode import nernst_mv

# The current in µA at the end of a drop's life, with D in cm²/s, the flow in mg/s and c in mmol/L.
ILKOVIC = 708.0
# A drop's area in cm² is this times (its mass in mg) to the power 2/3.
DROP_AREA = 0.008515
FARADAY_C_PER_MOL = 96485.33
# Of mercury against the calomel electrode, in an electrolyte that is not adsorbed.
ZERO_CHARGE_V = -0.45
# Hydrogen evolves ten times as fast for each 0.12 V.
TAFEL_V = 0.12

Volts = Annotated[float, Field(ge=-3, le=3)]
Spread = Annotated[float, Field(ge=0, le=100)]


class Couple(StrictTable):
    """A component that the electrode reduces."""

    electrons: Annotated[int, Field(ge=1, le=6)]
    half_wave_v: Volts
    """Of the free ion."""
    diffusion_cm2_per_s: Annotated[float, Field(ge=1e-8, le=1e-3)]
    complex_diffusion_percent: Annotated[float, Field(ge=1, le=200)] = 100.0
    """Of its complexes, as a share of the free ion's."""


class PolarographySettings(StrictTable):
    """Noise and scatter are standard deviations."""

    couples: dict[str, Couple] = Field(default_factory=dict)
    mercury_mg_per_s: Annotated[float, Field(gt=0, le=20)] = 2.0
    capacitance_uf_per_cm2: Annotated[float, Field(ge=0, le=1000)] = 20.0
    discharge_v: Volts = -1.5
    """Where the electrolyte itself gives 1 µA."""
    noise_ua: Spread = 0.002
    noise_mv: Spread = 0.1
    scatter_percent: Annotated[float, Field(ge=0, le=10)] = 0.3
    """Of the currents. Like the next, it is drawn for each scan and each addition, and no fit of one can see it."""
    scatter_mv: Spread = 0.1


@dataclass(frozen=True)
class Wave:
    electrons: int
    half_wave_v: float
    width_v: float
    """RT/nF."""
    flux: float
    """n √D c, in the units of Ilkovic's equation."""

    def reduced(self, potential_v: float) -> float:
        """The share of the metal at the surface that is reduced."""
        return (1 - math.tanh((potential_v - self.half_wave_v) / self.width_v / 2)) / 2


def waves_of(solution: Solution, settings: PolarographySettings, database: Database) -> dict[str, Wave]:
    """Complexes shift a wave by the share of the metal that is free, and by how much slower they diffuse."""
    waves = {}
    for name, couple in settings.couples.items():
        held = solution.concentrations_mol_per_l
        total = sum(database.formations[each].components.get(name, 0) * c for each, c in held.items())
        if total > 0:
            free = held[name] / total
            slowing = math.sqrt(free + (1 - free) * couple.complex_diffusion_percent / 100)
            width_v = nernst_mv(solution.temperature_c) / LN10 / 1000 / couple.electrons
            flux = couple.electrons * math.sqrt(couple.diffusion_cm2_per_s) * slowing * total * 1000
            half_wave_v = couple.half_wave_v + width_v * math.log(max(free, 1e-300) / slowing)
            waves[name] = Wave(couple.electrons, half_wave_v, width_v, flux)
    return waves


class MercuryElectrode:
    """Currents are in µA, and negative for a reduction."""

    def __init__(self, settings: PolarographySettings, database: Database, rng: np.random.Generator) -> None:
        self._settings, self._database = settings, database
        self._scatter_rng, self._noise_rng = rng.spawn(2)
        self._solution: Solution | None = None
        self._waves: list[Wave] = []
        self.draw_scatter()

    def draw_scatter(self) -> None:
        self._gain = self._scatter_rng.normal(1, self._settings.scatter_percent / 100)
        self._offset_v = self._scatter_rng.normal(0, self._settings.scatter_mv / 1000)

    def face(self, solution: Solution) -> None:
        if solution is not self._solution:
            self._solution, self._waves = solution, list(waves_of(solution, self._settings, self._database).values())
            self.draw_scatter()

    def direct_ua(self, potential_v: float, drop_s: float) -> float:
        """At the end of a drop's life."""
        potential_v = self._applied_v(potential_v)
        capillary = self._settings.mercury_mg_per_s ** (2 / 3) * drop_s ** (1 / 6)
        faradaic = -ILKOVIC * capillary * sum(wave.flux * wave.reduced(potential_v) for wave in self._waves)
        return self._measured(faradaic + self._residual_ua(potential_v, drop_s))

    def pulse_ua(self, potential_v: float, pulse_v: float, pulse_s: float, drop_s: float) -> float:
        """Parry and Osteryoung's difference: Cottrell's current for the change that the pulse makes at the surface."""
        base_v = self._applied_v(potential_v)
        change = sum(wave.flux * (wave.reduced(base_v + pulse_v) - wave.reduced(base_v)) for wave in self._waves)
        faradaic = -FARADAY_C_PER_MOL * self._area_cm2(drop_s) * change / math.sqrt(math.pi * pulse_s)
        return self._measured(
            faradaic + self._residual_ua(base_v + pulse_v, drop_s) - self._residual_ua(base_v, drop_s)
        )

    def _area_cm2(self, drop_s: float) -> float:
        return DROP_AREA * (self._settings.mercury_mg_per_s * drop_s) ** (2 / 3)

    def _residual_ua(self, potential_v: float, drop_s: float) -> float:
        """The growing drop must be charged, and at last the electrolyte is reduced."""
        growth_cm2_per_s = 2 / 3 * self._area_cm2(drop_s) / drop_s
        charging = self._settings.capacitance_uf_per_cm2 * (potential_v - ZERO_CHARGE_V) * growth_cm2_per_s
        return charging - 10 ** min((self._settings.discharge_v - potential_v) / TAFEL_V, 6)

    def _applied_v(self, potential_v: float) -> float:
        return self._noise_rng.normal(potential_v + self._offset_v, self._settings.noise_mv / 1000)

    def _measured(self, current_ua: float) -> float:
        return self._noise_rng.normal(current_ua * self._gain, self._settings.noise_ua)
