"""A run from start to end: readings, stop rules, the user's commands, and what is stored."""

import itertools
import math
from dataclasses import replace
from importlib.metadata import version

import pytest

from equipoint.acquire import commands, events
from equipoint.acquire.curves.curve import Curve
from equipoint.acquire.curves.record import beside_the_analysis
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.run.controls import TRANSITIONS, RunState
from equipoint.acquire.setup.method import method_from_dict
from equipoint.analysis.analyze import LiveAnalysis
from equipoint.analysis.results import Advice, EndPoint
from equipoint.drivers.errors import NoReplyError
from tests.acquire.rig import CLOSE, END_POINT_ML, Rig, at_end, at_point, in_state, raiser, tables, v_curve

WHOLE = {"volume_ml": 16}


def test_a_whole_run_and_its_record(store):
    changes = {"stop": WHOLE, "sample": {"name": "[b]'; --", "volume_ml": 50, "analytes": [{"name": "HCl"}]}}
    rig = Rig(store, **changes)
    heard = rig.run()
    assert heard.ended == events.RunEnded(status="completed", reason="The volume limit of 16 mL was reached.")
    assert (heard[0].run, heard[0].simulated, heard[0].signal_unit) == (1, True, "mS/cm")
    assert heard.result.analysis.end_points[0].volume_ml == pytest.approx(END_POINT_ML, abs=0.05)
    assert heard.result.amounts[0].concentration_mol_per_l == pytest.approx(0.0166, abs=0.0001)
    assert (heard.result.options.burette_error_percent, heard.result.options.dose_error_ml) == (0.05, 0.0005)

    record = rig.record
    assert (record.sample, record.simulated, record.program_version) == ("[b]'; --", True, version("equipoint"))
    assert (record.points, record.last_volume_ml, record.delivered_ml) == (17, 16, 16)
    assert method_from_dict(record.method) == method_from_dict(tables(**changes))
    assert [(i.role, i.serial_number) for i in store.instruments(1)] == [("burette", "17"), ("meter", "")]
    estimates = store.estimates(1)
    assert [(e.occasion, e.points) for e in estimates] == [*(("increment", n) for n in range(1, 18)), ("final", 17)]
    assert estimates[-1].result == heard.result.analysis.as_dict() | beside_the_analysis(heard.result)
    assert list(stored_curve(store, 1).points) == heard.points

    states = [event.state for event in heard.of(events.StateChanged)]
    assert all(after in TRANSITIONS[before] for before, after in itertools.pairwise(states))


def test_a_move_outside_the_table_is_refused():
    state = RunState(lambda _: None)
    state.move("ended")
    with pytest.raises(RuntimeError):
        state.move("dosing")


def test_a_steady_signal_waits_the_minimum_and_a_drifting_one_the_maximum(store):
    rig = Rig(store, reading={"min_wait_s": 7, "max_wait_s": 20}, stop={"volume_ml": 2})
    rig.meter.curve = lambda volume_ml: 2 + (0.001 * rig.clock.now() if volume_ml == 1 else 0)
    heard = rig.run()
    assert [(p.accepted_by, p.waited_s) for p in store.points(1)] == [("drift", 7), ("max-wait", 20), ("drift", 7)]
    assert any("1 of 3 points were taken at the maximum wait" in w for w in heard.result.analysis.warnings)


def test_a_lost_reading_is_taken_again(store):
    rig = Rig(store)
    rig.meter.script = {("read", n): raiser(NoReplyError("No answer.")) for n in (3, 4, 9)}
    heard = rig.run()
    assert (len(heard.points), len(heard.problems), heard.ended.status) == (5, 2, "completed")


@pytest.mark.parametrize(("by_meter", "signal"), [(False, 2.0), (True, 2.2)])
def test_temperature_is_compensated_once_and_the_raw_value_kept(store, by_meter, signal):
    rig = Rig(store, temperature={"coefficient_percent_per_c": 2.0, "reference_c": 25})
    rig.meter.overrides = {"value": 2.2, "temperature_c": 30.0, "compensated": by_meter}
    heard = rig.run()
    assert (heard.points[0].signal, heard.points[0].temperature_c) == (pytest.approx(signal), 30)
    assert {reading.value for reading in store.readings(1)} == {2.2}
    assert len(heard.problems) == by_meter


@pytest.mark.parametrize("overrides", [{"temperature_c": None}, {"temperature_c": -1023.0}, {"value": math.nan}])
def test_an_unusable_reading_fails_before_any_dose(store, overrides):
    rig = Rig(store, temperature={})
    rig.meter.overrides = overrides
    assert (rig.run().ended.status, rig.burette.true_ml) == ("failed", 0)


@pytest.mark.parametrize(
    ("stop", "last_ml", "reason"),
    [
        ({"signal_below": 3.0}, 5, "The signal fell to 3."),
        # The curve starts at 4.5, above this threshold.
        ({"signal_above": 3.0}, 14, "The signal rose to 3."),
        ({"time_s": 18}, 3, "The time limit of 18 s was reached."),
        ({"end_points": 1, "excess_ml": 6}, 15, "End point 1 was passed by 6 mL."),
    ],
)
def test_stop_rules(store, stop, last_ml, reason):
    heard = Rig(store, stop={"volume_ml": 30} | stop).run()
    assert (heard.volumes[-1], heard.ended) == (last_ml, events.RunEnded(status="completed", reason=reason))


def fake_end_points(monkeypatch, volume_at, cold=True):
    """Make the fits report an end point at `volume_at(last volume)`, where that is not None."""
    update = LiveAnalysis.update

    def fit(volumes, signals, options):
        analysis = update(LiveAnalysis(), volumes, signals, options)
        if (at := volume_at(volumes[-1])) is None:
            return analysis
        limits = {"value": at, "lower": at - 0.1, "upper": at + 0.1, "standard_error": 0.05}
        return replace(analysis, end_points=(EndPoint(**limits, method="", intersection_ml=at, intervals={}),))

    monkeypatch.setattr(LiveAnalysis, "update", lambda _, *arguments: fit(*arguments))
    if cold:
        monkeypatch.setattr("equipoint.acquire.curves.curve.analyze", fit)


@pytest.mark.parametrize(
    ("volume_at", "cold", "analysis", "last_ml"),
    [
        (lambda v: 0.5 if v >= 5 else None, True, {}, 7),
        (lambda v: 0.5 if v in (5, 6, 8) else None, True, {}, 12),
        (lambda v: 0.5 + 2 * (v % 2) if v >= 5 else None, True, {}, 12),
        (lambda v: 0.5 if v >= 5 else None, False, {}, 12),
        (lambda v: 0.5 if v >= 5 else None, True, {"expected_ml": [8.0]}, 12),
    ],
    ids=["lasting", "brief", "wandering", "only-in-the-quick-fit", "far-too-early"],
)
def test_only_a_lasting_end_point_stops_the_run(store, monkeypatch, volume_at, cold, analysis, last_ml):
    fake_end_points(monkeypatch, volume_at, cold)
    rig = Rig(store, stop={"volume_ml": 12, "end_points": 1, "excess_ml": 2}, analysis=analysis)
    rig.meter.curve = lambda volume_ml: 2 + 0.1 * volume_ml
    assert rig.run().volumes[-1] == last_ml


@pytest.mark.parametrize(
    ("limit_ml", "analysis", "found", "warning"),
    [
        (2, {}, 0, "No end point was found."),
        (16, {"end_points": 2}, 1, "Only 1 of 2 expected end points were found."),
        (16, {"expected_ml": [12.0]}, 1, "more than 20 % from the expected 12 mL"),
    ],
)
def test_an_end_point_is_never_forced(store, limit_ml, analysis, found, warning):
    result = Rig(store, stop={"volume_ml": limit_ml}, analysis=analysis).run().result.analysis
    assert len(result.end_points) == found
    assert any(warning in text for text in result.warnings)


def test_dosing_for_precision_follows_the_advice_within_the_methods_range(store, monkeypatch):
    goals = []

    def advise(analysis, goal):
        goals.append(goal)
        count = len(analysis.volumes_ml)
        increment_ml = (0.5, 9, 0.001, 1, 1)[count - 1]
        return Advice(increment_ml=increment_ml, met=count == 5, increments_left=5 - count, target_ml=0.1)

    monkeypatch.setattr("equipoint.acquire.curves.curve.advise", advise)
    heard = Rig(
        store,
        stop=WHOLE,
        dosing={"min_increment_ml": 0.25, "max_increment_ml": 2},
        precision={"half_width_percent": 1},
        sample={"analytes": [{"name": "A"}, {"name": "B"}]},
    ).run()
    assert heard.volumes == [0, 0.5, 2.5, 2.75, 3.75]
    assert [forecast.increments_left for forecast in heard.of(events.PrecisionForecast)][:5] == [4, 3, 2, 1, 0]
    assert heard.ended == events.RunEnded(status="completed", reason="The target precision was met.")
    assert (goals[0].end_points, goals[0].half_width_percent, goals[0].volume_limit_ml) == (2, 1, 16)


@pytest.mark.parametrize(
    ("reachable", "last_ml", "reason"),
    [(True, 16, "reached before the target precision was met"), (False, 14, "cannot be met within the volume limit")],
)
def test_a_target_out_of_reach_ends_cleanly_and_says_what_was_reached(store, monkeypatch, reachable, last_ml, reason):
    def advice(_, analysis):
        return Advice(increment_ml=1, reachable=reachable or len(analysis.volumes_ml) < 15, target_ml=0.0001)

    monkeypatch.setattr(Curve, "advice", advice)
    # With a target, the stop by excess no longer applies.
    heard = Rig(store, stop=WHOLE | {"end_points": 1, "excess_ml": 1}, precision={"half_width_ml": 0.0001}).run()
    assert (heard.volumes[-1], heard.ended.status) == (last_ml, "completed")
    assert reason in heard.ended.reason
    analysis = heard.result.analysis
    reached = f"±0.0001 mL was not met: ±{analysis.end_points[0].half_width_ml:.3g} mL was reached"
    assert any(reached in warning for warning in analysis.warnings)


def test_a_pause_reads_on_and_doses_only_by_hand(store):
    rig = Rig(store)
    heard = rig.run(
        (at_point(1), commands.Pause()),
        (in_state("paused"),),
        (lambda event: isinstance(event, events.SignalRead), commands.DoseByHand(0.25)),
        (in_state("paused"), commands.Proceed()),
    )
    assert heard.volumes == [0, 1, 1.25, 2.25, 3.25, 4]
    assert heard.points[2].signal == pytest.approx(v_curve(1.25), abs=0.01)
    assert [dose.origin for dose in store.doses(1)][:3] == ["increment", "hand", "increment"]


def test_a_pause_survives_a_probe_taken_out(store):
    rig = Rig(store)
    rig.meter.script = {("read", n): raiser(NoReplyError("No answer.")) for n in range(6, 11)}
    rig.meter.script["read", 11] = rig.sender(commands.Proceed())
    heard = rig.run((at_point(0), commands.Pause()))
    assert (heard.ended.status, len(heard.problems)) == ("completed", 1)


def test_a_pause_is_heeded_between_strokes_and_the_start_volume_then_completed(store):
    rig = Rig(store, dosing={"start_volume_ml": 12}, stop={"volume_ml": 13})
    rig.burette.script["halfway", 1] = rig.sender(commands.Pause())
    assert rig.run((in_state("paused"), commands.Proceed())).volumes == [5, 12, 13]


def test_finish_completes_the_increment_under_way(store):
    rig = Rig(store)
    rig.burette.script["halfway", 2] = rig.sender(commands.Finish())
    heard = rig.run()
    assert (heard.volumes, heard.ended.status) == ([0, 1, 2], "completed")


def test_changes_during_and_after_a_run_are_added_to_its_record(store):
    branches = ((0.0, 7.0), (10.0, 16.0))
    heard = Rig(store, stop=WHOLE).run(
        (at_point(3), commands.SetExcluded(2, True), commands.SetExcluded(1, True), commands.AddNote("Bubble")),
        (at_end, commands.SetExcluded(1, False), commands.SetBranches(branches), commands.AddNote("Done"), CLOSE),
        interactive=True,
    )
    assert [(e.position, e.excluded) for e in store.exclusions(1)] == [(2, True), (1, True), (1, False)]
    assert [(note.text, note.points) for note in store.notes(1)] == [("Bubble", 4), ("Done", 17)]
    estimates = store.estimates(1)[-3:]
    assert [(e.occasion, e.options["excluded"]) for e in estimates] == [
        ("final", [1, 2]),
        ("revision", [2]),
        ("revision", [2]),
    ]
    curve = stored_curve(store, 1)
    assert (curve.options, curve.options.branches) == (heard.result.options, branches)
    assert curve.result().analysis.as_dict() == heard.result.analysis.as_dict()
    assert estimates[-1].result == heard.result.analysis.as_dict() | beside_the_analysis(heard.result)


@pytest.mark.parametrize(
    "command",
    [
        commands.SetExcluded(5, True),
        commands.SetExcluded(-1, True),
        commands.SetBranches(((3, 1), (2, 4))),
        commands.SetBranches(((0, 1), (2, math.inf))),
        commands.DoseByHand(0.1),
        commands.ConfirmDelivered(0.1),
        commands.Seek(1),
    ],
)
def test_a_command_that_makes_no_sense_is_refused_and_leaves_no_record(store, command):
    rig = Rig(store)
    heard = rig.run((at_end, command, CLOSE), interactive=True)
    assert len(heard.problems) == 1
    assert (store.exclusions(1), store.branch_changes(1), rig.burette.true_ml) == ([], [], 4)
