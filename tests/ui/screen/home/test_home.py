"""From the bare command, with a user who presses keys on each screen that it opens."""

import io
import signal
import tomllib
from pathlib import Path

import pytest
import tomli_w
from textual.app import App

from equipoint.storage.database.store import Store
from equipoint.storage.exports.copying import add_rows, rows_of_run
from equipoint.ui.cli import main
from tests.ui.cli.support import METHOD, TABLE_9, write_bench
from tests.ui.screen.harness import SMALL, User


@pytest.fixture
def equipoint(store, tmp_path, monkeypatch):
    """Takes one script for each application in turn."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setattr("equipoint.ui.cli.console.can_show_screen", lambda: True)
    run = App.run

    def play(*scripts):
        waiting, failures = list(scripts), []

        def run_scripted(app):
            async def pilot(pilot):
                try:
                    await waiting.pop(0)(User(app, pilot))
                except Exception as error:
                    failures.append(error)
                    app.exit()

            outcome = run(app, headless=True, size=SMALL, auto_pilot=pilot)
            if failures:
                raise failures[0]
            return outcome

        monkeypatch.setattr(App, "run", run_scripted)
        status = main(["--db", str(store.path)])
        assert not waiting
        return status

    return play


async def chooses(user, key, typed):
    await user.presses(key)
    await user.sees("Enter: OK")
    await user.presses(*typed, "enter")


async def fills(user, label, text):
    """Goes down to the field and replaces its text."""

    def key():
        return next((row.key for row in user.app.focused.ancestors if hasattr(row, "key")), None)

    while not (key() and key().label == label):
        before = user.app.focused
        await user.presses("down")
        await user.until(lambda before=before: user.app.focused is not before)
    await user.until(lambda: user.app.focused.selected_text == user.app.focused.value)
    await user.presses(*text)
    await user.until(lambda: user.app.focused.value == text)


async def leaves(user):
    await user.sees("New run")
    await user.presses("q")


def test_a_newcomer_gets_to_a_finished_manual_titration_without_writing_toml(equipoint, store):
    async def begins(user):
        await user.sees("There are no runs yet")
        await chooses(user, "n", "strong-acid")
        await user.sees("By hand", "Volume in the cell")
        await fills(user, "Sample", "[red]Lot 1")
        await fills(user, "Increment", "one")
        await user.presses("f5")
        await user.sees("✗ 'one' is not a number")
        await user.presses("ctrl+u", "1")
        await fills(user, "Burette size", "25")
        await user.presses("f5")

    async def titrates(user):
        await user.sees("Burette reading before the first addition")
        for ml in range(11):
            conductivity = (2 + 0.3 * abs(ml - 4.6) + 0.002 * (-1) ** ml) / (1 + ml / 100)
            await user.presses(*f"{ml + 0.5} {conductivity:.3f}".replace(".", ","), "enter")
            await user.until(lambda ml=ml: len(user.state.points) > ml)
        await user.presses("f", "enter")
        await user.sees("COMPLETED")
        await user.presses("q")

    async def exports(user):
        await user.sees("Stored as run 1", "[red]Lot 1", "completed", "End point  4.", "mol/L")
        await user.presses("e")
        await user.sees("run-1.xlsx")
        await user.presses("ctrl+u", *"lot.csv", "enter")
        await user.sees("Wrote")
        await user.presses("a")
        await user.sees("F5: start", "[red]Lot 1", "Burette size              25")
        await user.presses("ctrl+q")

    assert equipoint(begins, titrates, exports) == 0
    (end_point,) = store.estimates(1)[-1].result["end_points"]
    assert end_point["volume_ml"] == pytest.approx(4.6, abs=0.05)
    assert store.run(1).bench["burette"]["capacity_ml"] == 25
    assert "[red]Lot 1" in Path("lot.csv").read_text("utf-8")
    assert not list(Path().rglob("*.toml"))


def test_a_bench_that_does_not_answer_leads_back_to_the_form_as_it_was(equipoint, store, tmp_path):
    write_bench(tmp_path / "no-burette", tmp_path / "no-meter")

    async def begins(user):
        await user.clicks("New run")
        await user.clicks("weak-acid-ph")
        await user.sees("By hand")
        await fills(user, "Sample", "Vinegar")
        await user.clicks("By hand")
        await user.clicks("bench.toml: cavro, orion-star")
        await user.until(lambda: "Burette size" not in user.text)
        await user.clicks("F5: start")
        await user.sees("will then dose by itself, up to 20 mL")
        await user.presses("enter")

    async def saves(user):
        await user.sees("[burette] Port", "Vinegar", "bench.toml")
        await user.presses("f2")
        await user.sees("Save the method")
        await user.presses("enter")
        await user.sees("Saved")
        await user.presses("escape")
        await user.sees("There are no runs yet")
        await user.presses("n")
        await user.sees("weak-acid-ph.toml")
        await user.presses("ctrl+q")

    assert equipoint(begins, saves) == 0
    assert tomllib.loads(Path("methods/weak-acid-ph.toml").read_text())["sample"]["name"] == "Vinegar"
    assert not store.runs()


def test_runs_are_paged_searched_and_overlaid(equipoint, store):
    for seed in "12":
        main(["demo", "lead-additions", "--seed", seed, "--headless", "--db", str(store.path)])
    for number in range(3, 61):
        names = {"source": "", "sample": f"Lot {number}", "technique": "conductometric"}
        store.start_run(**names, simulated=True, method={}, bench={}).release()

    async def browses(user):
        await user.sees("Lot 60", "is missing")
        browser = user.app.home.browser
        assert len(browser.runs) == 50
        await user.presses("ctrl+end")
        await user.until(lambda: len(browser.runs) == 60)
        await user.presses("/")
        await user.until(lambda: browser.search.has_focus)
        await user.presses(*"lead", "enter")
        await user.until(lambda: len(browser.runs) == 2 and browser.table.has_focus)
        await user.presses("space")
        await user.until(lambda: "●" in user.text)
        await user.presses("down")
        await user.until(lambda: browser.current.run == 1)
        await user.presses("space")
        await user.sees("● 2 Lead nitrate", "× 1 Lead nitrate")
        assert user.text.count("×") > 6  # Also on the curve.
        await user.presses("q")

    assert equipoint(browses) == 0


def test_a_file_is_opened_and_asked_about_again_if_it_cannot_be_read(equipoint):
    async def opens(user):
        await user.sees("Open a file")
        await chooses(user, "o", str(TABLE_9))
        await user.sees("Enter opens it")
        await user.presses(*"-5", "enter")

    async def mends(user):
        await user.sees("The initial volume is -5 mL")
        await user.presses(*"100", "enter")

    async def looks(user):
        await user.until(lambda: user.state.ended)
        assert user.state.options.initial_volume_ml == 100
        await user.presses("q")

    async def reads(user):
        await user.sees("Result", "52 points")
        await user.presses("ctrl+q")

    assert equipoint(opens, mends, looks, reads) == 0


def test_an_interrupted_run_is_offered_at_once(equipoint, store, monkeypatch):
    method = {"titrant": {"concentration_mol_per_l": 0.1}, "dosing": {"increment_ml": 1.0}, "stop": {"volume_ml": 9.0}}
    Path("method.toml").write_text(tomli_w.dumps(method))
    bench = TABLE_9.with_name("manual-bench.toml")
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdin", io.StringIO("0 5\n1 4.7\n"))
        patch.setattr(
            "equipoint.storage.database.journal.Journal.end", lambda *_, **__: None
        )  # As if the power had failed.
        main(["run", "method.toml", "--bench", str(bench), "--headless", "--db", str(store.path)])

    async def agrees(user):
        await user.sees("Resume run 1?", "2 points")
        await user.presses("enter")

    async def goes_on(user):
        await user.until(lambda: len(user.state.points) == 2)
        await user.presses("ctrl+q")

    assert equipoint(agrees, goes_on, leaves) == 0
    assert store.run(1).status == "stopped"


def test_an_imported_interrupted_run_is_neither_offered_nor_resumed(equipoint, store, tmp_path, capsys):
    bench = tomllib.loads(write_bench(tmp_path / "burette", tmp_path / "meter").read_text())
    names = {"source": "", "sample": "Lot 3", "technique": "conductometric"}
    with Store("first.db") as first:
        first.start_run(**names, simulated=False, method=tomllib.loads(METHOD), bench=bench).release()
        add_rows(store, rows_of_run(first, 1), 1)
        assert [run.run for run in first.resumable()] == [1]
    assert (store.run(1).status, store.resumable()) == ("interrupted", [])
    assert main(["resume", "1", "--headless", "--db", str(store.path)]) == 1
    assert "could be repeated. Resume it in the store in which it began." in capsys.readouterr().err

    async def looks(user):
        await user.sees("Lot 3", "Interrupted.")
        assert "Resume run 1?" not in user.text and "Press r" not in user.text
        await user.presses("r")
        await user.sees("Run 1 was imported")
        await user.presses("ctrl+q")

    assert equipoint(looks) == 0


def test_a_run_whose_ports_have_gone_can_be_resumed_on_others(equipoint, store, tmp_path):
    bench = tomllib.loads(write_bench(tmp_path / "gone", tmp_path / "lost").read_text())
    write_bench(tmp_path / "new-burette", tmp_path / "new-meter")
    names = {"source": "", "sample": "Lot 3", "technique": "conductometric"}
    store.start_run(**names, simulated=False, method=tomllib.loads(METHOD), bench=bench).release()

    async def agrees(user):
        await user.sees("Resume run 1?")
        await user.presses("enter")

    async def chooses_a_bench(user):
        await user.sees("Run 1 was not resumed", "gone")
        await user.clicks("bench.toml")

    async def gives_up(user):
        await user.sees("new-burette")
        await user.clicks("Change the ports")
        await user.sees("F5: check", "cavro", "orion-star")
        await user.presses("ctrl+q")

    assert equipoint(agrees, chooses_a_bench, gives_up) == 0


def test_a_hidden_mistake_opens_its_section_where_the_defaults_are_the_methods_own(equipoint):
    async def edits(user):
        await user.sees("New run")
        await chooses(user, "n", "ph-stat")
        await user.sees("Target signal")
        user.app.screen.draft.texts["reading", "min_wait_s"] = "soon"
        await user.presses("f5")
        await user.sees("✗ 'soon' is not a number")
        await user.until(lambda: getattr(user.app.focused, "selected_text", "") == "soon")
        await user.presses("4", "up")
        await user.sees("(0.845)")
        await user.presses("ctrl+q")

    assert equipoint(edits) == 0


def test_a_signal_during_a_run_stops_it_and_ends_the_program(equipoint, store):
    async def begins(user):
        await user.sees("Demo")
        await chooses(user, "d", "chloride")

    async def is_terminated(user):
        await user.until(lambda: user.state.points)
        signal.raise_signal(signal.SIGTERM)

    assert equipoint(begins, is_terminated) == 1
    assert (store.run(1).status, store.run(1).doses_in_doubt) == ("stopped", 0)


@pytest.mark.parametrize("words", [[], ["--db", "other.db"]])
def test_without_a_terminal_it_prints_the_help(words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words) == 0
    assert "Usage: equipoint" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())
