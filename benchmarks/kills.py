"""Real `run` and `resume` processes against `simulate`, killed at random moments: `python -m benchmarks.kills`."""

import argparse
import json
import multiprocessing
import os
import random
import re
import sqlite3
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from benchmarks.harness import print_table
from equipoint.simulators.instruments.burettes.builds import USUAL_SETTINGS
from equipoint.storage.database.claims import is_claimed
from equipoint.storage.database.store import Store
from equipoint.ui import cli

# Forked with the imports done, a process costs little, and `resume` often finds the plunger still moving.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    ["equipoint.ui.cli.app", "equipoint.ui.cli.watching", "equipoint.lab.operations.simulate"]
)
# Starting a process also polls all the others, and two threads must not both collect one exit status.
_PROCESS_TABLE = threading.Lock()
# Dosing, refilling and reading each take a fair share of an increment.
METHOD = """
titrant = {{ concentration_mol_per_l = 0.1 }}
dosing = {{ increment_ml = {increment_ml} }}
reading = {{ min_wait_s = 0.2, max_wait_s = 0.2, interval_s = 0.05 }}
stop = {{ volume_ml = {limit_ml} }}
"""
INCREMENT_ML = 2.0
TOLERANCE_ML = 1e-6
# On a busy computer most moments fall in the start-up, so this share of the kills is timed from a stroke's intent.
AIMED_SHARE, AIMED_WITHIN_S = 0.5, 1.2
_GIVE_UP_S = 300.0


@dataclass(frozen=True)
class Lane:
    burette: str
    tcp: bool
    kills: int
    seed: int
    limit_ml: float = 22.0
    speed: float = 8.0
    longest_life_s: float = 3.0
    """After it has taken the run."""


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    wrong: list[str] = field(default_factory=list)


def wait_for(condition: Callable[[], object]) -> None:
    deadline_s = time.monotonic() + _GIVE_UP_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError("a process did not get that far")
        time.sleep(0.05)


def _program(arguments: list[str], log: Path) -> None:
    with log.open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    sys.exit(cli.main(arguments))


def ended(process: BaseProcess, wait_s: float = 0.0) -> bool:
    wait([process.sentinel], wait_s)
    with _PROCESS_TABLE:
        return not process.is_alive()


@contextmanager
def started(*arguments: object, log: Path) -> Iterator[BaseProcess]:
    """The program, sent SIGKILL on leaving the block."""
    log.write_text("")
    process = _PROCESSES.Process(target=_program, args=([*map(str, arguments)], log), daemon=True)
    with _PROCESS_TABLE:
        process.start()
    try:
        yield process
    finally:
        process.kill()
        ended(process, _GIVE_UP_S)


@contextmanager
def simulating(folder: Path, *arguments: object) -> Iterator[Callable[[], dict]]:
    """Yields what reads truth.json."""
    with started("simulate", *arguments, "--output", folder, log=folder / "simulate.log") as process:
        wait_for(lambda: (folder / "bench.toml").exists() or ended(process))
        assert not ended(process), (folder / "simulate.log").read_text()
        yield lambda: json.loads((folder / "truth.json").read_text())
        process.terminate()
        ended(process, _GIVE_UP_S)


def _query(store: Store, statement: str) -> list[tuple]:
    with closing(sqlite3.connect(store.path, timeout=_GIVE_UP_S)) as database:
        return database.execute(statement).fetchall()


def _await_stroke(process: BaseProcess, store: Store) -> None:
    before = _query(store, "SELECT max(id) FROM doses")
    wait_for(lambda: ended(process, 0.1) or _query(store, "SELECT max(id) FROM doses") != before)


def one_run(lane: Lane, rng: random.Random, folder: Path, tally: Tally) -> None:
    flags = ["--burette", lane.burette, "--speed", lane.speed, "--seed", rng.randrange(10**6), *["--tcp"] * lane.tcp]
    method, log, counts = folder / "short.toml", folder / "run.log", tally.counts
    method.write_text(METHOD.format(increment_ml=INCREMENT_ML, limit_ml=lane.limit_ml))
    with simulating(folder, "strong-acid", *flags) as truth, Store(folder / "runs.db") as store:
        command: list[object] = ["run", method, "--bench", folder / "bench.toml"]
        points: list[object] = []
        while True:
            with started(*command, "--db", store.path, log=log) as process:
                wait_for(lambda: ended(process) or (is_claimed(store.path, 1) and store.runs()))
                if counts["kills"] >= lane.kills:
                    life_s = _GIVE_UP_S
                elif rng.random() < AIMED_SHARE:
                    _await_stroke(process, store)
                    life_s = rng.uniform(0, AIMED_WITHIN_S)
                else:
                    life_s = rng.uniform(0, lane.longest_life_s)
                killed, moving = not ended(process, life_s), truth()["dosing"]
            if not store.runs():
                tally.wrong.append(f"failed: {log.read_text()[-600:]}")
                return
            record, before, points = store.run(1), points, list(store.points(1))
            shown = [int(number) for number in re.findall(r"(?m)^ *(\d+) +[\d.]+ mL", log.read_text())]
            if points[: len(before)] != before or max(shown, default=0) > len(points):
                tally.wrong.append("lost: a committed point is missing or changed")
            if (verdict := _query(store, "PRAGMA integrity_check")) != [("ok",)]:
                tally.wrong.append(f"integrity: {verdict}")
            if record.status == "completed":
                break
            command = ["resume", 1]
            if killed:
                counts.update(kills=1, moving=moving, open=record.doses_in_doubt)
            elif "--delivered" not in log.read_text():
                tally.wrong.append(f"failed: {log.read_text()[-600:]}")
                return
            if (doses := store.doses(1)) and doses[-1].state == "in-doubt":
                counts["asked"] += not killed
                command += ["--delivered", max(round(truth()["delivered_ml"] - record.delivered_ml, 9), 0)]
        counts["runs"] += 1
        volumes_ml = [round(point.volume_ml, 6) for point in store.points(1)]
        if volumes_ml != [INCREMENT_ML * index for index in range(round(lane.limit_ml / INCREMENT_ML) + 1)]:
            tally.wrong.append(f"repeated: points at {volumes_ml}")
        if abs(record.delivered_ml - truth()["delivered_ml"]) > TOLERANCE_ML:
            tally.wrong.append(f"volume: {record.delivered_ml} mL recorded, {truth()['delivered_ml']} delivered")


def run_lane(lane: Lane) -> Tally:
    rng, tally = random.Random(f"{lane.seed} {lane.burette} {lane.tcp}"), Tally()
    while tally.counts["kills"] < lane.kills and not tally.wrong:
        with tempfile.TemporaryDirectory() as folder:
            one_run(lane, rng, Path(folder), tally)
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="kills in all")
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    benches = [(burette, tcp) for burette in USUAL_SETTINGS for tcp in (False, True)]
    lanes = [Lane(burette, tcp, max(arguments.runs // len(benches), 1), arguments.seed) for burette, tcp in benches]
    # The processes do the work, and wait for their instruments most of the time.
    with ThreadPoolExecutor(len(lanes)) as pool:
        tallies = list(pool.map(run_lane, lanes))

    def row(name: str) -> list[object]:
        chosen = [tally for lane, tally in zip(lanes, tallies, strict=True) if name in (lane.burette, "All")]
        counts = sum(
            (tally.counts + Counter(text.split(":")[0] for text in tally.wrong) for tally in chosen), Counter()
        )
        return [name, *(counts[key] for key in columns)]

    columns = {"runs": "Runs", "kills": "Kills", "open": "With a stroke open", "moving": "While delivering"}
    columns |= {"asked": "User asked", "failed": "Not resumed", "lost": "Points lost", "repeated": "Increments wrong"}
    columns |= {"integrity": "Integrity faults", "volume": "Volumes wrong"}
    print_table(["Burette", *columns.values()], [row(name) for name in (*USUAL_SETTINGS, "All")])
    for lane, tally in zip(lanes, tallies, strict=True):
        for text in tally.wrong:
            print(lane, text)


if __name__ == "__main__":
    main()
