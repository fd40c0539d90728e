"""What a stored run had reached, and whether these instruments can take it further."""

from dataclasses import dataclass
from datetime import UTC, datetime

from ...drivers.connection import described
from ...drivers.instruments import Identity
from ...storage.database.records import DoseRecord, RunRecord
from ...storage.database.store import Store
from ..curves.curve import Curve
from ..curves.runs import stored_curve
from ..errors import AcquireError, BenchError
from ..setup.bench import Bench, Instruments
from .recovery import Answers

# With another value, the volumes or the signals to come would not be on the scale of those before.
_FIXED_KEYS = ("driver", "quantity", "syringe_ml", "diameter_mm", "cell_constant_per_cm")


@dataclass(frozen=True, kw_only=True)
class Past:
    curve: Curve
    doses: list[DoseRecord]
    open_dose: int | None
    """The number of the last stroke, if it has no outcome."""
    doubt: str
    """Why the burette must not be asked about that stroke, if so."""
    elapsed_s: float
    first_signal: float | None
    answers: Answers


def check_resumable(record: RunRecord) -> None:
    if record.status == "completed":
        raise AcquireError(f"Run {record.run} was completed. See its result with 'equipoint analyze {record.run}'.")
    if record.imported:
        raise AcquireError(
            f"Run {record.run} was imported, and may have dosed since, so a dose could be repeated. "
            "Resume it in the store in which it began."
        )
    if record.status == "running":
        raise AcquireError(f"Run {record.run} is still going in another program. Use that one, or end it.")


def check_same_bench(store: Store, record: RunRecord, instruments: Instruments) -> None:
    """The ports may have changed, and nothing that the curve depends on."""
    before, now = Bench.model_validate(record.bench), instruments.bench
    if before.roles != now.roles:
        raise BenchError(
            f"Run {record.run} used the instruments {', '.join(before.roles)}. Give a bench with just those."
        )
    for role in before.roles:
        for key in _FIXED_KEYS:
            if (was := before.settings(role).get(key)) != now.settings(role).get(key):
                remedy = f"Remove `{key}`" if was is None else f"Set {key} = {was!r}"
                raise BenchError(f"In [{role}], `{key}` is not as in run {record.run}. {remedy} to resume it.")
    for stored in store.instruments(record.run):
        was = Identity(**{name: value for name, value in vars(stored).items() if name != "role"})
        if (found := instruments.identities[stored.role]) != was:
            raise BenchError(
                f"The {stored.role} is {described(found)}, and run {record.run} used {described(was)}. "
                "Connect that one, or give its port with --bench."
            )


def past_of(store: Store, run: int, answers: Answers) -> Past:
    record, curve = store.run(run), stored_curve(store, run)
    doses, readings, open_dose = store.doses(run), store.readings(run), store.open_dose(run)
    scanned = [entry for scan, samples in store.scans(run)[-1:] for entry in (scan, *samples[-1:])]
    latest = (*doses[-1:], *readings[-1:], *curve.points[-1:], *scanned)
    elapsed_s = max((entry.time_s for entry in latest if entry.time_s), default=0.0)
    # A reaction went on meanwhile. A titration did not, and its time limit should not count the gap.
    if curve.timed:
        elapsed_s = max(elapsed_s, (datetime.now(UTC) - record.started_at).total_seconds())
    return Past(
        curve=curve,
        doses=doses,
        open_dose=open_dose,
        doubt=_doubt(store, record, open_dose, doses[-1]) if open_dose else "",
        elapsed_s=elapsed_s,
        first_signal=next((reading.signal for reading in readings if reading.signal is not None), None),
        answers=answers,
    )


def _doubt(store: Store, record: RunRecord, number: int, dose: DoseRecord) -> str:
    if dose.state == "in-doubt":
        return "The burette could not say."
    burette = record.bench.get("burette", {})
    for other in store.dosed_since(number):
        if store.run(other).bench.get("burette", {}).get("port") == burette.get("port"):
            return f"The burette has since dosed for run {other}, so its count proves nothing."
    return ""
