"""The form before a run: the essential fields, the bench, and every other key of the method beneath them."""

from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any, ClassVar, Literal

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.events import DescendantFocus
from textual.widgets import Button, Label, OptionList, Select, Static

from .....acquire.errors import AcquireError, BenchError
from .....acquire.setup.bench import Bench, bench_from_dict, load_bench
from .....acquire.setup.method import Method
from .....drivers.manual import TYPED_UNITS
from .....lab.operations import library
from .....lab.operations.bench_draft import read_tables
from .....storage.errors import ExportError, OutputExistsError
from ...bench.editor import BenchScreen
from ...dialogs import Dialog, OrderedForm, Prompt
from ...entry import EntryError
from ...widgets.panel import one_line
from ..choosing import typed_path
from .draft import CAPACITY, UNIT_PLACE, Draft, Problems, Start, method_keys
from .fields import Field, Section
from .keys import Key, title_of

_BY_HAND = "By hand: I type each reading"
_BENCH_MEANS = "The instruments. For a pump or a meter on a port, press F3 and describe them once."


class MethodScreen(OrderedForm[None]):
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", priority=True),
        Binding("up", "move(-1)", priority=True),
        Binding("f5,ctrl+r", "start"),
        Binding("f2", "save"),
        Binding("f3", "bench"),
        Binding("escape", "close"),
    ]

    def __init__(self, draft: Draft, files: library.Library, start: Callable[[Start], None], refusal: str = "") -> None:
        super().__init__()
        self.draft, self._files, self._start, self._refusal = draft, files, start, refusal
        self._kept = {} if refusal else dict(draft.texts)
        self._bench = Select(self._benches(), allow_blank=False, value=str(draft.bench or ""), compact=True)
        self._outcome, self._meaning = Static(markup=False, id="outcome"), Static(markup=False, id="meaning")
        method = draft.checked()[1]
        units = tuple(unit for unit, (quantity, _) in TYPED_UNITS.items() if method and quantity == method.quantity)
        self._of_hand = [Field(CAPACITY, draft.by_hand)]
        if units:
            usual = next(unit for unit in units if TYPED_UNITS[unit][1] == 1)
            unit = Key(UNIT_PLACE, Literal[units], usual, "The unit in which you will type its readings.")
            self._of_hand.append(Field(unit, draft.by_hand))
        if draft.by_hand.get(UNIT_PLACE) not in units:
            draft.by_hand.pop(UNIT_PLACE, None)

    def compose(self) -> ComposeResult:
        texts, essentials = self.draft.texts, self.draft.essentials()
        name = one_line(texts["name",] or self.draft.title)
        yield Static(Content.assemble((" equipoint  ", "bold $primary"), ("New run  ", "bold"), name), classes="title")
        with VerticalScroll(can_focus=False):
            yield from (Field(key, texts) for key in essentials)
            yield Horizontal(Label("Bench"), self._bench, id="bench")
            yield from self._of_hand
            yield Static("More settings", id="more")
            others = (key for key in method_keys().values() if key not in essentials)
            for table, keys in groupby(others, lambda key: key.table):
                yield Section(title_of(table), list(keys), texts)
        yield self._outcome
        yield self._meaning
        with Horizontal(classes="buttons"):
            yield Button("F5: start the run", "primary", compact=True, action="screen.start")
            yield Button("F2: save method", compact=True, action="screen.save")
            yield Button("F3: edit bench", compact=True, action="screen.bench")
            yield Button("Esc: back", compact=True, action="screen.close")

    def on_mount(self) -> None:
        self._tell(self._refusal)
        self._follow_bench()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "move":
            return not isinstance(self.focused, OptionList)
        return super().check_action(action, parameters)

    def on_select_changed(self, _: Select.Changed) -> None:
        self._follow_bench()
        self._check()

    def on_collapsible_expanded(self) -> None:
        self._check()

    def on_descendant_focus(self, event: DescendantFocus) -> None:
        """Mistakes are shown on leaving a field, not while a number is half typed."""
        self._check()
        self.query(".-current").remove_class("-current")
        if isinstance(row := event.widget.parent, Horizontal):
            row.children[0].add_class("-current")
        key = next((row.key for row in event.widget.ancestors if isinstance(row, Field)), None)
        meaning = _BENCH_MEANS if event.widget is self._bench else key.meaning if key else ""
        name = f"  [{key.name}]" if key and key.place in method_keys() else ""
        self._meaning.update(Content.assemble(meaning or "↑ ↓ move between fields. Enter opens.", (name, "dim")))

    def _follow_bench(self) -> None:
        self.draft.bench = Path(chosen) if (chosen := self._bench.selection) else None
        for field in self._of_hand:
            field.display = self.draft.bench is None

    def _benches(self) -> list[tuple[Content, str]]:
        found = {
            path: ", ".join(bench.settings(role)["driver"] for role in bench.roles)
            for path, bench in self._files.benches().items()
        }
        if self.draft.bench and self.draft.bench not in found:
            found[self.draft.bench] = str(self.draft.bench.parent)
        files = [(Content(one_line(f"{path.name}: {drivers}")), str(path)) for path, drivers in found.items()]
        return [(Content(_BY_HAND), ""), *files]

    def _tell(self, text: str, colour: str = "$error") -> None:
        self._outcome.update(Content.styled(one_line(text), f"bold {colour}"))
        self._outcome.display = bool(text)

    def _check(self) -> tuple[dict[str, Any], Method | None, Problems]:
        fields = list(self.query(Field))
        for field in fields:
            field.keep()
        tables, method, problems = self.draft.checked()
        if self.draft.bench is None:
            try:
                bench_from_dict(self._hand_tables(method))
            except (EntryError, BenchError):
                problems[CAPACITY.place] = "Type the burette's size, such as 25 or 50."
        # Some defaults depend on the rest of the method: the drift limit is not the same in pH as in mS/cm.
        in_force = Draft.of(method.as_dict(), "").texts if method else {}
        for field in fields:
            place = field.key.place
            field.show_problem(problems.get(place, ""))
            if place in in_force:
                field.show_default("" if self.draft.texts[place] else in_force[place])
        return tables, method, problems

    async def _valid(self) -> tuple[dict[str, Any], Method] | None:
        """Else goes to the first mistake, in whichever section it lies."""
        await self.all_typed()
        tables, method, problems = self._check()
        self._tell(problems.get((), ""))
        if method and not problems:
            return tables, method
        for section in self.query(Section):
            if any(key.place in problems for key in section.keys):
                await section.fill()
                section.collapsed = False
        self._check()
        for field in [field for field in self.query(Field) if field.key.place in problems][:1]:
            self.call_after_refresh(field.input.focus)
            self.call_after_refresh(field.scroll_visible, animate=False)
        self.app.bell()
        return None

    def _hand_tables(self, method: Method | None) -> dict[str, dict[str, Any]]:
        typed = self.draft.by_hand
        return library.by_hand(method, CAPACITY.value(typed.get(CAPACITY.place, "")), typed.get(UNIT_PLACE))

    async def action_start(self) -> None:
        if not (valid := await self._valid()):
            return
        method = valid[1]
        try:
            bench = load_bench(self.draft.bench) if self.draft.bench else bench_from_dict(self._hand_tables(method))
        except AcquireError as error:
            self._tell(str(error))
            return
        if method.scan and not self.draft.bench:
            self._tell("A scan needs a polarograph on a port. Choose another bench, or make one with F3.")
        else:
            self._confirm(method, bench)

    def _confirm(self, method: Method, bench: Bench) -> None:
        request = Start(method, bench, self.draft)
        if method.dosing.mode == "none" or not library.is_wired(bench, "burette"):
            self._start(request)
            return
        text = (
            "Put the tip and the probe in the sample, and start the stirrer. "
            f"The burette will then dose by itself, up to {method.stop.volume_ml:g} mL."
        )
        self.app.push_screen(Dialog("Start the run?", text, lambda: self._start(request)))

    async def action_save(self) -> None:
        if not (valid := await self._valid()):
            return
        draft, files = self.draft, self._files

        def save(path: Path, force: bool) -> None:
            try:
                library.save_method(valid[0], path, force)
            except OutputExistsError:
                text = f"{path} exists. Replace it? Any comments in it are lost."
                self.call_later(self.app.push_screen, Dialog("Replace the file?", text, lambda: save(path, True)))
            except ExportError as error:
                if not force:
                    raise EntryError(str(error)) from error
                self._tell(str(error))
            else:
                draft.path, draft.title, self._kept = path, path.name, dict(draft.texts)
                self._tell(f"Saved {path}.", "$success")

        offered = draft.path or files.free_path(files.methods_folder, Path(draft.title).stem.replace(" ", "-"))
        text = "Methods in this folder, and in the current one, are offered for new runs."
        self.app.push_screen(Prompt("Save the method", text, lambda name: save(typed_path(name), False), str(offered)))

    def action_bench(self) -> None:
        method, files = self._check()[1], self._files
        try:
            path = self.draft.bench
            tables = read_tables(path) if path else self._hand_tables(method)
        except (BenchError, EntryError) as error:
            self._tell(str(error))
            return
        self.app.push_screen(BenchScreen(path or files.free_path(files.benches_folder, "bench"), tables), self._use)

    def _use(self, bench: Path | None) -> None:
        if bench:
            self.draft.bench = bench
            self._bench.set_options(self._benches())
            self._bench.value = str(bench)

    def action_close(self) -> None:
        self._check()
        if self.draft.texts == self._kept:
            self.dismiss()
        else:
            self.app.push_screen(Dialog("Go back without saving?", "The changes are lost.", self._leave))

    def _leave(self) -> None:
        def dismiss() -> None:
            self.dismiss()

        self.app.call_later(dismiss)  # Once the dialog has gone.
