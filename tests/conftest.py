import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from equipoint.storage.database import sqlite
from equipoint.storage.database.store import Store
from tests.storage import shortcuts

# How long an example takes depends on what the other workers are doing.
settings.register_profile("untimed", deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("untimed")


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Some workers are always waiting on a port, a process or a screen. Two more keep the cores busy."""
    cores = yield
    return cores if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else cores + 2


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.get_closest_marker("long"))


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests live as long as the process, so the search for garbage leaves them out, and comes seldom."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(50_000, 10, 10)
        gc.enable()


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell ignores Ctrl-C in the jobs that it starts in the background, as CI may start this one."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(autouse=True, scope="session")
def store_shortcuts():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite, "migrate", shortcuts.migrate_quickly)
        patch.setattr(sqlite, "_configure", shortcuts.configure_without_syncing)
        yield


@pytest.fixture
def no_store_shortcuts(monkeypatch):
    """For tests of the store itself."""
    monkeypatch.setattr(sqlite, "migrate", shortcuts.migrate)
    monkeypatch.setattr(sqlite, "_configure", shortcuts._configure)


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "runs.db") as opened:
        yield opened
