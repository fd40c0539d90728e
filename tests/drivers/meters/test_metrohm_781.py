import pytest

from equipoint.drivers.instruments import Identity, Measurement
from equipoint.drivers.meters.replies import OverRangeError
from equipoint.drivers.registry import open_meter
from tests.drivers.support import fails, transcript

PROGRAM = (b"&Config.Aux.Prog $Q\r\n", b'"5.781.0020"\r\r\n')
PRIMARY = b"&Info.ActualInfo.MeasValue.Primary $Q\r\n"
SECONDARY = b"&Info.ActualInfo.MeasValue.Secondary $Q\r\n"
MODE = b"&Mode.Select $Q\r\n"


def meter(*exchanges, **keys):
    return transcript(open_meter, {"driver": "metrohm-781"} | keys, *exchanges)


def ph_reading(primary=b'"7.344"\r\r\n', secondary=b'"21.5"\r\r\n'):
    return (PRIMARY, primary), (SECONDARY, secondary), (MODE, b'"pH"\r\r\n')


def test_identify_set_up_and_read_ph():
    with meter(PROGRAM, PROGRAM, (b'&Mode.Select "pH";' + MODE, b'"pH"\r\r\n'), *ph_reading()) as instrument:
        assert instrument.identify() == Identity("metrohm-781", "781", firmware="5.781.0020")
        instrument.prepare()
        assert instrument.read() == Measurement(7.344, 0.001, 21.5, "7.344")


def test_potential():
    mode = b'"U"\r\r\n'
    exchanges = PROGRAM, (b'&Mode.Select "U";' + MODE, mode), (PRIMARY, b'"-20.3"\r\r\n'), (MODE, mode)
    with meter(*exchanges, quantity="potential") as instrument:
        instrument.prepare()
        assert instrument.read() == Measurement(-20.3, 0.1, None, "-20.3")


def test_a_printed_report_is_passed_over_and_a_reply_may_come_in_parts():
    primary = [(0, b'781 pH/Ion Meter\r\npH 6.001\r\r\n"7.3'), (0.1, b'44"\r'), (0.2, b"\r\n")]
    with meter(*ph_reading(primary)) as instrument:
        assert instrument.read().value == 7.344


def test_ph_needs_no_temperature_sensor():
    with meter(*ph_reading(secondary=b'"NV"\r\r\n')) as instrument:
        assert instrument.read().temperature_c is None


@pytest.mark.parametrize("shown", [b"OV", b"NV", b""])
def test_what_is_no_number_is_a_failed_reading(shown):
    with meter(*ph_reading(b'"%s"\r\r\n' % shown)) as instrument, fails("instead of a value", OverRangeError):
        instrument.read()


def test_silence_is_explained_by_the_status():
    with meter(*[(PRIMARY, b""), (b"$D\r\n", b"$R.Mode.T.Drift; E135.\r\r\n")] * 3) as instrument, fails("E135"):
        instrument.read()


def test_a_late_temperature_is_not_taken_for_the_ph():
    late = ph_reading(secondary=[(4.0, b'"21.5"\r\r\n')])[:2]
    with meter(*late, (b"$D\r\n", [(0.6, b"$R.Mode.pH.DriftOk\r\r\n")]), *ph_reading()) as instrument:
        assert instrument.read().value == 7.344


def test_another_metrohm_instrument_is_left_alone():
    with meter((PROGRAM[0], b'"719.0010"\r\r\n')) as instrument, fails("connect a Metrohm 780 or 781"):
        instrument.prepare()
