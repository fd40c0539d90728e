import numpy as np
import pytest
from pytest import approx

from equipoint.analysis.options import Options
from equipoint.analysis.ph_stat import buffer_capacity, consumption_rate

PH = Options(technique="potentiometric", signal_unit="pH")
RATE, ML_PER_PH = 0.02, 3.0


def held(rng, minutes, drift_ph_per_h=0.0, start=6.9):
    """A buffer under a controller that doses whenever the reading is below 7. Gives times, volumes and readings."""
    rows, volume = [], 0.0
    for minute in np.arange(0, minutes, 1 / 6):
        ph = start + (volume - RATE * minute) / ML_PER_PH + drift_ph_per_h * minute / 60 + rng.normal(0, 0.001)
        rows.append((60 * minute, volume, ph))
        volume += np.clip(7 - ph, 0.005, 0.03) if ph < 7 else 0.0
    return np.transpose(rows)


@pytest.mark.parametrize("memory", [0.0, 0.7])
def test_the_limits_allow_for_a_controller_that_runs_ahead_and_behind(memory):
    rng, times_s, holds = np.random.default_rng(0), np.arange(0, 600, 10.0), []
    for _ in range(300):
        errors = np.convolve(rng.normal(0, 0.005, 100), memory ** np.arange(41), "valid")
        rate = consumption_rate(times_s, 0.2 * times_s / 60 + errors, np.full(60, 7.0), PH)
        holds.append(rate.lower <= 0.2 <= rate.upper)
    assert 0.92 <= np.mean(holds) <= 0.99


@pytest.mark.parametrize(("unit", "zero", "per_ph"), [("pH", 0.0, 1.0), ("mV", 414.0, -59.16)])
def test_the_limits_hold_under_a_drifting_electrode(unit, zero, per_ph):
    rng, holds, options = np.random.default_rng(1), [], Options(technique="potentiometric", signal_unit=unit)
    for _ in range(100):
        times, volumes, ph = held(rng, 60, rng.normal(0, 0.2) / 59.16)
        run = np.array([times, volumes, zero + per_ph * ph])
        capacity = buffer_capacity(*run[:, :60], zero + 7 * per_ph, options)
        assert capacity.value * per_ph == approx(ML_PER_PH, rel=0.05)
        rate = consumption_rate(*run[:, 40:], options, capacity)
        holds.append(rate.lower <= RATE <= rate.upper)
    assert 0.89 <= np.mean(holds) <= 0.99


def test_titrant_that_only_moved_the_signal_is_taken_off():
    run = held(np.random.default_rng(2), 6)
    assert np.polyfit(run[0] / 60, run[1], 1)[0] > 2 * RATE
    rate = consumption_rate(*run, PH, buffer_capacity(*run, 7.0, PH))
    assert (rate.value, rate.lower < RATE < rate.upper) == (approx(RATE, rel=0.1), True)


def test_the_burettes_calibration_does_not_average_out():
    times_s = np.arange(0, 86400, 60.0)
    rate = consumption_rate(times_s, RATE * times_s / 60, np.full(1440, 7.0), Options(burette_error_percent=0.5))
    assert rate.standard_error == approx(0.005 * RATE)


def test_no_rate_is_given_before_the_doses_begin():
    falling = np.arange(20) * 10.0, np.zeros(20), np.linspace(7.02, 7.0, 20)
    assert (buffer_capacity(*falling, 7.0, PH), consumption_rate(*falling, PH)) == (None, None)
    assert (buffer_capacity([], [], [], 7.0, PH), consumption_rate([], [], [], PH)) == (None, None)
