import codecs
import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

from equipoint.analysis.options import AnalysisError
from equipoint.analysis.stability.refinement.model import Given, check_model
from equipoint.analysis.stability.refinement.refine import refine
from equipoint.storage.readers.errors import DataFileError
from equipoint.storage.readers.models.reading import read_model

MEASURED = Path(__file__).parents[5] / "shared" / "data" / "stability"
measured = pytest.mark.skipif(not MEASURED.exists(), reason="The measured titrations are not distributed.")
# The constants that the author holds fixed in his copper file. His own files differ by 0.05; twice that is allowed.
PYTRENAL, PYTRENAL_WITHIN = [10.13, 19.53, 27.80, 34.87, 37.03], 0.1

INLINE = "volumes_ml = [0, 0.5, 1.0, 1.5]\npotentials_mv = [220.5, 150, 110.25, -200]\n"
OWN = f"""format = 1
components = ["Ac", "H"]
species = [
    {{ composition = {{ Ac = 1, H = 1 }}, log_beta = 4.5, refine = true }},
    {{ composition = {{ H = -1 }}, log_beta = -13.78 }},
]
[[titrations]]
initial_volume_ml = 20
amounts_mmol = {{ Ac = 0.125, H = {{ value = 0.14, refine = true }} }}
burette_mol_per_l = {{ H = -0.1 }}
e0_mv = 400
potential_error_mv = 0.2
volume_error_ml = 0.003
exclude_ml = [[1.5, 2]]
{INLINE}"""
SUPERQUAD = """ Acetic acid at 25 °C
   20    6    2    0
Ac
PROTON
 25.00
4.5          1    1    1
-13.78       0   -1    0

  1 1  0.12500    .0000     0
  0 2  0.14000    -.100     1    0

       20.000    0.0030
  1 2  400.00    0.2000     0

  0.0000      220.50
  0.5000      150.
  1.0000      110.25
  1.5000     -2.0D2
"""


def column(*cells):
    return {str(row): cell for row, cell in enumerate(cells)}


def project(**changes):
    titration = {"e0": 400, "slope": 59.1593, "eSigma": 0.2, "vSigma": 0.003, "initialVolume": 20}
    titration |= {"electroActiveComponent": 1, "pxRange": [[2, 9]]}
    titration["concView"] = {"C0": {"H": 0.007, "Ac": 0.00625}, "CT": {"Ac": 0, "H": -0.1}}
    titration["titrationView"] = column(column(*[False] * 4), column(0, 0.5, 1, 1.5), column(220.5, 150, 110.25, -200))
    data = {"weightsMode": 1, "beta_refine_flags": [True, True, False], "conc_refine_flags": [[False], [True]]}
    species = {"Ignored": column(False, True, False), "Name": column("", "", ""), "LogB": column(4.5, 3, -13.78)}
    content = {
        "check": "PyES project file",
        "potentiometry_data": data | {"titrations": [titration]},
        "compModel": {"Name": column("Ac", "H")},
        "speciesModel": species | {"Ac": column(1, 1, 0), "H": column(1, 2, -1)},
    }
    return json.dumps(content | changes)


KINDS = {"own": OWN, "superquad": SUPERQUAD, "pyes": project()}


@pytest.fixture
def read(tmp_path):
    def reader(content):
        path = tmp_path / "model"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(path)

    return reader


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n\n" + text.replace("\n", " \r")).encode("cp1252") + b"\x1a",
    ],
)
def test_three_formats_give_one_model(read, kind, save):
    model = read(save(KINDS[kind]))
    assert model.components == ("Ac", "H")
    assert [(s.name, s.coefficients, s.log_beta) for s in model.species] == [
        ("(Ac)(H)", (1, 1), Given(4.5, refine=True)),
        ("(H)-1", (0, -1), Given(-13.78)),
    ]
    (titration,) = model.titrations
    assert [given.value for given in titration.settings] == pytest.approx([400, 59.1593, 0.125, 0.14, 0, -0.1], 1e-5)
    assert [given.refine for given in titration.settings] == [False, False, False, True, False, False]
    assert titration.volumes_ml.tolist() == [0, 0.5, 1, 1.5]
    assert titration.potentials_mv.tolist() == [220.5, 150, 110.25, -200]
    assert (titration.electrode, titration.potential_error_mv, titration.volume_error_ml) == (1, 0.2, 0.003)
    assert titration.excluded == (set() if kind == "superquad" else {3})


@pytest.mark.parametrize(
    ("heading", "cells", "key", "potentials_mv"),
    [
        ("E (mV)", "200 150 100", "", [200, 150, 100]),
        ("E (V)", "0,2 0,15 0,1", "", [200, 150, 100]),
        ("Reading", "200 150 100", 'unit = "mV"', [200, 150, 100]),
        ("pH", "3 4 5", "", [-177.48, -236.64, -295.80]),
    ],
)
def test_readings_come_from_a_file_beside_the_model(read, tmp_path, heading, cells, key, potentials_mv):
    rows = "".join(f"{100 * i};{cell}\n" for i, cell in enumerate(cells.split()))
    (tmp_path / "a.csv").write_text(f"Volume (µL);{heading}\n{rows}", encoding="utf-8")
    text = OWN.replace(INLINE, f'file = "a.csv"\n{key}')
    model = read(text.replace("e0_mv = 400", "") if heading == "pH" else text)
    assert model.titrations[0].volumes_ml.tolist() == [0, 0.1, 0.2]
    assert model.titrations[0].potentials_mv == pytest.approx(potentials_mv, abs=0.01)
    assert any("taken as −log [H⁺]" in warning for warning in model.warnings) == (heading == "pH")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (OWN.replace("initial_volume_ml", "initial_volume"), r"titrations\[1\].* mean 'initial_volume_ml'"),
        (OWN.replace("4.5, refine", "4.5, refin"), "did you mean 'refine'"),
        (OWN.replace("Ac = 0.125", "AC = 0.125"), "Unknown component 'AC'.*Did you mean 'Ac'"),
        (OWN.replace("format = 1", "format = 2"), "update equipoint"),
        (OWN.replace("format = 1", ""), "format is missing"),
        (OWN.replace("e0_mv = 400", ""), r"titrations\[1\].e0_mv' is missing"),
        (OWN.replace("e0_mv = 400", "e0_mv = nan"), "e0_mv is nan: it should be a finite number"),
        (OWN.replace("Ac = 1,", "Ac = 0.5,"), "whole number"),
        (OWN.replace("e0_mv = 400", "e0_mv = 4e40"), "e0_mv: 4e.40 is too large"),
        (OWN.replace("e0_mv = 400", "e0_mv = { refine = true }"), "e0_mv.value' is missing"),
        (OWN.replace("4.5, refine", "4.5, standard_error = 0.1, refine"), r"species\[1\]: it is refined .* keep one"),
        (OWN.replace("[[1.5, 2]]", "[1.5, 2]"), r"exclude_ml\[1\]: give two numbers"),
        ('electrode = "h"\n' + OWN, "'h' in electrode. Did you mean 'H'"),
        (OWN.replace("110.25", "110,25"), "4 volumes and 5 readings"),
        (OWN.replace("potentials_mv", "ph"), "only a small offset"),
        (OWN + "run = 1", "2 sources"),
        (OWN.replace(INLINE, 'file = "absent.csv"'), "absent.csv: There is no such file"),
        (SUPERQUAD.replace("110.25", "11O.25"), "Line 17 is '1.0000 11O.25', where Superquad has a volume"),
        (SUPERQUAD.replace("6    2", "6    3"), "Line 6 .* the temperature"),
        (SUPERQUAD[: SUPERQUAD.index("  0.0000")], "ends before the readings of titration 1"),
        (project(solidSpeciesModel={"Ignored": column(False)}), "has solids"),
        (project(potentiometry_data=None), "holds no titrations"),
        (project().replace("110.25", "null"), "titrationView.2.2' is missing"),
        ('{"a": ' * 5000, "not valid JSON"),
        ("\n", "is empty"),
        ('{"a": 1}', "no PyES project"),
        ("Volume,pH\n0,3\n1,4\n", "This is no model"),
        (b"\x89PNG\0\1\2\3 and so on", "not a text file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_are_named(read, content, words):
    with pytest.raises(DataFileError, match=words):
        read(content)


def test_keys_at_the_top_are_defaults_for_the_titrations(read):
    (titration,) = read("e0_mv = 390\nvolume_error_ml = 0.5\n" + OWN.replace("e0_mv = 400", "")).titrations
    assert (titration.e0_mv, titration.volume_error_ml) == (Given(390), 0.003)


def test_constants_may_share_one_unknown(read):
    assert read(OWN.replace("4.5, refine", '4.5, shared = "a", refine')).species[0].log_beta == Given(4.5, True, 0, "a")


def test_what_is_not_used_is_no_reason_to_refuse_a_file(read):
    assert read('e0_mv = "see below"\n' + OWN).titrations[0].e0_mv == Given(400)
    assert read(project().replace('"1": 3,', '"1": null,')).species == read(project()).species


def test_no_break_spaces_pasted_into_a_model_are_spaces(read):
    assert read(OWN.replace(" = ", "\u00a0=\u00a0")).species == read(OWN).species


def test_what_a_pyes_project_asks_for_in_vain_is_told(read):
    assert "ionic strength is not applied" in read(project(imode=1)).warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_files_give_a_model_or_one_line(read, kind):
    rng, refused = random.Random(1), 0
    for _ in range(150):
        content = bytearray(KINDS[kind].encode())
        start = rng.randrange(len(content))
        content[start : start + rng.randrange(4)] = rng.choice([rng.randbytes(3), b"", b"0", b"-", b"e99", b"\n\n"])
        try:
            check_model(read(bytes(content)))
        except (DataFileError, AnalysisError) as error:
            refused += 1
            assert len(str(error).splitlines()) == 1
    assert refused > 50


@measured
def test_glycine_agrees_with_pyes():
    """The values and the tolerance of PyES's own test. Twin: test_refining.py."""
    result = refine(read_model(MEASURED / "glycine-pyes.json"))
    assert (result.weights, result.as_dict()["log_beta"]) == ("equal", pytest.approx([9.58, 12.00], abs=0.01))


@measured
def test_pytrenal_agrees_with_its_author_but_for_its_third_titration():
    """Which titrations the author used is not known; leaving out the third is our choice. Twin: test_refining.py."""
    model, authors = read_model(MEASURED / "pytrenal-protonation.sup"), PYTRENAL
    result = refine(model)
    assert all(c.log_beta.holds(value) for c, value in zip(result.constants, authors, strict=True))
    assert "most in titration '3'" in result.warnings[-1]
    assert refine(replace(model, titrations=model.titrations[:2])).as_dict()["log_beta"] == pytest.approx(
        authors, abs=PYTRENAL_WITHIN
    )


@measured
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="log β3 and log β4 miss the author's by 0.10 and 0.13")
def test_pytrenal_agrees_with_its_author_from_all_three_titrations():
    found = refine(read_model(MEASURED / "pytrenal-protonation.sup")).as_dict()["log_beta"]
    assert found == pytest.approx(PYTRENAL, abs=PYTRENAL_WITHIN)


@measured
def test_pytrenal_with_copper_refines_and_names_its_weak_constants():
    """The file holds only guesses, so no constant can be checked. Twin: test_refining.py."""
    result = refine(read_model(MEASURED / "pytrenal-copper.sup"))
    assert result.converged
    assert [log_beta is not None for log_beta in result.as_dict()["log_beta"]] == [True] * 5
    assert "only poorly log β of (pytren-al)(Cu)(H)2" in result.warnings[0]
