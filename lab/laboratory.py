"""The laboratory that operations act on."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..analysis.options import AnalysisError
from ..common.errors import EquipointError

if TYPE_CHECKING:
    from ..storage.database.store import Store


class OperationError(EquipointError):
    """What was asked cannot be done with this input."""


class Lab:
    """Owns the store: at `db`, else at EQUIPOINT_DB, else in the user's data folder.

    The store is opened when first needed, so that analysing a file needs none. A `with` block closes it.
    """

    def __init__(self, db: str | PathLike[str] | None = None) -> None:
        self.db = Path(db) if db else None
        self._store: Store | None = None

    @cached_property
    def path(self) -> Path:
        from ..storage.database.store import store_path  # Here, as it loads SQLAlchemy.

        return store_path(self.db)

    @property
    def has_store(self) -> bool:
        return self.path.exists()

    def store(self, *, create: bool = False) -> "Store":
        """Raises `StoreError` where there is none, unless it is to be made."""
        from ..storage.database.store import Store

        if self._store is None:
            self._store = Store(self.path, create=create)
        return self._store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        store, self._store = self._store, None
        if store:
            store.close()


@contextmanager
def about(source: str) -> Iterator[None]:
    """Name the input in a refusal that does not name it itself."""
    try:
        yield
    except (AnalysisError, OperationError) as error:
        raise OperationError(f"{source}: {error}") from error
