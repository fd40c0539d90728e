import pytest

from equipoint.acquire.clock import VirtualClock
from equipoint.drivers.instruments import Identity, Measurement
from equipoint.drivers.meters.replies import ModeError, OverRangeError
from equipoint.drivers.registry import open_meter
from equipoint.simulators.electrode import ElectrodeReading
from equipoint.simulators.instruments.base import MemoryTransport
from equipoint.simulators.instruments.meters.scpi_dmm import MODELS, SimulatedScpiDmm
from tests.drivers.support import Transcript, fails, transcript

NO_ERROR = b'+0,"No error"\n'
IDENTIFY = (b"*IDN?\r\n", b"HEWLETT-PACKARD,34401A,0,11-5-3\r\n")
REMOTE = (b"SYST:REM\r\n", b"")
COMMANDS = [b"*CLS", b"*RST", b'FUNC "VOLT:DC"', b"VOLT:DC:RANG 10", b"VOLT:DC:NPLC 10", b"TRIG:SOUR IMM"]
COMMANDS += [b"SAMP:COUN 1", b"CALC:STAT OFF", b"INP:IMP:AUTO ON"]
CONFIGURE = [(command + b"\r\nSYST:ERR?\r\n", NO_ERROR) for command in COMMANDS]
CHECK = [
    (b"FUNC?\r\n", b'"VOLT"\n'),
    (b"VOLT:DC:RANG?\r\n", b"+1.00000000E+01\n"),
    (b"CALC:STAT?\r\n", b"0\n"),
    (b"INP:IMP:AUTO?\r\n", b"1\n"),
]
SET_UP = [IDENTIFY, REMOTE, *CONFIGURE, *CHECK]
READ = (b"READ?\r\n", [(0.42, b"+2.41730000E-01\n")])


def dmm(*exchanges):
    return transcript(open_meter, {"driver": "scpi-dmm"}, *exchanges)


def test_identify_set_up_read_and_give_the_panel_back():
    with dmm(IDENTIFY, *SET_UP, READ, *CHECK, (b"SYST:LOC\r\n", b"")) as meter:
        assert meter.identify() == Identity("scpi-dmm", "34401A", "0", "11-5-3")
        assert meter.read() == Measurement(241.73, 1e-6, None, "+2.41730000E-01")
        meter.close()


def test_on_gpib_it_is_not_made_remote_and_is_read_only_when_asked():
    line = Transcript(IDENTIFY, *CONFIGURE, *CHECK, READ, *CHECK)
    read, reads = line.read, []
    line.read = lambda timeout_s: reads.append(read(timeout_s)) or reads[-1]
    assert open_meter({"driver": "scpi-dmm", "port": "GPIB0::22::INSTR"}, line.clock, line).read().value == 241.73
    assert all(reads)


@pytest.mark.parametrize("reply", [b"+9.90000000E+37\n", b"-9.90000000E+37\r\n", b"+9.900000E+37,+1.2E+04,+1.0E+00\r"])
def test_overload_is_no_number(reply):
    with dmm(*SET_UP, (READ[0], reply), *CHECK) as meter, fails("overloaded", OverRangeError):
        meter.read()


@pytest.mark.parametrize("garbled", [b"2.41730000E-01\n", b"+241730000E-01\n", b"+2.41730000\n", b"+2.41730000E-0\n"])
def test_a_number_that_lost_a_part_is_asked_for_again(garbled):
    with dmm(*SET_UP, (READ[0], garbled), READ, *CHECK) as meter:
        assert meter.read().value == 241.73


@pytest.mark.parametrize(
    ("index", "reply", "message"),
    [(0, b'"RES"\n', "'RES'"), (1, b"+1.00000000E+02\n", "100 V"), (2, b"1\n", "null"), (3, b"0\n", "10 MΩ")],
)
def test_a_changed_setting_voids_the_reading(index, reply, message):
    with dmm(*SET_UP, READ, *CHECK[:index], (CHECK[index][0], reply)) as meter, fails(message, ModeError):
        meter.read()


def test_a_refused_command_is_named_and_the_queue_emptied():
    queue = [(CONFIGURE[0][0], b'-410,"Query INTERRUPTED"\n'), (b"SYST:ERR?\r\n", b'-113,"Undefined header"\n')]
    with dmm(IDENTIFY, REMOTE, *queue, (b"SYST:ERR?\r\n", b'0,"No error"\n')) as meter, fails(r"'\*CLS' with '-113"):
        meter.prepare()


def test_an_unknown_model_is_not_configured():
    with dmm((IDENTIFY[0], b"FLUKE,8846A,1,2\n")) as meter, fails("'8846A'.*34401A"):
        meter.prepare()


@pytest.mark.parametrize("model", MODELS)
def test_a_glass_electrode_keeps_99_percent_of_its_potential(model):
    clock = VirtualClock()
    simulated = SimulatedScpiDmm(clock, lambda: ElectrodeReading(-200.0, 10.4, 25.0, resistance_ohm=1e8), model)
    meter = open_meter({"driver": "scpi-dmm"}, clock, MemoryTransport(simulated))
    assert meter.identify().model == model
    assert meter.read().value == pytest.approx(-200 if model == "6514" else -198.02, abs=0.01)
    simulated.power_cycle()
    with fails("scpi-dmm", ModeError):
        meter.read()
