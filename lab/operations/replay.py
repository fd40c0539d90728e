"""Making a stored run or a data file ready to be shown increment by increment."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...acquire.curves.fit import CurveFit
from ...acquire.replay import Recording, Replay, stored_recording
from ...common.errors import EquipointError
from ..laboratory import Lab
from ..results.result import Result
from ..settings import AS_FOUND, Settings
from .analyze import analyze, only_curve
from .stored import has_own_settings, stored_result


class Replayed(NamedTuple):
    session: Replay | None
    """None for a file's scan, which has no increments."""
    whole: Result

    def finished(self, shown: Result) -> Result:
        """The result of the events, with what they do not carry."""
        whole = self.whole
        shown = replace(shown, file=whole.file, last_scan=whole.last_scan if whole.is_file_scan else shown.last_scan)
        unchanged = shown.fit and whole.fit and shown.points == whole.points and shown.fit.options == whole.fit.options
        return replace(shown, differs_from=whole.differs_from, cautions=whole.cautions) if unchanged else shown


def replays(
    lab: Lab, source: int | str, settings: Settings = AS_FOUND, speed: float | None = None, *, watched: bool = False
) -> Iterator[Replayed]:
    """Each curve is analysed whole first, so that one that cannot be is refused before anything is shown.

    Someone who watches is shown one curve, by default at about a point a second. Else a file's curves follow one
    another, by default at full speed.
    """
    chosen = only_curve(source, settings) if watched and isinstance(source, str) else source
    for whole in analyze(lab, chosen, settings):
        if isinstance(whole, EquipointError):
            raise whole
        if whole.is_file_scan and not (watched and whole.about.run):
            yield Replayed(None, whole)
        else:
            yield _replayed(lab, whole, None, speed, watched)


def opened_run(lab: Lab, run: int, speed: float) -> Replayed:
    """A replay that ends on the run's stored result, and not on a new fit."""
    whole = stored_result(lab, run)
    return _replayed(lab, whole, whole.fit, speed, watched=True)


def _replayed(lab: Lab, whole: Result, end: CurveFit | None, speed: float | None, watched: bool) -> Replayed:
    if run := whole.about.run:
        recording = stored_recording(lab.store(), run)
        # Under other options, a change made on the screen would store a result that is not the run's own.
        journal = lab.store().journal(run) if has_own_settings(whole.curve, recording.curve) else None
        recording = replace(recording, curve=whole.curve, warnings=whole.cautions, result=end)
    else:
        warnings = whole.file.warnings if whole.file else ()
        recording, journal = Recording(curve=whole.curve, about=whole.about, warnings=warnings), None
    return Replayed(Replay(recording, speed or (recording.comfortable_speed if watched else None), journal), whole)
