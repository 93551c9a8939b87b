"""The options that select a series from the input, and the series that they select."""

import calendar
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sbuv.models import months, zones
from sbuv.models.errors import InputError
from sbuv.models.trend import partial_columns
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
    months: tuple[int, ...] = ()
    """The months of the year to fit, from 1 for January. With none, all are."""
    layer: tuple[float, float] | None = None
    """The two pressures in hPa between which a partial column is wanted."""

    @property
    def centres(self) -> Floats:
        """The central latitudes of the 5° zones in the band."""
        return zones.within(*self.band or DEFAULT_BAND)

    def title(self, quantity: str) -> str:
        south, north = self.band or DEFAULT_BAND
        return f"{quantity}, latitudes {south:g} to {north:g}{self.season}"

    @property
    def season(self) -> str:
        """Any chosen months, as the end of a title."""
        names = " ".join(calendar.month_abbr[month] for month in self.months)
        return f", in {names}" if names else ""

    def terms(self, present: Sequence[str], holder: str) -> tuple[str, dict[str, float]]:
        """Return the name of the chosen ozone, and the weight in it of each quantity present."""
        if self.layer:
            return partial_columns.name_of(self.layer), partial_columns.weights(present, self.layer)
        if (quantity := self.quantity or "total_ozone") not in present:
            raise InputError(f"{holder} no {quantity}; --quantity takes {', '.join(present)}")
        return quantity, {quantity: 1.0}

    def spans(self, time: Ints) -> Bools:
        """Return which times, in ms since 1970, are in the months, and from `start` to `end`."""
        in_season = np.isin(months.month_of(time) % 12 + 1, self.months or range(1, 13))
        return np.asarray(in_season & (time >= self.start) & (time < self.end))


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
    unit: str | None = None
    """That of the values, if it is known."""
    days: Ints | None = None
    """The days that were read, if the parts hold their monthly means."""


def unit_of(quantity: str) -> str | None:
    """Return the unit that a quantity's name implies, or that it ends with in brackets."""
    if stated := re.fullmatch(r".+[(\[]([^()\[\]]+)[)\]]", quantity):
        return "DU" if stated[1] == "du" else stated[1]
    if re.fullmatch(r"total_ozone|column_[\d.]+_[\d.]+|column_?o3|.*_du", quantity):
        return "DU"
    if partial_columns.pressure_of(quantity):
        return "µg/g"
    return "1/sr" if re.fullmatch(r"(albedo|corrected)_\d+", quantity) else None


def listed(names: Iterable[object]) -> str:
    """Join the first eight names with commas, and say how many more there are."""
    every = [str(name)[:60] for name in names]
    more = f" and {len(every) - _MAX_LISTED} more" if len(every) > _MAX_LISTED else ""
    return ", ".join(every[:_MAX_LISTED]) + more


def counted(count: int, thing: str) -> str:
    """Return a count with its noun, such as "1 month" or "1,200 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
