import pytest
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from equipoint.acquire.clock import VirtualClock
from equipoint.common.tables import explain
from equipoint.drivers.registry import check_settings, open_meter
from tests.drivers.support import fails


class Analyte(BaseModel):
    model_config = ConfigDict(extra="forbid")
    volume_ml: float = Field(gt=0)


class Method(BaseModel):
    model_config = ConfigDict(extra="forbid")
    sample: Analyte | None = None
    analytes: list[Analyte] = []
    named: dict[str, Analyte] = {}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"sampel": {}}, "unknown key 'sampel': did you mean 'sample'?"),
        ({"sample": {"volume": 1}}, "unknown key 'sample.volume': did you mean 'volume_ml'?"),
        ({"analytes": [{"volum_ml": 1}]}, "unknown key 'analytes[1].volum_ml': did you mean 'volume_ml'?"),
        ({"named": {"a": {"volum_ml": 1}}}, "unknown key 'named.a.volum_ml': did you mean 'volume_ml'?"),
        ({"x\ny": 1}, "unknown key 'x\\ny': use one of analytes, named, sample"),
        ({"sample": {}}, "key 'sample.volume_ml' is missing: add it"),
        ({"sample": {"volume_ml": -1}}, "sample.volume_ml is -1: it should be greater than 0"),
        ({"sample": 5}, "sample is 5: it should be a table of keys"),
    ],
)
def test_explain(data, message):
    with pytest.raises(ValidationError) as caught:
        Method.model_validate(data)
    assert explain(caught.value, Method) == message


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"driver": "carvo"}, "did you mean 'cavro'"),
        ({"driver": ["cavro"]}, "Unknown burette driver"),
        ({"driver": None}, "no `driver` key"),
        ({"syringe": 5}, "did you mean 'syringe_ml'"),
        ({"syringe_ml": "5 mL"}, "should be a valid number"),
        ({"syringe_ml": float("nan")}, "finite"),
        ({"model": "excalibur"}, "did you mean 'xcalibur'"),
        ({"model": "psd4"}, "add speed_units_per_stroke"),
        ({"dose_ml_per_min": 500}, "give 0.25 to 300"),
        ({"input_port": 1}, "both input_port and output_port"),
        ({"input_port": 1, "output_port": 1}, "are the same"),
    ],
)
def test_bad_burette_settings(keys, message):
    with fails(message):
        check_settings("burette", {"driver": "cavro", "syringe_ml": 5} | keys)


def test_a_port_is_needed_only_for_opening():
    assert check_settings("meter", {"driver": "atlas-ezo"}).baud == 9600
    with fails("no `port` key"):
        open_meter({"driver": "atlas-ezo"}, VirtualClock())
