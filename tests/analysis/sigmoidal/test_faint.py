import numpy as np
import pytest
from pytest import approx

from tests.analysis.sigmoidal.curves import acid, full, holds, live, noisy, volumes

X = np.arange(0, 28, 0.25)


@pytest.mark.parametrize(("pkas", "faint"), [((2.0, 4.1), 0), ((2.3, 9.7), 1)])
def test_a_faint_jump_is_pointed_out_and_admitted_when_asked_for(pkas, faint):
    ph = noisy(acid(X, pkas=pkas))
    unasked, asked = full(X, ph), full(X, ph, end_points=2)
    assert len(unasked.end_points) == 1
    assert any("steepens" in warning and "--end-points 2" in warning for warning in unasked.warnings)
    assert [holds(found, true) for found, true in zip(asked.end_points, (10.1, 20.2), strict=True)] == [True, True]
    assert asked.end_points[faint].half_width_ml > 1
    assert asked.end_points[1 - faint].volume_ml == unasked.end_points[0].volume_ml
    assert {plot.end_point for plot in asked.gran} == {1 - faint}
    assert ["faint" in warning for warning in asked.warnings if "faint" in warning or "asked" in warning] == [True]
    assert len(live(X, ph, end_points=2).end_points) == 1
    assert not any("steepens" in warning for warning in full(X, ph, end_points=1).warnings)


def test_a_faint_jump_alone():
    ph = noisy(acid(X, pkas=(9.9,)))
    assert any("--end-points 1" in warning for warning in full(X, ph).warnings)
    assert holds(full(X, ph, end_points=1).end_points[0], 10.1)
    assert not full(X, ph, end_points=1, volume_windows_ml=((15, 20),)).end_points


@pytest.mark.parametrize(("pka", "sd"), [(-5, 0.003), (-5, 0.02), (4.76, 0.003), (4.76, 0.02)])
def test_none_is_invented(pka, sd):
    assert volumes(full(X, noisy(acid(X, pkas=(pka,)), sd), end_points=2)) == approx([10.1], abs=0.05)
