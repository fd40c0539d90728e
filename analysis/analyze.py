"""The one way in: a curve and options give an `Analysis`, whichever estimator makes it."""

from collections.abc import Callable

import numpy as np

from .options import AnalysisError, Options, Selection
from .points import Points, check_points
from .results import Analysis, FittedModel
from .segmented.estimator import narrowest_lines, rounded_corners, straight_lines
from .segmented.textbook import given_branches
from .stats.arrays import Numbers

# Two branches of three points each.
FEWEST_POINTS = 6

Estimator = Callable[[Points, Options, FittedModel | None], Analysis]
"""Takes at least FEWEST_POINTS different volumes and, during a run, the last result's `model`, which it may ignore."""

# For curves made of branches. To add an estimator, name it in `Selection` and here.
ESTIMATORS: dict[Selection, Estimator] = {
    "automatic": rounded_corners,
    "straight": straight_lines,
    "narrowest": narrowest_lines,
}


def analyze(volumes_ml: Numbers, signals: Numbers, options: Options | None = None) -> Analysis:
    """Find the end points of a curve: its corners or, if `options.technique` is potentiometric, its jumps.

    The same input always gives the same result. Raises `AnalysisError` for input that cannot be analysed.
    """
    return estimate(volumes_ml, signals, options or Options(), None)


def estimate(
    volumes_ml: Numbers, signals: Numbers, options: Options, earlier: FittedModel | None, quick: bool = False
) -> Analysis:
    """Analyse as `analyze` does, starting from an earlier fit for as long as that still describes the curve.

    `quick` leaves out the maximum-likelihood fit of a potentiometric curve.
    """
    points = check_points(volumes_ml, signals, options)
    if options.technique == "potentiometric":
        from .sigmoidal.estimator import analyze_jumps  # Here, so that other curves do not wait for it to load.

        return analyze_jumps(points, options, quick)
    if options.branches is not None and len(points.volumes):
        return given_branches(points, options)
    volumes = points.volumes[points.used]
    different = int(np.count_nonzero(volumes[1:] > volumes[:-1])) + bool(len(volumes))
    if different < FEWEST_POINTS:
        return _too_few(points, different, options)
    return ESTIMATORS[options.selection](points, options, earlier)


def _too_few(points: Points, different: int, options: Options) -> Analysis:
    if not options.in_progress:
        raise AnalysisError(
            f"The curve has only {different} points at different volumes. An end point needs at least "
            f"{FEWEST_POINTS}: measure three or more on each side of it."
        )
    return Analysis(
        volumes_ml=points.volumes,
        signals=points.signals,
        fitted=np.full(len(points.volumes), np.nan),
        roles=tuple(points.roles("branch")),
        confidence=options.confidence,
    )


class LiveAnalysis:
    """Gives what `analyze` gives, sooner, by starting from the corners that it found last time.

    While a potentiometric run is in progress it leaves out the maximum-likelihood fit and its constants.
    """

    def __init__(self) -> None:
        self._model: FittedModel | None = None

    def update(self, volumes_ml: Numbers, signals: Numbers, options: Options) -> Analysis:
        earlier = self._model if options.in_progress else None
        analysis = estimate(volumes_ml, signals, options, earlier, quick=options.in_progress)
        self._model = analysis.model
        return analysis
