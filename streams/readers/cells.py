"""Times and numbers as they are written in files."""

import math
import re
from datetime import date, datetime, timedelta

from sbuv.schemas.conventions import to_ms

_MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "none", "-", "--"})
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?!\d)(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)(?:[T ]+(\d\d?))?(.*)")


def parse_time(text: str) -> int:
    """Milliseconds since 1970. Raises `ValueError` with the cause."""
    try:
        # fromisoformat would take a count of seconds, such as 1201101000, for a compact date.
        if not text.isdigit():
            return to_ms(datetime.fromisoformat(text))
    except ValueError:
        pass
    tidy = re.sub(r"\s*(UTC|GMT|Z)$", "Z", text.strip().upper())
    try:
        if found := _DAY_OF_YEAR.fullmatch(tidy):
            day = date(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
            if day.year == int(found[1]):
                return to_ms(datetime.fromisoformat(f"{day}{found[3]}"))
        elif found := _YEAR_FIRST.fullmatch(tidy):
            day = date(int(found[1]), int(found[2]), int(found[3]))
            hour = f"T{found[4]:0>2}" if found[4] else ""
            return to_ms(datetime.fromisoformat(f"{day}{hour}{found[5]}"))
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{text[:40]!r} is not a time; write it as in 1990-04-03T12:00:00Z")


def parse_number(text: str, decimal_comma: bool) -> float:
    """The number in a cell; NaN if it is marked as missing. Raises `ValueError` with the cause."""
    tidy = text.strip().lower()
    if tidy in _MISSING:
        return math.nan
    tidy = tidy.replace("d", "e").replace("\u2212", "-")
    try:
        return float(tidy.replace(",", ".") if decimal_comma else tidy)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a number") from None
