"""What both polarographs must do, on every kind of line, against their simulated instruments."""

from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from equipoint.acquire.clock import VirtualClock, WallClock
from equipoint.drivers.errors import BadReplyError, DriverError, LinkError, NoReplyError
from equipoint.drivers.meters.replies import OverRangeError
from equipoint.drivers.playback import replay_transcript
from equipoint.drivers.registry import DRIVERS, open_polarograph
from equipoint.simulators.faults import Fault
from equipoint.simulators.instruments.base import MemoryTransport
from equipoint.simulators.serving import serve
from tests.drivers.polarographs.rig import DIRECT, PULSES, connected, rest_of_scan, scan, simulated
from tests.drivers.support import fails
from tests.drivers.test_conformance import NOISE, PTY, Fuzzed

pytestmark = pytest.mark.parametrize("driver", DRIVERS["polarograph"])


@pytest.mark.parametrize("link", ["memory", PTY, "tcp", "visa"])
def test_it_scans_holds_and_switches_off(driver, link):
    clock = VirtualClock() if link == "memory" else WallClock(100)
    instrument, table = simulated(driver, clock), {"driver": driver, "timeout_s": 600}
    with ExitStack() as stack:
        if link != "memory":
            port = stack.enter_context(serve(instrument, tcp=link != "pty"))
            table["port"] = f"TCPIP::127.0.0.1::{port.rpartition(':')[2]}::SOCKET" if link == "visa" else port
        transport = MemoryTransport(instrument) if link == "memory" else None
        polarograph = stack.enter_context(closing(open_polarograph(table, clock, transport)))
        identity = polarograph.identify()
        assert (identity.driver, identity.simulated) == (driver, True)
        polarograph.prepare()

        samples = scan(polarograph, PULSES)
        assert not instrument.cell_on
        potentials, heights = np.array([(s.potential_v, abs(s.current_a)) for s in samples]).T
        assert potentials == pytest.approx(-0.3 - 0.005 * np.arange(len(samples))) and len(samples) >= 40
        # The peak lies half a pulse before the half wave, whichever way the pulse goes.
        centre_v = np.average(potentials, weights=heights**2)
        assert centre_v + polarograph.plan(PULSES).pulse_v / 2 == pytest.approx(-0.405, abs=0.0005)

        # Ilkovic: 708 × 2 × √9e-6 × 2^(2/3) × 3^(1/6) × 0.2 is 1.62 µA, and the seed moves it by up to 10 %.
        assert polarograph.measure(-0.6, 1e-5).value == pytest.approx(-1.62, rel=0.13)
        assert instrument.cell_on
        polarograph.stop()
        assert not instrument.cell_on


def test_a_direct_scan_shows_the_wave(driver):
    polarograph, *_ = connected(driver)
    polarograph.identify()
    potentials, currents = np.array([(s.potential_v, s.current_a) for s in scan(polarograph, DIRECT)]).T
    assert potentials[currents < (currents[0] + currents[-1]) / 2][0] == pytest.approx(-0.405, abs=0.0051)


def test_an_overloaded_sample_is_flagged_and_an_overloaded_reading_refused(driver):
    polarograph, *_ = connected(driver)
    polarograph.identify()
    flags = [s.flag for s in scan(polarograph, replace(PULSES, start_v=-0.2, step_s=1, pulse_v=0.1, range_a=1e-6))]
    assert flags[0] == "" and "overload" in flags
    with fails("overloaded", OverRangeError):
        polarograph.measure(-0.6, 1e-7)


def test_a_scan_left_running_by_another_program_is_ended(driver):
    first, instrument, line = connected(driver)
    first.identify()
    first.start(first.plan(replace(PULSES, step_s=0.02, pulse_s=0.005, step_v=0.0002)))
    line.clock.sleep(1)
    assert instrument.cell_on
    assert open_polarograph({"driver": driver}, line.clock, MemoryTransport(line)).identify().simulated
    assert not instrument.cell_on


@pytest.mark.parametrize("fault", ["lost-command", "lost-reply", "late-reply", "partial-reply", "garbled-reply"])
@pytest.mark.parametrize("holding", [False, True])
def test_the_cell_is_switched_off_despite_a_fault_at_any_exchange(driver, fault, holding):
    for later in range(1, 4):
        polarograph, instrument, line = connected(driver)
        polarograph.identify()
        polarograph.measure(-0.6, 1e-5) if holding else polarograph.start(polarograph.plan(replace(PULSES, step_s=1)))
        line.schedule(Fault(fault, exchange=line.exchanges + later))
        polarograph.stop()
        assert not instrument.cell_on


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("garbled-reply", BadReplyError),
        ("power-cycle", NoReplyError),
        ("lost-reply", NoReplyError),
        ("unplug", LinkError),
    ],
)
def test_a_broken_scan_is_an_error_and_can_be_made_again(driver, fault, error):
    polarograph, _, line = connected(driver)
    polarograph.identify()
    polarograph.start(polarograph.plan(PULSES))
    while not polarograph.take(1.0).samples:
        pass
    line.inject(Fault(fault, seconds=0))
    with pytest.raises(error):
        rest_of_scan(polarograph)
    polarograph.reconnect()
    assert len(scan(polarograph, PULSES)) >= 40


def test_a_power_cut_never_passes_for_a_current_of_zero(driver):
    polarograph, instrument, _ = connected(driver)
    polarograph.identify()
    before = polarograph.measure(-0.6, 1e-4).value
    instrument.power_cycle()
    with fails("check its power"):
        polarograph.measure(-0.6, 1e-4)
    assert polarograph.measure(-0.6, 1e-4).value == pytest.approx(before, rel=0.03)


def test_a_recorded_scan_replays(driver, tmp_path):
    polarograph, *_ = connected(driver, tmp_path / "t.jsonl")
    polarograph.identify()
    samples = scan(polarograph, PULSES)
    polarograph.stop()
    batches = [result for call, result in replay_transcript(tmp_path / "t.jsonl") if call == "take"]
    assert [sample for batch in batches for sample in batch.samples] == samples


def test_arbitrary_bytes_give_samples_or_a_driver_error_in_time(driver):
    short = replace(PULSES, end_v=-0.33)

    @settings(derandomize=True, deadline=None, database=None, max_examples=50)
    @given(st.integers(1, 30), st.sampled_from([1, 3, 999]), st.integers(0, 80), st.sampled_from([0, 1, 4, 999]), NOISE)
    def check(first, count, at, length, noise):
        def spoil(data):
            return data[: at % len(data)] + noise + data[at % len(data) + length :]

        clock = VirtualClock()
        polarograph = open_polarograph({"driver": driver}, clock, Fuzzed(simulated(driver, clock), first, count, spoil))

        def one_scan():
            assert all(-0.35 < sample.potential_v < -0.29 for sample in scan(polarograph, short))

        def one_reading():
            assert np.isfinite(polarograph.measure(-0.6, 1e-5).value)

        for action in (polarograph.identify, polarograph.prepare, one_scan, one_reading, polarograph.stop):
            started_s = clock.now()
            try:
                action()
            except DriverError as error:
                assert str(error).isprintable()
            assert clock.now() - started_s < 100

    check()
