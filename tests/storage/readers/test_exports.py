import csv
from dataclasses import replace
from pathlib import Path

import pytest

from equipoint.storage.readers.details import Details, StatedEndPoint, StatedPeak
from equipoint.storage.readers.errors import DataFileError
from tests.storage.readers import samples
from tests.storage.readers.samples import MICROAMPS, MV, PH, POTENTIALS, VOLUMES


@pytest.fixture(params=["\n", "\r\n"], ids=["LF", "CRLF"])
def read(request, read_all):
    return lambda text, *encoding, **choices: read_all(text.replace("\n", request.param), *encoding, **choices)


def points(curve):
    return curve.volumes, curve.signals, curve.signal_unit, curve.technique


IN_MV, IN_PH = (VOLUMES, MV, "mV", "potentiometric"), (VOLUMES, PH, "pH", "potentiometric")


def test_pc_lims_report(read):
    (curve,) = read(samples.PC_LIMS, "latin-1")
    assert (points(curve), curve.name, curve.warnings) == (IN_MV, '"Lake', ())
    assert curve.details == Details(
        format="Metrohm PC/LIMS report",
        model="916 Ti-Touch Titrator",
        sample_size=25.125,
        sample_size_unit="g",
        titrant="HCl",
        titrant_mol_per_l=0.05,
        titer=0.998,
        temperature_c=21.5,
        end_points=(StatedEndPoint(volume_ml=2.1012, kind="inflection", signal=150.5),),
    )


def test_tiamo_list_and_table(read):
    first, gran = read(samples.TIAMO, "latin-1")
    assert (points(first), first.name) == (IN_PH, "Vorlauf.1")
    assert (gran.volumes, gran.signals, gran.x_column) == (tuple(v + 4 for v in VOLUMES), PH, "Berechnet 1")
    (own,) = read(samples.TIAMO.replace("-0.1;", "-0.1;9"), "latin-1", curve="gran")
    assert (points(own), own.details.earlier_volume_ml) == (IN_PH, 4)
    (table,) = read(samples.TIAMO_TABLE, "latin-1")
    assert (points(table), table.details.temperature_c) == (IN_MV, 22)


def test_labx_tells_a_preset_from_an_inflection(read):
    first, second, other = curves = read(samples.LABX, "utf-8-sig")
    assert [points(curve) for curve in curves] == [IN_MV] * 3
    assert [curve.name for curve in curves] == ["Lake 1 TitrationEP1", "Lake 1 TitrationEP2", "Lake 2 TitrationEQP1"]
    assert first.details.end_points == (StatedEndPoint(volume_ml=2.1, kind="preset", signal=150),)
    assert (second.details.end_points, other.details.end_points[0].kind) == ((), "inflection")
    assert [curve.details.earlier_volume_ml for curve in curves] == [None, 4, None]
    assert (other.details.sample_size, other.details.titrant_mol_per_l) == (52.5, 0.2)
    assert [points(curve) for curve in read(samples.LABX_POINTS)] == [IN_MV] * 3


def test_mettler_curves_without_their_derivatives(read):
    assert [points(curve) for curve in read(samples.METTLER_CURVES)] == [IN_MV, IN_PH]


def test_vindtas_second_line_is_no_point(read):
    (curve,) = read(samples.VINDTA)
    assert (points(curve), curve.name, curve.details.temperature_c) == (IN_MV, "Fjord-3", 24.5)


def test_procoda(read):
    (curve,) = read(samples.PROCODA)
    assert (points(curve), curve.details.initial_volume_ml, curve.details.titrant_mol_per_l) == (IN_PH, 50, 0.05)
    assert curve.details.end_points == (StatedEndPoint(volume_ml=2.098, kind="gran"),)


def test_logger_pro_with_typed_volumes(read):
    first, second = read(samples.LOGGER_PRO)
    assert (points(first), points(second), first.name) == (IN_PH, IN_MV, "Run 1")
    assert "Only the 17 readings" in first.warnings[0]


@pytest.mark.parametrize(
    ("text", "encoding", "names", "scale"),
    [
        (samples.CHI, "ascii", [""], -1e-6),
        (samples.CHI.replace(", ", "\t"), "ascii", [""], -1e-6),
        (samples.PSTRACE, "utf-16", ["A", "B"], 1e-6),
        (samples.NOVA, "utf-8-sig", [""], 1e-6),
        (samples.NOVA.replace(",", ";").replace(".", ",").replace("),", ").").replace("δ,", "δ."), "utf-8", [""], 1e-6),
        ("Potentiel (V);Intensité (nA)\n" + samples.scan("{x};{y}", 1000), "cp1252", [""], 1e-6),
    ],
    ids=["CHI", "CHI with tabs", "PSTrace", "NOVA", "NOVA with decimal commas", "plain"],
)
def test_scans(read, text, encoding, names, scale):
    scans = read(text, encoding)
    assert [scan.name for scan in scans] == names
    for scan in scans:
        assert (scan.potentials_v, scan.warnings) == (POTENTIALS, ())
        assert scan.currents_a == pytest.approx([current * scale for current in MICROAMPS], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "separator"),
    [
        ("LABX", ","),
        ("METTLER_CURVES", ";"),
        ("VINDTA", "\t"),
        ("PROCODA", "\t"),
        ("LOGGER_PRO", ","),
        ("PSTRACE", ","),
        ("NOVA", ","),
    ],
)
def test_exports_survive_a_spreadsheet_and_a_title(read_all, name, separator):
    def essentials(content):
        return [replace(curve, warnings=()) for curve in read_all(content)]

    text = getattr(samples, name)
    rows = [["Checked by AB"], *csv.reader(text.rstrip("\ufeff").splitlines(), delimiter=separator)]
    quoted = "\n".join(";".join(f'"{cell}"' for cell in row) for row in rows)
    assert essentials(quoted) == essentials(samples.ods({"One": rows})) == essentials(text)


def test_chi_gives_its_peak_and_pulse(read):
    (scan,) = read(samples.CHI)
    assert (scan.details.peaks, scan.details.pulse_v) == ((StatedPeak(potential_v=0.5, current_a=-1.99e-6),), 0.01)
    assert read(samples.CHI.replace("Differential", "Normal"))[0].waves
    assert "another shape" in read(samples.CHI.replace("Differential Pulse", "Linear Sweep"))[0].warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (samples.PC_LIMS[:400], "breaks off"),
        (samples.PC_LIMS.replace("DET U", "KFT Ipol"), "not 'KFT Ipol'"),
        (samples.LABX.partition("Table of")[0], "no measured points"),
        (samples.METTLER_CURVES.replace("\n1.0;", "\n1.O;", 1), "Line 6 has '1.O'"),
        (samples.LABX.replace("\n1.0,5,", "\n1.0,5,x", 1), "under 'E \\(mV\\)'"),
        ("run type\tbottle\tAT\nbottle\t1\t2200.5\n", "runs' .dat files"),
        (samples.CHI + "".join(reversed(samples.scan("{x}, {y}").splitlines(keepends=True))), "cyclic"),
    ],
    ids=range(7),
)
def test_faulty_exports_are_refused(read_all, text, cause):
    with pytest.raises(DataFileError, match=cause):
        read_all(text)


MEASURED = Path(__file__).parents[4] / "shared" / "data"


@pytest.mark.skipif(not MEASURED.is_dir(), reason="other people's data are not part of the project")
@pytest.mark.parametrize(
    ("name", "curves", "first_points", "unit"),
    [
        ("amino-acid-manual.txt", 1, 110, "pH"),
        ("dickson1981.dat", 1, 51, "pH"),
        ("hcl-ascorbic-mixture.csv", 4, 90, "pH"),
        ("metrohm-862-crm193.txt", 1, 16, "mV"),
        ("metrohm-tiamo-crm-table.txt", 1, 46, "mV"),
        ("metrohm-tiamo-crm210.txt", 2, 178, "pH"),
        ("metrohm-titouch-sea2.txt", 1, 32, "mV"),
        ("mettler-curve-khp-naoh.csv", 3, 31, "pH"),
        ("mettler-curve-tris-hcl.csv", 8, 63, "mV"),
        ("mettler-labx-crm168.csv", 4, 163, "mV"),
        ("mettler-t90-54-curves.extracted.csv", 54, 41, "mV"),
        ("vindta-crm144.dat", 1, 28, "mV"),
        ("chi-dpv-comma.txt", 1, 400, None),
        ("nova-dpv-two-peaks-40uM.txt", 1, 100, None),
        ("nova-dpv-two-peaks-600uM.txt", 1, 100, None),
        ("pstrace-dpv-multi.csv", 7, 89, None),
        ("pstrace-dpv-single.csv", 1, 89, None),
    ],
)
def test_measured_files(read_all, name, curves, first_points, unit):
    """The counts are those in each file. Twins: the instruments' tests above, and test_laboratory_layouts.py."""
    found = read_all(next(MEASURED.glob(f"*/{name}")).read_bytes(), y="2" if "amino" in name else None)
    first = found[0]
    read = (len(first.volumes), first.signal_unit) if unit else (len(first.potentials_v), None)
    assert (len(found), *read) == (curves, first_points, unit)
