"""Random potentiometric titrations of the reference chemistries, with the errors of a real bench."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from equipoint.analysis.analyze import LiveAnalysis
from equipoint.analysis.options import Goal, Options
from equipoint.analysis.planning import advise, dynamic_increment
from equipoint.analysis.results import Analysis

from .chemistries import Source
from .electrode_chemistries import ELECTRODE_CHEMISTRIES, NERNST_MV, electrode_curve
from .trials import BURETTE_ERROR_PERCENT, DOSE_ERROR_ML

SCALES = (0.8, 1.0, 1.3)
NOISES_MV = (0.1, 0.3, 1.0)
SMALLEST_ML, LARGEST_ML = 0.01, 0.5
# A reading is taken once the drift is below the limit, between these times.
DRIFT_LIMIT_MV_PER_S, SHORTEST_WAIT_S, LONGEST_WAIT_S = 50 / 60, 6.0, 26.0


@cache
def _true_curve(name: str, source: Source, scale: float) -> PchipInterpolator:
    """Computed on a grid that closes in on every jump."""
    end_points = ELECTRODE_CHEMISTRIES[name].end_points_ml(scale)
    offsets = np.geomspace(1e-6, 0.2, 70) * end_points[0]
    near = [jump + side * offsets for jump in (0.0, *end_points) for side in (-1, 1)]
    grid = np.unique(np.concatenate([np.linspace(0, end_points[-1] + end_points[0], 120), *near]).round(9))
    grid = grid[grid >= 0]
    return PchipInterpolator(grid, electrode_curve(name, source, grid, scale))


@dataclass
class Trial:
    """One sample on one bench. The analysis is told the burette's specification, and nothing about the electrode."""

    end_points_ml: np.ndarray
    options: Options
    curve: PchipInterpolator
    rng: np.random.Generator
    noise_mv: float
    slope: float
    drift_mv_per_s: float
    sluggishness: float
    calibration: float
    volumes_ml: list[float] = field(default_factory=list)
    signals: list[float] = field(default_factory=list)
    _slip_ml: float = 0.0
    _time_s: float = 0.0
    _shown_mv: float = 0.0

    def dose(self, step_ml: float) -> None:
        """Dose, wait for the electrode, and read a meter that shows 0.001 pH or 0.1 mV."""
        is_ph = self.options.signal_unit == "pH"
        volume = (self.volumes_ml[-1] if self.volumes_ml else 0.0) + step_ml
        self._slip_ml += self.rng.normal(0, self.options.dose_error_ml) if step_ml else 0.0
        true_ml = volume * self.calibration + self._slip_ml
        settled_mv = self.slope * float(self.curve(true_ml)) * (NERNST_MV if is_ph else 1)
        behind_mv = settled_mv - self._shown_mv if self.volumes_ml else 0.0
        # Three times slower at the jump, where nothing buffers the solution.
        nearness = np.abs(self.end_points_ml - true_ml).min() / (0.01 * self.end_points_ml[0])
        lag_s = self.sluggishness * (1 + 2 / (1 + nearness))
        wait_s = lag_s * math.log(max(abs(behind_mv) / (lag_s * DRIFT_LIMIT_MV_PER_S), 1))
        wait_s = min(max(wait_s, SHORTEST_WAIT_S), LONGEST_WAIT_S)
        self._time_s += wait_s
        self._shown_mv = settled_mv - behind_mv * math.exp(-wait_s / lag_s)
        reading_mv = self.rng.normal(self._shown_mv + self.drift_mv_per_s * self._time_s, self.noise_mv)
        self.volumes_ml.append(volume)
        self.signals.append(round(reading_mv / NERNST_MV, 3) if is_ph else round(reading_mv, 1))

    def analysis(self) -> Analysis:
        return LiveAnalysis().update(self.volumes_ml, self.signals, self.options)

    @property
    def limit_ml(self) -> float:
        return float(self.end_points_ml[-1] + 0.5 * self.end_points_ml[0])


def draw_trial(name: str, source: Source, rng: np.random.Generator) -> Trial:
    """Half the trials have an imperfect burette, half tell the analysis the initial volume, and a third have no lag."""
    scale, chemistry = SCALES[rng.integers(len(SCALES))], ELECTRODE_CHEMISTRIES[name]
    imperfect, is_ph = int(rng.integers(2)), chemistry.unit == "pH"
    options = Options(
        technique="potentiometric",
        signal_unit="pH" if is_ph else "mV",
        initial_volume_ml=chemistry.initial_volume_ml if rng.integers(2) else None,
        burette_error_percent=imperfect * BURETTE_ERROR_PERCENT,
        dose_error_ml=imperfect * DOSE_ERROR_ML,
        in_progress=True,
    )
    end_points = np.array(chemistry.end_points_ml(scale))
    if "KI" in chemistry.analytes:  # The silver chloride that poises the electrode gives up its silver to iodide.
        end_points[0] -= chemistry.background["AgCl"] * chemistry.initial_volume_ml / chemistry.titrant_mol_per_l
    trial = Trial(
        end_points_ml=end_points,
        options=options,
        curve=_true_curve(name, source, scale),
        rng=rng,
        noise_mv=NOISES_MV[rng.integers(len(NOISES_MV))],
        slope=rng.normal(1, 0.007) if is_ph else rng.uniform(0.96, 1.0),
        drift_mv_per_s=rng.normal(0, 2) / 3600,
        sluggishness=rng.uniform(0.5, 2.5) if rng.integers(3) else 0.01,
        calibration=1 + rng.normal(0, options.burette_error_percent / 100),
    )
    trial.dose(0.0)
    return trial


def equal_steps(trial: Trial, step_ml: float) -> Analysis:
    """The first dose is a random part of a step, so that jumps fall anywhere in one."""
    trial.dose(step_ml * trial.rng.uniform(0.3, 1.3))
    while trial.volumes_ml[-1] < trial.limit_ml:
        trial.dose(step_ml)
    return trial.analysis()


def dynamic_steps(trial: Trial) -> Analysis:
    """To the same volume as equal steps. Asking for no end points spares the fits, which dosing does not use."""
    unfitted = replace(trial.options, end_points=0)
    while trial.volumes_ml[-1] < trial.limit_ml:
        analysis = LiveAnalysis().update(trial.volumes_ml, trial.signals, unfitted)
        trial.dose(dynamic_increment(analysis, SMALLEST_ML, LARGEST_ML))
    return trial.analysis()


def to_precision(trial: Trial, half_width_percent: float) -> Analysis:
    """The result when the run stops: at its target, on giving that up, or at the volume limit."""
    goal = Goal(
        half_width_percent=half_width_percent,
        end_points=len(trial.end_points_ml),
        increment_ml=0.25,
        min_increment_ml=SMALLEST_ML,
        max_increment_ml=LARGEST_ML,
        volume_limit_ml=trial.limit_ml,
    )
    while True:
        analysis = trial.analysis()
        advice = advise(analysis, goal)
        if advice.met or not advice.reachable or trial.volumes_ml[-1] >= trial.limit_ml:
            return analysis
        trial.dose(advice.increment_ml)
