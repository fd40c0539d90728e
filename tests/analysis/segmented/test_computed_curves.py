"""Curves of the kinds in test_measured_curves.py, with end points known from stoichiometry or a closed form."""

from functools import cache

import numpy as np
import pytest

from benchmarks.chemistries import CHEMISTRIES, conductivity_curve
from equipoint.analysis.analyze import analyze
from equipoint.analysis.options import Options

DRAWS = 100
# Three binomial standard deviations below 95 of 100.
FEWEST_HELD = 88


def noisy(signals, share, seed=0):
    return signals * np.random.default_rng(seed).normal(1, share, len(signals))


def simulated(name, step_ml, last_ml, scale):
    """The volumes, the simulator's exact readings, and the stoichiometric end points."""
    volumes = np.arange(step_ml, last_ml, step_ml)
    readings = np.array(conductivity_curve(name, "simulator", volumes, scale))
    return volumes, readings, CHEMISTRIES[name].end_points_ml(scale)


def micelles(cmc):
    """Two slopes against concentration, joined by a rounded corner."""
    x, width = np.arange(0, 20, 0.4), 0.4
    return x, 5 + 60 * x - 35 * width * np.logaddexp(0, (x - cmc) / width), (cmc,)


# The curve, its relative noise, and the initial volume that the analysis is told.
CURVES = {
    "strong acid, read coarsely": (lambda: simulated("hcl", 0.25, 8, 0.33), 0.01, 100),
    "dilute acid in salt": (lambda: simulated("dilute-hcl-in-salt", 0.5, 16, 0.83), 0.001, 100),
    "two acids, volume not known": (lambda: simulated("hcl-acetic", 0.5, 25, 0.41), 0.001, None),
    "two acids, much diluted": (lambda: simulated("hcl-acetic", 0.75, 60, 1.3), 0.002, 100),
    "micelles": (lambda: micelles(6.7), 0.002, None),
}
TOO_NARROW = pytest.mark.xfail(strict=True, reason="the first end point is 0.03 mL early, and held in 83 of 100 draws")


@cache
def analysed(name):
    """The step between readings, the true end points, and those found in each draw of the noise."""
    curve, noise, initial_volume_ml = CURVES[name]
    x, exact, truths = curve()
    options = Options(initial_volume_ml=initial_volume_ml)
    return x[1] - x[0], truths, [analyze(x, noisy(exact, noise, seed), options).end_points for seed in range(DRAWS)]


@pytest.mark.parametrize("name", CURVES)
def test_the_true_end_points_are_found_within_half_a_step(name):
    step, truths, draws = analysed(name)
    for found in draws:
        assert [end_point.volume_ml for end_point in found] == pytest.approx(truths, abs=step / 2)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=TOO_NARROW) if "much diluted" in name else name for name in CURVES]
)
def test_the_limits_hold_the_true_end_points(name):
    _, truths, draws = analysed(name)
    for index, truth in enumerate(truths):
        assert sum(found[index].lower_ml <= truth <= found[index].upper_ml for found in draws) >= FEWEST_HELD


def test_given_branches_meet_where_lines_through_the_corrected_points_do():
    volumes, exact, _ = simulated("hcl-acetic", 0.75, 60, 1.3)
    readings, branches = noisy(exact, 0.002), ((0, 15), (24, 35), (42, 59))
    corrected = readings * (100 + volumes) / 100
    inside = [(volumes >= low) & (volumes <= high) for low, high in branches]
    slopes, intercepts = np.transpose([np.polyfit(volumes[own], corrected[own], 1) for own in inside])
    result = analyze(volumes, readings, Options(initial_volume_ml=100, branches=branches))
    # The correction also weights the points, which plain lines leave out.
    crossings = -np.diff(intercepts) / np.diff(slopes)
    assert [end_point.volume_ml for end_point in result.end_points] == pytest.approx(crossings, abs=0.05)


def test_two_outliers_on_rising_branches_are_flagged():
    volumes = np.arange(0, 20, 0.5)
    readings = noisy(2 + 0.015 * volumes + 0.09 * np.maximum(volumes - 8.3, 0), 0.0005)
    readings += 0.05 * (volumes == 1) - 0.1 * (volumes == 13)
    result = analyze(volumes, readings, Options())
    assert [v for v, role in zip(result.volumes_ml, result.roles, strict=True) if role == "outlier"] == [1, 13]
    assert [end_point.volume_ml for end_point in result.end_points] == pytest.approx([8.3], abs=0.25)


@pytest.mark.parametrize("initial_volume_ml", [None, 50])
def test_mere_mixing_has_no_break_and_gets_a_warning(initial_volume_ml):
    volumes = np.arange(0, 18, 0.5)
    readings = noisy((900 * 50 + 2600 * volumes) / (50 + volumes), 0.001).round()
    result = analyze(volumes, readings, Options(initial_volume_ml=initial_volume_ml))
    assert result.end_points == ()
    assert "no clear break" in result.warnings[0]
