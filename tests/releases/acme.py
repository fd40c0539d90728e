"""Another package's drivers, written from docs/adding-a-driver.md. Each release keeps a copy of them as they were."""

import re

from pydantic import Field

from equipoint.drivers.plugin import (
    Clock,
    Driver,
    EmptyBuretteError,
    Identity,
    Line,
    Measurement,
    PortSettings,
    Stroke,
    Transport,
)


class MeterSettings(PortSettings):
    channel: int = Field(default=1, ge=1, le=2, description="The input that the cell is on.")


class Acme:
    def __init__(self, settings, transport: Transport, clock: Clock):
        self.settings = settings
        name, remedy = settings.describe("instrument"), "check its power and cable"
        self.line = Line(transport, clock, name=name, timeout_s=settings.timeout_s, quiet_s=0.01, remedy=remedy)

    def identify(self):
        reply = self.line.query("ID?", self.matching(r"(ACME \w+),(\w+)"))
        return Identity("acme", model=reply[1], serial_number=reply[2], simulated="SIMULATED" in reply[1])

    def close(self):
        self.line.close()

    def matching(self, pattern):
        def parse(received):
            if not received.endswith("\r\n"):
                return None
            if reply := re.fullmatch(pattern, received.strip()):
                return reply
            raise self.line.garbled(received)

        return parse


class Meter(Acme):
    quantity = "conductivity"

    def prepare(self):
        self.line.query(f"CH {self.settings.channel}", self.matching("OK"))

    def read(self):
        reply = self.line.query("MS?", self.matching(r"[0-9.]+"))
        return Measurement(float(reply[0]), resolution=0.0001, temperature_c=None, raw=reply[0])


class Burette(Acme):
    resolution_ml = 0.001

    def prepare(self, cancelled=lambda: False):
        self.line.query("HOME", self.matching("OK"))

    def attach(self, used_ml=0.0):
        pass

    def plan_stroke(self, volume_ml, cancelled):
        if (count_ml := self.count_ml()) > 50:
            raise EmptyBuretteError("The bottle is empty: fill it.")
        return Stroke(round(volume_ml, 3), mark={"count_ml": count_ml})

    def dispense(self, stroke, cancelled):
        self.line.command(f"DOSE {stroke.volume_ml}", self.matching("OK"))

    def delivered_ml(self, stroke):
        return self.count_ml() - stroke.mark["count_ml"]

    def stop(self):
        self.line.interrupt("STOP", self.matching("OK"))

    def count_ml(self):
        return float(self.line.query("ML?", self.matching(r"[0-9.]+"))[0])


BURETTE = Driver(PortSettings, Burette, instruments="Acme 200", evidence="written for a test")
METER = Driver(MeterSettings, Meter, instruments="Acme 100", evidence="written for a test")
