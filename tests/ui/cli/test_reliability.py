"""`simulate`, `resume` and `--fault`."""

import sys

import pytest

from benchmarks.kills import simulating
from equipoint.acquire.setup.bench import load_bench
from equipoint.acquire.setup.method import load_method, method_from_dict
from equipoint.simulators.pairing import with_drivers
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.store import Store
from tests.ui.cli.support import METHOD, write

needs_fork = pytest.mark.skipif(sys.platform == "win32", reason="the simulator is started by a fork")


@needs_fork
@pytest.mark.long
def test_a_power_cut_in_a_dose_is_got_over_step_by_step(equipoint, tmp_path):
    flags = ["--tcp", "--speed", 50, "--second-meter", "scpi-dmm", "--fault", "power-cycle:burette@dose2"]
    with simulating(tmp_path, "strong-acid", *flags) as truth:
        method = load_method("method.toml")
        assert (method.reading.min_wait_s, method.reading.drift_per_min) == (8 / 50, 0.02 * 50)
        assert (method.second_meter.drift_per_min, load_bench("bench.toml").roles[-1]) == (50 * 50, "second_meter")
        outcome = equipoint("run", write("short.toml", METHOD), "--bench", "bench.toml")
        assert (outcome.status, "equipoint resume 1 --delivered ML" in outcome.err) == (1, True)
        outcome = equipoint("resume", 1, "--delivered", round(truth()["delivered_ml"] - 4, 9))
        assert (outcome.status, "equipoint resume 1 --tip-over-waste" in outcome.err) == (1, True)
        assert equipoint("resume", 1, "--tip-over-waste", "--json").objects[0]["fault"] == "tip-over-waste"
        result = equipoint("resume", 1, "--bench", "bench.toml", "--json").result
        assert (result["status"], result["points"], result["last_volume_ml"]) == ("completed", 3, 8)
        assert (truth()["delivered_ml"], truth()["dosing"], len(truth()["end_points_ml"])) == (8, False, 1)
    equipoint("resume", 1).refused("was completed")


def test_a_demo_gets_over_a_fault(equipoint):
    outcome = equipoint("demo", "strong-acid", "--seed", 1, "--fault", "unplug", "--fault", "lost-ack", "--json")
    result = outcome.result
    assert "Paused (link-lost)" in outcome.err
    assert result["end_points"][0]["volume_ml"] == pytest.approx(result["truth"]["end_points_ml"][0], abs=0.05)


def test_a_killed_demo_is_listed_as_interrupted_and_says_why_it_cannot_go_on(equipoint, db):
    with Store(db) as store:
        journal = store.start_run(source="demo", sample="", technique="", simulated=True, method={}, bench={})
        equipoint("resume", 1).refused("still going")
        journal.release()
    assert equipoint("runs", "--json").result["status"] == "interrupted"
    equipoint("resume", 1).refused("was a demo", "equipoint simulate")


def test_bad_input_is_refused_in_one_line(equipoint):
    equipoint("resume", 1).refused("no store")
    equipoint("resume", 1, "--delivered", "nan").refused("--delivered", status=2)
    equipoint("simulate", "strong-acid", "--output", "sim", "--fault", "unplgu").refused("unplug")
    equipoint("simulate", "strong-acid", "--output", write("taken", "")).refused("Cannot write to taken")


def test_a_voltmeter_gets_a_ph_method_in_millivolts():
    scenario = load_scenario("ph-stat")
    ph, mv = (method_from_dict(one.method) for one in (scenario, with_drivers(scenario, meter="scpi-dmm")))
    assert (mv.quantity, ph.dosing.direction, mv.dosing.direction) == ("potential", "rising", "falling")
    assert mv.dosing.target == pytest.approx((7 - ph.dosing.target) * 59.16)
