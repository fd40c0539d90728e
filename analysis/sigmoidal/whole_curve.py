"""The maximum-likelihood fit of the whole curve, as one more estimator and for the constants that it gives."""

from ..electrode.fit import fit_titration
from ..options import AnalysisError, Options
from ..results import Quantity, Volume
from ..stats.estimate import Estimate
from .faults import RAISES_PH
from .points import RisingPoints

_PARAMETERS = {"e0_mv": ("E0", "mV"), "slope_mv": ("Electrode slope", "mV per decade")}
# A fitted end point belongs to a jump within this share of its volume.
SAME_JUMP = 0.05  # Tuned.


def fit_whole_curve(
    curve: RisingPoints, jumps_ml: list[float], options: Options
) -> tuple[dict[int, Volume], list[Quantity]]:
    """The estimates by position in `jumps_ml`, and the constants. Both are empty where no model fits."""
    reaction = options.reaction
    try:
        fit = fit_titration(
            curve.x,
            curve.z * curve.per_decade,
            unit="pH" if curve.is_ph else "mV",
            end_points_ml=jumps_ml,
            initial_volume_ml=options.initial_volume_ml,
            titrant_mol_l=options.titrant_mol_per_l,
            acid_base=reaction is None or reaction in RAISES_PH,
            temperature_c=options.temperature_c,
            confidence=options.confidence,
        )
    except AnalysisError:
        return {}, []  # Outside its models' range, as with negative volumes. The other estimators stand.
    if fit.verdict != "fits":
        return {}, []
    estimates = {}
    for index, volume in enumerate(jumps_ml):
        nearest = min(fit.end_points, key=lambda estimate: abs(estimate.volume_ml - volume))
        if abs(nearest.volume_ml - volume) < SAME_JUMP * volume:
            estimates[index] = nearest
    # In millivolts a precipitation looks just like a strong acid, so constants need the reaction to be named.
    if not curve.is_ph and reaction is None:
        return estimates, []
    quantities = []
    # One buffer region lies before each jump and one after the last; the curve cannot vouch for more constants.
    for number, constant in enumerate(fit.constants if len(fit.constants) <= len(jumps_ml) + 1 else (), 1):
        label = f"pKa{number if len(fit.constants) > 1 else ''} ({constant.kind})"
        quantities.append(_quantity("pka" if number == 1 else f"pka_{number}", label, "", constant.pka))
    quantities += [
        _quantity(name, *words, fit.parameters[name]) for name, words in _PARAMETERS.items() if name in fit.parameters
    ]
    return estimates, quantities


def _quantity(name: str, label: str, unit: str, value: Estimate) -> Quantity:
    return Quantity(name=name, label=label, unit=unit, **vars(value))
