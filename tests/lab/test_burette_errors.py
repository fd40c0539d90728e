"""The burette's calibration in the limits of an amount, a concentration or a constant."""

import math
from pathlib import Path

import pytest

from equipoint.acquire.references import mistaken_blank
from equipoint.acquire.setup.recipe import Blank
from equipoint.lab.laboratory import Lab
from equipoint.simulators.scenario import load_scenario
from tests.ui.cli.support import EXAMPLES
from tests.ui.reports.kinds import RUNS


def both(equipoint, kind):
    """With no error of the burette, and with 2 %."""
    return [equipoint("analyze", RUNS[kind], "--burette-error", percent, "--json").result for percent in (0, 2)]


def test_a_standard_addition_is_in_proportion_to_the_volumes(laboratory, equipoint):
    without, given = both(equipoint, "additions")
    before, after = without["concentration_mol_per_l"], given["concentration_mol_per_l"]
    assert after["value"] == before["value"]
    assert after["standard_error"] == pytest.approx(math.hypot(before["standard_error"], 0.02 * before["value"]))
    assert after["upper"] - after["value"] == pytest.approx(
        math.hypot(before["upper"] - before["value"], 1.96 * 0.02 * before["value"]), rel=1e-4
    )
    assert (without["errors"], given["errors"]) == (["fit"], ["fit", "burette"])
    assert (
        "The limits include the burette's errors: 2 %\n"
        in equipoint("analyze", RUNS["additions"], "--burette-error", 2).out
    )
    assert "fit alone" in equipoint("analyze", RUNS["additions"], "--burette-error", 0).out


def test_the_nth_constant_goes_with_the_nth_power_of_the_volumes(laboratory, equipoint):
    without, given = both(equipoint, "constants")
    assert given["log_beta"] == without["log_beta"]
    errors = zip(without["log_beta"], without["log_beta_standard_error"], given["log_beta_standard_error"], strict=True)
    found = [(n, before, after) for n, (value, before, after) in enumerate(errors, 1) if value is not None]
    assert len(found) > 1
    for n, before, after in found:
        assert after == pytest.approx(math.hypot(before, n * 0.02 / math.log(10)))


def test_both_meters_take_the_burettes_error_and_the_confidence(laboratory, equipoint):
    run, flags = RUNS["two-meters"], ("--burette-error", 1, "--confidence", 0.99, "--json")
    for command in (("analyze", run, *flags), ("recalculate", run, *flags), ("analyze", run, "--json")):
        second = equipoint(*command).result["second_meter"]
        end_point = second["end_points"][0]
        assert second["confidence"] == 0.99
        assert end_point["standard_error_ml"] > end_point["volume_ml"] / 100


@pytest.fixture
def curve_file(tmp_path):
    """Makes a file of two straight branches that meet at this volume."""

    def made(end_ml):
        lines = (f"{v / 2},{5 + abs(v / 2 - end_ml) / 3 + (-1) ** v * 1e-4}" for v in range(61))
        (path := tmp_path / f"{end_ml}.csv").write_text("\n".join(["Volume (mL),Conductivity (mS/cm)", *lines]))
        return path

    return made


def burette_line(outcome):
    (amount,) = outcome.result["amounts"]
    return next(line for line in amount["result"]["budget"] if line["source"] == "burette")


@pytest.mark.parametrize("end_ml", [5.2, 24.2])
@pytest.mark.parametrize("blank", ["--blank 25.2", "--blank-name typed", "--blank-run 1", "--blank-run 2"])
def test_a_blank_shares_the_calibration_whatever_was_known_when_it_was_taken(equipoint, curve_file, blank, end_ml):
    equipoint("blank", "set", "typed", 25.2)
    equipoint("import", curve_file(25.2), "--straight")
    equipoint("import", curve_file(25.2001), "--straight", "--burette-error", 2)
    flags = f"--titrant 0.1 --back --straight --burette-error 0.5 {blank} --json".split()
    outcome = equipoint("analyze", curve_file(end_ml), *flags)
    assert burette_line(outcome)["relative_percent"] == pytest.approx(0.5)
    assert ("blank" in outcome.result["amounts"][0]["taken_as_exact"]) == ("run" not in blank)


@pytest.mark.parametrize(("flag", "percent"), [("--same-burette", 0), ("--other-burette", 0.5)])
def test_the_calibration_cancels_with_a_typed_titer_of_the_same_burette(equipoint, curve_file, flag, percent):
    equipoint("titer", "set", "A", 0.1, "--uncertainty", 0.0001)
    outcome = equipoint("analyze", curve_file(10.2), "--batch", "A", flag, "--burette-error", 0.5, "--json")
    assert burette_line(outcome)["relative_percent"] == pytest.approx(percent)


def test_the_textbook_intervals_are_said_to_be_without_it(equipoint, curve_file):
    for percent in (0, 0.5):
        said = equipoint("analyze", curve_file(10.2), "--burette-error", percent).out
        assert ("textbook intervals leave out the burette's errors" in said) == bool(percent)


@pytest.mark.parametrize("kind", ["additions", "constants"])
@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--flask 100 --aliquot 10", "the flask and aliquot"),
        ("--blank 0.1", "the blank"),
        ("--titrant-uncertainty 0.0001", "the uncertainty of the titrant's concentration"),
    ],
)
def test_additions_name_what_they_do_not_use(laboratory, equipoint, kind, flags, named):
    assert "no account" not in equipoint("analyze", RUNS[kind]).out
    warnings = equipoint("analyze", RUNS[kind], *flags.split(), "--json").result["warnings"]
    assert f"The result and its limits take no account of {named}. Allow for that by hand." in warnings


def test_constants_of_a_file_say_that_they_are_without_it(equipoint):
    command = ("constants", "deford-hume", EXAMPLES / "simulated-cadmium-waves.csv", "--electrons", 2)
    assert "of the fit alone" in equipoint(*command).out
    assert equipoint(*command, "--json").result["errors"] == ["fit"]


def test_a_run_that_gives_no_calibration_error_takes_none_from_its_blank_or_titer(equipoint, curve_file):
    equipoint("blank", "measure", "B", curve_file(2.2), "--straight", "--burette-error", 1)
    standard = ("--standard", 0.1, "--sample-volume", 10, "--blank-name", "B", "--burette-error", 1)
    equipoint("titer", "measure", "T", curve_file(12.2), "--straight", *standard)
    flags = ("--straight", "--batch", "T", "--blank-name", "B", "--same-burette", "--json")
    (amount,) = equipoint("analyze", curve_file(10.2), *flags).result["amounts"]
    assert "burette" in amount["taken_as_exact"]
    assert "burette" not in [line["source"] for line in amount["result"]["budget"]]
    assert amount["upper_mmol"] == pytest.approx(0.8, rel=1e-3)


def test_a_blank_from_a_syringe_of_another_size_has_an_error_of_its_own(equipoint):
    text = load_scenario("strong-acid").text
    assert "syringe_ml = 5.0" in text
    for size in ("5.0", "5.0", "2.5"):
        Path("own.toml").write_text(text.replace("syringe_ml = 5.0", f"syringe_ml = {size}"), encoding="utf-8")
        equipoint("demo", "own.toml", "--seed", 1)
    for blank, share in ((2, 0), (3, 1)):
        outcome = equipoint("analyze", 1, "--blank-run", blank, "--burette-error", 1, "--json")
        # A blank as large as the sample cancels its calibration, or else leaves 1 % of 1.04 mmol.
        (amount,) = outcome.result["amounts"]
        assert amount["results"][0]["standard_uncertainty"] == pytest.approx(0.0104 * share, abs=0.002)
        assert ("different burettes" in equipoint("replicates", 1, blank).out) == bool(share)
        assert ("different burettes" in equipoint("blank", "measure", "B", 1, blank).out) == bool(share)


def test_a_mean_names_the_runs_that_give_no_calibration_error(equipoint, curve_file):
    equipoint("import", curve_file(10.2), "--burette-error", 1)
    mean = equipoint("replicates", 1, curve_file(10.201), "--titrant", 0.1, "--json").result
    budget = {line["source"]: line["share_percent"] for line in mean["analytes"][0]["results"][0]["result"]["budget"]}
    assert budget["burette"] > 90
    assert any("No burette error is given for" in warning and "10.201.csv" in warning for warning in mean["warnings"])


def test_the_same_burette_without_a_batch_is_warned_of(equipoint, curve_file):
    assert "only against a batch" in equipoint("analyze", curve_file(10.2), "--titrant", 0.1, "--same-burette").out


def test_a_titer_warns_of_a_blank_from_another_burette(equipoint):
    text = load_scenario("strong-acid").text
    Path("small.toml").write_text(text.replace("syringe_ml = 5.0", "syringe_ml = 2.5"), encoding="utf-8")
    for scenario in ("strong-acid", "strong-acid", "small.toml"):
        equipoint("demo", scenario, "--seed", 1)
    for run, foreign in ((2, False), (3, True)):
        # Branches that meet early stand in for a small blank.
        equipoint("recalculate", run, "--branches", "0:9,9.5:12")
        said = equipoint("titer", "measure", "T", 1, "--standard", 0.1, "--sample-volume", 10, "--blank-run", run).out
        assert "mol/L" in said
        assert ("not known to be from this burette" in said) == foreign


def test_a_blank_that_release_one_took_from_the_wrong_burette_is_warned_of(equipoint, db):
    text = load_scenario("strong-acid").text
    Path("small.toml").write_text(text.replace("syringe_ml = 5.0", "syringe_ml = 2.5"), encoding="utf-8")
    for scenario in ("strong-acid", "strong-acid", "small.toml"):
        equipoint("demo", scenario, "--seed", 1)
    parts = [{"kind": "burette", "name": "calibration", "size": 0.005}]
    stored = {"measured_at": "2026-01-01T00:00:00Z", "value": 1.0, "parts": parts}
    for run, foreign in ((2, False), (3, True)):
        with Lab(db) as lab:
            assert bool(mistaken_blank(Blank(run=run, stored=stored), lab.store(), 1)) == foreign


def test_that_warning_stands_beside_every_use_of_the_run(equipoint, monkeypatch):
    for seed in (1, 2):
        equipoint("demo", "strong-acid", "--seed", seed)
    monkeypatch.setattr("equipoint.lab.operations.stored.mistaken_blank", lambda *_: ("The blank is mistaken.",))
    for command in ("analyze 1", "replicates 1 2", "recalculate 1 --sample-mass 1"):
        assert "The blank is mistaken." in equipoint(*command.split()).out
