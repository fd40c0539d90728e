"""Values as JSON holds them."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any


def plain(item: Any) -> Any:
    """`item` as lists, dictionaries and numbers, with None for what is not finite."""
    if is_dataclass(item):
        return {field.name: plain(getattr(item, field.name)) for field in fields(item) if field.repr}
    if isinstance(item, Mapping):
        return {name: plain(value) for name, value in item.items()}
    if isinstance(item, tuple | list):
        return [plain(value) for value in item]
    if hasattr(item, "tolist"):  # An array or a number of numpy's, which the help must not wait for.
        return plain(item.tolist())
    return None if isinstance(item, float) and not math.isfinite(item) else item


class Plain:
    """For dataclasses whose JSON is their fields, less those hidden with `repr=False`."""

    def as_dict(self) -> dict[str, Any]:
        return plain(self)
