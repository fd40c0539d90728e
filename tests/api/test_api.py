import dataclasses
import doctest
import inspect
import json
import re
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import equipoint
import equipoint.api as eq
from equipoint.lab.settings import FLAGS
from equipoint.ui.cli import main
from equipoint.ui.cli.app import app
from tests.ui.cli.support import TABLE_9

ROOT = Path(__file__).parents[2]
# A promise to users. Names and keywords may be added; none may go or change.
SIGNATURES = {
    "read_file": "(path, *, x=None, y=None, x_unit=None, y_unit=None, technique=None, curve=None)",
    "run": "(method, bench, *, sample=None, target_precision_ml=None, db=None, on_point=None)",
    "demo": "(scenario='acid-mixture', *, seed=None, speed=None, target_precision_ml=None, db=None, on_point=None)",
    "Store": "(db=None)",
    "Store.runs": "(self, search='')",
    "Store.result": "(self, run)",
    "Result.as_dict": "(self)",
}
MEMBERS = {
    "Curve": "sample source technique x x_unit y y_unit",
    "Estimate": "lower_ml standard_error_ml upper_ml volume_ml",
    "Result": "as_dict curve differences end_points fitted run simulated status warnings",
    "Store": "result runs",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EQUIPOINT_DB", str(tmp_path / "runs.db"))
    monkeypatch.chdir(tmp_path)


def test_analyze_has_a_keyword_for_every_flag_of_the_command():
    parameters = inspect.signature(eq.analyze).parameters
    keywords = {name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY}
    flags = {name for argument in app["analyze"].assemble_argument_collection() for name in argument.names}
    for_output = {"--json", "--headless", "--other-burette", "--no-json", "--no-headless"}
    assert {flag for flag in flags if flag.startswith("--")} - for_output == {"--db", *(f.name for f in FLAGS.values())}
    assert keywords == {"db", *FLAGS}
    documented = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in keywords if f"`{name}`" not in documented] == []


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        (
            "--straight --burette-error 0.5 --dose-error 0.002 --exclude 1,3-4",
            {"straight": True, "burette_error_percent": 0.5, "dose_error_ml": 0.002, "exclude": [0, 2, 3]},
        ),
        (
            "--titrant 0.1 --sample-mass 2.5 --analyte HCl --analyte HAc "
            "--molar-mass 36.46 --molar-mass 60.05 --blank 0.02",
            {
                "titrant_mol_per_l": 0.1,
                "sample_mass_g": 2.5,
                "analyte": ["HCl", "HAc"],
                "molar_mass_g_per_mol": [36.46, 60.05],
                "blank_ml": 0.02,
            },
        ),
        (
            "--x 1 --y 2 --selection narrowest --confidence 0.9",
            {"x": 1, "y": 2, "selection": "narrowest", "confidence": 0.9},
        ),
    ],
)
def test_keywords_give_what_their_flags_give(flags, keywords, capsys):
    assert main(["analyze", str(TABLE_9), "--json", *flags.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert json.loads(json.dumps(eq.analyze(TABLE_9, **keywords).as_dict())) == printed
    assert printed["end_points"] != eq.analyze(TABLE_9).as_dict()["end_points"] or printed["amounts"]


def test_arrays_take_their_units_and_the_windows_of_jumps():
    microlitres = np.arange(0, 20_001, 250)
    volts = -0.1 * (np.tanh((microlitres - 6100) / 300) + np.tanh((microlitres - 14_100) / 300))
    given = {"technique": "potentiometric", "x_unit": "uL", "y_unit": "V"}
    assert [e.volume_ml for e in eq.analyze(microlitres, volts, **given).end_points] == pytest.approx(
        [6.1, 14.1], abs=0.05
    )
    second = eq.analyze(microlitres, volts, volume_windows_ml=[(10, 18)], **given)
    assert [end_point.volume_ml for end_point in second.end_points] == pytest.approx([14.1], abs=0.05)
    assert (second.curve.y_unit, second.curve.y[0]) == ("mV", pytest.approx(200))


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"sample_mass_g": 1}, "`titrant_mol_per_l` or `batch`"),
        ({"titrant_mol_per_l": 0.1, "batch": "B"}, "`titrant_mol_per_l` and `batch`"),
        ({"threshold": 1}, "`threshold` is for jumps"),
        ({"flask_ml": -1}, "`flask_ml` is -1"),
        ({"end_points": 1.5}, "`end_points` cannot be read. Give a whole number"),
        ({"initial_volume_ml": "100"}, "`initial_volume_ml` cannot be read. Give a number"),
        ({"exclude": np.arange(52) > 49}, "`exclude` cannot be read.*flatnonzero"),
        ({"exclude": [False, True]}, "`exclude` cannot be read"),
        ({"x": np.arange(5.0)}, "`x` cannot be read"),
        ({"db": object()}, "`db` cannot be read"),
        ({"branches_ml": [(0, 9)]}, r"such as \[\(4, 14\)"),
        ({"straight": "no"}, "`straight` cannot be read"),
        ({"volume_windows_ml": "4:6"}, "`volume_windows_ml` cannot be read"),
        ({"technique": "voltammetric"}, "with `x` and `y`"),
    ],
)
def test_errors_name_keywords_and_no_flag(keywords, named):
    with pytest.raises(eq.EquipointError, match=named) as refusal:
        eq.analyze(TABLE_9, **keywords)
    assert "--" not in str(refusal.value)


def test_the_package_has_the_names_without_loading_the_user_interface():
    code = (
        "import sys, equipoint; print(equipoint.__version__, 'numpy' in sys.modules);"
        "from equipoint import analyze; import equipoint.api; assert analyze is equipoint.api.analyze;"
        "analyze(range(20), [abs(v - 9.5) for v in range(20)], technique='conductometric');"
        "print([m for m in sys.modules if m.startswith(('equipoint.ui', 'cyclopts', 'textual', 'rich', 'sqlalchemy'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        version("equipoint"),
        "False",
        "[]",
    ]
    assert equipoint.__all__ == eq.__all__


def test_the_names_and_signatures_are_those_promised():
    public = {name for name in vars(eq) if not name.startswith("_")}
    assert public == set(eq.__all__) == {*MEMBERS, "EquipointError", "analyze", "demo", "read_file", "run"}
    for name, promised in SIGNATURES.items():
        owner, _, member = name.partition(".")
        found = inspect.signature(getattr(getattr(eq, owner), member) if member else getattr(eq, owner))
        bare = [parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()]
        assert str(inspect.Signature(bare)) == promised
    for name, promised in MEMBERS.items():
        kind = getattr(eq, name)
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        assert sorted(name for name in {*dir(kind), *fields} if not name.startswith("_")) == promised.split()


def test_the_examples_in_the_manual(capsys):
    main(["examples", "--output", "."])
    capsys.readouterr()
    found = doctest.testfile(str(ROOT / "docs" / "python.md"), False, optionflags=doctest.ELLIPSIS, encoding="utf-8")
    assert found.attempted > 15
    assert not found.failed, capsys.readouterr().out


def test_a_file_and_its_arrays_give_what_the_command_gives(capsys):
    main(["analyze", str(TABLE_9), "--initial-volume", "100", "--exclude", "3", "--json"])
    printed = json.loads(capsys.readouterr().out)
    (curve,) = eq.read_file(TABLE_9)
    result = eq.analyze(curve, initial_volume_ml=100, exclude=np.array([2]))
    assert json.loads(json.dumps(result.as_dict())) == printed
    of_arrays = eq.analyze(curve.x, curve.y, technique="conductometric", initial_volume_ml=100, exclude=[2])
    assert of_arrays.end_points == result.end_points
    assert repr(result.end_points[0]).removesuffix(" mL") in repr(result)
    # Dilution has lowered the last reading by a third: the model must be on the scale of the readings.
    assert result.fitted[-1] == pytest.approx(curve.y[-1], rel=0.02)


def test_a_scan_in_a_file_gives_its_peak():
    volts = np.linspace(-0.2, -0.6, 81)
    microamps = np.exp(-(((volts + 0.4) / 0.03) ** 2)) + np.random.default_rng(1).normal(0, 0.003, 81)
    np.savetxt("scan.csv", np.c_[volts, microamps], delimiter=",", header="Potential (V),Current (uA)", comments="")
    (curve,) = eq.read_file("scan.csv")
    assert (curve.technique, curve.y_unit) == ("voltammetric", "A")
    assert eq.analyze(curve).as_dict()["peaks"][0]["potential_v"] == pytest.approx(-0.4, abs=0.001)


def test_a_run_of_one_scan_has_that_scan_as_its_curve():
    result = eq.demo("lead-dpv", seed=1)
    curve, (peak,) = eq.Store().result(1).curve, result.as_dict()["peaks"]
    assert curve.x[np.abs(curve.y).argmax()] == pytest.approx(peak["potential_v"], abs=0.008)


def conductometric(**keywords):
    return eq.analyze(range(8), [5, 4, 3, 2, 2, 3, 4, 5], technique="conductometric", **keywords)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: eq.analyze([1, 2], [1, 2]), "Give `technique`"),
        (lambda: eq.analyze([1, 2], [1], technique="conductometric"), "2 volumes and 1 signals"),
        (lambda: eq.analyze([], [], technique="conductometric"), "empty"),
        (lambda: eq.analyze(eq.read_file(TABLE_9)), "one of the curves"),
        (lambda: conductometric(exclude=[8]), "from 0 to 7"),
        (lambda: conductometric(branches_ml=[1, 2]), "Give pairs"),
        (lambda: conductometric(confidence=95), "such as 0.95"),
        (lambda: conductometric(sample_volume_ml=10), "`titrant_mol_per_l`"),
        (lambda: eq.read_file("none.csv"), "none.csv"),
        (lambda: eq.Store(), "with `db`"),
        (lambda: eq.demo("strong-acdi"), "strong-acid"),
        (lambda: eq.demo(speed=0), "`speed` is 0"),
        (lambda: eq.run(ROOT / "examples/method.toml", ROOT / "examples/manual-bench.toml"), "readings typed"),
    ],
)
def test_one_error_covers_all_that_is_foreseen(call, words):
    with pytest.raises(eq.EquipointError, match=re.escape(words)):
        call()


def test_a_callback_sees_each_point_once_and_nothing_is_dosed_after_it_says_enough():
    seen = []
    result = eq.demo("strong-acid", seed=2, on_point=lambda so_far: seen.append(so_far) or len(seen) == 4)
    assert [(len(each.curve.x), each.status) for each in seen] == [(n, "running") for n in (1, 2, 3, 4)]
    (row,) = eq.Store().runs()
    assert (row["status"], row["delivered_ml"]) == ("completed", pytest.approx(1.5))
    assert eq.Store().result(1).curve.y.tolist() == result.curve.y.tolist()


def test_a_callback_that_fails_costs_no_sample():
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        result = eq.demo("lead-additions", seed=1, on_point=lambda _: 1 / 0)
    assert (result.status, len(result.curve.x)) == ("completed", 6)


def test_an_interrupt_ends_the_run_before_it_is_raised():
    with pytest.raises(KeyboardInterrupt):
        eq.demo("ph-stat", seed=1, on_point=lambda _: signal.raise_signal(signal.SIGINT))
    (row,) = eq.Store().runs()
    assert (row["status"], row["points"], row["doses_in_doubt"]) == ("stopped", 1, 0)


def test_a_method_runs_on_a_bench(monkeypatch):
    from equipoint.acquire.clock import VirtualClock
    from equipoint.simulators.bench import SimulatedBench
    from equipoint.simulators.scenario import load_scenario
    from tests.ui.cli.support import METHOD, write, write_bench

    clock = VirtualClock()
    simulation = SimulatedBench(load_scenario("strong-acid"), 1, clock)
    monkeypatch.setattr("equipoint.lab.operations.titrate.WallClock", lambda: clock)
    monkeypatch.setattr("equipoint.drivers.registry.open_port", lambda port, *_: simulation.transports[port])
    result = eq.run(write("method.toml", METHOD), write_bench("burette", "meter"), sample="[red]")
    assert (result.curve.sample, result.curve.x.tolist()) == ("[red]", [0, 4, 8])
    assert simulation.cell.delivered_ml == pytest.approx(8, rel=0.01)
