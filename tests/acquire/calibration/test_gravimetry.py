import numpy as np
import pytest

from equipoint.acquire.calibration.gravimetry import (
    Conditions,
    Delivery,
    Tolerance,
    air_g_per_ml,
    burette_errors,
    ml_per_g,
    water_g_per_ml,
)
from equipoint.acquire.errors import CalibrationError

ROOM = Conditions(temperature_c=20.0)


def test_densities_and_the_factor_z():
    assert [water_g_per_ml(t) for t in (4, 20, 25)] == pytest.approx([0.999975, 0.998207, 0.997047], abs=1e-6)
    assert air_g_per_ml(20, 1013.25, 50) == pytest.approx(0.001199, abs=1e-6)
    assert [ml_per_g(t, 1013.25, 50) for t in (15, 20, 25)] == pytest.approx([1.0020, 1.0029, 1.0040], abs=6e-5)


def test_errors_and_verdict():
    errors = burette_errors([Delivery(5.0, ml / ROOM.ml_per_g) for ml in (5.012, 5.013, 5.015, 5.017, 5.018)], ROOM)
    assert (errors.systematic_percent, errors.random_ml) == pytest.approx((0.3, 0.0025495), rel=1e-4)
    assert np.divide(errors.random_limits_ml, errors.random_ml) == pytest.approx([0.599, 2.874], abs=1e-3)
    assert errors.error_percent == pytest.approx(0.3015, abs=1e-4)
    assert errors.failures(Tolerance(systematic_percent=0.2, random_percent=0.1)) == [
        "The systematic error is above 0.2 %."
    ]


def test_limits_hold_the_true_errors_when_deliveries_differ_in_size():
    rng, held = np.random.default_rng(1), []
    for _ in range(400):
        indicated = rng.uniform(9.5, 10.5, 6)
        masses = (indicated * 0.998 + rng.normal(0, 0.03, 6)) / ROOM.ml_per_g
        errors = burette_errors(list(map(Delivery, indicated.tolist(), masses.tolist())), ROOM)
        limits = ((errors.systematic_limits_percent, -0.2), (errors.random_limits_ml, 0.03))
        held.append([low < true < high for (low, high), true in limits])
    assert np.mean(held, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)


def test_a_coarse_balance_proves_no_more_than_its_last_digit():
    errors = burette_errors([Delivery(5.0, 5.0, 0.1)] * 5, ROOM)
    assert errors.random_ml == pytest.approx(0.029, abs=1e-3)
    assert errors.error_percent > 0.57


def test_refusals():
    with pytest.raises(CalibrationError, match="at least 5"):
        burette_errors([Delivery(5.0, 5.0)] * 4, ROOM)
    with pytest.raises(CalibrationError, match="from 0 to 40"):
        Conditions(temperature_c=float("nan"))
