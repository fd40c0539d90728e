"""Waiting for commands."""

from threading import Thread

from equipoint.acquire.session import Inbox


def test_a_wait_that_is_over_before_it_begins_still_ends():
    """A bare timed `get` hangs about once in ten thousand."""
    thread = Thread(target=lambda: [list(Inbox().take(1e-9)) for _ in range(30_000)], daemon=True)
    thread.start()
    thread.join(120)
    assert not thread.is_alive()
