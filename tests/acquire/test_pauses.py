"""Faults in mid-run: what is retried, what pauses, and what waits for a person."""

import math
import threading

import pytest

from equipoint.acquire.commands import DoseByHand, Proceed, StopNow, TipOverWaste
from equipoint.analysis.analyze import LiveAnalysis
from equipoint.drivers.errors import EmptyBuretteError, LinkError, NeedsInitialisingError, WrongInstrumentError
from equipoint.drivers.meters.replies import ModeError, OverRangeError
from equipoint.storage.database.journal import Journal
from equipoint.storage.errors import StoreFullError, StoreLockedError
from tests.acquire.rig import Rig, in_pause, raiser, v_curve

GONE = raiser(LinkError("Gone."))


@pytest.mark.parametrize(
    ("error", "fault", "reconnects"),
    [(LinkError, "link-lost", True), (ModeError, "meter-mode", True), (OverRangeError, "over-range", False)],
)
def test_a_meter_fault_pauses_by_name_and_the_run_goes_on_by_itself(store, error, fault, reconnects):
    rig = Rig(store)
    rig.meter.script = {("read", count): raiser(error("Do this.")) for count in range(8, 20)}
    heard = rig.run((in_pause(fault), DoseByHand(1)))
    assert (heard.faults, heard.volumes, heard.ended.status) == ([fault], [0, 1, 2, 3, 4], "completed")
    assert f"Paused ({fault}). Do this. The run then goes on by itself." in [note.text for note in store.notes(1)]
    assert ("reconnect" in rig.meter.calls, len(store.readings(1))) == (reconnects, len(rig.meter.sent))
    assert "hand" not in [dose.origin for dose in store.doses(1)]


def test_a_fault_that_keeps_coming_back_ends_an_unattended_run(store):
    rig = Rig(store)
    rig.meter.script = {("read", count): GONE for count in range(8, 1000, 2)}
    assert (rig.run().ended.fault, rig.record.status) == ("link-lost", "failed")
    assert 60 < rig.clock.now() < 200


def test_another_burette_on_the_port_is_neither_asked_nor_stopped(store):
    rig = Rig(store)
    rig.burette.script = {("halfway", 2): GONE, "reconnect": raiser(WrongInstrumentError("Put it back."))}
    assert rig.run().faults == ["link-lost", "wrong-instrument"]
    calls = rig.burette.calls
    assert set(calls[calls.index("reconnect") :]) == {"reconnect"}
    assert rig.doses[-1] == (1, "intended", None)


def test_a_pump_is_initialised_only_over_waste_and_doses_only_once_the_tip_is_back(store):
    rig, lost, seen = Rig(store), raiser(NeedsInitialisingError("No power.")), []
    rig.burette.script = {("plan", 2): lost, "attach": lambda: rig.burette.calls.count("prepare") > 1 or lost()}

    def noting(fault):
        def reached(event):
            if in_pause(fault)(event):
                seen.append((rig.burette.calls.count("prepare"), rig.burette.true_ml))
            return in_pause(fault)(event)

        return reached

    steps = (noting("needs-initialising"), TipOverWaste()), (noting("tip-over-waste"), Proceed())
    assert rig.run(*steps, interactive=True).volumes == [0, 1, 2, 3, 4]
    assert seen == [(1, 1), (2, 1)]


def test_going_on_is_no_answer_to_the_question_about_the_tip(store):
    rig, lost = Rig(store), raiser(NeedsInitialisingError("No power."))
    rig.burette.script = {("plan", 2): lost, "attach": lost}
    rig.run((in_pause("needs-initialising"), Proceed(), StopNow()), interactive=True)
    assert (rig.burette.calls.count("prepare"), rig.record.status) == (1, "stopped")


def test_an_empty_burette_waits_to_be_refilled(store):
    rig = Rig(store)
    rig.burette.script["plan", 3] = raiser(EmptyBuretteError("Refill it."))
    assert rig.run((in_pause("burette-empty"), Proceed()), interactive=True).volumes == [0, 1, 2, 3, 4]
    assert (rig.burette.used_ml, [dose.used_ml for dose in store.doses(1)]) == (0, [0, 1, 0, 1])


@pytest.mark.parametrize("write", ["intend_dose", "settle_dose", "add_readings", "add_estimate"])
@pytest.mark.parametrize(("error", "fault"), [(StoreFullError, "store-full"), (StoreLockedError, "store-locked")])
def test_nothing_is_dosed_read_or_lost_while_the_store_refuses(store, monkeypatch, write, error, fault):
    rig, real, meanwhile = Rig(store, stop={"volume_ml": 2}), getattr(Journal, write), []

    def refusing(*arguments):
        if rig.heard.points and len(meanwhile) < 10:
            meanwhile.append((rig.burette.true_ml, len(rig.meter.sent)))
            raise error("No.")
        return real(*arguments)

    monkeypatch.setattr(Journal, write, refusing)
    heard = rig.run()
    assert (heard.faults, heard.volumes, len(set(meanwhile))) == ([fault], [0, 1, 2], 1)
    assert (rig.record.delivered_ml, len(store.readings(1))) == (2, len(rig.meter.sent))


def test_a_swinging_signal_gives_no_point_until_the_user_accepts_it(store):
    rig = Rig(store, stop={"volume_ml": 2})
    rig.meter.curve = lambda volume_ml: v_curve(volume_ml) * (1 + 0.1 * volume_ml * math.sin(rig.clock.now()))
    assert (rig.run().ended.fault, rig.heard.volumes) == ("never-settles", [0])
    heard = rig.resume((in_pause("never-settles"), Proceed()), interactive=True)
    assert [point.accepted_by for point in heard.points] == ["drift", "max-wait", "max-wait"]


@pytest.mark.parametrize("wait_s", [0.1, 3, 4, 6])
def test_one_bad_reading_does_not_move_a_point(store, wait_s):
    for bad in range(max(math.ceil(wait_s) + 1, 3)):
        rig = Rig(store, reading={"min_wait_s": wait_s, "max_wait_s": wait_s}, stop={"points": 1})
        rig.meter.scatter = 0
        rig.meter.curve = lambda _, meter=rig.meter, bad=bad: 7.0 if len(meter.sent) == bad else 4.0
        assert rig.run().points[0].signal == pytest.approx(4.0)


def test_the_stop_key_reaches_the_burette_while_a_fit_is_running(store, monkeypatch):
    rig, stopped, during_fit, update = Rig(store), threading.Event(), [], LiveAnalysis.update
    rig.burette.script["stop"] = stopped.set

    def endless_fit(self, volumes_ml, *arguments):
        if len(volumes_ml) == 2:
            rig.session.send(StopNow())
            during_fit.append(stopped.wait(60))
        return update(self, volumes_ml, *arguments)

    monkeypatch.setattr(LiveAnalysis, "update", endless_fit)
    assert (rig.run().ended.status, during_fit, rig.burette.true_ml) == ("stopped", [True], 1)
