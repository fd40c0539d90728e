"""What can go wrong with the store, an export, an import or a report."""

from ..common.errors import EquipointError


class StoreError(EquipointError):
    """The store cannot be opened, read or written. The message is one line: the cause, then the remedy."""


class StoreUnavailableError(StoreError):
    """Nothing was written, and the same call may be made again once the cause has gone."""


class StoreLockedError(StoreUnavailableError):
    """Another program has held the store for longer than any of our own writes takes."""


class StoreFullError(StoreUnavailableError):
    """The store's disk is full."""


class RunBusyError(StoreError):
    """Another program is driving the run."""


class ExportError(EquipointError):
    """A file cannot be written or imported. The message is one line: the cause, then the remedy."""


class OutputExistsError(ExportError):
    """Nothing was written. The same call with `force` would replace the file."""
