import pytest

from equipoint.acquire.setup.method import Method, load_method, method_from_dict
from equipoint.common.tables import Positive, Table
from equipoint.lab.operations import library
from equipoint.simulators.scenario import list_scenarios, load_scenario
from equipoint.ui.screen.home.method import draft as drafts
from equipoint.ui.screen.home.method.draft import Draft, method_keys
from equipoint.ui.screen.home.method.keys import _ALL, keys_of


def draft_with(changes, scenario="strong-acid-ph"):
    draft = drafts.template(load_scenario(scenario))
    draft.texts |= changes
    return draft


@pytest.mark.parametrize("scenario", list_scenarios(), ids=lambda scenario: scenario.name)
def test_a_method_passes_through_the_form_and_its_template_through_a_file(scenario, tmp_path):
    method = method_from_dict(scenario.method)
    assert Draft.of(scenario.method, "").checked()[1] == method
    assert Draft.of(method.as_dict(), "").checked()[1] == method
    tables, template, _ = drafts.template(scenario).checked()
    assert (template.sample.name, template.analysis.expected_ml, template.dosing) == ("", (), method.dosing)
    library.save_method(tables, tmp_path / "method.toml", False)
    assert load_method(tmp_path / "method.toml") == template


def test_a_new_key_gets_a_field_and_no_label_outlives_its_key():
    class Stirrer(Table):
        run_up_s: Positive = 2.0
        """Before the first dose."""

    class Later(Method):
        stirrer: Stirrer | None = None

    (key,) = (key for key in keys_of(Later) if key.table == "stirrer")
    assert (key.label, key.unit, key.default, key.value("1,5")) == ("Run up", "s", 2.0, 1.5)
    assert set(_ALL) <= {key.name for key in method_keys().values()}
    assert method_keys()["scan", "step_s"].meaning == "With a mercury electrode, the drop time."


def test_lists_ranges_and_switches_are_typed_as_a_chemist_would():
    changes = {("analysis", "expected_ml"): "4,5 9", ("analysis", "windows"): "3:5, 7,5:9", ("second_meter",): "yes"}
    method = draft_with(changes | {("sample", "analytes", 2, "name"): "Acetic"}).checked()[1]
    assert (method.analysis.expected_ml, method.analysis.windows) == ((4.5, 9), ((3, 5), (7.5, 9)))
    assert [analyte.name for analyte in method.sample.analytes] == ["HCl", "Acetic"]
    assert method.second_meter
    assert draft_with({("second_meter",): "no"}, "mixture-two-meters").checked()[1].second_meter is None


@pytest.mark.parametrize(
    ("place", "text", "beside", "words"),
    [
        (("dosing", "increment_ml"), "1 mL", None, "not a number"),
        (("dosing", "increment_ml"), "-1", None, "greater than 0"),
        (("dosing", "increment_ml"), "", None, "“Increment” is missing"),
        (("dosing", "increment_ml"), "30", ("stop", "volume_ml"), "pass “Volume limit”"),
        (("stop", "points"), "2,5", None, "whole number"),
        (("analysis", "expected_ml"), "5 0", None, "greater than 0"),
        (("analysis", "windows"), "3", None, "not a range"),
        (("sample", "volume_ml"), "250", ("sample", "initial_volume_ml"), "less than “Sample volume”"),
        (("sample", "analytes", 2, "titrant_per_analyte"), "2", ("sample", "analytes", 2, "name"), "needed"),
    ],
)
def test_a_mistake_is_put_beside_its_field(place, text, beside, words):
    _, method, problems = draft_with({place: text}).checked()
    assert method is None
    assert words in problems[beside or place]
