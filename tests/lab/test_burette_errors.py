"""The burette's calibration in the limits of a concentration or a constant."""

import math

import pytest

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
