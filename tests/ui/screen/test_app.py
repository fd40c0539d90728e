"""`show` and its ways out."""

import os
import select
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

from equipoint.acquire import events
from equipoint.ui.screen.app import ScreenError, TitrationApp, show
from equipoint.ui.screen.titration.screen import TitrationScreen
from tests.ui.screen.harness import PATIENCE_S, Demo, table_9


@pytest.fixture
def no_terminal(monkeypatch):
    run = TitrationApp.run
    monkeypatch.setattr(TitrationApp, "run", lambda app: run(app, headless=True))
    yield
    assert "equipoint-run" not in [thread.name for thread in threading.enumerate()]


def test_the_screen_closes_with_its_session_and_the_listener_hears_everything(no_terminal):
    replay, heard = table_9(), []

    def listen(event):
        heard.append(event)
        if isinstance(event, events.RunEnded):
            replay.close()

    show(replay, listen)
    assert sum(isinstance(event, events.PointAccepted) for event in heard) == len(replay.recording.curve.points)


def test_what_the_session_raises_is_raised_again(no_terminal, monkeypatch):
    replay = table_9()
    monkeypatch.setattr(replay, "run", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        show(replay)


def test_a_crash_of_the_screen_stops_the_burette(no_terminal, store, monkeypatch):
    demo = Demo(store, freeze_at_ml=2.1)
    monkeypatch.setattr(
        TitrationScreen, "_expire_notice", lambda screen: (demo.frozen.is_set() or screen.state.ended) and 1 / 0
    )
    with pytest.raises(ScreenError):
        show(demo)
    assert not demo.bench.dosing
    assert 2.1 < store.run(1).delivered_ml < 2.9


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_a_closed_terminal_ends_the_run_and_the_program_even_without_a_signal(store, pytestconfig):
    code = (
        "import sys; from equipoint.storage.database.store import Store; from equipoint.ui.screen.app import show;"
        "from tests.ui.screen.harness import Demo; show(Demo(Store(sys.argv[1]), pause_at=3))"
    )
    terminal, line = os.openpty()
    command = [sys.executable, "-c", code, str(store.path)]
    process = subprocess.Popen(
        command, stdin=line, stdout=line, stderr=line, cwd=pytestconfig.rootpath, start_new_session=True
    )
    try:
        os.close(line)
        shown = b""
        with suppress(OSError):
            while not any(state in shown for state in (b"PAUSED", b"FAILED", b"COMPLETED")):
                assert select.select([terminal], [], [], 2 * PATIENCE_S)[0], shown[-1000:].decode(errors="replace")
                shown += os.read(terminal, 65536)
        assert b"PAUSED" in shown, shown[-1000:].decode(errors="replace")
        os.close(terminal)
        process.wait(PATIENCE_S)
    finally:
        process.kill()
    assert (store.run(1).status, store.run(1).points) == ("stopped", 3)
