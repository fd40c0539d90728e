"""The program as a real process: its imports, its console, and every way of ending it."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest

from equipoint.acquire.clock import WallClock
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.simulators.serving import serve
from equipoint.storage.database.store import Store
from tests.ui.cli.support import METHOD, PROGRAM, TABLE_9, write, write_bench

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pseudo-terminals")
PATIENCE_S = 90
# The first dose would take 24 s even on the simulator's fast clock, so every stop falls within it.
SLOW_DOSE = "dose_ml_per_min = 0.25"


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def running(burette_keys=SLOW_DOSE, tcp=True, **streams):
    simulation = SimulatedBench(load_scenario("acid-mixture"), 1, WallClock(40))
    with ExitStack() as stack:
        ports = [stack.enter_context(serve(simulation.instruments[role], tcp=tcp)) for role in ("burette", "meter")]
        bench = write_bench(*ports, f"timeout_s = 20.0\n{burette_keys}", "timeout_s = 20.0")
        command = [*PROGRAM, "run", write("method.toml", METHOD), "--bench", bench, "--sample", "Ü 1", "--json"]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        process = stack.enter_context(subprocess.Popen(command, **streams))
        stack.callback(process.kill)
        yield process, simulation


def assert_stopped_with_true_books(simulation, db):
    assert not simulation.dosing
    with Store(db) as store:
        run = store.run(1)
    assert (run.status, run.doses_in_doubt) == ("stopped", 0)
    assert run.delivered_ml == pytest.approx(simulation.cell.delivered_ml, abs=0.002)
    assert run.delivered_ml < 4


def test_a_run_on_served_instruments():
    with running("dose_ml_per_min = 60.0") as (process, simulation):
        out, err = process.communicate(timeout=PATIENCE_S)
    result = json.loads(out)
    assert (process.returncode, result["status"], result["sample"], result["simulated"]) == (
        0,
        "completed",
        "Ü 1",
        True,
    )
    assert result["points"] == len(err.splitlines()) == 3
    assert result["last_volume_ml"] == pytest.approx(simulation.cell.delivered_ml) == 8
    assert "truth" not in result


@posix
@pytest.mark.parametrize(("name", "tcp"), [("SIGINT", True), ("SIGTERM", False), ("SIGHUP", True)])
def test_a_signal_in_mid_dose_stops_the_burette(db, name, tcp):
    number = getattr(signal, name)
    with running(tcp=tcp, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as (process, simulation):
        wait_until(lambda: simulation.cell.delivered_ml > 0)
        process.send_signal(number)
        out, err = process.communicate(timeout=PATIENCE_S)
    assert (process.returncode, json.loads(out)["status"]) == (1, "stopped")
    assert b"Traceback" not in err
    assert_stopped_with_true_books(simulation, db)


@posix
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_closed_pipe_stops_the_run(db, stream):
    with running() as (process, simulation):
        getattr(process, stream).close()
        assert process.wait(PATIENCE_S) == 1
        assert b"Error" not in (process.stderr if stream == "stdout" else process.stdout).read()
    assert_stopped_with_true_books(simulation, db)


@posix
@pytest.mark.parametrize("way", ["SIGTERM", "Ctrl-C", "closed terminal"])
def test_leaving_the_screen_in_mid_dose_stops_the_burette(db, way):
    import fcntl
    import select
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    drawn, done = bytearray(), threading.Event()

    def drain():
        with suppress(OSError):
            while not done.is_set():
                if select.select([ours], [], [], 0.02)[0]:
                    drawn.extend(os.read(ours, 65536))

    terminal = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "start_new_session": True}
    terminal["preexec_fn"] = lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    terminal["env"] = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    with ExitStack() as stack:
        keyboard = stack.enter_context(os.fdopen(ours, "wb", buffering=0))
        process, simulation = stack.enter_context(running(**terminal))
        os.close(theirs)
        (reader := threading.Thread(target=drain)).start()
        stack.callback(reader.join)
        stack.callback(done.set)
        wait_until(lambda: simulation.cell.delivered_ml > 0 and b"SIMULATED" in drawn)
        if way == "SIGTERM":
            process.terminate()
        elif way == "Ctrl-C":
            keyboard.write(b"\x03")
        else:
            done.set()
            reader.join()
            keyboard.close()
        assert process.wait(PATIENCE_S) in (0, 1)
    assert b"Traceback" not in drawn
    assert_stopped_with_true_books(simulation, db)


@pytest.mark.parametrize(("encoding", "plus_minus"), [("ascii", "+/-"), ("cp1252", "±")])
def test_output_survives_a_narrow_console(encoding, plus_minus):
    curve = write("curve.csv", TABLE_9.read_text().replace("Conductivity (mS", "κ (μS"))
    for arguments, expected in ((["analyze", curve], [plus_minus, "kappa (uS/cm)"]), (["demo", "--help"], ["--seed"])):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        out = subprocess.check_output([*PROGRAM, *arguments], env=environment, encoding=encoding)
        assert all(words in out for words in expected)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], ["numpy", "markdown_it"]), (["analyze", str(TABLE_9)], ["scipy.optimize", "scipy.stats", "rich"])],
    ids=["help", "analyze"],
)
def test_only_what_is_needed_is_imported(arguments, unwanted):
    code = "import sys; from equipoint.ui.cli import main; assert main(sys.argv[1:]) == 0; print(*sys.modules)"
    loaded = (
        subprocess.check_output([sys.executable, "-c", code, *arguments], errors="replace").splitlines()[-1].split()
    )
    assert "equipoint.ui.cli.app" in loaded
    assert not {"pydantic", "sqlalchemy", "textual", "serial", *unwanted} & set(loaded)
