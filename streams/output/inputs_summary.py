"""What a run's input held, as far as its report tells of it and no product does."""

from collections import Counter
from dataclasses import dataclass, field

from sbuv.schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class InputsSummary:
    """A run on topics, such as `sbuv reprocess`, has an empty one."""

    rows: Counter[tuple[str, str]] = field(default_factory=Counter)
    """The rows that were read, by the suffix of their topic and their instrument or flight."""
    defined: frozenset[str] = frozenset()
    """The instruments that came with an instrument file."""
    gratings: dict[str, tuple[Ints, Floats]] = field(default_factory=dict)
    """For each instrument's telemetry, the scans' times and positions, shape (scans, 12)."""
