"""One instrument's part of the bench editor: its driver, and a field for each of that driver's keys."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Collapsible, Input, Label, Select

from ....drivers.catalogue import Entry, SerialPort, Setting
from ....lab.operations.bench_draft import settings_of, typed_value
from ..dialogs import OrderedInput
from ..widgets.panel import one_line

# Though they have defaults, a wrong one spoils a run.
_WORTH_A_LOOK = ("quantity", "model", "capacity_ml", "unit", "cell_constant_per_cm")


class Row(Horizontal):
    def __init__(self, label: str, description: str, *fields: Widget) -> None:
        super().__init__(Label(Content(label)), *fields)
        self.description = description


class Field(Row):
    def __init__(self, setting: Setting, value: Any, ports: Sequence[SerialPort]) -> None:
        self.setting = setting
        choices = (True, False) if setting.kind == "boolean" else setting.choices
        usual = "required" if setting.required else "" if setting.default is None else _text(setting.default)
        self._input: Input | Select[Any]
        # A value that the driver would refuse is shown as it is, to be mended.
        if choices and (value is None or value in choices):
            options = [(Text(_text(choice)), choice) for choice in choices]
            chosen = Select.NULL if value is None else value
            self._input = Select(options, prompt=usual or "default", value=chosen, compact=True, name=setting.key)
        else:
            self._input = OrderedInput(
                "" if value is None else _text(value), placeholder=usual, compact=True, name=setting.key
            )
        self._choices = {_text(choice): choice for choice in choices}
        fields: list[Widget] = [self._input]
        if setting.key == "port":
            found = [(Text(one_line(f"{port.port} {port.description}")), port.port) for port in ports]
            prompt = "Choose a port" if found else "No serial port found"
            fields.append(Select(found, prompt=prompt, compact=True, disabled=not found, classes="ports"))
        super().__init__(setting.key, setting.description, *fields)

    def on_select_changed(self, event: Select.Changed) -> None:
        if event.select.has_class("ports") and isinstance(event.value, str) and isinstance(self._input, Input):
            self._input.value = event.value

    def value(self, role: str) -> Any:
        """None leaves the key out."""
        if isinstance(self._input, Select):
            return self._input.selection
        text = self._input.value.strip()
        return self._choices.get(text, text and typed_value(role, self.setting, text)) if text else None

    @property
    def typed(self) -> Any:
        return self._input.selection if isinstance(self._input, Select) else self._input.value or None


class InstrumentForm(Vertical):
    def __init__(
        self, role: str, entries: Sequence[Entry], table: Mapping[str, Any], ports: Sequence[SerialPort]
    ) -> None:
        super().__init__(id=role)
        self.role, self.ports = role, ports
        self.border_title = role.replace("_", " ").capitalize()
        self._entries = {entry.name: entry for entry in entries if not entry.problem}
        self._table, self._fields = dict(table), list[Field]()
        driver = table.get("driver")
        self._driver: str | None = driver if isinstance(driver, str) and driver in self._entries else None

    def compose(self) -> ComposeResult:
        options = [(Text(one_line(f"{e.name:<14}{e.instruments}")), e.name) for e in self._entries.values()]
        chosen = Select(options, prompt="None", value=self._driver or Select.NULL, compact=True, classes="driver")
        yield Row("driver", self._evidence(), chosen)
        yield Vertical(*self._rows(), classes="keys")

    async def on_select_changed(self, event: Select.Changed) -> None:
        if not event.select.has_class("driver") or event.select.selection == self._driver:
            return
        # Only the port means the same to another driver.
        self._table = {field.setting.key: field.typed for field in self._fields if field.setting.key == "port"}
        self._driver = event.value if isinstance(event.value, str) else None
        self.query(Row).first().description = self._evidence()
        keys = self.query_one(".keys")
        await keys.remove_children()
        await keys.mount_all(list(self._rows()))

    def table(self) -> dict[str, Any] | None:
        """None without a driver. Raises `BenchError` for text that is no number."""
        if self._driver is None:
            return None
        values = {field.setting.key: field.value(self.role) for field in self._fields}
        return {"driver": self._driver} | {key: value for key, value in values.items() if value is not None}

    def _evidence(self) -> str:
        entry = self._entries.get(self._driver or "")
        return f"{entry.instruments}: {entry.evidence}." if entry else "Press Enter to choose a driver."

    def _rows(self) -> Iterator[Widget]:
        settings = settings_of(self._entries[self._driver]) if self._driver else ()
        self._fields = [Field(setting, self._table.get(setting.key), self.ports) for setting in settings]
        first = [
            field
            for field in self._fields
            if field.setting.required or field.setting.key in (*_WORTH_A_LOOK, *self._table)
        ]
        yield from first
        if others := [field for field in self._fields if field not in first]:
            yield Collapsible(*others, title="More settings")


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else one_line(str(value))
