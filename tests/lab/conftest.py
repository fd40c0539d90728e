from tests.ui.cli.conftest import db, equipoint  # noqa: F401
