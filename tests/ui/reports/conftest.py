import io
import re
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from equipoint.storage.database.records import BuretteCheckRecord
from equipoint.storage.database.store import Store
from equipoint.ui.cli import main
from tests.acquire.manual.person import MANUAL, Person
from tests.ui.cli.conftest import db, equipoint  # noqa: F401
from tests.ui.cli.support import TABLE_9
from tests.ui.reports.kinds import AWKWARD, RUNS

SCENARIOS = Path(__file__).parents[3] / "simulators" / "scenarios"


def succeed(*arguments):
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as complaints:
        assert main([str(argument) for argument in arguments]) == 0, complaints.getvalue()


def demo(name, seed=1, **tables):
    """With these tables of its method replaced, to keep it short."""
    text = (SCENARIOS / f"{name}.toml").read_text(encoding="utf-8")
    for table, keys in tables.items():
        text = re.sub(rf"\[method\.{table}\]\n(?:[^\[\n].*\n|\n)*", "", text) + f"\n[method.{table}]\n{keys}\n"
    Path("scenario.toml").write_text(text, encoding="utf-8")
    succeed("demo", "scenario.toml", "--seed", seed)


def fill(path):
    """In the order of `RUNS`."""
    steps = {"dosing": "increment_ml = 1.0", "stop": "volume_ml = 14"}
    succeed("calibrate", "buffers", "--demo", "--seed", 1)
    demo("strong-acid-ph", 1, **steps)
    demo("strong-acid-ph", 2, **steps)
    succeed("calibrate", "error-model", 1, 2, "--name", "HCl")
    demo("strong-acid-ph", 3, analysis="error_model = 'HCl'", **steps)
    demo("mixture-two-meters", dosing="increment_ml = 2.0", stop="volume_ml = 24", analysis="end_points = 1")
    demo("ph-stat", stop="time_s = 60\nvolume_ml = 50")
    demo("lead-dpv")
    demo("lead-additions", stop="volume_ml = 0.4")
    demo("cadmium-complexes-mv", dosing="increment_ml = 0.05\ngrowth_percent = 100")
    with Store(path) as store:
        person = Person(store, second_meter=MANUAL | {"unit": "V"})
        key = ", ".join(filter(None, ("manual", person.instruments.identities["burette"].model)))
        errors = {"random_ml": 0.02, "error_percent": 0.08}
        store.add_burette_check(
            BuretteCheckRecord(simulated=False, quantity="volume", result=errors, burette=key, passed=True)
        )
        person.titrates("0 5 0.2", "1 4.7 0.19", "2 4.9 0.18", "c 3 2 4.4 0.18")
        store.journal(person.run).end("stopped", "The user stopped it.")
    succeed("import", TABLE_9, "--initial-volume", 100, "--sample", AWKWARD)
    succeed(
        "titer", "measure", "NaOH", RUNS["imported"], "--sample-volume", 15, "--standard", 0.1, "--use-end-point", 1
    )
    succeed("blank", "set", "water", 0.03, "--uncertainty", 0.01)
    choices = ("--exclude", 3, "--branches", "4:14,17:29,31:45", "--analyte", "=HCl", "--reason", "<i>Bubble</i>")
    succeed("recalculate", RUNS["imported"], "--batch", "NaOH", "--blank-name", "water", *choices)
    with Store(path) as store:
        store.journal(RUNS["imported"]).add_note("=2+2 <script>[bold]\n$y_$;@A1", 5)


@pytest.fixture(scope="session")
def filled(tmp_path_factory, pytestconfig):
    """Shared by the workers. Two that need it at the same moment each fill one, and the slower uses its own."""
    own = tmp_path_factory.getbasetemp()
    shared = (own.parent if hasattr(pytestconfig, "workerinput") else own) / "filled"
    if not shared.exists():
        folder = tmp_path_factory.mktemp("laboratory")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("EQUIPOINT_DB", str(folder / "runs.db"))
            patch.chdir(folder)
            fill(folder / "runs.db")
        try:
            folder.rename(shared)
        except OSError:
            return folder / "runs.db"
    return shared / "runs.db"


@pytest.fixture
def laboratory(filled, db):  # noqa: F811
    """The test's store, with a run of every kind."""
    return shutil.copy(filled, db)
