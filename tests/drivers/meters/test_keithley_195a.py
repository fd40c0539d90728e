import pytest

from equipoint.drivers.instruments import Identity
from equipoint.drivers.meters.replies import ModeError, OverRangeError
from equipoint.drivers.registry import open_meter
from tests.drivers.support import fails, transcript

STATUS, TALK = b"U0X\r\n\r\n", b"\r\n"
POWER_ON, READY = (STATUS, b"195 6060002000100402=:\r\n"), (STATUS, b"195 1030006000100400=:\r\n")
SET_UP = [POWER_ON, (b"F0R3S6P0Z0G4T1X\r\n", b""), READY]


def meter(*exchanges, **keys):
    return transcript(open_meter, {"driver": "keithley-195a"} | keys, *exchanges)


@pytest.mark.parametrize("model", ["195", "195A"])
def test_the_status_word_identifies_it(model):
    with meter((STATUS, model.encode() + POWER_ON[1][3:])) as instrument:
        assert instrument.identify() == Identity("keithley-195a", model)


@pytest.mark.parametrize("port", ["COM3", "GPIB0::16::INSTR"])
@pytest.mark.parametrize(
    ("reply", "mv"), [(b"NDCV+0.24173E+0", 241.73), (b"NDCV-1.23456E+00", -1234.56), (b"NDCV-.241730E+0", -241.73)]
)
def test_readings_of_any_width(reply, mv, port):
    with meter(*SET_UP, (TALK, reply + b"\r\n"), READY, port=port) as instrument:
        assert instrument.read().value == mv


@pytest.mark.parametrize("reply", [b"ODCV+1.99999E+0\r\n", b"ODCV OFLO\r\n"])
def test_overflow(reply):
    with meter(*SET_UP, (TALK, reply), READY) as instrument, fails("overflows", OverRangeError):
        instrument.read()


@pytest.mark.parametrize("reply", [b"ZDCV+0.24173E+0\r\n", b"NOHM+0.24173E+0\r\n", b"+0.24173E+0\r\n"])
def test_only_normal_dc_volts_are_taken(reply):
    with meter(*SET_UP, (TALK, reply), READY) as instrument, fails("not DC volts"):
        instrument.read()


def test_a_set_up_that_was_discarded_is_noticed():
    with meter(*SET_UP[:2], POWER_ON) as instrument, fails("R6 S2 P2 T6, not R3 S6 P0 T1", ModeError):
        instrument.prepare()
