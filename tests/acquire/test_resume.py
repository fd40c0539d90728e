"""Going on with a stored run."""

import sys
from dataclasses import replace

import pytest

from benchmarks import faults, kills
from equipoint.acquire.commands import ConfirmDelivered, DoseByHand, SetExcluded, StopNow
from equipoint.acquire.errors import AcquireError, BenchError
from equipoint.acquire.run.loop import Loop
from equipoint.acquire.setup.bench import Bench
from equipoint.drivers.errors import NeedsInitialisingError, VolumeUnknownError
from equipoint.drivers.instruments import Identity
from equipoint.storage.database.store import Store
from equipoint.storage.errors import RunBusyError
from tests.acquire.rig import Rig, at_point, in_pause, raiser


def killed(rig, script, *steps):
    """As a kill would, this leaves the books as they stand."""
    rig.burette.script |= dict.fromkeys(script, raiser(SystemExit()))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Loop, "_end", lambda *_: None)
        rig.run(*steps)
    assert rig.record.status == "interrupted"
    return rig


@pytest.mark.parametrize("moment", ["plan", "dispense", "halfway", "dispensed"])
@pytest.mark.parametrize(("start_ml", "count"), [(0, 1), (0, 3), (7, 1), (7, 2)])
def test_a_killed_run_has_the_points_and_the_volume_of_an_undisturbed_one(store, moment, start_ml, count):
    rig = killed(Rig(store, dosing={"start_volume_ml": start_ml}, stop={"volume_ml": start_ml + 3}), [(moment, count)])
    before = store.points(1)
    assert rig.resume().volumes == [start_ml + step for step in range(4)]
    assert (rig.record.status, rig.record.delivered_ml, rig.burette.true_ml) == ("completed", *[start_ml + 3] * 2)
    assert (store.points(1)[: len(before)], rig.burette.calls.count("prepare")) == (before, 1)
    times_s = [reading.time_s for reading in store.readings(1)]
    assert times_s == sorted(times_s)


def test_exclusions_and_the_stop_rule_carry_on(store):
    changes = {"stop": {"volume_ml": 20, "end_points": 1, "excess_ml": 4}}
    whole = Rig(store, **changes).run((at_point(2), SetExcluded(1, True)))
    rig = killed(Rig(store, **changes), [("plan", len(whole.points) - 1)], (at_point(2), SetExcluded(1, True)))
    heard = rig.resume()
    assert (heard.volumes, heard.ended, heard.result.options.excluded) == (whole.volumes, whole.ended, {1})
    assert heard.result.analysis.end_points == whole.result.analysis.end_points != ()


def test_a_hand_dose_that_was_stopped_is_not_completed(store):
    rig = Rig(store)
    rig.burette.script["halfway", 1] = rig.sender(StopNow())
    rig.run((at_point(0), DoseByHand(3)))
    assert rig.resume().volumes == [0, 1.5, 2.5, 3.5, 4]


@pytest.mark.parametrize("on_screen", [False, True])
def test_a_dose_that_the_burette_has_forgotten_needs_the_users_word(store, on_screen):
    rig = killed(Rig(store), [("halfway", 2)])
    # Asked again it would answer, and must not be believed.
    rig.burette.script["ask", 2] = raiser(VolumeUnknownError("No power."))
    assert [rig.resume().ended.fault for _ in range(2)] == ["dose-in-doubt"] * 2
    if on_screen:
        rig.resume((in_pause("dose-in-doubt"), ConfirmDelivered(0.5)), interactive=True)
    else:
        rig.resume(answers={"delivered_ml": 0.5})
    assert (rig.heard.volumes, rig.doses[1], rig.burette.true_ml) == ([0, 1, 2, 3, 4], (1, "confirmed", 0.5), 4)


def test_the_burettes_word_goes_before_the_users(store):
    rig = killed(Rig(store), [("halfway", 2)])
    assert "is not used" in rig.resume(answers={"delivered_ml": 0.9}).problems[0]
    assert rig.doses[1] == (1, "reported", 0.5)


def test_a_burette_that_has_dosed_for_another_run_is_not_asked(store):
    rig = killed(Rig(store), [("halfway", 2)])
    Rig(store).run()
    assert "since dosed for run 2" in rig.resume().ended.reason


def test_a_pump_without_its_position_is_initialised_only_when_told_and_then_doses_nothing(store):
    rig, lost = killed(Rig(store), [("plan", 3)]), raiser(NeedsInitialisingError("No power."))
    rig.burette.script["attach"] = lambda: rig.burette.calls.count("prepare") > 1 or lost()
    assert (rig.resume().ended.fault, rig.burette.calls.count("prepare")) == ("needs-initialising", 1)
    assert (rig.resume(answers={"tip_over_waste": True}).ended.fault, rig.burette.true_ml) == ("tip-over-waste", 2)
    assert (rig.resume().volumes, rig.burette.used_ml) == ([0, 1, 2, 3, 4], 2)


def test_other_instruments_are_refused_before_anything_is_sent_or_stored(store):
    rig = killed(Rig(store), [("halfway", 2)])
    calls, same = list(rig.burette.calls), rig.instruments
    rig.instruments = replace(same, identities=same.identities | {"burette": Identity("fake", "B", "18", "1.0")})
    with pytest.raises(BenchError, match=r"is 'B 18 1\.0', and run 1 used 'B 17 1\.0'"):
        rig.resume()
    tables = same.bench.as_dict()
    rig.instruments = replace(same, bench=Bench(**tables | {"burette": tables["burette"] | {"syringe_ml": 1}}))
    with pytest.raises(BenchError, match="syringe_ml"):
        rig.resume()
    assert (rig.burette.calls, rig.record.status) == (calls, "interrupted")


def test_a_live_run_cannot_be_claimed_nor_a_completed_one_resumed(store):
    rig, seen = Rig(store), []

    def intrude():
        with Store(store.path) as other, pytest.raises(RunBusyError):
            seen.append((other.run(1).status, other.resumable()))
            other.claim(1)

    rig.burette.script["halfway", 1] = intrude
    assert (rig.run().ended.status, seen) == ("completed", [("running", [])])
    with pytest.raises(AcquireError, match="was completed"):
        rig.resume()


def test_the_store_offers_the_runs_that_can_go_on(store):
    def start(**table):
        return store.start_run(source="", sample="", technique="", simulated=True, method={}, bench={"meter": table})

    start(port="COM1").release()
    start(port="COM1").end("completed", "")
    start(port="COM1").end("stopped", "")
    start().release()
    alive = start(port="COM1")
    assert [(run.run, run.status) for run in store.resumable()] == [(3, "stopped"), (1, "interrupted")]
    alive.release()


def test_runs_with_random_faults_end_with_true_books_and_results():
    outcomes = faults.play_seeds(range(12))
    assert [(outcome.wrong, outcome.endings[-1]) for outcome in outcomes] == [([], "completed")] * 12
    assert any(outcome.pauses for outcome in outcomes) and any(len(outcome.endings) > 1 for outcome in outcomes)


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
@pytest.mark.long
def test_real_processes_that_are_killed_are_resumed():
    tally = kills.run_lane(kills.Lane("cavro", tcp=True, kills=2, seed=1, limit_ml=6, speed=20, longest_life_s=1.5))
    assert (tally.wrong, tally.counts["kills"]) == ([], 2)
