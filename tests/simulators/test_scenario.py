import re
from pathlib import Path

import numpy as np
import pytest

from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.cell import Cell
from equipoint.simulators.errors import SimulationError
from equipoint.simulators.scenario import list_scenarios, load_scenario, parse_scenario

TEXT = load_scenario("strong-acid").text


def refusal(name_or_path):
    with pytest.raises(SimulationError) as error:
        load_scenario(str(name_or_path))
    assert "\n" not in str(error.value)
    return str(error.value)


def test_the_built_in_names():
    assert {"strong-acid", "weak-acid", "acid-mixture", "chloride"} <= {each.name for each in list_scenarios()}


@pytest.mark.parametrize("scenario", list_scenarios(), ids=lambda scenario: scenario.name)
def test_each_method_suits_every_sample_of_its_scenario(scenario):
    method = method_from_dict(scenario.method)
    nominal = parse_scenario(scenario.text.replace("spread_percent = 10.0", "spread_percent = 0"), "nominal")
    end_points_ml = Cell(nominal, np.random.default_rng(0)).end_points_ml
    assert method.analysis.expected_ml == pytest.approx(end_points_ml)
    assert (method.stop.end_points or 0) == len(end_points_ml)
    assert all(ml * 1.1 + method.stop.excess_ml < method.stop.volume_ml for ml in end_points_ml)
    assert method.quantity == ("current" if scenario.polarograph else scenario.meter.get("quantity", "conductivity"))
    if "burette" in scenario.instruments:
        assert method.titrant.concentration_mol_per_l == scenario.titrant.concentration_mol_per_l


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_changed_copy_is_used(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(TEXT.replace("HCl = 0.01", "HCl = 0.02"), encoding)
    scenario = load_scenario(str(path))
    assert scenario.name == "mine"
    assert Cell(scenario, np.random.default_rng(0)).end_points_ml == pytest.approx([20], rel=0.1)


def test_the_manuals_own_acid_is_half_neutralised_near_its_pka():
    manual = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text("utf-8")
    additions = next(block for block in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL) if "[species" in block)
    cell = Cell(parse_scenario(TEXT.replace("HCl", "HBz") + additions, "benzoic"), np.random.default_rng(0))
    cell.add_titrant(cell.end_points_ml[0] / 2, 0)
    assert cell.solution(0).ph == pytest.approx(4.18, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mixing_lag_s", "mixing_lag", "unknown key 'cell.mixing_lag': did you mean 'mixing_lag_s'?"),
        ("[titrant]", "[titrnat]", "did you mean 'titrant'?"),
        ('compound = "NaOH"', "", "'titrant.compound' is missing"),
        ('compound = "NaOH"', 'compound = "NAOH"', "Unknown compound 'NAOH'. Did you mean 'NaOH'?"),
        ("HCl = 0.01", "HCl = -0.01", "sample.analytes_mol_per_l.HCl is -0.01: it should be greater"),
        ("HCl = 0.01", "HCl = nan", "HCl is nan"),
        ("HCl = 0.01", "HCl = true", "HCl is True"),
        ("HCl = 0.01", "HCl = 0,01", "not valid TOML"),
        ("{ HCl = 1 }", "{ HCL = 1 }", "names 'HCL'"),
        ("{ HCl = 1 }", "10", "sample.end_points[1] is 10: it should be a table"),
        ("format = 1", "format = 2", "Upgrade"),
        ('driver = "cavro"', "", "[burette] names no driver"),
        ("[cell]", "[second_meter]\n[cell]", "[second_meter] names no driver"),
        ("[cell]", '[electrode]\nkind = "metal-ion"\n[cell]', "electrode: give `ion`"),
        ("[cell]", '[electrode]\nkind = "metal-ion"\nion = "Ca+"\n[cell]', "Did you mean 'Ca+2'?"),
        ("[cell]", '[electrode]\nselectivity = { "Cl-" = 1 }\n[cell]', "other sign"),
        ("[cell]", '[reaction]\ncompound = "HCl"\nrate = 1\n[cell]', "did you mean 'rate_mmol_per_min'?"),
        ("[cell]", "[species.X]\nchrage = 1\n[cell]", "did you mean 'charge'?"),
        ("[cell]", "[species.X]\ncharge = 1\n[cell]", "no conductivity"),
        ("[cell]", "[species.X]\nlog_k = 1\n[cell]", "either charge alone"),
        ("[cell]", "[species.X]\nformed_from = { X = 1 }\nlog_k = 1\n[cell]", "formed from itself"),
        ("[cell]", '[species.X]\nformed_from = { "Na+" = -1 }\nlog_k = 1\n[cell]', "negative amount"),
        ("[cell]", "[compounds]\nX = { Na = 1 }\n[cell]", "'X' needs the unknown species 'Na'. Did you mean 'Na+'?"),
        ("[cell]", '[compounds]\nX = { "Na+" = 1 }\n[cell]', "net charge of +1"),
    ],
)
def test_mistakes_are_named_in_one_line(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(TEXT.replace(old, new, 1), "utf-8")
    assert message in refusal(path)
    assert refusal(path).startswith(str(path))


def test_what_is_no_scenario(tmp_path):
    assert refusal("strong_acid") == "Unknown scenario 'strong_acid'. Did you mean 'strong-acid'?"
    assert "Cannot read" in refusal(tmp_path / "absent.toml")
    assert "Cannot read" in refusal(tmp_path)
    for data, message in (b"\x89PNG\xff", "not UTF-8"), (b" " * 2_000_000, "too large"), (b"", "missing"):
        (tmp_path / "other").write_bytes(data)
        assert message in refusal(tmp_path / "other")
