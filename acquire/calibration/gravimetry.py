"""A burette's errors from the weights of deliveries of water, and giving the stored ones to later runs."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from statistics import fmean, stdev

from ...analysis.stats.quantiles import sd_limits, student_t
from ...drivers.instruments import Identity
from ...drivers.manual import NAME, ManualBuretteSettings
from ...drivers.registry import check_settings
from ...storage.database.records import BuretteCheckRecord
from ...storage.database.store import Store
from ..errors import CalibrationError
from ..setup.bench import Bench, Instruments

CONFIDENCE = 0.95
# With fewer, the upper limit of the random error is over three times its estimate.
FEWEST_DELIVERIES = 5
# What repeats cannot show, as a standard uncertainty: half a degree in the water's temperature is 0.01 %, and the
# balance and evaporation add as much again.
UNSEEN_PERCENT = 0.02
_PRESSURE_HPA = (500.0, 1100.0)

VALID_C = (0.0, 40.0)
# The conventional density of the weights with which a balance is adjusted.
_WEIGHTS_G_PER_ML = 8.0

# The usual interval between checks of volumetric apparatus.
_OLD = timedelta(days=365)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    temperature_c: float
    pressure_hpa: float = 1013.25
    humidity_percent: float = 50.0

    def __post_init__(self) -> None:
        for name, value, (low, high) in (
            ("temperature in °C", self.temperature_c, VALID_C),
            ("air pressure in hPa", self.pressure_hpa, _PRESSURE_HPA),
            ("humidity in %", self.humidity_percent, (0.0, 100.0)),
        ):
            if not low <= value <= high:
                raise CalibrationError(f"The {name} is {value:g}. Give one from {low:g} to {high:g}.")

    @property
    def ml_per_g(self) -> float:
        return ml_per_g(self.temperature_c, self.pressure_hpa, self.humidity_percent)


@dataclass(frozen=True)
class Delivery:
    indicated_ml: float
    mass_g: float
    mass_resolution_g: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """In percent of the volume of one delivery."""

    systematic_percent: float
    random_percent: float


@dataclass(frozen=True, kw_only=True)
class Errors:
    volume_ml: float
    """The mean that the burette indicated."""
    systematic_percent: float
    """Positive if it delivers more than it indicates."""
    systematic_limits_percent: tuple[float, float]
    random_ml: float
    """The standard deviation of one delivery."""
    random_limits_ml: tuple[float, float]
    error_percent: float
    """The standard uncertainty of a volume that is not corrected for the systematic error."""

    @property
    def random_percent(self) -> float:
        return 100 * self.random_ml / self.volume_ml

    def failures(self, tolerance: Tolerance) -> list[str]:
        found = (
            ("systematic", abs(self.systematic_percent), tolerance.systematic_percent),
            ("random", self.random_percent, tolerance.random_percent),
        )
        return [f"The {kind} error is above {most:g} %." for kind, percent, most in found if percent > most]


def burette_errors(deliveries: Sequence[Delivery], conditions: Conditions) -> Errors:
    count, z = len(deliveries), conditions.ml_per_g
    if count < FEWEST_DELIVERIES:
        raise CalibrationError(f"{count} deliveries say too little of a burette. Weigh at least {FEWEST_DELIVERIES}.")
    volume_ml = fmean(delivery.indicated_ml for delivery in deliveries)
    ratio = fmean(delivery.mass_g for delivery in deliveries) * z / volume_ml
    # Deliveries by hand differ in size, so each is compared with its own indication.
    scatter_ml = stdev(delivery.mass_g * z - ratio * delivery.indicated_ml for delivery in deliveries)
    # A coarse balance shows the same weight every time, which proves no more than its last digit.
    rounding_ml = max(delivery.mass_resolution_g for delivery in deliveries) * z / math.sqrt(12)
    random_ml, systematic = max(scatter_ml, rounding_ml), 100 * (ratio - 1)
    of_mean_ml = rounding_ml if scatter_ml < rounding_ml else random_ml / math.sqrt(count)
    of_mean = 100 * of_mean_ml / volume_ml
    half_width = math.hypot(
        student_t(CONFIDENCE, count - 1) * of_mean, student_t(CONFIDENCE, math.inf) * UNSEEN_PERCENT
    )
    return Errors(
        volume_ml=volume_ml,
        systematic_percent=systematic,
        systematic_limits_percent=(systematic - half_width, systematic + half_width),
        random_ml=random_ml,
        random_limits_ml=sd_limits(random_ml, count - 1, CONFIDENCE),
        error_percent=math.hypot(systematic, of_mean, UNSEEN_PERCENT),
    )


def water_g_per_ml(temperature_c: float) -> float:
    """Air-free water, 0 to 40 °C: Tanaka et al., Metrologia 38 (2001) 301."""
    t = temperature_c
    return 0.999974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def air_g_per_ml(temperature_c: float, pressure_hpa: float, humidity_percent: float) -> float:
    """The simplified form of the CIPM formula."""
    moisture = 0.009 * humidity_percent * math.exp(0.061 * temperature_c)
    return (0.34848 * pressure_hpa - moisture) / (273.15 + temperature_c) / 1000


def ml_per_g(temperature_c: float, pressure_hpa: float, humidity_percent: float) -> float:
    """The factor Z: the air buoys the water more than it does the balance's weights."""
    air = air_g_per_ml(temperature_c, pressure_hpa, humidity_percent)
    return (1 - air / _WEIGHTS_G_PER_ML) / (water_g_per_ml(temperature_c) - air)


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
    deliveries: Sequence[Delivery],
    conditions: Conditions,
    errors: Errors,
    tolerance: Tolerance,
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
