"""Shows the progress of long work, in a terminal or a notebook, and removes it at the end."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress, TaskID

_QUIET_S, _EVERY_S = 1.0, 0.25  # short work shows nothing


class _NotebookBar(Progress):
    """One HTML bar for the latest task. Rich's own bars would need ipywidgets in a notebook."""

    def __init__(self) -> None:
        super().__init__(disable=True, console=Console(force_jupyter=False))
        self._display: Any = None
        self._due = time.monotonic() + _QUIET_S

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        if time.monotonic() >= self._due:
            self._due, task = time.monotonic() + _EVERY_S, self.tasks[task_id]
            title, percent = html.escape(task.description), f"{task.percentage:.0f}"
            bar = f'{title} <progress max="100" value="{percent}"></progress> {percent}%'
            self._show({"text/html": bar, "text/plain": f"{task.description} {percent}%"})

    def stop(self) -> None:
        if self._display:
            self._show({"text/html": "", "text/plain": ""})

    def _show(self, forms: dict[str, str]) -> None:
        if self._display:
            self._display.update(forms, raw=True)
        else:
            self._display = sys.modules["IPython.display"].display(forms, raw=True, display_id=True)


@contextmanager
def quiet_bars(wanted: bool) -> Iterator[Progress]:
    """Yield progress bars. They show nothing if unwanted, or if standard error is redirected."""
    if wanted and _in_notebook():
        progress: Progress = _NotebookBar()
    else:
        console = Console(stderr=True, force_jupyter=False)
        console.quiet = not (wanted and console.is_terminal)
        progress = Progress(
            console=console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=console.quiet,
        )
    with progress:
        yield progress


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return hasattr(shell, "kernel")
