"""Record what a release offers and stores, so that test_releases.py can hold every later one to it.

For each release, install it in an environment of its own and run this file with that environment's Python:

    python -m venv released
    released/bin/python -m pip install dist/equipoint-VERSION-py3-none-any.whl
    released/bin/python tests/releases/record.py

First add the release's new commands and kinds of run to the lists below. It takes about a minute, and writes
tests/releases/VERSION/, which is committed and never recorded again:

    files/          method, bench, scenario and model files, data files, a plugin and its transcript
    stored.tar.xz   a store with a run of each kind, and each run's CSV, XLSX and JSON export
    results.json    each run's result, as `analyze --json`, the CSV export and the report gave it
    flags.json      every command, with the kind of value that each flag takes
    fields.json     commands with --json, with the type of every field that they wrote
    python.json     the public names, with their parameters, fields and methods

All readings are simulated or computed here.
"""

import contextlib
import importlib
import inspect
import io
import json
import math
import os
import re
import shlex
import shutil
import sys
import tarfile
import tempfile
import tomllib
from importlib.metadata import version
from pathlib import Path

import observe
import tomli_w
from observe import command, done, refusal

import equipoint.api as eq

HERE = Path(__file__).resolve().parent

EXAMPLES = """
    method.toml ph-method.toml additions.toml manual-bench.toml demo-additions.toml nickel-glycine.toml
    nickel-glycine-1to4.csv simulated-cadmium-waves.csv simulated-job.csv simulated-metal-fluoride.csv
    simulated-nickel-ammonia.csv
"""
# Built-in scenarios, with the keys of their methods that are changed to keep the runs short.
SCENARIOS = {
    "conductometric": ("strong-acid", {"dosing": {"increment_ml": 1.5}}),
    "ph": ("strong-acid-ph", {"dosing": {"increment_ml": 0.8}}),
    "two-meters": ("mixture-two-meters", {"dosing": {"increment_ml": 2.0}}),
    "ph-stat": ("ph-stat", {"dosing": {"target": 7.04}, "stop": {"time_s": 200.0}}),
    "scan": ("lead-dpv", {"scan": {"step_v": 0.01}}),
    "standard-addition": ("lead-additions", {"scan": {"step_v": 0.01}, "stop": {"volume_ml": 0.6}}),
    "constants": ("cadmium-complexes-mv", {"dosing": {"growth_percent": 80.0}}),
    "titer-and-blank": (
        "strong-acid",
        {"dosing": {"increment_ml": 1.5}, "titrant": {"batch": "NaOH-7"}, "blank": {"name": "water"}},
    ),
}


def wobble(number):
    """In place of noise, between -1 and 1."""
    return math.sin(12.9898 * number * number + 1)


def conductivity(volume_ml):
    return 5.6 - 0.25 * volume_ml + 0.3 * max(volume_ml - 15, 0) + 0.13 * max(volume_ml - 30, 0)


TYPED = "".join(f"{0.35 + ml:.2f} {conductivity(ml) + 0.01 * wobble(ml):.2f}\n" for ml in range(0, 42, 3))
WEIGHED = "".join(f"{10 * n}\n0\n10\n{10 * n + 9.97 + 0.01 * wobble(n):.4f}\n" for n in range(5))

# Each command is given --json. These fill an empty store; the runs with a kind before them, which come first,
# have their results recorded.
MAKING = [
    ("conductometric", "demo conductometric.toml --seed 1"),
    ("ph", "demo ph.toml --seed 2"),
    ("two-meters", "demo two-meters.toml --seed 1"),
    ("ph-stat", "demo ph-stat.toml --seed 1"),
    ("scan", "demo scan.toml --seed 1"),
    ("standard-addition", "demo standard-addition.toml --seed 1"),
    ("constants", "demo constants.toml --seed 1"),
    ("", "weigh --bench manual-bench.toml --temperature 21.5 --deliveries 5", WEIGHED),
    ("manual-corrected", "run method.toml --bench manual-bench.toml", TYPED),
    ("", "correct 8 --point 3 --burette 6,40"),
    ("imported-curve", "import curve.csv --initial-volume 100 --titrant 0.1 --sample-volume 100"),
    ("imported-scan", "import peak.csv"),
    ("recalculated", "demo conductometric.toml --seed 2"),
    ("", "recalculate 11 --branches 0:8,12:20 --exclude 2 --sample-mass 2.5 --molar-mass 36.46 --reason Weighed"),
    ("", "titer measure NaOH-7 1 --sample-volume 100 --standard 0.0104 --standard-uncertainty 0.00002"),
    ("", "titer set NaOH-8 0.1003 --uncertainty 0.0001"),
    ("", "blank set water 0.03 --uncertainty 0.005"),
    ("titer-and-blank", "demo titer-and-blank.toml --seed 3"),
    ("", "calibrate buffers 7 4.01 10.01 --demo --scenario ph.toml --seed 1", "\n\n\n"),
    ("calibrated", "demo ph.toml --seed 1"),
    ("cut-short", "demo conductometric.toml --seed 1 --fault stall@dose3"),
    *(("", f"demo replicate.toml --seed {seed}") for seed in (4, 5, 6)),
    ("", "calibrate error-model 15 16 17 --name HCl"),
]
# These are run on that store, in the tests on the one that the release wrote.
READING = [
    "runs",
    "analyze 1 8 9 12 13",
    "analyze curve.csv --initial-volume 100 --titrant 0.1 --sample-volume 100",
    "analyze peak.csv",
    "replay 11",
    "history 11",
    "correct 8",
    "replicates 1 12",
    "likelihood 2 --monte-carlo 20 --seed 1",
    "titer list",
    "blank list",
    "weigh --list",
    "calibrate list",
    "likelihood 15 --error-model HCl",
    "calibrate strong-acid 2 --electrode Glass",
    "blank measure reagent 1",
    "export 1 --output again.csv",
    "report 5 --output figure.svg",
]
# These need only the files. They share a store of their own.
ALONE = [
    "demo demo-additions.toml --seed 1",
    "calibrate additions 1 --charge 2 --electrode Calcium",
    ("run method.toml --bench manual-bench.toml", "0.35 5.6\n3.35 4.85\n1.0 4.1\n"),
    ("resume 2", "3.35\n6.35 4.1\n"),
    ("run ph-method.toml --bench manual-bench.toml", "0 3.2\n1 3.8\n"),
    ("run additions.toml --bench manual-bench.toml", "0 100\n0.5 80\n"),
    ("series samples.csv --demo conductometric.toml --seed 1", "\n"),
    "demo --list",
    "examples",
    "drivers",
    "drivers cavro",
    "simulate conductometric.toml --output served --tcp --seed 1",
    "constants formation simulated-nickel-ammonia.csv --complexes 6",
    "constants half-values simulated-nickel-ammonia.csv",
    "constants deford-hume simulated-cadmium-waves.csv --electrons 2 --complexes 3",
    "constants lingane simulated-cadmium-waves.csv --electrons 2",
    "constants indicator-metal indicator.csv --electrons 2 --metal 0.01 --indicator 1e-5 --indicator-log-beta 3 "
    "--complexes 1",
    "constants metal-electrode electrode.csv --metal 0.001 --charge 1 --complexes 1",
    "constants ph acidity.csv --metal 0.002 --ligand 0.01 --protons 0.01 --protonation 9.5 --titrant 0.1 "
    "--initial-volume 50 --complexes 1",
    "constants corresponding-solutions corresponding.csv --complexes 1",
    "constants job simulated-job.csv --total 1.5e-4",
    "constants mole-ratio ratio.csv --metal 1.5e-4",
    "constants activity activity.csv",
    "constants extrapolate simulated-metal-fluoride.csv --ligand activity.json --metal '0.3 I' --to 0.7 --charges 2,-1",
    "constants refine nickel-glycine.toml",
]
# These need the plugin and its instruments.
WITH_PLUGIN = [
    "check --bench acme-bench.toml",
    "run acme-method.toml --bench acme-bench.toml",
    "prime --bench acme-bench.toml --volume 1 --tip-over-waste",
    "rinse --bench acme-bench.toml --volume 1 --tip-over-waste",
]


def write_table(name, heading, rows):
    lines = [heading, *(",".join(f"{cell:.6g}" for cell in row) for row in rows)]
    Path(name).write_text("\n".join(lines) + "\n")


def write_data_files():
    def bound(k, metal, ligand):
        """The concentration of a 1:1 complex."""
        half = (metal + ligand + 1 / k) / 2
        return half - math.sqrt(half**2 - metal * ligand)

    def shift(k, metal, ligand, probe_k):
        return math.log10(1 + probe_k * (ligand - bound(k, metal, ligand)))

    def base_and_ph(free):
        """For 0.1 mmol of metal and 0.5 mmol of HL in 50 mL, with log K of 5 and a pKa of 9.5."""
        freed_mmol = 0.1 * 1e5 * free / (1 + 1e5 * free)
        volume_ml = freed_mmol / 0.1
        return volume_ml, 9.5 + math.log10(free * (50 + volume_ml) / (0.5 - freed_mmol))

    totals = [0, *(0.002 * 1.5**n for n in range(9))]
    write_table(
        "curve.csv",
        "Volume (mL),Conductivity (mS/cm)",
        [(ml, conductivity(ml) + 0.005 * wobble(ml)) for ml in range(0, 44, 2)],
    )
    write_table(
        "peak.csv",
        "Potential (V),Current (uA)",
        [(-0.2 - n / 100, -0.05 - 0.4 / math.cosh((n - 20) / 2.6) ** 2 + 0.002 * wobble(n)) for n in range(41)],
    )
    write_table(
        "electrode.csv",
        "Ligand (mol/L),Potential (mV)",
        [(c, 400 - 59.16 * shift(300, 0.001, c, 300) + 0.1 * wobble(n)) for n, c in enumerate(totals)],
    )
    write_table(
        "indicator.csv",
        "Ligand (mol/L),Potential (V)",
        [(c, -0.58 - 0.02958 * shift(300, 0.01, c, 1000) + 2e-5 * wobble(n)) for n, c in enumerate(totals)],
    )
    write_table(
        "corresponding.csv",
        "Ligand (mol/L),Signal,Metal (mol/L)",
        [(c, bound(300, metal, c) / metal, metal) for metal in (0.002, 0.01) for c in totals[1:]],
    )
    write_table("acidity.csv", "Volume (mL),pH", [base_and_ph(2e-6 * 1.4**n) for n in range(10)])
    write_table(
        "ratio.csv",
        "Ligand per metal,Absorbance",
        [(n / 7, bound(1e6, 1.5e-4, n / 7 * 1.5e-4) / 1.5e-4 + 0.002 * wobble(n)) for n in range(1, 16)],
    )
    write_table(
        "activity.csv",
        "Ionic strength (mol/L),E0 (mV),Slope (mV/decade)",
        [(n / 4, -310 + 3 * n - 0.1 * n * n + 0.1 * wobble(n), 59 + 0.2 * wobble(n)) for n in range(1, 8)],
    )
    Path("activity.json").write_text(done("constants activity activity.csv --json").out)
    Path("samples.csv").write_text("sample,volume_ml,volume_uncertainty_ml\nTank A,100,0.05\n")


def write_toml(name, tables):
    Path(name).write_text(tomli_w.dumps(tables), encoding="utf-8")


def write_files():
    done("examples --output examples")
    for name in EXAMPLES.split():
        shutil.copy(Path("examples", name), name)
    shutil.rmtree("examples")
    for name, (scenario, changes) in SCENARIOS.items():
        done(f"demo {scenario} --copy {name}.toml")
        tables = tomllib.loads(Path(f"{name}.toml").read_text(encoding="utf-8"))
        for table, keys in changes.items():
            tables["method"].setdefault(table, {}).update(keys)
        write_toml(f"{name}.toml", tables)
        if name == "ph":
            tables["sample"]["spread_percent"] = 0.0
            tables["method"]["stop"] = {"volume_ml": 14.0}
            tables["method"]["dosing"]["increment_ml"] = 1.1
            write_toml("replicate.toml", tables)
    write_data_files()
    write_benches()
    shutil.copy(HERE / "acme.py", "acme.py")
    write_toml(
        "acme-method.toml",
        {
            "titrant": {"concentration_mol_per_l": 0.1},
            "dosing": {"increment_ml": 1.0},
            "reading": {"min_wait_s": 0.0, "max_wait_s": 0.01, "interval_s": 0.002},
            "stop": {"volume_ml": 10.0},
        },
    )


def write_benches():
    """One for each driver, with every key that has a default, on a port that does not exist."""
    Path("benches").mkdir()
    required = {"port": "./no-such-port", "syringe_ml": 5.0, "diameter_mm": 12.0, "quantity": "potential"}
    for driver in done("drivers --json").objects:
        if driver["name"] == "manual":
            continue
        table = {"driver": driver["name"]}
        for key in driver["settings"]:
            if key["required"]:
                table[key["key"]] = required[key["key"]]
            elif key["default"] is not None:
                table[key["key"]] = key["default"]
        tables = {"meter": {"driver": "manual"}} if driver["role"] == "burette" else {}
        write_toml(f"benches/{driver['name']}.toml", tables | {driver["role"]: table})
        assert "no-such-port" in command(f"check --bench benches/{driver['name']}.toml --json").out, driver["name"]


def observed(entry, db):
    line, typed = (entry, "") if isinstance(entry, str) else (*entry, "")[:2]
    os.environ["EQUIPOINT_DB"] = db
    outcome = command(f"{line} --json", typed)
    if outcome.status or not outcome.objects:
        print(f"Status {outcome.status}, {len(outcome.objects)} objects: {line}\n  {outcome.err[-200:].strip()}")
    return {"line": line, "typed": typed, "status": outcome.status, "fields": observe.field_types(outcome.objects)}


def results():
    found = {}
    Path("exports").mkdir()
    for run, kind in enumerate((kind for kind, *_ in MAKING if kind), 1):
        for ending in ("csv", "xlsx", "json"):
            done(f"export {run} --output exports/{kind}.{ending}")
        done(f"report {run} --output {kind}.html")
        found[kind] = {
            "run": run,
            "result": done(f"analyze {run} --json").objects[0],
            "exported": observe.exported_results(f"exports/{kind}.csv"),
            "reported": observe.reported_results(f"{kind}.html"),
            "read_back": [[c.x.tolist(), c.y.tolist()] for c in curves(f"exports/{kind}.csv")],
        }
    return found


def curves(path):
    try:
        return eq.read_file(path)
    except eq.EquipointError:  # A run against time has no curve to read.
        return []


def help_rows(words):
    rows, panel = [], ""
    for line in done([*words, "--help"]).out.splitlines():
        if line.startswith("╭"):
            panel = line.strip("╭╮─ ")
        elif line.startswith("│"):
            rows.append((panel, line.strip("│ ")))
    return rows


def choices(row):
    return found[1].split(", ") if (found := re.search(r"\[choices: (.*?)\]", row)) else []


def commands(words=()):
    """Each command with arguments that get it past the parser, and name nothing that exists."""
    rows = help_rows(words)
    if names := [row.split()[0] for panel, row in rows if panel == "Commands" and not row.startswith("-")]:
        return {line: found for name in names for line, found in commands((*words, name)).items()}
    needed = [(choices(row) or ["999"])[0] for panel, row in rows if panel == "Arguments"]
    options = [row for panel, row in rows if panel != "Arguments"]
    required = {row.split()[1]: "2" for row in options if row.startswith("*")}
    flags = {}
    for row in options:
        for flag in re.match(r"[* ]*((?:--?[a-z][\w-]*\s+)+)", row)[1].split():
            others = [f"{name}={value}" for name, value in required.items() if name != flag]
            flags[flag] = choices(row) or kind_of(flag, [*words, *needed, *others])
    return {shlex.join(words): {"arguments": needed, "required": list(required), "flags": flags}}


def kind_of(flag, words):
    if flag == observe.NEVER_GIVEN or not refusal([*words, flag]):
        return "switch"
    kind = "number" if refusal([*words, f"{flag}=word"]) else "text"
    assert not refusal([*words, f"{flag}=2"]), (words, flag)
    return kind if refusal([*words, f"{flag}=2", f"{flag}=2"]) else f"{kind}, repeated"


def described(thing):
    if not inspect.isclass(thing):
        return {"parameters": observe.parameters(thing)}
    own = [base for base in thing.__mro__ if base.__module__.startswith("equipoint")]
    members = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
    found = {
        "bases": [base.__name__ for base in thing.__mro__[1:] if issubclass(base, Exception)],
        "fields": observe.fields(thing),
        "methods": {
            name: observe.parameters(getattr(thing, name))
            for name in sorted(members)
            if inspect.isfunction(getattr(thing, name))
        },
    }
    # Results are for reading, not for making; errors and protocols have no parameters of their own.
    if not (thing in (eq.Result, eq.Estimate, eq.Curve) or found["bases"] or getattr(thing, "_is_protocol", False)):
        found["parameters"] = observe.parameters(thing)
    return found


def public_python():
    modules = map(importlib.import_module, observe.PUBLIC_MODULES)
    return {f"{m.__name__}.{name}": described(getattr(m, name)) for m in modules for name in m.__all__}


def as_json(value, depth):
    """Indented only so far, which keeps the files short."""
    if not depth or not value or not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, dict):
        ends, items = "{}", [f"{json.dumps(key)}: {as_json(item, depth - 1)}" for key, item in value.items()]
    else:
        ends, items = "[]", [as_json(item, depth - 1) for item in value]
    return ends[0] + "\n " + ",\n".join(items).replace("\n", "\n ") + "\n" + ends[1]


def pack(archive, paths):
    with tarfile.open(archive, "w:xz") as tar:
        for path in paths:
            data, entry = path.read_bytes(), tarfile.TarInfo(path.as_posix())
            check_portable(path, data)
            entry.size = len(data)
            tar.addfile(entry, io.BytesIO(data))


def check_portable(path, data):
    for place in (Path.cwd(), HERE, sys.prefix):
        assert str(place).encode() not in data, f"{path} names {place}"


def record(folder):
    write_files()
    with observe.acme_installed():
        done("run acme-method.toml --bench acme-bench.toml --transcript acme.jsonl --db transcript.db")
    left_out = shutil.ignore_patterns("*.db*", "*.dist-info", "__pycache__", "acme-bench.toml")
    shutil.copytree(".", folder / "files", ignore=left_out)

    fields = {"making": [observed(entry, "runs.db") for _, *entry in MAKING]}
    recorded = {"results": (results(), 2)}
    assert not Path("runs.db-wal").exists()
    pack(folder / "stored.tar.xz", [Path("runs.db"), *sorted(Path("exports").iterdir())])
    fields["reading"] = [observed(entry, "runs.db") for entry in READING]
    fields["alone"] = [observed(entry, "alone.db") for entry in ALONE]
    with observe.acme_installed():
        fields["plugin"] = [observed(entry, "plugin.db") for entry in WITH_PLUGIN]
    recorded |= {"fields": (fields, 3), "python": (public_python(), 2)}
    Path("empty").mkdir()
    with contextlib.chdir("empty"):
        recorded["flags"] = (commands(), 2)
    for name, (value, depth) in recorded.items():
        (folder / f"{name}.json").write_text(as_json(value, depth) + "\n", encoding="utf-8")
    for path in filter(Path.is_file, folder.rglob("*")):
        check_portable(path, path.read_bytes())


if __name__ == "__main__":
    destination = HERE / version("equipoint")
    if destination.exists():
        sys.exit(f"{destination} exists already. A release is recorded once.")
    os.environ |= {"COLUMNS": "1000", "EQUIPOINT_DB": "runs.db"}
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory() as made, contextlib.chdir(work):
        record(Path(made, "release"))
        shutil.copytree(Path(made, "release"), destination)
    print(f"Wrote {destination}")
