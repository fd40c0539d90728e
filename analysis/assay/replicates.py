"""Replicate determinations: their mean and its limits, and whether they agree, analyte by analyte."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

from scipy.special import chdtrc, fdtrc

from ...common.plain import plain
from ..options import AnalysisError
from ..stats.outliers import OutlierTest, dixon, grubbs
from ..stats.propagation import Source, Uncertain
from ..stats.quantiles import student_t
from .amounts import Amount, Assay
from .budget import Reported
from .volumes import BURETTE, READING

# Runs that agree are warned of once in a hundred series.
SCATTER_P = 0.01


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Replicates in one unit."""

    values: tuple[float, ...]
    mean: Reported
    """With the errors that the runs share, which more runs do not lower."""
    standard_deviation: float
    half_width: float
    """The textbook limits of the mean, t s/√n, which hold the scatter alone."""
    expected_deviation: float
    """The standard deviation that the runs' own limits allow."""
    scatter_p: float
    """The chance of this much scatter if those limits are all there is."""
    dixon: OutlierTest | None
    grubbs: OutlierTest | None
    without_burette: tuple[int, ...] = ()
    """The runs that state no calibration error, where others do."""

    @property
    def scattered(self) -> bool:
        return self.scatter_p < SCATTER_P

    @property
    def relative_deviation_percent(self) -> float:
        return 100 * self.standard_deviation / abs(self.mean.value) if self.mean.value else math.inf

    def warnings(self, name: str, labels: Sequence[str]) -> Iterator[str]:
        """Warnings of unlike errors, scatter and outliers. `labels` name the runs."""
        if self.without_burette:
            yield (
                f"No burette error is given for {', '.join(labels[run] for run in self.without_burette)}, so the "
                f"limits of {name} hold only a part of the others'. Give it for all with --burette-error."
            )
        if self.scattered:
            yield (
                f"The runs of {name} scatter more than their own limits allow: s is "
                f"{self.standard_deviation / self.expected_deviation:.1f} times what they imply. Look for a cause "
                "outside the fit, such as pipetting, and trust the limits of the mean rather than those of one run."
            )
        for title, test in (("Dixon's", self.dixon), ("Grubbs'", self.grubbs)):
            if test and test.outlier:
                yield (
                    f"{title} test marks {labels[test.suspect]} as an outlier for {name}. It is still in the mean: "
                    "leave it out if you find a cause."
                )

    def as_dict(self) -> dict[str, Any]:
        return plain(
            {
                "unit": self.mean.unit,
                "values": list(self.values),
                "mean": self.mean.value,
                "standard_deviation": self.standard_deviation,
                "relative_deviation_percent": self.relative_deviation_percent,
                "half_width": self.half_width,
                "expected_deviation": self.expected_deviation,
                "scatter_p": self.scatter_p,
                "scattered": self.scattered,
                "dixon": self.dixon and self.dixon.as_dict(),
                "grubbs": self.grubbs and self.grubbs.as_dict(),
                "result": self.mean.as_dict(),
            }
        )


def summarise(numbers: Sequence[Uncertain], unit: str, confidence: float) -> Summary:
    """The mean of replicates, its limits and the tests of their agreement.

    The scatter stands for every error that belongs to one run alone. Shared errors are added to it.
    """
    count = len(numbers)
    if count < 2:
        raise AnalysisError("Replicates need at least two results. Give more runs or files.")
    values = tuple(number.value for number in numbers)
    deviation = stdev(values)
    uses = Counter(source for number in numbers for source in number.parts)
    shared = {source for source in uses if uses[source] > 1 and source.kind != "fit" and source != READING}
    shared |= uses.keys() & {BURETTE}  # It is no scatter, even if only one run states it.
    own = [Uncertain(0.0, {s: part for s, part in n.parts.items() if s not in shared}) for n in numbers]
    common = {s: fmean(n.parts.get(s, 0.0) for n in numbers) for s in uses if s in shared}

    # A few runs may agree by luck. The mean is never given as better than their own errors permit.
    scatter = Uncertain(0.0, {Source("repeatability", dof=count - 1): deviation / math.sqrt(count)})
    least = _pooled(own) / count
    if least.dof and _half_width(least, confidence) > _half_width(scatter, confidence):
        scatter = Uncertain(0.0, {Source("repeatability", dof=least.dof): least.uncertainty})
    mean = Uncertain(fmean(values), common) + scatter

    # A pipette's stated uncertainty does not say how much of it repeats. Here it is allowed to scatter.
    allowed = [
        Uncertain(0.0, {s: part for s, part in n.parts.items() if s not in shared or s.kind in ("sample", "reagent")})
        for n in numbers
    ]
    return Summary(
        values=values,
        mean=Reported.from_uncertain(mean, unit, confidence),
        standard_deviation=deviation,
        half_width=student_t(confidence, count - 1) * deviation / math.sqrt(count),
        expected_deviation=_pooled(allowed).uncertainty / math.sqrt(count),
        scatter_p=_scatter_p(deviation, allowed),
        dixon=dixon(values, confidence),
        grubbs=grubbs(values, confidence),
        without_burette=tuple(i for i, n in enumerate(numbers) if BURETTE in shared and BURETTE not in n.parts),
    )


def _half_width(error: Uncertain, confidence: float) -> float:
    return student_t(confidence, error.dof) * error.uncertainty


def _pooled(errors: Sequence[Uncertain]) -> Uncertain:
    """The sum of independent errors."""
    return Uncertain(0.0, {Source("fit", str(i), e.dof): e.uncertainty for i, e in enumerate(errors)})


def _scatter_p(deviation: float, errors: Sequence[Uncertain]) -> float:
    """An F test of the variance between the runs against the mean variance within them."""
    pooled, count = _pooled(errors), len(errors)
    if not (pooled.uncertainty and pooled.dof):
        return math.nan
    ratio = count * (deviation / pooled.uncertainty) ** 2
    # Unequal errors leave the variance between the runs fewer degrees of freedom (Box 1954).
    shares = [(error.uncertainty / pooled.uncertainty) ** 2 for error in errors]
    between = (count - 1) ** 2 / (1 + count * (count - 2) * sum(share**2 for share in shares))
    if math.isinf(pooled.dof):
        return float(chdtrc(between, between * ratio))
    return float(fdtrc(between, pooled.dof, ratio))


@dataclass(frozen=True, kw_only=True)
class Replicated:
    """One analyte."""

    name: str
    titrant: Summary | None
    """In mL. None if the runs differ in sample size, titer or blank, so that their volumes need not agree."""
    results: tuple[Summary, ...] = ()
    main: Summary
    """The one that the warnings are about."""
    taken_as_exact: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "unit": self.main.mean.unit,
            "titrant": self.titrant and self.titrant.as_dict(),
            "results": [summary.as_dict() for summary in self.results],
            "taken_as_exact": list(self.taken_as_exact),
        }


@dataclass(frozen=True, kw_only=True)
class Replicates:
    labels: tuple[str, ...]
    """Of the runs or files, in the order of each summary's values."""
    confidence: float
    analytes: tuple[Replicated, ...]
    cautions: tuple[str, ...] = ()
    """Warnings that do not come from the numbers."""

    @property
    def warnings(self) -> list[str]:
        found = (warning for one in self.analytes for warning in one.main.warnings(one.name, self.labels))
        return [*self.cautions, *found]

    def as_dict(self) -> dict[str, Any]:
        return {
            "replicates": list(self.labels),
            "confidence": self.confidence,
            "analytes": [analyte.as_dict() for analyte in self.analytes],
            "warnings": self.warnings,
        }


@dataclass(frozen=True)
class Determination:
    """One run or file."""

    label: str
    volumes_ml: tuple[Uncertain, ...]
    """From `volumes.consumed`."""
    amounts: tuple[Amount, ...] = ()


def replicates(runs: Sequence[Determination], confidence: float) -> Replicates:
    _check_alike(runs)
    analytes = []
    for index in range(len(runs[0].amounts or runs[0].volumes_ml)):
        titrant = summarise([run.volumes_ml[index] for run in runs], "mL", confidence)
        if runs[0].amounts:
            analytes.append(_replicated([run.amounts[index] for run in runs], titrant, confidence))
        else:
            analytes.append(Replicated(name=f"analyte {index + 1}", titrant=titrant, main=titrant))
    return Replicates(labels=tuple(run.label for run in runs), confidence=confidence, analytes=tuple(analytes))


def _replicated(amounts: Sequence[Amount], titrant: Summary, confidence: float) -> Replicated:
    first = amounts[0]
    results = {
        result.unit: summarise([amount.results[position].number for amount in amounts], result.unit, confidence)
        for position, result in enumerate(first.results)
    }
    main = results[first.main.unit]
    assays = [amount.assay for amount in amounts]
    same_size = _equal(assays, "sample_ml", "sample_g")
    same_volume = same_size and _equal(assays, "titer_mol_per_l", "dilution", "blank_ml", "reagent_mmol")
    return Replicated(
        name=first.name,
        titrant=titrant if same_volume else None,
        results=tuple(summary for unit, summary in results.items() if same_size or unit not in ("mmol", "mg")),
        main=main,
        taken_as_exact=tuple(dict.fromkeys(kind for amount in amounts for kind in amount.taken_as_exact)),
    )


def _equal(assays: Sequence[Assay], *names: str) -> bool:
    return len({tuple((number := getattr(assay, name)) and number.value for name in names) for assay in assays}) == 1


def _check_alike(runs: Sequence[Determination]) -> None:
    def shape(run: Determination) -> list[tuple[str, list[str]]]:
        return [(amount.name, [result.unit for result in amount.results]) for amount in run.amounts]

    if len(runs) < 2:
        raise AnalysisError("Replicates need at least two results. Give more runs or files.")
    first = runs[0]
    for run in runs:
        if not run.volumes_ml:
            raise AnalysisError(f"{run.label} has no end point. Leave it out, or give its branches.")
        if len(run.volumes_ml) != len(first.volumes_ml):
            raise AnalysisError(
                f"{first.label} and {run.label} differ in their number of end points ({len(first.volumes_ml)} and "
                f"{len(run.volumes_ml)}). Give the number with --end-points, or leave one out."
            )
        if shape(run) != shape(first):
            raise AnalysisError(
                f"{first.label} and {run.label} differ in their analytes or units. "
                "Give the same titrant, analytes and kind of sample size for all."
            )
