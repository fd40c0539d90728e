from math import inf, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from equipoint.ui.screen.plots.drawing import fitted_to_rows, padded_range, ticks


@settings(derandomize=True)
@given(st.lists(st.floats(-1e4, 1e4).map(lambda value: round(value, 4)), min_size=1), st.integers(5, 60))
def test_an_axis_holds_its_values_and_has_a_scale_on_whole_rows(values, rows):
    (bottom, top), step = fitted_to_rows(padded_range(values), rows)
    assert bottom < min(values) <= max(values) < top
    marked = ticks((bottom, top), step)
    assert len({label for _, label in marked}) == len(marked) >= 2
    for value, label in marked:
        assert float(label) == pytest.approx(value)
        assert (value - bottom) / (top - bottom) * rows % 1 == pytest.approx(0.5, abs=0.01)


def test_values_that_are_not_finite_do_not_stretch_an_axis():
    assert padded_range([1, nan, inf, 3], 0) == (1, 3)
