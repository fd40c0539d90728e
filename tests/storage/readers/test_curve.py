from pathlib import Path

import pytest

from equipoint.storage.readers.curve import read_curve
from equipoint.storage.readers.errors import DataFileError

ROOT = Path(__file__).parents[3]
MEASURED = ROOT.parent / "shared" / "data" / "conductometric"

VOLUMES = (0.0, 0.5, 1.3, 2.0, 3.25, 4.0)
SIGNALS = (5.64, 5.3, 4.1, 4.25, 5.0, 6.125)
HEADER = "Volume (mL),Conductivity (mS/cm)\n"


def rows(form="{x:g},{y:g}", comma=False, scale=1):
    lines = [form.format(x=x * scale, y=y, n=n) for n, (x, y) in enumerate(zip(VOLUMES, SIGNALS, strict=True), 1)]
    text = "\n".join(lines) + "\n"
    return text.replace(".", ",") if comma else text


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **choices):
        path = tmp_path / "curve.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_curve(path, **choices)

    return read


LAYOUTS = {
    "plain": HEADER + rows(),
    "windows line ends": (HEADER + rows()).replace("\n", "\r\n"),
    "old mac line ends": (HEADER + rows()).replace("\n", "\r"),
    "semicolons": "Volumen [mL];Leitfähigkeit [mS/cm]\n" + rows("{x:g};{y:g}", comma=True),
    "excel's separator line": "sep=;\nV (mL);κ (mS/cm)\n" + rows("{x:g};{y:g}", comma=True),
    "tabs": "V / mL\tκ / mS cm-1\n" + rows("{x:g}\t{y:g}", comma=True),
    "tabs lined up by eye": "Volume\tConductivity\n" + rows("{x:g}\t\t{y:g}").replace("3.25\t", "3.25"),
    "spaces": "Volume (mL) Conductivity (mS/cm)\n" + rows("  {x:g}   {y:g}", comma=True),
    "spaces, long headings": "Volume of NaOH (mL) Mean conductivity (mS/cm)\n" + rows("{x:g} {y:g}"),
    "spaces, commented headings": "# made by hand\n# volume conductivity\n" + rows("{x:g} {y:g}"),
    "markdown": "| Volume | Conductivity |\n|---|---|\n" + rows("| {x:g} | {y:g} |"),
    "quoted decimal commas": HEADER + rows('"{x:g}"|"{y:g}"', comma=True).replace("|", ","),
    "title and footer": "Titration, 3 March\nInitial volume,100\n\n" + HEADER + "\n" + rows() + "\nEnd of data\n",
    "settings that look like data": "Cell,Titrant\n100,0.1\n" + HEADER + rows(),
    "comment": HEADER + rows().replace("2,4.25", "# stirred\n2,4.25"),
    "repeated headings": HEADER + rows().replace("2,4.25", HEADER + "2,4.25"),
    "swapped": "Conductivity (mS/cm),Volume (mL)\n" + rows("{y:g},{x:g}"),
    "extra columns": "No,Time (s),Volume (mL),Increment (mL),Conductivity,SD (mS/cm),T (°C),pH,Remark\n"
    + rows("{n},{n}0,{x:g},0.5,{y:g},0.01,25.0,7.{n},ok"),
    "row of units": "Volume,Conductivity,Other\nµL,mS/cm,-\n" + rows("{x:g},{y:g},{n}", scale=1000),
    "microlitres": "V (µL),Conductivity\n" + rows(scale=1000),
    "microlitres first": "µL of NaOH,Conductivity\n" + rows(scale=1000),
    "microlitres after an underscore": "volume_ul,conductivity_ms_cm\n" + rows(scale=1000),
    "litres": "V/L,Conductivity\n" + rows(scale=0.001),
    "titrant's strength in the heading": "Volume of NaOH 0.1 mol/L,Conductivity\n" + rows(),
    "conditions in the heading": "Volume,Conductivity of 100 mL sample at 25 °C\n" + rows(),
    "two quantities in a heading": "Conductivity corrected for volume,vol_cond\n" + rows("{y:g},{x:g}"),
    "wide brackets": "Volume（µL）,Conductivity\n" + rows(scale=1000),
    "dashes for units": HEADER + "-,-\n" + rows(),
    "across the page": f"V (mL);{';'.join(map(str, VOLUMES))}\nG (mS);{';'.join(map(str, SIGNALS))}\n",
    "exponents": HEADER + rows("{x:.3E},{y:+.4e}"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_give_the_same_curve(read, content):
    curve = read(content)
    assert (curve.volumes, curve.signals, curve.x_unit) == (VOLUMES, SIGNALS, "mL")
    assert (curve.technique, curve.warnings) == ("conductometric", ())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman", "cp932"]
)
def test_the_micro_sign_survives_any_encoding(read, encoding):
    micro = "μ" if encoding == "cp932" else "µ"
    curve = read(f"Volume ({micro}L),Conductivity ({micro}S/cm)\n" + rows(scale=1000), encoding)
    assert curve.volumes == VOLUMES
    assert "converted from µL to mL" in curve.summary


@pytest.mark.parametrize("form", ["{x:g},{y:g}", "{y:g},{x:g}"])
def test_without_headings_the_assumptions_are_stated(read, form):
    curve = read(rows(form))
    assert (curve.volumes, curve.signals) == (VOLUMES, SIGNALS)
    assert "assumed to be in mL" in curve.summary
    assert "taken as conductometric" in curve.warnings[0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["950", "987", "1,012", "1,067"], (950, 987, 1012, 1067)),
        (["950", "987", "1.012", "1.067"], (950, 987, 1012, 1067)),
        (["2", "1,875", "1,012", "1"], (2, 1.875, 1.012, 1)),
        (["950,5", "987", "1.012,5", "1.067"], (950.5, 987, 1012.5, 1067)),
        (["950.5", "987", "1 012.5", "1'067"], (950.5, 987, 1012.5, 1067)),
        (["0,950", "0,987", "1,012", "−1,067"], (0.95, 0.987, 1.012, -1.067)),
        (["46,2", "46.6", "46.8", "48,00"], (46.2, 46.6, 46.8, 48)),
    ],
)
def test_thousands_are_told_from_decimals(read, cells, values):
    assert read("Volume;Conductivity\n" + "".join(f"{n};{c}\n" for n, c in enumerate(cells))).signals == values


def test_a_concentration_axis_keeps_its_unit(read):
    curve = read("SDS (mM),Conductivity (uS/cm)\n" + rows())
    assert (curve.volumes, curve.x_name, curve.x_unit, curve.signal_unit) == (VOLUMES, "SDS", "mM", "uS/cm")


@pytest.mark.parametrize(
    ("heading", "technique"),
    [("I (µA)", "amperometric"), ("Absorbance", "photometric"), ("G (mS)", "conductometric")],
)
def test_the_technique_comes_from_the_heading(read, heading, technique):
    assert read(f"V (mL),{heading}\n" + rows()).technique == technique


SIDE_BY_SIDE = "vol_1,cond_1,vol_2,cond_2\n1,10,0.5,20\n2,11,1.5,21\n3,12,2.5,22\n4,13,,\n"


@pytest.mark.parametrize(
    "choices", [{"x": "vol_2", "y": "cond_2"}, {"x": "3", "y": "4"}, {"y": "COND_2"}, {"x": "vol_2"}]
)
def test_curves_side_by_side(read, choices):
    curve = read(SIDE_BY_SIDE, **choices)
    assert (curve.volumes, curve.signals, curve.warnings) == ((0.5, 1.5, 2.5), (20, 21, 22), ())


@pytest.mark.parametrize(
    ("content", "points", "warning"),
    [
        (HEADER + rows().replace("4.25", ""), 5, "empty cell: line 5"),
        (HEADER + rows() + "Mean,5.07\n", 6, "line 8"),
        ("No," + HEADER + rows("{n},{x:g},{y:g}") + "Total,11.05,30.4\n", 6, "line 8"),
        (HEADER + rows().replace("1.3,", "13,"), 6, "falls from 13 to 2 in line 5"),
        ("Volume (drops),Conductivity\n" + rows(), 6, "'drops' is not a known unit"),
        ("Volume (µL);Conductivity\n1.000;5\n2.000;6\n3.000;7\n", 3, "'1.000' in line 2 was read as 1"),
    ],
)
def test_nothing_is_left_out_or_guessed_silently(read, content, points, warning):
    curve = read(content)
    assert len(curve.volumes) == points
    assert list(curve.volumes) == sorted(curve.volumes)
    assert any(warning in line for line in curve.warnings), curve.warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + rows().replace("4.25", "oops"), "Line 5 has 'oops' under 'Conductivity (mS/cm)'"),
        (HEADER + rows().replace("5.64", "n/a"), "Line 2 has 'n/a'"),
        (rows().replace("5.64", "n/a"), "Line 1 has 'n/a'"),
        (HEADER + rows().replace("6.125", "NaN"), "Line 7 has 'NaN'"),
        (HEADER + rows().replace("4,6.125", "4O,6.125"), "Line 7 has '4O'"),
        (HEADER + rows().replace("2,4.25", "#DIV/0!,4.25"), "Line 5 has '#DIV/0!'"),
        (HEADER + rows().replace("2,4.25", "over,range"), "Line 5 has 'over'"),
        (HEADER + rows().replace("4.25", "1e999"), "Line 5 has '1e999'"),
        (HEADER + rows().replace("4.25", "10³"), "Line 5 has '10³'"),
        (HEADER + rows().replace("4.25", "4,25"), "Line 5 has more numbers"),
        (HEADER + rows(comma=True), "Line 2 has more numbers"),
        (rows().replace("4.25", "4,25"), "Line 4 has more numbers"),
        (HEADER + rows().replace("5.3", '"5.3'), "Line 3 has a quotation mark"),
        ("V;G\n0;1,5\n1;2.5\n2;3,125\n", "mixes points and commas"),
        (HEADER + rows() + rows(), "There are 2 curves. Give --curve one of 1, 2."),
        ("0,1,5\n1,2,3\n2,4,8\n", "--x and --y from column 1, column 2, column 3"),
        ("V,one,other\n0,1,5\n1,2,3\n2,4,8\n", "Several columns could be the signal"),
        ("Volume added,Total volume,G\n0,1,5\n1,2,3\n2,4,8\n", "Several columns could be the volume"),
        ("E (V),I (A)\n" + rows(), "voltammogram"),
        (HEADER + "-1,5\n" + rows(), "negative volume"),
        ("0 1 2\n1 2 3\n2 4\n3 4 5\n", "Line 3 has 2 numbers"),
        ("Time (s),Conductivity\n" + rows(), "No column looks like the volume"),
        (SIDE_BY_SIDE, "--curve one of 1 'cond_1', 2 'cond_2'"),
        ("", "no rows with two numbers"),
        (HEADER, "no rows with two numbers"),
        (b"PK\x03\x04abc", "spreadsheet"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"\x80" * 50, "not a text file"),
        pytest.param(b"1,2\n" * 5_000_001, "more than 20 MB", id="huge"),
        pytest.param(b"1,2\n" * 250_001, "more than 250,000 rows", id="long"),
        pytest.param(b"1;2;" * 600, "more than 1,000 columns", id="wide"),
        pytest.param((b"1;2;" * 400 + b"\n") * 2600, "more than 2,000,000 cells", id="long and wide"),
    ],
)
def test_refusals_are_one_line_with_the_cause(read, content, cause):
    with pytest.raises(DataFileError) as refusal:
        read(content)
    assert cause in str(refusal.value)
    assert "curve.csv: " in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("choices", "cause"),
    [({"x": "volts"}, "is called 'volts'"), ({"x": "vol"}, "Several"), ({"x": "1", "y": "vol_1"}, "both name")],
)
def test_wrong_column_choices(read, choices, cause):
    with pytest.raises(DataFileError, match=cause):
        read(SIDE_BY_SIDE, **choices)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(DataFileError, match="no such file"):
        read_curve(tmp_path / "absent.csv")
    with pytest.raises(DataFileError, match="folder"):
        read_curve(tmp_path)


@pytest.mark.skipif(not MEASURED.is_dir(), reason="other people's data are not part of the project")
@pytest.mark.parametrize(
    ("name", "choices", "points", "last"),
    [
        ("carboxylated-cellulose.csv", {}, 60, (30, 152.08)),
        ("cmc-sds-by-volume.tsv", {}, 32, (15.5, 1549)),
        ("cmc-sds-usc.extracted.csv", {}, 70, (25, 1074)),
        ("hcl-blank-autotitrator.csv", {}, 30, (15, 104.62)),
        ("hcl-naoh-iitk.extracted.csv", {}, 35, (7, 2.12)),
        ("sulfate-barium.extracted.csv", {}, 37, (25, 3.006)),
        ("hcl-ascorbic-mixture.csv", {"x": "vol_cond_1", "y": "cond_1"}, 86, (59, 9.4)),
        ("hcl-ascorbic-mixture.csv", {"x": "vol_cond_2", "y": "cond_2"}, 83, (59, 7.29)),
    ],
)
def test_measured_files(name, choices, points, last):
    """The count and the last row are as they stand in each file. Twins: test_laboratory_layouts.py."""
    curve = read_curve(MEASURED / name, **choices)
    assert (len(curve.volumes), curve.technique, curve.warnings) == (points, "conductometric", ())
    assert curve.x_unit == ("mM" if "usc" in name else "mL")
    assert (curve.volumes[-1], curve.signals[-1]) == pytest.approx(last)
