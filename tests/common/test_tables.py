import pytest

from equipoint.common.errors import UsageError
from equipoint.common.tables import (
    Number,
    StrictTable,
    near_miss,
    parse_toml,
    read_text,
    read_toml,
    remedy,
    suggest,
    validated,
    validated_value,
)


class Dose(StrictTable):
    volume_ml: float


def refusal(attempt, *arguments, **keywords):
    with pytest.raises(UsageError) as caught:
        attempt(*arguments, **keywords)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("word", "choices", "clause", "sentence"),
    [
        ("NAOH", ["NaOH", "HCl"], "did you mean 'NaOH'?", "Did you mean 'NaOH'?"),
        ("rate", ["rate_mmol_per_min", "date"], "did you mean 'rate_mmol_per_min'?", None),
        ("x", ["mV", "pH", "V"], "use one of V, mV, pH", "Use one of V, mV, pH."),
        ("x", [], "remove it", "Remove it."),
    ],
)
def test_the_remedy_for_an_unknown_word(word, choices, clause, sentence):
    assert suggest(word, choices) == clause
    assert sentence in (None, remedy(word, choices))


def test_a_near_miss_is_a_slip_and_not_another_key():
    keys = ("error_percent", "dose_error_ml")
    assert near_miss("eror_percent", keys) == "error_percent"
    assert near_miss("dose_ml_per_min", keys) is near_miss("dose", keys) is None


def test_validated_gives_the_table_or_the_callers_error():
    assert validated(Dose, {"volume_ml": 1}, UsageError).volume_ml == 1
    message = refusal(validated, Dose, {"volume": 1}, UsageError, "In [dose], ")
    assert message == "In [dose], unknown key 'volume': did you mean 'volume_ml'?"
    for value in (True, "1", float("inf")):
        assert refusal(validated, Dose, {"volume_ml": value}, UsageError).startswith(f"volume_ml is {value!r}: it")


def test_a_single_value_is_named_by_its_place():
    assert validated_value(Number, 2, ("a",), UsageError) == 2
    assert refusal(validated_value, Number, None, ("a", 0, "b"), UsageError) == "key 'a[1].b' is missing: add it"
    assert refusal(validated_value, list[Number], [1, "2"], ("a",), UsageError).startswith("a[2] is '2': it should")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('unit = "µL"\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml", "method", UsageError) == {"unit": "µL"}


def test_pasted_spaces_and_old_line_ends_are_taken_for_plain_ones():
    assert parse_toml('a\u00a0=\u202f1\rb = "x\u00a0y"\r', UsageError) == {"a": 1, "b": "x\u00a0y"}
    assert parse_toml('a = """\nx\u00a0y"""', UsageError) == {"a": "x\u00a0y"}


def test_what_is_no_toml_file(tmp_path):
    path = tmp_path / "a.toml"
    assert refusal(read_toml, path, "method", UsageError).startswith(f"Cannot read the method file {path}")
    for data, words in (b"\xff\xd8", "not UTF-8"), (b"a = 0,1", "write decimals with a point"):
        path.write_bytes(data)
        assert words in refusal(read_toml, path, "method", UsageError)
    assert read_text(path, "method", UsageError, max_bytes=7) == "a = 0,1"
    assert "too large" in refusal(read_text, path, "method", UsageError, max_bytes=6)
    for text in ("a = " + "[" * 5000, "a = " + "9" * 5000):
        assert refusal(parse_toml, text, UsageError).startswith("This is not valid TOML")
