import signal
import subprocess
from contextlib import ExitStack

import pytest

from equipoint.acquire.clock import WallClock
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.simulators.serving import serve
from equipoint.storage.database.store import Store
from tests.ui.cli.support import PROGRAM, write
from tests.ui.cli.test_process import PATIENCE_S, posix, wait_until


@pytest.mark.parametrize("name", ["lead-dpv", "lead-additions", "cadmium-complexes-mv"])
def test_a_demo_is_analysed_and_replayed_with_the_same_result(equipoint, name):
    live = equipoint("demo", name, "--seed", 1, "--json").result
    truth = live.pop("truth")
    assert equipoint("analyze", 1, "--json").result == live == equipoint("replay", 1, "--json").result
    text = equipoint("analyze", 1).out
    if name == "lead-dpv":
        assert live["peaks"][0]["potential_v"] == pytest.approx(truth["half_waves_v"][0] + 0.0125, abs=0.001)
        assert live["technique"] == "voltammetric" and "Half wave" in text
        assert equipoint("analyze", 1, "--electrons", 1, "--json").result["peaks"][0]["reversible"] is False
        equipoint("analyze", 1, "--branches", "0:1,2:3").refused("no branches")
    elif name == "lead-additions":
        assert live["concentration_mol_per_l"]["value"] == pytest.approx(truth["concentrations_mol_per_l"][0], rel=0.05)
        assert "µmol/L" in text
    else:
        assert live["log_beta"] == pytest.approx(truth["log_beta"], abs=0.06)
        assert all(0 < error < 0.03 for error in live["log_beta_standard_error"]) and "log beta 4" in text


@posix
def test_a_signal_in_mid_scan_switches_the_cell_off(db):
    number = signal.SIGTERM
    polarograph = SimulatedBench(load_scenario("lead-dpv"), 1, WallClock()).meters["polarograph"]
    # Long enough that only the signal can end it.
    method = write("method.toml", "technique = 'voltammetric'\nscan = { start_v = 0, end_v = -1, step_s = 2 }")
    with ExitStack() as stack:
        port = stack.enter_context(serve(polarograph, tcp=True))
        bench = write("bench.toml", f"[polarograph]\ndriver = 'methodscript'\nport = '{port}'\ntimeout_s = 20.0")
        command = [*PROGRAM, "run", method, "--bench", bench, "--headless"]
        process = stack.enter_context(
            subprocess.Popen(command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
        )
        stack.callback(process.kill)
        wait_until(lambda: polarograph.cell_on)
        process.send_signal(number)
        assert process.wait(PATIENCE_S) == 1
        assert not polarograph.cell_on
    with Store(db) as store:
        assert store.run(1).status == "stopped"
