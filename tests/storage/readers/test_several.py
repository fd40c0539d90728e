"""Files with several curves, workbooks, units that are not written, and loggers' data."""

import pytest

from equipoint.storage.readers.columns import read_columns
from equipoint.storage.readers.curve import read_curve
from equipoint.storage.readers.errors import DataFileError
from tests.storage.readers.samples import MV, PH, VOLUMES, archive, lines, ods, unpacked, xlsx

FIRST, SECOND = tuple(abs(v - 2) + 1.125 for v in VOLUMES), tuple(abs(v - 1) + 3.5 for v in VOLUMES)
HEADER = "Volume (mL),Conductivity\n"
A, B = lines("{x},{y}", ys=FIRST), lines("{x},{y}", ys=SECOND)


def both(form):
    return "".join(form.format(x=x, a=a, b=b) + "\n" for x, a, b in zip(VOLUMES, FIRST, SECOND, strict=True))


def sheet(signals):
    return [["Volume (mL)", "Conductivity"], *zip(VOLUMES, signals, strict=True)]


LAYOUTS = {
    "side by side": ("V1,G1,V2,G2\n" + both("{x},{a},{x},{b}"), ["G1", "G2"]),
    "signals first": ("G1,V1,G2,V2\n" + both("{a},{x},{b},{x}"), ["G1", "G2"]),
    "under titles": ("Tap,,,Well,\nV,G,,V,G\n" + both("{x},{a},,{x},{b}"), ["Tap", "Well"]),
    "one volume": ("V,Run 1,Run 2\n" + both("{x},{a},{b}"), ["Run 1", "Run 2"]),
    "stacked": (HEADER + A + B, ["", ""]),
    "stacked under titles": (f"Tap\n{HEADER}{A}\nWell\n{HEADER}{B}", ["Tap", "Well"]),
    "stacked under other headings": (f"Tap\n{HEADER}{A}Mean,2\nWell\nG,V (mL)\n" + both("{b},{x}"), ["Tap", "Well"]),
    "stacked, with spaces": (f"V G\n{A}\nV (mL) G (mS)\n{B}".replace(",", " "), ["", ""]),
    "long": ("Water,V,G\n" + both("tap,{x},{a}") + both("well,{x},{b}"), ["tap", "well"]),
    "long, interleaved": ("V,G,Sample\n" + both("{x},{a},7\n{x},{b},8"), ["7", "8"]),
    "long, two labels": ("Day,Run,V,G\n" + both("Mon,1,{x},{a}") + both("Mon,2,{x},{b}"), ["1", "2"]),
    "long, labelled once": ("Probe,V,G\ntap" + both(",{x},{a}") + "well" + both(",{x},{b}"), ["tap", "well"]),
    "long, typed loosely": (
        "Probe,V,G\n" + both("tap,{x},{a}").replace("tap,1.0", "Tap.,1.0") + both("well,{x},{b}") + "Total,68,1\n",
        ["tap", "well"],
    ),
    "xlsx": (xlsx({"Notes": [["By AB"]], "Tap": sheet(FIRST), "Well": sheet(SECOND)}), ["Tap", "Well"]),
    "ods": (ods({"Tap": sheet(FIRST), "Well": sheet(SECOND)}), ["Tap", "Well"]),
}


@pytest.mark.parametrize(("content", "names"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_curve_is_found_and_can_be_picked(read_all, content, names):
    curves = read_all(content)
    assert [(curve.volumes, curve.signals) for curve in curves] == [(VOLUMES, FIRST), (VOLUMES, SECOND)]
    assert [(curve.name, curve.source[-6:]) for curve in curves] == [(names[0], "data#1"), (names[1], "data#2")]
    assert read_all(content, curve="2") == [curves[1]] == [read_curve(curves[1].source)]
    if names[1] and not names[1].isdigit():
        assert read_all(content, curve=names[1].upper()) == [curves[1]]


def test_a_mark_for_thousands_does_not_start_another_curve(read_all):
    (curve,) = read_all("V (µL);G\n" + "".join(f"{v * 1000:,.0f};{g}\n" for v, g in zip(VOLUMES, FIRST, strict=True)))
    assert curve.volumes == VOLUMES


def test_a_volume_that_starts_again_unannounced_may_be_a_refill(read_all):
    assert "refilled" in read_all(HEADER + A + B)[1].warnings[0]
    assert read_all(f"{HEADER}{A}\n{B}")[1].warnings == ()


def test_labels_of_stages_and_a_table_of_results_make_no_curves(read_all):
    rows = "".join(f"{v},{g},{'before' if v < 2 else 'after'}\n" * 2 for v, g in zip(VOLUMES, FIRST, strict=True))
    (curve,) = read_all(f"V,G,Stage\n{rows}\nResults\nVolume (mL),Concentration (mol/L)\n2.0,0.1\n2.1,0.2\n")
    assert len(curve.volumes) == 34
    assert "Passed over as no curve: the table 'Results' from line 38" in curve.warnings[0]


def test_remarks_make_no_curves(read_all):
    rows = "".join(f"{v},{g},{'drift' if 0.7 < v < 2 else 'ok'}\n" for v, g in zip(VOLUMES, FIRST, strict=True))
    assert [len(curve.volumes) for curve in read_all(f"V,G,Remark\n{rows}4,3.1,ok\n")] == [18]


def test_a_long_tables_own_end_points(read_all):
    curves = read_all("run,instrument_VEQ_mL,V,G\n" + both("1,2.01,{x},{a}") + both("2,1.02,{x},{b}"))
    assert [curve.details.end_points[0].volume_ml for curve in curves] == [2.01, 1.02]


def test_another_kind_of_signal_is_pointed_out_and_the_technique_picks_it(read_all):
    content = "V,pH,G\n" + both("{x},{a},{b}")
    assert read_all(content)[0].summary.endswith("--y can also choose 'pH'")
    assert read_all(content, technique="potentiometric")[0].signals == FIRST


@pytest.mark.parametrize(
    ("headings", "written", "choices", "signals", "unit", "warned"),
    [
        ("V;E\n", MV, {}, MV, "mV", False),
        ("V;E\n", PH, {}, PH, "pH", False),
        ("V;E\n", PH, {"y_unit": "mV"}, PH, "mV", False),
        ("V;E\n", [e / 1000 for e in MV], {}, MV, "mV", True),
        ("V;E (V vs SCE)\n", [e / 1000 for e in MV], {}, MV, "mV", False),
        ("Volume (V);Potential / mV (±0.1)\n", MV, {}, MV, "mV", False),
        ("", PH, {}, PH, "pH", True),
    ],
)
def test_an_electrodes_unit(read_all, headings, written, choices, signals, unit, warned):
    (curve,) = read_all(headings + lines("{x};{y}", ys=written), **choices)
    assert (curve.technique, curve.signals, curve.signal_unit) == ("potentiometric", signals, unit)
    assert bool(curve.warnings) == warned


def test_a_bare_e_over_a_curve_that_turns_back_is_no_potential(read_all):
    (curve,) = read_all("V;E\n" + lines("{x};{y}", ys=FIRST))
    assert (curve.technique, "--technique" in curve.warnings[0]) == ("conductometric", True)


def test_only_a_photometric_curve_with_a_jump_is_taken_as_one(read_all):
    three_branches = [100 + 5 * v + 60 * min(max(v - 1, 0), 1.5) for v in VOLUMES]
    for signals, has_jumps in ((MV, True), (FIRST, False), (three_branches, False)):
        (curve,) = read_all("V,Signal (mV)\n" + lines("{x},{y}", ys=signals), technique="photometric")
        assert (curve.technique, curve.has_jumps) == ("photometric", has_jumps)


def test_dense_data_are_thinned_with_a_note(read_all):
    (curve,) = read_all(HEADER + "".join(f"{n / 1000},{3 + n / 500 + (-1) ** n}\n" for n in range(10_000)))
    assert curve.signals == pytest.approx([3 + 2 * v for v in curve.volumes])
    assert (len(curve.volumes), "10,000 points were thinned to 1,000" in curve.warnings[0]) == (1000, True)
    settling = "".join(f"{v},{g + lag}\n" for v, g in zip(VOLUMES, FIRST, strict=True) for lag in (5, 4, 3, 2, 1, 0))
    (curve,) = read_all(HEADER + settling)
    assert (curve.volumes, curve.signals, "last one at each" in curve.warnings[0]) == (VOLUMES, FIRST, True)


def test_a_workbooks_numbers_are_never_taken_for_thousands(read_all):
    rows = [
        [],
        [None, "V (µL)", 'Conductivity "raw"'],
        *([None, 1.125 * n, y] for n, y in enumerate((987, 1.012, 950))),
    ]
    (curve,) = read_all(xlsx({"One": rows}))
    assert (curve.volumes, curve.signals, curve.warnings) == ((0, 0.001125, 0.00225), (987, 1.012, 950), ())


def test_text_that_a_spreadsheet_left_in_one_column(read_all):
    assert read_all(xlsx({"One": [[line] for line in (HEADER + A).splitlines()]}))[0].signals == FIRST


def changed(content, part, old, new):
    parts = unpacked(content)
    assert old in parts[part]
    return archive(parts | {part: parts[part].replace(old, new)})


XLSX, ODS, SHEET = xlsx({"One": sheet(FIRST)}), ods({"One": sheet(FIRST)}), "xl/worksheets/sheet1.xml"
REFUSED = {
    "MB when unpacked": lambda: archive(unpacked(XLSX) | {"xl/sharedStrings.xml": b" " * 51_000_000}),
    "250,000 rows": lambda: changed(XLSX, SHEET, b'r="B18"', b'r="XFD1048576"'),
    "2,000,000 cells": lambda: changed(XLSX, SHEET, b'r="B18"', b'r="ZZ200000"'),
    "more than 250,000 rows": lambda: changed(
        ODS, "content.xml", b"<table:table-row>", b'<table:table-row table:number-rows-repeated="999999">'
    ),
    "repeated text": lambda: changed(ODS, "content.xml", b"Conductivity", b'<text:s text:c="2000000000"/>'),
    "damaged": lambda: XLSX[:-100],
    "is damaged": lambda: changed(XLSX, SHEET, b"</sheetData>", b""),
    "not an XLSX or ODS": lambda: archive({"word/document.xml": "<a/>"}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_workbooks_that_are_refused(read_all, cause):
    with pytest.raises(DataFileError, match=cause):
        read_all(REFUSED[cause]())


def test_plain_columns_keep_their_order_and_units(tmp_path):
    path = tmp_path / "series.ods"
    path.write_bytes(
        ods({"One": [["No", "E (mV)", "L (M)", "i (µA)"], [1, -5, 0.2, 3], [2, -2, 0, 4], [3, -4, 0.1, 5]]})
    )
    table = read_columns(path, expect=("concentration", "potential"), third=("current",))
    assert [(column.values, column.unit) for column in (table.x, table.y, table.third)] == [
        ((0.2, 0, 0.1), "M"),
        ((-5, -2, -4), "mV"),
        ((3, 4, 5), "µA"),
    ]
    assert (read_columns(path, x="3").third, read_columns(path, x="3").others) == (None, ("No", "i (µA)"))
