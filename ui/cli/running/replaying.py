"""`replay`: a stored run or a data file, increment by increment."""

from dataclasses import replace
from pathlib import Path

from ....acquire.curves.curve import file_curve
from ....acquire.events import Event, Listener, ProblemNoticed, Refitted, RunStarted
from ....acquire.replay import Recording, Replay, file_recording, stored_recording
from ....storage.readers.curve import FileCurve, only_entry
from ....storage.readers.entries import find_entries
from ..analysing.inputs import existing_store, file_result, overridden, run_number, stored_result
from ..errors import DONE, FAILED
from ..flags import CurveFlags
from ..laboratory.recipes import with_amounts
from ..results.result import Result
from .watching import Display, Watcher


class _FileReplay(Replay):
    """Adds what the file's reader and the flags know: warnings and amounts."""

    def __init__(self, analysed: Result, speed: float | None, display: Display) -> None:
        assert isinstance(analysed.file, FileCurve) and analysed.fit
        curve = file_curve(analysed.file.volumes, analysed.file.signals, analysed.fit.options)
        recording = file_recording(curve, analysed.started)
        super().__init__(recording, _speed(speed, recording, display))
        self._recipe, self._file_warnings = analysed.recipe, analysed.file.warnings

    def run(self, listener: Listener, *, interactive: bool = False) -> None:
        def relay(event: Event) -> None:
            listener(with_amounts(event, self._recipe) if self._recipe and isinstance(event, Refitted) else event)
            if interactive and isinstance(event, RunStarted):
                for warning in self._file_warnings:
                    listener(ProblemNoticed(message=warning))

        super().run(relay, interactive=interactive)


def replay_input(name: str, flags: CurveFlags, speed: float | None, db: Path | None, display: Display) -> int:
    """The whole curve is analysed first, so that one that cannot be is refused before anything is shown."""
    if (run := run_number(name)) is None:
        return _replay_file(name, flags, speed, db, display)
    with existing_store(db) as store:
        analysed = stored_result(store, run, flags)
        recording = stored_recording(store, run)
        curve = overridden(recording.curve, flags, store, run)
        # Under other options, a change made on the screen would store a result that is not the run's own.
        journal = store.journal(run) if curve == recording.curve else None
        session = Replay(replace(recording, curve=curve), _speed(speed, recording, display), journal)
        return _show(session, analysed, display)


def _replay_file(name: str, flags: CurveFlags, speed: float | None, db: Path | None, display: Display) -> int:
    """The screen shows one curve. Without it, a file's curves follow one another."""
    entries = find_entries(name, flags.choices)
    for entry in [only_entry(name, entries)] if display.screen else entries:
        analysed = file_result(entry, flags, db)
        if not isinstance(analysed, Result):
            analysed.print(display.json)  # A scan has no increments.
        elif _show(_FileReplay(analysed, speed, display), analysed, display) == FAILED:
            return FAILED
    return DONE


def _speed(given: float | None, recording: Recording, display: Display) -> float | None:
    return given or (recording.comfortable_speed if display.screen else None)


def _show(session: Replay, analysed: Result, display: Display) -> int:
    watcher = Watcher(session, display)
    result = replace(watcher.watch(), file=analysed.file)
    result.print(display.json)
    return FAILED if watcher.interrupted and result.points < analysed.points else DONE
