"""Prints for people. Results go to standard output, and notes and progress to standard error."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from sbuv.schemas.conventions import printable
from sbuv.schemas.products import Rejection
from sbuv.streams.workflows.remarks import EXAMPLES, Remarks, of_rejections


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show progress bars. They are erased on a failure, so that its message is easy to see."""
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bars = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
    with bars.live:
        try:
            yield bars
        except Exception:
            bars.live.transient = True
            raise
    if not bars.console.is_interactive:
        bars.console.print()  # Rich then leaves the last line open


@contextmanager
def remarks(strict: bool) -> Iterator[Remarks]:
    """Yield the remarks for a workflow, and print them when it ends, even with an error."""
    found = Remarks(strict, most_kept=EXAMPLES)
    try:
        yield found
    finally:
        note_rejections(found.rejections, found.rejected, "")
        for one in found.notes:
            note(f"Note: {printable(one)}.")


def note(message: str) -> None:
    """Print a line on standard error."""
    print(message, file=sys.stderr)


def note_rejections(rejections: Iterable[Rejection], count: int, where: str) -> None:
    """Print the number of rejected records and a few examples. `where` ends the heading."""
    for line in of_rejections(rejections, count, where):
        note(line)


def show_table(title: str, rows: Iterable[Sequence[str]], heading: Sequence[str] = ()) -> None:
    """Print a titled table on standard output."""
    # Text, not str: Rich would read square brackets in a name as markup.
    table = Table(*heading, box=None, show_header=bool(heading), header_style="dim")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 120)
    console.print(Text(printable(title), style="bold"), table, "")
