"""Each meter's part in a run, and whether a method suits the meters of a bench."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from ...analysis.options import Options, Technique
from ...drivers.instruments import Quantity
from ...drivers.manual import ManualMeter
from ...storage.database.records import MAIN_CHANNEL, CalibrationRecord, ChannelRecord, ErrorModelRecord
from ...storage.database.store import Store
from ..errors import MethodError
from .bench import Bench, Instruments
from .calibration import Response, calibration_for, error_model_for
from .method import DRIFT_PER_MIN, Method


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

    def drift_limit_per_min(self, method: Method) -> float:
        if self.leads:
            return method.reading.drift_per_min
        return (method.second_meter and method.second_meter.drift_per_min) or DRIFT_PER_MIN[self.quantity]

    def as_record(self) -> ChannelRecord:
        return ChannelRecord(
            channel=self.name,
            quantity=self.quantity,
            calibration=self.calibration and self.calibration.id,
            error_model=self.error_model and self.error_model.id,
            warnings=self.warnings,
        )


def channels_for(method: Method, instruments: Instruments, store: Store) -> list[Channel]:
    """The main meter's first. Raises `MethodError` if the method cannot be run on these meters."""
    if method.second_meter and instruments.second_meter is None:
        raise MethodError("The method reads a second meter, and the bench has none. Add [second_meter] to the bench.")
    channels: list[Channel] = []
    for name, meter in instruments.meters.items():
        leads = name == MAIN_CHANNEL
        if typed := isinstance(meter, ManualMeter):
            meter.expect(method.quantity if leads else method.second_meter and method.second_meter.quantity)
        wanted = method.quantity if leads else (method.second_meter and method.second_meter.quantity) or meter.quantity
        calibration, warnings = None, []
        electrodes = {wanted, meter.quantity} <= {"ph", "potential"}
        # A typed pH comes without the potential that a calibration would work on.
        electrodes &= not (typed and meter.quantity == "ph")
        # [calibration] describes one electrode: the first.
        if electrodes and all(channel.quantity == "conductivity" for channel in channels):
            identity = instruments.identities[name]
            calibration, warnings = calibration_for(method, wanted, identity, instruments.simulated, store)
        convertible = (meter.quantity, wanted) == ("potential", "ph")
        if wanted != meter.quantity and not (convertible and calibration):
            remedy = "calibrate its electrode" if convertible else "use another method"
            raise MethodError(
                f"The method needs the quantity {wanted!r} from [{name}], which measures {meter.quantity!r}. "
                f"Change its `quantity` in the bench file, or {remedy}."
            )
        model = error_model_for(method, instruments.simulated, store) if leads else None
        channels.append(
            Channel(name=name, quantity=wanted, calibration=calibration, error_model=model, warnings=tuple(warnings))
        )
    return channels


def stored_channels(store: Store, run: int) -> list[Channel]:
    """As they were at the start of the run, whatever has been calibrated since."""
    return [
        Channel(
            name=record.channel,
            quantity=cast(Quantity, record.quantity),
            calibration=store.calibrations(id=record.calibration)[0] if record.calibration else None,
            error_model=store.error_models(id=record.error_model)[0] if record.error_model else None,
            warnings=tuple(record.warnings),
        )
        for record in store.channels(run)
    ]


def options_for(method: Method, bench: Bench, channel: Channel) -> Options:
    wanted, burette = method.analysis, bench.burette
    options = Options(
        technique=channel.technique,
        initial_volume_ml=method.sample.initial_volume_ml,
        end_points=_most_end_points(method),
        weights=wanted.weights,
        confidence=wanted.confidence,
        selection=wanted.selection,
        burette_error_percent=burette.error_percent if burette else 0.0,
        dose_error_ml=burette.dose_error_ml if burette else 0.0,
        reading_error_ml=burette.reading_error_ml if burette else 0.0,
        # Even when a run is over: it may have ended early, and no end point must be forced on it.
        in_progress=True,
    )
    if channel.technique != "potentiometric":
        return options
    options = replace(
        options,
        signal_unit="pH" if channel.quantity == "ph" else "mV",
        slope_mv=channel.electrode and channel.electrode.slope_mv,
        reaction=wanted.reaction,
        titrant_mol_per_l=method.titrant.mol_per_l,
    )
    if not channel.leads:
        return options
    target = method.dosing.target
    return replace(
        options,
        threshold=wanted.threshold,
        signal_windows=wanted.windows,
        volume_windows_ml=wanted.windows_ml,
        recognition=wanted.choice,
        preset_signals=(target,) if target is not None and method.dosing.mode == "preset" else (),
    )


def _most_end_points(method: Method) -> int | None:
    """A stop after so many end points does not say that the curve has no more."""
    described = method.analysis.end_points or method.analysis.expected_ml or method.sample.analytes
    return method.expected_end_points if described else None
