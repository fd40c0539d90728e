"""The points of a curve, checked, sorted and corrected for dilution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .options import AnalysisError, Options
from .results import Role
from .stats.arrays import LARGEST_VALUE, Floats, Numbers

# Squared differences of anything smaller underflow.
SMALLEST_VOLUME = 1e-30


@dataclass(frozen=True, eq=False)
class Points:
    """Every point in the order given, and the positions of those in use in order of volume."""

    volumes: Floats
    readings: Floats
    dilution: Floats | None
    signals: Floats
    used: NDArray[np.intp]

    def roles(self, role: Role) -> list[Role]:
        """`role` for each point in use, and "excluded" for the others."""
        roles: list[Role] = [role] * len(self.volumes)
        if len(self.used) < len(roles):
            for index in set(range(len(roles))).difference(self.used.tolist()):
                roles[index] = "excluded"
        return roles

    def line_weights(self, options: Options) -> Floats:
        """The weight of each point in a straight line.

        Correction multiplies a reading's error by the dilution, which these weights undo.
        """
        if options.weights == "dilution" and self.dilution is not None:
            return self.dilution**-2
        return np.ones(len(self.volumes))


def check_points(volumes_ml: Numbers, signals: Numbers, options: Options) -> Points:
    try:
        volumes, readings = np.array(volumes_ml, dtype=float), np.array(signals, dtype=float)
    except (TypeError, ValueError) as error:
        raise AnalysisError(f"The curve is not made of numbers ({error}). Give two lists of numbers.") from None
    if volumes.ndim != 1 or volumes.shape != readings.shape:
        raise AnalysisError(
            f"There are {volumes.size} volumes and {readings.size} signals. Give one of each per point."
        )
    sound = np.maximum(np.abs(volumes), np.abs(readings)) < LARGEST_VALUE
    if not sound.all():
        raise AnalysisError(f"Point {sound.argmin() + 1} is not a usable number. Correct it or remove it.")

    volumes[np.abs(volumes) < SMALLEST_VOLUME] = 0.0
    dilution = None
    if options.initial_volume_ml is not None:
        dilution = 1 + volumes / options.initial_volume_ml
        if len(volumes) and dilution.min() <= 0:
            raise AnalysisError(f"A volume of {volumes.min():g} mL would empty the cell. Check the volume column.")

    used = volumes.argsort(kind="stable")
    if options.excluded:
        missing = [index for index in options.excluded if not 0 <= index < len(volumes)]
        if missing and not options.in_progress:
            raise AnalysisError(f"There is no point {missing[0] + 1} to exclude. Choose from 1 to {len(volumes)}.")
        used = used[~np.isin(used, list(options.excluded))]
    return Points(volumes, readings, dilution, readings if dilution is None else readings * dilution, used)
