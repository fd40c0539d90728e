"""What can go wrong with an instrument. Each message is one line: the cause, then the remedy."""

from ..common.errors import EquipointError


class DriverError(EquipointError):
    """An instrument, its line or its settings failed."""


class LinkError(DriverError):
    """The port cannot be opened, or it has gone."""


class NoReplyError(DriverError):
    """No whole reply came in time. The command may or may not have been carried out."""


class BadReplyError(DriverError):
    """A reply came and makes no sense. The command may or may not have been carried out."""


class InstrumentError(DriverError):
    """The instrument itself refused a command or reported a fault."""


class WrongInstrumentError(InstrumentError):
    """The instrument on the port is not the one that was there before."""


class EmptyBuretteError(InstrumentError):
    """There is no titrant left to dose. Raised before a stroke, so nothing is in doubt."""


class VolumeUnknownError(InstrumentError):
    """The burette cannot say what it delivered. Asking again will not help: ask the user."""


class StalledError(VolumeUnknownError):
    """The plunger was obstructed, so its count of steps proves nothing."""


class NeedsInitialisingError(VolumeUnknownError):
    """The pump has lost its position. Initialising empties the syringe, so the tip must leave the sample first."""
