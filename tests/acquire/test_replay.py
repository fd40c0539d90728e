import math
from pathlib import Path

import numpy as np
import pytest

from equipoint.acquire import commands, events
from equipoint.acquire.curves.record import beside_the_analysis
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import AcquireError
from equipoint.acquire.replay import Replay
from equipoint.analysis.analyze import analyze
from equipoint.analysis.options import AnalysisError, Options
from tests.acquire.rig import CLOSE, Rig, at_end, at_point, in_state, play, v_curve

STARTED = events.RunStarted(source="f", run=None, sample="", technique="conductometric", signal_name="", signal_unit="")
VOLUMES = np.arange(17.0)
SIGNALS = np.array([v_curve(v) for v in VOLUMES]) + np.random.default_rng(0).normal(0, 0.003, 17)


def of_file(speed=None, options=None):
    return Replay.of_points(VOLUMES, SIGNALS, options or Options(), STARTED, speed)


@pytest.fixture
def live(store):
    rig = Rig(store, stop={"volume_ml": 16}, sample={"volume_ml": 50})
    return rig.run((at_point(12), commands.SetExcluded(11, True), commands.AddNote("Bubble")))


def test_a_stored_run_replays_with_the_same_events_and_result(store, live):
    estimates = store.estimates(1)
    heard = play(Replay.of_run(store, 1))
    kinds = events.DoseDelivered | events.SignalRead | events.PointAccepted | events.NoteAdded | events.RunEnded
    assert heard.of(kinds) == live.of(kinds)
    assert vars(heard[0]) == vars(live[0]) | {"replay_points": 17}
    assert [len(e.analysis.roles) for e in heard.of(events.Refitted)] == list(range(1, 18))
    assert heard.result.analysis.as_dict() == live.result.analysis.as_dict()
    assert (heard.result.amounts, heard.result.options) == (live.result.amounts, live.result.options)
    assert (heard.problems, store.estimates(1)) == ([], estimates)


def test_a_run_without_points_replays_to_its_own_ending(store):
    rig = Rig(store)
    rig.session.close()
    ended = rig.run().ended
    heard = play(Replay.of_run(store, 1, speed=1))
    assert (heard.ended, heard.points, heard.problems) == (ended, [], [])


def test_a_change_part_way_through_stores_an_estimate_of_the_whole_run(store, live):
    heard = play(Replay.of_run(store, 1), (at_point(5), commands.SetExcluded(2, True), commands.AddNote("Seen"), CLOSE))
    assert (len(heard.result.analysis.roles), heard.result.options.excluded) == (6, {2})
    assert heard.ended.status == "stopped"
    latest = store.estimates(1)[-1]
    assert (latest.occasion, latest.points, latest.options["excluded"]) == ("revision", 17, [2, 11])
    whole = stored_curve(store, 1).result()
    assert latest.result == whole.analysis.as_dict() | beside_the_analysis(whole)
    assert (store.notes(1)[-1].text, store.run(1).status) == ("Seen", "completed")


def test_a_measured_file_ends_with_the_result_of_analysing_it():
    path = Path(__file__).parents[2] / "examples" / "martin-table9-hcl-acetic-1.csv"
    rows = [line.split(",")[:2] for line in path.read_text(encoding="utf-8").splitlines() if line[:1].isdigit()]
    volumes, signals = np.array(rows, dtype=float).T
    options = Options(initial_volume_ml=100)
    heard = play(Replay.of_points(volumes, signals, options, STARTED))
    assert heard.volumes == volumes.tolist()
    assert heard.of(events.Refitted)[5].analysis.end_points == ()
    assert heard.result.analysis.as_dict() == analyze(volumes, signals, options).as_dict()
    assert (heard.ended.status, heard.problems) == ("completed", [])


def test_a_file_too_short_is_refused_at_once():
    with pytest.raises(AnalysisError):
        Replay.of_points([0, 1, 2], [3, 2, 3], Options(), STARTED)


def test_pause_step_and_seek():
    heard = play(
        of_file(),
        (at_point(2), commands.Pause(), commands.Seek(4), commands.Seek(4), commands.Seek(-3), commands.Seek(99)),
        (at_end, commands.Seek(17), commands.Seek(15)),
        (in_state("paused"), commands.Proceed()),
        interactive=True,
    )
    assert [len(e.analysis.roles) for e in heard.of(events.Refitted)] == [1, 2, 3, 4, 0, 17, 15, 16, 17]
    assert [event.points for event in heard.of(events.Rewound)] == [0, 15]
    assert [event.status for event in heard.of(events.RunEnded)] == ["completed", "completed"]
    assert heard.result.analysis.as_dict() == analyze(VOLUMES, SIGNALS, Options()).as_dict()


@pytest.mark.parametrize(("speed", "expected_s"), [(1, 84), (20, 4.2)])
def test_speed_is_times_real_time(store, live, monkeypatch, speed, expected_s):
    waits_s = []

    def take(_, wait_s=0.0):
        waits_s.append(wait_s and max(wait_s, 1e-6))
        return ()

    monkeypatch.setattr("equipoint.acquire.session.Inbox.take", take)
    monkeypatch.setattr("equipoint.acquire.replay.perf_counter", lambda: math.fsum(waits_s))
    replay = Replay.of_run(store, 1, speed)
    play(replay)
    assert sum(waits_s) == pytest.approx(expected_s, abs=0.01)
    assert (live.points[-1].time_s, replay.recording.comfortable_speed) == (84, 5)


def test_a_change_of_speed_takes_effect_during_a_wait():
    heard = play(of_file(speed=1e-9), (in_state("settling"), commands.SetSpeed(0), commands.SetSpeed(1e9)))
    assert [event.speed for event in heard.of(events.SpeedChanged)] == [1e-9, 1e9]
    assert (len(heard.points), len(heard.problems)) == (17, 1)


@pytest.mark.parametrize("speed", [0, -1, math.nan, math.inf])
def test_an_impossible_speed_is_refused(speed):
    with pytest.raises(AcquireError, match="speed"):
        of_file(speed)


def test_taking_branches_away_restores_the_stated_number_of_end_points():
    changes = commands.SetBranches(((0, 7), (10, 16))), commands.SetBranches(None)
    heard = play(of_file(options=Options(end_points=1)), (at_end, *changes, CLOSE), interactive=True)
    assert [event.options.end_points for event in heard.of(events.Refitted)[-2:]] == [None, 1]


@pytest.mark.parametrize(
    "command", [commands.DoseByHand(1), commands.AddNote("x"), commands.SetBranches(((0, 7), (50, 60)))]
)
def test_what_a_file_cannot_do_is_refused(command):
    heard = play(of_file(), (at_end, command, CLOSE), interactive=True)
    assert (len(heard.problems), heard.result.options) == (1, Options())
