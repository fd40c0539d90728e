"""A stored result is a record: it is shown as it was stored, even when the estimators have changed since."""

import io
import json
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import equipoint as eq
from equipoint.acquire import commands, events
from equipoint.acquire.curves import curve
from equipoint.acquire.curves.provenance import BuretteErrors
from equipoint.acquire.curves.runs import stored_curve
from equipoint.common.plain import plain
from equipoint.lab.laboratory import Lab
from equipoint.lab.operations.history import list_runs
from equipoint.lab.operations.replay import opened_run, replays
from equipoint.lab.operations.stored import stored_result
from equipoint.lab.results.progress import Progress
from equipoint.lab.views.figures import result_figures
from equipoint.lab.views.rows import headline
from equipoint.ui.screen.home.preview import described, preview_of
from tests.ui.cli.support import EXAMPLES
from tests.ui.reports.kinds import RUNS

VERSION = eq.__version__


@pytest.fixture
def run(equipoint):
    """A demo's result, as it was printed at its end."""
    result = equipoint("demo", "strong-acid", "--seed", 1, "--json").result
    del result["truth"]
    return result


@pytest.fixture
def later_estimator(monkeypatch):
    """From its first call on, every end point is fitted half a millilitre later."""

    def shifted(*arguments, analyze=curve.analyze):
        found = analyze(*arguments)
        moved = [
            replace(one, value=one.value + 0.5, lower=one.lower + 0.5, upper=one.upper + 0.5)
            for one in found.end_points
        ]
        return replace(found, end_points=tuple(moved))

    return lambda: monkeypatch.setattr(curve, "analyze", shifted)


def sql(db, statement):
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute(statement)


def as_release_one(db):
    """Release 0.1.0 stored no drawing."""
    sql(db, "UPDATE estimates SET result = json_remove(result, '$.drawing'), program_version = '0.1.0'")


def no_fitting(monkeypatch):
    monkeypatch.setattr(curve.Curve, "result", lambda _: pytest.fail("A stored result was fitted again."))
    monkeypatch.setattr("equipoint.acquire.curves.point.Scan.analysis", lambda *_: pytest.fail("A scan was fitted."))


def words_of(path):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", Path(path).read_text(encoding="utf-8"))).split())


@pytest.mark.parametrize("kind", RUNS)
def test_every_kind_of_run_is_read_back_whole_with_no_fit(laboratory, monkeypatch, kind):
    with Lab(laboratory) as lab:
        anew = stored_curve(lab.store(), RUNS[kind]).result()
        no_fitting(monkeypatch)
        stored = stored_result(lab, RUNS[kind])
    fitted = replace(stored, fit=anew)
    assert plain(stored.as_dict()) == plain(fitted.as_dict())
    assert headline(stored.fit, stored.about) == headline(anew, stored.about)
    assert result_figures(stored) == result_figures(fitted) != []
    np.testing.assert_array_equal(stored.fitted, fitted.fitted)


@pytest.mark.parametrize("kind", RUNS)
def test_a_record_without_a_drawing_keeps_its_numbers_when_no_fit_reproduces_them(
    laboratory, equipoint, monkeypatch, kind
):
    with Lab(laboratory) as lab:
        whole = stored_result(lab, RUNS[kind])
        as_release_one(laboratory)
        redrawn = stored_result(lab, RUNS[kind])
        monkeypatch.setattr(curve.Curve, "result", lambda _: 1 / 0)
        bare = stored_result(lab, RUNS[kind])
    assert result_figures(redrawn) == result_figures(whole)
    assert plain(bare.as_dict()) == plain(whole.as_dict()) | {"program_version": "0.1.0"}
    assert [row[:2] for row in headline(bare.fit, bare.about)] == [row[:2] for row in headline(whole.fit, whole.about)]
    assert np.isnan(bare.fitted).all()
    monkeypatch.setattr("equipoint.ui.reports.page.drawn", lambda *_: b"")
    for command, name in (("report", "r.html"), ("export", "r.csv")):
        assert equipoint(command, RUNS[kind], "--output", name).status == 0
        assert "Computed by equipoint 0.1.0" in words_of(name)


@pytest.mark.parametrize("old", [False, True])
def test_a_signed_number_does_not_move_with_the_estimator(run, db, equipoint, later_estimator, old):
    printed, version = repr(eq.Store().result(1).end_points[0]), "0.1.0" if old else VERSION
    volume_ml = run["end_points"][0]["volume_ml"]
    if old:
        as_release_one(db)
    later_estimator()

    assert plain(eq.Store().result(1).as_dict()) == run | {"program_version": version}
    for name in ("r.json", "r.xlsx"):
        equipoint("export", 1, "--output", name)
    assert json.loads(Path("r.json").read_text(encoding="utf-8"))["result"]["amounts"] == run["amounts"]
    rows = openpyxl.load_workbook("r.xlsx")["Results"].values
    assert next(row[1] for row in rows if row[0] == "End point 1") == pytest.approx(volume_ml, rel=1e-14)
    equipoint("report", 1, "--output", "r.html")
    assert f"End point 1 {printed}" in words_of("r.html")
    assert f"Computed by equipoint {version}" in words_of("r.html")
    with Lab(db) as lab:
        preview = " ".join(line.plain for line in described([preview_of(lab, list_runs(lab)[0])]))
        shown, opened = Progress(), opened_run(lab, 1, speed=1e9)
        opened.session.run(shown.apply)
    assert printed in preview
    assert f"equipoint {version}" in preview
    assert shown.result().fit.analysis.end_points[0].volume_ml == volume_ml

    # What is computed from stored runs starts from their stored end points.
    equipoint("report", 1, "--titrant", 0.2, "--output", "other.html")
    assert f"End point 1 {printed}" in words_of("other.html")
    assert "not the run's stored result" in words_of("other.html")
    assert equipoint("blank", "measure", "b", 1, "--json").result["value"] == volume_ml
    titer = equipoint("titer", "measure", "t", 1, "--sample-volume", 10, "--standard", 0.1, "--json").result
    assert titer["value"] == pytest.approx(1 / volume_ml, rel=1e-12)
    equipoint("demo", "strong-acid", "--seed", 2)
    assert equipoint("analyze", 2, "--blank-run", 1, "--json").result["amounts"][0]["blank_ml"] == volume_ml
    assert equipoint("replicates", 1, 2, "--json").result["runs"][0]["amounts"] == run["amounts"]


@pytest.mark.parametrize("command", ["analyze", "replay"])
def test_a_new_fit_says_when_it_differs_from_the_record(run, equipoint, later_estimator, command):
    assert equipoint(command, 1, "--json").result == run
    assert (run["stored_result"], run["program_version"]) == (None, VERSION)
    printed = repr(eq.Store().result(1).end_points[0])
    later_estimator()
    anew = equipoint(command, 1, "--json").result
    assert anew["end_points"][0]["volume_ml"] == run["end_points"][0]["volume_ml"] + 0.5
    assert anew["stored_result"]["end_points"] == run["end_points"]
    (warning,) = set(anew["warnings"]) - set(run["warnings"])
    assert all(part in warning for part in ("differs from the stored result", printed, "equipoint recalculate 1"))
    assert f"Warning: {warning}" in equipoint(command, 1).out

    assert equipoint("recalculate", 1, "--json").result["end_points"] == anew["end_points"]
    assert equipoint(command, 1, "--json").result["stored_result"] is None
    assert [one["end_points"] for one in equipoint("history", 1, "--json").objects] == [
        run["end_points"],
        anew["end_points"],
    ]


def test_other_settings_are_told_of_the_record_without_a_warning(run, equipoint):
    wider = equipoint("analyze", 1, "--confidence", 0.99, "--json").result
    assert (wider["warnings"], wider["stored_result"]["confidence"]) == (run["warnings"], 0.95)
    assert "This differs from the stored result" in equipoint("analyze", 1, "--confidence", 0.99).out


def test_the_screen_of_a_replay_is_told_too(run, db, later_estimator):
    later_estimator()
    with Lab(db) as lab:
        session, heard = next(replays(lab, 1, speed=1e9, watched=True)).session, []
        session.close()
        session.run(heard.append, interactive=True)
    assert any(isinstance(event, events.ProblemNoticed) and "differs" in event.message for event in heard)


@pytest.mark.parametrize(
    "accident",
    [
        "DELETE FROM estimates WHERE occasion = 'final'",
        "DELETE FROM points WHERE position = (SELECT max(position) FROM points)",
        "INSERT INTO exclusions (run_id, created_at, channel, position, excluded) "
        "VALUES (1, '2020-01-01', 'meter', 3, 1)",
    ],
)
def test_points_that_have_no_record_are_fitted_and_say_so(run, db, accident):
    sql(db, accident)
    result = eq.Store().result(1)
    assert "No result is stored for these points" in result.warnings[0]
    assert result.end_points[0].volume_ml == pytest.approx(run["end_points"][0]["volume_ml"], abs=0.05)


def test_textbook_limits_of_release_one_are_not_said_to_hold_the_burette(run, db, equipoint):
    equipoint("recalculate", 1, "--straight", "--burette-error", 0.5)
    assert "The limits include the burette's errors: 0.5 %" in repr(eq.Store().result(1))
    as_release_one(db)
    sql(db, "UPDATE estimates SET result = json_remove(result, '$.end_points[0].errors')")
    assert "those of the fit alone" in repr(eq.Store().result(1))
    assert eq.Store().result(1).as_dict()["end_points"][0]["errors"] == ["fit"]


def test_a_correction_that_changes_nothing_leaves_the_record(laboratory, equipoint):
    run = RUNS["by-hand"]
    before = equipoint("history", run, "--json").objects
    assert "stands" in equipoint("correct", run, "--point", 2, "--meter", "4.7").err
    assert equipoint("history", run, "--json").objects == before


def test_a_damaged_record_is_named_and_can_be_replaced(run, db, equipoint):
    sql(db, "UPDATE estimates SET result = json_remove(result, '$.end_points[0].lower_ml')")
    equipoint("report", 1, "--output", "r.html").refused("stored result of run 1 is damaged", "recalculate 1")
    assert "is damaged" in equipoint("analyze", 1, "--json").result["warnings"][0]
    assert equipoint("export", 1, "--output", "r.csv").status == 0
    assert "is damaged" in words_of("r.csv")
    assert equipoint("recalculate", 1, "--json").result == run


@pytest.mark.parametrize("command", ["replicates 1 2", "titer measure t 1 2 --sample-volume 10 --standard 0.1"])
def test_a_mean_that_needs_new_fits_says_so(run, equipoint, later_estimator, command):
    equipoint("demo", "strong-acid", "--seed", 2)
    later_estimator()
    assert "fitted anew" not in equipoint(*command.split()).out
    said = equipoint(*command.split(), "--confidence", 0.99).out
    assert said.count("its points were fitted anew") == said.count("This differs from the stored result") == 2


def test_recalculating_a_sample_size_says_if_the_end_points_moved(run, equipoint, later_estimator):
    assert equipoint("recalculate", 1, "--sample-volume", 50, "--json").result["warnings"] == run["warnings"]
    later_estimator()
    assert "fitted anew too" in equipoint("recalculate", 1, "--sample-volume", 25, "--json").result["warnings"][0]


def test_an_old_record_keeps_its_residuals_when_only_its_limits_would_now_differ(run, db):
    as_release_one(db)
    sql(db, "UPDATE estimates SET result = json_set(result, '$.end_points[0].lower_ml', 9.0)")
    result = eq.Store().result(1)
    assert result.end_points[0].lower_ml == 9
    assert np.isfinite(result.fitted).all()


def test_the_history_lists_findings_too(laboratory, equipoint):
    for kind, words in (("scan", "Peak: -0.39"), ("additions", "Concentration: "), ("constants", "log beta 2: ")):
        assert words in equipoint("history", RUNS[kind]).out


def test_an_exclusion_on_screen_says_if_the_new_fit_alone_moves_the_result(run, db, later_estimator):
    def problems(point):
        with Lab(db) as lab:
            session, heard = opened_run(lab, 1, speed=1e9).session, []
            for command in (commands.Finish(), commands.SetExcluded(point, True)):
                session.send(command)
            session.run(heard.append)
        return [event.message for event in heard if isinstance(event, events.ProblemNoticed)]

    assert problems(2) == []
    later_estimator()
    (message,) = problems(3)
    assert "fitted anew too" in message


def test_a_correction_says_so_too(equipoint, monkeypatch, later_estimator):
    monkeypatch.setattr("sys.stdin", io.StringIO((EXAMPLES / "typed-readings.txt").read_text(encoding="utf-8")))
    assert equipoint("run", EXAMPLES / "method.toml", "--bench", EXAMPLES / "manual-bench.toml").status == 0
    assert "fitted anew" not in equipoint("correct", 1, "--point", 7, "--meter", "2.70").out
    later_estimator()
    assert "fitted anew too" in equipoint("correct", 1, "--point", 7, "--meter", "2.71").out


def test_the_warning_quotes_the_values_that_differ_and_no_others(laboratory, equipoint):
    sql(
        laboratory,
        "UPDATE estimates SET result = json_set(result, '$.end_points[0].volume_ml', 99.0) WHERE channel != 'meter'",
    )
    warning = equipoint("analyze", RUNS["two-meters"], "--json").result["warnings"][0]
    assert re.search(r"computed \(Second meter's End point 1: 99\.[^;]*\)\. Reports", warning)


def test_another_sample_volume_is_not_taken_for_another_estimator(laboratory, equipoint):
    before = eq.Store().result(RUNS["additions"]).as_dict()["concentration_mol_per_l"]["value"]
    after = equipoint("recalculate", RUNS["additions"], "--sample-volume", 1, "--json").result
    assert after["concentration_mol_per_l"]["value"] > 2 * before
    assert not [warning for warning in after["warnings"] if "fitted anew" in warning]


def test_an_old_record_names_the_check_that_only_its_amounts_contain(run, db):
    with Lab(db) as lab:
        stored = stored_result(lab, 1)
    options, analysis = stored.fit.options, stored.fit.analysis
    check = BuretteErrors(
        check=1, error_percent=options.burette_error_percent, dose_error_ml=options.dose_error_ml, reading_error_ml=0
    )
    lines = tuple(replace(one, errors=("fit",)) for one in analysis.end_points)
    fit = replace(stored.fit, analysis=replace(analysis, end_points=lines))
    old = replace(stored, about=replace(stored.about, burette_errors=check), fit=fit)
    assert old.as_dict()["burette_check"]["check"] == 1
    assert replace(old, fit=replace(fit, amounts=())).as_dict()["burette_check"] is None
