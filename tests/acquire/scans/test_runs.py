import pytest

from benchmarks.polarography import one_run
from equipoint.acquire import commands, events
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import BenchError, MethodError
from equipoint.acquire.live import LiveRun
from equipoint.acquire.replay import Replay
from equipoint.acquire.setup.bench import bench_from_dict
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.faults import Fault
from equipoint.simulators.scenario import load_scenario
from equipoint.storage.database.store import Store
from tests.acquire.scans.rig import Rig, changed, fields_of, in_scan

both = pytest.mark.parametrize("driver", ["methodscript", "rodeostat"])
THREE_SCANS = {"stop": {"volume_ml": 0.4}}


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "runs.db") as opened:
        yield opened


@both
def test_a_scan_streams_to_the_store_and_shows_its_peak(store, driver):
    rig = Rig(store, "lead-dpv", driver)
    stored_then = []
    assert rig.run(in_scan(0), lambda: stored_then.append(len(store.scans(1)[0][1]))).status == "completed"
    ((scan, samples),) = store.scans(1)
    shown = [current for event in rig.of(events.ScanProgressed) for current in event.currents_a]
    assert 10 < stored_then[0] < 30 and shown == [sample.current_a for sample in samples]
    (peak,) = rig.result["peaks"]
    assert peak["potential_v"] + scan.sweep["pulse_v"] / 2 == pytest.approx(-0.405, abs=0.0006)
    assert peak["reversible"] and not rig.result["warnings"] and not store.doses(1)


def test_a_polarogram_gives_ilkovics_current(store):
    rig = Rig(store, "lead-dc")
    rig.run()
    (wave,) = rig.result["peaks"]
    ilkovic_ua = 708 * 2 * 9e-6**0.5 * 2 ** (2 / 3) * rig.truth["concentrations_mol_per_l"][0] * 1000
    assert wave["current_a"] * 1e6 == pytest.approx(-ilkovic_ua, rel=0.015)
    assert wave["potential_v"] == pytest.approx(-0.405, abs=0.0005)


def test_scans_can_be_repeated_at_intervals(store):
    rig = Rig(store, "lead-dpv", dosing={"mode": "none"}, stop={"points": 2}, reading={"point_interval_s": 300})
    rig.run()
    (_, first), (second, _) = store.scans(1)
    assert second.time_s - first[-1].time_s == pytest.approx(300, abs=2)
    assert rig.result["peaks"] == rig.result["scans"][1]["peaks"]


@pytest.mark.parametrize("name", ["cadmium-complexes", "lead-amperometric"])
def test_the_limits_are_near_the_truth(name):
    # At twice their width, so that this holds for any seed. The benchmark gives their coverage.
    for true, lower, upper in one_run((name, 1))[0].values():
        assert abs(true - (lower + upper) / 2) < upper - lower < 0.1 * true


@both
@pytest.mark.parametrize("name", ["lead-dpv", "lead-amperometric"])
@pytest.mark.parametrize("way", ["stop", "exception", "interrupt", "unplugged"])
def test_every_way_out_switches_the_cell_off(store, driver, name, way):
    rig, was_on = Rig(store, name, driver), []

    def leave():
        was_on.append(rig.polarograph.cell_on)
        if way == "unplugged":
            rig.lines["polarograph"].inject(Fault("unplug", seconds=0))
        if way in ("stop", "unplugged"):
            return rig.live.close()

        def fail_once(seconds):
            del rig.sleep
            raise ZeroDivisionError if way == "exception" else KeyboardInterrupt

        rig.sleep = fail_once
        return None

    when = in_scan(0) if name == "lead-dpv" else lambda event: isinstance(event, events.SignalRead)
    if way == "interrupt":
        with pytest.raises(KeyboardInterrupt):
            rig.run(when, leave)
    else:
        rig.run(when, leave)
    assert was_on == [True] and not rig.polarograph.cell_on
    assert store.run(1).status == ("failed" if way == "exception" else "stopped")
    assert name != "lead-dpv" or 10 < len(store.scans(1)[0][1]) < 50


def test_a_cell_that_cannot_be_reached_is_said_to_be_in_doubt(store):
    rig = Rig(store, "lead-dpv")
    ended = rig.run(in_scan(0), lambda: rig.lines["polarograph"].inject(Fault("unplug", seconds=1e9)))
    assert (ended.status, ended.fault) == ("failed", "link-lost") and "Switch it off by hand" in ended.reason


def test_a_severe_overload_is_not_tried_again(store):
    rig = Rig(store, "lead-dpv")
    ended = rig.run(in_scan(0), lambda: setattr(rig.polarograph, "fail_with", "0032"))
    assert ended.status == "failed" and "short circuit" in ended.reason
    assert len(store.scans(1)) == 1 and not rig.polarograph.cell_on


@both
@pytest.mark.parametrize("fault", ["garbled-reply", "unplug", "power-cycle"])
def test_a_broken_scan_is_made_again_and_no_dose_is(store, driver, fault):
    rig = Rig(store, "lead-additions", driver, **THREE_SCANS)
    assert rig.run(in_scan(1), lambda: rig.lines["polarograph"].inject(Fault(fault))).status == "completed"
    assert [scan.position for scan, _ in store.scans(1)] == [0, 1, 1, 2]
    assert rig.bench.cell.delivered_ml == pytest.approx(0.4)
    assert fields_of(stored_curve(store, 1).result()) == rig.result


def test_a_run_stopped_in_mid_scan_is_resumed_and_replayed_with_one_result(store):
    rig = Rig(store, "cadmium-complexes", stop={"volume_ml": 0.25})
    assert rig.run(in_scan(3), lambda: rig.live.close()).status == "stopped"
    assert rig.run(resume=True).status == "completed"
    assert [scan.position for scan, _ in store.scans(1)] == [0, 1, 2, 3, 3, 4, 5, 6, 7, 8]
    assert rig.bench.cell.delivered_ml == pytest.approx(0.25, abs=0.001)
    assert rig.result["log_beta"][0] == pytest.approx(2.8, abs=0.1)
    replayed = []
    Replay.of_run(store, 1).run(replayed.append)
    assert fields_of([event for event in replayed if isinstance(event, events.Refitted)][-1]) == rig.result
    shown = [v for event in replayed if isinstance(event, events.ScanProgressed) for v in event.potentials_v]
    assert shown == [sample.potential_v for _, samples in store.scans(1) for sample in samples]
    assert store.estimates(1)[-1].result["log_beta"] == rig.result["log_beta"]


@pytest.mark.parametrize("name", ["cadmium-complexes", "cadmium-complexes-mv"])
def test_without_the_free_ion_there_are_no_constants(store, name):
    rig = Rig(store, name, stop={"volume_ml": 0.14})
    rig.run(lambda event: isinstance(event, events.PointAccepted), lambda: rig.live.send(commands.SetExcluded(0, True)))
    assert rig.result["log_beta"] == [] and "need the first point" in rig.result["warnings"][-1]


@pytest.mark.parametrize(
    ("name", "changes", "lost"),
    [
        ("lead-additions", {"scan": {"range_ua": 0.1}, **THREE_SCANS}, "Scans 1, 2, 3"),
        (
            "cadmium-complexes",
            {"scan": {"end_v": -0.62}, "dosing": {"increment_ml": 1.0}, "stop": {"points": 2}},
            "Scan 2",
        ),
    ],
)
def test_a_peak_off_the_scale_or_beyond_the_scan_is_left_out(store, name, changes, lost):
    rig = Rig(store, name, "methodscript", **changes)
    assert rig.run().status == "completed"
    assert any(warning.startswith(f"{lost}: left out") for warning in rig.result["warnings"])


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("lead-dpv", {"scan": None}, "go together"),
        ("lead-dpv", {"scan": {"end_v": -600}}, "scan.end_v"),
        ("lead-dpv", {"scan": {"end_v": -0.2}}, "15 to 5000 steps"),
        ("lead-dpv", {"quantity": "ph"}, "cannot have the quantity"),
        ("lead-amperometric", {"amperometry": None}, "go together"),
        ("lead-additions", {"sample": None}, "initial_volume_ml"),
        ("lead-additions", {"precision": {"half_width_ml": 0.1}}, "no end point"),
        ("cadmium-complexes", {"dosing": {"start_volume_ml": 1}}, "sample alone"),
        ("cadmium-complexes-mv", {"quantity": "ph"}, "needs scans or an electrode"),
    ],
)
def test_a_method_that_makes_no_sense_is_refused(name, changes, words):
    with pytest.raises(MethodError, match=words):
        method_from_dict(changed(load_scenario(name).method, **changes))


@pytest.mark.parametrize(
    ("bench", "method", "words"),
    [
        ("chloride", "lead-dpv", r"a \[polarograph\]"),
        ("lead-additions", "chloride", r"a \[meter\]"),
        ("lead-dpv", "lead-additions", "no burette"),
    ],
)
def test_a_bench_that_does_not_suit_the_method_is_refused(store, bench, method, words):
    rig = Rig(store, bench)
    with rig.connect() as instruments, pytest.raises(MethodError, match=words):
        LiveRun(method_from_dict(load_scenario(method).method), instruments, store, rig)


def test_a_scan_beyond_the_instrument_is_refused_before_the_run(store):
    with pytest.raises(MethodError, match=r"covers -1\.25"):
        Rig(store, "lead-dpv", scan={"end_v": -1.8}).run()
    assert not store.runs()
    with pytest.raises(BenchError, match="takes the place"):
        bench_from_dict({"meter": {"driver": "orion-star"}, "polarograph": {"driver": "rodeostat"}})
