"""Notes on what was assumed or left out. They are logged, unless a caller collects them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def note(message: str) -> None:
    """Tell the user something that is not an error."""
    if listener := _listener.get():
        listener(message)
    else:
        log.warning("%s", message)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Yield a list that gets this thread's notes, instead of the log."""
    notes: list[str] = []
    token = _listener.set(notes.append)
    try:
        yield notes
    finally:
        _listener.reset(token)
