"""A method: what is titrated with what, how to dose and read, and when to stop."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import model_validator

from ...analysis.electrode.nernst import nernst_slope_mv
from ...common.tables import read_toml, validated
from ...drivers.instruments import Quantity
from ...drivers.polarographs.sweep import Sweep
from ..errors import MethodError
from .channels import Channel
from .recipe import Recipe
from .tables import (
    Amperometry,
    AnalysisTable,
    Calibration,
    Complexes,
    Dosing,
    Precision,
    Purpose,
    Reading,
    ScanTable,
    SecondMeter,
    Stop,
    Temperature,
)

if TYPE_CHECKING:
    pass

FORMAT = 1

# An ideal glass electrode at 25 °C. It turns the defaults in mV into defaults in pH.
_MV_PER_PH = round(nernst_slope_mv(25.0), 2)
PER_MV: Mapping[Quantity, float] = {"potential": 1.0, "ph": 1 / _MV_PER_PH}
# What commercial titrators accept by default: 50 mV/min, waited for at most 26 s.
DRIFT_PER_MIN: Mapping[Quantity, float] = {
    "conductivity": 0.01,
    "potential": 50.0,
    "ph": round(50 / _MV_PER_PH, 3),
    "current": 0.1,
}
_USUAL_QUANTITY = {"potentiometric": "ph", "amperometric": "current", "voltammetric": "current"}
_ELECTRODE_MAX_WAIT_S = 26.0
# 0.02 pH: about what a calibrated electrode can be trusted to.
_TOLERANCE_MV = 1.2

# Fewer steps show no peak, and more take minutes to fit.
_FEWEST_STEPS, _MOST_STEPS = 15, 5000


class Method(Recipe):
    format: Literal[1] = FORMAT
    name: str = ""
    technique: Literal["conductometric", "potentiometric", "amperometric", "voltammetric"] = "conductometric"
    quantity: Quantity = "conductivity"
    """What the meter must measure."""
    dosing: Dosing
    reading: Reading = Reading()
    second_meter: SecondMeter | None = None
    calibration: Calibration = Calibration()
    stop: Stop
    precision: Precision | None = None
    temperature: Temperature | None = None
    analysis: AnalysisTable = AnalysisTable()
    scan: ScanTable | None = None
    amperometry: Amperometry | None = None
    complexes: Complexes | None = None

    @property
    def goal(self) -> Purpose:
        """Scans with doses are a standard addition, unless the doses are of a ligand."""
        if self.complexes:
            return "constants"
        return "end-points" if self.scan is None else "peaks" if self.dosing.mode == "none" else "concentration"

    @property
    def temperature_c(self) -> float:
        return 25.0 if self.sample.temperature_c is None else self.sample.temperature_c

    @property
    def tolerance(self) -> float:
        return self.dosing.tolerance or _TOLERANCE_MV * PER_MV[self.quantity]

    @property
    def timed(self) -> bool:
        """Its points are taken by the clock, not after each dose."""
        return self.dosing.mode in ("hold", "none") and self.scan is None

    @property
    def seeks_end_points(self) -> bool:
        return self.dosing.mode in ("equal", "dynamic") and self.analysis.end_points != 0 and self.goal == "end-points"

    @property
    def expected_end_points(self) -> int | None:
        """How many end points the curve should have, if the method says so in any way."""
        implied = max(len(self.analysis.expected_ml), len(self.sample.analytes), self.stop.end_points or 0)
        return self.analysis.end_points or implied or None

    def drift_limit_per_min(self, channel: Channel) -> float:
        if channel.leads:
            return self.reading.drift_per_min
        return (self.second_meter and self.second_meter.drift_per_min) or DRIFT_PER_MIN[channel.quantity]

    def scan_tables(self) -> dict[str, Any]:
        """Those that say how its scans are fitted, if it has any."""
        return self.model_dump(mode="json", exclude_none=True, include={"scan", "complexes"}) if self.scan else {}

    def with_overrides(self, *, sample: str | None = None, target_precision_ml: float | None = None) -> "Method":
        """This method with what the command line may change."""
        tables = self.as_dict()
        if sample is not None:
            tables["sample"]["name"] = sample
        if target_precision_ml is not None:
            tables["precision"] = {"half_width_ml": target_precision_ml}
        return method_from_dict(tables)

    def as_dict(self) -> dict[str, Any]:
        """The tables, defaults filled in, as `method_from_dict` reads them."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_quantity(cls, tables: Any) -> Any:
        if not isinstance(tables, Mapping):
            return tables
        if tables.get("technique") == "voltammetric" and "dosing" not in tables:
            tables = {"dosing": {"mode": "none"}, "stop": {"points": 1}, **tables}
        tables = {"quantity": _USUAL_QUANTITY.get(str(tables.get("technique")), "conductivity"), **tables}
        quantity, reading = tables["quantity"], tables.get("reading", {})
        if quantity == "current" and isinstance(reading, Mapping):
            tables = {**tables, "reading": {"drift_per_min": DRIFT_PER_MIN[quantity], **reading}}
        if quantity in ("ph", "potential") and isinstance(reading, Mapping):
            defaults = {"drift_per_min": DRIFT_PER_MIN[quantity], "max_wait_s": _ELECTRODE_MAX_WAIT_S}
            tables = {"technique": "potentiometric", **tables, "reading": {**defaults, **reading}}
        return tables

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if found := contradictions(self) or polarographic_contradictions(self):
            raise MethodError(found[0])
        return self


def method_from_dict(tables: Mapping[str, Any]) -> Method:
    version = tables.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise MethodError(f"The method has format {version}, and this release reads {FORMAT}. Upgrade equipoint.")
    return validated(Method, tables, MethodError)


def load_method(path: Path | str) -> Method:
    tables = read_toml(path, "method", MethodError)
    try:
        return method_from_dict(tables)
    except MethodError as error:
        raise MethodError(f"{path}: {error}") from error


def polarographic_contradictions(method: Method) -> list[str]:
    scan, mode, goal = method.scan, method.dosing.mode, method.goal
    scans, holds = method.technique == "voltammetric", method.technique == "amperometric"
    series = goal in ("concentration", "constants")
    checks = {
        "The technique 'voltammetric' and the table [scan] go together. Give both, or neither.": scans != bool(scan),
        "The technique 'amperometric' and the table [amperometry] go together. Give both, or neither.": (
            holds != bool(method.amperometry)
        ),
        f"A scan has {_FEWEST_STEPS} to {_MOST_STEPS} steps. Change scan.step_v, start_v or end_v.": (
            scan and not _FEWEST_STEPS <= scan.sweep().steps <= _MOST_STEPS
        ),
        "[complexes] needs scans or an electrode. Use the technique 'voltammetric', or the quantity 'potential'.": (
            method.complexes and not scans and method.quantity != "potential"
        ),
        "[complexes] needs ligand to be added in steps. Set dosing.mode to 'equal'.": (
            method.complexes and mode != "equal"
        ),
        "This method allows for dilution. Give sample.initial_volume_ml, the volume in the cell before any dose.": (
            series and method.sample.initial_volume_ml is None
        ),
        "The first point must be of the sample alone. Remove dosing.start_volume_ml.": (
            series and method.dosing.start_volume_ml
        ),
        "scan.electrons and complexes.electrons differ. Give only the second.": (
            scan and method.complexes and scan.electrons not in (None, method.complexes.electrons)
        ),
        "dosing.growth_percent is for equal steps without [precision]. Remove it.": (
            method.dosing.growth_percent and (mode != "equal" or method.precision)
        ),
    }
    return [message for message, failed in checks.items() if failed]


def contradictions(method: Method) -> list[str]:
    return _of_the_mode(method) or _of_the_values(method)


def _of_the_mode(method: Method) -> list[str]:
    dosing, stop, analysis, mode = method.dosing, method.stop, method.analysis, method.dosing.mode
    doses, aims, electrode = mode != "none", mode in ("preset", "hold"), method.quantity in ("ph", "potential")
    checks = {
        f"A {method.technique} method cannot have the quantity {method.quantity!r}. Change one of them.": (
            electrode != (method.technique == "potentiometric")
            or (method.quantity == "conductivity") != (method.technique == "conductometric")
        ),
        "'titrant.concentration_mol_per_l' is missing. Add it, or name a titrant.batch.": (
            doses and not (method.titrant.concentration_mol_per_l or method.titrant.batch)
        ),
        "'stop.volume_ml' is missing. Give the most that may be dosed, above zero.": doses and not stop.volume_ml,
        f"dosing.mode {mode!r} follows an electrode. Use the technique 'potentiometric', or equal steps.": (
            mode not in ("equal", "none") and not electrode
        ),
        "'dosing.increment_ml' is missing. Add it.": mode == "equal" and not dosing.increment_ml,
        f"dosing.mode {mode!r} needs a range. Give dosing.min_increment_ml and dosing.max_increment_ml.": (
            doses and not (dosing.increment_ml or (dosing.min_increment_ml and dosing.max_increment_ml))
        ),
        f"dosing.mode {mode!r} needs dosing.target and dosing.direction, 'rising' or 'falling'. Give both.": (
            aims and None in (dosing.target, dosing.direction)
        ),
        f"dosing.mode {mode!r} has no target, direction or tolerance. Use the mode 'preset' or 'hold'.": (
            not aims and (dosing.target is not None or dosing.direction or dosing.tolerance)
        ),
        "dosing.signal_step is for dynamic steps. Set dosing.mode to 'dynamic', or remove it.": (
            dosing.signal_step and mode != "dynamic"
        ),
        "dosing.mode 'none' doses nothing. Remove the volumes from [dosing] and [stop].": (
            not doses and (dosing.start_volume_ml or dosing.usual_increment_ml or stop.volume_ml)
        ),
        f"dosing.mode {mode!r} would never end. Give stop.time_s or stop.points.": (
            mode in ("hold", "none") and not (stop.time_s or stop.points)
        ),
        "This method looks for no end point. Remove [precision], stop.end_points and analysis.expected_ml.": (
            not method.seeks_end_points and (method.precision or stop.end_points or analysis.expected_ml)
        ),
        "[temperature] compensates conductivity only. Remove it: an electrode's calibration allows for temperature.": (
            method.temperature and method.quantity != "conductivity" and not method.second_meter
        ),
        "analysis.threshold, windows and choice are for potentiometric methods. Remove them.": (
            not electrode
            and (analysis.threshold or analysis.windows or analysis.windows_ml or analysis.choice != "all")
        ),
        "A range in analysis.windows or windows_ml does not rise. Give each as [lowest, highest].": (
            any(low >= high for low, high in (*analysis.windows, *analysis.windows_ml))
        ),
        "A calibration by additions gives no pH. Set quantity to 'potential', or change calibration.kind.": (
            method.calibration.kind == "additions"
            and "ph" in (method.quantity, method.second_meter and method.second_meter.quantity)
        ),
        "dosing.min_increment_ml is above dosing.max_increment_ml. Change one of them.": (
            (dosing.min_increment_ml or 0) > (dosing.max_increment_ml or math.inf)
        ),
    }
    return [message for message, failed in checks.items() if failed]


def _of_the_values(method: Method) -> list[str]:
    sample, dosing, reading, stop, analysis = method.sample, method.dosing, method.reading, method.stop, method.analysis
    smallest_ml, largest_ml = dosing.increment_range_ml
    precision, count = method.precision, analysis.end_points
    checks = {
        "sample.initial_volume_ml is less than sample.volume_ml. Give the volume of sample and diluent together.": (
            sample.initial_volume_ml and sample.initial_volume_ml < (sample.aliquot_ml or sample.volume_ml or 0)
        ),
        "dosing.start_volume_ml and one increment pass stop.volume_ml. Dose less, or raise the limit.": (
            round(dosing.start_volume_ml + dosing.usual_increment_ml, 9) > stop.volume_ml
        ),
        "dosing.increment_ml is not between min_increment_ml and max_increment_ml. Change one of them.": (
            not smallest_ml <= dosing.usual_increment_ml <= largest_ml
        ),
        "reading.min_wait_s is longer than reading.max_wait_s. Change one of them.": (
            reading.min_wait_s > reading.max_wait_s
        ),
        "stop.end_points and stop.excess_ml go together. Give both, or neither.": (
            (stop.end_points is None) != (stop.excess_ml is None)
        ),
        "[precision] needs one target. Give either half_width_ml or half_width_percent.": (
            precision and (precision.half_width_ml is None) == (precision.half_width_percent is None)
        ),
        "Dilution weights need sample.initial_volume_ml. Give it, or use equal weights.": (
            analysis.weights == "dilution" and sample.initial_volume_ml is None
        ),
        "analysis.expected_ml does not rise. List the end points in order, each as a total volume.": (
            list(analysis.expected_ml) != sorted(set(analysis.expected_ml))
        ),
        "An end point in analysis.expected_ml is not below stop.volume_ml. Raise the limit, or take less sample.": (
            max(analysis.expected_ml, default=-1) >= stop.volume_ml
        ),
        "analysis.end_points is less than stop.end_points or the length of analysis.expected_ml. Make them agree.": (
            count and count < max(stop.end_points or 0, len(analysis.expected_ml))
        ),
    }
    return [message for message, failed in checks.items() if failed]


class FileMethod(Method):
    """It has the sample, titrant and blank that a result needs. It is never run, so it need not say how to dose."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self

    @classmethod
    def of(cls, tables: Mapping[str, Any]) -> Self:
        dosing = {"mode": "none" if "scan" in tables else "equal"}
        return validated(
            cls, {"dosing": dosing, "stop": {}, **tables}, MethodError, "This curve cannot be kept as a run: "
        )

    @classmethod
    def of_scan(cls, sweep: Sweep) -> Self:
        """A file's potentials are not checked against the range of our own polarographs."""
        method = cls.of({"technique": "voltammetric", "scan": {"mode": sweep.mode, "start_v": 0.0, "end_v": 0.0}})
        assert method.scan
        scan = method.scan.model_copy(update={"start_v": sweep.start_v, "end_v": sweep.end_v})
        return method.model_copy(update={"scan": scan})
