"""Notes on what was assumed or left out. They are logged, unless a caller collects them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_files: ContextVar[dict[str, list[str]] | None] = ContextVar("files", default=None)


def note(message: str) -> None:
    """Tell the user something that is not an error."""
    if listener := _listener.get():
        listener(message)
    else:
        log.warning("%s", message)


def of_file(source: str, message: str) -> None:
    """Make a note on a file. Inside `grouped` it waits for the same note on other files."""
    if (waiting := _files.get()) is None:
        note(f"{source}: {message}")
    else:
        waiting.setdefault(message, []).append(source)


@contextmanager
def grouped() -> Iterator[None]:
    """Give each note on files once, at the end, with the files that it concerns."""
    waiting: dict[str, list[str]] = {}
    token = _files.set(waiting)
    try:
        yield
    finally:
        _files.reset(token)
        for message, named in waiting.items():
            more = f" and {len(named) - 3:,} more" * (len(named) > 3)
            note(f"{', '.join(named[:3])}{more}: {message}")


@contextmanager
def collected() -> Iterator[list[str]]:
    """Yield a list that gets this thread's notes, instead of the log."""
    notes: list[str] = []
    token = _listener.set(notes.append)
    try:
        yield notes
    finally:
        _listener.reset(token)
