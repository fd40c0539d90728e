"""The maximum-likelihood fit of a potentiometric titration, after screening it for a jump and stray readings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from ..likelihood.error_model import ErrorModel
from ..likelihood.fit import Fit, fit_model
from ..likelihood.weights import Weighting, Weights
from ..options import AnalysisError
from ..stats.arrays import Floats, Numbers, check_confidence, check_pairs, check_positive
from . import results
from .balance import LOG_TITRANT, LOG_VOLUME, PKW, SLOPE, ZERO
from .nernst import nernst_slope_mv
from .results import TitrationFit
from .search import MOST_STEPS, Candidate, as_polyprotic, best_of, find_mixture, find_other
from .setting import Setting

MOST_PROTONS = 6
MOST_OUTLIERS = 2
# Steps that differ less in width than this ratio may belong to one polyprotic acid.
SIMILAR_WIDTHS = 1.5
# A parameter this many standard deviations from what was given contradicts it.
CONTRADICTION = 4.0
NO_MODEL = "No model fits the curve. Check the number of protons and the kind of reaction, or use the inflection."
NO_JUMP = "The curve has not passed a jump. Add more titrant."

FEWEST_POINTS = 8
# In decades of concentration, from the first readings to the last. No titration changes less.
SMALLEST_CHANGE = 0.7
# More than this is no aqueous curve, or is in another unit.
LARGEST_CHANGE = 40.0
# A titration curve never turns back. A reading that does so by this share of the range is a spike.
SPIKE_SHARE = 0.03
MOST_SPIKES_SHARE = 0.15
# Noise gives a residual this many robust standard deviations from the rest in under one curve of 1,000.
OUTLIER_DEVIATIONS = 7.0
# Even a glass burette and a pocket meter do better than this share of the curve's volume, and these decades.
WORST_BURETTE_SHARE, WORST_METER_DECADES = 0.005, 0.1


def fit_titration(
    volumes_ml: Numbers,
    signals: Numbers,
    *,
    unit: Literal["pH", "mV"] = "pH",
    end_points_ml: Sequence[float] = (),
    initial_volume_ml: float | None = None,
    titrant_mol_l: float | None = None,
    titrant: Literal["base", "acid"] | None = None,
    acid_base: bool = True,
    protons: int | None = None,
    acid_charge: int | None = None,
    background_mol_l: float | None = None,
    temperature_c: float = 25.0,
    calibration_error_ph: float = 0.02,
    error_model: ErrorModel | None = None,
    weighting: Weighting = "error-model",
    variances: Numbers | None = None,
    both_variables: bool = False,
    confidence: float = 0.95,
) -> TitrationFit:
    """Fit a charge balance to the whole curve, for its end points and constants.

    Too few points or no jump give the verdict "no-end-point"; only bad input raises AnalysisError.

    - `end_points_ml` are hints. `acid_base=False` is for precipitation and redox curves.
    - `titrant` is taken from the curve's direction when None; naming it lets a reversed electrode be seen.
    - `protons` is 0 for a strong acid or base, or those of the one weak one; the mixture is found when None.
    - `acid_charge` is that of the fully protonated form: 0 for acetic acid or carbonate, 1 for ammonia or glycine.
      With it and both concentrations the constants are thermodynamic ones.
    - `background_mol_l` is the ionic strength of inert salt in the sample, left open when None.
    - `calibration_error_ph` is the standard uncertainty of the meter's pH, which a pKa cannot be better than.
    - Without an `error_model`, one is estimated from the curve. `variances` are for the weightings that need them.
    """
    volumes, readings = check_pairs(volumes_ml, signals, "volumes", "signals")
    check_confidence(confidence)
    check_positive("initial volume", initial_volume_ml)
    check_positive("titrant's concentration", titrant_mol_l)
    check_positive("background's ionic strength", background_mol_l, or_zero=True)
    check_positive("calibration's uncertainty", calibration_error_ph, or_zero=True)
    if unit not in ("pH", "mV") or titrant not in (None, "base", "acid"):
        raise AnalysisError(f"Unknown unit {unit!r} or titrant {titrant!r}. Use pH or mV, and base or acid.")
    if protons is not None and not 0 <= protons <= MOST_PROTONS:
        raise AnalysisError(f"{protons} protons were asked for. Give 0 to {MOST_PROTONS}, or let them be found.")
    if len(volumes) and volumes.min() < 0:
        raise AnalysisError(f"A volume is {volumes.min():g} mL. Give the total of titrant added, from zero up.")
    spreads = None if variances is None else check_pairs(volumes, variances, "volumes", "variances")[1]
    Weights(weighting, ErrorModel(sigma_x=1, sigma_y=1), spreads)  # Refuses a bad choice before any work is done.
    ideal_mv = nernst_slope_mv(temperature_c)

    used = _screen(volumes, readings / (1.0 if unit == "pH" else ideal_mv))
    if isinstance(used, str):
        return _nothing(len(volumes), confidence, used)
    seen = 1 if (readings[used[-1]] > readings[used[0]]) == (unit == "pH") else -1
    setting = Setting(
        volumes=volumes[used],
        signals=readings[used],
        in_ph=unit == "pH",
        direction={"base": 1, "acid": -1, None: seen}[titrant if acid_base else None],
        acid_base=acid_base,
        initial_volume_ml=initial_volume_ml,
        titrant_mol_l=titrant_mol_l,
        background_mol_l=background_mol_l,
        acid_charge=acid_charge,
        temperature_c=temperature_c,
        calibration_error_ph=calibration_error_ph,
        error_model=error_model,
        confidence=confidence,
    )
    hints = tuple(sorted(hint for hint in end_points_ml if volumes.min() < hint < volumes.max()))
    with np.errstate(all="ignore"):  # Wrong models overflow, and are then passed over.
        best = _search(setting, hints, protons)
        for _ in range(MOST_OUTLIERS):
            stray = worst_outlier(best.fit) if best and len(used) > FEWEST_POINTS else None
            if stray is None:
                break
            used = np.delete(used, stray)
            setting = replace(setting, volumes=volumes[used], signals=readings[used])
            best = _search(setting, hints, protons)
        if best is None:
            return _nothing(len(volumes), confidence, NO_MODEL)
        own = best.fit.weights.error_model
        assert own is not None
        errors = error_model or ErrorModel(sigma_x=own.sigma_y, sigma_y=own.sigma_x)
        fit, by_volume = best.fit, weighting == "error-model" and not both_variables
        if not by_volume:
            weights = Weights(weighting, errors, None if spreads is None else spreads[used])
            fit = _refit_signals(best, setting, weights, both_variables)
        if error_model is None and implausible(errors, setting.span_ml, abs(setting.slope)):
            fit = replace(fit, adequacy=replace(fit.adequacy, fits=False))
        fitted = best.balance.signal_model(setting.signals, setting.volumes).values(volumes, fit.theta)
        ends, constants = (
            results.end_points(best.balance, fit, setting, hints),
            results.constants(best.balance, fit, setting),
        )
    weighted = np.full(len(volumes), np.nan)
    # A volume above the model's is a signal that lags behind it.
    weighted[used] = fit.weighted_residuals * (-np.sign(setting.slope) * setting.direction if by_volume else 1)
    warnings = _warnings(fit, setting, np.setdiff1d(np.arange(len(volumes)), used), setting.direction != seen)
    return TitrationFit(
        verdict="no-end-point" if not ends else "fits" if fit.adequacy.fits else "lack-of-fit",
        model=results.in_words(best.balance, fit, setting),
        confidence=confidence,
        end_points=ends,
        constants=constants if ends else (),
        parameters=results.electrode(fit, setting) if ends else {},
        error_model=errors,
        adequacy=fit.adequacy,
        warnings=warnings if ends else (NO_JUMP if fit.adequacy.fits else NO_MODEL,),
        fitted=fitted,
        residuals=readings - fitted,
        weighted_residuals=weighted,
        fit=fit,
    )


def _screen(volumes: Floats, decades: Floats) -> np.ndarray | str:
    """The positions of the points to fit in order of volume, or why there is nothing to fit."""
    if len(np.unique(volumes)) < FEWEST_POINTS:
        return f"The model needs {FEWEST_POINTS} different volumes. Add more points."
    order = volumes.argsort(kind="stable")
    change = np.median(decades[order[-3:]]) - np.median(decades[order[:3]])
    if abs(change) < SMALLEST_CHANGE:
        return "The signal has hardly changed. Add more titrant, or check the electrode and its cable."
    rising = decades[order] * np.sign(change)
    kept = without_spikes(rising)
    if kept is None:
        return "The signal turns back, which the model's cannot. Check the electrode, or use the inflection."
    if np.ptp(rising[kept]) > LARGEST_CHANGE:
        return "The signal changes more than an electrode's can. Check whether it is in pH or mV."
    return order[kept] if has_jump(volumes[order[kept]], rising[kept]) else NO_JUMP


def _nothing(points: int, confidence: float, reason: str) -> TitrationFit:
    blank = np.full(points, np.nan)
    return TitrationFit(
        verdict="no-end-point",
        confidence=confidence,
        warnings=(reason,),
        fitted=blank,
        residuals=blank,
        weighted_residuals=blank,
    )


def _search(setting: Setting, hints: tuple[float, ...], protons: int | None) -> Candidate | None:
    most = MOST_STEPS if protons is None else min(protons, MOST_STEPS)
    if not setting.acid_base:
        return find_other(setting, hints, most)
    mixture = find_mixture(setting, hints, most)
    ends = results.end_points(mixture.balance, mixture.fit, setting, hints) if mixture else ()
    if mixture is None or not ends or protons == 0:
        return mixture
    ends_ml = [end.volume_ml for end in ends]
    if protons is not None:
        return as_polyprotic(mixture, setting, protons, ends_ml, named=True)
    # A step at either end of the curve is seen only in part, so its width says little.
    widths = sorted(acid.width_ml for acid in mixture.acids)
    if any(wider < SIMILAR_WIDTHS * narrower for narrower, wider in pairwise(widths)):
        return best_of(mixture, as_polyprotic(mixture, setting, len(widths), ends_ml, named=False))
    return mixture


def _refit_signals(best: Candidate, setting: Setting, weights: Weights, both_variables: bool) -> Fit:
    """Refit as signal against volume, as in the paper: the other weightings are defined that way round."""
    if weights.weighting == "relative":
        # Priors can be weighed only against variances that have a size.
        shape = 1 / weights.of(setting.signals, None)
        assert weights.error_model is not None
        weights = Weights("experimental", None, shape * weights.error_model.sigma_y**2 / np.median(shape))
    return fit_model(
        best.balance.signal_model(setting.signals, setting.volumes),
        setting.volumes,
        setting.signals,
        best.fit.theta,
        weights,
        priors=best.fit.priors,
        both_variables=both_variables,
        confidence=setting.confidence,
        tolerance=0.05,
        iterations=20,
        reweightings=2,
    )


def _warnings(fit: Fit, setting: Setting, left_out: np.ndarray, reversed_: bool) -> tuple[str, ...]:
    warnings = []
    if reversed_:
        warnings.append("The signal runs the wrong way for this titrant. Check the electrode's leads and the method.")
    if len(left_out):
        numbers = ", ".join(str(index + 1) for index in left_out)
        warnings.append(f"The model leaves out stray readings (point {numbers}). Check for bubbles or a loose cable.")
    if not fit.adequacy.fits:
        warnings.append(
            "The model does not describe the curve within its noise, so its limits are widened and may still miss. "
            "Check for a slow electrode, carbonate or another reaction, and compare the other estimates."
        )
    given = [ZERO, SLOPE, PKW, LOG_TITRANT, LOG_VOLUME]
    if (
        setting.acid_base
        and (np.abs(fit.theta - fit.priors.means) > CONTRADICTION * fit.priors.deviations + 1e-12)[given].any()
    ):
        warnings.append(
            "The curve disagrees with the electrode's calibration, the temperature or the concentrations, "
            "which shifts a pKa but hardly moves an end point. Check them."
        )
    return tuple(warnings)


def without_spikes(rising: Floats) -> np.ndarray | None:
    """The positions of the readings to keep; None if so many turn back that it is no titration curve."""
    kept = np.arange(len(rising))
    margin = SPIKE_SHARE * np.ptp(np.quantile(rising, [0.1, 0.9]))
    while len(kept) >= (1 - MOST_SPIKES_SHARE) * len(rising):
        values = rising[kept]
        if (np.maximum.accumulate(values) - values).max() <= margin:
            return kept
        falls = np.triu(np.maximum(values[:, None] - values - margin, 0))
        kept = np.delete(kept, (falls.sum(axis=0) + falls.sum(axis=1)).argmax())
    return None


def has_jump(volumes: Floats, rising: Floats) -> bool:
    """Whether some step is steeper than one before it and one after it. This only spares hopeless fits."""
    places, first = np.unique(volumes, return_index=True)
    slopes = np.diff(rising[first]) / np.diff(places)
    before, after = np.minimum.accumulate(slopes), np.minimum.accumulate(slopes[::-1])[::-1]
    return bool((slopes > 1.5 * np.maximum(np.maximum(before, after), 0)).any())


def worst_outlier(fit: Fit) -> int | None:
    sizes = np.abs(fit.weighted_residuals) / np.sqrt(np.maximum(1 - fit.leverages, 1e-3))
    # For normal errors, 80 % of the sizes lie below 1.28 standard deviations.
    return int(sizes.argmax()) if sizes.max() > OUTLIER_DEVIATIONS * np.quantile(sizes, 0.8) / 1.28 else None


def implausible(errors: ErrorModel, span_ml: float, per_decade: float) -> bool:
    """Whether errors that were estimated from the residuals are too large to be anything but misfit."""
    return errors.sigma_x > WORST_BURETTE_SHARE * span_ml or errors.sigma_y > WORST_METER_DECADES * per_decade
