"""Reads a row's time, from one column or from several."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal

from sbuv.schemas.conventions import DAY_MS, HOUR_MS, MINUTE_MS
from sbuv.streams.readers.tables.headings import CLOCK_PARTS
from sbuv.streams.readers.tables.numbers import parse_number
from sbuv.streams.readers.times import TimeReader, parse_time, with_century

# Sets of columns that give a date, the most exact first. Only a series may use those in _MONTHS.
_DAYS = (("date",), ("year", "month", "day"), ("year", "day_of_year"), ("year", "day"))
_MONTHS = (("year", "month"), ("decimal_year",), ("year_month",), ("month",), ("year",))
_JULIAN = (("julian_date",), ("mjd",), ("day_of_year",))  # the last is for a lone "Julian day"
_MJD_EPOCH = Decimal("2400000.5")
_YEARS = (("decimal_year",), ("year",))
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d")
_UNIT_MS = {"hour": HOUR_MS, "minute": MINUTE_MS, "second": 1000, "seconds_of_day": 1000}


def date_columns(names: Collection[str], monthly: bool) -> tuple[str, ...]:
    """Return the most exact set of columns among `names` that gives a date, or () if none does."""
    ways = (*_DAYS, *(_MONTHS + _JULIAN if monthly else _JULIAN[:2]))
    return next((way for way in ways if all(name in names for name in way)), ())


class TimeColumns:
    """The columns of a table that give each row's time."""

    def __init__(self, places: Mapping[str, int], monthly: bool) -> None:
        self._places, self._time = places, places.get("time")
        self._date = date_columns(places, monthly)
        clock = [name for name in CLOCK_PARTS if name in places]
        if "seconds_of_day" in clock:
            clock = ["seconds_of_day"]
        elif "hour" not in clock:
            clock = [name for name in clock if name == "second"]  # a `min` alone is a minimum
        self._clock = clock if self._time is None else []

    @property
    def names(self) -> list[str]:
        """The names of the columns that are used only for the time."""
        if self._time is None:
            return [*self._date, *self._clock]
        return ["time", *(name for name in self._date if name == "date")]

    @property
    def columns(self) -> set[int]:
        """The indices of those columns."""
        return {self._places[name] for name in self.names}

    def text(self, cells: Sequence[str]) -> str:
        """Return a row's time as text, without separate columns of hours, minutes or seconds."""
        clock = "" if self._time is None else cells[self._time].strip()
        if not self._date or (self._time is not None and not _TIME_OF_DAY.match(clock)):
            return clock
        if self._date == ("mjd",) and re.fullmatch(r"\d{5}(\.\d*)?", day := self._first(cells)):
            return str(Decimal(day) + _MJD_EPOCH)
        if self._date in _YEARS + _JULIAN:
            return self._first(cells)
        parts = [re.sub(r"[.,]0*$", "", cells[self._places[name]].strip()) for name in self._date]
        if len(parts) == 2 and "month" not in self._date:
            parts[1] = re.sub(r"^\d+", lambda day: day[0].zfill(3), parts[1])
        if self._date == ("year", "month") and re.fullmatch(r"\d\d", parts[0]):
            parts[0] = str(with_century(int(parts[0])))
        return f"{'-'.join(parts)} {clock}".strip()

    def read(self, cells: Sequence[str], times: TimeReader) -> int:
        """Return a row's time in ms since 1970.

        Raise `ValueError` with the column and the cause.
        """
        written = self.text(cells)
        try:
            if self._date in _YEARS and self._time is None:
                if not re.fullmatch(r"(19|20|21)\d\d([.,]\d*)?", written):
                    raise ValueError(f"{written[:40]!r} is not a year")
                return parse_time(written, "decimal-year")
            is_short = written.isdigit() and len(written) < 7
            if self._date in _DAYS and self._time is not None and is_short:
                raise ValueError(
                    f"{written!r} is ambiguous: write hh:mm:ss, or name the column seconds_of_day"
                )
            time = times.read(written)
        except ValueError as error:
            raise ValueError(f"{', '.join(self.names)}: {error}") from None
        # A `date` may hold the time of day itself.
        return time + self._since_midnight(cells) if self._clock and not time % DAY_MS else time

    def _first(self, cells: Sequence[str]) -> str:
        return cells[self._places[self._date[0]]].strip()

    def _since_midnight(self, cells: Sequence[str]) -> int:
        total = 0.0
        for name in self._clock:
            cell = cells[self._places[name]]
            try:
                number = parse_number(cell)
            except ValueError:
                number = math.nan
            most = DAY_MS / _UNIT_MS[name] if name == self._clock[0] else 60
            if not 0 <= number <= most:
                raise ValueError(
                    f"{name}: {cell.strip()[:40]!r} is not a number from 0 to {most:g}"
                )
            total += number * _UNIT_MS[name]
        return round(total)
