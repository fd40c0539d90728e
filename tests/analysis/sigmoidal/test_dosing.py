import numpy as np
import pytest
from pytest import approx

from equipoint.analysis.agreement import agreement
from equipoint.analysis.analyze import analyze
from equipoint.analysis.options import Goal
from equipoint.analysis.planning import advise, dynamic_increment, preset_increment
from tests.analysis.sigmoidal.curves import acid, live, noisy, redox

GRID = np.unique(np.concatenate([np.linspace(0, 20, 4001), np.linspace(10.09, 10.11, 2001)]))
CURVES = {
    "strong": (acid(GRID), 0.003),
    "weak": (acid(GRID, pkas=(4.76,)), 0.003),
    "five electrons": (redox(GRID, electrons=(5, 1)), 0.1),
}


def run(name, next_step, **options):
    """Doses until `next_step` gives nothing."""
    (curve, noise), rng = CURVES[name], np.random.default_rng(0)
    x, y = [0.0], []
    while True:
        y.append(rng.normal(np.interp(x[-1], GRID, curve), noise))
        analysis = live(x, y, **options)
        if not (step := next_step(analysis)) or x[-1] > 19:
            return analysis
        x.append(x[-1] + step)


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("largest_ml", [0.5, 2.0])
def test_dynamic_steps_cross_the_jump_with_nearly_the_smallest(name, largest_ml):
    analysis = run(name, lambda a: a.volumes_ml[-1] < 14 and dynamic_increment(a, 0.01, largest_ml), end_points=0)
    x = analysis.volumes_ml
    steps = np.diff(x)
    assert steps[x.searchsorted(10.1) - 1] < 0.02
    assert steps.min() > 0.00999 and 0.49 < steps.max() < largest_ml + 1e-9
    assert len(x) < 60


@pytest.mark.parametrize(("name", "preset"), [("strong", 7.0), ("weak", 8.2), ("weak", 5.0), ("strong", 11.0)])
def test_a_preset_is_passed_by_no_more_than_the_smallest_step(name, preset):
    analysis = run(name, lambda a: preset_increment(a, preset, 0.01, 1.0), preset_signals=(preset,))
    x, truth = analysis.volumes_ml, np.interp(preset, CURVES[name][0], GRID)
    assert analysis.signals[-1] >= preset > analysis.signals[-2]
    assert x[-1] == approx(truth, abs=0.03)
    assert len(x) < 50


def test_a_sample_already_past_its_preset_takes_nothing():
    assert preset_increment(live([0.0], [9.0]), 8.2, 0.01, 1.0, rising=True) == 0


def _to_target(half_width_ml, **options):
    steps = {"increment_ml": 0.25, "min_increment_ml": 0.01, "max_increment_ml": 1.0}
    goal = Goal(half_width_ml=half_width_ml, volume_limit_ml=20, **steps)

    def next_step(analysis):
        advice = advise(analysis, goal)
        return advice.reachable and not advice.met and advice.increment_ml

    analysis = run("weak", next_step, **options)
    return analysis, advise(analysis, goal)


def test_the_precision_of_equal_steps_takes_less_than_half_the_points():
    x = np.arange(0, 15, 0.1)
    (equal,) = live(x, noisy(acid(x, 10.13, (4.76,)))).end_points
    analysis, advice = _to_target(equal.half_width_ml)
    assert advice.met
    assert analysis.end_points[0].volume_ml == approx(10.1, abs=equal.half_width_ml)
    assert len(analysis.volumes_ml) < 0.5 * (x < 10.6).sum()


def test_a_target_finer_than_the_burette_is_given_up():
    analysis, advice = _to_target(0.002, burette_error_percent=0.1)
    assert not advice.reachable and not advice.met
    assert analysis.volumes_ml[-1] < 14


@pytest.mark.parametrize(("corner_ml", "agree"), [(10.1, True), (10.5, False)])
def test_two_meters(corner_ml, agree):
    x = np.arange(0, 20, 0.25)
    conductometric = analyze(x, noisy(2 + 0.2 * np.abs(x - corner_ml)))
    (pair,) = agreement(live(x, noisy(acid(x))), conductometric)
    assert pair.agree is agree
    assert pair.difference.volume_ml == approx(corner_ml - 10.1, abs=0.03)
    assert agreement(live([], []), conductometric) == ()
