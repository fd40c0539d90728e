import pytest

from equipoint.storage.readers.curve import read_curves
from equipoint.storage.readers.details import Choices


@pytest.fixture(scope="session")
def read_all(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def read_all(content, encoding="utf-8", **choices):
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_curves(path, Choices(**choices))

    return read_all
