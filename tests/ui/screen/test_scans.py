import threading

from equipoint.acquire import commands
from equipoint.acquire.live import LiveRun
from tests.acquire.scans.rig import Rig, in_scan
from tests.ui.screen.harness import LARGE, PATIENCE_S, in_event_loop, watching


class Frozen(LiveRun):
    """A run that stands still in its first scan until it is told to stop."""

    def __init__(self, rig):
        super().__init__(rig.method, rig.connect(), rig.store, rig)
        self.stopped = threading.Event()

    def run(self, listener, *, interactive):
        def watch(event):
            listener(event)
            if in_scan(0)(event):
                self.stopped.wait(PATIENCE_S)

        super().run(watch, interactive=interactive)

    def send(self, command):
        super().send(command)
        if isinstance(command, commands.StopNow):
            self.stopped.set()

    def close(self):
        self.send(commands.StopNow())
        super().close()


@in_event_loop
async def test_a_scan_is_seen_as_it_arrives_and_quitting_switches_the_cell_off(store):
    rig = Rig(store, "lead-dpv")
    async with watching(Frozen(rig)) as user:
        await user.sees("SCANNING", "Scan 1: Current / µA", "µA at -0.2", "no peaks yet")
        assert rig.polarograph.cell_on
        await user.presses("ctrl+c")
        await user.until(lambda: store.run(1).status == "stopped")
    assert not rig.polarograph.cell_on


@in_event_loop
async def test_constants_are_shown_in_every_view_and_follow_an_exclusion(store):
    rig = Rig(store, "cadmium-complexes", dosing={"growth_percent": 120})
    async with watching(LiveRun(rig.method, rig.connect(), store, rig), LARGE) as user:
        await user.sees("COMPLETED", "log beta 4", "log K4", "Peak/mV", "Complexity function", "other scans")
        for key, title in (("3", "Species distribution"), ("4", "Residuals: "), ("5", "Half-width of log beta")):
            await user.presses(key)
            await user.sees(title)
        before = user.state.findings.fields["log_beta"]
        await user.presses("1", "left", "left", "x")
        await user.sees("excluded", f"Scan {len(user.state.points) - 1}: ")
        assert user.state.findings.fields["log_beta"] != before
        assert not user.state.problems
