"""`weigh`: the gravimetric check of a burette."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from ....acquire.calibration.burette import store_check, usual_delivery_ml
from ....acquire.calibration.gravimetry import FEWEST_DELIVERIES, Conditions, Delivery, Tolerance, burette_errors
from ....acquire.clock import WallClock
from ....acquire.errors import CalibrationError
from ....acquire.manual.numbers import RefusedEntryError, typed_number
from ....acquire.manual.plausibility import check_on_scale
from ....acquire.setup.bench import opened
from ....drivers.connection import agreed_identity
from ....drivers.manual import ManualBurette
from ....storage.database.records import BuretteCheckRecord
from ....storage.database.store import Store, store_path
from .. import console
from ..errors import DONE, FAILED, CommandError, UsageError
from .asking import ask_number, confirmed
from .flushing import burette_bench, deliver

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
    bench_file: Path, plan: Plan, force: bool, transcript: Path | None, db: Path | None, as_json: bool
) -> int:
    bench = burette_bench(bench_file, force, transcript, db)
    if not (volume_ml := plan.volume_ml or usual_delivery_ml(bench)):
        raise CommandError("The size of this burette is not known. Give --volume.")
    # The store is opened first: it must not turn out to be unusable after ten weighings.
    with Store(store_path(db)) as store, opened(bench, "burette", WallClock(), transcript=transcript) as burette:
        identity, glass = agreed_identity(burette), isinstance(burette, ManualBurette)
        if not glass:
            if not confirmed("Is the burette primed with water, and its tip over the vessel on the balance?"):
                raise CommandError("Nothing was moved. Prime the burette with water, and answer y.")
            burette.prepare()
        deliveries = _Weigher(burette, volume_ml, plan.conditions).weigh(plan.deliveries)
        errors, tolerance = burette_errors(deliveries, plan.conditions), plan.tolerance(_GLASS if glass else _PISTON)
        check = store_check(store, bench, identity, deliveries, plan.conditions, errors, tolerance)
    _print(check, as_json)
    return DONE if check.passed else FAILED


def list_checks(db: Path | None, as_json: bool) -> int:
    checks = []
    if (path := store_path(db)).exists():
        with Store(path, create=False) as store:
            checks = store.burette_checks()[::-1]
    for check in checks:
        _print(check, as_json)
    if not (checks or as_json):
        console.out(f"There are no burette checks in {path}.")
    return DONE


class _Weigher:
    """Asks for the balance before and after each delivery, so that the vessel may be emptied or tared between."""

    def __init__(self, burette: Any, volume_ml: float, conditions: Conditions) -> None:
        self._burette, self._volume_ml, self._conditions = burette, volume_ml, conditions
        self._balance: str | None = None
        self._meniscus: str | None = None

    def weigh(self, count: int) -> list[Delivery]:
        return [self._delivery(f"{number} of {count}") for number in range(1, count + 1)]

    def _delivery(self, name: str) -> Delivery:
        before = ask_number(f"Delivery {name}. Balance before, in g", lambda *_: None, self._balance)
        before_g, indicated_ml = typed_number(before)[0], self._deliver()
        self._balance = ask_number("Balance after, in g", partial(self._mass_doubt, before_g, indicated_ml))
        after_g, resolution_g = typed_number(self._balance)
        return Delivery(indicated_ml, round(after_g - before_g, 9), resolution_g)

    def _deliver(self) -> float:
        if not isinstance(self._burette, ManualBurette):
            delivered_ml, stopped = deliver(self._burette, self._volume_ml)
            if stopped:
                raise CommandError("Interrupted. The burette is stopped, and nothing is stored.")
            return delivered_ml
        capacity_ml = self._burette.settings.capacity_ml
        start = ask_number("Burette reading", lambda ml, _: check_on_scale(ml, capacity_ml), self._meniscus)
        start_ml = typed_number(start)[0]

        def judge(reading_ml: float, _: str) -> None:
            check_on_scale(reading_ml, capacity_ml)
            if reading_ml <= start_ml:
                raise RefusedEntryError(f"{reading_ml:g} is not above {start_ml:g}. Give the reading, not the volume.")

        self._meniscus = ask_number(f"Deliver about {self._volume_ml:g} mL. Burette reading", judge)
        return round(typed_number(self._meniscus)[0] - start_ml, 9)

    def _mass_doubt(self, before_g: float, indicated_ml: float, after_g: float, _: str) -> str:
        if after_g <= before_g:
            raise RefusedEntryError(f"{after_g:g} g is not above {before_g:g} g. Read the balance again.")
        weighed_ml = (after_g - before_g) * self._conditions.ml_per_g
        odd = abs(weighed_ml / indicated_ml - 1) > _UNLIKELY_SHARE
        return f"That is {weighed_ml:.4g} mL of water, and the burette shows {indicated_ml:.4g}." if odd else ""


def _print(check: BuretteCheckRecord, as_json: bool) -> None:
    result = check.result
    assert check.created_at
    if as_json:
        fields = {"check": check.id, "burette": check.burette, "passed": check.passed, "simulated": check.simulated}
        console.out_json({**fields, "checked_at": check.created_at.isoformat(timespec="seconds"), **result})
        return
    systematic, random, most = result["systematic_limits_percent"], result["random_limits_ml"], result["tolerance"]
    console.out(
        f"Check {check.id}: {check.burette}{'  [SIMULATED]' if check.simulated else ''}",
        f"  {check.created_at.astimezone():%Y-%m-%d %H:%M}, {len(result['deliveries'])} deliveries of "
        f"{result['volume_ml']:.4g} mL at {result['temperature_c']:g} °C, Z = {result['ml_per_g']:.5f} mL/g",
        f"  Systematic error  {result['systematic_percent']:+.3f} %  (95 %: {systematic[0]:+.3f} to "
        f"{systematic[1]:+.3f}; allowed ± {most['systematic_percent']:g} %)",
        f"  Random error      {result['random_ml']:.2g} mL  (95 %: {random[0]:.2g} to {random[1]:.2g}), "
        f"{result['random_percent']:.3f} %  (allowed {most['random_percent']:g} %)",
        f"  {'Passed.' if check.passed else ' '.join(['Failed.', *result['failures']])}",
        f"  Runs on this burette allow for {result['error_percent']:.2g} % and this scatter, until its next check.",
    )
