"""The application around the titration screen, and the guarantee that leaving it stops the burette."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, TextIO

from textual.app import App
from textual.binding import Binding, BindingType
from textual.theme import Theme

from ...acquire.events import Listener
from ...acquire.session import Session
from ...common.errors import EquipointError
from .runner import Runner
from .titration.screen import TitrationScreen

# Blue, orange and green of different lightness, which stay apart with any kind of colour blindness or none.
THEME = Theme(
    name="equipoint",
    primary="#5fb4f0",
    secondary="#8494a8",
    accent="#5fe0b0",
    success="#5fe0b0",
    warning="#f5b84e",
    error="#ff7b72",
    foreground="#e4eaf1",
    background="#10151c",
    surface="#18202a",
    panel="#232e3c",
    variables={"footer-key-foreground": "#5fb4f0", "footer-background": "#232e3c"},
)


class ScreenError(EquipointError):
    """The screen itself failed. The message is one line: the cause, then the remedy."""


class TitrationApp(App[None]):
    TITLE = "equipoint"
    CSS_PATH = "style.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False  # Dragging sets a branch's range.
    # These belong to the application so that they work whatever dialog is open.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+s", "stop_now", show=False, priority=True),
        Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True),
    ]

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.register_theme(THEME)
        self.theme = THEME.name
        self.titration = TitrationScreen(runner)

    def on_mount(self) -> None:
        self.push_screen(self.titration, lambda _: self.exit())

    def action_stop_now(self) -> None:
        self.titration.action_stop_now()

    async def action_quit(self) -> None:
        self.titration.leave()


class _Terminal:
    """A stream that reports a closed terminal. Unguarded, Textual's writer dies and the application hangs."""

    def __init__(self, stream: TextIO, on_closed: Callable[[], None]) -> None:
        self._stream = stream
        self._on_closed = on_closed

    def write(self, text: str) -> None:
        self._attempt(self._stream.write, text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, operation: Callable[..., object], *arguments: str) -> None:
        try:
            operation(*arguments)
        except OSError:
            self._on_closed()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def watching_terminal(on_closed: Callable[[], None]) -> Iterator[None]:
    name = "__stdout__" if sys.platform == "win32" else "__stderr__"  # Where Textual draws.
    stream = getattr(sys, name)
    setattr(sys, name, _Terminal(stream, on_closed))
    try:
        yield
    finally:
        setattr(sys, name, stream)


def show(
    session: Session, listener: Listener | None = None, make_app: Callable[[Runner], App[None]] = TitrationApp
) -> None:
    """Show a session until the user quits or it returns, passing its events to `listener` on the run's thread.

    However the screen ends, the session is closed and waited for; what it raised is then raised here.
    """
    runner = Runner(session, listener)
    app = make_app(runner)
    try:
        with watching_terminal(runner.close):
            app.run()
    finally:
        runner.join()
    if app.return_code:
        raise ScreenError("The screen failed, so the run was stopped; its points are stored. Use --headless.")
