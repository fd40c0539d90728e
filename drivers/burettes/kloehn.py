"""The Kloehn (Norgren) VersaPump V6. No manual was to hand: the commands are those of three other drivers."""

from contextlib import suppress
from typing import Literal

from ..instruments import Identity, says_simulated
from ..transport import Clock, Transport
from .base import Cancelled
from .dt import COMMON_ERRORS, Dialect, OverloadError
from .plunger import INITIALISE_S, PlungerPump, PlungerSettings

_INITIALISE_AGAIN = "initialise it over waste"
_ERRORS = COMMON_ERRORS | {
    5: "a misplaced R: check the cable",
    6: "a low supply voltage: check its power supply",
    8: "that a stored program is running: switch it off and on",
    21: f"that its home position is not set: {_INITIALISE_AGAIN}",
    24: f"a valve position error: check the valve, and {_INITIALISE_AGAIN}",
    25: f"a corrupt syringe position: {_INITIALISE_AGAIN}",
    26: f"that the move might pass home: {_INITIALISE_AGAIN}",
}
# Of a three-way valve, as ?8 reports it.
_INPUT_PORT = 1


class KloehnSettings(PlungerSettings):
    speed_range = (40, 10_000)

    steps: Literal[12000, 24000, 48000] = 48000
    """Steps in a full stroke, from the pump's label."""

    @property
    def steps_per_stroke(self) -> int:
        return self.steps

    @property
    def speed_units(self) -> int:
        return self.steps


class Kloehn(PlungerPump):
    # A reply ends in 0xFF, with or without CR LF before it.
    _dialect = Dialect(end="\xff", poll="", errors=_ERRORS, position_lost=frozenset({1, 7, 9, 10, 21, 24, 25, 26}))

    def __init__(self, settings: KloehnSettings, transport: Transport, clock: Clock) -> None:
        super().__init__(settings, transport, clock)
        self._to_bottle = f"o{settings.input_port}" if settings.input_port else "I"
        self._to_tip = f"o{settings.output_port}" if settings.output_port else "O"

    def identify(self) -> Identity:
        # No source shows a command for this. Even a refusal of Cavro's, ending in 0xFF, shows what is there.
        firmware = self._confirmed(lambda: self._pump.report("&", ".*").data)
        return Identity("kloehn", "VersaPump", firmware=firmware, simulated=says_simulated(firmware))

    def _initialise(self, cancelled: Cancelled) -> None:
        """W4 would empty the syringe through a port of the pump's own choosing."""
        with suppress(OverloadError):  # An old one is reported until the pump is initialised.
            self._do(f"~Y{self._drive.input_port or _INPUT_PORT}", cancelled=cancelled)
        self._do("Y4", INITIALISE_S, cancelled)

    def _dispense(self, start: int, target: int, cancelled: Cancelled) -> None:
        speed = self._drive.dose_speed
        self._do(self._to_tip, cancelled=cancelled)
        if not cancelled():
            self._run(f"V{speed}A{target}", self._drive.move_s(start - target, speed), cancelled)
