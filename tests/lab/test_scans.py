"""A scan is one result, whether it is analysed as a file or after it was imported."""

import numpy as np
import pytest

import equipoint as eq
from tests.ui.cli.support import write

# These say where the scan is kept, and since when.
OF_THE_RUN = ("run", "reason", "stored_at", "stored_result")


def scan_file(shape):
    volts = np.linspace(-0.2, -0.6, 101)
    rise = 1 / (1 + np.exp((volts + 0.4) / 0.01285))
    microamps = (4 * rise * (1 - rise) if shape == "peak" else rise) + np.random.default_rng(1).normal(0, 0.004, 101)
    rows = "".join(f"{v:.4f},{-i:.5f}\n" for v, i in zip(volts, microamps, strict=True))
    return write("scan.csv", "Potential (V),Current (uA)\n" + rows)


def without_the_run(fields):
    return {name: value for name, value in fields.items() if name not in OF_THE_RUN}


@pytest.mark.parametrize(
    ("shape", "flags"), [("peak", ""), ("peak", "--peaks 1 --electrons 2 --confidence 0.9"), ("wave", "--waves")]
)
def test_a_file_and_its_imported_run_give_one_result(equipoint, shape, flags):
    name = scan_file(shape)
    of_file = equipoint("analyze", name, *flags.split(), "--json").result
    assert (of_file["points"], of_file["x_unit"], of_file["last_volume_ml"]) == (101, "V", None)
    assert of_file["mode"] == ("sampled-dc" if shape == "wave" else "differential-pulse")
    assert [peak["potential_v"] for peak in of_file["peaks"]] == pytest.approx([-0.4], abs=0.001)
    assert equipoint("import", name, *flags.split()).status == 0
    for command in ("analyze", "replay"):
        assert without_the_run(equipoint(command, 1, "--json").result) == without_the_run(of_file)
    assert without_the_run(eq.Store().result(1).as_dict()) == without_the_run(of_file)
    tables = [equipoint("analyze", *source).out.partition("\n\n")[2] for source in ([name, *flags.split()], [1])]
    assert tables[0] == tables[1] != ""


def test_flags_given_after_the_import_do_what_they_do_for_the_file_and_can_be_kept(equipoint):
    name, flags = scan_file("wave"), ("--waves", "--electrons", 2)
    equipoint("import", name)
    of_file = without_the_run(equipoint("analyze", name, *flags, "--json").result)
    assert without_the_run(equipoint("analyze", 1, *flags, "--json").result) == of_file
    assert equipoint("recalculate", 1, *flags).status == 0
    assert without_the_run(equipoint("analyze", 1, "--json").result) == of_file
    equipoint("export", 1, "--output", "again.csv")
    assert equipoint("analyze", "again.csv", "--json").result["mode"] == "sampled-dc"


def test_excluding_is_said_to_mean_nothing_for_either(equipoint):
    name = scan_file("peak")
    equipoint("import", name)
    of_file, of_run = (equipoint("analyze", one, "--exclude", "1,45-55", "--json").result for one in (name, 1))
    assert without_the_run(of_run) == without_the_run(of_file)
    assert "no points were excluded" in of_file["warnings"][0]
    assert len(of_file["peaks"]) == 1
