import numpy as np
import pytest

from equipoint.acquire.run.steadiness import trend

LIMIT = 0.01
TIMES = np.arange(90.0)


def accept(signals, resolution):
    """The first steady trend and its time."""
    signals = (np.round(signals / resolution) * resolution).tolist()
    for count in range(1, len(signals) + 1):
        latest = trend(TIMES[:count].tolist(), signals[:count], resolution)
        if latest.is_steady(LIMIT):
            return latest, TIMES[count - 1]
    return None, None


def test_a_ramp_gives_its_slope_and_its_latest_value():
    latest = trend(TIMES[:20].tolist(), (1 + 0.002 * TIMES[:20]).tolist(), 0.0001)
    assert (latest.drift_per_min, latest.latest) == pytest.approx((0.12, 1.038))
    assert not latest.is_steady(LIMIT)


@pytest.mark.parametrize("times", [[0.0], [0.0, 1.0], [2.0] * 6])
def test_too_few_moments_give_no_drift(times):
    latest = trend(times, [3.0] * len(times), 0.001)
    assert (latest.settled, latest.drift_per_min, latest.is_steady(LIMIT)) == (3, None, False)


def test_a_coarse_display_that_has_not_moved_yet_is_not_taken_for_steady():
    assert accept(np.full(90, 5.0), 0.0001)[1] == 4
    assert accept(np.full(90, 5.0), 0.01)[1] == 19
    assert accept(4.996 + 0.1 / 60 * TIMES, 0.01) == (None, None)


@pytest.mark.parametrize("noise", [0.0005, 0.005])
def test_a_noisy_settling_signal_is_accepted_with_little_lag_and_better_than_one_reading(noise):
    rng = np.random.default_rng(1)
    accepted = [accept(5 - 0.2 * np.exp(-TIMES / 3) + rng.normal(0, noise, 90), 0.001) for _ in range(100)]
    errors = np.array([latest.settled - 5 for latest, _ in accepted])
    assert max(time_s for _, time_s in accepted) < 60
    assert abs(errors.mean()) < 0.5 * noise
    assert np.sqrt(np.mean(errors**2)) < 0.7 * noise


def test_noise_seldom_hides_a_real_drift():
    rng = np.random.default_rng(2)
    accepted = [accept(5 + 0.1 / 60 * TIMES + rng.normal(0, 0.003, 90), 0.001)[0] for _ in range(100)]
    assert sum(latest is not None for latest in accepted) <= 1


@pytest.mark.parametrize("place", [-1, -2, -5, -10])
def test_a_spike_does_not_reach_the_point(place):
    signals = 5 + np.random.default_rng(3).normal(0, 0.001, 20)
    signals[place] = 3.0
    assert trend(TIMES[:20].tolist(), signals.tolist(), 0.001).settled == pytest.approx(5, abs=0.001)
