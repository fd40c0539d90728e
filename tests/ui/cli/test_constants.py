from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from benchmarks.constants import CADMIUM, NICKEL, bisect, free_ligand, nbar, psi
from equipoint.storage.database.records import CalibrationRecord
from equipoint.storage.database.store import Store

EXAMPLES = Path(__file__).parents[3] / "examples"
DATA = Path(__file__).parents[4] / "shared" / "data"
FLUORIDE = EXAMPLES / "silva-table-s1-fluoride.csv"
measured = pytest.mark.skipif(not DATA.exists(), reason="Other people's data are not part of the project.")


def table(heading, *columns):
    np.savetxt("in.csv", np.transpose(columns), "%.8g", ",", header=heading, comments="")
    return "in.csv"


@pytest.fixture
def constants(equipoint):
    return lambda *arguments: equipoint("constants", *arguments, "--json").result


@measured
def test_linganes_example(constants):
    """Harvey's β2. He gives it to two digits, from potentials rounded to 1 mV, which is 0.034 in log β.

    Twin: test_constants_computed.py.
    """
    found = constants("lingane", DATA / "stability/lingane-half-wave.extracted.csv", "--electrons", 2)
    assert (found["ligands"], found["log_beta"]) == (2, [approx(np.log10(3.2e12), abs=0.05)])


@measured
@pytest.mark.parametrize(
    ("name", "ligands"), [("iron-phenanthroline", 3), ("iron-thiocyanate", 1), ("series-500nm", 2)]
)
def test_published_job_plots(constants, name, ligands):
    """The authors' stoichiometries. Twin: test_constants_computed.py."""
    found = constants("job", DATA / f"job/{name}.extracted.csv")
    assert found["stoichiometry"] == {"metal": 1, "ligand": ligands}
    assert found["intersection"]["lower"] < ligands / (1 + ligands) < found["intersection"]["upper"]


def test_the_examples(constants, equipoint):
    nickel, cadmium = EXAMPLES / "simulated-nickel-ammonia.csv", EXAMPLES / "simulated-cadmium-waves.csv"
    assert constants("formation", nickel, "--complexes", 6)["log_beta"] == approx(NICKEL, abs=0.04)
    assert constants("deford-hume", cadmium, "--electrons", 2)["log_beta"] == approx(CADMIUM, abs=0.04)
    assert "3.651 ± 0.035" in equipoint("constants", "half-values", EXAMPLES / "luca-berthon-copper-imidazole.csv").out
    assert constants("job", EXAMPLES / "simulated-job.csv", "--total", 1.5e-4)["log_k"]["value"] == approx(10, abs=0.2)


def test_volumes_and_units_are_converted(constants):
    ml = np.linspace(0, 10, 15)
    left = 50 / (50 + ml)
    volts = 0.0295797 * np.log10(1e-3 * left / psi(CADMIUM, free_ligand(CADMIUM, 0.5 * (1 - left), 1e-3 * left)))
    flags = ("--metal", 1e-3, "--charge", 2, "--titrant", 0.5, "--initial-volume", 50, "--complexes", 3)
    found = constants("metal-electrode", table("Volume (uL),E (V)", 1000 * ml, volts), *flags)
    assert found["log_beta"] == approx(CADMIUM, abs=0.002)
    free = np.logspace(-4, 0, 12)
    for heading, column in (("L (mM)", 1000 * free), ("pL", -np.log10(free))):
        found = constants("formation", table(f"{heading},n-bar", column, nbar(CADMIUM, free)), "--complexes", 3)
        assert found["log_beta"] == approx(CADMIUM, abs=0.002)


def test_a_titration_with_base(constants):
    ph = np.linspace(5.5, 9, 15)
    h, ml = 10**-ph, np.zeros(15)
    for _ in range(20):
        left = 50 / (50 + ml)
        free = bisect(lambda a, d=left: a * (1 + 10**9.3 * h) + 0.01 * d * nbar(CADMIUM, a) - 0.1 * d, left)
        ml = 50 * 0.1 - (50 + ml) * (h - 10**-13.78 / h + free * 10**9.3 * h)
    flags = "--metal 0.01 --ligand 0.1 --protons 0.1 --protonation 9.3 --titrant 1 --initial-volume 50 --complexes 3"
    assert constants("ph", table("V (mL),pH", ml, ph), *flags.split())["log_beta"] == approx(CADMIUM, abs=0.002)


def test_the_fluoride_function_feeds_an_extrapolation(constants, equipoint):
    found = constants("activity", FLUORIDE)
    assert (found["e0_zero_mv"]["value"], found["slope_mv"]["value"]) == approx((-313.58, 59.75), abs=0.005)
    assert [each["value"] for each in found["e0_coefficients_mv"]] == approx([13.14, -2.308], rel=4e-4)
    assert found["function"]["coefficients"] == approx([0.220, -0.0386], rel=1e-3)
    Path("f.json").write_text(equipoint("constants", "activity", FLUORIDE, "--weighted", "--json").out)
    media = np.array([0.1, 0.5, 1, 2, 3])
    name = table("I,log beta", media, 1.3 - 0.4 * media + 0.22 * media - 0.0386 * media**2 - 0.5 * media**0.5)
    found = constants("extrapolate", name, "--ligand", "f.json", "--metal=-0.5 I^0.5", "--to", 0.7)
    assert (found["log_beta_zero"], found["exponent"]) == (approx(1.3, abs=0.01), 2)


def test_stored_calibrations(constants, equipoint, db):
    media = (0.1, 1, 2, 3)
    with Store(db) as store:
        for medium in media:
            result = {"e0_mv": {"value": 10 + 12 * medium, "standard_error": 0.1}, "slope_mv": {"value": 60}}
            names = {"electrode": "F", "meter": "m", "kind": "additions", "quantity": "potential"}
            store.add_calibration(
                CalibrationRecord(measured_at=datetime.now(UTC), passed=True, simulated=True, result=result, **names)
            )
    found = constants("activity", *(f"{n}@{medium}" for n, medium in enumerate(media, 1)), "--powers", 1)
    assert found["function"]["coefficients"] == approx([0.2]) and "SIMULATED" in found["warnings"][0]
    equipoint("constants", "activity", "9@1").refused("no calibration 9")


def test_bad_input_is_told_in_one_line(equipoint):
    name = table("x,y", [1, 2, 3], [4, 5, 6])
    equipoint("constants", "job", name).refused("in.csv", "from 0 to 1")
    equipoint("constants", "job", name, "--candidates", "1-2").refused("--candidates", status=2)
    equipoint("constants", "lingane", name, "--electrons", 2, "--titrant", 1).refused("--initial-volume", status=2)
    outcome = equipoint("constants", "formation", "missing.csv", name, "--complexes", 4, "--json")
    assert (outcome.status, outcome.objects[0]["ready"]) == (1, False)
