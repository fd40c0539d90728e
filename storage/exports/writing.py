"""Writing a file whole or not at all, and never over another unasked."""

import os
import secrets
from collections.abc import Sequence
from pathlib import Path

from ..errors import ExportError, OutputExistsError


def check_output(path: Path, endings: Sequence[str], force: bool, inputs: Sequence[Path | str] = ()) -> str:
    """The file's ending in lower case. For refusing before any work is done."""
    ending = path.suffix.lower()
    if ending not in endings:
        raise ExportError(f"The kind of file is not known from {path}. End its name with {' or '.join(endings)}.")
    try:
        if path.is_dir():
            raise ExportError(f"{path} is a folder. Name a file.")
        if not path.parent.is_dir():
            raise ExportError(f"There is no folder {path.parent}. Make it, or name another.")
        if path.exists() and any(Path(other).exists() and path.samefile(other) for other in inputs):
            raise ExportError(f"{path} is where the data come from. Name another file.")
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from error
    if not force and os.path.lexists(path):
        raise _exists(path)
    return ending


def write_file(path: Path, content: bytes, force: bool) -> None:
    draft = path.with_name(f".equipoint-{secrets.token_hex(4)}.tmp")
    try:
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if force:
                draft.replace(path)
            else:
                _name_if_free(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from error


def _name_if_free(draft: Path, path: Path) -> None:
    """Unlike renaming, linking fails if another program has taken the name meanwhile."""
    try:
        os.link(draft, path)
    except OSError:  # Also on a memory stick, which has no links.
        if os.path.lexists(path):
            raise _exists(path) from None
        draft.rename(path)


def _exists(path: Path) -> OutputExistsError:
    return OutputExistsError(f"{path} exists. Name another file, or give --force to replace it.")


def _unwritable(path: Path, error: Exception) -> ExportError:
    cause = getattr(error, "strerror", None) or "not a file name"
    return ExportError(f"Cannot write {path} ({cause}). Close it in other programs, or name a file elsewhere.")
