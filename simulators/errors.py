"""The simulators' own error."""

from ..common.errors import EquipointError


class SimulationError(EquipointError):
    """A scenario or a simulation cannot be used. The message is one line: the cause, then the remedy."""
