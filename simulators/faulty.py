"""A simulated instrument with faults. It takes the instrument's place, in memory or on a served port."""

import heapq
import math
import random
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from .electrode import ElectrodeReading
from .errors import SimulationError
from .faults import Fault
from .instruments.base import SimulatedInstrument
from .instruments.burettes.plunger import SimulatedBurette
from .instruments.meters.base import SimulatedMeter
from .instruments.polarographs.base import SimulatedPolarograph

_REPLY_FAULTS = ("lost-reply", "lost-ack", "late-reply", "partial-reply", "garbled-reply", "garbled-digit")
_FLAGS = {"stall": "blocked", "empty": "empty", "over-range": "over_range"}
# Once a run is under way, and well before it ends.
_EARLY_DOSES, _EARLY_EXCHANGES = (3, 6), (30, 60)
_SWAP_S = 2.0
_STRANGER = "ES\r\n"  # A balance's "syntax error".
_NAMEPLATE = re.compile(rb"SIMULATED|NE1000")
# Far beyond any drift limit, with a period that no usual reading interval divides.
_SWING_MV, _SWING_FRACTION, _SWING_PERIOD_S = 40.0, 0.1, 7.3
_MV_PER_PH = 59.16


def with_faults(
    instruments: Mapping[str, SimulatedInstrument], faults: Iterable[Fault], seed: int
) -> dict[str, "Faulty"]:
    """A bench's instruments, by role, each with the faults that apply to it."""
    chosen: dict[str, list[Fault]] = {role: [] for role in instruments}
    for fault in faults:
        roles = [role for role, each in instruments.items() if fault.role in (None, role) and befalls(fault, each)]
        if not roles:
            whom = f"this {fault.role}" if fault.role else "these instruments"
            raise SimulationError(f"The fault {fault.name!r} cannot befall {whom}. Choose another fault or instrument.")
        for role in roles:
            chosen[role].append(fault)
    return {role: Faulty(each, chosen[role], f"{seed} {role}") for role, each in instruments.items()}


def befalls(fault: Fault, instrument: SimulatedInstrument) -> bool:
    if isinstance(instrument, SimulatedPolarograph) and fault.name in ("unit-change", "never-settles"):
        return False
    if not isinstance(instrument, SimulatedBurette):
        return fault.kind.role != "burette" and fault.dose is None
    return fault.kind.role != "meter" and (fault.name != "empty" or instrument.senses_empty)


class Faulty(SimulatedInstrument):
    """An exchange is one write by the client."""

    def __init__(self, instrument: SimulatedInstrument, faults: Iterable[Fault] = (), seed: int | str = 0) -> None:
        super().__init__(instrument.clock)
        self.instrument: Any = instrument
        self.lock = instrument.lock
        self.exchanges = self.doses = 0
        self.happened: list[tuple[float, str]] = []
        """The time and the name of each fault so far."""
        self._random = random.Random(seed)
        self._faults = [self._timed(fault) for fault in faults]
        self._until_s: dict[str, float] = {}
        self._on_reply: Fault | None = None
        self._spoilt = self._losing = self._lose_command = False
        self._last_reply = b""
        self._held_until_s = -math.inf

    @property
    def plugged_in(self) -> bool:
        return not self._lasts("unplug")

    def schedule(self, fault: Fault) -> None:
        with self.lock:
            self._faults.append(self._timed(fault))

    def inject(self, fault: Fault) -> None:
        """Make it happen now, or to the next command or reply."""
        with self.lock:
            name, now_s = fault.name, self.clock.now()
            if not befalls(fault, self.instrument):
                raise SimulationError(f"The fault {name!r} cannot befall this instrument. Choose another.")
            self.happened.append((now_s, name))
            seconds = fault.kind.seconds if fault.seconds is None else fault.seconds
            if name in _REPLY_FAULTS:
                self._on_reply, self._spoilt = replace(fault, seconds=seconds), False
            elif name == "lost-command":
                self._lose_command = True
            elif name == "unsolicited-reply":
                self._hold(self._last_reply, now_s)
            elif name == "power-cycle":
                self.instrument.power_cycle()
            elif name == "unit-change":
                self.instrument.change_unit()
            else:
                self._begin(name, now_s, seconds)

    def repair(self) -> None:
        """End every fault that lasts, as a chemist would."""
        with self.lock:
            self._until_s = dict.fromkeys(self._until_s, -math.inf)
            self._expire()

    def receive(self, data: bytes) -> None:
        with self.lock:
            self._collect(self.clock.now())
            self.exchanges += 1
            self._losing = False
            if self._spoilt:
                self._on_reply, self._spoilt = None, False
            for fault in self._faults:
                if fault.exchange == self.exchanges or (fault.name != "lost-ack" and self._by_chance(fault)):
                    self.inject(fault)
            lost, self._lose_command = self._lose_command, False
            if lost or not self.plugged_in:
                return
            if self._lasts("wrong-instrument"):
                self._send(_STRANGER)
            else:
                self._pass_on(data)

    def next_output_s(self) -> float:
        with self.lock:
            return min(super().next_output_s(), self.instrument.next_output_s())

    def take_output(self, until_s: float) -> bytes:
        with self.lock:
            self._collect(until_s)
            data = super().take_output(until_s)
            return data if self.plugged_in else b""

    def _pass_on(self, data: bytes) -> None:
        burette = self.instrument if isinstance(self.instrument, SimulatedBurette) else None
        was_dosing = burette and burette.dosing
        self.instrument.receive(data)
        if burette and burette.dosing and not was_dosing:
            self.doses += 1
            for fault in self._faults:
                if fault.dose == self.doses or (fault.name == "lost-ack" and self._by_chance(fault)):
                    self.inject(fault)

    def _collect(self, until_s: float) -> None:
        """Take what the instrument has sent, and do to it what the line does."""
        self._expire()
        data = self.instrument.take_output(until_s)
        if not data or self._losing or not self.plugged_in or self._lasts("wrong-instrument"):
            return
        self._last_reply = data
        if self._lasts("swapped-instrument"):
            data = _NAMEPLATE.sub(rb"\g<0>2", data)
        if self._on_reply and not self._spoilt:
            data = self._spoil(data, self._on_reply, until_s)
        self._hold(data, until_s)

    def _spoil(self, data: bytes, fault: Fault, now_s: float) -> bytes:
        digits = [match.start() for match in re.finditer(rb"[0-9]", data)]
        if fault.name == "garbled-digit" and not digits:
            return data
        self._spoilt = True
        if fault.name == "late-reply":
            self._held_until_s = now_s + (fault.seconds or 0.0)
            return data
        if fault.name in ("garbled-digit", "garbled-reply"):
            digit = fault.name == "garbled-digit"
            at = self._random.choice(digits if digit else range(len(data)))
            # Noise that happens to be a digit is the other fault.
            others = [byte for byte in range(256) if byte != data[at] and (byte in b"0123456789") == digit]
            return data[:at] + bytes([self._random.choice(others)]) + data[at + 1 :]
        self._losing = True
        return data[: self._random.randrange(len(data))] if fault.name == "partial-reply" else b""

    def _hold(self, data: bytes, now_s: float) -> None:
        """A line keeps its order: what follows a late reply is late too."""
        if data:
            heapq.heappush(self._output, (max(now_s, self._held_until_s), next(self._order), data))

    def _begin(self, name: str, now_s: float, seconds: float) -> None:
        if name == "never-settles" and name not in self._until_s:
            self._swing(self.instrument)
        self._until_s[name] = now_s + seconds
        if name in _FLAGS:
            setattr(self.instrument, _FLAGS[name], True)
        elif name == "unplug":
            self.unplugs += 1
        elif name.endswith("-instrument"):
            self._begin("unplug", now_s, _SWAP_S)

    def _expire(self) -> None:
        for name in [name for name in self._until_s if name in _FLAGS and not self._lasts(name)]:
            del self._until_s[name]
            setattr(self.instrument, _FLAGS[name], False)

    def _lasts(self, name: str) -> bool:
        return self.clock.now() < self._until_s.get(name, -math.inf)

    def _by_chance(self, fault: Fault) -> bool:
        return bool(fault.rate) and self._random.random() < (fault.rate or 0.0)

    def _timed(self, fault: Fault) -> Fault:
        if (fault.exchange, fault.dose, fault.rate) != (None, None, None):
            return fault
        if fault.kind.rate:
            return replace(fault, rate=fault.kind.rate)
        if isinstance(self.instrument, SimulatedBurette):
            return replace(fault, dose=self._random.randint(*_EARLY_DOSES))
        return replace(fault, exchange=self._random.randint(*_EARLY_EXCHANGES))

    def _swing(self, meter: SimulatedMeter) -> None:
        steady: Callable[[], Any] = vars(meter)["_probe"]

        def swinging() -> Any:
            reading = steady()
            swing = math.sin(math.tau * self.clock.now() / _SWING_PERIOD_S) * self._lasts("never-settles")
            if not isinstance(reading, ElectrodeReading):
                return reading[0] * (1 + _SWING_FRACTION * swing), reading[1]
            shift_mv = _SWING_MV * swing
            return replace(reading, potential_mv=reading.potential_mv + shift_mv, ph=reading.ph - shift_mv / _MV_PER_PH)

        vars(meter)["_probe"] = swinging
