"""Curves measured by others, which are not part of the project. Their twins are in test_computed.py."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.analysis.sigmoidal.curves import live, volumes

DATA = Path(__file__).parents[4] / "shared" / "data" / "potentiometric"
PHOTOMETRIC = ("M007", "M012", "M014")
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the measured curves are not here")


def test_the_t90_curves_agree_with_the_instrument():
    """The instrument interpolates an inflection, which is good to one increment, or to 0.3 % where those are tiny."""
    rows = csv.DictReader((DATA / "mettler-t90-54-curves.extracted.csv").read_text().splitlines())
    agreed = {False: [], True: []}
    for (report, _), group in itertools.groupby(rows, lambda row: (row["report"], row["sample"])):
        x, y, own = np.array([[r["volume_mL"], r["signal_mV"], r["instrument_VEQ_mL"]] for r in group], float).T
        tolerance = max(0.003 * own[0], np.diff(x)[x.searchsorted(own[0]) - 1])
        agreed[report in PHOTOMETRIC].append(volumes(live(x, y)) == approx([own[0]], abs=tolerance))
    assert len(agreed[False]) == 36
    assert sum(agreed[False]) == 36
    assert sum(agreed[True]) == len(agreed[True]) == 18


def test_seawater_on_a_ti_touch():
    """The instrument's end point, within less than half of the 0.05 mL increment there."""
    lines = (DATA / "metrohm-titouch-sea2.txt").read_text("latin-1").split("$S MPL")[1].split("$E")[0].splitlines()
    x, y = np.array([line.split("\t")[1:3] for line in lines if line[:1].isdigit()], float).T
    assert volumes(live(x, y)) == approx([2.3715], abs=0.02)


def test_dicksons_computed_alkalinity():
    """The alkalinity that the curve was computed with. 0.002 g is 3 µmol/kg, about what a good laboratory achieves."""
    grams, ph, _ = np.loadtxt(DATA / "dickson1981.dat").T
    assert volumes(live(grams, ph))[-1] == approx(2450e-6 * 200 / 0.3, abs=0.002)
