"""What can go wrong with a method, a bench or a run. Each message is one line: the cause, then the remedy."""

import logging

from ..common.errors import EquipointError

_log = logging.getLogger(__name__)


class AcquireError(EquipointError):
    """A run cannot start or go on."""


class MethodError(AcquireError):
    """The method cannot be read, or asks for something impossible."""


class BenchError(AcquireError):
    """The bench file cannot be read, or its instruments cannot be reached."""


class CalibrationError(AcquireError):
    """A calibration or an error model cannot be made from what was given."""


class LaboratoryError(AcquireError):
    """A titer or a blank cannot be found or measured, or a run cannot be recalculated."""


def describe(error: BaseException) -> str:
    """An unforeseen error in one line. Its traceback goes to the debug log."""
    _log.debug("Unforeseen error", exc_info=error)
    return " ".join(f"{type(error).__name__}: {error}".split())
