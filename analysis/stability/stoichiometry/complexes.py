"""One complex MmLg in a Job or a mole-ratio series, and the paper's way to its K from how far it dissociates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from ....common.plain import Plain
from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_pairs
from ...stats.estimate import Estimate
from ...stats.lines import Line, fit_line
from ...stats.propagation import welch_satterthwaite
from ..stepwise.system import rising_root

Design = Literal["job", "mole-ratio"]
LARGEST_COEFFICIENT = 12

# The lines' intersection may stand in for the calibration only from this K × C^(m + g - 1) up.
STRONG_ENOUGH = 100.0
# The two ranges of alpha that the paper quotes from its figure 5, for a scatter of 5 % of the largest signal.
QUOTED_SCATTER, RANGE_ONE_TO_ONE, RANGE_OTHERS = 0.05, (0.07, 0.85), (0.10, 0.36)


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


@dataclass(frozen=True, kw_only=True)
class Dissociation(Plain):
    signal: Estimate
    """Of the curve at the stoichiometric point."""
    full_signal: Estimate
    """What it would be with no dissociation: from the calibration line, else from the lines' intersection."""
    alpha: Estimate
    degrees_of_freedom: float
    k: Estimate | None
    """With the standard uncertainty of equations 5 and 15. None without a concentration, or with alpha at 0 or 1."""
    log_k: Estimate | None


def calibration_line(metal_mol_l: Numbers, signals: Numbers) -> Line:
    """Equation 8: the signal against the metal's total, with the ligand in excess."""
    metal, values = check_pairs(metal_mol_l, signals, "calibration's concentrations", "signals")
    if len(metal) < 3 or not np.ptp(metal) or not np.ptp(values):
        raise AnalysisError("The calibration line needs three points, with different signals. Add standards.")
    return fit_line(metal, values, np.ones(len(metal)))


def height(line: Line, x: float, confidence: float) -> Estimate:
    """The line's height at `x` (equations 9 and 11)."""
    return Estimate.of(line.at(x), math.sqrt(line.variance * line.leverage(x)), line.dof, confidence)


def degree_of_dissociation(signal: Estimate, full_signal: Estimate, confidence: float) -> Estimate:
    """The share of the complex that has dissociated (equations 7, 10 and 12).

    The print of equation 12, Welch and Satterthwaite's, lacks the square of the sum.
    """
    ratio = signal.value / full_signal.value
    variances = [
        (error / full_signal.value) ** 2 for error in (signal.standard_error, ratio * full_signal.standard_error)
    ]
    dof = welch_satterthwaite(*zip(variances, (signal.dof, full_signal.dof), strict=True))
    return Estimate.of(1 - ratio, math.sqrt(sum(variances)), dof, confidence)


def stability(candidate: Complex, design: Design, alpha: Estimate, total_mol_l: float) -> tuple[Estimate, Estimate]:
    """K and log K. The limits are those of alpha carried over, as K ± t u could reach below zero."""
    with np.errstate(divide="ignore", over="ignore"):  # A limit of alpha at 0 or 1 leaves that of K open.
        logs = candidate.ln_k(design, np.clip([alpha.value, alpha.upper, alpha.lower], 0, 1), total_mol_l)
        k, lower, upper = np.exp(logs).tolist()
    relative = alpha.standard_error * (1 / (1 - alpha.value) + candidate.order / alpha.value)
    in_logs = Estimate(float(logs[0]), float(logs[1]), float(logs[2]), relative, alpha.dof).scaled(1 / math.log(10))
    return Estimate(k, lower, upper, k * relative, alpha.dof), in_logs


def applicability(
    candidate: Complex, design: Design, alpha: Estimate, scatter: float, *, calibrated: bool
) -> Iterator[str]:
    """Warnings about the paper's K. `scatter` is a share of the largest signal."""
    least, most = RANGE_ONE_TO_ONE if candidate.order == 2 else RANGE_OTHERS
    # The smallest alpha that shows above the noise goes with the noise.
    if alpha.lower <= 0 or alpha.value < least * scatter / QUOTED_SCATTER:
        yield "The dissociation is too slight beside the scatter for the protocol to give K. Dilute the solutions."
    elif alpha.value > most:
        yield "The complex dissociates too much for the protocol, whose lines are not straight. Use stronger solutions."
    elif not calibrated:
        weak = candidate.ln_k(design, alpha.value) < math.log(STRONG_ENOUGH)
        yield (
            f"Without a calibration line the protocol's K is {'far ' * bool(weak)}too high, as the lines cross below "
            "the undissociated complex's signal. Give one, or use the direct fit."
        )
