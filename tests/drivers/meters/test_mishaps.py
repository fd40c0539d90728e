"""Every meter, in every quantity, gives the true value or a named error, whatever befalls it in mid-run."""

import pytest

from equipoint.acquire.clock import VirtualClock
from equipoint.drivers.errors import DriverError
from equipoint.drivers.meters.replies import ModeError, OverRangeError
from equipoint.drivers.registry import open_meter
from equipoint.simulators.electrode import ElectrodeReading
from equipoint.simulators.faults import Fault
from equipoint.simulators.faulty import Faulty
from equipoint.simulators.instruments.base import MemoryTransport
from equipoint.simulators.instruments.meters.choice import METERS, simulated_meter
from tests.drivers.support import fails

TRUE = {"conductivity": 1.413, "ph": 4.008, "potential": 174.0}
EVERY = [(driver, quantity) for driver, quantities in METERS.items() for quantity in quantities]
# These would read wrongly after a power cut: the first three lose their set-up, and the last its mode.
FORGETFUL = [
    ("scpi-dmm", "potential"),
    ("keithley-195a", "potential"),
    ("atlas-ezo", "ph"),
    ("metrohm-781", "potential"),
]


def bench(driver, quantity):
    clock = VirtualClock()
    table = {"driver": driver, "quantity": quantity}
    table |= {"temperature_c": 20.0} if (driver, quantity) == ("atlas-ezo", "ph") else {}
    electrode = ElectrodeReading(TRUE["potential"], TRUE["ph"], 20.0, resistance_ohm=1e5)
    simulated = simulated_meter(table, clock, lambda: (TRUE["conductivity"], 20.0), lambda: electrode)
    meter = open_meter(table, clock, MemoryTransport(simulated))
    meter.prepare()
    assert_true_value(meter)
    return meter, simulated


def assert_true_value(meter):
    assert meter.read().value == pytest.approx(TRUE[meter.quantity], rel=2e-4)


@pytest.mark.parametrize(("driver", "quantity"), EVERY)
def test_over_range_is_named_and_passes(driver, quantity):
    meter, simulated = bench(driver, quantity)
    simulated.over_range = True
    with fails(driver, OverRangeError):
        meter.read()
    simulated.over_range = False
    assert_true_value(meter)


@pytest.mark.parametrize(("driver", "quantity"), EVERY)
def test_a_change_of_unit_is_named_and_prepare_undoes_it(driver, quantity):
    meter, simulated = bench(driver, quantity)
    simulated.change_unit()
    if (driver, quantity) != ("atlas-ezo", "potential"):  # It has no other unit.
        for _ in range(2):
            with fails(driver, ModeError):
                meter.read()
        meter.prepare()
    assert_true_value(meter)


@pytest.mark.parametrize(("driver", "quantity"), EVERY)
def test_prepare_restores_a_meter_after_a_power_cycle(driver, quantity):
    meter, simulated = bench(driver, quantity)
    simulated.power_cycle()
    simulated.clock.sleep(5)
    if (driver, quantity) in FORGETFUL:
        with fails(driver, ModeError):
            meter.read()
        meter.prepare()
    assert_true_value(meter)


@pytest.mark.parametrize("fault", ["lost-reply", "partial-reply", "garbled-reply", "unsolicited-reply"])
@pytest.mark.parametrize(("driver", "quantity"), EVERY)
def test_a_bad_line_never_yields_an_old_or_a_wrong_value(driver, quantity, fault):
    clock, table, true = VirtualClock(), {"driver": driver, "quantity": quantity}, 1.0
    line = Faulty(simulated_meter(table, clock, lambda: (true, 25.0), lambda: ElectrodeReading(true, true, 25.0)))
    meter = open_meter(table, clock, MemoryTransport(line))
    meter.prepare()
    line.schedule(Fault(fault, rate=0.1))
    good = 0
    for index in range(50):
        true = 2.5 + index % 7
        clock.sleep(1)
        try:
            reading = meter.read()
        except DriverError:
            continue
        assert reading.value == pytest.approx(true)
        assert reading.temperature_c in (None, 25.0)
        good += 1
    assert line.happened
    assert good >= 40
