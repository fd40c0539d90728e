"""Formation curves from something that competes for the ligand, protons or a second metal, or from several series."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...options import AnalysisError
from ...stats.arrays import Floats, Numbers, check_pairs, check_positive
from .fitting import MOST_COMPLEXES
from .measurements import FormationCurve, Source
from .results import Constants, find_constants
from .shifts import LIGAND_ERROR, Waves, wrong_way
from .system import LN10, concentrations, distribution, each_point, from_log_beta, moments, rising_root

# Typical standard deviations: of a pH, and of the protons' total as a share of the ligand's largest.
PH_ERROR, PROTON_ERROR = 0.003, 0.0005
# Errors are carried to first order, which fails where one standard deviation moves ln [A] or n-bar this far.
LARGEST_SHIFT = 0.15
# No protonation or stability constant is further from 1.
LARGEST_LOG = 60.0


def ph_method(
    ph: Numbers,
    complexes: int | None = None,
    *,
    ligand_mol_l: Numbers | float,
    metal_mol_l: Numbers | float,
    protons_mol_l: Numbers | float,
    log_protonation: Sequence[float],
    pkw: float = 13.78,
    confidence: float = 0.95,
) -> Constants:
    """Bjerrum's method: the protons that the metal displaces give the free ligand and n-bar.

    `ph` is -log [H+]. The three totals are those in the cell at each point; that of the protons counts all that
    can dissociate, less the base added. `log_protonation` are the ligand's stepwise log K, the largest first.
    The default `pkw` is that at 25 °C and an ionic strength of 0.1 mol/L.
    """
    readings, _ = check_pairs(ph, ph, "pH values", "pH values")
    if (wrong := np.abs(readings - 7) > 9).any():
        raise AnalysisError(f"Point {wrong.argmax() + 1} has pH {readings[wrong.argmax()]:g}. Give pH, not mV.")
    ligand, metal = concentrations(ligand_mol_l, readings, "ligand"), concentrations(metal_mol_l, readings, "metal")
    protons = each_point(protons_mol_l, readings, "totals of protons")
    acid = from_log_beta(np.cumsum(_known(log_protonation, "protonation constants")))
    check_positive("pKw", pkw)

    def curve(p_h: Floats, total: Floats) -> Floats:
        shares, ln_sum = distribution(acid, -LN10 * p_h)
        # The ligand that no metal holds carries all the bound protons.
        unbound = (total - 10**-p_h + 10 ** (p_h - pkw)) / moments(shares)[0]
        return np.array([(ligand - unbound) / metal, np.log(unbound) - ln_sum])

    with np.errstate(all="ignore"):  # With no metal or no bound protons a point says nothing, and is left out.
        points = curve(readings, protons)
        shifts = [
            curve(readings + PH_ERROR, protons) - points,
            curve(readings, protons + PROTON_ERROR * ligand.max(initial=0)) - points,
        ]
    used = _usable(points, shifts) & (ligand > 0)
    sources = tuple(Source.of((shift[0, used], shift[1, used])) for shift in shifts)
    data = FormationCurve(points[1, used], points[0, used], sources)
    return find_constants(data, complexes, confidence, *_left_out(used | (ligand == 0), "the pH"))


def indicator_metal(
    waves: Waves,
    complexes: int | None = None,
    *,
    metal_mol_l: float,
    indicator_mol_l: float,
    indicator_log_beta: Sequence[float],
    confidence: float = 0.95,
) -> Constants:
    """Find the constants from the shift of another metal's wave.

    For a metal with no reversible wave: `waves` are those of an indicator metal whose constants are known. The
    indicator's shift gives the free ligand, and equation 38 n-bar. Both totals are those before dilution.
    """
    check_positive("metal's concentration", metal_mol_l)
    check_positive("indicator's concentration", indicator_mol_l, or_zero=True)
    known = from_log_beta(_known(indicator_log_beta, "indicator's constants"))
    shift = waves.complexity(metal_mol_l)

    def curve(ln_psi: Floats, ligand: Floats) -> Floats:
        def excess(ln_a: Floats) -> tuple[Floats, Floats]:
            shares, value = distribution(known, ln_a)
            return value - ln_psi, moments(shares)[0]

        start = np.log(ligand)
        ln_a = rising_root(excess, start - 150, start + 10, start)
        # At the half-wave potential half of the indicator at the electrode has been reduced.
        on_indicator = moments(distribution(known, ln_a)[0])[0] * indicator_mol_l / 2 / metal_mol_l
        return np.array([(ligand - np.exp(ln_a)) / shift.metal - on_indicator, ln_a])

    points = curve(shift.observed, shift.ligand)
    by_reading = curve(shift.observed + shift.reading_error, shift.ligand) - points
    by_ligand = curve(shift.observed, shift.ligand * (1 + LIGAND_ERROR)) - points
    used = _usable(points, [by_reading / 2, by_ligand]) & (shift.observed > 0)
    first, second = ((each[0, used], each[1, used]) for each in (by_reading, by_ligand))
    share = shift.reference_error / shift.reading_error
    data = FormationCurve(
        points[1, used], points[0, used], (Source.of(first, second),), True, (share * first[0], share * first[1])
    )
    return find_constants(data, complexes, confidence, *wrong_way(shift), *_left_out(used, "the indicator's shift"))


def corresponding_solutions(
    ligand_mol_l: Numbers,
    signals: Numbers,
    metal_mol_l: Numbers,
    complexes: int | None = None,
    *,
    confidence: float = 0.95,
) -> Constants:
    """Find the constants by the method of corresponding solutions.

    From series at two or more totals of metal, and any signal that depends on [A] alone (equation 24). Solutions with
    the same signal have the same [A] and n-bar, so that ligand = [A] + n-bar × metal is a line through them. A
    potential must be given as its shift, and an absorbance divided by the metal's total.
    """
    _, values = check_pairs(ligand_mol_l, signals, "concentrations", "signals")
    ligand, metal = concentrations(ligand_mol_l, values, "ligand"), concentrations(metal_mol_l, values, "metal")
    totals = np.unique(metal)
    if len(totals) < 2:
        raise AnalysisError("Corresponding solutions need series at two totals of metal or more. Add a series.")
    series = [_series(ligand, values, metal == total) for total in totals]
    # More levels than the shortest series has points would only repeat its information.
    levels = min((curve.x for curve in series), key=len)
    levels = levels[(levels >= max(c.x[0] for c in series)) & (levels <= min(c.x[-1] for c in series))]
    matched = np.exp([curve(levels) for curve in series])
    solver = np.linalg.pinv(np.column_stack([np.ones(len(totals)), totals]))
    free, nbar = solver @ matched
    # Relative errors in each series' ligand: of its own, and from an error of 0.1 % of the range in the signal.
    by_signal = np.array([curve(levels, 1) for curve in series]) * 0.001 * np.ptp(values)
    with np.errstate(all="ignore"):  # Noise may put the intercept below zero.
        points = np.array([nbar, np.log(free)])
        groups = [
            [
                np.array([to_nbar * error, to_free * error / free])
                for to_free, to_nbar, error in zip(*solver, e, strict=True)
            ]
            for e in (matched * by_signal, matched * LIGAND_ERROR)
        ]
    used = _usable(points, [*groups[0], *groups[1]])
    sources = tuple(Source.of(*((shift[0, used], shift[1, used]) for shift in group)) for group in groups)
    data = FormationCurve(points[1, used], points[0, used], sources)
    return find_constants(data, complexes, confidence, *_left_out(used, "the difference between the series"))


def _series(ligand: Floats, signals: Floats, members: np.ndarray) -> PchipInterpolator:
    """ln of the total ligand against the signal."""
    chosen = members & (ligand > 0)
    totals, which = np.unique(ligand[chosen], return_inverse=True)
    means = np.bincount(which, signals[chosen]) / np.bincount(which)
    steps = np.diff(means)
    if len(totals) < 3 or not ((steps > 0).all() or (steps < 0).all()):
        raise AnalysisError(
            f"The series that starts at point {members.argmax() + 1} needs three points or more, with a signal that "
            "only rises or only falls with the ligand. Remove the points where it has levelled off."
        )
    order = means.argsort()
    return PchipInterpolator(means[order], np.log(totals)[order])


def _known(logs: Sequence[float], name: str) -> Floats:
    values = np.array(logs, dtype=float)
    if not (1 <= len(values) <= MOST_COMPLEXES and (np.abs(values) < LARGEST_LOG).all()):
        raise AnalysisError(f"The {name} cannot be used. Give 1 to {MOST_COMPLEXES} decimal logarithms.")
    return values


def _usable(points: Floats, shifts: Sequence[Floats]) -> np.ndarray:
    """Which points are precise enough to fit. `points` and each of `shifts` hold n-bar and ln [A]."""
    return np.asarray(np.isfinite(points).all(axis=0) & (np.abs(shifts) < LARGEST_SHIFT).all(axis=(0, 1)))


def _left_out(used: np.ndarray, what: str) -> list[str]:
    count = int((~used).sum())
    return [f"Left out: {count} of {len(used)} points, at which {what} cannot give n-bar and [A]."] if count else []
