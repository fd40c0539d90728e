"""A calibration in buffers: on the screen, or by question and answer."""

import sys

from ...acquire import commands, events
from ...acquire.calibration.buffers import BufferSession
from ...lab.laboratory import OperationError
from ...lab.operations.calibration import SimulatedSession
from ...lab.signals import on_termination
from ...lab.views import records
from ...storage.database.records import CalibrationRecord
from . import console
from .watching import Display


def follow_buffers(session: BufferSession, display: Display) -> CalibrationRecord:
    endings: list[events.CalibrationEnded] = []

    def listen(event: events.Event) -> None:
        if isinstance(event, events.CalibrationEnded):
            endings.append(event)
        elif not display.screen:
            _converse(session, event)

    if display.screen:
        from ..screen.app import ScreenError, show
        from ..screen.calibration import CalibrationApp

        try:
            with on_termination(session.close):
                show(session, listen, CalibrationApp)
        except ScreenError as error:
            raise OperationError("The screen failed. Calibrate with --headless.") from error
    else:
        # Ctrl+C keeps its usual meaning here: it must end the wait for an answer, and nothing is moving.
        session.run(listen)
    if not endings or endings[0].calibration is None:
        raise OperationError(endings[0].reason if endings else "The screen was closed before the start.")
    return endings[0].calibration


def _converse(session: BufferSession, event: events.Event) -> None:
    match event:
        case events.BufferRequested() if isinstance(session, SimulatedSession):
            session.send(commands.BufferReady())
        case events.BufferRequested():
            finish = " Or type f and Enter to finish." if event.can_finish else ""
            console.discard_typed_ahead()
            console.complain(f"{records.request_text(event)}{finish}")
            answer = sys.stdin.readline() if sys.stdin else ""
            if answer.strip().lower() == "f" and event.can_finish:
                session.send(commands.Finish())
            elif answer:
                session.send(commands.BufferReady())
            else:
                console.complain("The input has ended. Answer each buffer with a line.")
                session.close()
        case events.BufferAccepted():
            console.complain(records.accepted_text(event))
        case events.ProblemNoticed():
            console.complain(f"Warning: {event.message}")
            if isinstance(session, SimulatedSession):
                session.close()  # Nobody is there to put it right.
