"""A burette or a meter that a person works and reads. It has no line: the run asks for its readings."""

from collections.abc import Mapping
from typing import ClassVar, Literal, NoReturn, Self

from pydantic import Field, model_validator

from ..common.units import factor
from .errors import DriverError
from .instruments import UNITS, Identity, Quantity
from .settings import PortSettings

NAME = "manual"
_UNITS_READ: Mapping[Quantity, tuple[str, ...]] = {
    "conductivity": ("mS/cm", "uS/cm", "S/m"),
    "potential": ("mV", "V"),
    "current": ("nA", "uA", "mA"),
}
TYPED_UNITS: Mapping[str, tuple[Quantity, float]] = {
    unit: (quantity, factor(unit, UNITS[quantity])) for quantity, units in _UNITS_READ.items() for unit in units
}
"""Each with its quantity, and its factor to the unit that is stored."""
USUAL_CAPACITY_ML = 50.0


class ManualSettings(PortSettings):
    wired: ClassVar[bool] = False


class ManualBuretteSettings(ManualSettings):
    capacity_ml: float = Field(default=USUAL_CAPACITY_ML, gt=0, le=1000)
    """The last mark of the scale."""
    drop_ml: float = Field(default=0.05, ge=0.001, le=1)
    """Suggested additions are whole numbers of this."""


class ManualMeterSettings(ManualSettings):
    quantity: Quantity | None = None
    """What it shows. By default, what the method needs."""
    unit: Literal["mS/cm", "uS/cm", "S/m", "mV", "V", "nA", "uA", "mA"] | None = None
    """The unit that you read. By default mS/cm, mV or uA."""

    @model_validator(mode="after")
    def _unit_of_its_quantity(self) -> Self:
        if self.unit and self.quantity and TYPED_UNITS[self.unit][0] != self.quantity:
            raise ValueError(f"{self.unit} is no unit of {self.quantity}: change or remove `unit`")
        return self


class _ByHand:
    def _rest(self, *_: object, **__: object) -> None:
        pass

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise DriverError("A manual instrument is worked by hand, and this needs one on a port. Use another bench.")

    prepare = attach = reconnect = stop = close = _rest
    plan_stroke = dispense = delivered_ml = read = _refuse


class ManualBurette(_ByHand):
    # Finer than anyone reads: a method's smallest increment is never refused, only rounded up to a drop.
    resolution_ml = 0.0001

    def __init__(self, settings: ManualBuretteSettings, *_: object) -> None:
        self.settings = settings

    def identify(self) -> Identity:
        return Identity(NAME, f"{self.settings.capacity_ml:g} mL burette")


class ManualMeter(_ByHand):
    def __init__(self, settings: ManualMeterSettings, *_: object) -> None:
        self.settings = settings
        self.quantity: Quantity = "conductivity"
        self.expect(None)

    def expect(self, quantity: Quantity | None) -> None:
        """Take the method's quantity, unless the bench names one."""
        unit = self.settings.unit
        self.quantity = self.settings.quantity or (TYPED_UNITS[unit][0] if unit else quantity or "conductivity")

    def identify(self) -> Identity:
        return Identity(NAME, "meter")
