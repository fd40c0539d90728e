from pathlib import Path

import numpy as np
import pytest

from benchmarks.files import many_files
from equipoint.ui.cli import batch
from tests.storage.readers import samples
from tests.ui.cli.support import write

SHARED = Path(__file__).parents[4] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="other people's data are not part of the project")
JUMP = "V,E (mV)\n" + samples.lines("{x},{y}")


def saved(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_the_instruments_end_point_stands_beside_ours(equipoint):
    name = saved("report.txt", samples.PC_LIMS)
    result = equipoint("analyze", name, "--json").result
    assert result["end_points"][0]["volume_ml"] == pytest.approx(2.1, abs=0.01)
    assert result["instrument"]["end_points"] == [{"volume_ml": 2.1012, "kind": "inflection", "signal": 150.5}]
    text = equipoint("analyze", name).out
    for words in ("Instrument's end point: 2.1012 mL at 150.5 mV", "sample 25.125 g", "HCl 0.05 mol/L", "in mV"):
        assert words in text
    assert "preset end point: 2.1 mL at 150 mV" in equipoint("analyze", saved("t5.csv", samples.LABX), "--curve", 1).out


def test_a_scan_gives_peaks(equipoint):
    name = saved("scan.txt", samples.CHI)
    result = equipoint("analyze", name, "--json").result
    (peak,) = result["peaks"]
    assert (peak["potential_v"], peak["current_a"]) == pytest.approx((0.5, -2e-6), rel=0.01)
    assert (result["technique"], result["end_points"]) == ("voltammetric", [])
    assert "Instrument's peak: 0.5 V, -1.99 µA" in equipoint("analyze", name).out


def test_a_faulty_curve_leaves_the_others_of_its_file(equipoint):
    name = write("three.csv", JUMP + "\n" + JUMP.replace("\n1.0,", "\n1.0,x") + "\n" + JUMP)
    outcome = equipoint("analyze", name, "--json")
    assert (outcome.status, [result["source"] for result in outcome.objects]) == (1, ["three.csv#1", "three.csv#3"])
    assert outcome.err.startswith("three.csv#2: Line 25 has")
    assert equipoint("replay", "three.csv#3", "--json").result == outcome.objects[1]
    equipoint("analyze", name, "--curve", 4).refused("no curve '4'", "--curve one of 1, 2, 3")


def test_the_flags_for_jumps_reach_the_analysis(equipoint):
    def volumes(*flags):
        result = equipoint("analyze", write("jump.csv", JUMP), "--json", *flags).result
        return [end_point["volume_ml"] for end_point in result["end_points"]]

    assert volumes("--preset", samples.MV[4]) == pytest.approx([1.0])
    assert volumes("--volume-windows", "3:4") == volumes("--signal-windows", "0:50") == []
    assert volumes("--threshold", 5000) == []
    assert volumes("--technique", "photometric") == pytest.approx([2.1], abs=0.03)
    equipoint("analyze", "jump.csv", "--technique", "conductometric", "--preset", 7).refused("--preset is for jumps")


def test_many_files_give_the_same_on_several_cores_as_on_one(equipoint, monkeypatch):
    names = [
        write(f"{n}.csv", "V,G\n" + "".join(f"{v},{abs(v - 4.5 - n / 100) + v % 2 / 100}\n" for v in range(10)))
        for n in range(batch.MANY_INPUTS, 0, -1)
    ]
    names[7] = "absent.csv"
    outcomes = []
    for cores in (1, 2):
        monkeypatch.setattr(batch, "_cores", lambda cores=cores: cores)
        outcomes.append(equipoint("analyze", *names, "--branches", "0:4,5:9", "--json"))
    one, two = outcomes
    assert (two.status, two.out) == (1, one.out)
    assert [result["source"] for result in two.objects] == [str(name) for name in names if name != "absent.csv"]
    assert "absent.csv: There is no such file" in two.err
    assert two.err.endswith("#] 40 of 40\n")


@needs_shared
def test_the_ti_touch_report(equipoint):
    """The instrument's end point, within less than half of the 0.05 mL increment there.

    Twin: test_the_instruments_end_point_stands_beside_ours.
    """
    result = equipoint("analyze", SHARED / "potentiometric" / "metrohm-titouch-sea2.txt", "--json").result
    assert [end["volume_ml"] for end in result["end_points"]] == pytest.approx([2.3715], abs=0.02)
    assert result["instrument"]["end_points"][0]["volume_ml"] == 2.3715


def test_the_benchmark_finds_its_end_points_in_order(tmp_path):
    assert many_files(tmp_path, 3, np.random.default_rng(5))[:3] == [3, True, 3]
