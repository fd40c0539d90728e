import subprocess
import sys

import pytest

from equipoint.common.units import dimension_of, factor, factors, power_of_ten


@pytest.mark.parametrize(
    ("to", "expected"),
    [
        ("mL", {"mL": 1.0, "µL": 1e-3, "μL": 1e-3, "uL": 1e-3, "L": 1e3, "cm3": 1.0, "dm3": 1e3, "mm3": 1e-3}),
        ("g", {"mg": 1e-3, "kg": 1e3}),
        ("mV", {"V": 1000.0}),
        ("A", {"mA": 1e-3, "µA": 1e-6, "nA": 1e-9, "pA": 1e-12}),
        ("µA", {"A": 1e6, "mA": 1000.0, "nA": 0.001}),
        ("mol/L", {"M": 1.0, "mM": 1e-3, "µmol/L": 1e-6, "nM": 1e-9}),
        ("mS/cm", {"uS/cm": 0.001, "S/m": 10.0, "mS/m": 0.01}),
    ],
)
def test_factors_are_exactly_their_literals(to, expected):
    assert list(factors(*expected, to=to).items()) == list(expected.items())


def test_dimensions_and_powers():
    assert [dimension_of(unit) for unit in ("mM", "mm", "mV", "pH")] == ["concentration", None, "potential", None]
    assert power_of_ten("µS/cm", "mS/cm") == -3


@pytest.mark.parametrize(("unit", "to"), [("mV", "mL"), ("drops", "mL"), ("pH", "pH")])
def test_unlike_units_are_not_converted(unit, to):
    with pytest.raises(ValueError, match="cannot be converted"):
        factor(unit, to)


def test_it_loads_neither_numpy_nor_pydantic():
    code = "import sys, equipoint.common.units; assert not {'numpy', 'pydantic'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)
