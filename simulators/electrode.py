"""An indicator electrode with its reference: Nikolsky's equation, and the ways in which a real one falls short."""

from dataclasses import dataclass
from math import log10
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..common.tables import StrictTable
from .chemistry.equilibrium import GAS_CONSTANT_KJ_PER_MOL_K, LN10, Solution
from .chemistry.species import ELECTRON, PROTON, Database
from .chemistry.water import ZERO_CELSIUS_K
from .lag import Lag

FARADAY_KJ_PER_MOL_MV = 0.09648533
NEUTRAL_PH = 7.0
# An electrode is slow where little holds the activity of its ion. At this buffer capacity, which 0.01 mol/L of
# strong acid has 1 % before its end point, half of `jump_lag_s` applies.
POORLY_POISED_MOL_PER_L = 1e-4

Millivolts = Annotated[float, Field(ge=-2000, le=2000)]
Spread = Annotated[float, Field(ge=0, le=100)]
Seconds = Annotated[float, Field(ge=0, le=100_000)]


@dataclass(frozen=True)
class _Kind:
    ion: str
    log_activity: float
    """Where the potential is `potential_mv` whatever the slope."""
    potential_mv: float
    """Against silver/silver chloride in 3 mol/L KCl, which is 210 mV above the hydrogen electrode."""
    detection_limit: float
    resistance_ohm: float
    selectivity: dict[str, float]


# Each detection limit is an activity. The metals have none to speak of; theirs only keeps a bare solution on scale.
_KINDS = {
    "glass": _Kind(PROTON, -NEUTRAL_PH, 0.0, 0.0, 1e8, {"Na+": 1e-13}),
    "silver": _Kind("Ag+", 0.0, 589.0, 1e-17, 1e4, {}),
    "platinum": _Kind(ELECTRON, 0.0, -210.0, 1e-28, 1e4, {}),
    "metal-ion": _Kind("", 0.0, 100.0, 1e-8, 1e6, {}),
}


class ElectrodeSettings(StrictTable):
    """Spreads, drift, noise and scatter are standard deviations."""

    kind: Literal["glass", "silver", "platinum", "metal-ion"] = "glass"
    ion: str | None = None
    selectivity: dict[str, Annotated[float, Field(ge=0, le=1e6)]] | None = None
    detection_limit_mol_per_l: Annotated[float, Field(ge=1e-30, le=1)] | None = None
    slope_percent: Annotated[float, Field(ge=-110, le=110)] = 98.5
    """Of Nernst's. Negative for exchanged leads, and zero for a dead electrode."""
    slope_spread_percent: Spread = 0.5
    offset_mv: Millivolts = 0.0
    offset_spread_mv: Spread = 5.0
    drift_mv_per_h: Spread = 0.2
    noise_mv: Spread = 0.05
    scatter_mv: Spread = 0.1
    """Drawn once for each addition, so that waiting and averaging do not remove it."""
    lag_s: Seconds = 1.0
    jump_lag_s: Seconds = 4.0
    """Added to `lag_s` in full where nothing buffers the solution."""
    calibrated: bool = True
    """Whether the pH meter knows this electrode's slope and offset, or takes it for ideal."""

    @model_validator(mode="after")
    def _ion_suits_kind(self) -> Self:
        if (self.kind == "metal-ion") != (self.ion is not None):
            raise ValueError('give `ion`, such as "Ca+2", with kind = "metal-ion" and with no other kind')
        return self

    @property
    def sensed_ion(self) -> str:
        return self.ion or _KINDS[self.kind].ion


@dataclass(frozen=True)
class ElectrodeReading:
    potential_mv: float
    ph: float
    """What a pH meter makes of the potential with its stored calibration."""
    temperature_c: float
    slope_percent: float = 100.0
    """The slope in that calibration."""
    resistance_ohm: float = 0.0

    def loaded_mv(self, input_ohm: float) -> float:
        """What is left of the potential across a voltmeter of this input resistance."""
        return self.potential_mv * input_ohm / (input_ohm + self.resistance_ohm)


def nernst_mv(temperature_c: float) -> float:
    """For a tenfold change in the activity of a singly charged ion."""
    return LN10 * GAS_CONSTANT_KJ_PER_MOL_K * (temperature_c + ZERO_CELSIUS_K) / FARADAY_KJ_PER_MOL_MV


class Electrode:
    def __init__(
        self, settings: ElectrodeSettings, database: Database, mixing_lag_s: float, rng: np.random.Generator
    ) -> None:
        self._settings, self._kind, self.ion = settings, _KINDS[settings.kind], settings.sensed_ion
        build_rng, self._scatter_rng, self._noise_rng = rng.spawn(3)
        self.slope_percent = settings.slope_percent * build_rng.normal(1, settings.slope_spread_percent / 100)
        self.offset_mv = build_rng.normal(settings.offset_mv, settings.offset_spread_mv)
        self.drift_mv_per_h = build_rng.normal(0, settings.drift_mv_per_h)
        self._charge = database.formations[self.ion].charge
        selectivity = self._kind.selectivity if settings.selectivity is None else settings.selectivity
        self._interferents = [
            (ion, k, self._charge / database.formations[ion].charge) for ion, k in selectivity.items()
        ]
        self._detection_limit = settings.detection_limit_mol_per_l or self._kind.detection_limit
        self._lag = Lag(mixing_lag_s, settings.lag_s)
        self._settled_mv = 0.0
        self.draw_scatter()

    def draw_scatter(self) -> None:
        """It takes effect with the next solution."""
        self._scatter_mv = self._scatter_rng.normal(0, self._settings.scatter_mv)

    def face(self, solution: Solution, capacity_mol_per_l: float, portions: list[tuple[float, float]]) -> None:
        """Head for a new solution, which came about in these portions (size, time); at once if there are none."""
        activities = solution.activities
        activity = activities.get(self.ion, 0.0) + self._detection_limit
        activity += sum(k * activities.get(ion, 0.0) ** power for ion, k, power in self._interferents)
        slope_mv = self.slope_percent / 100 * nernst_mv(solution.temperature_c) / self._charge
        response_mv = slope_mv * (log10(activity) - self._kind.log_activity)
        before_mv = self._settled_mv
        self._settled_mv = self._kind.potential_mv + response_mv + self.offset_mv + self._scatter_mv
        if portions:
            # Up to the first portion it still moves at its earlier pace.
            self._lag.behind(portions[0][1])
        sluggishness = 1 / (1 + capacity_mol_per_l / POORLY_POISED_MOL_PER_L)
        self._lag.sensor_s = self._settings.lag_s + self._settings.jump_lag_s * sluggishness
        self._lag.share(self._settled_mv - before_mv, portions)

    def read(self, time_s: float, elapsed_s: float, temperature_c: float) -> ElectrodeReading:
        value_mv = self._settled_mv - self._lag.behind(time_s) + self.drift_mv_per_h * elapsed_s / 3600
        value_mv = self._noise_rng.normal(value_mv, self._settings.noise_mv)
        # No meter accepts the calibration of a dead or reversed electrode.
        known = self._settings.calibrated and self.slope_percent > 0
        slope_percent, offset_mv = (self.slope_percent, self.offset_mv) if known else (100.0, 0.0)
        ph = NEUTRAL_PH - (value_mv - offset_mv) / (slope_percent / 100 * nernst_mv(temperature_c))
        return ElectrodeReading(value_mv, ph, temperature_c, slope_percent, self._kind.resistance_ohm)
