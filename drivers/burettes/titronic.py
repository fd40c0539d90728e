"""SI Analytics (Schott) TITRONIC and TitroLine burettes. They acknowledge a dose or a fill only when it is over."""

import math
import re
from fractions import Fraction
from typing import Literal

from pydantic import Field

from ..errors import EmptyBuretteError, InstrumentError, NoReplyError
from ..instruments import Identity, never, says_simulated
from ..line import quote
from ..transport import Clock, Transport
from .base import MOVE_MARGIN_S, POLL_S, BuretteSettings, Cancelled
from .counter import CounterBurette

_STEPS = {"300": 8000, "500": 10000, "titroline": 10000, "universal": 8000, "110-plus": 10000}
_OLD_MODELS = ("universal", "110-plus")
_LAST_DIGIT_ML = 0.001
_FASTEST_ML_PER_MIN = 100
_LONGEST_ACKNOWLEDGEMENT = len("01Y\r\n")
_VOLUME = r"([0-9]{1,4}[.,][0-9]{3})"
_MOVING = re.compile(r"dos|fill|f..?ll|busy|titr", re.IGNORECASE)


class TitronicSettings(BuretteSettings):
    baud: int = Field(default=4800, ge=300, le=115_200)
    timeout_s: float = Field(default=2.0, gt=0, le=600)
    syringe_ml: float = Field(ge=1, le=50)
    model: Literal["300", "500", "titroline", "universal", "110-plus"] = "300"
    """The universal and the 110 plus speak the old dialect. The 110 plus ships with framing 7N1."""
    address: int = Field(default=1, ge=0, le=15)
    """As set on the burette."""
    dose_ml_per_min: float | None = Field(default=None, ge=0.01, le=_FASTEST_ML_PER_MIN)
    """The dosing rate. By default a whole cylinder takes 30 s. The old dialect takes whole numbers only."""
    fill_s: int = Field(default=30, ge=20, le=999)
    """The time for filling a whole cylinder."""

    @property
    def old_dialect(self) -> bool:
        return self.model in _OLD_MODELS

    @property
    def rate_ml_per_min(self) -> float:
        rate = self.dose_ml_per_min or 2 * self.syringe_ml
        # The old manuals write a rate with a comma and a volume with a point; a whole number avoids the question.
        return max(round(rate), 1) if self.old_dialect else round(rate, 2)


class Titronic(CounterBurette):
    _tells_of_power_loss = False

    def __init__(self, settings: TitronicSettings, transport: Transport, clock: Clock) -> None:
        super().__init__(settings, transport, clock, ", `baud`, `framing` and `address`", end="\r\n")
        self._settings = settings
        self._address = f"{settings.address:02d}"
        # The new dialect cannot report the piston's position, so only a fill seen to finish is counted on.
        self._left_steps = 0
        self._counted_steps = 0
        self._no_unit = False

    @property
    def resolution_ml(self) -> float:
        """A motor step, or if that is too small for three decimals, the fewest steps that make whole microlitres."""
        step_ml = self._settings.syringe_ml / _STEPS[self._settings.model]
        digits = Fraction(step_ml / _LAST_DIGIT_ML).limit_denominator(1000)
        return step_ml if digits >= 1 else step_ml * digits.denominator

    def identify(self) -> Identity:
        model = self._confirmed(lambda: self._ask("RH", r"Ident:? *([ -~]+)"))
        firmware = self._confirmed(lambda: self._ask("VE", r"Version:? *([ -~]*)"))
        number = "" if self._settings.old_dialect else self._confirmed(lambda: self._ask("GS", r"GS:? *([ -~]*)"))
        return Identity("titronic", model, number, firmware, says_simulated(model + firmware))

    @property
    def _most_steps(self) -> int:
        return math.floor(round(self._settings.syringe_ml / self.resolution_ml, 6))

    def _attach(self) -> None:
        settings = self._settings
        self._left_steps = 0
        self._wait_until_at_rest()
        self._check_unit()
        if settings.old_dialect:
            fitted = self._confirmed(lambda: self._ask("RA", r"AUFSATZ: *([0-9]{1,2})"))
            if int(fitted) != settings.syringe_ml:
                raise InstrumentError(f"The {self._name} has a {fitted} mL cylinder: correct `syringe_ml`.")
        self._ask(f"GDM{settings.rate_ml_per_min:g}", "(Y)")
        self._ask(f"GF{settings.fill_s}", "(Y)")

    def _make_room(self, steps: int, cancelled: Cancelled) -> None:
        self._check_unit()
        if self._position() < self._counted_steps:  # The only sign of a loss of power.
            self._attach()
        if self._left_steps < steps and not cancelled():
            # Left to refill in mid-dose, it would look like a burette at rest.
            self._left_steps = 0
            self._act("BF", self._fill_limit_s, cancelled)
            self._left_steps = 0 if cancelled() else self._most_steps
        self._counted_steps = self._position()

    def _dose(self, volume_ml: float, cancelled: Cancelled) -> None:
        self._left_steps -= round(volume_ml / self.resolution_ml)
        self._sent = True
        self._act(f"DA{volume_ml:.3f}", self._dose_s(volume_ml), cancelled)

    def _act(self, command: str, limit_s: float, cancelled: Cancelled) -> None:
        """Send once and await the Y in silence: whether a moving burette answers questions is not documented."""
        self._line.send(self._address + command)
        deadline_s = self._clock.now() + limit_s
        received, overdue, late_reads = "", False, 0
        while not re.search(f"{self._address}[Yy]\r\n", received):
            if cancelled():
                self._halt()
                return
            if overdue:
                self._halt()
                raise NoReplyError(
                    f"The {self._name} did not finish {command!r} within {limit_s:.0f} s: check its power and cable."
                )
            # A host that was held up must still look at what came meanwhile.
            late = self._clock.now() > deadline_s
            chunk = self._line.listen(self._settings.timeout_s if late else POLL_S)
            late_reads += late
            overdue = late and (not chunk or late_reads > _LONGEST_ACKNOWLEDGEMENT)
            received = received[-_LONGEST_ACKNOWLEDGEMENT:] + chunk
        # That Y may have been a late one, for something else.
        self._wait(self._busy, limit_s, cancelled, self._send_stop)

    def _wait_until_at_rest(self) -> None:
        limit_s = max(self._dose_s(self._settings.syringe_ml), self._fill_limit_s)
        deadline_s = self._clock.now() + limit_s

        def busy() -> bool:
            try:
                return self._busy()
            except NoReplyError:
                # A dose begun by another process may keep it silent until the end.
                if self._sent is not None or self._clock.now() > deadline_s:
                    raise
                return True

        self._wait(busy, limit_s, never, self._send_stop)

    @property
    def _fill_limit_s(self) -> float:
        return self._settings.fill_s + MOVE_MARGIN_S

    def _busy(self) -> bool:
        text = self._confirmed(lambda: self._ask("RS", r"((?:Status|ERROR):[ -~]*)"))
        words = text.upper().replace(" ", "")
        # Despite its name, this means that no exchange unit is fitted.
        self._no_unit = words.endswith("ERROR:BUSY")
        if self._no_unit or words.endswith("READY"):
            return False
        if _MOVING.search(text):
            return True
        if "ERROR" in words or not self._settings.old_dialect:
            raise InstrumentError(f"The {self._name} reports {quote(text)}: look at its display.")
        return False  # The old texts are not documented. A counter that stands still has the last word.

    def _check_unit(self) -> None:
        if self._no_unit:
            self._left_steps = 0
            raise EmptyBuretteError(f"The {self._name} has no exchange unit: fit one that holds titrant.")

    def _counter_ml(self) -> float:
        # The old BV has only two decimals. The new one follows the address at once: 010.200 is 0.200 mL.
        command, pattern = ("VO", f"V= *{_VOLUME} *ml") if self._settings.old_dialect else ("BV", f" *{_VOLUME}")
        return float(self._ask(command, pattern).replace(",", "."))

    def _send_stop(self) -> None:
        # A stopped dose may send a Y of its own, so both are left to be discarded.
        self._line.send(f"{self._address}SR")

    def _ask(self, command: str, pattern: str) -> str:
        """The group of `pattern` in the reply. The Y of a dose may arrive at any time, and is passed over."""

        def parse(received: str) -> str | None:
            for line in received.split("\r\n")[:-1]:
                if found := re.fullmatch(self._address + pattern, line.strip(), re.IGNORECASE):
                    return found[1].strip()
                if line.strip().upper() not in ("", f"{self._address}Y"):
                    raise self._line.garbled(received)
            return None

        return self._line.query(self._address + command, parse)
