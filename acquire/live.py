"""A run on instruments, real or simulated."""

from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial

from ..drivers.transport import Clock
from ..storage.database.journal import Journal
from ..storage.database.records import InstrumentRecord
from ..storage.database.store import Store
from .calibration.gravimetry import with_latest_check
from .commands import Command
from .curves.runs import run_provenance, stored_curve
from .errors import AcquireError, MethodError
from .events import Listener, RunStarted
from .manual.loop import ManualLoop, by_hand
from .references import for_new_run
from .run.loop import Loop
from .run.pauses import PATIENCE_S
from .run.recovery import Answers
from .run.resuming import Past, check_resumable, check_same_bench, past_of
from .run.scanner import tuned
from .session import Inbox, shielded
from .setup.bench import Instruments
from .setup.channels import Channel
from .setup.matching import channels_for, stored_channels
from .setup.method import Method, method_from_dict


class LiveRun:
    """A `Session` that doses. Whoever connected the instruments and opened the store closes them.

        with connect(bench, clock) as instruments, Store(path) as store:
            LiveRun(method, instruments, store, clock).run(print, interactive=False)

    A method that does not suit the bench raises `MethodError` at once. Later failures are
    told by `RunEnded`, not raised, except a `StoreError` when the run cannot even be entered.
    KeyboardInterrupt and SystemExit go on their way once the burette is stopped and the run is recorded.
    """

    patience_s = PATIENCE_S
    """How long a run that is not interactive waits for a fault to pass."""

    def __init__(self, method: Method, instruments: Instruments, store: Store, clock: Clock, source: str = "") -> None:
        _check_burette(method, instruments)
        instruments = tuned(instruments, method)
        self._by_hand = by_hand(method, instruments)
        method = self._with_references(method, instruments, store)
        self.channels = self._channels_for(method, instruments, store)
        """One for each meter. Their `warnings` can be shown before the run begins."""
        if method.dosing.mode != "none":
            instruments, warnings = with_latest_check(instruments, store)
            main = self.channels[0]
            self.channels[0] = replace(main, warnings=tuple(dict.fromkeys((*main.warnings, *warnings))))
        self._method, self._instruments, self._store, self._clock = method, instruments, store, clock
        self._source = source or method.name
        self._inbox = Inbox()
        self.number: int | None = None
        """The run's number in the store, once it has started."""

    def send(self, command: Command) -> None:
        self._inbox.send(command)

    def close(self) -> None:
        self._inbox.close()

    def run(self, listener: Listener, *, interactive: bool = False) -> None:
        if self.number is not None:
            raise AcquireError("This run has been made, and its sample is spent. Start a new one.")
        method, instruments = self._method, self._instruments
        journal, past = self._enter()
        self.number = journal.run
        try:
            stored, emit = partial(stored_curve, self._store, journal.run), shielded(listener)
            patience_s = None if interactive else self.patience_s
            kind = partial(ManualLoop, self._store, journal.run) if self._by_hand else Loop
            loop = kind(
                method, instruments, self.channels, journal, stored, self._clock, self._inbox, emit, patience_s, past
            )
            about = run_provenance(
                method, instruments.bench, journal.run, self._source, instruments.simulated, self.channels
            )
            loop.run(RunStarted.of(about, resumed_points=len(past.curve.points) if past else None))
        finally:
            journal.release()
        while interactive and not self._inbox.closed:
            loop.linger()
        # A note typed just before quitting is still kept.
        loop.controls.attend()

    def _with_references(self, method: Method, instruments: Instruments, store: Store) -> Method:
        return for_new_run(method, instruments, store)

    def _channels_for(self, method: Method, instruments: Instruments, store: Store) -> list[Channel]:
        return channels_for(method, instruments, store)

    def _enter(self) -> tuple[Journal, Past | None]:
        method, instruments = self._method, self._instruments
        journal = self._store.start_run(
            source=self._source,
            sample=method.sample.name,
            technique=method.technique,
            simulated=instruments.simulated,
            method=method.as_dict(),
            bench=instruments.bench.as_dict(),
            instruments=[InstrumentRecord(role=role, **asdict(who)) for role, who in instruments.identities.items()],
            channels=[channel.as_record() for channel in self.channels],
        )
        return journal, None


class ResumedRun(LiveRun):
    """A stored run that goes on, with its own method and calibrations. Raises at once if it cannot."""

    def __init__(
        self, run: int, instruments: Instruments, store: Store, clock: Clock, answers: Answers | None = None
    ) -> None:
        self._record, self._answers = store.run(run), answers or Answers()
        check_resumable(self._record)
        check_same_bench(store, self._record, instruments)
        instruments = replace(instruments, simulated=self._record.simulated)
        super().__init__(method_from_dict(self._record.method), instruments, store, clock, self._record.source)

    def _with_references(self, method: Method, instruments: Instruments, store: Store) -> Method:
        return method

    def _channels_for(self, method: Method, instruments: Instruments, store: Store) -> list[Channel]:
        return stored_channels(store, self._record.run)

    def _enter(self) -> tuple[Journal, Past | None]:
        record, store = self._record, self._store
        journal = store.claim(record.run)
        with ExitStack() as on_failure:
            on_failure.callback(journal.release)
            # Another program may have taken it further, or to its end, before this one had the lock.
            if (now := store.run(record.run)).status == "completed":
                check_resumable(now)
            past = past_of(store, record.run, self._answers)
            note = " ".join(filter(None, [f"Resumed. The run's status was '{record.status}'.", record.reason]))
            journal.add_note(note, len(past.curve.points), "program")
            journal.reopen(self._instruments.bench.as_dict())
            on_failure.pop_all()
        return journal, past


def _check_burette(method: Method, instruments: Instruments) -> None:
    dosing = method.dosing
    if dosing.mode == "none":
        return
    if instruments.burette is None:
        raise MethodError("The method doses, and the bench has no burette. Add [burette] to the bench file.")
    step_ml = instruments.burette.resolution_ml
    if dosing.usual_increment_ml < step_ml:
        key = "increment_ml" if dosing.increment_ml else "min_increment_ml"
        raise MethodError(
            f"The increment of {dosing.usual_increment_ml:g} mL is less than the burette's step of "
            f"{step_ml:.2g} mL. Raise dosing.{key}, or fit a smaller syringe."
        )
