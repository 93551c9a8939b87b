"""Finds the year in which a recording starts, since its frames give only the day of the year."""

import calendar
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from sbuv.streams.readers.source import InputFile

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_DATES = [
    re.compile(
        rf"(?<!\d){_YEAR}([-_.]?)(?P<month>\d\d)\2(?P<day>\d\d)(?=\d{{4}}(\d\d)?(?!\d)|\D|$)"
    ),
    re.compile(rf"(?<!\d){_YEAR}[-_.]?(?P<ordinal>\d{{3}})(?!\d)"),
]
# A year on its own, which is not part of a radio frequency or a time of day.
_YEAR_ALONE = re.compile(rf"(?<![\d:])(?<!\dt){_YEAR}(?![\d:]|[-_ ]?(mhz|utc|z|h)(?![a-z]))", re.I)
_DAYS_APART = 2  # a file may be named in local time, or when its pass has ended


def of_recording(file: InputFile, launch_year: int, first_day: int) -> int:
    """Return the year from `--year`, or the file's or its folder's name, or raise `InputError`.

    `first_day` is the day of the year of the first frame. A date in the name must agree with it.
    """
    year = _given_or_named(file, launch_year, first_day)
    if first_day == 366 and not calendar.isleap(year):
        raise file.fault(f"it is of day 366, which {year} does not have; check --year")
    return year


def _given_or_named(file: InputFile, launch_year: int, first_day: int) -> int:
    dates, name = _dates_in(file.path.name), file.path.name
    agreeing = _agreeing(dates, first_day)
    if (given := file.settings.year) is not None:
        if agreeing and given not in agreeing:
            file.note(f"it is read as of {given}, as --year says, though its name has another year")
        return given
    if len(agreeing) == 1:
        return agreeing.pop()
    advice = "Give the year in which the recording starts, as in --year 2019"
    if dates:
        raise file.fault(
            f"the frames carry no year, and they are of day {first_day}, which is not the date in "
            f"the file's name. {advice}"
        )
    # SatDump names the folder of a pass after its time, and gives the files in it fixed names.
    for folder in file.path.absolute().parents[:2]:
        if len(years := _agreeing(_dates_in(folder.name), first_day)) == 1:
            return years.pop()
    years = {int(found["year"]) for found in _YEAR_ALONE.finditer(name)}
    if len(years) == 1 and launch_year <= min(years) <= datetime.now(UTC).year:
        file.note(
            f"the year is taken as {min(years)}, from its name; if that is wrong, give --year"
        )
        return min(years)
    raise file.fault(f"the frames carry no year, and the file's name has none. {advice}")


def _agreeing(dates: list[date], first_day: int) -> set[int]:
    return {
        year
        for named in dates
        for year in (named.year - 1, named.year, named.year + 1)
        if abs((date(year, 1, 1) - named).days + first_day - 1) <= _DAYS_APART
    }


def _dates_in(name: str) -> list[date]:
    dates = []
    for pattern in _DATES:
        for parts in (found.groupdict() for found in pattern.finditer(name)):
            year, ordinal = int(parts["year"]), int(parts.get("ordinal", 0))
            with suppress(ValueError):
                if 1 <= ordinal <= 366:
                    dates.append(date(year, 1, 1) + timedelta(ordinal - 1))
                elif "month" in parts:
                    dates.append(date(year, int(parts["month"]), int(parts["day"])))
    return dates
