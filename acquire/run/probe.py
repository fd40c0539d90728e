"""One meter during a run: its readings made into a signal, and that signal's trend since the last dose."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from ...drivers.errors import BadReplyError, DriverError, LinkError
from ...drivers.instruments import Measurement, Meter
from ...drivers.meters.replies import ModeError, OverRangeError
from ...storage.database.records import ReadingRecord
from ..curves.point import Acceptance, Point, plausible
from ..errors import AcquireError
from ..events import Fault
from ..setup.channels import Channel
from ..setup.method import PER_MV, Method
from ..setup.tables import Temperature
from .pauses import Pauses, line_fault
from .steadiness import MAX_READINGS, MIN_READINGS, MIN_READINGS_IN_NOISE, VOTING_READINGS, Trend, swing, trend

# One lost reply is line noise; this many in a row is a meter that has gone.
MAX_FAILED_READINGS = 3
# The usual last digit of a potential that is sent beside a pH.
RESOLUTION_MV = 0.1
# A signal that goes up and down by more than this has a bubble or a loose lead. Noise is a hundredth of it.
SWING_MV, SWING_FRACTION = 10.0, 0.03
# In pure water a few of the meter's last digits are a large fraction.
SWING_DIGITS = 20


class Probe:
    def __init__(self, meter: Meter, channel: Channel, method: Method, report: Callable[[str], None]) -> None:
        self._meter, self.channel, self._method, self._report = meter, channel, method, report
        self._drift_limit_per_min = method.drift_limit_per_min(channel)
        # A trend rests on the later half. In a timed run the signal keeps moving, and a long line would lag.
        self._window: deque[ReadingRecord] = deque(maxlen=2 * (MIN_READINGS_IN_NOISE if method.timed else MAX_READINGS))
        self._failures = 0
        self._told_of_compensation = False
        self.trend: Trend | None = None
        """None after a dose and after a failed reading."""

    def restart(self) -> None:
        self._window.clear()
        self.trend = None

    def prepare(self) -> Exception | None:
        """Returns the fault, if any, for `mend`. Line noise can fake even a refusal."""
        try:
            self._meter.prepare()
        except DriverError as error:
            return error
        return None

    def read(
        self, elapsed_s: Callable[[], float], volume_ml: float, keep: Callable[[ReadingRecord], None], patient: bool
    ) -> Exception | None:
        """Take one reading and pass it to `keep`. Returns the error once trying again has not helped.

        If `patient`, that is only when the port has gone.
        """
        self.trend = None
        try:
            self._take(finite(self._meter.read()), elapsed_s(), volume_ml, keep)
        except LinkError as error:
            return error
        except (DriverError, AcquireError) as error:
            if not self._failures:
                whose = "A reading" if self.channel.leads else "A reading of the second meter"
                self._report(f"{whose} failed and is taken again. {error}")
            self._failures = 1 if patient else self._failures + 1
            return error if self._failures >= MAX_FAILED_READINGS else None
        self._failures = 0
        return None

    def mend(self, error: Exception, pauses: Pauses, read: Callable[[], Exception | None]) -> None:
        """Pause until the same meter is there, set up as before, and `read` succeeds."""
        failure: Exception | None = error
        unverified = False
        with pauses.episode():
            while failure:
                pauses.wait(_fault(failure), str(failure))
                unverified |= _fault(failure) != "over-range" and isinstance(failure, DriverError)
                try:
                    if unverified:
                        self._meter.reconnect()
                except DriverError as again:
                    failure = again
                else:
                    unverified, self._failures = False, MAX_FAILED_READINGS
                    failure = read()

    @property
    def steady(self) -> bool:
        return bool(self.trend and self.trend.is_steady(self._drift_limit_per_min)) and not self.swinging

    @property
    def outvotes_a_bad_reading(self) -> bool:
        return len(self._window) >= VOTING_READINGS

    @property
    def swinging(self) -> bool:
        """A line through a signal that goes to and fro shows no drift, and is no measurement either."""
        signals, quantity = [reading.signal or 0.0 for reading in self._window], self.channel.quantity
        if not signals:
            return False
        if quantity == "conductivity":
            limit = max(SWING_FRACTION * median(signals), SWING_DIGITS * self._window[-1].resolution)
        elif held := self._method.amperometry:
            limit = SWING_FRACTION * held.range_ua  # The current passes through zero.
        else:
            limit = SWING_MV * PER_MV[quantity]
        return swing(signals) > limit

    def point(self, index: int, accepted_by: Acceptance, time_s: float, waited_s: float) -> Point:
        def value(values: list[tuple[float, float]], line: Trend | None = None) -> float:
            # Too few for a line to tell a spike.
            if len(values) < MIN_READINGS:
                return median(y for _, y in values[-VOTING_READINGS:])
            line = line or trend([t for t, _ in values], [y for _, y in values], RESOLUTION_MV)
            return line.settled if accepted_by == "drift" else line.latest

        window = list(self._window)
        potentials = [(r.time_s, r.potential_mv) for r in window if r.potential_mv is not None]
        temperatures_c = [r.temperature_c for r in window[-VOTING_READINGS:] if r.temperature_c is not None]
        return Point(
            index=index,
            volume_ml=window[-1].volume_ml,
            signal=value([(r.time_s, r.signal or 0.0) for r in window], self.trend),
            accepted_by=accepted_by,
            time_s=time_s,
            waited_s=waited_s,
            temperature_c=median(temperatures_c) if temperatures_c else None,
            potential_mv=value(potentials) if potentials else None,
            channel=self.channel.name,
        )

    def _take(
        self, measured: Measurement, time_s: float, volume_ml: float, keep: Callable[[ReadingRecord], None]
    ) -> None:
        reading = ReadingRecord(
            channel=self.channel.name,
            quantity=self._meter.quantity,
            time_s=time_s,
            volume_ml=volume_ml,
            value=measured.value,
            resolution=measured.resolution,
            temperature_c=measured.temperature_c,
            raw=measured.raw,
            compensated=measured.compensated,
            potential_mv=potential_mv(self._meter, measured),
            signal=None,
            drift_per_min=None,
        )
        try:
            signal, resolution = self._signal(measured, reading.potential_mv)
            self._window.append(replace(reading, signal=signal))
            self.trend = trend([r.time_s for r in self._window], [r.signal or 0.0 for r in self._window], resolution)
            reading = replace(reading, signal=signal, drift_per_min=self.trend.drift_per_min)
        finally:
            # Even a reading that gives no signal is kept.
            keep(reading)

    def _signal(self, measured: Measurement, potential_mv: float | None) -> tuple[float, float]:
        """The value to show and fit, and the worth of its last digit."""
        electrode = self.channel.electrode
        if self.channel.quantity == "conductivity":
            return self._conductivity(measured), measured.resolution
        if self.channel.quantity != "ph" or electrode is None:
            return measured.value, measured.resolution
        if potential_mv is None:
            raise AcquireError(
                "The calibration needs the electrode's potential, and the meter sent none. "
                "Check the meter, or set calibration.use to 'never'."
            )
        per_unit = abs(electrode.slope_mv) if self._meter.quantity == "potential" else 1.0
        return electrode.ph(potential_mv, plausible(measured.temperature_c)), measured.resolution / per_unit

    def _conductivity(self, measured: Measurement) -> float:
        signal = compensated(measured, self._method.temperature)
        if signal is None:
            raise AcquireError(
                "The method compensates for temperature, and the meter gives none that can be used. "
                "Connect its temperature probe, or remove [temperature] from the method."
            )
        if measured.compensated and self._method.temperature and not self._told_of_compensation:
            self._told_of_compensation = True
            self._report(
                "The meter compensates for temperature itself, so the method's compensation is not applied. "
                "Turn one of them off."
            )
        return signal


def _fault(error: Exception) -> Fault:
    if isinstance(error, OverRangeError):
        return "over-range"
    return line_fault(error) or ("meter-mode" if isinstance(error, ModeError) else "meter-fault")


def finite(measured: Measurement) -> Measurement:
    if not (math.isfinite(measured.value) and math.isfinite(measured.potential_mv or 0.0)):
        raise BadReplyError(f"The meter sent {measured.raw!r}, which is no number. Check the cell and its range.")
    return measured


def potential_mv(meter: Meter, measured: Measurement) -> float | None:
    return measured.value if meter.quantity == "potential" else measured.potential_mv


def compensated(measurement: Measurement, rule: Temperature | None) -> float | None:
    """The value at the reference temperature, by the linear rule; None without a usable temperature."""
    if rule is None or measurement.compensated:
        return measurement.value
    if (temperature_c := plausible(measurement.temperature_c)) is None:
        return None
    factor = 1 + rule.coefficient_percent_per_c / 100 * (temperature_c - rule.reference_c)
    return measurement.value / factor if factor > 0 else None
