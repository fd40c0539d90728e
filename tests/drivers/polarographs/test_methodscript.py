from dataclasses import replace

import pytest

from equipoint.drivers.errors import BadReplyError, InstrumentError, NoReplyError
from equipoint.drivers.instruments import Identity
from equipoint.drivers.polarographs.methodscript import number, parse_package
from equipoint.drivers.registry import open_polarograph
from tests.drivers.polarographs.rig import PULSES, connected, scan
from tests.drivers.support import Transcript, fails, transcript

IDLE = (b"\nZ\n", b"Z!0006\n")
OFF = [IDLE, (b"e\ncell_off\n\n", b"e\n\n")]
SWEEP = replace(PULSES, start_v=-0.2, end_v=-0.21, step_s=0.5, quiet_s=2, range_a=2e-6)
SCRIPT = (
    b"e\nvar ev\nvar di\nset_pgstat_chan 0\nset_pgstat_mode 2\nset_max_bandwidth 80\nset_range_minmax da -235m -200m\n"
    b"set_range ba 2u\nset_autoranging ba 2u 2u\nset_e -200m\ncell_on\nwait 2\n"
    b"meas_loop_dpv ev di -200m -210m 5m 25m 50m 10m\npck_start\npck_add ev\npck_add di\npck_end\nendloop\n"
    b"on_finished:\ncell_off\n\n"
)
FIRST, SECOND = b"Pda7FCF2C0u;ba7ED2979p,10,201\n", b"Pda7FCDF38u;ba7EC251Cp,10,201\n"
THIRD = b"Pda7FCCBB0u;ba7EC251Cp,12,201\n"


def emstat(*exchanges):
    return transcript(open_polarograph, {"driver": "methodscript"}, *exchanges)


def test_a_running_script_is_aborted_before_it_is_identified():
    slow = (b"\nZ\n", [(0, FIRST + b"Z\n"), (2.5, SECOND + b"*\n\n")])
    version = (b"t\n", b"tes4_lr1500#Mar 12 2026 14:28:01\nR*\n")
    with emstat(slow, IDLE, version, (b"i\n", b"\x11iES4LR20B0008\x13\n")) as instrument:
        assert instrument.identify() == Identity("methodscript", "EmStat4 LR", "ES4LR20B0008", "1500")


def test_the_bootloader_is_no_instrument():
    with emstat(IDLE, (b"t\n", b"tespbl11#Mar 12 2026 14:28:01\nR*\n")) as instrument, fails("bootloader"):
        instrument.identify()


def test_silence_is_named():
    line = Transcript()
    line.write = lambda data: None
    with fails("methodscript polarograph did not answer", NoReplyError):
        open_polarograph({"driver": "methodscript"}, line.clock, line).identify()


@pytest.mark.parametrize("opening", [b"e\nM0001\n", b"eM0001\n"])
def test_a_scan(opening):
    parts = [(0, opening), (2.5, FIRST[:9]), (2.6, FIRST[9:] + b"\x13\x11"), (3, SECOND), (3.5, THIRD + b"*\n\n")]
    with emstat(*OFF, (SCRIPT, parts)) as instrument:
        samples = [(s.potential_v, s.current_a, s.flag) for s in scan(instrument, SWEEP)]
    assert samples == [(-0.2, -1.234567e-6, ""), (-0.205, -1.30122e-6, ""), (-0.21, -1.30122e-6, "overload")]


@pytest.mark.parametrize(
    ("reply", "match", "kind"),
    [
        (b"e!4001: Line 1, Col 16\n", "error 4001, line 1, col 16", InstrumentError),
        (b"e\nM0001\n" + FIRST + b"!0032: Line 12\n", "severely overloaded", InstrumentError),
        (b"e\nM0001\n" + FIRST + THIRD, "not the expected", BadReplyError),
        (b"e\nM0001\n" + FIRST + b"*\n\n", "not the expected", BadReplyError),
        (b"e\nM0001\n" + FIRST, "fell silent", NoReplyError),
    ],
)
def test_an_error_a_gap_or_an_early_end_fails_the_scan(reply, match, kind):
    with emstat(*OFF, (SCRIPT, reply)) as instrument, fails(match, kind):
        scan(instrument, SWEEP)


def test_an_error_leaves_the_cell_on_until_it_is_stopped():
    polarograph, instrument, _ = connected("methodscript")
    instrument.fail_with = "0032"
    with fails("severely overloaded"):
        scan(polarograph, PULSES)
    assert instrument.cell_on
    polarograph.stop()
    assert not instrument.cell_on


@pytest.mark.parametrize(
    ("line", "potential_v", "current_a", "flag"),
    [
        ("Pda84E63DAn;ba82AB973f,14,284", 0.005137370, 2.799987e-9, ""),  # The vendor's check value.
        ("Pda8000001 ;ba8000002 ", 1.0, 2.0, ""),
        ("Pda8000001i;ba     nan,10", 1.0, None, "overload"),
        ("Pda8000001m;ba7FFFFFFu,11;eb8000005 ", 0.001, -1e-6, "timing"),
    ],
)
def test_packages(line, potential_v, current_a, flag):
    sample = parse_package(line).sample
    assert (sample.potential_v, sample.current_a, sample.flag, sample.raw) == (potential_v, current_a, flag, line)


@pytest.mark.parametrize(("value", "text"), [(0, "0"), (-0.5, "-500m"), (1e-5, "10u"), (0.0125, "12500u"), (2, "2")])
def test_numbers_have_no_decimal_point(value, text):
    assert number(value) == text


@pytest.mark.parametrize(("change", "match"), [({"end_v": -1.24}, "covers -1.25 to 2 V"), ({"pulse_s": 0.1}, "half")])
def test_what_it_cannot_do_is_refused_beforehand(change, match):
    polarograph, *_ = connected("methodscript")
    polarograph.identify()
    with fails(match, InstrumentError):
        polarograph.plan(replace(PULSES, **change))
