"""The simulated polarographs, by their drivers' names."""

from collections.abc import Mapping

from .base import SimulatedPolarograph
from .methodscript import SimulatedMethodScript
from .rodeostat import SimulatedRodeostat

POLAROGRAPHS: Mapping[str, type[SimulatedPolarograph]] = {
    "methodscript": SimulatedMethodScript,
    "rodeostat": SimulatedRodeostat,
}
