"""Whether a method suits the meters of a bench, and which stored calibration and error model a run uses."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import cast

from ...drivers.instruments import UNITS, Identity, Quantity
from ...drivers.manual import ManualMeter
from ...storage.database.records import MAIN_CHANNEL, CalibrationRecord, ErrorModelRecord
from ...storage.database.store import Store
from ..errors import MethodError
from .bench import Instruments
from .channels import Channel
from .method import Method


def calibration_for(
    method: Method, quantity: Quantity, meter: Identity, simulated: bool, store: Store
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
