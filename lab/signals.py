"""The ways in which the system ends a program, on POSIX and on Windows."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
# Windows' events for a closed console window, logging off and shutting down.
_CONSOLE_CLOSING = (2, 5, 6)

received: list[int] = []
"""The signals that were put off, so that a caller who would go on after the run knows to end instead."""


@contextmanager
def on_termination(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` instead of dying. A second Ctrl-C does no more than the first: the burette must be stopped."""

    def handle(number: int, _: object) -> None:
        received.append(number)
        stop()

    with ExitStack() as restore:
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            # `nohup` asks for the run to outlive its terminal.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, handle))
        restore.enter_context(_on_console_closing(stop))
        yield


@contextmanager
def _on_console_closing(stop: Callable[[], None]) -> Iterator[None]:
    """Windows ends the program as soon as its handler returns, so the handler waits for the run to end."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    ended = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event in _CONSOLE_CLOSING:
            stop()
            ended.wait()
        return False

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        ended.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
