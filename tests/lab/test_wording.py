import subprocess
import sys
from math import inf, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from equipoint.acquire.events import PrecisionForecast
from equipoint.analysis.results import EndPoint
from equipoint.lab.views import wording

END_POINT = EndPoint(
    value=16.3712,
    lower=16.2862,
    upper=16.4562,
    standard_error=0.04,
    method="fieller",
    intersection_ml=16.4,
    intervals={"fieller": (16.1, 16.7)},
)


@pytest.mark.parametrize(
    ("value", "limits", "text"),
    [
        (16.3712, (16.2862, 16.4562), "16.371 ± 0.085 mL"),
        (16.3712, (16.2716, 16.4708), "16.37 ± 0.10 mL"),
        (1234.5, (1000, 1469), "1230 ± 230 mL"),
        (16.37, (15.9, 19.2), "16.4 mL (15.9 to 19.2)"),
        (16.37, (15.9, inf), "16.4 mL (15.9 to ∞)"),
        (16.37, (-inf, inf), "16.4 mL (unbounded)"),
        (16.37, (nan, nan), "16.4 mL (? to ?)"),
        (10.0, (10.0, 10.0), "10.0000 ± 0.0000 mL"),
        (10.0, (10 - 1e-14, 10 + 3e-14), "10.0000 ± 0.0000 mL"),
        (-0.0001, (-0.5001, 0.4999), "0.00 ± 0.50 mL"),
        (3.312e-7, (3.2e-7, 3.424e-7), "3.31e-7 ± 0.11e-7 mL"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, limits, text):
    assert wording.rounded_value(value, limits).text("mL") == text


@settings(derandomize=True)
@given(st.floats(-1e4, 1e4), st.floats(1e-2, 1e3))
def test_rounding_moves_no_limit_by_more_than_a_twentieth_of_the_half_width(value, half_width):
    shown = wording.rounded_value(value, (value - half_width, value + half_width))
    assert float(shown.lower) == pytest.approx(value - half_width, abs=0.051 * half_width)
    assert float(shown.upper) == pytest.approx(value + half_width, abs=0.051 * half_width)


@pytest.mark.parametrize(
    ("value", "text"), [(5.12345, "5.123"), (12345.6, "12346"), (0, "0.000"), (3.3e-7, "3.300e-7"), (nan, "?")]
)
def test_readings_keep_four_digits(value, text):
    assert wording.significant(value) == text


def test_textbook_limits_belong_to_the_intersection():
    assert wording.of_kind(END_POINT, "fieller") == (16.4, (16.1, 16.7))
    assert wording.of_kind(END_POINT, wording.RECOMMENDED) == (16.3712, (16.2862, 16.4562))
    assert wording.rounded(END_POINT).limits == "16.286 to 16.456"


@pytest.mark.parametrize(
    ("left", "reachable", "text"),
    [
        (7, True, "about 7 increments left"),
        (1, True, "about 1 increment left"),
        (0, True, "met"),
        (None, True, "too early to predict"),
        (None, False, "out of reach within the volume limit"),
    ],
)
def test_forecasts(left, reachable, text):
    forecast = PrecisionForecast(target_ml=0.05, increments_left=left, reachable=reachable)
    assert wording.forecast_text(forecast) == f"Target ± 0.05 mL: {text}"


def test_wording_loads_no_heavy_library():
    code = "import sys, equipoint.lab.views.wording; print({'textual', 'rich', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
