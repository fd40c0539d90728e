"""What each key does. Keys only send commands: the screen changes when the run's events say so."""

from collections.abc import Callable
from itertools import pairwise
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen

from ....acquire import commands
from ....acquire.manual.questions import CORRECT
from ....lab.views import wording
from .. import entry
from ..dialogs import Dialog, Prompt, QuitDialog
from ..runner import Runner
from ..state import RunState
from .help import help_text

_NAMED = {"full_stop": ".", "comma": ",", "minus": "-", "plus": "+", "space": " "}
TYPING_ACTIONS = {"type", "rub_out", "submit"}

_SLOWEST, _FASTEST = 1 / 8, 4096.0
_RUN_ACTIONS = {"dose", "finish", "stop_now"}
_BRANCH_ACTIONS = {"branches", "move_edge", "automatic"}
_OK_MEANS = {
    "needs-initialising": "Press Enter only when the tip is over waste.",
    "never-settles": "Press Enter to take the points as they are.",
}
_REPLAY_ACTIONS = {"step", "go_to", "seek_end", "speed"}


def _typing(name: str, character: str) -> Binding:
    # With priority, so that they are obeyed strictly in order.
    return Binding(name, f"type({ord(character)})", show=False, priority=True)


DIGIT_KEYS = [_typing(digit, digit) for digit in "0123456789"]
TYPING_KEYS = [
    *DIGIT_KEYS,
    *(_typing(name, character) for name, character in _NAMED.items()),
    *(_typing(letter, letter.lower()) for letter in "cryCRY"),
    Binding("backspace", "rub_out(False)", show=False, priority=True),
    Binding("ctrl+u", "rub_out(True)", show=False, priority=True),
    Binding("enter", "submit", show=False, priority=True),
]


def key(keys: str, action: str, label: str = "", display: str | None = None) -> Binding:
    """With priority, keys are handled strictly in order: what is typed after n goes to the note, not to the run."""
    return Binding(keys, action, label, show=bool(label), key_display=display, priority=True)


class Controls(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        *TYPING_KEYS,
        key("p", "pause", "Pause"),
        key("p", "proceed", "Go on"),
        key("space", "pause"),
        key("space", "proceed"),
        key("d", "dose", "Dose"),
        key("comma", "step(-1)", "Back"),
        key("full_stop", "step(1)", "Step"),
        key("g", "go_to", "Go to"),
        key("home", "seek_end(False)"),
        key("end", "seek_end(True)"),
        key("minus", "speed(0.5)"),
        key("plus", "speed(2)", "Speed", "-+"),
        key("equals_sign", "speed(2)"),
        key("left,up", "select(-1)"),
        key("right,down", "select(1)"),
        key("escape", "deselect"),
        key("x", "exclude", "Exclude"),
        key("b", "branches", "Branch"),
        key("left_square_bracket", "move_edge(True)"),
        key("right_square_bracket", "move_edge(False)"),
        key("a", "automatic"),
        key("k", "next_kind", "Kind"),
        key("m", "switch_meter", "Meter"),
        key("n", "note", "Note"),
        key("f", "finish", "Finish"),
        key("s", "stop_now", "STOP"),
        key("question_mark", "help", "Help"),
        key("f1,h", "help"),
        key("q", "ask_to_quit", "Quit"),
    ]

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner = runner
        self.state = RunState()
        # Where a paused replay was last sent: keys repeat faster than its events come back.
        self._sought: int | None = None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        state = self.state
        if action in TYPING_ACTIONS:
            return state.by_hand
        if action in ("pause", "proceed"):
            return state.ended is None and (action == "proceed") == state.held
        if action in _RUN_ACTIONS:
            return state.dosing_possible and (action != "dose" or state.run.mode != "none")
        if action in _BRANCH_ACTIONS:
            return state.has_branches
        if action == "switch_meter":
            return state.other_meter is not None
        if action == "next_kind":
            return state.has_end_points
        if action == "exclude":
            return not state.run.timed or state.ended is not None  # Only then is a timed run fitted.
        if action == "note":
            return not state.replay or state.run.run is not None  # A data file has nowhere to keep one.
        return state.replay or action not in _REPLAY_ACTIONS

    async def ask(self, dialog: Dialog) -> None:
        dialog.stoppable = self.state.dosing_possible
        await self.app.push_screen(dialog)

    def close_dialogs(self) -> None:
        while isinstance(self.app.screen, Dialog):
            self.app.pop_screen()

    def leave(self) -> None:
        """Stop the run. The screen closes when the session has returned."""
        self.runner.close()
        self.state.closing = True

    def action_type(self, character: int) -> None:
        self.state.typed += chr(character)

    def action_rub_out(self, everything: bool) -> None:
        self.state.typed = "" if everything else self.state.typed[:-1]

    def action_submit(self) -> None:
        state = self.state
        text, state.typed, state.notice = state.typed.strip(), "", ""
        if text == CORRECT and state.selected is not None:
            text = f"{CORRECT} {state.selected + 1}"
            state.select(None)
        self.runner.send(commands.Typed(text))

    def action_pause(self) -> None:
        self.state.pausing = True
        self.runner.send(commands.Pause())

    async def action_proceed(self) -> None:
        if self.state.state == "halted":
            await self.ask_delivered()
        elif fault := self.state.fault:
            answer = commands.TipOverWaste() if fault == "needs-initialising" else commands.Proceed()
            text = f"{self.state.detail} {_OK_MEANS.get(fault, '')}"
            await self.ask(Dialog(f"Paused: {fault}", text, lambda: self.runner.send(answer)))
        else:
            self.state.pausing, self._sought = False, None
            self.runner.send(commands.Proceed())

    async def ask_delivered(self) -> None:
        def confirm(text: str) -> None:
            self.runner.send(commands.ConfirmDelivered(entry.parse_delivered_ml(text)))

        question = "Look at the burette. How many mL of the dose in doubt went into the sample? Type 0 if none."
        await self.ask(Prompt("The run is halted", f"{self.state.detail} {question}", confirm))

    async def action_dose(self) -> None:
        def dose(text: str) -> None:
            self.runner.send(commands.DoseByHand(entry.parse_dose_ml(text)))

        await self.ask(Prompt("Dose by hand", "Volume to add, in mL:", dose))

    async def action_finish(self) -> None:
        def finish() -> None:
            self.state.finishing = True
            self.runner.send(commands.Finish())

        text = "The increment under way is completed, then the run ends. No more titrant can be added."
        await self.ask(Dialog("Finish the run?", text, finish))

    def action_stop_now(self) -> None:
        if self.state.dosing_possible:
            self.runner.send(commands.StopNow())
            self.close_dialogs()

    async def action_ask_to_quit(self) -> None:
        if self.state.dosing_possible:
            text = "The burette is stopped and the run ends. Its points stay in the store."
            await self.ask(QuitDialog("Stop the run and quit?", text, self.leave))
        else:
            self.leave()

    def action_step(self, points: int) -> None:
        self._seek((self._sought or len(self.state.points)) + points)

    def action_seek_end(self, last: bool) -> None:
        self._seek((self.state.run.replay_points or 1) if last else 1)

    async def action_go_to(self) -> None:
        last = self.state.run.replay_points or 1

        def go(text: str) -> None:
            self._seek(entry.parse_point_number(text, last))

        await self.ask(Prompt("Go to a point", f"Show the run as it stood at point (1 to {last}):", go))

    def _seek(self, points: int) -> None:
        self._sought = max(1, min(points, self.state.run.replay_points or 1))
        self.action_pause()
        self.runner.send(commands.Seek(self._sought))

    def action_speed(self, factor: float) -> None:
        self.state.speed = min(max((self.state.speed or 1.0) * factor, _SLOWEST), _FASTEST)
        self.runner.send(commands.SetSpeed(self.state.speed))

    def select(self, index: int | None) -> None:
        self.state.notice = ""
        self.state.select(index)

    def action_select(self, step: int) -> None:
        state = self.state
        self.select(state.meter.count - 1 if state.selected is None else state.selected + step)

    def action_deselect(self) -> None:
        self.select(None)

    def _selected(self) -> int | None:
        if self.state.selected is None:
            self.state.notice = "No point is selected. Click one, or choose it with ← and →."
        return self.state.selected

    def action_exclude(self) -> None:
        if (index := self._selected()) is not None:
            self.runner.send(
                commands.SetExcluded(index, index not in self.state.options.excluded, self.state.meter.channel)
            )

    async def action_branches(self) -> None:
        def give(text: str) -> None:
            self.runner.send(commands.SetBranches(entry.parse_ranges(text), self.state.meter.channel))

        text = "The range of each straight branch, such as 4:14 20:32. Leave it empty (Ctrl+U) to have them found."
        await self.ask(Prompt("Branches", text, give, entry.format_ranges(self.state.branch_ranges)))

    def action_move_edge(self, start: bool) -> None:
        if (index := self._selected()) is not None:
            volume_ml = self.state.points[index].volume_ml
            self.move_branches(lambda ranges: entry.with_edge_moved(ranges, volume_ml, start=start))

    def move_branches(self, change: Callable[[entry.Ranges], entry.Ranges]) -> None:
        try:
            self.runner.send(commands.SetBranches(change(self.state.branch_ranges), self.state.meter.channel))
        except entry.EntryError as error:
            self.state.notice = str(error)

    def action_automatic(self) -> None:
        self.runner.send(commands.SetBranches(None, self.state.meter.channel))

    def action_next_kind(self) -> None:
        kinds = wording.kinds(self.state.end_points)
        self.state.kind = dict(pairwise(kinds)).get(self.state.kind, wording.RECOMMENDED)
        self.state.revision += 1

    def action_switch_meter(self) -> None:
        self.state.switch_meter()

    async def action_note(self) -> None:
        def add(text: str) -> None:
            if text.strip():
                self.runner.send(commands.AddNote(text.strip()))

        await self.ask(Prompt("Note", "A note to keep with this run:", add))

    async def action_help(self) -> None:
        await self.ask(Dialog("Keys and marks", help_text(self.state)))
