import io
import json
import math
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from equipoint.acquire.clock import VirtualClock
from equipoint.drivers.errors import LinkError
from equipoint.drivers.playback import replay_transcript
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.records import DoseRecord
from equipoint.storage.database.store import Store
from tests.ui.cli.support import EXAMPLES, METHOD, TABLE_9, write, write_bench

MANUAL = EXAMPLES / "manual-bench.toml"


@pytest.fixture
def answers(monkeypatch):
    return lambda *lines: monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))


@pytest.fixture
def bench(monkeypatch):
    return fresh_sample(monkeypatch)


def fresh_sample(monkeypatch):
    """Simulated instruments on the ports 'burette' and 'meter', under a virtual clock."""
    clock = VirtualClock()
    simulation = SimulatedBench(load_scenario("strong-acid"), 1, clock)

    def open_port(port, *_):
        if port not in simulation.transports:
            raise LinkError(f"Port {port!r} does not exist: plug it in.")
        line = simulation.transports[port]
        return SimpleNamespace(read=line.read, write=line.write, close=lambda: None)

    monkeypatch.setattr("equipoint.drivers.registry.open_port", open_port)
    for module in ("bench", "titrate"):
        monkeypatch.setattr(f"equipoint.lab.operations.{module}.WallClock", lambda: clock)
    write_bench("burette", "meter")
    return simulation


def calls(transcript):
    return {row["call"][0] for row in map(json.loads, Path(transcript).read_text().splitlines()) if "call" in row}


def test_drivers_searches_visa_only_on_request(equipoint, monkeypatch):
    asked = []
    manager = SimpleNamespace(list_resources=lambda: asked.append(1) or ("GPIB0::16::INSTR",))
    monkeypatch.setitem(sys.modules, "pyvisa", SimpleNamespace(ResourceManager=lambda: manager))
    port = SimpleNamespace(device="COM3", description="USB Serial")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    found = equipoint("drivers", "--json").objects
    evidence = {(row["role"], row["driver"]): row["evidence"] for row in found if row["kind"] == "driver"}
    assert (evidence["burette", "dosimat"], evidence["meter", "manual"]) == ("experimental", "worked by hand")
    assert (found[-1], asked) == ({"kind": "serial", "port": "COM3", "description": "USB Serial"}, [])
    assert "GPIB0::16::INSTR" in equipoint("drivers", "--visa").out
    assert "syringe_ml" in equipoint("drivers", "cavro").out
    equipoint("drivers", "cavor").refused("did you mean 'cavro'", status=2)


def test_check_only_identifies_and_its_transcript_replays(equipoint, bench):
    outcome = equipoint("check", "--bench", "bench.toml", "--json", "--transcript", "t.jsonl")
    assert [(row["role"], row["ok"], row["identity"]["simulated"]) for row in outcome.objects] == [
        ("burette", True, True),
        ("meter", True, True),
    ]
    assert (outcome.status, calls("t.jsonl"), bench.cell.delivered_ml) == (0, {"identify", "close"}, 0)
    drivers = {result.driver for call, result in replay_transcript(Path("t.jsonl")) if call == "identify"}
    assert drivers == {"cavro", "orion-star"}
    equipoint("check", "--bench", "bench.toml", "--transcript", "t.jsonl").refused("name a new file")


def test_check_reports_all_failures(equipoint, bench):
    outcome = equipoint("check", "--bench", write_bench("gone", "lost"), "--json")
    assert (outcome.status, [row["ok"] for row in outcome.objects]) == (1, [False, False])
    assert [line.split()[:3] for line in outcome.err.splitlines()] == [
        ["[burette]", "Port", "'gone'"],
        ["[meter]", "Port", "'lost'"],
    ]


def test_the_transcript_of_a_run_replays(equipoint, bench):
    equipoint("run", write("m.toml", METHOD), "--bench", "bench.toml", "--transcript", "t.jsonl")
    assert sum(ml for call, ml in replay_transcript(Path("t.jsonl")) if call == "delivered_ml") == pytest.approx(8)


def test_priming_waits_for_the_tip_to_be_over_waste(equipoint, bench, answers):
    for refusal in ([], [""], ["no"]):
        answers(*refusal)
        assert (equipoint("prime", "--bench", "bench.toml").status, bench.cell.delivered_ml) == (1, 0)
    answers("y")
    assert equipoint("prime", "--bench", "bench.toml", "--json", "--transcript", "t").result["delivered_ml"] == 10
    assert "dispense" in calls("t")
    assert equipoint("rinse", "--bench", "bench.toml", "--tip-over-waste").out.startswith("Rinsed with 15.000 mL")
    assert bench.cell.delivered_ml == pytest.approx(25, abs=0.1)
    equipoint("prime", "--bench", MANUAL).refused("worked by hand")


def test_priming_spares_the_count_that_an_interrupted_run_needs(equipoint, bench, db):
    with Store(db) as store:
        tables = {"burette": {"port": "burette"}}
        journal = store.start_run(source="", sample="", technique="", simulated=False, method={}, bench=tables)
        journal.intend_dose(DoseRecord(time_s=0, origin="increment", intended_ml=1, mark={}))
        journal.release()
        prime = ("prime", "--bench", "bench.toml", "--tip-over-waste")
        equipoint(*prime).refused("equipoint resume 1")
        assert (equipoint(*prime, "--force").status, store.doses(1)[0].state) == (0, "in-doubt")


def test_a_gravimetric_check_enters_later_runs_of_that_burette(equipoint, bench, answers, monkeypatch):
    weigh = ("weigh", "--bench", "bench.toml", "--temperature", 20, "--deliveries", 5, "--json")
    answers("y", "0", "4,990", "", "9,982", "", "14,970", "0", "4,991", "", "9,980")
    check = equipoint(*weigh).result
    assert (check["systematic_percent"], check["random_ml"]) == pytest.approx((0.085, 0.00159), rel=0.02)
    run = ("run", write("m.toml", METHOD), "--bench", "bench.toml")
    fresh_sample(monkeypatch)
    whole = "titrant.concentration_mol_per_l = 0.1\ndosing.increment_ml = 1.0\nstop.volume_ml = 20.0\n"
    used = equipoint("run", write("whole.toml", whole), *run[2:], "--json").result["burette_check"]
    assert (used["check"], used["error_percent"], used["dose_error_ml"]) == (
        1,
        check["error_percent"],
        check["random_ml"],
    )

    answers("y", *["0", "4.950"] * 5)
    assert equipoint(*weigh).status == 1
    assert "failed check 2" in equipoint(*run).out
    assert f"The limits include burette check 1: {check['error_percent']:.2g} %" in equipoint("analyze", 1).out
    for flags in (["--straight"], ["--branches", "1:9,14:20"]):
        said, (lines,) = (
            equipoint("analyze", 1, *flags).out,
            equipoint("analyze", 1, *flags, "--json").result["end_points"],
        )
        lower, upper = lines["intervals"]["fieller"]
        burette_ml = 1.96 * lines["volume_ml"] * check["error_percent"] / 100
        assert "The limits include burette check 1" in said
        assert lines["upper_ml"] - lines["lower_ml"] >= 2 * math.hypot((upper - lower) / 2, burette_ml) * 0.999
    other = ("analyze", 1, "--burette-error", 1, "--dose-error", 0)
    assert "The limits include the burette's errors: 1 %\n" in equipoint(*other).out
    assert equipoint(*other, "--json").result["burette_check"] is None
    assert "fit alone" in equipoint("analyze", 1, "--burette-error", 0, "--dose-error", 0).out
    assert [row["passed"] for row in equipoint("weigh", "--list", "--json").objects] == [True, False]
    write_bench("burette", "meter", "name = 'another'")
    assert equipoint(*run, "--json").result["burette_check"] is None


def test_a_glass_burette_is_weighed(equipoint, answers):
    lines = [(0, 10 * n, 10 * n + 10, mass) for n, mass in enumerate((9.95, 9.99, 9.97, 10.0, 9.94))]
    answers(*(value for line in lines for value in line))
    check = equipoint("weigh", "--bench", MANUAL, "--temperature", 20, "--deliveries", 5, "--json").result
    answers("0 5")
    used = equipoint("run", write("m.toml", METHOD), "--bench", MANUAL, "--json").result["burette_check"]
    assert (used["dose_error_ml"], used["reading_error_ml"]) == (0, pytest.approx(check["random_ml"] / 2**0.5))
    answers(0, 0, 10)
    assert "Nothing is stored" in equipoint("weigh", "--bench", MANUAL, "--temperature", 20).err
    equipoint("weigh", "--bench", MANUAL, "--temperature", 70).refused("0 to 40", status=2)


def test_a_published_titration_is_typed_in_with_a_mistake_and_corrected(equipoint, answers):
    rows = [row.replace(",", " ").replace(".", ",") for row in TABLE_9.read_text().splitlines()[1:]]
    right = rows[5].split()[1]
    rows[5] = f"{rows[5].split()[0]} 9"
    answers("# burette, meter", *rows)
    method = METHOD.replace("8.0", "50.0").replace("4.0", "1.0") + "sample = { initial_volume_ml = 100.0 }"
    typed = equipoint("run", write("m.toml", method), "--bench", MANUAL, "--json").result
    assert (typed["status"], typed["points"]) == ("completed", len(rows))
    corrected = equipoint("correct", 1, "--point", 6, "--meter", right, "--json").result
    published = equipoint("analyze", TABLE_9, "--initial-volume", 100, "--json").result
    volumes = [[end["volume_ml"] for end in result["end_points"]] for result in (corrected, published)]
    assert volumes[0] == pytest.approx(volumes[1], abs=1e-6)
    assert corrected["end_points"] == equipoint("analyze", 1, "--json").result["end_points"] != typed["end_points"]
    assert [row["text"] for row in equipoint("correct", 1, "--json").objects if row["point"] == 6][1:] == ["9", right]
    equipoint("correct", 1, "--point", 6, "--burette", 40).refused("backwards")
    equipoint("correct", 1, "--point", 99, "--meter", 1).refused("point 99")


def test_a_manual_run_without_input_fails(equipoint, answers):
    answers()
    outcome = equipoint("run", write("m.toml", METHOD), "--bench", MANUAL)
    assert (outcome.status, "needs its readings" in outcome.err) == (1, True)
