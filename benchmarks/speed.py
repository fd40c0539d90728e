"""How long an analysis takes, as ratios within one run: against other packages, live against cold, and by size."""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files

import numpy as np
from rich.console import Console
from rich.progress import track

from equipoint.analysis.analyze import LiveAnalysis, analyze
from equipoint.analysis.options import Options

from .harness import print_table
from .trials import draw_trial, generator

OPTIONS = Options(initial_volume_ml=100, in_progress=True)


def seconds(task: Callable[[], object]) -> float:
    start = time.thread_time()
    task()
    return time.thread_time() - start


def side_by_side(tasks: Sequence[Callable[[], float]], rounds: int, label: str) -> np.ndarray:
    """The median of each task's times. They take turns, so that a busy machine slows all alike."""
    return np.median(
        [[task() for task in tasks] for _ in track(range(rounds), label, console=Console(stderr=True))], axis=0
    )


def against_others(volumes: np.ndarray, readings: np.ndarray) -> None:
    import piecewise_regression
    import pwlf

    signals = readings * (100 + volumes) / 100
    tasks = {
        "equipoint, finding the number of end points": lambda: analyze(volumes, readings, OPTIONS),
        "pwlf, told of three segments": lambda: pwlf.PiecewiseLinFit(volumes, signals, seed=1).fit(3),
        "piecewise-regression, told of two breaks": lambda: piecewise_regression.Fit(volumes, signals, n_breakpoints=2),
    }
    with warnings.catch_warnings(action="ignore"):
        times = side_by_side([partial(seconds, task) for task in tasks.values()], 9, "Other packages")
    print_table(
        ["Table 9", "ms", "Ratio"],
        [[n, f"{1e3 * t:.1f}", f"{t / times[0]:.0f}"] for n, t in zip(tasks, times, strict=True)],
    )


def live_against_cold(volumes: np.ndarray, readings: np.ndarray) -> None:
    counts = range(6, len(volumes) + 1)

    def replay(refit: Callable[..., object]) -> list[float]:
        return [seconds(partial(refit, volumes[:count], readings[:count], OPTIONS)) for count in counts]

    rounds = [
        (replay(LiveAnalysis().update), replay(analyze)) for _ in track(range(40), "Live", console=Console(stderr=True))
    ]
    live, cold = np.median(rounds, axis=0)
    shown = np.array([len(analyze(volumes[:count], readings[:count], OPTIONS).end_points) for count in counts])
    groups = {"the last increment": [-1], **{f"while {n} end points show": shown == n for n in (2, 1, 0)}}
    rows = [(label, np.median(live[which]), np.median(cold[which])) for label, which in groups.items()]
    print_table(
        ["Replaying table 9", "Live, ms", "Cold, ms", "Ratio"],
        [[label, f"{1e3 * warm:.2f}", f"{1e3 * anew:.2f}", f"{anew / warm:.1f}"] for label, warm, anew in rows],
    )


def by_size() -> None:
    sizes, tasks, peaks = (50, 500, 5000), [], []
    for size in sizes:
        trial = draw_trial("hcl-acetic", "simulator", 0.1, generator("speed"))
        volumes = np.linspace(0, 1.5 * trial.end_points_ml[-1], size)
        tasks.append(partial(analyze, volumes, trial.read(volumes), trial.options))
        tracemalloc.start()
        tasks[-1]()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    times = side_by_side([partial(seconds, task) for task in tasks], 15, "Sizes")
    print_table(
        ["Points", "ms", "Time against the row above", "MB", "Memory against the row above"],
        [
            [
                size,
                f"{1e3 * times[i]:.1f}",
                f"{times[i] / times[i - 1]:.1f}" if i else "",
                f"{peaks[i] / 1e6:.2f}",
                f"{peaks[i] / peaks[i - 1]:.1f}" if i else "",
            ]
            for i, size in enumerate(sizes)
        ],
    )


def main() -> None:
    table = files("equipoint.examples") / "martin-table9-hcl-acetic-1.csv"
    volumes, readings = np.loadtxt(str(table), delimiter=",", skiprows=1, unpack=True)
    against_others(volumes, readings)
    live_against_cold(volumes, readings)
    by_size()


if __name__ == "__main__":
    main()
