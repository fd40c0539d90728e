import re

import numpy as np
import pytest

from equipoint.acquire import commands, events
from equipoint.acquire.clock import VirtualClock
from equipoint.acquire.curves.runs import stored_curve
from equipoint.acquire.errors import MethodError
from equipoint.acquire.replay import Replay
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import load_scenario
from tests.acquire.manual.person import MANUAL, Person
from tests.acquire.rig import END_POINT_ML, play, tables, v_curve

PH = tables(stop={"volume_ml": 20.0}) | {"technique": "potentiometric"}
STOP = commands.StopNow()


def steady_hand(signal, start_ml=0.4, seed=0):
    """Adds about what is suggested, and reads the burette and the meter."""
    rng, meniscus = np.random.default_rng(seed), [start_ml]

    def answer(prompt):
        if added := re.match(r"Add ([\d.]+) mL", prompt):
            meniscus[0] = round(meniscus[0] + float(added[1]) + rng.uniform(0, 0.04), 2)
        if "urette reading" in prompt:
            return f"{meniscus[0]:.2f}"
        return f"{signal(meniscus[0] - start_ml) + rng.normal(0, 0.002):.3f}"

    return answer


def test_volumes_are_differences_of_readings_across_a_refill(store):
    person = Person(store)
    person.titrates(
        "47,5", "5,0", "48,6 4,7", "49.4;4.5", "r", "49,9", "0,2", "4,3", "1,2", "4,0", stop={"volume_ml": 9.0}
    )
    assert person.stored == [(0, 5.0), (1.1, 4.7), (1.9, 4.5), (2.4, 4.3), (3.4, 4.0)]
    assert person.questions[2] == "Add 1.00 mL, to about 48.50. Burette reading"
    assert "pass the last mark" in person.questions[4]
    doses = [(dose.intended_ml, dose.delivered_ml) for dose in store.doses(person.run)]
    assert doses == [(1, 1.1), (1, 0.8), (0.5, 0.5), (1, 1)]
    assert (person.queries, person.heard.ended.status) == ([], "completed")


def test_an_addition_past_the_volume_limit_is_recorded_as_it_was(store):
    person = Person(store)
    heard = person.titrates("0 5", "1 4.7", "2.4 4.3", stop={"volume_ml": 1.5})
    assert person.questions[2].startswith("Add 0.50 mL")
    assert (heard.volumes, heard.ended.reason) == ([0, 1, 2.4], "The volume limit of 1.5 mL was reached.")


def test_impossible_entries_are_refused_and_unlikely_ones_queried(store):
    person = Person(store)
    person.titrates("nan", "51", "10", "-1", "5", "1", "21 4.7", "", "11", "47", "4.7", "12", "0.44", "y")
    causes = ["not a number", "off the burette", "impossible", "less than the last", "addition of 11 mL"]
    causes += ["addition of 11 mL", "47 mS/cm after 5", "0.44 mS/cm after 4.7"]
    assert [cause in query for cause, query in zip(causes, person.queries, strict=True)] == [True] * 8
    assert person.stored == [(0, 5), (1, 4.7), (2, 0.44)]


def test_a_jump_is_not_queried_and_a_fall_back_is(store):
    person = Person(store)
    person.titrates("0 3", "1 3.4", "2 10.1", "3 1.1", "11", method=PH)
    assert person.queries == ["1.1 pH after 10.1 is unexpected. Type y to keep 1.1, or the right value."]


def test_unattended_input_is_noted_if_odd_and_ends_the_run_if_wrong(store):
    person = Person(store)
    heard = person.titrates("0 5", "1 47", "two", attended=False)
    assert (person.stored, heard.ended.status) == ([(0, 5), (1, 47)], "failed")
    assert "recorded as given" in heard.problems[0]
    assert "'two' is not a number" in heard.ended.reason


@pytest.mark.parametrize(
    ("correction", "stored"),
    [
        ("c 2 2,0;4.7", [(0, 5), (1, 4.7), (2, 4.4), (3, 4.1)]),
        ("c 2 2.2 4,75", [(0, 5), (1.2, 4.75), (2, 4.4), (3, 4.1)]),
        ("c 1 1.5 5", [(0, 5), (0.7, 4.7), (1.5, 4.4), (2.5, 4.1)]),
        ("c 3 3.1 4.4", [(0, 5), (1.2, 4.7), (2.1, 4.4), (3.1, 4.1)]),
        ("c 4 0.2 1 4.1", [(0, 5), (1.2, 4.7), (2, 4.4), (2.8, 4.1)]),
    ],
)
def test_a_correction_moves_the_points_that_rest_on_it_and_keeps_the_original(store, correction, stored):
    person = Person(store)
    heard = person.titrates("1 5", "2.2 4.7", "3 4.4", "r", "", "0", "1 4.1", correction)
    assert person.stored == stored
    assert [(p.volume_ml, p.signal) for p in store.points(1, original=True)] == [(0, 5), (1.2, 4.7), (2, 4.4), (3, 4.1)]
    record = store.run(1)
    assert (record.last_volume_ml, record.delivered_ml) == (stored[-1][0], pytest.approx(stored[-1][0]))
    assert [entry.corrects is not None for entry in store.entries(1)] == [False] * 9 + [True]
    assert store.notes(1)[-1].text.startswith("Corrected the ")
    for seen in (heard, play(Replay.of_run(store, 1))):
        assert list(zip(seen.result.analysis.volumes_ml, seen.result.analysis.signals, strict=True)) == stored


def test_the_burette_can_be_corrected_while_the_meter_is_asked_for_but_not_backwards(store):
    person = Person(store)
    person.titrates("0 5", "1 4.7", "2.9", "c", "", "0.9", "2.1", "4.4")
    assert person.stored == [(0, 5), (1, 4.7), (2.1, 4.4)]
    assert "run backwards at point 3" in person.queries[0]


def test_a_mistake_is_corrected_after_the_end(store):
    person = Person(store)
    heard = person.titrates("0 5", "1 4.7", "2 4.9", "3", "c 3 2 4.4", stop={"volume_ml": 2.0}, interactive=True)
    assert "takes no more readings" in person.queries[0]
    assert list(heard.result.analysis.signals) == [5, 4.7, 4.4]
    assert [estimate.occasion for estimate in store.estimates(1)][-2:] == ["final", "revision"]


@pytest.mark.parametrize(
    ("before", "after", "stored"),
    [
        ([], ["1 5", "2 4.7"], [(0, 5), (1, 4.7)]),
        (["1"], ["5", "", "2 4.7"], [(0, 5), (1, 4.7)]),
        (["1 5", "2.5 4.7", "c 2 2 4.7"], ["", "3 4.4"], [(0, 5), (1, 4.7), (2, 4.4)]),
        (["1 5", "2 4.7"], ["3.1 4.4"], [(0, 5), (1, 4.7), (2.1, 4.4)]),
        (["1 5", "2"], ["4.7", "r", "", "0", "1 4.4"], [(0, 5), (1, 4.7), (2, 4.4)]),
    ],
)
def test_resuming_asks_where_the_burette_stands(store, before, after, stored):
    person = Person(store)
    assert person.titrates(*before, STOP).ended.status == "stopped"
    assert person.resumes(*after).ended.status == "completed"
    assert (person.stored, person.queries) == (stored, [])


def test_units_and_temperature_compensation_hold_through_a_correction(store):
    person = Person(store, meter=MANUAL | {"unit": "uS/cm"})
    person.titrates("0 5000 25", "1 4700", "", "c 2 1 4800 26", temperature={"coefficient_percent_per_c": 2.0})
    assert [signal for _, signal in person.stored] == pytest.approx([5.0, 4.8 / 1.02])


def test_two_typed_meters_and_a_current(store):
    person = Person(store, second_meter=MANUAL | {"unit": "V"})
    person.titrates("0 5 0,2", "1 4.7 0,19", "c 2 1 4.7 0,18")
    assert [point.signal for point in store.points(1, "second_meter")] == [200, 180]
    person = Person(store, meter=MANUAL | {"unit": "nA"})
    method = tables(amperometry={"potential_v": -0.8}) | {"technique": "amperometric"}
    person.titrates("0 -5000", "1 -4500", method=method)
    assert person.stored == [(0, -5), (1, -4.5)]


def test_measuring_only_and_holding(store):
    person = Person(store, burette=None)
    person.titrates(
        "7,01", "7,02", "7,04", method={"quantity": "ph", "dosing": {"mode": "none"}, "stop": {"points": 3}}
    )
    assert person.stored == [(0, 7.01), (0, 7.02), (0, 7.04)]
    hold = {"mode": "hold", "target": 7.0, "direction": "rising", "increment_ml": 0.1}
    with pytest.raises(MethodError, match="instruments on ports"):
        Person(store).titrates(method=PH | {"dosing": hold, "stop": {"volume_ml": 5.0, "points": 3}})


def test_the_start_volume_is_asked_for_once(store):
    person = Person(store)
    person.titrates("0", "4.9 4", "5.9 3.7", dosing={"start_volume_ml": 5.0}, stop={"volume_ml": 9.0})
    assert [prompt[:8] for prompt in person.questions[1:3]] == ["Add 5.00", "Add 1.00"]


def test_precision_dosing_by_hand_with_the_errors_of_glass(store):
    person = Person(store)
    heard = person.titrates(steady_hand(v_curve), stop={"volume_ml": 25.0}, precision={"half_width_ml": 0.12})
    (end_point,), options = heard.result.analysis.end_points, heard.result.options
    assert heard.ended.reason == "The target precision was met."
    assert end_point.lower_ml < END_POINT_ML < end_point.upper_ml
    assert (options.dose_error_ml, options.reading_error_ml, options.burette_error_percent) == (0, 0.02, 0.1)
    assert end_point.standard_error_ml > 0.02
    assert len({prompt[:8] for prompt in person.questions if prompt.startswith("Add")}) > 1
    assert stored_curve(store, 1).result().analysis.end_points[0].volume_ml == end_point.volume_ml


def test_a_pump_with_a_typed_meter_and_a_glass_burette_with_a_wired_one(store):
    scenario, clock = load_scenario("strong-acid"), VirtualClock()
    bench = SimulatedBench(scenario, 1, clock)
    person = Person(store, burette=scenario.instruments["burette"], clock=clock, transports=bench.transports)
    heard = person.titrates("5", "4,7", "c 2 4,6", "4,4", stop={"volume_ml": 2.0})
    assert person.stored == [(0, 5), (1, 4.6), (2, 4.4)]
    assert [dose.state for dose in store.doses(1)] == ["reported"] * 2

    person = Person(store, meter=scenario.instruments["meter"], clock=clock, transports=bench.transports)
    heard = person.titrates("3", "4.1", "5", stop={"volume_ml": 2.0})
    assert [(point.volume_ml, point.accepted_by) for point in heard.points] == [(v, "drift") for v in (0, 1.1, 2)]
    assert heard.of(events.SignalRead)


def test_dynamic_suggestions_shrink_to_a_drop_at_the_jump(store):
    def ph(volume_ml):
        return 7 + np.arcsinh((volume_ml - 3.03) * 1e4) / np.log(10)

    person = Person(store)
    dosing = {"mode": "dynamic", "min_increment_ml": 0.01, "max_increment_ml": 0.5}
    heard = person.titrates(steady_hand(ph), method=PH | {"dosing": dosing, "stop": {"volume_ml": 4.5}})
    suggested = [float(prompt.split()[1]) for prompt in person.questions if prompt.startswith("Add")]
    assert (min(suggested), max(suggested), person.queries) == (0.05, 0.5, [])
    assert [end.volume_ml for end in heard.result.analysis.end_points] == [pytest.approx(3.03, abs=0.03)]


def test_a_glass_burette_beside_a_polarograph(store):
    scenario, clock = load_scenario("lead-additions"), VirtualClock()
    transports, polarograph = SimulatedBench(scenario, 1, clock).transports, scenario.instruments["polarograph"]
    person = Person(store, meter=None, polarograph=polarograph, clock=clock, transports=transports)
    heard = person.titrates("2", "2.3", "c 2 2.25", method=scenario.method, attended=False)
    assert (heard.ended.status, [volume_ml for volume_ml, _ in person.stored]) == ("completed", [0, 0.25])
