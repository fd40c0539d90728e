"""The layouts of the measured files that no instrument's test covers, filled with made-up numbers."""

from itertools import zip_longest

import pytest

from tests.storage.readers import samples
from tests.storage.readers.samples import MV, PH, VOLUMES, lines

CONDUCTIVITIES = tuple(round(40 + 25 * abs(volume - 2.1), 2) for volume in VOLUMES)


@pytest.mark.parametrize(
    ("headings", "form", "x_unit"),
    [
        ("Volume (mL),Average Conductivity (µS/cm),Standard Deviation (µS/cm)", "{x},{y},0.{n}", "mL"),
        ("volume of soap added (ml)\tConductivity (micro Siemens)", "{x}\t{y}", "mL"),
        ("Soap (mM),Conductivity (uS/cm)", "{x},{y}", "mM"),
        ("Volume of KOH (in ml),Conductance (mho)", "{x},{y}", "mL"),
        ("V (mL),Conductivity (mS/cm)", "{x},{y}", "mL"),
    ],
)
def test_conductometric_tables(read_all, headings, form, x_unit):
    (curve,) = read_all(f"{headings}\n{lines(form, ys=CONDUCTIVITIES)}")
    assert (curve.volumes, curve.signals, curve.x_unit) == (VOLUMES, CONDUCTIVITIES, x_unit)
    assert (curve.technique, curve.warnings) == ("conductometric", ())


def test_four_curves_of_unequal_length_with_quoted_decimal_commas(read_all):
    signals = (PH, PH[:-1], CONDUCTIVITIES[:-2], CONDUCTIVITIES[:-4])
    curves = [(VOLUMES[: len(own)], own) for own in signals]
    columns = [[f'"{number:.3f}"'.replace(".", ",") for number in column] for curve in curves for column in curve]
    text = "vol_ph_a,ph_a,vol_ph_b,ph_b,vol_cond_a,cond_a,vol_cond_b,cond_b\n"
    text += "".join(",".join(row) + "\n" for row in zip_longest(*columns, fillvalue=""))
    found = read_all(text)
    assert [(curve.volumes, curve.signals) for curve in found] == curves
    assert [curve.technique for curve in found] == ["potentiometric"] * 2 + ["conductometric"] * 2
    (chosen,) = read_all(text, x="vol_cond_b", y="cond_b")
    assert ((chosen.volumes, chosen.signals), chosen.warnings) == (curves[3], ())


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("\n\n" + lines("{x}\t{y}\t20", ys=PH), {}),
        (lines("{x}\t{y}\t0.{n}", ys=PH).removesuffix("0.17\n"), {"y": "2"}),
    ],
    ids=["a constant temperature", "a derivative that lacks its last row"],
)
def test_ph_in_three_columns_without_headings(read_all, text, choices):
    (curve,) = read_all(text, **choices)
    assert (curve.volumes, curve.signals, curve.signal_unit) == (VOLUMES, PH, "pH")


def test_a_pc_lims_report_in_even_steps_without_an_end_point(read_all):
    text = samples.PC_LIMS.replace("DET U", "MET U").replace("2.1012\t150.5\t25.2\t55.0\t21.5\t1\n", "")
    (curve,) = read_all(text, "latin-1")
    assert (curve.volumes, curve.signals, curve.signal_unit, curve.details.end_points) == (VOLUMES, MV, "mV", ())


def test_a_long_table_of_reports_and_their_samples(read_all):
    body = "".join(lines(f"{report},{sample},2.1,{{x}},{{y}}") for report in ("R1", "R2") for sample in (1, 2, 3))
    found = read_all("report,sample,instrument_VEQ_mL,volume_mL,signal_mV\n" + body)
    assert [(curve.volumes, curve.signals, curve.signal_unit) for curve in found] == [(VOLUMES, MV, "mV")] * 6
