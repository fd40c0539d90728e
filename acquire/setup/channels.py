"""Each meter's part in a run, and applying its calibration to potentials."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from ...analysis import results
from ...analysis.options import Technique
from ...drivers.instruments import Quantity
from ...storage.database.records import MAIN_CHANNEL, CalibrationRecord, ChannelRecord, ErrorModelRecord

if TYPE_CHECKING:
    from ...analysis.electrode.calibration import BufferCalibration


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

    def concentration(self, potential_mv: float) -> results.Quantity | None:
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
            line=Line.from_dict(stored["line"]),
            temperature_c=stored["temperature_c"],
            confidence=stored["confidence"],
        )
        found, (lowest, highest) = calibration.concentration_mol_l(potential_mv), calibration.range_mol_l
        label = "Concentration" if lowest <= found.value <= highest else "Concentration (outside the calibrated range)"
        return results.Quantity(name="concentration_mol_per_l", label=label, unit="mol/L", **vars(found))

    @cached_property
    def _buffers(self) -> "BufferCalibration":
        from ...analysis.electrode.calibration import BufferCalibration

        return BufferCalibration.from_dict(self.record.result)


@dataclass(frozen=True, kw_only=True)
class Channel:
    name: str = MAIN_CHANNEL
    quantity: Quantity = "conductivity"
    """Of its signal: a calibration makes a pH of a meter's potential."""
    calibration: CalibrationRecord | None = None
    error_model: ErrorModelRecord | None = None
    warnings: tuple[str, ...] = ()

    @property
    def leads(self) -> bool:
        """Dosing and stopping follow the main meter alone."""
        return self.name == MAIN_CHANNEL

    @property
    def technique(self) -> Technique:
        if self.quantity == "current":
            return "amperometric"
        return "conductometric" if self.quantity == "conductivity" else "potentiometric"

    @property
    def signal_name(self) -> str:
        if self.quantity != "ph":
            return self.quantity.capitalize()
        return "p[H]" if self.calibration and self.calibration.kind == "strong-acid" else "pH"

    @cached_property
    def electrode(self) -> Response | None:
        return self.calibration and Response(self.calibration)

    def as_record(self) -> ChannelRecord:
        return ChannelRecord(
            channel=self.name,
            quantity=self.quantity,
            calibration=self.calibration and self.calibration.id,
            error_model=self.error_model and self.error_model.id,
            warnings=self.warnings,
        )
