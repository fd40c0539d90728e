"""Read a model from a file of any known kind, which its content tells."""

import re
from pathlib import Path

from ....analysis.options import AnalysisError
from ....analysis.stability.refinement.model import Model
from ...errors import StoreError
from ..cells.text import decode, read_bytes
from ..errors import DataFileError
from .own import own_model
from .pyes import pyes_model
from .superquad import is_superquad, superquad_model

_KINDS = "Give a model file (TOML), a Superquad file or a PyES project."
_TOML_LINE = re.compile(r"^\s*(?:format|components)\s*=|^\s*\[\[", re.MULTILINE)


def read_model(path: Path | str, db: Path | None = None) -> Model:
    """The store is opened only if the model names a run. Without `db` it is the usual one."""
    path = Path(path)
    try:
        content = read_bytes(path)
        try:
            text = re.sub(r"\r\n?", "\n", decode(content))
        except DataFileError:
            raise DataFileError(f"This is not a text file. {_KINDS}") from None
        if not text.strip():
            raise DataFileError(f"The file is empty. {_KINDS}")
        if is_superquad(text):
            return superquad_model(text)
        if _TOML_LINE.search(text) and not text.lstrip().startswith("{"):
            return own_model(text, path.parent, db)
        if text.lstrip().startswith("{"):
            return pyes_model(text)
        if path.suffix.lower() == ".sup":
            return superquad_model(text)
        raise DataFileError(f"This is no model. {_KINDS} A curve by itself goes into a model file as `file`.")
    except (AnalysisError, DataFileError, StoreError) as error:
        raise DataFileError(f"{path}: {error}") from None
