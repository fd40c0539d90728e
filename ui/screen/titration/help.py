"""The text behind the ? key."""

from textual.content import Content

from ....lab.views import wording
from ..plots.drawing import SYMBOLS
from ..state import RunState

_RUN = {
    "p, Space": "Pause or go on. The signal is still read",
    "d": "Dose a volume by hand",
    "f": "Finish after the increment under way",
    "s, Ctrl+S": "Stop the burette now. Ctrl+S also works in dialogs",
}
_BY_HAND = {
    "0-9 , . Enter": "Type a reading; Ctrl+U clears the line",
    "c Enter": "Correct an entry: of the selected point, or any other",
    "r Enter": "Refill the burette",
    "p, f, s": "Pause; finish; stop, which can be resumed",
}
_REPLAY = {
    "p, Space": "Pause or play",
    ", .": "One point back, one point on",
    "g, Home, End": "Go to a point, to the first, to the last",
    "- +": "Half or twice the speed",
}
_ALWAYS = {
    "← →, click": "Select a point; Esc follows the newest again",
    "x": "Exclude or restore the point. Its reading is kept",
    "v, 1 to 8, w": "Next view; a view by number; the warnings",
    "PgUp, PgDn": "Scroll the view, or the result beside a plot",
    "n": "Add a note",
    "q, Ctrl+C": "Quit. A run that is still going is stopped",
}
_BRANCHES = {
    "[ ], drag": "Start or end a branch at the point; drag its range",
    "b, a": "Type the branches' ranges; have them found again",
}
_ESTIMATORS = (
    "Report the recommended estimate. Beside it are the inflection (the steepest point), Gran's lines before and "
    "after the jump and, once the run has ended, the likelihood fit of the whole curve."
)
_LIMITS = (
    "The recommended limits are the ones to report. The four textbook kinds (propagation of variance, Fieller, "
    "hyperbolic bands, weighted mean) assume straight branches, and are too narrow where the branches bend."
)


def help_text(state: RunState) -> Content:
    keys = (_REPLAY if state.replay else _BY_HAND if state.by_hand else _RUN) | (
        _BRANCHES if state.has_branches else {}
    )
    keys |= {"k": "Next kind of limits"} if state.has_end_points else {}
    keys |= ({"m": "Show the other meter"} if state.other_meter else {}) | _ALWAYS
    advice = "" if not state.has_end_points else _ESTIMATORS if state.jumps else _LIMITS
    lines = [Content.assemble((key.ljust(14), "bold $primary"), text) for key, text in keys.items()]
    marks = "  ".join(f"{symbol} {wording.ROLE_NAMES[role]}" for role, (symbol, _) in SYMBOLS.items())
    others = "┊ end point  ━┻━ its limits  ◀ ▶ ↑ ↓ beyond the plot"
    return Content("\n").join([*lines, Content(""), Content(marks), Content(others), Content(advice)])
