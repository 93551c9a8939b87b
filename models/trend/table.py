"""A table of any quantities against time, from which a series or its predictors are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sbuv.schemas import checks
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.products import Rejection

TERMS = ("solar_zenith", "reflectivity")
"""The columns of a series that are fitted as regression terms, if it has them."""

Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Column:
    """One column of a table, both as text and as numbers."""

    cells: Texts
    numbers: Floats
    """NaN where a cell is missing, is certainly a fill value, or is not a number."""
    filled: Bools
    """True where a cell certainly holds a fill value."""
    faults: Texts
    """Why each cell is not a number. The text is empty for a number or a missing value."""

    @property
    def is_numeric(self) -> bool:
        """Whether more of its cells are numbers than are unreadable."""
        return bool((~np.isnan(self.numbers)).sum() > (self.faults != "").sum())

    @property
    def is_text(self) -> bool:
        """Whether it holds labels, and not numbers or only fill values."""
        return not (self.is_numeric or (self.filled.any() and (self.faults == "").all()))

    def take(self, rows: Bools | Ints) -> "Column":
        return Column(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Table:
    """Columns against time, with each row's file and line. Rows are in the order of the files."""

    time: Ints
    source: Texts
    line: Ints
    columns: dict[str, Column]
    """The columns, by their plain names, as options and messages spell them."""
    rejections: list[Rejection] = field(default_factory=list)

    def take(self, rows: Bools | Ints) -> "Table":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Table(self.time[rows], self.source[rows], self.line[rows], columns, self.rejections)

    def usable_in(self, names: Sequence[str]) -> "Table":
        """Return the table with the rows that are unreadable in these columns rejected."""
        faults = np.full(len(self.time), "", dtype=object)
        for name in reversed(names):
            faults = np.where(self.columns[name].faults != "", self.columns[name].faults, faults)
        rejected = [
            checks.rejection("", int(self.time[at]), self.source[at], int(self.line[at]), why, b"")
            for at, why in enumerate(faults)
            if why
        ]
        every = sorted([*self.rejections, *rejected], key=lambda one: (one.source, one.line or 0))
        return replace(self.take(faults == ""), rejections=every)

    def place(self, row: int) -> str:
        """Return a row's file and line, for a message."""
        return f"{self.source[row]}, line {self.line[row]}"


def joined(tables: Sequence[Table]) -> Table:
    """Join tables end to end. A column that one table lacks is empty in that table's rows."""

    def column(table: Table, name: str) -> list[NDArray[np.generic]]:
        blank = np.full(len(table.time), "", dtype=object)
        empty = Column(blank, np.full(len(blank), np.nan), blank != "", blank)
        return list(vars(table.columns.get(name, empty)).values())

    if not tables:
        return Table(np.zeros(0, np.int64), np.zeros(0, object), np.zeros(0, np.int64), {})
    names = dict.fromkeys(name for table in tables for name in table.columns)
    return Table(
        np.concatenate([table.time for table in tables]),
        np.concatenate([table.source for table in tables]),
        np.concatenate([table.line for table in tables]),
        {
            name: Column(*map(np.concatenate, zip(*(column(t, name) for t in tables), strict=True)))
            for name in names
        },
        [rejection for table in tables for rejection in table.rejections],
    )
