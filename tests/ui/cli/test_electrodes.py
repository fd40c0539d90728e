"""Potentiometric runs, calibrations and the likelihood fit, through the commands."""

import io
import math

import pytest

from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.setup.bench import connect
from equipoint.lab.operations import titrate
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from equipoint.ui.cli import console
from tests.ui.cli.support import TABLE_9, write

BENCH = "[meter]\ndriver = 'orion-star'\nquantity = 'ph'\nport = 'nowhere'\n"


def scenario_with(name, **tables):
    """A copy of a scenario with other method tables, and always the same amount of sample."""
    text = load_scenario(name).text.replace("spread_percent = 10.0", "spread_percent = 0.0")
    text = text[: text.index("[method.dosing]")] + "".join(f"[method.{key}]\n{keys}\n" for key, keys in tables.items())
    return write("scenario.toml", text)


@pytest.fixture
def simulation(monkeypatch):
    """A simulated meter behind any bench file."""
    clock = VirtualClock()
    simulated = SimulatedBench(load_scenario("strong-acid-ph"), 1, clock)
    monkeypatch.setattr(titrate, "WallClock", lambda: clock)
    monkeypatch.setattr(titrate, "connect", lambda bench, *_, **__: connect(bench, clock, simulated.transports))
    return simulated, clock


@pytest.mark.parametrize(
    "name",
    ["strong-acid-ph", "weak-acid-ph", "carbonate-ph", "chloride-mv", "iron-redox", "mixture-two-meters", "ph-stat"],
)
def test_a_demo_its_replay_and_its_analysis_agree(equipoint, name):
    live = equipoint("demo", name, "--seed", 3, "--json").result
    truth_ml = live.pop("truth")["end_points_ml"]
    assert [found["volume_ml"] for found in live["end_points"]] == pytest.approx(truth_ml, abs=0.1)
    assert equipoint("replay", 1, "--json").result == live
    assert equipoint("analyze", 1, "--json").result == live
    if name == "mixture-two-meters":
        assert [e["volume_ml"] for e in live["second_meter"]["end_points"]] == pytest.approx(truth_ml, abs=0.3)
        assert [pair["end_points"] for pair in live["agreements"]] == [[1, 1], [2, 2]]
        assert "The meters agree on end point 2" in equipoint("analyze", 1).out
    if name == "ph-stat":
        assert live["quantities"][0]["value"] == pytest.approx(0.02, rel=0.1)
        text = equipoint("analyze", 1).out
        assert "Consumption rate" in text
        assert "end point" not in text.lower()


def test_a_calibration_is_used_named_and_listed(equipoint):
    made = equipoint("calibrate", "buffers", "--demo", "--seed", 1, "--json").result
    assert made["slope_percent"]["value"] == pytest.approx(98.5, abs=0.3)
    dosing = "mode = 'preset'\ntarget = 8.2\ndirection = 'rising'\nmin_increment_ml = 0.01\nmax_increment_ml = 2.0"
    text = equipoint("demo", scenario_with("strong-acid-ph", dosing=dosing, stop="volume_ml = 20"), "--seed", 1).out
    assert all(words in text for words in ("Calibration 1: slope 98.", "min old", "at pH 8.200", "(preset)")), text
    assert [row["calibration"] for row in equipoint("calibrate", "list", "--json").objects] == [1]


def test_a_demo_calibration_applies_to_its_own_electrode_alone(equipoint):
    assert equipoint("calibrate", "buffers", "--demo", "--seed", 4).status == 0
    for name, seed, used in (("strong-acid-ph", 4, True), ("strong-acid-ph", 5, False), ("weak-acid-ph", 4, False)):
        scenario = scenario_with(name, dosing="increment_ml = 1.0", stop="volume_ml = 2")
        outcome = equipoint("demo", scenario, "--seed", seed)
        assert (outcome.status, "Calibration 1" in outcome.out) == (0, used), (name, seed, outcome)


def test_buffers_by_question_and_answer(equipoint, simulation, monkeypatch):
    simulated, clock = simulation

    class Hands(io.StringIO):
        def readline(self):
            line = super().readline()
            if line[:1].isdigit():
                simulated.cell.dip(float(line), clock.now())
            return line

    bench = write("bench.toml", BENCH + "[burette]\ndriver = 'cavro'\nsyringe_ml = 5.0\nport = 'off'\n")
    discarded = []
    monkeypatch.setattr(console, "discard_typed_ahead", lambda: discarded.append(True))
    monkeypatch.setattr("sys.stdin", Hands("7\n4.005\nf\n"))
    assert equipoint("calibrate", "buffers", "--bench", bench, "--json").result["buffers_ph"] == [7.0, 4.005]
    assert len(discarded) == 3
    cut_short = equipoint("calibrate", "buffers", "--bench", bench)
    assert (cut_short.status, "Nothing is stored" in cut_short.err) == (1, True)


def test_measuring_only(equipoint, simulation):
    method = "technique = 'potentiometric'\nquantity = 'ph'\ndosing = { mode = 'none' }\nstop = { time_s = 30 }\n"
    outcome = equipoint("run", write("method.toml", method), "--bench", write("bench.toml", BENCH))
    assert outcome.status == 0, outcome.err
    assert "Last point   pH 2.0" in outcome.out
    assert "mL" not in outcome.out + outcome.err


def test_replicates_give_e0_an_error_model_and_weighted_fits(equipoint):
    scenario = scenario_with("strong-acid-ph", dosing="increment_ml = 0.7", stop="volume_ml = 14")
    for seed in (1, 2, 3):
        (truth_ml,) = equipoint("demo", scenario, "--seed", seed, "--json").result["truth"]["end_points_ml"]
    slope = equipoint("calibrate", "strong-acid", 1, "--json").result["slope_percent"]
    assert slope["value"] == pytest.approx(98.5, abs=1)
    assert equipoint("calibrate", "error-model", 1, 2, 3, "--name", "HCl", "--json").result["runs"] == [1, 2, 3]
    assert "Error model HCl" in equipoint("calibrate", "list").out

    outcome = equipoint("likelihood", 3, "--error-model", "HCl", "--monte-carlo", 200, "--json")
    (fitted,), (sampled,) = outcome.result["end_points"], outcome.result["monte_carlo"]["end_points_ml"]
    assert "200 of 200" in outcome.err
    assert sampled["value"] == pytest.approx(truth_ml, abs=0.03)
    assert sampled["standard_error"] == pytest.approx(fitted["standard_error_ml"], rel=0.5)
    other = equipoint("likelihood", 3, "--error-model", "HCl", "--weighting", "experimental", "--json").result
    assert 0 < abs(other["end_points"][0]["volume_ml"] - fitted["volume_ml"]) < 0.03
    equipoint("likelihood", 3, "--error-model", "other").refused("No error model 'other'")


def test_refusals(equipoint):
    equipoint("calibrate", "buffers").refused("--bench", "--demo", status=2)
    equipoint("calibrate", "buffers", 7, "--demo").refused("2 to 5", status=2)
    equipoint("likelihood", 1, "--weighting", "experimental").refused("--error-model", status=2)
    equipoint("likelihood", TABLE_9).refused("no pH or potential")


def silver_additions(sample_mol_per_l):
    text = load_scenario("chloride-mv").text
    cell = "[sample]\nvolume_ml = 100.0\nanalytes_mol_per_l = {}\nend_points = []\n"
    cell += f"background_mol_per_l = {{ HNO3 = 0.1, AgNO3 = {sample_mol_per_l} }}\n"
    method = "[method.dosing]\nincrement_ml = 0.2\n[method.reading]\nmin_wait_s = 20.0\nmax_wait_s = 40.0\n"
    method += "[method.stop]\nvolume_ml = 1.6\n[method.analysis]\nend_points = 0\n"
    middle = text[text.index("[titrant]") : text.index("[method.dosing]")]
    return write("additions.toml", cell + middle.replace('analytes = [{ name = "Chloride" }]', "") + method)


def test_additions_calibrate_an_electrode_or_measure_the_sample(equipoint):
    for mol_per_l in (1e-9, 3e-4):
        outcome = equipoint("demo", silver_additions(mol_per_l), "--seed", 1, "--json")
        assert outcome.status == 0, outcome.err
    equipoint("calibrate", "additions", 1, "--charge", 1).refused("names no electrode")
    made = equipoint("calibrate", "additions", 1, "--charge", 1, "--electrode", "Silver", "--json").result
    assert (made["passed"], made["slope_percent"]["value"]) == (True, pytest.approx(99.5, abs=1.5))
    assert "Silver" in equipoint("calibrate", "list").out
    found = equipoint("calibrate", "additions", 2, "--charge", 1, "--to-sample", "--json").result
    assert found["concentration_mol_l"]["value"] == pytest.approx(3e-4, rel=0.05)

    command, said = ("calibrate", "additions", 2, "--charge", 1, "--to-sample"), {}
    for percent, words in ((0, "of the fit alone"), (2, "include the burette's calibration")):
        equipoint("recalculate", 2, "--burette-error", percent)
        assert words in equipoint(*command).out
        said[percent] = equipoint(*command, "--json").result["concentration_mol_l"]
    assert said[2]["standard_error"] == pytest.approx(math.hypot(said[0]["standard_error"], 0.02 * said[0]["value"]))
