"""Fitting a finished curve with the weights of a stored error model."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...analysis.electrode.fit import fit_titration
from ...analysis.electrode.results import TitrationFit
from ...analysis.likelihood.error_model import ErrorModel
from ...analysis.likelihood.monte_carlo import MonteCarlo
from ...analysis.likelihood.weights import Weighting
from ...analysis.options import Options
from ...analysis.results import Analysis
from ...analysis.sigmoidal.faults import RAISES_PH
from ...analysis.stats.arrays import Numbers
from ...analysis.stats.estimate import Estimate
from ...storage.database.records import ErrorModelRecord
from .point import Point


def weighted_fit(kept: Sequence[Point], analysis: Analysis, options: Options, stored: ErrorModelRecord) -> TitrationFit:
    """With errors known beforehand, its verdict also says whether this run scattered more than the replicates."""
    volumes_ml, signals = [point.volume_ml for point in kept], [point.signal for point in kept]
    return likelihood_fit(volumes_ml, signals, analysis, options, ErrorModel.from_dict(stored.result))


def likelihood_fit(
    volumes_ml: Numbers,
    signals: Numbers,
    analysis: Analysis,
    options: Options,
    errors: ErrorModel | None = None,
    weighting: Weighting = "error-model",
    variances: Numbers | None = None,
    both_variables: bool = False,
) -> TitrationFit:
    return fit_titration(
        volumes_ml,
        signals,
        unit=options.signal_unit or "pH",
        end_points_ml=[end_point.volume_ml for end_point in analysis.end_points],
        initial_volume_ml=options.initial_volume_ml,
        titrant_mol_l=options.titrant_mol_per_l,
        acid_base=options.reaction is None or options.reaction in RAISES_PH,
        temperature_c=options.temperature_c,
        error_model=errors,
        weighting=weighting,
        variances=variances,
        both_variables=both_variables,
        confidence=options.confidence,
    )


def sampled_end_points(fit: TitrationFit, sampled: MonteCarlo) -> list[Estimate]:
    """The end points of the Monte Carlo refits. Each is the strong part and a whole number of each acid's steps."""
    assert fit.fit
    names = fit.fit.model.names

    def counts(name: str) -> Sequence[int]:
        if name.startswith("width_"):
            return range(1 + sum(other.startswith(f"pka_{name.split('_')[1]}_") for other in names))
        return [int(name == "strong_ml")]

    sums, values = np.array(list(product(*map(counts, names))), dtype=float), []
    for end_point in fit.end_points:
        volumes_ml = sampled.samples @ sums[np.abs(sums @ fit.fit.theta - end_point.volume_ml).argmin()]
        lower, upper = np.quantile(volumes_ml, [(1 - fit.confidence) / 2, (1 + fit.confidence) / 2]).tolist()
        values.append(Estimate(float(volumes_ml.mean()), lower, upper, float(volumes_ml.std(ddof=1))))
    return values
