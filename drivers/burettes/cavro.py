"""Tecan Cavro syringe pumps and their relatives, as a burette."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, field_validator

from ...common.tables import suggest
from ..errors import InstrumentError, NeedsInitialisingError
from ..instruments import Identity, says_simulated
from ..transport import Clock, Transport
from .base import Cancelled
from .dt import CHECK_SETTINGS, COMMON_ERRORS, Dialect, NotUnderstoodError, OverloadError
from .plunger import INITIALISE_S, PlungerPump, PlungerSettings

# The encoder is coarser than the step counter. A wider gap, in standard steps, means that steps were lost.
_ENCODER_TOLERANCE_STEPS = 4
_ERRORS = COMMON_ERRORS | {
    4: f"a bad command sequence: {CHECK_SETTINGS}",
    6: "an EEPROM fault: switch it off and on, and have it serviced if that recurs",
}


@dataclass(frozen=True)
class PumpModel:
    steps: int
    """Per full stroke, at standard resolution."""
    speed_units: int | None
    """Per full stroke: at speed V a stroke takes `speed_units / V` seconds. None where no source gives it."""


MODELS = {
    "xcalibur": PumpModel(3000, 6000),
    "xp3000": PumpModel(3000, 6000),
    "c3000": PumpModel(3000, 3000),
    "c24000": PumpModel(24000, None),
    "psd4": PumpModel(3000, None),
    "psd6": PumpModel(6000, None),
    "sy01b": PumpModel(12000, None),
    "sy01c": PumpModel(3000, None),
}
FINE_STEPS_PER_STEP = 8


class CavroSettings(PlungerSettings):
    speed_range = (5, 6000)

    model: str = "xcalibur"
    """One of xcalibur, xp3000, c3000, c24000, psd4, psd6, sy01b, sy01c."""
    resolution: Literal["standard", "fine"] = "standard"
    """Fine gives eight times the steps."""
    speed_units_per_stroke: int | None = Field(default=None, gt=0)
    """The speed setting V times the seconds that a stroke takes. Required for c24000, Hamilton and Runze pumps."""
    output_side: Literal["right", "left"] = "right"
    """The side of a three-way valve that leads to the tip."""

    @field_validator("model")
    @classmethod
    def _known_model(cls, model: str) -> str:
        if model not in MODELS:
            raise ValueError(f"{model!r} is not a known pump: {suggest(model, MODELS)}")
        return model

    @property
    def fineness(self) -> int:
        return FINE_STEPS_PER_STEP if self.resolution == "fine" else 1

    @property
    def steps_per_stroke(self) -> int:
        return MODELS[self.model].steps * self.fineness

    @property
    def speed_units(self) -> int:
        if units := self.speed_units_per_stroke or MODELS[self.model].speed_units:
            return units
        raise ValueError(f"the speed unit of a {self.model} is not known: add speed_units_per_stroke from its manual")


class Cavro(PlungerPump):
    _dialect = Dialect(end="\r\n", poll="Q", errors=_ERRORS, position_lost=frozenset({1, 7, 9, 10}))

    def __init__(self, settings: CavroSettings, transport: Transport, clock: Clock) -> None:
        super().__init__(settings, transport, clock)
        self._settings = settings
        self._to_bottle = f"I{settings.input_port or ''}"
        self._to_tip = f"O{settings.output_port or ''}"

    def identify(self) -> Identity:
        firmware = self._confirmed(lambda: self._pump.report("&", ".+").data)
        return Identity("cavro", self._settings.model, firmware=firmware, simulated=says_simulated(firmware))

    def _set_up(self) -> None:
        fine = self._settings.resolution == "fine"
        try:
            self._do(f"N{fine:d}")
        except NotUnderstoodError:
            # An XP 3000 without microstep firmware does not know N, and is always at standard resolution.
            if fine:
                raise
        super()._set_up()

    def _initialise(self, cancelled: Cancelled) -> None:
        """The syringe is emptied through the output, so the bottle is made the output."""
        settings = self._settings
        wanted, mirrored = "ZY" if settings.output_side == "right" else "YZ"
        # Half or a third of the force spares the seal of a small syringe.
        force = 0 if settings.syringe_ml >= 1 else 1 if settings.syringe_ml >= 0.25 else 2
        if settings.input_port:
            self._do(f"{wanted}{force},{settings.input_port},{settings.input_port}", INITIALISE_S, cancelled)
            return
        # One string, so that the pump goes on to restore its ports even if this program dies meanwhile.
        self._do(f"{mirrored}{force or ''}{wanted}{force or ''}", INITIALISE_S, cancelled)
        if cancelled():
            # Stopped between the two, it would pass for ready with bottle and tip exchanged.
            with suppress(NeedsInitialisingError):
                self._check_initialised()
                raise InstrumentError(f"The {self._name} was stopped while initialising: switch it off and on.")

    def _dispense(self, start: int, target: int, cancelled: Cancelled) -> None:
        speed = self._settings.dose_speed
        self._run(f"V{speed}{self._to_tip}A{target}", self._settings.move_s(start - target, speed), cancelled)

    def _check_outcome(self, start: int, target: int, position: int) -> None:
        super()._check_outcome(start, target, position)
        self._check_encoder(position)

    def _attach(self) -> None:
        super()._attach()
        self._check_encoder(self._position())

    def _check_encoder(self, position: int) -> None:
        """A stop or a stall can part the step counter from the plunger. Not every relative has an encoder."""
        encoder = self._confirmed(lambda: self._pump.optional("?4", r"-?[0-9]{1,7}"))
        if not encoder:
            return
        # Whether the encoder counts in fine steps too is not documented.
        fineness = self._settings.fineness
        gap = min(abs(int(encoder) * scale - position) for scale in (1, fineness))
        if gap > _ENCODER_TOLERANCE_STEPS * fineness:
            raise OverloadError(
                f"The {self._name} has lost steps, so its volume is in doubt by {gap * self.resolution_ml:.3g} mL: "
                "check for a blocked tip, and initialise it over waste."
            )
