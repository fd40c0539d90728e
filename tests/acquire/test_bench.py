"""Bench files, connecting, and runs through the real drivers on a simulated cell."""

from dataclasses import replace
from pathlib import Path

import pytest

from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.errors import BenchError
from equipoint.acquire.live import LiveRun
from equipoint.acquire.replay import Replay
from equipoint.acquire.setup.bench import bench_from_dict, connect, load_bench
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from tests.acquire.rig import play, tables


def bench(burette=(), meter=()):
    return bench_from_dict(
        {
            "burette": {"driver": "cavro", "syringe_ml": 5.0, **dict(burette)},
            "meter": {"driver": "orion-star", **dict(meter)},
        }
    )


class Wire:
    """A line to a simulated instrument. `tamper(command)` may say "lose-command", "lose-reply" or "late-reply"."""

    def __init__(self, transport, clock, tamper=lambda _: None):
        self.transport, self.clock, self.tamper = transport, clock, tamper
        self.fault, self.closed = None, False

    def write(self, data):
        self.fault = self.tamper(data)
        if self.fault != "lose-command":
            self.transport.write(data)

    def read(self, timeout_s):
        fault, self.fault = self.fault, None
        if fault not in ("lose-reply", "late-reply"):
            return self.transport.read(timeout_s)
        self.clock.sleep(timeout_s)
        while fault == "lose-reply" and self.transport.read(0):
            pass
        return b""

    def close(self):
        self.closed = True


def simulated(name="strong-acid"):
    clock, scenario = VirtualClock(), load_scenario(name)
    twin = SimulatedBench(scenario, 1, clock)
    return clock, scenario, twin, {role: Wire(transport, clock) for role, transport in twin.transports.items()}


def test_the_example_loads_and_the_error_keys_stay_out_of_the_drivers_settings():
    example = load_bench(Path(__file__).parents[2] / "examples" / "bench.toml")
    assert example.settings("burette") == {"driver": "cavro", "port": "/dev/ttyUSB0", "syringe_ml": 5.0}
    assert bench({"error_percent": 0.2}).burette.error_percent == 0.2


@pytest.mark.parametrize(
    ("burette", "meter", "words"),
    [
        ({"port": "COM3"}, {"port": "com3"}, "both on com3"),
        ({"error_percent": -1}, {}, "burette.error_percent is -1"),
        ({"error_precent": 1}, {}, "did you mean 'error_percent'"),
        ({"driver": "cavor"}, {"prot": "COM1"}, "did you mean 'cavro'.*did you mean 'port'"),
    ],
)
def test_a_bad_bench_gets_one_line(burette, meter, words):
    with pytest.raises(BenchError, match=words):
        bench(burette, meter)


def test_two_names_for_one_port_are_refused(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    with pytest.raises(BenchError, match="both on"):
        bench({"port": str(tmp_path / "tty")}, {"port": str(tmp_path / "by-id")})


def test_all_missing_ports_are_reported_together(tmp_path):
    with pytest.raises(BenchError, match=r"\[burette\].*tty-a.*\[meter\].*tty-b"):
        connect(bench({"port": str(tmp_path / "tty-a")}, {"port": str(tmp_path / "tty-b")}), VirtualClock())


def test_a_silent_instrument_is_named_and_every_port_freed():
    clock, _, _, wires = simulated()
    wires["meter"].tamper = lambda _: "lose-command"
    with pytest.raises(BenchError, match=r"^\[meter\].*did not answer"):
        connect(bench(), clock, wires)
    assert all(wire.closed for wire in wires.values())


@pytest.mark.parametrize("name", ["acid-mixture", "chloride"])
def test_a_simulated_titration_finds_the_truth_and_replays_identically(store, name):
    clock, scenario, twin, wires = simulated(name)
    with connect(bench(scenario.burette, scenario.meter), clock, wires) as instruments:
        heard = play(LiveRun(method_from_dict(scenario.method), instruments, store, clock))
    assert all(wire.closed for wire in wires.values())
    found = [end_point.volume_ml for end_point in heard.result.analysis.end_points]
    assert found == pytest.approx(twin.cell.end_points_ml, abs=0.3)
    record = store.run(1)
    assert (record.status, record.simulated) == ("completed", True)
    assert record.delivered_ml == pytest.approx(twin.cell.delivered_ml)
    assert play(Replay.of_run(store, 1)).result.analysis.as_dict() == heard.result.analysis.as_dict()


@pytest.mark.parametrize("fault", ["lose-command", "lose-reply", "late-reply", "quit"])
def test_the_books_match_the_cell_whichever_exchange_goes_wrong(store, fault):
    """Hit each of the burette's exchanges in turn, over refills, a two-stroke start volume and an increment."""
    method = method_from_dict(
        tables(
            dosing={"start_volume_ml": 0.06, "increment_ml": 0.01},
            stop={"volume_ml": 0.07},
            reading={"min_wait_s": 0, "max_wait_s": 0.1},
        )
    )
    settings = {"syringe_ml": 0.05, "dose_ml_per_min": 3.0, "fill_ml_per_min": 3.0}
    for target in range(1, 200):
        clock, scenario = VirtualClock(), load_scenario("strong-acid")
        twin = SimulatedBench(replace(scenario, burette=scenario.burette | settings), 1, clock)
        wire, sent = Wire(twin.transports["burette"], clock), []
        with connect(bench(settings), clock, twin.transports | {"burette": wire}) as instruments:
            instruments.burette.prepare()
            session = LiveRun(method, instruments, store, clock)

            def tamper(data, sent=sent, target=target, session=session):
                if sent[-1:] == [data]:  # Of a row of polls, the first will do.
                    return None
                sent.append(data)
                if len(sent) != target:
                    return None
                return session.close() if fault == "quit" else fault

            wire.tamper = tamper
            play(session)
        assert not twin.dosing
        clock.sleep(100)
        record = store.run(session.number)
        assert record.delivered_ml == pytest.approx(twin.cell.delivered_ml, abs=1e-5), (target, record.reason)
        # A fault while the pump is being prepared fails the run, with the sample untouched.
        if fault != "quit" and record.points:
            assert (record.status, record.last_volume_ml) == ("completed", pytest.approx(0.07)), (target, record.reason)
        if len(sent) < target:
            break
    assert 30 < target < 199
