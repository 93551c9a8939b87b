"""Parses the many written forms of a time. The host's time zone and locale have no effect."""

import calendar
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime

from sbuv.schemas.conventions import DAY_MS, HOUR_MS, MINUTE_MS, to_datetime, to_ms
from sbuv.streams.readers.settings import TimeFormat
from sbuv.streams.readers.source import InputFile

_MAX_CHARACTERS = 80
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH_MS = -25_569 * DAY_MS
_JULIAN_1970_MS = 2_440_587 * DAY_MS + DAY_MS // 2
_JULIAN_DATES = 2_400_000, 2_500_000  # as Unix seconds, these would be in January 1970
_PLAIN_NUMBERS = (1800, 2200), (18_000, 110_000), (1e7, 1e13)  # years, days, and seconds or ms
_YEARS = range(1960, 2200)
_MONTH_NAMES = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE"),
    *("JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)

_ISO_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}")
_ISO_UTC = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")
_DATES = [
    re.compile(rf"{pattern}(?!\d)(?P<rest>.*)")
    for pattern in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[A-Z]{3,9})[-/. ](?P<day>\d\d?)(?!:)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=\D)",
        r"(?P<day>\d\d?)[-/. ]*(?P<month>[A-Z]{3,9})[-/., ]*(?P<year>\d{4})",
        r"(?P<month>[A-Z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<year>\d{4})-?W(?P<week>\d\d)-?(?P<weekday>\d)",
        r"(?P<year>\d{4})[-/: _]?(?P<ordinal>\d{3})",
        # With no time of day, a shorter number could be a month.
        r"(?P<year>\d{4})[-/: _](?P<ordinal>\d\d?)(?=[T :]\d\d?:)",
    )
]
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)(.*)")
_MONTHS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/ _M](?P<month>\d\d?)",
        r"(?P<year>\d{4}|\d\d)[-/ ]?(?P<month>[A-Z]{3,9})",
        r"(?P<month>[A-Z]{3,9})\.?[-/ ]?'?(?P<year>\d{4}|\d\d)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    )
]
_COMPACT_MONTH = re.compile(r"(?P<year>(?:19|20|21)\d\d)(?P<month>0[1-9]|1[0-2])(?:[.,]0*)?")
_NUMBER = re.compile(r"-?\d+([.,]\d*)?")
_CLOCK = re.compile(
    r"(?:[T_ ,:/]+|-(?=\d\d:\d\d:))"
    r"(?:(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,](?P<part>\d+))?)?)?"
    r"|(?P<compact>\d{4}(?:\d\d(?:[.,]\d+|\d{3})?)?))"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC?|GMT)? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
)
_NO_CLOCK = re.compile(r" ?(Z|UTC?|GMT)?")


class AmbiguousTimeError(ValueError):
    """A time that cannot be read without knowing its format, such as 03/04/1990."""

    def __init__(self, doubt: str, choices: str) -> None:
        super().__init__(f"{doubt}; write it as in 1990-04-03T12:00:00Z")
        self.with_option = f"{doubt}; give --time-format {choices}"


def parse_time(text: str, form: TimeFormat | None = None, monthly: bool = False) -> int:
    """Return a time in ms since 1970 UTC, or raise `ValueError` with the cause.

    With `monthly`, a month with no day is accepted, and stands for its 15th.
    """
    if _ISO_UTC.fullmatch(text):
        with suppress(ValueError):
            return to_ms(datetime.fromisoformat(text))
    if _ISO_DATE.fullmatch(text):
        with suppress(ValueError):
            return to_ms(datetime.fromisoformat(f"{text}T00:00Z"))
    tidy = " ".join(text.upper().replace("\u2212", "-").split())
    try:
        if len(tidy) <= _MAX_CHARACTERS and (time := _parse(tidy, form, monthly)) is not None:
            to_datetime(time)  # raises if the time is outside the range that can be printed
            return time
    except AmbiguousTimeError:
        raise
    except (ValueError, OverflowError):
        raise ValueError(f"{text[:40]!r} is not a time that exists") from None
    raise ValueError(f"{text[:40]!r} is not a time; write it as in 1990-04-03T12:00:00Z")


class TimeReader:
    """Reads the times of one file.

    At the first ambiguous time, it searches all that `every_time` yields for a date that shows the
    order of day and month.
    """

    def __init__(
        self, file: InputFile, every_time: Callable[[], Iterable[str]], monthly: bool = False
    ) -> None:
        self._file, self._every_time, self._monthly = file, every_time, monthly
        self._form = file.settings.time_format
        self._searched = self._form is not None

    def read(self, text: str) -> int:
        """Return a time in ms since 1970.

        Raise `ValueError` if this time is unusable, or `InputError` if most of the file's times are
        ambiguous.
        """
        try:
            return parse_time(text, self._form, self._monthly)
        except AmbiguousTimeError as error:
            if self._searched:
                raise ValueError(error.with_option) from None
        self._search()
        return self.read(text)

    def _search(self) -> None:
        self._searched = True
        evidence: dict[TimeFormat, str] = {}
        doubt, ambiguous, clear = "", 0, 0
        for text in self._every_time():
            try:
                parse_time(text, None, self._monthly)
                clear += 1
            except AmbiguousTimeError as error:
                doubt, ambiguous = doubt or error.with_option, ambiguous + 1
                found = _YEAR_LAST.match(text.strip())
                if found and len(found[3]) == 4 and (int(found[1]) > 12) != (int(found[2]) > 12):
                    order: TimeFormat = "day-first" if int(found[1]) > 12 else "month-first"
                    evidence.setdefault(order, text.strip()[: found.end(3)])
            except ValueError:
                continue
        if len(evidence) == 1:
            self._form, proof = evidence.popitem()
            self._file.note(f"dates are read {self._form}, as {proof} shows; see --time-format")
        elif ambiguous > clear:
            raise self._file.fault(f"time: {doubt}")


def days_ms(days: str) -> int:
    """Convert a decimal number of days to ms, rounded to a second if its digits allow that."""
    exact = float(days.replace(",", ".")) * DAY_MS
    resolution = max(DAY_MS / 10 ** len(re.sub(r"^[^.,]*.?", "", days)[:20]), 1)
    second = round(exact / 1000) * 1000
    return second if abs(exact - second) <= resolution else round(exact)


def with_century(year: int) -> int:
    """Return the year from 1960 to 2059 that ends in these two digits."""
    return _YEARS[0] + (year - _YEARS[0]) % 100


def _parse(text: str, form: TimeFormat | None, monthly: bool) -> int | None:
    is_compact = monthly and form in (None, "day-first", "month-first")
    forms = [_COMPACT_MONTH] * is_compact + _MONTHS
    if month := next(filter(None, (pattern.fullmatch(text) for pattern in forms)), None):
        year = with_century(int(month["year"])) if len(month["year"]) == 2 else month["year"]
        return (
            _midnight({"year": str(year), "month": month["month"], "day": "15"})
            if monthly
            else None
        )
    if _NUMBER.fullmatch(text):
        return _from_number(text.replace(",", "."), form)
    if found := _YEAR_LAST.fullmatch(text):
        return _year_last(found, form)
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if found is None:
        return None
    parts, rest = found.groupdict(), found["rest"]
    if "ordinal" in parts and re.fullmatch(r"[.,]\d+", rest):
        return _midnight(parts) + days_ms(f"0{rest}")
    if "ordinal" in parts and re.match(r"[ ,:/]+\d+(?![\d:])", rest):
        return None  # it could be hhmm, or seconds of the day
    clock = _time_of_day(rest)
    return None if clock is None else _midnight(parts) + clock


def _year_last(found: re.Match[str], form: TimeFormat | None) -> int | None:
    day, month, year, rest = found.groups()
    if (clock := _time_of_day(rest)) is None:
        return None
    if form not in ("day-first", "month-first"):
        doubt = f"{found[0][:40]!r} is ambiguous: nothing gives the order of day and month"
        raise AmbiguousTimeError(doubt, "day-first or month-first")
    if form == "month-first":
        day, month = month, day
    if len(year) == 2:
        year = str(with_century(int(year)))
    return _midnight({"year": year, "month": month, "day": day}) + clock


def _from_number(text: str, form: TimeFormat | None) -> int | None:
    if form in ("unix-seconds", "unix-ms"):
        return round(float(text) * (1000 if form == "unix-seconds" else 1))
    if form == "spreadsheet":
        return _SPREADSHEET_EPOCH_MS + days_ms(text)
    if form == "decimal-year":
        year, part = divmod(float(text), 1)
        seconds = round(part * (365 + calendar.isleap(int(year))) * DAY_MS / 1000)
        return _midnight({"year": str(int(year)), "ordinal": "1"}) + 1000 * seconds
    # YYYYDDD, YYYYMMDD and YYYYMMDDhhmmss. As counts of seconds or ms, they would precede SBUV.
    if text.isdigit() and len(text) in (7, 8, 14) and int(text[:4]) in _YEARS:
        return _parse(f"{text[:8]}T{text[8:] or '00'}", None, False)
    if _JULIAN_DATES[0] < (number := float(text)) < _JULIAN_DATES[1]:
        return days_ms(text) - _JULIAN_1970_MS
    if not any(low <= number < high for low, high in _PLAIN_NUMBERS):
        return None  # a fill value, or a count from a start that is not given
    raise AmbiguousTimeError(
        f"{text[:40]!r} is ambiguous: it is a plain number",
        "unix-seconds, unix-ms, spreadsheet or decimal-year",
    )


def _midnight(parts: dict[str, str]) -> int:
    year = int(parts["year"])
    if "ordinal" in parts:
        day = date.fromordinal(date(year, 1, 1).toordinal() + int(parts["ordinal"]) - 1)
        if day.year != year:
            raise ValueError
    elif "week" in parts:
        day = date.fromisocalendar(year, int(parts["week"]), int(parts["weekday"]))
    else:
        month = parts["month"]
        named = (n for n, name in enumerate(_MONTH_NAMES, 1) if name.startswith(month))
        day = date(year, next(named, 0) or int(month), int(parts["day"]))
    return (day.toordinal() - _EPOCH_DAY) * DAY_MS


def _time_of_day(text: str) -> int | None:
    """Return the time of day that follows a date, in ms after that date's midnight in UTC."""
    if _NO_CLOCK.fullmatch(text):
        return 0
    if not (found := _CLOCK.fullmatch(text)):
        return None
    fields = found["hour"], found["minute"], found["second"], found["part"]
    if compact := found["compact"]:
        fields = compact[:2], compact[2:4], compact[4:6], compact[6:].lstrip(".,")
    hour, minute, second = (int(field or 0) for field in fields[:3])
    offset = int(found["hours"] or 0) * HOUR_MS + int(found["minutes"] or 0) * MINUTE_MS
    # 24:00 is the day's end. A leap second counts as the first of the next minute.
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0) or offset >= DAY_MS:
        raise ValueError
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (found["half"] == "PM")
    local = hour * HOUR_MS + minute * MINUTE_MS + second * 1000 + int(f"{fields[3] or ''}000"[:3])
    return local + (offset if found["sign"] == "-" else -offset)
