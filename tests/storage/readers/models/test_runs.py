import pytest

from equipoint.acquire.calibration.from_runs import calibrate_from_strong_acid
from equipoint.analysis.stability.refinement.refine import refine
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.store import Store
from equipoint.storage.readers.errors import DataFileError
from equipoint.storage.readers.models.reading import read_model
from tests.acquire.cell import Cell
from tests.acquire.test_calibration import WORN, calibrate

MEDIUM = {"background_mol_per_l": {"KCl": 0.1}}
STEPS = {"dosing": {"increment_ml": 0.5}, "stop": {"volume_ml": 8.0}, "analysis": {}}


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "runs.db") as opened:
        yield opened


def acetic_acid(store):
    """On the same meter as the strong acid, so that its calibration applies."""
    cell = {"electrode": WORN, "sample": MEDIUM | {"spread_percent": 0.0}, "titrant": MEDIUM}
    return Cell(store, "weak-acid-ph", meter=load_scenario("strong-acid-ph").meter, **cell)


def model_of(store, cell, run):
    mmol = cell.scenario.sample.analytes_mol_per_l["CH3COOH"] * cell.scenario.sample.volume_ml
    path = store.path.with_name("model.toml")
    path.write_text(f"""format = 1
components = ["Ac", "H"]
species = [{{ composition = {{ Ac = 1, H = 1 }}, log_beta = 6, refine = true }}]
[[titrations]]
run = {run}
amounts_mmol = {{ Ac = {mmol}, H = {mmol} }}
burette_mol_per_l = {{ H = -0.1 }}
""")
    return read_model(path, store.path)


def test_a_run_brings_its_calibration_volume_and_exclusions(store):
    blank = Cell(store, electrode=WORN, sample=MEDIUM, titrant=MEDIUM)
    blank.run(dosing={"increment_ml": 0.5}, stop={"volume_ml": 16.0})
    e0 = calibrate_from_strong_acid(store, 1).result["e0_mv"]
    cell = acetic_acid(store)
    cell.run(**STEPS, calibration={"kind": "strong-acid"})
    store.journal(2).set_excluded(3, True)
    model = model_of(store, cell, 2)
    (titration,) = model.titrations
    assert (titration.e0_mv.value, titration.e0_mv.standard_error) == (e0["value"], e0["standard_error"])
    assert (titration.name, titration.excluded, model.simulated, model.warnings) == ("run 2", {3}, True, ())
    # Acetic acid's concentration constant at an ionic strength of 0.1.
    assert refine(model).constants[0].log_beta.value == pytest.approx(4.55, abs=0.03)


def test_a_calibration_in_buffers_gives_the_mixed_constant_and_a_warning(store):
    cell = acetic_acid(store)
    calibrate(cell)
    cell = acetic_acid(store)
    cell.run(**STEPS)
    result = refine(model_of(store, cell, 1))
    assert result.constants[0].log_beta.value == pytest.approx(4.65, abs=0.04)
    assert "taken as −log [H⁺]" in result.warnings[0]
    with pytest.raises(DataFileError, match="There is no run 5"):
        model_of(store, cell, 5)


def test_a_run_without_a_calibration_uses_the_meters_ph(store):
    cell = Cell(store, "weak-acid-ph", sample=MEDIUM | {"spread_percent": 0.0}, titrant=MEDIUM)
    cell.run(**STEPS)
    assert refine(model_of(store, cell, 1)).constants[0].log_beta.value == pytest.approx(4.65, abs=0.06)
