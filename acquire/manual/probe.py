"""A meter that a person reads: one typed value makes a point, and it is they who wait for it to be steady."""

from collections.abc import Callable
from dataclasses import replace

from ...drivers.instruments import UNITS, Measurement
from ...drivers.manual import TYPED_UNITS, ManualMeter
from ...storage.database.records import ReadingRecord
from ..curves.point import Acceptance, Point
from ..run.probe import Probe, potential_mv
from ..setup.channels import Channel
from ..setup.method import Method
from .ledger import TEMPERATURE, Ledger
from .plausibility import check_signal, typed_number


class TypedProbe(Probe):
    def __init__(self, meter: ManualMeter, channel: Channel, method: Method) -> None:
        super().__init__(meter, channel, method, lambda _: None)
        meter.expect(channel.quantity)
        self.unit = meter.settings.unit or UNITS[meter.quantity]
        self.name = "pH" if meter.quantity == "ph" else f"{meter.quantity.capitalize()} in {self.unit}"
        self.needs_temperature = bool(method.temperature) and meter.quantity == "conductivity"
        self.typed: Measurement | None = None
        """For the next point."""

    def measurement(self, text: str, temperature_c: float | None = None) -> Measurement:
        value, resolution = typed_number(text)
        worth = TYPED_UNITS[self.unit][1] if self.unit in TYPED_UNITS else 1.0
        check_signal(value * worth, self._meter.quantity)
        return Measurement(value * worth, resolution * worth, temperature_c, text, compensated=temperature_c is None)

    def measurement_at(self, ledger: Ledger, position: int) -> Measurement | None:
        entry, temperature = ledger.latest(self.channel.name, position), ledger.latest(TEMPERATURE, position)
        return entry and self.measurement(entry.text, temperature and temperature.value)

    def values(self, measured: Measurement) -> dict[str, float | None]:
        """The fields of a point that follow from it."""
        electrode_mv = potential_mv(self._meter, measured)
        return {"signal": self.signal(measured), "temperature_c": measured.temperature_c, "potential_mv": electrode_mv}

    def signal(self, measured: Measurement) -> float:
        return self._signal(measured, potential_mv(self._meter, measured))[0]

    def read(
        self, elapsed_s: Callable[[], float], volume_ml: float, keep: Callable[[ReadingRecord], None], patient: bool
    ) -> None:
        if self.typed and not self.trend:
            self._take(self.typed, elapsed_s(), volume_ml, keep)

    @property
    def steady(self) -> bool:
        return True

    @property
    def outvotes_a_bad_reading(self) -> bool:
        return True

    def point(self, index: int, accepted_by: Acceptance, time_s: float, waited_s: float) -> Point:
        self.typed = None
        return replace(super().point(index, accepted_by, time_s, waited_s), accepted_by="hand")
