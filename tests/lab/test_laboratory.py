from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from equipoint.acquire import events
from equipoint.acquire.commands import StopNow
from equipoint.acquire.errors import LaboratoryError
from equipoint.acquire.references import add_reference, burette_of_run
from equipoint.analysis.assay.budget import Reported
from equipoint.analysis.assay.volumes import BURETTE
from equipoint.analysis.stats.propagation import Uncertain
from equipoint.lab.operations.series import places, series_source
from equipoint.storage.readers.samples import SampleRow
from tests.acquire.rig import Rig, at_point

WHOLE = {"stop": {"volume_ml": 16.0}, "dosing": {"increment_ml": 2.0}}


def add_titer(store, burette="", days=0):
    result = Reported.from_uncertain(Uncertain(0.1, {BURETTE: -0.00005}), "mol/L", 0.95)
    add_reference(store, "titer", "B7", result, datetime.now(UTC) - timedelta(days=days), burette=burette)


@pytest.mark.parametrize(("burette", "percent"), [("fake 17", 0.0), ("fake 18", 0.05), ("", 0.05)])
def test_the_burette_cancels_only_if_it_is_known_to_be_the_same(store, burette, percent):
    add_titer(store, burette)
    (amount,) = Rig(store, titrant={"batch": "B7"}, **WHOLE).run().result.amounts
    assert burette_of_run(store, 1) == "fake 17"
    assert {line.source: line.relative_percent for line in amount.main.budget}["burette"] == pytest.approx(percent)


def test_an_unknown_batch_is_refused_before_any_dose(store):
    with pytest.raises(LaboratoryError, match="titer set"):
        Rig(store, titrant={"batch": "B8"})


def test_an_old_titer_is_told_before_the_first_dose_and_in_the_result(store):
    add_titer(store, days=8)
    heard = Rig(store, titrant={"batch": "B7", "max_age_days": 7.0}, **WHOLE).run()
    first = next(event for event in heard if isinstance(event, events.ProblemNoticed | events.DoseDelivered))
    assert "8 days old" in first.message
    assert first.message in heard.result.analysis.warnings


def test_a_run_serves_as_a_blank(store):
    Rig(store, **WHOLE).run()
    (amount,) = Rig(store, blank={"run": 1}, **WHOLE).run().result.amounts
    lines = {line.source: line.standard_uncertainty for line in amount.main.budget}
    assert (amount.amount_mmol, lines["burette"], lines["blank"]) == pytest.approx((0, 0, lines["fit"]))


def test_a_sample_that_was_cut_off_is_not_done(store):
    source = series_source(store, Path("samples.csv"))
    for stopped in (False, True):
        rig = Rig(store, sample={"name": "A"})
        rig.session._source = source
        rig.run(*([(at_point(1), StopNow())] if stopped else []))
    first, second, third = places(store, source, [SampleRow(line, "A", {}) for line in (2, 3, 4)])
    assert (first.done, second.done, second.unfinished.run, third.unfinished) == (1, None, 2, None)
