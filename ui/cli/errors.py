"""The failures that are told in one line, and the exit statuses."""

from ...acquire.errors import AcquireError
from ...analysis.options import AnalysisError
from ...drivers.errors import DriverError
from ...simulators.errors import SimulationError
from ...storage.errors import ExportError, StoreError
from ...storage.readers.errors import DataFileError

DONE, FAILED, WRONG_USAGE = 0, 1, 2


class CommandError(Exception):
    """A command cannot be carried out. The message is one line: the cause, then the remedy."""


class UsageError(Exception):
    """A flag's value is wrong whatever the input. The message is one line: the cause, then the remedy."""


FORESEEN = (
    AcquireError,
    AnalysisError,
    CommandError,
    DataFileError,
    DriverError,
    ExportError,
    SimulationError,
    StoreError,
)
