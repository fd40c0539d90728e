"""Which stored calibration and error model a run uses, and applying a calibration to potentials."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

from ...analysis.results import Quantity
from ...drivers import instruments
from ...drivers.instruments import UNITS, Identity
from ...storage.database.records import CalibrationRecord, ErrorModelRecord
from ...storage.database.store import Store
from ..errors import MethodError
from .method import Method

if TYPE_CHECKING:
    from ...analysis.electrode.calibration import BufferCalibration


def calibration_for(
    method: Method, quantity: instruments.Quantity, meter: Identity, simulated: bool, store: Store
) -> tuple[CalibrationRecord | None, list[str]]:
    """The latest that passed, of this electrode on this meter, and the warnings that go with it."""
    rule = method.calibration
    # A meter in mV may carry any electrode, so only a name can say that a calibration belongs to it.
    if rule.use == "never" or (quantity == "potential" and not rule.electrode and rule.use != "required"):
        return None, []
    # A strong-acid calibration holds in its own medium only, so it must be asked for.
    kind = rule.kind or ("buffers" if quantity == "ph" else None)
    stored = store.calibrations(electrode=rule.electrode, meter=meter_name(asdict(meter)), simulated=simulated)
    suitable = [one for one in stored if kind in (None, one.kind) and quantity in ("potential", one.quantity)]
    chosen = next((calibration for calibration in suitable if calibration.passed), None)
    electrode = f"the electrode {rule.electrode!r}" if rule.electrode else "the electrode"
    warnings = []
    if suitable and suitable[0] is not chosen:
        warnings.append(f"The latest calibration of {electrode} failed, and is not used. Calibrate it again.")
    if chosen is None and (rule.use == "required" or (rule.electrode and not warnings)):
        warnings.append(f"No calibration of {electrode} on this meter is stored. Calibrate it, or check its name.")
    if warnings and rule.use == "required":
        raise MethodError(warnings[0])
    if chosen and (age_days := (datetime.now(UTC) - chosen.measured_at) / timedelta(days=1)) > rule.max_age_days:
        warnings.append(
            f"Calibration {chosen.id} of {electrode} is {age_days:.1f} days old, and the method allows "
            f"{rule.max_age_days:g}. Calibrate it again."
        )
    return chosen, warnings


def error_model_for(method: Method, simulated: bool, store: Store) -> ErrorModelRecord | None:
    """The newest of the name that the method gives."""
    name = method.analysis.error_model
    if name is None:
        return None
    found = store.error_models(name=name, quantity=method.quantity, simulated=simulated)
    if not found:
        raise MethodError(
            f"No error model {name!r} in {UNITS[method.quantity]} is stored for "
            f"{'simulated' if simulated else 'real'} runs. Estimate it from replicates, or remove analysis.error_model."
        )
    return found[0]


def meter_name(identity: Mapping[str, object]) -> str:
    """What a calibration is filed under. The firmware is left out: an update does not change the electrode."""
    return " ".join(str(identity[key]) for key in ("driver", "model", "serial_number") if identity[key])


@dataclass(frozen=True)
class Response:
    """The fitting code is imported on first use, so that a conductometric run does not wait for it."""

    record: CalibrationRecord

    @property
    def slope_mv(self) -> float:
        return self.record.result["slope_mv"]["value"]

    def ph(self, potential_mv: float, temperature_c: float | None) -> float:
        """After a strong-acid calibration this is -log10 [H+], in that medium and at that temperature."""
        if self.record.kind == "buffers":
            return self._buffers.ph(potential_mv, temperature_c)
        return (self.record.result["e0_mv"]["value"] - potential_mv) / self.slope_mv

    def concentration(self, potential_mv: float) -> Quantity | None:
        """In the cell, if this is an ion-selective electrode."""
        if self.record.kind != "additions":
            return None
        from ...analysis.electrode.calibration import IonCalibration
        from ...analysis.stats.estimate import Estimate
        from ...analysis.stats.lines import Line

        stored = self.record.result
        calibration = IonCalibration(
            checks=(),
            e0_mv=Estimate(**stored["e0_mv"]),
            slope_mv=Estimate(**stored["slope_mv"]),
            slope_percent=Estimate(**stored["slope_percent"]),
            range_mol_l=tuple(stored["range_mol_l"]),
            line=Line(**stored["line"]),
            temperature_c=stored["temperature_c"],
            confidence=stored["confidence"],
        )
        found, (lowest, highest) = calibration.concentration_mol_l(potential_mv), calibration.range_mol_l
        label = "Concentration" if lowest <= found.value <= highest else "Concentration (outside the calibrated range)"
        return Quantity(name="concentration_mol_per_l", label=label, unit="mol/L", **vars(found))

    @cached_property
    def _buffers(self) -> "BufferCalibration":
        from ...analysis.electrode.calibration import BufferCalibration

        return BufferCalibration.from_dict(self.record.result)
