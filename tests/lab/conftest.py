from tests.ui.reports.conftest import db, equipoint, filled, laboratory  # noqa: F401
