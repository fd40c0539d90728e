import tomllib
from contextlib import asynccontextmanager

from textual.events import Key
from textual.widgets import Input, Select

from equipoint.acquire.live import LiveRun
from equipoint.acquire.setup.bench import load_bench
from equipoint.acquire.setup.method import method_from_dict
from equipoint.drivers.catalogue import SerialPort
from equipoint.drivers.errors import LinkError
from equipoint.ui.screen.bench.editor import BenchApp
from tests.acquire.manual.person import Person
from tests.acquire.rig import tables
from tests.ui.screen.harness import SMALL, User, in_event_loop, watching


@in_event_loop
async def test_readings_are_typed_beside_the_curve_and_corrected(store):
    person = Person(store)
    async with watching(LiveRun(method_from_dict(tables()), person.instruments, store, person.clock)) as user:
        await user.sees("Burette reading before the first addition")
        await user.presses(*"0,5", "enter", *"5,0", "enter", *"1,69", "backspace", *" 47", "enter")
        await user.sees("47 mS/cm after 5 is unexpected")
        await user.presses("y", "enter")
        await user.sees("Add 1.00 mL, to about 2.60", "2 points", "Volume / mL", "no end point yet")
        await user.presses("left", "c", "enter")
        await user.sees("Point 2: the burette reading is 1,6")
        await user.presses(*"1.5", "enter", *"4.7", "enter")
        await user.sees("to about 2.50", "Corrected the meter reading of point 2 from 47 to 4.7")
        assert [(point.volume_ml, point.signal) for point in user.state.points] == [(0, 5), (1, 4.7)]
        await user.presses("f", "enter")
        await user.sees("COMPLETED", "To correct an entry")


@asynccontextmanager
async def editing(path, tables):
    app = BenchApp(path, tables)
    async with app.run_test(size=SMALL) as pilot:
        yield User(app, pilot)


@in_event_loop
async def test_numbers_typed_in_one_burst_reach_their_own_fields_in_the_bench_editor(tmp_path):
    path = tmp_path / "bench.toml"
    burette = {"driver": "manual", "capacity_ml": 50.0, "error_percent": 0.1, "reading_error_ml": 0.01}
    async with editing(path, {"burette": burette, "meter": {"driver": "manual", "unit": "uS/cm"}}) as user:
        await user.sees("capacity_ml")
        fields = [field for field in user.app.screen.query(Input) if field.name in burette]
        for field in fields:
            field.value = ""
        fields[0].focus()
        await user.until(lambda: user.app.focused is fields[0])
        typed = {"capacity_ml": "25", "error_percent": "0.125", "reading_error_ml": "0.025"}
        first, second, third = (typed[field.name] for field in fields)
        for key in (*first, "9", "backspace", "enter", *second, "tab", *third, "enter", "f2"):
            user.app.post_message(Key(key, key if len(key) == 1 else None))
        await user.sees("Saved")
    assert tomllib.loads(path.read_text())["burette"] == {"driver": "manual"} | {k: float(v) for k, v in typed.items()}


@in_event_loop
async def test_a_bench_is_put_together_checked_and_saved(tmp_path, monkeypatch):
    def missing(port, *_):
        raise LinkError(f"Port {port} is [missing].")

    monkeypatch.setattr("equipoint.drivers.registry.open_port", missing)
    monkeypatch.setattr("equipoint.ui.screen.bench.editor.list_serial_ports", lambda: [SerialPort("COM7", "[USB]")])
    path = tmp_path / "bench.toml"
    path.write_text("mine")
    async with editing(path, {"meter": {"driver": "manual", "unit": "uS/cm"}}) as user:
        await user.sees("uS/cm")
        editor = user.app.screen
        editor.query_one("#burette .driver", Select).value = "cavro"
        await user.sees("syringe_ml", "Choose a port")
        await user.presses("f2")
        await user.sees("'syringe_ml' is missing")
        next(field for field in editor.query(Input) if field.name == "syringe_ml").value = "2,5"
        await user.presses("f2")
        await user.sees("The burette has no port")
        editor.query_one(".ports", Select).value = "COM7"
        await user.until(lambda: user.text.count("COM7") == 2)
        await user.presses("f5")
        await user.sees("✗ burette: Port COM7 is [missing].", "✓ meter")
        await user.presses("f2")
        await user.sees("Replace the file?")
        assert path.read_text() == "mine"
        await user.presses("enter")
        await user.sees("Saved")
        await user.presses("escape")
        await user.until(lambda: user.app.return_value == path)
    assert tomllib.loads(path.read_text()) == {
        "burette": {"driver": "cavro", "port": "COM7", "syringe_ml": 2.5},
        "meter": {"driver": "manual", "unit": "uS/cm"},
    }
    assert load_bench(path).roles == ["burette", "meter"]
