"""Which views each kind of run has. A new plot needs only its function and an entry here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..state import RunState
from . import curves, findings, timed
from .drawing import Drawing

View = Callable[[RunState], Drawing]


@dataclass(frozen=True, eq=False)
class Layout:
    plots: Mapping[str, View]
    tables: tuple[str, ...]
    beneath: View | None = None
    """Under the curve and on its x axis, in a tall terminal."""
    detail: View | None = None
    """Beside the points, in a large one."""

    @property
    def names(self) -> list[str]:
        return [*self.plots, *self.tables]


_TABLES = ("Points", "Warnings")
_FIT = {"Residuals": curves.residuals, "Narrowing": curves.narrowing}
_BRANCHES = Layout({"Curve": curves.curve, **_FIT}, ("Kinds", *_TABLES), curves.residuals, curves.narrowing)
_JUMPS = Layout(
    {"Curve": curves.curve, "Derivative": curves.derivative, "Gran": curves.gran, **_FIT},
    ("Kinds", *_TABLES),
    curves.derivative_beneath,
    curves.gran_in_brief,
)
_BY_MODE = {
    "hold": Layout(
        {"Curve": timed.volume, "Signal": timed.signal, "Rate": timed.rate}, _TABLES, timed.signal, timed.rate
    ),
    "none": Layout({"Curve": timed.signal}, _TABLES),
}
_ADDITIONS, _COMPLEXITY = findings.titled("Additions"), findings.titled("Complexity function")
_SPECIES = findings.titled("Species distribution")
_CONSTANTS = {"Fit": _COMPLEXITY, "Species": _SPECIES, "Residuals": findings.titled("Residuals")}
_CONSTANTS |= {"Narrowing": findings.narrowing}
_BY_GOAL = {
    ("peaks", "voltammetric"): Layout({"Curve": findings.scan}, _TABLES),
    ("concentration", "voltammetric"): Layout(
        {"Curve": findings.scan, "Additions": _ADDITIONS, "Narrowing": findings.narrowing},
        _TABLES,
        _ADDITIONS,
        findings.narrowing,
    ),
    ("constants", "voltammetric"): Layout(
        {"Curve": findings.scan, **_CONSTANTS}, _TABLES, _COMPLEXITY, findings.narrowing
    ),
    ("constants", "potentiometric"): Layout(
        {"Curve": curves.curve, **_CONSTANTS}, _TABLES, _COMPLEXITY, findings.narrowing
    ),
}
MOST_VIEWS = len(_JUMPS.names)


def of(state: RunState) -> Layout:
    run = state.run
    return _BY_GOAL.get((run.goal, run.technique)) or _BY_MODE.get(run.mode) or (_JUMPS if state.jumps else _BRANCHES)


def beneath(state: RunState) -> Drawing:
    return (of(state).beneath or curves.residuals)(state)


def detail(state: RunState) -> Drawing:
    return (of(state).detail or curves.narrowing)(state)
