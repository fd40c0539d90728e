"""From another program's file to the constants that its titrations were simulated with."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.refinement_systems import SYSTEMS, System, simulate
from equipoint.analysis.stability.refinement.refine import refine
from equipoint.storage.readers.models.reading import read_model

WATER = -13.78
# Constants are quoted to two decimals.
WITHIN = 0.01
TRIAMINE = System(
    ("L", "H"),
    {"HL": ((1, 1), 9.9), "H2L": ((1, 2), 18.6), "H3L": ((1, 3), 23.4)},
    {"OH": ((0, -1), WATER)},
    (0, -0.1),
    [((0.05, 0.2), 2.2), ((0.08, 0.3), 3.2), ((0.06, 0.22), 2.4)],
    points=30,
)


def simulated(system):
    return simulate(system, np.random.default_rng(1))


def column(cells):
    return {str(row): cell for row, cell in enumerate(cells)}


def as_pyes(model):
    def by_component(givens, per=1.0):
        return {name: given.value / per for name, given in zip(model.components, givens, strict=True)}

    titrations = [
        {
            "e0": t.e0_mv.value,
            "slope": t.slope_mv.value,
            "eSigma": t.potential_error_mv,
            "vSigma": t.volume_error_ml,
            "initialVolume": t.initial_volume_ml,
            "electroActiveComponent": t.electrode,
            "concView": {
                "C0": by_component(t.amounts_mmol, t.initial_volume_ml),
                "CT": by_component(t.burette_mol_per_l),
            },
            "titrationView": column(map(column, ([False] * len(t.volumes_ml), t.volumes_ml, t.potentials_mv))),
        }
        for t in model.titrations
    ]
    species = {name: column(s.coefficients[j] for s in model.species) for j, name in enumerate(model.components)}
    species |= {"Ignored": column(False for _ in model.species), "Name": column(s.name for s in model.species)}
    species |= {"LogB": column(s.log_beta.value for s in model.species)}
    flags = [s.log_beta.refine for s in model.species]
    data = {"weightsMode": 0, "beta_refine_flags": flags, "titrations": titrations}
    return json.dumps(
        {"compModel": {"Name": column(model.components)}, "speciesModel": species, "potentiometry_data": data}
    )


def as_superquad(model):
    lines = ["Simulated", f"20 6 {len(model.components)} 0", *model.components, "25.00"]
    lines += [
        f"{s.log_beta.value:.2f} {' '.join(map(str, s.coefficients))} {s.log_beta.refine:d}" for s in model.species
    ]
    for t in model.titrations:
        amounts = enumerate(zip(t.amounts_mmol, t.burette_mol_per_l, strict=True), 1)
        lines += ["", *(f"0 {number} {mmol.value} {burette.value} 0 0" for number, (mmol, burette) in amounts)]
        lines += ["", f"{t.initial_volume_ml} {t.volume_error_ml}"]
        lines += [f"1 {t.electrode + 1} {t.e0_mv.value} {t.potential_error_mv} 0", ""]
        lines += [f"{ml:.4f} {mv:.2f}" for ml, mv in zip(t.volumes_ml, t.potentials_mv, strict=True)]
    return "\r\n".join(lines)


@pytest.fixture
def read(tmp_path):
    def reader(text):
        (tmp_path / "model").write_bytes(text.encode())
        return read_model(tmp_path / "model")

    return reader


def test_a_pyes_project_is_refined_with_the_equal_weights_that_it_asks_for(read):
    # Equal weights suit only readings away from the jumps, where an error of volume hardly shows.
    system = replace(SYSTEMS["amino acid"], titrations=[((0.5, 1.0), 9.0), ((0.6, 1.2), 11.0)], points=8)
    result = refine(read(as_pyes(simulated(system))))
    assert (result.weights, result.as_dict()["log_beta"]) == ("equal", pytest.approx(system.truth, abs=WITHIN))


def test_a_superquad_file_with_one_bad_titration_names_it_and_is_right_without_it(read):
    model = simulated(TRIAMINE)
    *good, third = model.titrations
    drifted = replace(third, potentials_mv=third.potentials_mv + np.linspace(0, 3, TRIAMINE.points))
    model = read(as_superquad(replace(model, titrations=(*good, drifted))))
    result = refine(model)
    for constant, truth in zip(result.constants, TRIAMINE.truth, strict=True):
        assert constant.log_beta.lower <= truth <= constant.log_beta.upper
    assert any("most in titration '3'" in warning for warning in result.warnings)
    without = refine(replace(model, titrations=model.titrations[:2]))
    assert without.as_dict()["log_beta"] == pytest.approx(TRIAMINE.truth, abs=WITHIN)


def test_a_superquad_file_with_a_metal_names_the_constant_of_a_scarce_complex(read):
    system = System(
        ("M", "L", "H"),
        {"ML": ((1, 1, 0), 6.1), "ML2": ((1, 2, 0), 11.0), "MHL": ((1, 1, 1), 9.9)},
        {"HL": ((0, 1, 1), 9.4), "H2L": ((0, 1, 2), 11.7), "OH": ((0, 0, -1), WATER)},
        (0, 0, -0.1),
        [((0.05, 0.1, 0.13), 1.17), ((0.05, 0.2, 0.23), 1.95)],
        points=30,
    )
    result = refine(read(as_superquad(simulated(system))))
    assert result.converged
    assert result.as_dict()["log_beta"][:2] == pytest.approx(system.truth[:2], abs=WITHIN)
    scarce = result.constants[2].log_beta
    assert scarce.lower <= system.truth[2] <= scarce.upper
    assert any("only poorly log β of (M)(L)(H)" in warning for warning in result.warnings), (scarce, result.warnings)
