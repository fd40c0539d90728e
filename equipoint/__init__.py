"""Titrations whose end points come with confidence limits. The names are those of `equipoint.api`.

They are loaded on first use, so that the command line and driver plugins do not wait for them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    # The folders of a checkout lie beside this one. They are installed inside it.
    from .api import (  # pyright: ignore[reportMissingImports]
        Curve,
        EquipointError,
        Estimate,
        Result,
        Store,
        analyze,
        demo,
        read_file,
        run,
    )

    __version__: str

__all__ = ["Curve", "EquipointError", "Estimate", "Result", "Store", "analyze", "demo", "read_file", "run"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("equipoint.common").program_version()
    if name in __all__:
        return getattr(import_module("equipoint.api"), name)
    raise AttributeError(f"module 'equipoint' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
