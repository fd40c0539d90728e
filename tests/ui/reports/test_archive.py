import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import event

from equipoint.storage.database import schema
from equipoint.storage.database.records import ReadingRecord
from equipoint.storage.database.store import Store
from equipoint.storage.exports import archive, copying
from equipoint.storage.exports.copying import add_rows, rows_of_run
from tests.ui.cli.support import TABLE_5, write
from tests.ui.reports.kinds import RUNS


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def canonical(path, run):
    """The rows, numbered from 1 in each table."""
    with Store(path) as store:
        rows = rows_of_run(store, run)
    ranks = {(name, row["id"]): rank for name, own in rows.items() for rank, row in enumerate(own, 1)}
    return {
        name: [
            copying.renumbered(schema.metadata.tables[name], row, lambda *key: ranks[key]) | {"id": 0, "imported": None}
            for row in own
        ]
        for name, own in rows.items()
    }


def rewritten(change, *, checksum=False):
    content = json.loads(Path("run.json").read_bytes())
    change(content)
    if checksum:
        del content["sha256"]
        content["sha256"] = archive._checksum(content)
    return write("changed.json", json.dumps(content))


def test_no_row_of_any_table_is_left_out(laboratory):
    """A new table fails here until the laboratory fills it and the archive takes it."""
    with Store(laboratory) as store:
        archives = [rows_of_run(store, run) for run in RUNS.values()]
    with closing(sqlite3.connect(laboratory)) as connection:
        for name in schema.metadata.tables:
            stored = {number for (number,) in connection.execute(f"SELECT id FROM {name}")}
            assert stored, name
            assert {row["id"] for rows in archives for row in rows[name]} == stored, name


@pytest.mark.parametrize("kind", [kind for kind in RUNS if kind != "replicate"])
def test_every_kind_of_run_arrives_whole_in_a_store_with_other_numbers(equipoint, laboratory, kind):
    run, other = RUNS[kind], ("--db", "other.db")
    assert (
        equipoint("import", TABLE_5, "--end-points", 0, *other).status
        == equipoint("titer", "set", "own", 0.1, *other).status
        == 0
    )
    assert equipoint("export", run, "--output", "run.json").status == 0
    new = equipoint("import", "run.json", "--json", *other).result["run"]
    assert canonical("other.db", new) == canonical(laboratory, run)
    here, there = equipoint("analyze", run, "--json").result, equipoint("analyze", new, "--json", *other).result
    for amount in (*here["amounts"], *there["amounts"]):
        del amount["titer_origin"]  # It has the titer's number.
    assert there == here | {"run": new}
    assert json.loads(Path("run.json").read_bytes())["simulated"] is (kind not in ("by-hand", "imported"))


def test_links_are_renumbered_and_never_serve_the_new_store(equipoint, laboratory):
    other = ("--db", "other.db")
    equipoint("titer", "set", "NaOH", 0.5, *other)
    for kind in ("imported", "error-model", "replicate"):
        equipoint("export", RUNS[kind], "--output", f"{kind}.json")
    outcome = equipoint("import", "imported.json", "error-model.json", "replicate.json", "--json", *other)
    found = [(one["run"], one["added"], one["linked_runs"]) for one in outcome.objects]
    assert found == [(1, True, []), (4, True, [2, 3]), (3, False, [])]
    with Store("other.db") as store:
        titer = store.recalculations(1)[0].result["recalculation"]["recipe"]["titrant"]["stored"]
        assert titer["record"] == 2 and not any(part["name"].startswith("1 ") for part in titer["parts"])
        assert (store.references("titer", id=2)[0].runs, store.error_models(id=1)[0].runs) == ([1], [2, 3])
        assert [one.result["value"] for one in store.references("titer", name="NaOH")] == [0.5]
        assert store.calibrations() == store.error_models() == store.references("blank") == []


def test_importing_twice_is_noticed_and_so_is_news(equipoint, laboratory):
    equipoint("export", 1, "--output", "run.json")
    equipoint("import", "run.json", "--db", "other.db")
    before = dump("other.db")
    assert "already in the store as run 1" in equipoint("import", "run.json", "--db", "other.db").out
    with Store(laboratory) as store:
        store.journal(1).add_note("Later", 0)
    equipoint("export", 1, "--output", "run.json", "--force")
    equipoint("import", "run.json", "--db", "other.db").refused("run 1", "--again")
    assert dump("other.db") == before
    assert equipoint("import", "run.json", "--again", "--json", "--db", "other.db").result["run"] == 2
    assert "as run 2" in equipoint("import", "run.json", "--db", "other.db").out


@pytest.mark.parametrize(
    ("change", "checksum", "words"),
    [
        (lambda content: content.update(version=2), False, "newer equipoint"),
        (lambda content: content.update(schema="9999"), True, "newer equipoint"),
        (lambda content: content.pop("format"), False, "no exported run"),
        (lambda content: content["tables"]["points"][3].update(signal=7.0), False, "checksum"),
        (lambda content: content["tables"]["points"][3].update(signal="7"), True, "points.signal"),
        (lambda content: content["tables"]["points"][3].update(colour=1), True, "points.colour"),
        (lambda content: content["tables"]["calibrations"].clear(), True, "no row 1 in calibrations"),
        (lambda content: content.update(tables=[]), True, "damaged"),
        (lambda content: content.update(run=9), True, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_makes_no_store(equipoint, laboratory, change, checksum, words):
    equipoint("export", 1, "--output", "run.json")
    equipoint("import", rewritten(change, checksum=checksum), "--db", "other.db").refused(words)
    assert not Path("other.db").exists()


def test_a_cut_file_is_refused_and_a_reindented_one_is_not(equipoint, laboratory):
    equipoint("export", 1, "--output", "run.json")
    Path("cut.json").write_bytes(Path("run.json").read_bytes()[:5000])
    equipoint("import", "cut.json").refused("not whole JSON")
    equipoint("import", "none.json").refused("Cannot read")
    equipoint("import", "run.json", "--titrant", 0.1).refused("imported as it is")
    equipoint("analyze", "run.json").refused("equipoint import")
    assert equipoint("import", rewritten(lambda content: None), "--db", "other.db").status == 0


def test_an_import_that_breaks_off_leaves_the_store_untouched(equipoint, laboratory):
    equipoint("export", 3, "--output", "run.json")
    found = archive.read_archive(Path("run.json"))

    def interrupt(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO readings"):
            raise KeyboardInterrupt

    with Store("other.db") as store:
        before = dump("other.db")
        event.listen(store._engine, "before_cursor_execute", interrupt)
        with pytest.raises(KeyboardInterrupt):
            add_rows(store, found.rows, found.run)
    assert dump("other.db") == before


def test_an_infinite_reading_survives_and_a_running_run_is_refused(equipoint, laboratory):
    with Store(laboratory) as store:
        unknown = dict.fromkeys(("temperature_c", "signal", "drift_per_min"))
        reading = ReadingRecord(quantity="ph", time_s=1, volume_ml=0, value=math.inf, resolution=1, raw="∞", **unknown)
        journal = store.claim(1)
        journal.add_readings([reading])
        journal.reopen(store.run(1).bench)
        equipoint("export", 1, "--output", "run.json").refused("still going")
        journal.release()
    equipoint("export", 1, "--output", "run.json")
    assert b"Infinity" not in Path("run.json").read_bytes()
    equipoint("import", "run.json", "--db", "other.db")
    with Store("other.db") as store:
        assert (store.readings(1)[-1], store.run(1).status) == (reading, "interrupted")
