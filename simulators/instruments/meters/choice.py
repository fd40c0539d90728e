"""The simulated meter that a table of a bench file describes."""

from collections.abc import Mapping
from typing import Any

from ....common.tables import remedy
from ....drivers.transport import Clock
from ...errors import SimulationError
from ..base import Probe
from .atlas_ezo import SimulatedAtlasEzo, SimulatedAtlasEzoOrp, SimulatedAtlasEzoPh
from .base import ElectrodeProbe, SimulatedMeter
from .keithley_195a import SimulatedKeithley195A
from .metrohm_781 import SimulatedMetrohm781
from .orion_star import SimulatedOrionStar, SimulatedOrionStarPh
from .scpi_dmm import SimulatedScpiDmm

METERS: Mapping[str, Mapping[str, type[Any]]] = {
    "orion-star": {"conductivity": SimulatedOrionStar, "ph": SimulatedOrionStarPh, "potential": SimulatedOrionStarPh},
    "atlas-ezo": {"conductivity": SimulatedAtlasEzo, "ph": SimulatedAtlasEzoPh, "potential": SimulatedAtlasEzoOrp},
    "metrohm-781": {"ph": SimulatedMetrohm781, "potential": SimulatedMetrohm781},
    "scpi-dmm": {"potential": SimulatedScpiDmm},
    "keithley-195a": {"potential": SimulatedKeithley195A},
}
"""By driver and quantity. Each driver's default quantity comes first."""


def simulated_meter(
    settings: Mapping[str, Any], clock: Clock, conductivity: Probe, electrode: ElectrodeProbe
) -> SimulatedMeter:
    name = str(settings.get("driver"))
    if name not in METERS:
        raise SimulationError(f"There is no simulated meter {name!r}. {remedy(name, METERS)}")
    kinds = METERS[name]
    quantity = str(settings.get("quantity", next(iter(kinds))))
    if quantity not in kinds:
        raise SimulationError(f"The meter {name!r} cannot measure {quantity!r}. {remedy(quantity, kinds)}")
    if kinds[quantity] is SimulatedOrionStar and settings.get("compensated"):
        return SimulatedOrionStar(clock, conductivity, coefficient_percent_per_c=2.1)
    return kinds[quantity](clock, conductivity if quantity == "conductivity" else electrode)
