"""Simulated titrations for refinement, from a point-by-point solver that shares no code with the analysis."""

from dataclasses import dataclass, field

import numpy as np

from equipoint.analysis.stability.refinement.model import Given, Model, Species, Titration

E0_MV, SLOPE_MV, CELL_ML = 400.0, 59.16, 25.0
POTENTIAL_ERROR_MV, VOLUME_ERROR_ML = 0.1, 0.002


@dataclass(frozen=True)
class System:
    """The electrode responds to the last component. Species are name: (coefficients, log β)."""

    components: tuple[str, ...]
    refined: dict[str, tuple[tuple[int, ...], float]]
    fixed: dict[str, tuple[tuple[int, ...], float]]
    burette_mol_per_l: tuple[float, ...]
    titrations: list[tuple[tuple[float, ...], float]] = field(default_factory=list)
    """The amounts in mmol, and the last volume."""
    points: int = 50

    @property
    def truth(self) -> np.ndarray:
        return np.array([log_beta for _, log_beta in self.refined.values()])

    @property
    def species(self) -> dict[str, tuple[tuple[int, ...], float]]:
        return self.refined | self.fixed


# The constants are of the size found for such systems; none is a reference value.
SYSTEMS = {
    "amino acid": System(
        ("L", "H"),
        {"HL": ((1, 1), 9.58), "H2L": ((1, 2), 11.95)},
        {"OH": ((0, -1), -13.78)},
        (0, -0.1),
        [((0.1, 0.3), 3.2)],
        points=65,
    ),
    "three complexes": System(
        ("Ni", "Gly", "H"),
        {"NiGly": ((1, 1, 0), 5.75), "NiGly2": ((1, 2, 0), 10.55), "NiGly3": ((1, 3, 0), 14.05)},
        {"HGly": ((0, 1, 1), 9.58), "H2Gly": ((0, 1, 2), 11.95), "OH": ((0, 0, -1), -13.78)},
        (0, 0, -0.1),
        [((0.05, 0.1, 0.13), 1.17), ((0.05, 0.2, 0.23), 1.95)],
        points=40,
    ),
    "polynuclear hydrolysis": System(
        ("M", "H"),
        {"MOH": ((1, -1), -5.4), "M2(OH)2": ((2, -2), -5.9), "M3(OH)5": ((3, -5), -16.2)},
        {"OH": ((0, -1), -13.78)},
        (0, -0.02),
        [((0.005, 0.005), 0.6), ((0.025, 0.005), 2.0), ((0.1, 0.005), 6.0)],
        points=30,
    ),
    "metal electrode": System(
        ("L", "Ag"),
        {"AgL": ((1, 1), 3.3), "AgL2": ((2, 1), 7.2)},
        {},
        (0.1, 0),
        [((0, 0.025), 2.0)],
        points=41,
    ),
    "eight species": System(
        ("M", "L", "H"),
        {
            "HL": ((0, 1, 1), 9.8),
            "H2L": ((0, 1, 2), 16.2),
            "H3L": ((0, 1, 3), 19.1),
            "MHL": ((1, 1, 1), 14.3),
            "ML": ((1, 1, 0), 9.6),
            "ML2": ((1, 2, 0), 14.6),
            "MLOH": ((1, 1, -1), 0.9),
            "M2L2(OH)2": ((2, 2, -2), 4.8),
        },
        {"OH": ((0, 0, -1), -13.78)},
        (0, 0, -0.1),
        [
            ((0, 0.1, 0.35), 3.8),
            ((0.025, 0.025, 0.1), 1.4),
            ((0.1, 0.1, 0.35), 4.7),
            ((0.05, 0.1, 0.35), 4.0),
            ((0.03, 0.12, 0.4), 4.3),
        ],
        points=100,
    ),
}


class PointSolver:
    """Newton's method on the logarithms with an analytic Jacobian, as such solvers are usually written."""

    def __init__(self, coefficients: list[tuple[int, ...]], log_beta: np.ndarray, present: np.ndarray) -> None:
        table = np.vstack([np.eye(len(present)), coefficients])
        kept = ~table[:, ~present].any(axis=1)
        self.present, self.table = present, table[kept][:, present]
        self.ln_beta = np.concatenate([np.zeros(len(present)), np.log(10) * log_beta])[kept]

    def solve(self, totals: np.ndarray, ln_free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The solution from the guess `ln_free`, and the Jacobian there."""
        for _ in range(2000):
            terms = self.table.T * np.exp(self.ln_beta + self.table @ ln_free)
            jacobian = terms @ self.table
            step = np.linalg.solve(jacobian, totals - terms.sum(axis=1))
            longest = abs(step).max()
            ln_free = ln_free + (step if longest < 2 else step * (2 / longest))
            if longest < 1e-6:  # Convergence is quadratic, so the error is now about 1e-12.
                return ln_free, jacobian
        raise ArithmeticError("The point-by-point solver did not converge.")


def potentials_mv(system: System, log_beta: np.ndarray, amounts: tuple[float, ...], volumes_ml: np.ndarray):  # noqa: ANN201
    """Each point starts from the one before. `log_beta` is of all species, the refined ones first."""
    coefficients, burette = [row for row, _ in system.species.values()], np.array(system.burette_mol_per_l)
    signed = np.min(coefficients, axis=0) < 0
    found, solver, ln_free = [], None, np.empty(0)
    for volume in volumes_ml:
        totals = (amounts + burette * volume) / (CELL_ML + volume)
        if len(found) < 2:  # A component that comes from the burette is absent from the first point only.
            solver = PointSolver(coefficients, log_beta, signed | (totals > 0))
            if len(ln_free) != solver.present.sum():
                ln_free = np.where(signed, -7.0, -25.0)[solver.present]
        ln_free, _ = solver.solve(totals[solver.present], ln_free)
        found.append(ln_free[-1])
    return E0_MV + SLOPE_MV * np.array(found) / np.log(10)


def simulate(
    system: System,
    rng: np.random.Generator,
    *,
    off_by: float = 0.5,
    noise: float = 1.0,
    e0_error_mv: float = 0.0,
    cumulative: bool = False,
) -> Model:
    """The starting constants are up to `off_by` decades out. `cumulative` errors of volume add up dose by dose."""
    log_beta, titrations = np.array([value for _, value in system.species.values()]), []
    for number, (amounts, last_ml) in enumerate(system.titrations, 1):
        volumes = np.round(np.linspace(0, last_ml, system.points), 4)
        slips = noise * rng.normal(0, VOLUME_ERROR_ML, len(volumes)) * (volumes > 0)
        slips = np.cumsum(slips) / np.sqrt(len(volumes) / 2) if cumulative else slips
        readings = potentials_mv(system, log_beta, amounts, volumes + slips) + rng.normal(0, e0_error_mv)
        titrations.append(
            Titration(
                name=str(number),
                initial_volume_ml=CELL_ML,
                amounts_mmol=tuple(map(Given, amounts)),
                burette_mol_per_l=tuple(map(Given, system.burette_mol_per_l)),
                electrode=len(amounts) - 1,
                e0_mv=Given(E0_MV),
                slope_mv=Given(SLOPE_MV),
                volumes_ml=volumes,
                potentials_mv=readings + noise * rng.normal(0, POTENTIAL_ERROR_MV, len(volumes)),
                potential_error_mv=POTENTIAL_ERROR_MV,
                volume_error_ml=VOLUME_ERROR_ML,
            )
        )
    species = [
        Species(
            name, row, Given(value + rng.uniform(-off_by, off_by), True) if name in system.refined else Given(value)
        )
        for name, (row, value) in system.species.items()
    ]
    return Model(components=system.components, species=tuple(species), titrations=tuple(titrations), simulated=True)
