"""The settings that all drivers share: the driver's name and its port."""

from typing import ClassVar, Literal

from pydantic import ConfigDict, Field

from ..common.tables import StrictTable

Framing = Literal["8N1", "8N2", "8E1", "8O1", "7N1", "7N2", "7E1", "7E2", "7O1", "7O2"]


class PortSettings(StrictTable):
    """The keys that every instrument's table in a bench file has."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    wired: ClassVar[bool] = True
    """False for an instrument that is worked by hand, which ignores the keys of a port."""

    driver: str
    """The driver's name."""
    port: str = Field(default="", pattern=r"^[^\x00-\x1f]*$")
    """A serial port, socket://HOST:PORT or a VISA resource."""
    baud: int = Field(default=9600, ge=300, le=1_000_000)
    """As set on the instrument."""
    framing: Framing = "8N1"
    """Data bits, parity and stop bits, as set on the instrument."""
    timeout_s: float = Field(default=3.0, gt=0, le=600)
    """The wait for one whole reply."""

    def describe(self, kind: str) -> str:
        """The instrument as messages name it."""
        return f"{self.driver} {kind} on {self.port}" if self.port else f"{self.driver} {kind}"
