"""The next increment, chosen to shrink the limits.

Each kind of curve has its own `dosing` module, which is loaded only when it is asked.
"""

from .options import Goal
from .results import Advice, Analysis


def dynamic_increment(
    analysis: Analysis, min_increment_ml: float, max_increment_ml: float, signal_step: float | None = None
) -> float:
    """The next step of a potentiometric run: large on the flat, shrinking towards a jump.

    `signal_step` is the change of pH or potential wanted of one step; by default 0.3 pH or 18 mV.
    """
    from .sigmoidal import dosing

    return dosing.dynamic_increment(analysis, min_increment_ml, max_increment_ml, signal_step)


def preset_increment(
    analysis: Analysis, preset: float, min_increment_ml: float, max_increment_ml: float, rising: bool | None = None
) -> float:
    """The next step towards a preset pH or potential, which only the smallest step may pass; 0 once it is reached.

    `rising` says whether titrant raises the signal. When None, the preset is taken to lie ahead of the first reading.
    """
    from .sigmoidal import dosing

    return dosing.preset_increment(analysis, preset, min_increment_ml, max_increment_ml, rising)


def advise(analysis: Analysis, goal: Goal) -> Advice:
    if analysis.kind == "jumps":
        from .sigmoidal import dosing

        return dosing.advise(analysis, goal)
    from .segmented.dosing import advise_corners

    return advise_corners(analysis, goal)
