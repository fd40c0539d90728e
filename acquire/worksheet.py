"""Keeping the estimate up to date as points arrive and as the user changes how they are read."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..analysis.analyze import LiveAnalysis
from ..analysis.options import AnalysisError
from ..analysis.results import Advice
from ..storage.database.journal import Journal
from ..storage.database.records import MAIN_CHANNEL, Occasion
from ..storage.errors import StoreError
from .commands import AddNote, SetBranches, SetExcluded
from .curves.curve import Curve, fit_failure
from .curves.fit import CurveFit
from .curves.point import Point
from .curves.record import same_result, store_fit
from .curves.timed import recent, recent_rate
from .events import Listener, NoteAdded, PointAccepted, PrecisionForecast, ProblemNoticed, RateEstimated, Refitted

Amendment = SetExcluded | SetBranches | AddNote


class Worksheet:
    """Without a journal, as for a data file, nothing is stored.

    A timed run may last for days. Given `stored`, which reads it back whole, only its recent points are held.
    """

    def __init__(
        self, curve: Curve, journal: Journal | None, emit: Listener, stored: Callable[[], Curve] | None = None
    ) -> None:
        self.curve = curve
        self.shown = 0
        """How many of the curve's points stand; fewer than all only in a replay."""
        self.finished = False
        """Whether the curve has all its points."""
        self.latest: CurveFit | None = None
        """None after a failed fit, so that no decision rests on a stale one."""
        self.recorded: CurveFit | None = None
        """The stored result, to be shown in place of a final fit until the user changes something."""
        self.advice: Advice | None = None
        self.failure = ""
        self._journal, self._emit = journal, emit
        self._stored = stored if curve.timed else None
        self._live = (LiveAnalysis(), LiveAnalysis())

    def add(self, point: Point, second: Point | None = None) -> None:
        self.curve = self.curve.with_point(point, second)
        if self._stored and self.curve.method:
            self.curve = self.curve.last(len(recent(self.curve.points, self.curve.method)))
        self.shown += 1
        self._emit(PointAccepted(point=point, second=second))

    def restore(self, curve: Curve, refits: int, refitted: Callable[[], None]) -> None:
        """Show the points of a stored run again, with a fit after each of the last `refits`."""
        self.curve = curve
        for point in curve.points:
            self.shown += 1
            self._emit(PointAccepted(point=point, second=curve.second and curve.second.points[point.index]))
            if len(curve.points) - self.shown < refits and not curve.timed:
                self.refit()
                refitted()

    def finish(self) -> None:
        """No more points will come: store and show the result."""
        self.finished = True
        if self._stored:
            self.curve = self._stored()
            self.shown = len(self.curve.points)
        self.refit("final")

    def refit(self, occasion: Occasion | None = None) -> None:
        """Fit the points that stand and show the estimate; with an `occasion`, store it first."""
        final = self.finished and self.shown == len(self.curve.points)
        self.latest = self.advice = None
        earlier_failure, self.failure = self.failure, ""
        try:
            if self.curve.timed and not final:
                self._show_rate()
                return
            fits = (live.update for live in self._live)
            if final and self.recorded:
                self.latest = self.recorded
            else:
                self.latest = self.curve.result() if final else self.curve.first(self.shown).estimate(*fits)
                self.advice = self.curve.advice(self.latest.analysis)
        except Exception as error:  # A failed fit must never end a run.
            self._live = (LiveAnalysis(), LiveAnalysis())
            self.failure = fit_failure(error)
            if self.failure != earlier_failure:
                self._emit(ProblemNoticed(message=self.failure))
        if self.latest is None:
            return
        if occasion:
            self._store(occasion, self.latest)
        self._emit(Refitted(**vars(self.latest)))
        if (advice := self.advice) and advice.target_ml is not None:
            self._emit(
                PrecisionForecast(
                    target_ml=advice.target_ml, increments_left=advice.increments_left, reachable=advice.reachable
                )
            )

    def cold_result(self, curve: Curve | None = None) -> CurveFit | None:
        """What the final result would be. None if the fit fails."""
        try:
            return (curve or self.curve).result()
        except Exception as error:  # A failed fit must never end a run.
            self._emit(ProblemNoticed(message=fit_failure(error)))
            return None

    def amend(self, command: Amendment) -> None:
        """Carry out the user's change, or say why not."""
        try:
            if isinstance(command, AddNote):
                self._note(command.text)
            else:
                self._revise(command)
        except (AnalysisError, StoreError) as error:
            self._emit(ProblemNoticed(message=str(error)))

    def _note(self, text: str) -> None:
        if not text.strip():
            return
        if self._journal is None:
            raise StoreError("This replay stores nothing, so the note is not kept. Replay a stored run as it stands.")
        self._journal.add_note(text, self.shown)
        self._emit(NoteAdded(text=text))

    def _revise(self, command: SetExcluded | SetBranches) -> None:
        curve = self.curve if command.channel == MAIN_CHANNEL else self.curve.second
        if curve is None or curve.channel.name != command.channel:
            raise AnalysisError(f"This run has no channel {command.channel!r}. Choose one of its meters.")
        if isinstance(command, SetExcluded):
            if not 0 <= command.index < self.shown:
                raise AnalysisError(f"There is no point {command.index + 1}. Choose one of the {self.shown} shown.")
            revised = curve.with_excluded(command.index, command.excluded)
        else:
            if curve.timed or curve.options.technique == "potentiometric" or (curve.method and curve.method.scan):
                raise AnalysisError("This curve has no straight branches to set. Exclude points instead.")
            if not all(math.isfinite(end) for ends in command.ranges_ml or () for end in ends):
                raise AnalysisError("A branch's range is not a pair of numbers. Give volumes, such as 4:14,20:32.")
            revised = curve.with_branches(command.ranges_ml)
        if revised.options == curve.options:
            return
        branches = revised.options.branches
        revised = revised if curve is self.curve else replace(self.curve, second=revised)
        # A change that cannot be fitted is refused: once stored, it would leave the run without a result.
        result = self.cold_result(revised)
        if result is None:
            return
        if curve is not self.curve and result.second is None:
            raise AnalysisError("The second meter's curve cannot be fitted that way. Choose other points or branches.")
        if self._journal and isinstance(command, SetExcluded):
            self._journal.set_excluded(command.index, command.excluded, command.channel)
        elif self._journal:
            self._journal.set_branches(branches, command.channel)
        if self.recorded and (unchanged := self.cold_result()) and not same_result(self.recorded, unchanged):
            message = (
                "The points were fitted anew too, which by itself changes the result that equipoint "
                f"{self.recorded.version} stored. That one stays in the history."
            )
            self._emit(ProblemNoticed(message=message))
        self.curve, self.recorded = revised, None
        if not self.finished:
            self.refit("revision")
            return
        # Part-way through a replay, what is stored is still the result of the whole run.
        self._store("revision", result)
        self.refit()

    def _store(self, occasion: Occasion, result: CurveFit) -> None:
        if self._journal:
            store_fit(self._journal, occasion, result)

    def _show_rate(self) -> None:
        curve = self.curve
        if curve.method and curve.method.dosing.mode == "hold" and (points := curve.points[: self.shown]):
            rate = recent_rate(points, curve.method, curve.options)
            self._emit(RateEstimated(time_s=points[-1].time_s or 0.0, rate=rate))
