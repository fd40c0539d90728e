"""Ideal titration curves from the charge balance, sharing nothing with the estimators."""

import numpy as np

from equipoint.analysis.analyze import LiveAnalysis, analyze
from equipoint.analysis.options import Options

INITIAL_ML, TITRANT_MOL_PER_L = 100.0, 0.1
_PH = np.linspace(0.5, 12.6, 60001)


def _released(pkas):
    """The mean number of protons given up at each pH."""
    logs = np.cumsum([np.zeros_like(_PH), *(_PH - pka for pka in pkas)], axis=0)
    shares = 10 ** (logs - logs.max(axis=0))
    return np.arange(len(shares)) @ shares / shares.sum(axis=0)


def acid(volumes_ml, end_ml=10.1, pkas=(-5,), carbonate=0.0):
    """The pH. `carbonate` is the share of the base's equivalents."""
    free = 10**-_PH - 10 ** (_PH - 14)
    strength = TITRANT_MOL_PER_L * (1 - carbonate / 2 * _released((6.35, 10.33)))
    needed = (end_ml * TITRANT_MOL_PER_L * _released(pkas) - INITIAL_ML * free) / (strength + free)
    return np.interp(volumes_ml, needed[strength + free > 0], _PH[strength + free > 0])


def redox(volumes_ml, end_ml=10.1, electrons=(1, 5)):
    """In mV, for an analyte and a titrant that exchange these numbers of electrons."""
    mv = np.linspace(300, 1500, 120001)
    oxidised = 1 / (1 + 10 ** (-electrons[0] * (mv - 680) / 59.16))
    reduced = 1 / (1 + 10 ** (electrons[1] * (mv - 1400) / 59.16))
    return np.interp(volumes_ml, end_ml * oxidised / reduced, mv)


def noisy(signals, sd=0.003, seed=0):
    return (signals + np.random.default_rng(seed).normal(0, sd, len(signals))).round(3)


def full(volumes_ml, signals, **options):
    return analyze(volumes_ml, signals, Options(technique="potentiometric", **options))


def live(volumes_ml, signals, **options):
    return LiveAnalysis().update(volumes_ml, signals, Options(technique="potentiometric", in_progress=True, **options))


def volumes(analysis):
    return [end_point.volume_ml for end_point in analysis.end_points]


def holds(estimate, truth):
    return estimate.lower_ml <= truth <= estimate.upper_ml
