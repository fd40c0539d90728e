import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from equipoint.analysis.options import AnalysisError, Options
from tests.analysis.sigmoidal.curves import acid, full, holds, live, noisy, redox, volumes

STEPS = np.arange(0, 16, 0.25)
LONG = np.arange(0, 26, 0.25)
DIPROTIC = noisy(acid(LONG, pkas=(2.2, 7.2)))


@pytest.mark.parametrize("pka", [-5, 4.76])
@pytest.mark.parametrize("end_ml", [10.0, 10.06, 10.125, 10.24])
def test_an_acid_is_placed_within_a_fraction_of_a_step(pka, end_ml):
    (found,) = live(STEPS, noisy(acid(STEPS, end_ml, (pka,))), initial_volume_ml=100).end_points
    assert found.method == "mass-balance"
    assert found.volume_ml == approx(end_ml, abs=0.01)
    assert 2 * found.half_width_ml < 0.125
    assert set(found.estimates) == {"inflection", "gran-before", "gran-after"}
    assert all(estimate.volume_ml == approx(end_ml, abs=0.125) for estimate in found.estimates.values())


def test_the_full_analysis_adds_the_likelihood_fit_and_changes_nothing_else():
    signals = noisy(acid(STEPS, pkas=(4.76,)))
    analysis = full(STEPS, signals)
    (found,) = analysis.end_points
    assert found.volume_ml == live(STEPS, signals).end_points[0].volume_ml
    assert found.estimates["likelihood"].volume_ml == approx(10.1, abs=0.02)
    assert found.signal == approx(8.36, abs=0.05)
    assert {quantity.name: quantity.value for quantity in analysis.quantities}["pka"] == approx(4.76, abs=0.05)
    assert np.nanstd(analysis.residuals) == approx(0.003, rel=0.4)
    fields = json.loads(json.dumps(analysis.as_dict(), allow_nan=False))["end_points"][0]
    assert "intersection_ml" not in fields
    assert fields["intervals"]["inflection"][0] == fields["estimates"]["inflection"]["lower_ml"]


def test_uneven_steps_in_any_order_with_repeats():
    rng = np.random.default_rng(1)
    x = rng.permutation(np.repeat(rng.uniform(0, 16, 70), 2))
    (found,) = live(x, noisy(acid(x, pkas=(4.76,)))).end_points
    assert found.volume_ml == approx(10.1, abs=0.015)


@pytest.mark.parametrize("count", [6, 7, 8, 10, 13, 19])
@pytest.mark.parametrize("pka", [-5, 4.76])
def test_a_few_coarse_steps(count, pka):
    x = np.linspace(0, 19, count)
    (found,) = live(x, acid(x, pkas=(pka,)).round(2)).end_points
    assert holds(found, 10.1)
    assert found.half_width_ml < x[1]


@pytest.mark.parametrize("electrons", [(1, 1), (1, 5), (5, 1), (2, 1), (1, 6)])
def test_a_redox_jump_however_lopsided(electrons):
    (found,) = live(STEPS, noisy(redox(STEPS, electrons=electrons), 0.1)).end_points
    assert found.method == "mass-balance"
    assert found.volume_ml == approx(10.1, abs=0.01)


def test_a_broad_two_to_one_precipitation_is_placed_at_equivalence_not_at_the_inflection():
    u = np.linspace(-2.2, 3.2, 60)
    x = 10.1 + 0.2 * (np.exp(u) - np.exp(-2 * u))
    x, u = x[x > 0], u[x > 0]
    (found,) = live(x, noisy(400 + 25.69 * u, 0.05)).end_points
    assert found.volume_ml == approx(10.1, abs=0.02)
    assert found.estimates["inflection"].volume_ml > 10.2


def test_a_jump_that_is_no_equilibrium_gets_its_inflection():
    (found,) = live(STEPS, noisy(500 + 300 * np.tanh((STEPS - 7.3) / 0.6), 0.3)).end_points
    assert found.method == "inflection"
    assert found.volume_ml == approx(7.3, abs=0.03)


def test_two_jumps_and_their_difference_share_the_burette_error():
    analysis = live(LONG, DIPROTIC, burette_error_percent=1.0)
    assert volumes(analysis) == approx([10.1, 20.2], abs=0.02)
    assert [e.standard_error_ml for e in analysis.end_points] == approx([0.101, 0.202], rel=0.03)
    assert analysis.differences[0].standard_error_ml == approx(0.101, rel=0.05)


def test_dose_errors_add_up():
    (found,) = live(STEPS, noisy(acid(STEPS)), dose_error_ml=0.01).end_points
    assert found.standard_error_ml == approx(0.01 * 40.5**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"recognition": "first"}, [10.1]),
        ({"recognition": "last"}, [20.2]),
        ({"volume_windows_ml": ((15, 25),)}, [20.2]),
        ({"signal_windows": ((3, 6),)}, [10.1]),
        ({"signal_windows": ((3, 6), (8, 11)), "recognition": "first"}, [10.1, 20.2]),
        ({"threshold": 50.0}, []),
        ({"end_points": 0}, []),
    ],
)
def test_recognition(options, expected):
    assert volumes(live(LONG, DIPROTIC, **options)) == approx(expected, abs=0.02)


def test_the_greatest_jump_and_a_threshold_between_two():
    signals = noisy(acid(LONG, pkas=(1.0, 5.0)))
    small, great = live(LONG, signals).end_points
    assert great.slope > 3 * small.slope
    for options in ({"recognition": "greatest"}, {"end_points": 1}, {"threshold": 2 * small.slope}):
        assert volumes(live(LONG, signals, **options)) == approx([20.2], abs=0.02)


def test_a_preset_end_point():
    (found,) = full(STEPS, acid(STEPS, pkas=(4.76,)), preset_signals=(5.0, 13.0)).end_points
    assert (found.method, found.signal) == ("preset", 5.0)
    assert holds(found, 10.1 / (1 + 10**-0.24) - 0.0106)
    assert found.half_width_ml < 0.03
    assert "does not pass" in full(STEPS, acid(STEPS), preset_signals=(13.0,)).warnings[0]


def test_no_end_point_shows_before_the_jump_of_a_live_run():
    x = np.concatenate([np.arange(0, 0.2, 0.01), np.arange(0.2, 12, 0.25)])
    signals = noisy(acid(x, pkas=(6.0,)))
    for count in range(len(x)):
        found = volumes(live(x[:count], signals[:count]))
        if (x[:count] > 10.1).sum() >= 3:
            assert found == approx([10.1], abs=0.05)
        elif found:
            assert x[count - 1] > 10.1


@pytest.mark.parametrize(
    "options",
    [{"reaction": "acid"}, {"slope_mv": 0}, {"threshold": -1}, {"signal_windows": ((7, 4),)}, {"temperature_c": 298}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(AnalysisError):
        Options(**options)


def test_a_conductometric_curve_does_not_load_this_code():
    script = (
        "import sys; from equipoint.analysis import analyze, planning;"
        "analyze.analyze(range(20), [abs(v - 9.5) for v in range(20)]);"
        "print([m for m in sys.modules if '.sigmoidal' in m or m in ('scipy.optimize', 'odrpack')])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"
