"""The two things that can be measured, n-bar and the complexity function psi, and how a system explains each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...stats.arrays import Floats
from .system import distribution, free_ligand, moments


class Explanation(NamedTuple):
    """How one system explains the points, or a batch of systems on leading axes."""

    residuals: Floats
    derivatives: Floats
    """Of the model, by each `ln_b` on the last axis."""
    variances: Floats
    """Of the residuals, from each source of error on the first axis."""
    shared: Floats
    """What an error of one standard deviation in the reference reading does to each residual."""
    ln_a: Floats
    shares: Floats


@dataclass(frozen=True, eq=False)
class Source:
    """One source of error: the variances and the covariance that it gives n-bar and ln [A] at each point."""

    nbar: Floats
    both: Floats
    ln_a: Floats

    @classmethod
    def of(cls, *shifts: tuple[Floats, Floats]) -> "Source":
        """A source from what one standard deviation of each independent reading does to n-bar and ln [A]."""
        nbar, ln_a = np.array(shifts).transpose(1, 0, 2)
        return cls((nbar**2).sum(axis=0), (nbar * ln_a).sum(axis=0), (ln_a**2).sum(axis=0))


@dataclass(frozen=True, eq=False)
class FormationCurve:
    """n-bar against the free ligand, with errors in both."""

    ln_a: Floats
    observed: Floats
    sources: tuple[Source, ...]
    known_proportions: bool = False
    """If not, the sizes of the sources relative to each other are estimated from the residuals."""
    reference: tuple[Floats, Floats] | None = None
    """What the error of a reading that all points share does to n-bar and ln [A]."""

    def explain(self, ln_b: Floats, near: Floats | None = None) -> Explanation:
        """Compare a system with the points.

        Equation 55 divided by psi is the residual in n-bar, and equation 58 its variance.
        """
        shares, _ = distribution(ln_b, self.ln_a)
        nbar, slope = moments(shares)
        derivatives = shares * (np.arange(shares.shape[-1]) - nbar[..., None])
        variances = np.array([s.nbar - 2 * slope * s.both + slope**2 * s.ln_a for s in self.sources])
        shared = self.reference[0] - slope * self.reference[1] if self.reference else np.zeros_like(nbar)
        return Explanation(self.observed - nbar, derivatives, np.maximum(variances, 1e-14), shared, self.ln_a, shares)

    @property
    def rough_ln_a(self) -> Floats:
        return self.ln_a


@dataclass(frozen=True, eq=False)
class Complexity:
    """ln psi against the totals. Each value is a difference from the free ion's reading, whose error all share."""

    ligand: Floats
    metal: Floats
    observed: Floats
    reading_error: float
    """In ln psi."""
    reference_error: float
    ligand_error: float
    """Relative. It matters only near an equivalence point, where psi rises steeply."""
    known_proportions: bool = True

    def explain(self, ln_b: Floats, near: Floats | None = None) -> Explanation:
        ln_a = free_ligand(ln_b, self.ligand, self.metal, near)
        shares, ln_psi = distribution(ln_b, ln_a)
        nbar, slope = moments(shares)
        # d ln psi / d ligand, from d ln psi = n-bar d ln [A] and the mass balance.
        rate = nbar / (np.exp(ln_a) + slope * self.metal)
        # A stronger complex raises psi, and lowers it again by the ligand that it takes.
        derivatives = shares * (1 - (rate * self.metal)[..., None] * (np.arange(shares.shape[-1]) - nbar[..., None]))
        derivatives[..., 0] -= 1
        variances = self.reading_error**2 + (rate * self.ligand * self.ligand_error) ** 2
        shared = np.full(nbar.shape, self.reference_error)
        return Explanation(self.observed - ln_psi, derivatives, variances[None], shared, ln_a, shares)

    @property
    def rough_ln_a(self) -> Floats:
        """Values of ln [A] that span every place where a complex could form."""
        return np.log(self.ligand) - np.array([[0.0], [max(self.observed.max(), 0.0)]])


Measurements = FormationCurve | Complexity
