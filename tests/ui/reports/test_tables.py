"""CSV and XLSX out, and data files in."""

import csv
import os
from pathlib import Path

import openpyxl
import pytest

from equipoint.storage.errors import ExportError, OutputExistsError
from equipoint.storage.exports.writing import write_file
from tests.ui.cli.support import TABLE_5, TABLE_9, write
from tests.ui.reports.kinds import AWKWARD, RUNS


def csv_rows(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def limits(result):
    return [end[key] for end in result["end_points"] for key in ("volume_ml", "lower_ml", "upper_ml")]


@pytest.mark.parametrize("ending", ["csv", "XLSX"])
@pytest.mark.parametrize("kind", ["calibrated", "two-meters", "imported", "scan"])
def test_an_export_reads_back_with_the_same_result(equipoint, laboratory, kind, ending):
    assert equipoint("export", RUNS[kind], "--output", f"run.{ending}").status == 0
    stored, read = (equipoint("analyze", name, "--json").result for name in (RUNS[kind], f"run.{ending}"))
    assert limits(stored) or stored["peaks"]
    assert limits(read) == pytest.approx(limits(stored), abs=1e-6)
    assert [p["potential_v"] for p in read["peaks"]] == pytest.approx([p["potential_v"] for p in stored["peaks"]])
    assert all(read[key] == stored[key] for key in ("sample", "simulated", "technique"))
    assert read.get("left_out", []) == stored["left_out"]


@pytest.mark.parametrize("kind", ["two-meters", "ph-stat", "additions", "constants", "by-hand"])
def test_every_export_says_whether_it_is_simulated(equipoint, laboratory, kind):
    simulated = kind not in ("by-hand", "imported")
    assert [equipoint("export", RUNS[kind], "--output", name).status for name in ("a.csv", "a.xlsx")] == [0, 0]
    rows, book = csv_rows("a.csv"), openpyxl.load_workbook("a.xlsx")
    assert (rows[1][0] == "# SIMULATED") is (rows[-1][-1] == "simulated") is simulated
    assert (book["Run"]["A2"].value == "SIMULATED") is simulated
    assert book["Points"].max_row == sum(not row[0].startswith("#") for row in rows) > 3


def test_series_of_scans_and_timed_runs(equipoint, laboratory):
    equipoint("export", RUNS["additions"], "--output", "scans.csv")
    heights = [abs(one["peaks"][0]["current_a"]) for one in equipoint("analyze", "scans.csv", "--json").objects]
    assert len(heights) == 3 and heights == sorted(heights)
    equipoint("export", RUNS["ph-stat"], "--output", "timed.csv")
    equipoint("analyze", "timed.csv").refused("against time")


def test_an_export_survives_a_spreadsheet_and_refuses_what_it_cannot_know(equipoint, laboratory):
    equipoint("export", RUNS["imported"], "--output", "run.csv")
    with Path("saved.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows(row for row in csv_rows("run.csv") if row[0] != "1")
    assert equipoint("analyze", "saved.csv", "--json").result["left_out"][1] == {
        "point": 2,
        "volume_ml": float(next(row[1] for row in csv_rows("run.csv") if row[0] == "3")),
        "reason": "excluded",
    }
    text = Path("run.csv").read_text(encoding="utf-8")
    equipoint("analyze", write("newer.csv", text.replace("export,1", "export,2"))).refused("newer")
    equipoint("analyze", write("changed.csv", text.replace("weights", "wait"))).refused("were changed")


def test_no_cell_is_a_formula(equipoint, laboratory):
    for name in ("run.csv", "run.xlsx"):
        equipoint("export", RUNS["imported"], "--output", name)
    rows = csv_rows("run.csv")
    assert ["# Sample", f"'{AWKWARD}"] in rows and ["# Note", "'=2+2 <script>[bold] $y_$;'@A1"] in rows
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    cells = [cell for sheet in openpyxl.load_workbook("run.xlsx") for row in sheet for cell in row]
    assert {AWKWARD, "=HCl"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


@pytest.mark.parametrize(("command", "name"), [("export", "out.csv"), ("report", "out.svg")])
def test_nothing_is_overwritten_without_force(equipoint, laboratory, command, name):
    equipoint(command, 1, "--output", write(name, "mine")).refused("--force")
    assert Path(name).read_text() == "mine"
    assert equipoint(command, 1, "--output", name, "--force", "--json").result == {"output": name}
    assert b"SIMULATED" in Path(name).read_bytes()
    equipoint(command, 1, "--output", "out.doc").refused(name[-4:])
    equipoint(command, 1, "--output", f"no/{name}").refused("no folder")
    equipoint(command, 99, "--output", f"new-{name}").refused("no run 99")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    path = write(tmp_path / "out.csv", "old")
    with pytest.raises(OutputExistsError):
        write_file(path, b"new", force=False)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ExportError, match="No space"):
        write_file(path, b"new", force=True)
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_file_becomes_a_run_that_keeps_its_flags(equipoint):
    flags = ("--initial-volume", 100, "--titrant", 0.0992, "--sample-volume", 100, "--exclude", 2, "--json")
    direct = equipoint("analyze", TABLE_9, *flags).result
    assert equipoint("import", TABLE_9, *flags).result["run"] == 1
    for command in ("analyze", "replay"):
        stored = equipoint(command, 1, "--json").result
        assert all(stored[key] == direct[key] for key in ("end_points", "amounts", "left_out", "columns", "warnings"))
    copy = write("renamed.csv", TABLE_9.read_text(encoding="utf-8"))
    assert "already in the store as run 1" in equipoint("import", copy).out
    assert equipoint("import", copy, "--again", "--json").result["run"] == 2


def test_each_curve_is_a_run_and_a_bad_file_stops_no_other(equipoint, db):
    equipoint("import", write("bad.csv", "nothing")).refused("bad.csv")
    assert not db.exists()
    rows = [f"{c},{abs(c - 4.2) + 0.01 * (c % 2)},{abs(c - 6.1) + 0.01 * (c % 3)}" for c in range(12)]
    two = write("two.csv", "\n".join(["Concentration (mmol/L),Absorbance A,Absorbance B", *rows]))
    outcome = equipoint("import", two, "bad.csv", TABLE_5, "--json")
    assert (outcome.status, [one["run"] for one in outcome.objects]) == (1, [1, 2, 3])
    second = equipoint("analyze", 2, "--json").result
    assert (second["technique"], second["x_unit"]) == ("photometric", "mmol/L")
    assert second["end_points"][0]["volume_ml"] == pytest.approx(6.1, abs=0.05)
    equipoint("analyze", 2, "--titrant", 0.1).refused("not a volume")


def test_a_scan_becomes_a_run(equipoint, laboratory):
    equipoint("export", RUNS["scan"], "--output", "scan.csv")
    run = equipoint("import", "scan.csv", "--json").result["run"]
    direct, replayed = equipoint("analyze", "scan.csv", "--json").result, equipoint("replay", run, "--json").result
    assert (replayed["peaks"], replayed["simulated"]) == (direct["peaks"], True)
