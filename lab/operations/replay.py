"""Making a stored run or a data file ready to be shown increment by increment."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...acquire.replay import Recording, Replay, stored_recording
from ...common.errors import EquipointError
from ..laboratory import Lab
from ..results.result import Result
from ..settings import AS_FOUND, Settings
from .analyze import analyze, only_curve


class Replayed(NamedTuple):
    session: Replay | None
    """None for a file's scan, which has no increments."""
    whole: Result

    def finished(self, shown: Result) -> Result:
        """The result of the events, with what they do not carry."""
        scan = self.whole.last_scan if self.whole.is_file_scan else shown.last_scan
        return replace(shown, file=self.whole.file, last_scan=scan)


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
        if whole.is_file_scan and not (watched and isinstance(source, int)):
            yield Replayed(None, whole)
            continue
        if isinstance(source, int):
            recording = stored_recording(lab.store(), source)
            # Under other options, a change made on the screen would store a result that is not the run's own.
            own = (whole.curve.options, whole.curve.method) == (recording.curve.options, recording.curve.method)
            journal = lab.store().journal(source) if own else None
            recording = replace(recording, curve=whole.curve)
        else:
            warnings = whole.file.warnings if whole.file else ()
            recording, journal = Recording(curve=whole.curve, about=whole.about, warnings=warnings), None
        yield Replayed(Replay(recording, speed or (recording.comfortable_speed if watched else None), journal), whole)
