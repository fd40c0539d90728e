"""Stored gravimetric checks: which burette each is of, and giving its errors to later runs."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from ...drivers.instruments import Identity
from ...drivers.manual import NAME, ManualBuretteSettings
from ...drivers.registry import check_settings
from ...storage.database.records import BuretteCheckRecord
from ...storage.database.store import Store
from ..setup.bench import Bench, Instruments

if TYPE_CHECKING:
    from .gravimetry import Conditions, Delivery, Errors, Tolerance

# The usual interval between checks of volumetric apparatus.
_OLD = timedelta(days=365)


def burette_key(bench: Bench, identity: Identity) -> str:
    """Most burettes have no serial number, so without a `name` in the bench file one is known by its port."""
    assert bench.burette
    settings = bench.settings("burette")
    size_ml = settings.get("diameter_mm") or settings.get("syringe_ml")
    size = f"{size_ml:g} {'mm' if 'diameter_mm' in settings else 'mL'}" if size_ml else ""
    port = "" if identity.driver == NAME else settings.get("port", "")
    which = bench.burette.name or identity.serial_number or port
    return ", ".join(filter(None, (identity.driver, identity.model, size, which)))


def usual_delivery_ml(bench: Bench) -> float | None:
    """A whole syringe; a fifth of a glass burette; a twentieth of a syringe that cannot refill."""
    settings = check_settings("burette", bench.settings("burette"))
    if isinstance(settings, ManualBuretteSettings):
        return settings.capacity_ml / 5
    syringe_ml = getattr(settings, "syringe_ml", None)
    return syringe_ml and (syringe_ml if getattr(settings, "refills", True) else syringe_ml / 20)


def store_check(
    store: Store,
    bench: Bench,
    identity: Identity,
    deliveries: Sequence["Delivery"],
    conditions: "Conditions",
    errors: "Errors",
    tolerance: "Tolerance",
) -> BuretteCheckRecord:
    result = {
        **asdict(errors),
        "random_percent": errors.random_percent,
        **asdict(conditions),
        "ml_per_g": conditions.ml_per_g,
        "tolerance": asdict(tolerance),
        "failures": errors.failures(tolerance),
        "deliveries": [asdict(delivery) for delivery in deliveries],
    }
    key, passed = burette_key(bench, identity), not result["failures"]
    return store.add_burette_check(
        BuretteCheckRecord(simulated=identity.simulated, quantity="volume", result=result, burette=key, passed=passed)
    )


def with_latest_check(instruments: Instruments, store: Store) -> tuple[Instruments, list[str]]:
    """The measured errors in place of the bench file's, and any warnings. A failed check counts too."""
    bench, identity = instruments.bench, instruments.identities.get("burette")
    if bench.burette is None or identity is None:
        return instruments, []
    checks = store.burette_checks(burette=burette_key(bench, identity), simulated=instruments.simulated)
    if not checks:
        return instruments, []
    check, random_ml = checks[0], checks[0].result["random_ml"]
    # A delivery from a glass burette has the error of two readings.
    random = {"reading_error_ml": random_ml / math.sqrt(2)} if identity.driver == NAME else {"dose_error_ml": random_ml}
    burette = bench.burette.model_copy(
        update={"check": check.id, "error_percent": check.result["error_percent"], **random}
    )
    warnings = [] if check.passed else [f"The burette failed check {check.id}. Service it, and weigh it again."]
    if check.created_at and datetime.now(UTC) - check.created_at > _OLD:
        warnings.append(f"The burette was last weighed on {check.created_at:%Y-%m-%d}. Weigh it again.")
    return replace(instruments, bench=bench.model_copy(update={"burette": burette})), warnings
