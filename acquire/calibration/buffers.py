"""A guided calibration in buffers: ask for each, wait for a steady reading, judge, store."""

import math
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from statistics import fmean
from typing import Any

from ...analysis.electrode.buffers import buffer_labels, buffer_ph
from ...analysis.electrode.calibration import calibrate_buffers
from ...analysis.electrode.criteria import Criteria
from ...analysis.options import AnalysisError
from ...drivers.errors import DriverError, LinkError
from ...drivers.transport import Clock
from ...storage.database.records import CalibrationRecord
from ...storage.database.store import Store
from ...storage.errors import StoreError
from .. import commands, events
from ..curves.point import plausible
from ..errors import AcquireError, CalibrationError
from ..run.probe import MAX_FAILED_READINGS, RESOLUTION_MV, finite, potential_mv
from ..run.steadiness import trend
from ..session import POLL_S, Inbox, shielded
from ..setup.bench import Instruments
from ..setup.matching import meter_name

FEWEST_BUFFERS, MOST_BUFFERS = 2, 5
# Half a pH unit: no two buffers of a set are as close.
_SAME_BUFFER_MV = 30.0
# Over this range the slope changes by 0.7 %, and an alkaline buffer by 0.02.
_TEMPERATURE_SPREAD_C = 2.0
_ROOM_C = 25.0
_INTERVAL_S = 1.0


@dataclass(frozen=True, kw_only=True)
class BufferPlan:
    electrode: str = ""
    buffers: tuple[float, ...] = ()
    """The pH on each bottle, in order. With none they are recognised, until `Finish` or the fifth."""
    buffer_set: str | None = "technical"
    """With None, `buffers` are the pH values at the calibration's temperature."""
    temperature_c: float | None = None
    """Takes the place of the meter's."""
    drift_mv_per_min: float = 2.0
    """Far stricter than in a titration, because this error enters every later reading."""
    min_wait_s: float = 10.0
    max_wait_s: float = 120.0
    criteria: Criteria | None = None

    def __post_init__(self) -> None:
        if (self.buffers or not self.buffer_set) and not FEWEST_BUFFERS <= len(set(self.buffers)) == len(
            self.buffers
        ) <= MOST_BUFFERS:
            raise CalibrationError("A calibration takes 2 to 5 different buffers. Give the pH of each.")
        if not (0 <= self.min_wait_s <= self.max_wait_s < math.inf and self.drift_mv_per_min > 0):
            raise CalibrationError(
                "The drift limit or a wait is out of range. Give positive numbers, the shorter wait first."
            )
        if self.temperature_c is not None and plausible(self.temperature_c) is None:
            raise CalibrationError(f"The buffers cannot be at {self.temperature_c:g} °C. Give their temperature in °C.")
        # Found out now, not after the last buffer has been read.
        if self.buffer_set:
            for label in self.buffers or buffer_labels(self.buffer_set):
                buffer_ph(label, _ROOM_C if self.temperature_c is None else self.temperature_c, self.buffer_set)


class BufferSession:
    """A `Session` on the bench's first electrode. Answer each `BufferRequested` with `BufferReady`.

    One that is stopped stores nothing. An interactive one stays until it is closed, so that its verdict can be read.
    """

    def __init__(self, plan: BufferPlan, instruments: Instruments, store: Store, clock: Clock) -> None:
        role = next((role for role, meter in instruments.meters.items() if meter.quantity != "conductivity"), None)
        if role is None:
            raise CalibrationError("No meter of the bench reads an electrode. Set its quantity to 'ph' or 'potential'.")
        self._meter, self._name = instruments.meters[role], meter_name(asdict(instruments.identities[role]))
        self._plan, self._store, self._clock, self._simulated = plan, store, clock, instruments.simulated
        self._inbox = Inbox()
        self._emit: events.Listener = lambda _: None
        self._accepted: list[events.BufferAccepted] = []
        self._readings: list[dict[str, Any]] = []
        self._started_s = clock.now()

    def send(self, command: commands.Command) -> None:
        self._inbox.send(command)

    def close(self) -> None:
        self._inbox.close()

    def run(self, listener: events.Listener, *, interactive: bool = False) -> None:
        self._emit, plan = shielded(listener), self._plan
        self._emit(
            events.CalibrationStarted(
                electrode=plan.electrode,
                meter=self._name,
                buffers=plan.buffers,
                drift_limit_per_min=plan.drift_mv_per_min,
                simulated=self._simulated,
            )
        )
        try:
            self._meter.prepare()
            while len(self._accepted) < (len(plan.buffers) or MOST_BUFFERS) and self._await_buffer():
                self._measure()
            stopped = events.CalibrationEnded(status="stopped", reason="Stopped by the user. Nothing is stored.")
            self._emit(stopped if self._inbox.stop_requested else self._verdict())
        except (AcquireError, DriverError, StoreError) as error:
            self._emit(events.CalibrationEnded(status="failed", reason=str(error)))
        while interactive and not self._inbox.stop_requested:
            next(self._inbox.take(POLL_S), None)

    @property
    def _label(self) -> float | None:
        return self._plan.buffers[len(self._accepted)] if self._plan.buffers else None

    def _await_buffer(self) -> bool:
        """False if there will be no more."""
        if self._inbox.stop_requested:
            return False
        # A key pressed twice must not answer for a buffer that has not been asked for.
        pending = [command for command in self._inbox.take() if isinstance(command, commands.Finish)]
        enough = len(self._accepted) >= FEWEST_BUFFERS
        if pending and enough:
            return False
        self._emit(events.BufferRequested(number=len(self._accepted) + 1, ph=self._label, can_finish=enough))
        while not self._inbox.stop_requested:
            for command in self._inbox.take(POLL_S):
                if isinstance(command, commands.BufferReady):
                    return True
                if isinstance(command, commands.Finish):
                    if enough:
                        return False
                    self._tell("A slope needs two buffers. Read another, or stop.")
        return False

    def _measure(self) -> None:
        """Read until the potential is steady. If it is not accepted, the same buffer is asked for again."""
        plan, began_s, times_s, potentials_mv = self._plan, self._clock.now(), [], []
        while not self._inbox.stop_requested:
            next_reading_s = self._clock.now() + _INTERVAL_S
            reading = self._read()
            times_s.append(reading["time_s"])
            potentials_mv.append(reading["potential_mv"])
            line = trend(
                times_s, potentials_mv, reading["resolution"] if self._meter.quantity == "potential" else RESOLUTION_MV
            )
            temperature_c, waited_s = plausible(reading["temperature_c"]), self._clock.now() - began_s
            self._emit(
                events.SignalRead(
                    time_s=times_s[-1],
                    signal=potentials_mv[-1],
                    drift_per_min=line.drift_per_min,
                    temperature_c=temperature_c,
                )
            )
            if waited_s >= plan.min_wait_s and line.is_steady(plan.drift_mv_per_min):
                self._accept(line.settled, temperature_c)
                return
            if waited_s >= plan.max_wait_s:
                self._tell(
                    f"The reading was not steady after {waited_s:.0f} s. Stir, check the electrode, and try again."
                )
                return
            self._clock.sleep(next_reading_s - self._clock.now())

    def _read(self) -> dict[str, Any]:
        failures = 0
        while True:
            try:
                measured = finite(self._meter.read())
                break
            except DriverError as error:
                failures += 1
                if failures >= MAX_FAILED_READINGS or isinstance(error, LinkError):
                    raise
        if (millivolts := potential_mv(self._meter, measured)) is None:
            raise CalibrationError("The meter sends a pH without its potential. Calibrate it on the meter itself.")
        when = {"buffer": len(self._accepted) + 1, "time_s": self._clock.now() - self._started_s}
        self._readings.append(when | asdict(measured) | {"potential_mv": millivolts})
        return self._readings[-1]

    def _accept(self, millivolts: float, temperature_c: float | None) -> None:
        for earlier in self._accepted:
            if abs(earlier.potential_mv - millivolts) < _SAME_BUFFER_MV:
                self._tell(
                    f"This reads like buffer {earlier.number}. Change the buffer, or check the electrode's cable."
                )
                return
        number = len(self._accepted) + 1
        accepted = events.BufferAccepted(
            number=number, ph=self._label, potential_mv=millivolts, temperature_c=temperature_c
        )
        self._accepted.append(accepted)
        self._emit(accepted)

    def _temperature_c(self) -> float:
        if self._plan.temperature_c is not None:
            return self._plan.temperature_c
        measured_c = [buffer.temperature_c for buffer in self._accepted if buffer.temperature_c is not None]
        if not measured_c:
            self._tell(f"The meter gives no temperature, so {_ROOM_C:g} °C is assumed. Give it if it was not.")
        elif (spread_c := max(measured_c) - min(measured_c)) > _TEMPERATURE_SPREAD_C:
            self._tell(f"The buffers differ by {spread_c:.1f} °C. Bring them to one temperature and calibrate again.")
        return fmean(measured_c or [_ROOM_C])

    def _verdict(self) -> events.CalibrationEnded:
        plan = self._plan
        try:
            result = calibrate_buffers(
                [buffer.potential_mv for buffer in self._accepted],
                plan.buffers[: len(self._accepted)] or None,
                temperature_c=self._temperature_c(),
                buffer_set=plan.buffer_set,
                criteria=plan.criteria,
            ).as_dict()
        except AnalysisError as error:
            # Stored too, so that later runs know that the electrode is in doubt.
            result = {"passed": False, "failures": [str(error)]}
        record = CalibrationRecord(
            measured_at=datetime.now(UTC),
            electrode=plan.electrode,
            meter=self._name,
            kind="buffers",
            quantity="ph",
            passed=result["passed"],
            simulated=self._simulated,
            readings=self._readings,
            result=result,
        )
        return events.CalibrationEnded(
            status="completed" if record.passed else "failed",
            reason=" ".join(result["failures"]) or "The calibration passed.",
            calibration=self._store.add_calibration(record),
        )

    def _tell(self, problem: str) -> None:
        self._emit(events.ProblemNoticed(message=problem))
