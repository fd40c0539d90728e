"""Two promises, held against each release that record.py has recorded.

A program written against a release keeps working, and what was stored with a release opens whole. Only the command
line, the public Python and SQLite are used. If one of these fails, mend the program and leave the recording alone.
"""

import importlib
import inspect
import json
import re
import shutil
import sqlite3
import tarfile
from collections import Counter
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest

import equipoint.api as eq
from equipoint.drivers.plugin import replay_transcript
from tests.releases import observe
from tests.releases.observe import command, done, refusal

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/results.json"))

# Corrected since: an imported scan gives these as the same scan does in a file.
CORRECTED = {("0.1.0", "imported-scan"): {"points", "x_unit", "signal_unit", "last_volume_ml", "mode"}}
# A better estimator may find nothing to put in these.
MAY_BE_EMPTY = ("warnings", "left_out", "outliers")
# Other text in a result is prose, which may be reworded.
NAMES = {"source", "sample", "technique", "status", "method", "name", "unit", "x_unit", "signal_unit", "mode", "kind"}
# Only the last bits may differ, as they do between processors.
SAME = 1e-9


@cache
def recorded(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text(encoding="utf-8"))


def each(name):
    return [(release, key) for release in RELEASES for key in recorded(release, name)]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EQUIPOINT_DB", "runs.db")


@pytest.fixture
def files(release, tmp_path):
    shutil.copytree(HERE / release / "files", tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """Each release's store and exports as it wrote them. The tests work on copies."""
    folder = tmp_path_factory.mktemp("releases")
    for release in RELEASES:
        (folder / release / "exports").mkdir(parents=True)
        with tarfile.open(HERE / release / "stored.tar.xz") as tar:
            for entry in tar:
                (folder / release / entry.name).write_bytes(tar.extractfile(entry).read())
    return folder


@pytest.fixture
def store(release, unpacked):
    return shutil.copy(unpacked / release / "runs.db", "runs.db")


@pytest.fixture
def exports(release, unpacked):
    return unpacked / release / "exports"


def same(value):
    return pytest.approx(value, rel=SAME, abs=0) if isinstance(value, float) else value


def changes(old, new, path="", key=""):
    """Where `new` lacks or alters a value of `old`. It may hold more."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name not in new:
                yield f"{path}.{name} is gone"
            elif name != "warnings":
                yield from changes(value, new[name], f"{path}.{name}", name)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from changes(*pair, f"{path}[{index}]", key)
    elif isinstance(old, str) and isinstance(new, str) and key not in NAMES:
        return
    elif new != same(old):
        yield f"{path} was {old!r} and is {new!r}"


def assert_same_result(release, kind, result, but=()):
    left_out = {*CORRECTED.get((release, kind), ()), *but}
    old = {key: value for key, value in recorded(release, "results")[kind]["result"].items() if key not in left_out}
    assert not list(changes(old, result))


def broken_fields(old, objects):
    new = observe.field_types(objects)
    for path, types in old.items():
        allowed = set(types.split()) | ({"int"} if "float" in types else set())
        if path not in new:
            emptied = (path.partition(f"{name}[]")[0] + name for name in MAY_BE_EMPTY if f"{name}[]" in path)
            if not any(parent in new and f"{parent}[]" not in new for parent in emptied):
                yield f"{path} is gone"
        # A field that was only seen as null has no known type.
        elif types != "null" and not set(new[path].split()) <= allowed:
            yield f"{path} was {types} and is {new[path]}"


def assert_commands_work(release, part):
    problems = []
    for old in recorded(release, "fields")[part]:
        outcome = command(f"{old['line']} --json", old["typed"])
        if outcome.status != old["status"]:
            problems.append(f"{old['line']}: status {outcome.status}, {outcome.err[-300:]}")
        else:
            problems += [f"{old['line']}: {problem}" for problem in broken_fields(old["fields"], outcome.objects)]
    assert not problems, "\n".join(problems)


def test_the_first_release_is_recorded():
    assert "0.1.0" in RELEASES


# Programs


@pytest.mark.parametrize(("release", "name"), each("flags"))
def test_flags_take_the_same_values(release, name):
    old = recorded(release, "flags")[name]
    flags = dict(old["flags"])
    if flags.pop(observe.NEVER_GIVEN, None):
        assert observe.NEVER_GIVEN in done(f"{name} --help").out

    if not flags:
        done(f"{name} --help")
        return

    def given(position, flag, kind, turn):
        if isinstance(kind, list):
            return [f"{flag}={kind[turn % len(kind)]}"]
        if kind == "switch":
            # Neighbours may be the two sides of one choice, so they take turns.
            return [flag] if position % 2 == turn % 2 else []
        if turn and flag not in old["required"]:
            return []
        return [f"{flag}={'2' if kind.startswith('number') else 'word'}"] * (2 if kind.endswith("repeated") else 1)

    # Commands that share a list of choices with `analyze` leave most of them to it.
    shared = {} if name == "analyze" else recorded(release, "flags")["analyze"]["flags"]
    own = [kind for flag, kind in flags.items() if isinstance(kind, list) and kind != shared.get(flag)]
    for turn in range(max([2, *map(len, own)])):
        words = [word for position, item in enumerate(flags.items()) for word in given(position, *item, turn)]
        assert not refusal([*name.split(), *old["arguments"], *words])


@pytest.mark.parametrize("wrong", ["--no-such-flag", "--confidence=word", "--weights=word", "--json=word", "--curve"])
def test_a_lost_flag_would_be_noticed(wrong):
    assert refusal(["analyze", "999", wrong])


def assert_callable_as_before(old, function):
    new = observe.parameters(function)
    by_name = {parameter["name"]: parameter for parameter in new}
    matched = []
    for position, before in enumerate(old):
        if before["kind"].startswith("VAR_"):
            now = next((parameter for parameter in new if parameter["kind"] == before["kind"]), None)
        elif before["kind"] == "KEYWORD_ONLY":
            now = by_name.get(before["name"])
        else:
            now = new[position] if position < len(new) else None
        assert now, f"{before['name']} is gone"
        assert now["kind"] in (before["kind"], "POSITIONAL_OR_KEYWORD"), before["name"]
        assert now["name"] == before["name"] or "KEYWORD" not in before["kind"] or before["kind"] == "VAR_KEYWORD"
        assert "default" not in before or now.get("default") == before["default"], before["name"]
        matched.append(now)
    assert not [p for p in new if p not in matched and "default" not in p and not p["kind"].startswith("VAR_")]


@pytest.mark.parametrize(("release", "name"), each("python"))
def test_python_names_are_called_as_before(release, name):
    old = recorded(release, "python")[name]
    module, _, own_name = name.rpartition(".")
    assert own_name in importlib.import_module(module).__all__
    thing = getattr(importlib.import_module(module), own_name)
    if "parameters" in old:
        assert_callable_as_before(old["parameters"], thing)
    if "methods" in old:
        assert set(old["bases"]) <= {base.__name__ for base in inspect.getmro(thing)}
        for method, parameters in old["methods"].items():
            assert_callable_as_before(parameters, getattr(thing, method))
        fields = observe.fields(thing)
        for field, default in old["fields"].items():
            assert fields.get(field, "gone") == default or isinstance(getattr(thing, field, None), property), field


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("release", RELEASES)
class TestWithTheReleasesFiles:
    def test_a_script_gets_what_it_asks_for(self, release):
        (curve,) = eq.read_file("curve.csv", x=1, y=2, x_unit="mL", y_unit="mS/cm", technique="conductometric")
        result = eq.analyze(
            curve.x,
            curve.y,
            technique="conductometric",
            end_points=2,
            branches_ml=[(0, 14), (16, 28), (32, 42)],
            weights="equal",
            exclude=[1],
            confidence=0.99,
            titrant_mol_per_l=0.1,
            sample_volume_ml=50,
        )
        assert [found.volume_ml for found in result.end_points] == pytest.approx([15, 30], abs=0.2)
        assert result.fitted[0] == pytest.approx(curve.y[0], abs=0.05)
        assert result.as_dict()["amounts"][0]["concentration_mol_per_l"] == pytest.approx(0.03, rel=0.02)
        for name, value in {"Result": result, "Estimate": result.differences[0], "Curve": curve}.items():
            assert isinstance(value, getattr(eq, name))
            assert all(
                hasattr(value, field) for field in recorded(release, "python")[f"equipoint.api.{name}"]["fields"]
            )
        short = eq.demo("conductometric.toml", seed=1, db="own.db", on_point=lambda so_far: len(so_far.curve.x) == 3)
        assert (short.run, short.status, short.simulated, len(short.curve.x)) == (1, "completed", True, 3)
        with pytest.raises(eq.EquipointError):
            eq.Store("own.db").result(2)

    def test_runs_are_made_and_give_their_fields(self, release):
        assert_commands_work(release, "making")

    def test_other_commands_give_their_fields(self, release):
        assert_commands_work(release, "alone")

    def test_commands_on_the_old_store_give_their_fields(self, release, store):
        listed = next(old for old in recorded(release, "fields")["reading"] if old["line"] == "runs")
        # Python gives a datetime where the command writes text.
        old = {path: types for path, types in listed["fields"].items() if path != "started_at"}
        assert not list(broken_fields(old, eq.Store().runs()))
        assert_commands_work(release, "reading")

    def test_a_plugin_loads_and_runs(self, release):
        with observe.acme_installed():
            assert_commands_work(release, "plugin")
            assert eq.Store().result(1).end_points[0].volume_ml == pytest.approx(5, abs=0.1)
            assert {"identify", "dispense", "read"} <= {call for call, _ in replay_transcript(Path("acme.jsonl"))}

    def test_bench_files_are_read_as_far_as_the_port(self, release):
        benches = sorted(Path("benches").iterdir())
        assert benches
        for bench in benches:
            outcome = command(["check", "--bench", str(bench), "--json"])
            problems = [found["problem"] for found in outcome.objects if found["driver"] == bench.stem]
            assert problems and "no-such-port" in problems[0], outcome


# What was stored


def rows(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.row_factory = sqlite3.Row
        tables = [name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {name: [dict(row) for row in connection.execute(f'SELECT * FROM "{name}"')] for name in tables}


def lost_rows(old, new):
    for table, before in old.items():
        columns = list(before[0]) if before else []
        lost = Counter(repr([row[name] for name in columns]) for row in before)
        lost -= Counter(repr([row.get(name, "gone") for name in columns]) for row in new.get(table, ()))
        if lost:
            yield f"{lost.total()} of {table}, such as {next(iter(lost))}"


def unnumbered(value):
    """An archive's tables without what an import changes: the numbers by which rows name each other."""
    if isinstance(value, list):
        return [unnumbered(item) for item in value]
    if not isinstance(value, dict):
        return value
    links = {"id", "imported", "corrects", "runs", "run", "record", "check", *(["name"] if "size" in value else [])}
    return {key: unnumbered(item) for key, item in value.items() if key not in links and not key.endswith("_id")}


@pytest.mark.parametrize("release", RELEASES)
def test_the_store_opens_with_every_row(release, store):
    before = rows(store)
    del before["equipoint_schema"], before["sqlite_sequence"]
    assert [run["run"] for run in eq.Store().runs()] == [run["id"] for run in before["runs"]]
    done("blank set later 0.01")
    assert not list(lost_rows(before, rows(store)))


def cells(row):
    return [float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell for cell in row]


@pytest.mark.parametrize(("release", "kind"), each("results"))
class TestAStoredRun:
    def test_gives_the_same_result(self, release, kind, store, monkeypatch):
        old = recorded(release, "results")[kind]
        result = eq.Store().result(old["run"])
        assert_same_result(release, kind, json.loads(json.dumps(result.as_dict()), parse_constant=lambda _: None))
        volumes_ml = [end_point["volume_ml"] for end_point in old["result"]["end_points"]]
        assert [found.volume_ml for found in result.end_points] == pytest.approx(volumes_ml, rel=SAME)

        done(f"export {old['run']} --output run.csv")
        exported = [cells(row) for row in observe.exported_results("run.csv")]
        for row in old["exported"]:
            expected = [same(cell) for cell in cells(row)]
            assert expected in [new[: len(row)] for new in exported]

        # The figures are put together but not painted, which would take longer than all the rest.
        monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda *_: None)
        done(f"report {old['run']} --output run.html")
        assert set(old["reported"]) <= set(observe.reported_results("run.html"))

    def test_imports_whole_from_its_archive(self, release, kind, exports):
        archive = exports / f"{kind}.json"
        (added,) = done(["import", str(archive), "--json"]).objects
        done(f"export {added['run']} --output again.json")
        old, new = (json.loads(path.read_text(encoding="utf-8")) for path in (archive, Path("again.json")))
        assert_same_result(release, kind, new["result"], but=["run"])
        before, after = ({name: unnumbered(table) for name, table in each["tables"].items()} for each in (old, new))
        assert not list(lost_rows(before, after))

    def test_is_read_from_its_tables(self, release, kind, exports):
        for ending in ("csv", "xlsx"):
            if old := recorded(release, "results")[kind]["read_back"]:
                curves = eq.read_file(exports / f"{kind}.{ending}")
                assert not list(changes(old, [[curve.x.tolist(), curve.y.tolist()] for curve in curves]))
