"""Small seeded versions of the benchmarks behind the validation page."""

from collections import Counter
from itertools import cycle

import numpy as np
import pytest

from benchmarks import coverage, detection, precision
from benchmarks.trials import NAMES, SOURCES, draw_trial, generator
from equipoint.analysis.options import Goal

# The five classic systems, each from one source.
SYSTEMS = list(zip(NAMES[:5], cycle(SOURCES)))


def cells(runs):
    return [
        coverage.Cell(*system, noise, points, runs, 1) for system in SYSTEMS for noise, points in ((0.1, 41), (0.3, 41))
    ]


def goal(half_width_ml, expected_ml):
    return Goal(
        half_width_ml=half_width_ml,
        end_points=len(expected_ml),
        expected_ml=tuple(expected_ml),
        increment_ml=0.5,
        min_increment_ml=0.03,
        max_increment_ml=3,
        volume_limit_ml=2.2 * expected_ml[-1],
    )


def test_the_limits_hold_where_fiellers_do_not_and_are_hardly_wider():
    summary = coverage.summarise([coverage.measure(cell) for cell in cells(50)])
    assert 0.93 <= summary.held <= 0.99
    assert summary.worst_cell >= 0.84
    assert summary.differences >= 0.92
    assert summary.fieller < 0.75
    assert summary.width_ratio <= 1.5
    assert summary.error_ratio <= 0.5


def test_curves_cut_off_early_report_no_end_point():
    total = sum(map(detection.cut_off, cells(30)), Counter())
    assert total["reported"] <= 0.02 * total["curves"]


def test_end_points_stay_once_shown_and_live_refits_agree_with_cold_ones():
    total = sum(map(detection.live, cells(1)), Counter())
    assert total["appeared"] >= 12
    assert total["vanished"] <= 1
    assert total["same"] >= 0.97 * total["refits"]


def test_precision_dosing_meets_its_target_in_fewer_increments():
    tally = precision.measure(precision.Cell("acetic", "phreeqc", 0.4, True, 12, 1))
    assert np.mean(tally["met"]) >= 0.8
    assert np.mean(tally["held"]) >= 0.8
    assert np.mean(tally["ours"]) <= 0.7 * np.mean(tally["rival"])


def test_a_tighter_target_takes_more_increments():
    counts = []
    for target in (0.2, 0.06):
        trial = draw_trial("hcl-acetic", "phreeqc", 0.1, generator("targets"))
        result, met = precision.precision_run(trial, goal(target, 1.05 * trial.end_points_ml))
        assert met
        assert precision.widest(result, trial) <= target
        counts.append(len(result.volumes_ml))
    assert counts[0] < counts[1]


def test_a_hopeless_target_is_given_up_with_a_sound_result_well_before_the_limit():
    trial = draw_trial("hcl", "simulator", 0.3, generator("hopeless"))
    result, met = precision.precision_run(trial, goal(1e-4, trial.end_points_ml))
    assert not met
    assert result.end_points[0].volume_ml == pytest.approx(trial.end_points_ml[0], abs=0.05)
    assert result.volumes_ml[-1] < 1.7 * trial.end_points_ml[0]


def test_a_weak_acids_curved_start_does_not_end_a_precision_run():
    rng = generator("false start")
    for _ in range(15):
        trial = draw_trial("formic", "simulator", 0.4, rng)
        result, _ = precision.precision_run(trial, goal(0.1, trial.end_points_ml))
        assert result.end_points[0].volume_ml == pytest.approx(trial.end_points_ml[0], abs=0.4)
