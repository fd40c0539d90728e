"""One complex MmLg in a Job or a mole-ratio series.

Concentrations are in units of the one that the series holds constant: metal plus ligand for Job's method, metal
for the mole-ratio method. Then `x` is the ligand's total in both.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from ....common.plain import Plain
from ...options import AnalysisError
from ...stats.arrays import Floats
from ..stepwise.system import rising_root

Design = Literal["job", "mole-ratio"]
LARGEST_COEFFICIENT = 12


@dataclass(frozen=True)
class Complex(Plain):
    metal: int
    ligand: int

    def __post_init__(self) -> None:
        if not (1 <= self.metal <= LARGEST_COEFFICIENT and 1 <= self.ligand <= LARGEST_COEFFICIENT):
            raise AnalysisError(f"There is no complex {self}. Give numbers from 1 to {LARGEST_COEFFICIENT}.")

    def __str__(self) -> str:
        return f"{self.metal}:{self.ligand}"

    @property
    def order(self) -> int:
        return self.metal + self.ligand

    def most(self, design: Design) -> float:
        """Its concentration at the stoichiometric point if none dissociated."""
        return 1 / (self.order if design == "job" else self.metal)

    def place(self, design: Design) -> float:
        """The x of the stoichiometric point (equations 1 and 13)."""
        return self.ligand * self.most(design)

    def ln_k(self, design: Design, alpha: float | Floats, total_mol_l: float = 1.0) -> Floats:
        """ln K from the degree of dissociation at the stoichiometric point (equations 4 and 14).

        With c the most that can form, [complex] = (1 - alpha) c, [M] = m alpha c and [L] = g alpha c.
        """
        m, g = self.metal, self.ligand
        constant = math.log(m**m * g**g) + (self.order - 1) * math.log(self.most(design) * total_mol_l)
        return np.log1p(-np.asarray(alpha)) - self.order * np.log(alpha) - constant

    def formed(self, design: Design, x: Floats, alpha: Floats) -> Floats:
        """Its concentration, with a row for each `alpha` and a column for each `x`."""
        m, g, metal = self.metal, self.ligand, 1 - x if design == "job" else np.ones(len(x))
        most = np.maximum(np.minimum(metal / m, x / g), 1e-30)
        spare_metal, spare_ligand = np.maximum(metal - m * most, 0), np.maximum(x - g * most, 0)
        target = self.ln_k(design, alpha)[:, None] - np.log(most)

        def excess(odds: Floats) -> tuple[Floats, Floats]:
            """`odds` is ln(formed / not formed), which keeps the digits of both."""
            share, rest = expit(odds), expit(-odds) * most
            free_metal, free_ligand = spare_metal + m * rest, spare_ligand + g * rest
            value = np.log(share) - m * np.log(free_metal) - g * np.log(free_ligand) - target
            return value, 1 - share + share * rest * (m * m / free_metal + g * g / free_ligand)

        # The function's slope is 1 at least, which brackets the root.
        start = np.zeros(target.shape)
        reach = np.minimum(np.abs(excess(start)[0]) + 1, 300)
        solved = np.broadcast_to(most > 1e-30, target.shape)

        def where_present(odds: Floats) -> tuple[Floats, Floats]:
            value, slope = excess(odds)
            return value * solved, slope

        return most * expit(rising_root(where_present, -reach, reach, start))


CANDIDATES = (
    *(Complex(1, ligands) for ligands in range(1, 7)),
    *(Complex(metals, 1) for metals in (2, 3)),
    Complex(2, 3),
    Complex(3, 2),
)
