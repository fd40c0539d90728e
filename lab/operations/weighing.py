"""The gravimetric check of a burette."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from ...acquire.calibration.gravimetry import (
    FEWEST_DELIVERIES,
    Conditions,
    Delivery,
    Tolerance,
    burette_errors,
    store_check,
    usual_delivery_ml,
)
from ...acquire.errors import CalibrationError
from ...acquire.manual.plausibility import RefusedEntryError, check_on_scale, typed_number
from ...acquire.manual.prompts import Judge
from ...common.errors import UsageError
from ...drivers.connection import agreed_identity
from ...drivers.manual import ManualBurette
from ...storage.database.records import BuretteCheckRecord
from ..laboratory import Lab, OperationError
from .bench import burette_bench, deliver, opened_burette

Ask = Callable[[str, Judge, str | None], str]
"""Gives the text of a number that the judge accepts. The last argument is what Enter alone stands for, if anything."""

_PISTON = Tolerance(systematic_percent=0.2, random_percent=0.1)
# Half a division of a 50 mL burette, in a delivery of 10 mL.
_GLASS = Tolerance(systematic_percent=0.5, random_percent=0.5)
# No working burette is this far out, so it is more likely a slip of the finger.
_UNLIKELY_SHARE = 0.02


@dataclass(frozen=True)
class Plan:
    conditions: Conditions
    volume_ml: float | None
    deliveries: int
    systematic_percent: float | None
    random_percent: float | None

    @classmethod
    def checked(cls, temperature_c: float, pressure_hpa: float, humidity_percent: float, *rest: Any) -> Self:
        try:
            plan = cls(
                Conditions(temperature_c=temperature_c, pressure_hpa=pressure_hpa, humidity_percent=humidity_percent),
                *rest,
            )
        except CalibrationError as error:
            raise UsageError(str(error)) from error
        if plan.deliveries < FEWEST_DELIVERIES:
            raise UsageError(f"--deliveries is {plan.deliveries}. Weigh at least {FEWEST_DELIVERIES}.")
        return plan

    def tolerance(self, usual: Tolerance) -> Tolerance:
        return Tolerance(
            systematic_percent=self.systematic_percent or usual.systematic_percent,
            random_percent=self.random_percent or usual.random_percent,
        )


def weigh_burette(
    lab: Lab,
    bench_file: Path,
    plan: Plan,
    ask: Ask,
    confirm: Callable[[str], bool],
    *,
    force: bool = False,
    transcript: Path | None = None,
) -> BuretteCheckRecord:
    bench = burette_bench(lab, bench_file, force, transcript)
    if not (volume_ml := plan.volume_ml or usual_delivery_ml(bench)):
        raise OperationError("The size of this burette is not known. Give --volume.")
    # The store is opened first: it must not turn out to be unusable after ten weighings.
    store = lab.store(create=True)
    with opened_burette(bench, transcript) as burette:
        identity, glass = agreed_identity(burette), isinstance(burette, ManualBurette)
        if not glass:
            if not confirm("Is the burette primed with water, and its tip over the vessel on the balance?"):
                raise OperationError("Nothing was moved. Prime the burette with water, and answer y.")
            burette.prepare()
        deliveries = _Weigher(burette, volume_ml, plan.conditions, ask).weigh(plan.deliveries)
        errors, tolerance = burette_errors(deliveries, plan.conditions), plan.tolerance(_GLASS if glass else _PISTON)
        return store_check(store, bench, identity, deliveries, plan.conditions, errors, tolerance)


def list_checks(lab: Lab) -> list[BuretteCheckRecord]:
    """Oldest first."""
    return lab.store().burette_checks()[::-1] if lab.has_store else []


class _Weigher:
    """Asks for the balance before and after each delivery, so that the vessel may be emptied or tared between."""

    def __init__(self, burette: Any, volume_ml: float, conditions: Conditions, ask: Ask) -> None:
        self._burette, self._volume_ml, self._conditions, self._ask = burette, volume_ml, conditions, ask
        self._balance: str | None = None
        self._meniscus: str | None = None

    def weigh(self, count: int) -> list[Delivery]:
        return [self._delivery(f"{number} of {count}") for number in range(1, count + 1)]

    def _delivery(self, name: str) -> Delivery:
        before = self._ask(f"Delivery {name}. Balance before, in g", lambda *_: None, self._balance)
        before_g, indicated_ml = typed_number(before)[0], self._deliver()
        self._balance = self._ask("Balance after, in g", partial(self._mass_query, before_g, indicated_ml), None)
        after_g, resolution_g = typed_number(self._balance)
        return Delivery(indicated_ml, round(after_g - before_g, 9), resolution_g)

    def _deliver(self) -> float:
        if not isinstance(self._burette, ManualBurette):
            delivered_ml, stopped = deliver(self._burette, self._volume_ml)
            if stopped:
                raise OperationError("Interrupted. The burette is stopped, and nothing is stored.")
            return delivered_ml
        capacity_ml = self._burette.settings.capacity_ml
        start = self._ask("Burette reading", lambda ml, _: check_on_scale(ml, capacity_ml), self._meniscus)
        start_ml = typed_number(start)[0]

        def judge(reading_ml: float, _: str) -> None:
            check_on_scale(reading_ml, capacity_ml)
            if reading_ml <= start_ml:
                raise RefusedEntryError(f"{reading_ml:g} is not above {start_ml:g}. Give the reading, not the volume.")

        self._meniscus = self._ask(f"Deliver about {self._volume_ml:g} mL. Burette reading", judge, None)
        return round(typed_number(self._meniscus)[0] - start_ml, 9)

    def _mass_query(self, before_g: float, indicated_ml: float, after_g: float, _: str) -> str:
        if after_g <= before_g:
            raise RefusedEntryError(f"{after_g:g} g is not above {before_g:g} g. Read the balance again.")
        weighed_ml = (after_g - before_g) * self._conditions.ml_per_g
        odd = abs(weighed_ml / indicated_ml - 1) > _UNLIKELY_SHARE
        return f"That is {weighed_ml:.4g} mL of water, and the burette shows {indicated_ml:.4g}." if odd else ""
