"""The constants that any of the stepwise methods finds, with their warnings and figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....common.plain import plain
from ...figures import Band, Figure, Row, Series
from ...stats.arrays import Floats, check_confidence
from ...stats.estimate import Estimate
from ...stats.quantiles import student_t
from .fitting import Candidate, SystemFit, check_complexes, compare, points_needed
from .measurements import Complexity, Measurements
from .system import LN10, distribution, formation, moments

# Limits further apart than this in log beta give no more than the order of magnitude.
WIDEST_USEFUL = 1.0
# A species that never holds this share of the metal is easily mimicked by a small systematic error.
MINOR_SHARE = 0.05
# A residual this many times the typical one does not come by chance in a curve's few dozen points.
OUTLIER_DEVIATIONS = 5.0

LIGAND_AXIS = "log [A], free ligand in mol/L"
CURVE_POINTS = 120


@dataclass(frozen=True, kw_only=True, eq=False)
class Constants:
    """The stepwise constants of one metal and ligand.

    Empty, with `ready` false and a warning that starts "Not yet", while there are too few points. A constant's value is
    NaN if the best fit does without its complex; its upper limit still holds.
    """

    log_beta: tuple[Estimate, ...] = ()
    log_k: tuple[Estimate, ...] = ()
    suggested_complexes: int | None = None
    candidates: tuple[Candidate, ...] = ()
    confidence: float
    warnings: tuple[str, ...]
    data: Measurements
    fit: SystemFit | None = None

    @property
    def ready(self) -> bool:
        return self.fit is not None

    @property
    def figures(self) -> tuple[Figure, ...]:
        return fit_figures(self.data, self.fit, self.confidence) if self.fit else (points_figure(self.data),)

    @property
    def rows(self) -> tuple[Row, ...]:
        if not self.fit:
            return (Row("Constants", "not yet"),)
        peaks = self.fit.explanation.shares.max(axis=0)
        notes = [f"{species_name(n)} reaches {100 * share:.0f} %" for n, share in enumerate(peaks)]
        unit = "ln psi" if isinstance(self.data, Complexity) else "n-bar"
        return (
            *(constant_row(f"log beta {n}", value, notes[n]) for n, value in enumerate(self.log_beta, 1)),
            *(constant_row(f"log K{n}", value) for n, value in enumerate(self.log_k, 1) if len(self.log_k) > 1),
            *(
                Row(
                    f"Scatter with {each.complexes} complex{'es' * (each.complexes > 1)}",
                    f"{each.residual_sd:.2g} in {unit}",
                    note="suggested" * (each.complexes == self.suggested_complexes),
                )
                for each in self.candidates
            ),
        )

    def as_dict(self) -> dict[str, Any]:
        fields = {
            "ready": self.ready,
            "points": len(self.data.observed),
            "confidence": self.confidence,
            "complexes": len(self.log_beta) or None,
            **constant_fields("log_beta", self.log_beta),
            **constant_fields("log_k", self.log_k),
            "suggested_complexes": self.suggested_complexes,
            "candidates": self.candidates,
            "degrees_of_freedom": self.fit.dof if self.fit else None,
            "curve": self._curve(self.fit) if self.fit else None,
            "warnings": self.warnings,
        }
        return plain(fields)

    def _curve(self, fit: SystemFit) -> dict[str, Any]:
        """At each point in use: what was measured as it was measured, and the rest from the fit."""
        ln_a = fit.explanation.ln_a
        shares, ln_psi = distribution(fit.ln_b, ln_a)
        observed = self.data.observed
        nbar, ln_psi = (moments(shares)[0], observed) if isinstance(self.data, Complexity) else (observed, ln_psi)
        return {"free_ligand_mol_per_l": np.exp(ln_a), "nbar": nbar, "log_psi": ln_psi / LN10}


def constant_fields(name: str, values: Sequence[Estimate]) -> dict[str, Any]:
    return {
        name: [each.value for each in values],
        f"{name}_standard_error": [each.standard_error for each in values],
        f"{name}_limits": [(each.lower, each.upper) for each in values],
    }


def constant_row(label: str, constant: Estimate, note: str = "") -> Row:
    if math.isfinite(constant.value):
        return Row(label, constant, note=note)
    if math.isfinite(constant.upper):
        return Row(label, f"below {constant.upper:.2f}", note=note)
    return Row(label, f"above {constant.lower:.2f}" if math.isfinite(constant.lower) else "undetermined", note=note)


def find_constants(data: Measurements, complexes: int | None, confidence: float, *warnings: str) -> Constants:
    check_complexes(complexes)
    check_confidence(confidence)
    different = len(np.unique(data.ligand if isinstance(data, Complexity) else data.ln_a))
    if different < (needed := points_needed(complexes)):
        waiting = f"Not yet: this needs {needed} different concentrations of ligand above zero, and has {different}."
        return Constants(confidence=confidence, warnings=(waiting, *warnings), data=data)
    fit, suggested, candidates = compare(data, complexes, different)
    numbers = range(1, fit.count + 1)
    log_beta = tuple(fit.log_ratio(n, 0, confidence) for n in numbers)
    return Constants(
        log_beta=log_beta,
        log_k=tuple(fit.log_ratio(n, n - 1, confidence) for n in numbers),
        suggested_complexes=suggested,
        candidates=candidates,
        confidence=confidence,
        warnings=(*warnings, *_warnings(fit, log_beta), *_misfit(fit, suggested)),
        data=data,
        fit=fit,
    )


def _warnings(fit: SystemFit, log_beta: Sequence[Estimate]) -> Iterator[str]:
    peaks = fit.explanation.shares.max(axis=0)
    vague = [n for n, value in enumerate(log_beta, 1) if not value.upper - value.lower <= WIDEST_USEFUL]
    if vague:
        remedy = (
            "Measure at less ligand, where the free metal is seen."
            if any(math.isinf(value.upper) for value in log_beta)
            else "Measure more points where those complexes form, or fit fewer."
        )
        yield f"The data cannot determine log beta {', '.join(map(str, vague))}. {remedy}"
    if minor := [species_name(n) for n in range(1, fit.count + 1) if peaks[n] < MINOR_SHARE and n not in vague]:
        yield (
            f"{', '.join(minor)} never holds {100 * MINOR_SHARE:g} % of the metal, so a small systematic error could "
            "account for it. Widen the range of ligand."
        )


def _misfit(fit: SystemFit, suggested: int) -> Iterator[str]:
    if suggested > fit.count:
        yield f"One more complex fits significantly better. Try {suggested}."
    elif suggested < fit.count:
        yield f"One complex fewer fits about as well. Try {suggested}, or measure at more ligand."
    if not fit.adequacy.fits:
        yield (
            "The residuals run in waves, so the limits were widened and may still be too narrow. Look for a missing "
            "or polynuclear complex, a wrong concentration or a changing ionic strength."
        )
    sizes = np.abs(fit.explanation.residuals / fit.deviations)
    # The other points' scatter, as a slip inflates that of all.
    others = math.sqrt(max(float(sizes @ sizes) - sizes.max() ** 2, 0.0) / max(fit.dof - 1, 1))
    if fit.dof > 4 and sizes.max() > max(OUTLIER_DEVIATIONS * others, 1):
        free = math.exp(fit.explanation.ln_a[sizes.argmax()])
        yield f"The point at {free:.3g} mol/L of free ligand lies far from the fit. It was kept: check it."
    if not fit.converged:
        yield "The fit did not settle, so its limits are doubtful. Fit fewer complexes, or check the totals."


def around(ln_a: Floats) -> Floats:
    """An even grid that reaches a little beyond the points."""
    return np.linspace(ln_a.min() - 0.5, ln_a.max() + 0.5, CURVE_POINTS)


def species_name(ligands: int) -> str:
    return "B" + "A" * bool(ligands) + (str(ligands) if ligands > 1 else "")


def formation_figure(*series: Series, bands: tuple[Band, ...] = ()) -> Figure:
    return Figure(title="Formation curve", x_label=LIGAND_AXIS, y_label="n-bar", series=series, bands=bands)


def system_curve(label: str, ln_b: Floats, grid: Floats) -> Series:
    return Series.of(label, grid / LN10, formation(ln_b, grid)[0], "line")


def species_figure(ln_b: Floats, grid: Floats) -> Figure:
    shares = distribution(ln_b, grid)[0].T
    series = tuple(Series.of(species_name(n), grid / LN10, 100 * share, "line") for n, share in enumerate(shares))
    return Figure(title="Species distribution", x_label=LIGAND_AXIS, y_label="Share of the metal, %", series=series)


def fit_figures(data: Measurements, fit: SystemFit, confidence: float) -> tuple[Figure, ...]:
    x, grid = fit.explanation.ln_a / LN10, around(fit.explanation.ln_a)
    shares, ln_psi = distribution(fit.ln_b, grid)
    nbar, _ = moments(shares)

    def band(values: Floats, derivatives: Floats, unit: float = 1.0) -> tuple[Band]:
        errors = np.sqrt(np.abs(((derivatives @ fit.covariance) * derivatives).sum(axis=1)))
        half_width = student_t(confidence, fit.dof) * errors
        return (Band.of("Limits", grid / LN10, (values - half_width) / unit, (values + half_width) / unit),)

    curve = system_curve("Fit", fit.ln_b, grid)
    limits = band(nbar, shares * (np.arange(fit.count + 1) - nbar[:, None]))
    residuals = Figure(
        title="Residuals",
        x_label=LIGAND_AXIS,
        y_label="Residual, in standard deviations",
        series=(Series.of("Residuals", x, fit.explanation.residuals / fit.deviations),),
    )
    rest = (species_figure(fit.ln_b, grid), residuals)
    if not isinstance(data, Complexity):
        return formation_figure(Series.of("Measured", x, data.observed), curve, bands=limits), *rest
    complexity = Figure(
        title="Complexity function",
        x_label=LIGAND_AXIS,
        y_label="log psi",
        series=(Series.of("Measured", x, data.observed / LN10), Series.of("Fit", grid / LN10, ln_psi / LN10, "line")),
        bands=band(ln_psi, shares - np.eye(fit.count + 1)[0], LN10),
    )
    return complexity, formation_figure(curve, bands=limits), *rest


def points_figure(data: Measurements) -> Figure:
    """What there is to show before the first fit."""
    if not isinstance(data, Complexity):
        return formation_figure(Series.of("Measured", data.ln_a / LN10, data.observed))
    points = Series.of("Measured", np.log10(data.ligand), data.observed / LN10)
    return Figure(title="Complexity function", x_label="log of the total ligand", y_label="log psi", series=(points,))
