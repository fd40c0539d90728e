"""Commands and replies on a transport: deadlines, retries, keeping each reply with its command, and streamed lines."""

import threading
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from .errors import BadReplyError, NoReplyError
from .transport import Clock, Transport

T = TypeVar("T")
Parser = Callable[[str], T | None]
"""Given all that has arrived, returns the reply, or None while it is incomplete, or raises BadReplyError."""

# Two failures in a row can be one burst of noise; three are a fault.
_QUERY_ATTEMPTS = 3
# A reply that is arriving as the deadline passes gets one more read of this length.
_LAST_READ_S = 0.25
# Far beyond any reply. It bounds the wait on a line that babbles.
_MOST_BYTES = 16_384
_LONGEST_QUOTE = 60
# Longer than the gaps within one message, even through a USB adapter.
_BURST_GAP_S = 0.05

# Several times any sample. It bounds what is kept of a line that babbles.
_LONGEST_LINE = 1024


def quote(text: str) -> str:
    """An instrument's words, fit for a one-line message."""
    return ascii(text[:_LONGEST_QUOTE]) + ("..." if len(text) > _LONGEST_QUOTE else "")


class Line:
    """One command at a time, each followed by `end`. Safe to share with a thread that sends a stop."""

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        *,
        name: str,
        timeout_s: float,
        quiet_s: float,
        remedy: str,
        end: str = "\r",
        settled: bool = True,
    ) -> None:
        """`quiet_s` of silence shows that no reply is on its way; `remedy` is the advice for a silent instrument.

        Unless `settled`, the first command waits for quiet: a program that has just died may be owed a reply.
        """
        self.name = name
        self._transport = transport
        self._clock = clock
        self._timeout_s = timeout_s
        self._quiet_s = quiet_s
        self._remedy = remedy
        self._end = end
        self._lock = threading.RLock()
        self._reply_outstanding = not settled

    def command(self, text: str, parse: Parser[T]) -> T:
        """Send `text` exactly once and return its reply."""
        with self._lock:
            # Waiting for quiet here, not where the exchange failed, also covers one cut short by Ctrl-C.
            self._drain(self._quiet_s if self._reply_outstanding else 0.0)
            self.send(text)
            reply = self._receive(text, parse)
            self._reply_outstanding = False
            return reply

    def query(self, text: str, parse: Parser[T]) -> T:
        """As `command`, but repeated if the reply is lost or garbled. Only for what is harmless to do twice."""
        failures = 0
        while True:
            with self._lock:
                try:
                    reply = self.command(text, parse)
                except (NoReplyError, BadReplyError):
                    failures += 1
                    if failures == _QUERY_ATTEMPTS:
                        raise
                else:
                    # After a retry this may be the first attempt's reply, with the second's still to come.
                    self._reply_outstanding = failures > 0
                    return reply

    def send(self, text: str) -> None:
        """Send at once, without waiting for quiet. Whatever comes back is discarded before the next command."""
        with self._lock:
            self._reply_outstanding = True
            self._transport.write((text + self._end).encode("ascii"))

    def tell(self, text: str) -> None:
        """Send at once a command that has no reply."""
        with self._lock:
            self._transport.write((text + self._end).encode("ascii"))

    def listen(self, timeout_s: float) -> str:
        """Whatever arrives in this time, for a reply that is awaited between other things."""
        with self._lock:
            return self._transport.read(timeout_s).decode("latin-1")

    def garbled(self, received: str) -> BadReplyError:
        """The error for a parser to raise."""
        return BadReplyError(
            f"The {self.name} sent {quote(received)}, which is not the expected reply: "
            "check the cable, `baud` and `driver`."
        )

    def interrupt(self, text: str, parse: Parser[T]) -> T:
        """A query that cannot wait: on an unsettled line it goes out at once, and again for its reply."""
        with self._lock:
            if self._reply_outstanding:
                self.send(text)
            return self.query(text, parse)

    def close(self) -> None:
        with self._lock:
            self._transport.close()

    def _receive(self, text: str, parse: Parser[T]) -> T:
        # One deadline for the whole reply: unrequested output must not keep putting it off.
        deadline_s = self._clock.now() + self._timeout_s
        received = ""
        while True:
            # Judged before the read, so a host that was held up still looks at what came meanwhile.
            left_s = deadline_s - self._clock.now()
            chunk = self._transport.read(max(left_s, _LAST_READ_S))
            received += chunk.decode("latin-1")
            if chunk and (reply := parse(received)) is not None:
                return reply
            if not chunk or left_s <= 0 or len(received) > _MOST_BYTES:
                break
        cause = f"sent only {quote(received)} in answer to" if received else "did not answer"
        raise NoReplyError(f"The {self.name} {cause} {text!r} within {self._timeout_s:g} s: {self._remedy}.")

    def _drain(self, quiet_s: float) -> None:
        deadline_s = self._clock.now() + self._timeout_s + quiet_s
        discarded = late_reads = 0
        was_unsettled = quiet_s > 0
        while chunk := self._transport.read(quiet_s):
            discarded += len(chunk)
            if chunk.strip():  # The rest of an unasked message would otherwise begin the next reply.
                quiet_s = max(quiet_s, _BURST_GAP_S)
            late_reads += self._clock.now() > deadline_s
            # A few late reads only show that the host was held up.
            if late_reads > _QUERY_ATTEMPTS or (discarded > _MOST_BYTES and was_unsettled):
                raise BadReplyError(
                    f"The {self.name} keeps sending unasked ({quote(chunk.decode('latin-1'))}): "
                    "turn off its continuous output, and check the port and the baud rate."
                )


def without_flow_control(text: str) -> str:
    """The text less XON, XOFF and CR. Blanks stay: one can be part of a number."""
    return text.translate({0x11: None, 0x13: None, 0x0D: None})


class Stream:
    """The lines that an instrument sends unasked during a scan.

    The first sign of progress is due within `first_s`, and each later one within `each_s`.
    """

    def __init__(self, line: Line, clock: Clock, first_s: float, each_s: float) -> None:
        self._line, self._clock, self._each_s = line, clock, each_s
        self._due_s = clock.now() + first_s
        self._rest = ""
        self.lines: deque[str] = deque()

    def listen(self, wait_s: float) -> None:
        """Add what arrives to `lines`, unless some are waiting there."""
        if self.lines:
            return
        # Judged before the read, so a host that was held up still looks at what came meanwhile.
        overdue = self._clock.now() > self._due_s
        *whole, rest = (self._rest + without_flow_control(self._line.listen(wait_s))).split("\n")
        self._rest = rest[-_LONGEST_LINE:]
        self.lines.extend(whole)
        if overdue and not whole:
            raise NoReplyError(f"The {self._line.name} fell silent in mid-scan: check its cable and power.")

    def progressed(self) -> None:
        self._due_s = max(self._due_s, self._clock.now() + self._each_s)
