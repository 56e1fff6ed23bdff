"""Ending a long search from another thread."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar

_event: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)


@contextmanager
def cancelled_by(event: threading.Event) -> Iterator[None]:
    """Inside this block and thread, `select` raises CancelledError soon after event is set."""
    token = _event.set(event)
    try:
        yield
    finally:
        _event.reset(token)


def raise_if_cancelled() -> None:
    """Long loops call this every few milliseconds."""
    event = _event.get()
    if event is not None and event.is_set():
        raise CancelledError("the search was cancelled")
