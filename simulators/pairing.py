"""A scenario on other instruments or a faster clock: its bench and method, rewritten."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..common.tables import remedy
from .errors import SimulationError
from .instruments.burettes.builds import USUAL_SETTINGS
from .instruments.meters.choice import METERS
from .instruments.polarographs.choice import POLAROGRAPHS
from .scenario import Scenario

# These describe the burette's errors to the analysis, whichever its make.
_KEPT_KEYS = ("error_percent", "dose_error_ml")

# An ideal glass electrode at 25 °C.
_MV_PER_PH, _ZERO_PH = 59.16, 7.0
_LEVELS = (("dosing", "target"), ("stop", "signal_above"), ("stop", "signal_below"))
_STEPS = (("dosing", "signal_step"), ("dosing", "tolerance"), ("reading", "drift_per_min"), ("analysis", "threshold"))
_OPPOSITE = {"rising": "falling", "falling": "rising", "signal_above": "signal_below", "signal_below": "signal_above"}


def with_drivers(
    scenario: Scenario, burette: str | None = None, meter: str | None = None, second_meter: str | None = None
) -> Scenario:
    """The scenario with these drivers in their usual settings. A driver that it already has keeps its own."""
    if burette not in (None, scenario.burette["driver"]):
        scenario = replace(scenario, burette=_burette_table(str(burette), scenario.burette))
    if scenario.polarograph is not None:
        if meter not in (None, *POLAROGRAPHS):
            raise SimulationError(
                f"This scenario needs a polarograph, not {meter!r}. {remedy(str(meter), POLAROGRAPHS)}"
            )
        if meter not in (None, scenario.polarograph["driver"]):
            scenario = replace(scenario, polarograph={"driver": meter})
    elif meter not in (None, scenario.meter["driver"]):
        table, method = _meter_table(str(meter), scenario.meter), scenario.method
        if (scenario.meter.get("quantity"), table["quantity"]) == ("ph", "potential"):
            method = in_millivolts(method)
        scenario = replace(scenario, meter=table, method=method)
    if second_meter not in (None, (scenario.second_meter or {}).get("driver")):
        table = _meter_table(str(second_meter), scenario.second_meter or {"driver": second_meter})
        # What the method says of the second meter may be in another unit.
        method = {name: part for name, part in scenario.method.items() if name != "second_meter"}
        scenario = replace(scenario, second_meter=table, method=method)
    return scenario


def _burette_table(name: str, old: dict[str, Any]) -> dict[str, Any]:
    if name not in USUAL_SETTINGS:
        raise SimulationError(f"There is no simulated burette {name!r}. {remedy(name, USUAL_SETTINGS)}")
    return {"driver": name, **USUAL_SETTINGS[name], **{key: old[key] for key in _KEPT_KEYS if key in old}}


def _meter_table(name: str, old: dict[str, Any]) -> dict[str, Any]:
    if name not in METERS:
        raise SimulationError(f"There is no simulated meter {name!r}. {remedy(name, METERS)}")
    wanted = old.get("quantity") or next(iter(METERS.get(old["driver"], ["conductivity"])))
    # A voltmeter reads a glass electrode in millivolts.
    usable = (wanted, "potential") if wanted == "ph" else (wanted,)
    for quantity in usable:
        if quantity in METERS[name]:
            return {"driver": name, "quantity": quantity}
    others = ", ".join(driver for driver, quantities in METERS.items() if set(usable) & set(quantities))
    raise SimulationError(f"The meter {name!r} cannot measure this scenario's {wanted}. Use one of {others}.")


def in_millivolts(method: Mapping[str, Any]) -> dict[str, Any]:
    """A pH method for a voltmeter on the same glass electrode."""

    def level_mv(ph: float) -> float:
        return (_ZERO_PH - ph) * _MV_PER_PH

    new: dict[str, Any] = copy.deepcopy(dict(method)) | {"quantity": "potential"}
    levels = [(table, key, new[table].pop(key)) for table, key in _LEVELS if key in new.get(table, {})]
    for table, key, ph in levels:
        new[table][_OPPOSITE.get(key, key)] = level_mv(ph)
    for table, key in _STEPS:
        if key in new.get(table, {}):
            new[table][key] *= _MV_PER_PH
    if "direction" in new["dosing"]:
        new["dosing"]["direction"] = _OPPOSITE[new["dosing"]["direction"]]
    if windows := new.get("analysis", {}).get("windows"):
        new["analysis"]["windows"] = [sorted(map(level_mv, window)) for window in windows]
    return new


def at_speed(tables: Mapping[str, Any], speed: float) -> dict[str, Any]:
    """For a run on the wall clock whose instruments live `speed` times as fast. The keys' units say what to scale."""

    def scaled(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return at_speed(value, speed)
        if key == "drift_per_min":
            return value * speed
        return value / speed if key.endswith("_s") and not key.endswith("_per_s") else value

    # A scan's timing is the instrument's own, and so on its clock already.
    return {key: value if key == "scan" else scaled(key, value) for key, value in tables.items()}
