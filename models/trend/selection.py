"""The options that select a series from the input, and the series that they select."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sbuv.models import zones
from sbuv.models.trend.record import Part
from sbuv.schemas.arrays import Bools, Floats, Ints
from sbuv.schemas.products import Rejection

DEFAULT_BAND = (-50.0, 50.0)

_MAX_LISTED = 8


@dataclass(frozen=True)
class Selection:
    """The options of `sbuv trend` that choose the quantity, the rows and the predictors."""

    quantity: str | None = None
    band: tuple[float, float] | None = None
    """The southern and northern edges of the latitude band, in degrees."""
    start: float = -np.inf
    end: float = np.inf
    column: str | None = None
    uncertainty: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    average: bool = False
    """Whether to average what looks like several series, instead of refusing the input."""
    keep_suspect: bool = False
    """Whether to keep values that look like fill values or outliers."""
    use: tuple[str, ...] = ()
    """The predictors to fit. They are not checked for collinearity."""
    ignore: tuple[str, ...] = ()

    @property
    def centres(self) -> Floats:
        """The central latitudes of the 5° zones in the band."""
        return zones.within(*self.band or DEFAULT_BAND)

    def title(self, quantity: str) -> str:
        south, north = self.band or DEFAULT_BAND
        return f"{quantity}, latitudes {south:g} to {north:g}"

    def spans(self, time: Ints) -> Bools:
        """Return which times, in ms since 1970, are from `start` up to but not including `end`."""
        return np.asarray((time >= self.start) & (time < self.end))


@dataclass
class SelectedSeries:
    """A series that is ready to fit, with what the user should be told about it."""

    title: str
    parts: list[Part]
    """One part for each instrument, or a single one for other input.

    Empty if no value is usable.
    """
    used: str = ""
    """Where the values come from, in words."""
    notes: list[str] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)


def listed(names: Iterable[object]) -> str:
    """Join the first eight names with commas, and say how many more there are."""
    every = [str(name)[:60] for name in names]
    more = f" and {len(every) - _MAX_LISTED} more" if len(every) > _MAX_LISTED else ""
    return ", ".join(every[:_MAX_LISTED]) + more


def counted(count: int, thing: str) -> str:
    """Return a count with its noun, such as "1 month" or "1,200 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
