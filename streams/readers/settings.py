"""The settings that say how to read what is ambiguous or missing in an input file."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

TimeFormat = Literal[
    "day-first", "month-first", "unix-seconds", "unix-ms", "spreadsheet", "decimal-year"
]
Spacecraft = Literal["noaa-16", "noaa-17", "noaa-18", "noaa-19"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class InputSettings:
    time_format: TimeFormat | None = None
    """How to read a time such as 03/04/1990, or a plain number. ISO 8601 is always understood."""
    decimal: DecimalMark | None = None
    """The decimal mark; the other mark then groups thousands. By default it is inferred."""
    encoding: str | None = None
    """The code page of text that is not Unicode, such as cp1251. The default is Windows-1252."""
    fill_values: tuple[float, ...] = ()
    """Numbers that mean "missing" in a table, besides the usual ones."""
    lower_names: bool = False
    """Put the names of instruments and flights in lower case."""
    year: Annotated[int, Ge(1960), Le(2198)] | None = None
    """The year in which each recording starts. By default its name or its folder's gives it."""
    spacecraft: Spacecraft | None = None
    """The satellite of any telemetry whose spacecraft id is not 3, 11, 13 or 15."""
    stale_orbit_days: Annotated[float, Gt(0)] = 14.0
    """A scan is flagged if its orbital elements are more than this many days from its time."""

    def __post_init__(self) -> None:
        try:
            usable = self.encoding is None or b"a,1\n".decode(self.encoding) == "a,1\n"
        except (LookupError, ValueError):
            usable = False
        if not usable:
            raise ValueError(
                f"{self.encoding!r} is not a code page, such as cp1251; Unicode needs no encoding"
            )
