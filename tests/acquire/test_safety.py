"""Titrant cannot be taken back: what is committed when, and what happens on each way out."""

import math
import threading

import pytest

from equipoint.acquire import events
from equipoint.acquire.clock import WallClock
from equipoint.acquire.commands import ConfirmDelivered, DoseByHand, Finish, Pause, StopNow
from equipoint.acquire.errors import AcquireError, MethodError
from equipoint.drivers.errors import BadReplyError, InstrumentError, LinkError, NoReplyError, VolumeUnknownError
from equipoint.drivers.instruments import Stroke
from equipoint.storage.database.journal import Journal
from equipoint.storage.database.store import Store
from equipoint.storage.errors import StoreError
from tests.acquire.rig import Rig, at_point, in_state, raiser

SILENT = raiser(NoReplyError("No answer."))


def test_each_stroke_is_committed_with_its_mark_before_it_moves(store):
    rig, seen = Rig(store, dosing={"start_volume_ml": 7}, stop={"volume_ml": 8}), []
    with Store(store.path) as other:
        rig.burette.script["dispense"] = lambda: seen.append([(d.state, d.mark) for d in other.doses(1)])
        heard = rig.run()
    assert seen[:2] == [
        [("intended", {"before_ml": 0})],
        [("reported", {"before_ml": 0}), ("intended", {"before_ml": 5})],
    ]
    assert rig.doses == [(5, "reported", 5), (2, "reported", 2), (1, "reported", 1)]
    assert [dose.origin for dose in store.doses(1)] == ["start", "start", "increment"]
    assert heard.volumes == [7, 8]


def test_nothing_is_dosed_if_the_intent_cannot_be_committed(store, monkeypatch):
    monkeypatch.setattr(Journal, "intend_dose", raiser(StoreError("The disk is full.")))
    rig = Rig(store)
    assert rig.run().ended == events.RunEnded(status="failed", reason="The disk is full.")
    assert rig.burette.true_ml == 0


def test_a_store_that_fails_in_mid_dose_still_lets_the_burette_stop_and_the_run_end(store, monkeypatch):
    rig = Rig(store)
    rig.burette.script["halfway"] = lambda: [
        monkeypatch.setattr(Journal, name, raiser(StoreError("The disk is full.")))
        for name in ("settle_dose", "add_estimate", "end")
    ]
    assert rig.run().ended == events.RunEnded(status="failed", reason="The disk is full.")
    assert "stop" in rig.burette.calls
    assert rig.doses == [(1, "intended", None)]


@pytest.mark.parametrize("error", [NoReplyError("No answer."), BadReplyError("Garbled.")])
@pytest.mark.parametrize(
    ("moment", "strokes"),
    [("dispense", [(1, 0), (1, 1)]), ("halfway", [(1, 0.5), (0.5, 0.5)]), ("dispensed", [(1, 1)])],
)
def test_after_a_timeout_only_what_the_burette_says_is_missing_is_dosed(store, error, moment, strokes):
    rig = Rig(store, stop={"volume_ml": 2})
    rig.burette.script[moment, 1] = raiser(error)
    heard = rig.run()
    calls = rig.burette.calls
    assert calls[calls.index(moment) + 1 :][:2] == ["stop", "ask"]
    assert [(intended, delivered) for intended, _, delivered in rig.doses] == [*strokes, (1, 1)]
    assert (heard.volumes, rig.burette.true_ml, heard.ended.status) == ([0, 1, 2], 2, "completed")
    assert [note.text for note in store.notes(1)] == heard.problems != []


@pytest.mark.parametrize("fault", ["dispense", "plan", "jam"])
def test_a_burette_that_keeps_failing_ends_the_run(store, fault):
    rig = Rig(store)
    rig.burette.script[fault] = SILENT
    rig.burette.jammed = fault == "jam"
    ended = rig.run().ended
    assert ended.status == "failed"
    assert "3 times in a row" in ended.reason
    assert rig.record.delivered_ml == rig.burette.true_ml == 0


def test_a_lost_answer_is_asked_for_again(store):
    rig = Rig(store)
    rig.burette.script["ask", 2] = SILENT
    assert rig.run().volumes == [0, 1, 2, 3, 4]


def in_doubt(store):
    """The second stroke delivers half, and the burette cannot say so."""
    rig = Rig(store, stop={"volume_ml": 3.5})
    rig.burette.script = {("halfway", 2): SILENT, ("ask", 2): raiser(VolumeUnknownError("No power."))}
    return rig


def test_unattended_a_dose_in_doubt_fails_the_run(store):
    rig = in_doubt(store)
    reason = "Paused (dose-in-doubt). It is not known how much of 1 mL the burette delivered after 1 mL. No power."
    assert rig.run().ended == events.RunEnded(status="failed", reason=reason, fault="dose-in-doubt")
    assert rig.doses == [(1, "reported", 1), (1, "in-doubt", None)]
    assert (rig.record.doses_in_doubt, rig.record.points, rig.burette.true_ml) == (1, 2, 1.5)


def test_a_burette_that_answers_at_last_settles_the_stroke_and_the_run_goes_on(store):
    rig = in_doubt(store)
    rig.burette.script |= {("ask", count): SILENT for count in range(2, 6)}
    assert (rig.run().volumes, rig.record.status, rig.burette.true_ml) == ([0, 1, 2, 3, 3.5], "completed", 3.5)


def test_attended_a_dose_in_doubt_halts_until_a_possible_volume_is_given(store):
    rig = in_doubt(store)
    answers = (DoseByHand(1), *map(ConfirmDelivered, (1.5, -1, math.nan, 0.5, 0.5)))
    heard = rig.run((in_state("halted"), *answers), interactive=True)
    assert rig.doses[1] == (1, "confirmed", 0.5)
    assert (heard.volumes, rig.burette.true_ml) == ([0, 1, 2, 3, 3.5], 3.5)
    assert len(heard.problems) == 6


@pytest.mark.parametrize("command", [StopNow(), Finish()])
def test_leaving_a_halted_run_keeps_the_dose_in_doubt(store, command):
    rig = in_doubt(store)
    assert rig.run((in_state("halted"), command), interactive=True).ended.status == "failed"
    assert rig.doses[1:] == [(1, "in-doubt", None)]


@pytest.mark.parametrize("answer", [math.nan, -0.5])
def test_an_impossible_report_is_doubt(store, answer):
    rig = Rig(store)
    rig.burette.delivered_ml = lambda _: answer
    assert rig.run().ended.status == "failed"
    assert rig.doses == [(1, "in-doubt", None)]


@pytest.mark.parametrize("start_ml", [0, 2])
@pytest.mark.parametrize("moment", ["before", "prepare", "plan"])
def test_a_stop_is_heeded_before_the_first_dose(store, start_ml, moment):
    rig = Rig(store, dosing={"start_volume_ml": start_ml})
    rig.burette.script[moment] = rig.session.close
    if moment == "before":
        rig.session.close()
    assert rig.run().ended.status == "stopped"
    assert "dispense" not in rig.burette.calls


def test_a_stop_is_heeded_between_strokes(store):
    rig = Rig(store, dosing={"start_volume_ml": 12}, stop={"volume_ml": 20})
    rig.burette.script["ask", 1] = rig.sender(StopNow())
    rig.run()
    assert rig.doses == [(5, "reported", 5)]


def test_the_volume_limit_is_never_passed_even_by_rounding(store):
    rig = Rig(store, stop={"volume_ml": 2.509})
    assert rig.run().volumes == [0, 1, 2, 2.5]


def test_a_stroke_beyond_the_limit_is_not_sent(store):
    rig = Rig(store)
    rig.burette.plan_stroke = lambda *_: Stroke(5.0, {})
    assert rig.run().ended.status == "failed"
    assert "dispense" not in rig.burette.calls


@pytest.mark.parametrize("volume_ml", [3.5, 0.004, 0, -1, math.nan, math.inf, 1e308])
def test_an_impossible_hand_dose_is_refused(store, volume_ml):
    heard = Rig(store).run((at_point(1), DoseByHand(volume_ml)))
    assert (heard.volumes, len(heard.problems)) == ([0, 1, 2, 3, 4], 1)


def test_hand_doses_cannot_pass_the_limit_together_or_with_the_increment_under_way(store):
    rig = Rig(store)
    rig.burette.script["plan", 2] = lambda: [rig.session.send(DoseByHand(v)) for v in (2.5, 2.5)]
    heard = rig.run()
    assert (heard.volumes, len(heard.problems)) == ([0, 1, 2, 3, 4], 2)


def test_an_increment_below_one_step_is_refused_before_anything_is_stored(store):
    with pytest.raises(MethodError, match="less than the burette's step"):
        Rig(store, dosing={"increment_ml": 0.004})
    assert store.runs() == []


def test_a_run_cannot_be_made_twice(store):
    rig = Rig(store)
    rig.run()
    with pytest.raises(AcquireError):
        rig.run()


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (None, "stopped"),
        (KeyboardInterrupt(), "stopped"),
        (SystemExit(), "stopped"),
        (ZeroDivisionError("a\nbug"), "failed"),
    ],
)
def test_every_way_out_of_a_dose_stops_the_burette_first_and_records_what_it_gave(store, error, status):
    rig = Rig(store)
    rig.burette.script["halfway", 2] = raiser(error) if error else rig.session.close
    if error and not isinstance(error, Exception):
        with pytest.raises(type(error)):
            rig.run()
    else:
        rig.run()
    calls = rig.burette.calls
    assert calls[len(calls) - calls[::-1].index("halfway") :][:2] == ["stop", "ask"]
    assert rig.doses == [(1, "reported", 1), (1, "reported", 0.5)]
    assert (rig.record.status, rig.heard.ended.status, rig.record.delivered_ml) == (status, status, 1.5)
    assert "\n" not in rig.record.reason


@pytest.mark.parametrize("error", [InstrumentError("Overload."), LinkError("Gone.")])
def test_after_any_error_in_a_dose_the_burette_is_stopped_and_asked_before_the_rest_is_dosed(store, error):
    rig = Rig(store, stop={"volume_ml": 2})
    rig.burette.script["halfway", 1] = raiser(error)
    assert (rig.run().volumes, rig.burette.true_ml) == ([0, 1, 2], 2)
    calls = [call for call in rig.burette.calls if call != "reconnect"]
    assert calls[calls.index("halfway") + 1 :][:3] == ["stop", "ask", "attach"]
    assert rig.doses == [(1, "reported", 0.5), (0.5, "reported", 0.5), (1, "reported", 1)]


def test_a_second_interrupt_does_not_keep_the_burette_from_stopping(store):
    rig = Rig(store)
    rig.burette.script = {"halfway": raiser(KeyboardInterrupt()), ("stop", 1): raiser(KeyboardInterrupt())}
    with pytest.raises(KeyboardInterrupt):
        rig.run()
    assert rig.burette.calls[-3:] == ["stop", "stop", "ask"]
    assert (rig.record.status, rig.record.delivered_ml) == ("stopped", 0.5)


def test_an_unanswered_stop_is_told(store):
    rig = Rig(store)
    rig.burette.script["stop"] = SILENT
    assert "Check that it is at rest" in rig.run().ended.reason


@pytest.mark.parametrize("paused", [False, True])
def test_closing_from_another_thread_ends_a_long_wait(store, paused):
    rig = Rig(store, WallClock(), reading={"interval_s": 3600, "max_wait_s": 7200}, dosing={"start_volume_ml": 1})
    rig.burette.clock = type("Instant", (), {"sleep": staticmethod(lambda _: None)})
    waiting = threading.Event()
    rig.meter.script["read", 2] = waiting.set
    if paused:
        rig.session.send(Pause())
    thread = threading.Thread(target=lambda: rig.run(interactive=True), daemon=True)
    thread.start()
    assert waiting.wait(60)
    rig.session.close()
    thread.join(60)
    assert not thread.is_alive()
    assert rig.record.status == "stopped"


def test_readings_and_points_are_committed_before_they_are_shown(store):
    rig, late = Rig(store), []

    def check(event):
        if isinstance(event, events.SignalRead) and len(store.readings(1)) < len(rig.heard.of(events.SignalRead)):
            late.append(event)
        if isinstance(event, events.PointAccepted) and len(store.points(1)) <= event.point.index:
            late.append(event)

    heard = rig.run(listener=check)
    assert (late, heard.problems, len(heard.points)) == ([], [], 5)


def test_at_a_real_meters_pace_each_reading_is_committed_before_the_next(store):
    rig, behind = Rig(store), []
    rig.clock.speed = 1.0
    rig.meter.script["read"] = lambda: behind.append(len(rig.meter.sent) - len(store.readings(1)))
    rig.run()
    assert set(behind) == {0}


@pytest.mark.parametrize("ending", ["complete", "stop", "link", "bug"])
def test_no_reading_is_lost(store, ending):
    rig = Rig(store)
    actions = {"stop": rig.session.close, "link": raiser(LinkError("Gone.")), "bug": raiser(KeyError())}
    rig.meter.script["read", 13] = actions.get(ending)
    rig.run()
    assert len(rig.meter.sent) >= 12
    assert [(r.raw, r.value) for r in store.readings(1)] == [(m.raw, m.value) for m in rig.meter.sent]


def test_a_failing_fit_ends_nothing(store, monkeypatch):
    monkeypatch.setattr("equipoint.analysis.analyze.LiveAnalysis.update", raiser(FloatingPointError("singular")))
    monkeypatch.setattr("equipoint.acquire.curves.curve.analyze", raiser(FloatingPointError("singular")))
    heard = Rig(store).run()
    assert (heard.volumes, heard.ended.status) == ([0, 1, 2, 3, 4], "completed")
    assert heard.problems == ["The fit failed (FloatingPointError: singular). No reading is lost; please report this."]


def test_a_failing_listener_ends_nothing(store):
    heard = Rig(store).run(listener=raiser(BrokenPipeError()))
    assert (heard.volumes, heard.ended.status, len(heard.problems)) == ([0, 1, 2, 3, 4], "completed", 1)


@pytest.mark.parametrize("start_ml", [0, 2])
def test_no_sample_is_spent_on_a_silent_meter(store, start_ml):
    rig = Rig(store, dosing={"start_volume_ml": start_ml})
    rig.meter.script["read"] = SILENT
    reason = "Paused (no-reply) for over 60 s. No answer."
    assert rig.run().ended == events.RunEnded(status="failed", reason=reason, fault="no-reply")
    assert rig.burette.true_ml == 0
