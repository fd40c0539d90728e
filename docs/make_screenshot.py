"""Photograph the screen during a real demo: python docs/make_screenshot.py"""

import asyncio
import html
import re
import tempfile
from pathlib import Path

from equipoint.acquire.clock import WallClock
from equipoint.acquire.live import LiveRun
from equipoint.acquire.setup.bench import bench_from_dict, connect
from equipoint.acquire.setup.method import method_from_dict
from equipoint.simulators.bench import SimulatedBench
from equipoint.simulators.scenario import DEFAULT_SCENARIO, load_scenario
from equipoint.storage.database.store import Store
from equipoint.ui.screen.app import TitrationApp
from equipoint.ui.screen.runner import Runner

SEED = 1
SPEED = 12.0
SIZE = (140, 45)
# Shortly before the run ends, so that the live signal is in the picture too.
POINTS = 41


async def photograph(runner: Runner) -> str:
    app = TitrationApp(runner)
    state = app.titration.state
    async with app.run_test(size=SIZE) as pilot:
        while not state.ended and not (state.role(POINTS - 1) and state.trace[-1].drift_per_min is not None):
            await asyncio.sleep(0.02)
        await pilot.pause()
        return app.export_screenshot(title=f"equipoint demo --seed {SEED}", simplify=True)


def on_grid(picture: str) -> str:
    """Place each character by itself, so that the plot stays in line with any viewer's fonts, and fetch none."""

    def place(run: re.Match[str]) -> str:
        style, left, y, length, text = run.groups()
        text = html.unescape(text)
        characters = "".join(
            f'<text x="{float(left) + float(length) * column / len(text):.1f}" y="{y}">{html.escape(character)}</text>'
            for column, character in enumerate(text)
            if character.strip()
        )
        return f'<g class="{style}">{characters}</g>' if characters else ""

    run = r'<text class="([^"]+)" x="([\d.]+)" y="([\d.]+)" textLength="([\d.]+)"[^>]*>([^<]*)</text>'
    picture = re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL)
    return re.sub(run, place, picture).replace("Fira Code", "DejaVu Sans Mono, Menlo, Consolas")


def main() -> None:
    scenario, clock = load_scenario(DEFAULT_SCENARIO), WallClock(SPEED)
    transports = SimulatedBench(scenario, SEED, clock).transports
    bench = bench_from_dict({"burette": scenario.burette, "meter": scenario.meter})
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder) / "runs.db") as store,
        connect(bench, clock, transports, simulated=True) as instruments,
    ):
        runner = Runner(LiveRun(method_from_dict(scenario.method), instruments, store, clock))
        try:
            picture = asyncio.run(photograph(runner))
        finally:
            runner.join()
    Path(__file__).with_name("screenshot.svg").write_text(on_grid(picture), encoding="utf-8")


if __name__ == "__main__":
    main()
