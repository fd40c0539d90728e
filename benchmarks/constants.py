"""How often the constants' limits hold the truth, and how often a stoichiometry is right, withheld or wrong.

python -m benchmarks.constants [--runs 500] [--seed 1]

The chemistry is solved here, by plain bisection, and shares no code with the analysis.
"""

import argparse
import time
from collections.abc import Callable
from functools import cache

import numpy as np

from equipoint.analysis.stability.stepwise.formation import analyze_formation
from equipoint.analysis.stability.stepwise.results import Constants
from equipoint.analysis.stability.stepwise.shifts import Waves, deford_hume
from equipoint.analysis.stability.stoichiometry.analyze import analyze_series
from equipoint.analysis.stability.stoichiometry.complexes import calibration_line

from .harness import print_table, run_cells

NICKEL = (2.785, 5.051, 6.718, 8.003, 8.676, 8.765)
CADMIUM = (2.6, 4.65, 6.0)
# The paper's simulated cases: design, ligands, K, the constant concentration, and the signal's scatter.
SERIES = (
    ("job", 1, 1e6, 1.8e-4, 0.01),
    ("job", 2, 1e10, 1.5e-4, 0.02),
    ("job", 3, 1e15, 1.06e-4, 0.01),
    ("job", 4, 1e10, 1.6e-2, 0.01),
    ("mole-ratio", 1, 1e10, 9e-9, 0.01),
    ("mole-ratio", 2, 1e10, 1.5e-4, 0.01),
    ("mole-ratio", 3, 1e15, 2.65e-5, 0.02),
    ("mole-ratio", 4, 1e20, 4.3e-5, 0.01),
)


def bisect(rising: Callable[[np.ndarray], np.ndarray], high: np.ndarray) -> np.ndarray:
    low = np.zeros_like(high)
    for _ in range(100):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low


def psi(log_beta: tuple[float, ...], free: np.ndarray) -> np.ndarray:
    return 1 + sum(10**log * free**n for n, log in enumerate(log_beta, 1))


def nbar(log_beta: tuple[float, ...], free: np.ndarray) -> np.ndarray:
    return sum(n * 10**log * free**n for n, log in enumerate(log_beta, 1)) / psi(log_beta, free)


def free_ligand(log_beta: tuple[float, ...], ligand: np.ndarray, metal: np.ndarray | float) -> np.ndarray:
    return bisect(lambda free: free + metal * nbar(log_beta, free) - ligand, ligand)


def nickel(rng: np.random.Generator, nbar_sd: float, ligand_sd: float) -> tuple[np.ndarray, np.ndarray]:
    free = np.logspace(-3.7, 0.7, 40)
    return free * np.exp(rng.normal(0, ligand_sd, 40)), nbar(NICKEL, free) + rng.normal(0, nbar_sd, 40)


def waves(rng: np.random.Generator, metal: float) -> Waves:
    """16 additions of 2 mol/L ligand to 25 mL. The current falls with dilution, and by 5 % for each ligand."""
    volumes = np.append(0, np.geomspace(0.01, 8, 16))
    left = 25 / (25 + volumes)
    ligand = 2 * (1 - left)
    free = free_ligand(CADMIUM, ligand, metal * left)
    slower = 1 - 0.05 * nbar(CADMIUM, free)
    potentials = -0.58 - 0.0256926 / 2 * np.log(psi(CADMIUM, free) * slower) + rng.normal(0, 0.0003, 17)
    currents = 2e-6 * left * slower * rng.normal(1, 0.005, 17)
    return Waves(ligand_mol_l=ligand, potentials_v=potentials, currents=currents, dilution=left, electrons=2)


SYSTEMS: dict[str, tuple[tuple[float, ...], Callable[[np.random.Generator], Constants]]] = {
    "Nickel-ammonia, 0.01 in n-bar, 1 % in [A]": (NICKEL, lambda rng: analyze_formation(*nickel(rng, 0.01, 0.01), 6)),
    "Nickel-ammonia, 0.02 in n-bar only": (NICKEL, lambda rng: analyze_formation(*nickel(rng, 0.02, 0), 6)),
    "DeFord-Hume, ligand in excess": (CADMIUM, lambda rng: deford_hume(waves(rng, 0), 3)),
    "DeFord-Hume, 2 mmol/L of metal": (CADMIUM, lambda rng: deford_hume(waves(rng, 2e-3), 3, metal_mol_l=2e-3)),
}


@cache
def curve(design: str, ligands: int, k: float, total: float, points: int) -> tuple[np.ndarray, np.ndarray, float]:
    """x, a signal that would be 1 with no dissociation, and the metal's total at the stoichiometric point."""
    x = np.linspace(0.01, 0.99, points) * (1 if design == "job" else 2 * ligands)
    metal, ligand = total * (1 - x if design == "job" else np.ones(points)), total * x
    most = np.minimum(metal, ligand / ligands)
    formed = bisect(lambda c: c - k * (metal - c) * (ligand - ligands * c) ** ligands, most)
    full = total / (1 + ligands) if design == "job" else total
    return x, formed / full, full


def run_system(name: str, runs: int, seed: int) -> dict:
    (truth, work), rng = SYSTEMS[name], np.random.default_rng([seed, list(SYSTEMS).index(name)])
    results = [work(rng) for _ in range(runs)]
    held = [[value.holds(true) for value, true in zip(each.log_beta, truth, strict=True)] for each in results]
    counted = np.mean([each.suggested_complexes == len(truth) for each in results])
    return {"covered": np.mean(held, axis=0), "counted": counted}


def run_series(case: tuple, runs: int, seed: int, points: int = 99) -> dict:
    design, ligands, k, total, scatter = case
    rng, (x, signal, full) = np.random.default_rng([seed, SERIES.index(case), 1]), curve(*case[:4], points)
    right, wrong, direct, protocol = 0, 0, [], []
    for _ in range(runs):
        standards = np.linspace(0.1, 2, 16)
        line = calibration_line(standards * full, standards + rng.normal(0, scatter, 16))
        found = analyze_series(design, x, signal + rng.normal(0, scatter, points), total_mol_l=total, calibration=line)
        if str(found.stoichiometry) == f"1:{ligands}":
            right += 1
            direct.append(found.log_k.holds(np.log10(k)))
            if found.protocol and found.protocol.k:
                protocol.append(found.protocol.k.holds(k))
        elif found.stoichiometry:
            wrong += 1
    shares = {"right": right / runs, "withheld": 1 - (right + wrong) / runs, "wrong": wrong / runs}
    return shares | {"direct": np.mean(direct or np.nan), "protocol": np.mean(protocol or np.nan)}


def run(cell: tuple) -> list[str]:
    began = time.process_time()
    shares = (run_system if cell[0] in SYSTEMS else run_series)(*cell).values()
    texts = [" ".join(f"{100 * share:.1f}" for share in np.ravel(each)) for each in shares]
    return [*texts, f"{1000 * (time.process_time() - began) / cell[1]:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    cases = [*SYSTEMS, *SERIES]
    outcomes = run_cells(run, [(case, arguments.runs, arguments.seed) for case in cases], "Constants")
    names = [*SYSTEMS, *(f"{design} 1:{ligands}" for design, ligands, *_ in SERIES)]
    rows = [(name, *outcome) for name, outcome in zip(names, outcomes, strict=True)]
    print_table(("System", "Each log beta covered, %", "Right number suggested, %", "ms"), rows[: len(SYSTEMS)])
    header = ("Series", "Right, %", "Withheld, %", "Wrong, %", "Direct K covered, %", "Protocol K covered, %", "ms")
    print_table(header, rows[len(SYSTEMS) :])


if __name__ == "__main__":
    main()
