import contextlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.peaks import SCANS, THERMAL_V, Scan, run
from equipoint.analysis.likelihood.error_model import ErrorModel
from equipoint.analysis.likelihood.monte_carlo import monte_carlo
from equipoint.analysis.options import AnalysisError
from equipoint.analysis.voltammetry.analyze import analyze_scan
from equipoint.analysis.voltammetry.standard_addition import standard_addition

FILES = Path(__file__).parents[4] / "shared" / "data" / "voltammetry"
CELL = {"standard_concentration": 100.0, "initial_volume_ml": 10.0}


def draw(scan, seed=0):
    return scan.draw(np.random.default_rng(seed))


@pytest.mark.skipif(not FILES.is_dir(), reason="the instruments' files are not here")
@pytest.mark.parametrize(
    ("name", "potentials", "within_v"),
    [
        # The instrument's own peak, which is one of its points: one step of the scan.
        ("chi-dpv-comma.txt", [0.698], 0.002),
        # The author's raw maxima, which the baseline and the other peak pull aside: two steps.
        ("nova-dpv-two-peaks-40uM.txt", [0.015869, 0.136719], 0.01),
        ("nova-dpv-two-peaks-600uM.txt", [0.030975, 0.146790], 0.01),
        # No answer is given, and no clear peak is to be seen.
        ("pstrace-dpv-single.csv", [], 0),
    ],
)
def test_real_scans(name, potentials, within_v):
    """Twins below: test_peaks_are_counted_and_held, and the tests of two neighbours and of scans without peaks."""
    rows = []
    for line in (FILES / name).read_text("utf-16" if "pstrace" in name else "utf-8-sig").splitlines():
        with contextlib.suppress(ValueError):
            first, *_, last = map(float, line.split(","))
            rows.append((first, last))
    result = analyze_scan(*np.transpose(rows))
    assert [peak.potential_v.value for peak in result.peaks] == pytest.approx(potentials, abs=within_v)
    assert potentials or "No peak" in result.warnings[0]


def test_equation_15_with_pereiras_errors():
    x, y = draw(Scan())
    result = analyze_scan(x, y, pulse_v=0, error_model=ErrorModel(sigma_x=0.000479, sigma_y=1.5e-9))
    (peak,) = json.loads(json.dumps(result.as_dict(), allow_nan=False))["peaks"]
    assert peak["potential_v"] == pytest.approx(-0.393654, abs=2.5e-4)
    assert peak["current_a"] == pytest.approx(0.325977e-6, rel=0.007)
    assert peak["log_slope_v"] / np.log(10) == pytest.approx(0.0135462, abs=1.5e-4)
    assert peak["potential_standard_error_v"] == pytest.approx(0.080e-3, rel=0.15)
    assert peak["current_standard_error_a"] == pytest.approx(0.71e-9, rel=0.15)
    assert (result.baseline_a + result.components_a[0] + result.residuals_a) / y == pytest.approx(np.ones(125))
    assert monte_carlo(result.fit, curves=200).parameters["centre_1"].standard_error == pytest.approx(8e-5, rel=0.15)


@pytest.mark.parametrize("name", SCANS)
def test_peaks_are_counted_and_held(name):
    found = run((name, 8, 0))
    assert found["counted"] == 1
    assert not SCANS[name].peaks or min(found["potential"], found["current"]) >= 0.75


@pytest.mark.parametrize("pulse_v", [None, 0.05])
def test_a_large_pulse_does_not_hide_the_number_of_electrons(pulse_v):
    (peak,) = analyze_scan(*draw(Scan(width_v=THERMAL_V / 2, pulse_v=0.05)), pulse_v=pulse_v).peaks
    assert peak.apparent_electrons.value == pytest.approx(2, abs=0.1)
    assert peak.width_v.value == pytest.approx(0.0617, abs=0.001)


@pytest.mark.parametrize(("apparent", "electrons", "reversible"), [(2, None, True), (1.4, None, False), (1, 2, False)])
def test_the_waves_reversibility(apparent, electrons, reversible):
    scan = replace(SCANS["Sampled-DC wave"], width_v=THERMAL_V / apparent, range_v=(-0.15, -0.65))
    (wave,) = analyze_scan(*draw(scan), "sampled-dc", electrons=electrons).peaks
    assert wave.reversible is reversible
    assert wave.width_v.value == pytest.approx(0.05645 / apparent, rel=0.03)
    assert wave.current_a.value == pytest.approx(-1e-6, rel=0.02)


def test_three_peaks_and_two_waves():
    three = Scan(((-0.7, 1e-7), (-0.55, 3e-7), (-0.4, 4e-8)), range_v=(-0.25, -0.85))
    two = Scan(((-0.65, 5e-7), (-0.4, 1e-6)), wave=True, range_v=(-0.25, -0.85))
    for scan, mode in ((three, "differential-pulse"), (two, "sampled-dc")):
        found = [(peak.potential_v.value, peak.current_a.value) for peak in analyze_scan(*draw(scan), mode).peaks]
        assert np.divide(found, scan.peaks) == pytest.approx(np.ones((len(scan.peaks), 2)), rel=0.06)


def test_an_exact_curve_has_one_peak():
    (peak,) = analyze_scan(*draw(Scan(sigma_x_v=0, sigma_y_a=0))).peaks
    assert peak.current_a.value == pytest.approx(0.325977e-6, rel=1e-4)


def test_spikes_range_changes_and_short_scans_are_no_peaks():
    x, y = draw(Scan((), bend_a=1e-7, sigma_y_a=2e-10))
    index = np.arange(125)
    scans = [(x, y + 1e-7 * (index == 60)), (x, 0 * y), (x, x * 1e-7), (x[:5], y[:5]), ([], [])]
    for scan in scans + [(x, y + 1e-8 * (index > at)) for at in (15, 60, 110)]:
        result = analyze_scan(*scan)
        assert (result.peaks, len(result.warnings)) == ((), 1)
        json.dumps(result.as_dict(), allow_nan=False)


def test_bad_scans_are_refused():
    x, y = draw(Scan())
    for arguments, cause in (((1000 * x, y), "volts"), ((x, y, "cyclic"), "Unknown mode"), ((x, y[1:]), "one of each")):
        with pytest.raises(AnalysisError, match=cause):
            analyze_scan(*arguments)


def test_standard_addition_allows_for_both_dilutions_and_holds_the_truth():
    rng, added = np.random.default_rng(0), np.array([0, 0.5, 1, 1.5, 2])
    exact = -3 * (20 * 2.5 + 100 * added) / (10 + added)
    assert standard_addition(added, exact, **CELL, sample_ml=2.5).concentration.value == pytest.approx(20)
    found = [standard_addition(added, exact + rng.normal(0, 2, 5), **CELL).concentration for _ in range(1000)]
    assert 930 <= sum(value.holds(5) for value in found) <= 970
    assert found[0].upper - found[0].value > found[0].value - found[0].lower


def test_one_addition_bounds_nothing():
    result = standard_addition([0, 1], [1, 2], **CELL)
    assert result.as_dict()["concentration"]["upper"] is None
    assert "more additions" in result.warnings[0]


@pytest.mark.parametrize("second_a", [1.5e-7, 2.2e-7])
def test_two_neighbours_on_a_rising_baseline_are_not_lost_under_one_broad_shape(second_a):
    x = np.linspace(0, 0.9, 89)
    peaks = 1.4e-7 / np.cosh((x - 0.62) / 0.045) ** 2 + second_a / np.cosh((x - 0.74) / 0.06) ** 2
    y = 3e-8 + 8e-8 / (1 + np.exp((0.7 - x) / 0.08)) + peaks + np.random.default_rng(0).normal(0, 3e-10, 89)
    for count in (None, 2):
        found = analyze_scan(x, y, peaks=count).peaks
        assert [peak.potential_v.value for peak in found] == pytest.approx([0.62, 0.74], abs=0.005)
