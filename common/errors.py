"""The base of every failure that is foreseen."""


class EquipointError(Exception):
    """Bad input, or a store, an instrument or a run that failed. The message is one line: cause, then remedy."""

    __module__ = "equipoint.api"


class UsageError(EquipointError):
    """A setting is wrong whatever the input."""
