"""What a workflow has to tell the user, besides its results."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from sbuv.schemas.conventions import printable
from sbuv.schemas.products import Rejection
from sbuv.streams.errors import InputError

EXAMPLES = 3
"""How many of a long list of rejections or notes are shown."""


@dataclass
class Remarks:
    """Notes and rejections. The caller shows them even after an error, which they may explain."""

    strict: bool = False
    """Whether a rejected record is an error."""
    notes: list[str] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    most_kept: int | None = None
    """The most rejections to keep of a large file, for a caller that shows only a few."""
    rejected: int = 0
    """The number of rejections, including any that were not kept."""

    def reject(self, rejections: Iterable[Rejection], count: int | None = None) -> None:
        """Add rejections, which are the first of `count`. Raise `InputError` for any, if strict."""
        given = list(rejections)
        if self.strict and given:
            raise InputError.strictly(given[0])
        self.rejections += given
        self.rejected += len(given) if count is None else count


def some(heading: str, lines: Iterable[object], count: int) -> list[str]:
    """Return a heading and the first few of `count` lines, indented."""
    more = [f"  and {count - EXAMPLES:,} more"] if count > EXAMPLES else []
    return [heading, *(f"  {printable(str(line))}" for line in islice(lines, EXAMPLES)), *more]


def of_rejections(rejections: Iterable[Rejection], count: int, where: str = "") -> list[str]:
    """Return lines with the number of rejected records and a few examples, or none for none."""
    records = "record" if count == 1 else "records"
    return some(f"{count:,} {records} rejected{where}:", rejections, count) if count else []
